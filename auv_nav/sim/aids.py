"""What a camera's odometry, a tank's cameras and a beacon's receiver report of a flight.

Each gives the fields of its samples at the flight's ticks `at`. They sit at the vehicle's origin,
and their errors are about those that their sections' defaults state.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from auv_nav.core.samples import Array
from auv_nav.earth.geodesy import stepped, tangent_plane
from auv_nav.sim.flight import Flight
from auv_nav.sim.quirks import wander

_RESTART_S = 150.0  # how often an odometry loses its way, on average
_SHIP_M, _SHIP_M_S = np.array([60.0, -40.0, 2.0]), np.array([0.5, 0.8, 0.0])


def odometry(flight: Flight, at: Array, rng: np.random.Generator) -> dict[str, Array]:
    """Its scale is out and its heading drifts. At each restart its pose is zero again."""
    since_s, true = flight.since_s[at], flight.ned_from_body[at]
    steps_m = true[:-1].apply(np.diff(_place_m(flight, at), axis=0), inverse=True)
    drift = wander(rng, 0.015, 40.0 / np.diff(since_s).mean(), *steps_m.shape)
    steps_m = rng.normal(1, 0.02) * steps_m + drift * np.linalg.norm(steps_m, axis=1)[:, None]
    twist_rad = rng.normal(0, np.radians(150) / 3600) * since_s
    own = Rotation.from_rotvec(np.outer(twist_rad, (0, 0, 1))) * true
    own_m = np.vstack([np.zeros(3), own[:-1].apply(steps_m)]).cumsum(axis=0)
    own_m += rng.normal(0, 0.005, own_m.shape)
    restarts = rng.random(len(at)) < np.diff(since_s, prepend=since_s[0]) / _RESTART_S
    first = np.maximum.accumulate(np.arange(len(at)) * restarts)
    roll_rad, pitch_rad, heading_rad = (own[first].inv() * own).as_euler("xyz").T
    return {
        "position_ned_m": own[first].apply(own_m - own_m[first], inverse=True),
        "roll_rad": roll_rad,
        "pitch_rad": pitch_rad,
        "heading_rad": heading_rad,
    }


def local(flight: Flight, at: Array, rng: np.random.Generator) -> dict[str, Array]:
    """In metres from the start, with a sigma of 0.1 m of which half wanders."""
    error_m = wander(rng, 0.07, 60.0 / np.diff(flight.since_s[at]).mean(), len(at), 2)
    north_m, east_m = (_place_m(flight, at)[:, :2] + rng.normal(error_m, 0.07)).T
    return {"north_m": north_m, "east_m": east_m, "sigma_m": np.full(len(at), 0.1)}


def beacon(flight: Flight, at: Array, rng: np.random.Generator) -> dict[str, Array]:
    """On a ship under way, which tells its own place to about a metre."""
    since_s, noise_rad = flight.since_s[at], np.radians(1.5)
    ship_m = _SHIP_M + np.outer(since_s, _SHIP_M_S)
    towards_m = flight.ned_from_body[at].apply(ship_m - _place_m(flight, at), inverse=True)
    forward_m, right_m, down_m = towards_m.T
    told_m = ship_m[:, :2] + wander(rng, 1.0, 60.0 / np.diff(since_s).mean(), len(at), 2)
    lat_rad, lon_rad = stepped(flight.lat_rad[0], flight.lon_rad[0], *told_m.T)
    return {
        "range_m": rng.normal(rng.normal(1, 0.003) * np.linalg.norm(towards_m, axis=1), 0.5),
        "bearing_rad": rng.normal(np.arctan2(right_m, forward_m), noise_rad),
        "elevation_rad": rng.normal(np.arctan2(-down_m, np.hypot(forward_m, right_m)), noise_rad),
        "lat_rad": lat_rad,
        "lon_rad": lon_rad,
        "depth_m": ship_m[:, 2],
    }


def _place_m(flight: Flight, at: Array) -> Array:
    start_rad = flight.lat_rad[0], flight.lon_rad[0]
    north_m, east_m = tangent_plane(*start_rad, flight.lat_rad[at], flight.lon_rad[at])
    return np.c_[north_m, east_m, flight.depth_m[at]]
