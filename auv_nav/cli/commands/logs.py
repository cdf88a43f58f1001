"""Commands that look into logs, and make them."""

from datetime import datetime, timezone
from pathlib import Path

import click

from auv_nav.cli.commands.help import command
from auv_nav.cli.options import (
    PATH,
    layered,
    output_option,
    vehicle_option,
)
from auv_nav.drivers import PROTOCOLS
from auv_nav.sim.scenarios import SCENARIOS


@command("inspect my_dive -o my_auv.yaml", "inspect my_dive --vehicle my_auv.yaml")
@click.argument("log", type=PATH)
@output_option("FILE.yaml", "Save the draft of the vehicle file here.", required=False)
@layered
def inspect(log: Path, output: Path | None, vehicle: Path | None, layers: tuple[Path, ...]) -> None:
    """Show what a log holds, and what looks wrong.

    LOG is a file or a folder: your own tables, a ROS bag, a vehicle's own log, or an archive of
    one. This lists its sensors, holds them against each other to find mistakes of axes, units and
    clocks, and drafts a vehicle file. Run it again after each change to that file.
    """
    from auv_nav.cli import inspecting

    inspecting.inspect(log, vehicle, layers, output)


@command("convert Data.lsf.gz mission", "convert mission my_bag --storage sqlite3")
@click.argument("log", type=PATH)
@click.argument("out", type=PATH)
@vehicle_option
@click.option(
    "--storage",
    type=click.Choice(["mcap", "sqlite3"]),
    default="mcap",
    show_default=True,
    help="The format of the bag, if one is written.",
)
def convert(log: Path, out: Path, vehicle: Path | None, storage: str) -> None:
    """Turn a log into plain CSV files, or those into a bag.

    A mission folder, which is auv_nav's own folder of CSV files, becomes a ROS 2 bag. Any other LOG
    becomes a mission folder. OUT must be a new or empty folder.
    """
    from auv_nav.cli import actions

    actions.convert(log, out, vehicle, storage)


@command(
    "decode pd0 dive.000 -o mission",
    "decode nmea gps.log -o mission --set feeds=fix",
    epilog=f"PROTOCOL is one of {', '.join(PROTOCOLS)}.",
)
@click.argument(
    "protocol", type=click.Choice(list(PROTOCOLS), case_sensitive=False), metavar="PROTOCOL"
)
@click.argument("file", type=PATH)
@output_option("DIR", "Write the CSV files into this folder.")
@click.option(
    "--vehicle", type=PATH, metavar="FILE", help="Use the settings of this vehicle file's driver."
)
@click.option("--driver", metavar="SECTION", help="Choose among several drivers for this protocol.")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Give the driver a setting, such as rate_hz=10 or 'columns=[skip, depth_m]'.",
)
@click.option(
    "--start",
    type=click.DateTime(
        [
            "%Y-%m-%dT%H:%M:%S",
            "%Y-%m-%dT%H:%M:%S.%f",
            "%Y-%m-%dT%H:%M:%S%z",
            "%Y-%m-%dT%H:%M:%S.%f%z",
        ]
    ),
    metavar="TIME",
    help="The time of the first sample in UTC, such as 2026-05-23T08:37:00. By default the "
    "times in the data are used.",
)
def decode(
    protocol: str,
    file: Path,
    output: Path,
    vehicle: Path | None,
    driver: str | None,
    settings: tuple[str, ...],
    start: datetime | None,
) -> None:
    """Turn an instrument's raw bytes into a log.

    FILE holds what one instrument sent, such as the PD0 records of a Doppler velocity log. The
    result is a folder of CSV files. Decode each instrument into the same folder to put a whole dive
    together.
    """
    from auv_nav.cli import decoding

    start_s = start.replace(tzinfo=start.tzinfo or timezone.utc).timestamp() if start else None
    chosen = decoding.vehicle_and_driver(protocol, vehicle, driver, settings)
    decoding.decode(file, output, *chosen, vehicle, start_s)


@command(
    "simulate swing -o swing",
    "simulate an-survey -o survey --seed 2",
    choices={"Scenarios": {name: f"{each.about}." for name, each in SCENARIOS.items()}},
)
@click.argument("scenario", type=click.Choice(list(SCENARIOS)), metavar="SCENARIO")
@output_option("DIR", "Write the log into this folder.")
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=1,
    metavar="N",
    help="Another number gives other sensor errors.",
)
def simulate(scenario: str, output: Path, seed: int) -> None:
    """Simulate a mission, with its true track.

    The result is a log that the other commands read. `replay` measures its error against the truth.
    """
    from auv_nav.cli import actions

    actions.simulate(scenario, seed, output)


@command("sample -o my_dive")
@output_option("DIR", "Write the log into this folder, which must be new or empty.")
def sample(output: Path) -> None:
    """Write an untidy log to practise on.

    It is a simulated dive, in CSV files such as a student team's logger would write. It holds one
    mistake, which `inspect` will help you find.
    """
    from auv_nav.sim.sample import write_sample

    click.echo(f"Wrote a simulated dive to {output}: {', '.join(write_sample(output))}")
