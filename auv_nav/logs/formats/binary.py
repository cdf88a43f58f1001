"""The bytes of a binary log: unpacked, within a limit, and cut into records."""

import bz2
import contextlib
import gzip
import mmap
import tempfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.core.wording import counted
from auv_nav.errors import InputError
from auv_nav.storage import limits

Bytes = bytes | mmap.mmap
REPORT_EVERY_BYTES = 4 << 20
_PACKINGS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open}
_PIECE_BYTES = 1 << 20


def less_packed_twins(files: list[Path]) -> list[Path]:
    """A file that has been unpacked beside its original counts once."""
    there = set(files)
    return [file for file in files if file.with_suffix("") not in there]


def head_of(file: Path, size: int) -> bytes:
    """Its first bytes, unpacked; fewer if it is damaged."""
    head = b""
    with contextlib.suppress(OSError, EOFError, zlib.error), file.open("rb") as raw:
        source = _unpacker(raw) or raw
        while piece := source.read1(size - len(head)):
            head += piece
    return head


def contents(file: Path, most_bytes: int, notes: list[str]) -> Bytes:
    """Mapped into memory, from a temporary file if it is packed with gzip or bzip2."""
    try:
        with file.open("rb") as raw:
            size = file.stat().st_size
            limits.check_unpacked(size, size, most_bytes)
            if not (packed := _unpacker(raw)):
                return _mapped(raw)
            with tempfile.TemporaryFile(prefix="auv_nav-") as plain:
                while piece := _next_piece(packed, file, notes):
                    plain.write(piece)
                    limits.check_unpacked(plain.tell(), raw.tell(), most_bytes)
                plain.flush()
                return _mapped(plain)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _unpacker(raw: IO[bytes]) -> Any:
    mark = raw.read(3)
    raw.seek(0)
    return next((opener(raw) for own, opener in _PACKINGS.items() if mark.startswith(own)), None)


def _next_piece(packed: Any, file: Path, notes: list[str]) -> bytes:
    try:
        return bytes(packed.read1(_PIECE_BYTES))
    except EOFError:
        notes.append(
            f"{file.name}: the compressed file is cut off; what came before the cut was read"
        )
    except (OSError, zlib.error):
        notes.append(
            f"{file.name}: the compressed file is damaged; what could be unpacked was read"
        )
    return b""


def _mapped(file: IO[bytes]) -> Bytes:
    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if file.seek(0, 2) else b""


def bytes_at(data: Bytes, starts: Sequence[int] | Array, size: int) -> Array:
    """A row of `size` bytes from each start. Those beyond the end are zero."""
    whole, starts = np.frombuffer(data, np.uint8), np.asarray(starts, np.int64)
    rows = np.zeros((len(starts), size), np.uint8)
    inside = starts + size <= len(whole)
    if inside.any():
        rows[inside] = np.lib.stride_tricks.sliding_window_view(whole, size)[starts[inside]]
    for row in np.flatnonzero(~inside):
        rest = whole[starts[row] :]
        rows[row, : len(rest)] = rest
    return rows


def text_of(raw: bytes) -> str:
    """Of a field that is padded with zeros. It is fit to stand in a note."""
    text = bytes(raw).partition(b"\0")[0].decode(errors="replace")
    return "".join(letter if letter.isprintable() else "?" for letter in text)


class Damage:
    """What a scanner had to pass over."""

    def __init__(self, data: Bytes) -> None:
        self._size, self._end = len(data), -1
        self._places = self._bytes = self._place_bytes = 0

    def skip(self, start: int, end: int) -> int:
        """Gives `end`, or the end of the file for -1."""
        end = self._size if end < 0 else min(end, self._size)
        if start != self._end:
            self._places, self._place_bytes = self._places + 1, 0
        self._bytes += end - start
        self._place_bytes += end - start
        self._end = end
        return end

    def in_words(self, name: str) -> list[str]:
        tail_bytes = self._place_bytes if self._end == self._size else 0
        places, lost_bytes = self._places - bool(tail_bytes), self._bytes - tail_bytes
        notes = [
            f"{name}: {lost_bytes:,} damaged bytes were left out, in {counted(places, 'place')}; "
            "the rest was read"
        ]
        cut = (
            f"{name}: it is cut off or damaged at its end, where {tail_bytes:,} bytes were lost; "
            "the rest was read"
        )
        return notes * bool(places) + [cut] * bool(tail_bytes)
