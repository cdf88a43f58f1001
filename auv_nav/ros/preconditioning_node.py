"""The first node. Mountings and what the operator asks for enter here, and so reach every stage."""

import math
import time
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from rclpy.duration import Duration
from std_msgs.msg import Empty

from auv_nav.core.samples import FIX, MAY_BE_LATE, STREAMS, Batch, FixKind, blank, joined
from auv_nav.errors import InputError
from auv_nav.live.map_frame import Datum
from auv_nav.messages import mountings
from auv_nav.messages.axes import Fields
from auv_nav.messages.map_poses import LARGEST_SIGMA_M, USUAL_SIGMA_M
from auv_nav.ros import survey
from auv_nav.ros.broadcaster import TF
from auv_nav.ros.checkpointer import Order
from auv_nav.ros.convert import DISCOVERY_S, LATCHED_QOS, RESENDING_S, message_class, publish
from auv_nav.ros.graph import leading_steps
from auv_nav.ros.map_services import GIVEN_POSE, POSE_TOPIC
from auv_nav.ros.mounted_node import (
    EVERY_LATCHED_QOS,
    MOUNTINGS,
    MOUNTINGS_TOPIC,
    ROUNDING_S,
    MountedNode,
    News,
)
from auv_nav.ros.services import offer, offer_as_theirs
from auv_nav.ros.stage_node import RESET_TOPIC
from auv_nav.vehicle.schema import TURNED

_BEFORE_S = 1e-3  # keeps a set position from passing for a repeat of a fix with the same stamp
_ACKNOWLEDGING_S = 0.2  # for a short message


