"""Users' own tables, read through the column maps of the vehicle file."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from auv_nav.core.samples import MAY_BE_LATE, NO_SENSOR, STREAMS, Array, FixKind, blank
from auv_nav.core.units import UNITS, ZEROS, unit_named
from auv_nav.errors import InputError, listed
from auv_nav.logs.collector import Collector
from auv_nav.logs.log import Log
from auv_nav.logs.stamps import DATED_S
from auv_nav.logs.tables import arrays, axes, marks, places
from auv_nav.logs.tables.columns import fix_kinds
from auv_nav.logs.tables.table import Table, read_parts
from auv_nav.logs.tables.times import Advice, TimeReader
from auv_nav.logs.tables.velocities import complete_velocities
from auv_nav.vehicle.schema import sensor_kind
from auv_nav.vehicle.tables import QUANTITIES, Feed, Quantity, Source, TableMap, Validity


def parts_of(table: TableMap, path: Path, notes: list[str]) -> Iterator[Table]:
    if arrays.holds_arrays(path):
        return arrays.read_parts(path, list(table.uses()), notes)
    return read_parts(path, table.uses(), table.sheet, notes=notes)


class MapReader:
    """For all the mapped files of a log."""

    def __init__(self, mapped: Sequence[tuple[TableMap, Path]]) -> None:
        self._maps = [table for table, _ in mapped]
        self._undated: dict[str, str] = {}  # by map, a start of the kind that it needs
        # Tables that share a start read it alike, though only one may show how.
        self._starts_near = {
            table.clock.start
            for table, path in mapped
            if (clock := _clock_of(table)).may_start_near
            if (first := next(parts_of(table, path, []), None)) and clock.shows_time_of_day(first)
        }

    def read(self, table: TableMap, path: Path, log: Log, collector: Collector) -> None:
        feeds = [f for f in table.feeds if f.sensor == "truth" or _is_enabled(log, f.sensor)]
        clock, dated = _clock_of(table), False
        if clock.may_start_near:
            clock.starts_near = table.clock.start in self._starts_near
            if not clock.starts_near:
                log.notes.append(
                    f"{path.name}: its times are counted on from {table.clock.start}; if they "
                    f"are times of day, give only the date as {table.name}.time.start"
                )
        readers = [_FeedReader(feed, log, collector, path.name) for feed in feeds]
        for part in parts_of(table, path, log.notes):
            times_s = clock.read(part)
            dated |= bool((times_s > DATED_S).any())
            for reader in readers:
                reader.read(part, times_s)
            log.notes += part.notes
        for feed, reader in zip(feeds, readers, strict=True):
            if not reader.rows["valid"]:
                log.empty.append(feed.sensor)
                why = "is marked valid" if reader.rows["filled"] else "has a value"
                check = "`valid`" if reader.rows["filled"] else "the columns"
                log.notes.append(
                    f"{path.name}: no row of {feed.sensor} {why}, so it is not used. Check {check} "
                    f"in {table.name}.{feed.sensor}"
                )
                continue
            log.notes += [
                f"{path.name}: the column '{column}' is empty, so {table.name}.{feed.sensor}."
                f"{name} lacks an axis and cannot be used. Check that it is the right column"
                for name, column in reader.empty_axes()
            ]
            if not dated:
                self._undated[f"{table.name}.time"] = clock.start_to_add

    def finish(self, log: Log) -> None:
        """Once the log has its streams."""
        complete_velocities(log, [feed for table in self._maps for feed in table.feeds])
        if any(sensor.settings.time_offset_s > DATED_S for sensor in log.vehicle.sensors):
            return
        for advice in dict.fromkeys(self._undated.values()):
            keys = listed(key for key, own in self._undated.items() if own == advice)
            log.notes.append(
                "there is no date, so times count from 1970, and magnetic north may be some "
                f"degrees out. To {keys} add {advice}"
            )


def _clock_of(table: TableMap) -> TimeReader:
    try:
        return TimeReader(table.clock, _advice_for(f"{table.name}.time"))
    except InputError as error:
        raise InputError(f"{table.name}.time: {error}") from None


def _advice_for(key: str) -> Advice:
    return Advice(
        f"state its unit and its start in {key}",
        f"state its format in {key}",
        f"add their zone to {key}, as `zone: Europe/Oslo`",
    )


def _is_enabled(log: Log, sensor: str) -> bool:
    return log.vehicle.sensor(sensor).settings.enabled


class _FeedReader:
    def __init__(self, feed: Feed, log: Log, collector: Collector, source: str) -> None:
        self._feed, self._collector, self._source = feed, collector, source
        self._kind = sensor_kind(feed.sensor) or feed.sensor
        self._sensor = NO_SENSOR if self._kind == "truth" else log.vehicle.sensor(feed.sensor).index
        self._last: Array | float = np.inf
        self._filled_columns: set[str] = set()
        self.rows: Counter[str] = Counter()

    def read(self, table: Table, times_s: Array) -> None:
        block = blank(STREAMS[self._kind], len(table), time_s=times_s, sensor=self._sensor)
        valid, read, others = _holds(table, self._feed.valid), [], {}
        for name, source in self._feed.sources.items():
            quantity = QUANTITIES[self._kind][name]
            if quantity.dimension == "word":
                given = source.value and FixKind[source.value.upper()]
                block["kind"] = fix_kinds(table, source.columns[0]) if source.columns else given
                continue
            values = in_si(table, source, quantity)
            if source.columns:
                read.append(values.copy())
                self._filled_columns |= {c for c in source.columns if table.cells(c).notna().any()}
            values[~(valid & _holds(table, source.valid))] = np.nan
            values = values if quantity.axes > 1 else values[:, 0]
            if quantity.field in (block.dtype.names or ()):
                block[quantity.field] = values
            else:
                others[name] = values
        if "quaternion" in others:
            angles_rad = axes.angles_rad(
                others["quaternion"], self._feed.sources["quaternion"].axes
            )
            block["roll_rad"], block["pitch_rad"], block["heading_rad"] = angles_rad
        if grid := self._feed.grid:
            place_rad = places.from_grid(table, grid, others["east"], others["north"])
            block["lat_rad"], block["lon_rad"] = place_rad
        if self._kind in MAY_BE_LATE:
            block["age_s"] = 0.0
        cells = np.hstack(read or [np.empty((len(table), 0))])
        # In a wide table, the other rows are other sensors'.
        keep: Any = ~np.isnan(cells).all(axis=1)
        unlocked = self._kind == "dvl" and self._marks_an_outage(table, times_s, keep)
        self.rows.update(filled=int(keep.sum()), valid=int((keep & valid).sum()))
        if self._feed.held and keep.any():
            cells = np.nan_to_num(cells[keep])
            before = np.vstack([np.broadcast_to(self._last, cells.shape[1]), cells[:-1]])
            keep[keep], self._last = (cells != before).any(axis=1), cells[-1]
        keep &= valid | (self._kind == "dvl")  # a ping without lock is worth knowing of
        keep |= unlocked
        warmth_C = others["temperature"][keep] if "temperature" in others else None
        self._collector.add(self._kind, self._source, block[keep], warmth_C)

    def empty_axes(self) -> list[tuple[str, str]]:
        """Each quantity and column with no value, though the quantity's other columns have."""
        return [
            (name, column)
            for name, source in self._feed.sources.items()
            if self._filled_columns.intersection(source.columns)
            for column in source.columns
            if column not in self._filled_columns
        ]

    def _marks_an_outage(self, table: Table, times_s: Array, has_reading: Array) -> Array:
        """Rows with marks of no value, where a ping is overdue. Others may be other sensors'."""
        columns = [column for source in self._feed.sources.values() for column in source.columns]
        marked = np.any([table.cells(column).notna() for column in columns], axis=0) & ~has_reading
        read_s = np.unique(times_s[has_reading & np.isfinite(times_s)])
        if len(read_s) < 2:
            return np.zeros(len(table), bool)
        after = np.searchsorted(read_s, times_s).clip(1, len(read_s) - 1)
        away_s = np.abs(read_s[[after - 1, after]] - times_s).min(axis=0)
        return marked & (away_s > 0.75 * np.median(np.diff(read_s)))


