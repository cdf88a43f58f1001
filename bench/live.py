"""Prints the tables of docs/figures-speed.md for the running nodes. Needs Linux, for /proc."""

import argparse
import gc
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import forwarder
import numpy as np
from support.graph import Graph, seconds
from support.loopback import confine

from auv_nav.calibration.signals import at_times
from auv_nav.core.samples import IMU, blank
from auv_nav.logs.log import Log
from auv_nav.logs.publications import channels, messages
from auv_nav.messages import axes
from auv_nav.ros.convert import STREAM_QOS, fill, message_class
from auv_nav.ros.graph import navigation_nodes
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import Leg, Scenario, Sensors
from auv_nav.vehicle.file import write_settings

_WARM_UP_S = 8.0


class Load(NamedTuple):
    cores: float
    memory_MB: float
    latencies_ms: np.ndarray
    lost: int
    withheld_cores: float


def cpu_s(graph: Graph) -> float:
    stats = (
        Path(f"/proc/{p.pid}/stat").read_text().rpartition(")")[2].split()
        for p in graph.processes.values()
    )
    return sum(int(stat[11]) + int(stat[12]) for stat in stats) / os.sysconf("SC_CLK_TCK")


def withheld_s() -> float:
    """CPU time that a virtual machine wanted, and its host gave to others."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def memory_MB(graph: Graph) -> float:
    """Pages that processes share count once."""
    texts = (Path(f"/proc/{p.pid}/smaps_rollup").read_text() for p in graph.processes.values())
    return sum(int(text.partition("\nPss:")[2].split()[0]) for text in texts) / 1e3


@contextmanager
def running(log: Log, settings: dict[str, Any] | None) -> Iterator[tuple[Graph, list[Any]]]:
    """Our nodes, or with no settings the forwarders; and the sensors' publishers."""
    with tempfile.TemporaryDirectory() as folder, Graph(Path(folder), quiet=True) as graph:
        write_settings(log.vehicle, vehicle_file := Path(folder, "vehicle.yaml"))
        for step in forwarder.STEPS if settings is None else ():
            names = "--ros-args", "-r", f"__ns:={graph.namespace}"
            graph.run(step, [sys.executable, forwarder.__file__, step, *names])
        if settings is not None:
            graph.start(navigation_nodes(vehicle_file, settings))
        publishers = [
            graph.node.create_publisher(message_class(c.type), c.topic, STREAM_QOS)
            for c in channels(log)
        ]
        graph.until(
            lambda: (
                set(forwarder.STEPS)
                <= set(graph.statuses if settings is not None else graph.node.get_node_names())
            )
        )
        graph.until(lambda: all(publisher.get_subscription_count() for publisher in publishers))
        graph.spin(1.0)
        graph.settle()
        codes = (graph.figures(name).get("code", "") for name in graph.statuses)
        assert not any("until" in code for code in codes), "run `make compile-ros` first"
        yield graph, publishers


def taken(subscription: Any) -> Iterator[tuple[Any, float]]:
    """Each message with the time at which it reached this process."""
    with subscription.handle:
        while found := subscription.handle.take_message(subscription.msg_type, False):
            yield found[0], found[1]["received_timestamp"] * 1e-9


def in_real_time(imu_hz: float, for_s: float, settings: dict[str, Any] | None) -> Load:
    legs = Leg(for_s / 2 + _WARM_UP_S, 30, 0), Leg(for_s / 2, 80, 1)
    log = simulate(Scenario("live", legs, 1.5, Sensors(imu_hz=100.0)), 1)
    imu = log.streams["imu"]  # the simulator goes no faster, so the samples between are made here
    times_s = np.arange(0, np.ptp(imu["time_s"]), 1 / imu_hz) + imu["time_s"][0]
    vectors = {
        name: at_times(imu, imu[name], times_s) for name in ("gyro_frd_rad_s", "accel_frd_m_s2")
    }
    log.streams["imu"] = blank(
        IMU, len(times_s), time_s=times_s, sensor=imu["sensor"][0], **vectors
    )
    log = replace(
        log,
        truth=log.truth[:0],
        streams={n: b for n, b in log.streams.items() if n != "imu_temperature"},
    )
    with running(log, settings) as (graph, publishers):
        odometry = graph.node.create_subscription(
            message_class("nav_msgs/msg/Odometry"), "nav/odometry", print, 10**5
        )
        plan = [
            (t - log.start_s, publishers[i], fill(publishers[i].msg_type(), f))
            for t, i, f in messages(channels(log))
        ]
        gc.freeze()
        start_s, sent_s, before_s = np.ceil(time.time() + 2), {}, None
        for since_s, publisher, message in plan:
            fill(message.header, {"stamp": axes.stamp(start_s + since_s)})
            time.sleep(max(start_s + since_s - time.time(), 0))
            sent_s.setdefault(round(seconds(message), 4), time.time())
            publisher.publish(message)
            if before_s is None and since_s > _WARM_UP_S:
                before_s = np.array([cpu_s(graph), withheld_s()])
        cores, withheld = ([cpu_s(graph), withheld_s()] - before_s) / for_s
        memory = memory_MB(graph)
        time.sleep(0.5)
        heard = [
            (seconds(m), at_s) for m, at_s in taken(odometry) if seconds(m) > start_s + _WARM_UP_S
        ]
        graph.node.destroy_subscription(odometry)
        graph.spin(4.0)
        received = [
            int(pair.value)
            for name, status in graph.statuses.items()
            for pair in status.values
            if pair.key == "received" and name.endswith(("/imu", ": tilt", "arbitrated/attitude"))
        ]
        lost = sum(max(len(log.streams["imu"]) - count, 0) for count in received)
        latencies_s = [at_s - sent_s[round(stamp_s, 4)] for stamp_s, at_s in heard]
        return Load(cores, memory, 1e3 * np.array(latencies_s), lost, withheld)


