"""Running a log through the stages, with no ROS and no clock."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from auv_nav.conditioning.local_frames import LocalFrames
from auv_nav.core.samples import (
    FIX,
    LOCAL,
    MAY_BE_LATE,
    POSITION,
    TRACK,
    VERDICT,
    Aiding,
    Array,
    Block,
    blank,
    joined,
)
from auv_nav.core.verdicts import MEANING, NOT_REFUSALS, ROUTINE, Quantity, Reason, Tally, tally
from auv_nav.core.whiteness import Autocorrelation, Whiteness
from auv_nav.core.wording import in_times
from auv_nav.errors import InputError, with_notes
from auv_nav.estimators import ESTIMATORS
from auv_nav.estimators.base import Estimator, Learnt
from auv_nav.estimators.checkpoint import Checkpoint
from auv_nav.live.judgement import Concern, Watch
from auv_nav.logs.log import Log, Progress, quietly
from auv_nav.pipeline import build_navigator
from auv_nav.storage import spool
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.schema import DVL_ESTIMATORS

Span = tuple[float, float]  # seconds from the start of a log
_BATCH_SAMPLES = 20_000
_MOST_SMOOTHINGS = 3  # the votes have nearly always settled by then
_TELL_PLACES = ("fix", "course", "local", "beacon")  # a receiver's velocity gives its fixes away
_VELOCITIES = (Quantity.GROUND_VELOCITY, Quantity.WATER_VELOCITY, Quantity.ODOMETRY)


@dataclass
class Replay:
    log: Log  # as the stages saw it
    estimator: str
    track: Block
    fixes: Block  # as the estimator was given them
    withheld: Block
    refused: Block
    verdicts: Tally
    warnings: list[str]  # of the stages, at the end
    learnt: Learnt
    saved: Checkpoint | None  # to start the next dive from
    whiteness: dict[tuple[int, Quantity, int], Autocorrelation]
    figures: dict[str, Any]  # the estimator's own
    stage: Estimator | None = None  # as the log left it
    faults: list[str] = field(default_factory=list)  # of sensors, as the estimator has found them
    concerns: list[Concern] = field(default_factory=list)  # that put the track in doubt


def replay(
    log: Log,
    estimator: str,
    withhold_s: Span | None = None,
    progress: Progress = quietly,
    batch_samples: int = _BATCH_SAMPLES,
    *,
    start_from: Checkpoint | None = None,
    smooth: bool = False,
    live: Replay | None = None,
    budget: bool = False,
) -> Replay:
    """`withhold_s` is the span, from the start of the log, whose fixes are kept from the stages.

    With `smooth`, every row of the track draws on the whole log, and no fix comes late. An
    estimator that decides again begins from the `live` replay of the same log, or makes one.
    With `budget`, a replay that does not smooth keeps what `analysis.budget` needs.
    """
    if lacking := lack_in_words(log, estimator):
        raise InputError(with_notes(f"the log has no {lacking}", _losses(log)))
    log, withheld = withhold(log, withhold_s)
    one_pass = partial(_pass, log, estimator, withheld, progress, batch_samples, start_from)
    if not smooth:
        return one_pass(False, None, budget=budget)
    if ESTIMATORS[estimator].decides_again:
        live = live or one_pass(False, None)
        _review(live)
    run = one_pass(True, live)
    for _ in range(_MOST_SMOOTHINGS - 1):
        if not _review(run):
            break
        run = one_pass(True, run)
    assert run.stage
    return replace(run, track=run.stage.smoothed(run.track))


def _review(run: Replay) -> bool:
    return run.stage is not None and run.stage.review(run.track, run.fixes, run.refused)


def _pass(
    log: Log,
    estimator: str,
    withheld: Block,
    progress: Progress,
    batch_samples: int,
    start_from: Checkpoint | None,
    smooth: bool,
    earlier: Replay | None,
    *,
    budget: bool = False,
) -> Replay:
    """Forwards, once."""
    vehicle = _as_logged(log) if estimator == "fusion" and not start_from else log.vehicle
    stage = ESTIMATORS[estimator](vehicle, **({"smoothing": True} if smooth else {}))
    if budget:
        stage.follow_causes()
    if start_from:
        stage.start_from(start_from)
    if earlier and earlier.stage:
        stage.take_hindsight(earlier.stage)
    log, navigator = _on_time(log) if smooth else log, build_navigator(log.vehicle, stage)
    tracks, fixes, refused = spool.Spool(TRACK), spool.Spool(POSITION), spool.Spool(VERDICT)
    verdicts: Tally = Counter()
    whiteness, tunings = Whiteness(), list(log.tunings)
    watch = Watch(log.vehicle, stage.error_limit_m(log.vehicle))
    done, total = 0, sum(map(len, log.streams.values()))
    for batch in log.batches(batch_samples):
        end_s = max(block["time_s"][-1] for block in batch.values() if len(block))
        while tunings and tunings[0][0] <= end_s:
            stage.retune(tunings.pop(0)[1])
        result = navigator.process(batch)
        tracks.add(result["track"])
        fixes.add(result["fixes"])
        refused.add(result["verdicts"][~np.isin(result["verdicts"]["reason"], NOT_REFUSALS)])
        verdicts += tally(result["verdicts"])
        watch.add(result["track"], result["verdicts"])
        whiteness.add(result["verdicts"])
        done += sum(map(len, batch.values()))
        progress(done / total)
    track = tracks.block()
    run = Replay(
        log,
        estimator,
        track,
        fixes.block(),
        withheld,
        refused.block(),
        verdicts,
        navigator.warnings(),
        stage.learnt(),
        stage.saved(),
        whiteness.results(),
        stage.figures(),
        stage,
        stage.faults(),
        [*map(Concern, stage.doubts() + stage.past_drifts()), *watch.ever()],
    )
    _require_track(run)
    return run


def _as_logged(log: Log) -> Vehicle:
    """Less the kinds of sensor that the log lacks, whose states would only cost time."""
    vehicle = log.vehicle
    for sensor in vehicle.enabled("imu", "mag", "attitude", "dvl", "speed", "range"):
        if sensor.kind not in log.streams:
            vehicle = vehicle.changed(sensor.name, enabled=False)
    return vehicle


def best_estimator(log: Log) -> str:
    """The vehicle file's, if the log can feed it; or else the best that it can."""
    # One that has lost its DVL is no glider, and a flight model would be sure of a wrong track.
    driven = any(s.listed or s.name in log.empty for s in log.vehicle.enabled("dvl", "speed"))
    powered_only = driven or _may_be_glider(log)
    others = (*DVL_ESTIMATORS, "kinematic") if powered_only else ESTIMATORS
    names = (log.vehicle.output.estimator, *others)
    return next((n for n in names if not ESTIMATORS[n].lacks(log.streams, log.vehicle)), names[0])


