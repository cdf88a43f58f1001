"""`auv-nav migrate`, on files in robot_localization's layouts."""

import math
import random
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.commands import auv_nav

from auv_nav.attitude.compass import deviation_rad
from auv_nav.configuration import load_vehicle
from auv_nav.errors import InputError
from auv_nav.migration.migrate import migrate

STATES = "x y z roll pitch yaw vx vy vz vroll vpitch vyaw ax ay az"
ALL_OF_IMU = "roll pitch yaw vroll vpitch vyaw ax ay az"


def picking(key, topic, states, **options):
    config = [state in states.split() for state in STATES.split()]
    return {key: topic, f"{key}_config": config} | {f"{key}_{k}": v for k, v in options.items()}


USUAL = (
    picking("imu0", "imu/data", ALL_OF_IMU, remove_gravitational_acceleration=True)
    | picking("twist0", "/dvl/twist", "vx vy vz")
    | picking("pose0", "depth", "z")
)
SENSORS = {
    "imu": {"topic": "imu/data"},
    "attitude": {"topic": "imu/data"},
    "dvl": {"topic": "/dvl/twist"},
    "depth": {"topic": "depth"},
}
FRAMES = {"map_frame": "map", "odom_frame": "odom", "base_frame": "base_link"}


def ros2(**nodes):
    return {name: {"ros__parameters": parameters} for name, parameters in nodes.items()}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def migrated(content, *more):
    """The sections, and what was said, on one line."""
    text = content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False)
    Path("ekf.yaml").write_text(text, "utf-8")
    said = auv_nav("migrate", "ekf.yaml", *more)
    load_vehicle(Path("vehicle.yaml"))
    return yaml.safe_load(Path("vehicle.yaml").read_text("utf-8")), " ".join(said.split())


@pytest.mark.parametrize(
    "content",
    [
        USUAL,
        {"ekf": USUAL},
        ros2(ekf=USUAL, camera={"frequency": 90, "exposure": 3}),
        {"/**": {"ros__parameters": USUAL}},
        {"/**": ros2(ekf=USUAL)},
        {"/**": {"ros__parameters": {"frequency": 30}}} | ros2(ekf=USUAL),
        {"ekf": {"<<": USUAL}},
        "\ufeffimu0: old\n" + yaml.safe_dump(USUAL).replace("\n", "\r\n").replace("true", "True"),
    ],
)
def test_every_layout_gives_the_same_vehicle(content):
    sections, said = migrated(content)
    assert sections == {
        "format_version": 1,
        **SENSORS,
        "output": {"rate_hz": 30},
        "ros": {**FRAMES, "publish_map_to_odom": False},
    }
    assert "No counterpart" not in said


def test_two_filters_and_navsat_transform_become_one_estimator():
    gps = picking("odom0", "odometry/gps", "x y z") | picking("odom1", "odometry/filtered", "vx")
    navsat = {"wait_for_datum": True, "datum": [41.5, -71.25, 0.0, "map", "base_link"]}
    nodes = ros2(near=USUAL, far=USUAL | gps | {"world_frame": "map", "frequency": 50}, gps=navsat)
    sections, said = migrated({"auv": nodes})
    assert sections == {
        "format_version": 1,
        **SENSORS,
        "fix": {"topic": "gps/fix"},
        "origin": {"lat_deg": 41.5, "lon_deg": -71.25},
        "output": {"rate_hz": 50},
        "ros": FRAMES,
    }
    assert "namespace:=auv" in said


@pytest.mark.parametrize(
    ("parameters", "ros"),
    [
        ({"world_frame": "map"}, {"publish_odom_to_base": False, "filtered_frame": "map"}),
        (
            {"publish_tf": False, "base_link_frame": "/hull"},
            {"publish_tf": False, "base_frame": "hull"},
        ),
        (
            {"publish_tf": False, "tf_prefix": "a"},
            {"publish_tf": False} | {k: f"a/{v}" for k, v in FRAMES.items()},
        ),
    ],
)
def test_only_the_transforms_that_were_published_are(parameters, ros):
    assert migrated(USUAL | parameters)[0]["ros"] == FRAMES | ros


