"""A filter that knows only what the vehicle file says."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from auv_nav.core.assumptions import FIRST_RATE_SIGMA_RAD_S, UNKNOWN_SPEED_SIGMA_M_S
from auv_nav.core.samples import Array, Block, Row, blank, record
from auv_nav.core.units import HOUR_S
from auv_nav.earth.geodesy import UNKNOWN_LAT_RAD, normal_gravity_m_s2
from auv_nav.estimators.causes import PARTS, Cause, no_claim_yet
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.aiding import SOURCES
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.state import NO_CHANNEL, TRUE, Filter
from auv_nav.estimators.fusion.layout import Layout
from auv_nav.estimators.fusion.source import Noise
from auv_nav.estimators.rows import origin_of
from auv_nav.numerics.covariance import reset
from auv_nav.vehicle.model import Sensor, Vehicle

_ZERO = (
    "first_heading_rad", "earth_rate_rad_s", "curvature_per_m", "reckoned_m", "odom_reckoned_m",
    "distance_m", "lost_m", "odom_m", "odom_turn_rad", "input_rate_rad_s", "input_force_m_s2",
    "rate_noise_rad2_s2", "force_noise_m2_s4", "pending_s", "pending_axes", "pending_turns",
    "pending_attitude_variance", "pending_velocity_variance", "tilt_floor_rad", "swept_m_s",
    "swept_rad", "liveliness_s", "liveliness_sum_s", "noise_drift_m2_s", "steadiness_windows",
    "unlocked_s", "fix_unlocked_s", "fix_held_s", "doubt_m", "stray_m2_s", "first_turn_rad",
    "overrulings", "doubted_turn_rad", "doubted_way_m", "current_seen_s",
)  # fmt: skip


def _with_fields_of_sources(part: str, own: Mapping[str, Any]) -> np.dtype:
    types = dict(own)
    for source in SOURCES:
        for name, field in getattr(source, part).items():
            if name in own or types.setdefault(name, field.type) != field.type:
                raise TypeError(f"the field {name} of {source.name} is already taken")
    return record(**types)


_CONSTANTS = _with_fields_of_sources("constants", {})
_CHANNEL = _with_fields_of_sources("channel_memory", at.CHANNEL_FIELDS)
_SENSOR = _with_fields_of_sources("sensor_memory", at.SENSOR_FIELDS)
_MEMORY = _with_fields_of_sources("filter_memory", at.MEMORY_FIELDS)


def new_filter(
    vehicle: Vehicle, layout: Layout, *, smoothing: bool = False, budget: bool = False
) -> Filter:
    size = layout.size
    width = 2 * size if smoothing else size + PARTS * budget
    settings = _settings(vehicle, smoothing)
    process, memory = _process(layout, settings), _memory(vehicle)
    covariance = np.diag(np.r_[process["prior"], np.zeros(width - size)])
    if vehicle.compass.initial_heading_deg is not None:
        memory["first_heading_rad"] = math.radians(vehicle.compass.initial_heading_deg)
        memory["north"] = TRUE
        reset(covariance, at.HEADING, math.radians(vehicle.compass.initial_heading_sigma_deg) ** 2)
    return Filter(
        x=np.zeros(size),
        covariance=covariance,
        process=process,
        channels=_channels(vehicle, layout),
        sensors=_by_sensor(vehicle, "sensor_memory", _SENSOR),
        memory=memory,
        settings=settings,
        constants=_by_sensor(vehicle, "constants", _CONSTANTS),
        shift=np.zeros(size * smoothing),
        largest=no_claim_yet(wanted=budget),
        measurement=blank(at.MEASUREMENT)[0],
        jacobian=np.zeros((3, width)),
        gain=np.zeros((3, width)),
        correction=np.zeros(width),
        transition=np.zeros((at.DYNAMIC, width)),
        product=np.zeros((at.DYNAMIC, width)),
    )


def remount(f: Filter, was: Filter, new: Filter) -> None:
    """Gives `f` the lever arms of `new`, and starts anew each state whose prior they change."""
    f.channels["arm_m"], f.constants[...] = new.channels["arm_m"], new.constants
    for state in np.flatnonzero(was.process["prior"] != new.process["prior"]).tolist():
        f.x[state], f.process[state] = 0.0, new.process[state]
        reset(f.covariance, state, new.process["prior"][state])


def _arm_m(vehicle: Vehicle, sensor: Sensor | None) -> Array:
    """From the first IMU, which is the point that the filter follows; to the origin by default."""
    position_m = getattr(sensor.settings, "position_m", 0) if sensor else 0
    return np.subtract(position_m, vehicle.sensor("imu").settings.position_m)


def _settings(vehicle: Vehicle, smoothing: bool) -> Row:
    motion, water = vehicle.motion, vehicle.water
    return blank(
        at.SETTINGS,
        gate_sigma=vehicle.fusion.gate_sigma,
        speed_walk_m2_s3=motion.speed_walk_m_s_rt_s**2,
        turn_walk_rad2_s3=math.radians(motion.turn_walk_deg_s_rt_s) ** 2,
        heading_walk_rad2_s=math.radians(vehicle.compass.bias_walk_deg_rt_h) ** 2 / HOUR_S,
        current_sigma_m_s=water.current_sigma_m_s,
        current_walk_m2_s3=water.hourly_change_m_s**2 / HOUR_S,
        error_limit_m=vehicle.output.error_limit_m,
        rate_hz=vehicle.output.rate_hz,
        wait_for_fix_s=vehicle.output.wait_for_fix_s,
        use_input=vehicle.fusion.use_imu,
        smoothing=smoothing,
        least_steadiness=1.0 if water.current_walk_m_s_rt_h else tuning.STEADIEST,
        origin_arm_m=_arm_m(vehicle, None),
    )[0]


def _process(layout: Layout, settings: Row) -> Block:
    zero = ("prior", "walk", "fallback", "heading_bias_slope", "walked", "moved", "expected")
    process = blank(at.PROCESS, layout.size, prior_scale=1, **dict.fromkeys(zero, 0))
    prior, walk = process["prior"], process["walk"]
    prior[at.VELOCITY : at.VELOCITY + 3] = UNKNOWN_SPEED_SIGMA_M_S**2
    prior[at.RATE : at.RATE + 3] = FIRST_RATE_SIGMA_RAD_S**2
    prior[at.CURRENT : at.CURRENT + 2] = settings["current_sigma_m_s"] ** 2
    prior[at.HEAVE], process["correlation_s"][at.HEAVE] = tuning.CALM_HEAVE_M2, tuning.HEAVE_S
    walk[at.DECLINATION] = settings["heading_walk_rad2_s"]
    walk[at.FIELD : at.FIELD + 2] = settings["heading_walk_rad2_s"] * tuning.USUAL_FIELD_UT**2
    process["cause"][at.VELOCITY : at.VELOCITY + 3] = Cause.NO_VELOCITY
    process["cause"][at.CURRENT : at.CURRENT + 2] = Cause.CURRENT
    for placed in layout.blocks:
        process["cause"][placed.states] = placed.block.cause
        prior[placed.states] = np.square(placed.block.sigmas)
        walk[placed.states] = prior[placed.states] * placed.block.wander**2 / HOUR_S
        process["correlation_s"][placed.states] = placed.block.correlation_s
        process["watched"][placed.states] = placed.block.watched
        if placed.block.least_share > 0 and all(placed.block.sigmas):
            process["revisable"][placed.first] = len(placed.states)
            process["least_prior_scale"][placed.first] = placed.block.least_share**2
            process["needs_fixes"][placed.first] = placed.block.needs_fixes
    process["fallback_variance"], process["stated_sigma"] = prior, np.sqrt(prior)
    return process


def _memory(vehicle: Vehicle) -> Row:
    origin = origin_of(vehicle)
    return blank(
        _MEMORY,
        attitude=(1, 0, 0, 0),
        site_lat_rad=origin["origin_lat_rad"],
        gravity_m_s2=normal_gravity_m_s2(UNKNOWN_LAT_RAD),
        input_channel=NO_CHANNEL,
        input_step_s=tuning.FIRST_INPUT_STEP_S,
        aider=NO_CHANNEL,
        parts_s=-math.inf,
        heading_period_s=tuning.SPARSE_PERIOD_S,
        **dict.fromkeys(("current_change", "steadiness", "liveliness"), 1),
        **origin,
        **dict.fromkeys(_ZERO, 0),
        **{name: field.value for s in SOURCES for name, field in s.filter_memory.items()},
    )[0]


def _channels(vehicle: Vehicle, layout: Layout) -> Block:
    """In the order in which samples of one stamp are taken."""
    pairs = [
        (index, source, sensor, lane)
        for index, source in enumerate(SOURCES)
        for sensor in vehicle.sensors
        if sensor.kind in source.kinds
        for lane in range(source.lanes)
    ]
    channels = blank(
        _CHANNEL,
        len(pairs),
        index=range(len(pairs)),
        mean_innovation=0,
        noise_level=1,
        noise_scale=1,
        noise_samples=0,
        gated_share=0,
        power=1,
        likeness=0,
        held_s=0,
        quarrels=0,
    )
    for channel, (index, source, sensor, lane) in zip(channels, pairs, strict=True):
        first = layout.first.get((sensor, source.states), -1) if source.states else -1
        noise = source.noise or Noise("", rows=0)
        channel["source"], channel["sensor"], channel["lane"] = index, sensor.index, lane
        channel["quantity"], channel["role"] = source.quantity, source.role
        channel["first"], channel["bias_state"] = first, first + source.bias_state
        channel["delay_state"] = first + source.delay_state
        channel["step_state"] = first + source.step_states.start
        channel["step_states"] = len(source.step_states)
        channel["arm_m"], channel["jumps"] = _arm_m(vehicle, sensor), source.jumps
        channel["noise_rows"], channel["least_noise_level"] = noise.rows, noise.least
        for name, field in source.channel_memory.items():
            channel[name] = field.value
    return channels


def _by_sensor(vehicle: Vehicle, part: str, dtype: np.dtype) -> Block:
    table = blank(dtype, len(vehicle.sensors))
    for source in SOURCES:
        for sensor in (s for s in vehicle.sensors if s.kind in source.kinds):
            for name, (_, value) in getattr(source, part).items():
                table[name][sensor.index] = value(sensor.settings) if callable(value) else value
    return table
