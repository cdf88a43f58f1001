"""Velocities in the earth's axes, or with no vertical part, made into what a DVL gives.

Both need other sensors, so they wait until the whole log is read.
"""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from auv_nav.conditioning.mounting import CompassMounting, body_from_sensor
from auv_nav.core.samples import Array, Block, finite
from auv_nav.earth.frames import body_from_level, down_in_body, turned
from auv_nav.earth.magnetic import declination
from auv_nav.earth.seawater import PA_PER_DBAR
from auv_nav.errors import InputError
from auv_nav.logs.log import Log
from auv_nav.storage import spool
from auv_nav.vehicle.model import Sensor
from auv_nav.vehicle.tables import EARTH_AXES, QUANTITIES, Feed, Source

_SINK_NOISE_M_S = 0.02  # that of a ping
_HALF_WINDOW_S = (0.5, 5.0)
_GAUGES = (
    ("depth", "depth_m", 1.0),
    ("pressure", "pressure_Pa", 1 / PA_PER_DBAR),
    ("ctd", "sea_pressure_Pa", 1 / PA_PER_DBAR),
)


def complete_velocities(log: Log, feeds: Iterable[Feed]) -> None:
    sources: dict[tuple[str, str], list[Source]] = {}
    for feed in feeds:
        for name in {"velocity", "water_velocity"} & set(feed.sources):
            sources.setdefault((feed.sensor, name), []).append(feed.sources[name])
    for (name, quantity), own in sorted(sources.items()):
        if len({(s.axes in EARTH_AXES and s.north, len(s.columns) == 2) for s in own}) > 1:
            raise InputError(
                f"the tables that feed {name}.{quantity} differ in their axes: "
                f"let one feed a sensor of its own, such as {name}_2"
            )
        dvl, source = log.vehicle.sensor(name), own[0]
        needed = source.axes in EARTH_AXES or len(source.columns) == 2
        if needed and len(log.of_sensor("dvl", dvl.index)):
            complete = partial(_Completer(log, dvl, source), QUANTITIES["dvl"][quantity].field)
            log.streams["dvl"] = spool.changed(log.streams["dvl"], complete)


class _Completer:
    def __init__(self, log: Log, dvl: Sensor, source: Source) -> None:
        self._dvl, self._in_earth = dvl, source.axes in EARTH_AXES
        self._body_from_sensor = body_from_sensor(log.vehicle, "dvl")[dvl.index]
        self._depths = _depths(log) if len(source.columns) == 2 else None
        self._two_axes = len(source.columns) == 2
        compass, self._times_s, self._angles_rad = _attitudes(log, self._in_earth)
        if self._two_axes:
            taken = "from the change of depth" if self._depths else "as zero"
            log.remark(f"{dvl.name} has two axes, so the vertical speed is taken {taken}")
        if self._in_earth:
            if compass is None:
                raise InputError(
                    f"{dvl.name}: velocities in the earth's axes need a heading, and the log has "
                    "none. Map a heading column as attitude.heading"
                )
            if compass.settings.north != source.north:
                sign = 1 if source.north == "geographic" else -1
                self._angles_rad[2] += sign * _declination_rad(log, dvl, compass)

    def __call__(self, field: str, block: Block) -> Block:
        rows = block["sensor"] == self._dvl.index
        times_s = block["time_s"][rows] + self._dvl.settings.time_offset_s
        vectors, (roll_rad, pitch_rad, heading_rad) = block[field][rows], self._angles_at(times_s)
        sink_m_s = _sink_m_s(*self._depths, times_s) if self._depths else 0 * times_s
        if self._in_earth:
            down_m_s = sink_m_s if self._two_axes else vectors[:, 2]
            level = (*turned(-heading_rad, *vectors.T[:2]), down_m_s)
            in_body = np.transpose(body_from_level(roll_rad, pitch_rad, level))
            vectors = in_body @ self._body_from_sensor
        else:
            down = np.transpose(down_in_body(roll_rad, pitch_rad)) @ self._body_from_sensor
            rest_m_s = sink_m_s - (down * vectors)[:, :2].sum(axis=1)
            # An axis that lies level is not told by the depth.
            vectors[:, 2] = rest_m_s / np.where(np.abs(down[:, 2]) > 0.3, down[:, 2], np.inf)
        block[field][rows] = vectors
        return block

    def _angles_at(self, times_s: Array) -> Array:
        """The heading is unknown in a gap of the attitude."""
        known_s = self._times_s
        if len(known_s) < 2:
            return np.outer([0, 0, np.nan], np.ones(len(times_s)))
        angles_rad = np.array([np.interp(times_s, known_s, each) for each in self._angles_rad])
        after = np.searchsorted(known_s, times_s).clip(1, len(known_s) - 1)
        apart_s = np.abs([known_s[after] - times_s, known_s[after - 1] - times_s]).min(axis=0)
        angles_rad[2, apart_s > max(1.0, np.median(np.diff(known_s[:10_000])))] = np.nan
        return angles_rad


