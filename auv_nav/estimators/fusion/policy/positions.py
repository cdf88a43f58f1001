"""The rule for fixes: how long they must last to move the position, and the doubt meanwhile."""

import math

import numpy as np

from auv_nav.core.assumptions import RECOVERY_S
from auv_nav.core.samples import Aiding, Row
from auv_nav.core.verdicts import Reason
from auv_nav.earth.frames import cross, dot, norm
from auv_nav.estimators import fixes
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.core.constraints import aiding_of
from auv_nav.estimators.fusion.core.recent import way_since
from auv_nav.estimators.fusion.core.state import INERTIAL, SPEED, UNKNOWN, Filter
from auv_nav.estimators.fusion.policy import learning, resets, steps
from auv_nav.estimators.fusion.policy.gating import (
    ACCEPT,
    RESTART,
    STOP,
    Decision,
    downweight_outlier,
)
from auv_nav.numerics.compiled import helper

NOW_M = (0.0, 0.0)  # the way since a fix held: a late one is taken at its own time


@helper
def variance_of(channel: Row, sample: Row) -> float:
    """On each axis, in square metres, as far as its noise has been learnt."""
    return sample["sigma_m"] ** 2 * channel["noise_scale"]


@helper
def judge_fix(f: Filter, channel: Row, sample: Row) -> int:
    """USED, GATED, or RESET for a fix that has won."""
    if f.memory["drive"] != INERTIAL and aiding_of(f.memory) == Aiding.NONE.value:
        learning.estimate_liveliness(f, channel, SPEED)
    return judge_miss(f, channel, _missed_m(f), variance_of(channel, sample))


@helper
def decide(f: Filter, channel: Row, sample: Row, reason: int) -> Decision:
    """From that judgement. On a RESTART, the source must reset the position to its fix."""
    if reason == Reason.USED.value:
        return ACCEPT
    if reason == Reason.GATED.value:
        return STOP, reason
    give_in(f, channel, variance_of(channel, sample))
    return RESTART, reason


@helper
def weight(f: Filter, channel: Row, sample: Row) -> bool:
    if f.measurement["restarted"]:
        return False
    if f.memory["north"] == UNKNOWN:
        resets.follow_fixes(f, variance_of(channel, sample))
    return downweight_outlier(f, channel, sample) or f.memory["north"] == UNKNOWN


@helper
def seek_north(f: Filter, channel: Row, sample: Row, place_rad: fixes.Pair) -> None:
    """After a fix has been used. Its source's first state must be its slow error."""
    memory = f.memory
    if f.measurement["restarted"] or np.isnan(memory["search_s"]):
        fixes.begin_north_search(memory, place_rad, sample["sigma_m"], NOW_M)
    elif memory["north"] == UNKNOWN:
        slow_s = f.process[channel["first"]]["correlation_s"]
        turn_rad, variance = fixes.search_north(memory, place_rad, sample["sigma_m"], NOW_M, slow_s)
        if not np.isnan(turn_rad):
            resets.align_north(f, turn_rad, variance)


@helper
def judge_miss(f: Filter, channel: Row, missed_m: fixes.Pair, variance_m2: float) -> int:
    """The same for any measurement that tells a place, this far north and east of the estimate."""
    memory = f.memory
    wait_s = 0.0 if fixes.leads_back(memory, missed_m, variance_m2) else _patience_s(f, channel)
    reason = fixes.judge_fix(memory, f.measurement["gated"] != 0, missed_m, variance_m2, wait_s)
    if reason == Reason.GATED.value and memory["fix_refusals"] > 1:
        doubt(memory, missed_m, np.inf)
    elif reason == Reason.USED.value:
        _note_agreement(memory, missed_m, variance_m2)
    return reason


@helper
def note_place(memory: Row, channel: Row) -> None:
    """After a measurement that tells a place has been used."""
    fixes.note_fix(memory)
    memory["lost_m"], memory["fix_unlocked_s"] = 0.0, memory["unlocked_s"]
    channel["agreed_distance_m"] = memory["distance_m"]
    channel["agreed_unlocked_s"] = memory["unlocked_s"]


