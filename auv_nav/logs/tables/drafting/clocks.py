"""Choosing each table's clock, so that the tables of a log agree on it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from auv_nav.core.units import DAY_S
from auv_nav.drivers.dates import WEEK_S, unix_s
from auv_nav.logs.clocks import date_of
from auv_nav.logs.stamps import DATED_S
from auv_nav.logs.tables.drafting import counters
from auv_nav.logs.tables.drafting.clock_columns import Option, first_of_s, from_zero, options_of
from auv_nav.logs.tables.drafting.survey import Entry, Survey
from auv_nav.vehicle.tables import QUESTION

_NAMED_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_/]?([01]\d)[-_/]?([0-3]\d)"
    r"(?:[T_ -]?([0-2]\d)[-_:]?([0-5]\d)[-_:]?([0-5]\d(?:\.\d+)?))?(?!\d)"
)
_CLEAR = 2.0  # the least lead, in log likelihood, of a unit that is taken without asking


def draft_clocks(surveys: Sequence[Survey], extents_m: Sequence[float]) -> dict[Survey, Entry]:
    """Of those that have a time. Each survey is given its times."""
    options = [options_of(s, extent_m) for s, extent_m in zip(surveys, extents_m, strict=True)]
    options = [own for own in options if own]
    shared = [{tuple(option.columns) for option in own} for own in options]
    chosen = [min(own, key=lambda option: _rank(option, shared)) for own in options]
    questions = _agree_on_units(chosen) | _agree_on_formats(chosen)
    questions |= _give_starts(chosen)
    for option in chosen:
        option.survey.times_s = option.times_s
    return {o.survey: Entry(o.value | questions.get(o.survey, {}), o.remarks) for o in chosen}


def _rank(option: Option, shared: list[set[tuple[str, ...]]]) -> tuple[Any, ...]:
    """The logger's clock, which every table has, before an instrument's; a fine one first."""
    known_s = option.times_s[~np.isnan(option.times_s)]
    distinct = len(np.unique(known_s)) / option.survey.rows
    everywhere = all(tuple(option.columns) in own for own in shared)
    return -round(3 * distinct), not everywhere, not option.dated, option.doubt


def _agree_on_units(options: list[Option]) -> dict[Survey, dict[str, str]]:
    """Tables that title their clock alike count it alike."""
    groups: dict[Any, list[Option]] = defaultdict(list)
    for option in options:
        if option.counted:
            groups[option.counted.title.rpartition("/")[2].lower(), option.dated].append(option)
    questions = {}
    for group in groups.values():
        possible = [c for c in group[0].costs if all(c in option.costs for option in group)]
        costs = {counter: sum(option.costs[counter] for option in group) for counter in possible}
        if not costs:
            continue
        best, *others = sorted(costs, key=costs.__getitem__)
        counted = [option.counted for option in group if option.counted]
        wraps = [counters.wrap_of(column.filled, set(column.words), best) for column in counted]
        rivals = [c.unit for c in others if costs[c] < costs[best] + _CLEAR and c.unit != best.unit]
        for option, column in zip(group, counted, strict=True):
            option.value = {"column": column.name, **best.keys()}
            option.change(**({"wraps": next(filter(None, wraps))} if any(wraps) else {}))
            if rivals and not best.start:
                questions[option.survey] = {"unit": f"{QUESTION}{best.unit} or {rivals[0]}"}
            elif best.start == "gps":
                option.remarks.append("check: it is taken as GPS time, which counts from 1980")
            elif not best.start and not column.parsed("time").unit:
                option.remarks.append("check: the unit is judged by the steps between rows")
    return questions


def _agree_on_formats(options: list[Option]) -> dict[Survey, dict[str, str]]:
    """Another table, a file's name or a comment may tell the day from the month."""
    known_s = [option.first_s for option in options if option.dated and len(option.formats) < 2]
    questions = {}
    for option in (option for option in options if len(option.formats) > 1):
        firsts_s = {style: first_of_s(option.read(format=style)) for style in option.formats}
        firsts_s = {style: first_s for style, first_s in firsts_s.items() if first_s >= 0}
        hints_s = [*known_s, *(time_s for time_s, _, _ in _named_dates(option.survey))]
        near = [
            s
            for s, first_s in firsts_s.items()
            if any(abs(first_s - h) < 2 * DAY_S for h in hints_s)
        ]
        if near or len(set(firsts_s.values())) <= 1:
            option.change(format=(near or option.formats)[0])
        elif option.formats[0].startswith("%d%m%y"):
            option.remarks.append("check: the date is taken as NMEA's ddmmyy")
        else:
            ways = (
                f"{style} for {date_of(first_s):%d %B %Y}" for style, first_s in firsts_s.items()
            )
            questions[option.survey] = {"format": QUESTION + ", or ".join(ways)}
    return questions


