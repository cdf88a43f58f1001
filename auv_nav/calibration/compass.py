"""A compass's deviation table: against the gyro (Grenon et al. 2001) or fixes (Kapaldo 2005)."""

import math
from typing import NamedTuple

import numpy as np

from auv_nav.attitude.compass import deviation_rad
from auv_nav.calibration import signals
from auv_nav.calibration.fitting import fading_sum, harmonics, solve
from auv_nav.calibration.iron import covers_circle, find_iron
from auv_nav.calibration.legs import Course, Legs
from auv_nav.calibration.result import Calibration, Plot
from auv_nav.conditioning.mounting import body_from_sensor
from auv_nav.core.samples import NO_SENSOR, Array, Block
from auv_nav.earth.frames import down_in_body, wrap
from auv_nav.errors import InputError
from auv_nav.logs.log import Log
from auv_nav.vehicle.model import Sensor, Vehicle

_TABLE_RAD = np.radians(np.arange(360))
_PRIORS_RAD = np.radians(np.repeat([20, 10, 1, 1, 0.3, 0.3, 0.1, 0.1], 2))  # by harmonic
_WIDEST_GAP_DEG, _WIDEST_GAP_OF_LEGS_DEG = 45.0, 100.0
_WORST_SIGMA_RAD, _WORST_OFFSET_SIGMA_RAD = math.radians(1.0), math.radians(2.0)
_LEAST_SIGMA_DEG = 0.1  # no calibration outlasts a change of batteries better than this
_RATE_HZ, _MEMORY_S = 5.0, 30.0
_CIRCLES = "turn two slow circles to port and two to starboard, away from steel"
_STAR = "run straight legs of 200 m or more on eight headings, with fixes at both ends of each"


class _Curve(NamedTuple):
    table_rad: Array
    sigma_rad: float  # RMS over the circle


def calibrate_compass(log: Log, name: str | None = None, method: str | None = None) -> Calibration:
    compass = signals.choose_sensor(log, "mag attitude", name)
    method = method or ("gyro" if "imu" in log.streams else "fixes")
    log, result = signals.alone(log, compass), Calibration(compass.name)
    vehicle = log.vehicle.changed(compass.name, deviation_deg=None)
    if compass.kind == "mag":
        vehicle = _with_iron(result, log, vehicle, compass)
    heading, course = _heading(log, vehicle, compass), None
    if method == "gyro":
        curve = _against_gyro(result, log, vehicle, heading)
    else:
        course, curve = _against_fixes(result, Legs(log, vehicle, heading))
    # A table that was made without this iron does not go with it.
    stale = "hard_iron_uT" in result.settings and compass.settings.deviation_deg
    compass = vehicle.sensor(compass.name) if stale else compass
    table_rad = curve.table_rad if curve else _stated_table_rad(compass)
    if not course:
        heading["heading_rad"] += deviation_rad(table_rad, _reading_rad(heading))
        legs = Legs(log, vehicle, heading)
        course = legs.fit(np.zeros(0)) if len(legs) else None
    _report(result, compass, table_rad, curve, course)
    if stale and "deviation_deg" not in result.settings:
        result.put(
            "deviation_deg",
            np.zeros(4),
            0,
            "cleared, as the stated table does not go with the new iron",
        )
    return result


def _heading(log: Log, vehicle: Vehicle, compass: Sensor) -> Block:
    heading = signals.conditioned(log, vehicle, "heading")["heading"]
    heading = heading[heading["sensor"] == compass.index]
    if len(heading) < 20:
        needs = " (it needs the tilt from imu.csv or attitude.csv)" if compass.kind == "mag" else ""
        raise InputError(f"{compass.name} gives almost no heading in this log{needs}")
    return heading


def _reading_rad(heading: Block) -> Array:
    return wrap(heading["heading_rad"] - np.nan_to_num(heading["declination_rad"]))


def _stated_table_rad(compass: Sensor) -> Array:
    return deviation_rad(np.radians(compass.settings.deviation_deg or (0.0,)), _TABLE_RAD)


def _with_iron(result: Calibration, log: Log, vehicle: Vehicle, mag: Sensor) -> Vehicle:
    bare = vehicle.changed(mag.name, hard_iron_uT=None, soft_iron=None)
    names = "conditioned/mag", "arbitrated/attitude"
    streams = signals.conditioned(log, bare, *names)
    field, attitude = signals.thinned(streams[names[0]], _RATE_HZ), streams[names[1]]
    if len(attitude) < 2 or len(field) < 20:
        return vehicle
    down = np.transpose(down_in_body(attitude["roll_rad"], attitude["pitch_rad"]))
    field_uT, down = 1e6 * field["field_frd_T"], signals.at_times(attitude, down, field["time_s"])
    if not covers_circle(field_uT, down):
        result.undetermined.append(f"hard and soft iron, which need whole circles: {_CIRCLES}")
        return vehicle
    find_iron(result, field_uT, down, body_from_sensor(vehicle, "mag")[mag.index])
    iron = {key: tuple(found.value) for key, found in result.settings.items()}
    return vehicle.changed(mag.name, **iron)


