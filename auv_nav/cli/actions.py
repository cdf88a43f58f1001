"""What the commands do. Imported only when one runs, so that help is quick."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import click

from auv_nav import compiled
from auv_nav.cli.progress import progress_bar, warn
from auv_nav.estimators import ESTIMATORS
from auv_nav.logs.checkpoint_file import read_checkpoint
from auv_nav.logs.detect import is_bag, read_log
from auv_nav.logs.folder import write_folder
from auv_nav.logs.log import VEHICLE_FILE, Log
from auv_nav.output import require_unused, staged
from auv_nav.replay import best_estimator, replay
from auv_nav.report.results import write_results
from auv_nav.report.summary import headlines
from auv_nav.vehicle.file import write_settings


def read(path: Path, vehicle_file: Path | None, layers: Sequence[Path] = ()) -> Log:
    with progress_bar("reading") as progress:
        return read_log(path, vehicle_file, progress, layers)


def choose_estimator(log: Log, estimator: str | None) -> str:
    if estimator is None:
        estimator = best_estimator(log)
        click.echo(f"No estimator named: running {estimator}.", err=True)
    if compiled.is_first_run():
        click.echo("First run: compiling, which later runs are spared.", err=True)
    return estimator


def navigate(
    log: Log,
    title: str,
    folder: Path,
    estimator: str | None,
    withhold_s: tuple[float, float] | None = None,
    *,
    learnt: Path | None = None,
    smooth: bool = True,
    report: bool = True,
) -> None:
    estimator = choose_estimator(log, estimator)
    saved, smoothed = read_checkpoint(learnt) if learnt else None, None
    with progress_bar(estimator) as progress:
        run = replay(log, estimator, withhold_s, progress, start_from=saved)
    if smooth and ESTIMATORS[estimator].smooths:
        with progress_bar("smoothing") as progress:
            smoothed = replay(log, estimator, withhold_s, progress, start_from=saved, smooth=True)
    summary = write_results(run, smoothed, folder, title, report=report)
    warn(summary["warnings"])
    click.echo("\n".join([*headlines(summary), f"Results are in {folder}"]))


def convert(source: Path, target: Path, vehicle_file: Path | None, storage: str) -> None:
    require_unused(target)
    log = read(source, vehicle_file)
    varied = len({vehicle.glider for _, vehicle in log.tunings}) > 1
    warn(log.notes + ["the dives' constants differ, and the first one's are kept"] * varied)
    with staged(target) as made, progress_bar("writing") as progress:
        if is_bag(source) or log.tunings:
            made.mkdir()
            write_folder(log, made, progress)
        else:
            from auv_nav.logs.bag_writer import write_bag

            write_bag(log, made, storage, progress)
        if log.tunings:
            write_settings(log.vehicle, made / VEHICLE_FILE)
        elif log.vehicle_file:
            shutil.copyfile(log.vehicle_file, made / VEHICLE_FILE)
    kind = "mission folder" if is_bag(source) or log.tunings else "bag"
    click.echo(f"Wrote {sum(map(len, log.streams.values()))} samples to the {kind} {target}")


def simulate(scenario: str, seed: int, folder: Path) -> None:
    from auv_nav.sim.mission import write_mission

    with progress_bar("simulating") as progress:
        write_mission(scenario, seed, folder, progress)
    click.echo(f"Simulated {scenario} into {folder}")
