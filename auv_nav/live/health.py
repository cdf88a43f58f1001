"""What is wrong with a stage's inputs and measurements, in words."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from auv_nav.core.samples import Block
from auv_nav.core.verdicts import MEANING, ROUTINE, Quantity, Reason
from auv_nav.live.intake import Input
from auv_nav.live.stamp_order import StreamState
from auv_nav.vehicle.model import Sensor, Vehicle
from auv_nav.vehicle.schema import TURNED

_SILENT_S, _SILENT_GAPS = 3.0, 3.0
_VERY_LATE_S = 1.0
_SPORADIC = (
    "fix",
    "course",
    "position",
    "imu_temperature",
    "range",
    "pump",
    "local",
    "beacon",
    "still",
    "increment",
    "set_pose",
)
_SILENT = "silent, so the track goes on without it: check the sensor and its driver"
_NEVER_HEARD = "silent, never heard, so the track does without it: check its driver and its topic"
_BEHIND = (
    "its stamps are behind the others', so its samples are used as if they were new: "
    "set its clock, or its time_offset_s"
)
_AHEAD = "refused, stamped ahead of the others: set its clock, or its time_offset_s"
_SLOW = (
    "it comes too late, as this computer is not keeping up, and the track lags: "
    "set ros.one_process, or shorten output.also_run"
)
_UNSTAMPED = (
    "its stamps are zero, so the time of arrival serves, and any delay becomes an error: "
    "have its driver stamp its messages"
)


class Health:
    """Each question is answered for the time since it was last asked."""

    def __init__(self, vehicle: Vehicle, now_s: float) -> None:
        self._vehicle, self._started_s = vehicle, now_s
        self._verdicts: Counter[tuple[int, int, int]] = Counter()  # sensor, quantity, reason
        self._before: dict[Any, int] = {}
        self.awaits_transforms = False  # and so does not doubt a frame yet

    def count(self, verdicts: Block) -> None:
        self._verdicts.update(verdicts[["sensor", "quantity", "reason"]].tolist())

    def totals(self) -> dict[str, int]:
        sensors = self._vehicle.sensors
        return {
            f"{sensors[index].name} {Quantity(what).name} {Reason(why).name}".lower(): total
            for (index, what, why), total in sorted(self._verdicts.items())
        }

    def refusals(self) -> Iterator[tuple[Sensor, str]]:
        for (index, quantity, reason), total in sorted(self._verdicts.items()):
            sensor = self._vehicle.sensors[index]
            expected = sensor.kind == "fix" and reason in (Reason.MISSING, Reason.SILENT)
            if self._grew((index, quantity, reason), total) and not (reason in ROUTINE or expected):
                yield sensor, MEANING[Reason(reason)]

    def age_s(self, source: Input, now_s: float) -> float:
        return now_s - max(source.heard_s, self._started_s)

    def is_silent(self, source: Input, state: StreamState, now_s: float) -> bool:
        usual_gap_s = state.gap_s if math.isfinite(state.gap_s) else 0.0
        return self.age_s(source, now_s) > max(_SILENT_S, _SILENT_GAPS * usual_gap_s)

    def problems(self, source: Input, state: StreamState, now_s: float) -> list[str]:
        sensor, silent = source.sensor, self.is_silent(source, state, now_s)
        steady = source.stream.rpartition("/")[2] not in _SPORADIC
        listed = sensor is not None and sensor.listed and source.stream == sensor.kind
        behind, doubt = state.lateness_s > _VERY_LATE_S and steady, None
        if (
            sensor
            and source.stream in TURNED
            and source.frame_id is not None
            and not self.awaits_transforms
        ):
            doubt = sensor.frame_problem(source.frame_id)
        ahead = len(state.suspects) > 1 and state.suspects[0][1] > state.stamp_s
        stranger = (
            f"it names the sensor '{source.unknown_sensor}', which this node's vehicle lacks, "
            "and is left out: give every node the same vehicle file"
        )
        conditions = {
            doubt: doubt,
            source.problem: source.problem,
            _SILENT if sensor else "silent, as is the sensor or the node that feeds it": (
                silent and source.count > 0 and steady
            ),
            _NEVER_HEARD: silent and source.count == 0 and listed,
            _BEHIND if sensor else _SLOW: behind,
            _AHEAD: self._grew(source, state.strays) or ahead,
            _UNSTAMPED: source.unstamped,
            stranger: source.unknown_sensor,
        }
        return [text for text, holds in conditions.items() if text and holds]

    def _grew(self, key: Any, total: int) -> bool:
        before, self._before[key] = self._before.get(key, 0), total
        return total > before
