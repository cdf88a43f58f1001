"""A node's inputs: subscriptions that feed the stamp-order filter, which feeds a stage."""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node

from auv_nav.messages import own, sensors
from auv_nav.messages.axes import Message
from auv_nav.messages.sensors import DECODERS
from auv_nav.ros.convert import STEADY
from auv_nav.ros.subscription import Subscription
from auv_nav.samples import MAY_BE_LATE, NO_SENSOR, SENSOR_STREAMS, STREAMS, Batch
from auv_nav.stamp_order import StampOrder
from auv_nav.vehicle.model import Sensor, Vehicle

_LEAP_S = 10.0
_DISCOVERY_PERIOD_S = 0.2
_IDLE_PERIOD_S = 0.05


@dataclass(eq=False)
class Input:
    stream: str
    topic: str
    sensor: Sensor | None  # None between the nodes, where each message names its own
    count: int = 0
    heard_s: float = -math.inf  # on the steady clock
    unstamped: int = 0
    unknown_sensor: str = ""
    frame_id: str | None = None  # of the last message


class Inputs:
    def __init__(
        self,
        node: Node,
        vehicle: Vehicle,
        streams: tuple[str, ...],
        wait_s: float,
        process: Callable[[Batch], None],
        restart: Callable[[], None],
    ) -> None:
        self._node, self._process = node, process
        self._sensor_index = {"": NO_SENSOR} | {s.name: s.index for s in vehicle.sensors}
        self.all = [Input(name, name, None) for name in streams if name not in SENSOR_STREAMS]
        self.all += [
            Input(stream, topic, sensor)
            for sensor in vehicle.enabled()
            for stream, topic in sensor.topics().items()
            if stream in streams
        ]
        at_edge = any(source.sensor for source in self.all)
        self.order = StampOrder(
            self.all, wait_s, self._deliver, restart, _LEAP_S if at_edge else math.inf
        )
        self.subscriptions = {
            source: Subscription(
                node,
                source.topic,
                DECODERS[source.stream] if source.sensor else [own.TYPES[STREAMS[source.stream]]],
                partial(self._receive, source),
            )
            for source in self.all
        }
        self._timer = node.create_timer(_IDLE_PERIOD_S, self._release, clock=STEADY)
        self._timer_due_s = math.nan
        self._draining = False
        self._checked_s = time.monotonic()
        if at_edge:
            node.create_timer(_DISCOVERY_PERIOD_S, self._follow_publishers, clock=STEADY)

    def _receive(self, source: Input, type_name: str, message: Message) -> None:
        if source.sensor:
            sensor, values = source.sensor.index, DECODERS[source.stream][type_name](message)
            if values is None:
                return
            source.frame_id = sensors.frame_of(message)
        elif message.sensor in self._sensor_index:
            sensor = self._sensor_index[message.sensor]
            values = own.decode(STREAMS[source.stream], message)
        else:
            source.unknown_sensor = message.sensor
            return
        stamp_s, now_s = sensors.stamp_s(message), time.monotonic()
        if stamp_s <= 0 and source.sensor and self.order.delivered_s > _LEAP_S:
            stamp_s = self._node.get_clock().now().nanoseconds * 1e-9
            source.unstamped += 1
        if source.sensor:
            stamp_s += source.sensor.settings.time_offset_s
        source.count, source.heard_s = source.count + 1, now_s
        self.order.add(source, stamp_s, (stamp_s, sensor, *values), now_s)
        if not self._draining:
            self._release()

    def _release(self) -> None:
        """What has already arrived is never late, and a busy node catches up in larger blocks."""
        now_s, self._draining = time.monotonic(), True
        for subscription in self.subscriptions.values():
            subscription.drain()
        self._draining = False
        self.order.release(now_s)
        due_s = self.order.due_s
        if due_s == math.inf:
            self._timer.cancel()
        elif due_s != self._timer_due_s or due_s < now_s + 1e-3:
            wait_s = _IDLE_PERIOD_S if due_s == -math.inf else max(due_s - time.monotonic(), 1e-4)
            self._timer.timer_period_ns = round(wait_s * 1e9)
            self._timer.reset()
        self._timer_due_s = due_s

    def _deliver(self, items: list[tuple[Input, tuple[Any, ...]]]) -> None:
        rows = defaultdict(list)
        for source, row in items:
            rows[source.stream].append(row)
        batch = {
            stream: np.array(sorted(given, key=lambda row: row[:2]), STREAMS[stream])
            for stream, given in rows.items()
        }
        for late in (batch[stream] for stream in MAY_BE_LATE if stream in batch):
            # It joins the others now, and says how old it is.
            late["age_s"] += np.maximum(self.order.delivered_s - late["time_s"], 0.0)
            late["time_s"] = np.maximum(late["time_s"], self.order.delivered_s)
        self._process(batch)

    def _follow_publishers(self) -> None:
        """A topic that has just been heard is already subscribed on the right terms."""
        for source, subscription in self.subscriptions.items():
            if source.heard_s < self._checked_s:
                subscription.follow_publishers()
        self._checked_s = time.monotonic()
