"""The mission folder: one CSV file for each sensor."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from auv_nav.errors import InputError, nearest
from auv_nav.logs.columns import COLUMNS, SPECIAL
from auv_nav.logs.log import FORMAT_VERSION, Log, Progress
from auv_nav.logs.ordering import in_time_order
from auv_nav.logs.table import Table
from auv_nav.samples import (
    MAY_BE_LATE,
    NO_SENSOR,
    STREAMS,
    TEMPERATURE,
    Batch,
    Block,
    FixKind,
    blank,
    derived,
    joined,
)
from auv_nav.stage import Latest
from auv_nav.vehicle.checks import check_version, sensor_kind
from auv_nav.vehicle.file import read_yaml
from auv_nav.vehicle.model import Vehicle

MANIFEST = "mission.yaml"
# A replay may have been written beside the log, and a receiver's course is only for people.
_NOT_INPUTS = ("track", "smoothed", "refused", "course")


def tables_in(folder: Path) -> dict[str, Path]:
    """By name, in lower case and without the ending."""
    tables: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        name, dot, _ = path.name.lower().removesuffix(".gz").rpartition(".csv")
        if dot and not _ and not name.startswith((".", "~")) and name not in _NOT_INPUTS:
            if name in tables:
                raise InputError(f"{folder} has both {tables[name].name} and {path.name}: keep one")
            tables[name] = path
    return tables


def scenario_of(folder: Path) -> str | None:
    """The scenario that the folder was simulated from. Checks the folder's version."""
    if not (folder / MANIFEST).is_file():
        return None
    manifest = read_yaml(folder / MANIFEST)
    try:
        check_version(manifest.get("format_version", 1), FORMAT_VERSION)
    except InputError as error:
        raise InputError(f"{folder / MANIFEST}: {error}") from None
    return manifest.get("simulated")


def read_folder(folder: Path, vehicle: Vehicle, progress: Progress) -> Log:
    log = Log(vehicle, {}, scenario=scenario_of(folder))
    sensors = {sensor.name: sensor for sensor in vehicle.sensors}
    tables = tables_in(folder)
    blocks: dict[str, list[Block]] = defaultdict(list)
    sizes = np.cumsum([path.stat().st_size + 1 for path in tables.values()])
    for (name, path), size in zip(tables.items(), sizes, strict=True):
        if name == "truth":
            log.truth = _read_file(path, "truth", NO_SENSOR, log.notes).get("truth", log.truth)
        elif name not in sensors:
            valid = nearest(name, [*sensors, "truth"])
            why = (
                f"the vehicle file has no section '{name}'"
                if sensor_kind(name)
                else (f"no sensor has that name; the nearest is {valid}.csv")
            )
            log.notes.append(f"{path.name} was not read: {why}")
        elif not sensors[name].settings.enabled:
            log.notes.append(f"{path.name} was not read: {name}.enabled is false")
        else:
            sensor = sensors[name]
            batch = _read_file(path, sensor.kind, sensor.index, log.notes)
            log.empty += [] if batch else [name]
            for stream, block in batch.items():
                blocks[stream].append(block)
        progress(size / sizes[-1])
    log.streams = {stream: joined(parts) for stream, parts in blocks.items()}
    return log


def _read_file(path: Path, kind: str, sensor: int, notes: list[str]) -> Batch:
    table = Table(path, text_columns=("kind",))
    if table.columns:
        _check_columns(table, kind)
    if not len(table):
        notes += [*table.notes, f"{path.name} has no rows"]
        return {}
    block = blank(STREAMS[kind], len(table), time_s=table.times_s("time_s"), sensor=sensor)
    for column in COLUMNS[kind]:
        if column.name.lower() in table.columns:
            target = (
                block[column.field] if column.axis is None else block[column.field].T[column.axis]
            )
            target[:] = table.numbers(column.name.lower()) * column.to_si
    if kind in MAY_BE_LATE:
        _read_kind_and_arrival(table, block)
    notes += table.notes
    order = in_time_order(block, path.name, notes)
    batch = {kind: block[order]}
    if kind == "imu" and "temperature_c" in table.columns:
        warmth = derived(TEMPERATURE, block, temperature_C=table.numbers("temperature_c"))[order]
        warmth = warmth[~np.isnan(warmth["temperature_C"])]
        changed = warmth["temperature_C"] != np.append(np.nan, warmth["temperature_C"][:-1])
        batch["imu_temperature"] = warmth[changed]
    return {stream: block for stream, block in batch.items() if len(block)}


