"""What the filter has learnt, for people."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from auv_nav.core.samples import Block
from auv_nav.core.units import HOUR_S
from auv_nav.estimators.base import Learnt
from auv_nav.estimators.checkpoint import Finding
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.aiding import SOURCES
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.propagation import current_walk_m2_s3
from auv_nav.estimators.fusion.core.state import Filter, has_current
from auv_nav.estimators.fusion.layout import Layout, Placed
from auv_nav.estimators.fusion.policy.learning import walk_error
from auv_nav.estimators.fusion.source import Figure
from auv_nav.vehicle.model import Sensor, Vehicle

LIVELINESS = ("speed_walk_m_s_rt_s", "turn_walk_deg_s_rt_s")  # the settings that state it
_TOO_NOISY = 4.0  # over the stated variance: twice the sigma
_TOO_QUIET = 1 / 4.5  # under half the sigma
_ENOUGH_SAMPLES = 30  # to tell either from chance


def calibrations(layout: Layout, f: Filter) -> list[Placed]:
    """Those of the sensors that have been used, or that an earlier run calibrated."""
    return [p for p in layout.blocks if p.lasts and f.sensors["calibrated"][p.sensor.index]]


def figures(vehicle: Vehicle, layout: Layout, f: Filter) -> Learnt:
    learnt: Learnt = defaultdict(dict)
    for section, name, first, weights, offset, least in _figures(layout, f):
        states = slice(first, first + weights.shape[1])
        values = offset + weights @ f.x[states]
        sigmas = np.sqrt(
            np.maximum(np.diag(weights @ f.covariance[states, states] @ weights.T), least**2)
        )
        figure = {"value": values.squeeze().tolist(), "sigma": sigmas.squeeze().tolist()}
        learnt[section].setdefault(name, figure)
    for sensor, setting, level, _ in _noise_levels(vehicle, f):
        learnt[sensor.name].setdefault("noise_over_stated", {})[setting] = math.sqrt(level)
    for found in findings(vehicle, f):
        learnt[found.section].setdefault(found.name, {"value": found.value, "sigma": found.sigma})
    return dict(learnt)


def findings(vehicle: Vehicle, f: Filter) -> list[Finding]:
    """What has been learnt that is no state."""
    memory, found = f.memory, {}
    for sensor, setting, level, samples in _noise_levels(vehicle, f):
        ratio, name = math.sqrt(level), f"{setting}_over_stated"
        found[sensor.name, name] = ratio, ratio / math.sqrt(min(samples, tuning.NOISE_SAMPLES))
    for channel in _by_use(f):
        if own := SOURCES[channel["source"]].findings:
            section = vehicle.sensors[channel["sensor"]].name
            found |= {(section, name): pair for name, pair in own(f, channel).items()}
    for name, seen_s, sum_s in zip(
        LIVELINESS, memory["liveliness_s"], memory["liveliness_sum_s"], strict=True
    ):
        if seen_s > 0:
            walk = getattr(vehicle.motion, name) * math.sqrt(sum_s / seen_s)
            found["motion", name] = walk, walk * walk_error(1 + seen_s / tuning.CALMING_S)
    if windows := memory["steadiness_windows"]:
        change_m_s = math.sqrt(current_walk_m2_s3(f) * HOUR_S)
        found["water", "current_walk_m_s_rt_h"] = change_m_s, change_m_s * walk_error(windows)
    return [Finding(*key, float(value), float(sigma)) for key, (value, sigma) in found.items()]


def _by_use(f: Filter) -> Block:
    """The channels; of a sensor's lanes, the one with the most samples comes last."""
    return f.channels[np.argsort(f.channels["noise_samples"], kind="stable")]


def _figures(layout: Layout, f: Filter) -> Iterator[Figure]:
    for sensor, _, block, first in calibrations(layout, f):
        yield Figure(sensor.name, block.name, first, block.to_people * np.eye(len(block.sigmas)))
    for (sensor, states), first in layout.first.items():
        if f.sensors["calibrated"][sensor.index]:
            yield from states.figures(f, sensor, first)
    if has_current(f.memory):
        yield Figure("water", "current_m_s", at.CURRENT, np.eye(2))


def straight_run_sigmas(
    layout: Layout, f: Filter, compass: Sensor, log: Sensor | None
) -> tuple[float, ...]:
    """Of the course: its offset, its first and its second harmonic, in rad. Then of the speed."""
    weights = np.zeros((5, len(f.x)))
    for (sensor, states), first in layout.first.items():
        if sensor in (compass, log) and (own := states.course_weights) is not None:
            weights[:, first : first + own.shape[1]] = own
    offset, *harmonics = np.diag(weights @ f.covariance @ weights.T)
    scale = math.nan
    if log:
        state = f.channels["bias_state"][f.channels["sensor"] == log.index][0]
        scale = f.covariance[state, state]
    return tuple(np.sqrt([offset, np.mean(harmonics[:2]), np.mean(harmonics[2:]), scale]).tolist())


def noise_warnings(vehicle: Vehicle, f: Filter) -> list[str]:
    """No figure is in them, so that one lasting condition stays one warning."""
    found = []
    for sensor, setting, level, _ in _noise_levels(vehicle, f):
        blunts = any(
            s.noise and s.noise.blunts and s.noise.setting == setting and sensor.kind in s.kinds
            for s in SOURCES
        )
        name = sensor.name
        factor = f"multiply {name}.{setting} by the noise_over_stated that was learnt"
        if level > _TOO_NOISY:
            found.append(
                f"{name} is much noisier than stated, and is given less weight, which the claim "
                f"allows for. If that noise is usual for it, {factor}"
            )
        elif level < _TOO_QUIET and blunts:
            found.append(
                f"{name} is much less noisy than stated. That does the track no harm, but a small "
                f"fault of it may pass unnoticed. To catch those, {factor}"
            )
    return list(dict.fromkeys(found))


def _noise_levels(vehicle: Vehicle, f: Filter) -> Iterator[tuple[Sensor, str, float, float]]:
    """With the setting that states each, and the count of samples that show it."""
    for channel in _by_use(f):
        source, sensor = SOURCES[channel["source"]], vehicle.sensors[channel["sensor"]]
        if source.noise and channel["noise_samples"] >= _ENOUGH_SAMPLES:
            yield sensor, source.noise.setting, channel["noise_level"], channel["noise_samples"]
        if source.measured_noise:
            for setting, level in source.measured_noise(f, channel).items():
                yield sensor, setting, level, tuning.NOISE_SAMPLES
