"""Latitude and longitude, from the ways in which tables give a place."""

import re
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from auv_nav.core.samples import Array
from auv_nav.core.units import DEGREES_AND_MINUTES, UNITS
from auv_nav.earth.geodesy import ecef, geodetic, north_east_axes, tangent_plane
from auv_nav.errors import InputError
from auv_nav.logs.tables import marks
from auv_nav.logs.tables.table import Table
from auv_nav.storage.extras import missing_library
from auv_nav.vehicle.tables import PACKED_DEGREES, Grid, Source

_NUMBER, _MINUTE = r"(\d+(?:[.,]\d*)?)", "'\u2019\u2032\u00b4"
_SIDE = r"(north|south|east|west|[nsew])?"
# An s after the seconds is their sign only if an m was that of the minutes.
_WRITTEN = (
    rf"^{_SIDE} *([+-])? *{_NUMBER}(?: *(?:deg|[°º˚\ufffd*:d -]|â°) *"
    rf"(?:{_NUMBER}(?: *(?:[{_MINUTE}: -]|min|m) *"
    rf"(?:{_NUMBER} *(?:[\"\u201d\u2033]|[{_MINUTE}]{{2}}|sec)?)?)?)?)? *{_SIDE}$"
)
_ZONE = re.compile(r"(?:utm)? *(?:zone)? *(\d\d?)(?:\.0)? *(north|south|[c-hj-np-x])")
BAND_S_NORTHINGS_M = (3.5e6, 4.5e6)  # UTM's band S is from 32 to 40 degrees north


def written_degrees(cells: pd.Series) -> tuple[Array, pd.Series]:
    """Of text in lower case, such as 23°03'07.5"s or w43 09.25; with each one's letter."""
    text = cells.fillna("").str[:60].str.replace(r"(m *[\d.,]+)s", r"\1sec", regex=True)
    found = text.str.replace(r" +", " ", regex=True).str.extract(_WRITTEN).fillna("")
    degrees, minutes, seconds = (
        pd.to_numeric(found[at].str.replace(",", "."), errors="coerce").to_numpy(float)
        for at in (2, 3, 4)
    )
    letters = (found[0] + found[5]).str[:1]
    sign = np.where(letters.isin(["s", "w"]) | (found[1] == "-"), -1, 1)
    return sign * _summed(degrees, minutes, seconds), letters


def _summed(degrees: Array, minutes: Array, seconds: Array | float = 0.0) -> Array:
    """NaN where they cannot be minutes or seconds."""
    minutes, seconds = np.abs(np.nan_to_num(minutes)), np.abs(np.nan_to_num(seconds))
    size = np.abs(degrees) + minutes / 60 + seconds / 3600
    return np.where((minutes > 60) | (seconds > 60), np.nan, np.copysign(size, degrees))


def unpacked_degrees(values: Array, unit: str) -> Array:
    """Of ddmm.mmmm or ddmmss."""
    rest, last = np.divmod(np.abs(values), 100)
    parts = (*np.divmod(rest, 100), last) if unit == PACKED_DEGREES else (rest, last)
    return np.sign(values) * _summed(*parts)


def angle_rad(table: Table, source: Source, field: str) -> Array:
    """A latitude or a longitude, as `field` says."""
    sides = "ns" if field == "lat_rad" else "ew"
    to_si = UNITS["place"].get(source.unit, UNITS["place"]["deg"])
    values = np.full(len(table), source.value[0]) if source.value else _cells(table, source, sides)
    if source.columns:
        cells, values = values, values * source.scale[0] + source.offset[0]
        packed = {DEGREES_AND_MINUTES: 100, PACKED_DEGREES: 10_000}.get(source.unit, 1)
        values[marks.no_data(table, cells, values / packed * to_si, field)] = np.nan
    if source.unit in (DEGREES_AND_MINUTES, PACKED_DEGREES):
        given, values = ~np.isnan(values), unpacked_degrees(values, source.unit)
        for column in source.columns:
            table.lose_any(column, given & np.isnan(values), f"is not {source.unit}")
    if source.hemisphere:
        letters = table.words(source.hemisphere).str[:1]
        unknown = ~letters.isin(list("nsew")).to_numpy() & (np.abs(values) > 0)
        table.lose_any(source.hemisphere, unknown, "is not N, S, E or W")
        values = np.abs(values) * np.where(letters.isin(list("sw")), -1, 1)
        values[unknown] = np.nan
    return values * to_si


