"""What a report says was learnt, and the lines that it gives for the vehicle file."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from support.stories import CLEAN_IMU, dive, during
from transforms3d.euler import euler2mat

from auv_nav.analysis.lessons import best_learnt, deviation_curve, lessons
from auv_nav.configuration import build_vehicle
from auv_nav.navigation import navigate_log
from auv_nav.report.learnt import settings_text

STAR = [(50, heading_deg, 0) for heading_deg in (0, 135, 270, 45, 180, 315, 90, 225, 0)]
AHRS = replace(CLEAN_IMU, mag_hz=0, ahrs_hz=10, fix_kind="rtk", dvl_hz=5)


def deviation_deg(reading_deg):
    return 4 * np.sin(np.radians(reading_deg)) + 2 * np.cos(np.radians(2 * reading_deg))


def taught(log):
    summary = navigate_log(log, "", "fusion").summary
    found = lessons(log.vehicle, summary)
    return summary, " ".join(lesson.text for lesson in found), yaml.safe_load(settings_text(found))


def pasted(log, sensors, stated, lines):
    return replace(log, vehicle=build_vehicle(sensors.vehicle_settings(), stated, lines))


def test_pasting_the_lines_leaves_nothing_more_to_learn():
    """Each setting is stated already, and wrongly, so the lines must build on it."""
    stated = {
        "dvl.mounting_deg": [0, 0, 45],
        "dvl.scale": 1.01,
        "dvl.scale_sigma": 0.03,
        "dvl.alignment_sigma_deg": 3,
        "dvl.position_sigma_m": 1,
        "dvl.position_m": [1.0, 0, 0.15],
        "attitude.heading_sigma_deg": 0.05,
        "attitude.deviation_sigma_deg": 4,
        "attitude.deviation_deg": [1, 0, -1, 0],
    }
    log = dive(STAR, AHRS, stated)
    attitude, dvl = log.streams["attitude"], log.streams["dvl"]
    true_deg = reading_deg = np.degrees(attitude["heading_rad"])
    for _ in range(5):
        reading_deg = true_deg - deviation_deg(reading_deg)
    attitude["heading_rad"] = np.radians(reading_deg)
    for track in ("ground_frd_m_s", "water_frd_m_s"):
        dvl[track] = 1.02 * dvl[track] @ euler2mat(0, 0, np.radians(47))
    dvl["time_s"] += 0.2
    summary, told, lines = taught(log)
    assert lines["dvl"]["scale"] == pytest.approx(1 / 1.02, abs=0.003)
    assert lines["dvl"]["mounting_deg"][2] == pytest.approx(47, abs=0.4)
    assert lines["dvl"]["position_m"][0] == pytest.approx(0.5, abs=0.1)
    assert -0.25 < lines["dvl"]["time_offset_s"] < -0.1, "a steady speed shows only part of it"
    for words in ("% (± ", "too high", "off in yaw", "further aft", "too late"):
        assert words in told
    curve = deviation_curve(log.vehicle.sensor("attitude"), best_learnt(summary)["attitude"])
    assert curve.correction_deg == pytest.approx(deviation_deg(curve.heading_deg), abs=0.6)

    dvl["time_s"] += lines["dvl"]["time_offset_s"]  # as reading the log would
    _, told, left = taught(pasted(log, AHRS, stated, lines))
    assert not left, told


def test_a_magnetometers_table_is_pasted_likewise():
    sensors, stated = replace(CLEAN_IMU, fix_kind="rtk"), {"mag.deviation_sigma_deg": 5}
    log = dive(STAR, sensors, stated)
    log.streams["mag"]["field_frd_T"][:, 1] += 2e-6
    _, _, lines = taught(log)
    assert np.ptp(lines["mag"]["deviation_deg"]) > 6
    log = pasted(log, sensors, stated, lines)
    curve = best_learnt(taught(log)[0])["mag"]["correction_deg"]
    assert np.ptp(curve["value"]) < 1.5


def test_nothing_is_offered_of_a_sensor_that_failed():
    log = dive(STAR[:5], AHRS, {"attitude.heading_sigma_deg": 5})
    attitude = log.streams["attitude"]
    attitude["heading_rad"] += np.radians(6)
    assert "attitude" in taught(log)[2]
    attitude["heading_rad"][during(attitude, 180)] += np.radians(25)
    _, told, lines = taught(log)
    assert "apart from its fault" in told and "attitude" not in (lines or {})
