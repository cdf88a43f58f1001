"""A scenario as a mission folder."""

import re
from pathlib import Path

import yaml

from auv_nav.errors import InputError
from auv_nav.logs.formats.mission_folder import MANIFEST
from auv_nav.logs.formats.mission_folder.reader import scenario_of
from auv_nav.logs.formats.mission_folder.writer import write_folder
from auv_nav.logs.log import VEHICLE_FILE, Progress, quietly
from auv_nav.logs.tables.columns import COLUMNS
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import SCENARIOS
from auv_nav.storage.ledger import FileSet, read_ledger
from auv_nav.storage.output import require_replaceable, require_unused, staged
from auv_nav.storage.released import NUMBER, has_lines, is_as_old_as

_NAMES = (MANIFEST, VEHICLE_FILE, *(f"{name}.csv" for name in COLUMNS))


def write_mission(name: str, seed: int, folder: Path, progress: Progress = quietly) -> None:
    """Replaces an earlier simulation in `folder`, but never a recording or an edited file."""
    if name not in SCENARIOS:
        raise InputError(f"there is no scenario '{name}'; choose from {', '.join(SCENARIOS)}")
    files = FileSet("simulate", _NAMES, _is_as_released)
    if not (folder.is_dir() and (files.command in read_ledger(folder) or scenario_of(folder))):
        require_unused(folder)
    require_replaceable(folder, files, [MANIFEST, VEHICLE_FILE])
    with staged(folder, files) as made:
        made.mkdir()
        write_folder(simulate(SCENARIOS[name], seed, name), made, progress)
        (made / VEHICLE_FILE).write_text(_vehicle_text(name), encoding="utf-8")


def _vehicle_text(name: str, *, as_released: bool = False) -> str:
    scenario = SCENARIOS[name]
    settings = scenario.sensors.vehicle_settings()
    if as_released:  # which did not state the DVL's sound speed
        settings.get("dvl", {}).pop("assumed_sound_speed_m_s", None)
        settings = {section: own for section, own in settings.items() if own}
    return (
        f"# {scenario.about}\n{yaml.safe_dump(settings, default_flow_style=None, sort_keys=False)}"
    )


def _is_as_released(file: Path) -> bool:
    manifest = file.with_name(MANIFEST)
    name = scenario_of(file.parent)
    if name not in SCENARIOS:
        return False
    if file == manifest:
        return has_lines(file, "format_version: 1", f"simulated: {re.escape(name)}")
    if file.name == VEHICLE_FILE:
        return file.read_text("utf-8", "replace") == _vehicle_text(name, as_released=True)
    # The tables before it took their time to write.
    tables = [path for path in file.parent.glob("*.csv") if path.name in _NAMES]
    slack_s = 5.0 + sum(table.stat().st_size for table in tables) / 1e6
    return is_as_old_as(file, manifest, slack_s=slack_s) and has_lines(
        file, r"time_s(,\w+)+", rf"\d+\.\d{{6}}(?:,(?:{NUMBER}|[a-z]+))+"
    )
