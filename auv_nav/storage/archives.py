"""Unpacking a zip or tar archive: only plain files, only into one folder, and within limits."""

import bz2
import contextlib
import gzip
import lzma
import mmap
import os
import re
import shutil
import struct
import tarfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from auv_nav.errors import InputError, with_notes
from auv_nav.storage import limits

_PIECE = 1 << 20
_DAMAGE = (
    OSError, EOFError, ValueError, OverflowError, RuntimeError, IndexError, struct.error,
    zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile,
)  # fmt: skip
_PACKINGS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# A zip member's local header (PKWARE's APPNOTE, 4.3.7), less its versions and dates.
_MEMBER_MARK, _MEMBER = b"PK\x03\x04", struct.Struct("<6xHH4xII4xHH")
_ENCRYPTED, _SIZES_FOLLOW = 0x1, 0x8


class _Refusal(Exception):
    """Of the whole archive, as against damage to a part."""


class _Folder:
    def __init__(self, root: Path, packed_bytes: int) -> None:
        self._root, self._packed_bytes = root, packed_bytes
        self._free_bytes = shutil.disk_usage(root).free
        self._members = self._bytes = self.files = 0
        self.notes: list[str] = []

    def check(self, members: int, size_bytes: int) -> None:
        if members > limits.ARCHIVE_MEMBERS:
            raise _Refusal(f"it holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files")
        try:
            limits.check_unpacked(size_bytes, self._packed_bytes)
        except InputError as error:
            raise _Refusal(f"{error}: if you trust it, unpack it yourself") from None
        if size_bytes > self._free_bytes:
            raise _Refusal(
                "there is no room to unpack it: set the environment variable TMPDIR to a folder on "
                "a larger disk"
            )

    def count(self, members: int = 0, size_bytes: int = 0) -> None:
        self._members, self._bytes = self._members + members, self._bytes + size_bytes
        self.check(self._members, self._bytes)

    def write(self, name: str, pieces: Iterable[bytes], saved_s: float | None = None) -> None:
        """What is cut off is kept. What is garbled is not, as its numbers may look sound."""
        if (target := self._place(name)) is None:
            return
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            file = target.open("xb", buffering=0)
        except (OSError, ValueError):
            self.notes.append(f"{name[:80]} was left out, as its name is taken or not valid")
            return
        try:
            with file:
                for piece in pieces:
                    self.count(size_bytes=len(piece))
                    _write(file, piece)
        except (EOFError, tarfile.ReadError):
            self.notes.append(f"{name} is cut off, and the rest of it is lost")
        except _DAMAGE as error:
            self.notes.append(f"{name} is damaged, and was left out ({error})")
            target.unlink()
            return
        self.files += 1
        if saved_s:
            with contextlib.suppress(OSError, OverflowError, ValueError):
                os.utime(target, (saved_s, saved_s))

    def _place(self, name: str) -> Path | None:
        parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]
        if ".." in parts or len(parts) > limits.ARCHIVE_DEPTH:
            self.notes.append(
                f"{name[:80]} was left out, as its path leads out of the archive or is too deep"
            )
            return None
        if not parts or any(part.startswith((".", "__MACOSX")) for part in parts):
            return None
        return self._root.joinpath(*(part.replace(":", "_") for part in parts))  # as in C:


def _write(file: IO[bytes], piece: bytes) -> None:
    try:
        while piece:
            piece = piece[file.write(piece) :]
    except OSError as error:
        raise _Refusal(
            f"it cannot be unpacked in the temporary folder ({error.strerror}): set the "
            "environment variable TMPDIR to another"
        ) from None


def unpack(path: Path, root: Path) -> list[str]:
    """Into an empty folder. Gives what was lost, in words."""
    folder = _Folder(root, path.stat().st_size)
    try:
        with path.open("rb") as file:
            head = file.peek(8)
            if head.startswith(b"PK") or path.suffix.lower() == ".zip":
                _unzip(file, folder)
            else:
                packing = [opener for mark, opener in _PACKINGS.items() if head.startswith(mark)]
                _untar(packing[0](file) if packing else file, folder)
    except _Refusal as refusal:
        raise InputError(f"{path}: {refusal}") from None
    except _DAMAGE as error:
        folder.notes.append(f"it is damaged or cut off, and files may be lost or garbled ({error})")
    notes = folder.notes[:20] + [
        f"{len(folder.notes) - 20} more files were left out or damaged"
    ] * (len(folder.notes) > 20)
    if not folder.files:
        raise InputError(with_notes(f"{path}: no file could be unpacked from it", notes))
    return notes


