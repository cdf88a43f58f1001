"""Where a table's header and first row are, and what separates its cells."""

import csv
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from auv_nav.errors import InputError, nearest
from auv_nav.storage import limits

COMMENT = r" *(?:#(?!N/A)|%|//)"
_HEAD_LINES = 1000
_NUMBER = re.compile(r"(?i)[+-]?(\d|[.,]\d)[\d\s.,:/'etz+-]*(utc)?|nan")
# Places such as 23°03'S or N 52 20.47, and times such as 4:35 PM or 2-Jul-2026 10:00.
_READING = re.compile(
    r"(?i)([nsew] ?)?[+-]?\d[\d\s.,:°º˚d'\"\u2019\u201d\u2032\u2033ms]*[nsew]?"
    r"|[\w ,./-]{0,24}\d:\d\d[\d:.,]* ?([ap]m|utc|gmt)?( \d{4})?"
)
_FLAG = re.compile(r"(?i)[a-z]|true|false")
_UNIT = re.compile(
    r"(?i)[\[(].*|[^\[(_]*[/°%:][^\])]*|[-#1]?|[mcuµnk]?[ms]|(milli|micro|nano)?sec(ond)?s?|deg\w*|rad\w*|[cfgh]"
    r"|met(er|re)s?|f(ee)?t|[dm]?bar|[hk]?pa|ps[iu]|ppt|k(no?)?ts?|kn|[mun]t|gauss|rpm|utc|min|days?"
    r"|m_s2?|mps|dps|v|volts?|counts?|enum|bool|none|nodim|timestamp"
)


class MissingColumn(InputError):
    """What to do about it depends on what the table is read for."""


class Layout(NamedTuple):
    separator: str | None = ","  # None for runs of spaces
    titles: tuple[str, ...] = ()  # as written; empty strings where there is no header
    header: str = ""
    skipped_lines: int = 0  # before the first row
    units: tuple[str, ...] = ()  # from a row under the header
    preamble: str = ""  # the lines above the first row


def plain(name: str) -> str:
    """Names that differ only in case, quotes or spacing are the same."""
    name = re.sub(r"\s*([\[(])\s*", r"\1", normalize("NFKC", name).strip(" \t\"'").lower())
    return re.sub(r"[\s-]+", "_", name)


def cells_of(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return re.findall(r'"[^"]*"|\S+', line)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell of over 128 kB
        return line.split(separator)


def find_layout(path: Path, text: str, columns: Collection[str]) -> Layout:
    """The header is the line that names most of `columns`. If none is a name, it is optional."""
    lines = text.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    names = {plain(column) for column in columns if not column.isdigit()}
    layout = _by_names(path, lines, names) if names else _by_shape(path, lines)
    if len(layout.titles) > limits.COLUMNS:
        raise InputError(f"{path}: more than the limit of {limits.COLUMNS:,} columns")
    return layout._replace(preamble="\n".join(lines[: layout.skipped_lines]))


def _by_names(path: Path, lines: list[str], names: set[str]) -> Layout:
    best, most, seen = Layout(), 0, set[str]()
    for index, line in enumerate(lines):
        separator = max(",;\t|", key=line.count)
        for option in (separator if separator in line else None, *";\t"):
            titles = cells_of(line.lstrip("#%/ "), option)
            if (count := len(names.intersection(map(plain, titles)))) > most:
                best, most = Layout(option, tuple(titles), line, index + 1), count
            if index < 10:
                seen.update(map(plain, titles[:100]))
        if most == len(names) or (most and _is_data(cells_of(line, best.separator))):
            break
    if not most:
        name, first = min(names), next(line for line in lines if line.strip())[:80]
        name = "time_s" if "time_s" in names else name
        raise MissingColumn(
            f"{path}: no header with a column '{name}'; it begins {first!r}, "
            f"and the nearest word there is '{nearest(name, seen)[:40]}'"
        )
    below = cells_of("".join(lines[best.skipped_lines :][:1]), best.separator)
    if any(cell.strip() for cell in below) and not any(re.search(r"^\W*\d", c) for c in below):
        wordy = not re.match(COMMENT, below[0]) and below != list(best.titles)
        if wordy and all(len(cell) < 20 for cell in below):
            return best._replace(skipped_lines=best.skipped_lines + 1, units=tuple(below))
    return best


def _by_shape(path: Path, lines: list[str]) -> Layout:
    """The rows begin at the first line that is half numbers, as is the next."""
    filled = [
        i for i, line in enumerate(lines) if line.strip(" \t,;") and not re.match(COMMENT, line)
    ]
    for rank, index in enumerate(filled):
        rows = [lines[i] for i in filled[rank : rank + 20]]
        separator = _separator_of(rows)
        if all(_is_data(cells_of(row, separator)) for row in rows[:2]):
            width = max(len(cells_of(row, separator)) for row in rows)
            for earlier in reversed(filled[:rank]):  # rows with words in place of their readings
                cells = cells_of(lines[earlier], separator)
                if len(cells) != width or not _is_data(cells[:1] * 2):
                    break
                index = earlier
            above = [
                (lines[i], cells)
                for i in range(max(index - 3, 0), index)
                if len(cells := cells_of(lines[i].lstrip("#%/ "), separator)) >= width
                and any(cells)
                and (separator or (len(cells) == width and "," not in lines[i]))
            ]
            if not above:
                return Layout(separator, ("",) * width, "", index)
            # A title or a comment may happen to be as wide, and rows of units may follow.
            at = max(range(len(above)), key=lambda at: (_count_titles(above[at][1], width), at))
            units = next((tuple(cells) for _, cells in above[at + 1 :]), ())
            return Layout(separator, tuple(above[at][1]), above[at][0], index, units)
    raise InputError(f"{path}: there are no rows of numbers in its first {_HEAD_LINES} lines")


def _separator_of(rows: list[str]) -> str | None:
    """A comma is the last choice, as it may be a decimal one."""
    for separator in ";\t|,":
        if separator in rows[0] and separator in rows[len(rows) // 2]:
            spaced = separator == "," and re.fullmatch(r"\s*([+-]?\d+(,\d+)?\s+)+", f"{rows[0]} ")
            return None if spaced and len(rows[0].split()) > 1 else separator
    return None


def _count_titles(cells: list[str], width: int) -> int:
    """The distinct cells that are no units."""
    titles = {cell.strip() for cell in cells[:width]}
    return sum(not _UNIT.fullmatch(title) for title in titles) - any(map(str.strip, cells[width:]))


def _is_data(cells: list[str]) -> bool:
    filled = [cell.strip(" \"'") for cell in cells if cell.strip()]
    numbers = sum(bool(_NUMBER.fullmatch(c) or _READING.fullmatch(c[:60])) for c in filled)
    flags = sum(bool(_FLAG.fullmatch(cell)) for cell in filled) * (numbers > 1)
    return len(cells) > 1 and 2 * numbers >= len(filled) - flags > 0
