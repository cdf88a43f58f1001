"""An estimate as the fields of MAVLink's ODOMETRY, in the form that ArduPilot takes."""

import math

import numpy as np
from transforms3d.euler import euler2quat

from auv_nav.core.samples import Array, Row
from auv_nav.earth.frames import body_from_level, euler_rates, turned, wrap
from auv_nav.messages.axes import Fields
from auv_nav.messages.variances import UNMEASURED_VARIANCE

Place = tuple[float, float]  # latitude and longitude in degrees

# ArduPilot drops any other frames, and reads the first as north-east-down.
_LOCAL_FRD, _BODY_FRD = 20, 12
_ESTIMATOR_GPS_INS = 5
_QUALITY_OF_LEVEL, _QUALITY_UNKNOWN = (100, 50, 1), 0  # good, degraded, surface now
_JUDGEMENT_LASTS_S = 5.0
_AHEAD_S, _STALE_S = 0.5, 1.5  # how far an estimate is carried back, and forward
_ACCELERATION_M_S2, _TURN_RAD_S2 = 0.3, 0.1  # 1 sigma, meanwhile
# Well inside its gate, which is 5 sigmas of at least 0.2 m, so that no step is refused there.
_JUMP_M, _JUMP_RAD = 0.5, math.radians(10)
_M_PER_DEG = 111_318.845  # on its sphere


class Odometries:
    """Each estimate is carried on to the time of sending.

    ArduPilot takes the least delay that it has seen for none, so it would miss an estimate's age.
    """

    def __init__(self, frame: str, reset_counter: int) -> None:
        self._in_map, self.reset_counter = frame == "map", reset_counter
        self._row: Row | None = None
        self._quality, self._judged_s = _QUALITY_UNKNOWN, -math.inf
        self._sent: tuple[Row, Place | None] | None = None

    def take(self, row: Row) -> None:
        self._row = row

    def judge(self, level: int, time_s: float) -> None:
        self._quality, self._judged_s = _QUALITY_OF_LEVEL[min(level, 2)], time_s

    @property
    def origin_deg(self) -> Place | None:
        """Of the frame that is sent, if it has a place on earth."""
        if self._row is None or not self._in_map or math.isnan(self._row["origin_lat_rad"]):
            return None
        lon_rad = math.remainder(self._row["origin_lon_rad"], math.tau)
        return math.degrees(self._row["origin_lat_rad"]), math.degrees(lon_rad)

    def problem(self, now_s: float) -> str | None:
        """Why there is nothing to send."""
        if (row := self._row) is None:
            return "there is no estimate yet, so nothing is sent"
        if not -_AHEAD_S <= now_s - row["time_s"] <= _STALE_S:
            return (
                "the estimate is stale, or its stamps are not on this computer's clock, so "
                "nothing is sent: check that the sensors still publish, and how they stamp"
            )
        if not all(np.isfinite(part).all() for part in self._pose(row, None, now_s)):
            return (
                "the estimate has no position, velocity or attitude, so nothing is sent: see the "
                "estimator's diagnostics"
            )
        return None

    def fields(self, now_s: float, origin_deg: Place | None) -> Fields | None:
        """`origin_deg` is the autopilot's, where that is known."""
        if (row := self._row) is None or self.problem(now_s):
            return None
        origin_deg = origin_deg or self.origin_deg
        position_m, angles_rad = self._pose(row, origin_deg, now_s)
        if self._sent:
            before_m, before_rad = self._pose(*self._sent, now_s)
            turn_rad = abs(wrap(angles_rad[2] - before_rad[2]))
            if math.dist(position_m, before_m) > _JUMP_M or turn_rad > _JUMP_RAD:
                self.reset_counter = (self.reset_counter + 1) % 256
        self._sent = row, origin_deg
        age_s, judged = now_s - row["time_s"], abs(now_s - self._judged_s) < _JUDGEMENT_LASTS_S
        velocity_m_s = body_from_level(row["roll_rad"], row["pitch_rad"], row["velocity_level_m_s"])
        twist_variances = [
            row["velocity_sigma_m_s"] ** 2 + (_ACCELERATION_M_S2 * age_s) ** 2,
            row["rate_sigma_rad_s"] ** 2 + (_TURN_RAD_S2 * age_s) ** 2,
        ]
        names = ("x", "y", "z", "vx", "vy", "vz", "rollspeed", "pitchspeed", "yawspeed")
        values = (*position_m, *velocity_m_s, *row["rate_frd_rad_s"])
        return {
            **dict(zip(names, map(float, values), strict=True)),
            "time_usec": round(now_s * 1e6),
            "frame_id": _LOCAL_FRD,
            "child_frame_id": _BODY_FRD,
            "q": euler2quat(*angles_rad).tolist(),
            # odom has no error against itself, and its drift is not estimated: NaN is unknown.
            "pose_covariance": _pose_covariance(row, age_s) if self._in_map else [math.nan] * 21,
            "velocity_covariance": _upper_triangle(np.diag(np.repeat(twist_variances, 3))),
            "reset_counter": self.reset_counter,
            "estimator_type": _ESTIMATOR_GPS_INS,
            "quality": self._quality if judged else _QUALITY_UNKNOWN,
        }

    def _pose(self, row: Row, origin_deg: Place | None, now_s: float) -> tuple[Array, Array]:
        """North, east and down; and roll, pitch and heading."""
        heading_rad = row["heading_rad" if self._in_map else "odom_heading_rad"]
        if not self._in_map:
            ne_m = row["odom_ne_m"]
        elif origin_deg and not math.isnan(row["lat_rad"]):
            ne_m = _from_origin_m(row, origin_deg)
        else:
            ne_m = row["north_m"], row["east_m"]
        forward_m_s, right_m_s, down_m_s = row["velocity_level_m_s"]
        velocity_m_s = np.array([*turned(heading_rad, forward_m_s, right_m_s), down_m_s])
        angles_rad = np.array([row["roll_rad"], row["pitch_rad"], heading_rad])
        rates_rad_s = euler_rates(row["roll_rad"], row["pitch_rad"], row["rate_frd_rad_s"])
        age_s = now_s - row["time_s"]
        return (
            np.array([*ne_m, np.nan_to_num(row["depth_m"])]) + age_s * velocity_m_s,
            angles_rad + age_s * np.nan_to_num(rates_rad_s),
        )


