"""A position in the metres of a map that has no place on earth, as in a tank.

Where its frame has such a place, it comes as a fix instead.
"""

import numpy as np

from auv_nav.core.samples import REAL, Row, record
from auv_nav.core.verdicts import Quantity, Reason
from auv_nav.earth.frames import dot
from auv_nav.earth.geodesy import stepped
from auv_nav.estimators import fixes
from auv_nav.estimators.fusion.aiding.shared.delay import delay_state
from auv_nav.estimators.fusion.aiding.shared.place import model_delay, model_place
from auv_nav.estimators.fusion.core.state import UNKNOWN, Filter, Role, axis, three
from auv_nav.estimators.fusion.core.update import begin_measurement
from auv_nav.estimators.fusion.policy import positions
from auv_nav.estimators.fusion.policy.gating import (
    ACCEPT,
    RESTART,
    STOP,
    Decision,
)
from auv_nav.estimators.fusion.source import Noise, SensorStates, Source, StateBlock, same_fields
from auv_nav.numerics.compiled import helper
from auv_nav.vehicle.model import Sensor, Vehicle

_DELAY = 2  # t_d follows e, north and east
_SLOW_SHARE = 0.5  # of its variance, as for acoustic fixes
_NOWHERE = (np.nan, np.nan)

SAMPLE = record(north_m=REAL, east_m=REAL, sigma_m=REAL)


def _states(sensor: Sensor, vehicle: Vehicle) -> list[StateBlock]:
    if sensor.settings.lat_deg is not None:
        return []
    slow = StateBlock("error", (1.0, 1.0), correlation_s=vehicle.motion.fix_correlation_s)
    return [slow, delay_state()]


@helper
def admit(f: Filter, channel: Row, sample: Row) -> Decision:
    if not np.isnan(f.memory["lat_rad"]):
        return STOP, Reason.NO_DATUM.value
    if not np.isnan(f.memory["fix_s"]):
        return ACCEPT
    _reset_position(f, channel, sample)
    return RESTART, Reason.USED.value


@helper
def model(f: Filter, channel: Row, sample: Row) -> None:
    """z = p + R l - t_d v + sigma_e e, north and east."""
    first, arm_m = channel["first"], three(channel["arm_m"], 0)
    slow_m, variance_m2 = fixes.split_error(positions.variance_of(channel, sample), _SLOW_SHARE)
    if f.memory["north"] == UNKNOWN:  # the arm may point any way
        variance_m2 += 2 * dot(arm_m, arm_m)
    begin_measurement(f, 2)
    for i in range(2):
        expected_m = model_place(f, arm_m, i, axis(i)) + slow_m * f.x[first + i]
        expected_m += model_delay(f, first + _DELAY, i, axis(i))
        f.jacobian[i, first + i], f.measurement["noise"][i] = slow_m, variance_m2
        f.measurement["innovation"][i] = (sample["north_m"], sample["east_m"])[i] - expected_m


@helper
def judge(f: Filter, channel: Row, sample: Row) -> Decision:
    decision = positions.decide(f, channel, sample, positions.judge_fix(f, channel, sample))
    if decision[0] == RESTART:
        _reset_position(f, channel, sample)
    return decision


@helper
def conclude(f: Filter, channel: Row, sample: Row) -> None:
    positions.note_place(f.memory, channel)
    # The search for north needs only the ways between places, so the equator will do.
    place_rad = stepped(0.0, 0.0, sample["north_m"], sample["east_m"], 0.0)
    positions.seek_north(f, channel, sample, place_rad)


@helper
def _reset_position(f: Filter, channel: Row, sample: Row) -> None:
    place_m, variance_m2 = (
        (sample["north_m"], sample["east_m"]),
        positions.variance_of(channel, sample),
    )
    fixes.reset_position(f.memory, f.x, f.covariance, _NOWHERE, place_m, variance_m2)


SOURCE = Source(
    name="local_position",
    stream="conditioned/local",
    kinds=("local",),
    quantity=Quantity.LOCAL_POSITION,
    role=Role.OTHER,
    sample=SAMPLE,
    read=lambda block, site: (same_fields(SAMPLE, block), None),
    admit=admit,
    model=model,
    judge=judge,
    weight=positions.weight,
    conclude=conclude,
    states=SensorStates(_states),
    jumps=True,
    noise=Noise("sigma_m", rows=2),
)
