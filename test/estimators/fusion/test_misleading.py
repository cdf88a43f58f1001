"""Sensors that go on giving plausible, wrong numbers: who gets the blame, live and smoothed."""

from dataclasses import replace

import numpy as np
import pytest
from support.stories import (
    CLEAN_AHRS,
    CLEAN_IMU,
    START_S,
    add_sensor,
    angle_error_deg,
    at,
    count,
    dive,
    during,
    error_m,
    samples,
)

from auv_nav.analysis.score import score
from auv_nav.core.verdicts import Reason
from auv_nav.earth.frames import turned
from auv_nav.numerics.kalman import radius_95_m
from auv_nav.replay import replay

RAD_PER_M = 1 / 6.35e6
MEMS = replace(CLEAN_IMU, gyro_bias_deg_h=50, gyro_walk_deg_rt_h=0.3, dvl_hz=4, water_track=False)
WITH_AHRS = replace(MEMS, mag_hz=0, ahrs_hz=10)
USBL = replace(MEMS, fix_kind="usbl", fix_hz=0.2, fix_sigma_m=2.0)
DIVE = ((60, 30, 0), (60, 120, 0), (130, 120, 8), (130, 200, 8), (70, 200, 0))


def fuse(log, **options):
    return replay(log, "fusion", **options)


def step_heading(log, rows):
    log.streams["attitude"]["heading_rad"][rows(log.streams["attitude"])] += 0.4


def step_field(log, rows):
    field_T, spoilt = log.streams["mag"]["field_frd_T"], rows(log.streams["mag"])
    field_T[spoilt, :2] = np.transpose(turned(0.4, *field_T[spoilt, :2].T))


def step_velocity(log, rows):
    log.streams["dvl"]["ground_frd_m_s"][rows(log.streams["dvl"])] += (0.4, 0.2, 0)


def step_depth(log, rows):
    log.streams["depth"]["depth_m"][rows(log.streams["depth"])] += 3.0


STEPS = {
    "attitude": ("attitude", WITH_AHRS, step_heading),
    "attitude with no gyro": ("attitude", CLEAN_AHRS, step_heading),
    "mag": ("mag", MEMS, step_field),
    "dvl": ("dvl", MEMS, step_velocity),
    "depth": ("depth", MEMS, step_depth),
}


@pytest.mark.parametrize("to_s", [np.inf, 230], ids=["for good", "and back"])
@pytest.mark.parametrize(("name", "sensors", "step"), STEPS.values(), ids=STEPS)
def test_a_step_that_the_others_deny_is_that_sensors_offset(name, sensors, step, to_s):
    log = dive(DIVE, sensors, waves_deg=1)
    step(log, lambda block: during(block, 180, to_s))
    run = fuse(log)
    assert (count(run, name, Reason.STEPPED), count(run, name, Reason.RESET)) == (1, 0)
    assert error_m(run).max() < 15  # it would be 100 m, or the fixes would be under water
    assert error_m(run)[-1] < 2
    assert at(run, 300)["depth_m"] == pytest.approx(8, abs=0.3)
    assert any(text.startswith(name) for text in run.faults) == (to_s == np.inf)


def test_after_a_step_the_claim_covers_its_having_been_real():
    sound, log = fuse(dive(DIVE, WITH_AHRS)), dive(DIVE, WITH_AHRS)
    step_heading(log, lambda block: during(block, 260))
    claims_m = [radius_95_m(at(r, 380)["covariance_ne_m2"][None])[0] for r in (sound, fuse(log))]
    assert claims_m[0] < 15 < 0.5 * 0.4 * 180 < claims_m[1]


def test_a_gyro_that_leaps_is_no_step_of_the_compass():
    log = dive(DIVE, WITH_AHRS)
    log.streams["imu"]["gyro_frd_rad_s"][during(log.streams["imu"], 180, 182), 2] += 0.2
    run = fuse(log)
    assert count(run, "attitude", Reason.STEPPED) == 0
    assert np.abs(angle_error_deg(run, "heading", 260)).max() < 3


