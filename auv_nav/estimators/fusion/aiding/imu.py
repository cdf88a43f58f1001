"""An IMU. Its rates and forces are no measurement: they drive the prediction.

One IMU leads. Another takes over when that one falls silent, or the other sensors overrule it.
"""

import math

import numpy as np

from auv_nav.core.samples import REAL, VECTOR, Array, Row, record
from auv_nav.core.units import HOUR_S
from auv_nav.core.verdicts import Quantity, Reason
from auv_nav.earth.frames import Vector, cross, dot, plus, put, scaled, tilt_of
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.mechanisation import step_by_input
from auv_nav.estimators.fusion.core.propagation import input_timeout_s
from auv_nav.estimators.fusion.core.state import (
    INERTIAL,
    KINEMATIC,
    ROTATIONAL,
    Filter,
    Role,
    three,
)
from auv_nav.estimators.fusion.policy import drifts, resets
from auv_nav.estimators.fusion.policy.gating import ACCEPT, STOP, Decision
from auv_nav.estimators.fusion.source import (
    Field,
    SensorStates,
    Source,
    StateBlock,
    same_fields,
)
from auv_nav.numerics.compiled import helper
from auv_nav.vehicle.model import Sensor, Vehicle

_FIRST_TILT_SIGMA_RAD = math.radians(8)  # one sample's force holds the vehicle's acceleration too
_STEP_SAMPLES = 10.0  # averaged for the time between samples, which jitters
_NOISE_SAMPLES = 500.0  # averaged for the noise, which finds its sigma to a few per cent
_REPORTED_SAMPLES = 300  # before the noise is told to the user
_BEND_VARIANCES = 18.0  # a second difference has six times the noise's variance, on three axes
_SHOCK = 25.0  # a bend of five sigmas is no noise
_CROSS_AXIS_S = 1.0  # for which a turn that leaks into the other axes pulls one way

_Bends = tuple[Vector, Vector]  # of the rate and of the force

SAMPLE = record(gyro_frd_rad_s=VECTOR, accel_frd_m_s2=VECTOR)


def _states(sensor: Sensor, vehicle: Vehicle) -> list[StateBlock]:
    """b_w, s_w and b_f. Biases are mostly new with each power-up."""
    settings = sensor.settings
    to_deg_h = math.degrees(HOUR_S)
    return [
        StateBlock(
            "gyro_bias_deg_h",
            (settings.gyro_bias_deg_h / to_deg_h,) * 3,
            to_people=to_deg_h,
            wander=0.5,
            renewal=0.7,
            least_share=1,
            watched=True,
        ),
        StateBlock("gyro_scale", (settings.scale_sigma,) * 3),
        StateBlock("accel_bias_m_s2", (settings.accel_bias_m_s2,) * 3, wander=0.2, renewal=0.7),
    ]


