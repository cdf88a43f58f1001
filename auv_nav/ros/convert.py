"""Between message fields and rclpy's classes."""

from functools import cache
from importlib import import_module
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from auv_nav.messages.axes import Fields, Message

# Deep enough to ride out a stall of many seconds. Reliable, which suits every subscriber.
STREAM_QOS = QoSProfile(depth=4000)
LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
STEADY = Clock(clock_type=ClockType.STEADY_TIME)  # runs on when simulated time stops
# Fast DDS may miss a new process until the others next announce themselves, every 3 s.
DISCOVERY_S = 3.7
RESENDING_S = 4.5  # it asks what was lost as seldom, and must then send it


@cache
def message_class(type_name: str) -> Any:
    package, kind, name = type_name.split("/")
    return getattr(import_module(f"{package}.{kind}"), name)


def fill(message: Message, fields: Fields) -> Message:
    for name, value in fields.items():
        if isinstance(value, dict):
            fill(getattr(message, name), value)
        else:
            setattr(message, name, value)
    return message


def publish(publisher: Any, fields: Fields) -> None:
    publisher.publish(fill(publisher.msg_type(), fields))


class Outlet:
    """A busy topic. One message serves again and again, as making one costs more than sending it.

    So each set of fields must name the same ones.
    """

    def __init__(self, node: Node, type_name: str, topic: str, qos: Any = STREAM_QOS) -> None:
        self._publisher = node.create_publisher(message_class(type_name), topic, qos)
        self._message = message_class(type_name)()
        self.listeners = self._publisher.get_subscription_count

    def publish(self, fields: Fields) -> None:
        self._publisher.publish(fill(self._message, fields))
