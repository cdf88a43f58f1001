"""Gyro scale and offset, against the compass and the tilt (Kapaldo 2005)."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from auv_nav.attitude.gyro_identifier import GyroIdentifier
from auv_nav.attitude.reference import ReferenceAttitude
from auv_nav.calibration import signals
from auv_nav.calibration.fitting import (
    Fit,
    determined,
    fading_sum,
    harmonics,
    robust_sigma,
    solve,
)
from auv_nav.calibration.result import Calibration, Plot, sigmas_in_words
from auv_nav.conditioning.mounting import body_from_sensor
from auv_nav.core.samples import Array, Block, finite
from auv_nav.core.units import RAD_S_PER_DEG_H
from auv_nav.errors import InputError
from auv_nav.logs.log import Log
from auv_nav.vehicle.model import Sensor, Vehicle

_SCALE, _OFFSET = slice(0, 3), slice(3, 6)
# Then the compass's deviation, and its lag in seconds.
_PRIORS = np.r_[[0.5] * 3, [0.5] * 3, np.radians([5, 5, 2, 2]), 0.3]
_LIMITS = np.r_[[0.01] * 3, [math.radians(0.1)] * 3, [np.inf] * 5]
_RATE_HZ, _MEMORY_S, _SHORTEST_S = 10.0, 10.0, 30.0
_POWER_UP_SHARE = 0.1  # of an offset, taken to be new each time
_MANOEUVRES = (
    "roll 10 deg or more to each side",
    "pitch 10 deg or more up and down",
    "weave 30 deg or more to each side, while turning a whole circle each way",
)


def calibrate_gyro(log: Log, name: str | None = None, method: str = "batch") -> Calibration:
    imu = signals.choose_sensor(log, "imu", name)
    log, vehicle = signals.alone(log, imu), log.vehicle
    stated = np.r_[imu.settings.gyro_scale, imu.settings.gyro_offset_rad_s]
    values = stated
    for _ in range(2):  # a tilt from the accelerometers needs the turn rate
        problem = _Problem(log, _with(vehicle, imu, values), imu)
        problem.observed += problem.design[..., :6] @ (values - stated)
        fit, sigmas = determined(problem.fit, _PRIORS, _LIMITS)
        values, before_rad = stated + fit.values[:6], problem.observed
    sigmas, result = sigmas[:6], Calibration(imu.name)
    if method == "adaptive":
        found, wander = _identified(log, imu)
        sigmas = np.hypot(np.hypot(sigmas, wander), found - values)
        # An offset is only right for the scale that it was found with.
        sigmas[_OFFSET][np.isnan(sigmas[_SCALE])] = np.nan
        sigmas[np.tile(sigmas[_SCALE] > 3 * _LIMITS[_SCALE], 2)] = np.nan
        values = np.where(np.isnan(sigmas), stated, found)
        result.notes.append(
            "these are by the adaptive identifier; their sigmas include how far they are from "
            "those of --method batch"
        )
    _report(result, values, sigmas)
    after_rad = fit.residuals + problem.design[..., :6] @ (stated + fit.values[:6] - values)
    for axis, about in enumerate(("north", "east", "the vertical")):
        errors_deg_s = (np.degrees(e[:, axis]) / _MEMORY_S for e in (before_rad, after_rad))
        result.plots.append(
            Plot("time (s)", f"drift about {about} (deg/s)", problem.since_s, *errors_deg_s)
        )
    return result


def _with(vehicle: Vehicle, imu: Sensor, values: Array) -> Vehicle:
    scale, offset = (tuple(values[part].tolist()) for part in (_SCALE, _OFFSET))
    return vehicle.changed(imu.name, gyro_scale=scale, gyro_offset_rad_s=offset)


class _Problem:
    """The turn that the reference makes less the gyros', in north-east-down, which is linear."""

    def __init__(self, log: Log, vehicle: Vehicle, imu: Sensor) -> None:
        streams = signals.conditioned(log, vehicle, "screened/imu", *ReferenceAttitude.inputs)
        raw, gyro = streams["screened/imu"], streams["conditioned/imu"]
        reference = signals.most_heard(ReferenceAttitude(vehicle).process(streams)["reference"])
        reference = signals.thinned(reference, _RATE_HZ)
        if len(reference) < 2 or len(gyro) < 2:
            raise InputError(
                "the gyros are calibrated against a compass and a tilt: the log needs attitude.csv "
                "with all three angles, or mag.csv with the accelerometers"
            )
        times_s = reference["time_s"]
        steps_s, self.since_s = np.diff(times_s), times_s[1:] - log.start_s
        angles_rad = np.transpose([reference[f"{a}_rad"] for a in ("roll", "pitch", "heading")])
        attitude = Rotation.from_euler("xyz", angles_rad)
        sound = (steps_s < signals.LONGEST_GAP_S) & (signals.unseen_s(gyro, times_s) < 1e-3)
        if steps_s[sound].sum() < _SHORTEST_S:
            raise InputError(
                f"gyros and compass share less than {_SHORTEST_S:g} s of the log: use a longer "
                "one, with both on one clock"
            )
        turns = attitude[:-1].inv() * attitude[1:]
        middle = (attitude[:-1] * Rotation.from_rotvec(turns.as_rotvec() / 2)).as_matrix()
        axes = middle @ body_from_sensor(vehicle, "imu")[imu.index]
        measured_rad = signals.integrals(gyro, gyro["gyro_frd_rad_s"], times_s)
        missed_rad = np.einsum("nij,nj->ni", middle, turns.as_rotvec() - measured_rad)
        design = np.zeros((len(steps_s), 3, len(_PRIORS)))
        design[..., _SCALE] = axes * signals.integrals(raw, raw["gyro_frd_rad_s"], times_s)[:, None]
        design[..., _OFFSET] = axes * steps_s[:, None, None]
        # Less its noise, which a fit would cancel by a deviation that flattens the compass.
        step_s, jitter_rad = float(np.median(steps_s)), missed_rad[:, 2] * sound
        noise_rad = np.r_[0.0, fading_sum(jitter_rad - jitter_rad.mean(), 2.0 / step_s)]
        design[:, 2, 6:10] = np.diff(harmonics(angles_rad[:, 2] - noise_rad, 2), axis=0)
        rates_rad_s = attitude.apply(signals.at_times(gyro, gyro["gyro_frd_rad_s"], times_s))
        design[..., 10] = np.diff(rates_rad_s, axis=0)
        self.design = fading_sum(design * sound[:, None, None], _MEMORY_S / step_s)
        self.observed = fading_sum(missed_rad * sound[:, None], _MEMORY_S / step_s)
        self._noise_rad2 = _noise_rad2_s(raw) * _MEMORY_S / 2

    def fit(self, priors: Array) -> Fit:
        """A gyro's own noise passes for motion, and shrinks its scale by its share of that."""
        fit = solve(self.design, self.observed, priors)
        columns = self.design.reshape(-1, len(priors))
        for axis in np.flatnonzero(priors[_SCALE]):
            others = columns[:, (priors > 0) & (np.arange(len(priors)) != axis)]
            own = columns[:, axis] - others @ np.linalg.lstsq(others, columns[:, axis], None)[0]
            share = self._noise_rad2[axis] * len(self.design) / (own @ own + 1e-30)
            fit.covariance[axis, axis] += share**2
        return fit


