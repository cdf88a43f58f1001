"""The stretches without fixes, each with the one length that every figure goes by."""

from typing import NamedTuple

import numpy as np

from auv_nav.core.samples import Array, Block
from auv_nav.storage import spool

_PACE_S = 10.0  # steps along a reference: shorter ones would add up its noise
LONGEST_PACE_S = 3 * _PACE_S  # in a longer gap of the reference the vehicle may have gone any way


class Reference(NamedTuple):
    """Where the vehicle really was. `distance_m` is NaN unless the reference counts it itself."""

    time_s: Array
    ne_m: Array
    distance_m: Array


def distance_along_m(times_s: Array, path_ne_m: Array) -> float:
    return float(np.hypot(*np.diff(path_ne_m[_paces(times_s)], axis=0).T).sum())


def length_m(track: Block, reference: Reference | None, from_s: float, to_s: float) -> float:
    """Along the reference where there is one, and elsewhere as the track has counted it."""
    edges_s, steps_m = np.array([from_s, to_s]), np.array([np.nan])
    rows = np.searchsorted(reference.time_s, [from_s - 1e-6, to_s + 1e-6]) if reference else (0, 0)
    if reference and rows[1] > rows[0]:
        times_s, path_ne_m, counted_m = (values[slice(*rows)] for values in reference)
        paces = _paces(times_s)
        steps_m = np.hypot(*np.diff(path_ne_m[paces], axis=0).T)
        steps_m[np.diff(times_s[paces]) > LONGEST_PACE_S] = np.nan
        steps_m = np.diff(counted_m[paces]) if np.isfinite(counted_m).all() else steps_m
        edges_s, steps_m = np.r_[from_s, times_s[paces], to_s], np.r_[np.nan, steps_m, np.nan]
    own_s = spool.column(track, "time_s")
    own = spool.copied(track, np.searchsorted(own_s, edges_s).clip(max=len(own_s) - 1))
    return float(np.where(np.isnan(steps_m), np.diff(own["distance_m"]), steps_m).sum())


def _paces(times_s: Array) -> Array:
    return np.append(np.unique((times_s - times_s[0]) // _PACE_S, return_index=True)[1], -1)
