"""The flight models: against the force balance, simulated dives, and the basestation's results."""

import shutil
from dataclasses import replace
from functools import cache

import gliders
import gsw
import netCDF4
import numpy as np
import pandas as pd
import pymap3d
import pytest
from numpy.testing import assert_allclose
from support.commands import auv_nav, distances_m, replayed
from support.shared import shared
from support.stories import (
    START_S,
    assert_honest,
    count,
    during,
    error_m,
    sigma_m,
    silence,
    write_mission,
)

from auv_nav.analysis.score import score
from auv_nav.calibration.glider import calibrate_glider
from auv_nav.configuration import build_vehicle
from auv_nav.core.verdicts import Reason
from auv_nav.earth.seawater import density_kg_m3, sea_pressure_Pa
from auv_nav.estimators.glider import flight
from auv_nav.logs.detect import read_log
from auv_nav.replay import replay
from auv_nav.sim.glide import true_hull
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import SCENARIOS, Leg
from auv_nav.vehicle.schema import ATTITUDE_METHODS, Glider

SNYDER = SCENARIOS["snyder"]
NO_IMU = replace(SNYDER.sensors, imu_hz=0, mag_hz=0)
both_models = pytest.mark.parametrize("model", ["gsm", "hdm"])


@cache
def _simulated(sensors, legs, current_ne_m_s):
    scenario = replace(SNYDER, sensors=sensors, legs=legs, current_ne_m_s=current_ne_m_s)
    return simulate(scenario, 1)


def dives(settings=None, sensors=NO_IMU, count=2, current_ne_m_s=(0.15, -0.1)):
    legs = (Leg(120, 40, 0), Leg(1600, 40, 60), Leg(1600, 200, 60))[: count + 1]
    log = _simulated(sensors, legs, current_ne_m_s)
    streams = {name: block.copy() for name, block in log.streams.items()}
    vehicle = build_vehicle(sensors.vehicle_settings(), settings or {})
    return replace(log, streams=streams, vehicle=vehicle)


def test_density_and_pressure_against_gsw():
    temperature_C, salinity_psu, depth_m = (
        np.random.default_rng(0).uniform((0, 30, 0), (28, 38, 1500), (50, 3)).T
    )
    pressure_dbar = gsw.p_from_z(-depth_m, 45)
    assert_allclose(sea_pressure_Pa(depth_m) / 1e4, pressure_dbar, rtol=2e-3, atol=0.05)
    theirs = gsw.rho_t_exact(gsw.SR_from_SP(salinity_psu), temperature_C, pressure_dbar)
    assert_allclose(
        density_kg_m3(temperature_C, salinity_psu, 1e4 * pressure_dbar), theirs, atol=0.02
    )


@pytest.mark.parametrize("exponent", [-0.25, 0.0])
def test_both_models_balance_the_forces(exponent):
    hull, rng = Glider(drag_exponent=exponent), np.random.default_rng(0)
    way = rng.choice([-1, 1], 100)
    buoyancy_N = way * rng.uniform(0.5, 3, 100)
    pitch_rad = way * np.radians(rng.uniform(12, 60, 100))
    level_m_s, climb_m_s = flight.hydrodynamic(hull, buoyancy_N, pitch_rad)
    glide_rad = np.arctan2(climb_m_s, level_m_s)
    pressure_Pa = 1027.5 * (level_m_s**2 + climb_m_s**2) / 2
    attack_deg, force_N = np.degrees(pitch_rad - glide_rad), pressure_Pa * 1.8**2
    drag = hull.drag * pressure_Pa**exponent + hull.induced_drag_per_deg2 * attack_deg**2
    assert_allclose(
        force_N * hull.lift_per_deg * attack_deg, -buoyancy_N * np.cos(glide_rad), rtol=1e-4
    )
    assert_allclose(force_N * drag, buoyancy_N * np.sin(glide_rad), rtol=1e-4)
    assert_allclose(flight.glide_slope(hull, climb_m_s, pitch_rad)[0], level_m_s, rtol=1e-4)


def test_a_stall_is_no_speed_on_the_way_down_as_on_the_way_up():
    pitch_rad = np.radians([20, -20, 0, 2, -2, -60])
    assert not flight.hydrodynamic(Glider(), np.array([-1, 1, 0, 0, 0, 0.0]), pitch_rad)[0].any()
    level_m_s = flight.glide_slope(Glider(), np.array([0, 0.001, 0.1, 0.1, -0.1, -1.0]), pitch_rad)[
        0
    ]
    assert (level_m_s > 0).tolist() == [False] * 5 + [True]


