"""What the commands do. Imported only when one runs, so that help is quick."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from auv_nav import navigation
from auv_nav.analysis.summary import headlines
from auv_nav.analysis.trust import VERDICTS
from auv_nav.cli.progress import echo_table, progress_bar, warn
from auv_nav.errors import listed, printable
from auv_nav.logs.checkpoint_file import read_checkpoint
from auv_nav.logs.detect import format_of, read_log
from auv_nav.logs.formats.mission_folder.writer import write_folder
from auv_nav.logs.log import VEHICLE_FILE, Log
from auv_nav.logs.shared_topics import topics_apart, with_topics_apart
from auv_nav.logs.tables.files import files_of
from auv_nav.replay import best_estimator, lack_in_words
from auv_nav.report import comparison
from auv_nav.report.results import NO_REPORT, can_report, check_folder, write_results
from auv_nav.storage.output import require_unused, staged
from auv_nav.vehicle.file import write_settings


def read(path: Path, vehicle_file: Path | None, layers: Sequence[Path] = ()) -> Log:
    with progress_bar("reading") as progress:
        return read_log(path, vehicle_file, progress, layers)


def choose_estimator(log: Log, estimator: str | None) -> str:
    if estimator is None:
        estimator = best_estimator(log)
        if not lack_in_words(log, estimator):
            click.echo(f"No estimator named: running {estimator}.", err=True)
    return estimator


def navigate(
    log: Log,
    title: str,
    folder: Path,
    estimator: str | None,
    withhold_s: tuple[float, float] | None = None,
    *,
    inputs: Sequence[Path] = (),
    learnt: Path | None = None,
    smooth: bool = True,
    report: bool = True,
) -> None:
    check_folder(folder, inputs, report=report)
    estimator = choose_estimator(log, estimator)
    saved = read_checkpoint(learnt) if learnt else None
    outcome = navigation.navigate_log(
        log, title, estimator, withhold_s, start_from=saved, smooth=smooth, bar=progress_bar
    )
    write_results(outcome, folder, inputs, report=report)
    summary = outcome.summary
    warn(summary["warnings"], log.remarks)
    click.echo("\n".join([*headlines(summary), _verdict(summary), f"Results are in {folder}"]))


def _verdict(summary: dict[str, Any]) -> str:
    """A bad one comes with its first reason."""
    level, reasons = summary["trust"]["level"], summary["trust"]["reasons"]
    if level not in ("wrong", "doubtful"):
        return VERDICTS[level]
    is_told = any(mistake in reasons[0] for mistake in summary["mistakes"])
    return (
        f"{VERDICTS[level]} {'The first warning says why.' if is_told else printable(reasons[0])}"
    )


def compare(
    log: Log,
    title: str,
    folder: Path | None,
    inputs: Sequence[Path],
    withhold_s: tuple[float, float] | None,
    smooth: bool,
) -> None:
    if folder:
        comparison.check_folder(folder, inputs)
    outcomes, reasons = navigation.compare(log, title, withhold_s, smooth, progress_bar)
    warn([*outcomes[0].summary["mistakes"], *log.notes], log.remarks)
    if not can_report():
        warn([NO_REPORT])
    echo_table(*comparison.table_of(outcomes))
    if folder:
        comparison.write_comparison(outcomes, reasons, folder, inputs)
    where = f"The map is in {folder}" if folder else "For a map, add -o DIR."
    click.echo(
        "\n".join([*reasons, "docs/estimators.md says what each of these names stands for.", where])
    )


def convert(source: Path, target: Path, vehicle_file: Path | None, storage: str) -> None:
    require_unused(target)
    with progress_bar("reading") as progress:
        log = read_log(source, vehicle_file, progress, as_stamped=True)
    mapped = any(files_of(table, source) for table in log.vehicle.tables)
    to_folder = mapped or not format_of(source, log.vehicle)[0].is_tables
    warn(log.notes, log.remarks)
    if len({vehicle.glider for _, vehicle in log.tunings}) > 1:
        warn(
            [
                "the dives' flight constants differ, but a mission folder holds one set, so those "
                "of the first dive are kept. For each dive's own, replay the original files"
            ]
        )
    if log.tunings:  # a mission folder does not say that it is a glider's
        output = replace(log.vehicle.output, estimator=best_estimator(log))
        log.vehicle = replace(log.vehicle, output=output)
    if apart := {} if to_folder else topics_apart(log.vehicle):
        moved = listed(f"{key} becomes {name}" for key, name in apart.items())
        click.echo(f"Note: a topic holds only one type of message, so in the bag {moved}", err=True)
        log.vehicle = with_topics_apart(log.vehicle)
    with staged(target) as made, progress_bar("writing") as progress:
        if to_folder:
            made.mkdir()
            write_folder(log, made, progress)
        else:
            from auv_nav.logs.formats.bag.writer import write_bag

            write_bag(log, made, storage, progress)
        if log.tunings or mapped or apart or any(not key.endswith(".topic") for key in log.found):
            write_settings(log.vehicle, made / VEHICLE_FILE)
        elif log.vehicle_file:
            shutil.copyfile(log.vehicle_file, made / VEHICLE_FILE)
    kind = "mission folder" if to_folder else "bag"
    click.echo(f"Wrote {sum(map(len, log.streams.values()))} samples to the {kind} {target}")


def simulate(scenario: str, seed: int, folder: Path) -> None:
    from auv_nav.sim.mission import write_mission

    with progress_bar("simulating") as progress:
        write_mission(scenario, seed, folder, progress)
    click.echo(f"Simulated {scenario} into {folder}")
