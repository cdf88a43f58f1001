"""A stage's health on /diagnostics: each input's rate and age, and the verdicts."""

import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from auv_nav.live.health import Health
from auv_nav.live.intake import Input
from auv_nav.live.judgement import Judgement
from auv_nav.live.stamp_order import StreamState
from auv_nav.ros.reporter import Reporter
from auv_nav.vehicle.model import Vehicle

_LEVELS = (DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR)  # by judgement


class Diagnostics(Reporter):
    def __init__(
        self,
        node: Node,
        vehicle: Vehicle,
        warnings: Callable[[], list[str]],
        figures: Callable[[], dict[str, Any]],
    ) -> None:
        super().__init__(node)
        self._figures = figures
        self.inputs: Mapping[Any, StreamState] = {}  # by Input
        self.warnings = [warnings]  # each gives what is wrong at present
        self._topic = cache(node.resolve_topic_name)
        self.refresh: Callable[[], None] = lambda: None  # before each report
        self.health = Health(vehicle, time.monotonic())
        self.judge: Callable[[], tuple[Judgement, list[str]]] | None = None  # an estimator's

    def _statuses(self, now_s: float) -> list[DiagnosticStatus]:
        self.refresh()
        for sensor, text in self.health.refusals():
            self.note(f"{self._topic(sensor.topics()[sensor.kind])}: {text}")
        problems = [*(text for each in self.warnings for text in each()), *self._events_s]
        values = self._figures() | self.health.totals()
        inputs = [self._input_status(source, now_s) for source in self.inputs]
        return [self._status("", problems, "ok", values), *inputs, *self._judgement()]

    def _judgement(self) -> list[DiagnosticStatus]:
        if not self.judge:
            return []
        level, reasons = self.judge()
        name = level.name.lower().replace("_", " ")
        status = self._status(": judgement", reasons, name, {"judgement": name})
        status.level = _LEVELS[level]
        return [status]

    def _input_status(self, source: Input, now_s: float) -> DiagnosticStatus:
        topic, state = self._topic(source.topic), self.inputs[source]
        problems = [f"{topic}: {text}" for text in self.health.problems(source, state, now_s)]
        values = {
            "rate_hz": f"{self._since_last(source, source.count) / (now_s - self._reported_s):.2f}",
            "age_s": f"{self.health.age_s(source, now_s):.2f}",
            "received": source.count,
            "late": state.late,
        }
        shared = sum(other.topic == source.topic for other in self.inputs) > 1
        calm = "silent" if self.health.is_silent(source, state, now_s) else "ok"
        name = f": {topic}" + (f" as {source.stream}" if shared else "")
        return self._status(name, problems, calm if source.count else "never heard", values)
