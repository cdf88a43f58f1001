"""The heading of an attitude sensor or a compass, with its deviation."""

import math

import numpy as np

from auv_nav.core.samples import REAL, Row, finite
from auv_nav.core.verdicts import Quantity, Reason
from auv_nav.earth.frames import LEAST_COS_PITCH, north_in_body, tilt_of, turned, wrap
from auv_nav.earth.quaternions import angles_of, rotate, unrotate
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.aiding.shared import ahrs, compass
from auv_nav.estimators.fusion.aiding.shared.compass import HARMONICS
from auv_nav.estimators.fusion.aiding.shared.delay import delay_state
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.mechanisation import body_rate
from auv_nav.estimators.fusion.core.state import KINEMATIC, Filter, Role, attitude_of, axis
from auv_nav.estimators.fusion.core.update import begin_measurement
from auv_nav.estimators.fusion.policy import drifts, recovery, resets
from auv_nav.estimators.fusion.policy.gating import ACCEPT, STOP, Decision
from auv_nav.estimators.fusion.source import (
    Field,
    Noise,
    SensorStates,
    Source,
    StateBlock,
    same_fields,
    step_block,
)
from auv_nav.numerics.compiled import helper
from auv_nav.numerics.covariance import shear
from auv_nav.vehicle.model import Sensor, Vehicle

# After a_0 to a_4: a step, t_d, k, and e in its own sigmas.
STEP, DELAY, TURNING, WANDER = range(HARMONICS, HARMONICS + 4)
_HARMONICS_DEG = np.degrees(np.eye(HARMONICS))
_TURN_S = 0.15  # over which the readings' own rate of turn is smoothed
_WANDER_SHARE = 0.4  # of its deviation: the lag and the slow errors of its own filter
_LEAST_DEVIATION_SHARE = 0.4  # of the default, that a compass may prove to have
# A compass that takes a turn's force for gravity is out by tan(dip) a / g. An AHRS is less so.
_TURNING_SIGMA = 0.7
_QUIET_RAD = math.radians(0.08)  # noise in the heading of the slopes, that teaches nothing false
_MOST_LAG_RAD = 0.3  # slopes that are taken further from the reading are too wrong
_MOST_OFFSET_WANDER = 0.5  # in an hour; more would leave nothing to learn


def _states(sensor: Sensor, vehicle: Vehicle) -> list[StateBlock]:
    offset_rad, once_rad, twice_rad = compass.deviation_sigmas_rad(sensor.settings)
    # A magnetic compass wanders with the declination; one that seeks true north, by itself.
    seeks_north = sensor.settings.north != "magnetic"
    walk_rad = math.radians(vehicle.compass.bias_walk_deg_rt_h) * seeks_north
    wander, to_deg = min(walk_rad / offset_rad, _MOST_OFFSET_WANDER), math.degrees(1)
    least = (
        1.0
        if sensor.stated & {"heading_sigma_deg", "deviation_sigma_deg"}
        else _LEAST_DEVIATION_SHARE
    )
    return [
        StateBlock("offset_deg", (offset_rad,), to_deg, wander, least_share=1, watched=True),
        StateBlock(
            "harmonics_deg",
            (once_rad, once_rad, twice_rad, twice_rad),
            to_deg,
            wander=0.1,
            least_share=least,
        ),
        step_block(),
        delay_state(),
        StateBlock("turning_error", (_TURNING_SIGMA * (not seeks_north),)),
        StateBlock("wander", (1.0,), correlation_s=tuning.TILT_ERROR_S),
    ]


