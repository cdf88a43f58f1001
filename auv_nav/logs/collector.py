"""From samples in the order of their files, a part at a time, to the streams of a log."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from auv_nav.core.samples import NO_SENSOR, TEMPERATURE, Array, Block, derived, joined
from auv_nav.errors import listed
from auv_nav.logs.log import Log
from auv_nav.logs.ordering import in_time_order
from auv_nav.logs.stamps import Stamps
from auv_nav.logs.steps import mend_steps
from auv_nav.storage import spool

_SOURCES_TOLD = 3
_LINKED_S = 10.0  # from the end of one file to the start of the next


class Collector:
    """The order of the rows shows where a clock was set, so a reader must not sort them."""

    def __init__(self) -> None:
        self._spools: dict[tuple[str, int], spool.Spool] = {}  # by stream and sensor
        self._parts: dict[tuple[str, int], list[tuple[str, int]]] = defaultdict(list)

    def add(
        self, stream: str, source: str, block: Block, temperature_C: Array | None = None
    ) -> None:
        """`block` is of one sensor. `temperature_C` is an IMU's temperature at each sample."""
        if not len(block):
            return
        key = stream, int(block["sensor"][0])
        self._spools.setdefault(key, spool.Spool(block.dtype)).add(block)
        self._parts[key].append((source, len(block)))
        if temperature_C is not None:
            temperatures = derived(TEMPERATURE, block, temperature_C=temperature_C)
            self.add("imu_temperature", source, temperatures[~np.isnan(temperature_C)])

    def fill(self, log: Log) -> None:
        sources = [
            (key[0], *_in_order_of_files(collected.block(), self._parts[key], log.is_glider))
            for key, collected in self._spools.items()
        ]
        fill_streams(log, sources)


def fill_streams(log: Log, sources: list[tuple[str, str, Block, list[int]]]) -> None:
    """Each source is one sensor's: its stream, its name, its rows, and where its files join."""
    series = [
        Stamps(stream, name, block, _offset_s(log, block), joins)
        for stream, name, block, joins in sources
    ]
    mend_steps(series, log)
    blocks: dict[str, list[Block]] = defaultdict(list)
    for stamps in series:
        if stamps.stream == "imu_temperature":  # whose faults are told of its IMU
            blocks[stamps.stream].append(_changes(in_time_order(stamps, [], [])))
        else:
            blocks[stamps.stream].append(in_time_order(stamps, log.notes, log.events))
    streams = {stream: joined(parts) for stream, parts in blocks.items()}
    log.truth = streams.pop("truth", log.truth)
    log.onboard = streams.pop("onboard", log.onboard)
    log.streams = {stream: block for stream, block in streams.items() if len(block)}
    log.notes = list(dict.fromkeys(log.notes))  # one source may feed two sensors


def _offset_s(log: Log, block: Block) -> float:
    index = int(block["sensor"][0])
    return 0.0 if index == NO_SENSOR else log.vehicle.sensors[index].settings.time_offset_s


def _in_order_of_files(
    block: Block, parts: list[tuple[str, int]], is_glider: bool
) -> tuple[str, Block, list[int]]:
    """By their names, as a clock may have stepped, unless more files link up in order of time.

    A glider's files never link up, and their names have no order.
    """
    spans: dict[str, list[slice]] = defaultdict(list)
    for (source, rows), end in zip(parts, np.cumsum([rows for _, rows in parts]), strict=True):
        spans[source].append(slice(end - rows, end))
    if len(spans) == 1:
        return parts[0][0], block, []
    ends_s = {
        source: np.nan_to_num(spool.copied(block, np.array([s[0].start, s[-1].stop - 1]))["time_s"])
        for source, s in spans.items()
    }

    def links(order: list[str]) -> int:
        return sum(abs(ends_s[b][0] - ends_s[a][1]) < _LINKED_S for a, b in pairwise(order))

    by_name = sorted(spans, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    by_time = sorted(by_name, key=lambda name: ends_s[name][0])
    order = by_time if is_glider else max(by_name, by_time, key=links)
    wanted = [span for source in order for span in spans[source]]
    if any(one.stop != two.start for one, two in pairwise(wanted)):
        reordered = spool.Spool(block.dtype)
        for span in wanted:
            reordered.add(spool.copied(block, span))
        block = reordered.block()
    joins = np.cumsum([sum(span.stop - span.start for span in spans[name]) for name in order])
    return listed(order, _SOURCES_TOLD), block, joins[:-1].tolist()


def _changes(block: Block) -> Block:
    """The temperatures that differ from the one before."""
    last_C = np.nan

    def changed(piece: Block) -> Array:
        nonlocal last_C
        series_C = np.append(last_C, piece["temperature_C"])
        last_C = series_C[-1]
        return series_C[1:] != series_C[:-1]

    return spool.select(block, changed)
