"""The messages that each kind of sensor may send.

A decoder gives the sample's fields after its time and sensor, or None if the message holds no
such sample. It refuses nothing: it marks what is impossible as infinite, for the screen to name.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from auv_nav.core.samples import STREAMS, FixKind, Row
from auv_nav.earth.frames import turned
from auv_nav.messages import axes, dvls, own, poses
from auv_nav.messages.axes import Fields, Message
from auv_nav.messages.poses import ODOMETRY
from auv_nav.messages.variances import NAN, UNMEASURED_VARIANCE, Values, diagonal, sigma_of

_ABSENT = -1.0  # as the first covariance of a sensor_msgs/Imu
_NO_HEADING_SIGMA_RAD = 1.5  # how a sensor without a compass says so
_NAV_SAT_STATUS = {FixKind.GPS: 0, FixKind.DGPS: 1, FixKind.RTK: 2}
_KIND_OF_STATUS = {status: kind for kind, status in _NAV_SAT_STATUS.items()}
# NavSatFix has no field for these, so its frame names them.
_KIND_OF_FRAME = {kind.name.lower(): kind for kind in (FixKind.USBL, FixKind.LBL, FixKind.MANUAL)}
_STATUS_UNSET = -2  # the default from Jazzy on, where it was 0
_COVARIANCE_UNKNOWN, _COVARIANCE_DIAGONAL = 0, 2
# Their messages are stamped when they held, and state no age.
AGED_BY_STAMP = ("fix", "course", "odometry", "local")
STAMPLESS = "std_msgs/msg/Bool"  # for which the time of arrival serves


def _vector(vector: Message, covariance: Sequence[float]) -> Any:
    return math.inf if sigma_of(covariance[::4]) == math.inf else axes.frd(vector)


def _decode_imu(message: Message) -> Values | None:
    if message.angular_velocity_covariance[0] == _ABSENT:
        return None
    gyro = _vector(message.angular_velocity, message.angular_velocity_covariance)
    if message.linear_acceleration_covariance[0] == _ABSENT:
        return gyro, NAN
    return gyro, _vector(message.linear_acceleration, message.linear_acceleration_covariance)


def _decode_orientation(message: Message) -> Values | None:
    return _orientation(message.orientation, message.orientation_covariance)


def _orientation(q: Message, covariance: Any) -> Values | None:
    size = math.hypot(q.x, q.y, q.z, q.w)
    if covariance[0] == _ABSENT or size == 0:
        return None
    if not 0.9 < size < 1.1:
        return (NAN if math.isnan(size) else math.inf,) * 3 + (NAN,)
    roll_rad, pitch_rad, heading_rad = axes.angles(q)
    tilt_sigma_rad, sigma_rad = sigma_of(covariance[0:5:4]), sigma_of(covariance[8:])
    if tilt_sigma_rad > _NO_HEADING_SIGMA_RAD:
        roll_rad = pitch_rad = math.inf if tilt_sigma_rad == math.inf else NAN
    if sigma_rad > _NO_HEADING_SIGMA_RAD:
        heading_rad, sigma_rad = math.inf if sigma_rad == math.inf else NAN, NAN
    return roll_rad, pitch_rad, heading_rad, sigma_rad


def _decode_pose_orientation(message: Message) -> Values | None:
    covariance = np.reshape(message.pose.covariance, (6, 6))[3:, 3:].ravel()
    return _orientation(message.pose.pose.orientation, covariance)


def _decode_pose_depth(message: Message) -> Values:
    return -message.pose.pose.position.z, sigma_of(message.pose.covariance[14:15])


def _decode_fix(message: Message) -> Values:
    kind = _KIND_OF_STATUS.get(message.status.status)
    if message.status.status == _STATUS_UNSET and (message.latitude or message.longitude):
        kind = FixKind.GPS  # a message that is wholly unset is still no fix
    if kind is None:
        return NAN, NAN, FixKind.GPS, NAN, NAN, 0.0
    kind = _KIND_OF_FRAME.get(message.header.frame_id, kind)
    sigma_m = sigma_of(message.position_covariance[0:5:4])
    if message.position_covariance_type == _COVARIANCE_UNKNOWN and sigma_m != math.inf:
        sigma_m = NAN
    return math.radians(message.latitude), math.radians(message.longitude), kind, NAN, sigma_m, 0.0


def _course(linear: Message, sigma_m_s: float) -> Values:
    """A receiver's twist is east and north, whatever frame it names."""
    return math.hypot(linear.x, linear.y), math.atan2(linear.x, linear.y), sigma_m_s, 0.0


