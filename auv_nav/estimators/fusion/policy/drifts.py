"""Finds a slow fault, which no gate sees: a calibration that is corrected more than it can be.

If the model holds, the sum of a state's corrections has the sum of their expected squares as its
variance. Both sums fade here, so that they tell of the last minute or two.
"""

import math

import numpy as np

from auv_nav.earth.frames import norm
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.state import KINEMATIC, NO_CHANNEL, SHARED, Filter, Role, three
from auv_nav.estimators.fusion.policy import resets
from auv_nav.numerics.compiled import helper


@helper
def watch_calibrations(f: Filter) -> None:
    memory = f.memory
    gap_s = memory["time_s"] - memory["watched_s"]
    if gap_s < tuning.REVISION_PERIOD_S:
        return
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
    if worst >= 0:
        memory["drifting"], memory["drifted_s"] = worst, memory["time_s"]
        _yield_to_drift(f, worst)
        process = f.process[worst]
        process["first_drift_s"] = np.fmin(process["first_drift_s"], memory["time_s"])
        process["moved"] = process["expected"] = 0.0


@helper
def _yield_to_drift(f: Filter, state: int) -> None:
    """Frees the states that can follow it. If that is too little, it will be found again.

    Of a gyro and a compass that drift apart the compass is followed, as its error has a bound.
    """
    memory, moved = f.memory, tuning.DRIFT_SHOWN * f.process[state]["moved"]
    gyro = memory["input_states"] + at.RATE_BIAS
    if memory["input_channel"] != NO_CHANNEL and gyro <= state < gyro + 3:
        if state == gyro + 2:
            resets.doubt_gyro(f, 0.0)
        resets.yield_own_states(f, state, 1, moved**2)
        return
    for index in range(len(f.channels)):
        channel = f.channels[index]
        if not 0 <= channel["first"] <= state < channel["step_state"]:
            continue
        if (
            channel["role"] == Role.BOTTOM_VELOCITY.value
            or channel["role"] == Role.WATER_VELOCITY.value
        ):
            speed_m_s = norm(three(f.x, at.VELOCITY))
            for offset in range(channel["step_state"], channel["step_state"] + 3):
                f.process[offset]["walk"] += (moved * speed_m_s) ** 2 / tuning.DRIFT_MEMORY_S
        elif channel["role"] == Role.HEADING.value and memory["drive"] != KINEMATIC:
            resets.doubt_gyro(f, 0.0)
            resets.yield_own_states(f, gyro + 2, 1, (moved / tuning.DRIFT_MEMORY_S) ** 2)
