"""A node whose stage follows the mountings that /tf_static gives.

Only the first node sees the sensors' frames, so it tells the others. With a mounting that comes
after its sensor's first samples it sends all samples so far, and each node reckons them again.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile

from auv_nav.core.samples import Batch
from auv_nav.live.resuming import with_origin
from auv_nav.pipeline import STEPS, build_step
from auv_nav.ros import survey
from auv_nav.ros.checkpointer import recent_place_deg
from auv_nav.ros.convert import RESENDING_S, STEADY, message_class
from auv_nav.ros.stage_node import StageNode
from auv_nav.vehicle.model import Vehicle

MOUNTINGS_TOPIC, MOUNTINGS = "nav/mountings", "auv_nav/msg/Mountings"
EVERY_LATCHED_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
ROUNDING_S = 1e-6  # of a stamp that has been through a message
_RECENT_BATCHES = 50
_IN_FLIGHT_S = 10.0
_CHECK_S = 0.25


class News(NamedTuple):
    found: survey.Found
    turn_rad: float  # the largest, of a sensor that was in use
    history: Batch  # empty unless it is to be taken again


class MountedNode(StageNode):
    """At the start it holds its samples for a bounded time, until it knows enough."""

    longest_hold_s = RESENDING_S

    def __init__(self, step: str, arguments: Sequence[str], *, guest: bool = False) -> None:
        super().__init__(step, arguments, guest=guest)
        self._stated = self.vehicle
        self._found: survey.Found = {}
        self._first_s = math.inf  # the stamp of the first sample that the stage took
        self._redone_s = -math.inf  # samples up to this stamp came with a history
        self._recent: deque[Batch] = deque(maxlen=_RECENT_BATCHES)
        self._news: list[News] = []
        self._held: list[Batch] | None = None
        self._held_until_s = math.inf
        if self.vehicle.ros.mountings_from_tf and not guest:
            self._held = []
            self._hold_timer = self.create_timer(_CHECK_S, self._release, clock=STEADY)
            if step != STEPS[0]:
                kind = message_class(MOUNTINGS)
                self.create_subscription(kind, MOUNTINGS_TOPIC, self._hear, EVERY_LATCHED_QOS)

    def process(self, batch: Batch) -> Batch:
        if self._held is None:
            return self.take(batch)
        self._held.append(batch)
        self._held_until_s = min(self._held_until_s, time.monotonic() + self.longest_hold_s)
        self._release()
        return {}

    def knows_enough(self) -> bool:
        """The mountings, above all."""
        return bool(self._news)

    def _release(self) -> None:
        if self._held and (self.knows_enough() or time.monotonic() >= self._held_until_s):
            held, self._held = self._held, None
            self._hold_timer.cancel()
            for batch in held:
                self.take(batch)

    def take(self, batch: Batch) -> Batch:
        if self._first_s == math.inf:
            self._first_s = survey.first_s(batch)
            while self._news:  # a history can be judged only now
                self.remount(self._news.pop(0))
        if self._redone_s > -math.inf:
            batch = survey.after(batch, self._redone_s)
            if batch and survey.first_s(batch) > self._redone_s + _IN_FLIGHT_S:
                self._redone_s = -math.inf
        self._recent.append(batch)
        return super().process(batch)

    def restart(self, why: str) -> None:
        self._first_s, self._redone_s = math.inf, -math.inf
        self._recent.clear()
        if self._held:
            self._held.clear()
        super().restart(why)

    def _hear(self, message: Any) -> None:
        found = {
            each.sensor: {
                key: tuple(values)
                for key in ("position_m", "mounting_deg")
                if len(values := getattr(each, key))
            }
            for each in message.mountings
        }
        history = survey.as_batch({each.stream: each.rows for each in message.history})
        news = News(found, message.turn_rad, history)
        if self._first_s == math.inf:
            self._news.append(news)
        else:
            self.remount(news)

    def remount(self, news: News) -> None:
        # A first node that was restarted knows fewer sensors, until it has heard them all again.
        self._found |= news.found
        old, self.vehicle = self.vehicle, survey.mounted(self._stated, self._found)
        from_s, through_s = survey.first_s(news.history), survey.last_s(news.history) + ROUNDING_S
        if from_s - ROUNDING_S <= self._first_s <= through_s and self.may_begin_at(from_s):
            overtook = [survey.after(batch, through_s) for batch in self._recent]
            front = with_origin(self.vehicle, recent_place_deg(self, self.vehicle))
            self.begin_again(lambda: survey.catch_up(self._stage, front, news.history))
            self._redone_s = through_s
            for batch in filter(None, overtook):
                super().process(batch)
        elif survey.moved(old, self.vehicle):
            if self._recent:
                self.go_on(old, news.turn_rad)
            else:
                self.begin_again(dict)
        for guest in self.guests:
            assert isinstance(guest, MountedNode)
            guest.remount(news)

    def may_begin_at(self, time_s: float) -> bool:
        """Whether all that the stage knows comes from samples since then."""
        return True

    def begin_again(self, catch_up: Callable[[], Batch]) -> None:
        self._stage = build_step(self.step, self._as_it_starts())
        catch_up()

    def go_on(self, old: Vehicle, turn_rad: float) -> None:
        """With the new mountings, as what went before cannot be reckoned again."""
        self._stage.remount(self.vehicle)
