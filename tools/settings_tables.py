"""Rewrites the tables at the end of docs/vehicle-file.md from the schema."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from auv_nav.vehicle.fields import limits_in_words
from auv_nav.vehicle.schema import OTHER_SECTIONS, SENSOR_SECTIONS, Source

PAGE = Path(__file__).resolve().parents[1] / "docs" / "vehicle-file.md"
_MARK = "<!-- tools/settings_tables.py writes the rest -->\n"


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return "" if value is None else f"{value:g}" if type(value) is float else str(value).lower()


def page() -> str:
    lines = [PAGE.read_text("utf-8").partition(_MARK)[0] + _MARK.strip()]
    common = {field.name for field in fields(Source)}
    for title, section in {"Every sensor": Source, **SENSOR_SECTIONS, **OTHER_SECTIONS}.items():
        lines += [
            "",
            f"### {title}",
            "",
            "| Key | Default | Range | Meaning |",
            "|---|---|---|---|",
        ]
        for field in fields(section):
            if section is Source or not issubclass(section, Source) or field.name not in common:
                limits = limits_in_words(field.metadata["schema"])
                meaning = field.metadata["doc"].replace("<", r"\<")
                lines.append(f"| `{field.name}` | {_shown(field.default)} | {limits} | {meaning} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
