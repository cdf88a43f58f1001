"""Putting live streams in stamp order, with a bounded wait."""

import heapq
import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

_PAUSED_S = 0.2  # no timer is this late in a process that runs
_JUMP_BACK_S = 1.0
_JUMP_SAMPLES = 3
_OVERDUE_GAPS = 3.0
_OVERDUE_S = (0.3, 5.0)  # least and most, beyond the wait


@dataclass
class StreamState:
    stamp_s: float = -math.inf  # the newest
    arrival_s: float = -math.inf
    gap_s: float = math.inf  # between arrivals: the longest of late
    suspects: deque[tuple[float, float, Any]] = field(default_factory=deque)  # arrival, stamp, item
    late: int = 0  # came after a later sample had been passed on
    lateness_s: float = 0.0  # of the last sample
    strays: int = 0  # dropped for a stamp far in the future


class StampOrder:
    """Holds each sample until every stream has passed its stamp, or for `wait_s` at most.

    A silent stream so stalls nothing, and a sample that misses its turn is passed on late. Samples
    of one stamp are delivered together. `now_s` is any steady clock.

    A stamp that runs backwards, or leaps more than `leap_s` ahead, is a suspect. If every stream
    that still speaks does the same, the clock has jumped; if not, only that sensor is at fault.
    """

    def __init__(
        self,
        streams: Iterable[Hashable],
        wait_s: float,
        deliver: Callable[[list[tuple[Any, Any]]], None],
        restart: Callable[[], None],
        leap_s: float = math.inf,
    ) -> None:
        self.streams = {stream: StreamState() for stream in streams}
        self.newest_s = self.delivered_s = -math.inf  # of the stamps taken, and of those passed on
        self._wait_s, self._leap_s = wait_s, leap_s
        self._deliver, self._restart = deliver, restart
        self._queue: list[tuple[float, int, Hashable, Any]] = []
        self._deadlines: deque[tuple[float, float]] = deque()  # when, stamp
        self._serial = count()
        self._front_arrival_s = self._held_until_s = -math.inf

    def expect(self, stream: Hashable) -> None:
        """One stream more."""
        self.streams.setdefault(stream, StreamState())

    def add(self, stream: Hashable, stamp_s: float, item: Any, now_s: float) -> None:
        state = self.streams[stream]
        back = stamp_s <= state.stamp_s and stamp_s < self.newest_s - _JUMP_BACK_S
        back &= stamp_s < state.stamp_s - _JUMP_BACK_S or stamp_s < self.delivered_s - _JUMP_BACK_S
        if back or self._is_ahead(stream, stamp_s, now_s):
            state.suspects.append((now_s, stamp_s, item))
            return
        self._dismiss(stream, math.inf, now_s)
        gap_s, state.arrival_s = now_s - state.arrival_s, now_s
        state.gap_s = gap_s if math.isinf(state.gap_s) else max(gap_s, 0.98 * state.gap_s)
        self._enqueue(stream, stamp_s, item, now_s)

    def release(self, now_s: float) -> None:
        """Delivers what is due. Call it after `add`, and at `due_s`."""
        if any(state.suspects for state in self.streams.values()):
            self._judge_suspects(now_s)
        self._deliver_due(now_s)

    def hold(self, until_s: float) -> None:
        """Gives up on no stream before then."""
        self._held_until_s = until_s
        self._deadlines = deque((max(at_s, until_s), stamp_s) for at_s, stamp_s in self._deadlines)

    def is_urgent(self, now_s: float) -> bool:
        """Whether `release` may have anything to deliver."""
        return True

    @property
    def quiet_until_s(self) -> float:
        """Before then no sample will need passing on, so the streams need not be read."""
        return -math.inf

    def _is_ahead(self, stream: Hashable, stamp_s: float, now_s: float) -> bool:
        return -math.inf < self.newest_s < stamp_s - self._leap_s

    def _deliver_due(self, now_s: float) -> None:
        if self._deadlines and (overdue_s := now_s - self._deadlines[0][0]) > _PAUSED_S:
            # The process was not running, so what was sent meanwhile may not have been received.
            self.hold(now_s + min(overdue_s, self._wait_s))
        slowest_s = min((state.stamp_s for state in self.streams.values()), default=-math.inf)
        # Just short of the slowest stream, whose next sample may share its last stamp.
        through_s = math.nextafter(slowest_s, -math.inf)
        while self._deadlines and self._deadlines[0][0] <= now_s:
            through_s = max(through_s, self._deadlines.popleft()[1])
        self._deliver_through(max(through_s, self.delivered_s))

    @property
    def due_s(self) -> float:
        """When `release` next has work to do, if nothing arrives before."""
        if self._deadlines:
            return self._deadlines[0][0]
        return -math.inf if any(state.suspects for state in self.streams.values()) else math.inf

    def _enqueue(self, stream: Hashable, stamp_s: float, item: Any, now_s: float) -> None:
        state = self.streams[stream]
        self._front_arrival_s = now_s if stamp_s > self.newest_s else self._front_arrival_s
        state.stamp_s, self.newest_s = max(state.stamp_s, stamp_s), max(self.newest_s, stamp_s)
        state.lateness_s = max(self.delivered_s - stamp_s, 0.0)
        state.late += stamp_s <= self.delivered_s
        heapq.heappush(self._queue, (stamp_s, next(self._serial), stream, item))
        self._deadlines.append((max(now_s + self._wait_s, self._held_until_s), stamp_s))

    def _deliver_through(self, stamp_s: float) -> None:
        items, newest_s = [], self.delivered_s
        while self._queue and self._queue[0][0] <= stamp_s:
            own_s, _, stream, item = heapq.heappop(self._queue)
            items.append((stream, item))
            newest_s = max(newest_s, own_s)
        if items:
            self._deliver(items)
            self.delivered_s = newest_s
        while self._deadlines and self._deadlines[0][1] <= self.delivered_s:
            self._deadlines.popleft()

    def _judge_suspects(self, now_s: float) -> None:
        least_s, most_s = _OVERDUE_S
        states = self.streams.values()
        all_jumped = all(
            state.suspects
            or now_s - state.arrival_s
            > self._wait_s + min(least_s + _OVERDUE_GAPS * state.gap_s, most_s)
            for state in states
        )
        if not all_jumped or sum(len(state.suspects) for state in states) < _JUMP_SAMPLES:
            for stream in self.streams:
                self._dismiss(stream, now_s - self._wait_s - most_s - 1.0, now_s)
            return
        held = [
            (s, stamp_s, item) for s, st in self.streams.items() for _, stamp_s, item in st.suspects
        ]
        self._deliver_through(math.inf)
        if min(stamp_s for _, stamp_s, _ in held) < self.newest_s:
            self._begin_again()
        for stream, stamp_s, item in held:
            self.streams[stream].suspects.clear()
            self.streams[stream].arrival_s = now_s
            self._enqueue(stream, stamp_s, item, now_s)

    def _begin_again(self) -> None:
        self.delivered_s = self.newest_s = -math.inf
        for state in self.streams.values():
            state.stamp_s = -math.inf
        self._restart()

    def _dismiss(self, stream: Hashable, arrived_before_s: float, now_s: float) -> None:
        """The clock did not jump: an old sample was merely late, and a future one is a stray."""
        state = self.streams[stream]
        while state.suspects and state.suspects[0][0] < arrived_before_s:
            _, stamp_s, item = state.suspects.popleft()
            if stamp_s > (self.newest_s if arrived_before_s == math.inf else state.stamp_s):
                state.strays += 1
            else:
                self._enqueue(stream, stamp_s, item, now_s)
