"""A node around a position estimator."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from auv_nav.core.samples import TRACK, Batch, Block, Row
from auv_nav.estimators import ESTIMATORS
from auv_nav.estimators.checkpoint import Checkpoint, navigation_state_of
from auv_nav.live.judge import Judge
from auv_nav.live.judgement import Judgement
from auv_nav.live.map_frame import Datum, OdomJoin, from_datum, in_turned_map
from auv_nav.live.resuming import Resumable, after_a_turn
from auv_nav.messages import axes, navigation, own
from auv_nav.messages.poses import ODOMETRY
from auv_nav.ros.broadcaster import Broadcaster
from auv_nav.ros.checkpointer import Checkpointer, checkpoint_path
from auv_nav.ros.convert import LATCHED_QOS, STEADY, Outlet, message_class, publish
from auv_nav.ros.display import Display
from auv_nav.ros.filtered import Filtered
from auv_nav.ros.graph import frames_of
from auv_nav.ros.map_services import DATUM, DATUM_TOPIC, MapServices, datum_of
from auv_nav.ros.mounted_node import ROUNDING_S, MountedNode
from auv_nav.vehicle.model import Vehicle

_LEARNING_S = 4.5
_JUDGEMENT = "auv_nav/msg/Judgement"


class EstimatorNode(MountedNode):
    """Publishes under its own name; the estimator in charge also under `nav`, and on /tf."""

    def __init__(self, step: str, arguments: Sequence[str], *, guest: bool = False) -> None:
        super().__init__(step, arguments, guest=guest)
        ros = self.vehicle.ros
        in_charge = self.vehicle.output.estimator == step
        prefixes = ["nav", step] if in_charge else [step]
        self.frames = frames = frames_of(self.vehicle, self.get_namespace())
        self.datum: Datum | None = None  # if the operator has set one
        self.last_row: Row | None = None  # as it was given out
        self.last_in_map: Row | None = None  # the same, along the axes of a map with a yaw
        messages = {
            "odometry": (ODOMETRY, lambda _: navigation.odometry(self.last_in_map, frames)),
            "fix": ("sensor_msgs/msg/NavSatFix", lambda row: navigation.nav_sat_fix(row, frames)),
            "estimate": (own.TYPES[TRACK], lambda row: own.encode(TRACK, row, frames.map)),
        }
        self._topics = [
            (Outlet(self, kind, f"{prefix}/{name}"), encode)
            for prefix in prefixes
            for name, (kind, encode) in messages.items()
        ]
        self.tf = Broadcaster(self, ros if in_charge else replace(ros, publish_tf=False), frames)
        self._diagnostics.warnings.append(self.tf.warnings)
        self._filtered = None
        if in_charge and ros.robot_localization_names:
            self._filtered = Filtered(self, self.vehicle, frames)
            self._diagnostics.warnings.append(self._filtered.warnings)
        self._judgements = [
            self.create_publisher(message_class(_JUDGEMENT), f"{prefix}/judgement", LATCHED_QOS)
            for prefix in prefixes
        ]
        self._diagnostics.judge = self._publish_judgement
        self._display = Display(self, prefixes, frames.map, int(ros.path_points))
        path = checkpoint_path(self, self.vehicle, step)
        self._checkpointer = Checkpointer(self, path, self._diagnostics.note)
        self._start_from(self._checkpointer.load())
        if path:
            period_s = self.vehicle.fusion.checkpoint_period_s
            self.create_timer(
                period_s, lambda: self._checkpointer.save(self._checkpoint), clock=STEADY
            )
        if in_charge:
            MapServices(self, self._diagnostics.note)
        else:
            self.create_subscription(
                message_class(DATUM), DATUM_TOPIC, lambda m: self.move_map(datum_of(m)), LATCHED_QOS
            )

    @property
    def streams(self) -> tuple[str, ...]:
        return self._stage.inputs

    def move_map(self, datum: Datum) -> None:
        """Only what is given out moves: the estimator goes by latitude and longitude."""
        self.datum = datum
        self._display.move_map(datum.yaw_rad)
        if self.last_row is not None:
            (self.last_row,) = rows = from_datum(np.array([self.last_row]), datum)
            (self.last_in_map,) = in_turned_map(rows, datum.yaw_rad)

    def _start_from(self, saved: Checkpoint | None) -> None:
        self._stage = self._resumable = Resumable(ESTIMATORS[self.step], self.vehicle, saved)
        self._judge = Judge(self.vehicle, ESTIMATORS[self.step])
        self._saved, self._learnt_s, self._learnt = saved, 0.0, dict[str, Any]()
        self._join: OdomJoin | None = None

    def may_begin_at(self, time_s: float) -> bool:
        """Not if it was itself restarted since then."""
        return not (self._saved and time_s < self._saved.time_s <= self._first_s)

    def begin_again(self, catch_up: Callable[[], Batch]) -> None:
        self._start_from(self._saved)
        self._display.clear()
        self.observe(given := catch_up())
        if not given:
            return
        track, shown = given["track"], 0
        if self.last_row is not None:
            shown = int(np.searchsorted(track["time_s"], self.last_row["time_s"] + ROUNDING_S))
        if shown:
            self._join = OdomJoin(self.last_row, track[shown - 1])
            for row in self._as_given_out(track[:shown])[1]:
                self._display.add_estimate(row)
        self.publish("fixes", given["fixes"])
        self.publish("track", track[shown:])

    def go_on(self, old: Vehicle, turn_rad: float) -> None:
        """What it has learnt with a sensor askew is wrong, and so may its position be."""
        imus = (vehicle.sensor("imu").settings for vehicle in (old, self.vehicle))
        if not turn_rad and len({imu.position_m for imu in imus}) == 1:
            super().go_on(old, turn_rad)
        elif saved := self._checkpoint():
            self._start_from(after_a_turn(saved, turn_rad) if turn_rad else saved)
        else:
            self._start_from(self._saved)

    def observe(self, given: Batch) -> None:
        self._judge.take(given)

    def _publish_judgement(self) -> tuple[Judgement, list[str]]:
        now_s = self.get_clock().now().nanoseconds / 1e9
        level, reasons = self._judge.judge(now_s, self._resumable.estimator)
        for publisher in self._judgements:
            publish(
                publisher,
                {"header": axes.header(now_s, ""), "level": int(level), "reasons": reasons},
            )
        return level, reasons

    def _checkpoint(self) -> Checkpoint | None:
        saved = self._resumable.checkpoint()
        if not (saved and saved.whereabouts and self.last_row is not None):
            return saved
        state = navigation_state_of(self.last_row, saved.whereabouts.declination_deg)
        return replace(saved, whereabouts=state)

    def figures(self) -> dict[str, Any]:
        """What it has learnt, which changes slowly and is dear to work out."""
        if (now_s := time.monotonic()) > self._learnt_s + _LEARNING_S or not self._learnt:
            self._learnt_s, self._learnt = now_s, self._learnt_now()
        return self._learnt

    def _learnt_now(self) -> dict[str, Any]:
        return {
            f"{section} {name}": ", ".join(
                f"{key} {' '.join(f'{v:.4g}' for v in np.ravel(values).tolist())}"
                for key, values in parts.items()
            )
            for section, learnt in self._resumable.estimator.learnt().items()
            for name, parts in learnt.items()
        }

    def destroy_node(self) -> None:
        self._checkpointer.close(self._checkpoint)
        super().destroy_node()

    def restart(self, why: str) -> None:
        super().restart(why)
        self._start_from(None)
        self._display.clear()
        self.last_row = self.last_in_map = None

    def _as_given_out(self, track: Block) -> tuple[Block, Block]:
        """With true north, and along the map's axes."""
        track = self._join.onto(track) if self._join else track
        if not self.datum:
            return track, track
        track = from_datum(track, self.datum)
        return track, in_turned_map(track, self.datum.yaw_rad)

    def publish(self, stream: str, block: Block) -> None:
        if stream == "fixes":
            self._display.add_fixes(block)
            return
        for row, in_map in zip(*self._as_given_out(block), strict=True):
            before = self.last_in_map
            if before is not None and row["time_s"] <= before["time_s"]:
                continue  # it was given out before it was reckoned again
            self.last_row, self.last_in_map = row, in_map
            for outlet, encode in self._topics:
                if outlet.listeners():
                    outlet.publish(encode(row))
            self.tf.add(in_map)
            if self._filtered:
                self._filtered.add(in_map, before)
            self._display.add_estimate(in_map)