def print_loads(for_s: float) -> None:
    heads = "CPU, in cores", "Memory", "Latency: median, 99th percentile", "Samples lost"
    print(f"| Nodes | {' | '.join(heads)} | Cores withheld |\n{'|---' * 6}|")
    for what, imu_hz, settings in (
        ("Only forwarding", 100, None),
        ("Separate processes", 100, {}),
        ("One process", 100, {"ros.one_process": True}),
        ("Separate processes, at 400 Hz", 400, {}),
    ):
        load = in_real_time(imu_hz, for_s, settings)
        latency = "{:.1f} ms, {:.1f} ms".format(*np.percentile(load.latencies_ms, (50, 99)))
        lost = "" if settings is None else load.lost
        cells = f"{load.cores:.3f} | {load.memory_MB:.0f} MB | {latency} | {lost}"
        print(f"| {what} | {cells} | {load.withheld_cores:.2f} |", flush=True)


def print_endurance(hours: float) -> None:
    """As fast as the nodes go: the sensors keep a minute ahead of the slowest."""
    hour = Leg(300, 30, 0), Leg(1500, 30, 20), Leg(1800, 210, 20)
    sensors = Sensors(imu_hz=10.0, mag_hz=2.0)
    log = simulate(Scenario("endurance", hour * int(hours), 1.5, sensors), 1)
    log = replace(log, truth=log.truth[:0])
    print("\n| Hour | CPU for it | Memory | Least eigenvalue of a covariance |\n|---|---|---|---|")
    waits = {
        "ros.timing": "exact",
        "ros.max_wait_s": 0.05,
        "ros.hop_wait_s": 0.3,
        "output.rate_hz": 1.0,
    }
    with running(log, waits) as (graph, publishers):
        heard = [
            graph.listen(f"{n}/odometry", "nav_msgs/msg/Odometry")
            for n in ("fusion", "ekf", "hpe", "dr")
        ]
        graph.spin(2.0)
        done, checked_s, before_s, least = 0, log.start_s + 120, cpu_s(graph), np.inf
        for time_s, index, fields in messages(channels(log)):
            publishers[index].publish(fill(publishers[index].msg_type(), fields))
            if time_s > checked_s:
                graph.until(
                    lambda at_s=time_s: all(own and seconds(own[-1]) > at_s - 120 for own in heard)
                )
                covariances = [m.pose.covariance.reshape(6, 6) for own in heard for m in own]
                least = np.minimum(least, np.linalg.eigvalsh(covariances).min())
                checked_s = time_s + 20
                for own in heard:
                    del own[:-1]
            if time_s > log.start_s + 3600 * (done + 1) - 1:
                done, used_s, before_s = done + 1, cpu_s(graph) - before_s, cpu_s(graph)
                if done in (1, 2, hours // 2, hours):
                    print(
                        f"| {done} | {used_s:.0f} s | {memory_MB(graph):.0f} MB | {least:.1e} |",
                        flush=True,
                    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seconds", type=float, default=90, help="of each run in real time; 0 for none"
    )
    parser.add_argument("--hours", type=int, default=12, help="of the endurance run; 0 for none")
    options = parser.parse_args()
    confine()
    if options.seconds:
        print_loads(options.seconds)
    if options.hours:
        print_endurance(options.hours)


if __name__ == "__main__":
    main()
