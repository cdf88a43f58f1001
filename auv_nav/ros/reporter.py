"""Statuses on /diagnostics once a second, and each new problem in the log."""

import time
from abc import ABC, abstractmethod
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from auv_nav.ros.convert import STEADY

_PERIOD_S = 1.0
_WARNING_LASTS_S = 10.0
_STARTING_S = 3.0
_PAUSE_S = 60.0  # while simulated time stands still, problems wait this long to be logged


class Reporter(ABC):
    def __init__(self, node: Node) -> None:
        self._node = node
        self._events_s: dict[str, float] = {}  # when each was last seen
        self._before: dict[Any, int] = {}  # counters as of the last report
        self._started_s = self._reported_s = self._clock_moved_s = time.monotonic()
        self._logged: set[str] = set()
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_timer(_PERIOD_S, self._report, clock=STEADY)

    @abstractmethod
    def _statuses(self, now_s: float) -> list[DiagnosticStatus]: ...

    def note(self, event: str) -> None:
        """A warning that lasts a while, so that no monitor misses it."""
        self._events_s[event] = time.monotonic()

    def _report(self) -> None:
        now_s, clock = time.monotonic(), self._node.get_clock().now()
        self._events_s = {e: s for e, s in self._events_s.items() if now_s - s < _WARNING_LASTS_S}
        message = DiagnosticArray(status=self._statuses(now_s))
        message.header.stamp = clock.to_msg()
        self._publisher.publish(message)
        self._reported_s = now_s
        if self._since_last("clock", clock.nanoseconds):
            self._clock_moved_s = now_s
        paused = 0 < now_s - self._clock_moved_s < _PAUSE_S
        if now_s - self._started_s > _STARTING_S and not paused:
            unwell = (status for status in message.status if status.level != DiagnosticStatus.OK)
            problems = {problem for status in unwell for problem in status.message.split(" | ")}
            for problem in sorted(problems - self._logged):
                self._node.get_logger().warning(problem)
            self._logged = problems

    def _since_last(self, key: Any, total: int) -> int:
        new, self._before[key] = total - self._before.get(key, 0), total
        return new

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
