"""Where a sensor sits, by the static transforms of a bag or of a running graph."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat, mat2euler
from transforms3d.quaternions import quat2mat

from auv_nav.core.samples import Array
from auv_nav.messages.axes import FRD_OF_FLU, Message
from auv_nav.vehicle.model import Sensor

_FLIP = np.diag(FRD_OF_FLU)
_FURTHEST_M = 200.0  # as for position_m
_AGREEMENT_M, _AGREEMENT_RAD = 0.05, math.radians(2)  # a calibration may differ from a drawing


def matrix_of(transform: Message) -> Array | None:
    """4 x 4, from the child's frame into the parent's. None if it is no rigid motion."""
    t, q = transform.translation, transform.rotation
    if not (np.isfinite([t.x, t.y, t.z]).all() and 0.9 < math.hypot(q.w, q.x, q.y, q.z) < 1.1):
        return None
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = quat2mat((q.w, q.x, q.y, q.z)), (t.x, t.y, t.z)
    return pose


def poses_in_body(transforms: Iterable[Message], base_frame: str | None) -> dict[str, Array]:
    """By frame: the 4 x 4 matrix that takes its points into its own vehicle's frame."""
    parents = {  # as in tf2, a frame's last transform stands
        link.child_frame_id.strip("/"): (link.header.frame_id.strip("/"), pose)
        for link in transforms
        if (pose := matrix_of(link.transform)) is not None
    }
    links = {(parent, child): pose for child, (parent, pose) in parents.items()}
    links |= {(child, parent): np.linalg.inv(pose) for (parent, child), pose in links.items()}
    poses = dict.fromkeys(_bases({frame for frame, _ in links}, base_frame), np.eye(4))
    while further := {
        c: poses[p] @ m for (p, c), m in links.items() if p in poses and c not in poses
    }:
        poses |= further
    return poses


def _bases(frames: set[str], stated: str | None) -> set[str]:
    """A part may have a `dvl_base_link` of its own, so such a name counts only if it is alone."""
    if stated or "base_link" in frames:
        return frames & {(stated or "base_link").strip("/")}
    prefixed = {frame for frame in frames if frame.endswith("/base_link")}
    alike = {frame for frame in frames if re.fullmatch(r".*[._]base_link", frame)}
    if prefixed:  # one for each vehicle; auv/dvl/base_link is a part of auv
        owners = {frame: frame.removesuffix("base_link") for frame in prefixed}
        return {f for f in prefixed if sum(map(f.startswith, owners.values())) == 1}
    return alike if len(alike) == 1 else set()


def placement(sensor: Sensor, pose: Array, looks_along_z: bool) -> dict[str, Any]:
    """The settings that the sensor has, and its vehicle file leaves unstated.

    A lever arm of zero is what a transform holds when nobody has measured it, so it is left out.
    """
    found = _settings(sensor, pose, looks_along_z)
    if not 0 < np.abs(found.get("position_m", 0)).max() <= _FURTHEST_M:
        found.pop("position_m", None)
    return {key: values for key, values in found.items() if key not in sensor.stated}


def disagreements(sensor: Sensor, pose: Array, looks_along_z: bool) -> list[str]:
    """Between the transform and what the vehicle file states."""
    texts = []
    for key, values in _settings(sensor, pose, looks_along_z).items():
        own, is_arm = getattr(sensor.settings, key), key == "position_m"
        apart = math.dist(own, values) if is_arm else turn_between_rad(own, values)
        if key in sensor.stated and apart > (_AGREEMENT_M if is_arm else _AGREEMENT_RAD):
            texts.append(
                f"{sensor.name}.{key} is {list(own)}, but /tf_static gives {list(values)}: "
                "the vehicle file wins, so correct whichever is wrong"
            )
        elif is_arm and np.abs(values).max() > _FURTHEST_M:
            texts.append(
                f"/tf_static puts {sensor.name} at {list(values)} m, which is too far to be "
                "used, so it is taken to have no lever arm: correct the transform, which is "
                "in metres"
            )
    return texts


def turn_between_rad(mounting_deg: Sequence[float], other_deg: Sequence[float]) -> float:
    turn = euler2mat(*np.radians(mounting_deg)).T @ euler2mat(*np.radians(other_deg))
    return math.acos(np.clip((np.trace(turn) - 1) / 2, -1, 1))


def in_words(name: str, found: dict[str, Any]) -> str | None:
    told = [f"{key} {list(values)}" for key, values in found.items() if any(values)]
    return f"{name} has {' and '.join(told)}, by /tf_static" if told else None


def _settings(sensor: Sensor, pose: Array, looks_along_z: bool) -> dict[str, Any]:
    """A DVL message that `looks_along_z` is forward-right-down in its frame.

    Where that frame has z up, it is taken to be the housing's, in the axes of ROS.
    """
    body_from_frame = _FLIP @ pose[:3, :3]
    as_it_is = looks_along_z and body_from_frame[2, 2] > 0
    angles_rad = mat2euler(body_from_frame if as_it_is else body_from_frame @ _FLIP)
    found = {"position_m": _FLIP @ pose[:3, 3], "mounting_deg": np.degrees(angles_rad)}
    return {
        key: tuple((values.round(6) + 0.0).tolist())
        for key, values in found.items()
        if hasattr(sensor.settings, key)
    }
