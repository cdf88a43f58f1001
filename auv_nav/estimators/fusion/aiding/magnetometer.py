"""A magnetometer, as the whole field: its strength and dip tell of iron, and of anomalies.

It reads (I + A) m + b, where m is the earth's field in the body, A is soft iron and misalignment,
and b is hard iron. On a level vehicle these are the usual harmonics of heading. What they do
not explain of its offset is a twist of the field about the vertical.
"""

import math
from collections.abc import Iterator

import numpy as np

from auv_nav.core.samples import REAL, VECTOR, WHOLE, Array, Row, record
from auv_nav.core.verdicts import Quantity, Reason
from auv_nav.earth.frames import Vector, cross, dot, plus, scaled, turned
from auv_nav.earth.quaternions import Quaternion, of_rotation, product, rotate, unrotate
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.aiding.shared import compass
from auv_nav.estimators.fusion.aiding.shared.delay import delay_state
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.mechanisation import body_rate
from auv_nav.estimators.fusion.core.state import (
    KINEMATIC,
    Filter,
    Role,
    attitude_of,
    axis,
    three,
    tilt_variance,
)
from auv_nav.estimators.fusion.core.update import begin_measurement, innovate, set_column
from auv_nav.estimators.fusion.policy import anomalies, drifts, resets, steps
from auv_nav.estimators.fusion.policy.anomalies import BEARING, STRENGTH, VERTICAL
from auv_nav.estimators.fusion.policy.gating import (
    ACCEPT,
    RESTART,
    STOP,
    Decision,
    is_led_by_another,
)
from auv_nav.estimators.fusion.policy.recovery import RESET, judge_step
from auv_nav.estimators.fusion.source import (
    Field,
    Figure,
    Noise,
    SensorStates,
    Source,
    StateBlock,
    step_block,
)
from auv_nav.numerics.compiled import helper
from auv_nav.vehicle.model import Sensor, Vehicle

HARD_IRON, SOFT_IRON, TWIST, STATES = 0, 3, 11, 12
STEP, DELAY = STATES, STATES + 1  # a step of the twist, and t_d, follow those of the iron
SOFT_TERMS = TWIST - SOFT_IRON
_TILT_SIGMA_RAD = math.radians(1)  # of its mounting
_TWIST_SHARE = 0.25  # of its offset; rocking shows a misalignment, and this is left for fixes
_USUAL_DOWN_UT = 40.0  # at middle latitudes, for planning
_LEAST_NOISE_UT = 1e-3  # keeps S invertible if none is stated
_LEAST_FIELD_UT = 1.0  # horizontal; keeps a bearing finite at a magnetic pole
_LEAP_UT = 15.0  # no turn changes the field by this much between two samples
_SETTLED_TILT_RAD = math.radians(1)  # a larger error of tilt would be learnt as iron
_SETTLING_S = 60.0  # after this the tilt is as good as it will get
_TABLE_SLACK = 1.5  # iron that a table answers for swings the strength about as much as the bearing
_TABLE_NOISE = 40.0  # times the squared field: so large that strength and dip teach nothing
_FIRST_TABLE_NOISE = 0.01  # likewise: with more, the field could be taken to point south
_IRON_STEPS = 4  # new iron is too far for one linear step

SAMPLE = record(field_frd_uT=VECTOR)


def _states(sensor: Sensor, vehicle: Vehicle) -> list[StateBlock]:
    offset_rad, once_rad, twice_rad = compass.deviation_sigmas_rad(sensor.settings)
    soft = (offset_rad, _TILT_SIGMA_RAD, _TILT_SIGMA_RAD, *[twice_rad] * 5)
    return [
        StateBlock(
            "hard_iron_uT", (once_rad * tuning.USUAL_FIELD_UT,) * 3, wander=0.05, least_share=1
        ),
        StateBlock("soft_iron", soft, renewal=0.05),
        StateBlock("twist_deg", (_TWIST_SHARE * offset_rad,), math.degrees(1), watched=True),
        step_block(),
        delay_state(),
    ]


@helper
def intake(f: Filter, channel: Row, sample: Row) -> Decision:
    field_uT = three(sample["field_frd_uT"], 0)
    return compass.thin_compass(f.memory, channel, sample["time_s"], field_uT, _LEAP_UT, False)


