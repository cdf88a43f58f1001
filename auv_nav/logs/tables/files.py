"""Which files are tables, and which of them a column map names."""

import contextlib
import re
from fnmatch import fnmatchcase
from pathlib import Path

from auv_nav.logs.log import files_in
from auv_nav.storage.ledger import written_in
from auv_nav.vehicle.tables import TableMap

# By ending: the module of `arrays` that reads it, and what it is called.
ARRAY_KINDS = {
    **dict.fromkeys((".parquet", ".pq", ".parq"), ("parquet", "Parquet")),
    **dict.fromkeys((".h5", ".hdf5", ".hdf", ".he5"), ("hdf5", "HDF5")),
    **dict.fromkeys((".nc", ".nc4", ".cdf"), ("netcdf", "netCDF")),
    ".mat": ("matlab", "a MATLAB file"),
}
_TABLE_FILE = re.compile(r"(?i).*\.(csv|tsv|txt|log|dat|asc|tab|sum|xlsx|xlsm)(\.gz)?")
_RESULTS = ("track.csv", "smoothed.csv", "refused.csv")
_RESULT_HEADER = rb"time_s,.*(sigma_north_m|reason)"


def files_of(table: TableMap, log: Path) -> list[Path]:
    """A table that names no file reads the log, if that is a file."""
    if table.file is None:
        return [log] if log.is_file() else []
    wanted = (log if log.is_dir() else log.parent) / table.file
    beside = sorted(wanted.parent.iterdir()) if wanted.parent.is_dir() else []
    name = wanted.name.lower()
    results = results_in(wanted.parent) if beside else set()
    return [
        path
        for path in beside
        if path.is_file() and not path.name.startswith((".", "~"))
        if any(
            n == name or (fnmatchcase(n, name) and path.name not in results) for n in _names(path)
        )
    ]


def tables_at(path: Path) -> list[Path]:
    """A file that is named is taken for a table, whatever its ending."""
    if not path.is_dir():
        return [path]
    results = results_in(path)
    return [
        file
        for file in files_in(path)
        if _TABLE_FILE.fullmatch(file.name) or file.suffix.lower() in ARRAY_KINDS
        if not file.name.startswith((".", "~")) and file.name not in results
    ]


def results_in(folder: Path) -> set[str]:
    """The names of those that a replay wrote beside the log. The first release kept no ledger."""
    found = written_in(folder)
    if not found and (folder / "summary.json").is_file():
        for name in _RESULTS:
            with contextlib.suppress(OSError), (folder / name).open("rb") as file:
                found |= {name} if re.match(_RESULT_HEADER, file.readline(1000)) else set()
    return found


def _names(path: Path) -> tuple[str, str]:
    return path.name.lower(), path.name.lower().removesuffix(".gz")
