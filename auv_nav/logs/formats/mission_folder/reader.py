"""Reading a mission folder."""

from collections.abc import Iterator
from difflib import get_close_matches
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from auv_nav.core.samples import (
    MAY_BE_LATE,
    NO_SENSOR,
    STREAMS,
    Block,
    blank,
)
from auv_nav.errors import InputError, listed, nearest
from auv_nav.logs.collector import Collector
from auv_nav.logs.formats.mission_folder import MANIFEST, NEEDS_A_MAP
from auv_nav.logs.log import FORMAT_VERSION, Log, Progress, files_in, table_name
from auv_nav.logs.notes import take_history
from auv_nav.logs.tables import marks
from auv_nav.logs.tables.columns import COLUMNS, SPECIAL, fix_kinds, flags
from auv_nav.logs.tables.files import files_of, tables_at
from auv_nav.logs.tables.layout import MissingColumn
from auv_nav.logs.tables.mapped import MapReader
from auv_nav.logs.tables.table import Table, read_parts
from auv_nav.logs.tables.times import times_s
from auv_nav.vehicle.checks import check_version
from auv_nav.vehicle.file import read_yaml
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.schema import SENSOR_SECTIONS, sensor_kind

# A replay may have been written beside the log, and course.csv repeats a part of fix.csv.
_NOT_INPUTS = ("track", "smoothed", "refused", "course")
_TRACKS = ("truth", "onboard")  # which no estimator sees


def tables_in(folder: Path) -> dict[str, Path]:
    """By name, in lower case and without the ending."""
    tables: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        if (name := table_name(path)) and name not in _NOT_INPUTS:
            if name in tables:
                raise InputError(
                    f"{folder} has both {tables[name].name} and {path.name} for one sensor: move "
                    "one of them out of the folder"
                )
            tables[name] = path
    return tables


def _manifest_of(folder: Path) -> dict[str, Any]:
    """Checks the folder's version."""
    manifest = read_yaml(folder / MANIFEST) if (folder / MANIFEST).is_file() else {}
    try:
        check_version(manifest.get("format_version", 1), FORMAT_VERSION)
    except InputError as error:
        raise InputError(f"{folder / MANIFEST}: {error}") from None
    return manifest


def scenario_of(folder: Path) -> str | None:
    """The scenario that the folder was simulated from."""
    return _manifest_of(folder).get("simulated")


def _read_manifest(folder: Path, log: Log) -> None:
    manifest = _manifest_of(folder)
    log.scenario = manifest.get("simulated")
    take_history(log, manifest.get("history"))
    try:
        rows = manifest.get("onboard_currents", [])
        log.onboard_currents = [(float(t), float(north), float(east)) for t, north, east in rows]
    except (TypeError, ValueError):
        log.notes.append(
            f"{MANIFEST}: onboard_currents is not rows of three numbers, so the glider's own "
            "currents are not shown. The track does not depend on them"
        )


def read_folder(path: Path, vehicle: Vehicle, progress: Progress) -> Log:
    """Or the one table at `path`. A file that a column map names is read by that alone."""
    log, collector = Log(vehicle, {}), Collector()
    _read_manifest(path, log)
    mapped = [(table, file) for table in vehicle.tables for file in files_of(table, path)]
    own = tables_in(path) if path.is_dir() else {}
    own = {name: file for name, file in own.items() if file not in (f for _, f in mapped)}
    for table in vehicle.tables:
        # A mission folder that was converted from such tables may share their vehicle file.
        if not files_of(table, path) and (mapped or not any(map(sensor_kind, own))):
            problem = f"'{table.file}' matches no file" if table.file else "needs a file's name"
            there = listed(file.name for file in tables_at(path)) or "none"
            raise InputError(
                f"{path}: {table.name}.file {problem}. Correct it in the vehicle file; the tables "
                f"there are {there}"
            )
    log.column_maps = list(dict.fromkeys(table for table, _ in mapped))
    fed = {feed.sensor for table, _ in mapped for feed in table.feeds}
    maps = MapReader(mapped)
    jobs = [(file, partial(maps.read, table)) for table, file in mapped]
    jobs += [(file, partial(_read_own, name)) for name, file in own.items() if name not in fed]
    sizes = np.cumsum([file.stat().st_size + 1 for file, _ in jobs])
    for (file, read), size in zip(jobs, sizes, strict=True):
        read(file, log, collector)
        progress(size / sizes[-1])
    collector.fill(log)
    maps.finish(log)
    return log


def is_standard(path: Path) -> bool:
    """Whether a file has the name and the columns of one in a mission folder."""
    name = table_name(path) or ""
    if not (kind := "truth" if name in _TRACKS else sensor_kind(name)):
        return False
    try:
        for table in islice(_checked_parts(path, kind, []), 1):
            _samples(table, kind, NO_SENSOR)
    except InputError:
        return False
    return True


def _read_own(name: str, path: Path, log: Log, collector: Collector) -> None:
    sensors = {sensor.name: sensor for sensor in log.vehicle.sensors}
    if name in sensors and not sensors[name].settings.enabled:
        log.remark(f"{path.name} was not read: {name}.enabled is false")
        return
    if name not in (*sensors, *_TRACKS):
        log.notes.append(f"{path.name} was not read: {_why_unknown(name, path)}")
        return
    log.sensor_files[name] = path.name
    kind, index = (
        (sensors[name].kind, sensors[name].index) if name in sensors else ("truth", NO_SENSOR)
    )
    rows = 0
    for table in _checked_parts(path, kind, log.notes):
        block = _samples(table, kind, index)
        if kind == "fix" and (course := _courses(table, index)) is not None:
            moving = ~np.isnan(course["speed_m_s"])
            collector.add("course", path.name, course[moving])
            block = block[~(moving & np.isnan(block["lat_rad"]) & np.isnan(block["lon_rad"]))]
        has_temperature = kind == "imu" and table.has("temperature_C")
        temperature_C = table.numbers("temperature_C") if has_temperature else None
        collector.add(name if name in _TRACKS else kind, path.name, block, temperature_C)
        log.notes += table.notes
        rows += len(table)
    if not rows:
        log.empty.append(name)
        log.notes.append(f"{path.name} has no rows, so the log is read without it")


