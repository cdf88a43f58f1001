"""Takes messages straight from rcl. All use of rclpy's private parts is here, with a check of it.

rclpy's executor goes through every timer and service for each message, which costs more than the
navigation does. So messages are taken here, and timers are fired here a few times a second. The
executor gets a turn when a service is called, and now and then for whatever else it has.
"""

import time
from collections.abc import Sequence
from contextlib import closing
from typing import Any

from rclpy.executors import Executor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from std_msgs.msg import Empty

from auv_nav.ros.convert import STEADY, STREAM_QOS
from auv_nav.ros.inputs import Inputs

_CHORES_S = 0.25
_TURN_S = 3.0
_MOST_CHORES = 50
_CHECK_S = 0.2
_UNHURRIED = ("rcl_interfaces", "type_description_interfaces")  # the services that every node has


def check(executor: Executor, node: Node) -> None:
    """Sends itself a message and takes it. Raises anything if this rclpy is not as expected."""
    if not callable(executor.wait_for_ready_callbacks):
        raise TypeError("the executor gives no single callbacks")
    heard: list[Any] = []
    subscription = node.create_subscription(Empty, "~/_check", heard.append, 1)
    publisher = node.create_publisher(Empty, "~/_check", 1)
    timer = node.create_timer(1e-9, lambda: None, clock=STEADY)
    try:
        _fire(timer)
        publisher.publish(Empty())
        waiter = _Waiter(executor, [subscription], list(node.services))
        waiter.wait(_CHECK_S)
        waiter.close()
        _drain(subscription)
    finally:
        node.destroy_timer(timer)
        node.destroy_publisher(publisher)
        node.destroy_subscription(subscription)
    if not all(isinstance(message, Empty) for message in heard):
        raise TypeError("what is taken is not the message")


def spin(executor: Executor, inputs: Inputs) -> None:
    def catch_up() -> None:
        for subscription in queued.wait(0.0)[0]:
            _drain(subscription)

    chores_s = turn_s = 0.0
    while executor.context.ok():
        nodes = executor.get_nodes()
        services = [each for node in nodes for each in node.services]
        hurried = [each for each in services if not each.srv_type.__module__.startswith(_UNHURRIED)]
        every, samples = [s for node in nodes for s in node.subscriptions], inputs.subscriptions()
        awake = _Waiter(executor, every, hurried)
        dozing = _Waiter(executor, [each for each in every if each not in samples], hurried)
        queued = _Waiter(executor, samples, ())
        delivered = called = False
        # Chores come just after a delivery if they can, when the next one is furthest off.
        while not called and (now_s := time.monotonic()) < chores_s + _CHORES_S * (not delivered):
            until_s = min(inputs.due_s, chores_s + _CHORES_S)
            if (quiet_s := inputs.quiet_until_s) > now_s:
                ready, called = dozing.wait(min(until_s, quiet_s) - now_s)
            else:
                ready, called = awake.wait(until_s - now_s)
            for subscription in ready:
                _drain(subscription)
            delivered = inputs.release(catch_up)
        for waiter in (awake, dozing, queued):
            waiter.close()
        for timer in [each for node in nodes for each in node.timers]:
            _fire(timer)
        with closing(_Waiter(executor, (), services)) as waiter:
            if called or time.monotonic() > turn_s or waiter.wait(0.0)[1]:
                _give_a_turn(executor)
                turn_s = time.monotonic() + _TURN_S
        chores_s = time.monotonic() + _CHORES_S


class _Waiter:
    def __init__(
        self, executor: Executor, subscriptions: Sequence[Any], services: Sequence[Any]
    ) -> None:
        self._subscriptions = {each.handle.pointer: each for each in subscriptions}
        self._handles = [each.handle for each in subscriptions]
        self._services = [each.handle for each in services]
        self._set = rclpy_implementation.WaitSet(
            len(subscriptions), 0, 0, 0, len(services), 0, executor.context.handle
        )

    def wait(self, timeout_s: float) -> tuple[list[Any], bool]:
        """The subscriptions that have messages, and whether a service has been called."""
        if not (self._subscriptions or self._services):  # which rcl would refuse
            return [], False
        self._set.clear_entities()
        for handle in self._handles:
            self._set.add_subscription(handle)
        for service in self._services:
            self._set.add_service(service)
        self._set.wait(round(max(timeout_s, 0.0) * 1e9))
        ready = self._set.get_ready_entities("subscription")
        called = bool(self._services and self._set.get_ready_entities("service"))
        return [self._subscriptions[pointer] for pointer in ready], called

    def close(self) -> None:
        self._set.destroy_when_not_in_use()


def _drain(subscription: Any) -> None:
    """Receives all that is queued."""
    for _ in range(STREAM_QOS.depth):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, False)
        if taken is None:
            return
        subscription.callback(taken[0])


def _fire(timer: Any) -> None:
    """If it is due."""
    if timer.is_ready():
        with timer.handle:
            timer.handle.call_timer()
        timer.callback()


def _give_a_turn(executor: Executor) -> None:
    for _ in range(_MOST_CHORES):
        try:
            task, *_ = executor.wait_for_ready_callbacks(timeout_sec=0)
        except TimeoutException:
            return
        task()
        task.result()  # which raises what the callback raised
