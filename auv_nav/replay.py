"""Running a log through the stages, with no ROS and no clock."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from auv_nav.errors import InputError
from auv_nav.logs.log import Log, Progress, quietly
from auv_nav.pipeline import build_navigator
from auv_nav.samples import FIX, Block, blank, joined
from auv_nav.verdicts import MEANING, ROUTINE, Quantity, Reason, Tally, tally

_BATCH_SAMPLES = 20_000
_VELOCITIES = (Quantity.GROUND_VELOCITY, Quantity.WATER_VELOCITY)


@dataclass
class Replay:
    log: Log  # as the stages saw it
    estimator: str
    track: Block
    fixes: Block  # as the estimator was given them
    withheld: Block
    refused: Block  # every verdict but USED
    verdicts: Tally
    warnings: list[str]  # of the stages, at the end


def replay(
    log: Log,
    estimator: str,
    withhold_s: tuple[float, float] | None = None,
    progress: Progress = quietly,
    batch_samples: int = _BATCH_SAMPLES,
) -> Replay:
    """`withhold_s` is the span, from the start of the log, whose fixes are kept from the stages."""
    _require(log, "imu attitude", "attitude: it needs an IMU (imu.csv) or an AHRS (attitude.csv)")
    _require(log, "dvl speed", "velocity: it needs a DVL (dvl.csv) or a speed log (speed.csv)")
    log, withheld = _withhold(log, withhold_s)
    navigator = build_navigator(log.vehicle, estimator)
    tracks, fixes, refused = [], [], []
    verdicts: Tally = Counter()
    done, total = 0, sum(map(len, log.streams.values()))
    for batch in log.batches(batch_samples):
        result = navigator.process(batch)
        tracks.append(result["track"])
        fixes.append(result["arbitrated/position"])
        refused.append(result["verdicts"][result["verdicts"]["reason"] != Reason.USED])
        verdicts += tally(result["verdicts"])
        done += sum(map(len, batch.values()))
        progress(done / total)
    track = np.concatenate(tracks)
    run = Replay(
        log,
        estimator,
        track,
        joined(fixes),
        withheld,
        joined(refused),
        verdicts,
        navigator.warnings(),
    )
    _require_track(run)
    return run


def refusals_in_words(run: Replay) -> list[str]:
    """One line for each sensor and reason, other than those of any ordinary dive."""
    counts: Counter[tuple[int, Reason]] = Counter()
    for (sensor, _, reason), count in run.verdicts.items():
        if reason not in ROUTINE:
            counts[sensor, reason] += count
    return [
        f"{run.log.vehicle.sensors[sensor].name}: {MEANING[reason]} ({count} times)"
        for (sensor, reason), count in sorted(counts.items())
    ]


def _require(log: Log, streams: str, what: str) -> None:
    if log.streams.keys().isdisjoint(streams.split()):
        raise InputError("; ".join([f"the log has no {what}", *log.notes]))


def _require_track(run: Replay) -> None:
    moved = any(q in _VELOCITIES and reason == Reason.USED for _, q, reason in run.verdicts)
    if moved and len(run.track):
        return
    problem = "no velocity in the log could be used"
    if moved:
        problem = (
            f"the log has no fix and is only {run.log.end_s - run.log.start_s:.1f} s long, "
            "which is less than output.wait_for_fix_s"
        )
    hints = refusals_in_words(run)
    if "speed" in run.log.streams and np.isnan(run.log.streams["speed"]["speed_m_s"]).all():
        hints.append("rpm needs speed.m_s_per_rpm")
    if any(reason == Reason.NO_ATTITUDE for *_, reason in run.verdicts):
        hints.append("are all files on the same clock?")
    raise InputError("; ".join([problem, *hints]))


def _withhold(log: Log, span_s: tuple[float, float] | None) -> tuple[Log, Block]:
    fix = log.streams.get("fix", blank(FIX, 0))
    if span_s is None:
        return log, fix[:0]
    since_s = fix["time_s"] - fix["age_s"] - log.start_s
    hidden = (since_s >= span_s[0]) & (since_s <= span_s[1])
    streams = {name: b for name, b in {**log.streams, "fix": fix[~hidden]}.items() if len(b)}
    notes = [] if hidden.any() else [f"no fix lies between {span_s[0]:g} s and {span_s[1]:g} s"]
    return replace(log, streams=streams, notes=log.notes + notes), fix[hidden]
