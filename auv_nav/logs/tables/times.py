"""A table's times, as Unix time."""

import re
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from auv_nav.core.samples import Array
from auv_nav.core.units import DAY_S, UNITS
from auv_nav.drivers.dates import WEEK_S, leap_s, on_day_of
from auv_nav.errors import InputError
from auv_nav.logs.tables.table import Table
from auv_nav.storage import limits
from auv_nav.vehicle.tables import PACKED_TIMES, Clock

_LATEST_S = 2.0**32
_ZONED = r":\d\d.*(?:Z|[+-]\d\d(?::?\d\d)?)$"
_ISO = "ISO8601" if int(pd.__version__.split(".")[0]) >= 2 else None
_SECONDS = {**UNITS["time"], "week": WEEK_S}
EPOCHS_S = {  # where each of these counts from, in Unix time
    "excel": -25_569 * DAY_S,
    "matlab": -719_529 * DAY_S,
    "julian": -2_440_587.5 * DAY_S,
    "mjd": -40_587 * DAY_S,
    "labview": -24_107 * DAY_S,
    "gps": 3_657 * DAY_S,
}
_NEAR_START_S = 7200.0
_DIGITS = {"%Y": 4, "%j": 3}  # the other parts of a format have two


class Advice(NamedTuple):
    """How the user can state each of these, which depends on what the table is read for."""

    unit: str = "convert it to that"
    format: str = "write it like 2026-05-23T08:37:00Z"
    zone: str = "write each with its offset, like 2026-05-23T10:37:00+02:00"


def times_s(table: Table, column: str = "time_s") -> Array:
    """From seconds, or from ISO 8601."""
    return TimeReader(Clock((column,))).read(table)


