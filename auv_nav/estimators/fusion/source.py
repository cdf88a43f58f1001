"""What an aiding source tells the filter. Each file in `aiding` ends with one `Source`."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from auv_nav.conditioning.site import Site
from auv_nav.core.samples import Array, Block, Row
from auv_nav.core.verdicts import Quantity
from auv_nav.earth.frames import Vector
from auv_nav.estimators.causes import Cause
from auv_nav.estimators.fusion.core.state import Filter, Role
from auv_nav.estimators.fusion.policy.gating import Decision
from auv_nav.estimators.fusion.policy.recovery import judge_by_gate
from auv_nav.vehicle.model import Sensor, Vehicle

# From a block of a stream: the fields of a source's samples, and which rows to use (None for all).
Reading = tuple[Mapping[str, Any], Array | None]


def same_fields(sample: np.dtype, block: Block) -> dict[str, Array]:
    """For a sample whose fields are named as the stream's are."""
    return {name: block[name] for name in sample.names or ()}


@dataclass(frozen=True)
class StateBlock:
    """A run of states that is learnt, shown and saved under one name."""

    name: str  # with the unit that people see
    sigmas: tuple[float, ...]  # before anything is learnt
    to_people: float = 1.0  # from SI units to those of the name
    wander: float = 0.0  # its random walk in an hour, as a share of `sigmas`
    renewal: float = 0.1  # its change between dives, likewise
    correlation_s: float = math.nan  # of a passing error, which is neither shown nor saved
    restated: bool = False  # whether a checkpoint holds the sigma that the samples last stated
    wanders_as_stated: bool = False  # whether `wander` and `renewal` are shares of that sigma
    # If the data may revise `sigmas`: the smallest share of them that is believed.
    least_share: float = math.nan
    needs_fixes: bool = False  # whether they are revised only while fixes come
    watched: bool = False  # for a drift: whether a slow fault of a sensor would end up here
    reliable: bool = False  # whether a value far beyond `sigmas` means that something is broken
    cause: Cause = Cause.HEADING  # in an error budget, if its source's `drift` depends on it


def step_block(count: int = 1) -> StateBlock:
    """The states for a sensor's step. It may be gone by the next dive, so they are not saved."""
    return StateBlock("step", (0.0,) * count, correlation_s=math.inf)


class Figure(NamedTuple):
    """Something for people that follows from the states: offset + weights x[first:]."""

    section: str
    name: str
    first: int
    weights: Array
    offset: float = 0.0
    least_sigma: float = 0.0


@dataclass(frozen=True, eq=False)
class SensorStates:
    """The errors of one sensor. Its sources share them if they name the same object."""

    blocks: Callable[[Sensor, Vehicle], list[StateBlock]]
    valid_for: tuple[str, ...] = ()  # what was saved is dropped when one of these settings changes
    figures: Callable[[Filter, Sensor, int], Iterable[Figure]] = lambda f, sensor, first: ()
    # For planning: from the states to the error of course, as an offset and four harmonics.
    course_weights: Array | None = None


class Noise(NamedTuple):
    """How a source's true noise is estimated from its innovations."""

    setting: str  # that states it
    rows: int  # of the measurement, that show it
    least: float = 1.0  # the smallest share of the stated variance that is believed
    blunts: bool = False  # whether to warn of a setting that is too large, as it widens the gate


class Field(NamedTuple):
    """One field of a record that compiled code reads."""

    type: Any
    value: Any = math.nan  # at the start; by sensor, it may be a function of its settings


@dataclass(frozen=True)
class Source:
    """The steps are compiled, and are called as step(f, channel, sample) in the order below.

    A sample has the fields of `sample`, and `time_s`.
    """

    name: str
    stream: str  # of the pipeline, that its samples come from
    kinds: tuple[str, ...]  # of sensor
    quantity: Quantity  # as its verdicts name it
    role: Role
    sample: np.dtype
    read: Callable[[Block, Site], Reading]

    # Before the filter moves on to the sample's time: is it wanted at all?
    intake: Callable[[Filter, Row, Row], Decision] | None = None
    # At its time: which of the source's `lanes` is it from? It is given the channel of the first.
    route: Callable[[Filter, Row, Row], int] | None = None
    # Can it be compared with the estimate? It may start the estimate instead.
    admit: Callable[[Filter, Row, Row], Decision] | None = None
    # Fills in the innovation, its Jacobian and its noise, and changes nothing else.
    model: Callable[[Filter, Row, Row], None] | None = None
    # After the gate: a rule of `policy.recovery`.
    judge: Callable[[Filter, Row, Row], Decision] = judge_by_gate
    # Before the update. True if it has changed the noise or the covariance.
    weight: Callable[[Filter, Row, Row], bool] | None = None
    # After the update.
    conclude: Callable[[Filter, Row, Row], None] | None = None
    # A rule of `policy.drifts`. It is given a watched state, of any sensor, that has drifted.
    yield_to_drift: Callable[[Filter, Row, int], None] | None = None

    lanes: int = 1  # channels for each sensor, where several instruments may share one
    states: SensorStates | None = None
    bias_state: int = 0  # the one of those that is blamed for a lasting disagreement
    delay_state: int = 0  # for a heading: the one that is its delay
    step_states: range = range(0)  # those that take up a step, and are zero until there is one
    jumps: bool = False  # whether its corrections of heading are no turn of the vehicle
    noise: Noise | None = None
    # For noise that no innovation shows: by setting, the variance found over the stated one.
    measured_noise: Callable[[Filter, Row], Mapping[str, float]] | None = None
    # What else it has learnt that is no state: by name, the value and its sigma.
    findings: Callable[[Filter, Row], Mapping[str, tuple[float, float]]] | None = None
    # For a velocity, compiled: fills in how its states make the position drift at this velocity.
    drift: Callable[[Filter, Row, Vector], None] | None = None

    constants: Mapping[str, Field] = field(default_factory=dict)  # in f.constants[sensor]
    channel_memory: Mapping[str, Field] = field(default_factory=dict)  # in its channel
    sensor_memory: Mapping[str, Field] = field(default_factory=dict)  # in f.sensors[sensor]
    filter_memory: Mapping[str, Field] = field(default_factory=dict)  # in f.memory
