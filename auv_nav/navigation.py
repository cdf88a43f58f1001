"""Navigating a whole log: checked, replayed, smoothed, scored and summarised."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial

from auv_nav.analysis.blind_tests import blind_tests
from auv_nav.analysis.mistakes import CheckedLog, check_log
from auv_nav.analysis.outcome import Outcome
from auv_nav.analysis.refusals import all_refusals
from auv_nav.analysis.score import score
from auv_nav.analysis.summary import summarise
from auv_nav.analysis.surfacings import surfacings
from auv_nav.errors import InputError
from auv_nav.estimators import ESTIMATORS
from auv_nav.estimators.checkpoint import Checkpoint
from auv_nav.logs.log import Log, Progress, quietly
from auv_nav.replay import Replay, Span, best_estimator, replay, withhold

Bar = Callable[[str], AbstractContextManager[Progress]]  # is told what the work is


def navigate_log(
    source: Log | CheckedLog,
    name: str,
    estimator: str,
    withhold_s: tuple[float, float] | None = None,
    *,
    start_from: Checkpoint | None = None,
    smooth: bool = True,
    bar: Bar = lambda _: nullcontext(quietly),
) -> Outcome:
    log, mistakes = source if isinstance(source, CheckedLog) else check_log(source)
    smoothed = None
    navigate = partial(replay, log, estimator, withhold_s, start_from=start_from)
    try:
        with bar(estimator) as progress:
            run = navigate(progress, budget=True)
    except InputError as error:
        raise InputError(
            "\n".join([str(error), *(f"Likely mistake: {m}" for m in mistakes)])
        ) from None
    if smooth and ESTIMATORS[estimator].smooths:
        with bar("smoothing") as progress:
            smoothed = navigate(progress, smooth=True, live=run)
    scores = score(run), score(smoothed) if smoothed else None
    jumps, tests = surfacings(run.track, run.fixes, scores[0]), []
    if not (len(run.withheld) or jumps):
        with bar("checking") as progress:
            tests = blind_tests(run, lambda spans_s: _without(run, spans_s, progress, start_from))
    refusals = all_refusals(run, smoothed)
    summary = summarise(run, smoothed, name, mistakes, scores, jumps, tests, refusals)
    return Outcome(run, scores[0], smoothed, scores[1], summary, refusals)


def _without(
    run: Replay, spans_s: list[Span], progress: Progress, start_from: Checkpoint | None
) -> Replay:
    log = run.log
    for span_s in spans_s:
        log = withhold(log, span_s)[0]
    return replay(log, run.estimator, None, progress, start_from=start_from)


def compare(
    log: Log, name: str, withhold_s: tuple[float, float] | None, smooth: bool, bar: Bar
) -> tuple[list[Outcome], list[str]]:
    """The best first, and those that are wrong last; and why each of the others did not run."""
    outcomes, reasons, source = [], [], check_log(log)
    for estimator in dict.fromkeys([best_estimator(log), *ESTIMATORS]):
        try:
            outcomes.append(
                navigate_log(source, name, estimator, withhold_s, smooth=smooth, bar=bar)
            )
        except InputError as error:
            reasons.append(f"{estimator} did not run: {str(error).split(';')[0].splitlines()[0]}")
    if not outcomes:
        raise InputError("\n".join(reasons))
    return sorted(outcomes, key=lambda o: o.summary["trust"]["level"] == "wrong"), reasons
