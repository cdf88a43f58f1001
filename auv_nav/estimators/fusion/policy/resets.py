"""What is done to the estimate when it first learns something, or has to give way to a sensor.

`yield_...` makes room for the measurement in hand, by inflating every error that could explain
its innovation. The update that follows shares the innovation out among them.
"""

import math

import numpy as np

from auv_nav.core.assumptions import RECOVERY_S, RESET_INFLATION, VELOCITY_TIMEOUT_S
from auv_nav.core.samples import Aiding, Row
from auv_nav.earth.frames import turned
from auv_nav.earth.quaternions import of_angles, of_rotation, product, rotate
from auv_nav.estimators.fixes import course_error_rad, turn_search
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.constraints import aiding_of
from auv_nav.estimators.fusion.core.mechanisation import update_odometry, update_site
from auv_nav.estimators.fusion.core.propagation import drop_input
from auv_nav.estimators.fusion.core.state import (
    INERTIAL,
    KINEMATIC,
    MAGNETIC,
    NO_CHANNEL,
    TRUE,
    Filter,
    Role,
    aided_within,
    attitude_of,
    doubts_input,
    set_attitude,
    three,
)
from auv_nav.numerics.compiled import helper
from auv_nav.numerics.covariance import (
    decorrelate,
    inflate,
    inflate_along,
    reset,
    rotate_pair,
    shear,
)


@helper
def reset_to_prior(f: Filter, first: int, count: int) -> None:
    for state in range(first, first + count):
        f.x[state] = 0.0
        reset(f.covariance, state, f.process[state]["prior"])
        f.process[state]["prior_scale"], f.process[state]["walked"] = 1.0, 0.0


@helper
def restate_prior(f: Filter, state: int, sigma: float, walk_follows: bool) -> None:
    """For an error whose size the samples state. When that shrinks, what was learnt is dropped."""
    process = f.process[state]
    variance, before = sigma**2, process["stated_sigma"] ** 2
    if variance > (1 + tuning.RESTATED_CHANGE) * before:
        inflate(f.covariance, state, 1, process["prior_scale"] * (variance - before))
    elif variance < (1 - tuning.RESTATED_CHANGE) * before:
        f.x[state] = process["fallback"]
        reset(
            f.covariance,
            state,
            process["fallback_variance"] + max(variance - process["prior"], 0.0),
        )
        process["prior_scale"], process["walked"] = 1.0, 0.0
    else:
        return
    if walk_follows:
        process["walk"] *= variance / max(before, 1e-30)
    process["stated_sigma"] = sigma


@helper
def reset_tilt(f: Filter, roll_rad: float, pitch_rad: float, sigma_rad: float) -> None:
    """The first attitude."""
    set_attitude(f.memory, of_angles(roll_rad, pitch_rad, f.memory["first_heading_rad"]))
    for i in range(2):
        reset(f.covariance, at.ATTITUDE + i, sigma_rad**2)
    f.memory["levelled"] = 1


@helper
def reset_depth(f: Filter) -> None:
    """To the measurement in hand, whose update must follow."""
    f.x[at.DEPTH] += f.measurement["innovation"][0]
    reset(f.covariance, at.DEPTH, tuning.UNKNOWN_DEPTH * f.measurement["noise"][0])


@helper
def reset_heading(f: Filter, turn_rad: float, north: int) -> None:
    """To a compass, whose update must follow and gives the heading that compass's errors."""
    _turn_world(f, turn_rad)
    reset(f.covariance, at.HEADING, tuning.UNKNOWN_HEADING_RAD2)
    f.memory["north"], f.memory["lost_m"] = north, 0.0
    update_site(f.x, f.memory)


@helper
def choose_steady_velocity(f: Filter, role: int) -> None:
    """Before a velocity is measured: that over the ground, or with no lock that through the water.

    What was assumed of the first velocity of all was then assumed of v - c.
    """
    memory, bottom = f.memory, Role.BOTTOM_VELOCITY.value
    rides = role != bottom and not aided_within(memory, bottom, VELOCITY_TIMEOUT_S)
    if rides and not memory["rides_current"] and memory["aider"][bottom] == NO_CHANNEL:
        for i in range(2):
            shear(f.covariance, at.VELOCITY + i, at.CURRENT + i, 1.0)
    memory["rides_current"] = rides


