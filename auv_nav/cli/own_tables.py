"""What `auv-nav inspect` says of users' own tables, and the column maps that it drafts."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import click

from auv_nav.cli.progress import echo_table
from auv_nav.errors import InputError, printable
from auv_nav.logs.formats.archive import Opened
from auv_nav.logs.formats.mission_folder.reader import is_standard
from auv_nav.logs.log import table_name
from auv_nav.logs.raw_captures import decoding_advice
from auv_nav.logs.tables.drafting import Section, draft_maps, wording
from auv_nav.logs.tables.drafting.survey import Entry, Survey, surveys_of
from auv_nav.logs.tables.files import ARRAY_KINDS, files_of, tables_at
from auv_nav.storage import limits
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.table_sections import build_table
from auv_nav.vehicle.tables import QUESTION

_PARTS = 24  # of a few MB each, that are looked at in all


@dataclass
class Maps:
    lines: list[str] = field(default_factory=list)
    sections: dict[str, Any] = field(default_factory=dict)  # those that are no comments
    settings: dict[str, Entry] = field(default_factory=dict)  # that go with them, by dotted key


def draft(source: Opened, vehicle: Vehicle, stated: Collection[str]) -> Maps:
    """For the tables that a mission folder would not read. It also shows their columns."""
    files, sections = (
        tables_at(source.path),
        {"truth", "onboard", *(s.name for s in vehicle.sensors)},
    )
    standard = [
        f for f in files if f != source.path and table_name(f) in sections and is_standard(f)
    ]
    if len(standard) == len(files):
        return Maps()
    if len(files) > limits.DRAFTED_TABLES:
        raise InputError(
            f"{source.path} has more than the limit of {limits.DRAFTED_TABLES} tables to draft "
            "maps for. Inspect a folder with one table of each kind, and in its draft change each "
            "`file` to a pattern such as nav_*.csv"
        )
    captures = {
        file: advice
        for file in files
        if file.suffix.lower() not in ARRAY_KINDS and (advice := decoding_advice(file))
    }
    if len(captures) == len(files):
        return Maps()  # reading it gives the same advice
    for advice in captures.values():
        click.echo(f"Not a table: {printable(source.shown(advice))}\n")
    files = [file for file in files if file not in captures]
    surveys = [survey for file in files for survey in _surveys(file, len(files), source)]
    for survey in surveys:
        survey.standard = survey.path in standard
    drafted = draft_maps(surveys, stated)
    maps = Maps(settings=drafted.settings)
    for number, section in enumerate(drafted.sections, 1):
        name, uses = f"table_{number}", _uses(section)
        maps.lines += [*wording.section_lines(name, section, _show(section.survey, uses)), ""]
        if uses:
            maps.sections[name] = section.content()
    for note in drafted.notes:
        click.echo(f"Note: {printable(note)}\n")
        maps.lines += [wording.comment(note), ""]
    return maps


def _uses(section: Section) -> dict[str, str]:
    """Each column of its map, and what for. Open questions have no bearing on that."""
    if not (section.time and section.feeds):
        return {}
    stand_ins = {"origin": [0, 0], "value": "gps", "axes": "ned"}

    def answered(content: Any, units: str) -> Any:
        if not isinstance(content, dict):
            return content
        return {
            key: stand_ins.get(key, units)
            if isinstance(item, str) and item.startswith(QUESTION) and key != "column"
            else answered(item, "s" if key == "time" else "m")
            for key, item in content.items()
        }

    return build_table("table", answered(section.content(), "m")).uses()


def show_mapped(source: Opened, vehicle: Vehicle) -> None:
    """Which columns the user's own maps leave out."""
    uses: dict[Path, dict[str, str]] = {}
    for table in vehicle.tables:
        for file in files_of(table, source.path)[:1]:
            uses.setdefault(file, {}).update(table.uses())
    for file, own in uses.items():
        try:
            for survey in surveys_of(file, 1):
                _show_unused(survey, own)
        except InputError:
            continue  # a map may find a header that is not found without it


def _surveys(file: Path, files: int, source: Opened) -> Iterator[Survey]:
    try:
        yield from surveys_of(file, max(_PARTS // files, 1))
    except InputError as error:
        if file == source.path:
            raise InputError(
                f"{error}. So it is not a table, and it is not a log of a known format either; "
                "docs/logs.md lists those"
            ) from None
        click.echo(f"Not a table: {printable(source.shown(str(error)))}\n")


def _show(survey: Survey, uses: dict[str, str]) -> list[str]:
    click.echo(printable(survey.name))
    rows = ((c.place + 1, c.title, c.first_cell, wording.use_of(c, uses)) for c in survey.columns)
    echo_table(("Column", "Title", "First row", "Read as"), rows)
    return _show_unused(survey, uses) if uses else []


def _show_unused(survey: Survey, uses: dict[str, str]) -> list[str]:
    if unused := wording.unused_in(survey, uses):
        click.echo(printable(f"Columns of numbers not used in {survey.name}: {', '.join(unused)}"))
        click.echo()
    return unused
