"""Starts nodes as the launch files do, and watches them from a node of its own."""

import os
import signal
import subprocess
import time
from itertools import count
from pathlib import Path

import rclpy
import yaml
from ament_index_python.packages import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy

from auv_nav.logs.publications import channels, messages
from auv_nav.ros.convert import DISCOVERY_S, message_class, publish

_FOLDERS = ("ROS_HOME", "ROS_LOG_DIR")
_NAMESPACES = (f"/test_{os.getpid()}_{number}" for number in count())


class Graph:
    def __init__(self, folder, quiet=False):
        self._quiet = quiet
        self.folder, self.namespace, self.processes = folder, next(_NAMESPACES), {}
        self.statuses = {}  # the latest, by name without the namespace
        self._context = rclpy.Context()
        rclpy.init(context=self._context)
        self.node = rclpy.create_node("tester", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._hear, 100)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)
        for name in () if self._quiet else self.processes:
            print(self.output(name))

    def run(self, name, command):
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes[name] = subprocess.Popen(
                list(map(str, command)),
                stdout=log,
                stderr=log,
                env={**os.environ, **dict.fromkeys(_FOLDERS, str(self.folder / "ros"))},
            )

    def start(self, specs, section="/**"):
        for spec in specs:
            name, parameters = spec
            file = self.folder / f"{name}.parameters.yaml"
            file.write_text(yaml.safe_dump({section: {"ros__parameters": parameters}}))
            program = Path(get_package_prefix("auv_nav"), "lib", "auv_nav", spec.executable)
            names = ["-r", f"__ns:={self.namespace}"]
            names += ["-r", f"__node:={name}"] * (name != "navigator")
            self.run(name, [program, "--ros-args", *names, "--params-file", file])

    def start_and_wait(self, specs):
        self.start(specs)
        self.until(lambda: all(spec.name in self.statuses for spec in specs))

    def stop(self):
        """Ctrl-C. Gives the exit statuses."""
        for process in self.processes.values():
            process.send_signal(signal.SIGINT)
        for process in self.processes.values():
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()
        return {name: process.wait() for name, process in self.processes.items()}

    def output(self, name):
        return (self.folder / f"{name}.log").read_text()

    def until(self, condition, timeout_s=120):
        """The limit only ends a test that hangs. A node that fails ends it at once."""
        end_s = time.monotonic() + timeout_s
        while not condition():
            assert time.monotonic() < end_s, "timed out"
            assert not self._failed() or condition(), f"{self._failed()} failed"
            self._executor.spin_once(timeout_sec=0.05)

    def spin(self, for_s):
        end_s = time.monotonic() + for_s
        while (left_s := end_s - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left_s)
        assert not self._failed(), f"{self._failed()} failed"

    def settle(self):
        """Until nodes that have reported, a second after their start, have found each other.

        They have then also loaded their compiled code, which holds a node up now and then.
        """
        self.spin(DISCOVERY_S - 1.0)
        for name in list(self.statuses):
            self.until(lambda n=name: "load" not in self.figures(n).get("code", ""), 600)

    def figures(self, status):
        return {pair.key: pair.value for pair in self.statuses[status].values}

    def listen(self, topic, type_name):
        """A list that fills with the topic's messages."""
        heard = []
        self.node.create_subscription(message_class(type_name), topic, heard.append, 50_000)
        return heard

    def call(self, service, type_name, **fields):
        kind = message_class(type_name)
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        self.spin(0.3)  # the reply's own topic is matched later than the request's
        future = client.call_async(kind.Request(**fields))
        self.until(future.done)
        return future.result()

    def says(self, status, text):
        return status in self.statuses and text in self.statuses[status].message

    def _failed(self):
        return [name for name, process in self.processes.items() if process.poll()]

    def _hear(self, diagnostics):
        for status in diagnostics.status:
            if status.name.startswith(f"{self.namespace}/"):
                self.statuses[status.name.replace(f"{self.namespace}/", "")] = status


class Drivers:
    """Stands in for the sensors' drivers: publishes a log, as far as it is told to."""

    def __init__(self, graph, log, best_effort=()):
        self._graph, self._channels, self._start_s = graph, channels(log), log.start_s
        self._messages, self._now_s = list(messages(self._channels)), 0.0
        self.publishers = {}
        for channel in self._channels:
            lossy = channel.stream in best_effort
            policy = ReliabilityPolicy.BEST_EFFORT if lossy else ReliabilityPolicy.RELIABLE
            self.publishers[channel.topic] = graph.node.create_publisher(
                message_class(channel.type),
                channel.topic,
                QoSProfile(depth=999, reliability=policy),
            )
        sensors = [publisher for topic, publisher in self.publishers.items() if topic != "truth"]
        graph.until(lambda: all(publisher.get_subscription_count() for publisher in sensors))
        graph.settle()

    def play(self, to_s, without=(), rate=10):
        while self._now_s < to_s:
            self._now_s += 0.5
            while self._messages and self._messages[0][0] < self._start_s + self._now_s:
                _, index, fields = self._messages.pop(0)
                if self._channels[index].stream not in without:
                    publish(self.publishers[self._channels[index].topic], fields)
            self._graph.spin(0.5 / rate)


def seconds(message):
    return message.header.stamp.sec + message.header.stamp.nanosec * 1e-9
