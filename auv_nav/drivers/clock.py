"""From a device's clock, or its count of samples, to the host's clock.

A sample is never seen before it was sent, so the true offset between the clocks is the floor of
the offsets seen. The floor is fitted as a line, for drift (after Moon, Skelly and Towsley 1999),
and stamps follow it slowly enough to keep their spacing.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, linear_regression

Point = tuple[float, float]  # the device's time, and the host's less that

_BUCKET_S, _BUCKETS = 1.0, 120
_MOST_DRIFT = 0.02
_JUMP_S = 0.5
_SETTLING_S = 1.0
_SLEW = (0.002, 0.05)  # least and most change of the offset, per second
_CLOSING_S = 5.0  # time in which an error is slewed out, between those limits


class DeviceClock:
    def __init__(self, patience_s: float = 3.0) -> None:
        """Samples that come far too late for `patience_s` mean that one of the clocks was set."""
        self._patience_s = patience_s
        self.restart()

    def restart(self) -> None:
        self._floor: deque[Point] = deque(maxlen=_BUCKETS)  # the best of each bucket
        self._bucket_s = self._first_s = self._late_since_s = math.nan
        self._through: Point = (math.nan, math.nan)
        self._applied: Point | None = None
        self.drift = 0.0

    def delay_s(self, device_s: float, seen_s: float) -> float:
        """Beyond the least that is usual. NaN before the first sample."""
        return seen_s - device_s - self._offset_s(device_s)

    def observe(self, device_s: float, seen_s: float) -> None:
        delay_s, point = self.delay_s(device_s, seen_s), (device_s, seen_s - device_s)
        if delay_s > _JUMP_S:
            self._late_since_s = min(seen_s, self._late_since_s)  # NaN comes second, and loses
            if seen_s - self._late_since_s < self._patience_s:
                return
        self._late_since_s = math.nan
        if not abs(delay_s) <= _JUMP_S:
            self.restart()
            self._first_s = device_s
        if not device_s - self._bucket_s < _BUCKET_S:
            self._fit()
            self._bucket_s = device_s
            self._floor.append(point)
        elif delay_s < self._floor[-1][1] - self._offset_s(self._floor[-1][0]):
            self._floor[-1] = point
        if not self.delay_s(device_s, seen_s) >= 0:
            self._through = point

    def host_s(self, device_s: float) -> float:
        offset_s = self._offset_s(device_s)
        if self._applied is not None:
            step_s = device_s - self._applied[0]
            carried_s = self._applied[1] + self.drift * step_s
            error_s = offset_s - carried_s
            slew = min(max(abs(error_s) / _CLOSING_S, _SLEW[0]), _SLEW[1])
            most_s = abs(step_s) * (0.5 if device_s - self._first_s < _SETTLING_S else slew)
            offset_s = carried_s + min(max(error_s, -most_s), most_s)
        self._applied = device_s, offset_s
        return device_s + offset_s

    def _offset_s(self, device_s: float) -> float:
        return self._through[1] + self.drift * (device_s - self._through[0])

    def _fit(self) -> None:
        """The line under all points that is closest to them: the hull's edge at their mean time."""
        if len(self._floor) < 3:
            return
        hull: list[Point] = []
        for point in self._floor:
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
        middle_s = fmean(device_s for device_s, _ in self._floor)
        edge = next(edge for edge in pairwise(hull) if edge[1][0] >= middle_s)
        self.drift = min(max(_slope(*edge), -_MOST_DRIFT), _MOST_DRIFT)
        self._through = min(hull, key=lambda point: point[1] - self.drift * (point[0] - middle_s))


def _slope(earlier: Point, later: Point) -> float:
    return (later[1] - earlier[1]) / max(later[0] - earlier[0], 1e-6)


_LEARNING_S, _LEARNING_SAMPLES = 2.0, 8
_SLIP_WINDOW_S, _SLIP_READS = 0.25, 32


class Metronome:
    """Stamps a steady stream that has no time of its own, by counting its samples."""

    def __init__(self, rate_hz: float | None) -> None:
        self._period_s = 1 / rate_hz if rate_hz else math.nan
        self._clock, self._count = DeviceClock(patience_s=0.0), 0
        self._lesson: list[tuple[int, float]] | None = []  # counts and arrivals, to learn the rate
        self._late: list[tuple[float, float]] = []  # arrivals and delays, while all are late

    def host_s(self, seen_s: Sequence[float]) -> list[float]:
        """For samples that were read together."""
        self._count += len(seen_s)
        self._learn(seen_s[-1])
        if math.isnan(self._period_s):
            return list(seen_s)
        self._count_lost(seen_s[-1])
        self._clock.observe(self._count * self._period_s, seen_s[-1])
        counts = range(self._count - len(seen_s) + 1, self._count + 1)
        return [self._clock.host_s(count * self._period_s) for count in counts]

    def _learn(self, seen_s: float) -> None:
        """Also where a rate was stated, as it may be wrong."""
        if self._lesson is None:
            return
        if self._lesson and not 0 <= seen_s - self._lesson[-1][1] < max(1.0, 3 * self._period_s):
            self._lesson.clear()
        self._lesson.append((self._count, seen_s))
        first_s = self._lesson[0][1]
        if seen_s - first_s >= _LEARNING_S and len(self._lesson) >= _LEARNING_SAMPLES:
            counts, since_s = zip(*((n, s - first_s) for n, s in self._lesson), strict=True)
            period_s, self._lesson = linear_regression(counts, since_s).slope, None
            if not abs(period_s / self._period_s - 1) < _MOST_DRIFT:
                self._period_s = period_s
                self._clock.restart()

    def _count_lost(self, seen_s: float) -> None:
        """A lost sample makes all after it look a period late."""
        delay_s = self._clock.delay_s(self._count * self._period_s, seen_s)
        if self._lesson is not None or not delay_s > 0.9 * self._period_s:
            self._late.clear()
            return
        self._late.append((seen_s, delay_s))
        if len(self._late) >= _SLIP_READS and seen_s - self._late[0][0] >= _SLIP_WINDOW_S:
            self._count += round(min(delay_s for _, delay_s in self._late) / self._period_s)
            self._late.clear()
