"""The text logs of survey vehicles: a line of titles, and then a line for each sample.

Unlike a user's table, such a log is taken as it is: a line that is damaged is left out.
"""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from auv_nav.core.samples import Array
from auv_nav.core.units import UNITS
from auv_nav.errors import InputError
from auv_nav.logs.formats.survey_titles import UNIT, IsHeader, cells_of, in_si, key_of, separator_of
from auv_nav.logs.notes import left_out
from auv_nav.storage import limits
from auv_nav.storage.text import read_bytes, read_text

MOST_BYTES = 256 << 20  # a week at one line a second
_BLANKS = ("", "nan", "n/a", "--")
_USUAL_SHARE, _USUAL_LINES = 0.02, 5  # of the lines: as many of one width are not damaged


class Columns:
    """The cells under one header."""

    def __init__(
        self, file: Path, titles: list[str], cells: dict[str, list[str]], notes: list[str]
    ) -> None:
        self.file, self._cells, self._notes = file, cells, notes
        self._titles = {key_of(title): title.strip() for title in reversed(titles)}

    def __len__(self) -> int:
        return len(next(iter(self._cells.values()), ()))

    def find(self, pattern: str) -> str | None:
        """The first key that matches."""
        return next((key for key in self._cells if re.fullmatch(pattern, key)), None)

    def text(self, key: str) -> pd.Series:
        return pd.Series(self._cells.get(key, [""] * len(self)), dtype=object).str.strip(" \t'")

    def numbers(self, key: str | None) -> Array:
        """NaN where there is none, or no such column."""
        text = self.text(key or "").str.replace(",", ".", regex=False)
        values = pd.to_numeric(text, errors="coerce").to_numpy(float)
        return self.noted(key or "", np.where(np.abs(values) < 1e15, values, np.nan))

    def noted(self, key: str, values: Array) -> Array:
        """The values that were read from a column, after a note of any cells that gave none."""
        text = self.text(key)[np.isnan(values)]
        if len(text := text[~text.str.lower().isin(_BLANKS)]):
            lost = left_out(len(text), "cell", f"of {self._titles[key]} that cannot be read")
            self._notes.append(f"{self.file.name}: {lost}; the first is {text.iloc[0][:40]!r}")
        return values

    def measured(self, key: str | None, dimension: str, usual: str) -> Array:
        """In SI, from the unit in its title, or else from the `usual` one."""
        stated = UNIT.search(self._titles.get(key or "", ""))
        if (values := in_si(self.numbers(key), stated[1] if stated else usual, dimension)) is None:
            raise InputError(
                f"{self.file}: the unit of '{self._titles[key or '']}' is not known; it may be "
                f"{', '.join(UNITS[dimension])}. Export the log in one of those"
            )
        return values


def read_columns(file: Path, is_header: IsHeader, wanted: str, notes: list[str]) -> list[Columns]:
    """Those whose keys match `wanted`. Logs that were joined end to end have a header each."""
    lines = _text(file).split("\n")
    marks = [at for at, line in enumerate(lines) if _may_be_header(line, is_header)]
    found, lost = [], []
    if not lines[-1].isspace() and len(lines) - 1 not in marks and _is_cut(lines):
        notes.append(f"{file.name}: the last line is cut off, and was left out")
        lines.pop()
    for mark, end in zip(marks, [*marks[1:], len(lines)], strict=False):
        separator = separator_of(lines[mark])
        titles = cells_of(lines[mark])
        if len(titles) > limits.COLUMNS:
            raise InputError(f"{file}: more than the limit of {limits.COLUMNS:,} columns")
        places = {key_of(title): at for at, title in reversed(list(enumerate(titles)))}
        places = {k: at for k, at in sorted(places.items(), key=_place) if re.fullmatch(wanted, k)}
        body = [(at, lines[at]) for at in range(mark + 1, end) if lines[at].strip(" \t,;")]
        widths = _sound_widths(
            [len(cells_of(line, separator)) for _, line in body], titles, separator
        )
        cells: dict[str, list[str]] = {key: [] for key in places}
        for at, line in body:
            if len(row := cells_of(line, separator)) not in widths:
                lost.append(at + 1)
                continue
            row += [""] * (len(titles) - len(row))
            for key, place in places.items():
                cells[key].append(row[place])
        found.append(Columns(file, titles, cells, notes))
    if lost:
        lines_lost = left_out(len(lost), "line", "with other cells than the header has")
        notes.append(f"{file.name}: {lines_lost}; the first is line {lost[0]}")
    return [columns for columns in found if len(columns)]


def _place(item: tuple[str, int]) -> int:
    return item[1]


def _text(file: Path) -> str:
    too_large = InputError(f"{file}: it holds more than the limit of {MOST_BYTES >> 20} MB")
    if file.stat().st_size > MOST_BYTES:
        raise too_large
    try:
        return read_text(file, MOST_BYTES)
    except InputError as error:
        if "binary data" not in str(error):
            raise
    # A power cut leaves NULs amid the lines.
    if len(data := read_bytes(file)) > MOST_BYTES:
        raise too_large
    return re.sub(r"\r\n?|\0\0+", "\n", data.decode("cp1252", "replace")).replace("\0", "")


def _may_be_header(line: str, is_header: IsHeader) -> bool:
    """Both kinds have a title with a heading in it."""
    return "heading" in line.lower() and is_header([key_of(cell) for cell in cells_of(line)])


def _is_cut(lines: list[str]) -> bool:
    """A last line with no end is whole if it has as many cells and decimals as the one before."""
    if not lines[-1] or len(lines) < 2:
        return False
    before, last = (cells_of(line, separator_of(lines[-2])) or [""] for line in lines[-2:])
    decimals = [len(cells[-1].partition(".")[2]) for cells in (before, last)]
    return len(last) < len(before) or decimals[1] < decimals[0]


def _sound_widths(widths: list[int], titles: list[str], separator: str) -> set[int]:
    """The header's, with or without a last separator; and any that many lines have.

    A payload may add its cells only once it has started. But more cells between commas are
    decimal commas, which shift every column.
    """
    named = max(at + 1 for at, title in enumerate(titles) if title.strip())
    least = max(_USUAL_SHARE * len(widths), _USUAL_LINES)
    usual = {width for width, count in Counter(widths).items() if count >= least}
    usual = {w for w in usual if w > named / 2 and (separator != "," or w <= len(titles) + 1)}
    return {named, len(titles)} | usual
