"""Positions in local metres, sightings of a beacon, and the operator's word."""

from dataclasses import replace

import numpy as np
import pymap3d
import pytest
from support.aids import add_beacon, add_local, start_of, true_poses
from support.stories import (
    CLEAN_AHRS,
    CLEAN_IMU,
    OUT_AND_TURN,
    START_S,
    angle_error_deg,
    assert_honest,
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
from auv_nav.configuration import build_vehicle
from auv_nav.core.verdicts import Reason
from auv_nav.errors import InputError
from auv_nav.replay import replay
from auv_nav.sim.scenarios import Scenario

both_drives = pytest.mark.parametrize("sensors", [CLEAN_IMU, CLEAN_AHRS], ids=["imu", "ahrs"])
ORIGIN = {"origin.lat_deg": Scenario.lat_deg, "origin.lon_deg": Scenario.lon_deg}
TRANSPONDER = {"local.position_m": [-0.8, 0.2, -0.3], "local.north_deg": 35}
HEAD = {"beacon.position_m": [0.9, 0, -0.2], "beacon.mounting_deg": [180, 5, 40]}


def unfixed(sensors, settings):
    """Its DVL reads 2 % fast, so that dead reckoning alone ends metres out."""
    log = dive(OUT_AND_TURN, sensors, {"dvl.scale_sigma": 0.02, **settings})
    log.streams["dvl"]["ground_frd_m_s"] *= 1.02
    silence(log, "fix")
    return log


def map_error_m(run, offset_m=(0, 0), from_s=20):
    since_s, place_m, _ = true_poses(run.log, 1.0)
    own_m = [
        np.interp(START_S + since_s, run.track["time_s"], run.track[name])
        for name in ("north_m", "east_m")
    ]
    return np.hypot(*(np.transpose(own_m) - place_m[:, :2] - offset_m).T)[since_s > from_s]


@pytest.mark.parametrize("estimator", ["fusion", "ekf"])
def test_local_metres_about_the_origin_are_fixes(estimator):
    log = unfixed(CLEAN_AHRS, ORIGIN | TRANSPONDER)
    assert np.degrees(start_of(log)) == pytest.approx((Scenario.lat_deg, Scenario.lon_deg))
    add_local(log)
    assert error_m(replay(log, estimator), 20).max() < (1.5 if estimator == "fusion" else 3)


def test_withheld_local_positions_are_the_reference_and_do_not_hold_the_track():
    log = unfixed(CLEAN_AHRS, ORIGIN | {"local.sigma_m": 0.5})
    add_local(log)
    run = replay(replace(log, truth=log.truth[:0]), "fusion", (10, 240))
    assert run.track[-1]["fix_age_s"] > 220
    figures, true_m = score(run).figures, error_m(replace(run, log=log)).max()
    assert figures["reference"] == "withheld fixes"
    assert figures["max_m"] == pytest.approx(true_m, abs=1.5)
    assert true_m > 3
    assert not run.log.notes


def test_withheld_sightings_do_not_hold_the_track():
    log = unfixed(CLEAN_AHRS, ORIGIN | HEAD)
    add_beacon(log)
    assert replay(log, "fusion", (30, 240)).track[-1]["fix_age_s"] > 200


def test_a_frame_may_have_an_origin_of_its_own_far_away():
    datum_deg = Scenario.lat_deg - 0.003, Scenario.lon_deg + 0.02
    log = unfixed(CLEAN_AHRS, {"local.lat_deg": datum_deg[0], "local.lon_deg": datum_deg[1]})
    local, truth = add_local(log, sigma_m=0.05), log.truth
    place_deg = [
        np.interp(local["time_s"], truth["time_s"], truth[n]) for n in ("lat_rad", "lon_rad")
    ]
    north_m, east_m, _ = pymap3d.geodetic2ned(*np.degrees(place_deg), 0, *datum_deg, 0)
    local["north_m"], local["east_m"] = north_m, east_m
    assert error_m(replay(log, "fusion"), 20).max() < 0.15


def test_half_a_datum_is_refused():
    with pytest.raises(InputError, match="local needs both lat_deg and lon_deg"):
        build_vehicle({"local.lat_deg": 10})


@both_drives
def test_with_no_datum_the_track_is_in_the_maps_metres_and_refuses_wild_ones(sensors):
    log = unfixed(sensors, {"local.position_m": [-0.8, 0.2, -0.3], "compass.declination_deg": -7})
    add_local(log, offset_m=(500, -300))["north_m"][[100, 101, 150]] += 40
    run = replay(log, "fusion")
    assert np.isnan(run.track["lat_rad"]).all()
    assert count(run, "local", Reason.GATED) == 3
    errors_m = map_error_m(run, (500, -300))
    assert errors_m.max() < 1.5
    assert np.sqrt(np.mean(errors_m**2)) < 1.7 * sigma_m(run.track)[-1]


def test_a_map_that_moves_for_good_is_followed_in_the_end():
    log = unfixed(CLEAN_AHRS, {"local": {}, "compass.declination_deg": -7})
    local = add_local(log)
    local["east_m"][during(local, 60)] += 30
    run = replay(log, "fusion")
    assert count(run, "local", Reason.RESET) == 1
    assert map_error_m(run, (0, 30), 180).max() < 2


def test_local_metres_alone_give_a_track_and_north():
    log = unfixed(replace(CLEAN_IMU, mag_hz=0), {"local": {}})
    add_local(log, sigma_m=0.2)
    assert abs(angle_error_deg(replay(log, "fusion"), "heading")[-1]) < 2
    log = unfixed(CLEAN_AHRS, {"local": {}})
    silence(log, "dvl")
    add_local(log, sigma_m=0.2)
    assert map_error_m(replay(log, "fusion")).max() < 1.5


def test_a_frame_with_no_datum_is_refused_once_the_track_has_a_latitude():
    log = dive(OUT_AND_TURN, CLEAN_AHRS, {"local": {}})
    add_local(log, offset_m=(500, -300))
    run = replay(log, "fusion")
    assert count(run, "local", Reason.NO_DATUM) > 230
    assert error_m(run, 5).max() < 5


@both_drives
@pytest.mark.parametrize("lacks", [(), ("elevation_rad",)], ids=["whole", "no elevation"])
def test_a_moving_beacon_starts_the_track_and_holds_it(sensors, lacks):
    log = unfixed(sensors, ORIGIN | HEAD)
    seen = add_beacon(log)
    seen["range_m"][[50, 51]] += 30
    seen["bearing_rad"][80] += 1.0
    for field in lacks:
        seen[field] = np.nan
    run = replay(log, "fusion")
    assert count(run, "beacon", Reason.GATED) == 3
    assert error_m(run, 60).max() < 4
    assert_honest(run)


def test_bearings_alone_bring_back_a_doubtful_start():
    log = dive(OUT_AND_TURN, replace(CLEAN_AHRS, fix_sigma_m=8), HEAD | {"fix.sigma_m": 15})
    silence(log, "fix", 3)
    without = replay(log, "fusion")
    add_beacon(log, (100, 90, 30), (0, 0, 0))["range_m"] = np.nan
    run = replay(log, "fusion")
    assert error_m(run, 200).max() < error_m(without, 200).max() / 2
    assert_honest(run)


def test_sightings_that_keep_agreeing_win_back_a_lost_position():
    log = dive(OUT_AND_TURN, CLEAN_AHRS, HEAD)
    silence(log, "fix", 10)
    log.streams["fix"]["lat_rad"] += 80 / 6.4e6
    seen = add_beacon(log)
    log.streams["beacon"] = seen[during(seen, 20)]
    run = replay(log, "fusion")
    assert count(run, "beacon", Reason.RESET) == 1
    assert error_m(run, 120).max() < 5


@pytest.mark.parametrize(
    "sensors", [CLEAN_IMU, CLEAN_AHRS, replace(CLEAN_IMU, mag_hz=0)], ids=["mag", "ahrs", "gyro"]
)
def test_the_operator_sets_the_heading_for_good_and_odometry_does_not_turn(sensors):
    log = dive([(120, 30, 0)], sensors, waves_deg=0)
    silence(log, "fix", 2)
    word = {"heading_rad": np.radians(140), "heading_sigma_rad": np.radians(0.5)}
    log.streams["set_pose"] = samples(log.vehicle, "fix", 50.0, "set_pose", **word)
    run = replay(log, "fusion")
    assert np.abs(angle_error_deg(run, "heading", 51) - 110).max() < 1.5
    assert at(run, 52)["heading_sigma_rad"] < np.radians(1.5)
    assert np.ptp(run.track["odom_heading_rad"][during(run.track, 45)]) < np.radians(1.5)
    assert not [text for text in run.warnings if "drift" in text or "stepped" in text]


@pytest.mark.parametrize("fixed", [False, True])
def test_the_operator_sets_a_place_in_metres_only_on_a_map_with_no_latitude(fixed):
    log = dive([(60, 30, 0)], CLEAN_AHRS)
    silence(log, "fix", 10 * fixed)
    log.streams["set_pose"] = samples(log.vehicle, "fix", 50.0, "set_pose", north_m=-9, east_m=4)
    row = at(replay(log, "fusion"), 50.01)
    assert (np.hypot(row["north_m"] + 9, row["east_m"] - 4) < 0.3) != fixed
