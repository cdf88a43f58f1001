"""What `fusion` learns that no user knows: delays, liveliness, noise, and errors beyond a prior."""

from dataclasses import replace

import numpy as np
import pytest
from support.stories import CLEAN_AHRS, CLEAN_IMU, assert_learnt, count, dive, error_m

from auv_nav.analysis.score import score
from auv_nav.core.verdicts import Reason
from auv_nav.logs.checkpoint_file import read_checkpoint, write_checkpoint
from auv_nav.replay import replay
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import SCENARIOS

ZIGZAG = [(15, 140 * (leg % 2) + 25 * leg, 0) for leg in range(20)]
BOX = [(60, heading_deg, 0) for heading_deg in (0, 90, 180, 270, 0, 270, 180, 90)]
RTK = replace(CLEAN_IMU, imu_hz=50, fix_kind="rtk", dvl_hz=5)


def late(log, stream, delay_s):
    log.streams[stream]["time_s"] += delay_s
    return log


@pytest.mark.parametrize(
    ("stream", "sensors"),
    [
        ("dvl", RTK),
        ("mag", RTK),
        ("attitude", replace(RTK, mag_hz=0, ahrs_hz=5)),
        ("attitude", replace(CLEAN_AHRS, fix_kind="rtk")),
        ("fix", RTK),
    ],
    ids=["dvl", "mag", "attitude", "attitude with no gyro", "fix"],
)
def test_each_sensors_delay_is_learnt(stream, sensors):
    run = replay(late(dive(ZIGZAG, sensors, turn_s=2), stream, 0.3), "fusion")
    assert run.learnt[stream]["delay_s"]["value"] == pytest.approx(0.3, abs=0.1)
    assert count(run, stream, Reason.RESET) == 0


def test_a_second_tracks_noise_teaches_no_delay():
    run = replay(dive(BOX, replace(CLEAN_AHRS, fix_kind="rtk")), "fusion")
    assert_learnt(run, "dvl", "delay_s", 0, within=0.05)


def test_a_deviation_far_beyond_its_prior_is_learnt():
    log = dive(BOX, replace(CLEAN_AHRS, fix_kind="rtk"))
    heading_rad = log.streams["attitude"]["heading_rad"]
    true_rad = heading_rad.copy()
    for _ in range(8):  # the deviation is of the reading
        heading_rad[:] = true_rad - np.radians(15) * np.sin(heading_rad)
    run = replay(log, "fusion")
    assert run.learnt["attitude"]["harmonics_deg"]["value"] == pytest.approx((15, 0, 0, 0), abs=1)
    assert any(text.startswith("attitude's deviation is far beyond") for text in run.warnings)


def test_a_receiver_that_is_better_than_its_kind_is_believed_more_unless_its_sigma_is_stated():
    def sigma_m(settings):
        sensors = replace(CLEAN_IMU, fix_kind="gps", fix_sigma_m=0.6)
        track = replay(dive(BOX[:4], sensors, settings), "fusion").track
        return np.sqrt(track["covariance_ne_m2"][-1, 0, 0])

    assert 0.3 < sigma_m({}) < 1 < 2 < sigma_m({"fix.sigma_m": 5})


def test_a_lively_vehicle_is_found_to_be_so_and_the_next_dive_knows(tmp_path):
    def walk_deg_s_rt_s(run):
        return run.learnt["motion"]["turn_walk_deg_s_rt_s"]["value"]

    darting = [(3, 150 * (leg % 2), 0) for leg in range(40)]
    lively = replay(dive(darting, replace(CLEAN_AHRS, ahrs_hz=20), turn_s=0.4), "fusion")
    assert walk_deg_s_rt_s(lively) > 3 * walk_deg_s_rt_s(
        replay(dive(BOX[:2], CLEAN_AHRS), "fusion")
    )
    write_checkpoint(lively.saved, tmp_path / "learnt.json")
    saved = read_checkpoint(tmp_path / "learnt.json")
    assert saved.findings == lively.saved.findings
    informed = replay(dive([(5, 0, 0)], CLEAN_AHRS), "fusion", start_from=saved)
    assert walk_deg_s_rt_s(informed) > 0.8 * walk_deg_s_rt_s(lively)


def test_a_current_that_holds_still_is_found_steadier_than_one_that_eddies():
    def walk_m_s_rt_h(eddies_m_s):
        legs = [(100, 130 * leg, 0) for leg in range(12)]
        sensors = replace(CLEAN_AHRS, ahrs_hz=2, fix_kind="rtk")
        log = dive(legs, sensors, no_bottom_lock=((0, 1200),), eddies_m_s=eddies_m_s)
        return replay(log, "fusion").learnt["water"]["current_walk_m_s_rt_h"]["value"]

    assert walk_m_s_rt_h(0.15) > 3 * walk_m_s_rt_h(0.0)


def test_with_no_gyro_ekf_takes_no_turn_for_a_measure_of_the_deviation():
    legs = [(20, 0, 0), *((40, 130 * leg, 5) for leg in range(30))]
    sensors = replace(CLEAN_AHRS, ahrs_hz=1, ahrs_noise_deg=0.5)
    log = dive(legs, sensors, {"attitude.deviation_sigma_deg": 3}, turn_s=1)
    log.streams["fix"] = log.streams["fix"][:1]
    assert np.degrees(np.abs(replay(log, "ekf").track["compass_bias_rad"]).max()) < 0.1


@pytest.mark.parametrize("name", ["skiff", "eddies", "rov"])
def test_it_beats_dead_reckoning_where_errors_follow_other_laws(name):
    logs = [simulate(SCENARIOS[name], seed) for seed in range(1, 6)]
    ours, plain = ([replay(log, estimator) for log in logs] for estimator in ("fusion", "dr"))
    ratios = [error_m(a).max() / error_m(b).max() for a, b in zip(ours, plain, strict=True)]
    assert np.median(ratios) < 0.75
    assert np.median([score(run).figures["mean_squared_sigmas"] for run in ours]) < 4
