"""The vehicle file as ROS parameters."""

import re
from collections.abc import Sequence
from dataclasses import Field
from itertools import pairwise
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from auv_nav.configuration import load_vehicle
from auv_nav.core.settings import limits_in_words
from auv_nav.errors import InputError
from auv_nav.pipeline import STEPS
from auv_nav.storage import limits
from auv_nav.storage.text import read_text
from auv_nav.vehicle.file import parse_yaml, paths_in
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.schema import OTHER_SECTIONS, is_driver, sensor_kind

_OF_ROS = re.compile(r"use_sim_time|start_type_description_service|qos_overrides\..*")
_FILES: dict[str, tuple[Any, str]] = {
    "vehicle_file": ("", "The vehicle file. Parameters override its settings."),
    "calibration_files": ("", "Files to lay over the vehicle file, separated by commas."),
}


def declare_vehicle(node: Node, **own: tuple[Any, str]) -> Vehicle:
    """The vehicle file under the node's parameters, each setting then declared as one, read-only.

    `own` gives the default and description of each parameter that is no setting. The node must
    declare its overrides automatically: only so are the unknown ones seen.
    """
    given = {
        name: parameter.value
        for name, parameter in node.get_parameters_by_prefix("").items()
        if not _OF_ROS.fullmatch(name)
    }
    for name in given:
        node.undeclare_parameter(name)
    for name, (default, description) in (_FILES | own).items():
        _declare(node, name, _like(name, default, given.pop(name, default)), description)
    path = node.get_parameter("vehicle_file").value
    overrides = {name: _as_setting(value) for name, value in given.items()}
    layers = paths_in(node.get_parameter("calibration_files").value)
    vehicle = load_vehicle(Path(path) if path else None, overrides, layers)
    changed = []
    for key, value, declared in vehicle.settings():
        shown = list(value) if isinstance(value, tuple) else value
        _declare(node, key, shown, declared.metadata["doc"], declared)
        changed += [f"{key}={shown}"] * (value != declared.default)
    node.get_logger().info(
        f"vehicle file: {path or 'none'}; "
        f"changed from the defaults: {', '.join(changed) or 'nothing'}"
    )
    return vehicle


def check_parameter_files(node: Node, arguments: Sequence[str]) -> None:
    """ROS passes over a section whose node name is wrong without a word, and defaults return."""
    namespace = node.get_namespace().rstrip("/")
    names = [node.get_fully_qualified_name(), *(f"{namespace}/{step}" for step in STEPS)]
    for flag, path in pairwise(arguments):
        if flag != "--params-file":
            continue
        text = read_text(Path(path), limits.YAML_BYTES)
        entries = _by_node(parse_yaml(text, path, last_wins=True))
        ours = {pattern for pattern in entries if any(_matches(pattern, name) for name in names)}
        for pattern, parameters in entries.items():
            meant_for_us = any(_is_ours(*parameter) for parameter in parameters.items())
            another_vehicle = pattern.rpartition("/")[2] in STEPS
            if pattern not in ours and meant_for_us and not (ours and another_vehicle):
                raise InputError(
                    f"{path}: the settings under '{pattern}' reach no node. "
                    f"Put them under '/**' to reach all; this node is {names[0]}"
                )


def _is_ours(name: str, value: Any) -> bool:
    """The file may also hold other packages' parameters, such as a driver's `imu_topic`."""
    section, dot, _ = name.partition(".")
    if not (dot or isinstance(value, dict)):
        return name in _FILES
    return bool(section in OTHER_SECTIONS or sensor_kind(section) or is_driver(section))


def _by_node(content: dict[str, Any], prefix: str = "") -> dict[str, dict[str, Any]]:
    entries = {}
    for key, value in content.items():
        if key == "ros__parameters":
            entries[prefix] = value if isinstance(value, dict) else {}
        elif isinstance(value, dict):
            entries |= _by_node(value, f"{prefix}/{key.strip('/')}")
    return entries


def _matches(pattern: str, name: str) -> bool:
    expression = re.escape(pattern).replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"/\w+")
    return re.fullmatch(expression, name) is not None


def _like(name: str, default: Any, value: Any) -> Any:
    if isinstance(default, float) and type(value) is int:
        return float(value)
    if type(value) is not type(default):
        raise InputError(f"the parameter {name} must be like {default!r}, not {value!r}")
    return value


def _as_setting(value: Any) -> Any:
    return value if value is None or isinstance(value, str | float | int) else list(value)


def _declare(
    node: Node, name: str, value: Any, description: str, field: Field | None = None
) -> None:
    descriptor = ParameterDescriptor(
        description=description,
        additional_constraints=limits_in_words(field.metadata["schema"]) if field else "",
        read_only=True,
        dynamic_typing=True,  # so that a setting can be unset
    )
    node.declare_parameter(name, value, descriptor, ignore_override=True)
