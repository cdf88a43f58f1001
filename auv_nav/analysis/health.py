"""What each sensor delivered."""

from typing import Any

import numpy as np

from auv_nav.core.samples import MAY_BE_LATE, Array
from auv_nav.core.wording import duration
from auv_nav.logs.log import Log
from auv_nav.storage import spool

_LEAST_SILENCE_S = 5.0
_MISSED_SAMPLES = 10
_MOST_SILENCES = 100  # of one sensor, that are listed


def least_silence_s(period_s: float) -> float:
    """A shorter gap between a sensor's samples is no outage."""
    return max(_LEAST_SILENCE_S, _MISSED_SAMPLES * period_s)


def sensor_health(log: Log) -> dict[str, dict[str, Any]]:
    """By sensor. Silence before a sensor's first sample and after its last counts too."""
    health = {}
    for sensor in (sensor for sensor in log.vehicle.enabled() if sensor.kind in log.streams):
        count, longest_s = 0, 0.0
        ends_s, periods_s, silences = list[float](), list[float](), [np.empty((0, 2))]
        for piece in spool.pieces(log.streams[sensor.kind]):
            if len(times_s := piece["time_s"][piece["sensor"] == sensor.index]):
                series_s = np.r_[ends_s[-1:], times_s]
                steps_s = np.diff(series_s)
                periods_s += [np.median(steps_s)] if len(steps_s) else []
                longest_s = max(longest_s, steps_s.max(initial=0))
                silences.append(np.c_[series_s[:-1], series_s[1:]][steps_s > _LEAST_SILENCE_S])
                count, ends_s = count + len(times_s), [*ends_s, times_s[0], times_s[-1]]
        if count:
            period_s = np.median(periods_s or [0.0])
            least_s = least_silence_s(period_s)
            spans_s = np.vstack([(log.start_s, ends_s[0]), *silences, (ends_s[-1], log.end_s)])
            lengths_s = np.diff(spans_s)[:, 0]
            longest = np.sort(np.argsort(-lengths_s)[:_MOST_SILENCES])
            health[sensor.name] = {
                "samples": count,
                "rate_hz": 1 / period_s if period_s > 0 else None,
                "first_s": ends_s[0],
                "last_s": ends_s[-1],
                "gaps": int((lengths_s[1:-1] > least_s).sum()),
                "silences_s": spans_s[longest[lengths_s[longest] > least_s]],
                "longest_silence_s": max(
                    longest_s, ends_s[0] - log.start_s, log.end_s - ends_s[-1]
                ),
            }
    return health


def unusual_silences(log: Log, health: dict[str, dict[str, Any]]) -> dict[str, Array]:
    """By sensor, when each began and ended. Fixes and ranges are silent on every dive.

    So is a glider, which samples as its pilot chooses, and not at the surface.
    """
    return {
        name: figures["silences_s"]
        for name, figures in health.items()
        if len(figures["silences_s"])
        and not (log.is_glider or log.vehicle.sensor(name).kind in MAY_BE_LATE)
    }


def silences_in_words(log: Log, health: dict[str, dict[str, Any]]) -> list[str]:
    """Of each sensor's longest."""
    longest_s = {
        name: spans_s[np.argmax(np.diff(spans_s))]
        for name, spans_s in unusual_silences(log, health).items()
    }
    return [
        f"{name} was silent for {to_s - from_s:.0f} s, from "
        + (
            f"{duration(from_s - log.start_s)} into the log"
            if from_s > log.start_s
            else "the start"
        )
        + ". The track had to do without it then. Check its driver and its cable"
        for name, (from_s, to_s) in longest_s.items()
    ]
