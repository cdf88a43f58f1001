"""What each sensor delivered."""

from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np

from auv_nav.core.samples import MAY_BE_LATE
from auv_nav.core.wording import duration
from auv_nav.logs.log import Log
from auv_nav.storage import spool
from auv_nav.vehicle.model import Sensor

_LEAST_SILENCE_S = 5.0
_MISSED_SAMPLES = 10
_TOGETHER_S = 1.0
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


class Silence(NamedTuple):
    sensor: Sensor | None  # None if all were silent together, as when the logger pauses
    from_s: float
    to_s: float


def unusual_silences(log: Log, health: dict[str, dict[str, Any]]) -> list[Silence]:
    """Fixes and ranges are silent on every dive, so they are passed over.

    So is a glider, which samples as its pilot chooses, and not at the surface.
    """
    steady = [s for s in map(log.vehicle.sensor, health) if s.kind not in MAY_BE_LATE]
    if log.is_glider:
        return []
    own = [Silence(s, *span_s) for s in steady for span_s in health[s.name]["silences_s"].tolist()]
    fastest = max(steady, key=lambda sensor: health[sensor.name]["rate_hz"] or 0, default=None)
    pauses = []
    for silence in (silence for silence in own if silence.sensor is fastest and len(steady) > 1):
        if not any(_was_heard(log, sensor, silence) for sensor in steady):
            pauses.append(silence._replace(sensor=None))
    return [*pauses, *(s for s in own if not any(_is_only(s, pause, health) for pause in pauses))]


def _was_heard(log: Log, sensor: Sensor, silence: Silence) -> bool:
    """Its ends are left out, as the sensors do not stop at the same instant."""
    block = log.streams[sensor.kind]
    ends_s = silence.from_s + _TOGETHER_S, silence.to_s - _TOGETHER_S
    first, end = (bisect_left(block["time_s"], time_s) for time_s in ends_s)
    return bool((block["sensor"][first:end] == sensor.index).any())


def _is_only(silence: Silence, pause: Silence, health: dict[str, dict[str, Any]]) -> bool:
    assert silence.sensor
    slack_s = _TOGETHER_S + 2 / (health[silence.sensor.name]["rate_hz"] or np.inf)
    return max(abs(silence.from_s - pause.from_s), abs(silence.to_s - pause.to_s)) < slack_s


def silences_in_words(log: Log, health: dict[str, dict[str, Any]]) -> list[str]:
    """Of each sensor's longest."""
    by_length = sorted(unusual_silences(log, health), key=lambda s: s.to_s - s.from_s)
    found = []
    for sensor, from_s, to_s in sorted(
        {s.sensor: s for s in by_length}.values(), key=lambda s: s[1]
    ):
        since = f"{duration(from_s - log.start_s)} into the log" if from_s > log.start_s else ""
        when = f"silent for {to_s - from_s:.0f} s, from {since or 'the start'}"
        found.append(
            f"{sensor.name} was {when}. The track had to do without it then. Check its driver and "
            "its cable"
            if sensor
            else f"all sensors were {when}, so the track has to guess that time. Check the logger"
        )
    return found
