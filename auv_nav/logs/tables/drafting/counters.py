"""What a column of numbers may count, if it is a clock: its unit, and from when."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.core.units import DAY_S, UNITS
from auv_nav.logs.stamps import DATED_S
from auv_nav.logs.tables.drafting.titles import words_in
from auv_nav.logs.tables.times import EPOCHS_S, hhmmss_s
from auv_nav.storage import limits
from auv_nav.vehicle.tables import PACKED_TIMES

_DATES_S = (6.3e8, 2.2e9)  # 1990 to 2039
_COUNTS = ("s", "ms", "us", "ns")
_FRACTIONAL = {"h": 48, "day": 367}  # the most that these may count with no date
_FINEST_STEP_S = 3e-4
_OF_DAY = words_in("sod tod midnight day daily")
_OF_WEEK = words_in("tow itow sow week")
# Mean and spread of the common logarithm. They are rough, and need only tell a factor of 1000.
_STEP_S, _DURATION_S, _SPEED_M_S = (-0.5, 1.0), (3.2, 0.9), (-0.6, 0.6)


class Counter(NamedTuple):
    unit: str
    start: str = ""  # "unix", another epoch's name, or none

    def keys(self) -> dict[str, Any]:
        return {"unit": self.unit, **({"start": self.start} if self.start in EPOCHS_S else {})}


def costs_of(
    values: Array, words: set[str], stated: str | None, extent_m: float
) -> dict[Counter, float]:
    """Each reading that is possible, with how unlikely it is: minus its log likelihood.

    `extent_m` is how far the table's fixes lie apart, or zero.
    """
    steps = np.diff(values)
    if (steps < 0).sum() > (steps > 0).sum():  # the newest row is first
        values, steps = values[::-1], -steps[::-1]
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    middle, count = float(np.median(values)), int((steps > 0).sum())
    duration = float(np.minimum(steps[steps > 0], 1000 * step).sum())
    whole = not (values % 1).any()

    def unlikely(unit_s: float) -> float:
        cost = _off(step * unit_s, _STEP_S) if step else 0.0
        if count >= 20:
            cost += _off(duration * unit_s, _DURATION_S)
            cost += _off(extent_m / (duration * unit_s), _SPEED_M_S) if extent_m > 20 else 0.0
        return cost

    costs = {}
    for unit, unit_s in UNITS["time"].items():
        if middle * unit_s < DATED_S and (unit in _COUNTS or unit == stated):
            costs[Counter(unit)] = unlikely(unit_s) + (unit != "s") * (1 if whole else 3)
        elif step < _FINEST_STEP_S and middle < _FRACTIONAL.get(unit, 0):
            costs[Counter(unit)] = unlikely(unit_s) + (0 if unit == "day" and middle < 1 else 3)
        epochs = {"unix": -4.0, "labview": -2.0} if unit in _COUNTS else {}
        if unit in _COUNTS and words & {"gps", "gnss"} and not words & {"utc", "unix"}:
            # Many a gps_time is Unix time, which as GPS time would be ten years ahead.
            epochs |= {"gps": -5.0} if middle * unit_s + EPOCHS_S["gps"] < time.time() else {}
        if unit == "day":
            epochs = {"unix": -1.0, "excel": -2.0, "matlab": -2.0, "julian": -2.0, "mjd": -2.0}
        for start, bonus in epochs.items():
            if _DATES_S[0] < middle * unit_s + EPOCHS_S.get(start, 0.0) < _DATES_S[1]:
                costs[Counter(unit, start)] = unlikely(unit_s) + bonus
    for unit, per_s in PACKED_TIMES.items():
        wrong = int(np.isnan(hhmmss_s(values / per_s)).sum())
        if step < 30 * per_s and limits.are_few(wrong, len(values)):
            shown = _skips_forties(values / per_s, step / per_s)
            costs[Counter(unit)] = unlikely(1 / per_s) + (-8 if shown else 4)
    return {c: cost for c, cost in costs.items() if c.unit == stated} or costs


def _off(value: float, usual: tuple[float, float]) -> float:
    return 0.5 * ((math.log10(max(value, 1e-30)) - usual[0]) / usual[1]) ** 2


def _skips_forties(values: Array, step: float) -> bool:
    """As hhmmss does at the turn of a minute."""
    turns = np.diff(values // 100) != 0
    smooth = np.diff(hhmmss_s(values))[turns] % DAY_S < 2 * step + 1
    return bool(turns.any() and smooth.mean() >= 0.5)


def wrap_of(values: Array, words: set[str], counter: Counter) -> str | int | None:
    """Where a clock with no date falls back to zero, if it does or its title says so."""
    if counter.start or counter.unit in PACKED_TIMES:
        return None
    unit_s = UNITS["time"][counter.unit]
    if counter.unit == "day" and np.median(values) >= 1:
        return None
    periods: list[tuple[str | int, float, frozenset[str]]] = [
        ("day", DAY_S / unit_s, _OF_DAY),
        ("week", 7 * DAY_S / unit_s, _OF_WEEK),
        (2**32, 2.0**32, frozenset()),
    ]
    for name, period, own in periods:
        falls = (values[:-1] > 0.9 * period) & (values[1:] < 0.1 * period)
        if np.percentile(values, 99) <= period + 1 and (words & own or falls.any()):
            return name
    return None
