"""Short stories for `fusion`: what it learns, how it degrades, and how it recovers."""

from dataclasses import replace

import numpy as np
import pymap3d
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support.stories import (
    CLEAN_AHRS,
    CLEAN_IMU,
    START_S,
    WELL_ALIGNED,
    add_sensor,
    angle_error_deg,
    apart_ne_m,
    assert_honest,
    assert_learnt,
    at,
    count,
    dive,
    during,
    error_m,
    samples,
    silence,
)

from auv_nav.analysis.score import score
from auv_nav.core.samples import Aiding
from auv_nav.core.verdicts import Reason
from auv_nav.numerics.kalman import radius_95_m
from auv_nav.replay import replay
from auv_nav.sim.scenarios import Sensors

RAD_PER_M = 1 / 6.35e6
IMU = replace(CLEAN_IMU, imu_hz=50)
MEMS = replace(IMU, gyro_bias_deg_h=100, gyro_walk_deg_rt_h=0.3, gyro_scale=2e-3)
RTK = replace(IMU, fix_kind="rtk")
USBL = replace(IMU, fix_kind="usbl", fix_hz=0.2, fix_sigma_m=2.0)
BOX = [(60, heading_deg, 0) for heading_deg in (0, 90, 180, 270, 0, 270, 180, 90)]
STRAIGHT = ((120, 30, 0), (280, 30, 8))
both_drives = pytest.mark.parametrize("sensors", [IMU, CLEAN_AHRS], ids=["imu", "ahrs"])


def fuse(log, **options):
    return replay(log, "fusion", **options)


def test_it_learns_the_imus_errors():
    log = dive(
        BOX,
        RTK,
        {"imu": {"gyro_bias_deg_h": 200, "accel_bias_m_s2": 0.1, "gyro_scale_sigma": 0.01}},
    )
    imu = log.streams["imu"]
    imu["gyro_frd_rad_s"] = (
        imu["gyro_frd_rad_s"] * (1, 1, 1.01) + np.radians((100, -150, 200)) / 3600
    )
    imu["accel_frd_m_s2"] += (0.05, -0.08, 0.1)
    run = fuse(log)
    assert_learnt(run, "imu", "gyro_bias_deg_h", (100, -150, 200), within=15)
    assert_learnt(run, "imu", "accel_bias_m_s2", (0.05, -0.08, 0.1), within=0.01)
    assert_learnt(
        run, "imu", "gyro_scale", (0, 0, 0.01), within=(0.01, 0.01, 0.002)
    )  # it only yaws


def test_it_learns_an_ahrss_deviation_as_harmonics():
    log = dive(BOX, replace(RTK, mag_hz=0, ahrs_hz=5))
    ahrs = log.streams["attitude"]
    true_rad = ahrs["heading_rad"].copy()
    for _ in range(4):  # the table is of the reading
        reading_rad = ahrs["heading_rad"]
        terms = [
            np.sin(reading_rad),
            np.cos(reading_rad),
            np.sin(2 * reading_rad),
            np.cos(2 * reading_rad),
        ]
        ahrs["heading_rad"] = true_rad - np.radians(3 + np.dot((2, -1.5, 1, 0.5), terms))
    run = fuse(log)
    assert_learnt(run, "attitude", "offset_deg", 3, within=0.3)
    assert_learnt(run, "attitude", "harmonics_deg", (2, -1.5, 1, 0.5), within=0.3)


def test_it_learns_a_magnetometers_iron_and_tells_it_as_harmonics():
    log = dive(BOX, RTK)
    sound = log.streams["mag"]["field_frd_T"].copy()
    horizontal_uT = 1e6 * np.median(np.hypot(*sound.T[:2]))
    log.streams["mag"]["field_frd_T"] += (1e-6, -0.5e-6, 0)
    run = fuse(log)
    harmonics_deg = np.degrees(np.array([1, -0.5, 0, 0]) / horizontal_uT)
    assert_learnt(run, "mag", "harmonics_deg", harmonics_deg, within=0.15)
    assert np.abs(angle_error_deg(run, "heading", 240)).max() < 0.3


