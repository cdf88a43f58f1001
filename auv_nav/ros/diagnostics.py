"""A stage's health on /diagnostics: each input's rate and age, and the verdicts."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from auv_nav.ros.inputs import Input, Inputs
from auv_nav.ros.reporter import Reporter
from auv_nav.samples import Block
from auv_nav.vehicle.model import Sensor, Vehicle
from auv_nav.vehicle.schema import TURNED
from auv_nav.verdicts import MEANING, ROUTINE, Quantity, Reason

_SILENT_S, _SILENT_GAPS = 3.0, 3.0
_VERY_LATE_S = 1.0
_SPORADIC = (
    "fix",
    "conditioned/fix",
    "arbitrated/position",
    "imu_temperature",
    "range",
    "conditioned/range",
    "pump",
    "conditioned/pump",
)


class Diagnostics(Reporter):
    def __init__(
        self,
        node: Node,
        vehicle: Vehicle,
        inputs: Inputs,
        warnings: Callable[[], list[str]],
        figures: Callable[[], dict[str, Any]],
    ) -> None:
        super().__init__(node)
        self._vehicle, self._inputs, self._warnings = vehicle, inputs, warnings
        self._figures = figures
        self._verdicts: Counter[tuple[int, int, int]] = Counter()  # sensor, quantity, reason

    def count(self, verdicts: Block) -> None:
        self._verdicts.update(verdicts[["sensor", "quantity", "reason"]].tolist())

    def _statuses(self, now_s: float) -> list[DiagnosticStatus]:
        inputs = [self._input_status(source, now_s) for source in self._inputs.all]
        return [self._node_status(), *inputs]

    def _node_status(self) -> DiagnosticStatus:
        values = self._figures()
        for (index, quantity, reason), total in sorted(self._verdicts.items()):
            sensor = self._vehicle.sensors[index]
            values[f"{sensor.name} {Quantity(quantity).name} {Reason(reason).name}".lower()] = total
            expected = sensor.kind == "fix" and reason in (Reason.MISSING, Reason.SILENT)
            if (
                self._since_last((index, quantity, reason), total)
                and reason not in ROUTINE
                and not expected
            ):
                self.note(f"{self._topic(sensor)}: {MEANING[Reason(reason)]}")
        return self._status("", [*self._warnings(), *self._events_s], "ok", values)

    def _input_status(self, source: Input, now_s: float) -> DiagnosticStatus:
        subscription, state = self._inputs.subscriptions[source], self._inputs.order.streams[source]
        age_s = now_s - max(source.heard_s, self._started_s)
        usual_gap_s = state.gap_s if math.isfinite(state.gap_s) else 0.0
        silent = age_s > max(_SILENT_S, _SILENT_GAPS * usual_gap_s)
        sporadic = source.stream in _SPORADIC
        listed = (
            source.sensor is not None
            and source.sensor.listed
            and source.stream == source.sensor.kind
        )
        behind = state.lateness_s > _VERY_LATE_S and not sporadic
        doubt = None
        if source.sensor and source.stream in TURNED and source.frame_id is not None:
            doubt = source.sensor.frame_problem(source.frame_id)
        conditions = {
            doubt: bool(doubt),
            subscription.problem: bool(subscription.problem),
            "silent": silent and source.count > 0 and not sporadic,
            "silent, never heard": silent and source.count == 0 and listed,
            "its stamps are behind the others'": behind and source.sensor is not None,
            "it comes too late: this computer is not keeping up": behind and not source.sensor,
            "refused, stamped far in the future": self._since_last((source, 1), state.strays) > 0,
            "its stamps are zero, so the time of arrival serves": source.unstamped > 0,
            f"it names the sensor '{source.unknown_sensor}', which this node's vehicle lacks": bool(
                source.unknown_sensor
            ),
        }
        problems = [f"{subscription.topic}: {text}" for text, holds in conditions.items() if holds]
        values = {
            "rate_hz": f"{self._since_last(source, source.count) / (now_s - self._reported_s):.2f}",
            "age_s": f"{age_s:.2f}",
            "received": source.count,
            "late": state.late,
        }
        shared = source.sensor and source.topic in (
            s.topic for s in self._inputs.all if s is not source
        )
        name = f": {subscription.topic}" + (f" as {source.stream}" if shared else "")
        calm = "never heard" if not source.count else "silent" if silent else "ok"
        return self._status(name, problems, calm, values)

    def _topic(self, sensor: Sensor) -> str:
        return self._node.resolve_topic_name(sensor.topics()[sensor.kind])
