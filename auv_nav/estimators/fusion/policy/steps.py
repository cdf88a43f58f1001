"""Asks who is wrong when a sensor suddenly disagrees with the estimate, for every source alike.

Refused samples that agree with each other are a dispute. It is the sensor's own step if its
readings made the change, and sensors that would have felt such a motion felt none. A source with
states for a step then goes on with that offset. Any other stays refused for longer.
"""

import numpy as np

from auv_nav.core.assumptions import VELOCITY_TIMEOUT_S
from auv_nav.core.samples import Row
from auv_nav.earth.frames import Vector, dot, norm, plus, put, scaled, wrap
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.state import (
    INERTIAL,
    KINEMATIC,
    UNKNOWN,
    Filter,
    Role,
    aided_within,
    doubts_input,
    three,
)
from auv_nav.numerics.compiled import helper
from auv_nav.numerics.covariance import inflate, inflate_along, reset


@helper
def follow_dispute(f: Filter, channel: Row) -> None:
    """After the gate. A step stays gated, although the estimate's doubt grows to admit it."""
    measurement, time_s = f.measurement, f.memory["time_s"]
    missed = three(measurement["innovation"], 0)
    changed = norm(_change(f, channel, channel["weighed"])) > 0
    goes_on = channel["disputes"] > 0 and _agrees(f, missed, three(channel["dispute"], 0))
    if goes_on and (measurement["gated"] or (channel["is_step"] and _is_far(f, channel))):
        channel["disputes"], measurement["gated"] = channel["disputes"] + 1, 1
        if _has_no_gyro(f, channel) and not changed:  # the leap of a slow compass, logged fast
            channel["is_step"] = 0
    elif measurement["gated"]:
        put(channel["dispute"], missed)
        channel["is_step"] = _is_denied(f, channel, norm(missed))
        channel["disputes"], channel["dispute_s"] = 1, time_s
    else:
        quarrel = channel["disputes"] > 0 and time_s - channel["agreed_s"] > tuning.QUARREL_S
        fading = np.exp(-np.fmax(time_s - channel["agreed_s"], 0.0) / tuning.QUARREL_MEMORY_S)
        channel["quarrels"] = channel["quarrels"] * fading + quarrel
        channel["held_s"] += np.fmin(time_s - channel["agreed_s"], tuning.LONGEST_HELD_STEP_S)
        channel["disputes"], channel["is_step"], channel["agreed_s"] = 0, 0, time_s
        channel["agreed_distance_m"] = f.memory["distance_m"]
        channel["agreed_unlocked_s"] = f.memory["unlocked_s"]
        put(channel["agreed_reading"], channel["reading"])
    put(channel["weighed"], channel["reading"])
    if changed:
        channel["changed_s"] = time_s


@helper
def _agrees(f: Filter, missed: Vector, other: Vector) -> bool:
    apart, noise = plus(missed, other, -1.0), 0.0
    for row in range(f.measurement["rows"]):
        noise += f.measurement["noise"][row]
    return dot(apart, apart) < tuning.STEP_NOISE * noise + tuning.STEP_SHARE**2 * dot(other, other)


@helper
def _is_far(f: Filter, channel: Row) -> bool:
    """Whether the sample is nearer to the dispute than to the estimate."""
    dispute = three(channel["dispute"], 0)
    return 2 * dot(three(f.measurement["innovation"], 0), dispute) > dot(dispute, dispute)


@helper
def _change(f: Filter, channel: Row, before: Vector) -> Vector:
    change = plus(three(channel["reading"], 0), before, -1.0)
    if channel["role"] == Role.HEADING.value and f.measurement["rows"] == 1:
        return 0.0, 0.0, wrap(change[2])
    return change


@helper
def _has_no_gyro(f: Filter, channel: Row) -> bool:
    return channel["role"] == Role.HEADING.value and f.memory["drive"] == KINEMATIC


@helper
def _is_denied(f: Filter, channel: Row, size: float) -> bool:
    """Whether the vehicle cannot have moved by this much since the sensor last agreed."""
    memory, role = f.memory, channel["role"]
    gap_s = memory["time_s"] - channel["agreed_s"]
    if role == Role.OTHER.value:
        leap = plus(three(f.measurement["innovation"], 0), channel["innovation"], -1.0)
        reach = reach_m(memory, channel["agreed_distance_m"], channel["agreed_unlocked_s"])
        return size > reach and not norm(leap) < size / 2
    trusted = channel["held_s"] > tuning.LEAST_HELD_S and channel["quarrels"] < tuning.ERRATIC
    moved = norm(_change(f, channel, channel["agreed_reading"])) / size
    if not (
        trusted and gap_s < tuning.LONGEST_SLEW_S and abs(np.log(moved + 1e-9)) < tuning.STEP_MISFIT
    ):
        return False
    if _has_no_gyro(f, channel):
        gap_s = memory["time_s"] - np.fmin(channel["changed_s"], channel["agreed_s"])
        least_rad = max(tuning.LEAST_LEAP_RAD, tuning.MOST_SUDDEN_TURN_RAD_S * gap_s)
        return f.measurement["rows"] == 1 and size > least_rad and gap_s < tuning.LONGEST_LEAP_S
    if f.measurement["nis"] < tuning.STEP_SIGMAS**2:
        return False
    if role == Role.BOTTOM_VELOCITY.value:  # accelerometers may miss the bump of a dead stop
        stopped = norm(three(channel["reading"], 0)) < tuning.STEP_SHARE * size
        at_once = channel["disputes"] == 0 and np.isnan(channel["stepped_s"])
        return memory["drive"] == INERTIAL and at_once and not stopped
    if role == Role.WATER_VELOCITY.value or role == Role.MODELLED_SPEED.value:
        locked = aided_within(memory, Role.BOTTOM_VELOCITY.value, VELOCITY_TIMEOUT_S)
        return (locked or memory["drive"] == INERTIAL) and channel["disputes"] == 0
    if role == Role.DEPTH.value:
        return size > tuning.LEAST_LEAP_M + tuning.MOST_SINK_M_S * gap_s
    return role == Role.HEADING.value and not doubts_input(memory)


