"""The first screen of a report: where and when, the verdict, the warnings and the timeline."""

from typing import Any

from auv_nav.analysis.refusals import HARMLESS
from auv_nav.analysis.trust import VERDICTS
from auv_nav.core.wording import duration
from auv_nav.logs.log import Log
from auv_nav.report.clock import Clock
from auv_nav.report.markup import Markup, items, join, tag

_SHOWN = 4  # of each list, so that all of them fit on one screen
_MOST_WARNINGS = 200
_SPELT_OUT = {
    "ekf": ", the extended Kalman filter",
    "hpe": ", the heuristic position estimator",
    "dr": ", plain dead reckoning",
    "hdm": ", the hydrodynamic model",
    "gsm": ", the glide slope model",
}


def first_screen(summary: dict[str, Any], log: Log, clock: Clock) -> Markup:
    trust = summary["trust"]
    verdict = tag("h2", VERDICTS[trust["level"]]), items(trust["reasons"], _SHOWN)
    parts = [
        tag("p", _when_and_where(summary, clock), class_="about"),
        tag("section", *verdict, class_=f"verdict {trust['level']}"),
    ]
    if gravest := troubles(summary["events"]):
        lines = [_event(event, clock) for event in gravest]
        parts += [tag("h3", "What went wrong, and when"), tag("div", *lines, class_="events")]
    told = " ".join(trust["reasons"])
    warnings = [
        f"{text}." for text in summary["warnings"] if text not in log.remarks and text not in told
    ]
    warnings.sort(key=lambda text: HARMLESS in text)
    if warnings:
        parts += [tag("h3", "Warnings"), items(warnings[:_MOST_WARNINGS], _SHOWN)]
    return join(parts)


def timeline(summary: dict[str, Any], clock: Clock) -> Markup:
    units = (
        f"UTC, and {clock.unit} from the start"
        if clock.is_dated
        else f"{clock.unit} from the start"
    )
    lines = [_event(event, clock) for event in summary["events"]]
    return tag(
        "section",
        tag("h2", "Timeline", tag("small", f" {units}. Click on an event to go there.")),
        tag("div", *lines, class_="events") if lines else tag("p", "Nothing of note happened."),
        id="timeline",
    )


def _when_and_where(summary: dict[str, Any], clock: Clock) -> str:
    length = duration(summary["duration_s"])
    when = f"It lasted {length}, on a clock with no date."
    if clock.is_dated:
        start, end = clock.date(clock.start_s), clock.date(clock.start_s + clock.length_s)
        when = f"From {start} to {end.removeprefix(start[:11])} UTC, which is {length}."
    lat_deg, lon_deg = summary["origin_deg"]
    where = "with no fix to tell where"
    if lat_deg is not None:
        where = (
            f"near {abs(lat_deg):.4f}° {'N' if lat_deg >= 0 else 'S'}, "
            f"{abs(lon_deg):.4f}° {'E' if lon_deg >= 0 else 'W'}"
        )
    return (
        f"{when} The vehicle went {summary['distance_m']:,.0f} m, {where}. "
        f"The estimator is `{summary['estimator']}`{_SPELT_OUT.get(summary['estimator'], '')}."
        + (" The log is simulated." if summary["simulated"] else "")
    )


def troubles(events: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The gravest, and of those each sensor's first before any sensor's second."""
    ranked, seen = [], dict[tuple[str, str], int]()
    for number, event in enumerate(events):
        if event["severity"] != "routine":
            key = event["severity"], event["sensor"]
            seen[key] = seen.get(key, 0) + 1
            rank = event["severity"] != "fault", event["sensor"] is None, seen[key]
            ranked.append((rank, number))
    return [events[number] for number in sorted(number for _, number in sorted(ranked)[:_SHOWN])]


def _event(event: dict[str, Any], clock: Clock) -> Markup:
    time_s, until_s = event["time_s"], event["until_s"]
    if time_s is None:
        when = join(["throughout"])
        time_s, until_s = clock.start_s, clock.start_s + clock.length_s
    else:
        when = join([clock.time_of_day(time_s), " ", tag("small", clock.since_start(time_s))])
    return tag(
        "button",
        tag("time", when),
        tag("span", event["text"]),
        class_=event["severity"],
        data_from=f"{time_s - clock.start_s:.2f}",
        data_to=f"{(until_s or time_s) - clock.start_s:.2f}",
    )
