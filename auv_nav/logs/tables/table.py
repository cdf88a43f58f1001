"""A table, however it was saved."""

import io
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from auv_nav.core.samples import Array
from auv_nav.errors import InputError, nearest
from auv_nav.logs.tables import sheets
from auv_nav.logs.tables.layout import COMMENT, Layout, MissingColumn, cells_of, find_layout, plain
from auv_nav.storage import limits
from auv_nav.storage.text import text_pieces

_MISSING = ["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--"]
_MOST_SPARE = 8
WITH_UNIT = r"[+-]?[\d.,]*\d ?([a-z°º][a-z/°²]*)"
Unit = Callable[[str], object] | None  # tells whether a word is the unit
_EXPONENT = r"(?:e[+-]?\d+)?"


class Losses:
    """The few lines of a file that could not be read, and need not cost the rest."""

    def __init__(self, notes: list[str]) -> None:
        self.notes, self.rows = notes, 0
        self._lines: dict[str, set[int]] = {}  # by column, or by fault
        self._first = ""

    def take(self, key: str, lines: Iterable[int], first: str) -> bool:
        found = self._lines.get(key, set()).union(lines)
        if few := limits.are_few(len(found), self.rows):
            self._lines[key], self._first = found, self._first or first
        return few

    def tell(self, path: Path) -> None:
        if count := len(set().union(*self._lines.values())):
            self.notes.append(
                f"{path.name}: what could not be read in {count} of its rows was left out. The "
                f"first is {self._first}"
            )


def read_parts(
    path: Path,
    columns: Collection[str],
    sheet: str | None = None,
    *,
    whole: bool = False,
    notes: list[str] | None = None,
) -> Iterator["Table"]:
    """A few MB of rows at a time, unless `whole`. An empty file has no parts.

    `columns` are those that may be read: names, which find the header, or numbers from 1.
    With `notes`, a few bad lines are told there, and are no error.
    """
    losses = None if notes is None else Losses(notes)
    is_sheet = path.suffix.lower() in sheets.SUFFIXES
    texts = sheets.sheet_pieces(path, sheet) if is_sheet else text_pieces(path, notes=notes)
    layout, line, decimal_comma = None, 1, False
    for text in ["".join(texts)] if whole else texts:
        if layout is None and text.strip():
            layout = find_layout(path, text, columns)
            text = "".join(text.split("\n", layout.skipped_lines)[layout.skipped_lines :])
            line += layout.skipped_lines
        if layout:
            part = Table(path, layout, text, line, columns, decimal_comma, losses)
            decimal_comma = part.decimal_comma
            yield part
        line += text.count("\n")
    if losses:
        losses.tell(path)


def read_table(path: Path, columns: Collection[str]) -> "Table":
    for table in read_parts(path, columns, whole=True):
        return table
    raise InputError(f"{path} is empty")


