"""Putting a log's sensors on one clock, and refusing stamps that cannot be of one mission."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from auv_nav.core.samples import Array, Block
from auv_nav.core.units import DAY_S
from auv_nav.errors import InputError
from auv_nav.logs.log import Log
from auv_nav.logs.notes import left_out
from auv_nav.logs.stamps import MOST_STRAYS, is_unset
from auv_nav.storage import limits, spool
from auv_nav.vehicle.schema import SENSOR_SECTIONS

_GPS_ERA_S = 1024 * 7 * DAY_S
_SILENCE_S = 1800.0
_GLIDER_GAP_DAYS = 366


def date_of(time_s: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=timezone.utc) + timedelta(seconds=float(time_s))


def date_in_words(time_s: float) -> str:
    try:
        return f"{date_of(time_s):%Y-%m-%d %H:%M:%S}"
    except (OverflowError, ValueError):
        return f"{time_s:g} s"


def span_in_words(times_s: Array) -> str:
    if not len(times_s := times_s[np.isfinite(times_s)]):
        return "nowhere, as none is given"
    return f"from {date_in_words(times_s.min())} to {date_in_words(times_s.max())} UTC"


def set_clocks(log: Log) -> None:
    """From the log's stamps to the one clock that it is navigated on."""
    offsets_s = np.array([sensor.settings.time_offset_s for sensor in log.vehicle.sensors])
    offsets_s = offsets_s + _rollovers_s(log, offsets_s)
    if offsets_s.any():
        log.streams = {
            name: _moved(block, lambda piece: offsets_s[piece["sensor"]])
            for name, block in log.streams.items()
        }
    if log.leaps:
        before_s, sizes_s = np.transpose(log.leaps)
        middles_s, closed_s = before_s + sizes_s / 2, np.r_[0, np.cumsum(sizes_s)]

        def cut_s(times_s: Any) -> Any:
            return closed_s[np.searchsorted(middles_s, times_s)]

        def closed(block: Block) -> Block:
            return _moved(block, lambda piece: -cut_s(piece["time_s"]))

        log.streams = {name: closed(block) for name, block in log.streams.items()}
        log.truth, log.onboard = closed(log.truth), closed(log.onboard)
        log.events = [
            e._replace(time_s=e.time_s - cut_s(e.time_s), until_s=e.until_s - cut_s(e.until_s))
            for e in log.events
        ]
    if not log.tunings:
        _leave_out_islands(log)


def as_stamped(block: Block, log: Log) -> Block:
    """Rows that are on the clock of navigation, with `stamps_s`."""
    if not log.leaps:
        return block
    return _moved(block, lambda piece: stamps_s(piece["time_s"], log) - piece["time_s"])


def stamps_s(times_s: Array, log: Log) -> Array:
    """What the log's clock, with its leaps ahead, showed at these times of the navigation."""
    before_s, sizes_s = np.reshape(log.leaps, (-1, 2)).T
    closed_s = np.r_[0, np.cumsum(sizes_s)]
    cuts_s = before_s - closed_s[:-1] + 1e-4
    return times_s + closed_s[np.searchsorted(cuts_s, times_s)]


def _moved(block: Block, by_s: Callable[[Block], Array]) -> Block:
    last_s, rises = -np.inf, True

    def moved(piece: Block) -> Block:
        nonlocal last_s, rises
        piece["time_s"] += by_s(piece)
        series_s = np.append(last_s, piece["time_s"])
        last_s, rises = series_s[-1], rises and bool((np.diff(series_s) >= 0).all())
        return piece

    block = spool.changed(block, moved)
    return block if rises else block[np.lexsort((block["sensor"], block["time_s"]))]


def _rollovers_s(log: Log, offsets_s: Array) -> Array:
    """GPS counts 1024 weeks and begins again, so an old receiver's date is that far behind."""
    found_s = np.zeros(len(offsets_s))
    if log.end_s - log.start_s < _GPS_ERA_S / 2:
        return found_s
    ends_s = {
        sensor: block["time_s"][[0, -1]] + offsets_s[sensor.index]
        for sensor in log.vehicle.sensors
        if len(block := log.of_sensor(sensor.kind, sensor.index))
    }
    for sensor, (first_s, last_s) in ends_s.items():
        for eras in (1, 2):
            by_s = eras * _GPS_ERA_S
            if last_s - first_s < _GPS_ERA_S / 2 and any(
                first_s + by_s < other_s[1] + DAY_S and last_s + by_s > other_s[0] - DAY_S
                for other_s in ends_s.values()
                if other_s[1] - other_s[0] < _GPS_ERA_S / 2
            ):
                found_s[sensor.index] = by_s
                log.remark(
                    f"{sensor.name}: its clock is {1024 * eras} weeks behind the other sensors', "
                    "as after a GPS week rollover, and was moved ahead by that much"
                )
    return found_s