def _named_dates(survey: Survey) -> Iterator[tuple[float, bool, str]]:
    """In its comments and its name: each time, whether it has an hour, and the line it is in."""
    for line in (
        *survey.layout.preamble.split("\n"),
        survey.path.name,
        survey.path.resolve().parent.name,
    ):
        for found in _NAMED_DATE.finditer(line[:500]):
            year, month, day, hour, minute = (int(part or 0) for part in found.groups()[:5])
            if not np.isnan(time_s := unix_s(year, month, day, hour, minute, float(found[6] or 0))):
                yield time_s, bool(found[4]), line


def _give_starts(options: list[Option]) -> dict[Survey, dict[str, str]]:
    dated_s = min((option.first_s for option in options if option.dated), default=None)
    undated = [option for option in options if option.first_s <= DATED_S]
    for period_s in (DAY_S, WEEK_S):
        if cyclic := [option for option in undated if option.period_s == period_s]:
            _start_cycles(cyclic, period_s, dated_s)
    counting = [option for option in undated if not option.period_s]
    stated = [
        time_s
        for option in counting
        for time_s, timed, line in _named_dates(option.survey)
        if timed and from_zero(option) and re.search(r"(?i)start|t0\b|epoch|since", line)
    ]
    for option in counting:
        own = [s for s, timed, _ in _named_dates(option.survey) if s in stated]
        if own or len(set(stated)) == 1:
            start = date_of((own or stated)[0]).isoformat().replace("+00:00", "Z")
            option.change(start=start)
            option.remarks.append(
                "check: the start is from a comment in the file, and is taken as UTC"
            )
    dated_s = min((option.first_s for option in options if option.dated), default=None)
    questions = {}
    for option in (option for option in undated if not option.dated):
        if dated_s is None:
            if option.period_s:
                option.remarks.append("add the date of its first row, as start: 2026-05-23")
            else:
                option.remarks.append("add its start, as start: 2026-05-23T08:37:00Z")
        elif option.counted and _is_time_of_day(option, options):
            option.change(wraps="day")
            _start_cycles([option], DAY_S, dated_s)
        else:
            guess = f"{date_of(dated_s - option.first_s):%Y-%m-%dT%H:%M:%S.%f}"[:-3]
            questions[option.survey] = {
                "start": f"{QUESTION}when its clock read zero; that is {guess}Z if its first row "
                "is as old as that of the other tables"
            }
    return questions


def _is_time_of_day(option: Option, options: list[Option]) -> bool:
    """It begins within minutes of a dated table's time of day."""
    firsts_s = [other.first_s % DAY_S for other in options if other.dated]
    return not from_zero(option) and any(abs(option.first_s - s) < 600 for s in firsts_s)


def _start_cycles(options: list[Option], period_s: float, dated_s: float | None) -> None:
    """Each gets the date of its first row, which may lie on either side of midnight."""
    lead_s = options[0].first_s
    turns = np.array([round((lead_s - option.first_s) / period_s) for option in options])
    turns -= turns.min()
    earliest_s = min(o.first_s + turn * period_s for o, turn in zip(options, turns, strict=True))
    named = next((each for option in options for each in _named_dates(option.survey)), None)
    sunday_s = 3 * DAY_S * (period_s == WEEK_S)  # the first of Unix time
    if dated_s is not None:
        zero_s = sunday_s + period_s * round((dated_s - earliest_s - sunday_s) / period_s)
    elif named:
        zero_s = named[0] - (named[0] - sunday_s) % period_s
    elif turns.any():
        zero_s = sunday_s
    else:
        return
    for option, turn in zip(options, turns, strict=True):
        option.change(start=f"{date_of(zero_s + turn * period_s):%Y-%m-%d}")
        if named and dated_s is None:
            option.remarks.append(
                "check: the date is from a comment, or from the name of the file or folder"
            )
