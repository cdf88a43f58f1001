"""Between measurements: the state moves on and its errors grow."""

import math

import numpy as np

from auv_nav.conditioning.attitude_arbiter import GYRO_TIMEOUT_S
from auv_nav.core.assumptions import (
    GYRO_BIAS_CORRELATION_S,
    LARGEST_SIGMA_M,
    LONGEST_BRIDGE_S,
    LOST_HEADING_RAD,
    MAX_SPEED_SIGMA_M_S,
    SKID_S,
    TURN_MEMORY_S,
    UNKNOWN_SPEED_SIGMA_M_S,
)
from auv_nav.core.samples import Aiding, Row
from auv_nav.earth.frames import turned, wrap
from auv_nav.estimators.fixes import move_anchor
from auv_nav.estimators.planar import parts
from auv_nav.estimators.planar.current import current_sigma_m_s
from auv_nav.estimators.planar.model import (
    BIAS,
    CURRENT,
    EAST,
    FIX_WANDER,
    FORWARD,
    GYRO_BIAS,
    HEADING,
    NORTH,
    RATE,
    STARBOARD,
    move,
)
from auv_nav.estimators.planar.state import HISTORY_STEP_S, Filter, Settings
from auv_nav.numerics.compiled import helper
from auv_nav.numerics.covariance import inflate
from auv_nav.numerics.kalman import propagate

_LONGEST_STEP_S = 0.5  # in which the heading changes little


@helper
def has_gyro(memory: Row) -> bool:
    return memory["time_s"] - memory["gyro_s"] < GYRO_TIMEOUT_S


@helper
def predict(f: Filter, settings: Settings, time_s: float) -> None:
    memory = f.memory[0]
    gap_s = time_s - memory["time_s"]
    if gap_s > 0:
        bridged_s = min(gap_s, LONGEST_BRIDGE_S)
        steps = math.ceil(bridged_s / _LONGEST_STEP_S)
        for _ in range(steps):
            _step(f, settings, bridged_s / steps)
        unseen_m = min((gap_s - bridged_s) * UNKNOWN_SPEED_SIGMA_M_S, LARGEST_SIGMA_M)
        inflate(f.covariance, NORTH, 2, unseen_m**2)
        memory["time_s"] = time_s


@helper
def reckoned_since(f: Filter, then_s: float) -> tuple[float, float]:
    """North and east travelled since a time in the recent past."""
    memory = f.memory[0]
    later_s, later_n, later_e = memory["time_s"], memory["reckoned_m"][0], memory["reckoned_m"][1]
    for back in range(min(memory["history_count"], len(f.history))):
        if later_s <= then_s:
            break
        past = f.history[(memory["history_count"] - 1 - back) % len(f.history)]
        part = min(1.0, (later_s - then_s) / max(later_s - past[0], 1e-9))
        later_n += part * (past[1] - later_n)
        later_e += part * (past[2] - later_e)
        later_s = past[0]
    return memory["reckoned_m"][0] - later_n, memory["reckoned_m"][1] - later_e


@helper
def _step(f: Filter, settings: Settings, dt_s: float) -> None:
    x, covariance, memory, sigmas = f.x, f.covariance, f.memory[0], f.sigmas[0]
    memory["time_s"] += dt_s
    gyro = has_gyro(memory)
    if not gyro:
        sigmas["gyro_bias_rad_s"] = sigmas["gyro_scale"] = 0.0
    on_water = memory["aiding"] == Aiding.WATER.value
    sigmas["current_m_s"] = current_sigma_m_s(memory, settings) if on_water else 0.0
    # A heading error that is no small angle costs distance as well as direction.
    heading_variance = min(covariance[HEADING, HEADING], 2.0)
    lost = heading_variance / 2 if heading_variance > LOST_HEADING_RAD**2 else 0.0
    sigmas["speed_scale"] = max(memory["speed_scale_sigma"], lost)
    sigmas["speed_alignment_rad"] = memory["speed_alignment_sigma_rad"]
    if not memory["north_known"] and not np.isnan(memory["lat_rad"]):
        sigmas["speed_scale"] = sigmas["speed_alignment_rad"] = 1.0

    north_m, east_m = x[NORTH], x[EAST]
    move(x, sigmas, dt_s, 1.0 if gyro else np.exp(-dt_s / TURN_MEMORY_S), f.transition)
    x[HEADING] = wrap(x[HEADING])
    _note_step(f, x[NORTH] - north_m, x[EAST] - east_m)

    f.transition[GYRO_BIAS, GYRO_BIAS] = np.exp(-dt_s / GYRO_BIAS_CORRELATION_S)
    for axis in range(2):
        f.transition[FIX_WANDER + axis, FIX_WANDER + axis] = np.exp(
            -dt_s / settings.fix_correlation_s
        )
        f.transition[CURRENT + axis, CURRENT + axis] = np.exp(-dt_s / settings.current_decay_s)
    # Half the noise before the step and half after lets it reach position and heading.
    _add_walks(f, settings, gyro, dt_s / 2)
    if len(f.largest):
        parts.add_step(f)
    propagate(covariance, f.transition)
    _add_walks(f, settings, gyro, dt_s / 2)
    for index in (GYRO_BIAS, FIX_WANDER, FIX_WANDER + 1, CURRENT, CURRENT + 1):
        x[index] *= f.transition[index, index]
        inflate(covariance, index, 1, 1.0 - f.transition[index, index] ** 2)


@helper
def _add_walks(f: Filter, settings: Settings, gyro: bool, dt_s: float) -> None:
    covariance = f.covariance
    turning_m_s2 = f.x[RATE] * np.hypot(f.x[FORWARD], f.x[STARBOARD])
    speed_walk_m2_s3 = settings.speed_walk_m2_s3 + SKID_S * turning_m_s2**2
    for speed in (FORWARD, STARBOARD):
        if covariance[speed, speed] < MAX_SPEED_SIGMA_M_S**2:
            inflate(covariance, speed, 1, speed_walk_m2_s3 * dt_s)
    inflate(covariance, BIAS, 1, settings.bias_walk_rad2_s * dt_s)
    if not gyro:  # with one, each of its samples brings the rate's noise along
        inflate(covariance, RATE, 1, settings.turn_walk_rad2_s3 * dt_s)


@helper
def _note_step(f: Filter, north_m: float, east_m: float) -> None:
    memory = f.memory[0]
    memory["reckoned_m"][0] += north_m
    memory["reckoned_m"][1] += east_m
    memory["distance_m"] += np.hypot(north_m, east_m)
    odom_north_m, odom_east_m = turned(-memory["odom_turn_rad"], north_m, east_m)
    memory["odom_m"][0] += odom_north_m
    memory["odom_m"][1] += odom_east_m
    count = memory["history_count"]
    if (
        count == 0
        or memory["time_s"] - f.history[(count - 1) % len(f.history), 0] >= HISTORY_STEP_S
    ):
        past = f.history[count % len(f.history)]
        past[0] = memory["time_s"]
        past[1] = memory["reckoned_m"][0]
        past[2] = memory["reckoned_m"][1]
        memory["history_count"] += 1
        move_anchor(memory, f.x, f.depth[0]["depth_m"])
