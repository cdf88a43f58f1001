"""A log of any other format in a zip or tar archive."""

import re
import shlex
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, NoReturn

from auv_nav.errors import InputError, with_notes
from auv_nav.logs.formats.base import LogFormat, Request
from auv_nav.logs.log import table_name
from auv_nav.vehicle.schema import sensor_kind

_ARCHIVE = re.compile(r"(?i).+\.(zip|tar|tgz|tbz2?|txz|tar\.(gz|bz2|xz))")
_REMARKS = re.compile(
    r"(?i)(readme|licen[cs]e|notes?)\b.*|.*\.(md|pdf|html?|png|jpe?g|docx?|ya?ml)"
)


class Opened(NamedTuple):
    """A log where a reader can get at it."""

    path: Path
    notes: tuple[str, ...] = ()
    archive: Path | None = None
    root: Path | None = None  # of the unpacked files

    def shown(self, text: str) -> str:
        """With the archive's name in place of the temporary folder's. A command gets it alone."""
        if not self.root:
            return text
        text = text.replace(
            f"inspect {shlex.quote(str(self.path))} ", f"inspect {shlex.quote(str(self.archive))} "
        )
        return text.replace(str(self.root), str(self.archive))


def _recognise(path: Path) -> list[Path]:
    return [path] if path.is_file() and _ARCHIVE.fullmatch(path.name) else []


@contextmanager
def opened(path: Path) -> Iterator[Opened]:
    """An archive is unpacked into a temporary folder for the while. Any other path is itself."""
    if not _recognise(path):
        yield Opened(path)
        return
    from auv_nav.storage.archives import unpack

    with tempfile.TemporaryDirectory(prefix="auv_nav-") as folder:
        root = Path(folder)
        notes = tuple(f"{path.name}: {note}" for note in unpack(path, root))
        log = Opened(_log_in(root), notes, path, root)
        try:
            yield log
        except InputError as error:
            raise InputError(with_notes(log.shown(str(error)), notes)) from None


def _log_in(folder: Path) -> Path:
    """Below the folders that only wrap it."""
    while True:
        inside = [path for path in folder.iterdir() if not _REMARKS.fullmatch(path.name)]
        if len(inside) != 1 or any(folder.glob("m*.yaml")):  # of a mission folder, or of a bag
            return folder
        if inside[0].is_file():
            return folder if sensor_kind(table_name(inside[0]) or "") else inside[0]
        folder = inside[0]


def _read(request: Request) -> NoReturn:
    """Readers are given what `opened` has unpacked, so this one lay inside another."""
    raise InputError(f"{request.path} is an archive inside an archive: unpack the outer one first")


FORMAT = LogFormat("an archive", _recognise, _read, "", holds_settings=True)
