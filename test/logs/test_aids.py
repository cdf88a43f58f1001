"""Odometry, local positions, sightings and stillness, from each kind of log."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.aids import add_beacon, add_local, add_odometry
from support.bags import foreign_bag, header
from support.commands import auv_nav, replayed
from support.stories import CLEAN_AHRS, dive, samples, write_mission

from auv_nav.logs.detect import read_log

KINDS = ("odometry", "local", "beacon", "still")
ORIGIN = {"origin.lat_deg": 26.05, "origin.lon_deg": -80.05}


@pytest.mark.parametrize("age_s", [0.0, 0.7], ids=["on time", "late"])
def test_they_come_whole_through_a_folder_and_a_bag_to_a_report(tmp_path, age_s):
    log = dive([(40, 30, 0)], CLEAN_AHRS, {kind: {} for kind in KINDS} | ORIGIN)
    for block in (add_odometry(log), add_local(log), add_beacon(log)):
        block["time_s"], block["age_s"] = block["time_s"] + age_s, age_s
    log.streams["beacon"]["elevation_rad"][::2] = np.nan
    log.streams["still"] = samples(log.vehicle, "still", [5.0, 6.0, 7.0], still=[0, 1, 0])
    write_mission(log, tmp_path / "log")
    auv_nav("convert", tmp_path / "log", tmp_path / "bag")
    for path in ("log", "bag"):
        streams = read_log(tmp_path / path).streams
        for kind in KINDS:
            for field in log.streams[kind].dtype.names:
                own, sent = streams[kind][field], log.streams[kind][field]
                if field == "heading_rad":
                    own, sent = np.exp(1j * own), np.exp(1j * sent)
                assert_allclose(own, sent, 0, 2e-6, err_msg=f"{path} {kind} {field}")
    assert "odometry" in auv_nav("inspect", tmp_path / "bag")
    verdicts = replayed(tmp_path / "bag", tmp_path / "out")[1]["verdicts"]
    assert verdicts["odometry"]["odometry"]["standby"] > 150
    assert verdicts["local"]["position"]["used"] > 35
    assert verdicts["beacon"]["sighting"]["used"] > 15
    auv_nav("replay", tmp_path / "log", "-o", tmp_path / "whole")
    assert (tmp_path / "whole" / "smoothed.csv").exists()


def read_foreign(tmp_path, messages, vehicle):
    foreign_bag(tmp_path / "a.mcap", messages)
    (tmp_path / "v.yaml").write_text(vehicle)
    return read_log(tmp_path / "a.mcap", tmp_path / "v.yaml")


def pose(stamp_s, variance=0.04, w=1.0):
    at = {"position": {"x": 3.0, "y": 4.0, "z": -5.0}, "orientation": {"w": w}}
    covariance = np.diag([variance, 0.09, 1, 1, 1, 1]).ravel().tolist()
    fields = {"header": header(stamp_s, "map"), "pose": {"pose": at, "covariance": covariance}}
    return "/slam/pose", "geometry_msgs/msg/PoseWithCovarianceStamped", stamp_s, fields


def test_standard_messages_are_read_in_the_axes_of_ros(tmp_path):
    point = {"header": header(100, "beacon"), "point": {"x": 3.0, "y": 3.0, "z": 18**0.5}}
    messages = [
        pose(100),
        ("/usbl", "geometry_msgs/msg/PointStamped", 100, point),
        ("/docked", "std_msgs/msg/Bool", 100.5, {"data": True}),
        pose(101, variance=9999),
        pose(102, w=0.0),
    ]
    topics = {"odometry": "slam/pose", "local": "slam/pose", "beacon": "usbl", "still": "docked"}
    log = read_foreign(
        tmp_path, messages, "".join(f"{k}: {{topic: {t}}}\n" for k, t in topics.items())
    )
    odometry, local, (beacon,), (still,) = (log.streams[kind] for kind in KINDS)
    assert_allclose(odometry["position_ned_m"], [(4, 3, 5), [np.nan] * 3, [np.nan] * 3])
    assert odometry["heading_rad"][0] == pytest.approx(np.pi / 2)
    assert local[["north_m", "east_m", "sigma_m"]][0].item() == pytest.approx((4, 3, 0.3))
    seen = beacon[["range_m", "bearing_rad", "elevation_rad"]].item()
    assert seen == pytest.approx((6, -np.pi / 4, np.pi / 4))
    assert still[["time_s", "still"]].item() == (100.5, 1)
    assert not [note for note in log.notes if "stamps are zero" in note or "frame" in note]


def test_no_topic_is_guessed_to_be_an_odometry(tmp_path):
    log = read_foreign(tmp_path, [pose(100), pose(101)], "odometry: {}\n")
    assert "odometry" not in log.streams
    assert log.notes[0].startswith("odometry is not used, as the bag has no 'sensors/odometry'")
    assert log.notes[0].endswith("set odometry.topic to a topic of a type that fits: /slam/pose")


def test_a_table_may_say_still_in_words(tmp_path):
    (tmp_path / "still.csv").write_text("time_s,still\n1,TRUE\n2,no\n3,1\n4,0.0\n")
    (tmp_path / "vehicle.yaml").write_text("still: {}\n")
    assert read_log(tmp_path).streams["still"]["still"].tolist() == [1, 0, 1, 0]


def test_a_users_own_table_may_hold_them(tmp_path):
    (tmp_path / "vo.csv").write_text("t,x,y,z,w,i,j,k,s\n1,3,4,-5,1,0,0,0,1\n2,4,4,-5,1,0,0,0,0\n")
    (tmp_path / "vehicle.yaml").write_text(
        "table:\n  file: vo.csv\n  time: t\n  still: {still: s}\n"
        "  local: {north: {column: y, unit: m}, east: {column: x, unit: m}}\n"
        "  odometry:\n    position: {column: [x, y, z], unit: m, axes: enu}\n"
        "    quaternion: {column: [w, i, j, k], axes: enu}\n"
    )
    streams = read_log(tmp_path).streams
    assert_allclose(streams["odometry"]["position_ned_m"], [(4, 3, 5), (4, 4, 5)])
    assert_allclose(streams["odometry"]["heading_rad"], np.pi / 2)
    assert streams["local"]["east_m"].tolist() == [3, 4]
    assert streams["still"]["still"].tolist() == [1, 0]
