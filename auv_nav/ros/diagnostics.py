"""A node's health on /diagnostics: each input's rate and age, and the verdicts."""

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from auv_nav.ros.inputs import STEADY, Input, Inputs
from auv_nav.samples import Block
from auv_nav.vehicle.model import Sensor, Vehicle
from auv_nav.verdicts import MEANING, ROUTINE, Quantity, Reason

_PERIOD_S = 1.0
_WARNING_LASTS_S = 10.0
_SILENT_S, _SILENT_GAPS = 3.0, 3.0
_VERY_LATE_S = 1.0
_PAUSE_S = 60.0  # while simulated time stands still, problems wait this long to be logged
_SPORADIC = ("fix", "conditioned/fix", "arbitrated/position", "imu_temperature")


class Diagnostics:
    def __init__(
        self, node: Node, vehicle: Vehicle, inputs: Inputs, warnings: Callable[[], list[str]]
    ) -> None:
        self._node, self._vehicle, self._inputs, self._warnings = node, vehicle, inputs, warnings
        self._verdicts: Counter[tuple[int, int, int]] = Counter()  # sensor, quantity, reason
        self._events_s: dict[str, float] = {}  # when each was last seen
        self._before: dict[Any, int] = {}  # counters as of the last report
        self._started_s = self._reported_s = self._clock_moved_s = time.monotonic()
        self._logged: set[str] = set()
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_timer(_PERIOD_S, self._report, clock=STEADY)

    def count(self, verdicts: Block) -> None:
        self._verdicts.update(verdicts[["sensor", "quantity", "reason"]].tolist())

    def note(self, event: str) -> None:
        """A warning that lasts a while, so that no monitor misses it."""
        self._events_s[event] = time.monotonic()

    def _report(self) -> None:
        now_s = time.monotonic()
        inputs = [self._input_status(source, now_s) for source in self._inputs.all]
        statuses = [self._node_status(now_s), *inputs]
        message = DiagnosticArray(status=statuses)
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
        self._reported_s = now_s
        problems = {
            problem
            for status in statuses
            if status.level != DiagnosticStatus.OK
            for problem in status.message.split(" | ")
        }
        if self._since_last("clock", self._node.get_clock().now().nanoseconds):
            self._clock_moved_s = now_s
        paused = 0 < now_s - self._clock_moved_s < _PAUSE_S
        if now_s - self._started_s > _SILENT_S and not paused:
            for problem in sorted(problems - self._logged):
                self._node.get_logger().warning(problem)
            self._logged = problems

    def _since_last(self, key: Any, total: int) -> int:
        new, self._before[key] = total - self._before.get(key, 0), total
        return new

    def _node_status(self, now_s: float) -> DiagnosticStatus:
        values = {}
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
        self._events_s = {e: s for e, s in self._events_s.items() if now_s - s < _WARNING_LASTS_S}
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
        conditions = {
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

    def _status(
        self, name: str, problems: list[str], calm: str, values: dict[str, Any]
    ) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=DiagnosticStatus.WARN if problems else DiagnosticStatus.OK,
            name=self._node.get_fully_qualified_name() + name,
            message=" | ".join(problems) or calm,
            hardware_id=self._node.get_namespace(),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
