"""A log played into the real nodes gives the track that replay gives."""

import re
import shutil
import signal
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.commands import auv_nav, distances_m, replayed
from support.shared import PROJECT, shared
from support.stories import CLEAN_IMU, ESTIMATORS, dive, write_mission

pytest.importorskip("rclpy", reason="ROS 2 is not sourced: run `make test-ros`")
from support.graph import seconds

from auv_nav.ros import flow_control as flow_control
from auv_nav.ros.graph import replay_nodes
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import SCENARIOS, Leg

FIX = "sensor_msgs/msg/NavSatFix"


def as_track(fixes):
    rows = [(seconds(fix), fix.latitude, fix.longitude) for fix in fixes]
    return pd.DataFrame(rows, columns=["time_s", "lat_deg", "lon_deg"])


def play(graph, log, rate, overrides):
    graph.start(replay_nodes(log, log / "vehicle.yaml", overrides, rate, loop=False))
    graph.until(lambda: graph.processes["player"].poll() == 0, timeout_s=600)


def test_st_pere_over_dds_too_fast_and_with_a_node_that_stalls(graph, tmp_path):
    mission = tmp_path / "mission"
    shutil.copytree(shared("data/missions/stpere"), mission, copy_function=shutil.copyfile)
    mission.chmod(0o755)
    gps = pd.read_csv(mission / "fix.csv", dtype=str)
    since_s = gps.time_s.astype(float) - float(gps.time_s[0])
    gps[~since_s.between(1500, 3000)].to_csv(mission / "fix.csv", index=False)
    auv_nav("convert", mission, tmp_path / "bag")
    expected, _ = replayed(mission, tmp_path / "out")

    heard = graph.listen("nav/fix", FIX)
    patient = {"ros.max_wait_s": 1.0, "ros.hop_wait_s": 1.0}  # the test is not one of speed
    bag, settings = tmp_path / "bag", {"output.also_run": "fusion", **patient}
    graph.start(replay_nodes(bag, bag / "vehicle.yaml", settings, 10_000.0, loop=False))
    graph.until(lambda: len(heard) > 1000)
    graph.processes["fusion"].send_signal(signal.SIGSTOP)
    graph.spin(4.0)
    graph.processes["fusion"].send_signal(signal.SIGCONT)
    graph.until(lambda: graph.processes["player"].poll() == 0, timeout_s=600)
    assert graph.output("player").count("slowing to the pace") == 1
    graph.until(lambda: seconds(heard[-1]) > expected.time_s.iloc[-1] - 1e-3)
    print("largest distance from the replay (m):", distances_m(as_track(heard), expected).max())
    assert len(heard) == len(expected)
    assert distances_m(as_track(heard), expected).max() < 0.1
    assert set(graph.stop().values()) == {0}
    assert not any("Traceback" in graph.output(name) for name in graph.processes)


def test_a_node_that_is_gone_does_not_hold_the_player_for_ever(graph, monkeypatch):
    roll = flow_control.FlowControl(graph.node, ["tester"])
    flow_control.acknowledge_playback(graph.node)
    graph.until(lambda: roll.call(7) or not roll.missing)
    graph.node.destroy_subscription(list(graph.node.subscriptions)[-1])
    roll.call(300)
    assert roll.backlog(300) == 293
    monkeypatch.setattr(flow_control, "_GONE_S", 0.1)
    graph.until(lambda: roll.call(300) or roll.backlog(300) == 0, timeout_s=20)


@pytest.mark.parametrize("one_process", [False, True])
def test_every_estimator_from_raw_sensors(graph, tmp_path, one_process):
    mission = write_mission(dive([(30, 30, 0), (30, 120, 4)]), tmp_path / "mission")
    heard = {name: graph.listen(f"{name}/fix", FIX) for name in (*ESTIMATORS, "nav")}
    settings = {"output.estimator": "hpe", "ros.hop_wait_s": 0.5, "ros.one_process": one_process}
    play(graph, mission, 10.0, settings)
    assert len(graph.processes) == (2 if one_process else 9)
    for name, fixes in heard.items():
        estimator = "hpe" if name == "nav" else name
        expected, _ = replayed(mission, tmp_path / name, "--estimator", estimator)
        assert len(fixes) == len(expected)
        assert distances_m(as_track(fixes), expected).max() < 0.001


def test_a_looping_log_resets_every_stage_and_repeats_the_first_pass(graph, tmp_path):
    """Case 23."""
    mission = write_mission(dive([(20, 30, 0), (20, 120, 4)]), tmp_path / "mission")
    expected, _ = replayed(mission, tmp_path / "out")
    heard = graph.listen("nav/fix", FIX)
    overrides = {"output.also_run": "ekf", "ros.hop_wait_s": 0.5}
    specs = replay_nodes(mission, mission / "vehicle.yaml", overrides, 8.0, loop=True)
    graph.start(specs)
    graph.until(lambda: len(heard) >= 2 * len(expected))
    for first in (0, len(expected)):
        one_pass = as_track(heard[first : first + len(expected)])
        assert np.allclose(one_pass.time_s, expected.time_s, rtol=0, atol=1e-5)
        assert distances_m(one_pass, expected).max() < 0.001
    # The note of the first reset may have lapsed, and that of the second is yet to be reported.
    for spec in specs[:-1]:
        graph.until(lambda name=spec.name: graph.says(name, "reset because the clock jumped back"))