class Table:
    """Rows stay in the file's order.

    A cell that cannot be read is an error with its line, unless `losses` takes it.
    """

    row_name = "line"
    _tidied: Collection[int] = ()

    def __init__(
        self,
        path: Path,
        layout: Layout,
        body: str,
        first_line: int,
        used: Collection[str],
        decimal_comma: bool,
        losses: Losses | None = None,
    ) -> None:
        self._begin(path, layout, first_line, losses)
        body, header = self._without_cut_line(body), layout.header or "#"
        # Comments, and the headers of logs that were joined end to end.
        if any(mark[0] in body and mark in body for mark in ("#", "%", "//", header)):  # quicker
            body = re.sub(rf"(?m)^({COMMENT}.*|{re.escape(header)})$", "", body)
        self._body = body
        if losses:
            losses.rows += body.count("\n")
        try:
            self._frame = self._parse(as_text=False)
        except InputError:
            if not self._drop_misshapen_lines():
                raise
            self._frame = self._parse(as_text=False)
        self.decimal_comma = decimal_comma
        places = sorted({self.place(name) for name in used if self.has(name)})
        if len(self) and any(self._frame[at].dtype.kind not in "fiu" for at in places):
            self._frame = self._text.loc[self._frame.index].copy()
            for at in places:
                self._frame[at] = _tidy(self._frame[at])
            self._frame, self._tidied = self._frame.dropna(how="all"), places
            self.decimal_comma |= _uses_decimal_commas(self._frame[places])

    def _begin(self, path: Path, layout: Layout, first_line: int, losses: Losses | None) -> None:
        self.path, self.layout, self._first_line, self._losses = path, layout, first_line, losses
        self.notes: list[str] = []
        self._names = [plain(title) for title in layout.titles]
        self.columns = [name for name in self._names if name]  # in lower case
        self.decimal_comma = False

    def __len__(self) -> int:
        return len(self._frame)

    def heed_decimal_commas(self) -> None:
        """For a table that was read before it was known which columns are used."""
        head = self._frame.iloc[:2000]
        texts = [at for at in head if head[at].dtype.kind not in "fiu"]
        if texts and not any((head[at] % 1 > 0).any() for at in head if at not in texts):
            self.decimal_comma = _uses_decimal_commas(head[texts].apply(_tidy))

    def has(self, name: str) -> bool:
        return plain(name) in self.columns or (name.isdigit() and 0 < int(name) <= len(self._names))

    def cells(self, name: str) -> pd.Series:
        """Numbers, or else text in lower case."""
        cells = self._frame[self.place(name)]
        if cells.dtype.kind not in "fiu" and self.place(name) not in self._tidied:
            cells = _tidy(cells)
        return cells if len(cells) else cells.astype(float)

    def written(self, name: str) -> pd.Series:
        """The cells as they stand in the file."""
        return self.written_at(self.place(name))

    def written_at(self, place: int) -> pd.Series:
        return self._text.loc[self._frame.index, place].fillna("")

    def first_cell(self, place: int) -> str:
        """As it stands in the file."""
        return "".join(self._first_row[place : place + 1])

    @cached_property
    def _first_row(self) -> list[str]:
        row = int(self._frame.index[0])
        return cells_of(self._body.split("\n", row + 1)[row], self.layout.separator)

    def words(self, name: str) -> pd.Series:
        return _tidy(self.written(name)).fillna("")

    def numbers(self, name: str, missing: Collection[str] = (), unit: Unit = None) -> Array:
        """`missing` are words, in lower case, that mean no value. A cell may end in `unit`."""
        values, unread = self.numbers_where_possible(name, missing, unit)
        self.lose_any(name, unread, "is not a number")
        return values

    def numbers_where_possible(
        self, name: str, missing: Collection[str] = (), unit: Unit = None
    ) -> tuple[Array, Array]:
        """With which cells hold something else."""
        cells = self.cells(name)
        if cells.dtype.kind in "fiu":
            return cells.to_numpy(float, copy=True), np.zeros(len(cells), bool)
        cells = cells.mask(cells.isin(list(missing)))
        endings = (re.fullmatch(WITH_UNIT, cell) for cell in cells.dropna().iloc[:20])
        for ending in {found[1] for found in endings if found and unit and unit(found[1])}:
            cells = cells.str.replace(rf"(?<=\d) ?{re.escape(ending)}$", "", regex=True)
        # A column may differ from the rest, where its commas cannot be those of thousands.
        own = cells.str.fullmatch(rf"[+-]?(\d*,(\d\d?|\d{{4,}})|\d{{4,}},\d+){_EXPONENT}", na=False)
        decimal_comma = self.decimal_comma or (own.any() and _uses_decimal_commas(cells.to_frame()))
        point, group = (",", ".") if decimal_comma else (".", ",")
        # One group and no fraction, as in 1,234, could be either mark; it is left to fail.
        three = rf"(?:[{group}' ]\d{{3}})"
        groups = rf"[+-]?\d{{1,3}}(?:{three}+[{point}]\d*|{three}{{2,}})"
        grouped = cells.str.fullmatch(groups, na=False)
        plain = cells.mask(grouped, cells[grouped].str.replace(f"[{group}' ]", "", regex=True))
        values = pd.to_numeric(plain.str.replace(point, ".", regex=False), errors="coerce")
        return values.to_numpy(float, copy=True), (values.isna() & cells.notna()).to_numpy()

    def refuse_any(self, name: str, wrong: Array, problem: str) -> None:
        if wrong.any():
            self._fail(*self._first_of(name, wrong, problem))

    def lose_any(self, name: str, wrong: Array, problem: str) -> None:
        """As `refuse_any`, unless they are few. Then the caller leaves them out."""
        if wrong.any():
            row, words = self._first_of(name, wrong, problem)
            if not self._lose(name, self._frame.index[wrong], words):
                self._fail(row, words)

    def _first_of(self, name: str, wrong: Array, problem: str) -> tuple[int, str]:
        row = int(np.argmax(wrong))
        cell = self.written(name).iloc[row].strip()[:40]
        title = "column " * name.isdigit() + name
        return int(self._frame.index[row]), f"{title} '{cell}' {problem}"

    def _lose(self, key: str, rows: Iterable[int], problem: str) -> bool:
        lines = [self._first_line + row for row in rows]
        if not (self._losses and lines):
            return False
        return self._losses.take(key, lines, f"{self.row_name} {lines[0]}: {problem}")

    def _drop_misshapen_lines(self) -> bool:
        """Such as two that have run together. False if there are many."""
        separator, width = self.layout.separator, len(self._names)

        def misshapen(line: str) -> bool:
            cells = cells_of(line + "\n", separator)
            open_quote = "\n" in cells[-1] if cells and separator else line.count('"') % 2 > 0
            short = separator is None and 0 < len(cells) < width
            return open_quote or short or any(map(str.strip, cells[width:]))

        lines = self._body.split("\n")
        rows = [row for row, line in enumerate(lines) if misshapen(line)]
        for row in rows:
            lines[row] = ""
        self._body = "\n".join(lines)
        return self._lose("", rows, f"it does not have the header's {width} cells")

    def place(self, name: str) -> int:
        """From 0."""
        if not self.has(name):
            hint = f"it has {len(self._names)} columns, counted from 1"
            if not name.isdigit():
                hint = f"the nearest is '{nearest(plain(name), self.columns)}'"
            raise MissingColumn(f"{self.path}: the column '{name}' is missing; {hint}")
        if self._names.count(plain(name)) > 1:
            raise InputError(
                f"{self.path}: the column '{name}' is there twice: rename one, or give its number "
                "in a column map"
            )
        return self._names.index(plain(name)) if plain(name) in self._names else int(name) - 1

    def _fail(self, row: int, problem: str) -> NoReturn:
        where = f"{self.path}, {self.row_name} {self._first_line + row}"
        raise InputError(f"{where}: {problem}") from None

    def _without_cut_line(self, body: str) -> str:
        """A last line with no end is whole unless it lacks cells, or digits that the rest have."""
        if body.endswith("\n"):
            return body
        separator, width = self.layout.separator, len(self.layout.titles)
        *earlier, last = body[max(body.rfind("\n") - 20_000, 0) :].split("\n")
        if not last.strip():
            return body
        digits = [
            len(re.sub(r".*?([.,]\d*)?\"?\s*$", r"\1", line)) for line in (*earlier[1:], last)
        ]
        short = len(digits) > 20 and digits[-1] < min(digits[:-1])
        if len(cells_of(last, separator)) >= width and not short:
            return body
        if (
            len(earlier) > 1
            and len(cells_of(earlier[-1], separator)) <= len(cells_of(last, separator)) < width
        ):
            return body  # its neighbours leave out their empty cells too
        self.notes.append(f"{self.path.name}: the last line is cut off, and was left out")
        return body[: len(body) - len(last)]

    @cached_property
    def _text(self) -> pd.DataFrame:
        return self._parse(as_text=True)

    def _parse(self, *, as_text: bool, spare: int = 1) -> pd.DataFrame:
        """Each row's index is its line, and each column's name its place; both from 0."""
        separator, width = self.layout.separator, len(self._names)
        # The spare columns, beyond the header, must be empty.
        options = {"dtype": str, "keep_default_na": False} if as_text else {"low_memory": False}
        # A full first row keeps pandas from taking the width from the data.
        padding = (separator or " ").join(["0"] * (width + spare))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", pd.errors.ParserWarning)
                frame = pd.read_csv(
                    io.BytesIO(f"{padding}\n{self._body}".encode(errors="replace")),
                    sep=separator or r"\s+",
                    header=None,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    **options,
                ).iloc[1:]
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            if spare < _MOST_SPARE:
                return self._parse(as_text=as_text, spare=_MOST_SPARE)
            line = re.search(r"(?:line|row) (\d+)", str(error))
            self._fail(int(line[1]) - 2 if line else 0, "too many cells, or a quote is not closed")
        frame.index -= 1
        if as_text:
            return frame.iloc[:, :width]
        beyond = frame.iloc[:, width:].dropna(how="all").apply(_tidy).notna().any(axis=1)
        if beyond.any():
            hint = " (decimal commas need quotes or semicolons)" if separator == "," else ""
            self._fail(beyond.idxmax(), f"more cells than the header's {width}{hint}")
        frame = frame.iloc[:, :width].dropna(how="all")
        if separator is None and frame.iloc[:, -1].isna().any():
            self._refuse_short_rows(width)
        return frame

    def _refuse_short_rows(self, width: int) -> None:
        for row, line in enumerate(self._body.split("\n")):
            if 0 < len(cells_of(line, None)) < width:
                self._fail(row, "a cell is missing, and spaces do not show which: write nan in it")


def _tidy(cells: pd.Series) -> pd.Series:
    text = cells.astype(str).mask(cells.isna(), "").str.strip(" \t'\"").str.lower()
    return text.mask(text.isin(_MISSING))


def _uses_decimal_commas(frame: pd.DataFrame) -> bool:
    def any_cell(pattern: str) -> bool:
        return any(frame[name].str.fullmatch(pattern, na=False).any() for name in frame)

    commas = any_cell(rf"[+-]?[\d.' ]*,\d+{_EXPONENT}")
    return commas and not any_cell(rf"[+-]?[\d,' ]*\.\d+{_EXPONENT}")
