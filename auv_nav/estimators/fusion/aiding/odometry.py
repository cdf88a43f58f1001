"""An odometry's increments of position, as the mean velocity in the body over each span."""

import math
from functools import partial

from auv_nav.core.samples import REAL, VECTOR, Row, finite
from auv_nav.core.verdicts import Quantity, Reason
from auv_nav.earth.frames import Vector, cross, norm, plus, put, scaled
from auv_nav.earth.quaternions import angles_of, of_angles, of_rotation, rotate, unrotate
from auv_nav.estimators.causes import Cause
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.aiding.shared import dvl, dvl_delay, increments
from auv_nav.estimators.fusion.aiding.shared.delay import delay_state
from auv_nav.estimators.fusion.aiding.shared.increments import VELOCITY_SAMPLE, has_lead
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.state import INERTIAL, Filter, Role, attitude_of, axis, three
from auv_nav.estimators.fusion.core.update import begin_measurement, set_column
from auv_nav.estimators.fusion.policy import recovery
from auv_nav.estimators.fusion.policy.gating import ACCEPT, STOP, Decision
from auv_nav.estimators.fusion.source import (
    Field,
    Noise,
    SensorStates,
    Source,
    StateBlock,
    same_fields,
)
from auv_nav.numerics.compiled import helper
from auv_nav.numerics.covariance import shear
from auv_nav.vehicle.model import Sensor, Vehicle

SCALE, ALIGNMENT, DELAY, DRIFT = dvl.SCALE, dvl.ALIGNMENT, 4, 5  # s, alpha, t_d and e
_DRIFT_S = 60.0  # for which an error lasts: about while one stretch of the bottom is in view
_CREEP_M_S = 0.2  # at rest it drifts as it would at this speed
_SPEED_S = 2.0  # over which the speed that sizes the drift is smoothed
_OLDER_S = 2.0  # after which an error of velocity has passed
_FIRST_NOISE, _TRUST_GAIN = 100.0, 0.1  # it is taken to be this noisy until samples show how it is
_UNKNOWN_M2_S2 = 1e4  # the noise of a row that was not measured
_NO_ARM = (0.0, 0.0, 0.0)


def _states(sensor: Sensor, vehicle: Vehicle) -> list[StateBlock]:
    settings = sensor.settings
    alignment_rad = math.radians(settings.alignment_sigma_deg)
    block = partial(StateBlock, cause=Cause.ODOMETRY)
    return [
        block("scale", (settings.scale_sigma,), wander=0.5, renewal=0.5),
        block("misalignment_deg", (alignment_rad,) * 3, math.degrees(1)),
        delay_state(),
        block("drift", (1.0,) * 3, correlation_s=_DRIFT_S),
    ]


@helper
def admit(f: Filter, channel: Row, sample: Row) -> Decision:
    if not f.memory["levelled"]:
        return STOP, Reason.NO_ATTITUDE.value
    increments.take_lead(f, channel, not increments.is_heard(f, Quantity.GROUND_VELOCITY.value))
    speed_m_s, before_m_s = norm(three(f.x, at.VELOCITY)), channel["pace_m_s"]
    share = min(sample["span_s"] / _SPEED_S, 1.0)
    channel["pace_m_s"] = before_m_s + share * (speed_m_s - before_m_s)
    channel["noise_scale"] = max(channel["noise_scale"], channel["wariness"])
    channel["wariness"] *= 1 - _TRUST_GAIN
    _choose_slopes(f, channel)
    return ACCEPT


@helper
def model(f: Filter, channel: Row, sample: Row) -> None:
    """z = (1 + s) (v_b + alpha x v_b) + sigma_e e, with v_b as it was t_d before mid-span."""
    x, memory, jacobian, first = f.x, f.memory, f.jacobian, channel["first"]
    attitude, span_s = attitude_of(memory), sample["span_s"]
    alignment, gain = three(x, first + ALIGNMENT), 1.0 + x[first + SCALE]
    in_body = unrotate(attitude, three(x, at.VELOCITY))
    variance = 2 * (f.constants[channel["sensor"]]["jitter_m"] / span_s) ** 2
    variance *= channel["noise_scale"]
    begin_measurement(f, 3)
    if memory["drive"] == INERTIAL:
        dvl_delay.model_by_input(f, first + DELAY, _NO_ARM)
        ago_s = x[first + DELAY] + span_s / 2
        in_body = plus(in_body, dvl_delay.change_at_head(memory, ago_s, _NO_ARM), 1.0)
    else:  # the mean of a random walk differs from its end
        variance += f.settings["speed_walk_m2_s3"] * span_s / 3
    seen, drift_m_s = plus(in_body, cross(alignment, in_body), 1.0), _drift_m_s(f, channel)
    reading, sloped = _in_body(f, sample), three(channel["sloped_m_s"], 0)
    set_column(jacobian, first + SCALE, plus(sloped, cross(alignment, sloped), 1.0))
    for i in range(3):
        slope = unrotate(attitude, axis(i))
        slope = plus(slope, cross(alignment, slope), 1.0)
        set_column(jacobian, at.VELOCITY + i, scaled(slope, gain))
        set_column(jacobian, first + ALIGNMENT + i, scaled(cross(axis(i), sloped), gain))
        jacobian[i, first + DRIFT + i] = drift_m_s
        expected = gain * seen[i] + drift_m_s * x[first + DRIFT + i]
        f.measurement["innovation"][i], f.measurement["noise"][i] = reading[i] - expected, variance
    if sample["level"]:
        f.measurement["noise"][2] = _UNKNOWN_M2_S2


