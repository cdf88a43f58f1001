"""Poses and points in local metres: of an odometry, of a map, and of a beacon from the vehicle."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from auv_nav.core.samples import Row
from auv_nav.messages import axes
from auv_nav.messages.axes import Fields, Message
from auv_nav.messages.variances import NAN, UNMEASURED_VARIANCE, Values, diagonal, sigma_of

ODOMETRY = "nav_msgs/msg/Odometry"
_WITH_COVARIANCE = "geometry_msgs/msg/PoseWithCovarianceStamped"
_BARE = "geometry_msgs/msg/PoseStamped"
_LOST_VARIANCE = 9999.0  # how RTAB-Map's odometry says that it is lost, or has just been reset
_UNKNOWN = (0.0,) * 36


def _odometry(pose: Message, covariance: Sequence[float]) -> Values:
    """Its variance is that of the whole way so far, and says nothing of one increment."""
    p, q = pose.position, pose.orientation
    size = math.hypot(q.x, q.y, q.z, q.w)
    if covariance[0] == _LOST_VARIANCE or not size > 0:
        return NAN, NAN, NAN, NAN, 0.0
    angles_rad = axes.angles(q) if 0.9 < size < 1.1 else (math.inf,) * 3
    return (p.y, p.x, -p.z), *angles_rad, 0.0


def _local(point: Message, covariance: Sequence[float]) -> Values:
    """One sigma stands for both axes, so it is the larger."""
    variances = covariance[0], covariance[7]
    sigma_m = sigma_of(variances)
    if math.isfinite(sigma_m):
        sigma_m = math.sqrt(max(variances))
    return point.y, point.x, sigma_m, 0.0


def decode_sighting(message: Message) -> Values:
    """Of the beacon's place in the sensor's frame."""
    forward_m, right_m, down_m = axes.frd(message.point)
    range_m = math.hypot(forward_m, right_m, down_m)
    if range_m == 0:  # no reply
        return (NAN,) * 8 + (0.0,)
    elevation_rad = math.atan2(-down_m, math.hypot(forward_m, right_m))
    return range_m, math.atan2(right_m, forward_m), elevation_rad, *(NAN,) * 5, 0.0


ODOMETRY_DECODERS: dict[str, Callable[[Message], Values | None]] = {
    ODOMETRY: lambda message: _odometry(message.pose.pose, message.pose.covariance),
    _WITH_COVARIANCE: lambda message: _odometry(message.pose.pose, message.pose.covariance),
    _BARE: lambda message: _odometry(message.pose, _UNKNOWN),
}
LOCAL_DECODERS: dict[str, Callable[[Message], Values | None]] = {
    _WITH_COVARIANCE: lambda message: _local(message.pose.pose.position, message.pose.covariance),
    ODOMETRY: lambda message: _local(message.pose.pose.position, message.pose.covariance),
    _BARE: lambda message: _local(message.pose.position, _UNKNOWN),
    "geometry_msgs/msg/PointStamped": lambda message: _local(message.point, _UNKNOWN),
}


def _covariance(*variances: Any) -> list[float]:
    return diagonal(*variances, *[UNMEASURED_VARIANCE] * (6 - len(variances)))


def _encode_odometry(row: Row, frame: str) -> Fields:
    roll_rad, pitch_rad = np.nan_to_num([row["roll_rad"], row["pitch_rad"]], posinf=0, neginf=0)
    orientation = dict.fromkeys("xyzw", 0.0)
    if math.isfinite(row["heading_rad"]):
        orientation = axes.quaternion(roll_rad, pitch_rad, row["heading_rad"])
    pose = {"position": axes.enu(*row["position_ned_m"]), "orientation": orientation}
    return {
        "header": axes.header(row["time_s"] - row["age_s"], f"{frame}_odom"),
        "child_frame_id": frame,
        "pose": {"pose": pose},
        "twist": {"covariance": _covariance()},
    }


def _encode_local(row: Row, frame: str) -> Fields:
    variance_m2 = min(row["sigma_m"], 1e6) ** 2 if row["sigma_m"] > 0 else 0.0
    pose = {"position": axes.enu(row["north_m"], row["east_m"], 0.0), "orientation": {"w": 1.0}}
    return {
        "header": axes.header(row["time_s"] - row["age_s"], "map"),
        "pose": {"pose": pose, "covariance": _covariance(variance_m2, variance_m2)},
    }


ENCODERS = {"odometry": _encode_odometry, "local": _encode_local}
