"""One table with a `time_s` column, however it was saved."""

import csv
import io
import re
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from auv_nav.errors import InputError
from auv_nav.samples import Array
from auv_nav.text import read_text

_HEADER = re.compile(r"(?im)^.*(?<![a-z_])time[_ -]s(?![a-z_]).*$")
_HEADER_WITHIN = 20_000  # characters
_MISSING = ["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--"]
_EXPONENT = r"(?:e[+-]?\d+)?"
_LATEST_S = 2.0**32


class Table:
    """Rows stay in the file's order. Any cell that cannot be read is an error with its line."""

    def __init__(self, path: Path, text_columns: Collection[str] = ()) -> None:
        self.path = path
        self.notes: list[str] = []
        self._decimal_comma = False
        self._frame = pd.DataFrame()
        text = read_text(path)
        if not text.strip():
            return
        header = self._find_header(text)
        self._first_line = text.count("\n", 0, header.end()) + 2
        self._separator = _separator(header[0])
        names = [_plain(name) for name in self._cells(header[0].lstrip("#% "))]
        for name in {name for name in names if name and names.count(name) > 1}:
            raise InputError(f"{path}: the column '{name}' is there twice")
        body = self._without_cut_line(text[header.end() + 1 :], len(names))
        if "#" in body or header[0] in body:  # comments, and headers of logs joined end to end
            body = re.sub(rf"(?m)^( *#(?!N/A).*|{re.escape(header[0])})$", "", body)
        self._frame = self._parse(body, names, as_text=False)
        numeric = [name for name in self.columns if name not in text_columns]
        if any(self._frame[name].dtype.kind not in "fiu" for name in numeric):
            self._frame = self._parse(body, names, as_text=True)
            self._decimal_comma = _uses_decimal_commas(self._frame[numeric])

    @property
    def columns(self) -> list[str]:
        """In lower case."""
        return list(self._frame.columns)

    def __len__(self) -> int:
        return len(self._frame)

    def words(self, name: str) -> list[str]:
        return list(_tidy(self._frame[name]).fillna(""))

    def numbers(self, name: str) -> Array:
        cells = self._frame[name]
        if cells.dtype.kind in "fiu":
            return cells.to_numpy(float, copy=True)
        # A column may differ from the rest, where its commas cannot be those of thousands.
        own = cells.str.fullmatch(rf"[+-]?(\d*,(\d\d?|\d{{4,}})|\d{{4,}},\d+){_EXPONENT}", na=False)
        decimal_comma = self._decimal_comma or (
            own.any() and _uses_decimal_commas(cells.to_frame())
        )
        point, group = (",", ".") if decimal_comma else (".", ",")
        # One group and no fraction, as in 1,234, could be either mark; it is left to fail.
        three = rf"(?:[{group}' ]\d{{3}})"
        groups = rf"[+-]?\d{{1,3}}(?:{three}+[{point}]\d*|{three}{{2,}})"
        grouped = cells.str.fullmatch(groups, na=False)
        plain = cells.mask(grouped, cells[grouped].str.replace(f"[{group}' ]", "", regex=True))
        values = pd.to_numeric(plain.str.replace(point, ".", regex=False), errors="coerce")
        self.refuse_any(name, (values.isna() & cells.notna()).to_numpy(), "is not a number")
        return values.to_numpy(float, copy=True)

    def times_s(self, name: str) -> Array:
        """Unix time, from seconds or from ISO 8601."""
        cells = self._frame[name]
        if cells.dtype.kind not in "fiu" and cells.str.match(r"\d{4}-\d\d-\d\d", na=False).any():
            if not cells.str.contains(r":\d\d.*(?:z|utc|[+-]\d\d:?\d\d)$", na=True).all():
                self.notes.append(f"{self.path.name}: times with no zone are taken as UTC")
            text = cells.str.upper().str.replace(",", ".").str.replace(r"\s*UTC$", "Z", regex=True)
            style = "ISO8601" if int(pd.__version__.split(".")[0]) >= 2 else None
            dates = pd.to_datetime(text, utc=True, errors="coerce", format=style)
            self.refuse_any(name, (dates.isna() & cells.notna()).to_numpy(), "is not an ISO time")
            return ((dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(1, "s")).to_numpy(float)
        times_s = self.numbers(name)
        self.refuse_any(name, (times_s < 0) | (times_s > _LATEST_S), "is not Unix time in seconds")
        return times_s

    def refuse_any(self, name: str, wrong: Array, problem: str) -> None:
        if wrong.any():
            row = int(np.argmax(wrong))
            cell = str(self._frame[name].iloc[row])[:40]
            self._fail(int(self._frame.index[row]), f"{name} '{cell}' {problem}")

    def _fail(self, row: int, problem: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self._first_line + row}: {problem}") from None

    def _find_header(self, text: str) -> re.Match[str]:
        for match in _HEADER.finditer(text, 0, _HEADER_WITHIN):
            self._separator = _separator(match[0])
            if "time_s" in map(_plain, self._cells(match[0].lstrip("#% "))):
                return match
        first = text.lstrip().partition("\n")[0][:80]
        raise InputError(f"{self.path}: no header with a column 'time_s'; it begins {first!r}")

    def _cells(self, line: str) -> list[str]:
        if self._separator is None:
            return line.split()
        return next(
            csv.reader([line[:100_000]], delimiter=self._separator, skipinitialspace=True), []
        )

    def _without_cut_line(self, body: str, width: int) -> str:
        """A last line with no end is whole unless it lacks cells, or digits that the rest have."""
        *earlier, last = body[-20_000:].split("\n")
        if not last.strip():
            return body
        digits = [
            len(re.sub(r".*?([.,]\d*)?\"?\s*$", r"\1", line)) for line in (*earlier[1:], last)
        ]
        short = len(digits) > 20 and digits[-1] < min(digits[:-1])
        if len(self._cells(last)) >= width and not short:
            return body
        if len(earlier) > 1 and len(self._cells(earlier[-1])) <= len(self._cells(last)) < width:
            return body  # its neighbours leave out their empty cells too
        self.notes.append(f"{self.path.name}: the last line is cut off, and was left out")
        return body[: len(body) - len(last)]

    def _parse(self, body: str, names: list[str], *, as_text: bool) -> pd.DataFrame:
        spare = 8  # columns beyond the header, which must be empty
        options = {"dtype": str, "keep_default_na": False} if as_text else {"low_memory": False}
        # A full first row keeps pandas from taking the width from the data.
        padding = (self._separator or " ").join(["0"] * (len(names) + spare))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", pd.errors.ParserWarning)
                frame = pd.read_csv(
                    io.StringIO(f"{padding}\n{body}"),
                    sep=self._separator or r"\s+",
                    header=None,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    **options,
                ).iloc[1:]
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            line = re.search(r"(?:line|row) (\d+)", str(error))
            self._fail(int(line[1]) - 2 if line else 0, "too many cells, or a quote is not closed")
        frame.index -= 1
        if as_text:
            frame = frame.apply(_tidy)
        frame = frame.dropna(how="all")
        beyond = (
            frame.iloc[:, len(names) :].replace(r"^\s*$", np.nan, regex=True).notna().any(axis=1)
        )
        if beyond.any():
            hint = " (decimal commas need quotes or semicolons)" if self._separator == "," else ""
            self._fail(beyond.idxmax(), f"more cells than the header's {len(names)}{hint}")
        frame = frame.iloc[:, : len(names)]
        if self._separator is None and not as_text and frame.iloc[:, -1].isna().any():
            self._refuse_short_rows(body, len(names))
        frame.columns = names
        return frame[[name for name in names if name]]

    def _refuse_short_rows(self, body: str, width: int) -> None:
        for row, line in enumerate(body.split("\n")):
            if 0 < len(line.split()) < width:
                self._fail(row, "a cell is missing, and spaces do not show which: write nan in it")


def _separator(header: str) -> str | None:
    """None for runs of spaces."""
    best = max(",;\t|", key=header.count)
    return best if best in header else None


def _plain(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip(" \t\"'").lower())


def _tidy(cells: pd.Series) -> pd.Series:
    text = cells.fillna("").astype(str).str.strip(" \t'\"").str.lower()
    return text.mask(text.isin(_MISSING))


def _uses_decimal_commas(frame: pd.DataFrame) -> bool:
    def any_cell(pattern: str) -> bool:
        return any(frame[name].str.fullmatch(pattern, na=False).any() for name in frame)

    commas = any_cell(rf"[+-]?[\d.' ]*,\d+{_EXPONENT}")
    return commas and not any_cell(rf"[+-]?[\d,' ]*\.\d+{_EXPONENT}")
