"""Tests the dead reckoning of a log that has fixes throughout, by withholding some."""

from collections.abc import Callable
from typing import Any

import numpy as np

from auv_nav.analysis.uncertainty import squared_sigmas
from auv_nav.core.samples import Block
from auv_nav.earth.geodesy import step_to
from auv_nav.numerics.kalman import radius_95_m
from auv_nav.replay import Replay, Span
from auv_nav.storage import spool

_STRETCHES = ((0.4, 0.62), (0.75, 0.97))  # of the time with fixes: it learns, and is then tested
_SHORTEST_S, _LONGEST_S = 15.0, 900.0  # a shorter one shows nothing; a longer one is no usual dive
_FRESH_S = 60.0  # a track with an older fix is no reference
_ROWS = 200  # that are compared in each


def blind_tests(run: Replay, without: Callable[[list[Span]], Replay]) -> list[dict[str, Any]]:
    """`without` replays the log with no fixes in those spans. The reference is the whole `run`."""
    if len(run.fixes) < 2:
        return []
    first_s, last_s = run.fixes["time_s"][0], run.fixes["time_s"][-1]
    spans_s = first_s + (last_s - first_s) * np.array(_STRETCHES)
    spans_s[:, 1] = np.minimum(spans_s[:, 1], spans_s[:, 0] + _LONGEST_S)
    if spans_s[0, 1] - spans_s[0, 0] < _SHORTEST_S:
        return []
    blind = without([(from_s, to_s) for from_s, to_s in spans_s - run.log.start_s]).track
    tests = (_tested(blind, run.track, *span_s) for span_s in spans_s)
    return [test for test in tests if test]


def in_words(test: dict[str, Any]) -> str:
    return (
        f"Blind for {test['distance_m']:.0f} m, with its fixes hidden as a test, it strayed "
        f"{test['strayed_m']:.1f} m and had claimed {test['claimed_95_m']:.1f} m"
    )


def _tested(blind: Block, whole: Block, from_s: float, to_s: float) -> dict[str, Any] | None:
    own, reference = alongside(blind, whole, np.linspace(from_s, to_s, _ROWS))
    sound = (reference["fix_age_s"] < _FRESH_S) & (own["fix_age_s"] > reference["fix_age_s"])
    own, reference = own[sound], reference[sound]
    if len(own) < _ROWS / 2:
        return None
    error_m = apart_m(own, reference)
    covariance_m2 = own["covariance_ne_m2"] + reference["covariance_ne_m2"]
    worst = np.argmax(np.hypot(*error_m.T))
    return {
        "time_s": from_s,
        "without_fix_s": to_s - from_s,
        "distance_m": own["distance_m"][-1] - own["distance_m"][0],
        "strayed_m": np.hypot(*error_m[worst]),
        "claimed_95_m": radius_95_m(own["covariance_ne_m2"])[worst],
        "mean_squared_sigmas": squared_sigmas(error_m, covariance_m2).mean(),
    }


def alongside(track: Block, other: Block, times_s: np.ndarray) -> tuple[Block, Block]:
    """The rows of two tracks of one log at these times, where both are on the map."""
    own_s, other_s = spool.column(track, "time_s"), spool.column(other, "time_s")
    rows = np.searchsorted(own_s, times_s).clip(max=len(own_s) - 1)
    own = spool.copied(track, rows)
    beside = spool.copied(other, np.searchsorted(other_s, own["time_s"]).clip(max=len(other_s) - 1))
    both = np.isfinite(own["lat_rad"] + beside["lat_rad"])
    both &= np.abs(own["time_s"] - beside["time_s"]) < 1.0
    return own[both], beside[both]


def apart_m(rows: Block, reference: Block) -> np.ndarray:
    places_rad = reference["lat_rad"], reference["lon_rad"], rows["lat_rad"], rows["lon_rad"]
    return np.transpose(step_to(*places_rad))
