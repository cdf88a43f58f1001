"""The filter's state, and where each error lies in it.

With R the attitude and v the velocity in north-east-down, the truth is R = Exp(phi) R^ and
v = Exp(phi) (v^ + dv). A velocity measured in the body then says nothing of heading, at any size
of heading error, as is so. Every other error adds to its estimate.
"""

from enum import IntEnum
from typing import NamedTuple

from auv_nav.core.assumptions import LOST_HEADING_RAD, VELOCITY_TIMEOUT_S
from auv_nav.core.samples import PAIR, REAL, VECTOR, WHOLE, Array, Block, Row, record
from auv_nav.earth.frames import Vector
from auv_nav.earth.quaternions import Quaternion
from auv_nav.estimators.fixes import FIX_MEMORY
from auv_nav.estimators.fusion.tuning import OVERRULING_MEMORY_S
from auv_nav.numerics.compiled import briefly_named, helper

# The vehicle's states: p, v, phi, and w, the body's rate while no input gives it.
POSITION, VELOCITY, ATTITUDE, RATE = 0, 3, 6, 9
DEPTH, HEADING = POSITION + 2, ATTITUDE + 2
DYNAMIC = 12  # a prediction mixes other errors only into the states before this one
COAST = 12  # u, the velocity in the body as it might have wandered since it was last measured
# The world's states: c; d, the declination less the model's; B, horizontal and vertical, in uT;
# and h, how far a wave has lowered the water about the vehicle.
CURRENT, DECLINATION, FIELD, HEAVE = 15, 17, 18, 20
SHARED = 21  # each sensor's own states follow
# Within the states of the sensor whose input drives the filter: b_w, s_w and b_f.
RATE_BIAS, RATE_SCALE, FORCE_BIAS, INPUT_STATES = 0, 3, 6, 9

# What drives a prediction: only the last motion, measured rates, or those and the specific force.
KINEMATIC, ROTATIONAL, INERTIAL = range(3)
# What heading counts from.
UNKNOWN, MAGNETIC, TRUE = range(3)
SPEED, TURN = range(2)  # whose liveliness is learnt
NO_CHANNEL = -1
WAY = 48  # entries in the record of the last minute and a half of the way
RECENT = 24  # entries in the record of the last two seconds' motion


class Role(IntEnum):
    """What a source does for the filter. Those of one role can stand in for each other."""

    INPUT = 0  # rates and forces, which drive the prediction
    TILT = 1
    HEADING = 2
    DEPTH = 3
    BOTTOM_VELOCITY = 4  # these three are in the order of `Aiding`
    WATER_VELOCITY = 5
    MODELLED_SPEED = 6
    OTHER = 7