def test_a_stated_deviation_table_is_not_applied_twice():
    headings_rad = np.radians(np.arange(0, 360, 10))
    table_deg = np.degrees(np.arcsin(2 / 25 * np.sin(headings_rad))).tolist()
    settings = {
        "mag": {"deviation_deg": table_deg, "deviation_sigma_deg": 3},
        "imu.gyro_bias_deg_h": 100,
    }
    log = dive([(40, 90, 0), *((60, h, 5) for h in (90, 180, 270, 0, 90))], MEMS, settings)
    log.streams["mag"]["field_frd_T"] += (2e-6, 0, 0)  # 4.6 degrees
    run = fuse(log)
    assert np.abs(run.learnt["mag"]["harmonics_deg"]["value"]).max() < 0.7
    assert np.abs(angle_error_deg(run, "heading", 30)).max() < 2
    assert count(run, "mag", Reason.ANOMALY) == 0


@both_drives
def test_it_learns_the_dvls_scale_and_its_lever_arm(sensors):
    sensors = replace(sensors, fix_kind="rtk", dvl_arm_m=(1.2, -0.5, 0.15))
    # With no IMU, a delay times the speed looks just like a forward arm, so it must go slowly.
    settings, speed_m_s = (
        {"dvl": {"position_m": None, "scale_sigma": 0.02}},
        0.5 + bool(sensors.imu_hz),
    )
    log = dive(BOX, sensors, settings, speed_m_s=speed_m_s)
    for field in ("ground_frd_m_s", "water_frd_m_s"):
        log.streams["dvl"][field] *= 1.02
    run = fuse(log)
    assert_learnt(run, "dvl", "scale", 0.02, within=0.002)
    assert_learnt(run, "dvl", "position_error_m", (1.2, -0.5, 0.15), within=(0.15, 0.15, 0.6))


def test_it_learns_the_dvls_misalignment_against_a_true_heading():
    settings = {
        "attitude": {"heading_sigma_deg": 0.05},
        "compass.declination_deg": -7.3,
        "dvl.alignment_sigma_deg": 2,
    }
    log = dive([*BOX[:3], (120, 180, 15)], replace(RTK, mag_hz=0, ahrs_hz=5), settings)
    log.streams["attitude"]["heading_rad"] = np.interp(
        log.streams["attitude"]["time_s"], log.truth["time_s"], np.unwrap(log.truth["heading_rad"])
    ) + np.radians(7.3)
    askew = Rotation.from_rotvec((0, 1.0, -1.5), degrees=True)
    for field in ("ground_frd_m_s", "water_frd_m_s"):
        log.streams["dvl"][field] = askew.apply(log.streams["dvl"][field].copy())
    assert_learnt(fuse(log), "dvl", "misalignment_deg", (0, 1.0, -1.5), within=(3, 0.15, 0.15))


def test_a_noisy_dvl_on_a_slow_vehicle_keeps_its_scale():
    sensors = replace(
        MEMS, imu_hz=10, accel_noise_m_s2=0.05, dvl_noise_m_s=0.15, ctd_hz=0, water_track=False
    )
    run = fuse(dive([(30, 0, 0), (900, 0, 5)], sensors, speed_m_s=0.3, waves_deg=0.5))
    assert abs(run.learnt["dvl"]["scale"]["value"]) < 0.02  # nothing here tells it from its prior
    assert_honest(run)


def test_it_follows_the_slow_error_of_gps():
    log = dive([(600, 30, 0)], replace(RTK, fix_kind="dgps"), {"dvl.scale_sigma": 1e-4})
    fix = log.streams["fix"]
    fix["lat_rad"][during(fix, 540)] += np.linspace(0, 2.5, during(fix, 540).sum()) * RAD_PER_M
    run = fuse(log)
    assert_learnt(run, "fix", "satellite_error_m", (2.5, 0), within=1.2)
    assert error_m(run)[-1] < 1.2


