"""`strapdown` and `strapdown-depth`: what an IMU alone gives (Snyder et al. 2022, eqs. 7 to 12).

Each starts from rest at every fix, levelled by the accelerometers and headed by the compass.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from auv_nav.core.samples import (
    NO_SENSOR,
    PAIR,
    REAL,
    TRACK,
    VECTOR,
    WHOLE,
    Batch,
    Block,
    Row,
    blank,
    record,
)
from auv_nav.core.stage import ends_stamp, interleave
from auv_nav.core.units import RAD_S_PER_DEG_H
from auv_nav.earth.frames import dot, plus, put, scaled, tilt_of, turned
from auv_nav.earth.geodesy import EARTH_RATE_RAD_S, normal_gravity_m_s2, stepped
from auv_nav.earth.quaternions import angles_of, of_angles, of_rotation, product, rotate
from auv_nav.estimators.base import Estimator, conditions_in_words
from auv_nav.estimators.rows import origin_of, row_is_due, write_place
from auv_nav.numerics.compiled import helper, kernel
from auv_nav.vehicle.model import Vehicle

_DEPTH_THRESHOLD_M, _MOST_STRETCH, _FASTEST_M_S = 0.3, 100.0, 10.0
_FIRST_SPEED_SIGMA_M_S, _FIRST_ACCEL_SIGMA_M_S2 = 1.0, 0.1  # it was not truly at rest
_LONGEST_STEP_S, _FARTHEST_M = 1.0, 1e6
_MEMORY = record(
    time_s=REAL,
    start_s=REAL,
    slot=REAL,
    imu=WHOLE,
    begun_s=REAL,  # NaN when the next sample is to start it afresh
    fix_s=REAL,
    fix_sigma_m=REAL,
    lat_rad=REAL,
    lon_rad=REAL,
    origin_lat_rad=REAL,
    origin_lon_rad=REAL,
    compass_rad=REAL,
    attitude=("f8", 4),
    velocity_m_s=VECTOR,
    place_m=VECTOR,
    gauged_m=VECTOR,  # `place_m` when it last agreed with the gauge
    depth_m=REAL,
    odom_m=PAIR,
    distance_m=REAL,
)


class _Settings(NamedTuple):
    constrained: bool
    rate_hz: float
    wait_for_fix_s: float
    gyro_sigma_rad_s: float
    accel_sigma_m_s2: float


class Strapdown(Estimator):
    inputs = ("arbitrated/heading", "arbitrated/depth", "arbitrated/position", "calibrated/imu")
    constrained = False

    def __init__(self, vehicle: Vehicle) -> None:
        self._settings = _Settings(
            self.constrained,
            vehicle.output.rate_hz,
            vehicle.output.wait_for_fix_s,
            math.hypot(
                vehicle.sensor("imu").settings.gyro_bias_deg_h * RAD_S_PER_DEG_H, EARTH_RATE_RAD_S
            ),
            math.hypot(vehicle.sensor("imu").settings.accel_bias_m_s2, _FIRST_ACCEL_SIGMA_M_S2),
        )
        zero = dict.fromkeys(("fix_sigma_m", "place_m", "odom_m", "distance_m"), 0)
        self._memory = blank(_MEMORY, 1, imu=NO_SENSOR, **zero, **origin_of(vehicle))
        if vehicle.compass.initial_heading_deg is not None:
            self._memory["compass_rad"] = math.radians(vehicle.compass.initial_heading_deg)
        self._last_row = blank(TRACK, 0)

    @staticmethod
    def lacks(streams: Collection[str], vehicle: Vehicle) -> str | None:
        if "imu" not in streams:
            return "IMU: it needs imu.csv"
        if not {"mag", "attitude"} & set(streams) and vehicle.compass.initial_heading_deg is None:
            return "heading: it needs mag.csv, attitude.csv or compass.initial_heading_deg"
        return None

    @staticmethod
    def misfit(streams: Collection[str], vehicle: Vehicle) -> str | None:
        return "It only shows what an IMU alone gives."

    def _process(self, *blocks: Block) -> Batch:
        track = blank(TRACK, len(blocks[-1]))
        track = track[
            : _run(self._memory, self._settings, interleave(*blocks), blocks, track)
        ].copy()
        self._last_row = track[-1:] if len(track) else self._last_row
        return {"track": track, "fixes": blocks[2]}

    def warnings(self) -> list[str]:
        return [
            "this only shows what an IMU alone gives: it is kilometres out within minutes, "
            "and must not be navigated by",
            *conditions_in_words(
                self._last_row, north_known=True, magnetic=False, by_velocity=False
            ),
        ]


class StrapdownDepth(Strapdown):
    """Keeps the direction of the velocity, and takes its size from the depth gauge."""

    constrained = True

    @staticmethod
    def lacks(streams: Collection[str], vehicle: Vehicle) -> str | None:
        if not {"depth", "pressure", "ctd"} & set(streams):
            return "depth: it needs depth.csv or pressure.csv"
        return Strapdown.lacks(streams, vehicle)


@kernel
def _run(
    memories: Block, settings: _Settings, events: Block, inputs: tuple[Block, ...], track: Block
) -> int:
    heading, depth, position, imu = inputs
    memory, rows = memories[0], 0
    for i in range(len(events)):
        stream, row = events[i]["stream"], events[i]["row"]
        if np.isnan(memory["start_s"]):
            memory["start_s"] = events[i]["time_s"]
        if stream == 0:
            memory["compass_rad"] = heading[row]["heading_rad"]
        elif stream == 1:
            memory["depth_m"] = depth[row]["depth_m"]
            if settings.constrained and not np.isnan(memory["begun_s"]):
                _constrain(memory)
        elif stream == 2:
            fix = position[row]
            memory["lat_rad"], memory["lon_rad"] = fix["lat_rad"], fix["lon_rad"]
            if np.isnan(memory["origin_lat_rad"]):
                memory["origin_lat_rad"], memory["origin_lon_rad"] = fix["lat_rad"], fix["lon_rad"]
            memory["fix_s"], memory["begun_s"] = fix["time_s"], np.nan
            memory["fix_sigma_m"] = fix["sigma_m"] + _FIRST_SPEED_SIGMA_M_S * fix["age_s"]
            memory["place_m"][0] = memory["place_m"][1] = 0.0
        elif (
            _integrate(memory, imu[row])
            and ends_stamp(events, i)
            and row_is_due(memory, settings.rate_hz, settings.wait_for_fix_s, False)
        ):
            _write_row(memory, settings, imu[row], track[rows])
            rows += 1
    return rows


@helper
def _integrate(memory: Row, imu: Row) -> bool:
    dt_s, accel, held = imu["time_s"] - memory["time_s"], imu["accel_frd_m_s2"], memory["attitude"]
    running = dt_s < _LONGEST_STEP_S
    if np.isnan(accel[0] + memory["compass_rad"]) or (running and imu["sensor"] != memory["imu"]):
        return False
    velocity, place = memory["velocity_m_s"], memory["place_m"]
    if running and not np.isnan(memory["begun_s"]):
        turn = of_rotation(scaled(imu["gyro_frd_rad_s"], dt_s))
        attitude = product((held[0], held[1], held[2], held[3]), turn)
        gravity_m_s2 = (
            9.8 if np.isnan(memory["lat_rad"]) else normal_gravity_m_s2(memory["lat_rad"])
        )
        gained = scaled(plus(rotate(attitude, accel), (0.0, 0.0, gravity_m_s2), 1.0), dt_s)
        way_m = scaled(plus(velocity, gained, 0.5), dt_s)
        put(place, plus(place, way_m, 1.0))
        put(velocity, plus(velocity, gained, 1.0))
        memory["distance_m"] += math.hypot(way_m[0], way_m[1])
        memory["odom_m"][0] += way_m[0]
        memory["odom_m"][1] += way_m[1]
    else:
        roll_rad, pitch_rad = tilt_of(scaled(accel, -1.0))
        attitude = of_angles(roll_rad, pitch_rad, memory["compass_rad"])
        put(velocity, (0.0, 0.0, 0.0))
        place[2] = 0.0 if np.isnan(memory["depth_m"]) else memory["depth_m"]
        put(memory["gauged_m"], place)
        if np.isnan(memory["begun_s"]):
            memory["begun_s"] = imu["time_s"]
    for k in range(4):
        held[k] = attitude[k]
    memory["time_s"], memory["imu"] = imu["time_s"], imu["sensor"]
    return True


@helper
def _constrain(memory: Row) -> None:
    """Eqs. 11 and 12, over the step since the last depth."""
    place, before = memory["place_m"], memory["gauged_m"]
    if abs(place[2] - memory["depth_m"]) > _DEPTH_THRESHOLD_M:
        stretch = (memory["depth_m"] - before[2]) / (place[2] - before[2] + 1e-12)
        stretch = min(max(stretch, -_MOST_STRETCH), _MOST_STRETCH)
        speed_m_s = math.sqrt(dot(memory["velocity_m_s"], memory["velocity_m_s"]))
        most = max(_FASTEST_M_S / (speed_m_s + 1e-12), 1.0)  # or a level moment feeds on itself
        stretch = min(max(stretch, -most), most)
        put(place, plus(before, plus(place, before, -1.0), stretch))
        put(memory["velocity_m_s"], scaled(memory["velocity_m_s"], stretch))
        place[2] = memory["depth_m"]
    put(before, place)


@helper
def _write_row(memory: Row, settings: _Settings, imu: Row, out: Row) -> None:
    place, held, velocity = memory["place_m"], memory["attitude"], memory["velocity_m_s"]
    out["time_s"] = memory["time_s"]
    out["north_m"] = place[0]
    out["east_m"] = place[1]
    out["depth_m"] = place[2]
    if not np.isnan(memory["lat_rad"]):
        shrink = _FARTHEST_M / max(
            math.hypot(place[0], place[1]), _FARTHEST_M
        )  # to stay on the globe
        lat_rad, lon_rad = stepped(
            memory["lat_rad"], memory["lon_rad"], shrink * place[0], shrink * place[1]
        )
        write_place(memory, min(max(lat_rad, -1.57), 1.57), lon_rad, out)
    out["roll_rad"], out["pitch_rad"], heading_rad = angles_of((held[0], held[1], held[2], held[3]))
    out["heading_rad"] = out["odom_heading_rad"] = heading_rad
    forward_m_s, starboard_m_s = turned(-heading_rad, velocity[0], velocity[1])
    put(out["velocity_level_m_s"], (forward_m_s, starboard_m_s, velocity[2]))
    put(out["rate_frd_rad_s"], imu["gyro_frd_rad_s"])
    t = memory["time_s"] - memory["begun_s"]
    tipped_m_s2, accel_m_s2 = 9.8 * settings.gyro_sigma_rad_s * t, settings.accel_sigma_m_s2
    sigma_m = memory["fix_sigma_m"] + t * (
        _FIRST_SPEED_SIGMA_M_S + t * (accel_m_s2 / 2 + tipped_m_s2 / 6)
    )
    for i in range(2):
        out["odom_ne_m"][i] = memory["odom_m"][i]
        out["covariance_ne_m2"][i, i], out["covariance_ne_m2"][i, 1 - i] = sigma_m**2, 0.0
    out["depth_sigma_m"] = _DEPTH_THRESHOLD_M if settings.constrained else sigma_m
    out["velocity_sigma_m_s"] = _FIRST_SPEED_SIGMA_M_S + t * (accel_m_s2 + tipped_m_s2 / 2)
    out["tilt_sigma_rad"] = min((accel_m_s2 + tipped_m_s2) / 9.8, 1.0)
    out["heading_sigma_rad"] = min(0.1 + settings.gyro_sigma_rad_s * t, 1.8)
    out["rate_sigma_rad_s"], out["distance_m"] = settings.gyro_sigma_rad_s, memory["distance_m"]
    out["fix_age_s"] = memory["time_s"] - memory["fix_s"]
