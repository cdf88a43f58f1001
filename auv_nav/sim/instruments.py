"""What imperfect instruments report of a flight."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from auv_nav.configuration import build_vehicle
from auv_nav.core.samples import NO_SENSOR, STREAMS, Array, Batch, Block, FixKind, blank
from auv_nav.core.units import RAD_S_PER_DEG_H
from auv_nav.earth.frames import wrap
from auv_nav.earth.geodesy import stepped
from auv_nav.earth.magnetic import field_ned_T
from auv_nav.earth.seawater import sound_speed_m_s
from auv_nav.logs.log import Log
from auv_nav.sim import aids, quirks
from auv_nav.sim.flight import RATE_HZ, fly
from auv_nav.sim.scenarios import (
    DVL_SOUND_SPEED_M_S,
    SALINITY_PSU,
    Quirks,
    Scenario,
    water_temperature_C,
)

_SEABED_M = 25.0
_EARTH_RADIUS_M = 6.371e6
_WARM_UP_S = 3600.0
_FIX_CORRELATION_S = 60.0


def simulate(scenario: Scenario, seed: int, name: str = "custom") -> Log:
    instruments = _Instruments(scenario, np.random.default_rng(seed))
    sensors = scenario.sensors
    streams: Batch = {}
    measures: tuple[tuple[float, Callable[[Array], Batch]], ...] = (
        (sensors.imu_hz, instruments.imu),
        (sensors.mag_hz, instruments.mag),
        (sensors.ahrs_hz, instruments.ahrs),
        (sensors.ctd_hz, instruments.ctd),
        (sensors.depth_hz, instruments.depth),
        (sensors.dvl_hz, instruments.dvl),
        (sensors.fix_hz, instruments.fix),
        (sensors.pump_hz, instruments.pump),
        (sensors.odometry_hz, partial(instruments.aid, "odometry")),
        (sensors.local_hz, partial(instruments.aid, "local")),
        (sensors.beacon_hz, partial(instruments.aid, "beacon")),
    )
    # Each starts on a tick of its own, as real sensors share no clock edge.
    for first, (rate_hz, measure) in enumerate(measures):
        if rate_hz:
            streams |= measure(instruments.ticks(rate_hz, first))
    streams = {stream: block for stream, block in streams.items() if len(block)}
    return Log(instruments.vehicle, streams, instruments.truth(), scenario=name)


class _Instruments:
    """Each method takes the flight's ticks at which its sensor samples."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._scenario, self._sensors, self._rng = scenario, scenario.sensors, rng
        self._flight = fly(scenario, rng)
        self.vehicle = build_vehicle(scenario.sensors.vehicle_settings())
        place_rad = np.radians([scenario.lat_deg, scenario.lon_deg])
        self._field_ned_T = np.array(field_ned_T(place_rad[0], place_rad[1], scenario.start_s))
        self._water_C = water_temperature_C(self._flight.depth_m)

    def ticks(self, rate_hz: float, first: int) -> Array:
        return (
            np.arange(first, len(self._flight.since_s) - 1, RATE_HZ / rate_hz).round().astype(int)
        )

    def imu(self, at: Array) -> Batch:
        flight, sensors, count = self._flight, self._sensors, len(at)
        rate_rad_s = flight.rate_frd_rad_s[at]
        bias_rad_s = sensors.gyro_bias_deg_h * RAD_S_PER_DEG_H
        warmed_C = 25.0 * (1 - np.exp(-flight.since_s[at] / _WARM_UP_S))
        gyro_rad_s = (
            (rate_rad_s + flight.earth_rate_frd_rad_s[at])
            * (1 + self._noise(sensors.gyro_scale, 3))
            + self._noise(bias_rad_s, 3)
            + self._wander(bias_rad_s / 5, 900 * sensors.imu_hz, count, 3)
            + (warmed_C * sensors.gyro_drift_deg_h_C * RAD_S_PER_DEG_H)[:, None]
            + self._noise(
                np.radians(sensors.gyro_walk_deg_rt_h) / 60 * sensors.imu_hz**0.5, count, 3
            )
        )
        spin_up = np.gradient(flight.rate_frd_rad_s, flight.since_s, axis=0)[at]
        accel_m_s2 = (
            flight.force_frd_m_s2[at]
            + np.cross(spin_up, sensors.imu_arm_m)
            + np.cross(rate_rad_s, np.cross(rate_rad_s, sensors.imu_arm_m))
            + self._noise(sensors.accel_bias_m_s2, 3)
            + self._noise(sensors.accel_noise_m_s2, count, 3)
        )
        batch = self._batch("imu", at, gyro_frd_rad_s=gyro_rad_s, accel_frd_m_s2=accel_m_s2)
        if sensors.gyro_drift_deg_h_C:
            slow = slice(None, None, round(sensors.imu_hz))
            batch |= self._batch("imu_temperature", at[slow], temperature_C=20 + warmed_C[slow])
        return batch

    def mag(self, at: Array) -> Batch:
        sensors = self._sensors
        soft = self._noise(sensors.soft_iron, 3, 3)
        field_T = self._in_body(at, self._field_ned_T) @ (np.eye(3) + (soft + soft.T) / 2)
        error_uT = self._noise(sensors.hard_iron_uT, 3) + self._noise(
            sensors.mag_noise_uT, len(at), 3
        )
        return self._batch("mag", at, field_frd_T=field_T + 1e-6 * error_uT)

    def ahrs(self, at: Array) -> Batch:
        sensors = self._sensors
        noise_rad = self._noise(np.radians(sensors.ahrs_noise_deg), 3, len(at))
        roll_rad, pitch_rad, true_rad = self._flight.angles_rad[at].T + noise_rad
        magnetic_rad = true_rad - np.arctan2(self._field_ned_T[1], self._field_ned_T[0])
        if own := sensors.quirks:
            ticks, iron_T = np.arange(at[-1] + 1), self._noise(1e-6 * own.compass_iron_uT, 3)
            field_T = self._in_body(ticks, self._field_ned_T) + iron_T
            felt_rad = quirks.pendulum_heading_rad(field_T, self._flight.force_frd_m_s2[ticks])
            magnetic_rad = quirks.lagged(np.unwrap(felt_rad), own.compass_lag_s * RATE_HZ)[at]
            magnetic_rad += noise_rad[2]
        curve = [np.sin(magnetic_rad), np.cos(magnetic_rad), np.sin(2 * magnetic_rad) / 2]
        error_deg = self._noise(sensors.ahrs_deviation_deg, 3) @ curve
        heading_rad = wrap(
            magnetic_rad + np.radians(error_deg + self._noise(sensors.ahrs_offset_deg, 1))
        )
        return self._batch(
            "attitude", at, roll_rad=roll_rad, pitch_rad=pitch_rad, heading_rad=heading_rad
        )

    def ctd(self, at: Array) -> Batch:
        noise = self._noise(0.01, 2, len(at))
        return self._batch(
            "ctd",
            at,
            temperature_C=self._water_C[at] + noise[0],
            salinity_psu=SALINITY_PSU + noise[1],
        )

    def depth(self, at: Array) -> Batch:
        below_m = self._flight.ned_from_body[at].apply(self._sensors.depth_arm_m)[:, 2]
        below_m -= self._flight.heave_m[at]
        noise_m = self._noise(self._sensors.depth_noise_m, len(at))
        return self._batch("depth", at, depth_m=self._flight.depth_m[at] + below_m + noise_m)

    def dvl(self, at: Array) -> Batch:
        flight, sensors = self._flight, self._sensors
        askew = Rotation.from_rotvec(self._noise(np.radians(sensors.dvl_alignment_deg), 3))
        true_m_s = sound_speed_m_s(self._water_C[at], SALINITY_PSU, flight.depth_m[at])
        scale = DVL_SOUND_SPEED_M_S / true_m_s * (1 + self._noise(sensors.dvl_scale, 1))
        own = sensors.quirks
        ticks = np.arange(len(flight.since_s)) if own else at
        swing_m_s = np.cross(flight.rate_frd_rad_s[ticks], sensors.dvl_arm_m)

        def track(velocity_ned_m_s: Array, noise_m_s: float) -> Array:
            at_head_m_s = askew.apply(self._in_body(ticks, velocity_ned_m_s) + swing_m_s)
            if not own:
                return at_head_m_s * scale[:, None] + self._noise(noise_m_s, len(at), 3)
            mean_m_s = quirks.averaged(at_head_m_s, own.dvl_averaging_s * RATE_HZ)[at]
            noise = noise_m_s * quirks.heavy_tailed(self._rng, len(at), 3)
            noise[quirks.gaps(self._rng, flight.since_s[at], own.dvl_lost_share)] = np.nan
            return mean_m_s * scale[:, None] + noise

        ground_m_s = track(flight.velocity_ned_m_s[ticks], sensors.dvl_noise_m_s)
        through_m_s = flight.velocity_ned_m_s[ticks] - flight.water_ned_m_s[ticks]
        water_m_s = (
            track(through_m_s, sensors.dvl_water_noise_m_s) if sensors.water_track else np.nan
        )
        altitude_m = _SEABED_M - flight.depth_m[at]
        for from_s, to_s in self._scenario.no_bottom_lock:
            lost = (flight.since_s[at] >= from_s) & (flight.since_s[at] < to_s)
            ground_m_s[lost] = altitude_m[lost] = np.nan
        return self._batch(
            "dvl", at, ground_frd_m_s=ground_m_s, water_frd_m_s=water_m_s, altitude_m=altitude_m
        )

    def fix(self, at: Array) -> Batch:
        flight, sensors = self._flight, self._sensors
        kind = FixKind[sensors.fix_kind.upper()]
        arm_ned_m = flight.ned_from_body[at].apply(sensors.fix_arm_m)
        error_m = self._wander(0.95, _FIX_CORRELATION_S * sensors.fix_hz, len(at), 2)
        error_m = sensors.fix_sigma_m * (error_m + self._noise(0.3, len(at), 2))
        lat_rad, lon_rad = stepped(
            flight.lat_rad[at], flight.lon_rad[at], *(arm_ned_m[:, :2] + error_m).T
        )
        if own := sensors.quirks:
            lat_rad, lon_rad = self._quirky_place_rad(at, own)
        fix = self._batch(
            "fix", at, lat_rad=lat_rad, lon_rad=lon_rad, kind=kind, hdop=1.0, age_s=0.0
        )
        antenna_m = flight.depth_m[at] - flight.heave_m[at] + arm_ned_m[:, 2]
        heard = (antenna_m < 0.05) | (kind > FixKind.RTK)
        return {"fix": fix["fix"][heard]}

    def _quirky_place_rad(self, at: Array, own: Quirks) -> Array:
        flight, sensors = self._flight, self._sensors
        error_m = sensors.fix_sigma_m * quirks.steps(self._rng, flight.since_s)
        error_m += flight.ned_from_body.apply(sensors.fix_arm_m)[:, :2]
        place_rad = np.transpose(stepped(flight.lat_rad, flight.lon_rad, *error_m.T))
        place_rad = quirks.lagged(np.unwrap(place_rad, axis=0), own.fix_smoothing_s * RATE_HZ)[at]
        step_rad = max(own.fix_rounding_m, 1e-3) / _EARTH_RADIUS_M
        return wrap(np.round(place_rad.T / step_rad) * step_rad)

    def pump(self, at: Array) -> Batch:
        return self._batch("pump", at, volume_cc=self._flight.pump_cc[at])

    def aid(self, stream: str, at: Array) -> Batch:
        fields = getattr(aids, stream)(self._flight, at, self._rng)
        return self._batch(stream, at, age_s=0.0, **fields)

    def truth(self) -> Block:
        flight, at = self._flight, self.ticks(2.0, 0)
        roll_rad, pitch_rad, heading_rad = flight.angles_rad[at].T
        return self._batch(
            "truth",
            at,
            lat_rad=flight.lat_rad[at],
            lon_rad=wrap(flight.lon_rad[at]),
            depth_m=flight.depth_m[at],
            roll_rad=roll_rad,
            pitch_rad=pitch_rad,
            heading_rad=wrap(heading_rad),
            distance_m=flight.distance_m[at],
        )["truth"]

    def _batch(self, stream: str, at: Array, **fields: object) -> Batch:
        name = stream.removesuffix("_temperature")
        sensor = NO_SENSOR if stream == "truth" else self.vehicle.sensor(name).index
        times_s = self._scenario.start_s + self._flight.since_s[at]
        return {stream: blank(STREAMS[stream], len(at), time_s=times_s, sensor=sensor, **fields)}

    def _in_body(self, at: Array, vector_ned: Array) -> Array:
        return self._flight.ned_from_body[at].apply(vector_ned, inverse=True)

    def _noise(self, sigma: float, *shape: int) -> Array:
        return sigma * self._rng.standard_normal(shape)

    def _wander(self, sigma: float, correlation_samples: float, *shape: int) -> Array:
        return quirks.wander(self._rng, sigma, correlation_samples, *shape)