@dataclass
class _Island:
    """A time with samples, which a long silence of all sensors parts from the next."""

    first_s: float
    last_s: float
    counts: Counter[int]  # by sensor

    @property
    def is_lone(self) -> bool:
        return max(self.counts.values()) <= MOST_STRAYS


def _islands(log: Log) -> list[_Island]:
    parts = []
    for piece in (
        p for name, b in log.streams.items() if name in SENSOR_SECTIONS for p in spool.pieces(b)
    ):
        for rows in np.split(piece, np.flatnonzero(np.diff(piece["time_s"]) > _SILENCE_S) + 1):
            counts = Counter(dict(enumerate(np.bincount(rows["sensor"]).tolist())))
            parts.append(_Island(rows["time_s"][0], rows["time_s"][-1], +counts))
    islands: list[_Island] = []
    for part in sorted(parts, key=lambda part: part.first_s):
        if islands and part.first_s <= islands[-1].last_s + _SILENCE_S:
            islands[-1].last_s = max(islands[-1].last_s, part.last_s)
            islands[-1].counts += part.counts
        else:
            islands.append(part)
    return islands


def _leave_out_islands(log: Log) -> None:
    """Stamps far from all the rest, which the order of the rows did not give away."""
    if log.end_s - log.start_s < _SILENCE_S or len(islands := _islands(log)) < 2:
        return
    main = max(islands, key=lambda island: island.counts.total())
    if main.is_lone:
        return

    def is_scrap(island: _Island) -> bool:
        is_small = island.counts.total() < main.counts.total() / 100
        never_set = is_unset(island.last_s) and not is_unset(main.first_s)
        return island.is_lone or (set(island.counts) < set(main.counts) and (is_small or never_set))

    proper = [island for island in islands if not is_scrap(island)]
    first_s, last_s = proper[0].first_s, proper[-1].last_s
    kept, counts, dates = [], Counter[int](), dict[int, float]()
    for island in islands:
        away_s = max(first_s - island.last_s, island.first_s - last_s)
        is_spare = island.is_lone and set(island.counts) <= set(main.counts)
        if away_s > max(_SILENCE_S if is_spare else DAY_S, last_s - first_s):
            counts += island.counts
            dates = dict.fromkeys(island.counts, island.first_s) | dates
        else:
            kept.append(island)
    if not counts:
        return
    first_s, last_s = kept[0].first_s - _SILENCE_S, kept[-1].last_s + _SILENCE_S
    for name, block in list(log.streams.items()):
        log.streams[name] = spool.select(
            block, lambda p: (p["time_s"] > first_s) & (p["time_s"] < last_s)
        )
        if not len(log.streams[name]):
            del log.streams[name]
    log.notes += [
        f"{log.vehicle.sensors[sensor].name}: "
        f"{left_out(count, 'sample', 'with a stamp far from the rest of the log')}; the first is "
        f"dated {date_in_words(dates[sensor])}"
        for sensor, count in counts.items()
    ]


def check_gaps(log: Log, path: Path) -> None:
    most_days = _GLIDER_GAP_DAYS if log.is_glider else limits.GAP_DAYS
    if log.tunings or log.end_s - log.start_s <= most_days * DAY_S:
        return
    days: dict[int, str] = {}  # each day with a sample, and a sensor that has one then
    for block in log.streams.values():
        for piece in spool.pieces(block):
            found, rows = np.unique(piece["time_s"] // DAY_S, return_index=True)
            names = (log.vehicle.sensors[sensor].name for sensor in piece["sensor"][rows])
            days.update(zip(map(int, found), names, strict=True))
    order = sorted(days)
    for before, after in pairwise(order):
        if after - before > most_days:
            first, second = (f"{days[d]} on {date_of(d * DAY_S):%Y-%m-%d}" for d in (before, after))
            raise InputError(
                f"{path}: nothing lies between {first} and {second}, which is beyond the limit of "
                f"{most_days} days for one log. If these are two missions, replay each by itself. "
                "If a sensor's clock is wrong, set its time_offset_s in the vehicle file to the "
                "seconds that must be added to its times"
            )