@helper
def admit(f: Filter, channel: Row, sample: Row) -> Decision:
    memory, north = f.memory, compass.north_of(f, channel)
    if memory["north"] > north:
        return STOP, Reason.NO_DECLINATION.value
    if not memory["levelled"]:
        resets.reset_tilt(f, 0.0, 0.0, tuning.LEVEL_SIGMA_RAD)
    sensor = f.sensors[channel["sensor"]]
    _follow_turn(f, channel, sample)
    if compass.starts_heading(f, channel):
        model(f, channel, sample)
        resets.reset_heading(f, f.measurement["innovation"][0], north)
    # With no gyro a turn is known only from the compass, and has its change of deviation.
    # Without this the filter would learn whatever deviation makes the turns look smallest.
    terms = _terms(_tilt_rad(memory, sample)[1], sample["heading_rad"], _motion_terms(f, sensor))
    for k in range(1, WANDER):
        change = terms[k] - memory["harmonic_terms"][k]
        if memory["drive"] == KINEMATIC and not np.isnan(change):
            shear(f.covariance, at.HEADING, channel["first"] + k, change)
        memory["harmonic_terms"][k] = terms[k]
    _follow_reading(f, channel, sample)
    return ACCEPT


@helper
def model(f: Filter, channel: Row, sample: Row) -> None:
    """psi = z + table(z) + sum(a_k t_k(z)) + t_d r + k a / g + D + d - sigma_e e."""
    x, constants, first = f.x, f.constants[channel["sensor"]], channel["first"]
    (roll_rad, pitch_rad), reading_rad = _tilt_rad(f.memory, sample), sample["heading_rad"]
    added_rad = compass.table_rad(constants, reading_rad)
    added_rad += compass.declination_rad(f) * constants["magnetic"]
    wander_rad = constants["wander_rad"] * math.sqrt(f.process[first + 1]["prior_scale"])
    added_rad -= wander_rad * x[first + WANDER]
    motion = _motion_terms(f, f.sensors[channel["sensor"]])
    begin_measurement(f, 1)
    jacobian, terms = f.jacobian[0], _terms(pitch_rad, reading_rad, motion)
    jacobian[at.HEADING], jacobian[at.DECLINATION] = 1.0, -1.0 * constants["magnetic"]
    jacobian[first + WANDER] = wander_rad
    if np.isnan(sample["roll_rad"]):  # with the nose up, a turn about a level axis changes psi
        slope = math.sin(pitch_rad) / max(math.cos(pitch_rad), LEAST_COS_PITCH)
        heading_rad = angles_of(attitude_of(f.memory))[2]
        jacobian[at.ATTITUDE], jacobian[at.ATTITUDE + 1] = turned(heading_rad, slope, 0.0)
    for k in range(WANDER):
        added_rad += terms[k] * x[first + k]
    # By way of its north in the body, which is sound with the nose straight up.
    north = rotate(attitude_of(f.memory), north_in_body(roll_rad, pitch_rad, reading_rad))
    f.measurement["innovation"][0] = wrap(added_rad - math.atan2(north[1], north[0]))
    f.measurement["noise"][0] = _stated_rad2(f, channel, sample) * channel["noise_scale"]
    # Slopes at the reading, or at the estimate, would share an error with the innovation, and
    # teach a deviation that is not there. Those at the gyros' heading share none.
    steady_rad = _odom_heading_rad(f.memory) + f.sensors[channel["sensor"]]["from_odom_rad"]
    if not np.isnan(steady_rad):
        terms = _terms(pitch_rad, steady_rad, motion)
    for k in range(WANDER):
        jacobian[first + k] = -terms[k]


@helper
def conclude(f: Filter, channel: Row, sample: Row) -> None:
    compass.note_bias(f, channel["first"], DELAY, 0, 1.0)


@helper
def _odom_heading_rad(memory: Row) -> float:
    return angles_of(attitude_of(memory))[2] - memory["odom_turn_rad"]


@helper
def _follow_turn(f: Filter, channel: Row, sample: Row) -> None:
    """Keeps r: the gyros' rate of turn, or with none that of the readings; and a, eastward."""
    memory, sensor = f.memory, f.sensors[channel["sensor"]]
    gap_s = sample["time_s"] - sensor["read_s"]
    if memory["drive"] != KINEMATIC:
        sensor["turn_rad_s"] = rotate(attitude_of(memory), body_rate(f.x, memory))[2]
    elif gap_s > 0:
        missed_rad = wrap(sample["heading_rad"] - sensor["read_rad"]) - gap_s * sensor["turn_rad_s"]
        sensor["turn_rad_s"] += missed_rad / max(gap_s, _TURN_S)
    sensor["east_g"] = sensor["turn_rad_s"] * f.x[at.VELOCITY] / memory["gravity_m_s2"]
    sensor["read_s"], sensor["read_rad"] = sample["time_s"], sample["heading_rad"]


