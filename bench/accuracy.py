"""Prints the tables of accuracy in docs/figures*.md. Generated missions are kept in build/bench."""

import argparse
import math
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from auv_nav.analysis.score import score
from auv_nav.estimators import ESTIMATORS
from auv_nav.logs.detect import read_log
from auv_nav.logs.log import Log
from auv_nav.replay import replay
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import SCENARIOS
from auv_nav.storage.output import staged

PROJECT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("AUV_NAV_SHARED") or PROJECT.parent / "shared")
PLACES_DEG = ((26.05, -80.05), (-42.0, 147.5), (-16.5, 179.99), (60.4, 5.2), (0.01, -25.0))
Figures = dict[str, dict[str, float]]  # by row of the table


def figures(
    log: Log, withhold_s: tuple[float, float] | None = None, rival: bool = False
) -> Figures:
    runs = {}
    for name in ("fusion", "ekf", "hpe", "dr"):
        runs[f"`{name}`"] = live = replay(log, name, withhold_s)
        if ESTIMATORS[name].smooths:
            runs[f"`{name}` smoothed"] = replay(log, name, withhold_s, smooth=True, live=live)
    if rival:
        from python_ins import navigate

        runs["python-ins"] = navigate(runs["`fusion`"])
    return {row: scored.figures for row, run in runs.items() if (scored := score(run))}


def mission(scenario: str, seed: int) -> Path:
    """From the independent generator."""
    folder = PROJECT / "build" / "bench" / f"{scenario}-{seed}"
    if not folder.exists():
        lat_deg, lon_deg = PLACES_DEG[seed % len(PLACES_DEG)]
        options = f"--seed={seed} --lat={lat_deg} --lon={lon_deg} --turn={37 * seed}".split()
        with staged(folder) as made:
            generator = SHARED / "tools" / "make_mission.py"
            subprocess.run([sys.executable, "-B", generator, scenario, made, *options], check=True)
    return folder


def generated(scenario: str, seed: int, rival: bool) -> Figures:
    return figures(read_log(mission(scenario, seed)), rival=rival)


def simulated(scenario: str, seed: int) -> Figures:
    return figures(simulate(SCENARIOS[scenario], seed))


def print_rows(title: str, runs: list[Figures], field: str, unit: str) -> None:
    for row in runs[0]:

        def column(key: str, row: str = row) -> list[float]:
            return [run[row].get(key, math.nan) for run in runs]

        errors = f"{np.median(column(field)):.3g} {unit}"
        errors += f" ({max(column(field)):.3g})" if len(runs) > 1 else ""
        tilt_deg = np.max([column("roll_rms_deg"), column("pitch_rms_deg")])
        cells = [
            title,
            row,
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
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--no-python-ins", action="store_true", help="spares most of the time")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print("| Mission | Estimator | Error: median (worst) | Squared sigmas | Inside 95 % | Tilt |")
    print("|---|---|---|---|---|---|")
    missions = SHARED / "data" / "missions"
    print_rows("St. Pere", [figures(read_log(missions / "stpere"), (1500, 3000))], "max_m", "m")
    snapir = [figures(read_log(missions / f"snapir{n}"), (100, 400)) for n in range(1, 5)]
    print_rows("Snapir 1-4", snapir, "max_m", "m")
    rival = not options.no_python_ins
    sources = {
        **{name: partial(generated, name, rival=rival) for name in ("transect", "survey")},
        "grenon": partial(simulated, "grenon"),
    }
    with ProcessPoolExecutor() as pool:
        for name, source in sources.items():
            runs = list(pool.map(source, seeds))
            print_rows(f"`{name}` (simulated)", runs, "percent_of_distance", "%")


if __name__ == "__main__":
    main()
