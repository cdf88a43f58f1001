"""Finds a slow fault, which no gate sees: a calibration that is corrected more than it can be.

If the model holds, the sum of a state's corrections has the sum of their expected squares as its
variance. Both sums fade here, so that they tell of the last minute or two.
"""

import math

import numpy as np

from auv_nav.core.samples import Row
from auv_nav.earth.frames import norm
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.state import KINEMATIC, SHARED, Filter, three
from auv_nav.estimators.fusion.policy import resets
from auv_nav.numerics.compiled import helper


@helper
def find_drift(f: Filter) -> int:
    """The state that shows one most, or -1. Sources must yield to it before it is noted."""
    memory = f.memory
    gap_s = memory["time_s"] - memory["watched_s"]
    if gap_s < tuning.REVISION_PERIOD_S:
        return -1
    memory["watched_s"] = memory["time_s"]
    settled = memory["time_s"] - memory["start_s"] > tuning.DRIFT_SETTLING_S
    kept = math.exp(-gap_s / tuning.DRIFT_MEMORY_S) if settled else 0.0
    worst, most = -1, tuning.DRIFT_SIGMAS**2
    for state in range(SHARED, len(f.x)):
        process = f.process[state]
        if process["correlation_s"] == np.inf:  # the offset of a step, which walks after a drift
            process["walk"] *= math.exp(-np.fmin(gap_s / tuning.DRIFT_CALMING_S, 1.0))
        if process["watched"]:
            process["moved"] *= kept
            process["expected"] *= kept**2
            if process["moved"] ** 2 > most * process["expected"] > 0:
                worst, most = state, process["moved"] ** 2 / process["expected"]
    return worst


@helper
def note_drift(f: Filter, state: int) -> None:
    """If the states that were freed cannot follow it, it will be found again."""
    memory, process = f.memory, f.process[state]
    memory["drifting"], memory["drifted_s"] = state, memory["time_s"]
    process["first_drift_s"] = np.fmin(process["first_drift_s"], memory["time_s"])
    process["moved"] = process["expected"] = 0.0


@helper
def yield_gyro(f: Filter, channel: Row, state: int) -> None:
    """Of a gyro and a compass that drift apart the compass is followed: its error has a bound."""
    bias = channel["first"] + at.RATE_BIAS
    if channel["index"] == f.memory["input_channel"] and bias <= state < bias + 3:
        if state == bias + 2:
            resets.doubt_gyro(f, 0.0)
        resets.yield_own_states(f, state, 1, _size(f, state) ** 2)


@helper
def yield_to_compass(f: Filter, channel: Row, state: int) -> None:
    if _owns(channel, state) and f.memory["drive"] != KINEMATIC:
        resets.doubt_gyro(f, 0.0)
        bias = f.memory["input_states"] + at.RATE_BIAS + 2
        resets.yield_own_states(f, bias, 1, (_size(f, state) / tuning.DRIFT_MEMORY_S) ** 2)


@helper
def yield_velocity(f: Filter, channel: Row, state: int) -> None:
    """The offset that would take up a step is let walk."""
    if _owns(channel, state):
        drift_m_s = _size(f, state) * norm(three(f.x, at.VELOCITY))
        for offset in range(channel["step_state"], channel["step_state"] + 3):
            f.process[offset]["walk"] += drift_m_s**2 / tuning.DRIFT_MEMORY_S


@helper
def _owns(channel: Row, state: int) -> bool:
    return 0 <= channel["first"] <= state < channel["step_state"]


@helper
def _size(f: Filter, state: int) -> float:
    return tuning.DRIFT_SHOWN * f.process[state]["moved"]
