"""What the launch files share."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from auv_nav.errors import InputError
from auv_nav.ros.graph import NAVIGATOR, NodeSpec, frames_of, leading_steps, steps_of, vehicle_of
from auv_nav.vehicle.file import paths_in
from auv_nav.vehicle.model import Vehicle

_COMMON = {
    "namespace": ("", "Namespace of the nodes, topics and frames."),
    "estimator": ("", "The estimator in charge, in place of the vehicle file's."),
    "calibration": ("", "Files to lay over the vehicle file, separated by commas."),
    "one_process": ("", "Whether every stage shares one process, in place of ros.one_process."),
    "rviz": ("false", "Whether to start RViz."),
}

_RESPAWN_S = 1.0  # by then a Ctrl-C that ended the node has reached the launch too
_YIELDING = {"AUV_NAV_YIELD_S": "1.2"}
PLAYBACK_DOMAIN = (os.environ.get("ROS_DOMAIN_ID") or "87", "The nodes' ROS_DOMAIN_ID.")


class Arguments(dict[str, str]):
    def path(self, name: str) -> Path | None:
        return Path(self[name]).expanduser() if self[name] else None

    def flag(self, name: str) -> bool:
        if self[name].lower() not in ("true", "false", "1", "0"):
            raise InputError(f"{name} must be true or false, not '{self[name]}'")
        return self[name].lower() in ("true", "1")

    def positive(self, name: str) -> float:
        try:
            if 0 < float(self[name]) < float("inf"):
                return float(self[name])
        except ValueError:
            pass
        raise InputError(f"{name} must be a number above zero, not '{self[name]}'")

    def overrides(self) -> dict[str, Any]:
        layers = ",".join(str(path.resolve()) for path in paths_in(self["calibration"]))
        given = {"output.estimator": self["estimator"], "calibration_files": layers}
        shared = {"ros.one_process": self.flag("one_process")} if self["one_process"] else {}
        return {**{name: value for name, value in given.items() if value}, **shared}


def describe(
    nodes: Callable[[Arguments], list[NodeSpec]], **own: tuple[str | None, str]
) -> LaunchDescription:
    """`own` gives each further argument's default (None if it is required) and description.

    With an argument `domain_id`, the nodes talk on that domain and only on this machine.
    """
    declared = {**own, **_COMMON}

    def start(context: Any) -> list[Node]:
        arguments = Arguments({name: context.launch_configurations[name] for name in declared})
        specs, namespace, rviz = nodes(arguments), arguments["namespace"], arguments.flag("rviz")
        environment = _confinement(arguments["domain_id"]) if "domain_id" in arguments else {}
        vehicle = _vehicle_of(specs[0].parameters)
        # The imports take all cores, so on a vehicle the estimator in charge has them first.
        aside = set() if environment else {*steps_of(vehicle)} - {*leading_steps(vehicle)}
        actions = [
            Node(
                package="auv_nav",
                executable=spec.executable,
                name=None if spec.name == NAVIGATOR else spec.name,
                namespace=namespace,
                parameters=[spec.parameters],
                output="screen",
                additional_env=_YIELDING if spec.name in aside else environment,
                respawn=not environment,  # on a vehicle; a playback is better ended
                respawn_delay=_RESPAWN_S,
                # With nothing left to watch, the end of the log is the end of the launch.
                on_exit=[Shutdown()] if spec.name == "player" and not rviz else None,
            )
            for spec in specs
        ]
        if rviz:
            actions.append(_rviz(specs[0].parameters, namespace, environment))
        if environment:
            actions.append(
                LogInfo(msg=f"on this machine, with ROS_DOMAIN_ID={arguments['domain_id']}")
            )
        return actions

    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, (default, description) in declared.items()
            ),
            OpaqueFunction(function=start),
        ]
    )


def _confinement(domain_id: str) -> dict[str, str]:
    """Made-up sensor messages must never reach a real vehicle."""
    if os.environ.get("ROS_DISTRO") == "humble":
        return {"ROS_DOMAIN_ID": domain_id, "ROS_LOCALHOST_ONLY": "1"}
    return {"ROS_DOMAIN_ID": domain_id, "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}


def _vehicle_of(parameters: dict[str, Any]) -> Vehicle:
    return vehicle_of(Path(file) if (file := parameters["vehicle_file"]) else None, parameters)


def _rviz(parameters: dict[str, Any], namespace: str, environment: dict[str, str]) -> Node:
    layout = Path(get_package_share_directory("auv_nav")) / "config" / "auv_nav.rviz"
    vehicle = _vehicle_of(parameters)
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        additional_env=environment,
        arguments=["-d", str(layout), "-f", frames_of(vehicle, namespace).map],
        parameters=[{"use_sim_time": parameters["use_sim_time"]}],
        on_exit=[Shutdown()] if parameters["use_sim_time"] else None,
    )
