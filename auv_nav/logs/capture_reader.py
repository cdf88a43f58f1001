"""A capture of one instrument's bytes as a log."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from auv_nav.core.samples import Array, Batch, Block
from auv_nav.core.units import DAY_S
from auv_nav.core.wording import counted
from auv_nav.drivers.parser import Parser
from auv_nav.drivers.sections import new_parser, router_for
from auv_nav.drivers.stamping import Stamped, Stamper, age_s, has_time
from auv_nav.errors import InputError
from auv_nav.links.captures import Capture, read_capture
from auv_nav.logs.collector import fill_streams
from auv_nav.logs.log import Log, Progress
from auv_nav.logs.notes import left_out
from auv_nav.logs.raw_captures import protocol_of
from auv_nav.vehicle.model import Driver, Vehicle

_CHUNK_BYTES = 65536
_DATED_S = 3e8  # 1979: any earlier time counts from a power-up or from midnight


@dataclass
class Decoded:
    log: Log
    counts: dict[str, int]  # the parser's
    hints: dict[str, Any]  # vehicle-file settings that the data call for


def read_instrument(
    path: Path, vehicle: Vehicle, driver: Driver, start_s: float | None, progress: Progress
) -> Decoded:
    capture, parser = read_capture(path), new_parser(driver)
    router = router_for(vehicle, parser)
    notes: list[str] = []
    if "north" not in vehicle.sensor(parser.sections_fed.get("attitude", "attitude")).stated:
        router.north = None
    blocks, first_bytes = defaultdict(list), defaultdict(list)
    for stamped in _readings(capture, parser, progress):
        admitted = [item for item in stamped if router.admits(item[1])]
        for _, reading in admitted:
            first_bytes[reading.stream].append(reading.first_byte)
        for stream, block in router.batch(admitted).items():
            blocks[stream].append(block)
    streams = {stream: np.concatenate(parts) for stream, parts in blocks.items()}
    problems = [
        f"{problem} (in {counted(count, 'record')})" for problem, count in parser.problems.items()
    ]
    if not streams:
        found = [f"{count} {what.replace('_', ' ')}" for what, count in parser.counts.items()]
        raise InputError(
            f"{path} holds no samples in the protocol {driver.settings.protocol} "
            f"({'; '.join([*found, *problems]) or 'it is empty'}){_other_protocol(path, driver)}"
        )
    if capture.arrivals:
        if left := len(capture.data) - capture.arrivals.reads[-1][0]:
            notes.append(f"its last {left} bytes have no time of arrival, and were left out")
    else:
        _fill_times(
            streams, {name: np.array(at) for name, at in first_bytes.items()}, parser, notes
        )
    log = Log(vehicle, {}, notes=notes)
    fill_streams(
        log, [(name, name, _once_each(block, name, notes), []) for name, block in streams.items()]
    )
    first_s = log.start_s
    shift_s = max(-first_s, 0.0) if start_s is None else start_s - first_s
    if first_s + shift_s < _DATED_S:
        log.notes.append(
            "it holds no date, so its times will not fit those of other sensors. Give the time of "
            "its first sample, as `--start 2026-05-23T08:37:00`"
        )
    for block in log.streams.values():
        block["time_s"] += shift_s
    log.leaps = [(before_s + shift_s, size_s) for before_s, size_s in log.leaps]
    log.events = [
        e._replace(time_s=e.time_s + shift_s, until_s=e.until_s + shift_s) for e in log.events
    ]
    log.notes += problems
    hints = parser.hints | (
        {"attitude.north": router.north} if router.north == "geographic" else {}
    )
    return Decoded(log, dict(parser.counts), hints)


def _other_protocol(path: Path, driver: Driver) -> str:
    protocol = protocol_of(path)
    if protocol and protocol != driver.settings.protocol:
        return f". It looks to be {protocol}: decode it as that"
    return ""


def _readings(capture: Capture, parser: Parser, progress: Progress) -> Iterator[list[Stamped]]:
    """Stamped as a driver would, where the arrivals are known; or else by the device's clock."""
    if capture.arrivals:
        stamper, stamped, done = Stamper(parser, capture.arrivals.byte_s), [], 0
        for arrival_s, data in capture.reads():
            if math.isnan(arrival_s):
                stamped += stamper.finish()
                stamper.join()
            else:
                stamped += stamper.feed(data, arrival_s)
            done += len(data)
            if len(stamped) > 1000:
                yield stamped
                stamped = []
                progress(done / len(capture.data))
        yield stamped + stamper.finish()
        return
    for begin in range(0, len(capture.data) + _CHUNK_BYTES, _CHUNK_BYTES):
        data = capture.data[begin : begin + _CHUNK_BYTES]
        yield [
            (r.device_s - age_s(r) - parser.settings.latency_s if has_time(r) else math.nan, r)
            for r in (parser.feed(data) if data else parser.finish())
        ]
        progress(min(begin / (len(capture.data) + 1), 1.0))


def _fill_times(
    streams: Batch, first_bytes: dict[str, Array], parser: Parser, notes: list[str]
) -> None:
    """A sample with no time of its own gets one from its place among those that have."""
    times_s = np.concatenate([block["time_s"] for block in streams.values()])
    places = np.concatenate([first_bytes[stream] for stream in streams])
    order = np.argsort(places, kind="stable")
    known = order[np.isfinite(times_s[order])]
    dated = known[times_s[known] > _DATED_S]
    if len(dated):  # fixes that came before the first date have only their time of day
        early = known[: np.argmax(times_s[known] > _DATED_S)]
        times_s[early] += DAY_S * np.round((times_s[dated[0]] - times_s[early]) / DAY_S)
    known = known[np.diff(times_s[known], prepend=-np.inf) != 0]
    stands_still = len(known) == 1 and max(map(len, streams.values())) > 20
    if len(known) > 1:
        span_s = times_s[known[-1]] - times_s[known[0]]
        s_per_byte = abs(span_s) / max(places[known[-1]] - places[known[0]], 1)
        beyond = places - np.clip(places, places[known[0]], places[known[-1]])
        between_s = np.interp(places, places[known], times_s[known]) + s_per_byte * beyond
        times_s = np.where(np.isnan(times_s), between_s, times_s)
    elif len(known) and not stands_still:
        times_s = np.where(
            np.isnan(times_s), times_s[known[0]] + 1e-4 * (places - places[known[0]]), times_s
        )
    else:
        rate_hz = parser.settings.rate_hz or parser.rate_hz
        if not rate_hz:
            notes.append(
                "it holds no times, so its samples are put 1 s apart. If they came at another "
                "rate, give it, as `--set rate_hz=10`"
            )
        busiest = np.unique(max(first_bytes.values(), key=len))
        times_s = np.interp(places, busiest, np.arange(len(busiest))) / (rate_hz or 1.0)
    for block, own_s in zip(
        streams.values(),
        np.split(times_s, np.cumsum(list(map(len, streams.values())))),
        strict=False,
    ):
        block["time_s"] = own_s


def _once_each(block: Block, stream: str, notes: list[str]) -> Block:
    """An instrument may tell of one moment in several records, which are then no batch."""
    new = np.diff(block["time_s"].round(6), prepend=np.nan) != 0
    if not new.all() and stream != "course":
        notes.append(f"{stream}: {left_out((~new).sum(), 'sample', 'with a repeated time')}")
    return block[new]
