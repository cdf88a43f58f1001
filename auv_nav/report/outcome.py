"""A log navigated, smoothed, scored and summarised."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

from auv_nav.analysis.mistakes import Vetted, vetted
from auv_nav.analysis.score import Score, score
from auv_nav.errors import InputError
from auv_nav.estimators import ESTIMATORS
from auv_nav.estimators.checkpoint import Checkpoint
from auv_nav.logs.log import Log, Progress, quietly
from auv_nav.replay import Replay, replay
from auv_nav.report.summary import summarise

Bar = Callable[[str], AbstractContextManager[Progress]]  # is told what the work is


@dataclass
class Outcome:
    run: Replay
    score: Score | None
    smoothed: Replay | None
    smoothed_score: Score | None
    summary: dict[str, Any]


def work_out(
    source: Log | Vetted,
    name: str,
    estimator: str,
    withhold_s: tuple[float, float] | None = None,
    *,
    start_from: Checkpoint | None = None,
    smooth: bool = True,
    bar: Bar = lambda _: nullcontext(quietly),
) -> Outcome:
    log, mistakes = source if isinstance(source, Vetted) else vetted(source)
    smoothed = None
    navigate = partial(replay, log, estimator, withhold_s, start_from=start_from)
    try:
        with bar(estimator) as progress:
            run = navigate(progress)
    except InputError as error:
        raise InputError("\n".join([str(error), *(f"Likely: {m}" for m in mistakes)])) from None
    if smooth and ESTIMATORS[estimator].smooths:
        with bar("smoothing") as progress:
            smoothed = navigate(progress, smooth=True)
    scores = score(run), score(smoothed) if smoothed else None
    return Outcome(run, scores[0], smoothed, scores[1], summarise(run, name, mistakes, *scores))