@both_models
def test_each_dive_gives_its_current_to_the_next_and_the_smoothed_track_joins_both_fixes(model):
    """Case 30."""
    log = dives()
    live, smoothed = replay(log, model), replay(log, model, smooth=True)
    first, second = live.figures["dives"]
    for found in (first, second):
        assert_allclose(found["depth_averaged_current_m_s"], (0.15, -0.1), atol=0.035)
    assert error_m(live, 1720).max() < error_m(live, 0, 1720).max() / 2
    assert error_m(smoothed).max() < 25
    whole = smoothed.track[
        during(smoothed.track, first["start_s"] - START_S, first["end_s"] - START_S + 0.01)
    ]
    assert np.hypot(np.diff(whole["north_m"]), np.diff(whole["east_m"])).max() < 5
    sigmas_m = sigma_m(whole)
    assert sigmas_m[len(sigmas_m) // 2] > 1.5 * max(sigmas_m[0], sigmas_m[-1])
    for run in (live, smoothed):
        assert_honest(run)


@both_models
def test_the_track_uses_no_later_data_and_any_blocks(model):
    log = dives()
    whole = replay(log, model).track
    log.streams = {name: block[during(block, 0, 2200)] for name, block in log.streams.items()}
    part = replay(log, model, batch_samples=37).track
    for field in ("time_s", "north_m", "east_m", "covariance_ne_m2"):
        assert_allclose(part[field], whole[field][: len(part)], rtol=0, atol=1e-6)


def test_the_surface_drift_covers_the_time_from_the_last_fix_to_the_dive():
    log = dives(sensors=replace(NO_IMU, fix_sigma_m=0.0), count=1, current_ne_m_s=(0.4, 0.0))
    silence(log, "fix", 100, 1000)
    for name in ("attitude", "depth", "ctd", "pump"):
        silence(log, name, 0, 220)
    assert error_m(replay(log, "gsm"), 215, 225).max() < 8  # it has drifted 55 m


@both_models
def test_a_gap_widens_the_uncertainty_and_marks_the_dive(model):
    log = dives({"water.current_sigma_m_s": 0.02}, count=1, current_ne_m_s=(0.0, 0.0))
    sound = replay(log, model)
    for name in ("attitude", "depth", "ctd", "pump"):
        silence(log, name, 400, 800)
    run = replay(log, model)
    assert sigma_m(run.track).max() > 2 * sigma_m(sound.track).max()
    assert not run.figures["dives"][0]["good"]
    assert any("doubt the current" in warning for warning in run.warnings)
    assert np.isnan(run.track["current_ne_m_s"][-1]).all()


def test_on_the_bottom_it_neither_flies_nor_drifts():
    log = dives(count=1)
    for name, field in (("depth", "depth_m"), ("attitude", "pitch_rad"), ("pump", "volume_cc")):
        rows = during(log.streams[name], 500, 1000)
        log.streams[name][field][rows] = log.streams[name][field][rows][0]
    track = replay(log, "hdm").track
    assert np.ptp(track["north_m"][during(track, 700, 990)]) == 0


def test_an_impossible_fix_is_refused():
    log = dives(count=1)
    log.streams["fix"]["lat_rad"][np.flatnonzero(during(log.streams["fix"], 600))[1]] += 0.01
    run = replay(log, "gsm")
    assert count(run, "fix", Reason.GATED) == 1
    assert_allclose(run.figures["depth_averaged_current_m_s"], (0.15, -0.1), atol=0.035)


@pytest.mark.parametrize("method", ATTITUDE_METHODS)
def test_every_attitude_method_feeds_the_flight(method):
    run = replay(dives({"glider.attitude": method}, SNYDER.sensors, count=1), "gsm", smooth=True)
    figures = score(run).figures
    if method == "gyro":  # which drifts
        assert figures["heading_rms_deg"] > 3 < figures["max_m"] < 100
    else:
        assert figures["max_m"] < 25
        assert figures["pitch_rms_deg"] < 1


def test_a_mission_folder_with_attitude_and_depth_is_enough(tmp_path):
    log = dives(count=1)
    streams = {name: log.streams[name] for name in ("attitude", "depth")}
    log = replace(log, streams=streams, vehicle=build_vehicle({"output.estimator": "gsm"}))
    track, summary = replayed(write_mission(log, tmp_path / "log"), tmp_path / "out")
    assert (summary["estimator"], summary["relative"]) == ("gsm", True)
    assert track.flight_speed_m_s.max() > 0.2
    assert any("taken for a usual Seaglider" in warning for warning in summary["warnings"])
    assert "pump.csv" in auv_nav(
        "replay", tmp_path / "log", "-o", tmp_path, "--estimator", "hdm", status=1
    )


def test_the_fit_finds_the_simulated_hull():
    hull, found = true_hull(np.random.default_rng(1)), calibrate_glider(dives()).settings
    assert found["volume_bias_cc"].value == pytest.approx(hull.volume_bias_cc, abs=2)
    assert found["drag"].value == pytest.approx(hull.drag, rel=0.06)


def test_table_1_an_imu_alone_is_kilometres_out_and_the_flight_models_tens_of_metres():
    worst_m = {name: figures[0] for name, figures in gliders.table_1(1).items()}
    assert worst_m["strapdown"] > 10 * worst_m["strapdown-depth"] > 1000
    assert max(worst_m[name] for name in ("gsm", "hdm", "gsm, threshold")) < 30


@pytest.mark.parametrize("estimator", ["strapdown", "strapdown-depth"])
def test_with_a_perfect_imu_strapdown_follows_the_truth_and_still_warns(estimator):
    errors = (
        "gyro_bias_deg_h",
        "gyro_walk_deg_rt_h",
        "gyro_scale",
        "accel_bias_m_s2",
        "accel_noise_m_s2",
        "ahrs_noise_deg",
        "ahrs_offset_deg",
        "ahrs_deviation_deg",
        "fix_sigma_m",
        "mag_hz",
    )
    sensors = replace(SNYDER.sensors, imu_hz=100, **dict.fromkeys(errors, 0.0))
    still = replace(
        SNYDER,
        sensors=sensors,
        legs=(Leg(60, 0, 0), Leg(40, 0, 6)),
        glides=False,
        waves_deg=0,
        current_ne_m_s=(0, 0),
        shear_m_s=0,
    )
    log = simulate(still, 1)
    silence(log, "fix", 1)
    log.streams["imu"]["gyro_frd_rad_s"] -= log.streams["imu"]["gyro_frd_rad_s"][0]  # the earth's
    run = replay(log, estimator)
    assert run.track["depth_m"][-1] == pytest.approx(6, abs=0.3)
    assert error_m(run).max() < 1
    assert "must not be navigated by" in run.warnings[0]


@pytest.mark.parametrize("glider", ["sg005", "sg249", "sg561"])
def test_from_the_inputs_alone_it_agrees_with_the_basestation(glider):
    for dive in sorted(shared(f"data/gliders/{glider}").glob("*.nc"))[-4:]:
        good, speed_cm_s, current_cm_s = gliders.against_basestation(dive, "hdm")
        assert good
        assert speed_cm_s < 0.3
        assert current_cm_s < 1.0
        # The basestation's gsm takes s for -1/4, which sg249's is not, and has no surface drift.
        _, speed_cm_s, current_cm_s = gliders.against_basestation(dive, "gsm")
        assert speed_cm_s < (1.7 if glider == "sg249" else 0.3)
        assert current_cm_s < {"sg249": 1.7, "sg005": 1.3}.get(glider, 1.0)


@pytest.mark.parametrize("glider", ["sg005", "sg180", "sg249", "sg561"])
def test_coefficients_from_other_dives_fit_as_well_as_the_basestations(glider):
    shared("data/gliders")
    ours_cm_s, theirs_cm_s = gliders.pooled(gliders.held_out_misfits_cm_s(glider))
    assert ours_cm_s <= theirs_cm_s


def test_a_folder_of_dives_from_calibration_to_track(tmp_path):
    folder = shutil.copytree(
        shared("data/gliders/sg561"), tmp_path / "dives", copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    (folder / "p5610010.nc").write_bytes((folder / "p5610009.nc").read_bytes()[:5000])
    assert "sigma" in auv_nav("calibrate", "glider", folder, "-o", tmp_path / "hull.yaml")
    options = "--calibration", tmp_path / "hull.yaml", "--no-smooth"
    _, layered = replayed(folder / "p5610009.nc", tmp_path / "out", *options)
    assert layered["settings"]["glider"]["volume_bias_cc"] == pytest.approx(144, abs=5)
    _, summary = replayed(folder, tmp_path / "out")
    assert (summary["estimator"], len(summary["dives"])) == ("hdm", 4)
    assert summary["depth_averaged_current_m_s"] == pytest.approx([-0.1556, -0.0587], abs=0.01)
    assert any("p5610010.nc cannot be read" in warning for warning in summary["warnings"])
    with netCDF4.Dataset(folder / "p5610008.nc") as file:
        theirs = pd.DataFrame(
            {
                "time_s": file["ctd_time"][:],
                "lat_deg": file["latitude"][:],
                "lon_deg": file["longitude"][:],
            }
        )
    assert distances_m(pd.read_csv(tmp_path / "out" / "smoothed.csv"), theirs).max() < 100


def test_a_dive_converts_to_a_mission_folder_with_its_constants(tmp_path):
    dive = shared("data/gliders/sg005/p0050002_20080606.nc")
    direct, summary = replayed(dive, tmp_path / "a")
    assert any("hd_s -0.25" in warning for warning in summary["warnings"])
    auv_nav("convert", dive, tmp_path / "folder")
    assert distances_m(replayed(tmp_path / "folder", tmp_path / "b")[0], direct).max() < 0.01
    assert read_log(dive).vehicle.glider == read_log(tmp_path / "folder").vehicle.glider


def test_another_netcdf_file_is_named(tmp_path):
    with netCDF4.Dataset(tmp_path / "cast.nc", "w") as file:
        file.createVariable("time", "f8")
    said = auv_nav("replay", tmp_path / "cast.nc", "-o", tmp_path / "out", status=1)
    assert "A table of your own needs a column map" in said
    (tmp_path / "cast.nc").rename(tmp_path / "p1230004.nc")
    said = auv_nav("replay", tmp_path / "p1230004.nc", "-o", tmp_path / "out", status=1)
    assert "is not a Seaglider dive: it has no depth" in said


def test_our_best_attitude_is_within_a_quarter_of_vqfs_on_a_real_imu():
    errors = gliders.attitude_errors_deg(
        shared("data/imu/02_undisturbed_slow_rotation_B.hdf5"), ("kalman",)
    )
    assert_allclose(errors["vqf"], (0.43, 1.31), atol=0.01)
    assert (errors["kalman"] < 1.25 * errors["vqf"]).all()


def test_a_tracking_range_is_corrected_for_its_pingers_clock_and_scored(tmp_path):
    log = dives(count=1)
    mission = write_mission(log, tmp_path / "log")
    truth = log.truth[::8]
    array = (26.049, -80.048, 150.0)
    place = np.degrees(truth["lat_rad"]), np.degrees(truth["lon_rad"]), -truth["depth_m"]
    ned_m = np.array(pymap3d.geodetic2ned(*place, *array[:2], -array[2]))
    late_s = (truth["time_s"] - START_S + 40 * 3600) / 4 * 2.44e-6  # 135 m
    ned_m *= 1 + late_s * 1522 / np.linalg.norm(ned_m, axis=0)
    lat_deg, lon_deg, height_m = pymap3d.ned2geodetic(*ned_m, *array[:2], -array[2])
    columns = {
        "time_s": truth["time_s"],
        "lat_deg": lat_deg,
        "lon_deg": lon_deg,
        "depth_m": -height_m,
    }
    columns |= dict(zip(("array_lat_deg", "array_lon_deg", "array_depth_m"), array, strict=True))
    pd.DataFrame(columns).to_csv(tmp_path / "range.csv", index=False)
    clock = "--synchronised", START_S - 40 * 3600, "--interval", 4, "--interval-error", 2.44e-6
    auv_nav("range-truth", tmp_path / "range.csv", mission, *clock, "-o", tmp_path / "fixed.csv")
    fixed, true = pd.read_csv(tmp_path / "fixed.csv"), pd.read_csv(mission / "truth.csv")
    assert distances_m(true, fixed).max() < 0.5
    assert_allclose(fixed.depth_m, truth["depth_m"], atol=0.3)
    raw_m = distances_m(pd.read_csv(tmp_path / "range.csv"), true)
    words = auv_nav("score", tmp_path / "range.csv", mission / "truth.csv").split()
    figures = [float(words[i + 1]) for i, word in enumerate(words) if word == "error"]
    expected = raw_m.max(), np.sqrt(np.mean(raw_m**2)), 100 * raw_m.max() / true.distance_m.iloc[-1]
    assert figures == pytest.approx(expected, rel=0.01)
