"""Shows whether a change to the code changed any result.

`record` navigates every real mission, every scenario and every generated fault with every
estimator that it can feed. `compare` prints how far two such records are apart. Only the public
interface is used, so PYTHONPATH can name a checkout of any release for the first record.
"""

import argparse
import csv
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pymap3d

import auv_nav

PROJECT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("AUV_NAV_SHARED") or PROJECT.parent / "shared")
LOGS = PROJECT / "build" / "bench" / "regression"
SCENARIOS = ("demo", "grenon", "an-transect", "an-survey", "swing", "weave", "snyder")
ESTIMATORS = ("fusion", "ekf", "hpe", "dr", "kinematic", "hdm", "gsm")
COLUMNS = ("time_s", "lat_deg", "lon_deg", "north_m", "east_m", "depth_m", "sigma_north_m")
Job = tuple[str, Path, tuple[float, float] | None]  # a name, a log, and the fixes to withhold


def generated_logs() -> list[Path]:
    """Made once, so that both records read the same files."""
    ours = [sys.executable, "-c", "from auv_nav.cli.main import run; run()", "simulate"]
    commands = {name: [*ours, name, "-o"] for name in SCENARIOS}
    for name in ("transect", "survey"):
        commands[name] = [sys.executable, "-B", SHARED / "tools" / "make_mission.py", name]
    for family in ("fault", "sea"):
        tool = [sys.executable, "-B", SHARED / "tools" / f"make_{family}_case.py"]
        listing = subprocess.check_output([*tool, "--help"], text=True).partition("options:")[2]
        for name in re.findall(r"(?m)^([a-z_0-9]+)(?::|  )", listing):
            commands[f"{family}-{name}"] = [*tool, name]
    LOGS.mkdir(parents=True, exist_ok=True)
    for name, command in commands.items():
        if not (LOGS / name).exists():
            subprocess.run([*command, LOGS / name], check=True, capture_output=True)
    return [LOGS / name for name in commands]


def jobs() -> list[Job]:
    missions = SHARED / "data" / "missions"
    with (missions / "windows.csv").open() as file:
        windows = {
            row["mission"]: (float(row["from_s"]), float(row["to_s"]))
            for row in csv.DictReader(file)
        }
    windows |= {"stpere": (1500, 3000), **{f"snapir{n}": (100, 400) for n in range(1, 5)}}
    real = [path for path in sorted(missions.iterdir()) if path.is_dir()]
    gliders = sorted((SHARED / "data" / "gliders").iterdir())
    whole: list[Job] = [(log.name, log, None) for log in (*real, *gliders, *generated_logs())]
    return whole + [(f"{log.name}-blind", log, windows[log.name]) for log in real]


def record(folder: Path, estimators: list[str], job: Job) -> None:
    name, path, withheld_s = job
    for estimator in estimators:
        try:
            result = auv_nav.navigate(auv_nav.read_log(path), estimator, withhold_fixes=withheld_s)
        except auv_nav.InputError:
            continue
        for kind, track in (("live", result.track), ("smoothed", result.smoothed)):
            if track:
                columns = track.arrays()
                np.savez(
                    folder / f"{name}.{estimator}.{kind}.npz",
                    verdicts=json.dumps(result.summary["verdicts"]),
                    **{column: columns[column] for column in COLUMNS},
                )


def apart_m(before: Path, after: Path) -> float:
    """The most that a place, a depth or a sigma differs. Infinite if the rows are not the same."""
    if not (before.exists() and after.exists()):
        return np.inf
    a, b = np.load(before), np.load(after)
    if not np.array_equal(a["time_s"], b["time_s"]):
        return np.inf
    if any((np.isnan(a[column]) != np.isnan(b[column])).any() for column in COLUMNS):
        return np.inf
    on_earth = pymap3d.geodetic2ned(a["lat_deg"], a["lon_deg"], 0, b["lat_deg"], b["lon_deg"], 0)
    changes = [np.hypot(*on_earth[:2]), *(a[column] - b[column] for column in COLUMNS[3:])]
    return float(np.nanmax(np.abs(changes)))


def compare(before: Path, after: Path, estimators: list[str], limit_m: float) -> int:
    names = sorted({file.name for folder in (before, after) for file in folder.glob("*.npz")})
    names = [name for name in names if name.split(".")[1] in estimators]
    found = {name: apart_m(before / name, after / name) for name in names}
    for name, distance_m in found.items():
        if distance_m > limit_m:
            print(f"{name}: {distance_m:.4f} m")
        elif np.load(before / name)["verdicts"] != np.load(after / name)["verdicts"]:
            print(f"{name}: the same track, but other verdicts")
    same = [distance_m for distance_m in found.values() if distance_m <= limit_m]
    print(f"{len(same)} of {len(found)} tracks agree, to {1e3 * max(same, default=0):.4f} mm")
    return int(not found or len(same) < len(found))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("record").add_argument("folder", type=Path)
    comparing = commands.add_parser("compare")
    comparing.add_argument("folders", type=Path, nargs=2)
    comparing.add_argument("--limit-m", type=float, default=1e-3)
    for command in commands.choices.values():
        command.add_argument("--estimators", nargs="+", default=list(ESTIMATORS))
    options = parser.parse_args()
    if options.command == "compare":
        return compare(*options.folders, options.estimators, options.limit_m)
    options.folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(record, options.folder, options.estimators), jobs()))
    return 0


if __name__ == "__main__":
    sys.exit(main())
