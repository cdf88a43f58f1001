"""Errors that real recordings show, by laws that no estimator here assumes."""

import numpy as np
from scipy.signal import lfilter

from auv_nav.core.samples import Array

_TAIL_DEGREES = 3.0  # of Student's distribution: a variance, but no kurtosis
_SATELLITES_S = 45.0  # the mean time between changes of the satellites in use
_GAP_S = 4.0  # the mean length of a DVL's dropouts
_TONES, _EDDY_S = 60, (15.0, 3000.0)


def lagged(values: Array, samples: float) -> Array:
    """Through a first-order filter with this time constant, along the first axis."""
    kept = np.exp(-1 / samples) if samples else 0.0
    return values[0] + lfilter([1 - kept], [1, -kept], values - values[0], axis=0)


def averaged(values: Array, samples: float) -> Array:
    """The mean of the last so many, along the first axis."""
    count = max(round(samples), 1)
    return values[0] + lfilter(np.full(count, 1 / count), [1], values - values[0], axis=0)


def heavy_tailed(rng: np.random.Generator, *shape: int) -> Array:
    """Noise of unit variance."""
    return rng.standard_t(_TAIL_DEGREES, shape) * np.sqrt(1 - 2 / _TAIL_DEGREES)


def steps(rng: np.random.Generator, since_s: Array) -> Array:
    """A pair of errors of unit variance, which hold still and leap when the satellites change."""
    change = np.cumsum(rng.random(len(since_s)) < np.gradient(since_s) / _SATELLITES_S)
    levels = rng.standard_normal((change[-1] + 4, 2))
    return (levels[change] + levels[change + 1] + levels[change + 2] + levels[change + 3]) / 2


def gaps(rng: np.random.Generator, since_s: Array, share: float) -> Array:
    """Which samples are lost."""
    starts_s = rng.uniform(0, since_s[-1], rng.poisson(share * since_s[-1] / _GAP_S))
    ends_s = starts_s + rng.exponential(_GAP_S, len(starts_s))
    return np.searchsorted(np.sort(starts_s), since_s) > np.searchsorted(np.sort(ends_s), since_s)


def eddies(rng: np.random.Generator, since_s: Array) -> Array:
    """A pair of velocities of unit variance, with Kolmogorov's spectrum."""
    periods_s = np.geomspace(*_EDDY_S, _TONES)
    sizes, seconds = np.cbrt(periods_s), np.arange(np.ceil(since_s[-1]) + 1)
    phases_rad = 2 * np.pi * (seconds[:, None, None] / periods_s + rng.random((2, _TONES)))
    coarse = np.cos(phases_rad) @ sizes * np.sqrt(2 / (sizes @ sizes))
    return np.transpose([np.interp(since_s, seconds, axis) for axis in coarse.T])


def pendulum_heading_rad(field: Array, force: Array) -> Array:
    """Of a compass that takes all the force for gravity. Both are in the body."""
    east = np.cross(-force, field)
    north = np.cross(east, -force / np.linalg.norm(force, axis=1, keepdims=True))
    return np.arctan2(east[:, 0], north[:, 0])


def wander(
    rng: np.random.Generator, sigma: float, correlation_samples: float, *shape: int
) -> Array:
    """First-order Gauss-Markov along the first axis."""
    kept = np.exp(-1 / correlation_samples)
    kicks = sigma * rng.standard_normal(shape)
    kicks[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1.0], [1.0, -kept], kicks, axis=0)
