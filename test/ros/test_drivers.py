"""A simulated mission as instrument bytes, through the real driver nodes and the whole chain."""

import socket
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pymap3d
import pytest
import yaml
from support import wire
from support.devices import Server, Terminal, free_udp_port
from support.stories import CLEAN_IMU, dive

pytest.importorskip("rclpy", reason="ROS 2 is not sourced: run `make test-ros`")
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import DurabilityPolicy, QoSProfile
from support.graph import seconds
from tf2_msgs.msg import TFMessage

from auv_nav.ros.graph import NodeSpec, vehicle_nodes

SENSORS = replace(CLEAN_IMU, imu_hz=50, mag_hz=10, fix_kind="usbl")  # heard at any depth
DIVES_S, UNPLUGGED_S, BACK_S = 10, 14, 19


def as_bytes(log):
    """Time, device and bytes of each frame. No device's clock is set, and the IMU's drifts."""
    streams, frames = log.streams, []

    def each(stream):
        return zip(streams[stream]["time_s"] - log.start_s, streams[stream], strict=True)

    for at_s, imu in each("imu"):
        increments = {7: imu["gyro_frd_rad_s"] / 50, 8: imu["accel_frd_m_s2"] / 50 / 9.80665}
        frames.append(
            (at_s + 0.01, "imu", wire.mip(wire.mip_time(77.01 + 1.0002 * at_s) | increments))
        )
    for at_s, mag in each("mag"):
        frames.append(
            (
                at_s,
                "imu",
                wire.mip({**wire.mip_time(77 + 1.0002 * at_s), 6: 1e4 * mag["field_frd_T"]}),
            )
        )
    for at_s, ping in each("dvl"):
        forward, right, down = 1000 * ping["ground_frd_m_s"]
        frames.append((at_s, "dvl", wire.pd0(1.0729152e9 + at_s, (-right, -forward, down, 0))))
    for at_s, fix in each("fix"):
        place_deg = np.degrees([fix["lat_rad"], fix["lon_rad"]])
        frames.append((at_s, "gps", wire.gga(at_s, *place_deg, 4 * int(at_s < DIVES_S))))
        if at_s < DIVES_S:
            frames.append((at_s, "gps", wire.sentence("GPVTG,40.0,T,,M,2.916,N,5.4,K,A")))
    for at_s, ctd in each("ctd"):
        frames.append(
            (at_s, "ctd", b"%.4f, %.4f\r\n" % (ctd["temperature_C"], ctd["salinity_psu"]))
        )
    for at_s, gauge in each("depth"):
        frames.append((at_s, "gauge", b"P,%.1f\n" % (1013.25 + 100.4 * gauge["depth_m"])))
    return sorted(frames, key=lambda frame: frame[0])


@pytest.fixture
def devices(tmp_path):
    with ExitStack() as stack:
        ports = {name: Terminal(tmp_path / name) for name in ("imu", "dvl", "ctd")} | {
            "gps": Server()
        }
        yield {name: stack.enter_context(closing(port.plug_in())) for name, port in ports.items()}