@both_drives
def test_it_degrades_from_bottom_track_to_water_track_to_the_propeller(sensors):
    current_m_s, legs = (0.3, -0.2), [(60, 30, 0), (140, 120, 8), (150, 210, 8), (150, 300, 8)]
    log = dive(legs, sensors, current_ne_m_s=current_m_s, no_bottom_lock=((260, 500),))
    silence(log, "dvl", 340)
    log.streams["speed"] = samples(log.vehicle, "speed", np.arange(420.0), rpm=750)
    run = fuse(log)
    rows = [at(run, since_s) for since_s in (250, 330, 410, 490)]
    assert [row["aiding"] for row in rows] == [
        Aiding.BOTTOM,
        Aiding.WATER,
        Aiding.MODEL,
        Aiding.NONE,
    ]
    assert_allclose(rows[0]["current_ne_m_s"], current_m_s, atol=0.02)
    assert_learnt(run, "speed", "m_s_per_rpm", 1.5 / 750, within=4e-5)
    assert (np.diff([row["velocity_sigma_m_s"] for row in rows]) > 0).all()
    assert error_m(run, 0, 420).max() < 4  # with no current it would be 58 m
    assert_honest(run, too_wide=8)  # the current holds still, which the filter cannot know


@pytest.mark.parametrize("gyros", [False, True], ids=["ahrs", "gyros alone"])
def test_a_current_that_nothing_measures_keeps_its_mean(gyros):
    """Turns and changes of speed through the water say nothing of it."""
    legs = [(30, 0, 0), *((40, 130 * leg, 5) for leg in range(15))]
    sensors = replace(CLEAN_AHRS, imu_hz=20 * gyros, fix_hz=0)
    log = dive(legs, sensors, no_bottom_lock=((0, 700),), current_ne_m_s=(0.3, -0.2))
    dvl = log.streams["dvl"]
    dvl["water_frd_m_s"][during(dvl, 300, 400)] *= 0.3
    if gyros:
        log.streams["imu"]["accel_frd_m_s2"] = np.nan
    run = fuse(log)
    assert np.nanmax(np.abs(run.track["current_ne_m_s"])) < 0.02
    assert min(run.learnt["water"]["current_m_s"]["sigma"]) > 0.3


def test_a_compasss_noise_teaches_it_no_deviation():
    sensors = replace(MEMS, imu_hz=20, mag_hz=0, ahrs_hz=4, ahrs_noise_deg=2)
    settings = {"attitude": {"heading_sigma_deg": 5, "heading_noise_deg": 2}}
    run = fuse(dive([(60, 0, 0), (1500, 0, 8)], sensors, settings, waves_deg=0.5))
    assert_learnt(run, "attitude", "harmonics_deg", 0, within=1)


def test_a_current_that_changes_quickly_is_trusted_less():
    def sigma_after_outage_m_s(swing_m_s):
        log = dive(
            [(30, 30, 0), (770, 30, 8)],
            IMU,
            {"mag.heading_sigma_deg": 0.2},
            no_bottom_lock=((650, 800),),
        )
        dvl = log.streams["dvl"]
        dvl["water_frd_m_s"][:, 0] += swing_m_s * np.sin((dvl["time_s"] - START_S) / 60)
        run = fuse(log)
        assert_honest(run, too_wide=4.5 if swing_m_s else 8)
        return run.learnt["water"]["current_m_s"]["sigma"][0]

    assert sigma_after_outage_m_s(0.2) > 1.5 * sigma_after_outage_m_s(0.0)


