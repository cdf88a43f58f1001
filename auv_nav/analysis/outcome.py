"""A log navigated, smoothed, scored and summarised."""

from dataclasses import dataclass
from typing import Any

from auv_nav.analysis.refusals import Refusals
from auv_nav.analysis.score import Score
from auv_nav.replay import Replay


@dataclass
class Outcome:
    run: Replay
    score: Score | None
    smoothed: Replay | None
    smoothed_score: Score | None
    summary: dict[str, Any]
    refusals: Refusals
