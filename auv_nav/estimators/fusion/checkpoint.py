"""What is carried from one run of the filter to the next."""

import math
from dataclasses import dataclass

import numpy as np

from auv_nav.earth.frames import turned
from auv_nav.estimators.fusion import layout as at
from auv_nav.estimators.fusion.compass import learn_site
from auv_nav.estimators.fusion.layout import Layout, Part, imu_parts
from auv_nav.estimators.fusion.learnt import parts_in_use
from auv_nav.estimators.fusion.motion import LOST_HEADING_RAD
from auv_nav.estimators.fusion.state import TRUE, UNKNOWN, Filter
from auv_nav.samples import Array, Row
from auv_nav.vehicle.model import Sensor, Vehicle

# A calibration holds only while these stay as they were.
_GEOMETRY = (
    "mounting_deg", "position_m", "gyro_scale", "gyro_offset_rad_s", "drift_temperature_C",
    "drift_x_deg_h", "drift_y_deg_h", "drift_z_deg_h", "deviation_deg", "north",
    "assumed_sound_speed_m_s", "rescale", "m_s_per_rpm", "scale", "hard_iron_uT", "soft_iron",
)  # fmt: skip
_RESTART_RENEWAL = 0.05
_HELD_COURSE_S = 15.0
_UNSEEN_M_S, _UNSEEN_RAD_S = 0.5, math.radians(3)  # beyond the last speed; while it was not running


@dataclass(frozen=True)
class Calibration:
    section: str
    name: str
    values: list[float]  # in the unit that the name gives
    settings: dict[str, object]  # that it was learnt under
    stated_sigma: float | None = None  # of a scale, whose meaning changes with that


@dataclass(frozen=True)
class Whereabouts:
    place_deg: list[float]
    origin_deg: list[float]
    covariance_ne_m2: list[list[float]]
    velocity_ne_m_s: list[float]
    declination_deg: float
    heading_deg: float | None  # only where there is no compass to give it again
    heading_sigma_deg: float

    def since(self, age_s: float) -> tuple[Array, float]:
        """The likeliest way north and east, and the sigma that it adds."""
        way_m = np.multiply(self.velocity_ne_m_s, min(age_s, _HELD_COURSE_S))
        return way_m, (math.hypot(*self.velocity_ne_m_s) + _UNSEEN_M_S) * age_s


@dataclass(frozen=True)
class Checkpoint:
    time_s: float
    calibrations: list[Calibration]
    covariance: list[list[float]]  # of all their values, in order
    whereabouts: Whereabouts | None


def whereabouts_of(row: Row, declination_rad: float, *, by_gyro: bool) -> Whereabouts:
    return Whereabouts(
        np.degrees([row["lat_rad"], row["lon_rad"]]).tolist(),
        np.degrees([row["origin_lat_rad"], row["origin_lon_rad"]]).tolist(),
        row["covariance_ne_m2"].tolist(),
        np.nan_to_num(turned(row["heading_rad"], *row["velocity_level_m_s"][:2])).tolist(),
        math.degrees(declination_rad),
        math.degrees(row["heading_rad"]) if by_gyro else None,
        math.degrees(row["heading_sigma_rad"]),
    )


def take(vehicle: Vehicle, layout: Layout, f: Filter, row: Row) -> Checkpoint:
    parts, memory, whereabouts = parts_in_use(vehicle, layout, f), f.memory[0], None
    calibrations = []
    for part in parts:
        sensor, values = vehicle.sensor(part.owner), (part.to_people * f.x[part.states]).tolist()
        stated = (
            float(f.channels["scale_sigma"][2 * sensor.index]) if part.name == "scale" else None
        )
        calibrations.append(Calibration(part.owner, part.name, values, _geometry(sensor), stated))
    states, factors = _states(parts)
    covariance = f.covariance[np.ix_(states, states)] * np.outer(factors, factors)
    if not math.isnan(row["lat_rad"]):
        by_gyro = memory["north"] == TRUE and memory["compass"] < 0
        whereabouts = whereabouts_of(row, memory["declination_rad"], by_gyro=by_gyro)
    return Checkpoint(float(row["time_s"]), calibrations, covariance.tolist(), whereabouts)


