"""The nodes as an operator meets them, with the test standing in for the drivers."""

import numpy as np
import pymap3d
import pytest
from support.stories import CLEAN_AHRS, START_S, dive

pytest.importorskip("rclpy", reason="ROS 2 is not sourced: run `make test-ros`")
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import TwistWithCovarianceStamped
from std_msgs.msg import String
from support.graph import Drivers, seconds

from auv_nav.logs.checkpoint_file import read_checkpoint
from auv_nav.ros.convert import message_class, publish
from auv_nav.ros.graph import NodeSpec, navigation_nodes

LEGS = [(20, 0, 0), (60, 0, 5)]
ALONE = {"output.also_run": "fusion", "dvl.position_m": list(CLEAN_AHRS.dvl_arm_m)}


def test_outputs_from_best_effort_and_reliable_sensors(graph):
    """Cases 25 and 28."""
    log = dive(LEGS, CLEAN_AHRS)
    odometry = graph.listen("nav/odometry", "nav_msgs/msg/Odometry")
    paths = graph.listen("nav/path", "nav_msgs/msg/Path")
    ellipses = graph.listen("nav/ellipse", "visualization_msgs/msg/Marker")
    fixes = graph.listen("nav/fixes", "visualization_msgs/msg/Marker")
    verdicts = graph.listen("nav/verdicts", "auv_nav/msg/Verdict")
    transforms = graph.listen("/tf", "tf2_msgs/msg/TFMessage")
    graph.start_and_wait(navigation_nodes(None, {**ALONE, "ros.path_points": 20}))
    Drivers(graph, log, best_effort=("attitude", "depth")).play(80)
    graph.until(lambda: all(m and seconds(m[-1]) > START_S + 79 for m in (paths, ellipses, fixes)))

    last, frame = odometry[-1], graph.namespace[1:]
    position = last.pose.pose.position
    assert (position.x, position.y, position.z) == pytest.approx((0, 119, -5), abs=2)
    assert last.twist.twist.linear.x == pytest.approx(1.5, abs=0.05)
    assert (last.header.frame_id, last.child_frame_id) == (f"{frame}/map", f"{frame}/base_link")
    assert np.linalg.eigvalsh(last.pose.covariance.reshape(6, 6)).min() > 0
    assert [(link.header.frame_id, link.child_frame_id) for link in transforms[-1].transforms] == [
        (f"{frame}/map", f"{frame}/odom"),
        (f"{frame}/odom", f"{frame}/base_link"),
    ]
    assert max(len(path.poses) for path in paths) <= 20
    assert paths[-1].poses[0].pose.position.y < 3
    widest_m = max(point.x for point in ellipses[-1].points) - position.x
    assert widest_m == pytest.approx(2.448 * np.sqrt(last.pose.covariance[0]), rel=0.02)
    assert max(point.y for point in fixes[-1].points) < 25
    used = next(
        v for v in verdicts[::-1] if (v.sensor, v.stage, v.reason) == ("dvl", "fusion", "used")
    )
    assert 0 < abs(used.innovation[0]) < 4 * np.sqrt(used.variance[0])


