"""Which stage feeds which. The ROS nodes and replay are both built from this."""

from collections.abc import Callable, Iterable
from functools import cache

from auv_nav.attitude.compass import CompassCorrection
from auv_nav.attitude.complementary import ComplementaryFilter
from auv_nav.attitude.gyro_identifier import GyroIdentifier
from auv_nav.conditioning.attitude_arbiter import AttitudeArbiter
from auv_nav.conditioning.buoyancy import BuoyancyInputs
from auv_nav.conditioning.depth import GaugeDepth
from auv_nav.conditioning.fixes import (
    CourseWeighting,
    FixWeighting,
    PoseWeighting,
    RangeWeighting,
    SightingWeighting,
)
from auv_nav.conditioning.imu_calibration import ImuCalibration
from auv_nav.conditioning.increments import Increments
from auv_nav.conditioning.inertial import InertialCorrection
from auv_nav.conditioning.motion_arbiter import MotionArbiter
from auv_nav.conditioning.mounting import CompassMounting
from auv_nav.conditioning.position_arbiter import DepthArbiter, PositionArbiter
from auv_nav.conditioning.screen import Screen
from auv_nav.conditioning.velocity import VelocityScaling
from auv_nav.configuration import build_vehicle
from auv_nav.core.stage import Chain, Stage
from auv_nav.estimators import ESTIMATORS
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.schema import LIVE_ESTIMATORS

# Each step is one node. A stage reads the streams that its `inputs` name, from any before it.
FRONT_END: dict[str, tuple[Callable[[Vehicle], Stage], ...]] = {
    "preconditioning": (
        Screen,
        FixWeighting,
        CourseWeighting,
        RangeWeighting,
        SightingWeighting,
        PoseWeighting,
        Increments,
        CompassMounting,
        GaugeDepth,
        VelocityScaling,
        BuoyancyInputs,
        ImuCalibration,
        InertialCorrection,
    ),
    "complementary_filter": (ComplementaryFilter,),
    "compass_correction": (CompassCorrection,),
    "arbiters": (AttitudeArbiter, MotionArbiter, DepthArbiter, PositionArbiter),
}
_LAST_STEPS = {name: ESTIMATORS[name] for name in LIVE_ESTIMATORS} | {
    "gyro_identifier": GyroIdentifier
}
STEPS = (*FRONT_END, *_LAST_STEPS)


def build_step(name: str, vehicle: Vehicle) -> Stage:
    if name in _LAST_STEPS:
        return _LAST_STEPS[name](vehicle)
    stages = [build(vehicle) for build in FRONT_END[name]]
    outputs = [out for stage in stages for out in stage.outputs if not out.startswith("screened/")]
    return Chain(stages, outputs)


def build_navigator(vehicle: Vehicle, estimator: Stage) -> Stage:
    """The way from the sensors to one estimator's track, less the stages that it can spare."""
    return Chain([*stages_before(vehicle, estimator.inputs), estimator], estimator.outputs)


def stages_before(vehicle: Vehicle, streams: Iterable[str]) -> list[Stage]:
    """Those of the front end that lead to these streams."""
    stages: list[Stage] = []
    needed = set(streams)
    for build in reversed([build for step in FRONT_END.values() for build in step]):
        stage = build(vehicle)
        if not needed.isdisjoint(stage.outputs):
            stages.insert(0, stage)
            needed.update(stage.inputs)
    return stages


def steps_for(estimators: Iterable[str]) -> list[str]:
    """Those of the front end that these need, and then these."""
    steps = list(dict.fromkeys(estimators))
    for name in reversed(FRONT_END):
        if any(stream in _streams(later)[0] for stream in _streams(name)[1] for later in steps):
            steps.insert(0, name)
    return steps


def inputs_of(name: str) -> tuple[str, ...]:
    return _streams(name)[0]


def hops_to_wait(name: str) -> int:
    """How long a step must wait for its inputs to line up, in waits of one hop.

    A sample that comes straight from an early step is ahead of one that has waited in every step
    between. The step must wait out that difference, and one hop more.
    """
    delays = [_delay_of(stream) for stream in _streams(name)[0]]
    return max(delays) - min(delays) + 1


@cache
def _delay_of(stream: str) -> int:
    for name in FRONT_END:
        inputs, outputs = _streams(name)
        if stream in outputs:
            return min(map(_delay_of, inputs)) + hops_to_wait(name)
    return 0


@cache
def _streams(name: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    step = build_step(name, build_vehicle())
    return step.inputs, step.outputs
