"""Files of named arrays, as tables: Parquet, MATLAB, HDF5 and netCDF.

A column's title is its variable's path, as `nav/time`. The columns of a matrix are numbered from
1, as `dvl/velocity.2`. Any columns of one length make a table.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

from auv_nav.errors import InputError, nearest, with_notes
from auv_nav.logs.tables.arrays.columns import Column
from auv_nav.logs.tables.files import ARRAY_KINDS
from auv_nav.logs.tables.layout import Layout, plain
from auv_nav.logs.tables.table import Losses, Table
from auv_nav.storage import limits
from auv_nav.storage.extras import missing_library

_ROWS = 100_000


class ArrayTable(Table):
    row_name = "row"

    def __init__(
        self, path: Path, layout: Layout, frame: pd.DataFrame, losses: Losses | None
    ) -> None:
        self._begin(path, layout, 1, losses)
        self._frame = frame

    @cached_property
    def _text(self) -> pd.DataFrame:
        return self._frame

    def first_cell(self, place: int) -> str:
        cell = self._frame[place].iloc[0]
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    def written_at(self, place: int) -> pd.Series:
        cells = self._frame[place]
        text = cells.astype(str).mask(cells.isna(), "")
        return text.str.replace(r"\.0$", "", regex=True) if cells.dtype.kind == "f" else text


def holds_arrays(path: Path) -> bool:
    return path.suffix.lower() in ARRAY_KINDS


@contextmanager
def _columns_in(path: Path, notes: list[str]) -> Iterator[tuple[list[Column], str]]:
    """With what the file says of itself, as lines of text."""
    (module, kind), earlier = ARRAY_KINDS[path.suffix.lower()], len(notes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of attributes and fill values that do not matter here
            with import_module(f"{__name__}.{module}").opened(path, notes) as (columns, remarks):
                if len(columns) > limits.COLUMNS:
                    raise InputError(f"more than the limit of {limits.COLUMNS:,} columns")
                yield columns, remarks
    except ImportError as error:
        raise missing_library(f"{path}: reading {kind}", "tables", error) from None
    except InputError as error:
        raise InputError(with_notes(f"{path}: {error}", notes[earlier:])) from None
    except Exception as error:  # these libraries raise anything at a damaged file
        raise InputError(
            f"{path} cannot be read as {kind}, and may be cut off or damaged ({str(error)[:200]})"
        ) from None


def titles_in(path: Path) -> list[tuple[str, int]]:
    """Each with its length."""
    with _columns_in(path, []) as (columns, _):
        return [(column.title, column.rows) for column in columns]


def read_parts(path: Path, titles: Sequence[str], notes: list[str]) -> Iterator[Table]:
    """Of these columns, which must be equally long."""
    with _columns_in(path, notes) as (columns, remarks):
        by_title = {plain(column.title): column for column in reversed(columns)}
        for title in (title for title in titles if plain(title) not in by_title):
            hint = (
                f"the nearest is '{nearest(plain(title), by_title)}'" if columns else "it has none"
            )
            raise InputError(f"the column '{title}' is missing; {hint}")
        chosen = [by_title[name] for name in dict.fromkeys(map(plain, titles))]
        for column in (column for column in chosen if column.rows != chosen[0].rows):
            raise InputError(
                f"'{column.title}' has {column.rows} rows, but '{chosen[0].title}' has "
                f"{chosen[0].rows}: give it a table of its own, with its own time"
            )
        size = sum(column.held_bytes for column in chosen)
        limits.check_unpacked(size, path.stat().st_size, limits.HELD_BYTES)
        frame = pd.DataFrame({at: _as_cells(c.load()) for at, c in enumerate(chosen)})
    titled, units = (tuple(getattr(c, name) for c in chosen) for name in ("title", "unit"))
    layout, losses = Layout(titles=titled, units=units, preamble=remarks), Losses(notes)
    losses.rows = len(frame)
    for first in range(0, len(frame), _ROWS):
        yield ArrayTable(path, layout, frame.iloc[first : first + _ROWS], losses)
    losses.tell(path)


def _as_cells(values: np.ndarray) -> np.ndarray:
    """Numbers or text. A date becomes Unix time."""
    kind = values.dtype.kind
    if kind in "Mm":
        since = values - np.datetime64(0, "s") if kind == "M" else values
        return since / np.timedelta64(1, "s")
    if kind in "fiub":
        with np.errstate(invalid="ignore"):
            numbers = np.ma.filled(values.astype(float), np.nan)
        whole = kind in "iu" and not np.ma.is_masked(values)
        return np.asarray(values, values.dtype.newbyteorder("=")) if whole else numbers
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else v for v in values.tolist())
    return np.array(["" if text is None else str(text) for text in texts], object)
