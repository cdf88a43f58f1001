"""The columns of one table that give a place, and those that say whether it is a fix."""

import re
from typing import Any

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.core.units import DEGREES_AND_MINUTES
from auv_nav.earth.geodesy import step_to
from auv_nav.errors import InputError
from auv_nav.logs.tables import places
from auv_nav.logs.tables.drafting.readings import entry_of, held_share, readings_of, scale_by
from auv_nav.logs.tables.drafting.sensors import SATELLITES, Found
from auv_nav.logs.tables.drafting.survey import Column, Entry, Feed, Match, Survey
from auv_nav.logs.tables.drafting.titles import Unit, words_in
from auv_nav.logs.tables.drafting.vectors import vectors_in
from auv_nav.storage import limits
from auv_nav.vehicle.schema import FIX_KINDS
from auv_nav.vehicle.table_sections import build_feed
from auv_nav.vehicle.tables import PACKED_DEGREES, QUESTION

_CORES = {"lat": "lat|latitude|lattitude|breite", "lon": "lon|long|lng|longitude|länge"}
_SIDES = {"lat": "ns", "lon": "ew"}
_USUAL = "n s e w north south east west deg degrees current gga rmc nmea dgps rtk"
_ACOUSTIC = words_in("usbl lbl")
NAMED_AXES, PLAIN_AXES = ("east easting eastings e", "north northing northings n"), ("x", "y")
_DEGREES = r"([+-]?\d{1,3}\.\d+) *°? *([NSEW])?"


def fix(survey: Survey) -> Found | None:
    if not (found := _geographic(survey) or _gridded(survey)):
        return None
    feed, words = found.feed, found.words | survey.context
    if hdop := next(iter(survey.matches("hdop", "number")), None):
        feed["hdop"] = entry_of([hdop], "number")
    for column in survey.columns:
        titled = set(column.words) & {"kind", "source", "type"} and not column.is_numeric
        if titled and set() < set(column.texts) - {""} <= set(FIX_KINDS):
            feed["kind"] = Entry({"column": column.name})
    if "kind" not in feed and len(acoustic := words & _ACOUSTIC) == 1:
        feed["kind"] = Entry({"value": min(acoustic)})
    if rules := _validities(survey):
        feed["valid"] = Entry(rules[0] if len(rules) == 1 else rules)
    first = feed.get("lat") or feed["east"]
    second = feed.get("lon") or feed["north"]
    values = np.hstack([found.in_si(n) for n, e in feed.items() if e is first or e is second])
    if "lat" in feed and (values == 0).all(axis=1).any():
        for entry in (first, second):
            entry.value["missing"] = [*entry.value.get("missing", []), 0]
    if held_share(values[values.any(axis=1)]) > 0.3:
        feed["held"] = Entry(True, ["each fix is repeated until the next"])
    measured = words & (SATELLITES | _ACOUSTIC | {"fix", "fixes"}) or hdop or rules
    found.merit += 2 * bool(measured) + bool("lat" in feed)
    return found


def _geographic(survey: Survey) -> Found | None:
    lats, lons = (
        [
            m
            for m in survey.matches(
                core, "place", _USUAL, "sec seconds minutes speed vel", text=True
            )
            if _is_place(m.column)
        ]
        for core in _CORES.values()
    )
    sides = set(_USUAL.split()[:8])
    pairs = [(a, b) for a in lats for b in lons if set(a.others) - sides == set(b.others) - sides]
    # A receiver's own columns come before the vehicle's estimate.
    pairs.sort(key=lambda pair: not (SATELLITES | _ACOUSTIC) & set(pair[0].others))
    for pair in pairs:
        guess = _unit_of(*(_sizes(match.column) for match in pair))
        feed = {n: _angle(survey, n, match, guess) for n, match in zip(_CORES, pair, strict=True)}
        found = Found(survey, "fix", feed, -pair[0].doubt, frozenset(pair[0].others))
        try:
            if np.nan_to_num(found.in_si("lat") * found.in_si("lon")).any():
                return found
        except InputError:
            return found  # reading it will name the line
    return None


def _is_place(column: Column) -> bool:
    return len(_sizes(column)) > 0


def _sizes(column: Column) -> Array:
    """Unsigned, and without the zeros of a receiver that has no fix."""
    sizes = np.abs(readings_of(column))
    if len(texts := column.other_texts.iloc[:2000]):
        sizes = np.append(sizes, np.abs(places.written_degrees(texts)[0]))
    return sizes[sizes > 0]


def _unit_of(lat: Array, lon: Array) -> Unit:
    lat_size, lon_size = np.median(lat), np.median(lon)
    if lat_size <= np.pi / 2 and lon_size <= 2 * np.pi:
        return Unit("rad")  # in degrees, it would be open sea off West Africa
    if lat_size <= 180 and lon_size <= 360:
        return Unit("deg")
    if lat_size <= 9000 and lon_size <= 18_000:
        return Unit(DEGREES_AND_MINUTES)
    if lat_size <= 9e5 and lon_size <= 18e5:
        return Unit(PACKED_DEGREES)
    return Unit("deg", 1e-7)