def _check_columns(table: Table, kind: str) -> None:
    known = ["time_s", *(column.name for column in COLUMNS[kind]), *SPECIAL.get(kind, ())]
    unknown = [name for name in table.columns if name not in map(str.lower, known)]
    # A vector that is given at all must be given whole.
    given = {column.field for column in COLUMNS[kind] if column.name.lower() in table.columns}
    for column in COLUMNS[kind]:
        needed = column.required or column.field in given or not given
        if needed and column.name.lower() not in table.columns:
            hint = f"; is '{nearest(column.name, unknown)}' meant to be it?" if unknown else ""
            raise InputError(f"{table.path}: the column '{column.name}' is missing{hint}")
    if unknown:
        table.notes.append(f"{table.path.name}: columns not used: {', '.join(unknown)}")


def _read_kind_and_arrival(table: Table, fix: Block) -> None:
    if "kind" in table.columns and "kind" in (fix.dtype.names or ()):
        kinds = {"": FixKind.GPS, **{kind.name.lower(): kind for kind in FixKind}}
        fix["kind"] = [kinds.get(word, -1) for word in table.words("kind")]
        table.refuse_any("kind", fix["kind"] < 0, "is not one of gps, dgps, rtk, usbl, lbl")
    fix["age_s"] = 0.0
    if "arrival_s" in table.columns:
        arrival_s = table.times_s("arrival_s")
        table.refuse_any("arrival_s", arrival_s < fix["time_s"] - 1.0, "is before time_s")
        fix["age_s"] = np.fmax(arrival_s - fix["time_s"], 0.0)
        fix["time_s"] = np.where(fix["age_s"] > 0, arrival_s, fix["time_s"])


def write_folder(log: Log, folder: Path, progress: Progress) -> None:
    manifest = {
        "format_version": FORMAT_VERSION,
        **({"simulated": log.scenario} if log.scenario else {}),
    }
    (folder / MANIFEST).write_text(yaml.safe_dump(manifest), encoding="utf-8")
    files = [(s.name, s.kind, log.of_sensor(s.kind, s.index)) for s in log.vehicle.sensors]
    files.append(("truth", "truth", log.truth))
    done, total = 0, sum(len(block) for *_, block in files)
    for name, kind, block in files:
        if len(block):
            write_table(log, kind, block, folder / f"{name}.csv")
            done += len(block)
            progress(done / total)


def write_table(log: Log, kind: str, block: Block, path: Path) -> None:
    age_s = block["age_s"] if kind in MAY_BE_LATE else 0.0
    frame = pd.DataFrame({"time_s": np.char.mod("%.6f", block["time_s"] - age_s)})
    for column in COLUMNS[kind]:
        values = block[column.field] if column.axis is None else block[column.field].T[column.axis]
        if column.required or kind == "speed" or not np.isnan(block[column.field]).all():
            frame[column.name] = values / column.to_si
    if "heading_deg" in frame:
        frame["heading_deg"] = frame["heading_deg"].round(9) % 360
    if kind == "imu" and len(warmth := log.of_sensor("imu_temperature", block["sensor"][0])):
        frame["temperature_C"] = Latest(TEMPERATURE).at(warmth, block["time_s"])["temperature_C"]
    if kind == "fix":
        frame["kind"] = [FixKind(code).name.lower() for code in block["kind"]]
    if np.any(age_s):
        frame["arrival_s"] = np.char.mod("%.6f", block["time_s"])
    frame.to_csv(path, index=False, float_format="%.12g")
