"""Reruns the papers' experiments in simulation, for docs/figures-simulated.md."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from auv_nav.analysis.observability import observability
from auv_nav.analysis.score import score
from auv_nav.attitude.compass import deviation_rad
from auv_nav.calibration.compass import calibrate_compass
from auv_nav.calibration.gyro import calibrate_gyro
from auv_nav.calibration.signals import conditioned, within
from auv_nav.configuration import build_vehicle
from auv_nav.core.samples import Array
from auv_nav.earth.frames import tilt_of
from auv_nav.earth.geodesy import stepped
from auv_nav.logs.log import Log
from auv_nav.replay import replay
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import CIRCLES, SCENARIOS, Leg, Scenario

GRENON = SCENARIOS["grenon"]
TCM2 = replace(GRENON.sensors, imu_hz=25, mag_hz=0, ahrs_hz=8)
SWING = (*CIRCLES, Leg(300, 0, 0), Leg(300, 180, 0))
# Kapaldo's Table 3.1: measured = (1 + a) true + b.
A, B_RAD_S = np.array([0.1, 0.1, -0.1]), np.array([-0.1, 0.1, 0.1])


def flown(scenario: Scenario, seed: int, settings: dict[str, object]) -> Log:
    vehicle = build_vehicle(scenario.sensors.vehicle_settings(), settings)
    return replace(simulate(scenario, seed), vehicle=vehicle)


def static_roll_deg(seed: int) -> Array:
    """The band that holds 95 %: accelerometers, tilt sensor, and each of them with the gyros."""
    still = Scenario("", (Leg(180, 0, 0),), 0.0, replace(TCM2, imu_hz=100, ahrs_hz=16), waves_deg=0)
    log = simulate(still, seed)
    ahrs, step_rad = log.streams["attitude"], np.radians(0.1)
    ahrs["roll_rad"] = np.round(ahrs["roll_rad"] / step_rad) * step_rad
    rolls_rad = [tilt_of(-log.streams["imu"]["accel_frd_m_s2"].T)[0], ahrs["roll_rad"]]
    for reference in ("attitude", "accelerometers"):
        tilt = {"tilt": {"reference": reference, "time_constant_s": 3}}
        vehicle = build_vehicle(still.sensors.vehicle_settings(), tilt)
        rolls_rad.append(conditioned(log, vehicle, "tilt")["tilt"]["roll_rad"])
    settled_rad = [roll_rad[len(roll_rad) // 6 :] for roll_rad in rolls_rad]
    return np.degrees([np.quantile(np.abs(r - r.mean()), 0.95) for r in settled_rad])


def with_bent_compass(legs: tuple[Leg, ...], seed: int) -> tuple[Log, Callable[[Array], Array]]:
    """And its error at each true magnetic heading: three harmonics that peak at 5 degrees."""
    sensors = replace(TCM2, ahrs_offset_deg=0.0, ahrs_deviation_deg=0.0)
    log = simulate(replace(GRENON, legs=legs, sensors=sensors, no_bottom_lock=()), seed)
    phases_rad = np.random.default_rng(seed).uniform(0, 2 * np.pi, 3)

    def shape(heading_rad: Array) -> Array:
        return np.sin(np.outer(heading_rad, [1, 2, 3]) + phases_rad) @ [1.0, 0.5, 0.1]

    def error_rad(heading_rad: Array) -> Array:
        return np.radians(5) * shape(heading_rad) / np.abs(shape(np.radians(np.arange(360)))).max()

    log.streams["attitude"]["heading_rad"] += error_rad(log.streams["attitude"]["heading_rad"])
    return log, error_rad


def compass_error_deg(seed: int) -> Array:
    """At worst, before and after the table. As in the paper, the constant offset is apart."""
    log, error_rad = with_bent_compass(CIRCLES, seed)
    table_rad = np.radians(calibrate_compass(log).settings["deviation_deg"].value)
    before_rad = error_rad(true_rad := np.radians(np.arange(360)))
    after_rad = before_rad + deviation_rad(table_rad, true_rad + before_rad)
    return np.degrees([np.abs(before_rad).max(), np.abs(after_rad - after_rad.mean()).max()])


def bias_error_deg(seed: int, fix_sigma_m: float) -> float:
    """Of `ekf`, after six minutes on a straight run."""
    sensors = replace(TCM2, fix_sigma_m=fix_sigma_m, dvl_alignment_deg=0.0)
    straight = replace(GRENON, legs=(Leg(361, 0, 0),), sensors=sensors)
    log = flown(straight, seed, {"fix.sigma_m": fix_sigma_m, "dvl.alignment_sigma_deg": 0})
    track, truth = replay(log, "ekf").track, log.truth[-20:]
    heading_rad = np.interp(truth["time_s"], track["time_s"], np.unwrap(track["heading_rad"]))
    return abs(np.degrees(np.angle(np.exp(1j * (heading_rad - truth["heading_rad"])).mean())))


def transect_with_compass_m(seed: int) -> float:
    """A swing gives the table. Then, as in the paper, the run has only its first fix."""
    log, _ = with_bent_compass((*SWING, Leg(60, 0, 0), *GRENON.legs[1:-1]), seed)
    start_s = sum(leg.duration_s for leg in SWING)
    table = calibrate_compass(within(log, (0, start_s))).overrides()
    log = within(log, (start_s + 20, np.inf))
    log.vehicle = build_vehicle(TCM2.vehicle_settings(), table)
    return score(replay(log, "ekf", (2, np.inf))).figures["max_m"]


def transect_by_gyro_m(seed: int) -> float:
    """Seven minutes of DGPS give the heading."""
    log = flown(replace(GRENON, sensors=TCM2), seed, {"ekf.use_compass": "start"})
    return score(replay(log, "ekf")).figures["max_without_fix_m"]


def heuristic_percent(seed: int) -> float:
    run = replay(simulate(SCENARIOS["an-transect"], seed), "hpe")
    return score(run).figures["percent_of_distance"]


def heuristic_share(kind: str) -> float:
    """How much of a 4 m step in the fixes the first of them moves the estimate, in percent."""
    sensors = replace(SCENARIOS["an-transect"].sensors, fix_kind=kind, fix_sigma_m=0.0)
    log = simulate(Scenario("", (Leg(20, 0, 0),), 0.0, sensors, waves_deg=0), 1)
    last = log.streams["fix"][-1:]
    last["lat_rad"], _ = stepped(last["lat_rad"], last["lon_rad"], 4.0, 0.0)
    return 100 * np.diff(replay(log, "hpe").track["north_m"]).max() / 4


def with_kapaldos_gyros(seed: int, *, excited: bool) -> Log:
    weave = SCENARIOS["weave"]
    sensors = replace(weave.sensors, imu_hz=25, gyro_scale=0.0, gyro_bias_deg_h=0.0)
    scenario = replace(weave, sensors=replace(sensors, ahrs_deviation_deg=0.0))
    if not excited:
        scenario = replace(scenario, legs=(Leg(600, 0, 10),), sway_deg=(3, 3, 0), waves_deg=0.0)
    log = flown(scenario, seed, {"imu.gyro_bias_deg_h": 20000})
    log.streams["imu"]["gyro_frd_rad_s"] = (1 + A) * log.streams["imu"]["gyro_frd_rad_s"] + B_RAD_S
    return log


def gyro_errors_percent(seed: int, method: str) -> Array:
    """The worse of scale and offset, by axis."""
    found = calibrate_gyro(with_kapaldos_gyros(seed, excited=True), method=method).settings
    ratios = (
        found["gyro_scale"].value * (1 + A),
        found["gyro_offset_rad_s"].value * (1 + A) / -B_RAD_S,
    )
    return 100 * np.abs(np.subtract(ratios, 1)).max(axis=0)


def straight_path_is_reported(seed: int) -> bool:
    log = with_kapaldos_gyros(seed, excited=False)
    results = [calibrate_gyro(log, method=method) for method in ("batch", "adaptive")]
    return all(any("of the z gyro" in text for text in r.undetermined) for r in results)


def gramian_ranks() -> list[int]:
    """His three cases of constant rates, and then the weave."""
    time_s, ranks = np.arange(0, 60, 0.1), []
    for case_deg in ((15, -15, 12, 10, 5), (5, 5, 4, 4, 4), (10, 5, 10, 5, 15)):
        held_rad = np.tile(np.radians(case_deg), (len(time_s), 1))
        ranks.append(observability(time_s, *held_rad.T[:2], held_rad[:, 2:]).rank)
    log = simulate(SCENARIOS["weave"], 1)
    rows = conditioned(log, log.vehicle, "tilt")["tilt"][:6000:5]
    motion = (rows[name] for name in ("time_s", "roll_rad", "pitch_rad", "rate_frd_rad_s"))
    return [*ranks, observability(*motion).rank]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = range(1, parser.parse_args().seeds + 1)

    def over_seeds(experiment: Callable[[int], object], form: str) -> list[str]:
        results = np.array([experiment(seed) for seed in seeds]).reshape(len(seeds), -1)
        pairs = zip(np.median(results, axis=0), results.max(axis=0), strict=True)
        return [f"{form.format(median)} ({form.format(worst)})" for median, worst in pairs]

    def row(*cells: str) -> None:
        print(f"| {' | '.join(cells)} |", flush=True)

    row("Experiment", "Paper", "Ours, simulated: median (worst)")
    print("|---|---|---|")
    rolls = over_seeds(static_roll_deg, "±{:.3f}°")
    row("Static roll: accelerometers with gyros (Grenon)", "±0.01°", rolls[3])
    for name, roll in zip(
        ("accelerometers", "tilt sensor", "tilt sensor with gyros"), rolls, strict=False
    ):
        row(f"The same: {name}", "worse", roll)
    row(
        "Compass error before and after the table",
        "±5° to ±2°",
        " to ".join(over_seeds(compass_error_deg, "±{:.2f}°")),
    )
    for sigma_m in (1.0, 2.0):
        found = over_seeds(partial(bias_error_deg, fix_sigma_m=sigma_m), "{:.2f}°")
        row(f"Compass bias after 6 min of DGPS of {sigma_m:g} m", "±0.2°", *found)
    row("7.5 km with the compass", "70 m", *over_seeds(transect_with_compass_m, "{:.0f} m"))
    row("7.5 km with the gyro only", "60 m", *over_seeds(transect_by_gyro_m, "{:.0f} m"))
    row(
        "`hpe`, 3300 m between fixes (An)",
        "1.5 % to 3 %",
        *over_seeds(heuristic_percent, "{:.1f} %"),
    )
    shares = ", ".join(f"{heuristic_share(kind):.0f} %" for kind in ("dgps", "gps"))
    row("Share of a 4 m step that it follows: DGPS, GPS", "follows, discounts", shares)
    for method, paper in (("adaptive", "under 1.5 %, the same, 1 to 3 %"), ("batch", "")):
        found = over_seeds(partial(gyro_errors_percent, method=method), "{:.2f} %")
        row(f"Gyro errors of Table 3.1 in x, y, z: {method} (Kapaldo)", paper, ", ".join(found))
    reported = sum(map(straight_path_is_reported, seeds))
    row(
        "The same on a straight path",
        "z up to 94 % out, unnoticed",
        f"z reported as not determined in {reported} of {len(seeds)}",
    )
    *held, turning = gramian_ranks()
    row(
        "Gramian rank at constant rates",
        "6, 6, 6",
        f"{', '.join(map(str, held))}; {turning} with turns",
    )


if __name__ == "__main__":
    main()
