"""What `auv-nav batch` does."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from auv_nav import batch
from auv_nav.cli.progress import echo_table, progress_bar
from auv_nav.configuration import load_vehicle
from auv_nav.errors import InputError, listed, printable, with_notes

_MOST_NAMED = 8


def _problem(line: batch.Line) -> str:
    log, problem = line["log"], line["problem"]
    return problem if problem.startswith(log) else f"{log}: {problem}"


def run(
    logs: Sequence[Path],
    folder: Path,
    options: batch.Options,
    workers: int | None,
    scheduler: str | None,
) -> None:
    load_vehicle(options.vehicle_file, layers=options.layers)  # a mistake there spoils every log
    jobs = batch.plan_jobs(logs, folder, options)
    others = {log.resolve() for log in logs} - {job.log for job in jobs} - {folder.resolve()}
    if others:
        names = listed(sorted({printable(path.name) for path in others}), _MOST_NAMED)
        click.echo(f"Passed over, as they are no logs of their own: {names}", err=True)
    batch.check_summary(jobs, folder)
    before = [batch.done_before(job) for job in jobs]
    lines = [line for line in before if line]
    left = [j for j, line in zip(jobs, before, strict=True) if not line]
    workers = min(workers or os.cpu_count() or 1, len(left))
    coming: Iterable[batch.Line] = ()
    if left and (folder / batch.SUMMARY).exists():
        batch.write_summary(jobs, lines, folder)  # a kill must not leave it figures that are gone
    if left:
        coming = batch.on_cluster(left, scheduler) if scheduler else batch.on_cores(left, workers)
    try:
        with progress_bar("logs") as progress:
            for line in coming:
                lines.append(line)
                progress(len(lines) / len(jobs))
    finally:
        if lines:
            batch.write_summary(jobs, lines, folder)
    keys = "results", "status", "estimator", "trust"
    lines.sort(key=lambda line: line["results"])
    echo_table(
        ("Log", "Status", "Estimator", "Trust"), ([x.get(k, "") for k in keys] for x in lines)
    )
    click.echo(f"The figures are in {folder / batch.SUMMARY}")
    if failed := [_problem(line) for line in lines if "problem" in line]:
        problem = (
            f"{len(failed)} of {len(jobs)} logs failed. Mend them and run the same command again, "
            "which skips those that are done"
        )
        raise InputError(with_notes(problem, failed))