def _own(stream: str) -> dict[str, Callable[[Message], Values | None]]:
    return {own.TYPES[STREAMS[stream]]: partial(own.decode, STREAMS[stream])}


# By stream and message type. The first type of each is the one that we write.
DECODERS: dict[str, dict[str, Callable[[Message], Values | None]]] = {
    "imu_temperature": {"sensor_msgs/msg/Temperature": lambda message: (message.temperature,)},
    "imu": {"sensor_msgs/msg/Imu": _decode_imu},
    "mag": {
        "sensor_msgs/msg/MagneticField": lambda message: (
            _vector(message.magnetic_field, message.magnetic_field_covariance),
        )
    },
    "attitude": {
        "sensor_msgs/msg/Imu": _decode_orientation,
        ODOMETRY: _decode_pose_orientation,
        "geometry_msgs/msg/PoseWithCovarianceStamped": _decode_pose_orientation,
        "geometry_msgs/msg/PoseStamped": lambda message: _orientation(
            message.pose.orientation, [0.0] * 9
        ),
    },
    "dvl": {**_own("dvl"), **dvls.DECODERS},
    "speed": _own("speed"),
    "depth": {
        **_own("depth"),
        "geometry_msgs/msg/PoseWithCovarianceStamped": _decode_pose_depth,
        "geometry_msgs/msg/PoseStamped": lambda message: (-message.pose.position.z, NAN),
        "geometry_msgs/msg/PointStamped": lambda message: (-message.point.z, NAN),
        ODOMETRY: _decode_pose_depth,
    },
    "pressure": {
        "sensor_msgs/msg/FluidPressure": lambda message: (
            math.inf if abs(message.variance) > 1e16 else message.fluid_pressure,
        )
    },
    "ctd": _own("ctd"),
    "fix": {"sensor_msgs/msg/NavSatFix": _decode_fix},
    "course": {
        "geometry_msgs/msg/TwistWithCovarianceStamped": lambda message: _course(
            message.twist.twist.linear, sigma_of(message.twist.covariance[0:8:7])
        ),
        "geometry_msgs/msg/TwistStamped": lambda message: _course(message.twist.linear, NAN),
    },
    "range": _own("range"),
    "pump": _own("pump"),
    "odometry": poses.ODOMETRY_DECODERS,
    "local": poses.LOCAL_DECODERS,
    "beacon": {**_own("beacon"), "geometry_msgs/msg/PointStamped": poses.decode_sighting},
    "still": {**_own("still"), STAMPLESS: lambda message: (float(message.data),)},
    "truth": _own("truth"),
}


def stamp_s(message: Message) -> float:
    """Nortek's messages have no header. One with no stamp at all gives zero."""
    header = getattr(message, "header", None)
    stamp = header.stamp if header else getattr(message, "system_timestamp", None)
    return 0.0 if stamp is None else axes.seconds(stamp)


def frame_of(message: Message) -> str:
    """That of the sensor. An odometry's header names the world's."""
    if hasattr(message, "child_frame_id"):
        return message.child_frame_id
    return message.header.frame_id if hasattr(message, "header") else ""


def written_type(stream: str) -> str:
    return next(iter(DECODERS[stream]))


