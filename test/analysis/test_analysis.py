"""Whiteness, observability, and what deviation can cost."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from support.commands import auv_nav, replayed
from support.stories import CLEAN_AHRS, CLEAN_IMU, apart_ne_m, dive, write_mission

from auv_nav.analysis.deviation import exposure
from auv_nav.core.samples import VERDICT, blank
from auv_nav.core.whiteness import LAGS, Whiteness
from auv_nav.replay import replay


def test_whiteness_against_numpy_however_the_verdicts_are_cut():
    noise = np.random.default_rng(1).normal(size=(3000, 2))
    noise[:, 1] = lfilter([1], [1, -0.3], noise[:, 1])
    whiteness = Whiteness()
    for part in np.split(blank(VERDICT, 3000, innovation=2 * noise, variance=4), [3, 5, 900]):
        whiteness.add(part)
    white, coloured = whiteness.results().values()
    full = np.correlate(noise[:, 1], noise[:, 1], "full")[2999:]
    assert_allclose(coloured.by_lag, full[1 : LAGS + 1] / full[0])
    assert white.limit == pytest.approx(0.0358, abs=1e-4)
    assert (white.is_white, coloured.is_white) == (True, False)


def test_one_lag_far_outside_is_not_white():
    """As where each sample is the difference of two noisy ones."""
    noise = np.diff(np.random.default_rng(2).normal(size=(3001, 2)), axis=0)
    whiteness = Whiteness()
    whiteness.add(blank(VERDICT, 3000, innovation=noise, variance=2))
    found = next(iter(whiteness.results().values()))
    assert found.lags_outside <= 3 and not found.is_white


def test_a_tuned_filter_is_white_and_a_wandering_sensor_is_not(tmp_path):
    log = dive([(200, 0, 5)], replace(CLEAN_IMU, imu_hz=50, accel_noise_m_s2=0.02))
    log.streams["depth"]["depth_m"] += 0.1 * np.sin(log.streams["depth"]["time_s"])
    mission = write_mission(log, tmp_path / "log")
    said = auv_nav("analyse", "whiteness", mission)
    assert re.search(r"dvl ground_velocity 1 +white", said)
    assert re.search(r"depth depth 1 +not white", said)
    found = replayed(mission, tmp_path / "out", "--no-smooth")[1]["whiteness"]
    assert [row["white"] for row in found if row["sensor"] == "depth"] == [False]


def test_observability_names_what_a_straight_run_leaves_out(tmp_path):
    log = dive([(120, 0, 8)], CLEAN_IMU, waves_deg=0.0, sway_deg=(15, 15, 40))
    said = auv_nav("analyse", "observability", write_mission(log, tmp_path / "log"))
    assert "rank 9" in said
    log = dive([(120, 0, 8)], CLEAN_IMU, waves_deg=0.0, sway_deg=(15, 0, 0))
    said = auv_nav("analyse", "observability", write_mission(log, tmp_path / "rolling"))
    assert "rank 7" in said
    assert "does not determine: y scale, z scale" in said


def test_the_cost_of_deviation_is_that_of_a_compass_bent_that_way(tmp_path):
    log = dive([(200, 7.3, 8), (200, 187.3, 8)], CLEAN_AHRS, {"compass.declination_deg": -7.3})
    log.streams["fix"] = dive([(2, 0, 0)], CLEAN_AHRS).streams["fix"][:1]
    log.streams["fix"]["kind"] = 3
    sound = replay(log, "dr").track
    constant_m, worst_m = exposure(sound).errors_m(np.radians(2))
    assert "2 deg" in auv_nav("analyse", "deviation", write_mission(log, tmp_path / "log"))
    ahrs = log.streams["attitude"]
    sound_rad = ahrs["heading_rad"].copy()
    for bend, expected_m in ((1.0, constant_m), (np.sign(np.cos(sound_rad - 0.25)), worst_m)):
        ahrs["heading_rad"] = sound_rad + np.radians(2) * bend
        assert np.hypot(*apart_ne_m(replay(log, "dr").track, sound).T).max() == pytest.approx(
            expected_m, rel=0.08
        )
