"""Bokeh's figures for a page: plots against time, and small ones against something else."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from bokeh.models import (
    BoxZoomTool,
    ColumnDataSource,
    CustomJSHover,
    CustomJSTickFormatter,
    FixedTicker,
    HoverTool,
    Range1d,
    Span,
)
from bokeh.plotting import figure

from auv_nav.analysis.lessons import Curve
from auv_nav.core.samples import Array
from auv_nav.report.traces import Chart, Look

COLOURS = (
    "#0072b2",
    "#009e73",
    "#e69f00",
    "#cc79a7",
    "#56b4e9",
    "#8c6d31",
    "#7b3294",
    "#999933",
    "#888888",
)
INK, ALARM, _SHADE = "#1c2733", "#d01c1c", "#dfe3e8"
_MARKS = {Look.REFUSED: ("refused", ALARM), Look.PASSED_OVER: ("passed over", "#6b7785")}


class Drawn(NamedTuple):
    """The page's script hides the glyphs whose tag is a label of the legend."""

    plot: Any
    legend: dict[str, tuple[str, str]]  # by label: the kind of mark, and its colour


def plain_figure(height_px: int | None, **options: Any) -> Any:
    options = {"tools": "", "toolbar_location": None, "sizing_mode": "stretch_width"} | options
    plot: Any = figure(height=height_px, min_border_left=52, min_border_top=4, **options)
    plot.axis.axis_label_text_font_style, plot.axis.minor_tick_line_color = "normal", None
    return plot


def source_of(**columns: Array) -> Any:
    """Single precision halves the file, and serves for all but degrees."""
    return ColumnDataSource(
        {n: np.asarray(v, "f8" if n in ("lat", "lon") else "f4") for n, v in columns.items()}
    )


def hover(renderers: list[Any], tips: Any) -> Any:
    """`@t{when}` is a time from the start, which the page's script puts into words."""
    when = CustomJSHover(code="return window.report.when(value)")
    return HoverTool(renderers=renderers, tooltips=tips, formatters={"@t": when}, visible=False)


def against_time(chart: Chart, start_s: float) -> Drawn:
    """With a source for each trace, named by its number, which the page's script fills."""
    plot, legend = plain_figure(150, x_range=Range1d(start=0, end=1)), {}
    plot.y_range.update(flipped=chart.down, only_visible=True)
    plot.yaxis.ticker.desired_num_ticks = 4
    plot.xaxis.ticker = plot.xgrid.ticker = FixedTicker(name="ticker")
    plot.xaxis.formatter = CustomJSTickFormatter(code="return window.report.sinceStart(tick)")
    plot.extra_y_ranges = {"frame": Range1d(start=0, end=1)}
    if len(chart.outages_s):
        left, right = (chart.outages_s - start_s).T
        shade = {"color": _SHADE, "level": "underlay", "y_range_name": "frame", "tags": ["outage"]}
        plot.quad(
            left="from",
            right="to",
            bottom=0,
            top=1,
            **shade,
            source=source_of(**{"from": left, "to": right}),
        )
    has_estimate = any(trace.look == Look.ESTIMATE for trace in chart.traces)
    colours, valued, valueless = cycle(COLOURS), [], []
    for number, trace in enumerate(chart.traces):
        source = ColumnDataSource({"t": [0], "y": [0]}, name=f"trace {number}")
        if trace.look in _MARKS:
            (key, colour), mark = _MARKS[trace.look], "cross"
        elif trace.look == Look.ESTIMATE:
            key, colour, mark = "estimate", INK, "dot" if chart.dots else "line"
        else:
            key, colour, mark = trace.label, next(colours), "dot" if chart.dots else "line"
        name = f"estimated {trace.label}" if trace.look == Look.ESTIMATE else trace.label
        style = {"source": source, "color": colour, "name": name, "tags": [key]}
        width_px = 0.8 if trace.look == Look.ESTIMATE else 2.4 if has_estimate else 1.2
        if trace.valueless:
            style |= {"y_range_name": "frame", "marker": "dash", "angle": np.pi / 2}
            valueless.append(plot.scatter("t", 0.05, size=9, **style))
        elif mark == "cross":
            valued.append(plot.scatter("t", "y", marker="x", size=7, line_width=1.4, **style))
        elif mark == "dot":
            size = 1.6 if trace.look == Look.ESTIMATE else 3.5
            valued.append(plot.scatter("t", "y", size=size, line_color=None, **style))
        else:
            valued.append(plot.line("t", "y", line_width=width_px, **style))
        legend[key] = mark, colour
    legend |= {"outage": ("area", _SHADE)} if len(chart.outages_s) else {}
    plot.add_layout(Span(name="moment", dimension="height", line_color=INK, line_dash="dashed"))
    zoom = BoxZoomTool(dimensions="width")
    plot.add_tools(zoom, hover(valued, "$name: @y{0.[000]} at @t{when}"))
    if valueless:
        plot.add_tools(hover(valueless, "$name, at @t{when}"))
    plot.toolbar.active_drag = zoom
    if not valued:
        plot.y_range = Range1d()
    return Drawn(plot, {} if all(key in chart.title.lower() for key in legend) else legend)


def deviation(curve: Curve, sailed_deg: Array) -> Drawn:
    plot = plain_figure(220, x_range=(0, 360), x_axis_label="the compass's reading (°)")
    plot.xaxis.ticker = plot.xgrid.ticker = FixedTicker(ticks=list(range(0, 361, 45)))
    plot.extra_y_ranges = {"frame": Range1d(start=0, end=1)}
    x, y, sigma = curve
    source = source_of(x=x, y=y, low=y - 2 * sigma, high=y + 2 * sigma)
    plot.varea("x", "low", "high", source=source, color=COLOURS[0], alpha=0.18, tags=["95 %"])
    line = plot.line("x", "y", source=source, color=COLOURS[0], line_width=2, tags=["correction"])
    sailed = {"y_range_name": "frame", "color": COLOURS[2], "tags": ["headings that were run"]}
    plot.scatter("x", 0.04, source=source_of(x=sailed_deg), marker="square", size=7, **sailed)
    plot.add_tools(HoverTool(renderers=[line], tooltips="@y{+0.0}° at @x{0}°", mode="vline"))
    legend = {
        "correction": ("line", COLOURS[0]),
        "95 %": ("area", "#d1e6f1"),
        "headings that were run": ("area", COLOURS[2]),
    }
    return Drawn(plot, legend)


def autocorrelations(found: Sequence[dict[str, Any]]) -> Drawn:
    """Each over its own limit, so that one band serves for all."""
    plot, legend = plain_figure(220, x_axis_label="lag (samples)"), {}
    for each, colour in zip(found, COLOURS, strict=False):
        name = f"{each['sensor']} {each['quantity'].replace('_', ' ')} {each['axis']}"
        by_lag = np.array(each["autocorrelation"], float)
        source = source_of(x=np.arange(len(by_lag)) + 1, y=by_lag / each["limit"])
        plot.line("x", "y", source=source, color=colour, name=name, tags=[name])
        legend[name] = "line", colour
    for limit in (-1, 1):
        plot.add_layout(Span(location=limit, dimension="width", line_dash="dashed"))
    plot.add_tools(HoverTool(tooltips="$name: @y{0.00} at lag @x"))
    return Drawn(plot, legend)
