"""How far the track lies from the one that the vehicle reckoned. Neither is the truth."""

import math
from typing import Any, NamedTuple

import numpy as np

from auv_nav.analysis.blind_tests import apart_m
from auv_nav.core.samples import Array, Block, finite
from auv_nav.earth.geodesy import step_to
from auv_nav.storage import spool

_ROWS = 5000  # that are compared
_NEAR_S = 2.0  # of a row of ours
_NOWHERE_RAD = math.radians(0.5)  # from 0 N 0 E, whence a track in local metres counts


class Onboard(NamedTuple):
    """The vehicle's own track, in the plane of ours."""

    time_s: Array
    ne_m: Array
    apart_m: Array
    relative: bool


def beside(track: Block, onboard: Block) -> Onboard | None:
    """Where either is not on the map, both count from the first time that they share."""
    onboard = np.array(onboard[:: len(onboard) // _ROWS + 1])
    onboard = onboard[finite(onboard["lat_rad"] + onboard["lon_rad"])]
    times_s = spool.column(track, "time_s")
    rows = np.searchsorted(times_s, onboard["time_s"]).clip(max=len(times_s) - 1)
    ours = spool.copied(track, rows)
    placed = finite(ours["lat_rad"])
    shared = (np.abs(ours["time_s"] - onboard["time_s"]) < _NEAR_S) & (placed == placed.any())
    ours, onboard = ours[shared], onboard[shared]
    if len(ours) < 2:
        return None
    theirs_rad = onboard["lat_rad"], onboard["lon_rad"]
    relative = not placed.any() or math.hypot(theirs_rad[0][0], theirs_rad[1][0]) < _NOWHERE_RAD
    ours_m = np.c_[ours["north_m"], ours["east_m"]]
    if relative:
        own_m = ours_m[0] + np.transpose(step_to(theirs_rad[0][0], theirs_rad[1][0], *theirs_rad))
    else:
        own_m = ours_m - apart_m(ours, onboard)
    return Onboard(onboard["time_s"], own_m, np.hypot(*(ours_m - own_m).T), bool(relative))


def onboard_figures(track: Block, onboard: Block) -> dict[str, Any] | None:
    if not (found := beside(track, onboard)):
        return None
    return {
        "max_m": found.apart_m.max(),
        "rms_m": np.sqrt(np.mean(found.apart_m**2)),
        "end_m": found.apart_m[-1],
        "relative": found.relative,
    }


def onboard_track_in_words(figures: dict[str, Any]) -> str:
    start = ", from a common start" if figures["relative"] else ""
    return (
        f"The vehicle's own track is up to {figures['max_m']:.1f} m from this one, and "
        f"{figures['end_m']:.1f} m at the end{start}"
    )
