"""Prints the error budget's table in docs/figures-simulated.md: each change is simulated.

Each dive has another leading cause. It is flown as it is, and again with each of four changes.
"""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from auv_nav.analysis.budget import error_budget
from auv_nav.analysis.score import score
from auv_nav.configuration import build_vehicle
from auv_nav.logs.log import Log
from auv_nav.numerics.kalman import radius_95_m
from auv_nav.replay import replay
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import Leg, Scenario, Sensors


@dataclass(frozen=True)
class Dive:
    scenario: Scenario
    settings: dict[str, Any] = field(default_factory=dict)

    def changed(self, settings: dict[str, Any] | None = None, **sensors: Any) -> "Dive":
        scenario = replace(self.scenario, sensors=replace(self.scenario.sensors, **sensors))
        return Dive(scenario, self.settings | (settings or {}))

    def flown(self, **scenario: Any) -> "Dive":
        return replace(self, scenario=replace(self.scenario, **scenario))

    def log(self, seed: int) -> Log:
        vehicle = build_vehicle(self.scenario.sensors.vehicle_settings(), self.settings)
        return replace(simulate(self.scenario, seed), vehicle=vehicle)


CHANGES: dict[str, Callable[[Dive], Dive]] = {
    "heading": lambda dive: dive.changed(
        {"dvl.alignment_sigma_deg": 0.05, "compass.bias_walk_deg_rt_h": 0.05},
        ahrs_offset_deg=0.05,
        ahrs_deviation_deg=0.05,
        dvl_alignment_deg=0.05,
    ),
    "dvl_scale": lambda dive: dive.changed({"dvl.scale_sigma": 5e-4}, ctd_hz=0.2, dvl_scale=5e-4),
    "current": lambda dive: dive.flown(no_bottom_lock=()),
    "fixes": lambda dive: dive.changed(fix_kind="rtk", fix_sigma_m=0.1),
}
_SENSORS = Sensors(imu_hz=0, mag_hz=0, ahrs_hz=2, dvl_hz=1, depth_hz=1, ctd_hz=0.2)
_USUAL = Dive(Scenario("", (Leg(60, 30, 0), Leg(150, 30, 8), Leg(300, 100, 8)), 1.5, _SENSORS))
DIVES = {
    "heading": _USUAL.changed(ahrs_offset_deg=2, ahrs_deviation_deg=2),
    "dvl_scale": CHANGES["heading"](_USUAL).changed(ctd_hz=0),
    "current": _USUAL.flown(
        no_bottom_lock=((0, 600),), current_ne_m_s=(0.1, 0.15), eddies_m_s=0.05
    ),
    "fixes": _USUAL.changed(fix_kind="gps", fix_sigma_m=5).flown(
        legs=(Leg(40, 30, 0), Leg(80, 30, 8))
    ),
}


class Outcome(NamedTuple):
    claim_m: float  # at the budget's time
    error_m: float  # likewise; the RMS over the seeds


def budget_of(dive: Dive, estimator: str = "fusion") -> dict[str, Any]:
    budget = error_budget(replay(dive.log(1), estimator, budget=True))
    assert budget
    return budget


def outcome(dive: Dive, time_s: float, seeds: Iterable[int], estimator: str = "fusion") -> Outcome:
    claims_m, errors_m = [], []
    for seed in seeds:
        run = replay(dive.log(seed), estimator)
        scored, track = score(run), run.track
        assert scored
        claims_m.append(np.interp(time_s, track["time_s"], radius_95_m(track["covariance_ne_m2"])))
        errors_m.append(np.interp(time_s, scored.time_s, np.hypot(*scored.error_ne_m.T)))
    return Outcome(float(np.median(claims_m)), float(np.sqrt(np.mean(np.square(errors_m)))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(1, 1 + parser.parse_args().seeds)
    print(
        "| Dive | Change | Share | Claim foretold | Claim | True error, RMS |\n" + "|---" * 6 + "|"
    )
    for name, dive in DIVES.items():
        budget = budget_of(dive)
        parts = {part["cause"]: part for part in budget["parts"]}
        for cause, change in {"none": lambda dive: dive, **CHANGES}.items():
            part = parts.get(cause, {"share": 0.0, "radius_95_m": budget["radius_95_m"]})
            claim_m, error_m = outcome(change(dive), budget["time_s"], seeds)
            share = "" if cause == "none" else f"{100 * part['share']:.0f} %"
            print(
                f"| {name} | {cause} | {share} | {part['radius_95_m']:.1f} m | {claim_m:.1f} m "
                f"| {error_m:.1f} m |",
                flush=True,
            )


if __name__ == "__main__":
    main()
