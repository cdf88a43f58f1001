"""Poses that come from other nodes: the operator's, and those of another odometry."""

import math
from collections import deque
from collections.abc import Iterator
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from transforms3d.euler import mat2euler
from transforms3d.quaternions import mat2quat

from auv_nav.core.samples import Array, Row
from auv_nav.earth.frames import wrap
from auv_nav.errors import InputError
from auv_nav.messages import axes, navigation
from auv_nav.messages.axes import Fields, Message
from auv_nav.messages.mountings import matrix_of

USUAL_SIGMA_M, LARGEST_SIGMA_M = 1.0, 1e4
_USUAL_SIGMA_RAD = math.radians(2)
_NO_HEADING_RAD = 1.5  # as for an attitude sensor
_AGREEMENT_SIGMAS = 3.0
_KEPT_S, _MOST_KEPT = 5.0, 5000
_LONGEST_GAP_S = 1.0


def matrix_of_fields(translation: Fields, rotation: Fields) -> Array:
    parts = {"translation": translation, "rotation": rotation}
    matrix = matrix_of(SimpleNamespace(**{k: SimpleNamespace(**v) for k, v in parts.items()}))
    return np.full((4, 4), np.nan) if matrix is None else matrix


def fields_of(matrix: Array) -> Fields:
    """As a transform."""
    return {
        "translation": dict(zip("xyz", matrix[:3, 3].tolist(), strict=True)),
        "rotation": dict(zip("wxyz", mat2quat(matrix[:3, :3]).tolist(), strict=True)),
    }


def map_from_base(row: Row) -> Array:
    return matrix_of_fields(*navigation.pose(row).values())


class Request(NamedTuple):
    """A pose that the operator gives, in the map."""

    x_m: float
    y_m: float
    sigma_m: float  # along its worst axis
    heading_rad: float  # clockwise from the map's y axis; NaN if it gives none
    heading_sigma_rad: float  # NaN if it is not stated


def request_of(pose: Message, map_from_frame: Array) -> Request:
    """From a PoseWithCovariance."""
    point, q = pose.pose.position, pose.pose.orientation
    covariance = np.reshape(pose.covariance, (6, 6))
    numbers = [point.x, point.y, point.z, q.x, q.y, q.z, q.w, *covariance[:2, :2].flat]
    if not np.isfinite([*numbers, covariance[5, 5]]).all():
        raise InputError("the pose and its covariance must be numbers")
    variance_m2 = np.linalg.eigvalsh(covariance[:2, :2])[-1]
    if min(covariance[0, 0], covariance[1, 1]) < 0 or variance_m2 > LARGEST_SIGMA_M**2:
        raise InputError(f"the sigma of the position must be between 0 and {LARGEST_SIGMA_M:g} m")
    x_m, y_m, *_ = map_from_frame @ (point.x, point.y, point.z, 1.0)
    heading_rad = math.nan
    if any((q.x, q.y, q.z, q.w)) and 0 <= covariance[5, 5] < _NO_HEADING_RAD**2:
        matrix = matrix_of(SimpleNamespace(translation=point, rotation=q))
        if matrix is None:
            raise InputError("the orientation must be a unit quaternion")
        heading_rad = axes.other_north(mat2euler(map_from_frame @ matrix)[2])
    sigma_rad = math.sqrt(covariance[5, 5]) if covariance[5, 5] > 0 else math.nan
    return Request(x_m, y_m, math.sqrt(variance_m2) or USUAL_SIGMA_M, heading_rad, sigma_rad)


def heading_to_set(heading_rad: float, sigma_rad: float, row: Row | None) -> tuple[float, float]:
    """With its sigma. NaN where the estimate is the better: a rough arrow must not spoil it."""
    if row is not None:
        apart_rad, own_rad = abs(wrap(heading_rad - row["heading_rad"])), row["heading_sigma_rad"]
        has_compass = not math.isnan(row["compass_bias_rad"])
        is_rougher = own_rad < sigma_rad and apart_rad < _AGREEMENT_SIGMAS * sigma_rad
        if is_rougher or (has_compass and math.isnan(sigma_rad)):
            return math.nan, math.nan
    return heading_rad, _USUAL_SIGMA_RAD if math.isnan(sigma_rad) else sigma_rad


class OtherOdometry:
    """Another node's odom -> base_link, and the map -> odom that puts it on our track."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, Array]] = deque(maxlen=_MOST_KEPT)
        self._rows: deque[tuple[float, Array]] = deque(maxlen=_MOST_KEPT)

    def add_transform(self, link: Message) -> None:
        if (pose := matrix_of(link.transform)) is not None:
            _keep(self._poses, axes.seconds(link.header.stamp), pose)

    def add_row(self, row: Row) -> None:
        _keep(self._rows, float(row["time_s"]), map_from_base(row))

    def corrections(self) -> Iterator[tuple[float, Array]]:
        """For each row that the other odometry has now passed."""
        poses = self._poses
        while self._rows and poses and self._rows[0][0] <= poses[-1][0]:
            time_s, in_map = self._rows.popleft()
            while len(poses) > 1 and poses[1][0] <= time_s:
                poses.popleft()
            (from_s, before), (to_s, later) = poses[0], poses[min(1, len(poses) - 1)]
            if time_s == from_s or (from_s < time_s and to_s - from_s <= _LONGEST_GAP_S):
                in_odom = before + (later - before) * (time_s - from_s) / (to_s - from_s or 1)
                left, _, right = np.linalg.svd(in_odom[:3, :3])
                in_odom[:3, :3] = left @ right  # the nearest rotation
                yield time_s, in_map @ np.linalg.inv(in_odom)


def _keep(items: deque[tuple[float, Array]], time_s: float, pose: Array) -> None:
    if items and time_s < items[-1][0] - _LONGEST_GAP_S:  # the clock has jumped back
        items.clear()
    if not items or time_s > items[-1][0]:
        items.append((time_s, pose))
    while items[0][0] < time_s - _KEPT_S:
        items.popleft()
