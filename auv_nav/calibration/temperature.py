"""Gyro drift against temperature, from warm-ups at rest (Grenon et al. 2001, Fig. 3)."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from auv_nav.calibration import signals
from auv_nav.calibration.fitting import robust_sigma, solve
from auv_nav.calibration.result import Calibration, Plot, sigmas_in_words
from auv_nav.conditioning.mounting import body_from_sensor
from auv_nav.core.samples import Array, finite
from auv_nav.core.units import RAD_S_PER_DEG_H
from auv_nav.earth.frames import north_in_body, tilt_of
from auv_nav.earth.geodesy import EARTH_RATE_RAD_S
from auv_nav.errors import InputError
from auv_nav.logs.log import Log
from auv_nav.vehicle.model import Sensor

_BIN_S, _LEAST_BINS = 10.0, 12
_KNOT_C, _LEAST_RANGE_C = 5.0, 3.0
_MOVED_M_S2 = 0.03
_PRIOR_DEG_H = 1e5
_EARTH_DEG_H = EARTH_RATE_RAD_S / RAD_S_PER_DEG_H
_MANOEUVRE = "power the IMU up cold, and log it at rest until it is as warm as it gets"


def calibrate_temperature(logs: Sequence[Log], name: str | None = None) -> Calibration:
    imu = signals.choose_sensor(logs[0], "imu", name)
    result = Calibration(imu.name)
    runs = [_at_rest(log, signals.choose_sensor(log, "imu", imu.name)) for log in logs]
    temperature_C, drift_deg_h = (np.concatenate([run[part] for run in runs]) for part in (0, 1))
    low_C, high_C = temperature_C.min(), temperature_C.max()
    if max(np.ptp(run[0]) for run in runs) < _LEAST_RANGE_C:
        result.undetermined.append(
            f"the drift, as no log warms by {_LEAST_RANGE_C:g} C or more: {_MANOEUVRE}"
        )
        return result
    knots_C = np.linspace(low_C, high_C, math.ceil((high_C - low_C) / _KNOT_C) + 1).round(2)
    near = np.abs(temperature_C[:, None] - knots_C).min(axis=0) <= _KNOT_C / 2
    knots_C = knots_C[near]
    curve = np.transpose([np.interp(temperature_C, knots_C, row) for row in np.eye(len(knots_C))])
    # Each power-up has a bias of its own. They add up to nothing.
    own = np.repeat(np.eye(len(runs)), [len(run[0]) for run in runs], axis=0)
    design = np.c_[curve, own[:, 1:] - own[:, :1]]
    # Shuffled, so that the jackknife never leaves out a whole range of temperature.
    order = np.argsort(np.arange(len(design)) // 3 % 16, kind="stable")
    priors = np.full(design.shape[1], _PRIOR_DEG_H)
    absolute = all(run[2] for run in runs) or imu.settings.gyro_bias_deg_h > 3 * _EARTH_DEG_H
    result.put("drift_temperature_C", knots_C, 2, "beyond its ends, the end values hold")
    for axis, letter in enumerate("xyz"):
        fit = solve(design[order, None], drift_deg_h[order, axis, None], priors)
        table_deg_h, apart_deg_h = np.split(fit.values, [len(knots_C)])
        scatter_deg_h = np.r_[apart_deg_h, -apart_deg_h.sum()].std()
        sigmas_deg_h = np.hypot(fit.sigmas[: len(knots_C)], scatter_deg_h)
        table_deg_h = table_deg_h - (0.0 if absolute else table_deg_h.mean())
        result.put(f"drift_{letter}_deg_h", table_deg_h, 3, sigmas_in_words(sigmas_deg_h))
        before = drift_deg_h[:, axis]
        label, after = f"{letter} drift (deg/h)", before - curve @ table_deg_h
        result.plots.append(Plot("temperature (C)", label, temperature_C, before, after))
    if not absolute:
        result.undetermined.append(
            "the drift's mean, which the earth's rate hides, so the table holds only its change: "
            "state origin.lat_deg and origin.lon_deg, and log a compass or state "
            "compass.initial_heading_deg"
        )
    elif not all(run[2] for run in runs):
        result.notes.append(
            "the earth's rate, of up to 15 deg/h, could not be taken out, but is small beside this "
            "gyro's bias"
        )
    return result


def _at_rest(log: Log, imu: Sensor) -> tuple[Array, Array, bool]:
    """Temperature and drift in the sensor's axes, by bin; and whether the earth's rate is out."""
    vehicle = log.vehicle.changed(imu.name, drift_temperature_C=None)
    names = "conditioned/imu", "screened/imu_temperature", "conditioned/fix", "heading"
    streams = signals.conditioned(signals.alone(log, imu), vehicle, *names)
    inertial, warmth, fix, heading = (streams[name] for name in names)
    warmth = warmth[(warmth["sensor"] == imu.index) & finite(warmth["temperature_C"])]
    if not len(warmth):
        raise InputError(f"the log has no temperature of {imu.name} (temperature_C in imu.csv)")
    temperature_C = signals.at_times(warmth, warmth["temperature_C"], inertial["time_s"])
    table = pd.DataFrame(
        np.c_[temperature_C, inertial["gyro_frd_rad_s"], inertial["accel_frd_m_s2"]]
    )
    bins = table.groupby((inertial["time_s"] - log.start_s) // _BIN_S)
    whole = (bins.size() > 0.8 * bins.size().median()).to_numpy()
    means, spreads = bins.mean().to_numpy()[whole], bins.std().to_numpy()[whole]
    still = np.ones(len(means), bool)
    if len(means) > 2:
        changes = np.nan_to_num(np.abs(np.gradient(means[:, 1:], axis=0)))
        usual = 6 * robust_sigma(changes, 0) + 1e-7
        still = (changes < np.r_[usual[:3], [_MOVED_M_S2] * 3]).all(axis=1)
        # At rest a gyro has only noise, which is as large from one sample to the next.
        noise_rad_s = np.diff(inertial["gyro_frd_rad_s"], axis=0).std(axis=0) / math.sqrt(2)
        still &= (spreads[:, 1:4] < 3 * noise_rad_s + 1e-6).all(axis=1)
    if still.sum() < max(_LEAST_BINS, len(still) / 2):
        raise InputError(f"the IMU is at rest for too little of the log: {_MANOEUVRE}")
    means, lat_deg = means[still], vehicle.origin.lat_deg
    lat_rad = (
        fix["lat_rad"][0] if len(fix) else np.nan if lat_deg is None else math.radians(lat_deg)
    )
    rates_rad_s, stated_deg = means[:, 1:4], vehicle.compass.initial_heading_deg
    oriented = finite(means[:, 4:]).all() and (len(heading) > 0 or stated_deg is not None)
    if oriented and not len(heading) and stated_deg is not None and math.isfinite(lat_rad):
        north = north_in_body(*tilt_of(-means[:, 4:].T), math.radians(stated_deg))
        rates_rad_s = rates_rad_s - EARTH_RATE_RAD_S * math.cos(lat_rad) * np.transpose(north)
    in_sensor_rad_s = rates_rad_s @ body_from_sensor(vehicle, "imu")[imu.index]
    return means[:, 0], in_sensor_rad_s / RAD_S_PER_DEG_H, bool(oriented and math.isfinite(lat_rad))
