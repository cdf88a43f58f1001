"""How far the track jumped when fixes came back: its error, with no reference needed."""

import math
from typing import Any

import numpy as np

from auv_nav.analysis.outages import length_m
from auv_nav.analysis.score import Score
from auv_nav.analysis.uncertainty import squared_sigmas
from auv_nav.core.samples import Array, Block, Row
from auv_nav.earth.frames import turned
from auv_nav.numerics.kalman import radius_95_m
from auv_nav.storage import spool

_SQUARED_SIGMAS_99 = 9.21
_LEAST_DIVE_S, _SETTLE_S = 60.0, 5.0
_STILL_UNKNOWN = 0.5  # of the claim after them; an exact model would have 1
_DOUBTED = 10.0  # times the variance of a fix: no row that simply follows fixes has more


def surfacings(track: Block, fixes: Block, score: Score | None) -> list[dict[str, Any]]:
    """The jump is all that the first 5 s of fixes moved the track, beyond its own travel.

    It is held against the claim before the first fix came, as one that is refused widens that.
    """
    times_s, ages_s = spool.column(track, "time_s"), spool.column(track, "fix_age_s")
    fixed_s = times_s - ages_s
    found = []
    offered_s = spool.column(fixes, "time_s")
    back_s = offered_s[1:][np.diff(offered_s) > _LEAST_DIVE_S]
    # A glider logs nothing between two fixes at the surface, so there nothing is reckoned.
    dives = (np.diff(fixed_s) > _LEAST_DIVE_S) & (ages_s[:-1] > _LEAST_DIVE_S - _SETTLE_S)
    for row in np.flatnonzero(dives).tolist():
        came_s = back_s[(back_s > fixed_s[row] + _LEAST_DIVE_S) & (back_s <= times_s[row + 1])]
        if not len(came_s):  # fixes came all along, and were refused
            continue
        claim = min(np.searchsorted(times_s, came_s[-1]) - 1, row)
        settled = np.searchsorted(times_s, times_s[row + 1] + _SETTLE_S, "right") - 1
        claimed, before, after = spool.copied(track, np.array([claim, row, settled]))
        turn_rad = after["heading_rad"] - after["odom_heading_rad"]
        jump_m = np.array([after[axis] - before[axis] for axis in ("north_m", "east_m")])
        jump_m -= turned(turn_rad, *(after["odom_ne_m"] - before["odom_ne_m"]))
        left_s, size_m = offered_s[np.searchsorted(offered_s, came_s[-1]) - 1], np.hypot(*jump_m)
        distance_m = length_m(track, score.path if score else None, left_s, came_s[-1])
        covariance_m2 = claimed["covariance_ne_m2"] + _fixed_m2(after, fixes, offered_s)
        # What is still unknown after the fixes cannot have shown in the jump.
        shown_m2 = claimed["covariance_ne_m2"] - _STILL_UNKNOWN * after["covariance_ne_m2"]
        if claim == row and np.linalg.eigvalsh(shown_m2)[0] > 0:
            covariance_m2 = shown_m2
        found.append(
            {
                "time_s": times_s[row + 1],
                "returned_s": came_s[-1],  # earlier, if the first fixes were refused
                "without_fix_s": came_s[-1] - left_s,
                "distance_m": distance_m,
                "jump_m": size_m,
                "percent_of_distance": 100 * size_m / distance_m if distance_m > 0 else None,
                "claimed_95_m": radius_95_m(claimed["covariance_ne_m2"][None])[0],
                "squared_sigmas": squared_sigmas(jump_m[None], covariance_m2[None])[0],
            }
        )
    return found


def is_within_claim(jump: dict[str, Any], count: int) -> bool:
    """The limit widens with their `count`, so that a sound log fails once in a hundred."""
    return bool(jump["squared_sigmas"] < _SQUARED_SIGMAS_99 + 2 * math.log(count))


def _fixed_m2(row: Row, fixes: Block, offered_s: Array) -> Array:
    """Its covariance, less any doubt about whether the fixes are right."""
    last = max(np.searchsorted(offered_s, row["time_s"], "right") - 1, 0)
    most_m2, own_m2 = fixes[last]["sigma_m"] ** 2 * np.eye(2), row["covariance_ne_m2"]
    return own_m2 if np.trace(own_m2) < _DOUBTED * np.trace(most_m2) else most_m2


def jumps_in_words(jumps: list[dict[str, Any]]) -> str:
    worst = max(jumps, key=lambda jump: jump["jump_m"])
    return (
        f"When fixes came back it jumped by {'up to ' * (len(jumps) > 1)}{worst['jump_m']:.1f} m, "
        f"after {worst['distance_m']:.0f} m without one"
    )
