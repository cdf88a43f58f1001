"""How far an estimate can be relied on, from its rows and verdicts alone.

A node asks what holds now. A replay asks what ever held, for its verdict on the whole track.
"""

import math
from collections import defaultdict, deque
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from auv_nav.core.assumptions import LOST_HEADING_RAD, UNKNOWN_NORTH_RAD
from auv_nav.core.samples import Aiding, Array, Block, Row
from auv_nav.core.verdicts import MEANING, Quantity, Reason
from auv_nav.numerics.kalman import radius_95_m
from auv_nav.vehicle.model import Vehicle


class Judgement(IntEnum):
    GOOD = 0
    DEGRADED = 1  # the error may be larger than is claimed, or will grow faster than usual
    SURFACE_NOW = 2


class Concern(NamedTuple):
    text: str  # with no figure in it, so that one lasting condition stays one concern
    judgement: Judgement = Judgement.DEGRADED
    taints: bool = True  # whether it puts the whole track in doubt, and lasts until the next fix
    is_cause: bool = False  # whether it names the sensor at fault, and not only an effect


_LINGER_S, _TAINT_LINGER_S = 10.0, 60.0  # so that no controller misses one
_BLIND_S = 10.0  # with no fix
_DEPTHS_M = (-2.0, 11_000.0)  # no wave lifts a gauge so far, and no sea is so deep
_SILENT_S, _SILENT_PERIODS, _LEAST_SAMPLES = 30.0, 10.0, 20  # a source that has been lost
_RESETS, _RESETS_S = 3, 600.0  # fewer are the price of a jolt or a shoal
_DISPUTE_S, _DISPUTE_SAMPLES = 10.0, 3  # a spike is shorter
_VITAL = {Quantity.HEADING: Judgement.DEGRADED, Quantity.DEPTH: Judgement.SURFACE_NOW}
# By reason. A node looks them up every second, and np.isin would cost twenty times as much.
_IS_EVENT = np.isin(list(Reason), (Reason.RESET, Reason.STEPPED, Reason.SLIPPED))
_IS_REFUSAL = np.isin(list(Reason), (Reason.GATED, Reason.ANOMALY))
_IS_HEARD = _IS_EVENT | _IS_REFUSAL | np.equal(list(Reason), Reason.USED)
_RIVALS = {
    Quantity.HEADING: "the gyros",
    Quantity.GROUND_VELOCITY: "the other sensors",
    Quantity.POSITION: "dead reckoning",
    Quantity.RANGE: "dead reckoning",
}


class _Source:
    """Of one quantity, by whichever sensor."""

    def __init__(self) -> None:
        self.first_s, self.last_s, self.count, self.sensor = math.nan, math.nan, 0, 0

    def silences(self, heard: Block, now_s: float) -> Array:
        """The ends of the long gaps among these samples and after them."""
        ends_s = np.r_[heard["time_s"], now_s]
        gaps_s = np.diff(ends_s, prepend=self.last_s)
        if len(heard):
            self.first_s, self.last_s = np.fmin(self.first_s, ends_s[0]), ends_s[-2]
            self.count, self.sensor = self.count + len(heard), heard["sensor"][-1]
        if self.count < _LEAST_SAMPLES:
            return ends_s[:0]
        period_s = (self.last_s - self.first_s) / self.count
        return ends_s[gaps_s > max(_SILENT_S, _SILENT_PERIODS * period_s)]


