"""One HTML file that needs no network: its text, its plots and the script that links them."""

import base64
import json
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from bokeh.embed import json_item
from bokeh.resources import Resources

from auv_nav import __version__
from auv_nav.report import plots
from auv_nav.report.clock import Clock
from auv_nav.report.markup import Markup, join, tag, verbatim
from auv_nav.report.thinning import Series
from auv_nav.report.traces import Chart

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
_BUTTONS = {
    "earlier": ("\N{BLACK LEFT-POINTING SMALL TRIANGLE}", "Earlier"),
    "later": ("\N{BLACK RIGHT-POINTING SMALL TRIANGLE}", "Later"),
    "in": ("+", "Zoom in"),
    "out": ("\N{MINUS SIGN}", "Zoom out"),
    "whole": ("Whole dive", "Show the whole dive"),
}


class Page:
    """Each plot is a Bokeh document of its own, so that those in view can be drawn first."""

    def __init__(self, title: str, clock: Clock) -> None:
        self._title, self._clock = title, clock
        self._plots: list[dict[str, Any]] = []

    def figure(self, drawn: plots.Drawn, title: object = "", **more: Any) -> Markup:
        """The place of a plot in the text, with its legend."""
        place = f"plot-{len(self._plots)}"
        self._plots.append({"place": place, "item": json_item(drawn.plot), **more})
        keys = (
            tag("button", tag("i", class_=mark, style=f"color:{colour}"), label, data_key=label)
            for label, (mark, colour) in drawn.legend.items()
        )
        caption = tag("figcaption", *([tag("b", title)] if title else []), *keys)
        height = f"height:{drawn.plot.height}px" if drawn.plot.height else None
        return tag("figure", caption, tag("div", id=place, class_="plot", style=height))

    def chart(self, chart: Chart) -> Markup:
        """A plot against time. The script gives it the part of its series that is in view."""
        if not chart.traces:
            return Markup()
        title = join(
            [
                chart.title,
                *([tag("span", f" \N{MIDDLE DOT} {chart.source}")] if chart.source else []),
            ]
        )
        series = [self._packed(trace.series) for trace in chart.traces]
        return self.figure(plots.against_time(chart, self._clock.start_s), title, series=series)

    def write(self, path: Path, head: Markup, side: Markup, body: Markup) -> None:
        """`side` stays in view on a wide screen, and stands between the others on a narrow one."""
        style, script = (
            (files("auv_nav.report") / "assets" / name).read_text("utf-8")
            for name in ("page.css", "page.js")
        )
        data = json.dumps({"clock": self._clock.for_script(), "plots": self._plots})
        parts = [
            tag("header", tag("h1", verbatim(self._title)), head),
            tag("aside", side),
            tag("main", body),
        ]
        path.write_text(
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{verbatim(self._title)}</title><style>\n{style}</style></head><body>\n"
            f"{join(parts)}\n<footer>auv_nav {__version__}</footer>\n{_bar()}\n"
            f"{Resources(mode='inline', components=['bokeh'], log_level='warn').render_js()}\n"
            f'<script type="application/json" id="data">{_in_script(data)}</script>\n'
            f"<script>\n{script}</script>\n</body></html>\n",
            encoding="utf-8",
            errors="replace",
        )

    def _packed(self, series: Series) -> str:
        """The times, and then the values. Single precision halves the file."""
        values = series.values.round(6)  # or an axis would span the rounding errors of a constant
        both = np.r_[series.time_s - self._clock.start_s, values].astype("<f4")
        return base64.b64encode(both.tobytes()).decode()


def _in_script(data: str) -> str:
    """No text in it can end the element."""
    return data.replace("<", "\\u003c")


def _bar() -> Markup:
    minute = Markup('<input id="minute" type="number" min="0" step="any" inputmode="decimal">')
    buttons = (
        tag("button", sign, data_do=action, title=meaning, aria_label=meaning)
        for action, (sign, meaning) in _BUTTONS.items()
    )
    return tag("nav", tag("output", id="moment"), tag("label", "Minute ", minute), *buttons)
