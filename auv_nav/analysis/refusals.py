"""The measurements that were not used, with hindsight's word on each, and what to do about them."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from auv_nav.analysis.spans import FEW, lasting
from auv_nav.core.samples import MAY_BE_LATE, Array, Block, concatenated
from auv_nav.core.verdicts import Reason
from auv_nav.replay import Replay, refusals_in_words

_JUDGED = (Reason.GATED, Reason.ANOMALY, Reason.TOO_OLD, Reason.HINDSIGHT)
HARMLESS = "so few do no harm"
_BRIDGED = "The track goes by the other readings meanwhile"
# What each means for the track, and what can be done.
_COUNSEL = {
    Reason.RESET: "The track jumps there, and was wrong either before or after. The report shows "
    "when, and the readings of that time",
    Reason.MISSING: f"{_BRIDGED}. Look at the empty values in the log",
    Reason.ABSURD: f"{_BRIDGED}. Check its units, and what it writes when it has no reading",
    Reason.OUT_OF_ORDER: f"{_BRIDGED}. Check the clock that stamps it",
    Reason.NO_LOCK: "The track's error grows faster without it. Stay within the DVL's range of the "
    "bottom",
    Reason.SUDDEN_ZERO: "A DVL that has lost the bottom often says so, and the track's error then "
    "grows faster. Stay within its range of the bottom",
    Reason.NO_ATTITUDE: "The track lacks them. Start the IMU or the attitude sensor first, and "
    "check that both are on one clock",
    Reason.OUTVOTED: "The track goes by the others of its kind. Check its mounting and calibration",
    Reason.SILENT: "The track goes by those. Check its cable and its driver",
    Reason.GATED: f"{_BRIDGED}. If the report shows them to be sound, the vehicle file understates "
    "its noise",
    Reason.TOO_OLD: "The track lacks them. Raise motion.max_fix_age_s, or deliver them sooner",
    Reason.ANOMALY: "The heading rests on the gyros meanwhile. Keep the magnetometer away from "
    "steel and from motor cables",
    Reason.TOO_SLOW: "The track goes by the other sensors then. Log the IMU faster",
    Reason.NO_DECLINATION: "The track lacks that heading. State origin.lat_deg and origin.lon_deg",
    Reason.NO_POSITION: "The track lacks them. Log a fix, a depth and a heading first",
    Reason.FROZEN: "The track has to do without it meanwhile. Check the sensor and its driver",
    Reason.SPIKE: f"{_BRIDGED}. Check its cable and its power supply",
    Reason.STEPPED: "The track is less certain until the next fix. The report tells when it was",
    Reason.SLIPPED: "The track allows for the delay. The report shows when it began",
    Reason.OVERRULED: "The track goes by the others meanwhile. Check the sensor and its mounting",
    Reason.RESTARTED: "The track does not jump with it, and loses only that step",
}
_FAULTS = (Reason.STEPPED, Reason.SLIPPED)  # which the estimator tells of while they last
_HARMLESS_IF_FEW = (
    Reason.MISSING,
    Reason.ABSURD,
    Reason.NO_LOCK,
    Reason.SUDDEN_ZERO,
    Reason.NO_ATTITUDE,
    Reason.GATED,
    Reason.SPIKE,
)


class Hindsight(IntEnum):
    AGREES = 0  # or there was no smoother
    TAKEN_BACK = 1  # the smoother used it after all
    REFUSED = 2  # by the smoother alone


class Refusals(NamedTuple):
    """In order of time."""

    verdicts: Block
    hindsight: Array

    def where(self, rows: Array) -> "Refusals":
        return Refusals(self.verdicts[rows], self.hindsight[rows])


def all_refusals(live: Replay, smoothed: Replay | None) -> Refusals:
    """Those of the live filter, and any more that the smoother refused."""
    found = Refusals(live.refused, np.full(len(live.refused), Hindsight.AGREES))
    if smoothed:
        taken_back, added = _changed_verdicts(live, smoothed)
        found = Refusals(
            concatenated([live.refused, added]),
            np.r_[taken_back * Hindsight.TAKEN_BACK, np.full(len(added), Hindsight.REFUSED)],
        )
    return found.where(np.argsort(found.verdicts["time_s"], kind="stable"))


def refusal_warnings(run: Replay, health: dict[str, dict]) -> Iterator[str]:
    for seen, (index, reason) in refusals_in_words(run).items():
        name = run.log.vehicle.sensors[index].name
        if reason in _FAULTS and any(
            text.startswith((f"{name} ", f"{name}'")) for text in run.faults
        ):
            continue
        figures = health.get(name, {"samples": 0, "rate_hz": None})
        own = (run.refused["sensor"] == index) & (run.refused["reason"] == reason)
        times_s = np.sort(run.refused["time_s"][own])
        is_few = reason in _HARMLESS_IF_FEW and len(times_s) < FEW * figures["samples"]
        if is_few and not len(lasting(times_s, period_s(run, index, figures, times_s))):
            yield f"{seen}. Of {figures['samples']:,} readings, {HARMLESS}"
        else:
            yield ". ".join(filter(None, [seen, _COUNSEL.get(reason)]))


def period_s(run: Replay, sensor: int, health: dict[str, Any], times_s: Array) -> float:
    """Between a sensor's samples near these times. Fixes have one rate afloat, another below."""
    offered_s = run.fixes["time_s"][run.fixes["sensor"] == sensor]
    if len(offered_s) < 2:
        return 1 / (health["rate_hz"] or np.inf)
    steps_s = np.diff(offered_s, prepend=-np.inf, append=np.inf)
    rows = np.searchsorted(offered_s, times_s).clip(max=len(offered_s) - 1)
    return float(np.median(np.minimum(steps_s[rows], steps_s[rows + 1])))


def _changed_verdicts(live: Replay, smoothed: Replay) -> tuple[Array, Block]:
    """Which of the live refusals the smoother took back, and the refusals that it added."""
    held_s = live.refused["time_s"].copy()  # the smoother has each late sample at its own time
    for name in live.log.streams.keys() & MAY_BE_LATE:
        late = live.log.streams[name][live.log.streams[name]["age_s"] > 0]
        ages_s = dict(zip(late[["sensor", "time_s"]].tolist(), late["age_s"], strict=True))
        if ages_s:
            held_s -= [ages_s.get(key, 0.0) for key in live.refused[["sensor", "time_s"]].tolist()]
    before, after = _keys(live.refused, held_s), _keys(smoothed.refused, smoothed.refused["time_s"])
    taken_back = np.isin(live.refused["reason"], _JUDGED) & ~np.isin(before, after)
    reset = live.refused["reason"] == Reason.RESET
    added = np.isin(smoothed.refused["reason"], _JUDGED) & ~np.isin(after, before[~reset])
    return taken_back, smoothed.refused[added]


def _keys(verdicts: Block, times_s: Array) -> Array:
    return np.round(times_s, 4) + 1j * (verdicts["sensor"] * 256 + verdicts["quantity"])