@helper
def give_in(f: Filter, channel: Row, variance_m2: float) -> None:
    """To the fix that has won. Its source must then reset the position to it."""
    memory, missed_m = f.memory, _missed_m(f)
    leads_back = fixes.leads_back(memory, missed_m, variance_m2)
    leapt, doubt_s = channel["is_step"] != 0, _patience_s(f, channel)
    if leapt:
        doubt_s = tuning.DOUBT_OVER_HELD * min(memory["fix_held_s"], tuning.LONGEST_DENIAL_S)
    _abandon(memory, missed_m)
    steps.forget_doubted_turn(memory)
    doubt(memory, (-missed_m[0], -missed_m[1]), 0.0 if leads_back else doubt_s)
    if not (leads_back or leapt):
        _turn_compass(f, missed_m)
    memory["fix_held_s"] = tuning.LONGEST_DENIAL_S * leads_back
    channel["disputes"] = channel["is_step"] = 0
    resets.yield_calibration(f, math.hypot(missed_m[0], missed_m[1]), leads_back or leapt)


@helper
def _turn_compass(f: Filter, missed_m: fixes.Pair) -> None:
    """If the fixes went as far as was reckoned but another way, by more than a small angle."""
    memory, ago_s = f.memory, f.memory["time_s"] - f.memory["fix_s"]
    own_m = way_since(memory, ago_s)[0]
    fixed_m = (own_m[0] + missed_m[0], own_m[1] + missed_m[1], 0.0)
    turn_rad = math.atan2(cross(own_m, fixed_m)[2], dot(own_m, fixed_m))
    alike = abs(np.log(norm(fixed_m) / norm(own_m))) < tuning.STEP_MISFIT
    seen = is_healthy(memory) and ago_s < tuning.LONGEST_TURN_SEARCH_S
    if seen and alike and abs(turn_rad) > tuning.LEAST_WRONG_COURSE_RAD:
        resets.turn_compass(f, turn_rad)
        if memory["fix_held_s"] < tuning.LEAST_HELD_S:  # it was so from the start
            memory["first_turn_rad"] += turn_rad


@helper
def doubt(memory: Row, way_m: fixes.Pair, for_s: float) -> None:
    """The claim covers this other place too: for so long, or else until a fix agrees."""
    memory["doubt_m"][0], memory["doubt_m"][1] = way_m
    memory["doubt_until_s"] = memory["time_s"] + for_s


@helper
def is_healthy(memory: Row) -> bool:
    """Whether the way since the last fix was reckoned with a heading and bottom lock."""
    unlocked_s = memory["unlocked_s"] - memory["fix_unlocked_s"]
    locked = unlocked_s <= tuning.MOST_UNLOCKED_SHARE * (memory["time_s"] - memory["fix_s"])
    return locked and memory["north"] != UNKNOWN and memory["lost_m"] == 0


@helper
def _patience_s(f: Filter, channel: Row) -> float:
    if f.memory["fix_held_s"] < tuning.PROBATION_S:
        return RECOVERY_S
    most_s = tuning.HEALTHY_DENIAL_S if is_healthy(f.memory) else RECOVERY_S
    most_s = tuning.LONGEST_DENIAL_S if channel["is_step"] else most_s
    return min(f.memory["fix_held_s"], most_s)


@helper
def _note_agreement(memory: Row, missed_m: fixes.Pair, variance_m2: float) -> None:
    memory["fix_held_s"] += np.fmin(memory["time_s"] - memory["fix_s"], tuning.LONGEST_HELD_STEP_S)
    way_m = memory["doubted_way_m"]
    if way_m[0] ** 2 + way_m[1] ** 2 > tuning.LEAP_SIGMAS**2 * variance_m2:  # it would have shown
        steps.forget_doubted_turn(memory)
    if memory["doubt_until_s"] == np.inf:
        memory["doubt_until_s"] = np.nan
    if missed_m[0] ** 2 + missed_m[1] ** 2 > tuning.LEAP_SIGMAS**2 * variance_m2:
        _abandon(memory, missed_m)
        memory["fix_held_s"] = 0.0


@helper
def _abandon(memory: Row, missed_m: fixes.Pair) -> None:
    memory["abandoned_m"][0], memory["abandoned_m"][1] = -missed_m[0], -missed_m[1]


@helper
def _missed_m(f: Filter) -> fixes.Pair:
    return f.measurement["innovation"][0], f.measurement["innovation"][1]
