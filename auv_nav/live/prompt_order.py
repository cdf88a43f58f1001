"""Stamp order for a vehicle, which cannot wait for every sensor."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

from auv_nav.estimators.rows import STAMP_SLACK_S
from auv_nav.live.stamp_order import StampOrder

_LEAST_PACE_HZ = 10.0
_GRACE_S = 0.002
_JITTER_S = 0.001
_EARLY = 0.75  # of the time from one row to the next
_JUMP_AHEAD_S = 0.5
_ALERT_S = 0.008  # before a sample is wanted: time to read all that came before it
_CLOCK_DRIFT = 0.002  # of the sensors' clock against ours, at most
_REAL_TIME_S = 1.0  # for which the stamps must not have gained on our clock


@dataclass(frozen=True)
class Pace:
    rate_hz: float  # of the track
    hurried: bool = False  # it also passes samples on shortly before a row, to leave few for then
    patient: bool = False  # its streams come by ways of different lengths

    @property
    def hz(self) -> float:
        return self.rate_hz * math.ceil(_LEAST_PACE_HZ / self.rate_hz)


@dataclass
class _Rhythm:
    period_s: float = math.inf
    due_s: float = math.inf  # the stamp from which its next sample is expected
    lag_s: float = 0.0  # by which its samples come after the others of their time
    missed_s: float = math.nan  # when it was first waited for
    missed_stamp_s: float = math.nan  # the newest at that time


class PromptOrder(StampOrder):
    """Waits only for a stream whose next sample is due, and only as long as that usually takes.

    A block costs little more than one sample, so samples are held until the track's next row is
    due. The sample that makes it due is passed on at once.
    """

    def __init__(
        self,
        streams: Iterable[Hashable],
        wait_s: float,
        deliver: Callable[[list[tuple[Any, Any]]], None],
        restart: Callable[[], None],
        leap_s: float,
        pace: Pace,
    ) -> None:
        super().__init__(streams, wait_s, deliver, restart, leap_s)
        self._pace_hz, self._grace_s = pace.hz, wait_s if pace.patient else _GRACE_S
        self._early = _EARLY if pace.hurried else 1.0
        self._rhythms: dict[Hashable, _Rhythm] = defaultdict(_Rhythm)
        self._wanted_s = self._waiting_until_s = math.inf
        self._offset_s = math.inf  # arrival less stamp: the least of late
        self._gained_s = self._measured_s = -math.inf

    def is_urgent(self, now_s: float) -> bool:
        return self._wanted_s < math.inf or now_s >= self.due_s

    @property
    def due_s(self) -> float:
        if self._wanted_s < math.inf:
            return self._waiting_until_s
        return super().due_s + 2 / self._pace_hz  # for when the samples stop

    @property
    def quiet_until_s(self) -> float:
        """Waking for each sample costs more than reading it. This holds only in real time."""
        in_real_time = self._measured_s - self._gained_s > _REAL_TIME_S
        if not in_real_time or self._wanted_s < math.inf:
            return -math.inf
        slot, part = divmod(self._slot(self.newest_s), 1)
        next_s = (slot + (1.0 if part else self._early)) / self._pace_hz - STAMP_SLACK_S
        return next_s + self._offset_s - _ALERT_S

    def _follow_clock(self, offset_s: float, now_s: float) -> None:
        if offset_s < self._offset_s - _ALERT_S:
            self._gained_s = now_s
        drifted_s = self._offset_s + _CLOCK_DRIFT * (now_s - self._measured_s)
        self._offset_s, self._measured_s = min(offset_s, drifted_s), now_s

    def _slot(self, stamp_s: float) -> float:
        if stamp_s == -math.inf:
            return stamp_s
        slot, part = divmod((stamp_s + STAMP_SLACK_S) * self._pace_hz, 1)
        return slot + 0.5 * (part >= self._early)

    def _is_ahead(self, stream: Hashable, stamp_s: float, now_s: float) -> bool:
        """Also if its own clock has gained on ours, and on every other stream's."""
        state = self.streams[stream]
        gained_s = stamp_s - state.stamp_s - (now_s - state.arrival_s)
        front_s = self.newest_s + now_s - self._front_arrival_s
        alone = min(gained_s, stamp_s - front_s) > _JUMP_AHEAD_S and self._leap_s < math.inf
        return alone or super()._is_ahead(stream, stamp_s, now_s)

    def _enqueue(self, stream: Hashable, stamp_s: float, item: Any, now_s: float) -> None:
        self._follow_clock(now_s - stamp_s, now_s)
        rhythm, last_s = self._rhythms[stream], self.streams[stream].stamp_s
        was_awaited = stamp_s <= rhythm.missed_stamp_s and now_s >= rhythm.missed_s
        lag_s = min(now_s - rhythm.missed_s, 2 * self._wait_s) if was_awaited else 0.0
        rhythm.lag_s = max(0.9 * rhythm.lag_s, lag_s)
        if stamp_s >= last_s > -math.inf:
            # The shorter of late: a missed sample says nothing of the period.
            rhythm.period_s = min(stamp_s - last_s, 1.2 * rhythm.period_s + 1e-3)
        rhythm.due_s, rhythm.missed_s = max(stamp_s, last_s) + rhythm.period_s - _JITTER_S, math.nan
        slot = self._slot(stamp_s)
        if slot > self._slot(last_s) and (
            slot > self._slot(self.delivered_s)
            or rhythm is min(self._rhythms.values(), key=lambda each: each.period_s)
        ):
            self._wanted_s = min(self._wanted_s, stamp_s)
        super()._enqueue(stream, stamp_s, item, now_s)

    def _deliver_due(self, now_s: float) -> None:
        if not self.is_urgent(now_s):
            return
        through_s, self._waiting_until_s = self.newest_s, math.inf
        for rhythm in self._rhythms.values():
            if rhythm.due_s <= self.newest_s:
                if math.isnan(rhythm.missed_s):
                    rhythm.missed_s, rhythm.missed_stamp_s = now_s, self.newest_s
                until_s = rhythm.missed_s + min(1.5 * rhythm.lag_s + self._grace_s, self._wait_s)
                if now_s < until_s and rhythm.lag_s <= self._wait_s + self._grace_s:
                    through_s = min(through_s, math.nextafter(rhythm.due_s, -math.inf))
                    self._waiting_until_s = min(self._waiting_until_s, until_s)
        if through_s >= min(self._wanted_s, self.newest_s):
            more = self._slot(self.newest_s) > self._slot(through_s)
            self._wanted_s = self.newest_s if more else math.inf
            self._deliver_through(through_s)
        else:
            self._wanted_s = min(self._wanted_s, self.newest_s)

    def _begin_again(self) -> None:
        self._rhythms.clear()
        self._wanted_s = self._offset_s = math.inf
        super()._begin_again()


def new_order(
    streams: Iterable[Hashable],
    wait_s: float,
    deliver: Callable[[list[tuple[Any, Any]]], None],
    restart: Callable[[], None],
    leap_s: float,
    pace: Pace | None,
) -> StampOrder:
    """With no `pace`, it waits for every stream."""
    terms = streams, wait_s, deliver, restart, leap_s
    return PromptOrder(*terms, pace) if pace else StampOrder(*terms)
