"""A node around a position estimator."""

from collections.abc import Sequence

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix

from auv_nav.messages import navigation, own
from auv_nav.ros.convert import STREAM_QOS, fill, message_class, publish
from auv_nav.ros.display import Display
from auv_nav.ros.graph import frames_of
from auv_nav.ros.stage_node import StageNode
from auv_nav.samples import TRACK, Block


class EstimatorNode(StageNode):
    """Publishes under its own name; the estimator in charge also under `nav`, and on /tf."""

    def __init__(self, step: str, arguments: Sequence[str]) -> None:
        super().__init__(step, arguments)
        ros = self.vehicle.ros
        in_charge = self.vehicle.output.estimator == step
        prefixes = [step, "nav"] if in_charge else [step]
        self._frames = frames = frames_of(self.vehicle, self.get_namespace())
        messages = {
            "odometry": (Odometry, lambda row: navigation.odometry(row, frames)),
            "fix": (NavSatFix, lambda row: navigation.nav_sat_fix(row, frames)),
            "estimate": (
                message_class(own.TYPES[TRACK]),
                lambda row: own.encode(TRACK, row, frames.map),
            ),
        }
        self._topics = [
            (self.create_publisher(kind, f"{prefix}/{name}", STREAM_QOS), encode)
            for prefix in prefixes
            for name, (kind, encode) in messages.items()
        ]
        self._tf = None
        if in_charge and ros.publish_tf:
            try:
                self._tf = self.create_publisher(
                    message_class("tf2_msgs/msg/TFMessage"), "/tf", 100
                )
            except ImportError:
                self.get_logger().error("tf2_msgs is not installed, so /tf is not published")
        self._display = Display(self, prefixes, frames.map, int(ros.path_points))

    def restart(self, why: str) -> None:
        super().restart(why)
        self._display.clear()

    def publish(self, stream: str, block: Block) -> None:
        if stream == "fixes":
            self._display.add_fixes(block)
            return
        heard = [topic for topic in self._topics if topic[0].get_subscription_count()]
        for row in block:
            for publisher, encode in heard:
                publish(publisher, encode(row))
            if self._tf and self._tf.get_subscription_count():
                links = navigation.transforms(row, self._frames)
                publish(
                    self._tf, {"transforms": [fill(TransformStamped(), link) for link in links]}
                )
            self._display.add_estimate(row)
