"""What each plot against time holds: thinned readings, the refused ones, and the outages."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from auv_nav.analysis.health import least_silence_s
from auv_nav.analysis.naming import called
from auv_nav.analysis.outcome import Outcome
from auv_nav.analysis.refusals import Hindsight, Refusals
from auv_nav.core.samples import MAY_BE_LATE, Array, Block
from auv_nav.core.verdicts import MEANING, ROUTINE, Quantity, Reason
from auv_nav.report.panels import Panel, Reader, panels
from auv_nav.report.thinning import Series, bucket_edges, extremes, joined
from auv_nav.storage import spool
from auv_nav.vehicle.model import Sensor

_SAME_S = 1e-4  # between a verdict's stamp and its sample's
_LARGEST = 1e9  # a greater value is some instrument's word for none
_REFUSAL_STRIDE = 4  # buckets of a line, for each of refusals; a lone one is always kept
_MOST_OUTAGES = 500
_LEAST_LATE_OUTAGE_S = 30.0  # fixes change their rate
_OTHER_SERIES = 12  # of the estimate
_AFTERTHOUGHTS = {
    Hindsight.AGREES: "",
    Hindsight.TAKEN_BACK: "; with hindsight it was right",
    Hindsight.REFUSED: "; the live track used it",
}


class Look(Enum):
    READING = auto()
    ESTIMATE = auto()
    REFUSED = auto()
    PASSED_OVER = auto()  # refused as on any dive


class Trace(NamedTuple):
    label: str
    series: Series
    look: Look = Look.READING
    valueless: bool = False  # of refusals, which are then marked along the lower edge


@dataclass
class Chart:
    title: str
    traces: list[Trace]
    source: str = ""  # whose readings they are
    outages_s: Array = field(default_factory=lambda: np.empty((0, 2)))
    dots: bool = False
    down: bool = False


class Tracer:
    """Goes through each stream piece by piece, as it may not fit into memory."""

    def __init__(self, outcome: Outcome, moments_s: Sequence[float]) -> None:
        run, log = outcome.run, outcome.run.log
        self._run, self._refusals, self._panels = run, outcome.refusals, panels(outcome)
        self._health = outcome.summary["sensors"]
        self._streams = dict(log.streams)
        if len(run.withheld):
            fixes = np.concatenate([log.streams.get("fix", run.withheld[:0]), run.withheld])
            self._streams["fix"] = fixes[np.argsort(fixes["time_s"], kind="stable")]
        self._sensors = {
            stream: np.unique(spool.column(block, lambda rows: np.unique(rows["sensor"])))
            for stream, block in self._streams.items()
        }
        lines = sum(
            len(self._sensors[p.stream]) * len(_read(p, self._streams[p.stream][:1]))
            for p in self._panels
            if p.stream in self._streams
        )
        self._edges_s = bucket_edges((log.start_s, log.end_s), lines + _OTHER_SERIES, moments_s)

    def thinned(self, times_s: Array, values: Array) -> Series:
        return extremes(times_s, values, self._edges_s)

    def of_track(self, read: Reader, look: Look = Look.READING) -> list[Trace]:
        parts = defaultdict(list)
        for rows in spool.pieces(self._run.track):
            for label, values in read(rows).items():
                parts[label].append(self.thinned(rows["time_s"], values))
        traces = (Trace(label, joined(own), look) for label, own in parts.items())
        return [trace for trace in traces if len(trace.series.time_s)]

    def charts(self) -> Iterator[Chart]:
        """Of each sensor; and of each part of the estimate that no sensor's chart shows."""
        for panel in self._panels:
            estimate = self.of_track(panel.estimate, Look.ESTIMATE) if panel.estimate else []
            shown = False
            for index in self._sensors.get(panel.stream, ()):
                sensor = self._run.log.vehicle.sensors[index]
                if chart := self._chart(panel, sensor):
                    chart.traces += estimate
                    shown = True
                    yield chart
            if estimate and not shown:
                traces = [trace._replace(look=Look.READING) for trace in estimate]
                yield Chart(panel.title, traces, "the estimate", dots=panel.dots, down=panel.down)

    def _refusals_of(self, panel: Panel, sensor: Sensor) -> Refusals:
        verdicts, is_main = (
            self._refusals.verdicts,
            panel.stream == sensor.kind and not panel.optional,
        )
        shown = verdicts["quantity"] == panel.quantity
        shown |= is_main & (verdicts["quantity"] == Quantity.SAMPLE)
        return self._refusals.where(shown & (verdicts["sensor"] == sensor.index))

    def _chart(self, panel: Panel, sensor: Sensor) -> Chart | None:
        """None if the sensor gives no such value, and nothing of it was refused."""
        own = self._refusals_of(panel, sensor)
        least_s = least_silence_s(1 / (self._health.get(sensor.name, {}).get("rate_hz") or np.inf))
        least_s = max(least_s, _LEAST_LATE_OUTAGE_S) if panel.stream in MAY_BE_LATE else least_s
        parts: dict[str, list[Series]] = defaultdict(list)
        refused: dict[str, Array] = defaultdict(lambda: np.full(len(own.verdicts), np.nan))
        heard_s, gaps_s = np.array([self._run.log.start_s]), []
        is_absurd = own.verdicts["reason"] == Reason.ABSURD
        for piece in spool.pieces(self._streams[panel.stream]):
            is_own = piece["sensor"] == sensor.index
            if not len(rows := piece if is_own.all() else piece[is_own]):
                continue
            which, at = _rows_of(own.verdicts, rows)
            heard = np.zeros(len(rows), bool)
            for label, values in _read(panel, rows).items():
                values[at[is_absurd[which]]] = np.nan  # it would flatten all the others
                refused[label][which] = values[at]
                parts[label].append(self.thinned(rows["time_s"], values))
                heard |= ~np.isnan(values)
            heard_s = np.r_[heard_s[-1], rows["time_s"][heard]]
            gaps_s.append(_gaps(heard_s, least_s))
        outages_s = np.vstack([*gaps_s, _gaps(np.r_[heard_s[-1], self._run.log.end_s], least_s)])
        outages_s = outages_s[np.sort(np.argsort(-np.diff(outages_s)[:, 0])[:_MOST_OUTAGES])]
        traces = [
            Trace(label, joined(own_parts, outages_s.mean(axis=1)))
            for label, own_parts in parts.items()
            if any(len(part.time_s) for part in own_parts)
        ]
        if not traces and not (panel.stream == "dvl" and len(own.verdicts)):
            return None
        traces += self._refused(own, np.array(list(refused.values())))
        shaded_s = outages_s[:0] if panel.optional else outages_s
        return Chart(panel.title, traces, f"the {called(sensor)}", shaded_s, panel.dots, panel.down)

    def _refused(self, own: Refusals, values: Array) -> Iterator[Trace]:
        """`values` has a row for each line of the chart, and a column for each refusal."""
        times_s, edges_s = own.verdicts["time_s"], self._edges_s[::_REFUSAL_STRIDE]
        kinds, valueless = own.verdicts["reason"] * len(Hindsight) + own.hindsight, np.isnan(values)
        for kind in np.unique(kinds).tolist():
            reason, hindsight = divmod(kind, len(Hindsight))
            label = MEANING[Reason(reason)] + _AFTERTHOUGHTS[Hindsight(hindsight)]
            look, rows = Look.PASSED_OVER if reason in ROUTINE else Look.REFUSED, kinds == kind
            marks = joined([extremes(times_s[rows], line[rows], edges_s) for line in values])
            if len(marks.time_s):
                yield Trace(label, marks, look)
            if len(bare_s := times_s[rows & valueless.all(axis=0)]):
                # Its own time stands for a value, which keeps each bucket's first and last.
                kept_s = extremes(bare_s, bare_s, edges_s).time_s
                yield Trace(label, Series(kept_s, np.zeros(len(kept_s))), look, valueless=True)