def _noise_rad2_s(imu: Block) -> Array:
    bends_rad_s = np.diff(imu["gyro_frd_rad_s"], 2, axis=0)
    return robust_sigma(bends_rad_s, 0) ** 2 / 6 * np.median(np.diff(imu["time_s"]))


def _identified(log: Log, imu: Sensor) -> tuple[Array, Array]:
    """The mean of the identifier's last fifth, and its scatter there."""
    identifier = GyroIdentifier(log.vehicle)
    streams = signals.conditioned(log, log.vehicle, *identifier.inputs)
    rows = identifier.process(streams)["gyro_calibration"]
    rows = rows[(rows["sensor"] == imu.index) & (rows["adapting"] == 1)]
    if len(rows) < _SHORTEST_S:
        raise InputError(
            "the identifier adapts only below identifier.min_depth_m, and the log has less than "
            f"{_SHORTEST_S:g} s there: dive, or use --method batch"
        )
    values = np.c_[rows["gyro_scale"], rows["gyro_offset_rad_s"]][-len(rows) // 5 :]
    return values.mean(axis=0), values.std(axis=0)


def _report(result: Calibration, values: Array, sigmas: Array) -> None:
    known = finite(sigmas)
    if known[_SCALE].any():
        result.put("gyro_scale", values[_SCALE], 6, sigmas_in_words(sigmas[_SCALE]))
    if known[_SCALE].all():
        result.put("gyro_scale_sigma", sigmas[_SCALE].max(), 6, "the worst of the three")
    if known[_OFFSET].any():
        in_degrees = ", ".join(f"{v:.3f}" for v in np.degrees(values[_OFFSET]))
        remark = f"{in_degrees} deg/s; {sigmas_in_words(np.degrees(sigmas[_OFFSET]), 'deg/s')}"
        result.put("gyro_offset_rad_s", values[_OFFSET], 8, remark)
    if known[_OFFSET].all():
        left_rad_s = np.hypot(sigmas[_OFFSET], _POWER_UP_SHARE * values[_OFFSET]).max()
        remark = "the worst sigma, with a tenth of the offset for the next power-up"
        result.put("gyro_bias_deg_h", left_rad_s / RAD_S_PER_DEG_H, 2, remark)
    for axis, letter in enumerate("xyz"):
        lacks = [n for n, part in (("scale", _SCALE), ("offset", _OFFSET)) if not known[part][axis]]
        if lacks:
            result.undetermined.append(
                f"the {' and '.join(lacks)} of the {letter} gyro, as the rate about it varies too "
                f"little: for some minutes, {_MANOEUVRES[axis]}"
            )