def test_diagnostics_name_each_input_that_is_silent_or_wrong(graph):
    """Cases 4, 19 and 25."""
    listed = {"mag.topic": "compass/field", "pressure.topic": "bar30", "dvl_aft.enabled": True}
    graph.start_and_wait([NodeSpec("preconditioning", listed)])
    graph.node.create_publisher(String, "bar30", 1)
    aft = graph.node.create_publisher(TwistWithCovarianceStamped, "sensors/dvl_aft", 10)
    drivers = Drivers(graph, dive(LEGS, CLEAN_AHRS))
    graph.until(aft.get_subscription_count)
    drivers.play(10)
    absurd = TwistWithCovarianceStamped()
    absurd.header.stamp.sec = int(START_S) + 10
    absurd.twist.covariance[0] = np.finfo(float).max
    aft.publish(absurd)
    drivers.play(65, without=["depth"])

    assert graph.says("preconditioning", "sensors/dvl_aft: refused, a value or variance is impos")
    assert graph.says("preconditioning: sensors/dvl_aft", "its frame is empty")
    assert graph.says("preconditioning: sensors/depth", "sensors/depth: silent")
    assert graph.says("preconditioning: compass/field", "silent, never heard")
    assert graph.says("preconditioning: bar30", "it carries std_msgs/msg/String")
    assert "compass/field: silent, never heard" in graph.output("preconditioning")
    dvl = graph.statuses["preconditioning: sensors/dvl"]
    assert (
        dvl.level == graph.statuses["preconditioning: sensors/speed"].level == DiagnosticStatus.OK
    )
    assert float(graph.figures("preconditioning: sensors/dvl")["rate_hz"]) > 0
    assert float(graph.figures("preconditioning: sensors/depth")["age_s"]) > 3
    assert graph.figures("preconditioning")["dvl_aft sample absurd"] == "1"


def test_the_operator_sets_the_position_and_resets(graph):
    def set_position(**fields):
        return graph.call("nav/set_position", "auv_nav/srv/SetPosition", **fields)

    def play(to_s):
        drivers.play(to_s, without=["fix"])
        graph.until(lambda: estimates and seconds(estimates[-1]) > START_S + to_s - 0.2)
        return estimates[-1]

    estimates = graph.listen("nav/estimate", "auv_nav/msg/Estimate")
    graph.start_and_wait(navigation_nodes(None, {**ALONE, "compass.declination_deg": -7.3}))
    drivers = Drivers(graph, dive(LEGS, CLEAN_AHRS))
    assert np.isnan(play(30).latitude_deg)
    graph.until(lambda: graph.says("fusion", "the track is relative"))

    assert "latitude must be" in set_position(latitude_deg=99.0, longitude_deg=1.0).message
    assert not set_position().success
    assert set_position(latitude_deg=26.0, longitude_deg=-80.0, sigma_m=3.0).success
    now = play(40)
    moved_m = pymap3d.geodetic2ned(now.latitude_deg, now.longitude_deg, 0, 26, -80, 0)[:2]
    assert moved_m == pytest.approx((15, 0), abs=0.7)
    assert np.sqrt(now.covariance_en_m2[3]) == pytest.approx(3, abs=0.1)

    assert graph.call("nav/reset", "std_srvs/srv/Trigger").success
    graph.until(lambda: all(graph.says(name, "reset on request") for name in graph.processes))
    now = play(50)
    assert np.isnan(now.latitude_deg)
    assert now.distance_m == pytest.approx(15, abs=1.5)


def test_fusion_goes_on_from_its_checkpoint_and_sets_a_damaged_one_aside(graph, tmp_path):
    def restart():
        graph.processes["fusion"].kill()
        graph.processes.pop("fusion").wait()
        del graph.statuses["fusion"]
        graph.start_and_wait(nodes[-1:])
        graph.settle()

    def play(to_s):
        drivers.play(to_s)
        graph.until(lambda: estimates and seconds(estimates[-1]) > START_S + to_s - 0.2)
        return estimates[-1]

    path = tmp_path / "ros" / "auv_nav" / graph.namespace[1:] / "fusion.json"
    nodes = navigation_nodes(None, {**ALONE, "fusion.checkpoint_period_s": 0.2})
    estimates = graph.listen("nav/estimate", "auv_nav/msg/Estimate")
    graph.start_and_wait(nodes)
    drivers = Drivers(graph, dive(LEGS, CLEAN_AHRS))
    before = play(40)
    assert 0 < before.time_to_limit_s < 86400
    graph.until(lambda: path.exists() and read_checkpoint(path).time_s > START_S + 39.5)
    restart()
    after = play(50)
    places_deg = (
        after.latitude_deg,
        after.longitude_deg,
        0,
        before.latitude_deg,
        before.longitude_deg,
    )
    assert pymap3d.geodetic2ned(*places_deg, 0)[:2] == pytest.approx((15, 0), abs=2)
    assert after.covariance_en_m2[3] > before.covariance_en_m2[3]
    assert after.odom_en_m - before.odom_en_m == pytest.approx((0, 15), abs=2)

    graph.until(lambda: read_checkpoint(path).time_s > START_S + 49.5)
    graph.spin(0.5)
    path.write_text("{")
    restart()
    assert graph.says("fusion", "the checkpoint is ignored")
    assert np.isnan(play(60).latitude_deg)
    assert path.with_name("fusion.json.ignored").read_text() == "{"


