"""Each mistake that `inspect` names is planted in a good log; good logs raise no alarm."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from support.commands import auv_nav, replayed
from support.shared import shared
from support.stories import START_S, dive, silence, write_mission

from auv_nav.analysis.mistakes import find_mistakes
from auv_nav.logs.clocks import set_clocks
from auv_nav.logs.detect import read_log
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import SCENARIOS, Sensors

LEGS = [(150, 30, 0), (100, 140, 0), (100, 250, 0), (100, 200, 10), (100, 100, 4), (60, 20, 0)]


@pytest.fixture(scope="module")
def good():
    return dive(LEGS, Sensors(imu_hz=20, mag_hz=5, ahrs_hz=5))


@pytest.fixture(scope="module")
def st_pere():
    return read_log(shared("data/missions/stpere"))


def change(stream, *fields, by):
    def plant(log):
        for field in fields:
            log.streams[stream][field] = by(log.streams[stream][field])

    return plant


def swap(log):
    fix = log.streams["fix"]
    fix["lat_rad"], fix["lon_rad"] = fix["lon_rad"].copy(), fix["lat_rad"].copy()


def late(stream, late_s):
    """With its ends where they were, so that only the motion shows it."""

    def plant(log):
        block = log.streams[stream]
        end_s = block["time_s"][-1]
        block["time_s"] += late_s
        log.streams[stream] = block[block["time_s"] <= end_s]

    return plant


def freeze(log):
    log.streams["fix"][["lat_rad", "lon_rad"]][50:] = log.streams["fix"][["lat_rad", "lon_rad"]][50]


IMU = ("imu", "gyro_frd_rad_s", "accel_frd_m_s2")
ANGLES = ("attitude", "roll_rad", "pitch_rad", "heading_rad")
DVL, PLACE = ("dvl", "ground_frd_m_s"), ("fix", "lat_rad", "lon_rad")
ENU_YAW = change("attitude", "heading_rad", by=lambda heading: np.pi / 2 - heading)
REVERSED = change(*DVL, by=lambda v: v * (-1, -1, 1))
TURNED = change(*DVL, by=lambda v: v @ [[0.7071, 0.7071, 0], [-0.7071, 0.7071, 0], [0, 0, 1]])
# What is planted, the sensors that the log lacks, and what must be said.
IN_ANY_LOG = {
    "imu in flu": (change(*IMU, by=lambda v: v * (1, -1, -1)), "", "+z where it should be -z"),
    "imu on its side": (change(*IMU, by=lambda v: v[:, [1, 2, 0]]), "", "-y where it should be -z"),
    "imu in g": (change("imu", "accel_frd_m_s2", by=lambda a: a / 9.8), "", "to be in g"),
    "gyro in degrees": (change("imu", "gyro_frd_rad_s", by=np.degrees), "", "degrees"),
    "enu yaw, by the gyro": (ENU_YAW, "fix", "opposite way to imu"),
    "enu yaw, by the fixes": (ENU_YAW, "imu mag", "ENU yaw"),
    "degrees as radians": (change(*ANGLES, by=np.degrees), "imu mag", "degrees, read as radians"),
    "radians as degrees": (change(*ANGLES, by=np.radians), "imu mag", "radians, read as degrees"),
    "swapped": (swap, "imu mag", "latitude and longitude swapped"),
    "fix in radians": (change(*PLACE, by=np.radians), "mag", "fix gives radians"),
    "fix in minutes": (change(*PLACE, by=lambda a: 100 * a), "", "ddmm.mmmm"),
    "dvl reversed": (REVERSED, "", "dvl is reversed"),
    "dvl turned": (TURNED, "", "dvl is turned by -"),
    "dvl in cm/s": (change(*DVL, by=lambda v: 100 * v), "", "cm/s"),
    "dvl in knots": (change(*DVL, by=lambda v: 1.944 * v), "", "dvl's unit is wrong"),
    "compass late": (late("attitude", 3), "mag", "attitude: its clock looks offset by +3."),
    "fix an hour early": (change("fix", "time_s", by=lambda t: t - 3600), "", "offset by -3599"),
}
IN_A_DIVE = {
    "pitch reversed": (
        change("attitude", "pitch_rad", by=np.negative),
        "",
        "pitch is the opposite",
    ),
    "height for depth": (change("depth", "depth_m", by=np.negative), "", "a height, not a depth"),
    "mag in gauss": (change("mag", "field_frd_T", by=lambda f: f / 100), "", "to be in gauss"),
    "swapped, by the dip": (swap, "dvl", "look swapped"),
    "dvl turned, with no fix": (
        TURNED,
        "fix",
        "DVL looks turned: set `dvl.mounting_deg: [0, 0, -45]`",
    ),
    "fix on gps time": (late("fix", 18), "", "fix: its clock looks offset by +1"),
    "depth late": (late("depth", 5), "", "depth: its clock looks offset by +5"),
    "frozen fix": (freeze, "", "looks frozen"),
}


def said_of(log, plant, lacking, _):
    log = replace(log, streams=copy.deepcopy(log.streams))
    for name in set(lacking.split()) & set(log.streams):
        silence(log, name)
    assert find_mistakes(log) == []
    plant(log)
    return "\n".join(find_mistakes(log))


@pytest.mark.parametrize("name", IN_ANY_LOG | IN_A_DIVE)
def test_a_mistake_planted_in_a_simulated_dive_is_named(good, name):
    case = (IN_ANY_LOG | IN_A_DIVE)[name]
    assert case[2] in said_of(good, *case)


@pytest.mark.parametrize("name", IN_ANY_LOG)
def test_a_mistake_planted_in_a_real_log_is_named(st_pere, name):
    assert IN_ANY_LOG[name][2] in said_of(st_pere, *IN_ANY_LOG[name])


@pytest.mark.parametrize(
    "name",
    [
        "missions/snapir1",
        "missions/snapir2",
        "missions/snapir3",
        "missions/snapir4",
        "gliders/sg249",
    ],
)
def test_real_logs_raise_no_alarm(name):
    assert find_mistakes(read_log(shared(f"data/{name}"))) == []


@pytest.mark.parametrize("scenario", ["demo", "an-transect", "swing", "weave", "snyder"])
def test_scenarios_raise_no_alarm(scenario):
    assert find_mistakes(simulate(SCENARIOS[scenario], 3)) == []


@pytest.mark.parametrize("order", [(1, 2, 0), (2, 0, 1)])
@pytest.mark.parametrize("signs", [(1, 1, 1), (1, -1, -1), (-1, -1, 1)])
def test_the_mounting_that_is_advised_puts_gravity_right(good, order, signs):
    log = replace(good, streams={"imu": good.streams["imu"].copy()})
    change(*IMU, by=lambda v: (v * signs)[:, order])(log)
    mounting_deg = tuple(map(float, find_mistakes(log)[0].split("[")[1].split("]")[0].split(",")))
    assert (
        find_mistakes(replace(log, vehicle=log.vehicle.changed("imu", mounting_deg=mounting_deg)))
        == []
    )


def test_the_time_offset_that_is_advised_mends_the_clock(good):
    log = replace(good, streams=copy.deepcopy(good.streams))
    late("attitude", 4)(log)
    offset_s = float(find_mistakes(log)[0].split("time_offset_s: ")[1].split("`")[0])
    set_clocks(log := replace(log, vehicle=log.vehicle.changed("attitude", time_offset_s=offset_s)))
    assert find_mistakes(log) == []
    assert log.start_s == START_S


def test_inspect_and_replay_say_the_same(good, tmp_path):
    log = replace(good, streams=copy.deepcopy(good.streams))
    REVERSED(log)
    mission = write_mission(log, tmp_path / "log")
    _, summary = replayed(mission, tmp_path / "out", "--estimator", "dr")
    said = auv_nav("inspect", mission)
    assert said.count("Likely mistake: ") == len(summary["mistakes"]) > 0
    assert all(text in said and text in summary["warnings"] for text in summary["mistakes"])
    assert summary["trust"]["level"] == "wrong"