@helper
def reset_field(f: Filter, horizontal_uT: float, vertical_uT: float) -> None:
    """To a measured one, whose update must follow."""
    f.x[at.FIELD], f.x[at.FIELD + 1] = horizontal_uT, vertical_uT
    for i in range(2):
        reset(f.covariance, at.FIELD + i, tuning.UNKNOWN_FIELD_UT**2)


@helper
def unlearn(f: Filter, first: int, count: int, tilt_sigma_rad: float) -> None:
    """All that a sensor has taught: its own states, and a tilt that it may have bent this much."""
    reset_to_prior(f, first, count)
    inflate(f.covariance, at.ATTITUDE, 2, tilt_sigma_rad**2 / 2)


@helper
def follow_fixes(f: Filter, variance_m2: float) -> None:
    """While north is unknown the reckoned way says little, so a fix gets half the say or more."""
    inflate(f.covariance, at.POSITION, 2, variance_m2)


@helper
def align_north(f: Filter, turn_rad: float, variance: float) -> None:
    """By the turn that a search for north has found.

    With no variance it is only the likeliest so far, and north still counts as unknown.
    """
    memory = f.memory
    if np.isnan(variance) and abs(turn_rad) < tuning.LEAST_TRIAL_TURN_RAD:
        return
    _turn_world(f, turn_rad)
    found_rad = memory["found_heading_rad"]
    memory["found_heading_rad"] = turn_rad + (0.0 if np.isnan(found_rad) else found_rad)
    if np.isnan(variance):
        turn_search(memory, turn_rad)
        return
    decorrelate(f.covariance, at.HEADING)
    inflate(f.covariance, at.HEADING, 1, tuning.NORTH_SEARCH_INFLATION * variance)
    f.memory["north"] = TRUE


@helper
def turn_compass(f: Filter, turn_rad: float) -> None:
    """The heading, and with it the offset of the compass that gave it."""
    _turn_world(f, turn_rad)
    f.memory["way_count"], compass = 0, f.memory["aider"][Role.HEADING.value]
    if compass != NO_CHANNEL:
        offset = f.channels[compass]["bias_state"]
        f.x[offset] += turn_rad
        f.process[offset]["walked"] += turn_rad**2


@helper
def set_declination(f: Filter, declination_rad: float, sigma_rad: float) -> None:
    """The model's. The first turns a magnetic heading into a true one."""
    memory = f.memory
    if np.isnan(memory["declination_rad"]):
        if memory["north"] == MAGNETIC:
            _turn_world(f, declination_rad)
            inflate_along(f.covariance, (at.HEADING, at.DECLINATION), (1.0, 1.0), sigma_rad**2)
            memory["north"] = TRUE
        else:
            inflate(f.covariance, at.DECLINATION, 1, sigma_rad**2)
    memory["declination_rad"] = declination_rad


@helper
def _turn_world(f: Filter, jump_rad: float) -> None:
    """For a new idea of where north is. The vehicle has not turned, so neither does odometry."""
    x, memory = f.x, f.memory
    update_odometry(memory)
    if not np.isnan(memory["slot"]):  # until something is published, odometry can face true
        memory["odom_turn_rad"] += jump_rad
    set_attitude(memory, product(of_rotation((0.0, 0.0, jump_rad)), attitude_of(memory)))
    for i in (at.VELOCITY, at.ATTITUDE, at.CURRENT):
        x[i], x[i + 1] = turned(jump_rad, x[i], x[i + 1])
        rotate_pair(f.covariance, i, jump_rad)


@helper
def switch_input(f: Filter, channel: Row) -> None:
    """Its rates and forces drive the filter from now on."""
    memory, sensor = f.memory, f.sensors[channel["sensor"]]
    if not sensor["calibrated"]:
        reset_to_prior(f, channel["first"], at.INPUT_STATES)
    sensor["calibrated"] = 1
    memory["input_channel"], memory["input_states"] = channel["index"], channel["first"]
    memory["input_s"], memory["rate_noise_rad2_s2"], memory["force_noise_m2_s4"] = np.nan, 0.0, 0.0


