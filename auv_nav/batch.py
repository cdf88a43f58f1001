"""Many logs at once, on this machine's cores or on a Dask cluster."""

import hashlib
import json
import multiprocessing
import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from auv_nav import __version__
from auv_nav.analysis.summary import key_figures
from auv_nav.errors import InputError
from auv_nav.logs.detect import read_log, vehicle_file_of
from auv_nav.logs.inputs import inputs_of
from auv_nav.logs.side_files import logs_among, sample_files
from auv_nav.navigation import navigate_log
from auv_nav.replay import best_estimator
from auv_nav.report.released import is_released_batch_summary
from auv_nav.report.results import DONE, RESULTS, check_folder, write_results
from auv_nav.storage.extras import missing_library
from auv_nav.storage.ledger import FileSet, written_in
from auv_nav.storage.output import clear_up, require_replaceable, staged, write_csv

Line = dict[str, Any]  # of the summary table
SUMMARY = "summary.csv"
_SUMMARY_FILES = FileSet("batch", [SUMMARY], is_released_batch_summary)
_CONNECT_S = 10
_DIED = "its process died, most likely for lack of memory: replay it by itself"


@dataclass(frozen=True)
class Options:
    vehicle_file: Path | None
    layers: tuple[Path, ...]
    estimator: str | None
    withhold_s: tuple[float, float] | None
    smooth: bool
    report: bool


@dataclass(frozen=True)
class Job:
    log: Path
    folder: Path
    options: Options
    spared: tuple[Path, ...] = ()  # other logs of the batch that lie in its folder

    def line(self, status: str, problem: str = "") -> Line:
        line = {"log": str(self.log), "status": status, "results": self.folder.name}
        if problem or status == "waiting":
            return {**line, "problem": problem}
        return {**line, **key_figures(json.loads((self.folder / "summary.json").read_bytes()))}

    def fingerprint(self) -> str:
        """Of the release, the options, and the size and age of every input."""
        inputs = sorted(self._files_below()) if self.log.is_dir() else sample_files(self.log)
        settings = self.options.vehicle_file or vehicle_file_of(self.log), *self.options.layers
        files = [file for file in (*inputs, *settings) if file and file.is_file()]
        marks = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files]
        return hashlib.sha256(ascii((__version__, self.options, marks)).encode()).hexdigest()

    def _files_below(self) -> Iterator[Path]:
        """But for results, which may be written into the log's own folder."""
        for folder, folders, names in os.walk(self.log):
            folders[:] = [name for name in folders if not name.startswith(".")]
            results = written_in(Path(folder))
            yield from (Path(folder, n) for n in names if n not in results and n[0] != ".")


def plan_jobs(logs: Sequence[Path], folder: Path, options: Options) -> list[Job]:
    """Logs of one name get folders that also tell their paths apart."""
    logs = list(dict.fromkeys(log.resolve() for log in logs))
    folder = folder.resolve()
    logs = logs_among([log for log in logs if not _is_output(log, folder)]) or logs
    names = {log: log.name if log.is_dir() else log.stem for log in logs}
    counts, jobs = Counter(name.lower() for name in (*names.values(), SUMMARY)), []
    beside = defaultdict(list)
    for log in logs:
        beside[log.parent].append(log)
    for log, name in names.items():
        mark = "-" + hashlib.sha256(bytes(log)).hexdigest()[:6] if counts[name.lower()] > 1 else ""
        results = folder / f"{name}{mark}"
        jobs.append(Job(log, results, options, tuple(beside[results])))
    return jobs


def _is_output(path: Path, folder: Path) -> bool:
    """Of an earlier run into `folder`, which `*` takes in on a rerun."""
    if path.parent != folder:
        return path == folder
    if path.is_dir():
        names = {file.name for file in path.iterdir() if file.name[0] != "."}
        return (path / DONE).is_file() and names <= set(RESULTS.names)
    return path.name == SUMMARY and (
        SUMMARY in written_in(folder) or is_released_batch_summary(path)
    )


def done_before(job: Job) -> Line | None:
    try:
        if job.folder.is_dir():
            clear_up(job.folder)
        same = (job.folder / DONE).read_text() == job.fingerprint()
        return job.line("skipped") if same and (job.folder / "track.csv").is_file() else None
    except (OSError, ValueError, KeyError):
        return None


def run_job(job: Job) -> Line:
    options = job.options
    try:
        fingerprint = job.fingerprint()
        log = read_log(job.log, options.vehicle_file, layers=options.layers)
        inputs = inputs_of(log, job.log, (*options.layers, *job.spared))
        check_folder(job.folder, inputs, report=options.report)
        estimator = options.estimator or best_estimator(log)
        outcome = navigate_log(
            log, job.log.name, estimator, options.withhold_s, smooth=options.smooth
        )
        write_results(outcome, job.folder, inputs, report=options.report, fingerprint=fingerprint)
        return job.line("done")
    except (InputError, OSError) as error:
        return job.line("failed", str(error))
    except Exception as error:  # a fault of ours must not stop the other logs either
        return job.line("failed", f"internal error, which is a fault in auv_nav: {error!r}")


def on_cores(jobs: Sequence[Job], workers: int) -> Iterator[Line]:
    """If a worker dies, the jobs that were left are run one at a time, to find its own."""
    left = []
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        futures = {pool.submit(run_job, job): job for job in jobs}
        try:
            for future in as_completed(futures):
                if isinstance(future.exception(), BrokenProcessPool):
                    left.append(futures[future])
                else:
                    yield future.result()
        finally:
            pool.shutdown(cancel_futures=True)
    for job in left:
        yield from on_cores([job], 1) if len(jobs) > 1 else [job.line("failed", _DIED)]


def on_cluster(jobs: Sequence[Job], address: str) -> Iterator[Line]:
    """Its workers need this package, and the same paths to the logs and results."""
    try:
        import distributed
    except ImportError as error:
        raise missing_library("a cluster", "cluster", error) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Check the address, or leave out "
            "--scheduler to run on this computer"
        ) from None
    with client:
        futures = {client.submit(run_job, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # whatever the cluster did to it
                yield futures[future].line("failed", f"on the cluster: {error!r}")


def check_summary(jobs: Sequence[Job], folder: Path) -> None:
    require_replaceable(folder, _SUMMARY_FILES, [SUMMARY], [job.log for job in jobs])


def write_summary(jobs: Sequence[Job], lines: Sequence[Line], folder: Path) -> None:
    """A job that has no line yet is listed as waiting."""
    by_log = {line["log"]: line for line in lines}
    frame = pd.DataFrame([by_log.get(str(job.log)) or job.line("waiting") for job in jobs])
    columns = [*frame.columns.drop("problem", errors="ignore"), "problem"]
    with staged(folder, _SUMMARY_FILES, [job.log for job in jobs]) as made:
        made.mkdir()
        write_csv(frame.reindex(columns=columns), made / SUMMARY)
