"""What the arbiters share: like sensors, at their own rates, combined into one value.

The fastest live sensor leads. Each of its samples is combined with the others' latest by inverse
variance (An et al. 1997, eqs. 1 to 3). A sensor that disagrees with the rest is outvoted; where
there is no majority, the one that continues the last output wins.
"""

from typing import NamedTuple

import numpy as np

from auv_nav.compiled import helper, kernel
from auv_nav.samples import REAL, VECTOR, VERDICT, WHOLE, Array, Block, Row, blank, record, sample
from auv_nav.stage import ends_stamp
from auv_nav.verdicts import Quantity, Reason, append

EXTRAS = 4
BALLOT = sample(
    value=VECTOR,
    change=VECTOR,  # per second, to carry the value to the leader's stamp
    variance=REAL,
    extras=("f8", EXTRAS),  # averaged with the same weights
    lineup=WHOLE,  # in a result: counts changes in the set of sensors behind it
)
_SEAT = record(
    time_s=REAL,
    period_s=REAL,
    value=VECTOR,
    change=VECTOR,
    variance=REAL,
    extras=("f8", EXTRAS),
    live=WHOLE,
    fresh=WHOLE,  # not yet combined into a result
    outvoted=WHOLE,
    counted=WHOLE,  # in the last result
    now=VECTOR,
    now_variance=REAL,  # NaN for a seat with no say
)
_AGREEMENT_SIGMAS = 4.0
_MISSED_SAMPLES = 3.5  # before a sensor counts as silent
_LEAST_TIMEOUT_S = 0.5
_LONGEST_WAIT_S = 1.0  # for the leader
_MEMORY_S = 10.0  # of the last output, as a tie-breaker


class Rules(NamedTuple):
    quantity: int
    reuse: bool  # whether a sample counts until it is replaced, or only once
    ageing_per_s: float  # error, 1 sigma, that a sample gains while it is carried forward
    slack: float  # disagreement, 1 sigma, that sound sensors may have beyond their variances


class Panel:
    def __init__(
        self, sensors: int, quantity: Quantity, *, reuse: bool, ageing_per_s: float, slack: float
    ) -> None:
        self._rules = Rules(int(quantity), reuse, ageing_per_s, slack)
        self._seats = blank(_SEAT, sensors)
        self._last = blank(BALLOT)

    def combine(self, ballots: Block) -> tuple[Block, Block]:
        """The results, each under its weightiest sensor, and verdicts on what was left out."""
        results = np.zeros(len(ballots), BALLOT)
        verdicts = blank(VERDICT, 3 * len(ballots) + 2 * len(self._seats))
        given, judged = _combine(self._seats, self._last, self._rules, ballots, results, verdicts)
        return results[:given], verdicts[:judged]


@kernel
def _combine(
    seats: Block, last: Block, rules: Rules, ballots: Block, results: Block, verdicts: Block
) -> tuple[int, int]:
    given = judged = 0
    for i in range(len(ballots)):
        time_s, sensor = ballots[i]["time_s"], ballots[i]["sensor"]
        if seats[sensor]["fresh"] and not rules.reuse:
            judged = append(
                verdicts, judged, time_s, sensor, rules.quantity, Reason.SUPERSEDED.value
            )
        _enter(seats[sensor], ballots[i])
        if not ends_stamp(ballots, i):
            continue
        for j in range(len(seats)):
            seat = seats[j]
            timeout_s = max(_LEAST_TIMEOUT_S, _MISSED_SAMPLES * _period_s(seat))
            if seat["live"] and time_s - seat["time_s"] > timeout_s:
                seat["live"] = seat["fresh"] = 0
                judged = append(verdicts, judged, time_s, j, rules.quantity, Reason.SILENT.value)
        if _leader_is_due(seats, time_s):
            continue
        _bring_forward(seats, rules, time_s)
        chosen = seats[_choose(seats, rules, last[0], time_s)]
        for j in range(len(seats)):
            seat = seats[j]
            if not np.isnan(seat["now_variance"]):
                seat["outvoted"] = not _agree(seat, chosen, rules)
                if seat["outvoted"] and seat["fresh"]:
                    reason = Reason.OUTVOTED.value
                    judged = append(verdicts, judged, time_s, j, rules.quantity, reason)
                    verdicts[judged - 1]["innovation"][0] = np.sqrt(
                        _apart_2(seat["now"], chosen["now"])
                    )
                    verdicts[judged - 1]["variance"][0] = (
                        seat["now_variance"] + chosen["now_variance"]
                    )
            seat["fresh"] = 0
        _average(seats, time_s, last[0]["lineup"], results[given])
        last[0] = results[given]
        given += 1
    return given, judged