SETTINGS = record(
    gate_sigma=REAL,
    speed_walk_m2_s3=REAL,
    turn_walk_rad2_s3=REAL,
    heading_walk_rad2_s=REAL,
    current_sigma_m_s=REAL,
    current_walk_m2_s3=REAL,
    error_limit_m=REAL,
    rate_hz=REAL,
    wait_for_fix_s=REAL,
    use_input=WHOLE,
    smoothing=WHOLE,
    least_steadiness=REAL,  # the smallest share of `current_walk_m2_s3` that may be learnt
    origin_arm_m=VECTOR,  # from the point that the filter follows to the vehicle's origin
)
# By state: how it behaves when nothing measures it.
PROCESS = record(
    prior=REAL,  # its variance before anything is learnt
    walk=REAL,  # q, the variance that it gains in a second
    correlation_s=REAL,  # tau; NaN unless it decays, and then it keeps the variance of its prior
    stated_sigma=REAL,  # where the samples say how large it may be: their last word
    fallback=REAL,  # what it returns to when that shrinks
    fallback_variance=REAL,
    heading_bias_slope=REAL,  # what a unit of it added to the last heading that was used
    # Its prior, as it now stands in P, is prior_scale stated_sigma^2 + walked.
    prior_scale=REAL,
    walked=REAL,
    revisable=WHOLE,  # how many states from this one on share a prior_scale that is learnt
    least_prior_scale=REAL,
    needs_fixes=WHOLE,  # whether that is done only while fixes come
    cause=WHOLE,  # under which its share of the position's drift counts in an error budget
    watched=WHOLE,  # for a drift
    first_drift_s=REAL,  # when it first showed one
    revised_variance=REAL,  # the sum of their variances when that was last done
    # Since these were last read: the sum of its corrections, and of their expected squares.
    moved=REAL,
    expected=REAL,
)
# A channel is one source of one sensor, such as the water track of the second DVL.
# Sources may add fields.
CHANNEL_FIELDS = {
    "index": WHOLE,
    "source": WHOLE,
    "sensor": WHOLE,
    "lane": WHOLE,  # which of its source's, where several instruments may share one sensor
    "quantity": WHOLE,
    "role": WHOLE,
    "first": WHOLE,  # of its own states
    "bias_state": WHOLE,  # the one of them that is blamed for a lasting disagreement
    "delay_state": WHOLE,  # t_d
    "step_state": WHOLE,  # the first of those that take up a step, and their count
    "step_states": WHOLE,
    "arm_m": VECTOR,  # l, from the point that the filter follows
    "jumps": WHOLE,  # whether its corrections of heading are no turn of the vehicle
    "seen_s": REAL,
    "used_s": REAL,
    "barred_s": REAL,  # when it lost the lead for being wrong, and for how long
    "bar_s": REAL,
    "refusals": WHOLE,  # in a row
    "refused_since_s": REAL,
    "slot": REAL,  # of the last sample, where they are thinned
    "reading": VECTOR,
    "innovation": VECTOR,  # the last
    "innovation_before": VECTOR,
    "innovation_variance": VECTOR,
    "mean_innovation": VECTOR,  # of late
    "noise_rows": WHOLE,  # from which its noise is estimated
    "least_noise_level": REAL,
    "noise_level": REAL,  # the variance of its noise, over the stated one
    "noise_scale": REAL,  # that level within its bounds, as it was before this sample
    "noise_samples": REAL,
    "gated_share": REAL,  # of late
    "was_gated": WHOLE,
    "power": REAL,  # the mean of late of the squared innovation, in its sigmas
    "likeness": REAL,  # the same, of its product with the one before
    # When it last passed the gate: its reading, and the filter's `distance_m` and `unlocked_s`.
    "agreed_s": REAL,
    "agreed_reading": VECTOR,
    "agreed_distance_m": REAL,
    "agreed_unlocked_s": REAL,
    "held_s": REAL,  # for how long it has passed, since it last reset the estimate
    "quarrels": REAL,  # how many disputes of late have ended with nothing to explain them
    "weighed": VECTOR,  # the reading that last came to the gate, and when that last changed
    "changed_s": REAL,
    "dispute": VECTOR,  # the first innovation of those gated ones in a row that agree
    "disputes": WHOLE,
    "dispute_s": REAL,
    "is_step": WHOLE,  # whether the other sensors deny it
    "stepped_s": REAL,  # when its present offset began
    "unstepped_s": REAL,  # when it last lost one again
}
# The one in hand, of up to three rows. Rows that are not used have no Jacobian.
MEASUREMENT = record(
    rows=WHOLE,
    innovation=VECTOR,  # r = z - h(x)
    noise=VECTOR,  # the diagonal of N
    covariance=("f8", (3, 3)),  # S = H P H' + N
    nis=REAL,  # the normalised innovation squared, r' inv(S) r
    gated=WHOLE,
    restarted=WHOLE,  # whether the estimate has been reset for it
    shown_row=WHOLE,  # what its verdict shows: the first row, how many, and in what unit
    shown_rows=WHOLE,
    shown_scale=REAL,
)
# Sources may add fields to these two.
SENSOR_FIELDS = {"calibrated": WHOLE}  # whether its states hold anything learnt
MEMORY_FIELDS = {
    "time_s": REAL,
    "start_s": REAL,
    "slot": REAL,  # of the last row given
    "epoch_s": REAL,
    "attitude": ("f8", 4),  # R: north-east-down from the body
    "levelled": WHOLE,
    "first_heading_rad": REAL,
    "found_heading_rad": REAL,  # what a search for north takes that to have been
    "first_turn_rad": REAL,  # by which fixes have shown the compass to be out from the start
    "north": WHOLE,
    **FIX_MEMORY,
    "site_lat_rad": REAL,
    "declination_rad": REAL,  # the model's
    "gravity_m_s2": REAL,
    "earth_rate_rad_s": VECTOR,  # Omega, as much of it as is known
    "curvature_per_m": VECTOR,  # the factors of rho, the transport rate
    "reckoned_m": PAIR,  # the sum of all steps, with no corrections
    "odom_reckoned_m": PAIR,  # that sum as of the odometry
    "odom_m": PAIR,
    "odom_turn_rad": REAL,  # the sum of all jumps in heading
    "distance_m": REAL,
    "lost_m": REAL,  # travelled with no heading
    "unlocked_s": REAL,  # all the time with no bottom lock, and that as of the last fix
    "fix_unlocked_s": REAL,
    "fix_held_s": REAL,  # for how long fixes have borne out the present position
    "doubt_m": PAIR,  # the way to another place that may be the true one, and until when
    "doubt_until_s": REAL,
    "doubted_turn_rad": REAL,  # a step of the compass, which may have been a turn after all
    "doubted_way_m": PAIR,  # how far that would have taken the vehicle since
    "trusted_bias_rad_s": REAL,  # the gyro's, before it drifted from the compass
    "gyro_was_doubted": WHOLE,  # ever
    "overruled_s": REAL,  # when a velocity last overruled the input, and how often of late
    "overrulings": REAL,
    "stray_m2_s": REAL,  # how fast hindsight says that dead reckoning strays, beyond its model
    "drive": WHOLE,
    "input_channel": WHOLE,
    "input_states": WHOLE,
    "input_s": REAL,  # the last sample, which is held until the next
    "input_rate_rad_s": VECTOR,
    "input_force_m_s2": VECTOR,
    "input_step_s": REAL,
    "rate_noise_rad2_s2": REAL,  # of one sample, as measured
    "force_noise_m2_s4": REAL,
    # Since the covariance was last propagated:
    "pending_s": REAL,
    "pending_axes": ("f8", (3, 3)),  # the time integral of each body axis in north-east-down
    "pending_turns": ("f8", (3, 3)),  # the same, weighted by the rate about it
    "pending_attitude_variance": REAL,
    "pending_velocity_variance": REAL,
    "aided_s": ("f8", len(Role)),  # by role: when a measurement was last used, and of what channel
    "aider": (WHOLE, len(Role)),
    "heading_period_s": REAL,  # the mean time between two that are used
    "constraint_s": REAL,
    "coasting": WHOLE,
    "rides_current": WHOLE,  # whether it is v - c, and not v, that turns with the body and walks
    "tilt_floor_rad": REAL,  # the lasting error of the measured tilt
    "heading_bias_rad": REAL,  # what the states of the last heading source add to its reading
    "heading_bias_sigma_rad": REAL,
    "current_change": REAL,  # how much faster than stated the current is seen to change
    "current_seen_s": REAL,  # for how long both tracks have shown it
    "steadiness": REAL,  # how much slower than stated fixes show it to change
    "steadiness_s": REAL,  # when the evidence for that began
    "steadiness_windows": REAL,
    "liveliness": PAIR,  # how much faster than stated the SPEED and the TURN change, as variances
    "liveliness_s": PAIR,  # how long each of those two has been seen, and its integral over that
    "liveliness_sum_s": PAIR,
    "noise_drift_m2_s": REAL,  # how fast the noise of the best velocity scatters the position
    "revised_s": REAL,  # when the priors last were
    "watched_s": REAL,  # when the calibrations were last looked at for a drift
    "drifting": WHOLE,  # the state that last showed one most, and when
    "drifted_s": REAL,
    "swept_m_s": VECTOR,  # the sum of all changes of the velocity in the body that the input gave
    "swept_rad": VECTOR,  # likewise, of the body's turns
    "recent_count": WHOLE,
    "recent": ("f8", (RECENT, 7)),  # a ring of time, that sum, and the measured rate
    "way_count": WHOLE,
    "way": ("f8", (WAY, 3)),  # a ring of time and `reckoned_m`
    "parts_s": REAL,  # the fix since which the parts of the error have been summed
    "earlier_fix_s": REAL,  # when the error at a fix was last kept, and how many have been
    "earlier_fixes": WHOLE,
    "outlook_s": REAL,
    "limit_s": REAL,  # when the error will pass the limit
}