def _cells(table: Table, source: Source, sides: str) -> Array:
    """Further columns hold minutes and seconds."""
    first, *rest = source.columns
    values, unread = table.numbers_where_possible(first, source.missing_words)
    if unread.any():
        values[unread], letters = written_degrees(table.cells(first)[unread])
        values[np.flatnonzero(unread)[~letters.isin(["", *sides]).to_numpy()]] = np.nan
        name = "latitude" if sides == "ns" else "longitude"
        table.lose_any(first, unread & np.isnan(values), f"is not a number, nor a {name}")
    values[marks.among(values, source.missing) | np.isinf(values)] = np.nan
    if not rest:
        return values
    values[(values == 0) & table.words(first).str.startswith("-").to_numpy()] = -0.0
    parts = [table.numbers(column, source.missing_words) for column in rest]
    given, values = ~np.isnan(values + sum(parts)), _summed(values, *parts)
    table.lose_any(rest[0], given & np.isnan(values), "is not minutes, or its seconds are over 60")
    return np.where(given, values, np.nan)


def from_grid(table: Table, grid: Grid, east_m: Array, north_m: Array) -> tuple[Array, Array]:
    """Latitude and longitude in radians."""
    east_m = np.where(np.fmax(np.abs(east_m), np.abs(north_m)) < 1e8, east_m, np.nan)
    if grid.origin_deg:
        lat_rad, lon_rad = np.radians(grid.origin_deg)
        return _from_plane(lat_rad, lon_rad, north_m, east_m)
    given = ~np.isnan(east_m + north_m) & ((east_m != 0) | (north_m != 0))  # zeros are no fix
    if grid.zone_columns:
        first, *rest = (table.words(column) for column in grid.zone_columns)
        names = (first.str.cat(rest, " ") if rest else first).to_numpy(str)
    else:
        names = np.full(len(table), (grid.zone or "").lower())
    place_deg = np.full((2, len(table)), np.nan)
    zones, zone_of = np.unique(names, return_inverse=True)
    for index, zone in enumerate(zones):
        if not _ZONE.fullmatch(zone) and grid.zone_columns:
            continue
        if (rows := given & (zone_of == index)).any():
            if crs := grid.crs or utm_crs(zone, float(np.median(north_m[rows]))):
                transformer, unit_m = _projection(crs)
                metres = (list(each[rows] / unit_m) for each in (east_m, north_m))
                place_deg[::-1, rows] = transformer.transform(*metres)
            elif grid.zone:
                raise InputError(
                    f"the UTM zone '{grid.zone}' is not like 32 north, 23 south or 23K"
                )
    if grid.zone_columns:
        unknown = given & np.isnan(place_deg[0])
        advice = "is no UTM zone with its side of the equator; state `zone: {value: 32 north}`"
        table.lose_any(grid.zone_columns[0], unknown, advice)
    lat_rad, lon_rad = np.radians(np.where(np.isfinite(place_deg), place_deg, np.nan))
    return lat_rad, lon_rad


def utm_crs(zone: str, northing_m: float) -> str | None:
    """The letter is a band of latitude, but S may also stand for south."""
    if not (found := _ZONE.fullmatch(zone)) or not 1 <= int(found[1]) <= 60:
        return None
    number, side = int(found[1]), found[2]
    if side == "s" and BAND_S_NORTHINGS_M[0] < northing_m < BAND_S_NORTHINGS_M[1]:
        raise InputError(
            f"the UTM zone {number}S may be south of the equator, or in the band S north of it: "
            f"state `zone: {{value: {number} south}}` or `zone: {{value: {number} north}}`"
        )
    south = side in ("s", "south") or (len(side) == 1 and side < "n")
    return f"EPSG:{(32700 if south else 32600) + number}"


@cache
def _projection(crs: str) -> tuple[Any, float]:
    """To longitude and latitude on WGS 84, and the length of the grid's unit."""
    try:
        import pyproj
    except ImportError as error:
        raise missing_library("reading eastings and northings", "tables", error) from None
    try:
        grid = pyproj.CRS(crs)
        if not grid.is_projected:
            raise InputError(f"{crs} is no map projection: map its columns as lat and lon")
        transformer = pyproj.Transformer.from_crs(grid, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"the crs {crs} is unknown: look up the EPSG code of the map grid"
        ) from None
    return transformer, grid.axis_info[0].unit_conversion_factor


def _from_plane(
    lat_rad: float, lon_rad: float, north_m: Array, east_m: Array
) -> tuple[Array, Array]:
    """The inverse of `tangent_plane`. Each round makes up for the plane's height over the sea."""
    axes = np.array(north_east_axes(lat_rad, lon_rad))
    wanted_m = tried_m = np.array([north_m, east_m])
    for _ in range(3):
        place = geodetic(np.array(ecef(lat_rad, lon_rad))[:, None] + axes.T @ tried_m)
        tried_m = tried_m + wanted_m - tangent_plane(lat_rad, lon_rad, *place)
    return place