def _against_gyro(result: Calibration, log: Log, vehicle: Vehicle, heading: Block) -> _Curve | None:
    """The gyro's turn less the compass's. Drift, scale and the compass's lag are solved too."""
    attitude = signals.conditioned(log, vehicle, "arbitrated/attitude")["arbitrated/attitude"]
    attitude = attitude[attitude["sensor"] != NO_SENSOR]
    heading = signals.thinned(heading, _RATE_HZ)
    if len(attitude) < 2:
        raise InputError("the log has no gyro to compare the compass with: use --method fixes")
    times_s, reading_rad = heading["time_s"], _reading_rad(heading)
    steps_s, rate_rad_s = np.diff(times_s), attitude["heading_rate_rad_s"]
    sound = (steps_s < signals.LONGEST_GAP_S) & (signals.unseen_s(attitude, times_s) < 1e-3)
    read_rad = wrap(np.diff(reading_rad))
    if not sound.any():
        raise InputError(
            "gyro and compass share no time of the log: are they on the same clock? `auv-nav "
            "inspect` shows when each was heard"
        )
    if gap := signals.missing_headings(reading_rad[1:][sound], _WIDEST_GAP_DEG):
        result.undetermined.append(f"the deviation, as {gap}: {_CIRCLES}")
        return None
    turned_rad, terms = signals.integrals(attitude, rate_rad_s, times_s), len(_PRIORS_RAD)
    design = np.c_[
        np.diff(harmonics(reading_rad, terms // 2), axis=0),
        steps_s,
        steps_s * (times_s[1:] - times_s.mean()) / np.ptp(times_s),
        turned_rad,
        np.diff(signals.at_times(attitude, rate_rad_s, times_s)),
    ]
    memory = _MEMORY_S / np.median(steps_s)
    design = fading_sum(design * sound[:, None], memory)
    observed_rad = fading_sum((turned_rad - read_rad) * sound, memory)
    fit = solve(design[:, None], observed_rad[:, None], np.r_[_PRIORS_RAD, 0.3, 0.01, 0.2, 0.5])
    curve = _curve(fit.values[:terms], fit.covariance[:terms, :terms])
    if curve.sigma_rad > _WORST_SIGMA_RAD:
        result.undetermined.append(f"the deviation, as the turns do not agree on it: {_CIRCLES}")
        return None
    result.notes.append(f"the gyro drifted by {np.degrees(fit.values[terms]):.3f} deg/s in heading")
    total_rad = np.cumsum(read_rad * sound)
    swings_rad = (np.maximum.accumulate(way * total_rad) - way * total_rad for way in (1, -1))
    if min(swing.max() for swing in swings_rad) < math.pi / 2:
        result.notes.append(
            "all turns go one way, so a compass that lags would pass for an offset unnoticed: next "
            "time, turn both ways"
        )
    after_rad = fit.residuals[:, 0]
    before_rad = after_rad + deviation_rad(curve.table_rad, reading_rad[1:])
    labels = "compass reading (deg)", "gyro less compass (deg)"
    result.plots.append(
        Plot(*labels, *np.degrees([reading_rad[1:] % math.tau, before_rad, after_rad]))
    )
    return curve


def _against_fixes(result: Calibration, legs: Legs) -> tuple[Course | None, _Curve | None]:
    gap = "the log has no leg between two fixes"
    if len(legs) and not (
        gap := signals.missing_headings(legs.readings_rad(), _WIDEST_GAP_OF_LEGS_DEG) or ""
    ):
        course = legs.fit(_PRIORS_RAD[:4])
        curve = _curve(course.terms_rad[1:], course.covariance_rad2[1:, 1:])
        if curve.sigma_rad <= _WORST_SIGMA_RAD:
            return course, curve
    result.undetermined.append(
        f"the deviation, as {gap or 'the legs are too few or short'}: {_STAR}"
    )
    return None, None


def _curve(terms_rad: Array, covariance_rad2: Array) -> _Curve:
    table_rad = harmonics(_TABLE_RAD, len(terms_rad) // 2) @ terms_rad
    return _Curve(table_rad, math.sqrt(np.trace(covariance_rad2) / 2))


def _report(
    result: Calibration,
    compass: Sensor,
    table_rad: Array,
    curve: _Curve | None,
    course: Course | None,
) -> None:
    sigma_rad = math.sqrt(course.covariance_rad2[0, 0]) if course else math.inf
    remark = "added to the reading, from north in steps of 1 deg"
    if course and sigma_rad <= _WORST_OFFSET_SIGMA_RAD:
        offset_deg = math.degrees(wrap(course.terms_rad[0]))
        table_rad = table_rad + math.radians(offset_deg)
        remark += f"; it holds an offset of {offset_deg:.2f} deg"
        labels = "time (s)", "error of a leg (m)"
        result.plots.append(Plot(*labels, course.since_s, course.before_m, course.after_m))
        # With no curve, the offset also holds the deviation of the headings that were run.
        unknown_deg = 0.0 if curve else compass.settings.deviation_rms_deg
        sigma_deg = math.hypot(math.degrees(sigma_rad), unknown_deg, _LEAST_SIGMA_DEG)
        result.put("heading_sigma_deg", sigma_deg, 2, "of the offset")
    else:
        result.undetermined.append(
            "the constant offset of the heading: run 300 m or more with fixes and bottom lock, or, "
            "without bottom lock, out and back with fixes"
        )
        if not curve:
            return
        table_rad = table_rad + _stated_table_rad(compass).mean()
    sigma_deg = math.degrees(curve.sigma_rad) if curve else compass.settings.deviation_rms_deg
    result.put(
        "deviation_sigma_deg", math.hypot(sigma_deg, _LEAST_SIGMA_DEG), 2, "of the table, RMS"
    )
    result.put("heading_noise_deg", compass.settings.noise_deg, 3, "as it was")
    result.put(
        "deviation_deg",
        np.degrees(table_rad - math.tau * np.round(table_rad.mean() / math.tau)),
        2,
        remark,
    )
