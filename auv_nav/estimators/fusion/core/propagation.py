"""Between measurements: the estimate moves with each sample, the covariance at 4 Hz or more."""

import math

import numpy as np

from auv_nav.core.assumptions import (
    LARGEST_SIGMA_M,
    LONGEST_BRIDGE_S,
    MAX_SPEED_SIGMA_M_S,
    SKID_S,
    UNKNOWN_SPEED_SIGMA_M_S,
    VELOCITY_TIMEOUT_S,
)
from auv_nav.core.samples import Array, Row
from auv_nav.earth.frames import cross, dot, scaled
from auv_nav.earth.geodesy import EARTH_RATE_RAD_S
from auv_nav.estimators.causes import Cause
from auv_nav.estimators.fixes import move_anchor
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.mechanisation import (
    body_rate,
    step,
    step_by_input,
    update_odometry,
    update_site,
)
from auv_nav.estimators.fusion.core.parts import scatter
from auv_nav.estimators.fusion.core.recent import record_way
from auv_nav.estimators.fusion.core.state import (
    INERTIAL,
    KINEMATIC,
    UNKNOWN,
    Filter,
    Role,
    aided_within,
    axis,
    has_lost_heading,
    rides_current,
    three,
)
from auv_nav.estimators.fusion.core.transition import fill_transition, pending_turn_rad
from auv_nav.numerics.compiled import helper
from auv_nav.numerics.covariance import inflate, inflate_along, rescale, reset
from auv_nav.numerics.products import propagate_first


@helper
def predict(f: Filter, time_s: float) -> bool:
    """A step towards a time that no input has reached. True if more are needed.

    The caller propagates the covariance after each.
    """
    x, memory = f.x, f.memory
    gap_s = time_s - memory["time_s"]
    if memory["drive"] != KINEMATIC:
        if time_s - memory["input_s"] > input_timeout_s(memory):
            if memory["pending_s"] == 0.0:
                drop_input(f)
            return True
        if gap_s > 0:  # the last sample is held; the next one makes up for that
            rate, force = three(memory["input_rate_rad_s"], 0), three(memory["input_force_m_s2"], 0)
            step_by_input(x, memory, scaled(rate, gap_s), scaled(force, gap_s), gap_s)
    elif gap_s > 0:
        if gap_s > LONGEST_BRIDGE_S:
            unseen_m = min((gap_s - LONGEST_BRIDGE_S) * UNKNOWN_SPEED_SIGMA_M_S, LARGEST_SIGMA_M)
            scatter(f, Cause.NO_VELOCITY.value, unseen_m**2)
            inflate(f.covariance, at.DEPTH, 1, unseen_m**2)
            memory["time_s"], gap_s = time_s - LONGEST_BRIDGE_S, LONGEST_BRIDGE_S
        dt_s = gap_s / math.ceil(gap_s / tuning.LONGEST_STEP_S)
        step(x, memory, scaled(three(x, at.RATE), dt_s), (0.0, 0.0, 0.0), dt_s)
        if dt_s < gap_s:
            return True
    if gap_s > 0:
        memory["time_s"] = time_s
    return False


@helper
def input_timeout_s(memory: Row) -> float:
    least_s, most_s = tuning.INPUT_TIMEOUT_S
    return min(max(tuning.INPUT_TIMEOUT_STEPS * memory["input_step_s"], least_s), most_s)


@helper
def drop_input(f: Filter) -> None:
    """The last motion goes on."""
    rate_rad_s = body_rate(f.x, f.memory)
    for i in range(3):
        f.x[at.RATE + i] = rate_rad_s[i]
        reset(f.covariance, at.RATE + i, f.settings["turn_walk_rad2_s3"])
    f.memory["drive"], f.memory["coasting"] = KINEMATIC, 0