def _attitudes(log: Log, with_heading: bool) -> tuple[Sensor | None, Array, Array]:
    """Of the body, by the first attitude sensor that has any: times, and unwrapped angles."""
    mounting = CompassMounting(log.vehicle)
    for sensor in log.vehicle.enabled("attitude"):
        block = np.array(log.of_sensor("attitude", sensor.index))
        for name in ("roll_rad", "pitch_rad", "heading_rad"):
            block[name][np.abs(block[name]) > 1e4] = np.nan
        block = mounting.process({"screened/attitude": block})["conditioned/ahrs"]
        block = block[finite(block["heading_rad" if with_heading else "pitch_rad"])]
        if len(block):
            angles_rad = np.nan_to_num([block[f"{n}_rad"] for n in ("roll", "pitch", "heading")])
            return sensor, block["time_s"] + sensor.settings.time_offset_s, np.unwrap(angles_rad)
    return None, np.empty(0), np.empty((3, 0))


def _declination_rad(log: Log, dvl: Sensor, compass: Sensor) -> float:
    vehicle = log.vehicle
    if vehicle.compass.declination_deg is not None:
        return math.radians(vehicle.compass.declination_deg)
    time_s = log.of_sensor("dvl", dvl.index)["time_s"][0] + dvl.settings.time_offset_s
    if "fix" in log.streams:
        fix = log.streams["fix"]
        fix = fix[(np.abs(fix["lat_rad"]) < math.pi / 2) & (np.abs(fix["lon_rad"]) > 0)][:5]
        if len(fix):
            middle = fix[np.argsort(fix["lat_rad"])[len(fix) // 2]]
            return declination(middle["lat_rad"], middle["lon_rad"], time_s).east_rad
    if vehicle.origin.lat_deg is not None and vehicle.origin.lon_deg is not None:
        place_rad = math.radians(vehicle.origin.lat_deg), math.radians(vehicle.origin.lon_deg)
        return declination(*place_rad, time_s).east_rad
    raise InputError(
        f"{dvl.name}'s velocities and {compass.name}'s heading have different norths, and there is "
        f"no fix to give the declination: state compass.declination_deg, or add "
        f"`north: {compass.settings.north}` to the velocity if they share theirs"
    )


def _depths(log: Log) -> tuple[Array, Array] | None:
    for kind, field, to_m in _GAUGES:
        for sensor in log.vehicle.enabled(kind):
            block = log.of_sensor(kind, sensor.index)
            depth_m = spool.column(block, field) * to_m
            if (rows := np.abs(depth_m) < 12e3).sum() > 2:
                times_s = spool.column(block, "time_s") + sensor.settings.time_offset_s
                return times_s[rows], depth_m[rows]
    return None


def _sink_m_s(known_s: Array, depth_m: Array, times_s: Array) -> Array:
    """Over a window that is as short as the gauge's noise allows."""
    first = slice(100_000)
    noise_m = np.percentile(np.abs(np.diff(depth_m[first], 2)), 90) / (1.645 * math.sqrt(6))
    half_s = np.clip(noise_m / (math.sqrt(2) * _SINK_NOISE_M_S), *_HALF_WINDOW_S)
    early_s, late_s = (np.clip(times_s + s, known_s[0], known_s[-1]) for s in (-half_s, half_s))
    change_m = np.interp(late_s, known_s, depth_m) - np.interp(early_s, known_s, depth_m)
    return change_m / np.maximum(late_s - early_s, half_s)
