"""What `auv-nav inspect` does."""

import json
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from auv_nav.analysis.health import sensor_health, silences_in_words
from auv_nav.analysis.mistakes import find_mistakes
from auv_nav.analysis.summary import HEALTH_HEAD, health_rows
from auv_nav.cli import own_tables
from auv_nav.cli.own_tables import Maps
from auv_nav.cli.progress import echo_table, labelled, progress_bar
from auv_nav.configuration import load_vehicle
from auv_nav.errors import InputError, printable
from auv_nav.estimators import ESTIMATORS
from auv_nav.logs import detect
from auv_nav.logs.clocks import date_of
from auv_nav.logs.formats.archive import Opened, opened
from auv_nav.logs.formats.mission_folder import MANIFEST
from auv_nav.logs.log import Log
from auv_nav.logs.tables.drafting.wording import comment, flow
from auv_nav.replay import best_estimator, lack_in_words
from auv_nav.storage.output import require_new, staged_file
from auv_nav.vehicle.checks import FORMAT_VERSION
from auv_nav.vehicle.file import read_yaml
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.schema import FIRST_SETTINGS
from auv_nav.vehicle.table_sections import is_table

_NO_COLUMNS = (
    "the titles of its columns name no sensor's readings. In the draft, write which column holds "
    "what, as docs/column-maps.md shows, and take away the # marks"
)


def inspect(
    path: Path, vehicle_file: Path | None, layers: Sequence[Path], output: Path | None
) -> None:
    if output:
        require_new(output)
    with opened(path) as source:
        stated = vehicle_file or detect.own_vehicle_file(source)
        vehicle, files = load_vehicle(stated, layers=layers), list(filter(None, (stated, *layers)))
        maps, log = Maps(), None
        if detect.format_of(source.path, vehicle)[0].is_tables:
            if vehicle.tables:
                own_tables.show_mapped(source, vehicle)
            elif not (source.path / MANIFEST).is_file():
                maps = own_tables.draft(source, vehicle, _stated(vehicle))
        settings = {key: entry.value for key, entry in maps.settings.items()}
        try:
            log = _read(source, vehicle_file, layers, {**maps.sections, **settings})
        except InputError as error:
            if not maps.lines:
                raise
            problem = source.shown(str(error)) if maps.sections else _NO_COLUMNS
            lines = map(printable, problem.split("\n"))
            click.echo("It cannot be read yet: " + "\n".join(lines))
        if log:
            _describe(log)
        vehicle = log.vehicle if log else load_vehicle(stated, settings, layers)
        draft = _draft([*_stated_maps(files), *maps.lines], _settings(vehicle, log, maps))
    if output:
        with staged_file(output) as made:
            made.write_text(draft, "utf-8")
        command = shlex.join(["auv-nav", "inspect", str(path), "--vehicle", str(output)])
        click.echo(f"\nA draft of its vehicle file is in {output}")
        guesses = sum(bool(re.match(r"[^#]*\w.*# .*check: ", line)) for line in draft.split("\n"))
        which = "line" if guesses == 1 else f"{guesses} lines"
        marked = f", above all the {which} marked `check`" * bool(guesses)
        click.echo(f"Read it through{marked}. Then try it with `{command}`")
    elif maps.lines or not stated:
        click.echo(
            f"\nA draft of its vehicle file, which `-o my_auv.yaml` would save:\n\n{draft}",
            nl=False,
        )


def _stated(vehicle: Vehicle) -> set[str]:
    changed = {key.lower() for key, value, field in vehicle.settings() if value != field.default}
    return changed | {f"{sensor.name}.{key}" for sensor in vehicle.sensors for key in sensor.stated}


def _read(
    source: Opened, vehicle_file: Path | None, layers: Sequence[Path], drafted: dict[str, Any]
) -> Log:
    with progress_bar("reading") as progress:
        log = detect.read_opened(source, vehicle_file, progress, layers, settings=drafted)
    if drafted:
        log.remark(
            "it was read by the drafted column map, which needs checking: a wrong guess there "
            "gives a wrong track"
        )
    return log