@helper
def intake(f: Filter, channel: Row, sample: Row) -> Decision:
    """Integrates a sample that follows on from the one before. Any other starts anew in `admit`."""
    memory, sensor, time_s = f.memory, f.sensors[channel["sensor"]], sample["time_s"]
    channel["seen_s"] = time_s
    if not np.isnan(sample["accel_frd_m_s2"][0]):
        sensor["force_s"] = time_s
    gap_s = time_s - memory["input_s"]
    if resets.is_barred(channel, time_s):
        return STOP, Reason.OVERRULED.value
    if channel["index"] != memory["input_channel"]:
        vacant = not gap_s < tuning.INPUT_TIMEOUT_S[1]
        return ACCEPT if vacant and f.settings["use_input"] else (STOP, Reason.STANDBY.value)
    same_drive = KINEMATIC != memory["drive"] == _drive_for(memory, sensor, time_s)
    if not (same_drive and gap_s <= input_timeout_s(memory)):
        return ACCEPT

    rate, force = three(sample["gyro_frd_rad_s"], 0), _force_at_reference(channel, sample)
    if np.isnan(force[0]):
        force = three(memory["input_force_m_s2"], 0)
    sensor["samples"] += 1.0
    has_three = sensor["samples"] > 1
    bends = (
        _bend(rate, memory["input_rate_rad_s"], sensor["rate_before_rad_s"], has_three),
        _bend(force, memory["input_force_m_s2"], sensor["force_before_m_s2"], has_three),
    )
    _integrate(f.x, memory, rate, force, bends, time_s)
    scale_variance = f.process[channel["first"] + at.RATE_SCALE]["prior"]
    memory["pending_attitude_variance"] += scale_variance * dot(rate, rate) * _CROSS_AXIS_S * gap_s
    _add_noise(memory, f.constants[channel["sensor"]], bends, sensor["samples"], gap_s)
    put(sensor["rate_before_rad_s"], memory["input_rate_rad_s"])
    put(sensor["force_before_m_s2"], memory["input_force_m_s2"])
    put(memory["input_rate_rad_s"], rate)
    put(memory["input_force_m_s2"], force)
    memory["input_step_s"] += (gap_s - memory["input_step_s"]) / min(
        sensor["samples"], _STEP_SAMPLES
    )
    memory["input_s"] = time_s
    return STOP, Reason.USED.value


@helper
def admit(f: Filter, channel: Row, sample: Row) -> Decision:
    memory, sensor, time_s = f.memory, f.sensors[channel["sensor"]], sample["time_s"]
    if channel["index"] != memory["input_channel"]:
        resets.switch_input(f, channel)
    drive, force = _drive_for(memory, sensor, time_s), _force_at_reference(channel, sample)
    put(memory["input_rate_rad_s"], sample["gyro_frd_rad_s"])
    if not np.isnan(force[0]):
        put(memory["input_force_m_s2"], force)
        if not memory["levelled"]:
            roll_rad, pitch_rad = tilt_of(scaled(force, -1.0))
            resets.reset_tilt(f, roll_rad, pitch_rad, _FIRST_TILT_SIGMA_RAD)
    memory["input_s"], memory["coasting"], sensor["samples"] = time_s, 0, 0.0
    if drive == KINEMATIC:
        return STOP, Reason.TOO_SLOW.value
    memory["drive"] = drive
    return STOP, Reason.USED.value


@helper
def _drive_for(memory: Row, sensor: Row, time_s: float) -> int:
    """One missing force changes nothing."""
    if time_s - memory["input_s"] > tuning.LONGEST_INPUT_STEP_S:
        return KINEMATIC
    return INERTIAL if time_s - sensor["force_s"] < tuning.LONGEST_INPUT_STEP_S else ROTATIONAL


@helper
def _force_at_reference(channel: Row, sample: Row) -> Vector:
    """f~ - w~ x (w~ x l)."""
    rate = three(sample["gyro_frd_rad_s"], 0)
    centripetal = cross(rate, cross(rate, three(channel["arm_m"], 0)))
    return plus(three(sample["accel_frd_m_s2"], 0), centripetal, -1.0)


@helper
def _bend(now: Vector, last: Array, before: Array, has_three: bool) -> Vector:
    """The second difference."""
    return scaled(plus(plus(now, last, -2.0), before, 1.0), has_three)


@helper
def _integrate(
    x: Array, memory: Row, rate: Vector, force: Vector, bends: _Bends, time_s: float
) -> None:
    """Since the last sample, less what holding that sample has done.

    It goes by the parabola through three samples. A line through two would cut the crests off a
    rocking motion, and leave half of its coning as a drift.
    """
    gap_s, dt_s = time_s - memory["input_s"], max(time_s - memory["time_s"], 0.0)
    last_rate = three(memory["input_rate_rad_s"], 0)
    last_force = three(memory["input_force_m_s2"], 0)
    coning = cross(last_rate, rate)
    sculling = plus(cross(last_rate, force), cross(last_force, rate), 1.0)
    turn_rad = plus(_increment(last_rate, rate, bends[0], gap_s, dt_s), coning, gap_s**2 / 12)
    push_m_s = plus(_increment(last_force, force, bends[1], gap_s, dt_s), sculling, gap_s**2 / 12)
    step_by_input(x, memory, turn_rad, push_m_s, dt_s)


