"""Gives each reading the time at which it held, on the host's clock."""

import math
from bisect import bisect
from collections import defaultdict

from auv_nav.drivers.clock import DeviceClock, Metronome
from auv_nav.drivers.dates import on_day_of
from auv_nav.drivers.parser import Parser, Reading

Stamped = tuple[float, Reading]

_LATEST_S = 2.0**33
_READS_KEPT = 4096
_PORT_DELAY_S = 0.02  # for which a USB adapter may hold bytes back
_PLAUSIBLE_DELAY_S = (-0.1, 60.0)
_LEAST_STEP_S = 1e-4
_CLOCK_SET_S = 1.0


class Stamper:
    """`byte_s` is how long a byte takes on the wire."""

    def __init__(self, parser: Parser, byte_s: float) -> None:
        self._parser, self._byte_s = parser, byte_s
        self._read_ends: list[int] = []
        self._read_s: list[float] = []
        self._last_s: dict[str, float] = defaultdict(lambda: -math.inf)  # by stream
        self._restart()

    def feed(self, data: bytes, arrival_s: float) -> list[Stamped]:
        self._read_ends.append(self._parser.position + self._parser.held_bytes + len(data))
        self._read_s.append(arrival_s)
        if len(self._read_s) > 2 * _READS_KEPT:
            del self._read_ends[:_READS_KEPT], self._read_s[:_READS_KEPT]
        return self._stamp(self._parser.feed(data))

    def finish(self) -> list[Stamped]:
        return self._stamp(self._parser.finish())

    def join(self) -> None:
        """For a new connection, behind which the device may have been restarted."""
        self._parser.join()
        self._restart()

    def _restart(self) -> None:
        self._clock = DeviceClock()
        self._metronomes: dict[str, Metronome] = {}
        self._last_device_s: dict[str, float] = {}

    def _stamp(self, readings: list[Reading]) -> list[Stamped]:
        settings = self._parser.settings
        seen_s = [self._seen_s(reading.first_byte) for reading in readings]
        sent_s = list(seen_s)
        if settings.clock != "arrival":
            timed = [row for row, reading in enumerate(readings) if self._has_time(reading)]
            by_count = self._by_count(readings, seen_s, set(timed))
            for row, time_s in (by_count | self._by_clock(readings, seen_s, timed)).items():
                if _PLAUSIBLE_DELAY_S[0] < seen_s[row] - time_s < _PLAUSIBLE_DELAY_S[1]:
                    sent_s[row] = time_s
        return [
            (self._rising(reading.stream, time_s - age_s(reading) - settings.latency_s), reading)
            for time_s, reading in zip(sent_s, readings, strict=True)
        ]

    def _seen_s(self, byte: int) -> float:
        """When the byte was sent: before its read by the bytes behind it, but after the last."""
        read = min(bisect(self._read_ends, byte), len(self._read_s) - 1)
        sent_s = self._read_s[read] - (self._read_ends[read] - byte) * self._byte_s
        earliest_s = self._read_s[read - 1] - _PORT_DELAY_S if read else -math.inf
        return min(max(sent_s, earliest_s), self._read_s[read])

    def _has_time(self, reading: Reading) -> bool:
        """A clock that stands still is none."""
        if not has_time(reading):
            return False
        before_s = self._last_device_s.get(reading.stream, -math.inf)
        self._last_device_s[reading.stream] = reading.device_s
        if reading.device_s < before_s and reading.stream != "fix":  # whose records may overtake
            self._clock.restart()
        return reading.device_s != before_s

    def _by_clock(
        self, readings: list[Reading], seen_s: list[float], rows: list[int]
    ) -> dict[int, float]:
        if not rows:
            return {}
        if self._parser.settings.clock == "device":
            as_stated_s = {row: on_day_of(readings[row].device_s, seen_s[row]) for row in rows}
            if (
                _PLAUSIBLE_DELAY_S[0]
                < seen_s[rows[-1]] - as_stated_s[rows[-1]]
                < _PLAUSIBLE_DELAY_S[1]
            ):
                return as_stated_s
            self._parser.warn(
                "its clock is not set to the host's, so it is mapped onto that: set the "
                "instrument's clock, or the driver's clock to mapped"
            )
        self._clock.observe(readings[rows[-1]].device_s, seen_s[rows[-1]])  # the least delayed
        return {row: self._clock.host_s(readings[row].device_s) for row in rows}

    def _by_count(
        self, readings: list[Reading], seen_s: list[float], timed: set[int]
    ) -> dict[int, float]:
        rate_hz, rows = self._parser.settings.rate_hz or self._parser.rate_hz, defaultdict(list)
        for row, reading in enumerate(readings):
            if (
                row not in timed
                and (reading.stream == "imu" or rate_hz)
                and reading.stream != "fix"
            ):
                rows[reading.stream].append(row)
        sent_s: dict[int, float] = {}
        for stream, own in rows.items():
            if stream not in self._metronomes:
                self._metronomes[stream] = Metronome(rate_hz)
            times_s = self._metronomes[stream].host_s([seen_s[row] for row in own])
            sent_s.update(zip(own, times_s, strict=True))
        return sent_s

    def _rising(self, stream: str, time_s: float) -> float:
        """Only the host's own clock, by being set, may take a stream's stamps back."""
        if self._last_s[stream] - time_s < _CLOCK_SET_S:
            time_s = max(time_s, self._last_s[stream] + _LEAST_STEP_S)
        self._last_s[stream] = time_s
        return time_s


def has_time(reading: Reading) -> bool:
    return 0 <= reading.device_s < _LATEST_S


def age_s(reading: Reading) -> float:
    return reading.age_s if abs(reading.age_s) < _PLAUSIBLE_DELAY_S[1] else 0.0
