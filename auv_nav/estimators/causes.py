"""What an estimator can tell of the causes of its position's error, when its claim is largest.

The error is that at the last fix, plus what each cause has added since, plus a rest. An estimator
gives the covariance of the error and those parts, and `analysis.budget` draws the conclusions.
"""

import math
from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from auv_nav.core.samples import REAL, Array, Block, Row, blank, record
from auv_nav.numerics.compiled import helper


class Cause(IntEnum):
    HEADING = 0  # with the alignment of the DVL, which turns the course alike
    DVL_SCALE = 1
    CURRENT = 2
    SPEED = 3  # the scale of a speed log, a propeller or a flight model
    ODOMETRY = 4
    NO_VELOCITY = 5
    FIXES = 6  # the error at the last one


# Further errors that a change would reveal, and with them the calibrations. Better fixes show the
# place at earlier fixes too, and bottom lock shows what the current added up to the last.
EARLIER_FIXES, EARLIER_CURRENT = (7, 8), 9
PARTS = 20  # each of the ten is north and east
_STARTING_S = 30.0  # the claim of the first few fixes says nothing of the dive
LARGEST_CLAIM = record(
    started_s=REAL,  # when the start is over; infinite once it is
    time_s=REAL,
    variance_m2=REAL,  # along the longer axis
    claim_ne_m2=("f8", (2, 2)),  # as the row has it, with any doubt about a fault
    joint_m2=("f8", (2 + PARTS, 2 + PARTS)),  # of the error, and then of its parts
)


def no_claim_yet(*, wanted: bool) -> Block:
    """It is empty unless wanted, which tells a filter to spare itself the work."""
    return blank(LARGEST_CLAIM, int(wanted), variance_m2=-1.0, joint_m2=0.0)


@helper
def is_largest(largest: Row, row: Row) -> bool:
    """If this row of the track is, it is noted, and the caller must fill in `joint_m2`."""
    claim_m2 = row["covariance_ne_m2"]
    north, east = claim_m2[0, 0], claim_m2[1, 1]
    variance_m2 = (north + east) / 2 + math.hypot((north - east) / 2, claim_m2[0, 1])
    if np.isnan(largest["started_s"]):
        largest["started_s"] = row["time_s"] + _STARTING_S
    elif row["time_s"] >= largest["started_s"]:
        largest["started_s"], largest["variance_m2"] = np.inf, -1.0
    if not variance_m2 > largest["variance_m2"]:
        return False
    largest["time_s"], largest["variance_m2"] = row["time_s"], variance_m2
    for i in range(2):
        for j in range(2):
            largest["claim_ne_m2"][i, j] = claim_m2[i, j]
    return True


def of_unrelated(total_m2: Array, parts_m2: Mapping[Cause, Array]) -> Array:
    """The joint covariance, where the parts have nothing to do with each other."""
    joint_m2 = np.zeros((2 + PARTS, 2 + PARTS))
    for cause, part_m2 in parts_m2.items():
        own = slice(2 + 2 * cause, 4 + 2 * cause)
        joint_m2[own, own] = joint_m2[own, :2] = joint_m2[:2, own] = _positive(part_m2)
        joint_m2[:2, :2] += joint_m2[own, own]
    joint_m2[:2, :2] += _positive(total_m2 - joint_m2[:2, :2])
    return joint_m2 * np.trace(total_m2) / max(np.trace(joint_m2[:2, :2]), 1e-300)


def _positive(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 0.0) @ vectors.T
