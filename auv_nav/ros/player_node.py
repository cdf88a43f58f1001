"""Plays a mission folder or a bag as its sensors' messages, with /clock."""

import time
from collections.abc import Sequence
from pathlib import Path

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from auv_nav.errors import InputError
from auv_nav.logs.detect import read_samples
from auv_nav.logs.log import Log
from auv_nav.logs.publications import TRUTH_TOPIC, channels, messages
from auv_nav.logs.shared_topics import with_topics_apart
from auv_nav.messages import axes
from auv_nav.messages.drivers import placement
from auv_nav.pipeline import FRONT_END, hops_to_wait
from auv_nav.ros.broadcaster import broadcast_static
from auv_nav.ros.convert import (
    DISCOVERY_S,
    STEADY,
    STREAM_QOS,
    message_class,
    publish,
)
from auv_nav.ros.flow_control import FlowControl
from auv_nav.ros.graph import frames_of, steps_of
from auv_nav.ros.parameters import check_parameter_files, declare_vehicle

_TICK_S = 0.04
_DISPLAY_S = 1.5  # for the last path to be drawn
_LONGEST_BURST_S = 0.2  # after a stall, playing resumes instead of catching up
_MOST_BACKLOG = 200  # messages: a node's queue holds far more, but they would come late
_NOTICEABLE_S = 2.0


class PlayerNode(Node):
    def __init__(self, step: str, arguments: Sequence[str]) -> None:
        super().__init__(step, automatically_declare_parameters_from_overrides=True)
        check_parameter_files(self, arguments)
        vehicle = declare_vehicle(
            self,
            log=("", "The mission folder or bag."),
            rate=(1.0, "Seconds of the log for each real second."),
            loop=(False, "Whether to start again at the end."),
            wait_for=("", "Nodes, separated by spaces, that must be running before it starts."),
        )
        path, self._rate, self._loop, wait_for = (
            self.get_parameter(name).value for name in ("log", "rate", "loop", "wait_for")
        )
        if not path or not self._rate > 0:
            raise InputError("the player needs a log, and a rate above zero")
        log = read_samples(Path(path), vehicle)
        for note in log.notes:
            self.get_logger().warning(note)
        log.vehicle = with_topics_apart(log.vehicle)
        self._channels = channels(log)
        self._by_topic = {
            topic: self.create_publisher(message_class(type_name), topic, STREAM_QOS)
            for topic, type_name in {c.topic: c.type for c in self._channels}.items()
        }
        self._broadcast_mountings(log)
        self._clock_publisher = self.create_publisher(Clock, "/clock", 10)
        self._flow_control = FlowControl(self, wait_for.split())
        self._needs_listeners = bool(self._flow_control.missing)
        steps = steps_of(vehicle)
        hops = sum(hops_to_wait(step) for step in steps if step in FRONT_END)
        hops += max(hops_to_wait(step) for step in steps if step not in FRONT_END)
        self._drain_s = _DISPLAY_S + vehicle.ros.max_wait_s + hops * vehicle.ros.hop_wait_s
        self._idle_since_s = self._ticked_s = time.monotonic()
        self._rewind()
        self.create_timer(_TICK_S, self._tick, clock=STEADY)
        self._playing, self._played, self._held_s = False, 0, 0.0

    def _broadcast_mountings(self, log: Log) -> None:
        """Those that the log itself gave, which the nodes' vehicle file lacks."""
        base = frames_of(log.vehicle, self.get_namespace()).base
        links = [
            placement(sensor, base, sensor.settings.frame or sensor.name)
            for sensor in log.vehicle.sensors
            if log.found.keys() & {f"{sensor.name}.position_m", f"{sensor.name}.mounting_deg"}
        ]
        broadcast_static(self, [link for link in links if link["child_frame_id"] != base])

    def _rewind(self) -> None:
        self._messages = messages(self._channels)
        self._next = next(self._messages, None)
        self._log_time_s = self._next[0] if self._next else 0.0

    def _is_heard(self) -> bool:
        sensors = (p for topic, p in self._by_topic.items() if topic != TRUTH_TOPIC)
        heard = not self._needs_listeners or all(p.get_subscription_count() for p in sensors)
        return heard and not self._flow_control.missing

    def _tick(self) -> None:
        now_s = time.monotonic()
        elapsed_s, self._ticked_s = min(now_s - self._ticked_s, _LONGEST_BURST_S), now_s
        backlog = self._flow_control.backlog(self._played)
        if not self._playing:
            if not self._is_heard():
                self._idle_since_s = now_s
            elif now_s - self._idle_since_s > DISCOVERY_S:
                self._playing = True
                self.get_logger().info(f"playing at {self._rate:g} times real time")
        elif self._next:
            self._play(self._log_time_s + elapsed_s * self._rate, _MOST_BACKLOG - backlog)
            self._idle_since_s = now_s
        elif backlog:
            self._idle_since_s = now_s
        elif self._loop:
            self._rewind()
        elif now_s - self._idle_since_s > self._drain_s:
            self.get_logger().info("the log has ended")
            raise SystemExit(0)
        self._flow_control.call(self._played)

    def _play(self, until_s: float, room: int) -> None:
        """Stops short where the nodes have no more `room`, but never between equal stamps."""
        due: list[tuple[float, int, axes.Fields]] = []
        while self._next and self._next[0] <= until_s:
            if len(due) >= room and self._next[0] > self._log_time_s:
                self._held_s += (until_s - self._log_time_s) / self._rate
                break
            self._log_time_s = self._next[0]
            due.append(self._next)
            self._next = next(self._messages, None)
        else:
            self._log_time_s = until_s
        publish(self._clock_publisher, {"clock": axes.stamp(self._log_time_s)})
        for _, index, fields in due:
            publish(self._by_topic[self._channels[index].topic], fields)
        self._played += len(due)
        if self._held_s > _NOTICEABLE_S:
            self.get_logger().info("slowing to the pace that the nodes can keep", once=True)