@helper
def propagate_covariance(f: Filter) -> None:
    """P = F P F' + Q. It brings all else that changes slowly up to the present too."""
    x, memory = f.x, f.memory
    if memory["pending_s"] == 0.0:
        return
    fill_transition(x, memory, f.transition)
    _add_motion_noise(f)  # half before and half after, so that it reaches the position
    propagate_first(f.covariance, f.transition, f.product)
    _add_motion_noise(f)
    for state in range(at.RATE, at.DYNAMIC):
        x[state] *= f.transition[state, state]
    _propagate_slow_states(f)
    _add_world_noise(f)

    update_odometry(memory)
    record_way(memory)
    _follow_doubted_turn(x, memory)
    if not aided_within(memory, Role.BOTTOM_VELOCITY.value, VELOCITY_TIMEOUT_S):
        memory["unlocked_s"] += memory["pending_s"]
    for i in range(3):
        for j in range(3):
            memory["pending_axes"][i, j] = memory["pending_turns"][i, j] = 0.0
    memory["pending_attitude_variance"] = memory["pending_velocity_variance"] = 0.0
    memory["pending_s"] = 0.0
    move_anchor(memory, x, x[at.DEPTH])
    if not np.isnan(memory["lat_rad"]):
        memory["site_lat_rad"] = memory["lat_rad"]
    update_site(x, memory)


@helper
def _follow_doubted_turn(x: Array, memory: Row) -> None:
    if memory["drive"] != KINEMATIC and not np.isnan(memory["trusted_bias_rad_s"]):
        drift_rad_s = x[memory["input_states"] + at.RATE_BIAS + 2] - memory["trusted_bias_rad_s"]
        turn_rad = (
            memory["doubted_turn_rad"] + tuning.DRIFT_DOUBT * drift_rad_s * memory["pending_s"]
        )
        memory["doubted_turn_rad"] = min(
            max(turn_rad, -tuning.MOST_DOUBTED_TURN_RAD), tuning.MOST_DOUBTED_TURN_RAD
        )
    swing_s = memory["doubted_turn_rad"] * memory["pending_s"]
    memory["doubted_way_m"][0] -= swing_s * x[at.VELOCITY + 1]
    memory["doubted_way_m"][1] += swing_s * x[at.VELOCITY]


@helper
def _add_motion_noise(f: Filter) -> None:
    """Half of what the pending time brings."""
    covariance, memory, settings = f.covariance, f.memory, f.settings
    dt_s, velocity = memory["pending_s"] / 2, three(f.x, at.VELOCITY)
    attitude_variance = memory["pending_attitude_variance"] / 2
    if memory["drive"] == KINEMATIC:
        rocking = max(settings["turn_walk_rad2_s3"], tuning.ROCKING_RAD2_S3)
        turning = settings["turn_walk_rad2_s3"] * memory["liveliness"][at.TURN]
        inflate(covariance, at.RATE, 2, rocking * dt_s)
        inflate(covariance, at.RATE + 2, 1, turning * dt_s)
    elif np.isnan(memory["site_lat_rad"]) or memory["north"] == UNKNOWN:
        attitude_variance += EARTH_RATE_RAD_S**2 * tuning.UNKNOWN_EARTH_RATE_S * dt_s
    if memory["drive"] == INERTIAL:
        inflate(covariance, at.VELOCITY, 3, memory["pending_velocity_variance"] / 2)
        for i in range(3):  # the velocity does not turn with phi, so dv changes by v x phi
            swept = cross(velocity, axis(i))
            states = (at.ATTITUDE + i, at.VELOCITY, at.VELOCITY + 1, at.VELOCITY + 2)
            direction = (1.0, swept[0], swept[1], swept[2])
            inflate_along(covariance, states, direction, attitude_variance)
    else:
        inflate(covariance, at.ATTITUDE, 3, attitude_variance)
    turn_rad_s = pending_turn_rad(memory)[2] / max(memory["pending_s"], 1e-9)
    swerve_m2_s4 = turn_rad_s**2 * dot(velocity, velocity)
    walk_m2_s3 = (
        settings["speed_walk_m2_s3"] * memory["liveliness"][at.SPEED] + SKID_S * swerve_m2_s4
    )
    if memory["drive"] == KINEMATIC:
        unseen_m2_s = tuning.UNSEEN_WAY_S * dot(velocity, velocity)
        unseen_m2_s += tuning.UNSEEN_SWERVE_S3 * swerve_m2_s4
        sparse = min(memory["heading_period_s"] / tuning.SPARSE_PERIOD_S, 1.0)
        inflate(covariance, at.POSITION, 2, sparse * unseen_m2_s * dt_s)
    free = at.COAST if memory["drive"] == INERTIAL else at.VELOCITY
    for state in range(free, free + 3):
        if covariance[state, state] < MAX_SPEED_SIGMA_M_S**2:
            inflate(covariance, state, 1, walk_m2_s3 * dt_s)


