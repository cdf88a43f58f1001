"""Short stories for every estimator that goes by a DVL, and for `ekf` and `hpe` alone."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.stories import (
    CLEAN_AHRS,
    CLEAN_IMU,
    ESTIMATORS,
    START_S,
    WELL_ALIGNED,
    angle_error_deg,
    apart_ne_m,
    at,
    count,
    dive,
    during,
    error_m,
    samples,
    sigma_m,
    silence,
)

from auv_nav.analysis.score import score
from auv_nav.core.samples import Aiding
from auv_nav.core.verdicts import Reason
from auv_nav.errors import InputError
from auv_nav.estimators.planar.fixes import fuzzy_gain
from auv_nav.replay import replay
from auv_nav.sim.scenarios import Sensors

every_estimator = pytest.mark.parametrize("estimator", ESTIMATORS)
LONG_START = ((200, 30, 0), (200, 30, 8))
RAD_PER_M = 1 / 6.35e6


@every_estimator
@pytest.mark.parametrize("sensors", [CLEAN_IMU, CLEAN_AHRS], ids=["imu", "ahrs"])
def test_sound_sensors_give_the_true_track(estimator, sensors):
    run = replay(
        dive(sensors=sensors, settings=WELL_ALIGNED, current_ne_m_s=(0.2, -0.1)), estimator
    )
    assert error_m(run).max() < 1.0
    assert not len(run.refused[run.refused["reason"] != Reason.SETTLING])
    assert run.warnings == []


@every_estimator
def test_attitude_a_dvl_and_one_fix_are_enough(estimator):
    log = dive(sensors=replace(CLEAN_AHRS, depth_hz=0, ctd_hz=0))
    silence(log, "fix", 1)
    run = replay(log, estimator)
    assert error_m(run)[-1] < 0.03 * 360  # the unknown sound speed costs 2 %
    assert (error_m(run) < 2 * sigma_m(run.track)[: len(error_m(run))]).all()


@every_estimator
def test_with_no_fix_the_track_is_relative_and_says_so(estimator):
    log = dive(settings={"origin": {"lat_deg": 26.05, "lon_deg": -80.05}, **WELL_ALIGNED})
    silence(log, "fix")
    run = replay(log, estimator)
    assert np.isnan(run.track["lat_rad"]).all()
    assert any("no fix: the track is relative to its start" in text for text in run.warnings)
    assert score(run).figures["max_m"] < 1.0


def test_with_no_fix_and_no_origin_north_is_said_to_be_magnetic():
    log = dive()
    silence(log, "fix")
    assert any("magnetic north" in warning for warning in replay(log, "ekf").warnings)


@every_estimator
def test_a_first_fix_that_comes_late_anchors_the_track(estimator):
    log = dive(LONG_START, settings=WELL_ALIGNED)
    silence(log, "fix", 0, 100)
    run = replay(log, estimator)
    assert np.isnan(at(run, 99)["lat_rad"])
    assert error_m(run, 102).max() < 1.5


@every_estimator
@pytest.mark.parametrize(
    "place_deg",
    [(-0.001, 30.0), (12.0, 179.999), (-40.0, 5.999), (84.0, -179.999)],
    ids=["equator", "date line", "UTM zone edge", "far north"],
)
def test_the_track_has_no_seam(estimator, place_deg):
    """Case 16."""
    heading_deg = 45 if place_deg[1] > 0 else 315
    legs = [(40, heading_deg, 0), (200, heading_deg, 5), (60, heading_deg, 0)]
    sensors = replace(CLEAN_AHRS, fix_sigma_m=0.0)
    run = replay(dive(legs, sensors, lat_deg=place_deg[0], lon_deg=place_deg[1]), estimator)
    assert error_m(run).max() < 1.5
    assert np.hypot(np.diff(run.track["north_m"]), np.diff(run.track["east_m"])).max() < 1.5
    assert np.abs(run.track["lon_rad"]).max() <= np.pi


def test_the_ekf_learns_the_compass_bias_from_fixes():
    log = dive(LONG_START, replace(CLEAN_AHRS, fix_kind="rtk"))
    log.streams["attitude"]["heading_rad"] += np.radians(4)
    ekf, dr = replay(log, "ekf"), replay(log, "dr")
    assert np.degrees(ekf.track["compass_bias_rad"][-1]) == pytest.approx(4, abs=0.3)
    assert error_m(ekf)[-1] < 2
    assert error_m(dr)[-1] > 20


def test_without_a_compass_the_ekf_finds_north_from_fixes():
    run = replay(dive(LONG_START, replace(CLEAN_IMU, mag_hz=0)), "ekf")
    assert np.degrees(at(run, 5)["heading_sigma_rad"]) > 90
    assert np.abs(angle_error_deg(run, "heading", 150)).max() < 1
    assert error_m(run, 150).max() < 3


def test_without_compass_or_fixes_the_ekf_goes_by_the_gyros():
    settings = {"compass.initial_heading_deg": 30, "origin": {"lat_deg": 26, "lon_deg": -80}}
    log = dive(sensors=replace(CLEAN_IMU, mag_hz=0, fix_hz=0), settings=settings, waves_deg=0.0)
    assert score(replay(log, "ekf")).figures["max_m"] < 1.0


def test_diving_before_north_is_known_gives_an_uncertainty_to_match():
    log = dive([(5, 200, 0), (200, 200, 8)], replace(CLEAN_IMU, mag_hz=0, fix_kind="usbl"))
    silence(log, "fix", 3)
    run = replay(log, "ekf")
    assert error_m(run)[-1] > 400
    assert score(run).figures["inside_95_percent"] == 100
    assert any("north is unknown" in warning for warning in run.warnings)


@pytest.mark.parametrize(("use", "follows"), [("always", True), ("start", False)])
def test_the_ekf_can_leave_the_compass_after_the_start(use, follows):
    settings = {"ekf.use_compass": use, "imu.gyro_bias_deg_h": 100}
    log = dive(sensors=replace(CLEAN_IMU, mag_hz=0, ahrs_hz=5), settings=settings)
    ahrs = log.streams["attitude"]
    ahrs["heading_rad"] += np.radians(0.02) * np.maximum(ahrs["time_s"] - START_S - 40, 0)
    assert (angle_error_deg(replay(log, "ekf"), "heading")[-1] > 2) == follows


@every_estimator
@pytest.mark.parametrize("lost_m_s", [0.0, np.nan], ids=["zeros", "invalid"])
def test_a_dvl_that_loses_lock_does_not_stop_the_vehicle(estimator, lost_m_s):
    """Case 1."""
    log = dive([(40, 30, 0), (160, 30, 8)], replace(CLEAN_IMU, water_track=False), WELL_ALIGNED)
    sound = replay(log, estimator)
    log.streams["dvl"]["ground_frd_m_s"][during(log.streams["dvl"], 100, 130)] = lost_m_s
    run = replay(log, estimator)
    assert error_m(run).max() < 2  # stopping would cost 45 m
    assert at(run, 125)["aiding"] == Aiding.NONE
    growth_m = 0.1 if estimator == "fusion" else 3  # its accelerometers bridge the gap
    assert sigma_m(at(run, 130)) > sigma_m(at(sound, 130)) + growth_m
    assert at(run, 125)["depth_m"] == pytest.approx(8, abs=0.1)
    assert count(run, "dvl", Reason.SUDDEN_ZERO if lost_m_s == 0 else Reason.NO_LOCK) == 60


@pytest.mark.parametrize("estimator", ["ekf", "hpe"])
def test_the_measured_current_bridges_a_lost_lock_and_fades(estimator):
    settings, current_m_s = {"water.current_decay_s": 1000}, np.array([0.3, -0.2])
    log = dive(settings=settings, current_ne_m_s=current_m_s, no_bottom_lock=((120, 240),))
    run = replay(log, estimator)
    measured_m_s = at(run, 119)["current_ne_m_s"]
    assert_allclose(measured_m_s, current_m_s, atol=0.015)
    assert_allclose(at(run, 220)["current_ne_m_s"], measured_m_s * np.exp(-0.1), atol=0.003)
    assert at(run, 200)["aiding"] == Aiding.WATER
    assert error_m(run)[-1] < 5
    assert error_m(replay(log, "dr"))[-1] == pytest.approx(120 * np.hypot(*current_m_s), rel=0.05)


@every_estimator
def test_a_speed_log_alone_navigates_and_allows_for_the_current(estimator):
    log = dive(sensors=replace(CLEAN_IMU, dvl_hz=0), current_ne_m_s=(0.2, 0.1))
    log.streams["speed"] = samples(log.vehicle, "speed", np.arange(240.0), speed_m_s=1.5)
    figures = score(replay(log, estimator)).figures
    assert figures["max_m"] < 1.1 * 220 * np.hypot(0.2, 0.1)
    assert figures["inside_95_percent"] > 95


def test_the_fuzzy_gain():
    assert fuzzy_gain(0.0, 25.0, 1.0) == 0
    assert fuzzy_gain(5.0, 25.0, 1.0) == pytest.approx(1 - 1 / np.e)
    assert fuzzy_gain(25.0, 25.0, 2.0) == pytest.approx(1 - 1 / np.e)
    assert fuzzy_gain(-30.0, 25.0, 1.0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("settings", "share"),
    [
        ({"fix.sigma_m": 1}, 1.0),
        ({"fix.sigma_m": 10}, 1 - np.exp(-25 / 100)),
        ({"fix.sigma_m": 10, "hpe.literal_gain": True}, 1 - np.exp(-25 / 100**2)),
    ],
)
def test_the_hpe_follows_a_good_fix_and_discounts_a_poor_one(settings, share):
    log = dive([(30, 90, 0)], replace(CLEAN_AHRS, fix_sigma_m=0.0), settings)
    log.streams["fix"]["lat_rad"][20] += 5 * RAD_PER_M
    run = replay(log, "hpe")
    jump_m = at(run, 20.5)["north_m"] - at(run, 19.5)["north_m"]
    assert jump_m == pytest.approx(5 * share, abs=0.1)


def test_the_ekf_refuses_spikes_and_wild_fixes():
    log = dive(LONG_START)
    log.streams["dvl"]["ground_frd_m_s"][500::40] += (3, -2, 0)
    log.streams["fix"]["lon_rad"][[50, 90, 91]] += 80 * RAD_PER_M
    run = replay(log, "ekf")
    assert error_m(run).max() < 1.5
    assert (count(run, "dvl", Reason.GATED), count(run, "fix", Reason.GATED)) == (8, 3)


def test_the_ekf_gives_in_to_fixes_that_keep_disagreeing():
    log = dive(LONG_START)
    log.streams["fix"]["lat_rad"][0] += 500 * RAD_PER_M
    run = replay(log, "ekf")
    assert error_m(run, 5, 6).min() > 490
    assert error_m(run, 15).max() < 3
    assert count(run, "fix", Reason.RESET) == 1


def test_a_good_gyro_overrules_a_compass_that_jumps():
    log = dive(sensors=replace(CLEAN_IMU, mag_hz=0, ahrs_hz=5))
    log.streams["attitude"]["heading_rad"][during(log.streams["attitude"], 80, 110)] += 0.7
    run = replay(log, "ekf")
    assert np.abs(angle_error_deg(run, "heading", 20)).max() < 1
    assert count(run, "attitude", Reason.GATED) == 150


@every_estimator
def test_late_fixes_count_for_the_time_at_which_they_held(estimator):
    log = dive(sensors=replace(CLEAN_IMU, fix_kind="usbl", fix_hz=0.2, fix_arm_m=(0, 0, 0)))
    fix = log.streams["fix"]
    fix["age_s"][1:], fix["age_s"][-1] = 12.0, 70.0
    fix["time_s"] += fix["age_s"]
    run = replay(log, estimator)
    assert error_m(run).max() < 1.0  # 18 m if they were taken as new
    assert count(run, "fix", Reason.TOO_OLD) == 1


@every_estimator
def test_a_silence_of_every_sensor_widens_the_uncertainty(estimator):
    log = dive()
    log.streams = {name: block[~during(block, 120, 170)] for name, block in log.streams.items()}
    run = replay(log, estimator)
    assert error_m(run)[-1] > 30  # it missed the turn
    assert score(run).figures["inside_95_percent"] > 99


@every_estimator
def test_nan_scattered_through_every_sensor_never_reaches_the_track(estimator):
    log, rng = dive(sensors=replace(CLEAN_IMU, ahrs_hz=5)), np.random.default_rng(0)
    for block in log.streams.values():
        for field in sorted(set(block.dtype.names) - {"time_s", "sensor", "kind", "age_s"}):
            spoilt = rng.random(block[field].shape) < 0.02
            block[field][spoilt] = rng.choice([np.nan, np.inf, -1.8e308], spoilt.sum())
    run = replay(log, estimator)
    for field in ("lat_rad", "lon_rad", "depth_m", "heading_rad", "covariance_ne_m2"):
        assert np.isfinite(run.track[field]).all()
    assert error_m(run).max() < 2


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda streams: streams.pop("dvl"), "no velocity: it needs a DVL"),
        (lambda streams: streams.pop("attitude"), "no attitude: it needs an IMU"),
        (lambda streams: streams["dvl"]["ground_frd_m_s"].fill(np.nan), "dvl: no bottom lock"),
        (lambda streams: streams["dvl"]["time_s"].__iadd__(3600), "on the same clock"),
    ],
)
def test_a_log_that_cannot_be_navigated_says_why(spoil, message):
    log = dive(sensors=replace(CLEAN_AHRS, water_track=False))
    spoil(log.streams)
    with pytest.raises(InputError, match=message):
        replay(log, "ekf")


@every_estimator
def test_the_uncertainty_is_honest_over_many_dives(estimator):
    """The vehicle file gives the true size of each error, so the ideal is 2."""
    sensors = Sensors(imu_hz=0, mag_hz=0, ahrs_hz=4, ahrs_offset_deg=2, ahrs_deviation_deg=1)
    settings = {
        "dvl": {"scale_sigma": sensors.dvl_scale, "alignment_sigma_deg": sensors.dvl_alignment_deg},
    }
    squared = []
    for seed in range(30):
        legs = [(60, 37 * seed, 0), (150, 37 * seed, 8), (150, 37 * seed + 100, 8)]
        run = replay(dive(legs, sensors, settings, seed), estimator)
        row = run.track[-10:-9]
        error_ne_m = apart_ne_m(row, run.log.truth)[0]
        squared.append(error_ne_m @ np.linalg.solve(row["covariance_ne_m2"][0], error_ne_m))
    assert 1 < np.mean(squared) < 3


@pytest.mark.parametrize("estimator", [*ESTIMATORS, "kinematic"])
def test_a_metre_is_more_latitude_at_depth(estimator):
    """The same readings 6000 m deeper cover 0.094 % more of the chart."""
    log = dive(
        [(40, 30, 0), (300, 30, 8)],
        CLEAN_AHRS,
        {"kinematic.speed_m_s": 1.5, "fix.max_depth_m": 1e4},
    )
    log.streams["fix"] = log.streams["fix"][:1]
    del log.streams["ctd"]
    shallow = replay(log, estimator).track[-1]
    log.streams["depth"]["depth_m"] += 6000
    deep = replay(log, estimator).track[-1]
    for axis in ("north_m", "east_m"):
        assert deep[axis] / shallow[axis] == pytest.approx(1 + 6000 / 6.36e6, abs=1e-4)
