"""`auv-nav calibrate`, on simulated manoeuvres with known errors and on real logs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support.commands import auv_nav, distances_m, replayed
from support.shared import shared
from support.stories import (
    CLEAN_AHRS,
    CLEAN_IMU,
    START_S,
    angle_error_deg,
    dive,
    during,
    error_m,
    silence,
    write_mission,
)

from auv_nav.calibration.compass import calibrate_compass
from auv_nav.calibration.dvl import calibrate_dvl
from auv_nav.calibration.gyro import calibrate_gyro
from auv_nav.calibration.temperature import calibrate_temperature
from auv_nav.configuration import build_vehicle
from auv_nav.errors import InputError
from auv_nav.replay import replay
from auv_nav.sim.scenarios import CIRCLES

BOTH = replace(CLEAN_IMU, mag_hz=0, ahrs_hz=5, fix_kind="rtk")
SWING = (*CIRCLES, (120, 0, 0))
STAR = [leg for h in range(0, 360, 45) for leg in ((35, h, 0), (130, h, 5), (35, h, 0))]
WEAVE = {
    "legs": [(10, heading_deg, 10) for _, heading_deg, _ in CIRCLES[::2]],
    "sway_deg": (15, 15, 40),
}
DEGREES = np.arange(360)


def true_table_deg(reading_deg):
    return 4 + 3 * np.sin(np.radians(reading_deg + 20)) + 1.5 * np.cos(np.radians(2 * reading_deg))


def bent(log):
    ahrs = log.streams["attitude"]
    true_deg = reading_deg = np.degrees(ahrs["heading_rad"])
    for _ in range(5):
        reading_deg = true_deg - true_table_deg(reading_deg)
    ahrs["heading_rad"] = np.radians(reading_deg)
    return log


def applied(log, *results):
    changed = {key: value for key, value, field in log.vehicle.settings() if value != field.default}
    return replace(log, vehicle=build_vehicle(changed, *(r.overrides() for r in results)))


def values(result):
    return {key: np.array(found.value) for key, found in result.settings.items()}


def test_the_table_against_a_gyro_that_drifts_and_a_compass_that_lags():
    log = bent(dive(SWING, BOTH, {"imu.gyro_bias_deg_h": 3600, "attitude.deviation_deg": [9] * 4}))
    imu, ahrs = log.streams["imu"], log.streams["attitude"]
    imu["gyro_frd_rad_s"][:, 2] = 1.02 * imu["gyro_frd_rad_s"][:, 2] + np.radians(0.5)
    ahrs["time_s"] += 0.1
    ahrs["heading_rad"][100::150] += 0.5
    result = calibrate_compass(log)
    assert_allclose(values(result)["deviation_deg"], true_table_deg(DEGREES), atol=0.25)
    assert result.undetermined == []
    assert "drifted by 0.49" in result.notes[0]


@pytest.mark.parametrize("velocity", ["bottom track", "water track", "none"])
def test_the_table_from_fixes_before_and_after_legs_in_a_current(velocity):
    log = bent(dive(STAR, replace(CLEAN_AHRS, ahrs_hz=4), current_ne_m_s=(0.2, -0.1)))
    if velocity == "water track":
        log.streams["dvl"]["ground_frd_m_s"] = np.nan
    elif velocity == "none":
        silence(log, "dvl")
    log.streams["fix"]["lat_rad"][np.flatnonzero(during(log.streams["fix"], 590))[:30]] += 1e-5
    found = values(calibrate_compass(log))
    assert_allclose(found["deviation_deg"], true_table_deg(DEGREES), atol=0.5)


@pytest.mark.parametrize("mounting_deg", [(0, 0, 0), (180, 0, 90)])
@pytest.mark.parametrize("tilts", [False, True], ids=["level", "tilting"])
def test_hard_and_soft_iron(mounting_deg, tilts):
    settings = {"mag.mounting_deg": list(mounting_deg), "imu.gyro_bias_deg_h": 10}
    legs = [(duration_s, heading_deg, 6 * tilts) for duration_s, heading_deg, _ in SWING]
    log = dive(legs, replace(CLEAN_IMU, fix_kind="usbl"), settings, sway_deg=(25, 15, 0))
    soft = np.array([[1.05, 0.03, 0.02], [0.03, 0.95, -0.01], [0.02, -0.01, 1.0]])
    hard_uT = (30, -12, 2)
    to_sensor = Rotation.from_euler("xyz", mounting_deg, degrees=True).inv()
    mag = log.streams["mag"]
    mag["field_frd_T"] = to_sensor.apply(
        mag["field_frd_T"] @ np.linalg.inv(soft) + 1e-6 * np.array(hard_uT)
    )
    result = calibrate_compass(log)
    found_uT = to_sensor.apply(values(result)["hard_iron_uT"], inverse=True)
    assert_allclose(found_uT, np.multiply(hard_uT, (1, 1, tilts)), atol=0.3)
    assert any("terms z," in text for text in result.undetermined) != tilts
    assert (
        np.sqrt(np.mean(angle_error_deg(replay(applied(log, result), "dr"), "heading", 30) ** 2))
        < 0.6
    )


@pytest.mark.parametrize("sensors", [BOTH, replace(CLEAN_IMU, fix_kind="rtk")], ids=["ahrs", "mag"])
@pytest.mark.parametrize("last_deg", [0, 180], ids=["no turn", "half the circle"])
def test_a_missing_part_of_the_circle_gives_only_the_offset(sensors, last_deg):
    result = calibrate_compass(dive([(40, h * last_deg / 4, 0) for h in range(5)], sensors))
    missing = "never reads from" if last_deg else "reads only from"
    assert any(missing in text and "circles" in text for text in result.undetermined)
    assert "hard_iron_uT" not in result.settings
    assert np.ptp(values(result)["deviation_deg"]) == 0
    assert values(result)["heading_sigma_deg"] >= 2.5  # the deviation that it may hold


def test_with_no_fixes_the_offset_is_not_guessed():
    log = bent(dive(CIRCLES, replace(BOTH, fix_hz=0)))
    result = calibrate_compass(log)
    assert_allclose(values(result)["deviation_deg"], true_table_deg(DEGREES) - 4, atol=0.2)
    assert "heading_sigma_deg" not in result.settings
    assert result.undetermined[0].startswith("the constant offset")


@pytest.mark.parametrize("method", ["batch", "adaptive"])
@pytest.mark.parametrize("sensors", [BOTH, replace(CLEAN_IMU, mag_hz=10)], ids=["ahrs", "mag"])
def test_gyro_settings_are_in_the_sensors_axes_and_replace_those_stated(method, sensors):
    scale, offset_rad_s = np.array([1.04, 0.97, 1.02]), np.array([0.01, -0.02, 0.015])
    settings = {
        "imu": {"mounting_deg": [180, 0, 90], "gyro_scale": [1.1, 1, 0.9], "gyro_bias_deg_h": 3600}
    }
    log = dive(
        sensors=sensors,
        settings=settings,
        legs=WEAVE["legs"],
        sway_deg=(15, 15, 40),
    )
    imu = log.streams["imu"]
    to_sensor = Rotation.from_euler("xyz", (180, 0, 90), degrees=True).inv()
    imu["gyro_frd_rad_s"] = (to_sensor.apply(imu["gyro_frd_rad_s"].copy()) - offset_rad_s) / scale
    imu["accel_frd_m_s2"] = to_sensor.apply(imu["accel_frd_m_s2"].copy())
    result = calibrate_gyro(log, method=method)
    assert_allclose(values(result)["gyro_scale"], scale, atol=0.005)
    within_rad_s = 3e-4 if method == "batch" else 1e-3  # which never stops wandering
    assert_allclose(values(result)["gyro_offset_rad_s"], offset_rad_s, atol=within_rad_s)
    assert result.undetermined == []


def test_the_gyros_sigmas_are_honest():
    squares = []
    for seed in range(8):
        sensors = replace(
            BOTH, imu_hz=25, gyro_walk_deg_rt_h=2.0, ahrs_noise_deg=0.3, ahrs_deviation_deg=2.0
        )
        found = values(calibrate_gyro(dive(sensors=sensors, seed=seed, **WEAVE)))
        squares.append(np.abs(found["gyro_scale"] - 1).max() / found["gyro_scale_sigma"])
    assert 0.3 < np.sqrt(np.mean(np.square(squares))) < 2


def test_a_noisy_gyro_at_rest_gives_its_offset_and_no_scale():
    sensors = replace(BOTH, gyro_walk_deg_rt_h=20.0, ahrs_noise_deg=0.01)
    log = dive([(600, 0, 0)], sensors, speed_m_s=0.0, waves_deg=0.0)
    log.streams["imu"]["gyro_frd_rad_s"] += np.radians((0.3, 0, -1))
    result = calibrate_gyro(log)
    assert "gyro_scale" not in result.settings
    assert_allclose(np.degrees(values(result)["gyro_offset_rad_s"]), (-0.3, 0, 1), atol=0.05)
    with pytest.raises(InputError, match="adapts only below"):
        calibrate_gyro(log, method="adaptive")


def warm_up(seed, settings=None, **sensors):
    sensors = replace(
        CLEAN_IMU,
        imu_hz=2,
        mag_hz=1,
        depth_hz=0,
        dvl_hz=0,
        ctd_hz=0,
        fix_hz=0.01,
        gyro_drift_deg_h_C=1.0,
        gyro_bias_deg_h=0.2,
        gyro_walk_deg_rt_h=0.02,
        **sensors,
    )
    log = dive([(2400, 70, 0)], sensors, settings, seed, speed_m_s=0.0, waves_deg=0.0)
    imu = log.streams["imu"]
    warmed_C = 25 * (1 - np.exp(-(imu["time_s"] - START_S) / 3600))
    imu["gyro_frd_rad_s"][:, 1] += np.radians(-0.05 * warmed_C**2) / 3600
    return log


def test_drift_against_temperature_from_two_warm_ups():
    logs = [warm_up(1), warm_up(2)]
    logs[0].streams["imu"]["gyro_frd_rad_s"][2000:2010] += 0.05  # it is bumped
    result = calibrate_temperature(logs)
    warmed_C = values(result)["drift_temperature_C"] - 20
    assert_allclose(values(result)["drift_x_deg_h"], warmed_C, atol=0.5)
    assert_allclose(values(result)["drift_y_deg_h"], warmed_C - 0.05 * warmed_C**2, atol=0.5)
    assert_allclose(values(result)["drift_z_deg_h"], warmed_C, atol=0.5)
    assert result.undetermined == []


def test_the_earths_rate_is_not_written_as_drift():
    log = warm_up(1)
    silence(log, "mag")
    hidden = calibrate_temperature([log])
    assert "the earth's rate" in hidden.undetermined[0]
    assert values(hidden)["drift_x_deg_h"].mean() == pytest.approx(0, abs=0.01)
    log.vehicle = applied(log).vehicle
    log.vehicle = replace(log.vehicle, compass=replace(log.vehicle.compass, initial_heading_deg=70))
    assert values(calibrate_temperature([log]))["drift_x_deg_h"][0] == pytest.approx(0, abs=0.6)


def askew_dvl(settings, sensors=BOTH, turn_deg=(0, -1.5, 3.0)):
    log = dive([(200, 0, 0), (100, 90, 0), (200, 180, 0)], sensors, settings)
    to_sensor = Rotation.from_euler("xyz", turn_deg, degrees=True).inv()
    for field in ("ground_frd_m_s", "water_frd_m_s"):
        log.streams["dvl"][field] = to_sensor.apply(log.streams["dvl"][field].copy()) / 1.03
    return log


@pytest.mark.parametrize("yaw_deg", [3.0, 135.0])
def test_the_dvls_scale_and_misalignment(yaw_deg):
    log = askew_dvl(
        {"attitude.heading_sigma_deg": 0.2, "dvl.scale": 1.1},
        turn_deg=(0, -1.5 * (yaw_deg < 9), yaw_deg),
    )
    result = calibrate_dvl(log)
    assert values(result)["scale"] == pytest.approx(1.03, abs=0.002)
    assert_allclose(values(result)["mounting_deg"], (0, -1.5 * (yaw_deg < 9), yaw_deg), atol=0.2)
    assert error_m(replay(applied(log, result), "dr", (5, 600))).max() < 1.5


def test_the_dvls_yaw_needs_a_known_heading_or_a_good_imu():
    unsure = calibrate_dvl(askew_dvl({}, replace(CLEAN_AHRS, fix_kind="rtk")))
    assert "together 3.0" in unsure.undetermined[0] or "together 2.9" in unsure.undetermined[0]
    assert values(unsure)["mounting_deg"][2] == pytest.approx(0, abs=0.01)
    assert values(calibrate_dvl(askew_dvl({})))["mounting_deg"][2] == pytest.approx(3, abs=0.7)


@pytest.fixture(scope="module")
def mission(tmp_path_factory):
    log = bent(dive(SWING, BOTH, {"imu.gyro_bias_deg_h": 3600}))
    log.streams["dvl"]["ground_frd_m_s"] *= 1.05
    return write_mission(log, tmp_path_factory.mktemp("swing") / "log")


def test_calibrations_are_layered_over_the_vehicle_file(mission, tmp_path):
    layers = []
    for what in ("compass", "gyro", "dvl"):
        said = auv_nav("calibrate", what, mission, *layers, "-o", tmp_path / f"{what}.yaml")
        assert "sigma" in said
        assert (tmp_path / f"{what}.png").read_bytes().startswith(b"\x89PNG")
        layers += ["--calibration", tmp_path / f"{what}.yaml"]
    assert yaml.safe_load((tmp_path / "dvl.yaml").read_text())["dvl"]["scale"] == pytest.approx(
        1 / 1.05, abs=0.002
    )
    options = "--estimator", "dr", "--withhold-fixes", "10:"
    _, plain = replayed(mission, tmp_path / "out", *options)
    _, layered = replayed(mission, tmp_path / "out", *options, *layers)
    assert layered["error"]["max_m"] < 1.5 < 15 < plain["error"]["max_m"]
    assert layered["settings"]["dvl"]["position_m"] == [0.5, 0, 0.15]
    repeated = [
        word for file in (mission / "vehicle.yaml", *layers[1::2]) for word in ("--vehicle", file)
    ]
    assert replayed(mission, tmp_path / "out", *options, *repeated)[1]["error"] == layered["error"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gyro-temperature"], "the log has no temperature of imu"),
        (["compass", "--span", "0:3"], "almost no heading"),
        (["dvl", "--span", "0:3"], "determines no setting.\nNot determined"),
        (["gyro", "--span", "0:10"], "share less than 30 s"),
        (["gyro", "--span", "9000:"], "the span is not in it"),
        (["compass", "--sensor", "mag"], "the log has only attitude"),
        (["compass", "--method", "batch"], "which has gyro or fixes"),
        (["dvl", "--calibration", "absent.yaml"], "absent.yaml"),
    ],
)
def test_what_cannot_be_calibrated_is_said_and_nothing_is_written(
    mission, tmp_path, arguments, message
):
    assert message in auv_nav("calibrate", *arguments, mission, "-o", tmp_path / "c.yaml", status=1)
    assert not list(tmp_path.iterdir())


def test_a_vehicle_file_is_never_written_over(mission):
    assert "is no calibration" in auv_nav(
        "calibrate", "dvl", mission, "-o", mission / "vehicle.yaml", status=1
    )


def test_st_peres_gyro_drift_is_found(tmp_path):
    auv_nav("calibrate", "gyro", shared("data/missions/stpere"), "-o", tmp_path / "c.yaml")
    offset_rad_s = yaml.safe_load((tmp_path / "c.yaml").read_text())["imu"]["gyro_offset_rad_s"]
    assert np.degrees(offset_rad_s[2]) == pytest.approx(-0.66, abs=0.03)


def test_st_peres_compass_from_its_first_1500_s_halves_the_error_after(tmp_path):
    mission, file = shared("data/missions/stpere"), tmp_path / "c.yaml"
    auv_nav("calibrate", "compass", mission, "--span", ":1500", "-o", file)
    options = "--estimator", "dr", "--withhold-fixes", "1500:3000", "--calibration", file
    _, summary = replayed(mission, tmp_path / "out", *options)
    assert summary["error"]["max_m"] < 37.8 / 2


def test_the_boats_heading_offset_is_found(tmp_path):
    mission, file = tmp_path / "boat", tmp_path / "c.yaml"
    auv_nav("decode", "pd0", shared("data/raw/boat/winriver02.PD0"), "-o", mission)
    (tmp_path / "bare.yaml").write_text("compass.declination_deg: 0")
    bare = "--calibration", tmp_path / "bare.yaml"
    assert "the deviation, as" in auv_nav("calibrate", "compass", mission, *bare, "-o", file)
    table_deg = yaml.safe_load(file.read_text())["attitude"]["deviation_deg"]
    assert_allclose(table_deg, -24.7, atol=1)
    options = "--estimator", "dr", "--withhold-fixes", "5:", "--calibration", file
    track, _ = replayed(mission, tmp_path / "out", *bare, *options)
    assert distances_m(track, pd.read_csv(mission / "fix.csv")).max() < 10
