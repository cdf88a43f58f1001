"""The error budget, held against making each change in simulation."""

import json
from dataclasses import replace

import numpy as np
import pytest
from budget import CHANGES, DIVES, budget_of, outcome
from support.stories import (
    CLEAN_AHRS,
    CLEAN_IMU,
    START_S,
    WELL_ALIGNED,
    dive,
    during,
    samples,
    silence,
)

from auv_nav.analysis.budget import error_budget
from auv_nav.configuration import build_vehicle
from auv_nav.numerics.kalman import radius_95_m
from auv_nav.replay import replay
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import SCENARIOS, Leg


def budget_for(log, estimator="fusion"):
    run = replay(log, estimator, budget=True)
    budget = json.loads(json.dumps(error_budget(run), allow_nan=False))
    claims_m = radius_95_m(run.track["covariance_ne_m2"])
    started = run.track["time_s"] >= run.track["time_s"][0] + 30
    assert budget["radius_95_m"] == pytest.approx(claims_m[started].max())
    shares = [part["share"] for part in budget["parts"]]
    assert shares == sorted(shares, reverse=True)
    assert sum(shares) == pytest.approx(1)
    return budget


@pytest.mark.parametrize("cause", DIVES)
def test_the_leading_change_helps_as_foretold_and_more_than_the_others(cause):
    budget, seeds = budget_of(DIVES[cause]), (1, 2, 3)
    time_s, parts = budget["time_s"], {part["cause"]: part for part in budget["parts"]}
    assert budget["parts"][0]["cause"] == budget["best"] == cause
    claims_m = {
        c: outcome(change(DIVES[cause]), time_s, [1]).claim_m for c, change in CHANGES.items()
    }
    assert min(claims_m, key=claims_m.get) == cause
    for name, claim_m in claims_m.items():
        foretold_m = parts.get(name, budget)["radius_95_m"]
        assert claim_m == pytest.approx(foretold_m, abs=0.1 * budget["radius_95_m"]), name
    before = outcome(DIVES[cause], time_s, seeds)
    assert outcome(CHANGES[cause](DIVES[cause]), time_s, seeds).error_m < 0.6 * before.error_m


@pytest.mark.parametrize(
    ("cause", "estimator"), [("heading", "ekf"), ("dvl_scale", "hpe"), ("current", "dr")]
)
def test_the_planar_estimators_have_one_too(cause, estimator):
    budget = budget_for(DIVES[cause].log(1), estimator)
    assert budget["best"] == budget["parts"][0]["cause"] == cause
    claim_m = outcome(CHANGES[cause](DIVES[cause]), budget["time_s"], [1], estimator).claim_m
    foretold_m = budget["parts"][0]["radius_95_m"]
    assert claim_m == pytest.approx(foretold_m, abs=0.1 * budget["radius_95_m"])


def test_a_current_still_counts_after_bottom_lock_has_come_back():
    sensors = replace(CLEAN_AHRS, ahrs_hz=2)
    settings = WELL_ALIGNED | {
        "water.current_walk_m_s_rt_h": 1.0,
        "attitude.deviation_sigma_deg": 0.1,
    }
    log = dive(sensors=sensors, settings=settings, no_bottom_lock=((60, 160),))
    leading = budget_for(log)["parts"][0]
    assert leading["cause"] == "current"
    assert "keeps bottom lock" in leading["change"]


def test_a_gap_with_no_velocity_is_not_blamed_on_the_current():
    log = dive(
        sensors=replace(CLEAN_AHRS, ahrs_hz=2, water_track=False), no_bottom_lock=((60, 120),)
    )
    parts = {part["cause"]: part for part in budget_for(log)["parts"]}
    assert parts["no_velocity"]["share"] > 0.8
    assert "current" not in parts


def test_a_vehicle_with_a_speed_log_is_not_told_to_keep_a_lock_that_it_never_had():
    log = dive(sensors=replace(CLEAN_AHRS, ahrs_hz=2, dvl_hz=0))
    log.streams["speed"] = samples(log.vehicle, "speed", np.arange(240.0), speed_m_s=1.5)
    parts = {part["cause"]: part for part in budget_for(log)["parts"]}
    assert "dvl_scale" not in parts
    assert parts["current"]["change"].startswith("Add a DVL")
    assert parts["speed"]["share"] > 0


