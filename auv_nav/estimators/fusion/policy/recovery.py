"""When a sensor that the gate refuses wins after all, so that the filter cannot lock itself out.

There is one rule for each quantity. A source names one of them as its `judge`.
"""

import math

from auv_nav.core.assumptions import (
    AGREEING_PINGS,
    LONGEST_OVERRULE_S,
    OVERRULE_DRIFT_RAD,
    SHORTEST_OVERRULE_S,
    VELOCITY_TIMEOUT_S,
)
from auv_nav.core.samples import Row
from auv_nav.core.verdicts import Reason
from auv_nav.earth.frames import dot, plus
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.state import (
    INERTIAL,
    KINEMATIC,
    Filter,
    Role,
    aided_within,
    doubts_input,
    three,
)
from auv_nav.estimators.fusion.policy import learning, resets, steps
from auv_nav.estimators.fusion.policy.gating import (
    ACCEPT,
    RESTART,
    STOP,
    Decision,
    exceeds_gate,
    is_led_by_another,
    note_refusal,
)
from auv_nav.numerics.compiled import helper

GATED: Decision = (STOP, Reason.GATED.value)
OUTVOTED: Decision = (STOP, Reason.OUTVOTED.value)
RESET: Decision = (RESTART, Reason.RESET.value)
STEPPED: Decision = (RESTART, Reason.STEPPED.value)
_FOLLOWED: Decision = (RESTART, Reason.USED.value)  # the surprise was the vehicle's own motion


@helper
def judge_by_gate(f: Filter, channel: Row, sample: Row) -> Decision:
    """For a source that never wins, as another of the same sensor can put the estimate right."""
    return GATED if f.measurement["gated"] else ACCEPT


@helper
def judge_step(f: Filter, channel: Row) -> Decision:
    """For a sample that the other sensors deny."""
    if not steps.is_own_step(f, channel):
        return GATED
    steps.adopt_step(f, channel)
    return STEPPED


@helper
def judge_tilt(f: Filter, channel: Row, sample: Row) -> Decision:
    if not exceeds_gate(f, 1):
        return ACCEPT
    refused_s = note_refusal(f, channel)
    if is_led_by_another(f, channel, tuning.VOTE_S):
        return OUTVOTED
    if f.memory["drive"] != KINEMATIC and refused_s < tuning.TILT_PATIENCE_S:
        return GATED
    resets.yield_tilt(f)
    return _FOLLOWED


@helper
def judge_heading(f: Filter, channel: Row, sample: Row) -> Decision:
    if f.measurement["gated"] and steps.undo_step(f, channel):
        return _FOLLOWED
    led = is_led_by_another(f, channel, tuning.VOTE_S)
    if f.memory["drive"] == KINEMATIC and not (led or channel["is_step"]):
        learning.estimate_liveliness(f, channel, at.TURN)
    if not f.measurement["gated"]:
        return ACCEPT
    refused_s = note_refusal(f, channel)
    if led:
        return OUTVOTED
    if channel["is_step"]:
        return judge_step(f, channel)
    if refused_s < heading_patience_s(f):
        return GATED
    decision = _FOLLOWED if f.memory["drive"] == KINEMATIC else RESET
    resets.yield_heading(f, channel, f.measurement["innovation"][0], refused_s)
    return decision


@helper
def heading_patience_s(f: Filter) -> float:
    """For a heading that disagrees with the measured rates, and shows no other fault."""
    if f.memory["drive"] == KINEMATIC:
        return 0.0
    if doubts_input(f.memory):
        return SHORTEST_OVERRULE_S
    bias_rad_s = math.sqrt(f.process[f.memory["input_states"] + at.RATE_BIAS]["prior"]) + 1e-12
    return min(max(OVERRULE_DRIFT_RAD / bias_rad_s, SHORTEST_OVERRULE_S), LONGEST_OVERRULE_S)