def _unzip(file: IO[bytes], folder: _Folder) -> None:
    try:
        archive = zipfile.ZipFile(file)
    except _DAMAGE:
        folder.notes.append("its list of files is cut off or damaged, so files may be lost")
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            _salvage(data, folder)
        return
    members = archive.infolist()
    folder.check(len(members), sum(member.file_size for member in members))
    for member in members:
        if member.filename.endswith(("/", "\\")):
            continue
        if member.flag_bits & _ENCRYPTED:
            raise _Refusal("it needs a password: unpack it first")
        # zipfile unpacks the other methods without a bound on memory, or not at all.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise _Refusal("it is packed by another method than deflate: unpack it first")
        if member.external_attr >> 28 == 0o12:
            folder.notes.append(f"{member.filename} is a link, and was left out")
            continue
        saved_s = time.mktime((*member.date_time, 0, 0, -1))
        folder.write(member.filename, _zipped(archive, member), saved_s)


def _zipped(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    try:
        with archive.open(member) as file:
            while piece := file.read(_PIECE):
                yield piece
    except EOFError:  # which damage causes here, as the list at the end is whole
        raise zipfile.BadZipFile("it ends too soon") from None


def _salvage(data: mmap.mmap, folder: _Folder) -> None:
    """Each member begins with a header of its own, which serves when the list is lost."""
    at = 0

    def pieces(method: int, size: int, checksum: int | None) -> Iterator[bytes]:
        nonlocal at
        inflater, end, found = zlib.decompressobj(-15), at + size, 0
        while not inflater.eof if method else at < end:
            piece = data[at : at + (1 << 14) if method else min(at + _PIECE, end)]
            if not piece:
                raise EOFError
            at += len(piece)
            piece = inflater.decompress(piece) if method else piece
            found = zlib.crc32(piece, found)
            yield piece
        at -= len(inflater.unused_data)
        if checksum not in (None, found):
            raise zipfile.BadZipFile("its checksum is wrong")

    while 0 <= (at := data.find(_MEMBER_MARK, at)) <= len(data) - _MEMBER.size:
        flags, method, checksum, size, name_bytes, extra_bytes = _MEMBER.unpack_from(data, at)
        name = data[at + _MEMBER.size : at + _MEMBER.size + name_bytes].decode(errors="replace")
        at += _MEMBER.size + name_bytes + extra_bytes
        folder.count(members=1)
        known = method == zipfile.ZIP_DEFLATED or (method == zipfile.ZIP_STORED and size)
        if known and not flags & _ENCRYPTED and not name.endswith("/"):
            folder.write(name, pieces(method, size, None if flags & _SIZES_FOLLOW else checksum))


class _Measured:
    """A stream under the limits, since tarfile reads a header of any stated size whole."""

    def __init__(self, file: Any, folder: _Folder) -> None:
        self._file, self._folder = file, folder
        self.tell = file.tell

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _PIECE:
            raise tarfile.HeaderError("a header is too long")
        self._folder.check(0, self.tell() + size)
        return self._file.read(size)

    def seek(self, at: int) -> None:
        if at < self.tell() - tarfile.BLOCKSIZE:
            raise tarfile.HeaderError("a header points back")
        self._folder.check(0, at)
        self._file.seek(at)


def _untar(file: IO[bytes], folder: _Folder) -> None:
    stream: Any = _Measured(file, folder)
    with tarfile.TarFile(fileobj=stream) as archive:
        for member in archive:
            folder.count(members=1)
            folder.check(0, member.size)
            if member.isreg():
                folder.write(member.name, _tarred(archive, member), member.mtime)
            elif not member.isdir():
                folder.notes.append(f"{member.name} is a link or a device, and was left out")
        ended = stream.tell() >= archive.offset + tarfile.BLOCKSIZE
    while rest := stream.read(_PIECE):  # to the checksum of the packing
        ended &= not rest.strip(b"\0")
    if not ended:
        raise tarfile.ReadError("it does not end as a tar file does")


def _tarred(archive: tarfile.TarFile, member: tarfile.TarInfo) -> Iterator[bytes]:
    """In small pieces, as the one in which it is cut off is lost."""
    file: Any = archive.extractfile(member)
    while piece := file.read(1 << 13):
        yield piece
