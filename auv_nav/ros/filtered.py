"""The two topics of robot_localization's filter."""

from rclpy.node import Node

from auv_nav.core.samples import Row
from auv_nav.messages import navigation, poses
from auv_nav.messages.navigation import Frames
from auv_nav.ros.convert import Outlet
from auv_nav.vehicle.model import Vehicle

_ODOMETRY, _ACCELERATION = "odometry/filtered", "accel/filtered"


class Filtered:
    def __init__(self, node: Node, vehicle: Vehicle, frames: Frames) -> None:
        self._node, self._frames, ros = node, frames, vehicle.ros
        # Where another node gives odom -> base_link, `odom` is not our odometry's frame.
        in_odom = ros.filtered_frame == "odom" and ros.publish_odom_to_base
        self._encode = navigation.odometry_in_odom if in_odom else navigation.odometry
        self._topic = node.resolve_topic_name(_ODOMETRY)
        topics = (topic for sensor in vehicle.enabled() for topic in sensor.topics().values())
        self._odometry: Outlet | None = None
        if self._topic not in map(node.resolve_topic_name, topics):  # or it would feed on itself
            self._odometry = Outlet(node, poses.ODOMETRY, _ODOMETRY)
        self._accel = Outlet(node, "geometry_msgs/msg/AccelWithCovarianceStamped", _ACCELERATION)

    def add(self, row: Row, before: Row | None) -> None:
        if self._odometry and self._odometry.listeners():
            self._odometry.publish(self._encode(row, self._frames))
        if self._accel.listeners() and before is not None:
            self._accel.publish(navigation.acceleration(row, before, self._frames))

    def warnings(self) -> list[str]:
        if not self._odometry or self._node.count_publishers(self._topic) < 2:
            return []
        own = self._node.get_name(), self._node.get_namespace()  # a killed one lingers a while
        publishers = self._node.get_publishers_info_by_topic(_ODOMETRY)
        return [
            f"{info.node_name} publishes {self._topic} too: stop it, "
            "or set ros.robot_localization_names to false"
            for info in publishers
            if (info.node_name, info.node_namespace) != own
        ]