def test_from_the_wire_to_the_track_with_the_dvl_unplugged_on_the_way(graph, devices, tmp_path):
    log, udp = dive([(30, 40, 0), (15, 100, 2)], SENSORS), free_udp_port()
    arms = SENSORS.vehicle_settings()
    ports = {f"driver_{name}": {"port": device.port} for name, device in devices.items()}
    drivers = {
        "driver_imu": {"protocol": "mip", "send_startup": False},
        "driver_dvl": {"protocol": "pd0", "baud": 115200, "send_startup": False},
        "driver_gps": {"protocol": "nmea", "timeout_s": 300},
        "driver_ctd": {"protocol": "sbe37", "columns": ["temperature_C", "salinity_psu"]},
        "driver_gauge": {"protocol": "line", "prefix": "P", "columns": ["pressure_mbar"], "port": f"udp://:{udp}"},
    }  # fmt: skip
    settings = {name: {**section, **ports.get(name, {})} for name, section in drivers.items()}
    settings |= {"pressure": arms.pop("depth"), **arms, "output": {"also_run": []}}
    settings["fix"]["max_depth_m"] = 1
    (tmp_path / "boat.yaml").write_text(yaml.safe_dump(settings))
    estimates = graph.listen("nav/estimate", "auv_nav/msg/Estimate")
    imu, placed = graph.listen("sensors/imu", "sensor_msgs/msg/Imu"), []
    bare = graph.listen("sensors/fix/velocity", "geometry_msgs/msg/TwistStamped")
    velocities = graph.listen("conditioned/course", "auv_nav/msg/GnssVelocity")
    latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    graph.node.create_subscription(
        TFMessage, "/tf_static", lambda m: placed.extend(m.transforms), latched
    )
    graph.start_and_wait(vehicle_nodes(tmp_path / "boat.yaml", {}))
    graph.settle()

    start_s, levels = time.time(), set()
    with socket.socket(type=socket.SOCK_DGRAM) as gauge:
        for at_s, name, data in as_bytes(log):
            graph.spin(start_s + at_s - time.time())
            if name == "dvl" and UNPLUGGED_S < at_s < BACK_S + 0.5:
                levels.add(graph.statuses["driver_dvl"].level)
                devices[name].close()
                if at_s > BACK_S:
                    devices[name].plug_in()
            if name == "gauge":
                gauge.sendto(data, ("127.0.0.1", udp))
            else:
                devices[name].write(data)
    graph.until(lambda: seconds(estimates[-1]) > start_s + 44.5)

    since_s = np.array([seconds(estimate) for estimate in estimates]) - start_s
    truth = {
        f: np.interp(since_s, log.truth["time_s"] - log.start_s, log.truth[f])
        for f in ("lat_rad", "lon_rad", "depth_m")
    }
    lat_deg, lon_deg, depth_m = np.transpose(
        [(e.latitude_deg, e.longitude_deg, e.depth_m) for e in estimates]
    )
    true_deg = np.degrees([truth["lat_rad"], truth["lon_rad"]])
    error_m = np.hypot(*pymap3d.geodetic2ned(lat_deg, lon_deg, 0, *true_deg, 0)[:2])
    error_m = error_m[(since_s > 2) & (since_s < 44.4)]  # from the first ping that has an attitude
    steps_s = np.diff([seconds(sample) for sample in imu])[100:]
    print("largest error (m):", error_m.max(), "IMU steps (s):", steps_s.min(), steps_s.max())
    assert error_m.max() < 1.0  # over 52 m without a fix
    assert np.abs(depth_m - truth["depth_m"])[since_s > 1].max() < 0.2
    graph.until(lambda: len(imu) == len(log.streams["imu"]) - 1)  # the first has no period
    assert np.abs(steps_s - 0.02).max() < 0.0015
    assert len(velocities) == len(bare) == DIVES_S
    east_north_m_s = pytest.approx((0.964, 1.149), abs=1e-3)
    assert (bare[0].twist.linear.x, bare[0].twist.linear.y) == east_north_m_s
    assert tuple(velocities[0].velocity_en_m_s) == east_north_m_s
    assert estimates[-1].fix_age_s > 34
    assert estimates[-1].aiding == estimates[-1].AIDING_BOTTOM

    assert DiagnosticStatus.ERROR in levels
    assert f"waiting for {devices['dvl'].port}" in graph.output("driver_dvl")
    assert graph.statuses["driver_dvl"].level != DiagnosticStatus.ERROR
    assert graph.figures("driver_dvl")["connections"] == "2"
    (dvl,) = (link for link in placed if link.child_frame_id == f"{graph.namespace[1:]}/dvl")
    assert (dvl.transform.translation.x, dvl.transform.translation.z) == (0.5, -0.15)
    assert "frame" not in graph.output("preconditioning").partition("ready")[2]
    assert set(graph.stop().values()) == {0}


def test_a_driver_says_when_it_hears_only_noise(graph, devices):
    driver = {"protocol": "nmea", "port": devices["ctd"].port, "timeout_s": 1.5}
    graph.start_and_wait(
        [NodeSpec("driver", {f"driver.{key}": value for key, value in driver.items()})]
    )
    graph.until(lambda: graph.says("driver", "it is silent"))
    graph.until(
        lambda: devices["ctd"].write(b"\xf8\x80") or graph.says("driver", "check protocol and baud")
    )
