"""What the readers of vehicles' own logs share.

Such a log says itself which sensors there are and how they are set. A sensor's index is known
only after that, so samples are gathered by the name of their section.
"""

from typing import Any

import numpy as np

from auv_nav.core.samples import NO_SENSOR, SENSOR_STREAMS, TRUTH, Array, Block, blank
from auv_nav.errors import InputError
from auv_nav.logs.collector import Collector
from auv_nav.logs.formats.base import Request
from auv_nav.logs.log import Log
from auv_nav.storage import spool
from auv_nav.vehicle.schema import OTHER_SECTIONS, SENSOR_SECTIONS, sensor_kind
from auv_nav.vehicle.sections import build_section

ONBOARD = "onboard"  # in place of a section, for the vehicle's own estimate
ACOUSTIC_FLOOR_M = 2.0  # a stated error leaves out that of the topside's position and heading


class Recording:
    def __init__(self) -> None:
        self.notes: list[str] = []
        self._remarks: list[str] = []
        self._settings: dict[str, Any] = {}
        self._spools: dict[tuple[str, str, str], spool.Spool] = {}
        self._first: dict[str, Block] = {}
        self._spare: dict[str, str] = {}  # by section, the reason

    def add(
        self, section: str, source: str, time_s: Array, *, stream: str = "", **fields: Any
    ) -> None:
        """Samples of a sensor such as `dvl` or `mag_2`, in the file's order.

        `source` names them in notes. `stream` is for a sensor's second one, such as `course`.
        """
        if not len(time_s):
            return
        stream = stream or sensor_kind(section) or section
        dtype = TRUTH if section == ONBOARD else SENSOR_STREAMS[stream]
        fields = {"age_s": 0.0, **fields} if "age_s" in (dtype.names or ()) else fields
        block = blank(dtype, len(time_s), time_s=time_s, **fields)
        self._spools.setdefault((section, stream, source), spool.Spool(dtype)).add(block)
        self._first.setdefault(section, block[:1].copy())

    def remark(self, note: str) -> None:
        """A note that only tells how the log was read."""
        self.notes.append(note)
        self._remarks.append(note)

    def has(self, section: str) -> bool:
        return section in self._first

    def first(self, section: str) -> Block:
        """The first sample that it was given, or none."""
        return self._first.get(section, blank(TRUTH, 0))

    def imply(self, section: str, **settings: Any) -> None:
        """Settings that hold unless the user gives others. A sensor's count if it has samples."""
        declared = OTHER_SECTIONS.get(section) or SENSOR_SECTIONS[sensor_kind(section) or ""]
        for key, value in settings.items():
            plain = np.asarray(value).tolist()
            try:
                build_section(section, declared, {key.lower(): plain})
            except InputError as error:
                self.notes.append(
                    "a setting in the log was left out, so its default holds unless the vehicle "
                    f"file states it ({error})"
                )
            else:
                self._settings[f"{section}.{key}"] = plain

    def set_aside(self, section: str, reason: str) -> None:
        """Switches it off unless the user switches it on. `convert` still keeps its samples."""
        self.imply(section, enabled=False)
        self._spare[section] = reason

    def follow_attitude(self, *magnetometers: str) -> None:
        """For an attitude made from the log's IMU and magnetometers, which must not count twice."""
        self.imply("fusion", use_imu=False)
        self.imply("tilt", reference="attitude")
        for section in magnetometers:
            self.set_aside(
                section,
                "the vehicle's heading is made from the same readings, which must not count twice",
            )

    def log(self, request: Request) -> Log:
        heard = dict.fromkeys(section for section, _, _ in self._spools if section != ONBOARD)
        implied = {
            key: value
            for key, value in self._settings.items()
            if (section := key.partition(".")[0]) in heard or section in OTHER_SECTIONS
        }
        implied = {f"{n}.enabled": True for n in heard if n not in SENSOR_SECTIONS} | implied
        log, collector = Log(request.vehicle_over(implied), {}), Collector()
        log.notes += self.notes
        log.remarks += self._remarks
        log.found = {key: value for key, value, _ in log.vehicle.settings() if key in implied}
        for (section, stream, source), gathered in self._spools.items():
            sensor = None if section == ONBOARD else log.vehicle.sensor(section)
            if sensor and not sensor.settings.enabled and section not in self._spare:
                continue
            for piece in spool.pieces(gathered.block()):
                piece["sensor"] = sensor.index if sensor else NO_SENSOR
                collector.add(stream, source, piece)
        collector.fill(log)
        self._part_spares(log)
        return log

    def _part_spares(self, log: Log) -> None:
        off = [s for s in log.vehicle.sensors if self.has(s.name) and not s.settings.enabled]
        indices = [sensor.index for sensor in off]
        for stream, block in list(log.streams.items()) if off else ():
            spare = spool.select(block, lambda piece: np.isin(piece["sensor"], indices))
            if len(spare):
                log.spare[stream] = spare
                log.streams[stream] = spool.select(block, lambda p: ~np.isin(p["sensor"], indices))
        log.streams = {stream: block for stream, block in log.streams.items() if len(block)}
        for reason in dict.fromkeys(self._spare.values()):
            if names := [sensor.name for sensor in off if self._spare.get(sensor.name) == reason]:
                log.remark(f"{', '.join(names)}: switched off, as {reason}")


def numbered(kind: str, place: int) -> str:
    """The section of the sensor at this place, from 0, among those of its kind."""
    return f"{kind}_{place + 1}" if place else kind


def fresh(*columns: Array) -> Array:
    """Which rows differ from the one before, where a logger repeats a reading until the next."""
    rows = np.column_stack(columns)
    same = (rows[1:] == rows[:-1]) | (np.isnan(rows[1:]) & np.isnan(rows[:-1]))
    return np.append(True, ~same.all(axis=1))[: len(rows)]
