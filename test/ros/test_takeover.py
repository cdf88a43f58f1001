"""A team's own graph, which was built for robot_localization, navigates St. Pere with our nodes."""

import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.spatial.transform import Rotation
from support.commands import auv_nav, distances_m, replayed
from support.shared import shared

pytest.importorskip("launch_ros", reason="the ROS wheels have no launch: source a ROS 2 install")
pytest.importorskip("marine_acoustic_msgs", reason="the DVL's message package is not installed")
pytest.importorskip("tf2_ros", reason="the ROS wheels have no tf2_ros")
if not shutil.which("ros2"):
    pytest.skip("there is no ros2 command", allow_module_level=True)
from geometry_msgs.msg import TransformStamped
from support.graph import seconds
from tf2_ros.static_transform_broadcaster import StaticTransformBroadcaster

from auv_nav.messages.axes import header, stamp
from auv_nav.ros.convert import STREAM_QOS, fill, message_class, publish
from auv_nav.ros.flow_control import FlowControl

STATES = "x y z roll pitch yaw vx vy vz vroll vpitch vyaw ax ay az"
TYPES = {
    "imu/data": "sensor_msgs/msg/Imu",
    "dvl/velocity": "marine_acoustic_msgs/msg/Dvl",
    "depth/pose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "gps/fix": "sensor_msgs/msg/NavSatFix",
}
# In base_link. The DVL's own frame points down, and lies across the hull.
LINKS = {
    "imu_link": ((0.0, 0.0, 0.0), Rotation.from_euler("z", 90, degrees=True)),
    "dvl_link": ((-0.4, 0.0, -0.3), Rotation.from_euler("xz", [180, 45], degrees=True)),
    "gps_link": ((0.5, 0.0, 0.0), Rotation.identity()),
}
ARMS = "dvl.position_m: [-0.4, 0, 0.3]\nfix.position_m: [0.5, 0, 0]"
FLU_FRD, ENU_NED = Rotation.from_rotvec([np.pi, 0, 0]), Rotation.from_quat([1, 1, 0, 0])
OUTAGE_S, BURST = (1500, 3000), 100
AHEAD_S = 250  # of the track that has been heard: at 10 Hz, less than any queue holds


def robot_localization_file():
    inputs = {
        "imu0": ("imu/data", "roll pitch yaw vroll vpitch vyaw ax ay az"),
        "twist0": ("dvl/velocity", "vx vy vz"),
        "pose0": ("depth/pose", "z"),
        "odom0": ("odometry/gps", "x y"),
    }
    ekf = {"frequency": 10.0, "world_frame": "map", "base_link_frame": "base_link"}
    for key, (topic, used) in inputs.items():
        ekf |= {key: topic, f"{key}_config": [state in used.split() for state in STATES.split()]}
    ekf["imu0_remove_gravitational_acceleration"] = True
    nodes = {"ekf_filter_node": ekf, "navsat_transform": {"zero_altitude": True, "delay": 3.0}}
    return yaml.safe_dump({name: {"ros__parameters": own} for name, own in nodes.items()})


def named(values):
    return dict(zip("xyzw", map(float, values), strict=False))


def their_messages(mission):
    """Made from the tables without the package's help: the stamp, the topic and the fields."""
    imu, attitude, dvl, depth, fix = (
        pd.read_csv(mission / f"{name}.csv") for name in ("imu", "attitude", "dvl", "depth", "fix")
    )
    assert (imu.time_s == attitude.time_s).all()

    def in_frame(link, table, prefix):
        return (LINKS[link][1].inv() * FLU_FRD).apply(np.array(table.filter(regex=f"^{prefix}")))

    angles = np.array(attitude[["roll_deg", "pitch_deg", "heading_deg"]])
    turns = ENU_NED * Rotation.from_euler("xyz", angles, degrees=True) * FLU_FRD
    quaternions = (turns * LINKS["imu_link"][1]).as_quat()
    rates, forces = in_frame("imu_link", imu, "gyro"), in_frame("imu_link", imu, "accel")
    for time_s, *parts in zip(imu.time_s, quaternions, rates, forces, strict=True):
        names = "orientation", "angular_velocity", "linear_acceleration"
        yield time_s, "imu/data", "imu_link", dict(zip(names, map(named, parts), strict=True))
    for time_s, velocity in zip(dvl.time_s, in_frame("dvl_link", dvl, "v"), strict=True):
        fields = {"velocity_mode": 1, "velocity": named(velocity), "velocity_covar": [-1.0] * 9}
        yield time_s, "dvl/velocity", "dvl_link", fields
    for time_s, depth_m in zip(depth.time_s, depth.depth_m, strict=True):
        yield time_s, "depth/pose", "map", {"pose": {"pose": {"position": {"z": -depth_m}}}}
    for row in fix.itertuples():
        fields = {"latitude": row.lat_deg, "longitude": row.lon_deg, "status": {"status": 1}}
        yield row.time_s, "gps/fix", "gps_link", fields


