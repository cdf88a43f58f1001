"""Wording a log's notes, and keeping those that a conversion would otherwise lose.

A converted log has its stamps mended already, so reading it cannot find the faults again.
"""

import json
import math

from auv_nav.core.events import Event, Severity
from auv_nav.core.wording import counted
from auv_nav.logs.log import Log


def left_out(count: int, thing: str, which: str = "") -> str:
    """As in "3 samples with no time were left out"."""
    verb = "was" if count == 1 else "were"
    return " ".join(filter(None, (counted(count, thing), which, verb, "left out")))


def history_of(log: Log) -> str | None:
    """Its doubts and events as JSON. A leap ahead stays in the stamps, and is found again."""
    leaps_s = {before_s for before_s, _ in log.leaps}
    events = [
        [
            e.time_s,
            e.severity.name.lower(),
            e.text,
            e.sensor,
            None if math.isnan(e.until_s) else e.until_s,
        ]
        for e in log.events
        if e.time_s not in leaps_s
    ]
    return json.dumps({"doubts": log.doubts, "events": events}) if log.doubts or events else None


def take_history(log: Log, text: str | None) -> None:
    if text is None:
        return
    try:
        history = json.loads(text)
        doubts = [str(doubt) for doubt in history["doubts"]]
        events = [
            Event(
                float(time_s),
                Severity[severity.upper()],
                str(words),
                str(sensor),
                math.nan if until_s is None else float(until_s),
            )
            for time_s, severity, words, sensor, until_s in history["events"]
        ]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        log.notes.append(
            "the record of what was mended when it was converted is damaged, so a doubt about its "
            "clock may go untold. Convert the original log again"
        )
        return
    for doubt in doubts:
        log.doubt(doubt)
    log.events += events
    if mended := [event.text.rstrip(".") for event in events if event.severity < Severity.FAULT]:
        more = f" The first of {len(mended)} changes:" * (len(mended) > 1)
        log.notes.append(f"its stamps were mended when it was converted.{more} {mended[0]}")