def _may_be_glider(log: Log) -> bool:
    """A flight model could run, but neither the log nor the user says that it is a glider."""
    if log.is_glider or log.vehicle.named_glider:
        return False
    model, given = ESTIMATORS["gsm"], (log.streams, log.vehicle)
    return not model.lacks(*given) and bool(model.misfit(*given))


def lack_in_words(log: Log, estimator: str) -> str | None:
    """What the log has none of, and the estimator needs."""
    lacking = ESTIMATORS[estimator].lacks(log.streams, log.vehicle)
    by_any_vehicle = log.sensor_files or log.column_maps or log.topics  # a maker's log tells whose
    if lacking and estimator in DVL_ESTIMATORS and by_any_vehicle and _may_be_glider(log):
        return f"{lacking}; if it is a glider, add `output: {{estimator: gsm}}` to the vehicle file"
    return lacking


def refusals_in_words(run: Replay) -> dict[str, tuple[int, Reason]]:
    """One line for each sensor and reason, other than those of any ordinary dive."""
    counts: Counter[tuple[int, Reason]] = Counter()
    for (sensor, _, reason), count in run.verdicts.items():
        if reason not in ROUTINE:
            counts[sensor, reason] += count
    names = [sensor.name for sensor in run.log.vehicle.sensors]
    return {
        f"{names[sensor]}: {MEANING[reason]} ({in_times(count)})": (sensor, reason)
        for (sensor, reason), count in sorted(counts.items())
    }


def _losses(log: Log) -> list[str]:
    """The reader's notes that may explain why there is no track."""
    return [note for note in log.notes if note not in log.remarks]


def _require_track(run: Replay) -> None:
    moved = any(q in _VELOCITIES and reason == Reason.USED for _, q, reason in run.verdicts)
    moved |= Aiding.MODEL in spool.column(run.track, "aiding")
    others = run.log.streams.keys() - {"dvl", "speed", "odometry"}
    moved |= not ESTIMATORS[run.estimator].lacks(others, run.log.vehicle)  # it can do without
    if moved and len(run.track):
        return
    problem = "no velocity in the log could be used, so there is no track"
    if moved:
        problem = (
            f"the log has no fix and is only {run.log.end_s - run.log.start_s:.1f} s long, "
            "which is less than output.wait_for_fix_s. Set that to 0 for a track from its start"
        )
    hints = [*_losses(run.log), *refusals_in_words(run)]
    if "speed" in run.log.streams and np.isnan(run.log.streams["speed"]["speed_m_s"]).all():
        hints.append("to go by rpm, state speed.m_s_per_rpm, or use the estimator fusion")
    if any(reason == Reason.NO_ATTITUDE for *_, reason in run.verdicts):
        hints.append("`auv-nav inspect` shows whether all files are on the same clock")
    raise InputError(with_notes(problem, hints))


def _on_time(log: Log) -> Log:
    streams = dict(log.streams)
    for name in streams.keys() & MAY_BE_LATE:
        block = streams[name].copy()
        block["time_s"], block["age_s"] = block["time_s"] - np.nan_to_num(block["age_s"]), 0.0
        streams[name] = block[np.argsort(block["time_s"], kind="stable")]
    return replace(log, streams=streams)


def withhold(log: Log, span_s: Span | None) -> tuple[Log, Block]:
    """The log without all that tells a place in that span, and the fixes among that."""
    fix = log.streams.get("fix", blank(FIX, 0))
    if span_s is None:
        return log, fix[:0]

    def hidden(block: Block) -> Array:
        since_s = block["time_s"] - block["age_s"] - log.start_s
        return (since_s >= span_s[0]) & (since_s <= span_s[1])

    streams = {n: b[~hidden(b)] if n in _TELL_PLACES else b for n, b in log.streams.items()}
    notes = [f"no fix lies between {span_s[0]:g} s and {span_s[1]:g} s"]
    if any(len(block) < len(log.streams[n]) for n, block in streams.items() if n != "course"):
        notes = []
    streams = {name: block for name, block in streams.items() if len(block)}
    local = log.streams.get("local", blank(LOCAL, 0))
    placed = LocalFrames(log.vehicle).split(local[hidden(local)])[0]
    as_fixes = blank(FIX, len(placed), **{name: placed[name] for name in POSITION.names or ()})
    withheld = joined([fix[hidden(fix)], as_fixes])
    return replace(log, streams=streams, notes=log.notes + notes), withheld