def test_st_pere_from_a_migrated_file_static_transforms_and_foreign_types(graph, tmp_path):
    mission, vehicle = tmp_path / "mission", tmp_path / "vehicle.yaml"
    shutil.copytree(shared("data/missions/stpere"), mission, copy_function=shutil.copyfile)
    mission.chmod(0o755)
    gps = pd.read_csv(mission / "fix.csv", dtype=str)
    since_s = gps.time_s.astype(float) - float(gps.time_s[0])
    gps[~since_s.between(*OUTAGE_S)].to_csv(mission / "fix.csv", index=False)
    (tmp_path / "ekf.yaml").write_text(robot_localization_file())
    (tmp_path / "arms.yaml").write_text(ARMS)
    # The test is not one of speed, and a busy DDS may take 4.5 s to send a sample again.
    (tmp_path / "patient.yaml").write_text(
        "output.also_run: fusion\nros: {max_wait_s: 5.0, hop_wait_s: 5.0}\nfusion.checkpoint: none"
    )
    print(auv_nav("migrate", tmp_path / "ekf.yaml", "-o", vehicle), vehicle.read_text())
    noise = mission / "vehicle.yaml"  # the datasheets' figures, which robot_localization lacks
    layers = "--calibration", noise, "--calibration", tmp_path / "arms.yaml"
    expected, _ = replayed(mission, tmp_path / "out", "--vehicle", vehicle, *layers)

    StaticTransformBroadcaster(graph.node).sendTransform(
        [
            fill(
                TransformStamped(child_frame_id=link),
                {
                    "header": {"frame_id": "base_link"},
                    "transform": {"translation": named(at_m), "rotation": named(turn.as_quat())},
                },
            )
            for link, (at_m, turn) in LINKS.items()
        ]
    )
    publishers = {
        topic: graph.node.create_publisher(message_class(kind), topic, STREAM_QOS)
        for topic, kind in TYPES.items()
    }
    clock = graph.node.create_publisher(message_class("rosgraph_msgs/msg/Clock"), "/clock", 10)
    heard = graph.listen("nav/fix", "sensor_msgs/msg/NavSatFix")
    arguments = f"vehicle:={vehicle}", f"calibration:={noise},{tmp_path / 'patient.yaml'}"
    arguments += f"namespace:={graph.namespace}", "use_sim_time:=true"
    graph.run("launch", ["ros2", "launch", "auv_nav", "vehicle.launch.py", *arguments])
    pace = FlowControl(graph.node, ["preconditioning", "fusion"])
    graph.until(lambda: pace.call(0) or not pace.missing)
    graph.until(lambda: all(each.get_subscription_count() for each in publishers.values()))
    graph.spin(4.0)

    def newest_s():
        return seconds(heard[-1]) if heard else messages[0][0]

    last_s = 0.0
    messages = sorted(their_messages(mission), key=lambda message: message[0])
    due = BURST
    for count, (time_s, topic, frame, fields) in enumerate(messages):
        if count >= due and time_s > last_s:
            publish(clock, {"clock": stamp(time_s)})
            pace.call(count)
            graph.until(lambda n=count: pace.backlog(n) <= 2 * BURST or pace.call(n))
            graph.until(lambda at_s=time_s: at_s - newest_s() < AHEAD_S)
            due = count + BURST
        publish(publishers[topic], {"header": header(time_s, frame), **fields})
        last_s = time_s
    graph.until(lambda: heard and seconds(heard[-1]) > expected.time_s.iloc[-1] - 1e-3)

    rows = [(seconds(fix), fix.latitude, fix.longitude) for fix in heard]
    track = pd.DataFrame(rows, columns=["time_s", "lat_deg", "lon_deg"])
    print("rows:", len(track), "of", len(expected))
    print("largest distance from the replay (m):", distances_m(track, expected).max())
    assert {p.value for s in graph.statuses.values() for p in s.values if p.key == "late"} == {"0"}
    assert len(track) == len(expected)
    assert distances_m(track, expected).max() < 0.1
    assert graph.output("launch").count("inputs through message_filters") == 2
    assert "its frame is" not in graph.output("launch")
    assert graph.stop() == {"launch": 0}
