"""Starts the node that the executable is named after."""

import contextlib
import gc
import inspect
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

import rclpy
from rclpy.executors import Executor, ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node

from auv_nav.errors import InputError
from auv_nav.estimators import ESTIMATORS
from auv_nav.ros import compiling
from auv_nav.ros.estimator_node import EstimatorNode
from auv_nav.ros.graph import NAVIGATOR, leading_steps, steps_of
from auv_nav.ros.mounted_node import MountedNode
from auv_nav.ros.preconditioning_node import PreconditioningNode
from auv_nav.ros.spinning import spin
from auv_nav.ros.stage_node import StageNode

_SIDE_NICENESS = 15
_USUAL_GC_THRESHOLD = 700


def _build(name: str, arguments: Sequence[str]) -> Iterator[Node]:
    if name == "player":
        from auv_nav.ros.player_node import PlayerNode  # the others need no log readers

        yield PlayerNode(name, arguments)
    elif name == "driver":
        from auv_nav.ros.driver_node import DriverNode  # nor any ports

        yield DriverNode(name, arguments)
    elif name == "autopilot":
        from auv_nav.ros.autopilot_node import AutopilotNode

        yield AutopilotNode(name, arguments)
    elif name in ("preconditioning", NAVIGATOR):
        yield (host := PreconditioningNode("preconditioning", arguments))
        if name == NAVIGATOR:
            for step in steps_of(host.vehicle)[1:]:
                host.guests.append(_stage_node(step, arguments, guest=True))
                yield host.guests[-1]
    else:
        yield _stage_node(name, arguments, guest=False)


def _run_stage(executor: Executor, node: StageNode) -> None:
    in_real_time = not node.get_parameter("use_sim_time").value  # or else nothing is urgent
    compiling.start(in_real_time=in_real_time)
    if in_real_time and node.step not in leading_steps(node.vehicle):
        _step_aside()
    spin(executor, node, node.inputs)


def _step_aside() -> None:
    """So that it never holds up the estimator in charge. On Linux, each thread has a priority."""
    threads = {int(thread.name) for thread in Path("/proc/self/task").glob("*")}
    # The estimator in charge may be waiting for this node's turn with the compiler to end.
    spared = {
        thread.native_id for thread in threading.enumerate() if thread.name == compiling.THREAD_NAME
    }
    for thread_id in threads - spared:
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, thread_id, _SIDE_NICENESS)


def _stage_node(step: str, arguments: Sequence[str], *, guest: bool) -> StageNode:
    return (EstimatorNode if step in ESTIMATORS else MountedNode)(step, arguments, guest=guest)


def _spare_the_search_for_modules() -> None:
    """rclpy's logger asks `inspect` for its caller, which would resolve every module's path."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("auv_nav.ros", "rclpy")) and getattr(module, "__file__", None):
            inspect.modulesbyfile[str(module.__file__)] = name


def main() -> int:
    name = Path(sys.argv[0]).name
    nodes: list[Node] = []
    started = False

    def interrupt(*_: object) -> None:
        """rclpy's own handler ends the spin; only the start is cut short."""
        if not started:
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    compiling.postpone_kernels()
    _spare_the_search_for_modules()
    rclpy.init(args=sys.argv)
    try:
        with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
            executor = SingleThreadedExecutor()
            for node in _build(name, sys.argv):
                nodes.append(node)
                executor.add_node(node)
            gc.freeze()  # or a full collection would stall the navigation for a tenth of a second
            gc.set_threshold(_USUAL_GC_THRESHOLD)
            started = True
            if isinstance(nodes[0], StageNode):
                _run_stage(executor, nodes[0])
            else:
                executor.spin()
    except InputError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    except Exception:
        if rclpy.ok():  # otherwise a signal pulled the context from under a callback
            raise
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # launch repeats the terminal's Ctrl-C
        for node in nodes:
            node.destroy_node()
        rclpy.try_shutdown()
    return 0
