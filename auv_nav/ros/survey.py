"""What the first node knows of the mountings, and the samples that it keeps for a late one."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from auv_nav.core.samples import STREAMS, Array, Batch
from auv_nav.core.stage import Chain, Stage
from auv_nav.live.intake import Input
from auv_nav.messages import mountings
from auv_nav.messages.axes import Message
from auv_nav.messages.dvls import LOOK_ALONG_Z
from auv_nav.pipeline import stages_before
from auv_nav.vehicle.model import Sensor, Vehicle
from auv_nav.vehicle.schema import TURNED

Found = dict[str, dict[str, Any]]  # by sensor, the settings that /tf_static gives
HISTORY_S = 120.0
_HISTORY_BYTES = 4e6


class Survey:
    """Matches each sensor's frame with the static transforms, as the reader of bags does."""

    def __init__(self, vehicle: Vehicle, inputs: Iterable[Input]) -> None:
        self._base_frame = vehicle.ros.base_frame
        self._sensors = {i: i.sensor for i in inputs if i.sensor and i.stream == i.sensor.kind}
        self._links: dict[str, Message] = {}
        self._poses: dict[str, Array] = {}
        self._seen: list[tuple[str | None, str]] | None = None
        self._frames: dict[str, str] = {}
        self._problems: dict[str, list[str]] = {}
        self.found: Found = {}

    def add(self, transforms: Iterable[Message]) -> None:
        self._links |= {link.child_frame_id: link for link in transforms}
        self._poses = mountings.poses_in_body(self._links.values(), self._base_frame)
        self._seen = None

    def look(self) -> bool:
        """Whether a transform or a frame is new. It is called for every batch."""
        seen = [(source.frame_id, source.type_name) for source in self._sensors]
        if seen == self._seen:
            return False
        self._seen = seen
        for source, sensor in self._sensors.items():
            # An IMU that never speaks must not move the point which the filter follows.
            if source.frame_id is not None or (sensor.settings.frame and sensor.kind != "imu"):
                self._place(sensor, source)
        return True

    def _place(self, sensor: Sensor, source: Input) -> None:
        """Where a topic carries several frames, the first that has a transform stands."""
        name = sensor.name
        if self._frames.get(name) not in self._poses:
            self._frames[name] = (sensor.settings.frame or source.frame_id or "").strip("/")
        if self._frames[name] in self._poses:
            terms = sensor, self._poses[self._frames[name]], source.type_name in LOOK_ALONG_Z
            self.found[name] = mountings.placement(*terms)
            self._problems[name] = mountings.disagreements(*terms)

    def heard(self) -> set[str]:
        return {s.name for source, s in self._sensors.items() if source.frame_id is not None}

    def awaits_a_turn(self) -> bool:
        """Whether vectors come in a frame that only a transform can explain."""
        return any(
            sensor.kind in TURNED
            and sensor.name not in self.found
            and "mounting_deg" not in sensor.stated
            and source.frame_id
            and (sensor.settings.frame or sensor.frame_problem(source.frame_id))
            for source, sensor in self._sensors.items()
        )

    def problems(self) -> list[str]:
        return [text for texts in self._problems.values() for text in texts]

    def figures(self) -> dict[str, str]:
        return {
            f"{name} frame": f"'{frame}' is {'' if frame in self._poses else 'not '}in /tf_static"
            for name, frame in self._frames.items()
        }


def mounted(stated: Vehicle, found: Found) -> Vehicle:
    names = {sensor.name for sensor in stated.sensors}
    for name in names.intersection(found):
        stated = stated.changed(name, **found[name])
    return stated


def moved(old: Vehicle, new: Vehicle) -> list[tuple[Sensor, float]]:
    """The sensors that sit otherwise, and the angle by which each has turned."""

    def turn_rad(*both: Sensor) -> float:
        angles_deg = [getattr(sensor.settings, "mounting_deg", (0, 0, 0)) for sensor in both]
        return 0.0 if angles_deg[0] == angles_deg[1] else mountings.turn_between_rad(*angles_deg)

    pairs = zip(old.sensors, new.sensors, strict=True)
    return [(now, turn_rad(was, now)) for was, now in pairs if was.settings != now.settings]


class History:
    """The samples of the first minutes. After those it holds nothing."""

    def __init__(self) -> None:
        self.rows: dict[str, bytearray] = defaultdict(bytearray)
        self._open, self._first_s, self._bytes = True, math.inf, 0

    def add(self, batch: Batch) -> None:
        if not self._open:
            return
        for stream, block in batch.items():
            self.rows[stream] += block.tobytes()
            self._bytes += block.nbytes
        self._first_s = min(self._first_s, first_s(batch))
        if self._bytes > _HISTORY_BYTES or last_s(batch) - self._first_s > HISTORY_S:
            self._open = False
            self.rows.clear()


def as_batch(rows: dict[str, Any]) -> Batch:
    """From the bytes of each stream, in the order of a replay."""
    blocks = {stream: np.frombuffer(bytes(data), STREAMS[stream]) for stream, data in rows.items()}
    return {s: block[np.lexsort((block["sensor"], block["time_s"]))] for s, block in blocks.items()}


def first_s(batch: Batch) -> float:
    return min((block["time_s"][0] for block in batch.values() if len(block)), default=math.inf)


def last_s(batch: Batch) -> float:
    return max((block["time_s"][-1] for block in batch.values() if len(block)), default=-math.inf)


def after(batch: Batch, time_s: float) -> Batch:
    return {s: rows for s, block in batch.items() if len(rows := block[block["time_s"] > time_s])}


def catch_up(stage: Stage, vehicle: Vehicle, history: Batch) -> Batch:
    """Takes a new stage through the sensors' samples, with a front end of its own."""
    return Chain([*stages_before(vehicle, stage.inputs), stage], stage.outputs).process(history)
