"""What report.html says of a dive, and in which order."""

from pathlib import Path
from typing import Any

import numpy as np

from auv_nav.analysis.onboard_track import beside
from auv_nav.analysis.outcome import Outcome
from auv_nav.analysis.score import Score
from auv_nav.analysis.summary import HEALTH_HEAD, headlines, health_rows
from auv_nav.core.verdicts import MEANING, NOT_REFUSALS, Reason
from auv_nav.core.wording import duration
from auv_nav.numerics.kalman import radius_95_m
from auv_nav.report import plots
from auv_nav.report.budget import budget_section
from auv_nav.report.clock import Clock
from auv_nav.report.learnt import learnt_section
from auv_nav.report.markup import Markup, items, join, table, tag
from auv_nav.report.overview import first_screen, timeline
from auv_nav.report.page import Page
from auv_nav.report.traces import Chart, Trace, Tracer
from auv_nav.report.track_map import track_map

_MOST_ROWS = 200
_MOST_MOMENTS = 12  # around which the plots keep more detail


def write_report(outcome: Outcome, path: Path) -> None:
    run, summary, clock = outcome.run, outcome.summary, Clock(outcome.run.log)
    page, tracer = Page(summary["name"], clock), Tracer(outcome, _moments_s(summary["events"]))
    tracks = {"live track": run.track}
    tracks |= {"smoothed": outcome.smoothed.track} if outcome.smoothed else {}
    side = join([map_figure(page, outcome, tracks), timeline(summary, clock)])
    body = [
        _errors(page, outcome, tracer),
        _readings(page, tracer, clock),
        budget_section(summary, clock),
        learnt_section(page, outcome, tracer),
        _surfacings(summary, clock),
        _sensors(summary, run.log.remarks),
        _whiteness(page, summary["whiteness"]),
    ]
    page.write(path, first_screen(summary, run.log, clock), side, join(body))


def map_figure(page: Page, outcome: Outcome, tracks: dict[str, Any], **options: int) -> Markup:
    drawn, corners_m = track_map(outcome, tracks, **options)
    title = "From the start" if outcome.summary["relative"] else ""
    return tag("div", page.figure(drawn, title, corners=corners_m.tolist()), id="map")


def error_trace(label: str, score: Score, tracer: Tracer) -> Trace:
    return Trace(label, tracer.thinned(score.time_s, np.hypot(*score.error_ne_m.T)))


def _moments_s(events: list[dict[str, Any]]) -> list[float]:
    timed = [e for e in events if e["time_s"] is not None and e["severity"] != "routine"]
    timed.sort(key=lambda event: event["severity"] != "fault")
    return [event["time_s"] for event in timed[:_MOST_MOMENTS]]


def _errors(page: Page, outcome: Outcome, tracer: Tracer) -> Markup:
    run = outcome.run
    traces = tracer.of_track(lambda rows: {"claimed (95 %)": radius_95_m(rows["covariance_ne_m2"])})
    for label, score in (("smoothed error", outcome.smoothed_score), ("error", outcome.score)):
        traces += [error_trace(label, score, tracer)] if score else []
    if own := beside(run.track, run.log.onboard):
        traces.append(
            Trace("from the vehicle's own track", tracer.thinned(own.time_s, own.apart_m))
        )
    return join(
        [
            tag(
                "h2",
                f"Error against the {outcome.score.reference}" if outcome.score else "Figures",
            ),
            items([f"{line}." for line in headlines(outcome.summary)[1:]]),
            page.chart(Chart("Error of the position (m)", traces)),
        ]
    )


def _readings(page: Page, tracer: Tracer, clock: Clock) -> Markup:
    hint = (
        f"Time is in {clock.unit} from the start. Drag across a plot to zoom all of them, and "
        "click to see that moment on the map. Point at a red mark to see why that reading was "
        "refused. A compass differs from the estimate by the declination and by its own deviation."
    )
    charts = map(page.chart, tracer.charts())
    return join(
        [tag("h2", "Readings and estimate", id="readings"), tag("p", hint, class_="hint"), *charts]
    )


def _surfacings(summary: dict[str, Any], clock: Clock) -> Markup:
    rows = (
        (
            clock.since_start(jump["returned_s"]),
            duration(jump["without_fix_s"]),
            f"{jump['distance_m']:,.0f} m",
            f"{jump['jump_m']:.1f} m",
            "" if jump["percent_of_distance"] is None else f"{jump['percent_of_distance']:.2f} %",
            f"{jump['claimed_95_m']:.1f} m",
        )
        for jump in summary["surfacings"][-_MOST_ROWS:]
    )
    head = (
        f"At ({clock.unit})",
        "Without a fix",
        "Distance",
        "Jump",
        "Of distance",
        "Claimed (95 %)",
    )
    none = "Fixes never came back after more than a minute without one."
    return join([tag("h2", "The jump at each surfacing"), table(head, rows, none)])


def _sensors(summary: dict[str, Any], remarks: list[str]) -> Markup:
    refused = (
        (sensor, quantity.replace("_", " "), f"{count:,}", MEANING[Reason[reason.upper()]])
        for sensor, quantities in summary["verdicts"].items()
        for quantity, reasons in quantities.items()
        for reason, count in reasons.items()
        if Reason[reason.upper()] not in NOT_REFUSALS
    )
    parts = [
        tag("h2", "Sensors"),
        table(HEALTH_HEAD, health_rows(summary["sensors"], summary["start_s"])),
        tag("h3", "Refused measurements"),
        table(("Sensor", "Measurement", "Times", "Reason"), refused, "None was refused."),
    ]
    if remarks:
        parts += [tag("h3", "How the log was read"), items([f"{r}." for r in remarks[:_MOST_ROWS]])]
    return join(parts)


def _whiteness(page: Page, found: list[dict[str, Any]]) -> Markup:
    if not found:
        return Markup()
    coloured = dict.fromkeys(
        f"{f['sensor']} ({f['quantity'].replace('_', ' ')})" for f in found if not f["white"]
    )
    text = (
        "If the vehicle file describes a sensor well, its differences from the estimate are random "
        "from one reading to the next, or white. Its line then stays between the dashed ones. "
        + (f"These do not: {', '.join(coloured)}." if coloured else "All do.")
    )
    title = "Likeness to earlier differences, over what chance allows"
    return join(
        [tag("h2", "Whiteness"), tag("p", text), page.figure(plots.autocorrelations(found), title)]
    )
