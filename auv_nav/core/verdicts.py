"""What became of a measurement. A stage that refuses one says why; the estimator judges others."""

from collections import Counter
from enum import IntEnum

import numpy as np

from auv_nav.core.samples import VERDICT, Array, Block, derived
from auv_nav.numerics.compiled import helper


class Quantity(IntEnum):
    SAMPLE = 0
    POSITION = 1
    GROUND_VELOCITY = 2
    WATER_VELOCITY = 3
    HEADING = 4
    RATE = 5
    TILT = 6
    DEPTH = 7
    RANGE = 8
    GNSS_VELOCITY = 9
    ODOMETRY = 10
    TURN = 11
    STILLNESS = 12
    LOCAL_POSITION = 13
    SIGHTING = 14
    SET_POSE = 15


class Reason(IntEnum):
    USED = 0
    RESET = 1
    MISSING = 2
    ABSURD = 3
    OUT_OF_ORDER = 4
    NO_LOCK = 5
    SUDDEN_ZERO = 6
    SUBMERGED = 7
    SETTLING = 8
    NO_ATTITUDE = 9
    OUTVOTED = 10
    SUPERSEDED = 11
    SILENT = 12
    GATED = 13
    TOO_OLD = 14
    ANOMALY = 15
    STANDBY = 16
    THINNED = 17
    TOO_SLOW = 18
    NO_DECLINATION = 19
    NO_POSITION = 20
    FROZEN = 21
    SPIKE = 22
    NO_NORTH = 23
    STEPPED = 24
    SLIPPED = 25
    HINDSIGHT = 26
    OVERRULED = 27
    RESTARTED = 28
    NO_DATUM = 29


MEANING = {
    Reason.USED: "used",
    Reason.RESET: "kept disagreeing with the estimate, which was restarted from it",
    Reason.MISSING: "refused, a value is missing or NaN",
    Reason.ABSURD: "refused, a value or variance is impossible",
    Reason.OUT_OF_ORDER: "refused, its stamp repeats or runs backwards",
    Reason.NO_LOCK: "no bottom lock",
    Reason.SUDDEN_ZERO: "refused, exactly zero while under way",
    Reason.SUBMERGED: "refused, the antenna is under water",
    Reason.SETTLING: "refused, too soon after surfacing",
    Reason.NO_ATTITUDE: "refused, no attitude to resolve it with",
    Reason.OUTVOTED: "refused, it disagrees with a like sensor",
    Reason.SUPERSEDED: "replaced by a newer sample while it waited for a like sensor",
    Reason.SILENT: "went silent, and the like sensors carried on",
    Reason.GATED: "refused, too far from the estimate",
    Reason.TOO_OLD: "refused, older than the history kept",
    Reason.ANOMALY: "refused, the field's strength or dip shows a magnetic anomaly",
    Reason.STANDBY: "not needed while another sensor serves",
    Reason.THINNED: "passed over, as it shares its error with the sample before",
    Reason.TOO_SLOW: "not integrated, as it comes too long after the sample before",
    Reason.NO_DECLINATION: "refused, the declination is not known yet",
    Reason.NO_POSITION: "refused, there is no position, depth and heading to compare it with",
    Reason.FROZEN: "refused, it is frozen: it repeats one reading",
    Reason.SPIKE: "refused, a spike: it leaps from the reading before",
    Reason.NO_NORTH: "passed over, as true north is not known yet",
    Reason.STEPPED: "made a step that the other sensors deny, and is corrected for it from then on",
    Reason.SLIPPED: "gave fixes of another time than their stamps: its clock has slipped",
    Reason.HINDSIGHT: "refused with hindsight, as the fixes before and after outvote it",
    Reason.OVERRULED: "set aside for a time, as the other sensors overrule it",
    Reason.RESTARTED: "its pose leapt, paused or began anew, and is followed from there",
    Reason.NO_DATUM: "refused, as its frame has no place on the earth: set its lat_deg and lon_deg",
}
NOT_REFUSALS = (Reason.USED, Reason.STANDBY, Reason.THINNED)
# Part of any ordinary dive, so no cause for a warning.
ROUTINE = frozenset(
    {
        Reason.USED,
        Reason.SUBMERGED,
        Reason.SETTLING,
        Reason.SUPERSEDED,
        Reason.STANDBY,
        Reason.THINNED,
        Reason.NO_NORTH,
    }
)

Tally = Counter[tuple[int, Quantity, Reason]]  # by sensor


def refusals(block: Block, reasons: Array, quantity: Quantity) -> Block:
    """Verdicts on the rows of `block` whose reason is not USED."""
    refused = reasons != Reason.USED
    return derived(VERDICT, block[refused], quantity=quantity, reason=reasons[refused])


def tally(verdicts: Block) -> Tally:
    codes = (verdicts["sensor"] << 16) + (verdicts["quantity"] << 8) + verdicts["reason"]
    values, counts = np.unique(codes, return_counts=True)
    return Counter(
        {
            (code >> 16, Quantity(code >> 8 & 255), Reason(code & 255)): count
            for code, count in zip(values.tolist(), counts.tolist(), strict=True)
        }
    )


@helper
def append(
    verdicts: Block, count: int, time_s: float, sensor: int, quantity: int, reason: int
) -> int:
    """Fills in row `count` from inside a kernel, and returns the new count."""
    row = verdicts[count]
    row["time_s"] = time_s
    row["sensor"] = sensor
    row["quantity"] = quantity
    row["reason"] = reason
    return count + 1
