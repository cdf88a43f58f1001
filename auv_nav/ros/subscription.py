"""One input topic, through message_filters, with the type and reliability of its publisher."""

from collections.abc import Callable, Collection
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from auv_nav.messages.axes import Message
from auv_nav.ros.convert import STREAM_QOS, message_class

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks
try:
    from message_filters import Subscriber
except ImportError:  # the ROS wheels lack it
    Subscriber = None

USES_MESSAGE_FILTERS = Subscriber is not None


def drain(subscription: Any) -> None:
    """Receives all that is queued."""
    for _ in range(STREAM_QOS.depth):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, False)
        if taken is None:
            return
        subscription.callback(taken[0])


class Subscription:
    """Starts reliable, so that nothing is lost, and steps down for a best-effort publisher."""

    def __init__(
        self,
        node: Node,
        topic: str,
        types: Collection[str],
        receive: Callable[[str, Message], None],
    ) -> None:
        self._node, self._types, self._receive = node, types, receive
        self.topic = node.resolve_topic_name(topic)
        self.problem = ""  # with what is published there
        self._name = topic  # before remapping, which subscribing applies again
        self._subscription: Any = None
        self._terms = ("", ReliabilityPolicy.RELIABLE)
        self._subscribe(next(iter(types)), ReliabilityPolicy.RELIABLE)

    def follow_publishers(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._name)
        readable = [info for info in publishers if info.topic_type in self._types]
        self.problem = ""
        if publishers and not readable:
            self.problem = f"it carries {publishers[0].topic_type}, not {' or '.join(self._types)}"
        if not readable:
            return
        policies = {info.qos_profile.reliability for info in readable}
        lossy = ReliabilityPolicy.BEST_EFFORT in policies
        terms = readable[0].topic_type, ReliabilityPolicy.BEST_EFFORT if lossy else self._terms[1]
        if terms != self._terms:
            try:
                message_class(terms[0])
            except ImportError:
                self.problem = f"the package of {terms[0]} is not installed"
                return
            self._subscribe(*terms)

    def drain(self) -> None:
        drain(self._subscription)

    def _subscribe(self, type_name: str, reliability: Any) -> None:
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        self._terms = type_name, reliability
        options = {
            "qos_profile": QoSProfile(depth=STREAM_QOS.depth, reliability=reliability),
            # The default handler would warn of the very mismatch that is about to be mended.
            "event_callbacks": SubscriptionEventCallbacks(use_default_callbacks=False),
        }

        def receive(message: Message) -> None:
            self._receive(type_name, message)

        if Subscriber is None:
            self._subscription = self._node.create_subscription(
                message_class(type_name), self._name, receive, **options
            )
        else:
            source = Subscriber(self._node, message_class(type_name), self._name, **options)
            source.registerCallback(receive)
            self._subscription = source.sub
