"""Commands that look into logs, and make them."""

from datetime import datetime, timezone
from pathlib import Path

import click

from auv_nav.cli.options import (
    PATH,
    layered,
    output_option,
    vehicle_option,
)
from auv_nav.drivers import PROTOCOLS
from auv_nav.sim.scenarios import SCENARIOS


@click.command()
@click.argument("log", type=PATH)
@output_option("FILE.yaml", "For a draft of its vehicle file.", required=False)
@layered
def inspect(log: Path, output: Path | None, vehicle: Path | None, layers: tuple[Path, ...]) -> None:
    """Show what LOG holds, how it will be read, and what looks wrong."""
    from auv_nav.cli import inspecting

    inspecting.inspect(log, vehicle, layers, output)


@click.command()
@click.argument("log", type=PATH)
@click.argument("out", type=PATH)
@vehicle_option
@click.option(
    "--storage",
    type=click.Choice(["mcap", "sqlite3"]),
    default="mcap",
    show_default=True,
    help="Of a bag that is written.",
)
def convert(log: Path, out: Path, vehicle: Path | None, storage: str) -> None:
    """Turn a mission folder into a ROS 2 bag, or any other log into a mission folder."""
    from auv_nav.cli import actions

    actions.convert(log, out, vehicle, storage)


@click.command(epilog=f"PROTOCOL is one of {', '.join(PROTOCOLS)}.")
@click.argument(
    "protocol", type=click.Choice(list(PROTOCOLS), case_sensitive=False), metavar="PROTOCOL"
)
@click.argument("file", type=PATH)
@output_option("DIR", "Mission folder.")
@click.option("--vehicle", type=PATH, metavar="FILE", help="Take the settings of its driver.")
@click.option("--driver", metavar="SECTION", help="Which, if it has several for the protocol.")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="A driver's setting, such as rate_hz=10 or 'columns=[skip, depth_m]'.",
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
    help="When the first sample held, as 2026-05-23T08:37:00 in UTC. Default: what the data say.",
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
    """Turn FILE, an instrument's raw bytes, into a mission folder, or add it to one."""
    from auv_nav.cli import decoding

    start_s = start.replace(tzinfo=start.tzinfo or timezone.utc).timestamp() if start else None
    chosen = decoding.vehicle_and_driver(protocol, vehicle, driver, settings)
    decoding.decode(file, output, *chosen, vehicle, start_s)


@click.command(epilog="\n\n".join(f"{name}: {s.about}." for name, s in SCENARIOS.items()))
@click.argument("scenario", type=click.Choice(list(SCENARIOS)))
@output_option("DIR", "Mission folder.")
@click.option("--seed", type=click.IntRange(0), default=1, help="Draws other sensor errors.")
def simulate(scenario: str, output: Path, seed: int) -> None:
    """Write a simulated mission folder, with its true track."""
    from auv_nav.cli import actions

    actions.simulate(scenario, seed, output)
