"""Thinning long series for a page, so that no spike, refusal or outage is lost."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from auv_nav.core.samples import Array, Block
from auv_nav.storage import spool

_MOST_BUCKETS, _PAGE_BUCKETS = 6000, 220_000  # of one series, and of all; each keeps two samples
_NEAR_SHARE, _NEAR_S = 0.35, 30.0  # of the buckets lie so near to an event


class Series(NamedTuple):
    time_s: Array
    values: Array  # a NaN breaks the line


def bucket_edges(span_s: tuple[float, float], series: int, moments_s: Sequence[float]) -> Array:
    """For a page with this many series. They are finer around the moments, where people zoom in."""
    count = min(_MOST_BUCKETS, _PAGE_BUCKETS // max(series, 1))
    each = int(_NEAR_SHARE * count / len(moments_s)) if moments_s else 0
    near_s = np.add.outer(moments_s, np.linspace(-_NEAR_S, _NEAR_S, each))
    return np.union1d(np.linspace(*span_s, count - near_s.size), near_s)


def extremes(times_s: Array, values: Array, edges_s: Array) -> Series:
    """The least and the greatest finite value between each two edges, at their own times."""
    known = np.isfinite(values)
    if not known.all():
        times_s, values = times_s[known], values[known]
    firsts = np.unique(np.r_[0, np.searchsorted(times_s, edges_s)])
    firsts = firsts[firsts < len(values)]
    if not len(firsts):
        return Series(times_s, values)
    sizes, rows = np.diff(firsts, append=len(values)), [np.array([0, len(values) - 1])]
    for extreme in (np.minimum, np.maximum):
        at = np.flatnonzero(values == extreme.reduceat(values, firsts).repeat(sizes))
        rows.append(at[np.searchsorted(at, firsts)])
    kept = np.unique(np.concatenate(rows))
    return Series(times_s[kept], values[kept])


def joined(parts: Sequence[Series], breaks_s: Array | Sequence[float] = ()) -> Series:
    """In order of time, with a NaN at each break."""
    times_s = np.concatenate([*(part.time_s for part in parts), breaks_s])
    values = np.concatenate([*(part.values for part in parts), np.full(len(breaks_s), np.nan)])
    order = np.argsort(times_s, kind="stable")
    return Series(times_s[order], values[order])


def evenly(block: Block, most: int) -> Block:
    step = math.ceil(len(block) / most) or 1
    return np.concatenate([spool.changed(block, lambda piece: piece[::step].copy()), block[-1:]])
