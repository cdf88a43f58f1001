"""The asynchronous loop: predict to each sample, apply it, and give a row when one is due."""

from functools import partial

import numpy as np

from auv_nav.core.assumptions import (
    VELOCITY_TIMEOUT_S,
)
from auv_nav.core.samples import NO_SENSOR, Aiding, Array, Block, Row
from auv_nav.core.stage import ends_stamp
from auv_nav.core.verdicts import Quantity, Reason, append
from auv_nav.earth.frames import put, wrap
from auv_nav.estimators import smoothing
from auv_nav.estimators.fixes import move_anchor
from auv_nav.estimators.planar import model, parts
from auv_nav.estimators.planar.current import current_m_s
from auv_nav.estimators.planar.fixes import fuse_fix
from auv_nav.estimators.planar.heading import compass_starts_afresh, fuse_compass, fuse_rate
from auv_nav.estimators.planar.prediction import predict
from auv_nav.estimators.planar.speed import fuse_current, fuse_ground, fuse_water, has_lock
from auv_nav.estimators.planar.state import CompassUse, Filter, Settings
from auv_nav.estimators.rows import row_is_due, write_place
from auv_nav.estimators.smoothing import epoch_is_due
from auv_nav.numerics.compiled import helper, kernel

INPUTS = (
    "arbitrated/attitude",
    "arbitrated/heading",
    "arbitrated/motion",
    "arbitrated/depth",
    "arbitrated/position",
)
_ATTITUDE, _HEADING, _MOTION, _DEPTH, _POSITION = range(5)
_UNSEEN_SINK_M_S = 0.3  # 1 sigma, since the last depth
_UNSEEN_TILT_RAD_S = 0.02  # likewise, since the last attitude


@partial(kernel, allocates=True)
def run(
    f: Filter,
    settings: Settings,
    sensor_sigma: Array,
    events: Block,
    inputs: tuple[Block, ...],
    track: Block,
    verdicts: Block,
) -> tuple[int, int, int]:
    """`sensor_sigma` is each IMU's scale error and each DVL's alignment error.

    Returns the counts of events taken, rows and verdicts. When smoothing, it stops at each epoch.
    """
    attitude, heading, motion, depth, position = inputs
    memory, rows, judged = f.memory[0], 0, 0
    for i in range(len(events)):
        time_s, stream, row = events[i]["time_s"], events[i]["stream"], events[i]["row"]
        if np.isnan(memory["start_s"]):
            memory["start_s"] = memory["time_s"] = time_s
        predict(f, settings, time_s)
        verdict = verdicts[judged]
        sensor, quantity, reason = NO_SENSOR, Quantity.SAMPLE.value, Reason.USED.value
        if stream == _ATTITUDE:
            f.attitude[0] = attitude[row]
            sensor, quantity = attitude[row]["sensor"], Quantity.RATE.value
            if sensor != NO_SENSOR:
                reason = fuse_rate(f, settings, attitude[row], sensor_sigma[sensor], verdict)
        elif stream == _HEADING:
            if _wants_compass(memory, settings, heading[row]):
                sensor, quantity = heading[row]["sensor"], Quantity.HEADING.value
                reason = fuse_compass(f, settings, heading[row], verdict)
        elif stream == _MOTION:
            sensor = motion[row]["sensor"]
            quantity, reason = _fuse_motion(f, settings, motion[row], sensor_sigma[sensor], verdict)
        elif stream == _DEPTH:
            f.depth[0] = depth[row]
            sensor, quantity = depth[row]["sensor"], Quantity.DEPTH.value
        else:
            sensor, quantity = position[row]["sensor"], Quantity.POSITION.value
            reason = fuse_fix(f, settings, position[row], verdict)
            if len(f.largest) and reason in (Reason.USED.value, Reason.RESET.value):
                parts.begin_at_fix(f)
        if sensor != NO_SENSOR:
            judged = append(verdicts, judged, time_s, sensor, quantity, reason)
        if ends_stamp(events, i) and _row_is_due(f, settings):
            write_row(f, settings, track[rows])
            if len(f.largest):
                parts.note_row(f, track[rows])
            rows += 1
            if settings.smoothing and epoch_is_due(memory["time_s"], memory["epoch_s"]):
                return i + 1, rows, judged
    return len(events), rows, judged


@helper
def _wants_compass(memory: Row, settings: Settings, compass: Row) -> bool:
    if settings.compass_use == CompassUse.START.value:
        return compass_starts_afresh(memory, compass)
    return settings.compass_use == CompassUse.ALWAYS.value


