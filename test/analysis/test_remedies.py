"""A mistake is planted in a log's files, and is gone once its message has been followed."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from support.stories import dive, write_mission

from auv_nav.analysis.mistakes import find_mistakes
from auv_nav.logs.detect import read_log
from auv_nav.sim.scenarios import Sensors

LEGS = [(90, 30, 0), (60, 140, 0), (60, 250, 0), (60, 200, 8), (60, 100, 3)]
V, ANGLES = ["vx_m_s", "vy_m_s", "vz_m_s"], ["roll_deg", "pitch_deg", "heading_deg"]
GYRO, ACCEL, FIELD = (
    [form.format(axis) for axis in "xyz"]
    for form in ("gyro_{}_rad_s", "accel_{}_m_s2", "mag_{}_uT")
)
PLACE = ["lat_deg", "lon_deg"]
MAPS = {
    "imu": {"gyro": (GYRO, "rad_s"), "accel": (ACCEL, "m_s2")},
    "mag": {"field": (FIELD, "uT")},
    "attitude": {name[:-4]: (name, "deg") for name in ANGLES},
    "dvl": {"velocity": (V, "m_s")},
    "depth": {"depth": ("depth_m", "m")},
    "fix": {name[:-4]: (name, "deg") for name in PLACE},
}


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    log = dive(LEGS, Sensors(imu_hz=5, mag_hz=2, ahrs_hz=2, dvl_hz=2))
    return write_mission(log, tmp_path_factory.mktemp("good") / "log")


def in_earths_axes(values, folder):
    time_s, attitude = pd.read_csv(folder / "dvl.csv").time_s, pd.read_csv(folder / "attitude.csv")
    heading_rad = np.interp(time_s, attitude.time_s, np.unwrap(np.radians(attitude.heading_deg)))
    level = (values[:, 0] + 1j * values[:, 1]) * np.exp(1j * heading_rad)
    return np.c_[level.real, level.imag, values[:, 2]]


def times(factors):
    return lambda values, _: values * factors


# The sensor, its columns, what is done to them, and the other sensors that the log has.
MISTAKES = {
    "gyro in degrees": ("imu", GYRO, times(57.29578), ""),
    "gyro in counts": ("imu", GYRO, times(0.3), "attitude"),
    "imu in g": ("imu", ACCEL, times(1 / 9.80665), ""),
    "imu with z up": ("imu", GYRO + ACCEL, times([1, -1, -1] * 2), "attitude"),
    "mag in gauss": ("mag", FIELD, times(0.01), "imu"),
    "mag with z up": ("mag", FIELD, times([1, -1, -1]), "imu dvl fix"),
    "angles in radians": ("attitude", ANGLES, times(1 / 57.29578), "dvl fix"),
    "angles times 57": ("attitude", ANGLES, times(57.29578), ""),
    "enu yaw, by the gyro": ("attitude", ANGLES[2:], lambda v, _: 90 - v, "imu"),
    "enu yaw, by the fixes": ("attitude", ANGLES[2:], lambda v, _: 90 - v, "dvl fix"),
    "pitch reversed": ("attitude", ANGLES[1:2], times(-1), "imu"),
    "compass late": ("attitude", ["time_s"], lambda v, _: v + 3600, "dvl fix"),
    "dvl in cm/s": ("dvl", V, times(100), "attitude fix"),
    "dvl in knots": ("dvl", V, times(1.94384), "attitude fix"),
    "dvl reversed": ("dvl", V, times([-1, -1, 1]), "attitude fix"),
    "dvl sideways": ("dvl", V, lambda v, _: v[:, [1, 0, 2]] * [1, -1, 1], "attitude"),
    "dvl in the earth's axes": ("dvl", V, in_earths_axes, "attitude fix"),
    "height for depth": ("depth", ["depth_m"], times(-1), ""),
    "fix swapped": ("fix", PLACE, lambda v, _: v[:, ::-1], "attitude dvl"),
    "fix in radians": ("fix", PLACE, times(1 / 57.29578), "attitude dvl"),
    "fix frozen": ("fix", PLACE, lambda v, _: v[np.arange(len(v)).clip(max=50)], "attitude dvl"),
}


def rewrite(file, columns, change):
    frame = pd.read_csv(file)
    frame[columns] = change(frame[columns].to_numpy())
    frame.to_csv(file, index=False)


def follow(advice, folder, vehicle):
    """Does what its first remedy says."""
    advice = advice.split(". Or else")[0]
    if line := re.search(r"(?:[Ss]et|add) `([^`]+)` (?:in|to) the vehicle file", advice):
        vehicle |= yaml.safe_load(line[1])
    elif found := re.search(r"(?:[Ss]et `(.+)`|swap the columns .+) in (table.+) of the", advice):
        for key in re.split(", | and ", found[2]):
            entry = vehicle
            for part in key.split("."):
                entry = entry[part]
            swapped = {} if found[1] else {"lat": entry["lon"], "lon": entry["lat"]}
            entry |= swapped or yaml.safe_load(f"{{{found[1]}}}")
    elif found := re.search(r"multiply (.+) by (\S+)(?: and add (\S+))? in (\S+)$", advice):
        columns, factor, plus = re.split(", | and ", found[1]), float(found[2]), found[3] or 0
        rewrite(folder / found[4], columns, lambda values: values * factor + float(plus))
    elif found := re.search(r"swap the titles lat_deg and lon_deg in (\S+)$", advice):
        rewrite(folder / found[1], PLACE, lambda values: values[:, ::-1])
    else:
        file = folder / re.search(r"Delete the repeated rows in (\S+)$", advice)[1]
        pd.read_csv(file).drop_duplicates(PLACE).to_csv(file, index=False)


@pytest.mark.parametrize("mapped", [False, True], ids=["in a mission folder", "in a column map"])
@pytest.mark.parametrize("name", MISTAKES)
def test_following_the_advice_mends_the_mistake(good, tmp_path, name, mapped):
    sensor, columns, change, others = MISTAKES[name]
    for each in (sensor, *others.split()):
        shutil.copy(good / f"{each}.csv", tmp_path)
    rewrite(tmp_path / f"{sensor}.csv", columns, lambda values: change(values, good))
    feed = {key: {"column": column, "unit": unit} for key, (column, unit) in MAPS[sensor].items()}
    vehicle = {"table": {"file": f"{sensor}.csv", sensor: feed}} if mapped else {}
    advice = find_mistakes(read_log(tmp_path, settings=vehicle))[0]
    follow(advice, tmp_path, vehicle)
    assert find_mistakes(read_log(tmp_path, settings=vehicle)) == [], advice


def test_a_setting_is_advised_whole_where_one_is_stated(good):
    stated = {"dvl.mounting_deg": [0, 0, 100], "depth.time_offset_s": 500}
    for advice in find_mistakes(read_log(good, settings=stated)):
        follow(advice, good, stated)
    assert stated["depth.time_offset_s"] == pytest.approx(0, abs=1)
    assert stated["dvl.mounting_deg"] == pytest.approx([0, 0, 0], abs=5)