@helper
def reach_m(memory: Row, distance_m: float, unlocked_s: float) -> float:
    """The most that dead reckoning can be out by since these were the distance and that time."""
    if memory["north"] == UNKNOWN or memory["lost_m"] > 0:
        return np.inf
    drift_m = tuning.MOST_DRIFT_M_S * (memory["unlocked_s"] - unlocked_s)
    return memory["distance_m"] - distance_m + drift_m


@helper
def is_own_step(f: Filter, channel: Row) -> bool:
    """Whether the dispute is a step, and has outlasted a spike."""
    if _has_no_gyro(f, channel):  # a real turn would have gone on
        return channel["is_step"] != 0 and channel["disputes"] > 1
    lasted = f.memory["time_s"] - channel["dispute_s"] >= tuning.STEP_S
    return channel["is_step"] != 0 and lasted and channel["disputes"] >= tuning.STEP_SAMPLES


@helper
def adopt_step(f: Filter, channel: Row) -> None:
    """The update that follows puts the innovation into the sensor's states for a step.

    The others may have been wrong after all, so the vehicle's own state gets a doubt of its size.
    """
    first, count, role = channel["step_state"], channel["step_states"], channel["role"]
    missed = three(f.measurement["innovation"], 0)
    # Several states share a step until a turn tells them apart, and must not be left too free.
    freedom = tuning.STEP_INFLATION if count == 1 else tuning.SHARED_STEP_INFLATION
    inflate(f.covariance, first, count, freedom * dot(missed, missed) / _gain(f, first))
    own = at.VELOCITY
    if role == Role.WATER_VELOCITY.value or role == Role.MODELLED_SPEED.value:  # or it met a front
        inflate(f.covariance, at.CURRENT, 2, tuning.TWO_SIGMAS * dot(missed, missed))
    elif role != Role.BOTTOM_VELOCITY.value:
        own = at.ATTITUDE if role == Role.HEADING.value else at.POSITION
    way = (dot(_column(f, own), missed), dot(_column(f, own + 1), missed), 0.0)
    way = plus(scaled(way, own == at.VELOCITY), (0.0, 0.0, dot(_column(f, own + 2), missed)), 1.0)
    way = scaled(way, 1 / _gain(f, own + 2))
    doubt = tuning.STEP_DOUBT
    if role == Role.HEADING.value:  # the rest of it is only in the claim
        doubt, f.memory["doubted_turn_rad"] = tuning.HEADING_STEP_DOUBT, way[2]
    inflate_along(f.covariance, (own, own + 1, own + 2), way, doubt)
    channel["stepped_s"] = f.memory["time_s"]
    _end_dispute(f, channel)


@helper
def undo_step(f: Filter, channel: Row) -> bool:
    """Drops the offset, if the sample in hand shows that the sensor has stepped back."""
    if np.isnan(channel["stepped_s"]):
        return False
    left = missed = three(f.measurement["innovation"], 0)
    for state in range(channel["step_state"], channel["step_state"] + channel["step_states"]):
        left = plus(left, _column(f, state), f.x[state])
    if norm(left) > tuning.STEP_BACK_SHARE * norm(missed):
        return False
    drop_offset(f, channel["step_state"], channel["step_states"])
    channel["stepped_s"], channel["unstepped_s"] = np.nan, f.memory["time_s"]
    if channel["role"] == Role.HEADING.value:
        forget_doubted_turn(f.memory)
    _end_dispute(f, channel)
    return True


@helper
def forget_doubted_turn(memory: Row) -> None:
    memory["doubted_turn_rad"] = memory["doubted_way_m"][0] = memory["doubted_way_m"][1] = 0.0
    memory["trusted_bias_rad_s"] = np.nan


@helper
def drop_offset(f: Filter, first: int, count: int) -> None:
    for state in range(first, first + count):
        f.x[state] = 0.0
        reset(f.covariance, state, 0.0)


@helper
def _end_dispute(f: Filter, channel: Row) -> None:
    channel["disputes"], channel["is_step"], channel["agreed_s"] = 0, 0, f.memory["time_s"]
    put(channel["agreed_reading"], channel["reading"])
    put(channel["mean_innovation"], (0.0, 0.0, 0.0))


@helper
def _column(f: Filter, state: int) -> Vector:
    return f.jacobian[0, state], f.jacobian[1, state], f.jacobian[2, state]


@helper
def _gain(f: Filter, state: int) -> float:
    """The square of what one unit of a state does to the measurement."""
    return max(dot(_column(f, state), _column(f, state)), 1e-12)
