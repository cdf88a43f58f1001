"""The forward speed through the water, from a speed log or the propeller."""

from collections.abc import Iterator

import numpy as np

from auv_nav.conditioning.site import Site
from auv_nav.core.samples import REAL, WHOLE, Block, Row, finite, record
from auv_nav.core.verdicts import Quantity, Reason
from auv_nav.earth.frames import Vector, dot, scaled
from auv_nav.earth.quaternions import rotate
from auv_nav.estimators.causes import Cause
from auv_nav.estimators.fusion.aiding.shared import velocity
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.state import Filter, Role, attitude_of, three
from auv_nav.estimators.fusion.core.update import set_column
from auv_nav.estimators.fusion.policy import recovery, resets
from auv_nav.estimators.fusion.policy.gating import ACCEPT, STOP, Decision, leaps, thin
from auv_nav.estimators.fusion.source import (
    Field,
    Figure,
    Noise,
    Reading,
    SensorStates,
    Source,
    StateBlock,
    step_block,
)
from auv_nav.numerics.compiled import helper
from auv_nav.numerics.covariance import shear
from auv_nav.vehicle.model import Sensor, Vehicle

_RATE_HZ = 1.0  # faster readings share their errors
_LEAP_M_S = 2.0  # no vehicle speeds up by this much between two samples
_SIDESLIP = 0.1  # of the speed: a hull goes about where it points
_CLIMB, _CLIMB_M_S = 0.3, 1.0  # of the speed, and at any: it may trim or thrust any way
# Where rpm has no stated factor: the speed per rpm to begin with, and the sigma of its scale.
_RPM_SPEED_M_S, _RPM_SCALE_SIGMA = 1e-3, 10.0
_LEAST_GAIN = 1e-3  # keeps a drift finite while the scale is still unknown

SAMPLE = record(
    **{name: velocity.SAMPLE[name] for name in velocity.SAMPLE.names or ()}, by_rpm=WHOLE
)


def _read(block: Block, site: Site) -> Reading:
    through_m_s = block["water_frd_m_s"].copy()
    by_rpm = ~finite(through_m_s) & finite(block["rpm"])
    through_m_s[by_rpm] = np.outer(_RPM_SPEED_M_S * block["rpm"][by_rpm], (1, 0, 0))
    fields = {
        "velocity_frd_m_s": through_m_s,
        "sigma_m_s": block["water_sigma_m_s"],
        "scale_sigma": np.where(by_rpm, _RPM_SCALE_SIGMA, block["scale_sigma"]),
        "by_rpm": finite(block["rpm"]),
    }
    return fields, finite(through_m_s)


def _states(sensor: Sensor, vehicle: Vehicle) -> list[StateBlock]:
    sigma = sensor.settings.scale_sigma
    scale = StateBlock(
        "scale", (sigma,), wander=0.2, renewal=0.3, restated=True, least_share=1, cause=Cause.SPEED
    )
    return [scale, step_block()]


def _figures(f: Filter, sensor: Sensor, first: int) -> Iterator[Figure]:
    unstated = f.process[first]["stated_sigma"] == _RPM_SCALE_SIGMA
    if factor := _RPM_SPEED_M_S if unstated else sensor.settings.m_s_per_rpm:
        yield Figure(sensor.name, "m_s_per_rpm", first, np.array([[factor]]), factor)


@helper
def intake(f: Filter, channel: Row, sample: Row) -> Decision:
    leapt = leaps(channel, three(sample["velocity_frd_m_s"], 0), _LEAP_M_S, False)
    return thin(channel, sample["time_s"], _RATE_HZ, leapt)


@helper
def admit(f: Filter, channel: Row, sample: Row) -> Decision:
    if not f.memory["levelled"]:
        return STOP, Reason.NO_ATTITUDE.value
    resets.restate_prior(f, channel["first"], sample["scale_sigma"], False)
    resets.choose_steady_velocity(f, channel["role"])
    # A change of speed has the log's error of scale. Otherwise each reading's own noise would be
    # in its weight, and the filter would shrink the scale to make the changes look small.
    sensor, reading_m_s = f.sensors[channel["sensor"]], sample["velocity_frd_m_s"][0]
    change = rotate(attitude_of(f.memory), (reading_m_s - sensor["logged_m_s"], 0.0, 0.0))
    sensor["logged_m_s"] = reading_m_s
    for i in range(3):
        shear(f.covariance, at.VELOCITY + i, channel["first"], change[i])
    return ACCEPT


@helper
def model(f: Filter, channel: Row, sample: Row) -> None:
    """((1 + s) z - o, 0, 0) = v_h. An unknown scale is linear, as it multiplies z."""
    measurement, scale, reading = f.measurement, channel["first"], sample["velocity_frd_m_s"]
    at_head = velocity.model_at_head(f, channel, sample, three(channel["arm_m"], 0), True)
    for i in range(3):
        measurement["innovation"][i] = reading[i] - at_head[i]
    measurement["innovation"][0] += f.x[scale] * reading[0] - f.x[channel["step_state"]]
    f.jacobian[0, scale], f.jacobian[0, channel["step_state"]] = -reading[0], 1.0
    measurement["noise"][1] += _SIDESLIP**2 * dot(at_head, at_head)
    measurement["noise"][2] += _CLIMB**2 * dot(at_head, at_head) + _CLIMB_M_S**2


@helper
def judge(f: Filter, channel: Row, sample: Row) -> Decision:
    if sample["by_rpm"]:  # a propeller leaps, and the hull follows later
        channel["is_step"] = 0
    return recovery.judge_velocity(f, channel, sample)


@helper
def drift(f: Filter, channel: Row, through_m_s: Vector) -> None:
    gain = max(1 + f.x[channel["first"]], _LEAST_GAIN)
    set_column(f.jacobian, channel["first"], scaled(through_m_s, 1 / gain))


SOURCE = Source(
    name="speed_log",
    stream="conditioned/velocity",
    kinds=("speed",),
    quantity=Quantity.WATER_VELOCITY,
    role=Role.MODELLED_SPEED,
    sample=SAMPLE,
    read=_read,
    intake=intake,
    admit=admit,
    model=model,
    judge=judge,
    states=SensorStates(_states, valid_for=("m_s_per_rpm",), figures=_figures),
    step_states=range(1, 2),
    noise=Noise("noise_m_s", rows=1),
    drift=drift,
    sensor_memory={"logged_m_s": Field(REAL, 0)},  # the last reading
)