class Watch:
    def __init__(self, vehicle: Vehicle, limit_m: float) -> None:
        self._names, self._limit_m = [sensor.name for sensor in vehicle.sensors], limit_m
        self._seen_s: dict[Concern, float] = {}  # when each last held
        self._lasting: set[Concern] = set()  # that no fix puts right
        self._now_s, self._fix_s = -math.inf, -math.inf
        self._sources = {quantity: _Source() for quantity in _VITAL}
        self._resets_s: dict[tuple[int, int], deque] = defaultdict(lambda: deque(maxlen=_RESETS))
        self._refused: dict[tuple[int, int], tuple[float, int, float]] = {}  # first, count, last

    def add(self, track: Block, verdicts: Block) -> None:
        if len(track):
            self._now_s = track["time_s"][-1]
            self._fix_s = np.fmax(self._fix_s, self._now_s - track["fix_age_s"][-1])
            self._add_rows(track)
        verdicts = verdicts.take(np.flatnonzero(verdicts["quantity"] != Quantity.RATE))  # the most
        reasons = verdicts["reason"]
        for event in verdicts[_IS_EVENT[reasons]]:
            self._add_event(event)
        heard = verdicts[["time_s", "sensor", "quantity", "reason"]][_IS_HEARD[reasons]]
        self._add_disputes(heard)
        for quantity, source in self._sources.items():
            ends_s = source.silences(heard[heard["quantity"] == quantity], self._now_s)
            text = f"{self._names[source.sensor]} stopped giving a {quantity.name.lower()}"
            self._note(Concern(text, _VITAL[quantity], is_cause=True), ends_s)

    def now(self) -> list[Concern]:
        """The gravest first. One that is over no longer calls for surfacing."""
        found = []
        for concern, seen_s in self._seen_s.items():
            since_s = self._now_s - seen_s
            if since_s < _LINGER_S or concern in self._lasting:
                found.append(concern)
            elif concern.taints and (since_s < _TAINT_LINGER_S or self._fix_s < seen_s):
                found.append(concern._replace(judgement=Judgement.DEGRADED))
        return sorted(found, key=lambda concern: -concern.judgement)

    def ever(self) -> list[Concern]:
        """What puts the whole track in doubt."""
        undecided = [
            Concern(f"{self._names[sensor]} was still being refused at the end")
            for (sensor, _), (since_s, count, last_s) in sorted(self._refused.items())
            if last_s - since_s > _SILENT_S and count >= _DISPUTE_SAMPLES
        ]
        return [*(concern for concern in self._seen_s if concern.taints), *undecided]

    def _note(self, concern: Concern, times_s: Array | list[float]) -> None:
        if len(times_s):
            self._seen_s[concern] = times_s[-1]

    def _add_rows(self, rows: Block) -> None:
        blind, sigma_rad = ~(rows["fix_age_s"] < _BLIND_S), rows["heading_sigma_rad"]
        unknown, surface = sigma_rad >= UNKNOWN_NORTH_RAD, Judgement.SURFACE_NOW
        lost = (sigma_rad > LOST_HEADING_RAD) & ~unknown
        beyond = radius_95_m(rows["covariance_ne_m2"]) > self._limit_m
        conditions = {
            Concern("north was unknown while no fixes came", surface): unknown & blind,
            Concern("the heading was lost while no fixes came", surface): lost & blind,
            Concern("north is not known yet", taints=False): (unknown | lost) & ~blind,
            Concern("the claimed error passed output.error_limit_m", surface): beyond,
            Concern("the depth was impossible"): (rows["depth_m"] < _DEPTHS_M[0])
            | (rows["depth_m"] > _DEPTHS_M[1]),
            Concern("nothing measures the velocity", taints=False): blind
            & (rows["aiding"] == Aiding.NONE),
        }
        for concern, holds in conditions.items():
            self._note(concern, rows["time_s"][holds])

    def _add_event(self, event: Row) -> None:
        name, quantity = self._names[event["sensor"]], Quantity(event["quantity"])
        concern = Concern(f"{name} {MEANING[Reason(event['reason'])]}", is_cause=True)
        if event["reason"] == Reason.SLIPPED:
            self._lasting.add(concern)
        elif event["reason"] == Reason.RESET:
            resets_s = self._resets_s[event["sensor"], quantity]
            resets_s.append(event["time_s"])
            repeated = len(resets_s) == _RESETS and resets_s[-1] - resets_s[0] < _RESETS_S
            grave = quantity in (Quantity.POSITION, Quantity.RANGE, Quantity.HEADING)
            rival = _RIVALS.get(quantity, "the estimate")
            text = f"{name} disagreed with {rival} until the estimate was reset"
            concern = Concern(text, taints=bool(grave or repeated))
        self._note(concern, [event["time_s"]])

    def _add_disputes(self, heard: Block) -> None:
        """Sensors whose last samples have all been refused."""
        refused = _IS_REFUSAL[heard["reason"]]
        for key in {*heard[["sensor", "quantity"]][refused].tolist(), *self._refused}:
            own = (heard["sensor"] == key[0]) & (heard["quantity"] == key[1])
            times_s, passed = heard["time_s"][own], np.flatnonzero(~refused[own])
            if len(passed):
                self._refused.pop(key, None)
                times_s = times_s[passed[-1] + 1 :]
            if len(times_s):
                since_s, count, _ = self._refused.get(key, (times_s[0], 0, 0.0))
                self._refused[key] = since_s, count + len(times_s), times_s[-1]
                if times_s[-1] - since_s > _DISPUTE_S and count + len(times_s) >= _DISPUTE_SAMPLES:
                    text = f"{self._names[key[0]]} keeps disagreeing with the estimate"
                    self._note(Concern(text, taints=False), times_s)
