"""Writes docs/settings.md from the schema and the drivers."""

import inspect
from collections import defaultdict
from dataclasses import Field, fields
from pathlib import Path
from typing import Any

from auv_nav.core.settings import limits_in_words
from auv_nav.drivers import PROTOCOLS, parser_type
from auv_nav.drivers.settings import Settings
from auv_nav.errors import listed
from auv_nav.vehicle.schema import FIRST_SETTINGS, OTHER_SECTIONS, SENSOR_SECTIONS, Source

PAGE = Path(__file__).resolve().parents[1] / "docs" / "settings.md"
_HEAD = """<!-- Written by tools/settings_tables.py -->
# Settings

This page lists every key of the [vehicle file](vehicle-file.md). All have defaults, and most
vehicles need only those of the first table.

A key's name ends in its unit: `_m_s` is metres a second, `_deg_h` is degrees an hour, and `_rt_h`
is for each square root of an hour, as datasheets give a [random walk](glossary.md#random-walk).
"1 sigma" means that the true error should be smaller two times in three. If in doubt, state the
larger [sigma](glossary.md#sigma), because one that is too small makes the track too sure of itself.
Where the default is empty the key is unset, and its meaning says what happens then.

## Start with these

Check these for each sensor that you have. The draft that `auv-nav inspect` writes lists them too.

| Key | Of | Default | Meaning |
|---|---|---|---|"""
_SENSORS = """## Sensors

Each kind of sensor has a section of this name, and [a second one](vehicle-file.md#like-sensors) has
the same keys. A glider's buoyancy pump, `pump`, has only those of every sensor."""
_DRIVERS = """## Drivers

A section named `driver` or `driver_<name>` [reads an instrument](instruments.md) on the vehicle. It
has the keys of every driver, and those of its [protocol](protocols.md)."""


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return "" if value is None else f"{value:g}" if type(value) is float else str(value).lower()


def _meaning(field: Field) -> str:
    return field.metadata["doc"].replace("<", r"\<")


def _first_rows() -> list[str]:
    kinds = defaultdict(list)
    for kind, keys in FIRST_SETTINGS.items():
        for field in (field for field in fields(SENSOR_SECTIONS[kind]) if field.name in keys):
            kinds[field].append(f"`{kind}`")
    return [
        f"| `{field.name}` | {listed(own)} | {_shown(field.default)} | {_meaning(field)} |"
        for field, own in sorted(kinds.items(), key=lambda item: -len(item[1]))
    ]


def _table(title: str, section: type, base: type | None = None, about: str = "") -> list[str]:
    """Without the keys of `base`."""
    common = {field.name for field in fields(base)} if base else set()
    lines = ["", f"### {title}", "", *[about.replace("\n\n", "\n"), ""] * bool(about)]
    lines += ["| Key | Default | Range | Meaning |", "|---|---|---|---|"]
    for field in (field for field in fields(section) if field.name not in common):
        limits = limits_in_words(field.metadata["schema"])
        lines.append(f"| `{field.name}` | {_shown(field.default)} | {limits} | {_meaning(field)} |")
    return lines


def page() -> str:
    lines = [_HEAD, *_first_rows(), "", _SENSORS, *_table("Every sensor", Source)]
    for name, section in SENSOR_SECTIONS.items():
        if section is not Source:
            lines += _table(name, section, Source, inspect.getdoc(section) or "")
    lines += ["", "## Navigation"]
    for name, section in OTHER_SECTIONS.items():
        lines += _table(name, section, about=inspect.getdoc(section) or "")
    lines += ["", _DRIVERS, *_table("Every driver", Settings)]
    protocols = defaultdict(list)
    for protocol in PROTOCOLS:
        protocols[parser_type(protocol).settings_type].append(protocol)
    for section, names in protocols.items():
        lines += _table(", ".join(names), section, Settings) if section is not Settings else []
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
