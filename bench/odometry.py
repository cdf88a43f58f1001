"""Prints the table of the odometry in docs/figures-simulated.md, from the scenario `camera`."""

import argparse
from dataclasses import replace

import numpy as np

from auv_nav.analysis.score import score
from auv_nav.replay import replay
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import SCENARIOS

CAMERA = SCENARIOS["camera"]
LOCKED = replace(CAMERA, no_bottom_lock=())
ROWS = {  # the scenario, and the stream that is left out
    "A DVL": (LOCKED, "odometry"),
    "A DVL and the odometry": (LOCKED, None),
    "A DVL that loses lock": (CAMERA, "odometry"),
    "A DVL that loses lock, and the odometry": (CAMERA, None),
    "The odometry alone": (CAMERA, "dvl"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = range(1, 1 + parser.parse_args().seeds)
    print("| Velocity from | Largest error: median (worst) | Squared sigmas |\n|---|---|---|")
    for name, (scenario, left_out) in ROWS.items():
        found = []
        for seed in seeds:
            log = simulate(scenario, seed)
            log.streams.pop(left_out or "", None)
            scored = score(replay(log, "fusion"))
            assert scored
            found.append((scored.figures["max_m"], scored.figures["mean_squared_sigmas"]))
        errors_m, sigmas = np.transpose(found)
        print(
            f"| {name} | {np.median(errors_m):.1f} m ({errors_m.max():.1f}) | {sigmas.mean():.1f} |"
        )


if __name__ == "__main__":
    main()