def _angle(survey: Survey, name: str, match: Match, guess: Unit) -> Entry:
    column, sides = match.column, _SIDES[name]
    written = len(column.other_texts) > len(column.filled) and not column.is_numeric
    parts = [] if written else _minutes_and_seconds(survey, name, column)
    if (written or parts) and guess.name in ("deg", "rad"):
        match = match._replace(unit=Unit("deg"))
    elif match.unit == Unit("deg") and guess.name != "rad" and guess != match.unit:
        match = match._replace(unit=None)  # no degrees are so large
    entry = entry_of(
        [match._replace(unit=match.unit or (guess if guess == Unit("deg") else None))],
        "place",
        guess,
    )
    if parts:
        entry.value = {"columns": [column.name, *(part.name for part in parts)], "unit": "deg"}
    if letters := _hemisphere(survey, column, sides):
        entry.value["hemisphere"] = letters.name
    elif not written and (readings_of(column) >= 0).all():
        stated = re.findall(r"north|south|east|west|(?<![a-z])[nsew](?![a-z])", column.described)
        if [word[0] for word in stated] == [sides[1]]:
            scale_by(entry, -1)
        elif entry.value["unit"] in (DEGREES_AND_MINUTES, PACKED_DEGREES):
            entry.check(
                "if the site is "
                f"{'south of the equator' if name == 'lat' else 'west of Greenwich'}, add scale: -1"
            )
    return entry


def _minutes_and_seconds(survey: Survey, name: str, degrees: Column) -> list[Column]:
    if (degrees.filled % 1).any():
        return []
    found = []
    for part in ("min|minutes?|m", "sec|seconds?|s"):
        found += [
            column
            for column in survey.columns[degrees.place + 1 : degrees.place + 4]
            if any(re.fullmatch(_CORES[name], word) for word in column.words)
            if any(re.fullmatch(part, word) for word in column.words) and column.is_numeric
        ][:1]
    return found


def _hemisphere(survey: Survey, angle: Column, sides: str) -> Column | None:
    """The nearest column that holds only those letters, whatever its title."""
    names = {"ns": ["n", "s", "north", "south"], "ew": ["e", "w", "east", "west"]}[sides]
    own = words_in("n s e w ns ew hemisphere hemi hem dir direction ind indicator")
    for column in sorted(survey.columns, key=lambda c: abs(c.place - angle.place - 0.25)):
        if (
            abs(column.place - angle.place) <= 2 or own & set(column.words)
        ) and not column.is_numeric:
            cells = column.other_texts
            if len(cells) and limits.are_few(int((~cells.isin(names)).sum()), len(cells)):
                return column
    return None


def _gridded(survey: Survey) -> Found | None:
    core = "pos|position|utm|epsg|local|ned|enu|coord|map|grid|gps|gnss|usbl|lbl|fix|east.*north.*"
    core += "|xy" * ("origin" in survey.layout.preamble.lower())
    barred = "v vel velocity speed acc accel gyro mag linear angular orientation q dvl"
    for vector in vectors_in(
        survey, (NAMED_AXES, PLAIN_AXES), core, "length", barred=barred, least_axes=2
    ):
        feed = {
            n: entry_of([m], "length")
            for n, m in zip(("east", "north"), vector.matches, strict=True)
        }
        east, north = (readings_of(match.column) for match in vector.matches)
        if not (east.any() and north.any()):
            continue
        found = Found(
            survey, "fix", feed, -1 - vector.doubt, frozenset(vector.words), vector=vector
        )
        sizes = [float(np.median(np.abs(each[each != 0]))) for each in (east, north)]
        if max(sizes) > 1e5:
            if vector.family == PLAIN_AXES and sizes[0] > 1e6 > sizes[1]:
                feed["east"], feed["north"], sizes = feed["north"], feed["east"], sizes[::-1]
            feed |= _projection(survey, sizes[1])
            found.vector = None
        else:
            feed["origin"] = _origin(survey)
            if vector.family == NAMED_AXES or _axes_are_stated(found):
                found.vector = None
        return found
    return None


def _axes_are_stated(found: Found) -> bool:
    """By a title or a comment. They are then put in order."""
    text = f"{found.survey.layout.preamble} {' '.join(found.words)}".lower()
    x_is = re.search(r"\bx\W{1,4}(?:is |to the |points? )?(east|north)|\b(enu|ned)\b", text)
    if x_is and (x_is[1] or x_is[2]) in ("north", "ned"):
        found.feed["east"], found.feed["north"] = found.feed["north"], found.feed["east"]
    return x_is is not None


