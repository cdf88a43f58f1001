"""The results of several estimators on one log, side by side."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from auv_nav.analysis.outcome import Outcome
from auv_nav.analysis.summary import key_figures
from auv_nav.report.released import is_released_comparison
from auv_nav.report.results import can_report
from auv_nav.storage.ledger import FileSet
from auv_nav.storage.output import require_replaceable, staged, write_csv

_FILES = FileSet("compare", ("compare.csv", "compare.html"), is_released_comparison)
_HEAD = {
    "estimator": "Estimator",
    "largest_radius_95_m": "Claim (m)",
    "largest_jump_m": "Jump (m)",
    "max_error_m": "Error (m)",
    "rms_error_m": "RMS (m)",
    "percent_of_distance": "Of distance (%)",
    "inside_95_percent": "Inside 95 (%)",
    "smoothed_max_error_m": "Smoothed (m)",
    "trust": "Trust",
}


def table_of(outcomes: list[Outcome]) -> tuple[list[str], list[list[str]]]:
    """Its head and rows, without the columns that are empty."""

    def shown(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        return value or ""

    rows = [key_figures(outcome.summary) for outcome in outcomes]
    keys = [key for key in _HEAD if any(row[key] is not None for row in rows)]
    return [_HEAD[key] for key in keys], [[shown(row[key]) for key in keys] for row in rows]


def check_folder(folder: Path, inputs: Collection[Path]) -> None:
    require_replaceable(folder, _FILES, _FILES.names if can_report() else ["compare.csv"], inputs)


def write_comparison(
    outcomes: list[Outcome], reasons: list[str], folder: Path, inputs: Collection[Path]
) -> None:
    with staged(folder, _FILES, inputs) as made:
        made.mkdir()
        write_csv(pd.DataFrame([key_figures(o.summary) for o in outcomes]), made / "compare.csv")
        if can_report():
            _write_page(outcomes, reasons, made / "compare.html")


def _write_page(outcomes: list[Outcome], reasons: list[str], path: Path) -> None:
    from auv_nav.report.clock import Clock
    from auv_nav.report.dive_page import error_trace, map_figure
    from auv_nav.report.markup import items, join, table, tag
    from auv_nav.report.page import Page
    from auv_nav.report.traces import Chart, Tracer

    first = outcomes[0]
    log, mistakes = first.run.log, first.summary["mistakes"]
    page, tracer = Page(first.summary["name"], Clock(log)), Tracer(first, [])
    misread = tag("h2", "The log looks misread."), items(mistakes)
    about = (
        "The largest that each estimator claims (95 %), jumps when fixes come back, and is from "
        f"the reference, if there is one.{' The log is simulated.' if log.scenario else ''}"
    )
    head = [tag("section", *misread, class_="verdict wrong")] if mistakes else []
    head += [tag("p", about), table(*table_of(outcomes))]
    tracks = {outcome.run.estimator: outcome.run.track for outcome in outcomes}
    errors = [
        error_trace(o.run.estimator, o.score, tracer)
        for o in outcomes
        if o.score and not o.run.estimator.startswith("strapdown")
    ]
    side = map_figure(page, first, tracks, most=3000)
    body = page.chart(Chart("Error of the position (m)", errors)), items([*reasons, *log.notes])
    page.write(path, join(head), side, join(body))
