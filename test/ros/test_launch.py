"""The launch files under the real `ros2 launch`, where there is one."""

import os
import re
import shutil
import signal
from pathlib import Path

import pytest
from support.shared import PROJECT
from support.stories import CLEAN_AHRS, ESTIMATORS, START_S, dive, write_mission

pytest.importorskip("launch_ros", reason="the ROS wheels have no launch: source a ROS 2 install")
if not shutil.which("ros2"):
    pytest.skip("there is no ros2 command", allow_module_level=True)
from support.graph import Drivers, seconds

from auv_nav.ros.convert import DISCOVERY_S

ODOMETRY = "nav_msgs/msg/Odometry"


def launch(graph, file, **arguments):
    given = [f"{name}:={value}" for name, value in arguments.items()]
    where = f"namespace:={graph.namespace}"
    graph.run("launch", ["ros2", "launch", "auv_nav", f"{file}.launch.py", where, *given])


def test_vehicle(graph, tmp_path):
    driver = f"driver_log: {{protocol: line, columns: [rpm], port: {tmp_path}/absent}}"
    (tmp_path / "boat.yaml").write_text(f"output: {{also_run: []}}\n{driver}")
    heard = graph.listen("hpe/odometry", ODOMETRY)
    launch(graph, "vehicle", vehicle=tmp_path / "boat.yaml", estimator="hpe")
    graph.until(lambda: {"preconditioning", "arbiters", "hpe"} <= set(graph.statuses))
    Drivers(graph, dive([(20, 90, 0)], CLEAN_AHRS)).play(20)
    graph.until(lambda: heard and seconds(heard[-1]) > START_S + 19.8)
    assert heard[-1].pose.pose.position.x == pytest.approx(30, abs=3)
    assert "inputs through message_filters" in graph.output("launch")
    assert "ekf" not in graph.statuses
    assert graph.says("driver_log", "waiting for")


def test_replay_ends_with_its_log(graph, tmp_path):
    mission = write_mission(dive([(30, 90, 0)]), tmp_path / "my dive")
    heard = graph.listen("nav/odometry", ODOMETRY)
    launch(graph, "replay", log=mission, rate=5)
    graph.until(lambda: graph.processes["launch"].poll() == 0)
    assert heard[-1].pose.pose.position.x == pytest.approx(45, abs=1)
    assert "Traceback" not in graph.output("launch")


def test_demo_with_a_stand_in_for_rviz(graph, tmp_path, monkeypatch):
    index = tmp_path / "share/ament_index/resource_index/packages"
    program = tmp_path / "lib/rviz2/rviz2"
    for folder in (index, program.parent):
        folder.mkdir(parents=True)
    (index / "rviz2").touch()
    program.write_text(f'#!/bin/sh\necho "$@" > {tmp_path}/arguments\nexec sleep 300\n')
    program.chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path}:{os.environ['AMENT_PREFIX_PATH']}")
    heard = [graph.listen(f"{name}/path", "nav_msgs/msg/Path") for name in ESTIMATORS]
    launch(graph, "demo", rviz="true")
    graph.until(lambda: all(paths and len(paths[-1].poses) > 20 for paths in heard))
    _, layout, _, frame, *_ = (tmp_path / "arguments").read_text().split()
    assert Path(layout).read_text() == (PROJECT / "config/auv_nav.rviz").read_text()
    assert frame == heard[0][-1].header.frame_id


def test_a_mistake_in_the_vehicle_file_starts_nothing(graph, tmp_path):
    (tmp_path / "boat.yaml").write_text("dvl: {noise: 1}")
    launch(graph, "vehicle", vehicle=tmp_path / "boat.yaml")
    assert graph.processes["launch"].wait(120) == 1
    assert "the nearest valid one is 'dvl.noise_m_s'" in graph.output("launch")
    assert "process started" not in graph.output("launch")


@pytest.mark.parametrize("one_process", [False, True])
def test_a_node_that_is_killed_comes_back_and_ctrl_c_ends_them_all(graph, tmp_path, one_process):
    def started():
        return re.findall(
            r"\[(\w+)-\d+\]: process started with pid \[(\d+)\]", graph.output("launch")
        )

    (tmp_path / "boat.yaml").write_text("output.also_run: ekf\nfusion.checkpoint_period_s: 0.2")
    heard = [graph.listen(f"{name}/odometry", ODOMETRY) for name in ("nav", "ekf")]
    launch(graph, "vehicle", vehicle=tmp_path / "boat.yaml", one_process=one_process)
    graph.until(lambda: len({name.split(":")[0] for name in graph.statuses}) == 6)
    drivers, first = Drivers(graph, dive([(20, 0, 0), (100, 0, 5)], CLEAN_AHRS)), started()
    drivers.play(40)
    for count, (name, pid) in enumerate(first, 1):
        graph.spin(1.0)
        os.kill(int(pid), signal.SIGKILL)
        graph.until(lambda n=count: graph.output("launch").count("ready:") == len(first) + n)
        graph.spin(DISCOVERY_S)
        drivers.play(40 + 10 * count)
        assert started()[-1][0] == name
    drivers.play(120)
    graph.until(lambda: all(seconds(own[-1]) > START_S + 119.5 for own in heard))
    for position in (own[-1].pose.pose.position for own in heard):
        assert (position.x, position.y) == pytest.approx((0, 179), abs=5)
    assert graph.stop() == {"launch": 0}
    assert graph.output("launch").count("finished cleanly") == len(first)
    assert "Traceback" not in graph.output("launch")