@helper
def _propagate_slow_states(f: Filter) -> None:
    """Each is a random walk or a first-order Gauss-Markov process."""
    dt_s = f.memory["pending_s"]
    for state in range(at.DYNAMIC, len(f.x)):
        process = f.process[state]
        variance = process["walk"] * dt_s
        process["walked"] += variance
        if process["correlation_s"] < np.inf:
            decay = math.exp(-dt_s / process["correlation_s"])
            f.x[state] *= decay
            rescale(f.covariance, state, decay)
            variance += process["prior"] * (1.0 - decay**2)
        inflate(f.covariance, state, 1, variance)


@helper
def _add_world_noise(f: Filter) -> None:
    x, covariance, memory, settings = f.x, f.covariance, f.memory, f.settings
    dt_s, speed_m_s = memory["pending_s"], math.hypot(x[at.VELOCITY], x[at.VELOCITY + 1])
    waves = math.exp(-max(x[at.DEPTH], 0.0) / tuning.WAVE_DECAY_M * 2)
    depth_walk_m2_s = tuning.HEAVE_M2_S * waves + tuning.TIDE_M2_S
    if memory["drive"] != INERTIAL:
        # The error of a measured tilt lasts. Taken as noise, it would teach a velocity's scale.
        depth_walk_m2_s += 2 * tuning.TILT_ERROR_S * (memory["tilt_floor_rad"] * speed_m_s) ** 2
    inflate(covariance, at.DEPTH, 1, depth_walk_m2_s * dt_s)
    if np.isnan(memory["site_lat_rad"]):
        inflate(covariance, at.VELOCITY + 2, 1, tuning.UNKNOWN_GRAVITY_M2_S3 * dt_s)

    stray_m2_s = memory["stray_m2_s"] + eddies_m2_s(f) * memory["rides_current"]
    scatter(f, Cause.CURRENT.value, stray_m2_s * dt_s)
    walk_m2_s3 = current_walk_m2_s3(f) + tuning.CURRENT_SHEAR_M_S2 * abs(x[at.VELOCITY + 2])
    most_m2_s2 = tuning.MOST_CURRENT_VARIANCE * settings["current_sigma_m_s"] ** 2
    rides = 1.0 * rides_current(memory)
    for i in range(2):
        if covariance[at.CURRENT + i, at.CURRENT + i] < most_m2_s2:
            states = (at.CURRENT + i, at.VELOCITY + i)
            inflate_along(covariance, states, (1.0, rides), walk_m2_s3 * dt_s)

    unaligned = memory["north"] == UNKNOWN and not np.isnan(memory["lat_rad"])
    if unaligned or has_lost_heading(f):
        lost_m = memory["lost_m"]  # it may have gone any way
        memory["lost_m"] += speed_m_s * dt_s
        scatter(f, Cause.HEADING.value, memory["lost_m"] ** 2 - lost_m**2)


@helper
def current_walk_m2_s3(f: Filter) -> float:
    """As it has been learnt. However steady a current has been, a tide may turn it."""
    stated_m2_s3 = f.settings["current_walk_m2_s3"]
    speed_m2_s2 = f.x[at.CURRENT] ** 2 + f.x[at.CURRENT + 1] ** 2
    least_m2_s3 = min(tuning.TIDE_PER_S * speed_m2_s2, stated_m2_s3)
    return max(stated_m2_s3 * f.memory["steadiness"], least_m2_s3) * f.memory["current_change"]


@helper
def eddies_m2_s(f: Filter) -> float:
    """Eddies scatter a vehicle that goes by the water, and are over too soon to be a current.

    Beside a bottom track they would have shown, as a current that changes faster than stated.
    """
    memory = f.memory
    unseen = memory["current_change"] / (1 + memory["current_seen_s"] / tuning.EDDY_S)
    share = min(math.sqrt(memory["steadiness"]), unseen, 1.0)
    return tuning.EDDY_M * f.settings["current_sigma_m_s"] * share
