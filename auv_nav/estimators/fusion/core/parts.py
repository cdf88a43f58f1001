"""The parts of the position's error, by cause, as further states after all others.

They have no value and nothing measures them. As they are in P, every update and every reset keeps
their relation to the position true. A filter has them only for a replay's error budget.
"""

from auv_nav.core.samples import Row
from auv_nav.estimators.causes import EARLIER_CURRENT, EARLIER_FIXES, PARTS, Cause, is_largest
from auv_nav.estimators.fusion.core.state import POSITION, Filter
from auv_nav.numerics.compiled import helper
from auv_nav.numerics.covariance import inflate, inflate_along, reset, shear

_EARLIER_FIX_S = 60.0  # apart: sharp fixes show the course and the speed well in this time


@helper
def scatter(f: Filter, cause: int, variance_m2: float) -> None:
    """Adds an error of its own to the position, north and east."""
    if not len(f.largest):
        inflate(f.covariance, POSITION, 2, variance_m2)
        return
    for i in range(2):
        inflate_along(f.covariance, (POSITION + i, _part(f, cause) + i), (1.0, 1.0), variance_m2)


@helper
def add_drift(f: Filter, dt_s: float) -> None:
    """H must hold the velocity's lasting error. Each state adds to the part of its cause."""
    for state in range(len(f.x)):
        for i in range(2):
            if f.jacobian[i, state] != 0.0:
                part = _part(f, f.process[state]["cause"]) + i
                shear(f.covariance, part, state, f.jacobian[i, state] * dt_s)


@helper
def note_row(f: Filter, row: Row) -> None:
    if f.memory["fix_s"] > f.memory["parts_s"]:
        _begin_at_fix(f)
    if is_largest(f.largest[0], row):
        joint_m2, skipped = f.largest[0]["joint_m2"], len(f.x) - 2
        for i in range(2 + PARTS):
            for j in range(2 + PARTS):
                joint_m2[i, j] = f.covariance[i + skipped * (i >= 2), j + skipped * (j >= 2)]


@helper
def _begin_at_fix(f: Filter) -> None:
    memory, last = f.memory, Cause.FIXES.value
    memory["parts_s"] = memory["fix_s"]
    for i in range(2):
        shear(f.covariance, _part(f, EARLIER_CURRENT) + i, _part(f, Cause.CURRENT.value) + i, 1.0)
    for state in range(_part(f, 0), _part(f, last)):
        reset(f.covariance, state, 0.0)
    _copy_position(f, last)
    if not memory["time_s"] - memory["earlier_fix_s"] < _EARLIER_FIX_S:
        _copy_position(f, EARLIER_FIXES[memory["earlier_fixes"] % len(EARLIER_FIXES)])
        memory["earlier_fix_s"] = memory["time_s"]
        memory["earlier_fixes"] += 1


@helper
def _copy_position(f: Filter, part: int) -> None:
    for i in range(2):
        reset(f.covariance, _part(f, part) + i, 0.0)
        shear(f.covariance, _part(f, part) + i, POSITION + i, 1.0)


@helper
def _part(f: Filter, cause: int) -> int:
    return len(f.x) + 2 * cause
