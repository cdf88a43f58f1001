"""What `auv-nav decode` does."""

import shutil
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click
import yaml

from auv_nav.cli.progress import progress_bar, warn
from auv_nav.configuration import load_vehicle
from auv_nav.drivers.sections import new_parser
from auv_nav.errors import InputError
from auv_nav.logs.capture_reader import Decoded, read_instrument
from auv_nav.logs.detect import vehicle_file_of
from auv_nav.logs.formats.mission_folder import MANIFEST
from auv_nav.logs.formats.mission_folder.reader import tables_in
from auv_nav.logs.formats.mission_folder.writer import write_folder, write_table
from auv_nav.logs.log import VEHICLE_FILE, quietly
from auv_nav.storage.output import clear_up, staged
from auv_nav.vehicle.checks import FORMAT_VERSION
from auv_nav.vehicle.file import parse_value
from auv_nav.vehicle.model import Driver, Vehicle


def vehicle_and_driver(
    protocol: str, vehicle_file: Path | None, section: str | None, settings: Iterable[str]
) -> tuple[Vehicle, Driver]:
    """A driver that the vehicle file lacks feeds every sensor that its protocol gives."""
    drivers = load_vehicle(vehicle_file).drivers
    fitting = [
        d.name for d in drivers if d.settings.protocol == protocol and section in (None, d.name)
    ]
    if len(fitting) > 1:
        raise InputError(
            f"the vehicle file has several drivers for {protocol}: name one of "
            f"{', '.join(fitting)} with --driver"
        )
    if section and not fitting:
        raise InputError(
            f"the vehicle file has no section '{section}' with the protocol {protocol}: name such "
            "a section, or leave out --driver"
        )
    taken = {driver.name for driver in drivers}
    name = fitting[0] if fitting else "driver_decoded" if "driver" in taken else "driver"
    overrides: dict[str, Any] = {f"{other}.enabled": False for other in taken - {name}}
    overrides[f"{name}.protocol"] = protocol
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set needs KEY=VALUE, not '{setting}'")
        overrides[f"{name}.{key.strip().lower()}"] = parse_value(value)

    def build() -> tuple[Vehicle, Driver]:
        try:
            vehicle = load_vehicle(vehicle_file, overrides)
        except InputError as error:
            if not str(error).startswith(f"{name}."):
                raise
            raise InputError(
                f"{error}. Give it without '{name}.', as `--set 'KEY=VALUE'`"
            ) from None
        return vehicle, next(driver for driver in vehicle.drivers if driver.name == name)

    if not fitting:
        overrides.setdefault(f"{name}.feeds", list(new_parser(build()[1]).gives))
    return build()


def decode(
    file: Path,
    folder: Path,
    vehicle: Vehicle,
    driver: Driver,
    vehicle_file: Path | None,
    start_s: float | None,
) -> None:
    with progress_bar("decoding") as progress:
        decoded = read_instrument(file, vehicle, driver, start_s, progress)
    clear_up(folder)
    own_file = vehicle_file_of(folder) if folder.is_dir() else None
    with staged(folder) as made:
        made.mkdir()
        write_folder(decoded.log, made, quietly)
        if "course" in decoded.log.streams and not (folder / "course.csv").exists():
            write_table(decoded.log, "course", decoded.log.streams["course"], made / "course.csv")
        written = sorted(path.name for path in made.glob("*.csv"))
        if folder.is_dir():
            _keep_what_is_there(folder, made)
        if vehicle_file and not own_file:
            shutil.copyfile(vehicle_file, made / VEHICLE_FILE)
        hints = _unmet(decoded, driver, load_vehicle(own_file or vehicle_file))
        if hints and not (own_file or vehicle_file):
            _write_vehicle_file(hints, made / VEHICLE_FILE)
            hints = {}
    unmet = (
        f"the data call for {key}: {value}, which the vehicle file does not state. Add that line "
        "to it, or the readings will be misread"
        for key, value in hints.items()
    )
    warn([*decoded.log.notes, *unmet])
    counts = defaultdict(int, decoded.counts)
    click.echo(
        f"Read {counts['frames']} records; skipped {counts['unknown']} of other types, "
        f"{counts['damaged']} damaged, and {counts['skipped_bytes']} bytes of noise\n"
        f"Wrote {', '.join(written)} to {folder}"
    )


def _keep_what_is_there(folder: Path, made: Path) -> None:
    there, coming = tables_in(folder), tables_in(made)
    new = sorted(coming.keys() - there.keys())
    for name in sorted(coming.keys() & there.keys()):
        raise InputError(
            f"{there[name]} exists, and is not overwritten: name a new folder"
            + f", or add only the other sensors with `--set 'feeds=[{', '.join(new)}]'`" * bool(new)
        )
    if (folder / MANIFEST).exists():
        (made / MANIFEST).unlink()


def _unmet(decoded: Decoded, driver: Driver, vehicle: Vehicle) -> dict[str, Any]:
    """The hints that the vehicle file leaves unanswered, under the sections that were written."""
    sections, unmet = driver.sections_fed, {}
    stated = {f"{sensor.name}.{key}" for sensor in vehicle.sensors for key in sensor.stated}
    for hint, value in decoded.hints.items():
        kind, key = hint.split(".")
        if kind in decoded.log.streams and f"{sections[kind]}.{key}" not in stated:
            unmet[f"{sections[kind]}.{key}"] = value
    return unmet


def _write_vehicle_file(settings: dict[str, Any], path: Path) -> None:
    sections: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for dotted, value in settings.items():
        section, key = dotted.split(".")
        sections.setdefault(section, {})[key] = value
    text = yaml.safe_dump(sections, default_flow_style=None, sort_keys=False)
    path.write_text(f"# As the instrument's data suggest.\n{text}", encoding="utf-8")