def _projection(survey: Survey, northing_m: float) -> Feed:
    text = f"{survey.layout.preamble} {' '.join(survey.layout.titles)} {survey.path.name}".lower()
    if code := re.search(r"epsg[\W_]{0,3}(\d{4,5})", text):
        return {"crs": Entry(f"EPSG:{code[1]}")}
    zones = [c for c in survey.columns if "zone" in c.words and "time" not in c.words]
    sides = words_in("band letter hemisphere hemi ns")
    columns = list(dict.fromkeys(zones + [c for c in survey.columns if sides & set(c.words)]))[:2]
    if zones:
        cells = [column.texts[column.texts != ""] for column in columns]
        usual = [each.mode().iloc[0] if len(each) else "" for each in cells]
        count = 1 if re.search("[a-z]", usual[0]) else 2
        zone, names = " ".join(usual[:count]), [column.name for column in columns[:count]]
        value: dict[str, Any] = {"columns": names} if len(names) > 1 else {"column": names[0]}
    else:
        stated = re.search(r"(?:utm|zone)[\W_]{0,3}(\d\d?) ?(north|south|[c-x](?![a-z]))?", text)
        zone = " ".join(filter(None, stated.groups())) if stated else ""
        value = {"value": zone}
    try:
        if places.utm_crs(zone, northing_m):
            return {"zone": Entry(value)}
    except InputError:
        pass
    if number := re.match(r"\d+", zone):
        question = f"{number[0]} north, or {number[0]} south, for its side of the equator"
    else:
        question = (
            "the UTM zone, as 32 north; for another grid, put `crs: EPSG:25832` for this line"
        )
    return {"zone": Entry({"value": QUESTION + question})}


def _origin(survey: Survey) -> Entry:
    lines = survey.layout.preamble.split("\n")
    text = " ".join(
        line for line in lines if re.search(r"(?i)origin|datum|ref|home|l(at|on)0", line)
    )
    numbers = re.findall(_DEGREES, text)
    if len(numbers) >= 2:
        degrees = [-abs(float(n)) if side in ("S", "W") else float(n) for n, side in numbers[:2]]
        named = re.search(r"(?i)(?<![a-z])(lat|lon|lng)", text)
        if numbers[0][1] in ("E", "W") or (named and named[1].lower() != "lat"):
            degrees.reverse()
        if abs(degrees[0]) <= 90:
            return Entry(degrees, ["check: latitude and longitude, from the file's comment"])
    return Entry(
        f"{QUESTION}[latitude, longitude] of the point that east and north count from, in degrees; "
        "or delete this fix, if it is the vehicle's own estimate"
    )


def _validities(survey: Survey) -> list[dict[str, Any]]:
    rules: list[dict[str, Any]] = []
    own = (
        SATELLITES | _ACOUSTIC | words_in("fix position pos field num number of no n used visible")
    )
    about_fixes = bool(survey.context & own) or len(survey.columns) < 12
    for column in survey.columns:
        words = set(column.words) - (survey.context - own)
        kind = words - own
        if kind in ({"sats"}, {"satellites"}, {"sat"}, {"nsat"}, {"nsats"}, {"numsats"}, {"sv"}):
            if column.is_numeric and column.filled.max() >= 4:
                rules.append({"column": column.name, "min": 3})
        elif kind <= words_in("quality qual status valid type") and (kind or "fix" in words):
            if not (words & own or about_fixes):
                continue
            cells = set(column.texts.str.replace(r"\.0$", "", regex=True)) - {""}
            if cells and cells <= {"a", "v"}:
                rules.append({"column": column.name, "is": "A"})
            elif cells and cells <= {"true", "false"}:
                rules.append({"column": column.name, "is": "true"})
            elif "-1" in cells and cells <= {"-1", "0", "1", "2"}:  # as NavSatStatus of ROS
                rules.append({"column": column.name, "min": 0})
            elif "type" in kind and "3" in cells and column.is_numeric:  # as MAVLink and u-blox
                rules.append({"column": column.name, "min": 2})
            elif {"0"} < cells <= set("01" if "status" in kind else "0123456789"):  # as NMEA's GGA
                rules.append({"column": column.name, "is_not": [0, 6] if "6" in cells else 0})
    return rules


def way_of(found: Found) -> tuple[Array, tuple[float, float] | None]:
    """North + i east at each row, in metres, and where on the earth that is, if it is known."""
    if "lat" in found.feed:
        lat_rad, lon_rad = (found.in_si(name)[:, 0] for name in ("lat", "lon"))
        if not (known := np.abs(lat_rad + 0 * lon_rad) < np.pi / 2).any():
            return np.full(len(known), np.nan + 0j), None
        at = np.flatnonzero(known)[np.argsort(lat_rad[known])[known.sum() // 2]]
        north_m, east_m = step_to(lat_rad[at], lon_rad[at], lat_rad, lon_rad)
        return north_m + 1j * east_m, (lat_rad[at], lon_rad[at])
    east_m, north_m = (found.in_si(name)[:, 0] for name in ("east", "north"))
    way_m = np.where((east_m == 0) & (north_m == 0), np.nan, north_m + 1j * east_m)
    if any(entry.is_open for entry in found.feed.values()):
        return way_m, None
    grid = build_feed("fix", "fix", {key: e.value for key, e in found.feed.items()}).grid
    assert grid
    part = found.survey.parts[0]
    place_rad = np.array(places.from_grid(part, grid, east_m[: len(part)], north_m[: len(part)]))
    known = np.isfinite(place_rad).all(axis=0)
    return way_m, tuple(place_rad[:, known][:, 0]) if known.any() else None
