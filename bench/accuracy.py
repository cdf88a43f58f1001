"""Prints the accuracy tables of docs/figures.md. Generated missions are kept in build/bench."""

import argparse
import math
import os
import subprocess
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from auv_nav.analysis.score import score
from auv_nav.logs.detect import read_log
from auv_nav.logs.log import Log
from auv_nav.output import staged
from auv_nav.replay import replay
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import SCENARIOS
from auv_nav.vehicle.schema import ESTIMATOR_NAMES

PROJECT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("AUV_NAV_SHARED") or PROJECT.parent / "shared")
PLACES_DEG = ((26.05, -80.05), (-42.0, 147.5), (-16.5, 179.99), (60.4, 5.2), (0.01, -25.0))
Figures = dict[str, dict[str, float]]  # by estimator


def figures(log: Log, withhold_s: tuple[float, float] | None = None) -> Figures:
    scores = {name: score(replay(log, name, withhold_s)) for name in ESTIMATOR_NAMES}
    return {name: scored.figures for name, scored in scores.items() if scored}


def generated(scenario: str, seed: int) -> Figures:
    folder = PROJECT / "build" / "bench" / f"{scenario}-{seed}"
    if not folder.exists():
        lat_deg, lon_deg = PLACES_DEG[seed % len(PLACES_DEG)]
        options = f"--seed={seed} --lat={lat_deg} --lon={lon_deg} --turn={37 * seed}".split()
        with staged(folder) as made:
            generator = SHARED / "tools" / "make_mission.py"
            subprocess.run([sys.executable, "-B", generator, scenario, made, *options], check=True)
    return figures(read_log(folder))


def simulated(scenario: str, seed: int) -> Figures:
    return figures(simulate(SCENARIOS[scenario], seed))


def print_rows(title: str, runs: list[Figures], field: str, unit: str) -> None:
    for name in ESTIMATOR_NAMES:

        def column(key: str, name: str = name) -> list[float]:
            return [run[name].get(key, math.nan) for run in runs]

        errors = f"{np.median(column(field)):.3g} {unit}"
        errors += f" ({max(column(field)):.3g})" if len(runs) > 1 else ""
        tilt_deg = np.max([column("roll_rms_deg"), column("pitch_rms_deg")])
        cells = [
            title,
            f"`{name}`",
            errors,
            f"{np.mean(column('mean_squared_sigmas')):.1f}",
            f"{np.mean(column('inside_95_percent')):.0f} %",
            "" if math.isnan(tilt_deg) else f"{tilt_deg:.2f}°",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
        title = ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = range(1, parser.parse_args().seeds + 1)
    print("| Mission | Estimator | Error: median (worst) | Squared sigmas | Inside 95 % | Tilt |")
    print("|---|---|---|---|---|---|")
    missions = SHARED / "data" / "missions"
    print_rows("St. Pere", [figures(read_log(missions / "stpere"), (1500, 3000))], "max_m", "m")
    snapir = [figures(read_log(missions / f"snapir{n}"), (0.5, math.inf)) for n in range(1, 5)]
    print_rows("Snapir 1-4", snapir, "percent_of_distance", "%")
    sources: Iterable[tuple[Callable[[str, int], Figures], str]] = (
        *((generated, name) for name in ("transect", "survey")),
        *((simulated, name) for name in ("grenon", "an-transect", "an-survey")),
    )
    with ProcessPoolExecutor() as pool:
        for source, name in sources:
            runs = list(pool.map(partial(source, name), seeds))
            print_rows(f"`{name}` (simulated)", runs, "percent_of_distance", "%")


if __name__ == "__main__":
    main()
