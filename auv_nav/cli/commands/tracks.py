"""Commands that take a finished track."""

from pathlib import Path

import click

from auv_nav.cli.commands.help import command
from auv_nav.cli.options import PATH, between, layered, output_option


@command("export results track.kml track.gpx --rate 1")
@click.argument("results", type=PATH)
@click.argument("files", type=PATH, nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--rate",
    **between(1e-6, 1e6),
    metavar="HZ",
    help="Keep at most this many points a second.",
)
def export(results: Path, files: tuple[Path, ...], rate: float | None) -> None:
    """Write a track in a format for other programs.

    RESULTS is the folder that `replay` wrote, or a track's file in it. Of a folder, the smoothed
    track is used if there is one. The ending of each FILE chooses its format: .geojson, .gpx, .kml,
    .nc (netCDF), .tum (for evo) or .mcap (a ROS 2 bag).
    """
    from auv_nav.cli import exporting

    exporting.export(results, files, rate)


@command("locate results photos.csv -o located.csv --position 0.4 0 0.1")
@click.argument("results", type=PATH)
@click.argument("times", type=PATH)
@output_option("FILE.csv", "Save the new table here.")
@click.option(
    "--time-column",
    default="time_s",
    show_default=True,
    metavar="NAME",
    help="The title or the number of the column that holds the times.",
)
@click.option(
    "--time-format",
    metavar="FORMAT",
    help="The form of the times, such as '%Y:%m:%d %H:%M:%S'. The default is Unix or ISO time.",
)
@click.option(
    "--time-zone",
    metavar="ZONE",
    help="Their zone, such as +02:00 or Europe/Oslo. The default is UTC.",
)
@click.option(
    "--time-offset", type=float, default=0.0, metavar="S", help="Add these seconds to each time."
)
@click.option(
    "--position",
    type=float,
    nargs=3,
    default=(0, 0, 0),
    metavar="X Y Z",
    help="Where the camera or sampler sits on the vehicle, in metres forward, right and down.",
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
    """Find where each photograph or sample was taken.

    RESULTS is the folder that `replay` wrote. TIMES is a table with a time in each row. The result
    is that table with the position, attitude and uncertainty at each of those times.
    """
    from auv_nav.cli import exporting
    from auv_nav.vehicle.tables import Clock

    clock = Clock((time_column,), format=time_format, zone=time_zone)
    exporting.locate(results, times, output, clock, time_offset, position)


@command("score results/smoothed.csv truth.csv")
@click.argument("track", type=PATH)
@click.argument("reference", type=PATH)
def score(track: Path, reference: Path) -> None:
    """Measure a track's error against a reference.

    TRACK and REFERENCE are any two tables with the columns time_s, lat_deg and lon_deg.
    """
    from auv_nav.cli import scoring

    scoring.score(track, reference)


@command(
    "range-truth range.csv dives -o truth.csv --interval 4 "
    "--synchronised 1537800000 --interval-error 2.44e-6",
    name="range-truth",
)
@click.argument("file", type=PATH)
@click.argument("log", type=PATH)
@output_option("FILE.csv", "Save the reference track here.")
@layered
@click.option(
    "--synchronised",
    type=float,
    multiple=True,
    required=True,
    metavar="TIME",
    help="The Unix time at which the pinger's clock was set. Repeat this for each time.",
)
@click.option(
    "--interval",
    type=click.FloatRange(1e-3),
    required=True,
    metavar="S",
    help="The seconds between pings.",
)
@click.option(
    "--interval-error",
    type=float,
    required=True,
    metavar="S",
    help="The seconds by which each interval is too long.",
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
    """Make a reference track from a tracking range's fixes.

    An acoustic tracking range follows a pinger on the vehicle, and the drift of the pinger's clock
    moves its fixes. This takes that drift out of the fixes in FILE, and adds the depth from the
    vehicle's LOG.
    """
    from auv_nav.cli import actions, scoring

    samples = actions.read(log, vehicle, layers)
    scoring.range_truth(file, samples, output, synchronised, interval_error / interval)