def test_kinematic_and_the_gyro_identifier_under_a_calibration_file(graph, tmp_path):
    sensors = replace(CLEAN_IMU, mag_hz=0, ahrs_hz=10, dvl_hz=0)
    log = dive([(20, 30, 0), (60, 30, 6)], sensors, {"imu.gyro_bias_deg_h": 3600})
    log.streams["imu"]["gyro_frd_rad_s"][:, 2] += 0.02
    mission, layer = write_mission(log, tmp_path / "mission"), tmp_path / "more.yaml"
    layer.write_text("kinematic.speed_m_s: 1.5\nidentifier.enabled: true")
    expected, _ = replayed(mission, tmp_path / "out", "--calibration", layer)
    heard = graph.listen("nav/fix", FIX)
    found = graph.listen("gyro_calibration", "auv_nav/msg/GyroCalibration")
    settings = {"output.estimator": "kinematic", "ros.hop_wait_s": 0.5}
    play(graph, mission, 15.0, {**settings, "calibration_files": str(layer)})
    assert len(heard) == len(expected)
    assert distances_m(as_track(heard), expected).max() < 0.001
    assert (found[3].adapting, list(found[3].gyro_offset_rad_s)) == (False, [0, 0, 0])
    assert found[-1].adapting
    assert found[-1].gyro_offset_rad_s[2] == pytest.approx(-0.02, abs=0.002)


def at_every_start(program, folder, monkeypatch):
    """Of Python, from now on."""
    (folder / "sitecustomize.py").write_text(program)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=":")


def assert_plays_as_it_replays(graph, folder, settings, overrides):
    mission = write_mission(dive([(20, 30, 0), (20, 120, 4)], settings=settings), folder / "dive")
    heard = graph.listen("nav/fix", FIX)
    play(graph, mission, 10.0, {"ros.max_wait_s": 1.0, "ros.hop_wait_s": 1.0, **overrides})
    expected, _ = replayed(mission, folder / "out")
    graph.until(lambda: len(heard) >= len(expected))
    assert len(heard) == len(expected)
    assert distances_m(as_track(heard), expected).max() < 0.001


def test_no_failure_of_an_optional_library_stops_a_node(graph, tmp_path, monkeypatch):
    """Optional are all that package.xml does not promise everywhere."""
    needs = re.search(r"(?s)dependencies = \[(.*?)\]", (PROJECT / "pyproject.toml").read_text())[1]
    declared = re.findall(r"<exec_depend>python3-(\w+)<", (PROJECT / "package.xml").read_text())
    broken = set(re.findall(r'"(\w+)', needs)) - {*declared, *(f"py{name}" for name in declared)}
    assert {"numba", "pygeomag", "rosbags"} <= broken
    (folder := tmp_path / "broken").mkdir()
    for name in (*broken, "message_filters", "h5py", "pyproj", "pymavlink"):
        (folder / f"{name}.py").write_text(f"raise AttributeError('{name} is broken')")
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=":")
    settings = {"compass.declination_deg": -7.3}
    assert_plays_as_it_replays(graph, tmp_path, settings, {"ros.one_process": True})
    assert all(f"{name} is broken" in graph.output("navigator") for name in ("numba", "filters"))
    assert "not as expected" not in graph.output("navigator")


def test_the_executor_serves_where_the_private_parts_of_rclpy_differ(graph, tmp_path, monkeypatch):
    program = """
import rclpy.executors, rclpy.node
from rclpy.impl import implementation_singleton as private
class Changed:
    def __getattr__(self, name, real=private.rclpy_implementation):
        return getattr(real, name) if name != "WaitSet" else lambda context: None
private.rclpy_implementation = Changed()
"""
    at_every_start(program, tmp_path, monkeypatch)
    assert_plays_as_it_replays(graph, tmp_path, {}, {"output.also_run": "fusion"})
    assert all("its own executor serves" in graph.output(n) for n in ("preconditioning", "fusion"))
    assert set(graph.stop().values()) == {0}


def test_a_first_start_does_not_wait_for_the_compiler(graph, tmp_path, monkeypatch):
    """Its two sensors on one topic, as robot_localization's files have them, are played apart."""
    endless_compiler = """
import sys
if "serve" in sys.orig_argv[-1]:
    import pickle, time
    pickle.load = lambda _: time.sleep(3600)
"""
    at_every_start(endless_compiler, tmp_path, monkeypatch)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    shared_topic = {"dvl.topic": "odom", "depth.topic": "odom"}
    assert_plays_as_it_replays(graph, tmp_path, shared_topic, {"output.also_run": "fusion"})
    assert graph.figures("fusion")["code"] == "uncompiled, until the compiler has finished"
    assert set(graph.stop().values()) == {0}


def test_both_flight_models_run_live(graph, tmp_path):
    snyder = SCENARIOS["snyder"]
    sensors = replace(snyder.sensors, imu_hz=0, mag_hz=0)
    log = simulate(replace(snyder, sensors=sensors, legs=(Leg(700, 40, 15),)), 1)
    mission = write_mission(log, tmp_path / "mission")
    heard = {name: graph.listen(f"{name}/fix", FIX) for name in ("gsm", "hdm")}
    settings = {"output.estimator": "hdm", "output.also_run": "gsm", "ros.hop_wait_s": 0.5}
    play(graph, mission, 150.0, settings)
    for name, fixes in heard.items():
        expected, summary = replayed(mission, tmp_path / name, "--estimator", name)
        assert len(summary["dives"]) == 1
        assert len(fixes) == len(expected)
        assert distances_m(as_track(fixes), expected).max() < 0.001
