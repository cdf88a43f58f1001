"""A Doppler log's velocity over the ground."""

from functools import partial

from auv_nav.core.samples import Row
from auv_nav.core.verdicts import Quantity
from auv_nav.earth.frames import dot, put
from auv_nav.earth.quaternions import unrotate
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.aiding.shared import dvl, dvl_delay, velocity
from auv_nav.estimators.fusion.core.state import Filter, Role, attitude_of, axis, three
from auv_nav.estimators.fusion.core.update import set_column
from auv_nav.estimators.fusion.policy import drifts, recovery, resets, steps
from auv_nav.estimators.fusion.policy.gating import Decision
from auv_nav.estimators.fusion.source import Noise, Source
from auv_nav.numerics.compiled import helper


@helper
def admit(f: Filter, channel: Row, sample: Row) -> Decision:
    """Nothing on board can tell a bottom that moves for ever from one that lies still."""
    put(channel["reading"], sample["velocity_frd_m_s"])
    bottom_m_s = three(f.x, channel["first"] + dvl.BOTTOM)
    lasted = sample["time_s"] - channel["stepped_s"] > tuning.LONGEST_FALSE_BOTTOM_S
    if lasted and dot(bottom_m_s, bottom_m_s) > 0:
        resets.yield_to_bottom(f, channel["first"] + dvl.BOTTOM, tuning.LONGEST_FALSE_BOTTOM_S)
        steps.drop_offset(f, channel["first"] + dvl.BOTTOM, 3)
    return dvl.admit(f, channel, sample)


@helper
def model(f: Filter, channel: Row, sample: Row) -> None:
    """After a step it reads o + R' o_b more: its own offset, or that of a bottom that moves."""
    dvl.model(f, channel, sample)
    first, attitude = channel["first"], attitude_of(f.memory)
    offset_m_s = unrotate(attitude, three(f.x, first + dvl.BOTTOM))
    for i in range(3):
        f.measurement["innovation"][i] -= offset_m_s[i] + f.x[first + dvl.STEP + i]
        set_column(f.jacobian, first + dvl.STEP + i, axis(i))
        set_column(f.jacobian, first + dvl.BOTTOM + i, unrotate(attitude, axis(i)))


SOURCE = Source(
    name="bottom_track",
    stream="conditioned/velocity",
    kinds=("dvl",),
    quantity=Quantity.GROUND_VELOCITY,
    role=Role.BOTTOM_VELOCITY,
    sample=velocity.SAMPLE,
    read=partial(dvl.read, "ground"),
    admit=admit,
    model=model,
    judge=recovery.judge_velocity,
    conclude=dvl_delay.keep_reading,
    yield_to_drift=drifts.yield_velocity,
    states=dvl.STATES,
    bias_state=dvl.SCALE,
    step_states=range(dvl.STEP, dvl.COUNT),
    noise=Noise("noise_m_s", rows=2, least=dvl.LEAST_NOISE, blunts=True),
    drift=dvl.drift,
    channel_memory=dvl_delay.CHANNEL_MEMORY,
    filter_memory=dvl.FILTER_MEMORY,
)
