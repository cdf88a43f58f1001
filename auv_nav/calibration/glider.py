"""A glider's lift, drag and volume bias: those whose flight has the gauge's vertical speed."""

from dataclasses import replace

import numpy as np

from auv_nav.calibration import signals
from auv_nav.calibration.fitting import Fit, determined, solve
from auv_nav.calibration.result import Calibration, Plot, sigmas_in_words
from auv_nav.core.samples import Array, Block
from auv_nav.errors import InputError
from auv_nav.estimators.glider.estimator import Hdm
from auv_nav.estimators.glider.flight import GRAVITY_M_S2, hydrodynamic
from auv_nav.estimators.glider.sampling import Sampler, buoyancy_of, pitch_of
from auv_nav.logs.log import Log
from auv_nav.vehicle.schema import Glider

# Changes: of the logarithms of lift and drag, of the bias in cc, and of the compressibility.
_PRIORS = np.array([1.0, 1.0, 300.0, 2e-6])
_LIMITS = np.array([0.3, 0.2, 20.0, 5e-7])
_KEYS = ("lift_per_deg", "drag", "volume_bias_cc", "compressibility_per_dbar")
_WHAT_HELPS = (
    "fly both steep and shallow dives",
    "fly some dives with more buoyancy than others",
    "fly whole dives, down and up",
    "dive deeper",
)
# The rest go into the file too, as the fitted ones hold only with them.
_HELD = (
    "mass_kg", "volume_cc", "induced_drag_per_deg2", "drag_exponent", "expansion_per_C",
    "reference_C", "flooded_litres",
)  # fmt: skip
_SHALLOWEST_M, _FLATTEST_RAD, _PUMPING_CC_S, _LONGEST_STEP_S = 10.0, np.radians(8), 0.1, 120.0
_LEAST_STEPS = 50


class Steps:
    """Those of steady flight: below the waves, pitched, and with the pump at rest."""

    def __init__(self, log: Log) -> None:
        if lacking := Hdm.lacks(log.streams, log.vehicle):
            raise InputError(f"the log has no {lacking}")
        sampler = Sampler(log.vehicle)
        glide = sampler.take(signals.conditioned(log, log.vehicle, *sampler.inputs))
        steps_s, hull = np.diff(glide["time_s"]), log.vehicle.glider
        pitch_rad, climb_m_s = pitch_of(hull, glide), -np.diff(glide["depth_m"]) / steps_s
        flying = (glide["depth_m"] > _SHALLOWEST_M) & (np.abs(pitch_rad) > _FLATTEST_RAD)
        flying &= np.isfinite(buoyancy_of(hull, glide))
        steady = (
            flying[:-1] & flying[1:] & (steps_s < _LONGEST_STEP_S) & (climb_m_s * pitch_rad[1:] > 0)
        )
        steady &= np.abs(np.diff(glide["pump_cc"])) < _PUMPING_CC_S * steps_s
        self.ends: Block = np.stack([glide[:-1][steady], glide[1:][steady]])
        self.climb_m_s = climb_m_s[steady]

    def misfit_m_s(self, hull: Glider) -> Array:
        """The gauge's vertical speed less the model's."""
        flown_m_s = hydrodynamic(hull, buoyancy_of(hull, self.ends), pitch_of(hull, self.ends))[1]
        return self.climb_m_s - flown_m_s.mean(axis=0)


def calibrate_glider(log: Log) -> Calibration:
    log = _with_a_volume(log)
    steps, result = Steps(log), Calibration("glider")
    stated = (log.tunings[-1][1] if log.tunings else log.vehicle).glider
    if len(steps.climb_m_s) < _LEAST_STEPS:
        result.undetermined.append(
            f"anything, as it hardly glides below {_SHALLOWEST_M:g} m: use deeper dives"
        )
        return result
    fit, sigmas = determined(lambda priors: _fit(steps, stated, priors), _PRIORS, _LIMITS)
    hull = _changed(stated, fit.values)
    sigmas = sigmas * (hull.lift_per_deg, hull.drag, 1, 1)
    for key, sigma, places, helps in zip(_KEYS, sigmas, (7, 7, 1, 9), _WHAT_HELPS, strict=True):
        if np.isnan(sigma):
            result.undetermined.append(f"{key}: {helps}")
        else:
            result.put(key, getattr(hull, key), places, sigmas_in_words(sigma))
    if result.settings:
        for key in (key for key in (*_KEYS, *_HELD) if key not in result.settings):
            result.put(key, getattr(stated, key), 9, "as it was; the fitted values go with it")
    before, after = (100 * steps.misfit_m_s(h) for h in (stated, hull))
    rms = (np.sqrt(np.mean(misfit**2)) for misfit in (before, after))
    result.notes.append(
        "the vertical speed's misfit went from {:.2f} to {:.2f} cm/s RMS".format(*rms)
    )
    signed_m = -np.sign(steps.climb_m_s) * steps.ends["depth_m"][0]
    labels = "depth (m), negative on the climb", "vertical speed less the model's (cm/s)"
    result.plots.append(Plot(*labels, signed_m, before, after))
    return result


def _with_a_volume(log: Log) -> Log:
    """Where only the mass is stated: the volume at which it neither rises nor sinks on average."""
    hull = log.vehicle.glider
    if hull.volume_cc or not hull.mass_kg:
        return log

    def with_volume(volume_cc: float) -> Log:
        glider = replace(hull, volume_cc=round(volume_cc, 1))
        return replace(log, vehicle=replace(log.vehicle, glider=glider))

    volume_cc = 1e6 * hull.mass_kg / hull.reference_density_kg_m3
    steps = Steps(guess := with_volume(volume_cc))
    if len(steps.climb_m_s) < _LEAST_STEPS:
        return guess
    spare_kg = np.mean(buoyancy_of(guess.vehicle.glider, steps.ends)) / GRAVITY_M_S2
    return with_volume(float(volume_cc * hull.mass_kg / (hull.mass_kg + spare_kg)))


def _changed(hull: Glider, changes: Array) -> Glider:
    return replace(
        hull,
        lift_per_deg=hull.lift_per_deg * np.exp(changes[0]),
        drag=hull.drag * np.exp(changes[1]),
        volume_bias_cc=hull.volume_bias_cc + changes[2],
        compressibility_per_dbar=max(hull.compressibility_per_dbar + changes[3], 0.0),
    )


def _fit(steps: Steps, stated: Glider, priors: Array) -> Fit:
    """Gauss-Newton, from the best of a range of biases: a stalled model has no slope."""
    starts = np.outer(np.linspace(-2, 2, 25), priors * (0, 0, 1, 0))
    values = min(starts, key=lambda v: np.abs(steps.misfit_m_s(_changed(stated, v))).mean())
    for _ in range(10):
        missed = steps.misfit_m_s(_changed(stated, values))
        nudged = [
            steps.misfit_m_s(_changed(stated, values + nudge)) for nudge in np.diag(1e-4 * _PRIORS)
        ]
        slopes = (missed - np.array(nudged)).T
        design = np.where(np.abs(slopes) < 1e-3, slopes, 0.0) / (
            1e-4 * _PRIORS
        )  # not across a stall
        fit = solve(design[:, None], (missed + design @ values)[:, None], priors)
        values = values + (fit.values - values) / max(
            np.abs((fit.values - values) / _PRIORS).max() / 0.3, 1
        )
    return fit._replace(values=values)