class PreconditioningNode(MountedNode):
    longest_hold_s = 1.0

    def __init__(self, step: str, arguments: Sequence[str]) -> None:
        super().__init__(step, arguments)
        self._asked: Batch = {}  # for the next batch
        self._resets = self.create_publisher(Empty, RESET_TOPIC, 10)
        self._switches = Order(self, self.vehicle, "switches", self._diagnostics.note)
        self._off: set[str] = self._switches.load(self._sensors_named) or set()
        self._paused = False
        offer(self, "nav/reset", "std_srvs/srv/Trigger", self._on_reset)
        offer(self, "nav/set_position", "auv_nav/srv/SetPosition", self._on_set_position)
        offer(self, "nav/switch_sensor", "auv_nav/srv/SwitchSensor", self._on_switch)
        self.create_subscription(message_class(GIVEN_POSE), POSE_TOPIC, self._on_pose, 10)
        for name, kind, answer in (
            ("toggle", "robot_localization/srv/ToggleFilterProcessing", self._on_toggle),
            ("reset", "std_srvs/srv/Empty", self._on_their_reset),
            ("enable", "std_srvs/srv/Empty", lambda _: {}),  # we never start disabled
        ):
            offer_as_theirs(self, self.vehicle, name, kind, answer)

        self._survey = survey.Survey(self.vehicle, self.inputs.states)
        self._history, self._in_use = survey.History(), set[str]()
        self._heard: set[str] = set()  # and so in use from the next batch on
        self._late: list[str] = []
        self._has_heard_tf = False
        self._diagnostics.warnings.append(self._warnings)
        self._diagnostics.refresh = self._before_a_report
        self._connected_s = time.monotonic() + DISCOVERY_S  # with all that ran before this node
        self._mountings = self.create_publisher(
            message_class(MOUNTINGS), MOUNTINGS_TOPIC, LATCHED_QOS
        )
        publish(self._mountings, {})
        if self.vehicle.ros.mountings_from_tf:
            try:
                kind = message_class(TF)
                self.create_subscription(kind, "/tf_static", self._on_tf, EVERY_LATCHED_QOS)
            except ImportError:
                self.get_logger().error(
                    "tf2_msgs is not installed, so no mounting is read from /tf_static: run "
                    "rosdep install"
                )

    def figures(self) -> dict[str, Any]:
        return self._survey.figures()

    def _warnings(self) -> list[str]:
        texts = [
            f"{name} is switched off, and unused until nav/switch_sensor switches it on"
            for name in sorted(self._off)
        ]
        texts += [
            "every sensor is switched off, and there is no estimate until toggle switches them on"
        ] * self._paused
        return [*texts, *self._survey.problems(), *self._late]

    def restart(self, why: str) -> None:
        self._history, self._in_use, self._late = survey.History(), set(), []
        super().restart(why)

    def knows_enough(self) -> bool:
        """It also waits for the estimator in charge, which would miss the first samples."""
        self._follow_survey()
        others = 0 if self.guests else len(leading_steps(self.vehicle)) - 1
        all_listen = self._mountings.get_subscription_count() >= others
        return all_listen and not (self._tf_is_coming() or self._survey.awaits_a_turn())

    def _tf_is_coming(self) -> bool:
        return not self._has_heard_tf and bool(self.count_publishers("/tf_static"))

    def _before_a_report(self) -> None:
        """No frame is doubted that /tf_static has explained, or may be about to."""
        self._follow_survey()
        now_s = time.monotonic()
        self._diagnostics.health.awaits_transforms = self.vehicle.ros.mountings_from_tf and (
            now_s < self._connected_s + RESENDING_S * self._tf_is_coming()
        )

    def take(self, batch: Batch) -> Batch:
        self._follow_survey()
        self._in_use = self._heard
        time_s = survey.first_s(batch)
        if self._off or self._paused:
            batch = self._switched(batch)
        while self._asked:  # stamped by the sensors' clock, whichever that is
            stream, block = self._asked.popitem()
            block["time_s"] = time_s
            batch[stream] = joined([batch.get(stream, block[:0]), block])
        if time_s <= self._redone_s:  # the other nodes now pass over such stamps
            for block in (batch[s] for s in (*MAY_BE_LATE, "set_pose") if s in batch):
                more_s = np.maximum(self._redone_s + ROUNDING_S - block["time_s"], 0.0)
                for name in {"time_s", "age_s"}.intersection(block.dtype.names or ()):
                    block[name] += more_s
        if not batch:
            return {}
        given = super().take(batch)
        if self.vehicle.ros.mountings_from_tf:
            self._history.add(batch)
        return given

    def _on_tf(self, message: Any) -> None:
        self._has_heard_tf = True
        self._survey.add(message.transforms)

    def _follow_survey(self) -> None:
        if not self._survey.look():
            return
        self._heard, found = self._survey.heard(), dict(self._survey.found)
        if found == self._found:
            return
        moved = survey.moved(self.vehicle, survey.mounted(self._stated, found))
        used = [(sensor, turn_rad) for sensor, turn_rad in moved if sensor.name in self._in_use]
        # A new DVL's or compass's mounting also decides which of a checkpoint's calibrations hold.
        again = used or any(sensor.kind in TURNED for sensor, _ in moved)
        rows = self._history.rows if again else {}
        for sensor, _ in moved:
            self.get_logger().info(
                mountings.in_words(sensor.name, found[sensor.name]) or f"{sensor.name} has moved"
            )
        for sensor, _ in () if rows else used:
            text = (
                f"/tf_static placed {sensor.name} late, so the track before had another mounting "
                "and may be out: publish the transforms before the sensors start"
            )
            self._late += [text] * (text not in self._late)
        news = News(found, max((turn for _, turn in used), default=0.0), survey.as_batch(rows))
        self._tell(news)
        self.remount(news)
        for source in self.inputs.states:
            source.sensor = source.sensor and self.vehicle.sensors[source.sensor.index]

    def _tell(self, news: News) -> None:
        """No later sample may overtake it."""
        mounting, samples = (message_class(f"auv_nav/msg/{n}") for n in ("Mounting", "Samples"))
        is_heard = self._mountings.get_subscription_count()
        fields = {
            "mountings": [mounting(sensor=name, **given) for name, given in news.found.items()],
            "turn_rad": news.turn_rad,
            "history": [
                samples(stream=stream, rows=array("B", block.tobytes()))
                for stream, block in news.history.items()
                if not self.guests
            ],
        }
        publish(self._mountings, fields)
        if is_heard and not self.guests:
            wait_s = RESENDING_S if news.history else _ACKNOWLEDGING_S
            self._mountings.wait_for_all_acked(Duration(seconds=wait_s))

    def _switched(self, batch: Batch) -> Batch:
        is_on = np.array(
            [not self._paused and s.name not in self._off for s in self.vehicle.sensors]
        )
        return {s: rows for s, block in batch.items() if len(rows := block[is_on[block["sensor"]]])}

    def _sensors_named(self, names: list[str]) -> set[str]:
        known = [sensor.name for sensor in self.vehicle.enabled()]
        if unknown := [name for name in names if name not in known]:
            raise InputError(f"there is no sensor '{unknown[0]}', only {', '.join(known)}")
        return set(names)

    def _on_switch(self, request: Any) -> Fields:
        named = self._sensors_named([request.sensor])
        self._off = self._off - named if request.on else self._off | named
        self._switches.save(sorted(self._off))
        text = f"{request.sensor} is {'on' if request.on else 'off'}"
        self.get_logger().info(f"on request, {text}")
        return {"message": text}

    def _on_toggle(self, request: Any) -> Fields:
        """Its status tells whether anything changed."""
        changes, self._paused = request.on == self._paused, not request.on
        return {"status": changes}

    def _on_reset(self, _: Any) -> Fields:
        self._resets.publish(Empty())
        return {"message": "every stage starts afresh"}

    def _on_their_reset(self, request: Any) -> Fields:
        self._on_reset(request)
        return {}

    def _on_set_position(self, request: Any) -> Fields:
        lat_deg, lon_deg, sigma_m = request.latitude_deg, request.longitude_deg, request.sigma_m
        Datum(lat_deg, lon_deg).checked()
        if not 0 <= sigma_m <= LARGEST_SIGMA_M:
            raise InputError(f"sigma_m must be between 0 and {LARGEST_SIGMA_M:g}")
        self._ask_for_position(lat_deg, lon_deg, sigma_m or USUAL_SIGMA_M)
        return {"message": "it takes effect with the next sensor sample"}

    def _on_pose(self, pose: Any) -> None:
        names = ["heading_rad", "heading_sigma_rad"]
        if math.isnan(pose.latitude_deg):
            names += ["north_m", "east_m", "sigma_m"]
        else:
            self._ask_for_position(pose.latitude_deg, pose.longitude_deg, pose.sigma_m)
        if math.isnan(pose.latitude_deg) or not math.isnan(pose.heading_rad):
            values = {name: getattr(pose, name) for name in names}
            sensor = self.vehicle.sensor("fix").index
            self._asked["set_pose"] = blank(STREAMS["set_pose"], sensor=sensor, **values)

    def _ask_for_position(self, lat_deg: float, lon_deg: float, sigma_m: float) -> None:
        self._asked["fix"] = blank(
            FIX,
            sensor=self.vehicle.sensor("fix").index,
            lat_rad=math.radians(lat_deg),
            lon_rad=math.radians(lon_deg),
            kind=FixKind.MANUAL,
            sigma_m=sigma_m,
            age_s=_BEFORE_S,
        )
