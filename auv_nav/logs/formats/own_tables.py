"""Users' own tables, which the column maps of the vehicle file describe. It takes any path."""

import shlex
from pathlib import Path

from auv_nav.errors import InputError
from auv_nav.logs.formats import mission_folder
from auv_nav.logs.formats.base import LogFormat, Request
from auv_nav.logs.log import Log, table_name
from auv_nav.logs.raw_captures import refuse_captures
from auv_nav.vehicle.schema import sensor_kind


def how_to_map(log: Path) -> str:
    command = shlex.join(["auv-nav", "inspect", str(log), "-o", "my_auv.yaml"])
    return f"`{command}` drafts one, and `--vehicle my_auv.yaml` then uses it"


def _read(request: Request) -> Log:
    if not (request.path.is_dir() or request.vehicle.tables):
        refuse_captures(request.path)
        path = request.path
        if sensor_kind(table_name(path) or ""):
            advice = (
                f"If it is one file of a mission folder, name the folder, {path.parent}. A table"
            )
        else:
            advice = "A table"
        raise InputError(
            f"{path} is no log of a known format. {advice} of your own needs a column map: "
            f"{how_to_map(path)}"
        )
    return mission_folder.FORMAT.read(request)  # which may hold such tables too


FORMAT = LogFormat("a table", lambda path: [path], _read, "pandas", is_tables=True)