def in_si(table: Table, source: Source, quantity: Quantity) -> Array:
    """One column for each axis: forward, right and down, or north, east and down."""
    if quantity.dimension == "place":
        return places.angle_rad(table, source, quantity.field)[:, None]
    to_si = UNITS[quantity.dimension][source.unit]
    if source.columns:

        def is_unit(word: str) -> bool:
            return unit_named(word, quantity.dimension) == source.unit

        cells = np.transpose(
            [table.numbers(c, source.missing_words, is_unit) for c in source.columns]
        )
        cells[marks.among(cells, source.missing) | np.isinf(cells)] = np.nan
        with np.errstate(over="ignore"):
            values = (cells * source.scale + source.offset - ZEROS.get(source.unit, 0.0)) * to_si
        values[marks.no_data(table, cells, values, quantity.field)] = np.nan
    else:
        values = (np.tile(source.value, (len(table), 1)) - ZEROS.get(source.unit, 0.0)) * to_si
    return axes.in_our_order(values, source.axes) if quantity.axes == 3 else values


def _holds(table: Table, rules: tuple[Validity, ...]) -> Array:
    good = np.ones(len(table), bool)
    for rule in rules:
        cells = table.cells(rule.column)
        good &= cells.notna().to_numpy() & ~_among(cells, rule.not_among)
        good &= _among(cells, rule.among) | (not rule.among)
        if np.isfinite([rule.least, rule.most]).any():
            values = table.numbers(rule.column)
            good &= (values >= rule.least) & (values <= rule.most)
    return good


def _among(cells: pd.Series, words: tuple[str, ...]) -> Array:
    """As words, or as numbers: 1.0 is 1."""

    def numbers(texts: pd.Series) -> pd.Series:
        return pd.to_numeric(texts.astype(str).str.replace(",", "."), errors="coerce")

    wanted = pd.Series([word.lower() for word in words], dtype=object)
    values = cells if cells.dtype.kind in "fiu" else numbers(cells)
    return (cells.isin(wanted) | values.isin(numbers(wanted).dropna())).to_numpy()
