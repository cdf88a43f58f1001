"""The loop of the stage nodes: the fast one where this rclpy allows it, or else its executor."""

import time

from rclpy.executors import Executor
from rclpy.node import Node

from auv_nav.ros.convert import STREAM_QOS
from auv_nav.ros.inputs import Inputs

_LONGEST_WAIT_S = 0.25


def spin(executor: Executor, node: Node, inputs: Inputs) -> None:
    try:
        from auv_nav.ros import direct

        direct.check(executor, node)
    except Exception as error:
        if executor.context.ok():
            node.get_logger().warning(
                f"this rclpy is not as expected ({error!r}), so its own executor serves. "
                "The track is the same, but takes more CPU"
            )
            _spin_publicly(executor, node, inputs)
    else:
        direct.spin(executor, inputs)


def _spin_publicly(executor: Executor, node: Node, inputs: Inputs) -> None:
    ended: list[None] = []
    marker = node.create_guard_condition(lambda: ended.append(None))

    def catch_up() -> None:
        """In rounds, until one brings nothing. A node's guard conditions end its part of one."""
        for _ in range(STREAM_QOS.depth):
            before = inputs.received
            ended.clear()
            marker.trigger()
            while not ended and executor.context.ok():
                executor.spin_once(timeout_sec=0)
            if inputs.received == before:
                return

    while executor.context.ok():
        timeout_s = min(max(inputs.due_s - time.monotonic(), 0.0), _LONGEST_WAIT_S)
        executor.spin_once(timeout_sec=timeout_s)
        inputs.release(catch_up)
