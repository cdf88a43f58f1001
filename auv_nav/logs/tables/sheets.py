"""A sheet of an xlsx workbook, as the text of a table."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from itertools import islice
from pathlib import Path
from typing import Any

from auv_nav.errors import InputError
from auv_nav.storage import limits
from auv_nav.storage.extras import missing_library

SUFFIXES = (".xlsx", ".xlsm")
_ROWS = 20_000


def sheet_pieces(path: Path, sheet: str | None) -> Iterator[str]:
    """One line for each row, so that a line's number is its row's."""
    with _opened(path) as book:
        rows = _chosen(book, sheet).iter_rows(values_only=True)
        while some := list(islice(rows, _ROWS)):
            text = io.StringIO()
            csv.writer(text, "excel-tab", lineterminator="\n").writerows(
                map(_cell, row) for row in some
            )
            yield text.getvalue()


def filled_sheets(path: Path) -> list[str]:
    with _opened(path) as book:
        return [page.title for page in _filled(book)]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        from openpyxl import load_workbook
    except ImportError as error:
        raise missing_library(f"{path}: reading a workbook", "openpyxl", error) from None
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(size, path.stat().st_size, limits.HELD_BYTES)
        with path.open("rb") as file:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of styles and extensions
                book = load_workbook(file, read_only=True, data_only=True)
            yield book
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (zipfile.BadZipFile, KeyError, SyntaxError, ValueError, OSError, EOFError) as error:
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}). Open it in a spreadsheet, and save "
            "it again as xlsx or CSV"
        ) from None


def _filled(book: Any) -> list[Any]:
    for page in book.worksheets:
        page.reset_dimensions()  # which some programs state wrongly
    return [page for page in book.worksheets if any(map(any, islice(page.values, 1000)))]


def _chosen(book: Any, sheet: str | None) -> Any:
    pages, filled = {page.title.lower(): page for page in book.worksheets}, _filled(book)
    if sheet is None and len(filled) < 2:
        return (filled or book.worksheets)[0]
    if str(sheet).lower() not in pages:
        seen = f"it has no sheet '{sheet}'" if sheet else "it has several sheets"
        raise InputError(
            f"{seen}: in its column map, set the table's sheet to one of "
            f"{', '.join(book.sheetnames)}"
        )
    return pages[str(sheet).lower()]


def _cell(value: Any) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())