@pytest.mark.parametrize("offset", [math.pi / 2, "deg(90)", "!degrees 90"])
def test_the_true_heading_is_that_of_navsat_transform(offset):
    """It adds both angles to the yaw, which is anticlockwise from east."""
    navsat = f"navsat:\n  magnetic_declination_radians: 0.25\n  yaw_offset: {offset}\n"
    _, said = migrated(yaml.safe_dump({"ekf": USUAL}) + navsat)
    vehicle, yaw_rad = load_vehicle(Path("vehicle.yaml")), -0.7
    reading_rad = math.pi / 2 - yaw_rad
    table_rad = np.radians(vehicle.sensor("attitude").settings.deviation_deg)
    ours_rad = reading_rad + deviation_rad(table_rad, reading_rad)
    assert vehicle.compass.declination_deg is None
    ours_rad += math.radians(float(re.search(r"declination_deg to (\S+\d)", said)[1]))
    assert ours_rad == pytest.approx(math.pi / 2 - (yaw_rad + 0.25 + math.pi / 2), abs=1e-5)


UNREFERENCED = {"heading_sigma_deg": 60, "deviation_sigma_deg": 2.5}


@pytest.mark.parametrize(
    ("key", "states", "options", "expected"),
    [
        ("odom0", "x y", {}, {"local": {}}),
        ("pose0", "x y z yaw", {"differential": True}, {"odometry": {}}),
        (
            "odom0",
            "x y",
            {"relative": True},
            {"odometry": {"use_vertical": False, "use_turn": False}},
        ),
        ("odom0", "x y vx vy", {"differential": True}, {"dvl": {}}),
        ("pose0", "z vx", {"differential": True}, {"depth": {}}),
        ("odom0", "z roll pitch yaw", {}, {"depth": {}, "attitude": {"north": "geographic"}}),
        ("twist0", "x vyaw", {}, {}),
        ("imu0", "roll pitch vroll vpitch vyaw", {}, {"imu": {}}),
        ("imu0", "roll pitch", {}, {"attitude": UNREFERENCED}),
        ("imu0", "roll pitch yaw", {"relative": True}, {"attitude": UNREFERENCED}),
        ("imu0", "", {}, {}),
        ("odom1", "x y", {}, {}),
    ],
)
def test_an_input_becomes_the_sensors_that_it_picks(key, states, options, expected):
    sections, _ = migrated(picking(key, "it", states, **options))
    sensors = {k: v for k, v in sections.items() if k not in ("format_version", "output", "ros")}
    assert sensors == {name: {"topic": "it", **rest} for name, rest in expected.items()}


def test_a_yaw_with_no_north_does_not_vote_against_a_compass():
    gyro = picking("imu0", "gyro", "yaw vyaw", differential=True)
    sections, _ = migrated(gyro | picking("imu1", "compass", "roll pitch yaw"))
    assert (sections["imu"], sections["attitude"]) == ({"topic": "gyro"}, {"topic": "compass"})
    assert "attitude_2" not in sections


def test_every_parameter_that_is_not_carried_over_is_named():
    lost = {"two_d_mode": True, "process_noise_covariance": [0.1] * 225, "frequncy": 5}
    lost |= {"twist0_rejection_threshold": 2, "use_control": True, "initial_state": [1.0] * 15}
    needless = {"imu0_queue_size": 5, "sensor_timeout": 0.1, "debug": False}
    _, said = migrated(USUAL | lost | needless)
    told_lost, told_needless = said.split("No counterpart:")[1].split("Not needed:")
    assert all(key in told_lost for key in lost)
    assert all(key in told_needless for key in needless)
    assert "two_d_mode" in Path("vehicle.yaml").read_text()


