"""Prints the tables of docs/figures-gliders.md for gliders and for the attitude methods."""

import argparse
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import vqf
from accuracy import SHARED
from papers import flown
from scipy.spatial.transform import Rotation

from auv_nav.analysis.score import score
from auv_nav.attitude.source import AttitudeSource
from auv_nav.calibration.glider import Steps, calibrate_glider
from auv_nav.calibration.signals import conditioned, within
from auv_nav.configuration import build_vehicle
from auv_nav.core.samples import IMU, MAG, Array, blank
from auv_nav.logs.detect import read_log
from auv_nav.logs.log import Log
from auv_nav.replay import replay
from auv_nav.sim.scenarios import SCENARIOS

GLIDERS = SHARED / "data" / "gliders"
_RESULTS = (
    "speed",
    "displacement",
    "buoyancy",
    "glide_angle",
    "curr",
    "latitude",
    "longitude",
)
METHODS = ("gyro", "tilt", "threshold", "complementary", "kalman")


def blanked(dive: Path, folder: Path) -> Path:
    """A copy in which every result of the basestation's is NaN."""
    copy = Path(shutil.copyfile(dive, folder / dive.name))
    with netCDF4.Dataset(copy, "a") as file:
        for name, variable in file.variables.items():
            result = any(word in name for word in _RESULTS) and not name.startswith(
                ("sg_cal", "log_")
            )
            if result and variable.dtype != str and variable.dtype.kind == "f":
                variable[...] = np.nan
    return copy


def against_basestation(dive: Path, model: str) -> tuple[bool, float, float]:
    """Whether it rates the dive good; and how far our speed and current are from its, in cm/s."""
    with tempfile.TemporaryDirectory() as folder:
        run = replay(read_log(blanked(dive, Path(folder))), model, smooth=True)
    with netCDF4.Dataset(dive) as file:
        theirs = [
            f"{name}{'_gsm' * (model == 'gsm')}"
            for name in ("horz_speed", "depth_avg_curr_north", "depth_avg_curr_east")
        ]
        speed_cm_s, *current_m_s = (np.ma.filled(file[name][...], np.nan) for name in theirs)
        times_s, good = file["ctd_time"][:], file["depth_avg_curr_qc"][...].tobytes() == b"1"
    ours_cm_s = 100 * np.interp(times_s, run.track["time_s"], run.track["flight_speed_m_s"])
    apart_m_s = np.subtract(run.figures["depth_averaged_current_m_s"], current_m_s)
    known = np.isfinite(speed_cm_s)
    return (
        good,
        abs(np.median(ours_cm_s[known]) - np.median(speed_cm_s[known])),
        100 * np.hypot(*apart_m_s),
    )


def held_out_misfits_cm_s(glider: str) -> Array:
    """RMS by dive: with the other dives' fit, and with its own constants. Then its samples."""
    log, misfits = read_log(GLIDERS / glider), []
    edges_s = [*(time_s for time_s, _ in log.tunings), np.inf]
    for index, (_, vehicle) in enumerate(log.tunings):
        own = {
            n: (b["time_s"] >= edges_s[index]) & (b["time_s"] < edges_s[index + 1])
            for n, b in log.streams.items()
        }
        others = replace(log, streams={n: b[~own[n]] for n, b in log.streams.items()})
        others.tunings = [tuning for tuning in log.tunings if tuning[1] is not vehicle]
        fitted = {key: found.value for key, found in calibrate_glider(others).settings.items()}
        steps = Steps(replace(log, streams={n: b[own[n]] for n, b in log.streams.items()}))
        hulls = replace(vehicle.glider, **fitted), vehicle.glider
        rms_cm_s = [100 * np.sqrt(np.mean(steps.misfit_m_s(hull) ** 2)) for hull in hulls]
        misfits.append([*rms_cm_s, len(steps.climb_m_s)])
    return np.array(misfits)


def pooled(misfits_cm_s: Array) -> Array:
    return np.sqrt(np.average(misfits_cm_s[:, :2] ** 2, axis=0, weights=misfits_cm_s[:, 2]))


def table_1(seed: int) -> dict[str, list[float]]:
    """Of one simulated dive. As in the paper, the IMU alone is judged on the way down only."""
    one_dive = replace(SCENARIOS["snyder"], legs=SCENARIOS["snyder"].legs[:2])
    log = flown(one_dive, seed, {})
    descent = within(log, (0, log.truth["time_s"][np.argmax(log.truth["depth_m"])] - log.start_s))
    runs = {name: replay(descent, name) for name in ("strapdown", "strapdown-depth")}
    for row, model, method in (
        ("gsm, threshold", "gsm", "threshold"),
        ("gsm", "gsm", "compass"),
        ("hdm", "hdm", "compass"),
    ):
        vehicle = build_vehicle(one_dive.sensors.vehicle_settings(), {"glider.attitude": method})
        runs[row] = replay(replace(log, vehicle=vehicle), model, smooth=True)
    scores = {row: found.figures for row, run in runs.items() if (found := score(run))}
    table = {}
    for row, figures in scores.items():
        distance_m = runs[row].log.truth["distance_m"]
        if row.startswith("strapdown"):
            distance_m = distance_m[runs[row].log.truth["time_s"] <= descent.end_s]
        percent = 100 * figures["max_m"] / np.ptp(distance_m)
        table[row] = [figures["max_m"], figures["rms_m"], percent, figures["mean_squared_sigmas"]]
    return table


