"""A dive as a timeline of plain sentences."""

import math
from typing import Any

from auv_nav.analysis.events.fixes import fix_events
from auv_nav.analysis.events.sensors import refusal_events, silences
from auv_nav.analysis.events.voyage import voyage_events
from auv_nav.analysis.refusals import Refusals
from auv_nav.analysis.spans import capped
from auv_nav.core.events import Event
from auv_nav.logs.log import Log
from auv_nav.replay import Replay


def timeline(
    run: Replay,
    smoothed: Replay | None,
    refusals: Refusals,
    health: dict[str, dict[str, Any]],
    jumps: list[dict[str, Any]],
) -> list[dict[str, Any]]:
    """In order of time, after what held throughout."""
    best, log = smoothed or run, run.log
    events = [
        *capped(log.events),
        *voyage_events(run, jumps),
        *silences(log, health),
        *refusal_events(run, best.track, refusals, health),
        *fix_events(run, best.track),
        *(best.stage.events() if best.stage else ()),
    ]
    events = [_within(log, event) for event in events]
    events.sort(key=lambda event: -math.inf if math.isnan(event.time_s) else event.time_s)
    return [event._asdict() | {"severity": event.severity.name.lower()} for event in events]


def _within(log: Log, event: Event) -> Event:
    """A stamp that was mended later, as by a whole era of GPS, has no place on the timeline."""
    if event.time_s < log.start_s - 1 or event.time_s > log.end_s + 1:
        return event._replace(time_s=math.nan, until_s=math.nan)
    return event if event.until_s > event.time_s else event._replace(until_s=math.nan)