def test_it_starts_on_a_rocking_boat_with_no_fix_and_no_bottom_lock():
    settings = {"origin": {"lat_deg": 26.05, "lon_deg": -80.05}}
    sensors = replace(MEMS, fix_hz=0, dvl_hz=1, water_track=False, imu_arm_m=(1.0, 0.0, -2.0))
    run = fuse(
        dive(
            [(200, 250, 0)],
            sensors,
            settings,
            speed_m_s=0.0,
            waves_deg=12.0,
            no_bottom_lock=((0, 150),),
        )
    )
    for angle, most_deg in (("roll", 1), ("pitch", 1), ("heading", 3)):
        assert np.abs(angle_error_deg(run, angle, 100)).max() < most_deg


def test_it_holds_through_a_loop_and_a_roll():
    """Made here, without the simulator, whose vehicles stay upright."""
    log, since_s = dive([(2, 0, 0)], IMU, {"compass.declination_deg": 0}), np.arange(0, 200, 0.02)
    vehicle, rate_rad_s = log.vehicle, np.array([0.02, 0.1, 0.0])
    body = Rotation.from_rotvec(np.outer(np.maximum(since_s - 20, 0), rate_rad_s))
    gyro_rad_s = np.outer(np.sign(since_s - 20) / 2 + 0.5, rate_rad_s)
    velocity_m_s = body.apply((1.5, 0, 0))
    place_m = np.cumsum(velocity_m_s, axis=0) * 0.02
    felt_m_s2 = np.cross(gyro_rad_s, (1.5, 0, 0)) - body.apply((0, 0, 9.806), inverse=True)
    at_dvl_m_s = np.cross(gyro_rad_s, IMU.dvl_arm_m) + np.array([1.5, 0, 0])
    log.streams = {
        "imu": samples(
            vehicle, "imu", since_s, gyro_frd_rad_s=gyro_rad_s, accel_frd_m_s2=felt_m_s2
        ),
        "mag": samples(
            vehicle, "mag", since_s, field_frd_T=body.apply((22e-6, 0, 40e-6), inverse=True)
        ),
        "dvl": samples(vehicle, "dvl", since_s[::10], ground_frd_m_s=at_dvl_m_s[::10]),
    }
    track = fuse(log).track
    rows = np.searchsorted(START_S + since_s, track["time_s"] - 1e-6)
    ours = Rotation.from_euler(
        "xyz", np.c_[track["roll_rad"], track["pitch_rad"], track["heading_rad"]]
    )
    assert np.degrees(np.abs(track["pitch_rad"]).max()) > 75
    assert np.degrees((ours * body[rows].inv()).magnitude().max()) < 0.5
    assert np.hypot(*(np.c_[track["north_m"], track["east_m"]] - place_m[rows, :2]).T).max() < 1


def test_it_holds_over_a_hundred_kilometres_in_the_far_north():
    sensors = replace(
        IMU,
        imu_hz=10,
        mag_hz=1,
        depth_hz=1,
        water_track=False,
        gyro_bias_deg_h=0.02,
        gyro_walk_deg_rt_h=0.005,
        fix_kind="rtk",
    )
    settings = {"output.rate_hz": 0.1, "compass.bias_walk_deg_rt_h": 0.05, "dvl.scale_sigma": 5e-4}
    legs = [(300, 80, 0), (12000, 80, 20)]
    run = fuse(
        dive(legs, sensors, settings, speed_m_s=8.0, waves_deg=0.0, lat_deg=70.0, lon_deg=178.5)
    )
    assert error_m(run).max() < 0.002 * 98_000
    assert_honest(run)


def test_a_long_slow_turn_is_not_learnt_as_gyro_bias():
    """Case 14."""
    legs = [(60, 0, 0), *((2, 2 * step, 5) for step in range(300))]
    run = fuse(dive(legs, replace(MEMS, gyro_bias_deg_h=0.0), {"imu.gyro_bias_deg_h": 3600}))
    assert np.abs(run.learnt["imu"]["gyro_bias_deg_h"]["value"]).max() < 60  # the turn is 3600
    assert np.abs(angle_error_deg(run, "heading", 300)).max() < 1.5