@helper
def judge_velocity(f: Filter, channel: Row, sample: Row) -> Decision:
    memory, role = f.memory, channel["role"]
    locked = aided_within(memory, Role.BOTTOM_VELOCITY.value, VELOCITY_TIMEOUT_S)
    is_best = role == Role.BOTTOM_VELOCITY.value or not locked
    leads = is_best and memory["drive"] != INERTIAL  # it alone tells of the vehicle's own motion
    if is_best:
        learning.note_velocity_noise(f, channel)
    if not f.measurement["gated"]:
        if leads:
            learning.estimate_liveliness(f, channel, at.SPEED)
        if locked and role == Role.WATER_VELOCITY.value:
            learning.estimate_current_change(f, channel)
        return ACCEPT
    if steps.undo_step(f, channel):
        return _FOLLOWED
    refused_s, refusals = note_refusal(f, channel), channel["refusals"]
    if memory["aided_s"][role] >= channel["refused_since_s"]:
        return OUTVOTED
    if channel["is_step"]:
        return judge_step(f, channel)
    missed = three(f.measurement["innovation"], 0)
    # With a spare IMU little is lost by changing over, and a wrong one costs more each second.
    patience_s = tuning.VELOCITY_PATIENCE_S / (1 + (resets.spare_input(f) != at.NO_CHANNEL))
    wins = refusals >= tuning.VELOCITY_PATIENCE_SAMPLES and refused_s >= patience_s
    if memory["drive"] != INERTIAL and role != Role.MODELLED_SPEED.value:
        change = plus(missed, channel["innovation_before"], -1.0)  # two that agree are no spikes
        wins |= refusals > 1 and dot(change, change) < AGREEING_PINGS * dot(missed, missed)
    if not wins:
        return GATED
    through_water = role != Role.BOTTOM_VELOCITY.value
    if through_water and (locked or memory["drive"] == INERTIAL):  # else nothing shows the current
        resets.yield_current(f, dot(missed, missed))
    if not (through_water and locked):
        resets.yield_velocity(f, dot(missed, missed), refused_s)
    possible_m_s = tuning.MOST_ACCELERATION_M_S2 * (memory["time_s"] - channel["used_s"])
    if leads and dot(missed, missed) < possible_m_s**2:
        learning.estimate_liveliness(f, channel, at.SPEED)
        return _FOLLOWED
    return RESET


@helper
def judge_depth(f: Filter, channel: Row, sample: Row) -> Decision:
    if f.measurement["gated"] and steps.undo_step(f, channel):
        return _FOLLOWED
    if not channel["is_step"]:
        learning.estimate_heave(f, channel)
    if not f.measurement["gated"]:
        return ACCEPT
    refused_s = note_refusal(f, channel)
    if channel["is_step"]:
        return judge_step(f, channel)
    if refused_s < tuning.DEPTH_PATIENCE_S or channel["refusals"] < tuning.DEPTH_PATIENCE_SAMPLES:
        return GATED
    resets.yield_depth(f)
    return RESET


@helper
def judge_range(f: Filter, channel: Row, sample: Row) -> Decision:
    if not f.measurement["gated"]:
        return ACCEPT
    missed_m = f.measurement["innovation"][0]
    change_m = missed_m - channel["innovation_before"][0]
    if not abs(change_m) < tuning.STEADY_RANGE_SHARE * abs(missed_m):
        channel["refusals"] = 0
    refused_s = note_refusal(f, channel)
    fixed = f.memory["fix_s"] >= channel["refused_since_s"]
    denial_s = min(channel["held_s"], tuning.LONGEST_DENIAL_S) * channel["is_step"]
    brief = refused_s < max(tuning.RANGE_PATIENCE_S, denial_s)
    if fixed or brief or channel["refusals"] < tuning.RANGE_PATIENCE_SAMPLES:
        return GATED
    resets.yield_position(f, missed_m)
    channel["noise_scale"] = 1.0  # what seemed noise was the lost position
    return RESET
