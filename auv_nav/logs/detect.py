"""Telling which format a log has, and reading it."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from auv_nav.configuration import build_vehicle, load_vehicle
from auv_nav.errors import InputError, listed, with_notes
from auv_nav.logs.clocks import check_gaps, set_clocks
from auv_nav.logs.formats import FORMATS, archive, bag, own_tables, seaglider
from auv_nav.logs.formats.archive import Opened, opened
from auv_nav.logs.formats.bag import BAG_FILE
from auv_nav.logs.formats.base import LogFormat, Request
from auv_nav.logs.formats.mission_folder import NEEDS_A_MAP
from auv_nav.logs.log import VEHICLE_FILE, Log, Progress, files_in, quietly, table_name
from auv_nav.logs.raw_captures import refuse_captures
from auv_nav.logs.tables.files import files_of, tables_at
from auv_nav.storage.extras import missing_library
from auv_nav.storage.text import is_text
from auv_nav.vehicle.file import read_yaml
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.tables import TableMap


def format_of(path: Path, vehicle: Vehicle | None = None) -> tuple[LogFormat, list[Path]]:
    """With the files that hold its samples. The vehicle's column maps overrule a maker's format."""
    found, files = next((each, files) for each in FORMATS if (files := each.recognise(path)))
    settled = found.is_tables or found in (archive.FORMAT, bag.FORMAT, seaglider.FORMAT)
    if vehicle and not settled and any(_maps(table, path) for table in vehicle.tables):
        return own_tables.FORMAT, [path]
    return found, files


def _maps(table: TableMap, path: Path) -> bool:
    """A map that names no file is meant for text."""
    if table.file is None:
        return path.is_file() and is_text(path)
    return any(path.is_dir() or file == path for file in files_of(table, path))


def vehicle_file_of(path: Path) -> Path | None:
    """The vehicle file that is stored with a log."""
    beside = files_in(path if path.is_dir() or not path.exists() else path.parent)
    return next(
        (file for file in beside if file.name.lower() in (VEHICLE_FILE, "vehicle.yml")), None
    )


def read_log(
    path: Path,
    vehicle_file: Path | None = None,
    progress: Progress = quietly,
    layers: Sequence[Path] = (),
    *,
    settings: Mapping[str, Any] | None = None,
    as_stamped: bool = False,
) -> Log:
    """With the given vehicle file, or else its own, or else the defaults; under the layers.

    `as_stamped` leaves each sensor on its own clock.
    """
    with opened(path) as source:
        return read_opened(source, vehicle_file, progress, layers, settings, as_stamped=as_stamped)


def own_vehicle_file(source: Opened) -> Path | None:
    """In an archive, the one nearest to the log; or else the one beside the archive."""
    if not (source.root and source.archive):
        return vehicle_file_of(source.path)
    inside = [
        path for path in (source.path, *source.path.parents) if path.is_relative_to(source.root)
    ]
    return next(filter(None, map(vehicle_file_of, [*inside, source.archive])), None)


def read_opened(
    source: Opened,
    vehicle_file: Path | None,
    progress: Progress,
    layers: Sequence[Path],
    settings: Mapping[str, Any] | None,
    *,
    as_stamped: bool = False,
) -> Log:
    vehicle_file = vehicle_file or own_vehicle_file(source)
    load = partial(load_vehicle, vehicle_file, settings, layers)
    log_format, files = format_of(source.path, vehicle := load())
    log = _read(log_format, Request(source.path, files, vehicle, load, progress), source)
    if not (vehicle_file or layers or log_format.holds_settings or settings):
        log.notes.append(
            "there is no vehicle file, so every setting is at its default: each sensor is taken to "
            "be of ordinary quality, and in line with the vehicle. The draft from `auv-nav "
            "inspect` shows the settings to check"
        )
    if not _is_packed(vehicle_file, source):
        log.vehicle_file = vehicle_file
    if source.archive:  # whose vehicle file is gone when `convert` comes to write one
        listed = {f"{sensor.name}.enabled" for sensor in log.vehicle.sensors if sensor.listed}
        settings_in_force = log.vehicle.settings()
        log.found |= {
            k: v for k, v, field in settings_in_force if v != field.default or k in listed
        }
    if not as_stamped:
        set_clocks(log)
        check_gaps(log, source.archive or source.path)
    return log


def _is_packed(file: Path | None, source: Opened) -> bool:
    return bool(file and source.root and file.is_relative_to(source.root))


def read_samples(path: Path, vehicle: Vehicle, progress: Progress = quietly) -> Log:
    """As stamped, for a vehicle whose settings are already in force elsewhere.

    A log is refused if it holds settings that this vehicle lacks, as its samples need them.
    """

    def vehicle_over(own: Mapping[str, Any]) -> Vehicle:
        if lacking := _not_in_force(build_vehicle(own), vehicle):
            raise InputError(
                f"{path} holds settings of its own: {listed(lacking, 5)}. The vehicle file lacks "
                "them, so it would be misread. Turn it into a mission folder first, with `auv-nav "
                f"convert`, and use the {VEHICLE_FILE} in that folder"
            )
        return vehicle

    with opened(path) as source:
        if _is_packed(own_file := own_vehicle_file(source), source):
            assert own_file
            vehicle_over(read_yaml(own_file))
        log_format, files = format_of(source.path, vehicle)
        request = Request(source.path, files, vehicle, vehicle_over, progress)
        return _read(log_format, request, source)


def _not_in_force(own: Vehicle, vehicle: Vehicle) -> list[str]:
    """The sensors and settings of `own` that `vehicle` neither has nor overrides."""
    in_force = {key: value for key, value, _ in vehicle.settings()}
    stated = {f"{sensor.name}.{key}" for sensor in vehicle.sensors for key in sensor.stated}
    return [s.name for s in own.sensors if f"{s.name}.enabled" not in in_force] + [
        key
        for key, value, field in own.settings()
        if value != field.default == in_force.get(key, value) and key.lower() not in stated
    ]


def _read(log_format: LogFormat, request: Request, source: Opened) -> Log:
    path = request.path
    try:
        log = log_format.read(request)
    except ImportError as error:
        raise missing_library(f"reading {log_format.name}", log_format.libraries, error) from None
    if log_format.is_tables:
        log.notes += [
            f"{file.name} was not read, as the folder is read as tables; to read it, name the file "
            "itself"
            for file in files_in(path)
            if BAG_FILE.fullmatch(file.name) and file.stem not in ("track", "smoothed")
        ]
    if not log.streams:
        refuse_captures(path)
        raise InputError(_why_no_samples(log_format, source, log))
    for texts in (log.notes, log.doubts, log.remarks):
        texts[:] = map(source.shown, texts)
    log.notes[:0] = source.notes
    return log


def _why_no_samples(log_format: LogFormat, source: Opened, log: Log) -> str:
    """Only what holds nothing is called empty."""
    path = source.path
    if not log_format.is_tables:
        problem = f"{path} was read as {log_format.name}, but no sensor samples were found"
        if log.topics:
            problem += (
                f" in its topics {listed(log.topics)}. If one is a sensor's, state it as that "
                "sensor's topic in the vehicle file; docs/bags.md lists the types that are read"
            )
        return with_notes(problem, log.notes)
    inside = sorted(path.iterdir()) if path.is_dir() else [path]
    others = [
        each.name + "/" * each.is_dir()
        for each in inside
        if not each.name.startswith(".") and each.suffix.lower() not in (".yaml", ".yml")
        if each.is_dir() or (each.stat().st_size and table_name(each) not in log.empty)
    ]
    if not others:
        expected = "A mission folder has files such as attitude.csv and dvl.csv"
        return with_notes(f"{path} is empty: it holds no sensor samples. {expected}", log.notes)
    if log.column_maps:
        advice = "Check the column maps in the vehicle file against the tables"
    elif tables_at(path):
        advice = f"Tables of your own need a column map: {own_tables.how_to_map(path)}"
    elif folders := [name for name in others if name.endswith("/")]:
        one = f"Name the folder that holds one log, such as {path / folders[0]}"
        advice = "Unpack it, and name the folder of one log" if source.archive else one
        advice += ", or give them all to `auv-nav batch`" * (len(folders) > 1)
    else:
        advice = "None is a table or a log of a known format; docs/logs.md lists those"
    problem = f"{path}: no sensor samples were recognised in {listed(others)}. {advice}"
    return with_notes(problem, (note for note in log.notes if not note.endswith(NEEDS_A_MAP)))