def restore(
    saved: Checkpoint, vehicle: Vehicle, layout: Layout, f: Filter, time_s: float
) -> list[str]:
    """Into a new filter. Gives what was left out."""
    age_s = time_s - saved.time_s
    restart = 0 <= age_s <= vehicle.fusion.resume_within_s
    known = {(p.owner, p.name): p for p in layout.parts}
    known |= {(p.owner, p.name): p for imu in vehicle.enabled("imu") for p in imu_parts(imu)}
    rows: list[int] = []
    parts, begin, stale = [], 0, set()
    for calibration in saved.calibrations:
        part, end = (
            known.get((calibration.section, calibration.name)),
            begin + len(calibration.values),
        )
        if (
            part
            and len(part.sigmas) == end - begin
            and calibration.settings == _geometry(vehicle.sensor(part.owner))
        ):
            parts.append(part)
            rows += range(begin, end)
            f.x[part.states] = np.divide(calibration.values, part.to_people)
        else:
            stale.add(calibration.section)
        begin = end
    states, factors = _states(parts)
    covariance = np.reshape(saved.covariance, (begin, begin))[np.ix_(rows, rows)]
    f.covariance[np.ix_(states, states)] = covariance / np.outer(factors, factors)
    for part in parts:
        stated = next(
            c.stated_sigma
            for c in saved.calibrations
            if (c.section, c.name) == (part.owner, part.name)
        )
        _renew(
            f,
            vehicle.sensor(part.owner),
            part,
            _RESTART_RENEWAL if restart else part.renewal,
            stated,
        )
    if restart and saved.whereabouts:
        _resume(f, saved.whereabouts, age_s)
    return [
        f"what was learnt of {name} is not used, as its settings have changed"
        for name in sorted(stale)
    ]


def _renew(
    f: Filter, sensor: Sensor, part: Part, renewal: float, stated_sigma: float | None
) -> None:
    states, sigmas = np.r_[part.states], np.array(part.sigmas)
    if stated_sigma and sensor.kind == "dvl":  # with no CTD, the scale is mostly the day's water
        sigmas[0] = stated_sigma
    f.covariance[states, states] += (renewal * sigmas) ** 2
    if sensor.kind == "imu":
        f.memory["calibrated_imu"] = sensor.index
        f.walks[states] = f.sensors["imu_walks"][sensor.index, (part.first - at.GYRO_BIAS) // 3]
    if stated_sigma:
        channel = f.channels[2 * sensor.index]
        f.walks[part.first] *= (sigmas[0] / max(part.sigmas[0], 1e-15)) ** 2
        if stated_sigma < 1.01 * channel["scale_sigma"]:
            channel["saved_scale"] = f.x[part.first]
            channel["saved_scale_variance"] = f.covariance[part.first, part.first]
        channel["scale_sigma"] = stated_sigma


def _resume(f: Filter, saved: Whereabouts, age_s: float) -> None:
    memory = f.memory[0]
    memory["lat_rad"], memory["lon_rad"] = np.radians(saved.place_deg)
    memory["site_lat_rad"], memory["fix_distance_m"] = memory["lat_rad"], 0.0
    if math.isnan(memory["origin_lat_rad"]):
        memory["origin_lat_rad"], memory["origin_lon_rad"] = np.radians(saved.origin_deg)
    f.x[:2], unseen_m = saved.since(age_s)
    unseen_m += math.hypot(*memory["origin_arm_m"])
    f.covariance[:2, :2] = np.array(saved.covariance_ne_m2) + unseen_m**2 * np.eye(2)
    learn_site(f, math.radians(saved.declination_deg), math.radians(0.5))
    sigma_rad = math.hypot(math.radians(saved.heading_sigma_deg), _UNSEEN_RAD_S * age_s)
    memory["north"] = UNKNOWN  # the vehicle file's first heading is not that of a restart
    f.covariance[at.HEADING, at.HEADING] = 0.0
    if saved.heading_deg is not None and sigma_rad < LOST_HEADING_RAD:
        memory["first_heading_rad"], memory["north"] = math.radians(saved.heading_deg), TRUE
        f.covariance[at.HEADING, at.HEADING] = sigma_rad**2


def _states(parts: list[Part]) -> tuple[list[int], Array]:
    states = [state for part in parts for state in range(part.first, part.states.stop)]
    return states, np.array([part.to_people for part in parts for _ in part.sigmas])


def _geometry(sensor: Sensor) -> dict[str, object]:
    """Those that are set, as JSON holds them."""
    values = {key: getattr(sensor.settings, key, None) for key in _GEOMETRY}
    return {k: list(v) if isinstance(v, tuple) else v for k, v in values.items() if v is not None}
