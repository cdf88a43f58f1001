"""Which nodes to start, and with what parameters. Launch files and tests both start these."""

from pathlib import Path
from typing import Any, NamedTuple

from auv_nav.messages.navigation import Frames
from auv_nav.pipeline import FRONT_END
from auv_nav.vehicle.file import load_vehicle
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.schema import ESTIMATOR_NAMES

_PLAYBACK_WAIT_S = 0.25  # delay costs nothing here, and a raised rate makes the nodes lag


class NodeSpec(NamedTuple):
    name: str  # of the node and of its executable
    parameters: dict[str, Any]


def navigation_nodes(vehicle_file: Path | None, overrides: dict[str, Any]) -> list[NodeSpec]:
    """Checks the settings first, so that a mistake is reported once and nothing starts."""
    output = load_vehicle(vehicle_file, _settings(overrides)).output
    others = ESTIMATOR_NAMES if output.also_run is None else output.also_run
    parameters = {"vehicle_file": str(vehicle_file.resolve()) if vehicle_file else "", **overrides}
    names = dict.fromkeys((*FRONT_END, output.estimator, *others))
    return [NodeSpec(name, parameters) for name in names]


def replay_nodes(
    log: Path, vehicle_file: Path | None, overrides: dict[str, Any], rate: float, *, loop: bool
) -> list[NodeSpec]:
    ros = load_vehicle(vehicle_file).ros
    waits = {
        "ros.max_wait_s": max(ros.max_wait_s, _PLAYBACK_WAIT_S),
        "ros.hop_wait_s": max(ros.hop_wait_s, _PLAYBACK_WAIT_S),
    }
    nodes = navigation_nodes(vehicle_file, {**waits, **overrides, "use_sim_time": True})
    playing = {"log": str(log.resolve()), "rate": rate, "loop": loop}
    waiting = {"wait_for": " ".join(node.name for node in nodes), "use_sim_time": False}
    return [*nodes, NodeSpec("player", {**nodes[0].parameters, **playing, **waiting})]


def frames_of(vehicle: Vehicle, namespace: str) -> Frames:
    """/tf is shared, so vehicles in different namespaces need different frames."""
    prefix, ros = f"{namespace.strip('/')}/".lstrip("/"), vehicle.ros
    return Frames(
        ros.map_frame or f"{prefix}map",
        ros.odom_frame or f"{prefix}odom",
        ros.base_frame or f"{prefix}base_link",
    )


def _settings(parameters: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if name != "use_sim_time"}
