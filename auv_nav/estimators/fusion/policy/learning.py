"""How large each noise really is: that of a sensor, of the vehicle's motion and of the water."""

import math

import numpy as np

from auv_nav.core.samples import Row
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.propagation import current_walk_m2_s3
from auv_nav.estimators.fusion.core.state import Filter
from auv_nav.numerics.compiled import helper


@helper
def choose_noise_scale(channel: Row) -> None:
    """Before a sample is looked at, so that its own noise has no say in its weight."""
    level = max(channel["noise_level"], channel["least_noise_level"])
    channel["noise_scale"] = min(level, tuning.MOST_NOISE)


@helper
def estimate_noise(f: Filter, channel: Row) -> None:
    """Changes from one innovation to the next show noise, and hide slow errors.

    Outliers are not noise, unless most samples are outliers.
    """
    measurement, time_s, rows = f.measurement, f.memory["time_s"], channel["noise_rows"]
    found, share, gated = 0.0, 0.0, measurement["gated"]
    for row in range(3):
        innovation, variance = measurement["innovation"][row], measurement["covariance"][row, row]
        if row < rows:
            change = innovation - channel["innovation"][row]
            found += change**2 / (variance + channel["innovation_variance"][row])
            share += measurement["noise"][row] / variance
        channel["innovation_before"][row] = channel["innovation"][row]
        channel["innovation"][row], channel["innovation_variance"][row] = innovation, variance
    channel["gated_share"] += tuning.GATED_SHARE_GAIN * (gated - channel["gated_share"])
    counts = channel["gated_share"] > 0.5 or not (gated or channel["was_gated"])
    paired = time_s - channel["seen_s"] < tuning.NOISE_PAIRING_S and found >= 0
    if counts and paired and share > tuning.NOISE_SHARE * rows:
        channel["noise_samples"] += 1.0
        level = min(found / rows, tuning.NOISE_OUTLIER) * channel["noise_scale"]
        samples = min(channel["noise_samples"] + tuning.NOISE_PRIOR_SAMPLES, tuning.NOISE_SAMPLES)
        channel["noise_level"] += (level - channel["noise_level"]) / samples
    channel["seen_s"], channel["was_gated"] = time_s, gated


@helper
def note_velocity_noise(f: Filter, channel: Row) -> None:
    """How fast the noise of the best velocity scatters the position."""
    drift_m2_s = f.measurement["noise"][0] * _heard_s(f, channel)
    f.memory["noise_drift_m2_s"] += tuning.LIKENESS_GAIN * (
        drift_m2_s - f.memory["noise_drift_m2_s"]
    )


@helper
def estimate_current_change(f: Filter, channel: Row) -> None:
    """Innovations that keep their sign show a current that changes faster than was thought."""
    memory, mean, likeness = f.memory, channel["mean_innovation"], 0.0
    for row in range(2):
        white = f.measurement["innovation"][row] / math.sqrt(f.measurement["covariance"][row, row])
        likeness += white * mean[row]
        mean[row] += tuning.CURRENT_CHANGE_GAIN * (white - mean[row])
    memory["current_seen_s"] += _heard_s(f, channel)
    growth = np.exp(tuning.CURRENT_CHANGE_GAIN * (likeness - tuning.CURRENT_CHANGE_FLOOR))
    memory["current_change"] = min(
        max(memory["current_change"] * growth, 1.0), tuning.MOST_CURRENT_CHANGE
    )


@helper
def estimate_liveliness(f: Filter, channel: Row, which: int) -> None:
    """Of the SPEED from the best velocity, or of the TURN from the heading, where no IMU tells."""
    memory, level = f.memory, f.memory["liveliness"][which]
    memory["liveliness_s"][which] += _heard_s(f, channel)
    memory["liveliness_sum_s"][which] += _heard_s(f, channel) * level
    level = _next_level(f, channel, 2 if which == at.SPEED else 1, level, tuning.USUAL_SURPRISE)
    memory["liveliness"][which] = min(level, tuning.MOST_LIVELINESS[which])


