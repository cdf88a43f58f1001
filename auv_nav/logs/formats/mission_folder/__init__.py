"""The mission folder: one CSV file for each sensor."""

from pathlib import Path

from auv_nav.logs.formats.base import LogFormat, Request
from auv_nav.logs.log import Log, files_in, table_name
from auv_nav.vehicle.schema import sensor_kind

MANIFEST = "mission.yaml"
NEEDS_A_MAP = (
    "no sensor has that name and those columns. If it is needed, give it a column map, as "
    "docs/column-maps.md shows"
)


def _recognise(path: Path) -> list[Path]:
    tables = [file for file in files_in(path) if sensor_kind(table_name(file) or "")]
    return tables if path.is_dir() else []


def _read(request: Request) -> Log:
    from auv_nav.logs.formats.mission_folder.reader import read_folder

    return read_folder(request.path, request.vehicle, request.progress)


FORMAT = LogFormat("a mission folder", _recognise, _read, "pandas", is_tables=True)