@helper
def is_barred(channel: Row, time_s: float) -> bool:
    return time_s - channel["barred_s"] < channel["bar_s"]


@helper
def _hears_compass(f: Filter) -> bool:
    compass = f.memory["aider"][Role.HEADING.value]
    return (
        compass != NO_CHANNEL and f.memory["time_s"] - f.channels[compass]["seen_s"] < tuning.VOTE_S
    )


@helper
def spare_input(f: Filter) -> int:
    """The channel of another IMU that could take the lead, or NO_CHANNEL."""
    memory, time_s = f.memory, f.memory["time_s"]
    for index in range(len(f.channels)):
        other = f.channels[index]
        spare = other["role"] == Role.INPUT.value and index != memory["input_channel"]
        if (
            spare
            and not is_barred(other, time_s)
            and time_s - other["seen_s"] < tuning.INPUT_ALIVE_S
        ):
            return index
    return NO_CHANNEL


@helper
def _replace_input(f: Filter) -> None:
    """The other sensors have overruled it. Another takes the lead, if there is one.

    The only one is set aside if new biases do not mend it, and a compass can stand in.
    """
    memory, spare = f.memory, spare_input(f)
    overruled, time_s = f.channels[memory["input_channel"]], memory["time_s"]
    broken = memory["overrulings"] > tuning.MOST_OVERRULINGS and doubts_input(memory)
    if spare == NO_CHANNEL and not (broken and _hears_compass(f)):
        return
    overruled["bar_s"] = np.fmax(2 * overruled["bar_s"], tuning.INPUT_BAR_S)
    overruled["barred_s"], f.sensors[overruled["sensor"]]["calibrated"] = time_s, 0
    drop_input(f)
    reset_to_prior(f, overruled["first"], at.INPUT_STATES)
    if spare == NO_CHANNEL:
        inflate(f.covariance, at.ATTITUDE, 3, tuning.LEVEL_SIGMA_RAD**2)
    else:
        switch_input(f, f.channels[spare])
        memory["overrulings"], memory["overruled_s"] = 0.0, np.nan
        memory["input_s"] = memory["time_s"]


@helper
def yield_own_states(f: Filter, first: int, count: int, missed_squared: float) -> None:
    """For calibrations, whose priors must then be known to have changed."""
    inflate(f.covariance, first, count, missed_squared)
    for state in range(first, first + count):
        f.process[state]["walked"] += missed_squared


@helper
def yield_tilt(f: Filter) -> None:
    missed_rad = f.measurement["innovation"]
    variance = tuning.MILD_INFLATION * (missed_rad[0] ** 2 + missed_rad[1] ** 2)
    inflate(f.covariance, at.ATTITUDE, 2, variance)


@helper
def yield_heading(f: Filter, channel: Row, missed_rad: float, refused_s: float) -> None:
    """The compass or the rates were wrong all that while, and there is no telling which."""
    x, covariance, bias = f.x, f.covariance, channel["bias_state"]
    variance = min(RESET_INFLATION * missed_rad**2, tuning.MOST_HEADING_INFLATION_RAD2)
    if f.memory["drive"] == KINEMATIC:
        _yield_to_turn(f, missed_rad, variance)
        return
    inflate(covariance, at.HEADING, 1, variance)
    if not doubts_input(f.memory):
        doubt_gyro(f, missed_rad)
    speed_m_s = math.hypot(x[at.VELOCITY], x[at.VELOCITY + 1])
    inflate(covariance, at.POSITION, 2, (speed_m_s * refused_s * min(abs(missed_rad), 1.0)) ** 2)
    yield_own_states(f, f.memory["input_states"] + at.RATE_BIAS, 3, (missed_rad / refused_s) ** 2)
    yield_own_states(f, bias, 1, min((missed_rad / 2) ** 2, f.process[bias]["prior"]))
    _replace_input(f)


