"""Position fixes: the first, the late, the wild, and the search for north without a compass."""

import numpy as np

from auv_nav.compiled import helper
from auv_nav.earth.frames import turned, wrap
from auv_nav.earth.geodesy import step_to
from auv_nav.estimators.kalman import forget, innovation_variance
from auv_nav.estimators.planar.correction import is_kalman, pull, sigmas_out_2, weigh_in
from auv_nav.estimators.planar.heading import turn_heading
from auv_nav.estimators.planar.model import (
    BIAS,
    FIX_WANDER,
    HEADING,
    SPEED_ALIGNMENT,
    SPEED_SCALE,
    fix_sensitivity,
)
from auv_nav.estimators.planar.prediction import commit, reckoned_since
from auv_nav.estimators.planar.state import Filter, Gains, Settings
from auv_nav.samples import FixKind, Row
from auv_nav.verdicts import Reason

_WANDERING_SHARE = 0.8  # of a fix's variance; the rest is new with each fix
_RECOVERY_FIXES = 3
_RECOVERY_S = 10.0
_BASELINE_SIGMAS = 10.0  # how far to go before the fixes give a heading
_LEAST_BASELINE_M = 5.0


@helper
def fuzzy_gain(innovation_m: float, variance_m2: float, power: float) -> float:
    """An et al. (1997), eqs. 13 and 14: a fix counts as far as it is beyond its own noise."""
    return 1.0 - np.exp(-(innovation_m**2) / variance_m2**power)


@helper
def take_fix(f: Filter, settings: Settings, fix: Row, verdict: Row) -> int:
    memory = f.memory[0]
    then_s = fix["time_s"] - fix["age_s"]
    if memory["time_s"] - then_s > settings.max_fix_age_s + 1e-3:
        return Reason.TOO_OLD.value
    commit(f)
    since_m = reckoned_since(f, then_s)
    course_variance = f.covariance[HEADING, HEADING] + f.sigmas[0]["speed_scale"] ** 2
    variance = fix["sigma_m"] ** 2
    wander_m = np.sqrt(_WANDERING_SHARE * variance)
    noise = variance - wander_m**2 + (since_m[0] ** 2 + since_m[1] ** 2) * course_variance
    if np.isnan(memory["lat_rad"]) or fix["kind"] == FixKind.MANUAL.value:
        _restart(f, fix, since_m, wander_m, noise)
        return Reason.USED.value

    apart_m = step_to(memory["lat_rad"], memory["lon_rad"], fix["lat_rad"], fix["lon_rad"])
    for axis in range(2):
        sensitivity = fix_sensitivity(axis, wander_m)
        verdict["innovation"][axis] = apart_m[axis] + since_m[axis]
        verdict["variance"][axis] = innovation_variance(f.covariance, sensitivity, noise)
    if is_kalman(settings) and _distance_2(f, verdict) > settings.gate_sigma**2:
        if not _insists(memory, verdict, variance):
            return Reason.GATED.value
        _doubt_heading(f, verdict)
        _restart(f, fix, since_m, wander_m, noise)
        return Reason.RESET.value

    heading_rad = f.x[HEADING]
    for axis in range(2):
        sensitivity = fix_sensitivity(axis, wander_m)
        innovation_m = verdict["innovation"][axis] - f.x[axis]
        if is_kalman(settings) and memory["north_known"]:
            weigh_in(f, sensitivity, noise, innovation_m)
        elif settings.gains == Gains.FUZZY.value:
            share = fuzzy_gain(innovation_m, variance, settings.fuzzy_power)
            pull(f, sensitivity, noise, innovation_m, axis, share)
        else:
            pull(f, sensitivity, noise, innovation_m, axis, 1.0)
    memory["odom_turn_rad"] += wrap(f.x[HEADING] - heading_rad)
    _accept(f)
    if not memory["north_known"]:
        _search_north(f, fix, since_m)
    return Reason.USED.value


@helper
def _distance_2(f: Filter, verdict: Row) -> float:
    """Mahalanobis: the error after a long leg is a narrow ellipse, and may lie at any angle."""
    innovation, variance = verdict["innovation"], verdict["variance"]
    scale = np.sqrt(variance[0] * variance[1])
    correlation = min(max(f.covariance[0, 1] / scale, -0.999), 0.999)
    mixed = 2 * correlation * innovation[0] * innovation[1] / scale
    return (sigmas_out_2(verdict) - mixed) / (1 - correlation**2)


@helper
def _accept(f: Filter) -> None:
    memory = f.memory[0]
    memory["fix_s"], memory["fix_refusals"] = memory["time_s"], 0
    memory["fix_distance_m"] = memory["distance_m"]
    commit(f)