@helper
def _increment(last: Vector, now: Vector, bend: Vector, gap_s: float, dt_s: float) -> Vector:
    return plus(plus(scaled(last, dt_s), plus(now, last, -1.0), gap_s / 2), bend, -gap_s / 12)


@helper
def _add_noise(memory: Row, stated: Row, bends: _Bends, samples: float, gap_s: float) -> None:
    """A second difference is noise, or motion too quick for this rate: either way an error."""
    stated_rad2_s2 = stated["angle_walk_rad2_s"] / memory["input_step_s"]
    memory["rate_noise_rad2_s2"], variance = _sample_variance(
        memory["rate_noise_rad2_s2"], stated_rad2_s2, bends[0], samples
    )
    memory["pending_attitude_variance"] += variance * gap_s**2
    memory["force_noise_m2_s4"], variance = _sample_variance(
        memory["force_noise_m2_s4"], stated["force_noise_m2_s4"], bends[1], samples
    )
    memory["pending_velocity_variance"] += variance * gap_s**2


@helper
def _sample_variance(
    measured: float, stated: float, bend: Vector, samples: float
) -> tuple[float, float]:
    """The measured variance after this sample, and the sample's own: a shock adds its size."""
    usual, seen = max(measured, stated), dot(bend, bend) / _BEND_VARIANCES
    measured += (min(seen, _SHOCK * usual) - measured) / min(samples, _NOISE_SAMPLES)
    return measured, usual + 3 * max(seen - _SHOCK * usual, 0.0)


def _measured_noise(f: Filter, channel: Row) -> dict[str, float]:
    memory, stated = f.memory, f.constants[channel["sensor"]]
    leads = memory["input_channel"] == channel["index"]
    if not leads or f.sensors[channel["sensor"]]["samples"] < _REPORTED_SAMPLES:
        return {}
    walk_rad2_s = memory["rate_noise_rad2_s2"] * memory["input_step_s"]
    return {
        "gyro_walk_deg_rt_h": walk_rad2_s / max(stated["angle_walk_rad2_s"], 1e-30),
        "accel_noise_m_s2": memory["force_noise_m2_s4"] / max(stated["force_noise_m2_s4"], 1e-30),
    }


SOURCE = Source(
    name="imu",
    stream="calibrated/imu",
    kinds=("imu",),
    quantity=Quantity.RATE,
    role=Role.INPUT,
    sample=SAMPLE,
    read=lambda block, site: (same_fields(SAMPLE, block), None),
    intake=intake,
    admit=admit,
    yield_to_drift=drifts.yield_gyro,
    states=SensorStates(
        _states,
        valid_for=(
            "mounting_deg",
            "position_m",
            "gyro_scale",
            "gyro_offset_rad_s",
            "drift_temperature_C",
            *(f"drift_{axis}_deg_h" for axis in "xyz"),
        ),
    ),
    measured_noise=_measured_noise,
    constants={
        "angle_walk_rad2_s": Field(
            REAL, lambda s: math.radians(s.gyro_walk_deg_rt_h) ** 2 / HOUR_S
        ),
        "force_noise_m2_s4": Field(REAL, lambda s: s.accel_noise_m_s2**2),
    },
    sensor_memory={
        "force_s": Field(REAL),  # when it last gave one
        "samples": Field(REAL, 0),  # integrated without a break
        "rate_before_rad_s": Field(VECTOR, 0),  # the last sample but one
        "force_before_m_s2": Field(VECTOR, 0),
    },
)