@helper
def doubt_gyro(f: Filter, turned_rad: float) -> None:
    """The heading will follow the compass, and the claim cover where the gyro would have led."""
    memory = f.memory
    memory["doubted_turn_rad"] -= turned_rad
    memory["gyro_was_doubted"] = 1
    if np.isnan(memory["trusted_bias_rad_s"]):
        memory["trusted_bias_rad_s"] = f.x[memory["input_states"] + at.RATE_BIAS + 2]


@helper
def _yield_to_turn(f: Filter, missed_rad: float, variance: float) -> None:
    """With no rates, a surprise is a turn that began since the last heading, and a skid with it."""
    x, memory, (least_s, most_s) = f.x, f.memory, tuning.UNSEEN_TURN_S
    gap_s = np.fmin(
        np.fmax(memory["time_s"] - memory["aided_s"][Role.HEADING.value], least_s), most_s
    )
    # A rate that walks at random and makes a turn a in a time t ends at 3a/2t, on a mean of 3a/8.
    states = (at.HEADING, at.RATE + 2, at.POSITION, at.POSITION + 1)
    way = (1.0, 1.5 / gap_s, -0.375 * gap_s * x[at.VELOCITY + 1], 0.375 * gap_s * x[at.VELOCITY])
    inflate_along(f.covariance, states, way, variance)
    inflate(f.covariance, at.RATE + 2, 1, (missed_rad / gap_s) ** 2)
    skid_m_s = math.hypot(x[at.VELOCITY], x[at.VELOCITY + 1]) * missed_rad
    inflate(f.covariance, at.VELOCITY, 2, skid_m_s**2)
    inflate(f.covariance, at.POSITION, 2, (skid_m_s * gap_s / 2) ** 2)


@helper
def yield_current(f: Filter, missed_m2_s2: float) -> None:
    inflate(f.covariance, at.CURRENT, 2, tuning.TWO_SIGMAS * missed_m2_s2)


@helper
def yield_velocity(f: Filter, missed_m2_s2: float, refused_s: float) -> None:
    covariance, memory = f.covariance, f.memory
    variance = tuning.MILD_INFLATION * missed_m2_s2
    # An integrated force's error builds up with the square of time, and has moved the position.
    acted_s = refused_s / 3 if memory["drive"] == INERTIAL else 0.0
    for i in range(2):
        inflate_along(covariance, (at.VELOCITY + i, at.POSITION + i), (1.0, acted_s), variance)
    inflate(covariance, at.VELOCITY + 2, 1, variance)
    inflate(covariance, at.POSITION, 2, missed_m2_s2 * refused_s**2)
    if memory["drive"] != INERTIAL:
        return
    since_s = np.fmin(memory["time_s"] - memory["overruled_s"], 1e6)
    memory["overrulings"] = 1 + memory["overrulings"] * math.exp(
        -since_s / tuning.OVERRULING_MEMORY_S
    )
    memory["overruled_s"] = memory["time_s"]
    # By the bias of force, the tilt, or the drift of tilt, that would explain it.
    _yield_force(f, missed_m2_s2 / refused_s**2)
    sink_m_s = rotate(attitude_of(memory), three(f.measurement["innovation"], 0))[2]
    level_m2_s2 = max(missed_m2_s2 - sink_m_s**2, 0.0)
    tilt_variance = tuning.TWO_SIGMAS * level_m2_s2 / (memory["gravity_m_s2"] * refused_s) ** 2
    tilt_variance = min(tilt_variance, tuning.MOST_TILT_INFLATION_RAD2)
    bias, compass = memory["input_states"] + at.RATE_BIAS, memory["aider"][Role.HEADING.value]
    inflate(covariance, at.ATTITUDE, 2, tilt_variance)
    yield_own_states(f, bias, 2, tilt_variance / refused_s**2)
    if compass != NO_CHANNEL and f.channels[compass]["refusals"] > 1:  # it disagrees too
        inflate(covariance, at.HEADING, 1, tuning.TWO_SIGMAS * tilt_variance)
        yield_own_states(f, bias + 2, 1, tilt_variance / refused_s**2)
    _replace_input(f)


@helper
def _yield_force(f: Filter, missed_m2_s4: float) -> None:
    bias = f.memory["input_states"] + at.FORCE_BIAS
    yield_own_states(f, bias, 3, tuning.TWO_SIGMAS * missed_m2_s4)


