"""What each sensor delivered."""

from typing import Any

import numpy as np

from auv_nav.logs.log import Log
from auv_nav.samples import MAY_BE_LATE

_LEAST_SILENCE_S = 5.0
_MISSED_SAMPLES = 10


def sensor_health(log: Log) -> dict[str, dict[str, Any]]:
    """By sensor. Silence before a sensor's first sample and after its last counts too."""
    health = {}
    for sensor in log.vehicle.enabled():
        times_s = log.of_sensor(sensor.kind, sensor.index)["time_s"]
        if len(times_s):
            period_s = np.median(np.diff(times_s)) if len(times_s) > 1 else 0.0
            health[sensor.name] = {
                "samples": len(times_s),
                "rate_hz": 1 / period_s if period_s > 0 else None,
                "longest_silence_s": np.diff(np.r_[log.start_s, times_s, log.end_s]).max(),
            }
    return health


def silences_in_words(log: Log) -> list[str]:
    """Fixes and ranges are silent on every dive, so they are passed over.

    So is a Seaglider, which samples as its pilot chooses, and not at the surface.
    """
    if log.tunings:
        return []
    return [
        f"{name} was silent for {figures['longest_silence_s']:.0f} s"
        for name, figures in sensor_health(log).items()
        if log.vehicle.sensor(name).kind not in MAY_BE_LATE
        and figures["longest_silence_s"] > _LEAST_SILENCE_S
        and figures["longest_silence_s"] * (figures["rate_hz"] or np.inf) > _MISSED_SAMPLES
    ]
