"""From the columns of one quantity to its entry: their unit, and their marks of no data."""

from collections.abc import Sequence

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.core.units import UNITS
from auv_nav.logs.tables.drafting.survey import Column, Entry, Match
from auv_nav.logs.tables.drafting.titles import Unit
from auv_nav.logs.tables.marks import looks_like_mark
from auv_nav.storage import limits

GUESSED_UNIT = "the unit is a guess"


def marks_in(column: Column) -> list[float]:
    """The values that look like marks, and lie far from the others."""
    values = np.unique(column.filled)
    suspect = looks_like_mark(values)
    if suspect.all():
        return values.tolist()
    least, most = np.percentile(values[~suspect], (1, 99))
    room = 2 * (most - least) + 0.1 * max(abs(least), abs(most))
    far = (values < least - room) | (values > most + room) | (np.abs(values) > 900) & (most < 400)
    return values[suspect & far].tolist()


def readings_of(column: Column) -> Array:
    return column.filled[~np.isin(column.filled, marks_in(column))]


def typical_size(columns: Sequence[Column], percentile: float = 50) -> float:
    """Of the vector that they make."""
    values = np.transpose(
        [np.where(np.isin(c.numbers, marks_in(c)), np.nan, c.numbers) for c in columns]
    )
    sizes = np.linalg.norm(values.clip(-1e100, 1e100), axis=1)
    sizes = sizes[sizes > 0]
    return float(np.percentile(sizes, percentile)) if len(sizes) else 0.0


def nearest_unit(size: float, usual_si: float, dimension: str, units: Sequence[Unit]) -> Unit:
    """That in which the size is most like the usual one."""
    sizes_si = np.array([max(size, 1e-30) * UNITS[dimension][u.name] * u.scale for u in units])
    return units[int(np.argmin(np.abs(np.log(sizes_si / usual_si))))]


def entry_of(matches: Sequence[Match], dimension: str, guess: Unit | None = None) -> Entry:
    """`guess` serves where no title states the unit."""
    columns = [match.column for match in matches]
    names = [column.name for column in columns]
    entry = Entry({"columns": names} if len(names) > 1 else {"column": names[0]})
    if len(UNITS[dimension]) > 1:
        stated = next((match.unit for match in matches if match.unit), None)
        unit = stated or guess or Unit(next(iter(UNITS[dimension])))
        entry.value["unit"] = unit.name
        scale_by(entry, unit.scale)
        if not stated:
            odd = columns[0].parsed(dimension).odd_unit
            entry.check(GUESSED_UNIT + f", as '{odd}' is unknown" * bool(odd))
    if any(match.doubt >= 1 for match in matches):
        entry.check("its title may mean another reading than this")
    numbers = sorted(
        {float(f"{mark:.7g}") if mark % 1 else mark for c in columns for mark in marks_in(c)}
    )
    if missing := [
        *numbers,
        *sorted({word for column in columns for word in _words_for_none(column)}),
    ]:
        entry.value["missing"] = missing
    return entry


def _words_for_none(column: Column) -> list[str]:
    counts = column.other_texts.value_counts()
    if not column.is_numeric or limits.are_few(int(counts.sum()), len(column.numbers) // 2):
        return []
    return [word for word in counts.index[:3] if not any(map(str.isdigit, word))]


def scale_by(entry: Entry, factors: float | Sequence[float]) -> None:
    scale = np.multiply(entry.value.pop("scale", 1.0), factors)
    if (scale != 1).any():
        entry.value["scale"] = float(scale.flat[0]) if np.ptp(scale) == 0 else scale.tolist()


def is_guess(entry: Entry) -> bool:
    return any(GUESSED_UNIT in remark for remark in entry.remarks)


def held_share(values: Array) -> float:
    """Of the rows that have values, those that repeat the one before."""
    rows = values[~np.isnan(values).all(axis=1)]
    return (
        float(np.mean(~np.nan_to_num(np.diff(rows, axis=0)).any(axis=1))) if len(rows) > 9 else 0.0
    )
