"""Which nodes to start, and with what parameters. Launch files and tests both start these."""

from pathlib import Path
from typing import Any, NamedTuple

from auv_nav.configuration import load_vehicle
from auv_nav.links.ports import autopilot_port, port_of
from auv_nav.logs.shared_topics import topics_apart
from auv_nav.messages.navigation import Frames
from auv_nav.pipeline import steps_for
from auv_nav.vehicle.file import paths_in
from auv_nav.vehicle.model import Sensor, Vehicle
from auv_nav.vehicle.schema import DVL_ESTIMATORS, is_driver

NAVIGATOR = "navigator"  # the program that holds every step, each under its own name
_PLAYBACK_WAIT_S = 0.25  # delay costs nothing here, and a raised rate makes the nodes lag
_PLAYBACK = {"use_sim_time": True, "fusion.checkpoint": "none"}  # which is the vehicle's own


class NodeSpec(NamedTuple):
    name: str
    parameters: dict[str, Any]

    @property
    def executable(self) -> str:
        return "driver" if is_driver(self.name) else self.name


def leading_steps(vehicle: Vehicle) -> list[str]:
    """The estimator in charge, after those that feed it."""
    return steps_for([vehicle.output.estimator])


def steps_of(vehicle: Vehicle) -> list[str]:
    """Each after those that feed it, and the estimator in charge as early as can be."""
    output = vehicle.output
    identifier = ["gyro_identifier"] if vehicle.identifier.enabled else []
    usual = DVL_ESTIMATORS if output.estimator in DVL_ESTIMATORS else ()
    others = usual if output.also_run is None else output.also_run
    every = steps_for((output.estimator, *others, *identifier))
    return list(dict.fromkeys([*leading_steps(vehicle), *every]))


def navigation_nodes(vehicle_file: Path | None, overrides: dict[str, Any]) -> list[NodeSpec]:
    """Checks the settings first, so that a mistake is reported once and nothing starts."""
    vehicle = vehicle_of(vehicle_file, overrides)
    parameters = {"vehicle_file": str(vehicle_file.resolve()) if vehicle_file else "", **overrides}
    names = [NAVIGATOR] if vehicle.ros.one_process else steps_of(vehicle)
    return [NodeSpec(name, parameters) for name in names]


def vehicle_nodes(vehicle_file: Path | None, overrides: dict[str, Any]) -> list[NodeSpec]:
    """The navigation nodes, a driver for each instrument, and the feed of an autopilot."""
    nodes = navigation_nodes(vehicle_file, overrides)
    vehicle = vehicle_of(vehicle_file, overrides)
    if vehicle.autopilot.port:  # never in a replay, which must not steer a vehicle
        autopilot_port(vehicle.autopilot)
        nodes.append(NodeSpec("autopilot", nodes[0].parameters))
    drivers = [d for d in vehicle.drivers if d.settings.enabled]
    for driver in drivers:
        port_of(driver)
    return [*nodes, *(NodeSpec(driver.name, nodes[0].parameters) for driver in drivers)]


def replay_nodes(
    log: Path, vehicle_file: Path | None, overrides: dict[str, Any], rate: float, *, loop: bool
) -> list[NodeSpec]:
    ros = (vehicle := vehicle_of(vehicle_file, overrides)).ros
    waits = {
        "ros.max_wait_s": max(ros.max_wait_s, _PLAYBACK_WAIT_S),
        "ros.hop_wait_s": max(ros.hop_wait_s, _PLAYBACK_WAIT_S),
    }
    nodes = navigation_nodes(vehicle_file, {**waits, **overrides, **_PLAYBACK})
    playing = {"log": str(log.resolve()), "rate": rate, "loop": loop}
    steps = steps_of(vehicle)
    hosts = steps[:1] if ros.one_process else steps  # the first answers for all in its process
    waiting = {"wait_for": " ".join(hosts), "use_sim_time": False}
    player = NodeSpec("player", {**nodes[0].parameters, **playing, **waiting})
    played = topics_apart(vehicle)  # the player alone needs those of the log
    return [*(NodeSpec(name, {**parameters, **played}) for name, parameters in nodes), player]


def frames_of(vehicle: Vehicle, namespace: str) -> Frames:
    """/tf is shared, so vehicles in different namespaces need different frames."""
    prefix, ros = _prefix(namespace), vehicle.ros
    return Frames(
        ros.map_frame or f"{prefix}map",
        ros.odom_frame or f"{prefix}odom",
        ros.base_frame or f"{prefix}base_link",
    )


def sensor_frame(sensor: Sensor, namespace: str) -> str:
    return sensor.settings.frame or _prefix(namespace) + sensor.name


def _prefix(namespace: str) -> str:
    return f"{namespace.strip('/')}/".lstrip("/")


def vehicle_of(vehicle_file: Path | None, parameters: dict[str, Any]) -> Vehicle:
    settings = {name: value for name, value in parameters.items() if "." in name}
    return load_vehicle(vehicle_file, settings, paths_in(parameters.get("calibration_files", "")))