@helper
def _restart(
    f: Filter, fix: Row, since_m: tuple[float, float], wander_m: float, noise: float
) -> None:
    memory = f.memory[0]
    if np.isnan(memory["origin_lat_rad"]):
        memory["origin_lat_rad"], memory["origin_lon_rad"] = fix["lat_rad"], fix["lon_rad"]
    memory["lat_rad"], memory["lon_rad"] = fix["lat_rad"], fix["lon_rad"]
    for axis in range(2):
        f.x[axis] = since_m[axis]
        forget(f.covariance, axis, 1.0)
        forget(f.covariance, FIX_WANDER + axis, 1.0)
        pull(f, fix_sensitivity(axis, wander_m), noise, 0.0, axis, 1.0)
    _begin_search(memory, fix, since_m)
    _accept(f)


@helper
def _insists(memory: Row, verdict: Row, variance_m2: float) -> bool:
    """Whether refused fixes have agreed with each other for long enough to be believed."""
    innovation, before = verdict["innovation"], memory["refused_fix_m"]
    apart_2 = (innovation[0] - before[0]) ** 2 + (innovation[1] - before[1]) ** 2
    tolerance_2 = 25 * variance_m2 + (innovation[0] ** 2 + innovation[1] ** 2) / 4
    if memory["fix_refusals"] == 0 or apart_2 > tolerance_2:
        memory["fix_refusals"], memory["fix_refused_since_s"] = 0, memory["time_s"]
    memory["fix_refusals"] += 1
    before[0], before[1] = innovation[0], innovation[1]
    long_enough = memory["time_s"] - memory["fix_refused_since_s"] >= _RECOVERY_S
    return memory["fix_refusals"] >= _RECOVERY_FIXES and long_enough


@helper
def _doubt_heading(f: Filter, verdict: Row) -> None:
    """The likeliest cause of a lost position is a compass that is worse than was thought."""
    memory = f.memory[0]
    missed_m = np.hypot(verdict["innovation"][0], verdict["innovation"][1])
    travelled_m = memory["distance_m"] - memory["fix_distance_m"]
    variance = min(missed_m / (travelled_m + 1e-9), 0.3) ** 2
    for i, j, sign in (
        (HEADING, HEADING, 1),
        (BIAS, BIAS, 1),
        (HEADING, BIAS, -1),
        (BIAS, HEADING, -1),
    ):
        f.covariance[i, j] += sign * variance


@helper
def _begin_search(memory: Row, fix: Row, since_m: tuple[float, float]) -> None:
    memory["search_place_rad"][0], memory["search_place_rad"][1] = fix["lat_rad"], fix["lon_rad"]
    memory["search_sigma_m"] = fix["sigma_m"]
    for axis in range(2):
        memory["search_reckoned_m"][axis] = memory["reckoned_m"][axis] - since_m[axis]


@helper
def _search_north(f: Filter, fix: Row, since_m: tuple[float, float]) -> None:
    """Turns the heading so that the reckoned leg lies along the leg between two fixes."""
    memory = f.memory[0]
    from_rad, from_m = memory["search_place_rad"], memory["search_reckoned_m"]
    north_m, east_m = step_to(from_rad[0], from_rad[1], fix["lat_rad"], fix["lon_rad"])
    own_north_m = memory["reckoned_m"][0] - since_m[0] - from_m[0]
    own_east_m = memory["reckoned_m"][1] - since_m[1] - from_m[1]
    fixed_m, own_m = np.hypot(north_m, east_m), np.hypot(own_north_m, own_east_m)
    sigma_m = np.hypot(fix["sigma_m"], memory["search_sigma_m"])
    if max(fixed_m, own_m) < max(_BASELINE_SIGMAS * sigma_m, _LEAST_BASELINE_M):
        return
    if abs(fixed_m - own_m) > 3 * sigma_m + 0.1 * own_m:  # not the same leg: a wild fix
        _begin_search(memory, fix, since_m)
        return
    along_m, across_m = turned(-np.arctan2(own_east_m, own_north_m), north_m, east_m)
    turn_heading(f, np.arctan2(across_m, along_m))
    drift_variance = f.covariance[HEADING, HEADING]
    forget(f.covariance, HEADING, drift_variance + (sigma_m**2 + (fixed_m - own_m) ** 2) / own_m**2)
    forget(f.covariance, SPEED_SCALE, 1.0)
    forget(f.covariance, SPEED_ALIGNMENT, 1.0)
    memory["north_known"], memory["history_count"] = 1, 0
