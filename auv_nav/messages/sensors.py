"""The messages that each kind of sensor may send.

A decoder gives the sample's fields after its time and sensor, or None if the message holds no
such sample. It refuses nothing: it marks what is impossible as infinite, for the screen to name.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from auv_nav.messages import axes, own
from auv_nav.messages.axes import Fields, Message
from auv_nav.samples import STREAMS, FixKind, Row

Values = tuple[Any, ...]
_ABSENT = -1.0  # as the first covariance of a sensor_msgs/Imu
_ABSURD_VARIANCE = 1e8
_NO_HEADING_SIGMA_RAD = 1.5  # how a sensor without a compass says so
_NAV_SAT_STATUS = {FixKind.GPS: 0, FixKind.DGPS: 1, FixKind.RTK: 2}
_KIND_OF_STATUS = {status: kind for kind, status in _NAV_SAT_STATUS.items()}
# NavSatFix has no field for these, so its frame names them.
_KIND_OF_FRAME = {kind.name.lower(): kind for kind in (FixKind.USBL, FixKind.LBL, FixKind.MANUAL)}
_COVARIANCE_UNKNOWN, _COVARIANCE_DIAGONAL = 0, 2
_MARINE_WATER_MODE = 2
NAN = math.nan


def _sigma(variances: Iterable[float]) -> float:
    """The root of the mean variance. Zero or less is unknown; NaN is as absurd as infinity."""
    values = [float(variance) for variance in variances]
    if not all(abs(variance) < _ABSURD_VARIANCE for variance in values):
        return math.inf
    return math.sqrt(sum(values) / len(values)) if min(values) > 0 else NAN


def _vector(vector: Message, covariance: Sequence[float]) -> Any:
    return math.inf if _sigma(covariance[::4]) == math.inf else axes.frd(vector)


def _decode_imu(message: Message) -> Values | None:
    if message.angular_velocity_covariance[0] == _ABSENT:
        return None
    gyro = _vector(message.angular_velocity, message.angular_velocity_covariance)
    if message.linear_acceleration_covariance[0] == _ABSENT:
        return gyro, NAN
    return gyro, _vector(message.linear_acceleration, message.linear_acceleration_covariance)


def _decode_orientation(message: Message) -> Values | None:
    q, covariance = message.orientation, message.orientation_covariance
    size = math.hypot(q.x, q.y, q.z, q.w)
    if covariance[0] == _ABSENT or size == 0:
        return None
    if not 0.9 < size < 1.1:
        return (NAN if math.isnan(size) else math.inf,) * 3 + (NAN,)
    roll_rad, pitch_rad, heading_rad = axes.angles(q)
    tilt_sigma_rad, sigma_rad = _sigma(covariance[0:5:4]), _sigma(covariance[8:])
    if tilt_sigma_rad > _NO_HEADING_SIGMA_RAD:
        roll_rad = pitch_rad = math.inf if tilt_sigma_rad == math.inf else NAN
    if sigma_rad > _NO_HEADING_SIGMA_RAD:
        heading_rad, sigma_rad = math.inf if sigma_rad == math.inf else NAN, NAN
    return roll_rad, pitch_rad, heading_rad, sigma_rad


def _decode_twist(message: Message) -> Values:
    twist = message.twist
    return axes.frd(twist.twist.linear), NAN, _sigma(twist.covariance[0:8:7]), NAN, NAN


def _decode_marine_dvl(message: Message) -> Values:
    """Its axes are forward-right-down already, and a covariance of -1 means only unknown."""
    v = message.velocity
    # It has no flag for lock; drivers use these two. A message that fills neither is believed.
    tells = message.beam_ranges_valid or message.num_good_beams > 0
    locked = message.beam_velocities_valid or message.num_good_beams >= 3 or not tells
    velocity = (v.x, v.y, v.z) if locked else NAN
    if message.velocity_mode == _MARINE_WATER_MODE:
        return NAN, velocity, NAN, NAN, message.sound_speed
    sigma_m_s = _sigma(message.velocity_covar[0:5:4])
    return velocity, NAN, sigma_m_s, message.altitude, message.sound_speed


def _decode_fix(message: Message) -> Values:
    kind = _KIND_OF_STATUS.get(message.status.status)
    if kind is None:
        return NAN, NAN, FixKind.GPS, NAN, NAN, 0.0
    kind = _KIND_OF_FRAME.get(message.header.frame_id, kind)
    sigma_m = _sigma(message.position_covariance[0:5:4])
    if message.position_covariance_type == _COVARIANCE_UNKNOWN and sigma_m != math.inf:
        sigma_m = NAN
    return math.radians(message.latitude), math.radians(message.longitude), kind, NAN, sigma_m, 0.0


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
    "attitude": {"sensor_msgs/msg/Imu": _decode_orientation},
    "dvl": {
        **_own("dvl"),
        "geometry_msgs/msg/TwistWithCovarianceStamped": _decode_twist,
        "marine_acoustic_msgs/msg/Dvl": _decode_marine_dvl,
    },
    "speed": _own("speed"),
    "depth": _own("depth"),
    "pressure": {
        "sensor_msgs/msg/FluidPressure": lambda message: (
            math.inf if abs(message.variance) > 1e16 else message.fluid_pressure,
        )
    },
    "ctd": _own("ctd"),
    "fix": {"sensor_msgs/msg/NavSatFix": _decode_fix},
    "range": _own("range"),
    "pump": _own("pump"),
    "truth": _own("truth"),
}


def written_type(stream: str) -> str:
    return next(iter(DECODERS[stream]))


def encode(stream: str, row: Row, frame: str) -> Fields:
    """A sensor's sample as a message of `written_type(stream)`."""
    if written_type(stream).startswith("auv_nav/"):
        return own.encode(STREAMS[stream], row, frame)
    if stream == "fix":
        return _encode_fix(row, frame)
    return {"header": axes.header(row["time_s"], frame), **_ENCODERS[stream](row)}


def _diagonal(*variances: float) -> list[float]:
    covariance = [0.0] * 9
    covariance[: 4 * len(variances) : 4] = [0.0 if math.isnan(v) else float(v) for v in variances]
    return covariance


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


_ENCODERS: dict[str, Callable[[Row], Fields]] = {
    "imu_temperature": lambda row: {"temperature": float(row["temperature_C"])},
    "imu": _encode_imu,
    "mag": lambda row: {"magnetic_field": axes.flu(row["field_frd_T"])},
    "attitude": _encode_orientation,
    "pressure": lambda row: {"fluid_pressure": float(row["pressure_Pa"])},
}