def attitude_errors_deg(trial: Path, methods: tuple[str, ...] = METHODS) -> dict[str, Array]:
    """RMS of tilt and of heading while it moves, as Laidig et al. (2021) define them."""
    with h5py.File(trial) as file:
        gyro, accel, field, optical, moves = (
            file[n][:] for n in ("imu_gyr", "imu_acc", "imu_mag", "opt_quat", "movement")
        )
        step_s = 1 / file.attrs["sampling_rate"]
    scored = moves & np.isfinite(optical).all(axis=1)
    truth = Rotation.from_quat(np.roll(optical[scored], -1, axis=1))
    flip = Rotation.from_euler("x", np.pi)
    enu_from_ned = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    site = {"origin": {"lat_deg": 52.51, "lon_deg": 13.33}, "compass.declination_deg": 0}
    vehicle = build_vehicle(
        {
            **site,
            "imu": {"gyro_bias_deg_h": 1800, "mounting_deg": [180, 0, 0]},
            "mag.mounting_deg": [180, 0, 0],
        }
    )
    times_s = 1.59e9 + step_s * np.arange(len(gyro))
    streams = {
        "imu": blank(
            IMU,
            len(gyro),
            time_s=times_s,
            sensor=vehicle.sensor("imu").index,
            gyro_frd_rad_s=gyro,
            accel_frd_m_s2=accel,
        ),
        "mag": blank(
            MAG,
            len(gyro),
            time_s=times_s,
            sensor=vehicle.sensor("mag").index,
            field_frd_T=1e-6 * field,
        ),
    }
    found = {}
    for method in methods:
        source = AttitudeSource(vehicle, method)
        pose = source.process(conditioned(Log(vehicle, streams), vehicle, *source.inputs))["pose"]
        pose = pose[np.searchsorted(pose["time_s"], times_s[scored]).clip(max=len(pose) - 1)]
        angles_rad = np.c_[pose["roll_rad"], pose["pitch_rad"], pose["heading_rad"]]
        found[method] = enu_from_ned * Rotation.from_euler("xyz", angles_rad) * flip
    theirs = vqf.VQF(step_s).updateBatch(
        *(np.ascontiguousarray(a, float) for a in (gyro, accel, field))
    )
    found["vqf"] = Rotation.from_quat(np.roll(theirs["quat9D"][scored], -1, axis=1))
    errors = {}
    for name, attitude in found.items():
        _, _, z, w = (attitude * truth.inv()).as_quat().T
        angles_rad = (
            2 * np.arccos(np.minimum(np.hypot(w, z), 1)),
            2 * np.arctan2(np.abs(z), np.abs(w)),
        )
        errors[name] = np.degrees(np.sqrt(np.mean(np.square(angles_rad), axis=1)))
    return errors


def _table(*head: str) -> None:
    print(f"\n| {' | '.join(head)} |\n{'|---' * len(head)}|")


def _row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=16)
    seeds = range(1, parser.parse_args().seeds + 1)
    gliders = sorted(p.name for p in GLIDERS.iterdir())
    _table("Glider", "Dives", "`hdm` speed", "`hdm` current", "`gsm` speed", "`gsm` current")
    for glider in gliders:
        dives = sorted((GLIDERS / glider).glob("*.nc"))
        found = np.array([[against_basestation(dive, m) for m in ("hdm", "gsm")] for dive in dives])
        good = found[:, 0, 0] > 0
        chosen = found[good] if good.any() else found
        _row(
            glider,
            f"{len(chosen)} {'good' if good.any() else 'rated bad'}",
            *(f"{v:.2f}" for v in chosen[..., 1:].max(axis=0).ravel()),
        )
    _table(
        "Glider",
        "Misfit with ours",
        "With the basestation's",
        "Dives where ours is no worse",
        "Squared sigmas at surfacing",
    )
    for glider in gliders:
        misfits = held_out_misfits_cm_s(glider)
        dives = replay(read_log(GLIDERS / glider), "hdm").figures["dives"]
        _row(
            glider,
            *(f"{value:.2f}" for value in pooled(misfits)),
            f"{np.sum(misfits[:, 0] <= misfits[:, 1])} of {len(misfits)}",
            ", ".join(f"{dive['miss_squared_sigmas']:.1f}" for dive in dives),
        )
    _table("Estimator", "Maximum (m)", "RMS (m)", "Normalised (%)", "Squared sigmas", "Paper")
    papers = (
        "304,829; 122,535; 116,473",
        "8,805; 7,379; 9,919",
        "23.6; 13.7; 4.6",
        "23.3; 13.3; 4.5",
        "18.9; 11.5; 3.7",
    )
    runs = [table_1(seed) for seed in seeds]
    for name, paper in zip(runs[0], papers, strict=True):
        means = np.mean([run[name] for run in runs], axis=0)
        _row(f"`{name}`", *(f"{value:,.{0 if value > 100 else 1}f}" for value in means), paper)
    _table("Method", "Trial 02: tilt", "Heading", "Trial 30: tilt", "Heading")
    trials = [
        attitude_errors_deg(trial) for trial in sorted((SHARED / "data" / "imu").glob("*.hdf5"))
    ]
    for name in trials[0]:
        _row(
            name if name == "vqf" else f"`{name}`",
            *(f"{value:.2f}°" for trial in trials for value in trial[name]),
        )


if __name__ == "__main__":
    main()
