"""What `auv-nav score` and `auv-nav range-truth` do."""

from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np
import pandas as pd

from auv_nav.analysis.outages import distance_along_m
from auv_nav.analysis.tracking_range import corrected, mean_sound_speed_m_s
from auv_nav.calibration import signals
from auv_nav.cli.progress import warn
from auv_nav.core.samples import Array, finite
from auv_nav.earth.geodesy import step_to, tangent_plane
from auv_nav.errors import InputError
from auv_nav.logs.clocks import as_stamped, span_in_words
from auv_nav.logs.log import Log
from auv_nav.logs.tables import times
from auv_nav.logs.tables.table import read_table
from auv_nav.storage.output import require_new, staged_file

_USUAL_SOUND_SPEED_M_S = 1500.0
_LONGEST_GAP_S = 120.0


def _read(path: Path, *places: str, depths: bool = False) -> tuple[Array, list[tuple[Array, ...]]]:
    """The whole rows in time order: times, and each place by the prefix of its columns."""
    names = [f"{p}{n}" for p in places for n in ("lat_deg", "lon_deg", "depth_m")[: 2 + depths]]
    table = read_table(path, ["time_s", *names])
    times_s, values = times.times_s(table), np.transpose([table.numbers(name) for name in names])
    for name in names[:: 2 + depths]:
        table.refuse_any(name, np.abs(table.numbers(name)) > 90, "is no latitude")
    warn(table.notes)
    whole = np.flatnonzero(finite(times_s) & finite(values))
    if not len(whole):
        raise InputError(f"{path} has no row with a time and a position")
    rows = whole[np.argsort(times_s[whole], kind="stable")]
    parts = np.split(values[rows].T, len(places))
    return times_s[rows], [(*np.radians(part[:2]), *part[2:]) for part in parts]


def score(track: Path, reference: Path) -> None:
    (own_s, (own,)), (times_s, (true,)) = _read(track, ""), _read(reference, "")
    shared = (times_s >= own_s[0]) & (times_s <= own_s[-1])
    if not shared.any():
        raise InputError(
            f"{track} and {reference} share no time: the first runs {span_in_words(own_s)}, and "
            f"the second {span_in_words(times_s)}. Put their time_s on one clock"
        )
    times_s, lat_rad, lon_rad = times_s[shared], true[0][shared], true[1][shared]
    at_rad = np.interp(times_s, own_s, own[0]), np.interp(times_s, own_s, np.unwrap(own[1]))
    error_m = np.hypot(*step_to(lat_rad, lon_rad, *at_rad))
    way_m = np.transpose(tangent_plane(lat_rad[0], lon_rad[0], lat_rad, lon_rad))
    distance_m = distance_along_m(times_s, way_m)
    click.echo(f"Over {len(times_s)} places and {distance_m:.0f} m of the reference:")
    click.echo(
        f"  maximum error {error_m.max():.2f} m\n  RMS error {np.sqrt(np.mean(error_m**2)):.2f} m"
    )
    if distance_m > 0:
        click.echo(
            f"  normalised maximum error {100 * error_m.max() / distance_m:.2f} % of that distance"
        )


def range_truth(
    file: Path, log: Log, output: Path, synchronised_s: Sequence[float], drift: float
) -> None:
    """`drift` is the error of the ping interval over that interval."""
    require_new(output)
    times_s, (tracked, array) = _read(file, "", "array_", depths=True)
    marks_s = np.sort(synchronised_s)
    if not (np.isfinite([*marks_s, drift]).all() and marks_s[0] <= times_s[0]):
        raise InputError(
            f"{file} begins at Unix time {times_s[0]:.0f}, and the pinger's clock must have been "
            "set by then: give a --synchronised time before that"
        )
    streams = signals.conditioned(log, log.vehicle, "arbitrated/depth", "conditioned/ctd")
    depth, ctd = (
        as_stamped(streams[name], log) for name in ("arbitrated/depth", "conditioned/ctd")
    )
    if not len(depth):
        raise InputError(
            "the log has no depth to replace the range's with: it needs depth.csv or pressure.csv"
        )
    after = np.searchsorted(depth["time_s"], times_s).clip(1, len(depth) - 1)
    gauged = np.abs(times_s - depth["time_s"][[after - 1, after]]).min(axis=0) < _LONGEST_GAP_S
    if not gauged.any():
        raise InputError(
            f"{file} and the log share no time: the first runs {span_in_words(times_s)}, and the "
            f"log's depth {span_in_words(depth['time_s'])}. Put them on one clock"
        )
    depth_m = signals.at_times(depth, depth["depth_m"], times_s)
    ctd = ctd[finite(ctd["salinity_psu"])]
    speed_m_s = np.full(len(times_s), _USUAL_SOUND_SPEED_M_S)
    if len(ctd):
        cast_m = signals.at_times(depth, depth["depth_m"], ctd["time_s"])
        speed_m_s = mean_sound_speed_m_s(
            (cast_m, ctd["temperature_C"], ctd["salinity_psu"]), depth_m, array[2]
        )
    else:
        warn([f"the log has no CTD, so sound is taken to travel at {_USUAL_SOUND_SPEED_M_S:g} m/s"])
    since_s = times_s - marks_s[np.searchsorted(marks_s, times_s, side="right") - 1]
    error_m = since_s * drift * speed_m_s
    lat_deg, lon_deg = np.degrees(corrected(tracked, array, error_m))
    columns = {
        "time_s": times_s,
        "lat_deg": lat_deg,
        "lon_deg": lon_deg,
        "depth_m": np.where(gauged, depth_m, np.nan),
    }
    with staged_file(output) as made:
        pd.DataFrame(columns).round({"depth_m": 3}).round(9).to_csv(made, index=False)
    click.echo(
        f"Wrote {len(times_s)} places to {output}, moved by up to {np.abs(error_m).max():.1f} m"
    )
