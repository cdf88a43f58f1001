"""Commands that take a finished track."""

from pathlib import Path

import click

from auv_nav.cli.options import PATH, layered, output_option


@click.command()
@click.argument("results", type=PATH)
@click.argument("files", type=PATH, nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--rate", type=click.FloatRange(1e-6, 1e6), metavar="HZ", help="Thin the track to this."
)
def export(results: Path, files: tuple[Path, ...], rate: float | None) -> None:
    """Write a track as FILE.geojson, .gpx, .kml, .nc, .tum or .mcap.

    RESULTS is a track's file, or a replay's folder, whose smoothed track is then preferred.
    """
    from auv_nav.cli import exporting

    exporting.export(results, files, rate)


@click.command()
@click.argument("results", type=PATH)
@click.argument("times", type=PATH)
@output_option("FILE.csv", "For the table with its poses.")
@click.option(
    "--time-column", default="time_s", show_default=True, metavar="NAME", help="Or number."
)
@click.option(
    "--time-format", metavar="FORMAT", help="As '%Y:%m:%d %H:%M:%S'. Default: Unix or ISO."
)
@click.option("--time-zone", metavar="ZONE", help="As +02:00 or Europe/Oslo. Default: UTC.")
@click.option("--time-offset", type=float, default=0.0, metavar="S", help="Added to each time.")
@click.option(
    "--position",
    type=float,
    nargs=3,
    default=(0, 0, 0),
    metavar="X Y Z",
    help="Of the camera or sampler: metres forward, right and down.",
)
def locate(
    results: Path,
    times: Path,
    output: Path,
    time_column: str,
    time_format: str | None,
    time_zone: str | None,
    time_offset: float,
    position: tuple[float, float, float],
) -> None:
    """Add the vehicle's pose to each row of TIMES, a table of photographs or samples."""
    from auv_nav.cli import exporting
    from auv_nav.vehicle.tables import Clock

    clock = Clock((time_column,), format=time_format, zone=time_zone)
    exporting.locate(results, times, output, clock, time_offset, position)


@click.command()
@click.argument("track", type=PATH)
@click.argument("reference", type=PATH)
def score(track: Path, reference: Path) -> None:
    """Compare TRACK with REFERENCE: any two tables of time_s, lat_deg and lon_deg."""
    from auv_nav.cli import scoring

    scoring.score(track, reference)


@click.command("range-truth")
@click.argument("file", type=PATH)
@click.argument("log", type=PATH)
@output_option("FILE.csv", "For the truth.")
@layered
@click.option(
    "--synchronised",
    type=float,
    multiple=True,
    required=True,
    metavar="TIME",
    help="Unix time at which the pinger's clock was set. May be repeated.",
)
@click.option(
    "--interval", type=click.FloatRange(1e-3), required=True, metavar="S", help="Between pings."
)
@click.option(
    "--interval-error", type=float, required=True, metavar="S", help="By which each is late."
)
def range_truth(
    file: Path,
    log: Path,
    output: Path,
    vehicle: Path | None,
    layers: tuple[Path, ...],
    synchronised: tuple[float, ...],
    interval: float,
    interval_error: float,
) -> None:
    """Correct FILE, a tracking range's fixes, for the pinger's clock; take depth from LOG."""
    from auv_nav.cli import actions, scoring

    samples = actions.read(log, vehicle, layers)
    scoring.range_truth(file, samples, output, synchronised, interval_error / interval)