@helper
def estimate_heave(f: Filter, channel: Row) -> None:
    """From a depth. One that is gated counts only if the one before was too."""
    heave = f.process[at.HEAVE]
    if channel["refusals"] or not f.measurement["gated"]:
        level = heave["prior"] / tuning.CALM_HEAVE_M2
        level = _next_level(f, channel, 1, level, tuning.USUAL_HEAVE_SURPRISE)
        heave["prior"] = min(level, tuning.MOST_HEAVE) * tuning.CALM_HEAVE_M2


@helper
def _heard_s(f: Filter, channel: Row) -> float:
    """Since its last use, less any time in which nothing could have shown the motion."""
    return np.fmin(f.memory["time_s"] - channel["used_s"], tuning.LONGEST_CALM_STEP_S)


@helper
def _next_level(f: Filter, channel: Row, rows: int, level: float, usual: float) -> float:
    """Of a motion's noise: 1 or more. It rises at once when the motion outruns the estimate.

    It fades slowly. A sensor's own noise makes successive innovations unlike, and motion does not.
    """
    measurement, power, likeness = f.measurement, 0.0, 0.0
    for row in range(rows):
        white = measurement["innovation"][row] / measurement["covariance"][row, row]
        power += white * measurement["innovation"][row]
        likeness += white * channel["innovation_before"][row]
    if np.isnan(likeness):
        return level
    shrink = min(1.0, tuning.MOST_SURPRISE / max(power, 1e-9))
    channel["power"] += tuning.LIKENESS_GAIN * (shrink * power - channel["power"])
    channel["likeness"] += tuning.LIKENESS_GAIN * (shrink * likeness - channel["likeness"])
    excess = shrink * power / (usual + rows)
    if excess > 1 and channel["likeness"] > tuning.NOISE_LIKENESS * channel["power"]:
        level *= excess
    return max(level * math.exp(-_heard_s(f, channel) / tuning.CALMING_S), 1.0)


@helper
def estimate_walk(f: Filter, first: int, level: float, windows: float) -> float:
    """The next level of the noise that drives a pair of states, at the end of a window.

    If the level is right, corrections move the states as far as the filter expected them to.
    """
    moved = f.process[first]["moved"] ** 2 + f.process[first + 1]["moved"] ** 2
    expected = f.process[first]["expected"] + f.process[first + 1]["expected"]
    begin_window(f, first)
    # Euler's constant makes the logarithm of two squares unbiased.
    shown = math.log(max(moved / max(expected, 1e-300), tuning.LEAST_SHOWN)) + np.euler_gamma
    return level * math.exp(shown / min(windows + 1, tuning.WALK_WINDOWS))


@helper
def begin_window(f: Filter, first: int) -> None:
    for state in range(first, first + 2):
        f.process[state]["moved"] = f.process[state]["expected"] = 0.0


@helper
def estimate_steadiness(f: Filter) -> None:
    """After a fix. A window lasts until the current may have changed by as much as is unknown."""
    memory = f.memory
    span_s = memory["time_s"] - memory["steadiness_s"]
    if not memory["rides_current"] or np.isnan(span_s):
        memory["steadiness_s"] = memory["time_s"]
        begin_window(f, at.CURRENT)
    elif 2 * span_s * current_walk_m2_s3(f) * tuning.STEADINESS_WINDOW > (
        f.covariance[at.CURRENT, at.CURRENT] + f.covariance[at.CURRENT + 1, at.CURRENT + 1]
    ):
        memory["steadiness_s"] = memory["time_s"]
        memory["steadiness_windows"] += 1.0
        level = estimate_walk(f, at.CURRENT, memory["steadiness"], memory["steadiness_windows"])
        memory["steadiness"] = min(max(level, f.settings["least_steadiness"]), tuning.LEAST_STEADY)


def walk_error(windows: float) -> float:
    """Of a sigma that `estimate_walk` has found, as a share of it."""
    return math.pi / math.sqrt(24 * min(windows, 2 * tuning.WALK_WINDOWS - 1))
