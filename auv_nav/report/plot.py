"""The track and its error as one picture."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from auv_nav.analysis.score import Score
from auv_nav.analysis.uncertainty import ellipse_ne_m, radius_95_m
from auv_nav.earth.geodesy import tangent_plane
from auv_nav.replay import Replay
from auv_nav.samples import Block

_TRACK, _REFERENCE, _FIX = "#0072b2", "#444444", "#e69f00"
_SMOOTHED: dict[str, Any] = {"color": "#009e73", "lw": 1, "label": "smoothed"}
_ELLIPSES = 12


def write_plot(
    run: Replay,
    score: Score | None,
    smoothed: Replay | None,
    smoothed_score: Score | None,
    path: Path,
) -> None:
    track = run.track
    fixed = ~np.isnan(track["lat_rad"])
    track = track[fixed] if fixed.any() else track  # the two parts are in different planes
    figure = Figure(figsize=(12, 5.4), constrained_layout=True)
    plan, errors = figure.subplots(1, 2)
    _draw_plan(plan, run, track, score)
    _draw_errors(errors, run, track, score)
    if smoothed:
        plan.plot(smoothed.track["east_m"], smoothed.track["north_m"], **_SMOOTHED)
    if smoothed_score:
        minutes = (smoothed_score.time_s - run.log.start_s) / 60
        errors.plot(minutes, np.hypot(*smoothed_score.error_ne_m.T), **_SMOOTHED)
    for axes in (plan, errors):
        axes.grid(alpha=0.25)
        axes.legend()
    title = "Track" if fixed.any() else "Track, relative to its start"
    plan.set_title(title + (" (simulated)" if run.log.scenario else ""))
    figure.savefig(path, dpi=100)


def _draw_plan(axes: Axes, run: Replay, track: Block, score: Score | None) -> None:
    if len(run.fixes):
        origin_rad = track["origin_lat_rad"][0], track["origin_lon_rad"][0]
        north_m, east_m = tangent_plane(*origin_rad, run.fixes["lat_rad"], run.fixes["lon_rad"])
        axes.plot(east_m, north_m, ".", color=_FIX, markersize=4, label="fixes")
    if score:
        axes.plot(
            *score.reference_ne_m.T[::-1], "--", color=_REFERENCE, lw=1, label=score.reference
        )
    axes.plot(track["east_m"], track["north_m"], color=_TRACK, label=run.estimator)
    axes.plot(track["east_m"][0], track["north_m"][0], "k^", label="start")
    for i, row in enumerate(track[np.linspace(0, len(track) - 1, _ELLIPSES).astype(int)]):
        label = None if i else "95 % ellipse"
        ellipse = Polygon(ellipse_ne_m(row)[:, ::-1], color=_TRACK, alpha=0.15, lw=0, label=label)
        axes.add_artist(ellipse)  # which leaves the view on the track, however large this is
    axes.set(xlabel="east (m)", ylabel="north (m)")
    axes.set_aspect("equal", adjustable="datalim")


def _draw_errors(axes: Axes, run: Replay, track: Block, score: Score | None) -> None:
    start_s = run.log.start_s
    minutes, radius_m = (track["time_s"] - start_s) / 60, radius_95_m(track["covariance_ne_m2"])
    axes.fill_between(minutes, radius_m, color=_TRACK, alpha=0.15, lw=0, label="claimed (95 %)")
    if score:
        error_m, label = np.hypot(*score.error_ne_m.T), f"against {score.reference}"
        axes.plot((score.time_s - start_s) / 60, error_m, color=_TRACK, label=label)
    title = "Horizontal error" if score else "Uncertainty (the log has no reference)"
    axes.set(xlabel="time (min)", ylabel="m", title=title, ylim=(0, None))
