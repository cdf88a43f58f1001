"""A node's inputs, as a chain of filters: subscriptions, decoders, stamp order, and the stage."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from operator import itemgetter
from typing import Any

from rclpy.node import Node

from auv_nav.core.samples import NO_SENSOR, STREAMS, Batch
from auv_nav.live.intake import LEAP_S, Input, batch_of
from auv_nav.live.prompt_order import Pace
from auv_nav.live.stamp_order import StreamState
from auv_nav.messages import own, sensors
from auv_nav.messages.axes import Message
from auv_nav.messages.sensors import DECODERS
from auv_nav.messages.variances import Values
from auv_nav.ros.convert import RESENDING_S, STEADY
from auv_nav.ros.filters import SimpleFilter, StampOrderFilter
from auv_nav.ros.subscription import Subscription
from auv_nav.vehicle.model import Vehicle

_DISCOVERY_PERIOD_S = 0.5
_IDLE_PERIOD_S = 0.05
_JUST_AFTER_S = 1e-5
_STALL_S = 0.9  # after a second, Fast DDS drops what it has queued for a process


class Inputs:
    def __init__(
        self,
        node: Node,
        vehicle: Vehicle,
        sources: list[Input],
        wait_s: float,
        pace: Pace | None,
        process: Callable[[Batch], object],
        restart: Callable[[], None],
    ) -> None:
        """With no `pace`, it waits for every stream."""
        self._node, self._is_prompt = node, pace is not None
        self._sensor_index = {"": NO_SENSOR} | {s.name: s.index for s in vehicle.sensors}
        self.received = 0  # messages, of any use or none

        by_topic = defaultdict(list)
        for source in sources:
            by_topic[node.resolve_topic_name(source.topic)].append(source)
        self._readers = {
            Subscription(node, readers[0].topic, list(map(_types_of, readers))): readers
            for readers in by_topic.values()
        }
        self._samples = {source: SimpleFilter() for source in sources}
        for subscription, readers in self._readers.items():
            for source in readers:
                subscription.registerCallback(self._receive, source, subscription)
        self._at_edge = at_edge = any(source.sensor for source in sources)
        leap_s = LEAP_S if at_edge else math.inf
        ordered = StampOrderFilter(
            self._samples, wait_s, stamp_s=itemgetter(0), leap_s=leap_s, pace=pace
        )
        self._order = order = ordered.order
        ordered.batches.registerCallback(lambda items: process(batch_of(items, order.delivered_s)))
        ordered.restarts.registerCallback(restart)
        self.states: Mapping[Any, StreamState] = order.streams  # by Input

        self._misfits: dict[Input, str] = {}  # why its last message could not be decoded
        self._stampless: dict[Input, tuple[int, Values]] = {}  # the last word of each
        self._checked_s = self._released_s = time.monotonic()
        self._recovered_s, self._catching_up = -math.inf, False
        if at_edge:
            node.create_timer(_DISCOVERY_PERIOD_S, self._follow_publishers, clock=STEADY)

    def _receive(self, message: Message, source: Input, subscription: Subscription) -> None:
        self.received += 1
        if source.sensor:
            sensor, type_name = source.sensor.index, subscription.type_name
            decode = DECODERS[source.stream].get(type_name)
            try:
                if not decode or (values := decode(message)) is None:
                    return
                source.frame_id, stamp_s = sensors.frame_of(message), sensors.stamp_s(message)
                source.type_name = type_name
            except (AttributeError, LookupError, TypeError, ValueError) as error:
                self._misfits[source] = (
                    f"this release of {type_name} cannot be read ({error}), so it is unused: "
                    "have its driver publish another of the types that are read"
                )
                return
        elif message.sensor in self._sensor_index:
            sensor, stamp_s = self._sensor_index[message.sensor], sensors.stamp_s(message)
            values = own.decode(STREAMS[source.stream], message)
        else:
            source.unknown_sensor = message.sensor
            return
        if subscription.type_name == sensors.STAMPLESS:
            self._stampless[source] = sensor, values
        else:
            if stamp_s <= 0 and source.sensor and self._order.delivered_s > LEAP_S:
                stamp_s = self._node.get_clock().now().nanoseconds * 1e-9
                source.unstamped += 1
            self._pass_on(source, sensor, stamp_s, values)
        # The sensors' clock need not be this computer's, so these wait for a stamp of theirs.
        while self._stampless and self._order.newest_s > -math.inf:
            source, (sensor, values) = self._stampless.popitem()
            self._pass_on(source, sensor, self._order.newest_s + _JUST_AFTER_S, values)

    def _pass_on(self, source: Input, sensor: int, stamp_s: float, values: Values) -> None:
        sample = source.arrived(sensor, stamp_s, values, time.monotonic())
        self._samples[source].signalMessage(sample)

    def subscriptions(self) -> list[Any]:
        """Those of rclpy."""
        return [each.sub for each in self._readers if each.sub is not None]

    @property
    def due_s(self) -> float:
        """When `release` must next be called, if nothing arrives before."""
        due_s = self._order.due_s
        return time.monotonic() + _IDLE_PERIOD_S if due_s == -math.inf else due_s

    @property
    def quiet_until_s(self) -> float:
        """Until when the topics need not be read. Between the nodes they come in bursts anyway."""
        return self._order.quiet_until_s if self._at_edge else -math.inf

    def is_recovering(self) -> bool:
        """From a backlog, or from a stall after which samples sent long ago may yet come."""
        return self._catching_up or time.monotonic() < self._recovered_s

    def release(self, catch_up: Callable[[], None]) -> bool:
        """Whether it delivered. `catch_up` receives all that is queued, which so is never late."""
        now_s, before_s = time.monotonic(), self._order.delivered_s
        stalled, self._released_s = now_s - self._released_s > _STALL_S, now_s
        if stalled and before_s > -math.inf and not self._is_prompt:
            self._recovered_s = now_s + RESENDING_S
            self._order.hold(self._recovered_s)
        if self._order.is_urgent(now_s):
            self._catching_up = True
            catch_up()
            self._catching_up = False
            self._order.release(now_s)
        return self._order.delivered_s != before_s

    def _follow_publishers(self) -> None:
        """A topic that has just been heard is already subscribed on the right terms."""
        for subscription, sources in self._readers.items():
            unheard = [source for source in sources if source.heard_s < self._checked_s]
            if unheard:
                subscription.follow_publishers()
            for source in sources:
                misfit = self._misfits.get(source, "")
                problem = subscription.problem(_types_of(source)) or misfit
                source.problem = problem if source in unheard else ""
        self._checked_s = time.monotonic()


def _types_of(source: Input) -> Collection[str]:
    return DECODERS[source.stream] if source.sensor else [own.TYPES[STREAMS[source.stream]]]
