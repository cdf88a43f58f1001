"""A replay's folder of results."""

import base64
import html
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from auv_nav.analysis.score import score
from auv_nav.logs.checkpoint_file import write_checkpoint
from auv_nav.output import staged
from auv_nav.replay import Replay
from auv_nav.report.summary import headlines, summarise
from auv_nav.report.tables import write_refused, write_track

_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>{title}</title>
<style>
body {{ font: 16px sans-serif; max-width: 75em; margin: 2em auto }}
img {{ width: 100% }}
</style>
<h1>{title}</h1>
<ul>{headlines}</ul>
<img alt="The track and its error" src="data:image/png;base64,{picture}">
<h2>Warnings</h2>
<ul>{warnings}</ul>
</html>
"""


def write_results(
    run: Replay, smoothed: Replay | None, folder: Path, title: str, *, report: bool
) -> dict[str, Any]:
    """Returns the summary."""
    scored = score(run)
    smoothed_score = score(smoothed) if smoothed else None
    summary = summarise(run, scored, smoothed_score)
    with staged(
        folder, replaces=("track.png", "report.html", "smoothed.csv", "learnt.json")
    ) as made:
        made.mkdir()
        write_track(run.track, made / "track.csv")
        if smoothed:
            write_track(smoothed.track, made / "smoothed.csv")
        if run.saved:  # a replay must not place a vehicle, however soon that starts
            write_checkpoint(replace(run.saved, whereabouts=None), made / "learnt.json")
        write_refused(run, made / "refused.csv")
        (made / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
        if report:
            from auv_nav.report.plot import write_plot  # matplotlib takes a while to import

            write_plot(run, scored, smoothed, smoothed_score, made / "track.png")
            page = _PAGE.format(
                title=html.escape(title),
                headlines=_items(headlines(summary)),
                picture=base64.b64encode((made / "track.png").read_bytes()).decode(),
                warnings=_items(summary["warnings"] or ["none"]),
            )
            (made / "report.html").write_text(page, encoding="utf-8", errors="replace")
    return summary


def _items(lines: list[str]) -> str:
    return "".join(f"<li>{html.escape(line)}</li>" for line in lines)