class TimeReader:
    """For the parts of one table, in their order."""

    def __init__(self, clock: Clock, advice: Advice | None = None) -> None:
        self._clock, self._zone, self._advice = clock, _zone(clock.zone), advice or Advice()
        self._epoch = (clock.start or "").lower()
        self._start_s, self._midnight_s = self._start(clock.start)
        several = len(clock.units) > 1
        self._parts = list(zip(clock.columns, clock.units, strict=True)) if several else []
        self._texts = [c for c, unit in self._parts if unit == "text"] if several else clock.columns
        self._dateless = bool(clock.format and not re.search("%[YyCcxFD]", clock.format))
        self._period_s = clock.period_s or (DAY_S if self._dateless else None)
        self._last_s: float | None = None
        # Whether the start is a moment near the first row, and not what the clock counts from.
        self.starts_near = clock.period_s == DAY_S and self._start_s != self._midnight_s

    @property
    def may_start_near(self) -> bool:
        """Hours and minutes may be a time of day, or the time since a start at another hour."""
        return self._dateless and not self._clock.period_s and self._start_s != self._midnight_s

    @property
    def start_to_add(self) -> str:
        """For a table that has no date."""
        if self._period_s in (DAY_S, WEEK_S):
            return "the date of its first row, as `start: 2026-05-23`"
        return "the moment at which its clock read zero, as `start: 2026-05-23T08:37:00Z`"

    def shows_time_of_day(self, first_part: Table) -> bool:
        """Its first rows are nearer to the hour of the start than to zero."""
        found_s = self._cells_s(first_part)
        if not len(found_s := found_s[~np.isnan(found_s)][:5]):
            return False
        first_s = float(np.median(found_s))
        apart_s = abs(on_day_of(self._midnight_s + first_s, self._start_s) - self._start_s)
        return apart_s < min(first_s, _NEAR_START_S)

    def read(self, table: Table) -> Array:
        found_s = self._cells_s(table)
        if self._period_s:
            found_s = self._unwrapped_s(found_s, self._period_s)
        found_s = found_s + self._start_s
        if self._epoch == "gps" or (self._period_s == WEEK_S and self._clock.start):
            days, day_of = np.unique(np.nan_to_num(found_s) // DAY_S, return_inverse=True)
            found_s -= np.array([leap_s(day * DAY_S) for day in days])[day_of]
        if self._epoch in EPOCHS_S and self._clock.units[0] == "day":
            found_s = found_s.round(3 if self._epoch == "excel" else 4)  # a day count is no finer
        wrong = (found_s < 0) | (found_s > _LATEST_S)
        problem = f"is not Unix time in seconds; {self._advice.unit}"
        table.lose_any(self._clock.columns[-1], wrong, problem)
        found_s[wrong] = np.nan
        if self._zone and (self._epoch in ("excel", "matlab") or "year" in self._clock.units):
            found_s = self._from_zone_s(table, found_s, ~np.isnan(found_s))
        return found_s

    def _cells_s(self, table: Table) -> Array:
        """As they stand, before the start is added."""
        clock, name = self._clock, self._clock.columns[-1]
        if self._parts:
            found_s = self._written_s(table) if self._texts else self._dates_s(table)
            counted = ("text", "year", "month", "day") if "year" in clock.units else ("text",)
            return found_s + sum(_counted_s(table, *p) for p in self._parts if p[1] not in counted)
        cells = table.cells(name)
        texts = cells.dtype.kind not in "fiu" and cells.dropna().str.match(
            r"\d+[-/:]\d|\d+\.\d\d?\."
        )
        # A garbled number may look like a date.
        dated = np.any(texts) and not limits.are_few(int(np.sum(texts)), len(table))
        if clock.format or len(clock.columns) > 1 or dated or clock.units == ("text",):
            return self._written_s(table)
        return _counted_s(table, name, clock.units[0])

    def _dates_s(self, table: Table) -> Array:
        """With no month, the day is that of the year."""
        columns = {unit: column for column, unit in self._parts}
        if "year" not in columns:
            return np.zeros(len(table))
        year, day = table.numbers(columns["year"]), table.numbers(columns["day"])
        month = table.numbers(columns["month"]) if "month" in columns else np.ones(len(table))
        year = np.where(year < 80, year + 2000, np.where(year < 200, year + 1900, year))
        last_day = 31 if "month" in columns else 366
        known = (year < 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day < last_day + 1)
        table.lose_any(
            columns["day"],
            ~known & ~np.isnan(year + month + day),
            "does not make a date with its year and month",
        )
        months = np.where(known, 12 * (year - 1970) + month - 1, 0).clip(-1e5).astype(int)
        first_s = months.astype("datetime64[M]").astype("datetime64[s]").astype(float)
        return np.where(known, first_s + (day - 1) * DAY_S, np.nan)

    def _written_s(self, table: Table) -> Array:
        style, name = self._clock.format, self._texts[-1]
        first, *rest = (table.words(column) for column in self._texts)
        text = tidy_times(first.str.cat(rest, " ") if rest else first)
        given = (text != "").to_numpy()
        if style:
            found_s = formatted_s(text, style)
            problem, zoned = f"is not of the format {style}", given & ("%z" in style)
        else:
            found_s = iso_s(text)
            problem = f"is not an ISO time; {self._advice.format}"
            zoned = text.str.contains(_ZONED).to_numpy()
        table.lose_any(name, np.isnan(found_s) & given, problem)
        if self._dateless:
            if re.search("%[mdbBj]", style or ""):
                raise InputError(
                    f"{table.path}: the time format '{style}' has a date but no year. Map only the "
                    "time of day, and give the date as its start"
                )
            return found_s % DAY_S
        if self._zone:
            return self._from_zone_s(table, found_s, ~np.isnan(found_s) & ~zoned)
        if (given & ~zoned).any():
            table.notes.append(
                f"{table.path.name}: times with no zone are taken as UTC. If they are local times, "
                + self._advice.zone
            )
        return found_s

    def _from_zone_s(self, table: Table, found_s: Array, local: Array) -> Array:
        """Those that are `local` were read as if they were UTC."""
        whole_s = np.floor(np.where(local, found_s, 0.0).clip(0, _LATEST_S))
        dates = pd.Series(whole_s.astype("int64").astype("datetime64[s]"))
        offsets_s = _seconds(dates.dt.tz_localize(self._zone, "NaT", "NaT")) - whole_s
        problem = (
            "falls in a change of summer time, and so is ambiguous: state the zone as an offset, "
            "such as +02:00"
        )
        table.refuse_any(self._clock.columns[-1], local & np.isnan(offsets_s), problem)
        return np.where(local, found_s + offsets_s, found_s)

    def _unwrapped_s(self, found_s: Array, period_s: float) -> Array:
        """Counted on where the clock falls back to zero, as at midnight."""
        known = np.isfinite(found_s)
        if not known.any():
            return found_s
        series_s = unwrapped(found_s[known], period_s, self._last_s)
        first_s = float(np.median(series_s[:5]))
        if self._last_s is None and self.starts_near:
            self._start_s = on_day_of(self._midnight_s + first_s, self._start_s) - first_s
        found_s[known], self._last_s = series_s, float(np.median(series_s[-5:]))
        return found_s

    def _start(self, text: str | None) -> tuple[float, float]:
        """With the midnight before it, on the table's clock."""
        if not text or self._epoch in EPOCHS_S:
            return (EPOCHS_S.get(self._epoch, 0.0),) * 2
        instant = self._instant(text)
        start_s = float(text) if _is_number(text) else instant.timestamp()
        if self._clock.period_s == WEEK_S:  # of GPS, which begins on Sunday
            day_s = pd.Timestamp(instant.date()).timestamp()
            return (day_s - (day_s - EPOCHS_S["gps"]) % WEEK_S,) * 2
        if self._zone and instant != instant.normalize():
            instant = instant.tz_convert(self._zone)
        return start_s, instant.normalize().timestamp()

    def _instant(self, text: str) -> pd.Timestamp:
        try:
            if _is_number(text):
                return pd.Timestamp(round(float(text)), unit="s", tz="UTC")
            if re.match(r"\d{4}-\d\d-\d\d", text):
                instant = pd.Timestamp(text)
                return instant if instant.tz else instant.tz_localize(self._zone or "UTC")
        except (ValueError, OverflowError):
            pass
        raise InputError(
            f"the start '{text}' is neither Unix time, nor like 2026-05-23T08:37:00Z, "
            f"nor one of {', '.join(EPOCHS_S)}"
        )


def _is_number(text: str) -> bool:
    return re.fullmatch(r"[+-]?[\d.]+(e\+?\d+)?", text) is not None


def _counted_s(table: Table, column: str, unit: str) -> Array:
    values = table.numbers(column)
    if unit not in PACKED_TIMES:
        with np.errstate(over="ignore"):
            return values * _SECONDS[unit]
    found_s = hhmmss_s(values / PACKED_TIMES[unit])
    table.lose_any(column, np.isnan(found_s) & ~np.isnan(values), f"is not {unit}")
    return found_s


def hhmmss_s(values: Array) -> Array:
    """NaN for what is no time of day. A second may be rounded up to 60."""
    hours, rest = np.divmod(np.where((values >= 0) & (values <= 240_000), values, np.nan), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    return np.where((minutes < 60) & (seconds <= 60), 3600 * hours + 60 * minutes + seconds, np.nan)


def unwrapped(series: Array, period: float, last: float | None = None) -> Array:
    """A lone wild value does not count as a turn of the clock."""
    series = np.append([] if last is None else last, series)
    leaps = np.abs((np.diff(series) + period / 2) % period - period / 2) > period / 8
    lone = np.append(last is None, leaps) & np.append(leaps, True)
    lone &= 2 * lone.sum() < len(lone)  # or else the rows are just far apart
    guide = np.interp(
        np.arange(len(series)), np.flatnonzero(~lone), np.unwrap(series[~lone], period=period)
    )
    return (series + period * np.round((guide - series) / period))[last is not None :]


def tidy_times(text: pd.Series) -> pd.Series:
    return text.str.strip().str.upper().str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)


def iso_s(text: pd.Series) -> Array:
    """Of `tidy_times`; NaN where it is not ISO 8601."""
    text = text.str.replace(r"\s*(UTC|GMT)$", "Z", regex=True)
    return _seconds(_dates(text.where(text.str.match(r"\d{4}[-/]\d\d?[-/]\d")), _ISO))


def formatted_s(text: pd.Series, style: str) -> Array:
    """Of `tidy_times`; NaN where it is not of that format."""
    if packed := re.fullmatch(r"((?:%[YymdjHMS])+)(\.%f)?", style):
        # Saved as a number, it has lost its leading zeros.
        width = sum(_DIGITS.get(part, 2) for part in re.findall("%.", packed[1]))
        whole = text.str.extract(r"^(\d+)", expand=False)
        text = (whole.str.zfill(width) + text.str.replace(r"^\d+(\.0$)?", "", regex=True)).fillna(
            ""
        )
    found_s = _seconds(_dates(text, style))
    # Many programs leave out a fraction that is zero, and spreadsheets the time at midnight.
    for shorter in (re.sub(r"[.,]%f", "", style), re.sub(r" %[HI].*", "", style)):
        if shorter != style and (unread := np.isnan(found_s)).any():
            found_s[unread] = _seconds(_dates(text[unread], shorter))
    return found_s


def _zone(name: str | None) -> object:
    try:
        if name and re.fullmatch(r"[+-]\d\d:\d\d", name):
            return pd.Timestamp(f"2000-01-01T00:00{name}").tz
        return name and ZoneInfo(name.upper() if name.lower() == "utc" else name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"the zone '{name}' is no time zone; write it like +02:00 or Europe/Oslo"
        ) from None


def _dates(text: pd.Series, style: str | None) -> pd.Series:
    try:
        return pd.to_datetime(text, utc=True, errors="coerce", format=style)
    except (ValueError, re.error) as error:
        raise InputError(f"the time format '{style}' cannot be used: {error}") from None


def _seconds(dates: pd.Series) -> Array:
    since = dates.dt.tz_convert(None).to_numpy() - np.datetime64(0, "s")
    return since / np.timedelta64(1, "s")