@pytest.mark.parametrize("stated_deg_h", [7200, 360], ids=["as stated", "twenty times that"])
@pytest.mark.parametrize("compass", [{}, {"mag_hz": 0, "ahrs_hz": 5}], ids=["mag", "ahrs"])
def test_it_converges_from_a_large_gyro_bias_with_no_still_period(stated_deg_h, compass):
    """Case 15."""
    sensors = replace(MEMS, fix_sigma_m=2.0, **compass)
    log = dive(STRAIGHT, sensors, {"imu.gyro_bias_deg_h": stated_deg_h}, waves_deg=8.0)
    log.streams["imu"]["gyro_frd_rad_s"] += np.radians((1.0, -1.5, 2.0))
    run = fuse(log)
    assert_allclose(run.learnt["imu"]["gyro_bias_deg_h"]["value"], (3600, -5400, 7200), atol=400)
    assert np.abs(angle_error_deg(run, "heading", 200)).max() < 3
    assert_honest(run)


@pytest.mark.parametrize("direction", [(1, 0, 0), (0.4, 1, 0.3), (0, 0, -1)])
def test_a_magnetic_anomaly_that_comes_on_slowly_is_refused(direction):
    log = dive(STRAIGHT, MEMS)
    mag = log.streams["mag"]
    mag["field_frd_T"] += np.outer(
        6e-6 * np.exp(-(((mag["time_s"] - START_S - 250) / 25) ** 2)), direction
    )
    run = fuse(log)
    assert np.abs(angle_error_deg(run, "heading", 120)).max() < 1.2
    assert count(run, "mag", Reason.ANOMALY) > 200
    assert count(run, "mag", Reason.RESET) == 0
    assert run.refused["time_s"].max() < START_S + 330


@pytest.mark.parametrize(
    ("span_s", "by_s"), [((0, 20), 60), ((300, 900), 560)], ids=["left the ship", "lamp on"]
)
def test_a_field_that_has_changed_for_good_is_taken_up_again(span_s, by_s):
    log = dive([(120, 30, 0), (530, 30, 8), (250, 120, 8)], MEMS)
    log.streams["mag"]["field_frd_T"][during(log.streams["mag"], *span_s)] += (5e-6, 8e-6, -9e-6)
    run = fuse(log)
    assert count(run, "mag", Reason.RESET) == 1
    assert run.refused["time_s"].max() < START_S + by_s
    assert abs(angle_error_deg(run, "heading")[-1]) < 2
    assert_honest(run, too_wide=15)  # it allows for a bent heading that this gyro never has


@both_drives
def test_dvl_spikes_and_wild_fixes_after_surfacing_are_refused(sensors):
    log = dive([(60, 30, 0), (150, 30, 8), (90, 30, 0)], sensors)
    log.streams["dvl"]["ground_frd_m_s"][40::40] += (0.9, -0.7, 0)
    fix = log.streams["fix"]
    fix["lon_rad"][np.flatnonzero(during(fix, 100))[:8]] += 90 * RAD_PER_M
    run = fuse(log)
    assert error_m(run, 3).max() < 2.5
    assert (count(run, "dvl", Reason.GATED), count(run, "fix", Reason.GATED)) == (14, 3)


@both_drives
def test_multipath_fixes_pull_neither_position_nor_heading(sensors):
    """Case 10."""
    log = dive(STRAIGHT, replace(sensors, fix_kind="usbl", fix_hz=0.5, fix_sigma_m=1.0))
    sound, fix, rng = fuse(log), log.streams["fix"], np.random.default_rng(0)
    echo = (rng.random(len(fix)) < 0.25) & during(fix, 10)
    fix["lon_rad"][echo] += rng.uniform(20, 80, echo.sum()) * RAD_PER_M
    run = fuse(log)
    assert count(run, "fix", Reason.GATED) >= 0.9 * echo.sum()
    assert np.hypot(*apart_ne_m(run.track, sound.track).T).max() < 2
    assert (
        np.abs(angle_error_deg(run, "heading", 200) - angle_error_deg(sound, "heading", 200)).max()
        < 0.3
    )


