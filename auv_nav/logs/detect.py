"""Telling what kind of log a path is, and reading it."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from auv_nav.errors import InputError
from auv_nav.logs.clocks import check_gaps, set_clocks
from auv_nav.logs.log import VEHICLE_FILE, Log, Progress, quietly, table_name
from auv_nav.logs.recognising import decoding_advice
from auv_nav.vehicle.file import load_vehicle
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.schema import sensor_kind

_FILES_TRIED = 20
_BAG_FILE = re.compile(r"(?i)[^.].*\.(mcap|db3|bag)(\.zstd?|\.active)?")


def _files(path: Path) -> list[Path]:
    """With 2 before 10, as the parts of a split log are numbered."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    files = [file for file in path.iterdir() if file.is_file()] if path.is_dir() else [path]
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), file.name))


def is_mission_folder(path: Path) -> bool:
    names = [name for file in _files(path) if (name := table_name(file))]
    return path.is_dir() and any(map(sensor_kind, names))


def bag_files(path: Path) -> list[Path]:
    """Those that hold its messages, if it is a bag."""
    if is_mission_folder(path) and not (path / "metadata.yaml").is_file():
        return []
    files = [file for file in _files(path) if _BAG_FILE.fullmatch(file.name)]
    return [file for file in files if file.with_suffix("") not in files]  # if it was unpacked too


def dive_files(path: Path) -> list[Path]:
    """A Seaglider dive, or those in a folder that holds no other log."""
    if is_mission_folder(path) or bag_files(path):
        return []
    dives = [f for f in _files(path) if f.suffix.lower() == ".nc" and not f.name.startswith(".")]
    return [file for file in dives if file.name.lower() != "track.nc" or path.is_file()]


def vehicle_file_of(path: Path) -> Path | None:
    """The vehicle file that is stored with a log."""
    beside = _files(path if path.is_dir() or not path.exists() else path.parent)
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
    own_file = vehicle_file_of(path)
    build = partial(load_vehicle, vehicle_file or own_file, settings, layers)
    vehicle = build()
    if dives := dive_files(path):
        try:
            from auv_nav.logs.seaglider import read_dives
        except ImportError as error:
            raise InputError(f"reading a dive needs `pip install netCDF4` ({error})") from None
        log = read_dives(dives, build, progress)
    else:
        log = read_samples(path, vehicle, progress)
    log.vehicle_file = vehicle_file or own_file
    if not (log.vehicle_file or layers or dives or settings):
        log.notes.append("there is no vehicle file, so every setting is at its default")
    if not as_stamped:
        set_clocks(log)
        check_gaps(log, path)
    return log


def read_samples(path: Path, vehicle: Vehicle, progress: Progress = quietly) -> Log:
    # Each reader is imported on demand: a vehicle may have the libraries of only one.
    if bags := bag_files(path):
        try:
            from auv_nav.logs.bags.reader import read_bag
        except ImportError as error:
            advice = "`pip install rosbags zstandard lz4`"
            raise InputError(f"reading a bag needs {advice} ({error})") from None
        log = read_bag(path, bags, vehicle, progress)
    elif dive_files(path):
        raise InputError(f"{path}: turn dives into a mission folder first, with `auv-nav convert`")
    elif path.is_dir() or vehicle.tables:
        from auv_nav.logs.folder import read_folder

        log = read_folder(path, vehicle, progress)
        log.notes += [
            f"{file.name} was not read; to read it, name the file itself"
            for file in _files(path)
            if _BAG_FILE.fullmatch(file.name) and file.stem not in ("track", "smoothed")
        ]
    else:
        _refuse_captures(path)
        raise InputError(
            f"{path} is not a bag or a Seaglider dive; for a mission folder, name the folder; "
            "a table of your own needs a column map, which `auv-nav inspect` drafts"
        )
    if not log.streams:
        _refuse_captures(path)
        found = "; ".join(log.notes) or "expected files such as attitude.csv and dvl.csv, or a bag"
        raise InputError(
            f"{path} is empty: it holds no sensor samples ({found}); "
            "`auv-nav inspect` shows what is there, and drafts a vehicle file"
        )
    return log


def _refuse_captures(path: Path) -> None:
    if advice := list(filter(None, map(decoding_advice, _files(path)[:_FILES_TRIED]))):
        raise InputError("\n".join([f"{path} is no log yet", *advice]))
