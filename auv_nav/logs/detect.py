"""Telling what kind of log a path is, and reading it."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from auv_nav.errors import InputError
from auv_nav.logs.log import VEHICLE_FILE, Log, Progress, quietly
from auv_nav.vehicle.file import load_vehicle
from auv_nav.vehicle.model import Vehicle

_BAG_FILES = (".mcap", ".db3")


def _require(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")


def is_bag(path: Path) -> bool:
    return (path / "metadata.yaml").is_file() or (path.is_file() and path.suffix in _BAG_FILES)


def dive_files(path: Path) -> list[Path]:
    """A Seaglider dive, or those in a folder that holds no other log."""
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    names = [file.name.lower() for file in files]
    if "metadata.yaml" in names or {
        "attitude.csv",
        "imu.csv",
        "attitude.csv.gz",
        "imu.csv.gz",
    } & set(names):
        return []
    dives = [f for f in files if f.suffix.lower() == ".nc" and not f.name.startswith(".")]
    return [file for file in dives if file.name.lower() != "track.nc" or len(files) == 1]


def vehicle_file_of(path: Path) -> Path | None:
    """The vehicle file that is stored with a log."""
    _require(path)
    folder = path if path.is_dir() else path.parent
    names = (VEHICLE_FILE, "vehicle.yml")
    return min((file for file in folder.iterdir() if file.name.lower() in names), default=None)


def read_log(
    path: Path,
    vehicle_file: Path | None = None,
    progress: Progress = quietly,
    layers: Sequence[Path] = (),
) -> Log:
    """With the given vehicle file, or else its own, or else the defaults; under the layers."""
    own_file = vehicle_file_of(path)
    build = partial(load_vehicle, vehicle_file or own_file, None, layers)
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
    if not (log.vehicle_file or layers or dives):
        log.notes.append("there is no vehicle file, so every setting is at its default")
    return log


def read_samples(path: Path, vehicle: Vehicle, progress: Progress = quietly) -> Log:
    _require(path)
    # Each reader is imported on demand: a vehicle may have the libraries of only one.
    if is_bag(path):
        try:
            from auv_nav.logs.bag_reader import read_bag
        except ImportError as error:
            raise InputError(f"reading a bag needs `pip install rosbags` ({error})") from None
        log = read_bag(path, vehicle, progress)
    elif dive_files(path):
        raise InputError(f"{path}: turn dives into a mission folder first, with `auv-nav convert`")
    elif path.is_dir():
        from auv_nav.logs.folder import read_folder

        log = read_folder(path, vehicle, progress)
        log.notes += [
            f"{file.name} has no metadata.yaml beside it; to read it, name the file itself"
            for file in sorted(path.iterdir())
            if file.suffix in _BAG_FILES
        ]
    else:
        raise InputError(
            f"{path} is not a bag or a Seaglider dive; for a mission folder, name the folder"
        )
    if not log.streams:
        found = "; ".join(log.notes) or "expected files such as attitude.csv and dvl.csv, or a bag"
        raise InputError(f"{path} is empty: it holds no sensor samples ({found})")
    return log
