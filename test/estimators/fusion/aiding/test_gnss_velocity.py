"""A receiver's velocity, from each kind of log to the filter."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pymap3d
import pytest
from numpy.testing import assert_allclose
from support.commands import auv_nav, replayed
from support.stories import (
    CLEAN_AHRS,
    CLEAN_IMU,
    START_S,
    angle_error_deg,
    assert_honest,
    count,
    dive,
    during,
    error_m,
    samples,
    write_mission,
)

from auv_nav.core.verdicts import Quantity, Reason
from auv_nav.logs.detect import read_log
from auv_nav.replay import replay

LEGS = [(60, 30, 0), (240, 30, 8)]
both_drives = pytest.mark.parametrize("sensors", [CLEAN_IMU, CLEAN_AHRS], ids=["imu", "ahrs"])


def with_courses(sensors=CLEAN_AHRS, settings=None, legs=LEGS, age_s=0.0):
    """A compass 6 degrees out, poor fixes, and velocities of 5 cm/s from the true track."""
    settings = {"attitude.heading_sigma_deg": 5, "fix.position_m": [0, 0, -0.3], **(settings or {})}
    sensors = replace(sensors, mag_hz=0, ahrs_hz=10, fix_kind="gps", fix_sigma_m=4.0)
    log = dive(legs, replace(sensors, fix_arm_m=(0, 0, -0.3), gyro_bias_deg_h=100), settings)
    log.streams["attitude"]["heading_rad"] += np.radians(6)
    truth, since_s = log.truth, np.arange(1.0, sum(leg[0] for leg in legs) - 2)
    since_s += log.streams["fix"]["time_s"][0] % 1
    place_rad = truth["lat_rad"], truth["lon_rad"]
    path_m = pymap3d.geodetic2ned(*place_rad, 0, place_rad[0][0], place_rad[1][0], 0, deg=False)
    slopes_m_s = np.gradient(path_m[:2], truth["time_s"], axis=1)
    north_m_s, east_m_s = np.random.default_rng(0).normal(
        [np.interp(START_S + since_s, truth["time_s"], slope) for slope in slopes_m_s], 0.05
    )
    fields = {"speed_m_s": np.hypot(north_m_s, east_m_s), "age_s": age_s}
    fields["course_rad"] = np.arctan2(east_m_s, north_m_s)
    log.streams["course"] = samples(log.vehicle, "fix", since_s + age_s, "course", **fields)
    return log


def used(run):
    return run.verdicts[run.log.vehicle.sensor("fix").index, Quantity.GNSS_VELOCITY, Reason.USED]


@both_drives
@pytest.mark.parametrize("age_s", [0.0, 0.7], ids=["on time", "late"])
def test_it_finds_a_compass_error_that_a_minute_of_fixes_cannot(sensors, age_s):
    run = replay(with_courses(sensors, age_s=age_s), "fusion")
    without = replay(with_courses(sensors, {"fix.use_velocity": False}), "fusion")
    assert (used(without), used(run)) == (0, pytest.approx(45, abs=8))
    assert count(run, "fix", Reason.SUBMERGED) > 200
    assert abs(angle_error_deg(run, "heading", 100).mean()) < 0.7
    assert run.track["heading_sigma_rad"][-1] < without.track["heading_sigma_rad"][-1] / 2
    assert_honest(run)


def test_wild_and_impossible_velocities_are_refused():
    log = with_courses()
    course = log.streams["course"]
    course["speed_m_s"][[20, 21, 22, 23, 24, 30, 31]] = 4, 4, 4, 4, 4, -1, 999
    course["course_rad"][32] = np.inf
    run = replay(log, "fusion")
    assert (count(run, "fix", Reason.GATED), count(run, "fix", Reason.ABSURD)) == (5, 3)
    assert abs(angle_error_deg(run, "heading", 100).mean()) < 0.7


def test_a_receiver_that_holds_its_speed_at_zero_does_not_stop_a_slow_vehicle():
    log = dive([(200, 30, 0)], CLEAN_AHRS, speed_m_s=0.25)
    fields = {"speed_m_s": 0.0, "course_rad": 0.0, "age_s": 0.0}
    log.streams["course"] = samples(log.vehicle, "fix", np.arange(200.0), "course", **fields)
    run = replay(log, "fusion")
    assert count(run, "fix", Reason.GATED) == 0
    assert error_m(run).max() < 1


def test_it_waits_for_north():
    log = with_courses(CLEAN_IMU, legs=[(120, 30, 0)])
    log.streams["attitude"]["heading_rad"] = np.nan
    run = replay(log, "fusion")
    found_s = run.track["time_s"][np.argmax(run.track["heading_sigma_rad"] < 1)]
    waited = np.sum(log.streams["course"]["time_s"] < found_s - 0.5)  # they are 1 s apart
    assert 10 < waited == count(run, "fix", Reason.NO_NORTH)
    assert used(run) == len(log.streams["course"]) - waited
    assert abs(angle_error_deg(run, "heading")[-1]) < 1.5


def test_it_is_withheld_with_the_fixes():
    run = replay(with_courses(), "fusion", (10, 300))
    assert not during(run.log.streams["course"], 10.5).any()
    assert 0 < used(run) <= 10


@pytest.mark.parametrize("age_s", [0.0, 0.7], ids=["on time", "late"])
def test_it_comes_whole_through_a_folder_and_a_bag(tmp_path, age_s):
    log = with_courses(age_s=age_s)
    log.streams["course"]["sigma_m_s"] = 0.2
    table = pd.read_csv(write_mission(log, tmp_path / "log") / "fix.csv")
    shared = table.dropna(subset=["lat_deg", "speed_m_s", "course_deg", "speed_sigma_m_s"])
    assert (len(shared) > 30) == (age_s == 0)
    auv_nav("convert", tmp_path / "log", tmp_path / "bag")
    for path in ("log", "bag"):
        streams = read_log(tmp_path / path).streams
        assert len(streams["fix"]) == len(log.streams["fix"])
        for field in ("time_s", "speed_m_s", "course_rad", "sigma_m_s", "age_s"):
            assert_allclose(streams["course"][field], log.streams["course"][field], 0, 1e-6)
    summary = replayed(tmp_path / "log", tmp_path / "out")[1]
    assert summary["verdicts"]["fix"]["gnss_velocity"]["used"] > 30


def test_a_speed_without_a_course_column_is_named(tmp_path):
    file = write_mission(with_courses(), tmp_path / "log") / "fix.csv"
    pd.read_csv(file).dropna(subset="lat_deg").drop(columns="course_deg").to_csv(file, index=False)
    log = read_log(tmp_path / "log")
    said = "fix.csv: without a column course_deg, the receiver's velocity is not used"
    assert log.notes == [f"{said}. Its fixes still are"]
    assert "course" not in log.streams