def _from_origin_m(row: Row, origin_deg: Place) -> tuple[float, float]:
    """By ArduPilot's own rule, so that the latitude and longitude that it works out are ours."""
    lat_deg = math.degrees(row["lat_rad"])
    east_deg = math.remainder(math.degrees(row["lon_rad"]) - origin_deg[1], 360)
    scale = math.cos(math.radians(lat_deg + origin_deg[0]) / 2)
    return (lat_deg - origin_deg[0]) * _M_PER_DEG, east_deg * _M_PER_DEG * scale


def _pose_covariance(row: Row, age_s: float) -> list[float]:
    carried_m2 = (row["velocity_sigma_m_s"] * age_s) ** 2 + (_ACCELERATION_M_S2 * age_s**2 / 2) ** 2
    carried_rad2 = (_TURN_RAD_S2 * age_s**2 / 2) ** 2
    depth_sigma_m = math.nan if math.isnan(row["depth_m"]) else row["depth_sigma_m"]
    sigmas = [0, 0, depth_sigma_m, *[row["tilt_sigma_rad"]] * 2, row["heading_sigma_rad"]]
    covariance = np.diag(np.square(sigmas) + np.repeat([carried_m2, carried_rad2], 3))
    covariance[:2, :2] += row["covariance_ne_m2"]
    return _upper_triangle(covariance)


def _upper_triangle(covariance: Array) -> list[float]:
    """ArduPilot takes NaN for no error, or drops the message."""
    bounded = np.nan_to_num(covariance, nan=UNMEASURED_VARIANCE).clip(-1e12, 1e12)
    return bounded[np.triu_indices(6)].tolist()
