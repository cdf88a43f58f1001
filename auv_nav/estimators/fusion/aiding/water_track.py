"""A Doppler log's velocity through the water, which shows the current c beside a bottom track."""

from functools import partial

from auv_nav.core.samples import Row
from auv_nav.core.verdicts import Quantity
from auv_nav.earth.frames import put
from auv_nav.estimators.fusion.aiding.shared import dvl, dvl_delay, velocity
from auv_nav.estimators.fusion.core.state import Filter, Role, axis
from auv_nav.estimators.fusion.core.update import set_column
from auv_nav.estimators.fusion.policy import drifts, recovery
from auv_nav.estimators.fusion.policy.gating import Decision
from auv_nav.estimators.fusion.source import Noise, Source
from auv_nav.numerics.compiled import helper


@helper
def admit(f: Filter, channel: Row, sample: Row) -> Decision:
    put(channel["reading"], sample["velocity_frd_m_s"])
    return dvl.admit(f, channel, sample)


@helper
def model(f: Filter, channel: Row, sample: Row) -> None:
    """After a step, its own or the bottom track's, it reads o_w more."""
    dvl.model(f, channel, sample)
    for i in range(3):
        f.measurement["innovation"][i] -= f.x[channel["step_state"] + i]
        set_column(f.jacobian, channel["step_state"] + i, axis(i))


SOURCE = Source(
    name="water_track",
    stream="conditioned/velocity",
    kinds=("dvl",),
    quantity=Quantity.WATER_VELOCITY,
    role=Role.WATER_VELOCITY,
    sample=velocity.SAMPLE,
    read=partial(dvl.read, "water"),
    admit=admit,
    model=model,
    judge=recovery.judge_velocity,
    conclude=dvl_delay.keep_reading,
    yield_to_drift=drifts.yield_velocity,
    states=dvl.STATES,
    bias_state=dvl.SCALE,
    step_states=range(dvl.WATER_STEP, dvl.COUNT),
    noise=Noise("water_noise_m_s", rows=2, least=dvl.LEAST_NOISE, blunts=True),
    drift=dvl.drift,
    channel_memory=dvl_delay.CHANNEL_MEMORY,
    filter_memory=dvl.FILTER_MEMORY,
)