@briefly_named
class Filter(NamedTuple):
    """When smoothing, the matrices are twice as wide: see `estimators.smoothing`.

    For an error budget they are wider too: see `parts`.
    """

    x: Array  # the estimate, laid out as the errors are; the attitude is in `memory`
    covariance: Array  # P
    process: Block
    channels: Block
    sensors: Block
    memory: Row
    settings: Row
    constants: Block  # by sensor: what its sources take from the vehicle file
    shift: Array  # the smoother's
    largest: Block  # the claim, so far; empty unless an error budget is wanted
    # Work space.
    measurement: Row
    jacobian: Array  # H
    gain: Array  # H P, until an update whitens it
    correction: Array
    transition: Array  # the first DYNAMIC rows of F
    product: Array


def changing_arrays(f: Filter) -> tuple[Array, ...]:
    """All that a run changes, apart from work space."""
    return f.x, f.covariance, f.process, f.channels, f.sensors, f.memory.base


@helper
def three(values: Array, first: int) -> Vector:
    return (values[first], values[first + 1], values[first + 2])


@helper
def axis(index: int) -> Vector:
    return (1.0 * (index == 0), 1.0 * (index == 1), 1.0 * (index == 2))


@helper
def attitude_of(memory: Row) -> Quaternion:
    q = memory["attitude"]
    return (q[0], q[1], q[2], q[3])