def _read(panel: Panel, rows: Block) -> dict[str, Array]:
    with np.errstate(all="ignore"):  # the readings may be anything
        lines = panel.read(rows)
        return {label: np.where(np.abs(y) < _LARGEST, y, np.nan) for label, y in lines.items()}


def _gaps(times_s: Array, least_s: float) -> Array:
    rows = np.flatnonzero(np.diff(times_s) > least_s)
    return np.c_[times_s[rows], times_s[rows + 1]]


def _rows_of(verdicts: Block, rows: Block) -> tuple[Array, Array]:
    """Which verdicts are on which rows. The smoother has a late sample at the time when it held."""
    stamps_s = rows["time_s"]
    if "age_s" in (rows.dtype.names or ()):
        stamps_s = np.r_[stamps_s, stamps_s - np.nan_to_num(rows["age_s"])]
    order = np.argsort(stamps_s, kind="stable") if len(stamps_s) > len(rows) else None
    sorted_s = stamps_s if order is None else stamps_s[order]
    first, end = np.searchsorted(
        verdicts["time_s"], [sorted_s[0] - _SAME_S, sorted_s[-1] + _SAME_S]
    )
    times_s = verdicts["time_s"][first:end]
    at = np.searchsorted(sorted_s, times_s - _SAME_S).clip(max=len(sorted_s) - 1)
    same = np.abs(sorted_s[at] - times_s) <= _SAME_S
    at = at[same] if order is None else order[at[same]] % len(rows)
    return first + np.flatnonzero(same), at
