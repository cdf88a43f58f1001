"""map -> odom -> base_link on /tf, or the one of them that no other node gives."""

import math
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from auv_nav.core.samples import Array, Row
from auv_nav.messages import axes, map_poses, navigation
from auv_nav.messages.axes import Fields
from auv_nav.messages.navigation import Frames
from auv_nav.ros.convert import LATCHED_QOS, fill, message_class, publish
from auv_nav.vehicle.ros_section import Ros

TF = "tf2_msgs/msg/TFMessage"
_OVERDUE_S = 3.0


class Broadcaster:
    def __init__(self, node: Node, ros: Ros, frames: Frames) -> None:
        self._frames, self._wanted = frames, (ros.publish_map_to_odom, ros.publish_odom_to_base)
        self._publisher: Any = None
        self._other: map_poses.OtherOdometry | None = None
        self._correction: Array | None = None
        self._behind_s, self._corrected_s = 0.0, math.nan
        if not (ros.publish_tf and any(self._wanted)):
            return
        try:
            self._publisher = node.create_publisher(message_class(TF), "/tf", 100)
        except ImportError:
            node.get_logger().error(
                "tf2_msgs is not installed, so /tf is not published: run rosdep install"
            )
            return
        if not ros.publish_odom_to_base:
            self._other = map_poses.OtherOdometry()
            node.create_subscription(message_class(TF), "/tf", self._hear, 1000)

    def add(self, row: Row) -> None:
        if self._other:
            if not self._corrected_s <= row["time_s"]:  # the first, or the clock has jumped back
                self._corrected_s = row["time_s"]
            self._behind_s = row["time_s"] - self._corrected_s
            self._other.add_row(row)
            self._correct(self._other)
        elif self._publisher and self._publisher.get_subscription_count():
            links = zip(navigation.transforms(row, self._frames), self._wanted, strict=True)
            self._send([link for link, wanted in links if wanted])

    def map_from_odom(self, row: Row) -> Array | None:
        if not self._wanted[1]:
            return self._correction
        transform = navigation.transforms(row, self._frames)[0]["transform"]
        return map_poses.matrix_of_fields(**transform)

    def warnings(self) -> list[str]:
        map_frame, odom, base = self._frames
        text = (
            f"/tf has no {odom} -> {base} at our stamps, so {map_frame} -> {odom} is not given: "
            "start the node that gives it, or set ros.publish_odom_to_base to true"
        )
        return [text] if self._behind_s > _OVERDUE_S else []

    def _hear(self, message: Any) -> None:
        assert self._other
        wanted = [frame.strip("/") for frame in self._frames[1:]]
        for link in message.transforms:
            if [link.header.frame_id.strip("/"), link.child_frame_id.strip("/")] == wanted:
                self._other.add_transform(link)
        self._correct(self._other)

    def _correct(self, other: map_poses.OtherOdometry) -> None:
        for time_s, correction in other.corrections():
            self._corrected_s, self._correction = time_s, correction
            link = {
                "header": axes.header(time_s, self._frames.map),
                "child_frame_id": self._frames.odom,
                "transform": map_poses.fields_of(correction),
            }
            self._send([link])

    def _send(self, links: list[Fields]) -> None:
        _publish(self._publisher, links)


def broadcast_static(node: Node, links: list[Fields]) -> None:
    if links:
        _publish(node.create_publisher(message_class(TF), "/tf_static", LATCHED_QOS), links)


def _publish(publisher: Any, links: list[Fields]) -> None:
    publish(publisher, {"transforms": [fill(TransformStamped(), link) for link in links]})
