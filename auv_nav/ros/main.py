"""Starts the node that the executable is named after."""

import contextlib
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

from auv_nav.errors import InputError
from auv_nav.estimators import ESTIMATORS
from auv_nav.ros.estimator_node import EstimatorNode
from auv_nav.ros.fusion_node import FusionNode
from auv_nav.ros.preconditioning_node import PreconditioningNode
from auv_nav.ros.stage_node import StageNode


def _build(name: str, arguments: Sequence[str]) -> Node:
    if name == "player":
        from auv_nav.ros.player_node import PlayerNode  # the others need no log readers

        return PlayerNode(name, arguments)
    if name == "driver":
        from auv_nav.ros.driver_node import DriverNode  # nor any ports

        return DriverNode(name, arguments)
    if name == "fusion":
        return FusionNode(name, arguments)
    if name == "preconditioning":
        return PreconditioningNode(name, arguments)
    return (EstimatorNode if name in ESTIMATORS else StageNode)(name, arguments)


def main() -> int:
    name = Path(sys.argv[0]).name
    node = None

    def interrupt(*_: object) -> None:
        """rclpy's own handler ends the spin; only the start, which may compile, is cut short."""
        if node is None:
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    rclpy.init(args=sys.argv)
    try:
        with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
            node = _build(name, sys.argv)
            rclpy.spin(node)
    except InputError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    except Exception:
        if rclpy.ok():  # otherwise a signal pulled the context from under a callback
            raise
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # launch repeats the terminal's Ctrl-C
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()
    return 0
