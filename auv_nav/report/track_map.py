"""The map of one or more tracks, with the fixes, the reference and the vehicle's own track."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, Range1d, ScaleBar

from auv_nav.analysis.onboard_track import beside
from auv_nav.analysis.outcome import Outcome
from auv_nav.analysis.uncertainty import ellipse_ne_m
from auv_nav.core.samples import Array, Block, on_the_map
from auv_nav.core.verdicts import ROUTINE, Quantity
from auv_nav.earth.geodesy import tangent_plane
from auv_nav.numerics.kalman import radius_95_m
from auv_nav.report.plots import ALARM, COLOURS, INK, Drawn, hover, plain_figure, source_of
from auv_nav.report.thinning import evenly

_FIX, _OWN = "#e69f00", "#7b3294"
_TRACKS = tuple(
    colour for colour in ("#0072b2", "#009e73", "#d55e00", *COLOURS[3:]) if colour != _OWN
)
_ELLIPSES, _MOST_FIXES = 14, 4000
_NEAR = 3.0  # times the size of the first track; the view leaves out what has run further away
_TIPS = [
    ("$name", "@t{when}"),
    ("place", "@lat{0.000000}, @lon{0.000000}"),
    ("depth", "@depth{0.0} m"),
    ("within", "@radius{0.0} m (95 %)"),
]


def track_map(outcome: Outcome, tracks: dict[str, Block], most: int = 8000) -> tuple[Drawn, Array]:
    """Also the corners of what should be in view. The first track is that of `outcome`.

    It gets ellipses, and the page's script marks the moment and the time in view on it.
    """
    tracks = {name: on_the_map(evenly(track, most)) for name, track in tracks.items()}
    first, start_s = next(iter(tracks.values())), outcome.run.log.start_s
    plot = _empty_map()
    legend: dict[str, tuple[str, str]] = {}
    in_view = ColumnDataSource({"x": [], "y": []}, name="in view")
    plot.line("x", "y", source=in_view, color="#ffe58a", line_width=11, line_join="round")
    legend |= _ellipses(plot, first) | _fixes(plot, outcome, first)
    paths, drawn = [_path(first)], list[Any]()
    for name, path_ne_m, colour in _references(outcome):
        paths.append(path_ne_m := path_ne_m[:: len(path_ne_m) // most + 1])
        source = source_of(x=path_ne_m[:, 1], y=path_ne_m[:, 0])
        plot.line(
            "x", "y", source=source, color=colour, line_dash=[5, 3], line_width=1.4, tags=[name]
        )
        legend[name] = "dashes", colour
    for (name, track), colour in zip(tracks.items(), _TRACKS * 2, strict=False):
        source = _track_source(track, start_s)
        source.name = None if drawn else "track"
        style = {"color": colour, "line_width": 1.8, "name": name, "tags": [name]}
        drawn.append(plot.line("x", "y", source=source, **style))
        paths.append(_path(track))
    legend = {line.name: ("line", line.glyph.line_color) for line in drawn} | legend
    start = {"marker": "triangle", "size": 11, "color": INK, "tags": ["start"]}
    plot.scatter(first["east_m"][:1], first["north_m"][:1], **start)
    moment = ColumnDataSource({"x": [], "y": []}, name="moment")
    plot.scatter("x", "y", source=moment, size=15, line_width=3, line_color=INK, fill_color=None)
    plot.add_tools(hover(drawn, _TIPS))
    return Drawn(plot, legend | {"start": ("triangle", INK)}), _corners(paths)


def _empty_map() -> Any:
    """The script sets its ranges, as only it knows the shape of the frame."""
    plot = plain_figure(
        None,
        x_range=Range1d(),
        y_range=Range1d(),
        x_axis_label="east (m)",
        y_axis_label="north (m)",
        tools="box_zoom,pan,wheel_zoom,save",
        toolbar_location="above",
        toolbar_inner=True,
        sizing_mode="stretch_both",
    )
    box, _, wheel, _ = plot.tools
    box.match_aspect, wheel.zoom_on_axis = True, False
    plot.toolbar.update(logo=None, autohide=True, active_drag=box)
    bar = ScaleBar(range=plot.x_range, unit="m", location="bottom_right", bar_length=0.15)
    bar.update(background_fill_color=None, border_line_color=None)
    plot.add_layout(bar)
    return plot


def _ellipses(plot: Any, track: Block) -> dict[str, tuple[str, str]]:
    outlines = [ellipse_ne_m(row) for row in evenly(track, _ELLIPSES)]
    north_m, east_m = np.nan_to_num(outlines).round(2).transpose(2, 0, 1).tolist()
    style = {"fill_alpha": 0.05, "line_alpha": 0.35, "tags": ["95 % ellipse"]}
    plot.patches(east_m, north_m, color=_TRACKS[0], **style)
    return {"95 % ellipse": ("area", "#d1e6f1")}


def _fixes(plot: Any, outcome: Outcome, track: Block) -> dict[str, tuple[str, str]]:
    fixes, (verdicts, _), legend = outcome.run.fixes, outcome.refusals, {}
    verdicts = verdicts[verdicts["quantity"] == Quantity.POSITION]
    refused_s = verdicts["time_s"][~np.isin(verdicts["reason"], list(ROUTINE))].round(3)
    stamps_s = fixes["time_s"], fixes["time_s"] - fixes["age_s"]
    is_refused = np.isin(np.round(stamps_s, 3), refused_s).any(axis=0)
    origin_rad = track["origin_lat_rad"][0], track["origin_lon_rad"][0]
    for name, own, mark, colour, style in (
        ("fixes", fixes[~is_refused], "dot", _FIX, {"size": 4, "marker": "circle"}),
        ("refused fixes", fixes[is_refused], "cross", ALARM, {"size": 8, "marker": "x"}),
    ):
        if len(own):
            own = evenly(own, _MOST_FIXES)
            north_m, east_m = tangent_plane(*origin_rad, own["lat_rad"], own["lon_rad"])
            source = source_of(x=east_m, y=north_m)
            plot.scatter("x", "y", source=source, color=colour, tags=[name], **style)
            legend[name] = mark, colour
    return legend


def _references(outcome: Outcome) -> list[tuple[str, Array, str]]:
    run, score = outcome.run, outcome.score
    found = [(score.reference, score.reference_ne_m, INK)] if score else []
    if own := beside(run.track, run.log.onboard):
        found.append(("the vehicle's own track", own.ne_m, _OWN))
    return found


def _path(track: Block) -> Array:
    return np.c_[track["north_m"], track["east_m"]]


def _corners(paths_ne_m: list[Array]) -> Array:
    """West and south, then east and north."""
    paths = [np.nan_to_num(path[:, ::-1]) for path in paths_ne_m]
    middle, most_m = paths[0].mean(axis=0), _NEAR * (np.ptp(paths[0], axis=0).max() + 10)
    near = np.vstack([path for path in paths if np.abs(path - middle).max() < most_m])
    return np.r_[near.min(axis=0), near.max(axis=0)]


def _track_source(track: Block, start_s: float) -> Any:
    return source_of(
        x=track["east_m"],
        y=track["north_m"],
        t=track["time_s"] - start_s,
        lat=np.degrees(track["lat_rad"]),
        lon=np.degrees(track["lon_rad"]),
        depth=track["depth_m"],
        radius=radius_95_m(track["covariance_ne_m2"]),
    )