@both_drives
def test_it_recovers_when_drift_has_locked_the_fixes_out(sensors):
    """Case 20. Unseen by any sensor, the vehicle is carried 150 m while it is down."""
    log = dive([(60, 30, 0), (140, 30, 8), (120, 30, 0)], sensors)
    for block in (log.streams["fix"], log.truth):
        block["lat_rad"][during(block, 130)] += 150 * RAD_PER_M
    run = fuse(log)
    (reset,) = run.refused[(run.refused["reason"] == Reason.RESET)]
    assert reset["sensor"] == log.vehicle.sensor("fix").index
    waited_s = reset["time_s"] - run.fixes["time_s"][during(run.fixes, 100)][0]
    assert waited_s == pytest.approx(30, abs=1.5)  # as its dead reckoning was healthy
    assert radius_95_m(at(run, reset["time_s"] - START_S - 25)["covariance_ne_m2"][None]) > 150
    assert error_m(run, reset["time_s"] - START_S + 1).max() < 2


def with_wrong_fixes(sensors, from_s):
    """After a long time with no fix come some that are 700 m out, until 580 s."""
    log = dive([(700, 30, 0)], replace(sensors, fix_sigma_m=2.0))
    silence(log, "fix", 100, from_s)
    log.streams["fix"]["lat_rad"][during(log.streams["fix"], from_s, 580)] += 700 * RAD_PER_M
    return log


@both_drives
def test_twenty_seconds_of_wrong_fixes_do_not_capture_healthy_dead_reckoning(sensors):
    """Case 21."""
    assert error_m(fuse(with_wrong_fixes(sensors, 560)), 550).max() < 15


@both_drives
@pytest.mark.parametrize("aided", [True, False], ids=["with a DVL", "with none"])
def test_later_good_fixes_undo_a_wrong_recovery(sensors, aided):
    """Case 21."""
    log = with_wrong_fixes(sensors, 450 if aided else 560)
    if not aided:
        silence(log, "dvl", 100, 620)
    run = fuse(log)
    assert error_m(run, 575, 580).min() > 600
    assert error_m(run, 584 if aided else 595).max() < 10
    assert abs(angle_error_deg(run, "heading")[-1]) < 2


@pytest.mark.parametrize(
    ("key", "true"), [("dvl.noise_m_s", 0.02), ("fix.sigma_m", 2.0), ("mag.noise_uT", 0.3)]
)
@pytest.mark.parametrize(
    ("factor", "word"), [(1 / 3, "much noisier"), (1, None), (3, "much less noisy")]
)
def test_a_noise_setting_that_is_out_threefold_is_reported_and_survived(key, true, factor, word):
    """Case 22."""
    sensors = replace(MEMS, dvl_noise_m_s=0.02, fix_sigma_m=2.0, mag_noise_uT=0.3)
    settings = {"mag.noise_uT": 0.3, "dvl.water_noise_m_s": 0.03, key: true * factor}
    run = fuse(dive([(300, 30, 0), (150, 30, 8), (150, 120, 8)], sensors, settings))
    said = [warning for warning in run.warnings if "than stated" in warning]
    assert [word in warning and key in warning for warning in said] == [True] * bool(word)
    assert score(run).figures["max_m"] < 8