def test_after_a_kill_under_water_any_estimator_goes_on_with_its_declination(graph):
    log = dive([(20, 0, 0), (80, 0, 5)], CLEAN_AHRS)
    settings = {"output.estimator": "dr", "output.also_run": "dr", "ros.one_process": True}
    nodes = navigation_nodes(None, {**ALONE, **settings, "fusion.checkpoint_period_s": 0.2})
    estimates = graph.listen("nav/estimate", "auv_nav/msg/Estimate")
    graph.start(nodes)
    drivers = Drivers(graph, log)
    drivers.play(40)
    graph.spin(1.5)
    before = estimates[-1]
    graph.processes["navigator"].kill()
    graph.processes.pop("navigator").wait()
    drivers.play(45)
    graph.statuses.clear()
    graph.start(nodes)
    graph.until(lambda: "dr" in graph.statuses)
    graph.spin(1.0)
    drivers.play(100)
    graph.until(lambda: seconds(estimates[-1]) > START_S + 99.5)
    after = estimates[-1]
    assert (after.north_m, after.east_m) == pytest.approx((149, 0), abs=3)
    assert after.covariance_en_m2[3] > before.covariance_en_m2[3] + 5**2
    assert graph.stop() == {"navigator": 0}


def test_the_types_of_other_drivers_are_taken_as_they_turn_up(graph):
    velocities = graph.listen("conditioned/velocity", "auv_nav/msg/Velocity")
    depths = graph.listen("conditioned/depth", "auv_nav/msg/Depth")
    settings = {"dvl.topic": "odom", "depth.topic": "pose", "depth.time_offset_s": -0.25}
    graph.start_and_wait([NodeSpec("preconditioning", settings)])
    odometry = graph.node.create_publisher(message_class("nav_msgs/msg/Odometry"), "odom", 10)
    pose = graph.node.create_publisher(message_class("geometry_msgs/msg/PoseStamped"), "pose", 10)
    graph.until(lambda: odometry.get_subscription_count() and pose.get_subscription_count())
    graph.spin(1.0)
    header = {"stamp": {"sec": int(START_S)}}
    publish(odometry, {"header": header, "twist": {"twist": {"linear": {"x": 1.0, "y": 0.5}}}})
    publish(pose, {"header": header, "pose": {"position": {"z": -3.0}}})
    graph.until(lambda: velocities and depths)
    assert (velocities[0].ground_flu_m_s.y, depths[0].depth_m) == (0.5, 3.0)
    assert seconds(depths[0]) == START_S - 0.25


def test_the_judgement_reaches_a_controller_and_the_diagnostics(graph):
    judgements = graph.listen("nav/judgement", "auv_nav/msg/Judgement")
    kind = message_class("auv_nav/msg/Judgement")
    graph.start_and_wait(navigation_nodes(None, {**ALONE, "output.error_limit_m": 15}))
    drivers = Drivers(graph, dive([(20, 0, 0), (200, 0, 5)], CLEAN_AHRS))
    drivers.play(30)
    graph.until(lambda: judgements and judgements[-1].level == kind.GOOD)
    drivers.play(220)
    graph.until(lambda: any("output.error_limit_m" in r for r in judgements[-1].reasons))
    assert judgements[-1].level == kind.SURFACE_NOW
    graph.until(lambda: graph.says("fusion: judgement", "output.error_limit_m"))
    assert graph.statuses["fusion: judgement"].level == DiagnosticStatus.ERROR