@helper
def set_attitude(memory: Row, q: Quaternion) -> None:
    shrink = 1.5 - 0.5 * (q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    for i in range(4):
        memory["attitude"][i] = shrink * q[i]


@helper
def aided_within(memory: Row, role: int, span_s: float) -> bool:
    return memory["time_s"] - memory["aided_s"][role] < span_s


@helper
def doubts_input(memory: Row) -> bool:
    """One that a velocity has just overruled is no witness against a compass."""
    return memory["time_s"] - memory["overruled_s"] < OVERRULING_MEMORY_S


@helper
def has_depth(memory: Row) -> bool:
    return memory["aider"][Role.DEPTH.value] != NO_CHANNEL


@helper
def has_current(memory: Row) -> bool:
    """Whether a velocity through the water has ever been used."""
    aider = memory["aider"]
    return max(aider[Role.WATER_VELOCITY.value], aider[Role.MODELLED_SPEED.value]) != NO_CHANNEL


@helper
def tilt_variance(covariance: Array) -> float:
    """The mean of those about north and east."""
    return (covariance[ATTITUDE, ATTITUDE] + covariance[ATTITUDE + 1, ATTITUDE + 1]) / 2


@helper
def rides_current(memory: Row) -> bool:
    """Where only the velocity through the water is measured, only that may be taken to be steady.

    A steady velocity over the ground would seem to show the current in every turn.
    """
    return memory["rides_current"] != 0 and memory["drive"] != INERTIAL


@helper
def ridden_current(x: Array, memory: Row) -> Vector:
    """The part of the velocity that does not follow the body."""
    return (x[CURRENT], x[CURRENT + 1], 0.0) if rides_current(memory) else (0.0, 0.0, 0.0)


@helper
def has_lost_heading(f: Filter) -> bool:
    """The doubt between two readings of a slow compass is no such loss."""
    silent = not aided_within(f.memory, Role.HEADING.value, VELOCITY_TIMEOUT_S)
    return silent and f.covariance[HEADING, HEADING] > LOST_HEADING_RAD**2


@helper
def lag_state(f: Filter) -> int:
    """With no input the estimate follows the heading, and is as late as that is: its t_d, or -1."""
    heading = f.memory["aider"][Role.HEADING.value]
    if f.memory["drive"] != KINEMATIC or heading == NO_CHANNEL:
        return -1
    return f.channels[heading]["delay_state"]


@helper
def lag_s(f: Filter) -> float:
    return f.x[lag_state(f)] if lag_state(f) >= 0 else 0.0