def test_a_vehicle_with_no_compass_is_not_told_to_calibrate_one():
    log = dive(sensors=replace(CLEAN_IMU, mag_hz=0, fix_sigma_m=2))
    leading = budget_for(log)["parts"][0]
    assert leading["cause"] == "heading"
    assert leading["change"].startswith("Add a compass")


def test_a_compass_that_has_died_is_not_to_be_calibrated():
    log = dive(sensors=replace(CLEAN_AHRS, ahrs_hz=2))
    silence(log, "attitude", 100)
    leading = budget_for(log)["parts"][0]
    assert leading["cause"] == "heading"
    assert "stopped giving a heading" in leading["change"]


def test_the_doubt_about_a_compass_that_has_stepped_is_a_part_of_its_own():
    log = dive(sensors=replace(CLEAN_IMU, mag_hz=0, ahrs_hz=5))
    compass = log.streams["attitude"]
    compass["heading_rad"][during(compass, 80)] += np.radians(40)
    leading = budget_for(log)["parts"][0]
    assert leading["cause"] == "faults"
    assert "why attitude disagreed" in leading["change"]


def test_so_is_that_about_fixes_that_have_leapt():
    log = dive(((240, 30, 0),), replace(CLEAN_AHRS, ahrs_hz=2))
    log.streams["fix"]["lat_rad"][during(log.streams["fix"], 200)] += 2e-5
    leading = budget_for(log)["parts"][0]
    assert leading["cause"] == "faults"
    assert "why fix disagreed" in leading["change"]


@pytest.mark.parametrize(
    ("sensors", "better", "word"),
    [
        (replace(CLEAN_IMU, dvl_noise_m_s=0.3, dvl_hz=1), {"dvl_noise_m_s": 0.02}, "quieter"),
        (replace(CLEAN_AHRS, ahrs_hz=0.5, dvl_hz=0.5), {"ahrs_hz": 10, "dvl_hz": 10}, "more often"),
    ],
)
def test_noise_and_sparse_samples_are_the_rest(sensors, better, word):
    settings = WELL_ALIGNED | {"attitude.deviation_sigma_deg": 0.1, "fix.sigma_m": 0.1}
    before, after = (
        budget_for(dive(sensors=replace(sensors, water_track=False, **more), settings=settings))
        for more in ({}, better)
    )
    assert before["parts"][0]["cause"] == "other"
    assert word in before["parts"][0]["change"]
    foretold_m = before["parts"][0]["radius_95_m"]
    assert after["radius_95_m"] == pytest.approx(foretold_m, abs=0.2 * before["radius_95_m"])


def test_a_glider_is_carried_by_the_current():
    short = replace(SCENARIOS["snyder"], legs=(Leg(120, 40, 0), Leg(900, 40, 30)))
    short = replace(short, sensors=replace(short.sensors, imu_hz=0, mag_hz=0))
    log = simulate(short, 1)
    budget = budget_for(log, "gsm")
    assert budget["best"] == "current"
    assert "shorter dives" in budget["parts"][0]["change"]
    calm = build_vehicle(
        short.sensors.vehicle_settings(), {"water.current_sigma_m_s": 0, "glider.shear_m_s": 0}
    )
    claim_m = budget_for(replace(log, vehicle=calm), "gsm")["radius_95_m"]
    assert claim_m == pytest.approx(budget["parts"][0]["radius_95_m"], rel=0.25)


def test_it_changes_no_track_and_late_fixes_do_not_upset_it():
    log = dive(sensors=replace(CLEAN_AHRS, ahrs_hz=2, fix_sigma_m=2))
    on_time = budget_for(log)
    log.streams["fix"]["time_s"] += 3
    log.streams["fix"]["age_s"] = 3
    plain, run = replay(log, "fusion"), replay(log, "fusion", budget=True)
    np.testing.assert_allclose(run.track["north_m"], plain.track["north_m"], rtol=0, atol=1e-9)
    late = error_budget(run)
    assert late["time_s"] > START_S + 200
    assert late["parts"][0]["share"] == pytest.approx(on_time["parts"][0]["share"], abs=0.02)


def test_there_is_none_where_it_cannot_be_told():
    log = dive(((40, 0, 0),), CLEAN_AHRS, {"kinematic.speed_m_s": 1.5})
    assert error_budget(replay(log, "fusion")) is None
    silence(log, "dvl")
    assert error_budget(replay(log, "kinematic", budget=True)) is None
