"""Likely mistakes of axes, units and clocks, found by holding sensors against each other."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from auv_nav.analysis.mistakes import course, readings, timing
from auv_nav.analysis.mistakes.signals import Signals
from auv_nav.logs.log import Log


class CheckedLog(NamedTuple):
    log: Log
    mistakes: list[str]


def find_mistakes(log: Log) -> list[str]:
    return _examine(log)[0]


def check_log(log: Log) -> CheckedLog:
    """Without IMUs whose rates are absurd, if an attitude sensor can serve, and the mistakes."""
    mistakes, needless = _examine(log)
    if not needless:
        return CheckedLog(log, mistakes)
    streams = {name: block for name, block in log.streams.items() if name != "imu"}
    notes = [
        f"{text}. This run leaves it out, and goes by the attitude sensor" for text in needless
    ]
    left = [text for text in mistakes if text not in needless]
    return CheckedLog(replace(log, streams=streams, notes=[*notes, *log.notes]), left)


def _examine(log: Log) -> tuple[list[str], list[str]]:
    """A sensor whose own readings are wrong is not held against the others."""
    with np.errstate(all="ignore"):  # the values may be anything
        signals = Signals(log)
        found = {**timing.shifted_spans(log), **readings.implausible(signals)}
        imus = signals.of("imu")
        signals.leave_out(found)
        needless = signals.of("attitude") and all(readings.spins(*imu) for imu in imus)
        mistakes = [*found.values(), *timing.disagreements(signals), *course.disagreements(signals)]
    return mistakes, [found[imu.name] for imu, _ in imus if needless]
