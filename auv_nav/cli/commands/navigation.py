"""Commands that navigate."""

from pathlib import Path
from typing import Any

import click

from auv_nav.cli.commands.help import command
from auv_nav.cli.options import (
    ESTIMATORS,
    PATH,
    between,
    estimator_option,
    layered,
    learnt_option,
    no_report_option,
    no_smooth_option,
    output_option,
    withhold_option,
)


@command(
    "replay my_dive --vehicle my_auv.yaml -o results",
    "replay my_bag -o results --withhold-fixes 300:900",
    choices=ESTIMATORS,
)
@click.argument("log", type=PATH)
@output_option("DIR", "Write the results into this folder.")
@layered
@estimator_option
@withhold_option
@learnt_option
@no_smooth_option
@no_report_option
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
    """Navigate a log, and write its track and a report.

    LOG is a file or a folder: your own tables, a ROS bag, a vehicle's own log, or an archive of
    one. Your own tables need the vehicle file that `inspect` drafts. Afterwards, open report.html
    in the folder of results.
    """
    from auv_nav.cli import actions
    from auv_nav.logs.inputs import inputs_of

    samples, title = actions.read(log, vehicle, layers), log.resolve().name
    actions.navigate(
        samples,
        title,
        output,
        estimator,
        withhold_fixes,
        inputs=inputs_of(samples, log, (*layers, learnt)),
        learnt=learnt,
        smooth=not no_smooth,
        report=not no_report,
    )


@command("compare my_bag --withhold-fixes 300:900 -o comparison", choices=ESTIMATORS)
@click.argument("log", type=PATH)
@output_option("DIR", "Also write the table and a map into this folder.", required=False)
@layered
@withhold_option
@no_smooth_option
def compare(
    log: Path,
    output: Path | None,
    vehicle: Path | None,
    layers: tuple[Path, ...],
    withhold_fixes: tuple[float, float] | None,
    no_smooth: bool,
) -> None:
    """Run several estimators on one log, side by side.

    Every estimator runs that LOG has the sensors for, and each gets a row in one table. The table
    shows their errors if the log has a true track, or if you withhold some fixes.
    """
    from auv_nav.cli import actions
    from auv_nav.logs.inputs import inputs_of

    samples = actions.read(log, vehicle, layers)
    inputs = inputs_of(samples, log, layers)
    actions.compare(samples, log.resolve().name, output, inputs, withhold_fixes, not no_smooth)


@command("batch dives/* --vehicle my_auv.yaml -o results", choices=ESTIMATORS)
@click.argument("logs", type=PATH, nargs=-1, required=True, metavar="LOG...")
@output_option("DIR", "Write the results into this folder.")
@layered
@estimator_option
@withhold_option
@no_smooth_option
@no_report_option
@click.option(
    "--jobs",
    type=click.IntRange(1),
    metavar="N",
    help="Replay this many at a time. The default is one for each core.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
def batch(
    logs: tuple[Path, ...],
    output: Path,
    vehicle: Path | None,
    layers: tuple[Path, ...],
    estimator: str | None,
    withhold_fixes: tuple[float, float] | None,
    no_smooth: bool,
    no_report: bool,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Replay many logs at once.

    Each log gets a folder of results and a row in summary.csv. If you run it again, it skips the
    logs that are done and have not changed.
    """
    from auv_nav.batch import Options
    from auv_nav.cli import batching

    files = vehicle and vehicle.resolve(), tuple(layer.resolve() for layer in layers)
    options = Options(*files, estimator, withhold_fixes, not no_smooth, not no_report)
    batching.run(logs, output, options, jobs, scheduler)


@command("demo -o demo")
@click.option(
    "-o",
    "--output",
    type=PATH,
    default="demo",
    metavar="DIR",
    show_default=True,
    help="Write the results into this folder.",
)
def demo(output: Path) -> None:
    """Simulate a mission, and navigate it.

    This is the quickest way to see a report: open report.html in the folder afterwards. The
    simulated log is kept there too, in the folder `mission`.
    """
    from auv_nav.cli import actions
    from auv_nav.report.results import check_folder

    check_folder(output, (), report=True)
    actions.simulate("demo", 1, output / "mission")
    actions.navigate(actions.read(output / "mission", None), "demo", output, None)


def _figure(name: str, metavar: str, text: str, **more: Any) -> Any:
    return click.option(name, metavar=metavar, help=text, **between(0, 1e6), **more)


@command(
    "plan --speed 1.5 --limit 50 --vehicle my_auv.yaml",
    "plan --speed 1 --limit 5 --heading-error 2 --speed-error 1",
)
@_figure("--speed", "M_S", "The speed over the ground, in m/s.", required=True)
@_figure(
    "--limit",
    "M",
    "The largest error that you accept, in metres. The default is output.error_limit_m.",
)
@_figure(
    "--heading-error", "DEG", "The compass's error in degrees, in place of the vehicle file's."
)
@_figure("--speed-error", "PERCENT", "The DVL's error in percent, in place of the vehicle file's.")
@_figure(
    "--fix-error", "M", "The standard deviation of the fix before the dive, in metres.", default=0.0
)
@layered
@learnt_option
def plan(
    vehicle: Path | None, layers: tuple[Path, ...], learnt: Path | None, **figures: Any
) -> None:
    """Tell how long a dive may last before it needs a fix.

    The position error grows with the distance run. This gives the time at which it reaches the
    limit on a straight run, with the Doppler velocity log (DVL) in range of the bottom.
    """
    from auv_nav.cli import planning

    planning.plan(vehicle, layers, learnt, **figures)