def test_the_leaps_of_a_slow_compass_that_is_logged_fast_are_turns():
    log = dive([(10, 100 * (leg % 2), 0) for leg in range(12)], CLEAN_AHRS, turn_s=1.5)
    heading_rad = log.streams["attitude"]["heading_rad"]
    heading_rad[:] = heading_rad[np.arange(len(heading_rad)) // 10 * 10]
    assert count(fuse(log), "attitude", Reason.STEPPED) == 0


def test_a_bottom_that_moves_for_good_wins_in_the_end():
    log = dive([(60, 0, 0), (100, 0, 8), (300, 90, 8)], MEMS, waves_deg=1)
    dvl, truth = log.streams["dvl"], log.truth
    heading_rad = np.interp(dvl["time_s"], truth["time_s"], truth["heading_rad"])
    northward_m_s = np.transpose(turned(-heading_rad, 0.5, 0.0)) * during(dvl, 120)[:, None]
    dvl["ground_frd_m_s"][:, :2] += northward_m_s
    run = fuse(log)
    starboard_m_s = [at(run, since_s)["velocity_level_m_s"][1] for since_s in (250, 400)]
    assert starboard_m_s == pytest.approx([0, -0.5], abs=0.1)


@pytest.mark.parametrize("zero_m", [1.2, -1.0])
def test_a_gauges_zero_is_learnt_from_the_satellites(zero_m):
    log = dive(DIVE, MEMS)
    log.streams["depth"]["depth_m"] += zero_m
    run = fuse(log)
    assert run.learnt["depth"]["zero_m"]["value"] == pytest.approx(zero_m, abs=0.3)
    assert error_m(run, 20).max() < 5
    (fault,) = run.faults
    assert fault.startswith("depth's zero is off. The offset has been learnt")


def test_fixes_that_go_on_under_water_teach_no_zero():
    """Case 11."""
    legs = ((60, 30, 0), (200, 30, 2))
    log = dive(legs, replace(MEMS, fix_kind="usbl"))
    log.streams["fix"]["kind"] = 0
    run = fuse(log)
    assert "depth" not in run.learnt or "zero_m" not in run.learnt["depth"]
    assert count(run, "fix", Reason.SUBMERGED) > 150


def test_an_echo_of_a_minute_does_not_win_and_the_claim_covers_it():
    log = dive(DIVE, USBL)
    log.streams["fix"]["lat_rad"][during(log.streams["fix"], 200, 260)] += 50 * RAD_PER_M
    run = fuse(log)
    assert error_m(run, 100).max() < 6
    claims_m = [radius_95_m(at(run, s)["covariance_ne_m2"][None])[0] for s in (190, 240, 270)]
    assert max(claims_m[0], claims_m[2]) < 8 < 50 < claims_m[1]


def test_fixes_that_leap_for_good_win_once_they_have_lasted_as_long_as_the_others():
    """Case 20: it was the first minute that was wrong."""
    log = dive(DIVE, USBL)
    log.streams["fix"]["lat_rad"][during(log.streams["fix"], 0, 60)] += 50 * RAD_PER_M
    assert error_m(fuse(log), 130).max() < 8
    smoothed = fuse(log, smooth=True)
    assert error_m(smoothed).max() < 8
    assert count(smoothed, "fix", Reason.HINDSIGHT) == 12


@pytest.mark.parametrize("growth", [0.1, 0.0], ids=["a growing queue", "a step"])
def test_a_clock_that_slips_is_named_and_followed(growth):
    log = dive([*DIVE[:4], (130, 290, 8)], USBL)
    fix = log.streams["fix"]
    since_s = fix["time_s"] - START_S - 150
    fix["time_s"] += (since_s > 0) * (growth * since_s if growth else 15.0)
    run = fuse(log)
    assert error_m(run, 100).max() < 10
    assert count(run, "fix", Reason.SLIPPED) == 1
    assert "fix's clock has slipped" in run.faults[0]


def test_a_dvl_that_reads_high_is_no_slip_of_the_fixes_clock():
    log = dive(DIVE, replace(CLEAN_AHRS, fix_hz=1), {"fix.max_depth_m": 20})
    log.streams["dvl"]["ground_frd_m_s"][during(log.streams["dvl"], 80)] *= 1.1
    assert count(fuse(log), "fix", Reason.SLIPPED) == 0


def test_a_compass_that_is_turned_right_round_is_put_right_by_the_fixes():
    log = dive(DIVE, replace(WITH_AHRS, fix_sigma_m=1.0))
    log.streams["attitude"]["heading_rad"] += 2.6
    assert error_m(fuse(log), 60).max() < 15
    assert error_m(fuse(log, smooth=True)).max() < 4


def test_a_slow_fault_is_told_although_no_gate_sees_it():
    def drifts(rate_rad_s):
        log = dive([(60, 30, 0), (240, 30, 8)], WITH_AHRS)
        attitude = log.streams["attitude"]
        attitude["heading_rad"] += rate_rad_s * np.maximum(attitude["time_s"] - START_S - 200, 0)
        return [text for text in fuse(log).warnings if "faster than it can" in text]

    assert (len(drifts(0.0)), len(drifts(np.radians(0.1)))) == (0, 1)


def test_the_smoother_ties_a_dive_to_closing_fixes_that_the_live_filter_refused():
    """The surfacing is too short for them to win."""
    sensors = replace(CLEAN_AHRS, fix_kind="rtk", water_track=False)
    log = dive([(80, 30, 0), (500, 30, 8), (45, 30, 0)], sensors)
    log.streams["dvl"]["ground_frd_m_s"][during(log.streams["dvl"], 70)] *= 1.05
    live, smoothed = fuse(log), fuse(log, smooth=True)
    assert error_m(live)[-1] > 25
    assert error_m(smoothed).max() < 5
    assert score(smoothed).figures["inside_95_percent"] > 90
    assert any(text.startswith("dvl's scale is far beyond what was") for text in smoothed.faults)


@pytest.mark.parametrize("tracks", [("water",), ("ground", "water")], ids=" and ".join)
def test_a_step_of_the_water_track_drags_nothing_with_it(tracks):
    log = dive(DIVE, replace(MEMS, water_track=True), waves_deg=1)
    dvl = log.streams["dvl"]
    for track in tracks:
        dvl[f"{track}_frd_m_s"][during(dvl, 180)] += (-0.4, 0.3, -0.4)
    run = fuse(log)
    assert count(run, "dvl", Reason.STEPPED) >= 1
    assert count(run, "dvl", Reason.GATED) < 30
    assert error_m(run).max() < 8
    assert error_m(fuse(log, smooth=True)).max() < 4


@pytest.mark.parametrize(("field", "steps"), [("speed_m_s", 1), ("rpm", 0)])
def test_a_speed_log_may_step_but_a_propeller_only_leads_the_hull(field, steps):
    log = dive(DIVE, replace(MEMS, dvl_hz=0), {"speed.m_s_per_rpm": 1.0}, waves_deg=1)
    since_s = np.arange(1.0, 449.0)
    reading = 1.5 + 1.5 * (since_s > 180) + np.random.default_rng(1).normal(0, 0.02, len(since_s))
    add_sensor(log, "speed", samples(log.vehicle, "speed", since_s, **{field: reading}))
    run = fuse(log)
    assert count(run, "speed", Reason.STEPPED) == steps
    assert not steps or error_m(run, 0, 250).max() < 25  # it would be 105 m


IMU_FAULTS = {
    "force, down": ("accel_frd_m_s2", (0, 0, 0.5)),
    "force, level": ("accel_frd_m_s2", (0.3, -0.3, 0.1)),
    "rate": ("gyro_frd_rad_s", (0.005, -0.005, 0.015)),
}


@pytest.mark.parametrize("sensors", [MEMS, WITH_AHRS], ids=["mag", "attitude"])
@pytest.mark.parametrize(("field", "step"), IMU_FAULTS.values(), ids=IMU_FAULTS)
def test_a_step_of_the_imu_becomes_its_bias(sensors, field, step):
    log = dive(DIVE, sensors, waves_deg=1)
    log.streams["imu"][field][during(log.streams["imu"], 180, 300)] += step
    run = fuse(log)
    assert count(run, "dvl", Reason.RESET) <= 4
    assert max(error_m(run).max(), error_m(fuse(log, smooth=True)).max()) < 10


def test_an_imu_that_no_bias_mends_is_set_aside_and_named():
    log = dive(DIVE, WITH_AHRS, waves_deg=1)
    imu = log.streams["imu"]
    since_s = imu["time_s"] - START_S
    imu["accel_frd_m_s2"][:, 0] += (since_s > 180) * np.sin(since_s / 2)
    run = fuse(log)
    assert count(run, "imu", Reason.OVERRULED) > 0.6 * during(imu, 180).sum()
    assert any(concern.text.startswith("imu was set aside") for concern in run.concerns)
    assert error_m(run).max() < 10


def test_a_compass_that_drifts_is_doubted_live_and_overruled_with_hindsight():
    log = dive(DIVE, WITH_AHRS, waves_deg=1)
    attitude = log.streams["attitude"]
    attitude["heading_rad"] += np.radians(0.15) * np.maximum(attitude["time_s"] - START_S - 150, 0)
    live = fuse(log)
    claim_m = radius_95_m(at(live, 380)["covariance_ne_m2"][None])[0]
    assert 30 < error_m(live, 0, 380)[-1] < 1.5 * claim_m
    assert error_m(fuse(log, smooth=True)).max() < 15


def test_fixes_that_drift_inside_the_gate_are_told_and_the_claim_covers_them():
    def run_with(drift_m_s):
        log = dive(DIVE, replace(MEMS, fix_sigma_m=2.0), waves_deg=1)
        fix = log.streams["fix"]
        fix["lat_rad"] += drift_m_s * RAD_PER_M * np.clip(fix["time_s"] - START_S - 50, 0, 70)
        return fuse(log)

    runs = run_with(0.0), run_with(0.5)
    told = [any("drifted apart" in concern.text for concern in run.concerns) for run in runs]
    claims_m = [radius_95_m(at(run, 150)["covariance_ne_m2"][None])[0] for run in runs]
    assert told == [False, True]
    assert claims_m[1] > 2 * claims_m[0]


def test_the_smoother_keeps_a_slip_that_the_live_filter_was_slow_to_find():
    log = dive(DIVE, USBL)
    fix = log.streams["fix"]
    late = np.flatnonzero(during(fix, 190))
    for field in ("lat_rad", "lon_rad"):
        fix[field][late] = fix[field][late - 4]
    assert count(fuse(log), "fix", Reason.SLIPPED) == 1
    assert error_m(fuse(log, smooth=True)).max() < 6
