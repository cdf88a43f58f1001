"""From a table section as users type it to a checked column map."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from auv_nav.core.units import DAY_S, UNITS, unit_named
from auv_nav.errors import InputError
from auv_nav.vehicle.schema import FIX_KINDS, sensor_kind
from auv_nav.vehicle.sections import FLAGS, UNSET, not_a_section, unknown_key
from auv_nav.vehicle.tables import (
    BODY_AXES,
    CLOCK_UNITS,
    EARTH_AXES,
    PACKED_DEGREES,
    PACKED_TIMES,
    QUANTITIES,
    QUESTION,
    Clock,
    Feed,
    Grid,
    Quantity,
    Source,
    TableMap,
    Validity,
)

_PERIODS_S = {"day": DAY_S, "week": 7 * DAY_S}
_GRID_KEYS = ("zone", "crs", "origin")


def is_table(section: str) -> bool:
    return re.fullmatch(r"table(_[a-z0-9]+)*", section) is not None


def build_table(name: str, given: Mapping[str, Any]) -> TableMap:
    sensors = [key for key in given if sensor_kind(key) or key == "truth"]
    given = _keys(name, given, ["file", "sheet", "time", *sensors, *QUANTITIES])
    if not sensors:
        raise InputError(f"{name} maps no sensor: add a key such as dvl or attitude")
    return TableMap(
        name,
        _word(f"{name}.file", given.get("file")),
        _word(f"{name}.sheet", given.get("sheet")),
        build_clock(f"{name}.time", given.get("time", "time_s")),
        tuple(build_feed(f"{name}.{sensor}", sensor, given.get(sensor, {})) for sensor in sensors),
    )


def build_clock(where: str, given: Any) -> Clock:
    given = _keys(where, _spelt_out(given), ["column", "unit", "format", "start", "zone", "wraps"])
    columns = _words(f"{where}.column", given.get("column"))
    style, start, zone, wraps = (
        _word(f"{where}.{key}", given.get(key)) for key in ("format", "start", "zone", "wraps")
    )
    if not columns:
        raise InputError(f"{where} needs its column")
    units = tuple(_clock_unit(where, unit) for unit in _words(where, given.get("unit") or "s"))
    if len(units) not in (1, len(columns)):
        raise InputError(f"{where}.unit needs one unit, or one for each column")
    if ("month" in units and "year" not in units) or ("year" in units and "day" not in units):
        raise InputError(f"{where}.unit: a date needs a year and a day")
    period_s = DAY_S if len(units) == 1 and units[0] in PACKED_TIMES else None
    if wraps and not (period_s := _PERIODS_S.get(wraps.lower())):
        period_s = _numbers(f"{where}.wraps", wraps)[0] * UNITS["time"].get(units[0], 1)
        if period_s <= 0:
            raise InputError(f"{where}.wraps must be day, week or a number above zero")
    return Clock(columns, units, style, start, zone, period_s)


def _clock_unit(where: str, given: str) -> str:
    if (unit := unit_named(given, "time") or given.lower()) not in CLOCK_UNITS:
        raise InputError(f"{where}.unit: '{given}' is unknown; it may be {', '.join(CLOCK_UNITS)}")
    return unit


def build_feed(where: str, sensor: str, given: Any) -> Feed:
    quantities = QUANTITIES[sensor_kind(sensor) or sensor]
    placed = "lat" in quantities
    given = _keys(where, given, [*quantities, "valid", "held", *_GRID_KEYS * placed])
    sources = {
        n: build_source(f"{where}.{n}", q, given[n]) for n, q in quantities.items() if n in given
    }
    gridded = placed and any(key in given for key in ("east", "north", *_GRID_KEYS))
    needed = [name for name, quantity in quantities.items() if quantity.required]
    needed += (["east", "north"] if gridded else ["lat", "lon"]) * placed
    for name in (name for name in needed if name not in given):
        raise InputError(f"{where} needs '{name}': add that key, with its column and its unit")
    for name, others in (("east", ("lat", "lon")), ("quaternion", ("roll", "pitch", "heading"))):
        if name in given and (both := [other for other in others if other in given]):
            raise InputError(f"{where} has both '{name}' and '{both[0]}': keep one")
    if not any(source.columns for source in sources.values()):
        raise InputError(f"{where} needs a column for one of {', '.join(quantities)}")
    held = FLAGS.get(str(given.get("held", False)).lower())
    if held is None:
        raise InputError(f"{where}.held must be true or false")
    grid = _grid(where, given) if gridded else None
    return Feed(sensor, sources, _validities(where, given.get("valid")), held, grid)


def _grid(where: str, given: Mapping[str, Any]) -> Grid:
    if sum(key in given for key in _GRID_KEYS) != 1:
        raise InputError(
            f"{where} needs one of `zone: {{value: 32 north}}` for UTM, `crs: EPSG:25832`, "
            "or `origin: [lat, lon]` for local metres"
        )
    if crs := _word(f"{where}.crs", given.get("crs")):
        if not (code := re.fullmatch(r"(?i)(?:epsg *:? *)?(\d+)", crs)):
            raise InputError(f"{where}.crs: '{crs}' is not a code such as EPSG:25832")
        return Grid(crs=f"EPSG:{code[1]}")
    if "origin" in given:
        origin_deg = _numbers(f"{where}.origin", given["origin"])
        if len(origin_deg) != 2 or abs(origin_deg[0]) > 90 or abs(origin_deg[1]) > 360:
            raise InputError(f"{where}.origin must be [latitude, longitude], in degrees")
        return Grid(origin_deg=origin_deg)
    zone = _keys(where := f"{where}.zone", _spelt_out(given.get("zone")), ["column", "value"])
    if len(zone) != 1:
        raise InputError(f"{where} needs a column, or else a value such as 32 north")
    return Grid(_words(where, zone.get("column")), _word(where, zone.get("value")))


def build_source(where: str, quantity: Quantity, given: Any) -> Source:
    is_place = quantity.dimension == "place"
    is_velocity = (quantity.dimension, quantity.axes) == ("speed", 3)
    keys = ["column", "unit", "scale", "offset", "value", "missing", "valid"]
    keys += ["hemisphere"] * is_place + ["axes"] * (quantity.axes > 1) + ["north"] * is_velocity
    given = _keys(where, _spelt_out(given), keys)
    columns, value = _words(f"{where}.column", given.get("column")), given.get("value")
    counts = (1, 2, 3) if is_place else (2, 3) if is_velocity else (quantity.axes,)
    if len(columns) not in (counts if value is None else (0,)):
        wanted = {1: "one column", 3: "three columns, as [x, y, z]", 4: "four, as [w, x, y, z]"}
        raise InputError(f"{where} needs {wanted[quantity.axes]}, or else a constant `value`")
    if quantity.dimension == "word":
        if value is not None and str(value).lower() not in FIX_KINDS:
            raise InputError(f"{where}.value: '{value}' is not one of {', '.join(FIX_KINDS)}")
        return Source(columns, "", (), (), value and str(value).lower())
    width = len(columns) if columns and not is_place else quantity.axes

    def each(key: str, default: float) -> tuple[float, ...]:
        numbers = _numbers(f"{where}.{key}", given.get(key, default))
        if len(numbers) not in (1, width):
            raise InputError(f"{where}.{key} needs one number, or one for each column")
        return numbers * (width // len(numbers))

    def chosen(key: str, choices: tuple[str, ...], default: str | None) -> str:
        if (word := str(given.get(key, default)).lower()) not in choices:
            raise InputError(f"{where}.{key} must be one of {', '.join(choices)}")
        return word

    marks = _words(f"{where}.missing", given.get("missing"))
    words = tuple(mark.lower() for mark in marks if not re.match(r"[+-]?\.?\d", mark))
    packed = is_place and re.fullmatch(r"d?ddmmss(\.s+)?", str(given.get("unit")).lower())
    return Source(
        columns,
        PACKED_DEGREES if packed else _unit(where, given.get("unit"), quantity.dimension),
        each("scale", 1.0),
        each("offset", 0.0),
        None if value is None else each("value", 0.0),
        _numbers(f"{where}.missing", [mark for mark in marks if mark.lower() not in words]),
        _word(f"{where}.hemisphere", given.get("hemisphere")),
        _validities(where, given.get("valid")),
        words,
        chosen("axes", EARTH_AXES, None)
        if quantity.axes == 4 or "_ned_" in quantity.field
        else chosen("axes", BODY_AXES + EARTH_AXES * is_velocity, "frd"),
        chosen("north", ("geographic", "magnetic"), "geographic"),
    )


def _validities(where: str, given: Any) -> tuple[Validity, ...]:
    found, where = [], f"{where}.valid"
    for rule in given if isinstance(given, list) else [given] * (given is not None):
        rule = _keys(where, _spelt_out(rule), ["column", "is", "is_not", "min", "max"])
        if not (column := _word(f"{where}.column", rule.get("column"))):
            raise InputError(f"{where} needs its column")
        rule = rule if len(rule) > 1 else {"is_not": ["0", "false", "no", "n", "f"]}
        among, others = (_words(f"{where}.{key}", rule.get(key)) for key in ("is", "is_not"))
        least, most = (_numbers(f"{where}.{key}", rule.get(key)) for key in ("min", "max"))
        bounds = max(least, default=-math.inf), min(most, default=math.inf)
        found.append(Validity(column, among, others, *bounds))
    return tuple(found)


def _unit(where: str, given: Any, dimension: str) -> str:
    units = list(UNITS[dimension])
    if given is None and len(units) == 1:
        return units[0]
    if (unit := unit_named(str(given), dimension)) is None:
        problem = " needs a unit" if given is None else f".unit: '{given}' is unknown"
        raise InputError(f"{where}{problem}; it may be {', '.join(units) or 'left out'}")
    return unit


def _spelt_out(given: Any) -> Any:
    return given if isinstance(given, Mapping) else {"column": given}


def _keys(where: str, given: Any, valid: Collection[str]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise not_a_section(where, given)
    found = {re.sub("^columns$", "column", str(key).lower()): item for key, item in given.items()}
    if len(found) < len(given):
        raise InputError(f"{where} has a key twice: keep one")
    for key in (key for key in found if key not in valid):
        raise unknown_key(where, key, valid)
    for key, item in found.items():
        if isinstance(item, str) and item.startswith(QUESTION) and key != "column":
            raise InputError(
                f"{where}.{key} is yours to fill in, as the table does not tell. In place of the "
                f"text that begins with '?', write {item[2:]}"
            )
    return {key: item for key, item in found.items() if item not in UNSET}


def _words(where: str, given: Any) -> tuple[str, ...]:
    items = given if isinstance(given, list | tuple) else [given] * (given is not None)
    if any(isinstance(item, Mapping | list) for item in items):
        raise InputError(f"{where}: {given!r} is no name or number; put a name in quotes")
    return tuple(str(item).strip() for item in items)


def _word(where: str, given: Any) -> str | None:
    if len(words := _words(where, given)) > 1:
        raise InputError(f"{where} takes one value, not {len(words)}")
    return words[0] if words else None


def _numbers(where: str, given: Any) -> tuple[float, ...]:
    words = _words(where, given)
    try:
        numbers = tuple(map(float, words))
    except ValueError:
        numbers = (math.nan,)
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{where}: {given!r} is not a number")
    return numbers
