"""A mission's samples, whatever they were read from."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from auv_nav.core.events import Event
from auv_nav.core.samples import SENSOR_STREAMS, TRUTH, Batch, Block, blank
from auv_nav.errors import InputError
from auv_nav.storage import spool
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.tables import TableMap

FORMAT_VERSION = 1  # of mission folders, and of bags of our messages
VEHICLE_FILE = "vehicle.yaml"
_TABLE_FILE = re.compile(r"([^.~].*)\.(csv|tsv|xlsx)(\.gz)?")
_MARKS_A_BATCH = 100
Progress = Callable[[float], None]  # is told the fraction done


def quietly(fraction: float) -> None:
    """For a caller that shows no progress."""


def files_in(path: Path) -> list[Path]:
    """Those in a folder, or the file itself. 2 comes before 10, as in the parts of a split log."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder{_likely_meant(path)}")
    files = [file for file in path.iterdir() if file.is_file()] if path.is_dir() else [path]
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), file.name))


def _likely_meant(path: Path) -> str:
    try:
        names = [each.name for each in islice(path.parent.iterdir(), 10_000)]
    except OSError:
        return ""
    return "".join(
        f"; did you mean {path.with_name(n)}?" for n in get_close_matches(path.name, names, 1, 0.75)
    )


def table_name(file: Path) -> str | None:
    """In lower case and without the ending, if a mission folder could hold it as a table."""
    found = _TABLE_FILE.fullmatch(file.name.lower())
    return found[1] if found else None


@dataclass
class Log:
    vehicle: Vehicle
    streams: Batch  # the sensors'; none is empty
    truth: Block = field(default_factory=lambda: blank(TRUTH, 0))  # apart, so no stage sees it
    vehicle_file: Path | None = None
    scenario: str | None = None  # if it is simulated
    notes: list[str] = field(default_factory=list)  # what the reader left out or assumed
    empty: list[str] = field(default_factory=list)  # sensors whose file has no samples
    topics: dict[str, tuple[str, int]] = field(default_factory=dict)  # of a bag: type and count
    found: dict[str, Any] = field(default_factory=dict)  # settings that a bag gave, by dotted key
    tunings: list[tuple[float, Vehicle]] = field(default_factory=list)  # from each glider dive on
    # Where the vehicle itself thought that it was: to compare with, and never a measurement.
    onboard: Block = field(default_factory=lambda: blank(TRUTH, 0))
    # Likewise the depth-averaged current that a glider found: time, and true north and east in m/s.
    onboard_currents: list[tuple[float, float, float]] = field(default_factory=list)
    spare: Batch = field(default_factory=dict)  # of sensors that are off; only `convert` keeps them
    doubts: list[str] = field(default_factory=list)  # notes that put the track in doubt
    events: list[Event] = field(default_factory=list)  # where its stamps were mended
    remarks: list[str] = field(default_factory=list)  # notes that only tell how it was read
    sensor_files: dict[str, str] = field(default_factory=dict)  # of a mission folder, by sensor
    column_maps: list[TableMap] = field(default_factory=list)  # those that read a file of it
    # Where the clock was set ahead: the stamp before, and by how much.
    leaps: list[tuple[float, float]] = field(default_factory=list)

    def doubt(self, note: str) -> None:
        self.notes.append(note)
        self.doubts.append(note)

    def remark(self, note: str) -> None:
        self.notes.append(note)
        self.remarks.append(note)

    @property
    def is_glider(self) -> bool:
        """By its format, or by the estimator in charge."""
        return bool(self.tunings) or self.vehicle.output.estimator in ("gsm", "hdm")

    @property
    def start_s(self) -> float:
        return min(float(block["time_s"][0]) for block in self.streams.values())

    @property
    def end_s(self) -> float:
        return max(float(block["time_s"][-1]) for block in self.streams.values())

    def batches(self, samples: int) -> Iterator[Batch]:
        """In time order, about `samples` at a time, cut at each tuning and never in a stamp."""
        step = max(samples // _MARKS_A_BATCH, 1)
        some_s = [
            spool.column(b, lambda p: p["time_s"][::step].copy()) for b in self.streams.values()
        ]
        marks_s = np.sort(np.concatenate(some_s))[:: samples // step]
        cuts_s = np.unique([*marks_s, *(time_s for time_s, _ in self.tunings), np.inf])
        bounds: dict[str, Any] = {
            name: sum(np.searchsorted(piece["time_s"], cuts_s) for piece in spool.pieces(block))
            for name, block in self.streams.items()
        }
        for i in range(len(cuts_s) - 1):
            rows = {name: slice(at[i], at[i + 1]) for name, at in bounds.items()}
            yield {name: spool.copied(block, rows[name]) for name, block in self.streams.items()}

    def of_sensor(self, stream: str, sensor: int) -> Block:
        block = self.streams.get(stream, np.empty(0, SENSOR_STREAMS[stream]))
        return spool.select(block, lambda piece: piece["sensor"] == sensor)