@helper
def yield_to_bottom(f: Filter, first: int, for_s: float) -> None:
    """What these states took for the bottom's motion all that while was the vehicle's own."""
    for i in range(3):
        f.x[at.VELOCITY + i] += f.x[first + i]
        shear(f.covariance, at.VELOCITY + i, first + i, 1.0)
    way_m = (for_s * f.x[first], for_s * f.x[first + 1])
    inflate_along(f.covariance, (at.POSITION, at.POSITION + 1), way_m, tuning.DISPUTE_DOUBT)


@helper
def yield_depth(f: Filter) -> None:
    missed_m = f.measurement["innovation"][0]
    inflate(f.covariance, at.DEPTH, 1, RESET_INFLATION * missed_m**2)
    inflate(f.covariance, at.VELOCITY + 2, 1, (missed_m / tuning.DEPTH_PATIENCE_S) ** 2)
    if f.memory["drive"] == INERTIAL and aiding_of(f.memory) == Aiding.NONE.value:
        _yield_force(f, (missed_m / tuning.DEPTH_PATIENCE_S**2) ** 2)


@helper
def yield_position(f: Filter, missed_m: float) -> None:
    inflate(f.covariance, at.POSITION, 2, tuning.TWO_SIGMAS * missed_m**2)


@helper
def yield_calibration(f: Filter, missed_m: float, by_fixes: bool) -> None:
    """The calibration lost the position, unless that is known to have been done `by_fixes`."""
    covariance, memory = f.covariance, f.memory
    error = 0.0 if by_fixes else course_error_rad(memory, missed_m)
    if not aided_within(memory, Role.BOTTOM_VELOCITY.value, RECOVERY_S):
        unfixed_s = max(memory["time_s"] - memory["fix_s"], 1.0)
        drift_m_s = min(missed_m / unfixed_s, tuning.MOST_DRIFT_M_S)
        inflate(covariance, at.VELOCITY, 2, drift_m_s**2)
        inflate(covariance, at.CURRENT, 2, max(drift_m_s, f.settings["current_sigma_m_s"]) ** 2)
        memory["coasting"] = 0
    _yield_course_and_scale(f, error)


def loosen_reckoning(f: Filter, missed_m: float, way_m: float, for_s: float) -> None:
    """Before a stretch in which, as hindsight knows, dead reckoning strays by this much."""
    error = missed_m / max(way_m, 1e-9)
    explained = error < tuning.MOST_COURSE_ERROR_RAD
    _yield_course_and_scale(f, error * explained)
    share = tuning.STRAY_SHARE if explained else 1.0
    f.memory["stray_m2_s"] = share * missed_m**2 / max(for_s, tuning.LONGEST_STEP_S)


@helper
def _yield_course_and_scale(f: Filter, error: float) -> None:
    """As if they had been this doubtful all along: no gyro or accelerometer can then deny it."""
    x, memory = f.x, f.memory
    compass, offset = memory["aider"][Role.HEADING.value], at.DECLINATION
    if compass != NO_CHANNEL:
        offset = f.channels[compass]["bias_state"]
    inflate_along(f.covariance, (at.HEADING, offset), (1.0, 1.0), error**2)
    f.process[offset]["walked"] += error**2
    leads = True
    for role in range(Role.BOTTOM_VELOCITY.value, Role.MODELLED_SPEED.value + 1):
        if aided_within(memory, role, VELOCITY_TIMEOUT_S) and leads:
            scale, leads = f.channels[memory["aider"][role]]["bias_state"], False
            wet, gain = 1.0 * (role != Role.BOTTOM_VELOCITY.value), max(1 + x[scale], 0.1)
            sign = (1.0 if role == Role.MODELLED_SPEED.value else -1.0) / gain
            north = sign * (x[at.VELOCITY] - wet * x[at.CURRENT])
            east = sign * (x[at.VELOCITY + 1] - wet * x[at.CURRENT + 1])
            states, variance = (scale, at.VELOCITY, at.VELOCITY + 1), (gain * error) ** 2
            inflate_along(f.covariance, states, (1.0, north, east), variance)
            f.process[scale]["walked"] += variance
