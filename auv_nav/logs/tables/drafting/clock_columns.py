"""The columns of one table that may hold its time, and how each would be read."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.core.units import DAY_S
from auv_nav.drivers.dates import WEEK_S
from auv_nav.errors import InputError
from auv_nav.logs.clocks import date_of
from auv_nav.logs.stamps import DATED_S
from auv_nav.logs.tables.drafting import counters
from auv_nav.logs.tables.drafting.counters import Counter
from auv_nav.logs.tables.drafting.date_formats import formats_of
from auv_nav.logs.tables.drafting.survey import TIME_WORDS, Column, Survey
from auv_nav.logs.tables.times import TimeReader, iso_s, tidy_times
from auv_nav.vehicle.table_sections import build_clock
from auv_nav.vehicle.tables import PACKED_TIMES

_USUAL = (
    "log logger system sys host pc since boot day week serial excel matlab julian ros abs "
    "s h hh mm ss d y"
)
_BARRED = "to empty remaining left step interval duration period dt zone travel temp offset"
_CALENDAR = {
    "year": "year|yr|yyyy|yy",
    "month": "month|mon|mo",
    "day": "day|dd|doy|yday|yearday|jday|dayofyear",
    "h": "hours?|hr|hh|h",
    "min": "minutes?|min|mi|mn",
    "s": "seconds?|secs?|ss|s",
    "ms": "ms|msecs?|millis(ec(ond)?s?)?",
    "us": "us|usecs?|micros(ec(ond)?s?)?",
    "ns": "ns|nsecs?|nanos(ec(ond)?s?)?",
    "week": "week|wn|wk",
}


@dataclass
class Option:
    survey: Survey
    value: dict[str, Any]
    doubt: float = 0.0
    remarks: list[str] = field(default_factory=list)
    formats: list[str] = field(default_factory=list)  # that fit equally
    costs: dict[Counter, float] = field(default_factory=dict)  # of a lone column of numbers
    counted: Column | None = None
    times_s: Array = field(default_factory=lambda: np.empty(0))

    def read(self, **changes: Any) -> Array:
        """The times that the map will give; none if it cannot read them."""
        try:
            reader = TimeReader(build_clock("time", {**self.value, **changes}))
            return np.concatenate([reader.read(part) for part in self.survey.parts])
        except InputError:
            return np.full(self.survey.rows, np.nan)

    def change(self, **changes: Any) -> None:
        self.value |= changes
        self.times_s = self.read()

    @property
    def columns(self) -> list[str]:
        return self.value.get("columns") or [self.value["column"]]

    @property
    def first_s(self) -> float:
        return first_of_s(self.times_s)

    @property
    def dated(self) -> bool:
        return self.first_s > DATED_S

    @property
    def period_s(self) -> float | None:
        if str(self.value.get("unit")) in PACKED_TIMES or re.match(
            "%[HI]", self.value.get("format", "")
        ):
            return DAY_S
        return {"day": DAY_S, "week": WEEK_S}.get(self.value.get("wraps", ""))


def first_of_s(times_s: Array) -> float:
    """Of the clock as it runs for most of the table, for it may be set after the start."""
    known_s = times_s[~np.isnan(times_s)]
    if not len(known_s):
        return np.nan
    return float(known_s[np.abs(known_s - np.sort(known_s)[len(known_s) // 2]) < DATED_S][0])


def options_of(survey: Survey, extent_m: float) -> list[Option]:
    found = []
    for option in (*_in_parts(survey), *_in_one(survey, extent_m)):
        option.change()
        steps_s = np.diff(option.times_s[~np.isnan(option.times_s)])
        forward, back = (steps_s > 0).sum(), (steps_s < 0).sum()
        if not np.isnan(option.first_s) and (forward or back or survey.rows < 3):
            option.doubt += 5 * (min(forward, back) > 0.2 * len(steps_s))
            found.append(option)
    return found


def _parts_of(survey: Survey) -> dict[tuple[str, ...], dict[str, Column]]:
    """Columns that name a part of a time, by the rest of their titles."""
    groups: dict[tuple[str, ...], dict[str, Column]] = defaultdict(dict)
    for column in survey.columns:
        for at, word in enumerate(column.words):
            unit = next(
                (u for u, pattern in _CALENDAR.items() if re.fullmatch(pattern, word)), None
            )
            rest = column.words[:at] + column.words[at + 1 :]
            if column.title in ("MM", "mm") and not rest:
                group = groups[rest]
                unit = "min" if "h" in group or "month" in group else "month"
            own = unit and survey.doubt(set(rest) - TIME_WORDS, f"{_USUAL} tv rtc", _BARRED) < 1
            if unit and own and column.is_numeric:
                groups[tuple(w for w in rest if w not in ("of", "year"))].setdefault(unit, column)
    return groups


def _in_parts(survey: Survey) -> Iterator[Option]:
    for parts in _parts_of(survey).values():
        fractions = [
            u for u, most in (("ms", 1e3), ("us", 1e6), ("ns", 1e9)) if _below(parts.get(u), most)
        ]
        units = [unit for unit in ("h", "min", "s") if unit in parts] + fractions[:1]
        dated = {"year", "day"} <= set(parts)
        if dated and ("h" in units or (parts["day"].filled % 1).any()):
            units = [unit for unit in ("year", "month", "day") if unit in parts] + units
        elif not (units[:3] == ["h", "min", "s"] or (units[:1] == ["s"] and fractions)):
            continue
        option = Option(survey, {"columns": [parts[u].name for u in units], "unit": units})
        if units[0] == "h":
            option.value["wraps"] = "day"
            yield from _with_date(option, parts["h"])
        yield option


def _below(column: Column | None, most: float) -> bool:
    return column is not None and bool(np.percentile(column.filled, 99) < most)


def _in_one(survey: Survey, extent_m: float) -> Iterator[Option]:
    matches = survey.matches("|".join(TIME_WORDS), "time", _USUAL, _BARRED, text=True)
    named = {match.column: match for match in matches}
    for column in survey.columns:
        match = named.get(column)
        doubt = match.doubt if match else 3.0
        if not (match or column.place == 0 or ":" in column.first_cell):
            continue
        if not column.is_numeric or 1.9e13 < np.median(column.filled) < 2.1e13:
            option = _written(survey, column, doubt)
        else:
            unit = match.unit.name if match and match.unit else None
            option = _counted(survey, column, doubt, unit, extent_m)
            if option and not match and not min(option.costs, key=option.costs.__getitem__).start:
                continue  # a first column with no title is as likely to number the rows
        if option:
            yield from _with_more(option, column)
            yield option


def _written(survey: Survey, column: Column, doubt: float) -> Option | None:
    text = tidy_times(column.texts)
    option, head = Option(survey, {"column": column.name}, doubt), text[text != ""].iloc[:200]
    after = survey.columns[column.place + 1 : column.place + 2]
    halved = after and after[0].first_cell.strip().lower() in ("am", "pm")
    if (
        len(head)
        and not halved
        and np.isnan(iso_s(head)).mean() < 0.1
        and not head.str.contains("[AP]M").any()
    ):
        return _zoned(option, column)
    if not (formats := formats_of(text)):
        return None
    if halved:
        option.value = {"columns": [column.name, after[0].name]}
        formats = [f"{style.replace('%H', '%I')} %p" for style in formats]
    if formats == ["%M:%S.%f"]:
        option.value["wraps"] = 3600
    return _zoned(_formatted(option, formats, column), column)


def _zoned(option: Option, column: Column) -> Option:
    stated = re.search(r"(?:utc|gmt) ?([+-])(\d\d?):?(\d\d)?", column.described)
    if stated and not re.match("%[HIM]", option.value.get("format", "")):
        option.value["zone"] = f"{stated[1]}{stated[2]:0>2}:{stated[3] or '00'}"
    return option


def _formatted(option: Option, formats: list[str], date: Column) -> Option:
    """Where day and month are mistaken for each other, midnight is a month long."""
    spans_s = {}
    for style in formats:
        if not np.isnan(times_s := option.read(format=style)).all():
            spans_s[style] = (np.isnan(times_s).sum(), np.ptp(times_s[~np.isnan(times_s)]) // DAY_S)
    fitting = [style for style in spans_s if spans_s[style] == min(spans_s.values())] or formats[:1]
    if stated := re.search(r"(?<![a-z])([dmy])\1*[/.-]?(?!\1)([dm])\2*[/.-]?[dy]", date.described):
        order = f"%{stated[1]}\\W?%{stated[2]}"
        fitting = [style for style in fitting if re.match(order, style.lower())] or fitting
    option.value["format"], option.formats = fitting[0], fitting
    return option


def _counted(
    survey: Survey, column: Column, doubt: float, unit: str | None, extent_m: float
) -> Option | None:
    words = set(column.words)
    if "hhmmss" in column.described and np.median(column.filled) < 240_000:
        unit = "hhmmss"
    if not (costs := counters.costs_of(column.filled, words, unit, extent_m)):
        return None
    best = min(costs, key=costs.__getitem__)
    if "date" in words and not best.start:
        return None
    option = Option(
        survey, {"column": column.name, **best.keys()}, doubt, costs=costs, counted=column
    )
    if wraps := counters.wrap_of(column.filled, words, best):
        option.value["wraps"] = wraps
    return option


def _with_more(option: Option, column: Column) -> Iterator[Option]:
    """With the column of its week, of its date, or of its fractions of a second."""
    survey, unit = option.survey, option.value.get("unit", "text")
    parts = {
        u: c for group in _parts_of(survey).values() for u, c in group.items() if c is not column
    }
    option.change()
    if option.dated or unit == "text":
        fraction = next(
            (
                u
                for u, most in (("ms", 1e3), ("us", 1e6), ("ns", 1e9))
                if _below(parts.get(u), most)
            ),
            None,
        )
        if fraction and len(option.columns) == 1 and not np.nan_to_num(option.times_s % 1).any():
            value = {k: v for k, v in option.value.items() if k != "column"}
            value |= {"columns": [column.name, parts[fraction].name], "unit": [unit, fraction]}
            finer = Option(survey, value, option.doubt - 0.1, formats=option.formats)
            yield from () if option.dated else _with_date(finer, column)
            yield finer
    if option.dated:
        return
    for date in (c for c in survey.columns if unit == "day" and "date" in c.words and c.is_numeric):
        if 30_000 < np.median(date.filled) < 60_000:  # a spreadsheet's
            value = {"columns": [date.name, column.name], "unit": ["day", "day"], "start": "excel"}
            yield Option(survey, value, option.doubt)
    week = parts.get("week")
    if week and unit in ("s", "ms") and 1000 < np.median(week.filled) < 3200:
        unit = "ms" if np.median(column.filled) > WEEK_S else unit
        value = {"columns": [week.name, column.name], "unit": ["week", unit], "start": "gps"}
        yield Option(survey, value, option.doubt)
        return
    of_day = option.period_s == DAY_S or (unit in ("s", "ms", "h") and not from_zero(option))
    if of_day and np.nanmax(option.read(wraps=None), initial=0) <= 2 * DAY_S:
        yield from _with_date(option, column)


def from_zero(option: Option) -> bool:
    return abs(option.first_s) < 60


def _with_date(time: Option, near: Column) -> Iterator[Option]:
    survey, style = time.survey, time.value.get("format")
    units = np.ravel(time.value.get("unit", "text")).tolist()
    for date in sorted(survey.columns, key=lambda column: abs(column.place - near.place - 0.25)):
        named = {"date", "datum", "ddmmyy", "yyyymmdd", "yymmdd"} & set(date.words)
        if date.name in time.columns or not (
            named or re.search(r"\d[/.-]\w+[/.-]\d", date.first_cell)
        ):
            continue
        value: dict[str, Any] = {"columns": [date.name, *time.columns]}
        if units != ["text"]:
            value["unit"] = ["text", *units]
        formats = [f for f in formats_of(tidy_times(date.texts)) if not re.search("%[HI]", f)]
        if formats:
            formats = [f"{each} {style}" if style else each for each in formats]
            option = _zoned(_formatted(Option(survey, value, time.doubt), formats, date), near)
            # A date that stays as it was at midnight is that of the first row.
            time.change()
            dated_s = option.read()
            if not (np.diff(dated_s[~np.isnan(dated_s)]) < -0.9 * DAY_S).any():
                yield option
                return
            start = f"{date_of(first_of_s(dated_s)):%Y-%m-%d}"
            wraps = {} if time.period_s else {"wraps": "day"}
            held = Option(survey, {**time.value, **wraps, "start": start}, time.doubt)
            held.remarks += ["check: its day and month may be swapped"] * (len(option.formats) > 1)
            yield held
            return
