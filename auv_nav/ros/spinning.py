"""The loop of the stage nodes.

rclpy's executor goes through every timer and service for each message, which costs more than the
navigation does. So messages are taken here, and the executor gets a turn a few times a second.
"""

import time
from collections.abc import Sequence
from typing import Any

from rclpy.executors import Executor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation

from auv_nav.ros.inputs import Inputs
from auv_nav.ros.subscription import drain

_CHORES_S = 0.25
_MOST_CHORES = 50


def spin(executor: Executor, inputs: Inputs) -> None:
    chores_s = 0.0
    while executor.context.ok():
        subscriptions = [each for node in executor.get_nodes() for each in node.subscriptions]
        waiter = rclpy_implementation.WaitSet(
            len(subscriptions), 0, 0, 0, 0, 0, executor.context.handle
        )
        delivered = False
        # Chores come just after a delivery if they can, when the next one is furthest off.
        while (now_s := time.monotonic()) < chores_s + _CHORES_S * (not delivered):
            timeout_s = min(inputs.due_s, chores_s + _CHORES_S) - now_s
            for subscription in _ready(waiter, subscriptions, timeout_s):
                drain(subscription)
            delivered = inputs.release()
        waiter.destroy_when_not_in_use()
        _do_chores(executor)
        chores_s = time.monotonic() + _CHORES_S


def _ready(waiter: Any, subscriptions: Sequence[Any], timeout_s: float) -> list[Any]:
    waiter.clear_entities()
    for subscription in subscriptions:
        waiter.add_subscription(subscription.handle)
    waiter.wait(round(max(timeout_s, 0.0) * 1e9))
    ready = waiter.get_ready_entities("subscription")
    return [each for each in subscriptions if each.handle.pointer in ready]


def _do_chores(executor: Executor) -> None:
    for _ in range(_MOST_CHORES):
        try:
            task, *_ = executor.wait_for_ready_callbacks(timeout_sec=0)
        except TimeoutException:
            return
        task()
        task.result()  # which raises what the callback raised