@helper
def admit(f: Filter, channel: Row, sample: Row) -> Decision:
    """Until the tilt has settled, each sample sets the heading anew and nothing is learnt."""
    memory, north = f.memory, compass.north_of(f, channel)
    if memory["north"] > north:
        return STOP, Reason.NO_DECLINATION.value
    if not memory["levelled"]:
        return STOP, Reason.NO_ATTITUDE.value
    starts_heading = compass.starts_heading(f, channel)
    if memory["has_field"] and not starts_heading:
        return ACCEPT
    settled = tilt_variance(f.covariance) < _SETTLED_TILT_RAD**2
    settled |= memory["time_s"] - memory["start_s"] > _SETTLING_S
    attitude = _magnetic_attitude(f, channel)
    hard_iron_uT = rotate(attitude, three(f.x, channel["first"] + HARD_IRON))
    field_uT = plus(_reading(f, channel, sample, attitude), hard_iron_uT, -1.0)
    if starts_heading or memory["heading_is_provisional"]:
        resets.reset_heading(f, -math.atan2(field_uT[1], field_uT[0]), north)
        memory["heading_is_provisional"] = not settled
    elif not settled:
        return STOP, Reason.STANDBY.value
    resets.reset_field(f, math.hypot(field_uT[0], field_uT[1]), field_uT[2])
    memory["has_field"] = settled
    return RESTART, Reason.USED.value


@helper
def model(f: Filter, channel: Row, sample: Row) -> None:
    """z = (I + A) R_m' B + b, with both sides turned by R_m into magnetic north, east and down."""
    x, jacobian, first, measurement = f.x, f.jacobian, channel["first"], f.measurement
    constants, attitude = f.constants[channel["sensor"]], _magnetic_attitude(f, channel)
    field, bearing_rad = (x[at.FIELD], 0.0, x[at.FIELD + 1]), _bearing_rad(f, channel)
    reading = _reading(f, channel, sample, attitude)
    if constants["has_table"]:  # what a table leaves depends on heading alone
        ahead = rotate(attitude, axis(0))
        attitude = of_rotation((0.0, 0.0, math.atan2(ahead[1], ahead[0])))
    hard_iron_uT = rotate(attitude, three(x, first + HARD_IRON))
    expected = plus(_distorted(x, first, attitude, field), hard_iron_uT, 1.0)
    missed = _polar_difference(reading, expected)
    begin_measurement(f, 3)
    for i in range(3):
        measurement["innovation"][i] = missed[i]
        measurement["noise"][i] = constants["field_noise_uT"] ** 2 * channel["noise_scale"]
        north, east = turned(-bearing_rad, axis(i)[0], axis(i)[1])
        by_turn = cross(field, (north, east, axis(i)[2]))
        set_column(jacobian, at.ATTITUDE + i, _distorted(x, first, attitude, by_turn))
        set_column(jacobian, first + HARD_IRON + i, rotate(attitude, axis(i)))
    turn_rad_s = rotate(attitude_of(f.memory), _gyro_rate(f))
    for i in range(3):
        jacobian[i, at.DECLINATION] = jacobian[i, first + TWIST] = -jacobian[i, at.HEADING]
        jacobian[i, first + STEP] = -jacobian[i, at.HEADING]
        jacobian[i, first + DELAY] = -dot(three(jacobian[i], at.ATTITUDE), turn_rad_s)
    for i in range(2):
        set_column(jacobian, at.FIELD + i, _distorted(x, first, attitude, axis(2 * i)))
    in_body = unrotate(attitude, field)
    for k in range(SOFT_TERMS):
        set_column(jacobian, first + SOFT_IRON + k, rotate(attitude, _soft_term(k, in_body)))
    measurement["shown_row"], measurement["shown_rows"] = BEARING, 1
    measurement["shown_scale"] = _rad_per_uT(x)


