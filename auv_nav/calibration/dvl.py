"""A DVL's scale and misalignment, from a run with fixes."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from auv_nav.calibration import signals
from auv_nav.calibration.fitting import fading_sum, solve
from auv_nav.calibration.legs import Legs
from auv_nav.calibration.result import Calibration, Plot, sigmas_in_words
from auv_nav.core.assumptions import FIRST_HARMONIC_SHARE
from auv_nav.core.samples import Array, finite
from auv_nav.earth.frames import wrap
from auv_nav.errors import InputError
from auv_nav.logs.log import Log
from auv_nav.replay import replay
from auv_nav.vehicle.model import Sensor

_WORST_SCALE_SIGMA, _WORST_SIGMA_DEG = 0.01, 1.2
_WIDE_DEG = 5.0
_DEPTH_MEMORY_PINGS = 100.0
_RUN = "run 500 m or more each way with fixes and bottom lock"


def calibrate_dvl(log: Log, name: str | None = None) -> Calibration:
    dvl = signals.choose_sensor(log, "dvl", name)
    log, result = signals.alone(log, dvl), Calibration(dvl.name)
    log.streams.pop("speed", None)
    heading = signals.conditioned(log, log.vehicle, "arbitrated/heading")["arbitrated/heading"]
    if not len(heading):
        raise InputError("the log has no heading: it needs attitude.csv, or mag.csv and imu.csv")
    legs = Legs(log, log.vehicle, heading)
    if not (legs.by_bottom and len(legs)):
        result.undetermined.append(f"anything, as no leg between fixes has bottom lock: {_RUN}")
        return result
    deviation_rad = np.median(heading["deviation_sigma_rad"])
    priors_rad = deviation_rad * np.sqrt([FIRST_HARMONIC_SHARE, 1 - FIRST_HARMONIC_SHARE]).repeat(2)
    coarse_deg = np.zeros(3)
    course = first = legs.fit(priors_rad)
    if abs(yaw_deg := math.degrees(wrap(first.terms_rad[0]))) > 2 * _WIDE_DEG:
        coarse_deg[2] = yaw_deg  # so far out, the lever arm was taken the wrong way too
        course = Legs(log, _turned(log, dvl, coarse_deg).vehicle, heading).fit(priors_rad)
    labels = "time (s)", "error of a leg (m)"
    result.plots.append(Plot(*labels, first.since_s, first.before_m, first.after_m))
    if course.scale_sigma > _WORST_SCALE_SIGMA * course.scale:
        result.undetermined.append(f"scale and misalignment, as the run is too short: {_RUN}")
        return result
    if not 0.5 < course.scale * dvl.settings.scale < 2:
        raise InputError(
            f"the fixes move {course.scale:.3g} times as far as {dvl.name}, which is too much for "
            "a scale error: check its unit with `auv-nav inspect`"
        )
    result.put("scale", course.scale * dvl.settings.scale, 5, sigmas_in_words(course.scale_sigma))
    result.put("scale_sigma", max(course.scale_sigma, 5e-4), 5, "of the scale, and at least 0.0005")
    if dvl.settings.rescale and "ctd" not in log.streams:
        result.notes.append(
            "with no CTD, the scale includes this water's sound speed: calibrate again in water "
            "that is much warmer, colder or fresher"
        )

    fit_sigma_deg = math.degrees(course.covariance_rad2[0, 0] ** 0.5)
    compass_deg = math.degrees(np.median(heading["offset_sigma_rad"]))
    yaw_deg, sigma_deg = math.degrees(course.terms_rad[0]), math.hypot(fit_sigma_deg, compass_deg)
    turn_deg, sigmas_deg = np.array([0, 0, yaw_deg]), np.array([np.nan, 0, sigma_deg])
    if sigma_deg > _WORST_SIGMA_DEG and "imu" in log.streams:
        turn_deg[2], sigmas_deg[2] = _yaw_by_imu_deg(
            _turned(log, dvl, coarse_deg), dvl, course.scale
        )
    turn_deg, yaw_deg = turn_deg + coarse_deg, yaw_deg + coarse_deg[2]
    turn_deg[1], sigmas_deg[1] = _pitch_deg(_turned(log, dvl, turn_deg))
    sigmas_deg[~(sigmas_deg <= _WORST_SIGMA_DEG)] = np.nan
    if np.isnan(sigmas_deg[2]):
        result.undetermined.append(
            f"the yaw misalignment, as fixes cannot tell it from the compass's offset (together "
            f"{yaw_deg:.2f} deg): run `auv-nav calibrate compass` on this log, which corrects "
            "their sum, and that is all that the track needs"
        )
    if np.isnan(sigmas_deg[1]):
        result.undetermined.append(
            f"the pitch misalignment: log the depth and the pitch too, and {_RUN}"
        )
    if finite(sigmas_deg).any():
        mounted = _turned(log, dvl, turn_deg * finite(sigmas_deg)).vehicle.sensor(dvl.name)
        remark = sigmas_in_words(sigmas_deg) + " (about forward, right, down)"
        result.put("mounting_deg", mounted.settings.mounting_deg, 3, remark)
    if finite(sigmas_deg[1:]).all():
        result.put(
            "alignment_sigma_deg", max(*sigmas_deg[1:], 0.05), 3, "the worse of pitch and yaw"
        )
    return result


def _turned(log: Log, dvl: Sensor, turn_deg: Array) -> Log:
    """With the DVL's mounting turned on, about the body's axes."""
    stated = Rotation.from_euler("xyz", dvl.settings.mounting_deg, degrees=True)
    mounting = Rotation.from_euler("xyz", turn_deg, degrees=True) * stated
    mounting_deg = tuple(mounting.as_euler("xyz", degrees=True).tolist())
    return replace(log, vehicle=log.vehicle.changed(dvl.name, mounting_deg=mounting_deg))


def _yaw_by_imu_deg(log: Log, dvl: Sensor, scale: float) -> tuple[float, float]:
    """Accelerometers in turns, or a gyro that finds north, tell the DVL from the compass."""
    scale *= dvl.settings.scale
    vehicle = log.vehicle.changed(dvl.name, alignment_sigma_deg=_WIDE_DEG, scale=scale)
    learnt = replay(replace(log, vehicle=vehicle), "fusion").learnt[dvl.name]["misalignment_deg"]
    return -learnt["value"][2], learnt["sigma"][2]


def _pitch_deg(log: Log) -> tuple[float, float]:
    """A DVL that is pitched sees a climb that the gauge does not."""
    names = "arbitrated/motion", "arbitrated/depth", "arbitrated/attitude"
    motion, depth, attitude = map(signals.conditioned(log, log.vehicle, *names).__getitem__, names)
    motion = motion[finite(motion["ground_level_m_s"])]
    if len(depth) < 2:
        return 0.0, math.nan
    times_s = motion["time_s"]
    way_m = signals.integrals(motion, motion["ground_level_m_s"], times_s)
    sound = (signals.unseen_s(depth, times_s) + signals.unseen_s(motion, times_s, 6.0)) < 1e-3
    sunk_m = np.diff(signals.at_times(depth, depth["depth_m"], times_s))
    steps_m = np.c_[way_m[:, 0], sunk_m, way_m[:, 2] - sunk_m] * sound[:, None]
    summed_m = fading_sum(steps_m, _DEPTH_MEMORY_PINGS)
    fit = solve(summed_m[:, None, :2], summed_m[:, 2:], np.array([0.5, 0.05]))
    sigma_rad = math.hypot(fit.sigmas[0], np.median(attitude["tilt_sigma_rad"]))
    return math.degrees(math.atan(fit.values[0])), math.degrees(sigma_rad)
