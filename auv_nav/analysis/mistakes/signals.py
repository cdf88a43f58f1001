"""A log's sensors at a few samples a second, in the body's axes."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from auv_nav.analysis.mistakes.remedies import Remedies
from auv_nav.conditioning.mounting import CompassMounting, body_from_sensor
from auv_nav.core.samples import Array, Block, finite
from auv_nav.earth.frames import heading_of, level_from_body, tilt_of
from auv_nav.earth.magnetic import declination
from auv_nav.logs.log import Log
from auv_nav.storage import spool
from auv_nav.vehicle.model import Sensor

_RATE_HZ = 5.0
_MOST_SAMPLES = 60_000  # of each sensor: over three hours at that rate
_LEAST_SAMPLES = 5
_MAIN_FIELDS = {
    "imu": "gyro_frd_rad_s",
    "mag": "field_frd_T",
    "attitude": "heading_rad",
    "dvl": "ground_frd_m_s",
    "depth": "depth_m",
    "pressure": "pressure_Pa",
    "fix": "lat_rad",
}


class Series(NamedTuple):
    name: str
    time_s: Array
    values: Array

    def at(self, times_s: Array) -> Array:
        if self.values.ndim > 1:
            return np.array([np.interp(times_s, self.time_s, axis) for axis in self.values.T])
        return np.interp(times_s, self.time_s, self.values)

    @property
    def period_s(self) -> float:
        return float(np.median(np.diff(self.time_s)))

    def covers(self, times_s: Array) -> Array:
        after = np.searchsorted(self.time_s, times_s).clip(1, len(self.time_s) - 1)
        near = self.time_s[after] - self.time_s[after - 1] < max(3.0, 5 * self.period_s)
        return near & (times_s >= self.time_s[0]) & (times_s <= self.time_s[-1])

    def integral(self) -> "Series":
        steps = (self.values[1:] + self.values[:-1]) / 2 * np.diff(self.time_s)
        return self._replace(values=np.append(0, np.cumsum(steps)))


class Signals:
    def __init__(self, log: Log) -> None:
        self.vehicle, self._log = log.vehicle, log
        self._blocks = {
            sensor.name: block
            for sensor in log.vehicle.enabled(*_MAIN_FIELDS)
            if sensor.kind in log.streams
            if len(block := _thinned(log, sensor))
            >= (1 if sensor.kind == "fix" else _LEAST_SAMPLES)
        }

    def of(self, *kinds: str) -> list[tuple[Sensor, Block]]:
        """As they were read."""
        sensors = self.vehicle.enabled(*kinds)
        return [(s, self._blocks[s.name]) for s in sensors if s.name in self._blocks]

    def remedies(self, name: str) -> Remedies:
        return Remedies(self._log, name)

    def leave_out(self, names: Collection[str]) -> None:
        self._blocks = {name: block for name, block in self._blocks.items() if name not in names}

    def in_body(self, sensor: Sensor, vectors: Array) -> Array:
        return vectors @ body_from_sensor(self.vehicle, sensor.kind)[sensor.index].T

    def mounted(self, sensor: Sensor, block: Block) -> Block:
        """Of a compass."""
        given = CompassMounting(self.vehicle).process({f"screened/{sensor.kind}": block})
        return given["conditioned/mag" if sensor.kind == "mag" else "conditioned/ahrs"]

    def tilts(self) -> list[Series]:
        """Roll and pitch: by each attitude sensor, and then by each IMU."""
        found = []
        for sensor, block in [*self.of("attitude"), *self.of("imu")]:
            if sensor.kind == "imu":
                angles_rad = tilt_of(-self.in_body(sensor, block["accel_frd_m_s2"]).T)
            else:
                block = self.mounted(sensor, block)
                angles_rad = block["roll_rad"], block["pitch_rad"]
            if (rows := finite(angles_rad[0])).sum() >= _LEAST_SAMPLES:
                values = np.unwrap(np.transpose(angles_rad)[rows], axis=0)
                found.append(Series(sensor.name, block["time_s"][rows], values))
        return found

    def tilt_rad(self, times_s: Array) -> Array:
        tilts = self.tilts()
        return tilts[0].at(times_s) if tilts else np.zeros((2, len(times_s)))

    def levelled(self, times_s: Array, vectors: Array) -> Array:
        roll_rad, pitch_rad = self.tilt_rad(times_s)
        return np.array(level_from_body(roll_rad, pitch_rad, vectors.T))

    def headings(self) -> list[Series]:
        """Unwrapped, and from the compass's own north."""
        found = []
        for sensor, block in [*self.of("attitude"), *self.of("mag")]:
            block = self.mounted(sensor, block)
            if sensor.kind == "attitude":
                heading_rad = block["heading_rad"]
            elif self.tilts():
                roll_rad, pitch_rad = self.tilt_rad(block["time_s"])
                heading_rad = heading_of(roll_rad, pitch_rad, block["field_frd_T"].T)
            else:
                continue
            found.append(Series(sensor.name, block["time_s"], np.unwrap(heading_rad)))
        return found

    def declination_rad(self, compass: str, fix: Block) -> float:
        stated_deg = self.vehicle.compass.declination_deg
        if getattr(self.vehicle.sensor(compass).settings, "north", "") == "geographic":
            return 0.0
        if stated_deg is not None:
            return np.radians(stated_deg)
        return declination(fix["lat_rad"][0], fix["lon_rad"][0], fix["time_s"][0]).east_rad

    def depths(self) -> list[Series]:
        found = []
        for sensor, block in self.of("depth", "pressure"):
            if sensor.kind == "depth":
                found.append(Series(sensor.name, block["time_s"], block["depth_m"]))
            else:
                depth_m = (block["pressure_Pa"] - sensor.settings.surface_Pa) / 1e4
                found.append(Series(sensor.name, block["time_s"], depth_m))
        return found


def _thinned(log: Log, sensor: Sensor) -> Block:
    """An IMU's samples are averaged, which keeps their integral."""
    parts, field = [], _MAIN_FIELDS[sensor.kind]
    for piece in spool.pieces(log.streams[sensor.kind]):
        piece = piece.compress((piece["sensor"] == sensor.index) & finite(piece[field]))
        if sensor.kind == "fix":
            piece["time_s"] -= piece["age_s"]
            piece = piece[finite(piece["lon_rad"]) & (piece["lat_rad"] != 0)]
            piece = piece[np.argsort(piece["time_s"])]
        starts = np.flatnonzero(np.diff(np.floor(piece["time_s"] * _RATE_HZ), prepend=-np.inf))
        parts.append(piece[starts])
        if sensor.kind == "imu" and len(piece):
            counts = np.diff(starts, append=len(piece))
            for name in ("time_s", field, "accel_frd_m_s2"):
                parts[-1][name] = (np.add.reduceat(piece[name], starts).T / counts).T
        if sum(map(len, parts)) > _MOST_SAMPLES:
            break
    return np.concatenate(parts)[:_MOST_SAMPLES]