def _checked_parts(path: Path, kind: str, notes: list[str]) -> Iterator[Table]:
    try:
        for table in read_parts(path, _known_columns(kind), notes=notes):
            _check_columns(table, kind)
            yield table
    except MissingColumn as error:
        advice = "For a table of your own, `auv-nav inspect` drafts a column map"
        raise InputError(f"{error}{'.' * (str(error)[-1] != '?')} {advice}") from None


def _samples(table: Table, stream: str, sensor: int) -> Block:
    block = blank(STREAMS[stream], len(table), time_s=times_s(table), sensor=sensor)
    for column in COLUMNS[stream]:
        if table.has(column.name):
            values = block[column.field]
            target = values if column.axis is None else values.T[column.axis]
            cells = flags(table, column.name) if stream == "still" else table.numbers(column.name)
            target[:] = cells * column.to_si
            target[marks.no_data(table, cells, target, column.field)] = np.nan
    if stream in MAY_BE_LATE:
        _read_kind_and_arrival(table, block)
    return block


def _courses(table: Table, sensor: int) -> Block | None:
    """Of a table of fixes, in which a row may hold a speed and a course alone."""
    given = [column.name for column in COLUMNS["course"] if table.has(column.name)]
    if {"speed_m_s", "course_deg"} <= set(given):
        return _samples(table, "course", sensor)
    if given:
        lacking = "course_deg" if "speed_m_s" in given else "speed_m_s"
        table.notes.append(
            f"{table.path.name}: without a column {lacking}, the receiver's velocity is not used. "
            "Its fixes still are"
        )
    return None


def _why_unknown(name: str, path: Path) -> str:
    """Another name helps only a file that has the columns for it."""
    kinds = _kinds_that_fit(path)
    if sensor_kind(name) in kinds:
        return f"the vehicle file has no section '{name}'. To use it, add the line `{name}:` there"
    if not kinds:
        return NEEDS_A_MAP
    kind, remedy = kinds[0], f"rename it {kinds[0]}.csv"
    if kind in map(table_name, files_in(path.parent)):
        if kind == "truth":
            return "no sensor has that name, and there is a truth.csv already"
        remedy = f"rename it {kind}_2.csv, and add the line `{kind}_2:` to the vehicle file"
    return (
        f"no sensor has that name. It has the columns of {kind}.csv: to read it as that, {remedy}"
    )


def _kinds_that_fit(path: Path) -> list[str]:
    """Those whose columns the table has; first the one that leaves fewest of them unread."""
    try:
        table = next(read_parts(path, ["time_s"], notes=[]))
    except (InputError, StopIteration):
        return []
    kinds = [kind for kind in (*SENSOR_SECTIONS, "truth") if not _lacking_column(table, kind)]
    return sorted(kinds, key=lambda kind: -sum(map(table.has, _known_columns(kind))))


def _known_columns(kind: str) -> list[str]:
    return ["time_s", *(column.name for column in COLUMNS[kind]), *SPECIAL.get(kind, ())]


def _check_columns(table: Table, kind: str) -> None:
    unknown = [name for name in table.columns if name not in map(str.lower, _known_columns(kind))]
    if not table.has("time_s"):
        raise MissingColumn(
            f"{table.path}: no header with a column 'time_s', for the Unix time in seconds"
        )
    if lacking := _lacking_column(table, kind):
        hint = f"; is '{nearest(lacking, unknown)}' meant to be it?" if unknown else ""
        raise MissingColumn(f"{table.path}: the column '{lacking}' is missing{hint}")
    if unknown:
        table.notes.append(
            f"{table.path.name}: columns not used: {', '.join(unknown)}"
            + _misspelt(unknown, table, kind)
        )


def _lacking_column(table: Table, kind: str) -> str | None:
    """A vector that is given at all must be given whole."""
    given = {column.field for column in COLUMNS[kind] if table.has(column.name)}
    needed = (c for c in COLUMNS[kind] if c.required or c.field in given or not given)
    return next((column.name for column in needed if not table.has(column.name)), None)


def _misspelt(unknown: list[str], table: Table, kind: str) -> str:
    absent = [name for name in _known_columns(kind) if not table.has(name)]
    for name in unknown:
        if meant := get_close_matches(name, absent, 1, 0.7):
            return f"; if '{name}' is meant to be {meant[0]}, and has that unit, rename it"
    return ""


def _read_kind_and_arrival(table: Table, fix: Block) -> None:
    if "kind" in table.columns and "kind" in (fix.dtype.names or ()):
        fix["kind"] = fix_kinds(table, "kind")
    fix["age_s"] = 0.0
    if "arrival_s" in table.columns:
        arrival_s = times_s(table, "arrival_s")
        table.refuse_any(
            "arrival_s",
            arrival_s < fix["time_s"] - 1.0,
            "is before time_s, but nothing arrives before it is measured",
        )
        fix["age_s"] = np.fmax(arrival_s - fix["time_s"], 0.0)
        fix["time_s"] = np.where(fix["age_s"] > 0, arrival_s, fix["time_s"])