def _describe(log: Log) -> None:
    minutes = (log.end_s - log.start_s) / 60
    click.echo(f"{minutes:.1f} min from {date_of(log.start_s):%Y-%m-%d %H:%M:%S} UTC\n")
    if log.topics:
        readers = [
            (key.split(".")[0], topic) for key, topic in log.found.items() if key.endswith(".topic")
        ]
        echo_table(
            ("Topic", "Type", "Messages", "Read as"),
            (
                (
                    topic,
                    kind,
                    f"{count:,}",
                    ", ".join(name for name, own in readers if own == topic),
                )
                for topic, (kind, count) in sorted(log.topics.items())
            ),
        )
    health = sensor_health(log)
    echo_table(HEALTH_HEAD, health_rows(health, log.start_s))
    best = best_estimator(log)
    fed = [n for n, kind in ESTIMATORS.items() if not kind.lacks(log.streams, log.vehicle)]
    if best in fed:
        click.echo(f"It can feed the estimators {', '.join(fed)}; replay would run {best}.")
    else:
        click.echo(f"It cannot be navigated: it has no {lack_in_words(log, best)}.")
    if len(log.onboard):
        click.echo(
            f"It holds the vehicle's own track ({len(log.onboard):,} rows), "
            "which replay compares with and never uses."
        )
    for note in [*log.notes, *silences_in_words(log, health)]:
        click.echo(labelled(note, log.remarks))
    lines = [f"Likely mistake: {printable(mistake)}" for mistake in find_mistakes(log)]
    click.echo("\n".join(lines or ["No mistake was found."]))


def _draft(maps: list[str], settings: list[str]) -> str:
    head = [
        "# A draft. The commented settings matter most, and are shown at their defaults.",
        "# Where your vehicle differs, change the value and take away the # before its name.",
    ]
    lines = [*head, f"format_version: {FORMAT_VERSION}", "", *maps, *settings]
    return "\n".join(lines).rstrip() + "\n"


def _stated_maps(files: Sequence[Path]) -> list[str]:
    """The column maps of the user's own files, so that the draft can stand in for those."""
    sections: dict[str, dict[str, Any]] = {}
    for key, value in (item for file in files for item in read_yaml(file).items()):
        name, dot, setting = key.lower().partition(".")
        if is_table(name):
            sections.setdefault(name, {}).update({setting: value} if dot else value)
    lines = []
    for name, section in sections.items():
        lines.append(f"{name}:")
        for key, value in section.items():
            if isinstance(value, dict) and key.lower() != "time":
                lines += [f"  {key}:", *(f"    {k}: {flow(v)}" for k, v in value.items())]
            else:
                lines.append(f"  {key}: {flow(value)}")
        lines.append("")
    return lines


def _settings(vehicle: Vehicle, log: Log | None, maps: Maps) -> list[str]:
    heard, found, tunings = (sensor_health(log), log.found, log.tunings) if log else ({}, {}, [])
    stated = _stated(vehicle)
    named = [
        sensor.name for sensor in vehicle.sensors if sensor.listed and sensor.name != sensor.kind
    ]
    sections: dict[str, list[str]] = {
        name: [] for name in named + ["glider"] * vehicle.named_glider
    }
    for key, in_force, field in vehicle.settings():
        section, name = key.split(".")
        value = found.get(key, in_force)
        kind = vehicle.sensor(section).kind if section in heard else ""
        if len({getattr(v.glider, name) for _, v in tunings if section == "glider"}) > 1:
            continue  # stated here, one dive's value would override the others'
        if key.lower() in stated or key in found:
            why = (
                comment("; ".join(maps.settings[key].remarks), "  ") if key in maps.settings else ""
            )
            sections.setdefault(section, []).append(f"  {name}: {json.dumps(value)}{why}")
        elif name in FIRST_SETTINGS.get(kind, ()):
            line = f"  # {name}: {json.dumps(value)}  # {field.metadata['doc']}"
            sections.setdefault(section, []).append(line)
    return [line for section, own in sections.items() for line in (f"{section}:", *own)]