LAUNCHES = {
    "ros1": """<launch><arg name="name" default="a"/><arg name="sim" default="false"/>
      <group ns="$(arg name)">
        <node pkg="robot_localization" type="ekf_localization_node" name="ekf">
          <rosparam command="load" file="$(find mine)/config/ekf.yaml"/>
          <param name="odom0" value="odometry/gps"/>
          <rosparam param="odom0_config">CONFIG</rosparam>
          <param name="twist0" value="simulated" if="$(arg sim)"/>
          <remap from="depth" to="/$(arg name)/gauge"/>
        </node>
        <node pkg="robot_localization" type="navsat_transform_node" name="navsat">
          <remap from="gps/fix" to="ublox/fix"/>
        </node>
      </group></launch>""",
    "ros2": """<launch><arg name="name" default="a"/>
      <group><push-ros-namespace namespace="$(var name)"/>
        <node pkg="robot_localization" exec="ekf_node" name="ekf">
          <param from="$(find-pkg-share mine)/config/ekf.yaml"/>
          <param name="odom0" value="odometry/gps"/><param name="odom0_config" value="CONFIG"/>
          <remap from="depth" to="/$(var name)/gauge"/>
        </node>
        <node pkg="robot_localization" exec="navsat_transform_node">
          <remap from="gps/fix" to="ublox/fix"/>
        </node>
      </group></launch>""",
}


@pytest.mark.parametrize("ros", LAUNCHES)
def test_a_launch_file_adds_its_inputs_and_remappings(ros):
    Path("nav.launch").write_text(LAUNCHES[ros].replace("CONFIG", str([True] * 2 + [False] * 13)))
    content = USUAL if ros == "ros1" else {"/**": ros2(ekf=USUAL)}
    sections, said = migrated(content, "nav.launch", "name:=b")
    expected = SENSORS | {"depth": {"topic": "/b/gauge"}, "fix": {"topic": "ublox/fix"}}
    assert {name: sections[name] for name in expected} == expected
    assert "namespace:=b" in said
    assert "loads ekf.yaml, which was not given" in auv_nav("migrate", "nav.launch", "-o", "b.yaml")


def test_nothing_is_overwritten():
    migrated(USUAL)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for output in ((), ("-o", "ekf.yaml")):
        assert "exists" in auv_nav("migrate", "ekf.yaml", *output, status=1)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_users_text_stays_text():
    content = USUAL | {"pose0": "$(env ROBOT)/depth", "twist0": "on", "a\nfix: {}": 1}
    sections, said = migrated(content)
    assert (sections["depth"], sections["dvl"], "fix" in sections) == (None, {"topic": "on"}, False)
    assert "not a valid ROS name" in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frequency: 30\ntwo_d_mode: false", "no filter of robot_localization has an input"),
        ("imu0: a\nimu0_config: [true, false]", "imu0_config needs 15 values, not 2"),
        ("imu0: a\nimu0_config: [true false]", "needs true or false, not 'true false'"),
        ("imu0: a\nfrequency: $(var hz)", "in place of the substitution"),
        ("imu0: [a", "ekf.yaml, line 1"),
        ("<launch><node>", "this is not XML"),
        ("#" * 99 + "\n" * (1 << 20), "limit"),
        ("".join(f"n{i}: {{imu0: a}}\n" for i in range(201)), "limit of 200 nodes"),
        ("<launch>" + "<arg/>" * 5000, "limit of 5,000 tags"),
    ],
    ids=range(9),
)
def test_a_mistake_is_named_and_nothing_is_written(text, message):
    Path("ekf.yaml").write_text(text)
    assert message in auv_nav("migrate", "ekf.yaml", status=1)
    assert not Path("vehicle.yaml").exists()


def test_a_damaged_file_gives_an_error_or_a_vehicle_file_that_opens():
    chance, path, opened = random.Random(1), Path("ekf.yaml"), 0
    texts = [yaml.safe_dump(ros2(ekf=USUAL), default_flow_style=None)]
    texts += [text.replace("CONFIG", str([True] * 15)) for text in LAUNCHES.values()]
    for _ in range(150):
        text = chance.choice(texts)
        at = chance.randrange(len(text))
        path.write_text(text[:at] + chance.choice(' \n:[{"<x/') + text[at + chance.randrange(9) :])
        try:
            draft = migrate([path], {})
        except InputError:
            continue
        path.write_text(draft.text())
        opened += bool(load_vehicle(path))
    assert opened > 10
