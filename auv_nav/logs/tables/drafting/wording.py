"""A draft as the lines of a vehicle file."""

import json
import re
import textwrap
from collections.abc import Collection, Iterator
from typing import Any

from auv_nav.errors import printable
from auv_nav.logs.tables.drafting import Section
from auv_nav.logs.tables.drafting.survey import Column, Entry, Survey
from auv_nav.logs.tables.layout import plain

_NAMES = ("column", "columns", "hemisphere", "file", "sheet")  # whose values are users' text


def flow(value: Any, quoted: bool = False) -> str:
    """As YAML on one line. JSON is YAML too, and keeps any title plain text."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(k)}: {flow(v, k in _NAMES)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(flow(item, quoted) for item in value) + "]"
    if isinstance(value, str):
        return value if not quoted and re.fullmatch(r"\w[\w.-]*", value, re.A) else _text(value)
    return json.dumps(value) if isinstance(value, bool) or value is None else f"{value:.12g}"


def _text(value: str) -> str:
    """YAML writes a letter beyond 16 bits in one escape, where JSON takes two."""
    letters = (json.dumps(c)[1:-1] if ord(c) <= 0xFFFF else f"\\U{ord(c):08x}" for c in value)
    return f'"{"".join(letters)}"'


def line_of(key: str, entry: Entry) -> str:
    return f"{key}: {flow(entry.value)}" + comment("; ".join(entry.remarks), "  ")


def comment(text: str, before: str = "") -> str:
    return f"{before}# {printable(text)}" if text else ""


def use_of(column: Column, uses: dict[str, str]) -> str:
    own = (plain(column.title), str(column.place + 1))
    return next((use for name, use in uses.items() if plain(name) in own), "")


def unused_in(survey: Survey, uses: dict[str, str]) -> list[str]:
    """The titles of the columns of numbers that a map does not read."""
    return [
        column.title or f"column {column.place + 1}"
        for column in survey.columns
        if not use_of(column, uses) and column.holds_numbers
    ]


def section_lines(name: str, section: Section, unused: Collection[str]) -> Iterator[str]:
    """They are comments if the table tells too little."""
    lines = [f"{name}:", f"  file: {flow(section.survey.path.name, True)}"]
    lines += [f"  sheet: {flow(section.survey.sheet, True)}"] * bool(section.survey.sheet)
    lines.append("  " + line_of("time", section.time or Entry(1)))
    example = {"depth": {"depth": Entry({"column": 2, "unit": "m"})}}
    for sensor, feed in (section.feeds or example).items():
        lines += [f"  {sensor}:", *(f"    {line_of(key, entry)}" for key, entry in feed.items())]
    if not (section.time and section.feeds):
        if any(section.survey.layout.titles):
            lacking = "no reading that is needed" if section.time else "no time"
            yield comment(f"In {section.survey.name}, {lacking} was recognised, so it is not read.")
            yield "# To read it, fill in this example and take away the # marks."
        else:
            yield comment(f"{section.survey.name} has no header that tells what its columns hold.")
            yield (
                "# Fill in this example, with the columns counted from 1, and take away the # "
                "marks."
            )
        yield from (f"# {line}" for line in lines)
        return
    yield from lines
    for line in textwrap.wrap(f"Not used: {', '.join(unused)}" * bool(unused), 96):
        yield comment(line, "  ")
