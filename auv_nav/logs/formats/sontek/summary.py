"""The ASCII summary. It gives speeds and directions, and does not say what they are against."""

from pathlib import Path

import numpy as np
import pandas as pd

from auv_nav.core.samples import Array, FixKind
from auv_nav.earth.magnetic import declination
from auv_nav.logs.formats.local_time import written_s
from auv_nav.logs.formats.sontek import is_header
from auv_nav.logs.formats.sontek.run import Run, in_body
from auv_nav.logs.formats.survey_text import Columns, read_columns

_WANTED = "datetime|latitude|longitude|heading|pitch|roll|btdepth|(mean|boat)speed|(boat)?direction"
_NUMBER, _MARK = r"(\d+(?:[.,]\d+)?)", r"[^\d.,-]+"
_ANGLE = rf"(?i)^([nsew+-]?)\s*{_NUMBER}(?:{_MARK}{_NUMBER})?(?:{_MARK}{_NUMBER})?\W*([nsew]?)$"


def read_summary(file: Path, declination_deg: float | None, notes: list[str]) -> list[Run]:
    """`declination_deg` is the user's, if it is stated."""
    tables = read_columns(file, is_header, _WANTED, notes)
    return [_run(columns, declination_deg, notes) for columns in tables]


def _run(columns: Columns, declination_deg: float | None, notes: list[str]) -> Run:
    stamps = columns.text("datetime")
    time_s = written_s(stamps, stamps, columns.file, notes)
    roll_rad, pitch_rad, heading_rad = (
        columns.measured(key, "angle", "deg") for key in ("roll", "pitch", "heading")
    )
    roll_rad, pitch_rad = np.nan_to_num([roll_rad, pitch_rad])
    lat_rad, lon_rad = (
        columns.noted(key, _angle_rad(columns.text(key))) for key in ("latitude", "longitude")
    )
    placed = (np.abs(lat_rad) <= np.pi / 2) & (np.abs(lon_rad) <= np.pi)
    placed &= (lat_rad != 0) | (lon_rad != 0)
    # The directions hold a declination that the file does not state. It is taken to be right.
    east_rad = np.radians(declination_deg or 0.0)
    if declination_deg is None and (known := placed & np.isfinite(time_s)).any():
        site = (float(np.median(each[known])) for each in (lat_rad, lon_rad, time_s))
        east_rad = declination(*site).east_rad
    boat_m_s, water_m_s = (
        _velocity_ned_m_s(columns, *keys)
        for keys in (("boatspeed", "boatdirection"), ("meanspeed", "direction"))
    )
    water_m_s[~water_m_s.any(axis=1)] = np.nan  # no cell was measured
    angles_rad = roll_rad, pitch_rad, heading_rad + east_rad
    # Both are told against one reference. If that is the GPS, it cancels in their difference;
    # and only with no GPS is the boat's velocity sure to be the bottom track.
    has_gps = columns.text("latitude").str.contains("[1-9]").any()
    tracked = boat_m_s.any(axis=1, keepdims=True) & (not has_gps)
    if has_gps:
        notes.append(
            "in a summary, Boat Speed may be the GPS's, so only the speed through the water is "
            "used, and the current makes the track less sure. The MATLAB export has the speed over "
            "the bottom: use that if you can"
        )
    bed_m = columns.measured("btdepth", "length", "m")
    return Run(
        time_s,
        roll_rad,
        pitch_rad,
        heading_rad,
        True,
        np.where(tracked, in_body(boat_m_s, *angles_rad), np.nan),
        in_body(boat_m_s - water_m_s, *angles_rad),
        np.where(bed_m > 0, bed_m, np.nan),
        np.linalg.norm(water_m_s, axis=1),
        np.where(placed, lat_rad, np.nan),
        lon_rad,
        np.full(len(time_s), FixKind.GPS),
        np.full(len(time_s), np.nan),
    )


def _velocity_ned_m_s(columns: Columns, speed: str, direction: str) -> Array:
    towards_rad = columns.measured(direction, "angle", "deg")
    ahead = np.column_stack([np.cos(towards_rad), np.sin(towards_rad), np.zeros(len(columns))])
    return columns.measured(speed, "speed", "m_s")[:, None] * ahead


def _angle_rad(text: pd.Series) -> Array:
    """From degrees, with or without minutes and seconds, and with a sign or a hemisphere."""
    parts = text.str.slice(0, 60).str.extract(_ANGLE).fillna("")
    degrees, minutes, seconds = (
        pd.to_numeric(parts[at].str.replace(",", ".", regex=False), errors="coerce").to_numpy(float)
        for at in (1, 2, 3)
    )
    sign = 1 - 2 * (parts[0] + parts[4]).str.contains("[-swSW]").to_numpy(bool)
    size_deg = degrees + np.nan_to_num(minutes) / 60 + np.nan_to_num(seconds) / 3600
    return sign * np.radians(np.where((minutes > 60) | (seconds > 60), np.nan, size_deg))
