"""The dates and times that a survey computer writes in its own style, and with no zone."""

import math
import re
from datetime import datetime, timedelta, timezone, tzinfo
from importlib import resources
from pathlib import Path
from zoneinfo import TZPATH, ZoneInfo

import numpy as np
import pandas as pd

from auv_nav.core.samples import Array
from auv_nav.core.units import DAY_S, HOUR_S
from auv_nav.errors import InputError

SETTING = "origin.time_zone"
_DATE = r"(?<![\d:.])(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4})(?![\d:])"
_TIME = r"(?i)(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?![\d:.,])\s*([ap])?"
_MINUTES_ALONE = r"^(\d\d):(\d\d[.,]\d+)$"  # as a spreadsheet saves a time with a fraction
_ZONE_ROW = re.compile(r"(?m)^\w\w\t([+-]\d\d)(\d\d)\d*?([+-]\d{3})(\d\d)\d*\t(\S+)")


def written_s(dates: pd.Series, times: pd.Series, file: Path, notes: list[str]) -> Array:
    """As if the clock showed UTC; NaN where a cell cannot be read. One column may hold both."""
    days_s = _days_s(dates, file, notes)
    minutes, seconds = _numbers(times.str.extract(_MINUTES_ALONE))
    if (known := (minutes < 60) & np.isfinite(days_s)).mean() > 0.5:
        notes.append(
            f"{file.name}: its times have lost their hour, as a spreadsheet saves them, and count "
            "from midnight. The track's shape is right; for its time of day, use the original file"
        )
        of_day_s = np.full(len(times), np.nan)
        of_day_s[known] = np.unwrap((60 * minutes + seconds)[known], period=HOUR_S)
        return days_s[known][0] + of_day_s
    parts = times.str.extract(_TIME)
    hours, minutes, seconds = _numbers(parts.iloc[:, :3])
    half = parts[3].fillna("").str.lower().to_numpy()
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "p"))
    of_day_s = HOUR_S * hours + 60 * minutes + np.nan_to_num(seconds)
    return np.where((hours < 24) & (minutes < 60) & ~(seconds > 61), days_s + of_day_s, np.nan)


def _numbers(parts: pd.DataFrame) -> Array:
    cells = (parts[at].fillna("").str.replace(",", ".", regex=False) for at in parts)
    return np.array([pd.to_numeric(each, errors="coerce").to_numpy(float) for each in cells])


def _days_s(dates: pd.Series, file: Path, notes: list[str]) -> Array:
    """Of two orders that both fit, the right one gives the shorter log or the file's own name."""
    first, second, third = _numbers(dates.str.extract(_DATE))
    year = np.where(third < 100, third + 2000, third)
    iso = first > 31
    orders = {
        "month": _midnights_s(*np.where(iso, (first, second, third), (year, first, second))),
        "day": _midnights_s(*np.where(iso, (first, second, third), (year, second, first))),
    }

    def misfit(order: str) -> tuple[float, ...]:
        known_s = orders[order][np.isfinite(orders[order])]
        if not len(known_s):
            return (np.inf,)
        named = f"{datetime.fromtimestamp(known_s[0], timezone.utc):%Y%m%d}" in file.name
        span_s = np.ptp(np.percentile(known_s, (1, 99)))
        return round(np.isnan(orders[order]).mean(), 1), span_s > 7 * DAY_S, not named

    usual = "day" if dates.str.contains(r"\d\.\d+\.\d").mean() > 0.5 else "month"
    best = min(sorted(orders, key=lambda order: order != usual), key=misfit)
    if misfit("month") == misfit("day") and np.mean(abs(orders["month"] - orders["day"]) > 0) > 0.5:
        notes.append(
            f"{file.name}: its dates fit either order, and are read with the {best} first. If that "
            "is wrong, so is the track's date: put the date in the file's name, as 20260523"
        )
    return orders[best]


def _midnights_s(year: Array, month: Array, day: Array) -> Array:
    possible = (year >= 1970) & (year < 2100) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(possible, 12 * (year - 1970) + month - 1, 0).astype("int64")
    first, following = (
        (months + more).astype("datetime64[M]").astype("datetime64[D]").astype(float)
        for more in (0, 1)
    )
    return np.where(possible & (day <= following - first), (first + day - 1) * DAY_S, np.nan)


def zone_named(name: str) -> tzinfo:
    try:
        if offset := re.fullmatch(r"(?i)(?:utc|gmt)?([+-])(\d\d?)(?::?(\d\d))?", name):
            hours = int(offset[2]) + int(offset[3] or 0) / 60
            return timezone(timedelta(hours=hours if offset[1] == "+" else -hours))
        return timezone.utc if name.lower() in ("utc", "gmt", "z") else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{SETTING}: '{name}' is no time zone; write it like +02:00 or Europe/Oslo"
        ) from None


def zone_near(lat_rad: float, lon_rad: float) -> str | None:
    """That of the nearest city in the time zone database. Near a border it may be the wrong one."""

    def nearness(row: tuple[str, ...]) -> float:
        lat, lon = (
            math.radians(float(degrees) + math.copysign(int(minutes) / 60, float(degrees)))
            for degrees, minutes in (row[:2], row[2:4])
        )
        along = math.cos(lat) * math.cos(lat_rad) * math.cos(lon - lon_rad)
        return math.sin(lat) * math.sin(lat_rad) + along

    rows = _ZONE_ROW.findall(_zone_table())
    return max(rows, key=nearness)[4] if rows else None


def _zone_table() -> str:
    try:
        for table in (Path(folder) / "zone.tab" for folder in TZPATH):
            if table.is_file():
                return table.read_text("utf-8")
        return resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8")
    except (ImportError, OSError):
        return ""


def in_utc_s(local_s: Array, zone: tzinfo) -> Array:
    """With one offset throughout: a logger's clock is not put back in the middle of a survey."""
    if not np.isfinite(local_s).any():
        return local_s
    middle_s = np.clip(np.nanmedian(local_s), DAY_S, 2.0**32)
    offset = datetime.fromtimestamp(middle_s, timezone.utc).replace(tzinfo=zone).utcoffset()
    return local_s - (offset.total_seconds() if offset else 0.0)