@helper
def _enter(seat: Row, ballot: Row) -> None:
    gap_s = ballot["time_s"] - seat["time_s"]
    if np.isnan(seat["period_s"]):
        seat["period_s"] = gap_s
    else:  # one dropout says little about the rate
        seat["period_s"] += 0.1 * (min(gap_s, 5.0 * seat["period_s"] + 0.01) - seat["period_s"])
    seat["time_s"], seat["variance"] = ballot["time_s"], ballot["variance"]
    for k in range(3):
        seat["value"][k], seat["change"][k] = ballot["value"][k], ballot["change"][k]
    for k in range(EXTRAS):
        seat["extras"][k] = ballot["extras"][k]
    seat["live"] = seat["fresh"] = 1


@helper
def _period_s(seat: Row) -> float:
    return _LONGEST_WAIT_S if np.isnan(seat["period_s"]) else seat["period_s"]


@helper
def _leader_is_due(seats: Block, time_s: float) -> bool:
    """Whether the samples of this stamp should wait for a faster sensor's next one."""
    leader = -1
    for j in range(len(seats)):
        seat = seats[j]
        on_time = seat["live"] and time_s - seat["time_s"] <= 1.5 * _period_s(seat)
        if on_time and (leader < 0 or _period_s(seat) < 0.8 * _period_s(seats[leader])):
            leader = j
    due_s = seats[leader]["time_s"] + seats[leader]["period_s"]  # NaN until its rate is known
    return seats[leader]["time_s"] < time_s and due_s - time_s <= _LONGEST_WAIT_S


@helper
def _bring_forward(seats: Block, rules: Rules, time_s: float) -> None:
    for j in range(len(seats)):
        seat = seats[j]
        seat["now_variance"] = np.nan
        if seat["fresh"] or (seat["live"] and rules.reuse):
            age_s = time_s - seat["time_s"]
            for k in range(3):
                seat["now"][k] = seat["value"][k] + age_s * seat["change"][k]
            seat["now_variance"] = seat["variance"] + (rules.ageing_per_s * age_s) ** 2


@helper
def _apart_2(a: Array, b: Array) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@helper
def _agree(a: Row, b: Row, rules: Rules) -> bool:
    """False for a seat with no say. Coming back takes closer agreement, so that none flickers."""
    sigmas = _AGREEMENT_SIGMAS * (0.7 if a["outvoted"] or b["outvoted"] else 1.0)
    variance = a["now_variance"] + b["now_variance"] + rules.slack**2
    return _apart_2(a["now"], b["now"]) <= sigmas**2 * variance


@helper
def _choose(seats: Block, rules: Rules, last: Row, time_s: float) -> int:
    chosen, most_support, least_doubt = -1, -1, np.inf
    age_s = time_s - last["time_s"]
    for j in range(len(seats)):
        if np.isnan(seats[j]["now_variance"]):
            continue
        support = 0
        for k in range(len(seats)):
            support += _agree(seats[j], seats[k], rules)
        doubt = seats[j]["now_variance"]
        if age_s < _MEMORY_S:
            doubt = 0.0
            for k in range(3):
                doubt += (seats[j]["now"][k] - last["value"][k] - age_s * last["change"][k]) ** 2
        if support > most_support or (support == most_support and doubt < least_doubt):
            chosen, most_support, least_doubt = j, support, doubt
    return chosen


@helper
def _average(seats: Block, time_s: float, lineup: int, result: Row) -> None:
    total = most = 0.0
    changed = False
    for j in range(len(seats)):
        seat = seats[j]
        counted = not np.isnan(seat["now_variance"]) and not seat["outvoted"]
        changed |= counted != seat["counted"]
        seat["counted"] = counted
        if counted:
            weight = 1.0 / seat["now_variance"]
            total += weight
            for k in range(3):
                result["value"][k] += (seat["now"][k] - result["value"][k]) * weight / total
                result["change"][k] += (seat["change"][k] - result["change"][k]) * weight / total
            for k in range(EXTRAS):
                result["extras"][k] += (seat["extras"][k] - result["extras"][k]) * weight / total
            if weight > 1.01 * most:
                result["sensor"], most = j, weight
    result["time_s"], result["variance"], result["lineup"] = time_s, 1.0 / total, lineup + changed