@helper
def judge(f: Filter, channel: Row, sample: Row) -> Decision:
    memory, constants = f.memory, f.constants[channel["sensor"]]
    innovation = f.measurement["innovation"]
    if constants["has_table"]:
        slack_uT = _TABLE_SLACK * constants["table_swing_rad"] * f.x[at.FIELD]
        for row in (STRENGTH, VERTICAL):
            innovation[row] -= min(max(innovation[row], -slack_uT), slack_uT)
        innovate(f)
    if f.measurement["gated"] and steps.undo_step(f, channel):
        return RESTART, Reason.USED.value
    reason = anomalies.classify_field(f, channel)
    if reason == Reason.GATED.value and steps.is_own_step(f, channel):
        return (
            (STOP, reason)
            if is_led_by_another(f, channel, tuning.VOTE_S)
            else judge_step(f, channel)
        )
    if reason == Reason.USED.value:
        return ACCEPT
    cause, wrong_s = anomalies.judge_refused_field(f, channel, reason == Reason.ANOMALY.value)
    if cause == anomalies.STILL_REFUSED:
        return STOP, reason
    reading = _reading(f, channel, sample, _magnetic_attitude(f, channel))
    missed_rad = innovation[BEARING] / max(math.hypot(reading[0], reading[1]), _LEAST_FIELD_UT)
    if cause == anomalies.NEW_IRON:
        hard_iron = channel["first"] + HARD_IRON
        resets.yield_own_states(f, hard_iron, 3, dot(innovation, innovation))
        for _ in range(_IRON_STEPS):
            change_uT = unrotate(_magnetic_attitude(f, channel), three(innovation, 0))
            for i in range(3):
                f.x[hard_iron + i] += change_uT[i]
            model(f, channel, sample)
    if cause != anomalies.NEW_IRON or memory["drive"] == KINEMATIC:
        resets.yield_heading(f, channel, missed_rad, wrong_s)
    if cause != anomalies.FALSE_START:
        return RESET
    resets.unlearn(f, channel["first"], STATES, _SETTLED_TILT_RAD)
    memory["has_field"], memory["heading_is_provisional"] = 0, 1  # the next sample starts anew
    return STOP, Reason.RESET.value


@helper
def weight(f: Filter, channel: Row, sample: Row) -> bool:
    """A table has already answered for the iron. The first field still tells its own size."""
    has_table = f.constants[channel["sensor"]]["has_table"] != 0
    share = _FIRST_TABLE_NOISE if f.measurement["restarted"] else _TABLE_NOISE
    if has_table:
        for row in (STRENGTH, VERTICAL):
            f.measurement["noise"][row] += share * f.x[at.FIELD] ** 2
    return has_table


@helper
def conclude(f: Filter, channel: Row, sample: Row) -> None:
    compass.note_bias(f, channel["first"], DELAY, BEARING, _rad_per_uT(f.x))


@helper
def _rad_per_uT(x: Array) -> float:
    """From the row BEARING to heading."""
    return -1.0 / max(x[at.FIELD], _LEAST_FIELD_UT)


@helper
def _bearing_rad(f: Filter, channel: Row) -> float:
    """Of the field that it sees, from true north."""
    return compass.declination_rad(f) + f.x[channel["first"] + TWIST] + f.x[channel["first"] + STEP]


@helper
def _magnetic_attitude(f: Filter, channel: Row) -> Quaternion:
    """R_m, as it was t_d ago."""
    back = of_rotation(scaled(_gyro_rate(f), -f.x[channel["first"] + DELAY]))
    then = product(attitude_of(f.memory), back)
    return product(of_rotation((0.0, 0.0, -_bearing_rad(f, channel))), then)


@helper
def _gyro_rate(f: Filter) -> Vector:
    """With no gyro there is nothing for the field to be later than."""
    return (0.0, 0.0, 0.0) if f.memory["drive"] == KINEMATIC else body_rate(f.x, f.memory)


@helper
def _reading(f: Filter, channel: Row, sample: Row, attitude: Quaternion) -> Vector:
    """In magnetic north, east and down, turned by the deviation table."""
    constants = f.constants[channel["sensor"]]
    reading = rotate(attitude, three(sample["field_frd_uT"], 0))
    if not constants["has_table"]:
        return reading
    ahead = rotate(attitude, axis(0))
    heading_rad = math.atan2(ahead[1], ahead[0]) - math.atan2(reading[1], reading[0])
    north, east = turned(-compass.table_rad(constants, heading_rad), reading[0], reading[1])
    return north, east, reading[2]