def encode(stream: str, row: Row, frame: str) -> Fields:
    """A sensor's sample as a message of `written_type(stream)`."""
    if written_type(stream).startswith("auv_nav/"):
        return own.encode(STREAMS[stream], row, frame)
    if stream == "fix":
        return _encode_fix(row, frame)
    if stream == "course":
        return _encode_course(row, frame)
    if stream in poses.ENCODERS:
        return poses.ENCODERS[stream](row, frame)
    return {"header": axes.header(row["time_s"], frame), **_ENCODERS[stream](row)}


def _diagonal(*variances: float) -> list[float]:
    """Of three axes. Zero is unknown."""
    known = [0.0 if math.isnan(variance) else variance for variance in variances]
    return diagonal(*known, *[0.0] * (3 - len(known)))


def _encode_imu(row: Row) -> Fields:
    no_accel = all(map(math.isnan, row["accel_frd_m_s2"]))
    return {
        "orientation_covariance": _diagonal(_ABSENT),
        "angular_velocity": axes.flu(row["gyro_frd_rad_s"]),
        "linear_acceleration": axes.flu(row["accel_frd_m_s2"]),
        "linear_acceleration_covariance": _diagonal(_ABSENT if no_accel else 0.0),
    }


def _encode_orientation(row: Row) -> Fields:
    """A quaternion cannot lack an angle, so a missing one is zero with a variance that says so."""
    roll_rad, pitch_rad, heading_rad = row["roll_rad"], row["pitch_rad"], row["heading_rad"]
    tilt_variance, heading_variance = 0.0, row["heading_noise_rad"] ** 2
    if not math.isfinite(roll_rad + pitch_rad):
        roll_rad, pitch_rad, tilt_variance = 0.0, 0.0, math.pi**2
    if not math.isfinite(heading_rad):
        heading_rad, heading_variance = 0.0, math.pi**2
    return {
        "orientation": axes.quaternion(roll_rad, pitch_rad, heading_rad),
        "orientation_covariance": _diagonal(tilt_variance, tilt_variance, heading_variance),
        "angular_velocity_covariance": _diagonal(_ABSENT),
        "linear_acceleration_covariance": _diagonal(_ABSENT),
    }


def _encode_fix(row: Row, frame: str) -> Fields:
    kind, variance = FixKind(row["kind"]), min(abs(row["sigma_m"]), 1e6) ** 2
    fixed = not math.isnan(row["lat_rad"] + row["lon_rad"])
    return {
        "header": axes.header(
            row["time_s"] - row["age_s"], frame if kind in _NAV_SAT_STATUS else kind.name.lower()
        ),
        "status": {"status": _NAV_SAT_STATUS.get(kind, 0) if fixed else -1},
        "latitude": math.degrees(row["lat_rad"]),
        "longitude": math.degrees(row["lon_rad"]),
        "altitude": NAN,
        "position_covariance": _diagonal(variance, variance),
        "position_covariance_type": _COVARIANCE_DIAGONAL if variance > 0 else _COVARIANCE_UNKNOWN,
    }


def _encode_course(row: Row, frame: str) -> Fields:
    """A receiver at rest gives no course."""
    north_m_s, east_m_s = np.nan_to_num(turned(row["course_rad"], row["speed_m_s"], 0.0))
    aimless_m_s = row["speed_m_s"] if math.isnan(row["course_rad"]) else NAN
    sigma_m_s = np.nan_to_num(np.fmax(row["sigma_m_s"], aimless_m_s))
    variances = [min(sigma_m_s, 1e3) ** 2] * 2 + [UNMEASURED_VARIANCE] * 4
    twist = {"linear": axes.enu(north_m_s, east_m_s, 0.0)}
    return {
        "header": axes.header(row["time_s"] - row["age_s"], frame),
        "twist": {"twist": twist, "covariance": diagonal(*variances)},
    }


_ENCODERS: dict[str, Callable[[Row], Fields]] = {
    "imu_temperature": lambda row: {"temperature": float(row["temperature_C"])},
    "imu": _encode_imu,
    "mag": lambda row: {"magnetic_field": axes.flu(row["field_frd_T"])},
    "attitude": _encode_orientation,
    "pressure": lambda row: {"fluid_pressure": float(row["pressure_Pa"])},
}
