"""The simulator against python-ins, and the papers' missions."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyins import sim
from support.stories import count, dive

from auv_nav.analysis.score import score
from auv_nav.core.verdicts import Reason
from auv_nav.logs.detect import read_log
from auv_nav.replay import replay
from auv_nav.sim.flight import fly
from auv_nav.sim.instruments import simulate
from auv_nav.sim.mission import write_mission
from auv_nav.sim.scenarios import SCENARIOS, Leg


def test_perfect_instruments_feel_what_python_ins_says_they_should():
    scenario = replace(SCENARIOS["demo"], legs=(Leg(40, 20, 0), Leg(60, 140, 9)))
    flight = fly(scenario, np.random.default_rng(0))
    start = scenario.lat_deg, scenario.lon_deg, 0.0
    track, imu = sim.generate_imu(
        flight.since_s, start, np.degrees(flight.angles_rad), flight.velocity_ned_m_s
    )
    gyro_rad_s = flight.rate_frd_rad_s + flight.earth_rate_frd_rad_s
    assert_allclose(gyro_rad_s[5:-5], imu.to_numpy()[5:-5, :3], atol=1e-5)
    assert_allclose(flight.force_frd_m_s2[5:-5], imu.to_numpy()[5:-5, 3:], atol=2e-4)
    assert_allclose(np.degrees(flight.lat_rad), track.lat, rtol=0, atol=1e-8)
    assert_allclose(np.degrees(flight.lon_rad), track.lon, rtol=0, atol=1e-8)


def test_a_seed_fixes_the_errors():
    first, again, other = (dive([(5, 0, 0)], seed=seed).streams["imu"] for seed in (1, 1, 2))
    assert first.tobytes() == again.tobytes() != other.tobytes()


@pytest.mark.parametrize(
    ("name", "estimator", "without_fix_m"),
    [("grenon", "ekf", 7500), ("an-transect", "hpe", 3300), ("an-survey", "hpe", 3600)],
)
def test_the_papers_missions_have_their_length_and_navigate(name, estimator, without_fix_m):
    figures = score(replay(simulate(SCENARIOS[name], 1), estimator)).figures
    assert figures["distance_without_fix_m"] == pytest.approx(without_fix_m, rel=0.05)
    assert figures["percent_of_distance"] < 3  # the worst that either paper reports


@pytest.mark.parametrize(
    ("name", "stream"), [("camera", "odometry"), ("escort", "beacon"), ("tank", "local")]
)
def test_the_aided_scenarios_are_held_by_their_aid(name, stream, tmp_path):
    write_mission(name, 2, tmp_path / name)
    log = read_log(tmp_path / name)
    run = replay(log, "fusion")
    figures = score(run).figures
    assert figures["max_m"] < 0.01 * log.truth["distance_m"][-1]
    assert figures["mean_squared_sigmas"] < 6
    assert count(run, stream, Reason.USED) > 200
    assert (count(run, stream, Reason.RESTARTED) > 0) == (stream == "odometry")
