"""A DVL whose own speed of sound nothing states, beside a CTD."""

from dataclasses import replace

import numpy as np
import pytest
from support.stories import CLEAN_AHRS, WELL_ALIGNED, assert_honest, dive, error_m, silence

from auv_nav.configuration import build_vehicle
from auv_nav.replay import replay

LEGS = ((30, 30, 0), (300, 30, 8))


def set_to_1475(legs=LEGS, settings=None):
    """The simulated DVL assumes 1500 m/s, so one set to 1475 m/s reads that much less."""
    sensors = replace(CLEAN_AHRS, ahrs_hz=2, fix_sigma_m=0.3, water_track=False)
    log, stated = dive(legs, sensors), sensors.vehicle_settings()
    del stated["dvl"]["assumed_sound_speed_m_s"]
    log.streams["dvl"]["ground_frd_m_s"] *= 1475 / 1500
    return replace(log, vehicle=build_vehicle(stated, WELL_ALIGNED, settings or {}))


@pytest.mark.parametrize("estimator", ["fusion", "ekf"])
def test_the_claim_allows_for_it_and_a_warning_says_so(estimator):
    log = set_to_1475()
    silence(log, "fix", 1)
    run = replay(log, estimator)
    assert error_m(run)[-1] > 0.014 * 470
    assert_honest(run)
    assert any("dvl.assumed_sound_speed_m_s" in text for text in run.warnings)


@pytest.mark.parametrize("by", ["the vehicle file", "the DVL"])
def test_one_that_is_stated_leaves_no_such_doubt(by):
    log = set_to_1475(settings={"dvl.assumed_sound_speed_m_s": 1475} if "file" in by else None)
    log.streams["dvl"]["sound_speed_m_s"] = np.nan if "file" in by else 1475
    silence(log, "fix", 1)
    run = replay(log, "fusion")
    assert run.learnt["dvl"]["scale"]["sigma"] < 0.004
    assert not any("speed of sound" in text for text in run.warnings)


def test_the_scale_is_learnt_anew_when_the_ctd_comes_late():
    log = set_to_1475(((400, 30, 0),))
    silence(log, "ctd", 0, 150)
    run = replay(log, "fusion")
    scale = run.learnt["dvl"]["scale"]
    assert scale["value"] == pytest.approx(1475 / 1500 - 1, abs=min(0.008, 3 * scale["sigma"]))
    assert not run.faults