@helper
def _soft_term(index: int, v: Vector) -> Vector:
    """What one unit of each term of A makes of a field: three turns, then five stretches."""
    if index < 3:
        return cross(axis((index + 2) % 3), v)
    return (
        (v[0], -v[1], 0.0),
        (v[1], v[0], 0.0),
        (v[2], 0.0, v[0]),
        (0.0, v[2], v[1]),
        (0.0, 0.0, v[2]),
    )[index - 3]


@helper
def _distorted(x: Array, first: int, attitude: Quaternion, field: Vector) -> Vector:
    """R_m (I + A) R_m' field."""
    in_body = seen = unrotate(attitude, field)
    for k in range(SOFT_TERMS):
        seen = plus(seen, _soft_term(k, in_body), x[first + SOFT_IRON + k])
    return rotate(attitude, seen)


@helper
def _polar_difference(reading: Vector, expected: Vector) -> Vector:
    """So that a heading error of any size leaves the strength alone."""
    bearing_rad, size = math.atan2(expected[1], expected[0]), math.hypot(expected[0], expected[1])
    along, across = turned(-bearing_rad, reading[0], reading[1])
    north, east = turned(
        bearing_rad, math.hypot(along, across) - size, size * math.atan2(across, along)
    )
    return north, east, reading[2] - expected[2]


def _harmonics_of_iron(horizontal_uT: float, vertical_uT: float) -> Array:
    """From the states to what must be added to a level vehicle's magnetic heading."""
    heading_rad = np.linspace(0, math.tau, 12, endpoint=False)
    sin, cos, zero = np.sin(heading_rad), np.cos(heading_rad), 0 * heading_rad
    field = (horizontal_uT * cos, -horizontal_uT * sin, vertical_uT + zero)
    errors = [*np.eye(3), *(_soft_term(k, field) for k in range(SOFT_TERMS))]
    eastward_rad = np.transpose([(sin * e[0] + cos * e[1]) / horizontal_uT for e in errors])
    return np.linalg.pinv(compass.harmonic_terms(heading_rad)) @ np.c_[eastward_rad, 1 + zero]


def _figures(f: Filter, sensor: Sensor, first: int) -> Iterator[Figure]:
    """The deviation, as a compass's is shown."""
    if f.x[at.FIELD] > 0:
        harmonics_deg = np.degrees(_harmonics_of_iron(*f.x[at.FIELD : at.FIELD + 2]))
        yield Figure(sensor.name, "offset_deg", first, harmonics_deg[:1])
        yield Figure(sensor.name, "harmonics_deg", first, harmonics_deg[1:])
        yield compass.curve(sensor.name, first, harmonics_deg)


SOURCE = Source(
    name="magnetometer",
    stream="conditioned/mag",
    kinds=("mag",),
    quantity=Quantity.HEADING,
    role=Role.HEADING,
    sample=SAMPLE,
    read=lambda block, site: ({"field_frd_uT": 1e6 * block["field_frd_T"]}, None),
    intake=intake,
    admit=admit,
    model=model,
    judge=judge,
    weight=weight,
    conclude=conclude,
    yield_to_drift=drifts.yield_to_compass,
    states=SensorStates(
        _states,
        valid_for=("mounting_deg", "deviation_deg", "hard_iron_uT", "soft_iron"),
        figures=_figures,
        course_weights=_harmonics_of_iron(tuning.USUAL_FIELD_UT, _USUAL_DOWN_UT),
    ),
    bias_state=TWIST,
    delay_state=DELAY,
    step_states=range(STEP, DELAY),
    noise=Noise("noise_uT", rows=3, least=0.25, blunts=True),
    constants={
        **compass.CONSTANTS,
        "field_noise_uT": Field(REAL, lambda s: max(s.noise_uT, _LEAST_NOISE_UT)),
    },
    sensor_memory={name: Field(kind) for name, kind in anomalies.SENSOR_FIELDS.items()},
    filter_memory={"has_field": Field(WHOLE, 0), "heading_is_provisional": Field(WHOLE, 0)},
)
