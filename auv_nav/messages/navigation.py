"""An estimate as the standard messages that other nodes and RViz read."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np

from auv_nav.core.samples import Row
from auv_nav.earth.frames import body_from_level, turned, wrap
from auv_nav.messages import axes
from auv_nav.messages.axes import Fields
from auv_nav.messages.variances import UNMEASURED_VARIANCE, diagonal

_SIGMAS = ("tilt_sigma_rad", "heading_sigma_rad", "velocity_sigma_m_s", "rate_sigma_rad_s")


class Frames(NamedTuple):
    map: str
    odom: str
    base: str


def pose(row: Row) -> Fields:
    return {
        "position": axes.enu(row["north_m"], row["east_m"], _depth_m(row)),
        "orientation": axes.quaternion(row["roll_rad"], row["pitch_rad"], row["heading_rad"]),
    }


def odometry(row: Row, frames: Frames) -> Fields:
    """The pose in the map, and the twist in the body."""
    tilt, heading, velocity, rate = (row[name] ** 2 for name in _SIGMAS)
    covariance = diagonal(0.0, 0.0, 0.0, tilt, tilt, heading)
    covariance[0:3], covariance[6:9], covariance[12:15] = _position_covariance_enu(row)
    velocity_m_s = row["velocity_level_m_s"].tolist()
    velocity_frd_m_s = body_from_level(row["roll_rad"], row["pitch_rad"], velocity_m_s)
    return {
        "header": axes.header(row["time_s"], frames.map),
        "child_frame_id": frames.base,
        "pose": {"pose": pose(row), "covariance": covariance},
        "twist": {
            "twist": {
                "linear": axes.flu(velocity_frd_m_s),
                "angular": axes.flu(row["rate_frd_rad_s"]),
            },
            "covariance": diagonal(*[velocity] * 3, *[rate] * 3),
        },
    }


def odometry_in_odom(row: Row, frames: Frames) -> Fields:
    """Its pose never jumps. Its covariance is that in the map, along the axes of odom."""
    turn = np.array(turned(row["odom_heading_rad"] - row["heading_rad"], *np.eye(2)))
    row = row.copy()
    row["north_m"], row["east_m"] = row["odom_ne_m"]
    row["heading_rad"] = row["odom_heading_rad"]
    row["covariance_ne_m2"] = turn @ row["covariance_ne_m2"] @ turn.T
    return odometry(row, frames._replace(map=frames.odom))


def acceleration(row: Row, before: Row, frames: Frames) -> Fields:
    """The mean since the row before, along the body's axes and without gravity."""
    step_s = row["time_s"] - before["time_s"]
    turn_rad = before["odom_heading_rad"] - row["odom_heading_rad"]
    forward_m_s, starboard_m_s, down_m_s = before["velocity_level_m_s"]
    change_m_s = row["velocity_level_m_s"] - (
        *turned(turn_rad, forward_m_s, starboard_m_s),
        down_m_s,
    )
    linear_m_s2 = body_from_level(row["roll_rad"], row["pitch_rad"], change_m_s / step_s)
    angular_rad_s2 = (row["rate_frd_rad_s"] - before["rate_frd_rad_s"]) / step_s
    # A bound: the errors of two rows are much alike, and then cancel.
    variances = [row[n] ** 2 + before[n] ** 2 for n in ("velocity_sigma_m_s", "rate_sigma_rad_s")]
    return {
        "header": axes.header(row["time_s"], frames.base),
        "accel": {
            "accel": {"linear": axes.flu(linear_m_s2), "angular": axes.flu(angular_rad_s2)},
            "covariance": diagonal(*np.repeat(variances, 3) / step_s**2),
        },
    }


def nav_sat_fix(row: Row, frames: Frames) -> Fields:
    """Its altitude is above the sea surface, not the ellipsoid."""
    return {
        "header": axes.header(row["time_s"], frames.base),
        "status": {"status": -1 if math.isnan(row["lat_rad"]) else 0},
        "latitude": math.degrees(row["lat_rad"]),
        "longitude": math.degrees(row["lon_rad"]),
        "altitude": -float(row["depth_m"]),
        "position_covariance": list(chain(*_position_covariance_enu(row))),
        "position_covariance_type": 3,
    }


def transforms(row: Row, frames: Frames) -> list[Fields]:
    """map -> odom takes every jump, so that odom -> base_link has none (REP 105)."""
    turn_rad = wrap(row["heading_rad"] - row["odom_heading_rad"])
    north_m, east_m = turned(turn_rad, *row["odom_ne_m"])
    odom_in_map = (
        axes.enu(row["north_m"] - north_m, row["east_m"] - east_m, 0.0),
        axes.quaternion(0.0, 0.0, math.pi / 2 + turn_rad),  # unturned, its x points east
    )
    base_in_odom = (
        axes.enu(row["odom_ne_m"][0], row["odom_ne_m"][1], _depth_m(row)),
        axes.quaternion(row["roll_rad"], row["pitch_rad"], row["odom_heading_rad"]),
    )
    links = ((frames.map, frames.odom, odom_in_map), (frames.odom, frames.base, base_in_odom))
    return [
        {
            "header": axes.header(row["time_s"], parent),
            "child_frame_id": child,
            "transform": {"translation": translation, "rotation": rotation},
        }
        for parent, child, (translation, rotation) in links
    ]


def _depth_m(row: Row) -> float:
    return 0.0 if math.isnan(row["depth_m"]) else row["depth_m"]


def _position_covariance_enu(row: Row) -> list[list[float]]:
    (north, north_east), (east_north, east) = row["covariance_ne_m2"].tolist()
    up = UNMEASURED_VARIANCE if math.isnan(row["depth_m"]) else float(row["depth_sigma_m"] ** 2)
    return [[east, east_north, 0.0], [north_east, north, 0.0], [0.0, 0.0, up]]
