"""What went wrong with each sensor: its silences, and the runs among its refused readings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from auv_nav.analysis.health import unusual_silences
from auv_nav.analysis.naming import amount, called, measured
from auv_nav.analysis.refusals import Hindsight, Refusals, period_s
from auv_nav.analysis.residuals import fix_residuals_ne_m
from auv_nav.analysis.spans import FEW, bursts, capped, lasting, longest, run_gap_s
from auv_nav.core.assumptions import RECOVERY_FIXES
from auv_nav.core.events import Event, Severity
from auv_nav.core.samples import Aiding, Block, FixKind
from auv_nav.core.verdicts import MEANING, ROUTINE, Quantity, Reason
from auv_nav.core.wording import counted, duration
from auv_nav.logs.log import Log
from auv_nav.replay import Replay
from auv_nav.storage import spool
from auv_nav.vehicle.model import Sensor

_VITAL = ("imu", "mag", "attitude", "dvl", "speed", "depth", "pressure")
_PLACES = (Quantity.POSITION, Quantity.LOCAL_POSITION, Quantity.RANGE, Quantity.SIGHTING)
_MOMENTS = (Reason.RESET, Reason.STEPPED, Reason.SLIPPED, Reason.RESTARTED)  # each is told
_UNTOLD = (*ROUTINE, Reason.SILENT)  # a silence is told with its length
_SPIKES = (Reason.GATED, Reason.SPIKE, Reason.ABSURD)
_SOME_SPIKES = 0.01  # of its readings; a sound sensor has fewer
_DISPUTED = (Reason.GATED, Reason.HINDSIGHT)
# To follow the sensor's name, of a run that lasted so long.
_DID = {
    Reason.NO_LOCK: (Severity.CAUTION, "lost bottom lock for {}"),
    Reason.SUDDEN_ZERO: (Severity.CAUTION, "lost bottom lock for {}, and read exactly zero"),
    Reason.MISSING: (Severity.CAUTION, "gave empty values for {}"),
    Reason.ABSURD: (Severity.FAULT, "gave impossible values for {}"),
    Reason.FROZEN: (Severity.FAULT, "froze, and repeated one reading for {}"),
    Reason.SPIKE: (Severity.FAULT, "gave spikes for {}"),
    Reason.ANOMALY: (Severity.FAULT, "met a magnetic disturbance, and was not used for {}"),
    Reason.OUTVOTED: (Severity.FAULT, "disagreed with a sensor of its own kind for {}"),
    Reason.OVERRULED: (Severity.FAULT, "was overruled by the other sensors, and set aside for {}"),
    Reason.OUT_OF_ORDER: (Severity.FAULT, "gave stamps that repeat or run backwards for {}"),
    Reason.TOO_OLD: (Severity.CAUTION, "delivered its readings too late to be used for {}"),
}
_MEANWHILE = {
    Aiding.NONE: "Nothing measured the velocity meanwhile.",
    Aiding.BOTTOM: "Another sensor measured the velocity meanwhile.",
    Aiding.WATER: "The track went by the velocity through the water meanwhile.",
    Aiding.MODEL: "The track went by the speed log or the propeller meanwhile.",
}


def silences(log: Log, health: dict[str, dict[str, Any]]) -> Iterator[Event]:
    found = unusual_silences(log, health)
    for sensor in dict.fromkeys(silence.sensor for silence in found):
        yield from capped(_silence(log, *silence) for silence in found if silence.sensor is sensor)


def _silence(log: Log, sensor: Sensor | None, from_s: float, to_s: float) -> Event:
    if sensor is None:
        text = f"All sensors fell silent for {duration(to_s - from_s)}, as when the logger pauses."
        return Event(from_s, Severity.CAUTION, text, "all sensors", to_s)
    is_late = from_s <= log.start_s
    length = duration(to_s - from_s)
    did = f"fell silent for {length if to_s < log.end_s else f'the last {length}'}"
    did = f"began {length} after the others" if is_late else did
    is_grave = sensor.kind in _VITAL and not is_late
    severity = Severity.FAULT if is_grave else Severity.CAUTION
    return Event(from_s, severity, f"The {called(sensor)} {did}.", sensor.name, to_s)


def refusal_events(
    run: Replay, best: Block, refusals: Refusals, health: dict[str, dict[str, Any]]
) -> Iterator[Event]:
    """`best` is the smoothed track, if there is one."""
    told = refusals.where(~np.isin(refusals.verdicts["reason"], _UNTOLD))
    for index in np.unique(told.verdicts["sensor"]).tolist():
        sensor = run.log.vehicle.sensors[index]
        if figures := health.get(sensor.name):
            yield from _Refused(run, best, sensor, figures).events(
                told.where(told.verdicts["sensor"] == index)
            )


def _why(reason: Reason) -> str:
    return MEANING[reason].removeprefix("refused, ")


class _Refused:
    """Puts one sensor's refusals into words."""

    def __init__(self, run: Replay, best: Block, sensor: Sensor, health: dict[str, Any]) -> None:
        self._run, self._best, self._sensor, self._health = run, best, sensor, health
        self._subject, self._samples = f"The {called(sensor)}", health["samples"]

    def events(self, own: Refusals) -> Iterator[Event]:
        verdicts, told = own.verdicts, np.zeros(len(own.verdicts), bool)
        for reason in _MOMENTS:
            moments = []
            for row in np.flatnonzero(verdicts["reason"] == reason).tolist():
                first = self._first_of_dispute(verdicts, row)
                moments.append(self._moment(verdicts[first : row + 1]))
                told[first if reason == Reason.STEPPED else row : row + 1] = True
            yield from capped(moments)
        own = own.where(~told)
        for reason in np.unique(own.verdicts["reason"]).tolist():
            yield from self._runs(own.where(own.verdicts["reason"] == reason))

    def _first_of_dispute(self, verdicts: Block, row: int) -> int:
        """Of the refusals that led up to this row."""
        gap_s = run_gap_s(self._period_s(verdicts[row : row + 1]))
        while row and verdicts["reason"][row - 1] == Reason.GATED:
            if verdicts["time_s"][row] - verdicts["time_s"][row - 1] > gap_s:
                break
            row -= 1
        return row

    def _period_s(self, verdicts: Block) -> float:
        return period_s(self._run, self._sensor.index, self._health, verdicts["time_s"])

    def _moment(self, dispute: Block) -> Event:
        last, name = dispute[-1], self._sensor.name
        what, size = measured(last["quantity"]), self._size(dispute)
        by = f" by {size}" if size else ""
        if last["reason"] == Reason.STEPPED:
            text = (
                f"{self._subject} jumped{by}, while the other sensors showed no such change of "
                f"{what}. It was corrected for that offset from then on."
            )
            return Event(dispute["time_s"][0], Severity.FAULT, text, name)
        if last["reason"] == Reason.RESET:
            text = f"Reset: the estimate of the {what} was moved{by} to agree with the "
            is_grave = last["quantity"] in (*_PLACES, Quantity.HEADING)
            severity = Severity.FAULT if is_grave else Severity.CAUTION
            return Event(last["time_s"], severity, f"{text}{called(self._sensor)}.", name)
        if last["reason"] == Reason.SLIPPED:
            text = (
                f"The clock of the {self._fixes(last['time_s'])} was found to have slipped: they "
                "tell where the vehicle was at another time than their stamps say."
            )
            return Event(last["time_s"], Severity.FAULT, text, name)
        text = f"{self._subject} restarted, and was followed from its new pose."
        return Event(last["time_s"], Severity.CAUTION, text, name)

    def _runs(self, own: Refusals) -> Iterator[Event]:
        """These are all of one reason."""
        verdicts, scattered = own.verdicts, np.ones(len(own.verdicts), bool)
        is_place = verdicts["quantity"][0] in _PLACES  # of which a single one matters
        for hindsight in map(Hindsight, np.unique(own.hindsight).tolist()):
            rows = np.flatnonzero(own.hindsight == hindsight)
            times_s, apart_s = verdicts["time_s"][rows], self._period_s(verdicts[rows])
            runs = bursts(times_s, run_gap_s(apart_s)) if is_place else lasting(times_s, apart_s)
            for first, end in longest(runs, times_s).tolist():
                scattered[rows[first:end]] = False
                severity, text = self._run_in_words(verdicts[rows[first:end]], hindsight)
                yield Event(times_s[first], severity, text, self._sensor.name, times_s[end - 1])
        if scattered.any():
            yield self._scattered(verdicts[scattered])

    def _scattered(self, verdicts: Block) -> Event:
        reason, count = Reason(verdicts["reason"][0]), len(verdicts)
        is_odd = count > (_SOME_SPIKES if reason in _SPIKES else FEW) * self._samples
        text = (
            f"Of the {self._samples:,} readings of the {called(self._sensor)}, "
            f"{f'{count:,} here and there were' if count > 1 else 'one was'} not used: "
            f"{_why(reason)}."
        )
        from_s, to_s = verdicts["time_s"][[0, -1]]
        severity = Severity.CAUTION if is_odd else Severity.ROUTINE
        return Event(from_s, severity, text, self._sensor.name, to_s)

    def _run_in_words(self, run: Block, hindsight: Hindsight) -> tuple[Severity, str]:
        reason, (from_s, to_s) = Reason(run["reason"][0]), run["time_s"][[0, -1]]
        if reason in _DISPUTED:
            return self._dispute_in_words(run, hindsight)
        length = duration(to_s - from_s) if len(run) > 1 else "one reading"
        severity, did = _DID.get(
            reason, (Severity.CAUTION, f"was not used for {{}}: {_why(reason)}")
        )
        text = f"{self._subject} {did.format(length)}."
        if reason in (Reason.NO_LOCK, Reason.SUDDEN_ZERO):
            text = text.replace(" lost ", " had no ") if from_s <= self._health["first_s"] else text
            times_s = spool.column(self._run.track, "time_s")
            last = self._run.track[max(int(np.searchsorted(times_s, to_s)) - 1, 0)]
            is_alone = (
                last["aiding"] == Aiding.BOTTOM and len(self._run.log.vehicle.enabled("dvl")) < 2
            )
            text += "" if is_alone else f" {_MEANWHILE[last['aiding']]}"
        return severity, text

    def _dispute_in_words(self, run: Block, hindsight: Hindsight) -> tuple[Severity, str]:
        quantity, (from_s, to_s) = run["quantity"][0], run["time_s"][[0, -1]]
        is_added, they = hindsight == Hindsight.REFUSED, "them" if len(run) > 1 else "it"
        if quantity == Quantity.POSITION:
            size = self._fix_size(run) if is_added else self._size(run)
            track = "the smoothed track" if is_added else "the track"
            seen = f"{len(run):,} of the {self._fixes(from_s)} lay {size or 'far'} from {track}."
        else:
            size = self._size(run)
            seen = (
                f"{self._subject} disagreed with the estimate of the {measured(quantity)}"
                f"{f' by {size}' if size else ''}, for {counted(len(run), 'reading')} in "
                f"{duration(to_s - from_s)}."
            )
        if hindsight == Hindsight.TAKEN_BACK:
            return Severity.CAUTION, f"{seen} The live track refused {they}, but was itself wrong."
        if is_added:
            return Severity.FAULT, f"{seen} The live track followed {they}, and was misled."
        severity = Severity.FAULT if len(run) >= RECOVERY_FIXES else Severity.CAUTION
        return severity, f"{seen} The estimator refused {they}."

    def _size(self, run: Block) -> str | None:
        sizes = np.sqrt(np.nansum(run["innovation"] ** 2, axis=1))
        sizes = sizes[np.isfinite(run["innovation"][:, 0])]
        return amount(run["quantity"][-1], float(np.median(sizes))) if len(sizes) else None

    def _fix_size(self, run: Block) -> str | None:
        """The smoother passes over an outvoted fix before it has an innovation."""
        fixes = self._run.fixes[self._run.fixes["sensor"] == self._sensor.index]
        held = np.isin(np.round(fixes["time_s"] - fixes["age_s"], 3), run["time_s"].round(3))
        sizes_m = np.hypot(*fix_residuals_ne_m(fixes[held], self._best).T)
        return amount(Quantity.POSITION, float(np.median(sizes_m))) if held.any() else None

    def _fixes(self, time_s: float) -> str:
        """By the kind of the one that is nearest in time."""
        fixes = self._run.fixes[self._run.fixes["sensor"] == self._sensor.index]
        if not len(fixes):
            return f"positions ({self._sensor.name})"
        kind = FixKind(fixes["kind"][np.abs(fixes["time_s"] - time_s).argmin()])
        return f"{kind.name} fixes ({self._sensor.name})"
