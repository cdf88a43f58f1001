"""The parts of the position's covariance, by cause, for a replay's error budget.

No measurement but a fix tells this filter much about its sensors' errors. So each cause's part is
the sum, since the last fix, of what its states have added in each prediction.
"""

import numpy as np

from auv_nav.core.assumptions import VELOCITY_TIMEOUT_S
from auv_nav.core.samples import Block, Row
from auv_nav.estimators.causes import Cause, is_largest, of_unrelated
from auv_nav.estimators.planar import model
from auv_nav.estimators.planar.state import Filter
from auv_nav.numerics.compiled import helper

_NOW, _AT_LARGEST = 0, 1


@helper
def add_step(f: Filter) -> None:
    """Before the transition is applied."""
    memory = f.memory[0]
    scale = f.scale_causes[memory["speed_sensor"]]
    if f.sigmas[0]["speed_scale"] > memory["speed_scale_sigma"]:  # it stands for a lost heading
        scale = Cause.HEADING.value
    _add(f, scale, model.SPEED_SCALE)
    for state in (model.HEADING, model.SPEED_ALIGNMENT):
        _add(f, Cause.HEADING.value, state)
    aided = memory["time_s"] - memory["velocity_s"] < VELOCITY_TIMEOUT_S
    for axis in range(2):
        _add(f, Cause.CURRENT.value, model.CURRENT + axis)
        if not aided:
            _add(f, Cause.NO_VELOCITY.value, model.FORWARD + axis)


@helper
def _add(f: Filter, cause: int, state: int) -> None:
    part_m2, slope = f.parts_m2[_NOW, cause], f.transition[:2, state]
    for i in range(2):
        for j in range(2):
            part_m2[i, j] += slope[i] * f.covariance[state, j] + slope[j] * f.covariance[state, i]
            part_m2[i, j] += slope[i] * slope[j] * f.covariance[state, state]


@helper
def begin_at_fix(f: Filter) -> None:
    for cause in range(f.parts_m2.shape[1]):
        for i in range(2):
            for j in range(2):
                f.parts_m2[_NOW, cause, i, j] = f.covariance[i, j] * (cause == Cause.FIXES.value)


@helper
def note_row(f: Filter, row: Row) -> None:
    if is_largest(f.largest[0], row):
        for index in np.ndindex(f.parts_m2.shape[1:]):
            f.parts_m2[_AT_LARGEST][index] = f.parts_m2[_NOW][index]


def largest_claim(f: Filter) -> Block:
    for row in f.largest:
        parts_m2 = dict(zip(Cause, f.parts_m2[_AT_LARGEST], strict=True))
        row["joint_m2"] = of_unrelated(row["claim_ne_m2"], parts_m2)
    return f.largest