@helper
def _stated_rad2(f: Filter, channel: Row, sample: Row) -> float:
    least_rad = f.constants[channel["sensor"]]["heading_noise_rad"]
    return np.fmax(sample["heading_noise_rad"], least_rad) ** 2


@helper
def _follow_reading(f: Filter, channel: Row, sample: Row) -> None:
    """Keeps the mean of the reading less the gyros' heading, over enough samples to be quiet."""
    memory, sensor = f.memory, f.sensors[channel["sensor"]]
    apart_rad = wrap(sample["heading_rad"] - _odom_heading_rad(memory))
    change_rad = wrap(apart_rad - sensor["from_odom_rad"])
    samples = _stated_rad2(f, channel, sample) * channel["noise_level"] / _QUIET_RAD**2
    if memory["drive"] == KINEMATIC:
        sensor["from_odom_rad"] = np.nan
    elif abs(change_rad) < _MOST_LAG_RAD:
        sensor["from_odom_rad"] += change_rad / max(samples, 1.0)
    else:
        sensor["from_odom_rad"] = apart_rad


@helper
def _tilt_rad(memory: Row, sample: Row) -> tuple[float, float]:
    """Its own; the estimate's for a compass that gives none."""
    if np.isnan(sample["roll_rad"]):
        return tilt_of(unrotate(attitude_of(memory), axis(2)))
    return sample["roll_rad"], sample["pitch_rad"]


@helper
def _motion_terms(f: Filter, sensor: Row) -> tuple[float, float]:
    """r and a / g. With no gyro, a delay is the whole estimate's: see `state.lag_state`."""
    return sensor["turn_rad_s"] * (f.memory["drive"] != KINEMATIC), sensor["east_g"]


@helper
def _terms(pitch_rad: float, reading_rad: float, motion: tuple[float, float]) -> tuple[float, ...]:
    """t_0 to t_4, which fade as the nose rises; then those of a step and of `motion`."""
    flat = math.cos(pitch_rad)
    return (
        1.0,
        flat * math.sin(reading_rad),
        flat * math.cos(reading_rad),
        flat**2 * math.sin(2 * reading_rad),
        flat**2 * math.cos(2 * reading_rad),
        1.0,
        motion[0],
        motion[1],
    )


SOURCE = Source(
    name="heading",
    stream="conditioned/ahrs",
    kinds=("attitude",),
    quantity=Quantity.HEADING,
    role=Role.HEADING,
    sample=ahrs.SAMPLE,
    read=lambda block, site: (same_fields(ahrs.SAMPLE, block), finite(block["heading_rad"])),
    intake=ahrs.intake,
    admit=admit,
    model=model,
    judge=recovery.judge_heading,
    conclude=conclude,
    yield_to_drift=drifts.yield_to_compass,
    states=SensorStates(
        _states,
        valid_for=("mounting_deg", "deviation_deg", "north"),
        figures=lambda f, sensor, first: [compass.curve(sensor.name, first, _HARMONICS_DEG)],
        course_weights=np.eye(HARMONICS),
    ),
    delay_state=DELAY,
    step_states=range(STEP, DELAY),
    noise=Noise("heading_noise_deg", rows=1),
    constants={
        **compass.CONSTANTS,
        "heading_noise_rad": Field(REAL, lambda s: math.radians(s.noise_deg)),
        "wander_rad": Field(REAL, lambda s: _WANDER_SHARE * math.radians(s.deviation_rms_deg)),
    },
    sensor_memory={
        "from_odom_rad": Field(REAL),
        "turn_rad_s": Field(REAL, 0),
        "read_rad": Field(REAL),
        "read_s": Field(REAL),
        "east_g": Field(REAL, 0),
    },
    filter_memory={"harmonic_terms": Field(("f8", WANDER))},  # of the last reading
)