@helper
def judge(f: Filter, channel: Row, sample: Row) -> Decision:
    """A jump spoils one increment, and is refused. Beside a DVL it stands by."""
    channel["is_step"] = 0
    if f.measurement["gated"]:
        f.sensors[channel["sensor"]]["denied_s"] = f.memory["time_s"]
    if has_lead(channel):
        return recovery.judge_velocity(f, channel, sample)
    return increments.stand_by(f, channel, channel["first"] + DRIFT, sample["span_s"])


@helper
def _drift_m_s(f: Filter, channel: Row) -> float:
    """sigma_e."""
    return f.constants[channel["sensor"]]["drift"] * math.hypot(channel["pace_m_s"], _CREEP_M_S)


@helper
def _in_body(f: Filter, sample: Row) -> Vector:
    """A velocity in the level plane takes its tilt and its downward part from the estimate."""
    reading = three(sample["velocity_frd_m_s"], 0)
    if not sample["level"]:
        return reading
    roll_rad, pitch_rad, _ = angles_of(attitude_of(f.memory))
    return unrotate(
        of_angles(roll_rad, pitch_rad, 0.0), (reading[0], reading[1], f.x[at.VELOCITY + 2])
    )


@helper
def _choose_slopes(f: Filter, channel: Row) -> None:
    """Keeps the velocity at which the slopes by s and alpha are taken.

    The present one shares its error with the innovation, and would shrink the scale. So an older
    one serves; or, while it leads, a change of velocity is taken to have its errors, as a DVL's is.
    """
    memory, attitude = f.memory, attitude_of(f.memory)
    velocity = unrotate(attitude, three(f.x, at.VELOCITY))
    before = three(channel["sloped_m_s"], 0)
    turn = of_rotation(plus(three(memory["swept_rad"], 0), channel["sloped_rad"], -1.0))
    put(channel["sloped_rad"], memory["swept_rad"])
    if not memory["time_s"] - channel["noted_s"] < _OLDER_S:
        put(channel["sloped_m_s"], three(channel["noted_m_s"], 0))
        put(channel["noted_m_s"], velocity)
        channel["noted_s"] = memory["time_s"]
    if has_lead(channel):
        put(channel["sloped_m_s"], velocity)
    for k in range(DELAY if has_lead(channel) else 0):
        if k == SCALE:
            change = plus(unrotate(turn, before), velocity, -1.0)
        else:
            change = cross(axis(k - ALIGNMENT), plus(before, velocity, -1.0))
        per_unit = rotate(attitude, change)
        for i in range(3):
            shear(f.covariance, at.VELOCITY + i, channel["first"] + k, per_unit[i])


@helper
def drift(f: Filter, channel: Row, velocity: Vector) -> None:
    dvl.drift(f, channel, velocity)
    for i in range(3):
        along = rotate(attitude_of(f.memory), axis(i))
        set_column(f.jacobian, channel["first"] + DRIFT + i, scaled(along, -_drift_m_s(f, channel)))


def _findings(f: Filter, channel: Row) -> dict[str, tuple[float, float]]:
    """Its drift, where a DVL has shown that to be clearly more than stated."""
    enabled = channel["first"] >= 0
    if not enabled or (level := f.process[channel["first"] + DRIFT]["prior"]) < tuning.TWO_SIGMAS:
        return {}
    found = f.constants[channel["sensor"]]["drift"] * math.sqrt(level)
    return {"drift": (found, found / 2)}


SOURCE = Source(
    name="odometry",
    stream=increments.STREAM,
    kinds=("odometry",),
    quantity=Quantity.ODOMETRY,
    role=Role.BOTTOM_VELOCITY,
    sample=VELOCITY_SAMPLE,
    read=lambda block, site: (
        same_fields(VELOCITY_SAMPLE, block),
        finite(block["velocity_frd_m_s"]),
    ),
    admit=admit,
    model=model,
    judge=judge,
    states=SensorStates(_states, valid_for=("mounting_deg", "position_m")),
    bias_state=SCALE,
    noise=Noise("noise_m", rows=2, least=dvl.LEAST_NOISE),
    findings=_findings,
    drift=drift,
    constants={
        "jitter_m": Field(REAL, lambda s: s.noise_m),
        "drift": Field(REAL, lambda s: s.drift),
    },
    channel_memory={
        "pace_m_s": Field(REAL, 0),
        "wariness": Field(REAL, _FIRST_NOISE),
        "sloped_m_s": Field(VECTOR, 0),  # v_b for the slopes, and `swept_rad` at the last sample
        "sloped_rad": Field(VECTOR, 0),
        "noted_m_s": Field(VECTOR, 0),  # v_b of late, and when that was
        "noted_s": Field(REAL),
    },
    sensor_memory=increments.SENSOR_MEMORY,
)
