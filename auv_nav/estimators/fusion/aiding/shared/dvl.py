"""A Doppler log's errors and its model, which its bottom track and its water track share."""

import math

import numpy as np

from auv_nav.conditioning.site import Site
from auv_nav.core.samples import REAL, VECTOR, Block, Row, finite
from auv_nav.core.verdicts import Reason
from auv_nav.earth.frames import Vector, cross, dot, plus, put, scaled
from auv_nav.earth.quaternions import of_rotation, rotate, unrotate
from auv_nav.estimators.causes import Cause
from auv_nav.estimators.fusion.aiding.shared import dvl_delay
from auv_nav.estimators.fusion.aiding.shared.compass import HARMONICS
from auv_nav.estimators.fusion.aiding.shared.delay import delay_state
from auv_nav.estimators.fusion.aiding.shared.velocity import model_at_head
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.mechanisation import body_rate
from auv_nav.estimators.fusion.core.state import (
    INERTIAL,
    Filter,
    Role,
    attitude_of,
    axis,
    lag_state,
    ridden_current,
    three,
)
from auv_nav.estimators.fusion.core.update import set_column
from auv_nav.estimators.fusion.policy import resets
from auv_nav.estimators.fusion.policy.gating import ACCEPT, STOP, Decision
from auv_nav.estimators.fusion.source import Field, Reading, SensorStates, StateBlock, step_block
from auv_nav.numerics.compiled import helper
from auv_nav.numerics.covariance import shear
from auv_nav.vehicle.model import Sensor, Vehicle

SCALE, ALIGNMENT, ARM, DELAY = 0, 1, 4, 7  # s, alpha, dl and t_d
# Steps: of the bottom track in the body and in the world, and of the water track in the body.
STEP, BOTTOM, WATER_STEP, COUNT = 8, 11, 14, 17
_STEADY_S = 30.0  # a dive lasts longer than this, and a wave does not
LEAST_NOISE = 1 / 9  # makers state their noise with a margin, but seldom one of more than three
_MEASURED_ARM_SIGMA_M, _UNKNOWN_ARM_SIGMA_M = 0.03, 1.0  # by tape; anywhere in a small hull


def _states(sensor: Sensor, vehicle: Vehicle) -> list[StateBlock]:
    settings = sensor.settings
    arm_m = _MEASURED_ARM_SIGMA_M if "position_m" in sensor.stated else _UNKNOWN_ARM_SIGMA_M
    arm_m = arm_m if settings.position_sigma_m is None else settings.position_sigma_m
    alignment_rad = math.radians(settings.alignment_sigma_deg)
    return [
        # With no CTD, the scale is mostly the day's water.
        StateBlock(
            "scale",
            (settings.scale_sigma,),
            wander=0.2,
            renewal=0.3,
            restated=True,
            wanders_as_stated=True,
            least_share=1,
            needs_fixes=True,
            watched=True,
            reliable=True,
            cause=Cause.DVL_SCALE,
        ),
        StateBlock("misalignment_deg", (alignment_rad,) * 3, math.degrees(1), watched=True),
        StateBlock("position_error_m", (arm_m,) * 3, renewal=0.02),
        delay_state(),
        step_block(COUNT - STEP),
    ]


STATES = SensorStates(
    _states,
    valid_for=("mounting_deg", "position_m", "assumed_sound_speed_m_s", "rescale", "scale"),
    course_weights=-np.outer(np.eye(HARMONICS)[0], np.eye(COUNT)[ALIGNMENT + 2]),
)
FILTER_MEMORY = {
    "pinged_s": Field(REAL),
    "pinged_rad_s": Field(VECTOR, 0),  # the rate at the last ping
    "pinged_m_s2": Field(VECTOR, 0),  # how fast the readings were changing
    "pinged_slopes": Field(("f8", (ARM, 3)), 0),  # its slopes by s and alpha
    "pinged_rad": Field(VECTOR, 0),  # `swept_rad` then
    "steady_sink_slopes": Field(("f8", ARM)),  # the mean of late of their downward parts
}


def read(over: str, block: Block, site: Site) -> Reading:
    """`over` is "ground" or "water"."""
    fields = {
        "velocity_frd_m_s": block[f"{over}_frd_m_s"],
        "sigma_m_s": block[f"{over}_sigma_m_s"],
        "scale_sigma": block["scale_sigma"],
    }
    return fields, finite(fields["velocity_frd_m_s"])


@helper
def admit(f: Filter, channel: Row, sample: Row) -> Decision:
    if not f.memory["levelled"]:
        return STOP, Reason.NO_ATTITUDE.value
    resets.restate_prior(f, channel["first"] + SCALE, sample["scale_sigma"], True)
    resets.choose_steady_velocity(f, channel["role"])
    _share_errors_with_acceleration(f, channel)
    if lag_state(f) >= 0 and (f.memory["rides_current"] or not _is_water(channel)):
        # Likewise for the delays: only fixes can show them.
        slope = dvl_delay.reading_in_step(f, channel, sample, channel["first"] + DELAY)[1]
        change = plus(slope, f.memory["pinged_m_s2"], -1.0)
        put(f.memory["pinged_m_s2"], slope)
        _share_error(f, lag_state(f), scaled(change, -1.0))
        _share_error(f, channel["first"] + DELAY, change)
    return ACCEPT


