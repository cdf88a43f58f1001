"""The commands and their arguments."""

import functools
import math
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import click

from auv_nav import __version__
from auv_nav.drivers import PROTOCOLS
from auv_nav.errors import InputError
from auv_nav.sim.scenarios import SCENARIOS
from auv_nav.vehicle.schema import ESTIMATOR_NAMES

_PATH = click.Path(path_type=Path)
_vehicle_option = click.option(
    "--vehicle", type=_PATH, metavar="FILE", help="Vehicle file, in place of the log's own."
)
_estimator_option = click.option(
    "--estimator",
    type=click.Choice(ESTIMATOR_NAMES),
    help="Default: the vehicle file's output.estimator, or else the best that the log can feed.",
)
_learnt_option = click.option(
    "--learnt", type=_PATH, metavar="FILE", help="Start from an earlier learnt.json or checkpoint."
)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise click.ClickException(str(error)) from None
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{where}{error.strerror or error}") from None


def _span_s(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        first, last = text.split(":")
        span_s = float(first or 0), float(last or math.inf)
    except ValueError:
        raise click.BadParameter(f"'{text}' is not FROM:TO in seconds, such as 1500:3000") from None
    if not 0 <= span_s[0] < span_s[1]:
        raise click.BadParameter(f"in '{text}', FROM must be zero or more, and less than TO")
    return span_s


def _layered(command: Any) -> Any:
    """Gives the command `vehicle`, and the `layers` to go over it."""

    @click.option(
        "--vehicle",
        type=_PATH,
        metavar="FILE",
        multiple=True,
        help="Vehicle file, in place of a log's own. Further ones are laid over the first.",
    )
    @click.option(
        "--calibration",
        type=_PATH,
        metavar="FILE",
        multiple=True,
        help="Settings to lay over the vehicle file. May be repeated; the last wins.",
    )
    @functools.wraps(command)
    def given(vehicle: tuple[Path, ...], calibration: tuple[Path, ...], **rest: Any) -> None:
        command(vehicle=next(iter(vehicle), None), layers=vehicle[1:] + calibration, **rest)

    return given


def _span_option(command: Any) -> Any:
    text = "Use only these seconds, counted from the start of the log."
    return click.option("--span", metavar="FROM:TO", callback=_span_s, help=text)(command)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Navigation for autonomous underwater vehicles."""


@main.command()
@click.argument("log", type=_PATH)
@click.option("-o", "--output", type=_PATH, required=True, metavar="DIR", help="Results folder.")
@_layered
@_estimator_option
@click.option(
    "--withhold-fixes",
    metavar="FROM:TO",
    callback=_span_s,
    help="Keep the fixes of these seconds from the estimator, and score it against them.",
)
@_learnt_option
@click.option("--no-smooth", is_flag=True, help="Skip the smoother, if the estimator has one.")
@click.option("--no-report", is_flag=True, help="Skip the plot and the report.")
def replay(
    log: Path,
    output: Path,
    vehicle: Path | None,
    layers: tuple[Path, ...],
    estimator: str | None,
    withhold_fixes: tuple[float, float] | None,
    learnt: Path | None,
    no_smooth: bool,
    no_report: bool,
) -> None:
    """Navigate LOG, a mission folder, a ROS 2 bag, or one or a folder of Seaglider dives."""
    from auv_nav.cli import actions

    samples, title = actions.read(log, vehicle, layers), log.resolve().name
    actions.navigate(
        samples,
        title,
        output,
        estimator,
        withhold_fixes,
        learnt=learnt,
        smooth=not no_smooth,
        report=not no_report,
    )


@main.command()
@click.argument("log", type=_PATH)
@click.argument("out", type=_PATH)
@_vehicle_option
@click.option(
    "--storage",
    type=click.Choice(["mcap", "sqlite3"]),
    default="mcap",
    show_default=True,
    help="Of a bag that is written.",
)
def convert(log: Path, out: Path, vehicle: Path | None, storage: str) -> None:
    """Turn a mission folder into a ROS 2 bag, or a bag or dives into a mission folder."""
    from auv_nav.cli import actions

    actions.convert(log, out, vehicle, storage)


@main.command(epilog=f"PROTOCOL is one of {', '.join(PROTOCOLS)}.")
@click.argument(
    "protocol", type=click.Choice(list(PROTOCOLS), case_sensitive=False), metavar="PROTOCOL"
)
@click.argument("file", type=_PATH)
@click.option("-o", "--output", type=_PATH, required=True, metavar="DIR", help="Mission folder.")
@click.option("--vehicle", type=_PATH, metavar="FILE", help="Take the settings of its driver.")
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


@main.command(epilog="\n\n".join(f"{name}: {s.about}." for name, s in SCENARIOS.items()))
@click.argument("scenario", type=click.Choice(list(SCENARIOS)))
@click.option("-o", "--output", type=_PATH, required=True, metavar="DIR", help="Mission folder.")
@click.option("--seed", type=click.IntRange(0), default=1, help="Draws other sensor errors.")
def simulate(scenario: str, output: Path, seed: int) -> None:
    """Write a simulated mission folder, with its true track."""
    from auv_nav.cli import actions

    actions.simulate(scenario, seed, output)


@main.command()
@click.argument("what", type=click.Choice(["compass", "gyro", "gyro-temperature", "dvl", "glider"]))
@click.argument("logs", type=_PATH, nargs=-1, required=True, metavar="LOG...")
@click.option(
    "-o", "--output", type=_PATH, required=True, metavar="FILE.yaml", help="For the settings."
)
@_layered
@_span_option
@click.option("--sensor", metavar="SECTION", help="Which, if the log has several.")
@click.option(
    "--method",
    type=click.Choice(["gyro", "fixes", "batch", "adaptive"]),
    help="Of compass: against the gyro (default with an IMU) or fixes. Of gyro: batch or adaptive.",
)
def calibrate(
    what: str,
    logs: tuple[Path, ...],
    output: Path,
    vehicle: Path | None,
    layers: tuple[Path, ...],
    span: tuple[float, float] | None,
    sensor: str | None,
    method: str | None,
) -> None:
    """Find a sensor's settings from the LOG of a manoeuvre."""
    from auv_nav.calibration.signals import within
    from auv_nav.cli import actions, calibrating

    calibrating.check_request(what, len(logs), method, output)
    read = [within(actions.read(log, vehicle, layers), span) for log in logs]
    calibrating.calibrate(what, read, output, sensor, method)


@main.command()
@click.argument("what", type=click.Choice(["whiteness", "observability", "deviation"]))
@click.argument("log", type=_PATH)
@_layered
@_span_option
@_estimator_option
def analyse(
    what: str,
    log: Path,
    vehicle: Path | None,
    layers: tuple[Path, ...],
    span: tuple[float, float] | None,
    estimator: str | None,
) -> None:
    """Test LOG's innovations, its motion, or what compass deviation can cost on its track."""
    from auv_nav.calibration.signals import within
    from auv_nav.cli import actions, analysing

    analysing.analyse(what, within(actions.read(log, vehicle, layers), span), estimator)


@main.command()
@click.argument("track", type=_PATH)
@click.argument("reference", type=_PATH)
def score(track: Path, reference: Path) -> None:
    """Compare TRACK with REFERENCE: any two tables of time_s, lat_deg and lon_deg."""
    from auv_nav.cli import scoring

    scoring.score(track, reference)


@main.command("range-truth")
@click.argument("file", type=_PATH)
@click.argument("log", type=_PATH)
@click.option(
    "-o", "--output", type=_PATH, required=True, metavar="FILE.csv", help="For the truth."
)
@_layered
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


def _figure(name: str, metavar: str, text: str, **more: Any) -> Any:
    return click.option(name, type=click.FloatRange(0, 1e6), metavar=metavar, help=text, **more)


@main.command()
@_figure("--speed", "M_S", "Over the ground, in m/s.", required=True)
@_figure("--limit", "M", "Position error not to be passed. Default: output.error_limit_m.")
@_figure("--heading-error", "DEG", "The compass's worst. Default: from the vehicle file.")
@_figure("--speed-error", "PERCENT", "The DVL's. Default: from the vehicle file.")
@_figure("--fix-error", "M", "Of the fix from which the dive starts, 1 sigma.", default=0.0)
@_layered
@_learnt_option
def plan(
    vehicle: Path | None, layers: tuple[Path, ...], learnt: Path | None, **figures: Any
) -> None:
    """Tell how long a straight run may last before it needs a fix."""
    from auv_nav.cli import planning

    planning.plan(vehicle, layers, learnt, **figures)


@main.command()
@click.option("-o", "--output", type=_PATH, default="demo", metavar="DIR", show_default=True)
def demo(output: Path) -> None:
    """Simulate a mission and navigate it."""
    from auv_nav.cli import actions

    actions.simulate("demo", 1, output / "mission")
    actions.navigate(actions.read(output / "mission", None), "demo", output, None)
