"""How long it will be until the position error passes the limit, if no more fixes come."""

import math

from auv_nav.core.assumptions import LONGEST_BRIDGE_S, VELOCITY_TIMEOUT_S
from auv_nav.core.samples import Aiding
from auv_nav.earth.frames import Vector, cross, dot, plus
from auv_nav.estimators.fusion import dispatch
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.constraints import aiding_of
from auv_nav.estimators.fusion.core.parts import add_drift
from auv_nav.estimators.fusion.core.propagation import current_walk_m2_s3, eddies_m2_s
from auv_nav.estimators.fusion.core.state import (
    KINEMATIC,
    UNKNOWN,
    Filter,
    Role,
    aided_within,
    axis,
    three,
)
from auv_nav.estimators.fusion.core.update import begin_measurement, innovate, set_column
from auv_nav.numerics.compiled import helper, inlined
from auv_nav.numerics.kalman import SIGMAS_95

_PERIOD_S = 1.0  # it changes slowly
_SOONEST_S, _HORIZON_S = 0.01, 7 * 86400.0  # that are searched between
_HALVINGS = 20  # of that span's logarithm, which find the time to 0.002 %


@inlined
def update_outlook(f: Filter) -> None:
    memory = f.memory
    since_s = memory["time_s"] - memory["outlook_s"]
    if not since_s < _PERIOD_S:
        velocity = _model_lasting_error(f)
        if len(f.largest):
            add_drift(f, 0.0 if math.isnan(since_s) else min(since_s, LONGEST_BRIDGE_S))
        innovate(f)
        memory["outlook_s"] = memory["time_s"]
        memory["limit_s"] = memory["time_s"] + _time_to_limit_s(f, dot(velocity, velocity))


@helper
def _model_lasting_error(f: Filter) -> Vector:
    """Fills in H for the part of the velocity's error that does not average out.

    Gives the velocity that the aiding sensor measures.
    """
    x, jacobian, aiding = f.x, f.jacobian, aiding_of(f.memory)
    velocity = three(x, at.VELOCITY)
    begin_measurement(f, 2)
    f.measurement["noise"][0] = f.measurement["noise"][1] = 1e-12
    if aiding > Aiding.BOTTOM.value:
        velocity = plus(velocity, (x[at.CURRENT], x[at.CURRENT + 1], 0.0), -1.0)
        jacobian[0, at.CURRENT] = jacobian[1, at.CURRENT + 1] = 1.0
    set_column(jacobian, at.HEADING, cross(axis(2), velocity))
    if aiding == Aiding.NONE.value:
        jacobian[0, at.VELOCITY] = jacobian[1, at.VELOCITY + 1] = 1.0
    else:
        role = Role.BOTTOM_VELOCITY.value + aiding - Aiding.BOTTOM.value
        dispatch.drift(f, f.channels[f.memory["aider"][role]], velocity)
    return velocity


@helper
def _time_to_limit_s(f: Filter, speed_m2_s2: float) -> float:
    """Until the 95 % ellipse of P + t (H P + P H') + t^2 H P H' + Q(t) reaches the limit."""
    covariance, memory, settings, aiding = f.covariance, f.memory, f.settings, aiding_of(f.memory)
    linear = cubic = quartic = 0.0  # how Q grows with time, its cube and its fourth power
    if aided_within(memory, Role.HEADING.value, VELOCITY_TIMEOUT_S) or memory["drive"] == KINEMATIC:
        cubic = speed_m2_s2 * settings["heading_walk_rad2_s"] / 3
    if memory["drive"] != KINEMATIC and cubic == 0:
        bias = memory["input_states"] + at.RATE_BIAS + 2
        quartic = speed_m2_s2 * covariance[bias, bias] / 4
    if aiding == Aiding.NONE.value:
        cubic += settings["speed_walk_m2_s3"] * memory["liveliness"][at.SPEED] / 3
    elif aiding != Aiding.BOTTOM.value:
        cubic += current_walk_m2_s3(f) / 3
        linear = eddies_m2_s(f)
    lost = speed_m2_s2 * (memory["north"] == UNKNOWN)
    early_s, late_s, cross_m2_s, drift_m2_s2 = (
        _SOONEST_S,
        _HORIZON_S,
        f.gain,
        f.measurement["covariance"],
    )
    for _ in range(_HALVINGS):
        t = math.sqrt(early_s * late_s)
        north = covariance[0, 0] + 2 * t * cross_m2_s[0, 0] + t * t * drift_m2_s2[0, 0]
        east = covariance[1, 1] + 2 * t * cross_m2_s[1, 1] + t * t * drift_m2_s2[1, 1]
        both = covariance[0, 1] + t * (cross_m2_s[0, 1] + cross_m2_s[1, 0] + t * drift_m2_s2[0, 1])
        largest = (north + east) / 2 + math.hypot((north - east) / 2, both)
        largest += t * (linear + t * (lost + t * (cubic + t * quartic)))
        beyond = SIGMAS_95**2 * largest > settings["error_limit_m"] ** 2
        early_s, late_s = (early_s, t) if beyond else (t, late_s)
    return early_s if early_s > _SOONEST_S else 0.0
