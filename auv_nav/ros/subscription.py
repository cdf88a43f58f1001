"""One input topic, as the head of a chain of filters, on the terms of its publisher."""

from collections.abc import Collection, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from auv_nav.ros.convert import STREAM_QOS, message_class
from auv_nav.ros.filters import SimpleFilter, subscriber

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks


class Subscription(SimpleFilter):
    """Starts reliable, so that nothing is lost, and steps down for a best-effort publisher.

    DDS lets a process know a topic by one type only, so all readers of a topic share one of these.
    Each gives the types that it can read, the likeliest first.
    """

    def __init__(self, node: Node, topic: str, readers: Sequence[Collection[str]]) -> None:
        super().__init__()
        self._node = node
        self._topic = topic  # before remapping, which subscribing applies again
        self._resolved = node.resolve_topic_name(topic)
        self._types = list(dict.fromkeys(name for types in readers for name in types))
        self._reliability = ReliabilityPolicy.RELIABLE
        self._published: list[str] = []
        self._failure = ""
        self.sub: Any = None  # rclpy's, as in a Subscriber
        self.type_name = max(self._types, key=lambda name: sum(name in own for own in readers))
        self._subscribe(self.type_name, self._reliability)

    def follow_publishers(self) -> None:
        # Most topics have none, and counting them is much cheaper than asking about them.
        any_there = self._node.count_publishers(self._resolved)
        publishers = self._node.get_publishers_info_by_topic(self._topic) if any_there else []
        self._published = sorted({info.topic_type for info in publishers})
        readable = [name for name in self._types if name in self._published]
        if not readable:
            return
        type_name = self.type_name if self.type_name in readable else readable[0]
        policies = [p.qos_profile.reliability for p in publishers if p.topic_type == type_name]
        lossy = ReliabilityPolicy.BEST_EFFORT in policies
        terms = type_name, ReliabilityPolicy.BEST_EFFORT if lossy else self._reliability
        if self.sub is None or terms != (self.type_name, self._reliability):
            self._subscribe(*terms)
        else:
            self._failure = ""

    def problem(self, types: Collection[str]) -> str:
        """With what is published there, for a reader of these."""
        if self._published and not any(name in types for name in self._published):
            return f"it carries {self._published[0]}, so it is unused: publish {' or '.join(types)}"
        if self._published and not self._failure and self.type_name not in types:
            return (
                f"it carries {' and '.join(self._published)}, and only {self.type_name} is read: "
                "give each type a topic of its own"
            )
        return self._failure

    def _subscribe(self, type_name: str, reliability: Any) -> None:
        try:
            kind = message_class(type_name)
        except ModuleNotFoundError:
            self._failure = (
                f"the package of {type_name} is not installed, so it is unused: install it, and "
                "source it before the launch"
            )
            return
        except Exception as error:  # it is another release, or another package of that name
            self._failure = (
                f"{type_name} cannot be loaded ({error}), so it is unused: source the same release "
                "of its package as the publisher"
            )
            return
        if self.sub is not None:
            self._node.destroy_subscription(self.sub)
        self.sub, self.type_name, self._reliability = None, type_name, reliability
        try:
            source = subscriber(
                self._node,
                kind,
                self._topic,
                QoSProfile(depth=STREAM_QOS.depth, reliability=reliability),
                # The default handler would warn of the very mismatch that is about to be mended.
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            )
        except Exception as error:  # its type support is broken, or we publish another type there
            cause = str(error).partition(", at ")[0]
            self._failure = f"it cannot be read as {type_name}, so it is unused: {cause}"
            return
        source.registerCallback(self.signalMessage)
        self.sub, self._failure = source.sub, ""
