"""The way since the last fix, and how uncertain it is. Vectors are complex: north + i east."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.estimators.causes import Cause

_SHEAR_S = 1200.0  # in which a glider crosses a layer of the current
_BLIND_M_S = 0.1  # the speed that a stalled glider may have


@dataclass(frozen=True)
class ErrorSigmas:
    """One sigma each."""

    speed: float  # as a fraction
    offset_rad: float
    deviation_rad: float
    current_m_s: float
    shear_m_s: float  # of the current at one depth, about its average


@dataclass
class Leg:
    start_s: float
    fix_variance_m2: float
    time_s: float = 0.0
    moved_m: complex = 0j  # over the ground
    flown_m: complex = 0j  # through the water
    bent_m: Array = field(default_factory=lambda: np.zeros(2, complex))  # by sin and cos of heading
    adrift_s: float = 0.0  # in which the current carried it
    blind_s: float = 0.0  # with no model of its flight
    blind_run_s: float = 0.0
    blind_variance_m2: float = 0.0
    drift_sigma_m: float = 0.0  # of the way at the surface
    deepest_m: float = 0.0

    def fly(self, way_m: complex, dt_s: float, *, blind_m_s: float | None) -> None:
        """Under water. `blind_m_s` is how fast it may have gone if there is no model of that."""
        self.flown_m += way_m
        self.bent_m = self.bent_m + way_m / (abs(way_m) or 1.0) * np.array([way_m.imag, way_m.real])
        if blind_m_s is None:
            self.blind_run_s = 0.0
            return
        sigma_m_s = max(blind_m_s, _BLIND_M_S)
        self.blind_variance_m2 += sigma_m_s**2 * dt_s * (2 * self.blind_run_s + dt_s)
        self.blind_s, self.blind_run_s = self.blind_s + dt_s, self.blind_run_s + dt_s

    def copy(self) -> "Leg":
        return replace(self)

    def covariance_m2(self, error_sigmas: ErrorSigmas) -> Array:
        """With no later fix."""
        round_m2 = self.fix_variance_m2 + self.blind_variance_m2 + self.drift_sigma_m**2
        round_m2 += (error_sigmas.current_m_s * self.adrift_s) ** 2 + _shear_m2(
            error_sigmas, self.adrift_s
        )
        return round_m2 * np.eye(2) + _flight_m2(error_sigmas, self.flown_m, self.bent_m)

    def parts_m2(self, error_sigmas: ErrorSigmas) -> dict[Cause, Array]:
        """Of that covariance."""
        by_compass, by_speed = (
            replace(error_sigmas, speed=0.0),
            replace(error_sigmas, offset_rad=0.0, deviation_rad=0.0),
        )
        adrift_m2 = (error_sigmas.current_m_s * self.adrift_s) ** 2 + self.drift_sigma_m**2
        return {
            Cause.HEADING: _flight_m2(by_compass, self.flown_m, self.bent_m),
            Cause.SPEED: _flight_m2(by_speed, self.flown_m, self.bent_m),
            Cause.CURRENT: (adrift_m2 + _shear_m2(error_sigmas, self.adrift_s)) * np.eye(2),
            Cause.NO_VELOCITY: self.blind_variance_m2 * np.eye(2),
            Cause.FIXES: self.fix_variance_m2 * np.eye(2),
        }

    def share_of(self, end: "Leg") -> float:
        """Of the miss at the end, which a steady current made."""
        return (
            self.adrift_s / end.adrift_s
            if end.adrift_s
            else (self.time_s - self.start_s) / max(end.time_s - end.start_s, 1e-9)
        )

    def joined_covariance_m2(
        self, error_sigmas: ErrorSigmas, end: "Leg", fix_variance_m2: float
    ) -> Array:
        """Once the track is laid to the fix at the end: what grew at a steady rate is gone."""
        share = self.share_of(end)
        start_m2 = self.fix_variance_m2 + self.blind_variance_m2
        round_m2 = (1 - share) ** 2 * (start_m2 + self.drift_sigma_m**2)
        round_m2 += share**2 * (fix_variance_m2 + end.blind_variance_m2 - self.blind_variance_m2)
        before, whole, after = (
            _shear_m2(error_sigmas, t)
            for t in (self.adrift_s, end.adrift_s, end.adrift_s - self.adrift_s)
        )
        round_m2 += max(before - share * (before + whole - after) + share**2 * whole, 0.0)
        left = self.flown_m - share * end.flown_m, self.bent_m - share * end.bent_m
        return round_m2 * np.eye(2) + _flight_m2(error_sigmas, *left)

    def current_sigma_m_s(self, error_sigmas: ErrorSigmas, fix_variance_m2: float) -> float:
        """Of the depth-averaged current that a fix here gives, on one axis."""
        variance_m2 = (
            np.trace(self.covariance_m2(replace(error_sigmas, current_m_s=0, shear_m_s=0))) / 2
        )
        return math.sqrt(variance_m2 + fix_variance_m2) / self.adrift_s


def _flight_m2(error_sigmas: ErrorSigmas, flown_m: complex, bent_m: Array) -> Array:
    ways_m = np.r_[
        error_sigmas.speed * flown_m,
        1j * error_sigmas.offset_rad * flown_m,
        1j * error_sigmas.deviation_rad * bent_m,
    ]
    parts_m = np.array([ways_m.real, ways_m.imag])
    return parts_m @ parts_m.T


def _shear_m2(error_sigmas: ErrorSigmas, span_s: float) -> float:
    """The variance of the integral of a Gauss-Markov process."""
    spans = span_s / _SHEAR_S
    return 2 * (error_sigmas.shear_m_s * _SHEAR_S) ** 2 * (spans + math.expm1(-spans))