@helper
def model(f: Filter, channel: Row, sample: Row) -> None:
    """z = (1 + s) (v_h + alpha x v_h), with the head at l + dl, and v_h as it was t_d ago."""
    x, jacobian, first = f.x, f.jacobian, channel["first"]
    arm_m = plus(three(channel["arm_m"], 0), three(x, first + ARM), 1.0)
    at_head = model_at_head(f, channel, sample, arm_m, _is_water(channel))
    rate = body_rate(x, f.memory)
    for i in range(3):
        set_column(jacobian, first + ARM + i, cross(rate, axis(i)))
    if f.memory["drive"] == INERTIAL:
        at_head = plus(at_head, dvl_delay.model_by_input(f, first + DELAY, arm_m), 1.0)
    alignment, gain = three(x, first + ALIGNMENT), 1.0 + x[first + SCALE]
    for state in range(len(x)):  # so far of v_h
        column = (jacobian[0, state], jacobian[1, state], jacobian[2, state])
        set_column(jacobian, state, scaled(plus(column, cross(alignment, column), 1.0), gain))
    seen = plus(at_head, cross(alignment, at_head), 1.0)
    set_column(jacobian, first + SCALE, _without_waves(f.memory, SCALE, seen))
    for i in range(3):
        slope = _without_waves(f.memory, ALIGNMENT + i, cross(axis(i), at_head))
        set_column(jacobian, first + ALIGNMENT + i, scaled(slope, gain))
        f.measurement["innovation"][i] = sample["velocity_frd_m_s"][i] - gain * seen[i]
    if lag_state(f) >= 0:
        # A second track's own slope would be its noise, and teach the delay that smooths it most.
        reading = dvl_delay.reading_in_step(f, channel, sample, first + DELAY)[0]
        slope = f.memory["pinged_m_s2"]
        for i in range(3):
            f.measurement["innovation"][i] = reading[i] - gain * seen[i]
            jacobian[i, lag_state(f)], jacobian[i, first + DELAY] = slope[i], -slope[i]


@helper
def _is_water(channel: Row) -> bool:
    return channel["role"] == Role.WATER_VELOCITY.value


@helper
def _without_waves(memory: Row, state: int, slope: Vector) -> Vector:
    """With the mean of its downward part in place of that part.

    A gauge does not feel a wave's heave, and would find that a DVL which does is far out.
    """
    down, steady = unrotate(attitude_of(memory), axis(2)), memory["steady_sink_slopes"][state]
    return slope if np.isnan(steady) else plus(slope, down, steady - dot(slope, down))


@helper
def drift(f: Filter, channel: Row, velocity: Vector) -> None:
    set_column(f.jacobian, channel["first"] + SCALE, scaled(velocity, -1.0))
    for i in range(3):
        about = rotate(attitude_of(f.memory), axis(i))
        set_column(f.jacobian, channel["first"] + ALIGNMENT + i, cross(velocity, about))


@helper
def _share_errors_with_acceleration(f: Filter, channel: Row) -> None:
    """Takes a change of velocity to have the DVL's errors of scale and alignment.

    Most such changes are noise, and accelerometers have errors as large. Without this the filter
    would find the DVL deaf to them, and shrink its scale.
    """
    memory, attitude, first = f.memory, attitude_of(f.memory), channel["first"]
    rate, current = body_rate(f.x, memory), ridden_current(f.x, memory)
    velocity = unrotate(attitude, plus(three(f.x, at.VELOCITY), current, -1.0))
    arm_m = plus(three(channel["arm_m"], 0), three(f.x, first + ARM), 1.0)
    velocity = plus(velocity, cross(rate, arm_m), 1.0)
    if memory["drive"] == INERTIAL:
        velocity = plus(velocity, dvl_delay.change_at_head(memory, f.x[first + DELAY], arm_m), 1.0)
    spin_up = plus(rate, memory["pinged_rad_s"], -1.0)
    share = np.fmin((memory["time_s"] - memory["pinged_s"]) / _STEADY_S, 1.0)
    turn = of_rotation(plus(three(memory["swept_rad"], 0), memory["pinged_rad"], -1.0))
    put(memory["pinged_rad"], memory["swept_rad"])
    put(memory["pinged_rad_s"], rate)
    memory["pinged_s"], steady = memory["time_s"], memory["steady_sink_slopes"]
    for k in range(ARM):
        slope = cross(axis(k - ALIGNMENT), velocity) if k else velocity
        sink = rotate(attitude, slope)[2]
        steady[k] = sink if np.isnan(steady[k]) else steady[k] + share * (sink - steady[k])
        slope, before = _without_waves(memory, k, slope), three(memory["pinged_slopes"][k], 0)
        if memory["drive"] == INERTIAL and k == SCALE:  # nor is the force in a turn a measure of it
            before = unrotate(turn, before)
        put(memory["pinged_slopes"][k], slope)
        _share_error(f, first + k, plus(before, slope, -1.0))
    # Without accelerometers, nothing says that the origin swings less than the DVL does either.
    for i in range(0 if memory["drive"] == INERTIAL else 3):
        _share_error(f, first + ARM + i, cross(axis(i), spin_up))


@helper
def _share_error(f: Filter, state: int, per_unit_frd: Vector) -> None:
    per_unit = rotate(attitude_of(f.memory), per_unit_frd)
    for i in range(3):
        shear(f.covariance, at.VELOCITY + i, state, per_unit[i])
