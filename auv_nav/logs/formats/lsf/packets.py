"""The packets of an LSF file: a header, an IMC message and a checksum, in either byte order."""

import struct
from array import array
from collections import defaultdict
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.logs.formats.binary import REPORT_EVERY_BYTES, Bytes, Damage, bytes_at, contents
from auv_nav.logs.formats.lsf.definitions import Definitions
from auv_nav.logs.formats.messages import Messages
from auv_nav.logs.log import Progress
from auv_nav.logs.notes import left_out
from auv_nav.logs.stamps import LATEST_DATE_S

MOST_BYTES = 16 << 30  # of one file, unpacked; most of a large one is sonar
_HEAD_BYTES, _CHECKSUM_BYTES = 20, 2
_Starts = dict[tuple[int, str], "array[int]"]  # by message number and byte order


class Packets:
    """Every message has the further columns `system` and `entity`, of its source."""

    def __init__(
        self,
        file: Path,
        definitions: Definitions,
        wanted: Collection[str],
        notes: list[str],
        progress: Progress,
    ) -> None:
        self._data, self._definitions = contents(file, MOST_BYTES, notes), definitions
        self._numbers = {each.name: number for number, each in definitions.layouts.items()}
        numbers = {self._numbers[name] for name in wanted if name in self._numbers}
        damage = Damage(self._data)
        parts: dict[int, list[Messages]] = defaultdict(list)
        scanned, failed = _scan(self._data, definitions, numbers, damage, progress), 0
        for (number, order), starts in scanned.items():
            parts[number].append(self._checked(number, order, np.array(starts, np.int64)))
            failed += len(starts) - len(parts[number][-1])
        self._found = {number: _merged(each) for number, each in parts.items()}
        notes += damage.in_words(file.name)
        notes += [f"{file.name}: {left_out(failed, 'damaged message')}"] * bool(failed)

    def __getitem__(self, name: str) -> Messages:
        """Of a message whose size varies, only the source; `decoded` gives the rest."""
        return self._found.get(self._numbers.get(name, -1), Messages())

    def decoded(self, messages: Messages) -> list[dict[str, Any]]:
        found = []
        for at in messages.place.tolist():
            order = "<" if self._data[at] == self._definitions.sync & 0xFF else ">"
            number, size = struct.unpack_from(f"{order}2xHH", self._data, at)
            payload = self._data[at + _HEAD_BYTES : at + _HEAD_BYTES + size]
            found.append(self._definitions.decoded(number, payload, order))
        return found

    def _checked(self, number: int, order: str, starts: Array) -> Messages:
        fields = {"_": "V4", "size": "u2", "time_s": "f8", "system": "u2", "entity": "u1"}
        head = np.dtype([(name, order + code) for name, code in fields.items()])
        heads = bytes_at(self._data, starts, head.itemsize).view(head)[:, 0]
        sound = _checksums_hold(self._data, starts, heads["size"].astype(int) + _HEAD_BYTES, order)
        starts, heads, columns = starts[sound], heads[sound], {}
        if dtype := self._definitions.layouts[number].dtype(order):
            rows = bytes_at(self._data, starts + _HEAD_BYTES, dtype.itemsize).view(dtype)[:, 0]
            columns = {name: rows[name] for name in dtype.names or ()}
        time_s = np.where(np.abs(heads["time_s"]) < LATEST_DATE_S, heads["time_s"], np.nan)
        source = {"system": heads["system"], "entity": heads["entity"]}
        return Messages(starts, time_s, columns | source)


def _merged(parts: list[Messages]) -> Messages:
    if len(parts) == 1:
        return parts[0]
    both = Messages(
        np.concatenate([part.place for part in parts]),
        np.concatenate([part.time_s for part in parts]),
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0].columns},
    )
    return both.where(np.argsort(both.place))


def _scan(
    data: Bytes,
    definitions: Definitions,
    wanted: Collection[int],
    damage: Damage,
    progress: Progress,
) -> _Starts:
    """A packet is stepped over only if its size fits its type, and another begins where it ends."""
    heads = {
        struct.pack(f"{order}H", definitions.sync): (order, struct.Struct(f"{order}2xHH"))
        for order in "<>"
    }
    dtypes = {number: layout.dtype("<") for number, layout in definitions.layouts.items()}
    sizes = {number: dtype.itemsize for number, dtype in dtypes.items() if dtype is not None}
    starts: _Starts = defaultdict(lambda: array("q"))
    at, size, told, marks = 0, len(data), 0, dict.fromkeys(heads, -1)
    while at < size:
        end = 0
        if (known := heads.get(data[at : at + 2])) and at + _HEAD_BYTES <= size:
            number, length = known[1].unpack_from(data, at)
            end = at + _HEAD_BYTES + length + _CHECKSUM_BYTES
            followed = end + 2 > size or data[end : end + 2] in heads
            if end > size or not followed or sizes.get(number, length) != length:
                end = 0
            elif number in wanted:
                starts[number, known[0]].append(at)
        if end:
            at = end
        else:
            for mark in (mark for mark, found in marks.items() if found <= at):
                found = data.find(mark, at + 1)
                marks[mark] = size if found < 0 else found
            at = damage.skip(at, min(marks.values()))
        if at > told:
            progress(at / size)
            told = at + REPORT_EVERY_BYTES
    return starts


@cache
def _crc_table() -> Array:
    """CRC-16/ARC: the reflected polynomial 0xA001."""
    table = np.arange(256, dtype=np.uint16)
    for _ in range(8):
        table = (table >> 1) ^ ((table & 1) * np.uint16(0xA001))
    return table


def _checksums_hold(data: Bytes, starts: Array, lengths: Array, order: str) -> Array:
    """A byte of every packet at a time, with the longest first so that the rest drop out."""
    whole, table = np.frombuffer(data, np.uint8), _crc_table()
    by_length = np.argsort(-lengths, kind="stable")
    firsts, falling = starts[by_length], lengths[by_length]
    crc = np.zeros(len(firsts), np.uint16)
    for k, n in enumerate(np.searchsorted(-falling, -np.arange(falling.max(initial=0)))):
        crc[:n] = (crc[:n] >> 8) ^ table[(crc[:n] ^ whole[firsts[:n] + k]) & 0xFF]
    holds = np.zeros(len(starts), bool)
    holds[by_length] = crc == bytes_at(data, firsts + falling, 2).view(f"{order}u2")[:, 0]
    return holds