@both_drives
@pytest.mark.parametrize("batch_samples", [20_000, 50])
def test_a_late_fix_ends_in_the_same_state_as_one_on_time(sensors, batch_samples):
    """Case 9."""
    log = dive(sensors=replace(sensors, fix_kind="usbl", fix_hz=0.2, fix_sigma_m=2.0))
    silence(log, "fix", 200)
    on_time = fuse(log)
    fix = log.streams["fix"]
    fix["age_s"][1:] = np.resize([30.0, 2.0, 30.0, 11.5], len(fix) - 1)
    fix["time_s"] += fix["age_s"]
    log.streams["fix"] = fix[np.argsort(fix["time_s"])]
    late = fuse(log, batch_samples=batch_samples)
    assert np.abs(apart_ne_m(late.track, on_time.track)).max() > 0.5
    for field in ("north_m", "east_m", "heading_rad", "covariance_ne_m2", "current_ne_m_s"):
        assert_allclose(late.track[field][-1], on_time.track[field][-1], rtol=0, atol=1e-6)
    assert_allclose(late.saved.covariance, on_time.saved.covariance, rtol=1e-5, atol=1e-9)
    assert np.hypot(*np.diff(late.track["odom_ne_m"], axis=0).T).max() < 0.25


def test_a_fix_beyond_the_history_is_reported():
    """Case 9."""
    log = dive(sensors=USBL, settings={"motion.max_fix_age_s": 20})
    fix = log.streams["fix"]
    fix["age_s"][-2:] = 19, 21
    fix["time_s"] += fix["age_s"]
    run = fuse(log)
    assert (count(run, "fix", Reason.TOO_OLD), count(run, "fix", Reason.USED)) == (1, len(fix) - 1)


def ranges_m(log, since_s, beacon):
    truth = [
        np.interp(START_S + since_s, log.truth["time_s"], log.truth[f])
        for f in ("lat_rad", "lon_rad", "depth_m")
    ]
    lat_deg, lon_deg, depth_m = beacon
    ned_m = pymap3d.geodetic2ned(*np.degrees(truth[:2]), -truth[2], lat_deg, lon_deg, -depth_m)
    return np.linalg.norm(ned_m, axis=0)


@both_drives
def test_late_ranges_to_two_beacons_bound_the_error(sensors):
    beacons = {"range": (26.053, -80.052, 30.0), "range_b": (26.049, -80.044, 22.0)}
    keys = ("beacon_lat_deg", "beacon_lon_deg", "beacon_depth_m")
    settings = {"range": dict(zip(keys, beacons["range"], strict=True)), "range_b": {}}
    log = dive(
        [(28, 30, 0), (272, 30, 8), (300, 120, 8)],
        replace(sensors, mag_hz=0, ahrs_hz=5, gyro_bias_deg_h=100),
        settings,
    )
    log.streams["attitude"]["heading_rad"] += 0.09
    unaided, rng = fuse(log), np.random.default_rng(0)
    for order, (name, beacon) in enumerate(beacons.items()):
        since_s = np.arange(20.0 + 5 * order, 595, 10)
        measured_m = 1.003 * ranges_m(log, since_s, beacon) + rng.normal(0, 1, len(since_s))
        measured_m[20] += 150  # an echo
        told = dict(
            zip(
                ("lat_rad", "lon_rad", "depth_m"), (*np.radians(beacon[:2]), beacon[2]), strict=True
            )
        )
        add_sensor(
            log,
            name,
            samples(
                log.vehicle, name, since_s + 2, range_m=measured_m, age_s=2, **told if order else {}
            ),
        )
    run = fuse(log)
    assert error_m(run, 200).max() < 4 < 15 < error_m(unaided)[-1]
    assert count(run, "range", Reason.GATED) == count(run, "range_b", Reason.GATED) == 1
    assert_honest(run)


