"""Prints the speed and memory table of docs/figures-speed.md. Each figure is of a whole process."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from accuracy import mission

from auv_nav.calibration.signals import within
from auv_nav.logs.detect import read_log
from auv_nav.logs.formats.mission_folder.writer import write_folder
from auv_nav.logs.log import quietly
from auv_nav.storage.output import staged

BENCH = Path(__file__).resolve().parent
QUICK = ("--estimator", "fusion", "--no-smooth", "--no-report")
OURS = "from auv_nav.cli.main import run; run()"
NO_NUMBA = f"import sys; sys.modules['numba'] = None; {OURS}"
PANDAS = "import sys, pandas; [pandas.read_csv(file) for file in sys.argv[1:]]"
RIVAL = """
import sys, time, pathlib, python_ins
from auv_nav.logs.detect import read_log
from auv_nav.replay import replay
ours = replay(read_log(pathlib.Path(sys.argv[1])), "fusion")
start_s = time.perf_counter()
python_ins.navigate(ours)
print(time.perf_counter() - start_s)
"""
# A child's peak counts that of the process that forked it, so a small one does the forking.
METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    wall_s: float
    peak_MB: float


def cost(program: str, *arguments: object, **environment: str) -> Cost:
    command = [
        sys.executable,
        "-S",
        "-c",
        METER,
        sys.executable,
        "-c",
        program,
        *map(str, arguments),
    ]
    start_s = time.perf_counter()
    peak_kB = int(subprocess.check_output(command, env=os.environ | environment))
    return Cost(time.perf_counter() - start_s, peak_kB / 1e3)


def repeated(folder: Path, times: int) -> Path:
    """The mission flown again and again. Its place leaps back each time, as fixes then show."""
    longer = folder.with_name(f"{folder.name}-x{times}")
    if not longer.exists():
        with staged(longer) as made:
            made.mkdir()
            shutil.copy(folder / "vehicle.yaml", made)
            span_s = np.ceil(np.ptp(pd.read_csv(folder / "imu.csv").time_s) + 0.005)
            for file in folder.glob("*.csv"):
                header, *rows = file.read_text().splitlines(keepends=True)
                cells = [row.split(",", 1) for row in rows]
                with (made / file.name).open("w") as target:
                    target.write(header)
                    for lap in range(times):
                        target.writelines(
                            f"{float(t) + lap * span_s:.3f},{rest}" for t, rest in cells
                        )
    return longer


def beginning(folder: Path, seconds: int) -> Path:
    shorter = folder.with_name(f"{folder.name}-{seconds}s")
    if not shorter.exists():
        with staged(shorter) as made:
            made.mkdir()
            shutil.copy(folder / "vehicle.yaml", made)
            write_folder(within(read_log(folder), (0, seconds)), made, quietly)
    return shorter


def row(what: str, own: Cost, against: str = "") -> None:
    print(f"| {what} | {own.wall_s:.1f} s | {own.peak_MB:.0f} MB | {against} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the first four rows")
    options, folder = parser.parse_args(), mission("transect", 1)
    if not (bag := folder.with_name(f"{folder.name}-bag")).exists():
        cost(OURS, "convert", folder, bag)
    print("| Run | Time | Peak memory | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:

        def ours(log: Path, *more: str, program: str = OURS, **environment: str) -> Cost:
            return cost(program, "replay", log, "-o", scratch, *more, **environment)

        ours(folder, *QUICK)
        turns = [
            (
                cost(PANDAS, *folder.glob("*.csv")),
                ours(folder),
                ours(bag, *QUICK),
                ours(folder, *QUICK),
            )
            for _ in range(5)
        ]
        pandas, full, from_bag, quick = (Cost(*each) for each in np.median(turns, axis=0))
        row("pandas, only reading the files", pandas)
        row("No smoothing or report", quick, f"{quick.wall_s / pandas.wall_s:.1f} times pandas")
        for what, own in (("With both", full), ("From an MCAP bag", from_bag)):
            row(what, own, f"{own.wall_s / quick.wall_s:.1f} times the second row")
        if options.quick:
            return
        for what, more, short in (("", QUICK, quick), (", with both", (), full)):
            long = ours(repeated(folder, 10), *more)
            ratios = "{:.1f} times the time, {:.2f} the memory".format(*np.divide(long, short))
            row(f"Ten times as long{what}", long, ratios)
        # The rest take minutes, and one core each.
        rival = subprocess.Popen(
            [sys.executable, "-c", RIVAL, folder], cwd=BENCH, stdout=subprocess.PIPE
        )
        row("The first run, which compiles", ours(folder, *QUICK, NUMBA_CACHE_DIR=f"{scratch}/new"))
        tracks = []
        for program in (OURS, NO_NUMBA):
            plain = ours(beginning(folder, 900), *QUICK, program=program)
            tracks.append(pd.read_csv(Path(scratch, "track.csv"))[["north_m", "east_m"]])
        apart_mm = 1e3 * np.hypot(*(tracks[0] - tracks[1]).to_numpy().T).max()
        ratios = f"{900 / plain.wall_s:.0f} times real time; {apart_mm:.1f} mm apart"
        row("Its first 15 minutes without numba", plain, ratios)
    rival_s = float(rival.communicate()[0])
    ratio = f"{rival_s / quick.wall_s:.0f} times the second row"
    print(f"| python-ins, its filter alone | {rival_s:.0f} s | | {ratio} |")


if __name__ == "__main__":
    main()
