"""The part of a report that tells what was learnt, and what to put into the vehicle file."""

from typing import Any

import numpy as np
import yaml

from auv_nav.analysis.lessons import Lesson, best_learnt, deviation_curve, lessons
from auv_nav.analysis.naming import called
from auv_nav.analysis.outcome import Outcome
from auv_nav.core.samples import Array, Block
from auv_nav.report import plots
from auv_nav.report.markup import Markup, items, join, tag, verbatim
from auv_nav.report.page import Page
from auv_nav.report.thinning import evenly
from auv_nav.report.traces import Chart, Tracer

_ROWS, _BIN_DEG, _LEAST_SHARE = 5000, 5, 0.01  # of the time, on a heading that was run


def learnt_section(page: Page, outcome: Outcome, tracer: Tracer) -> Markup:
    run, summary = outcome.run, outcome.summary
    learnt, found = best_learnt(summary), lessons(run.log.vehicle, summary)
    parts = [
        tag("h2", "What was learnt"),
        items([lesson.text for lesson in found]),
        _to_paste(found, summary),
    ]
    if any("±" in lesson.text for lesson in found):
        parts.insert(
            1, tag("p", "Each ± is the estimator's own bound, at 95 % confidence.", class_="hint")
        )
    for sensor in run.log.vehicle.sensors:
        if "correction_deg" in learnt.get(sensor.name, {}):
            curve = deviation_curve(sensor, learnt[sensor.name])
            title = f"Deviation: what to add to the heading of the {called(sensor)} (°)"
            parts.append(page.figure(plots.deviation(curve, _headings_run_deg(run.track)), title))
    for title, read in (("Current (m/s)", _current), ("Compass less true heading (°)", _bias)):
        parts.append(page.chart(Chart(title, tracer.of_track(read), "the estimate")))
    return join(parts)


def settings_text(found: list[Lesson]) -> str:
    """As YAML, or empty."""
    sections: dict[str, dict[str, Any]] = {}
    for lesson in found:
        if lesson.settings:
            own = {key: np.asarray(value).tolist() for key, value in lesson.settings}
            sections.setdefault(lesson.section, {}).update(own)
    blocks = (yaml.dump({name: own}, Dumper=_Dumper, width=72) for name, own in sections.items())
    return "".join(blocks)


class _Dumper(yaml.SafeDumper):
    """A list stands on one line, and a section on many."""


_Dumper.add_representer(
    list, lambda dumper, values: dumper.represent_sequence("tag:yaml.org,2002:seq", values, True)
)


def _to_paste(found: list[Lesson], summary: dict[str, Any]) -> Markup:
    if summary["trust"]["level"] == "wrong":
        return tag("p", "The track cannot be trusted, so neither can any of this.")
    if not (text := settings_text(found)):
        return Markup()
    how = (
        "To start the next dive with this, put these lines into the vehicle file, each in place of "
        "any with the same key. Or save them as a file, and name that with `--calibration`."
    )
    return join([tag("p", how), tag("pre", verbatim(text), id="paste")])


def _headings_run_deg(track: Block) -> Array:
    headings_deg = np.degrees(evenly(track, _ROWS)["heading_rad"]) % 360
    counts, edges_deg = np.histogram(headings_deg, 360 // _BIN_DEG, (0, 360))
    return edges_deg[:-1][counts > _LEAST_SHARE * len(headings_deg)] + _BIN_DEG / 2


def _current(rows: Block) -> dict[str, Array]:
    return dict(zip(("north", "east"), rows["current_ne_m_s"].T, strict=True))


def _bias(rows: Block) -> dict[str, Array]:
    return {"bias": np.degrees(rows["compass_bias_rad"])}
