"""Stretches of time, and keeping a timeline short enough to read."""

from collections.abc import Iterable

import numpy as np

from auv_nav.core.events import Event
from auv_nav.core.samples import Array

_MOST_ALIKE = 30
_RUN_PERIODS, _RUN_S, _LEAST_RUN_S = 3.5, 1.0, 3.0
FEW = 0.05  # of a sensor's readings; the others carry the track over so few, if they are scattered


def bursts(times_s: Array, gap_s: float) -> Array:
    """The first row and the end of each run of rising times that no longer gap parts."""
    firsts = np.flatnonzero(np.diff(times_s, prepend=-np.inf) > gap_s)
    return np.c_[firsts, np.r_[firsts[1:], len(times_s)][: len(firsts)]]


def lasting(times_s: Array, period_s: float) -> Array:
    """The runs among a sensor's refusals at these times that are more than a stray reading."""
    runs = bursts(times_s, run_gap_s(period_s))
    return runs[times_s[runs[:, 1] - 1] - times_s[runs[:, 0]] >= _LEAST_RUN_S]


def run_gap_s(period_s: float) -> float:
    """Refusals that are no further apart are one run."""
    return max(_RUN_S, _RUN_PERIODS * period_s)


def stretches(holds: Array) -> Array:
    """The first row and the end of each run of rows where this holds."""
    return np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)


def longest(rows: Array, times_s: Array) -> Array:
    """Of these runs, those that are told one by one, in their order."""
    order = np.argsort(times_s[rows[:, 0]] - times_s[rows[:, 1] - 1], kind="stable")
    return rows[np.sort(order[:_MOST_ALIKE])]


def capped(events: Iterable[Event], most: int = _MOST_ALIKE) -> list[Event]:
    """The first of a kind that repeats; the last that is told says how many more there are."""
    told = list(events)
    if len(told) > most:
        last, more = told[most - 1], len(told) - most
        told[most - 1 :] = [last._replace(text=f"{last.text} Later events like it: {more:,}.")]
    return told