@pytest.mark.parametrize("kind", ["imu", "mag", "dvl", "depth"])
@pytest.mark.parametrize("fault", ["silent", "wrong"])
def test_a_like_sensor_takes_over(kind, fault):
    log = dive(sensors=MEMS, settings={f"{kind}_b": MEMS.vehicle_settings().get(kind, {})})
    twin = log.streams[kind].copy()
    twin["time_s"] += 0.002
    field, change = {
        "imu": ("gyro_frd_rad_s", (0.05, 0, 0.1)),
        "mag": ("field_frd_T", (0, 9e-6, 5e-6)),
        "dvl": ("ground_frd_m_s", (0.8, 0, 0)),
        "depth": ("depth_m", 6.0),
    }[kind]
    log.streams[kind][field][during(twin, 100)] += change
    add_sensor(log, f"{kind}_b", twin)
    if fault == "silent":
        silence(log, kind, 100)
    run = fuse(log)
    assert error_m(run).max() < 5
    assert run.track["depth_m"][-1] == pytest.approx(8, abs=0.1)


def test_when_the_imu_stops_the_ahrs_drives_until_it_returns():
    log = dive(sensors=replace(MEMS, mag_hz=0, ahrs_hz=10), settings=WELL_ALIGNED)
    silence(log, "imu", 110, 170)  # through the turn
    run = fuse(log)
    assert error_m(run).max() < 2
    assert np.abs(angle_error_deg(run, "heading", 40)).max() < 1.5


@both_drives
@pytest.mark.parametrize("lock_to_s", [9999, 130], ids=["bottom track", "water track"])
def test_the_time_to_the_limit_comes_true(sensors, lock_to_s):
    settings = {"output.error_limit_m": 25}
    log = dive(
        [(100, 30, 0), (1100, 30, 8)],
        replace(sensors, imu_hz=min(sensors.imu_hz, 20)),
        settings,
        no_bottom_lock=((lock_to_s, 9999),),
    )
    run = fuse(log)
    passed_s = (
        run.track["time_s"][np.argmax(radius_95_m(run.track["covariance_ne_m2"]) > 25)] - START_S
    )
    assert at(run, 150)["time_to_limit_s"] == pytest.approx(passed_s - 150, rel=0.25)
    assert run.track["time_to_limit_s"][-1] == 0
    assert any("may be beyond output.error_limit_m" in text for text in run.warnings)


@pytest.mark.parametrize("estimator", ["fusion", "ekf"])
def test_the_smoother_joins_both_fixes_and_knows_how_well(estimator):
    sensors, squared, ratios = Sensors(imu_hz=0, mag_hz=0, ahrs_hz=4, ahrs_offset_deg=2), [], []
    for seed in range(12):
        log = dive(
            [(30, 40 * seed, 0), (200, 40 * seed, 8), (200, 40 * seed + 90, 8), (70, 0, 0)],
            sensors,
            seed=seed,
        )
        live, smoothed = replay(log, estimator), replay(log, estimator, smooth=True)
        assert smoothed.track["time_s"].tolist() == live.track["time_s"].tolist()
        assert (
            np.hypot(np.diff(smoothed.track["north_m"]), np.diff(smoothed.track["east_m"])).max()
            < 0.5
        )
        squared.append(score(smoothed).figures["mean_squared_sigmas"])
        ratios.append(error_m(smoothed, 300, 430).max() / error_m(live, 300, 430).max())
    assert np.median(ratios) < 0.5
    assert 1 < np.mean(squared) < 3


@pytest.mark.parametrize("estimator", ["fusion", "ekf"])
def test_the_smoother_places_what_came_before_the_first_fix_and_takes_any_late_one(estimator):
    log = dive(
        [(100, 30, 6), (100, 120, 6), (80, 120, 0)],
        Sensors(imu_hz=50, fix_kind="rtk", fix_sigma_m=0.1),
    )
    fix = log.streams["fix"]
    fix["age_s"], fix["time_s"] = 100.0, fix["time_s"] + 100
    run = replay(log, estimator, smooth=True)
    assert error_m(run).max() < 6
    assert np.abs(angle_error_deg(run, "heading", 10)).max() < 1.5
    assert_honest(run, too_wide=8)  # before the first fix it claims a bound, not a sigma