@helper
def _fuse_motion(
    f: Filter, settings: Settings, motion: Row, alignment_sigma_rad: float, verdict: Row
) -> tuple[int, int]:
    memory = f.memory[0]
    has_ground = not np.isnan(motion["ground_sigma_m_s"])
    quantity, reason = Quantity.WATER_VELOCITY.value, Reason.USED.value
    if has_ground or not has_lock(memory):
        memory["speed_sensor"], memory["speed_scale_sigma"] = (
            motion["sensor"],
            motion["scale_sigma"],
        )
        memory["speed_alignment_sigma_rad"] = alignment_sigma_rad
        if not has_ground:
            return quantity, fuse_water(f, settings, motion, verdict)
        quantity, reason = Quantity.GROUND_VELOCITY.value, fuse_ground(f, settings, motion, verdict)
    if settings.use_current and not np.isnan(motion["water_sigma_m_s"]):
        fuse_current(f, settings, motion)
    return quantity, reason


@helper
def _row_is_due(f: Filter, settings: Settings) -> bool:
    lacks_sensor = np.isnan(f.depth[0]["depth_m"]) or not f.memory[0]["north_known"]
    return not np.isnan(f.attitude[0]["time_s"]) and row_is_due(
        f.memory[0], settings.rate_hz, settings.wait_for_fix_s, lacks_sensor
    )


@helper
def write_row(f: Filter, settings: Settings, out: Row) -> None:
    move_anchor(f.memory[0], f.x, f.depth[0]["depth_m"])
    x, covariance = f.x, f.covariance
    memory, attitude, depth = f.memory[0], f.attitude[0], f.depth[0]
    out["time_s"] = memory["time_s"]
    out["north_m"], out["east_m"] = x[model.NORTH], x[model.EAST]
    if not np.isnan(memory["lat_rad"]):
        write_place(memory, memory["lat_rad"], memory["lon_rad"], out)
    for i in range(2):
        out["odom_ne_m"][i] = memory["odom_m"][i]
        for j in range(2):
            out["covariance_ne_m2"][i, j] = covariance[i, j]
    out["depth_m"] = depth["depth_m"]
    unseen_m = _UNSEEN_SINK_M_S * max(memory["time_s"] - depth["time_s"], 0.0)
    out["depth_sigma_m"] = np.hypot(depth["sigma_m"], unseen_m)

    out["roll_rad"], out["pitch_rad"] = attitude["roll_rad"], attitude["pitch_rad"]
    stale_s = max(memory["time_s"] - attitude["time_s"] - 1.0, 0.0)
    out["tilt_sigma_rad"] = min(attitude["tilt_sigma_rad"] + _UNSEEN_TILT_RAD_S * stale_s, 1.0)
    out["heading_rad"] = x[model.HEADING]
    out["odom_heading_rad"] = wrap(x[model.HEADING] - memory["odom_turn_rad"])
    heading_variance = covariance[model.HEADING, model.HEADING] if memory["north_known"] else np.inf
    out["heading_sigma_rad"] = np.sqrt(min(heading_variance, np.pi**2 / 3))
    put(out["rate_frd_rad_s"], attitude["rate_frd_rad_s"])
    out["rate_sigma_rad_s"] = np.hypot(
        attitude["rate_noise_rad_s"], attitude["rate_bias_sigma_rad_s"]
    )
    if not np.isnan(memory["compass_s"]):
        out["compass_bias_rad"] = x[model.BIAS]
        out["compass_bias_sigma_rad"] = np.sqrt(covariance[model.BIAS, model.BIAS])

    forward_m_s, starboard_m_s = model.ground_velocity_m_s(x, f.sigmas[0])
    put(out["velocity_level_m_s"], (forward_m_s, starboard_m_s, memory["sink_m_s"]))
    out["velocity_sigma_m_s"] = np.sqrt(
        covariance[model.FORWARD, model.FORWARD]
        + (memory["speed_scale_sigma"] * np.hypot(x[model.FORWARD], x[model.STARBOARD])) ** 2
        + f.sigmas[0]["current_m_s"] ** 2
    )
    if memory["current_count"] > 0:
        measured_m_s = current_m_s(memory, settings)
        for i in range(2):
            carried_m_s = f.sigmas[0]["current_m_s"] * x[model.CURRENT + i]
            out["current_ne_m_s"][i] = measured_m_s[i] + carried_m_s
    aided = memory["time_s"] - memory["velocity_s"] < VELOCITY_TIMEOUT_S
    out["aiding"] = memory["aiding"] if aided else Aiding.NONE.value
    out["distance_m"], out["fix_age_s"] = memory["distance_m"], memory["time_s"] - memory["fix_s"]


def row_jacobian(f: Filter) -> Array:
    """Of what the smoother corrects in a row, by the errors."""
    jacobian, sigmas = np.zeros((smoothing.OUTPUTS, model.SIZE)), f.sigmas[0]
    jacobian[smoothing.HEADING, model.HEADING] = jacobian[smoothing.COMPASS_BIAS, model.BIAS] = 1.0
    for axis in range(2):
        jacobian[smoothing.NORTH + axis, model.NORTH + axis] = 1.0
        jacobian[smoothing.CURRENT + axis, model.CURRENT + axis] = sigmas["current_m_s"]
    jacobian[smoothing.VELOCITY : smoothing.VELOCITY + 2] = model.ground_velocity_jacobian(
        f.x, sigmas
    )
    return jacobian
