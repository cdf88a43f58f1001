"""Results are written whole or not at all, and over nothing but earlier results."""

import errno
import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from auv_nav.errors import InputError
from auv_nav.storage.ledger import LEDGER, FileSet, digest, read_ledger, replaceable, write_ledger
from auv_nav.storage.switch import NEW, is_scratch, locked, recover, scratch_in, switch, sync

_FORMULA = re.compile(r"\s*[=+\-@\t\r]")
_NUMBER = re.compile(r"(?i)\s*[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?\s*")
_NO_FILES = FileSet("", ())


@contextmanager
def staged(
    target: Path, replaces: FileSet = _NO_FILES, inputs: Collection[Path] = ()
) -> Iterator[Path]:
    """Gives a path to make a folder at. Its files move into `target` if the block ends well.

    They take the place of the whole earlier set that `replaces` describes, unless one of that was
    edited or is among the `inputs`. No other file is ever replaced.
    """
    _require_folder(target)
    target = target.resolve()
    with scratch_in(target if target.exists() else target.parent) as scratch:
        (scratch / "made").mkdir()
        made = scratch / "made" / (target.name or NEW)  # a bag's files are named after it
        yield made
        sums = {file.name: replaces.command and digest(file) for file in made.iterdir()}
        if not target.exists():
            _seal(made, target, replaces, sums)
            if _renamed(made, target):
                return
        with locked(target):
            recover(target)
            earlier = _replaceable(target, replaces, sums, inputs)
            _seal(made, target, replaces, sums)
            made.rename(scratch / NEW)
            if scratch.parent == target:
                switch(scratch, earlier)
                return
            # Another process made the folder meanwhile.
            moved = scratch.rename(target / scratch.name)
            switch(moved, earlier)


def _seal(made: Path, target: Path, files: FileSet, sums: dict[str, str]) -> None:
    if files.command:
        entries = read_ledger(target)
        others = {n: s for n, s in entries.get(files.command, {}).items() if n not in files.names}
        write_ledger(entries | {files.command: others | sums}, made)
    for path in (*made.iterdir(), made):
        sync(path)


def _renamed(made: Path, target: Path) -> bool:
    try:
        made.rename(target)
    except OSError as error:
        if error.errno in (errno.EEXIST, errno.ENOTEMPTY):
            return False
        raise
    sync(target.parent)
    return True


def _replaceable(
    target: Path, files: FileSet, coming: Collection[str], inputs: Collection[Path]
) -> list[str]:
    if files.command:
        return replaceable(target, files, coming, inputs)
    for name in coming:
        require_new(target / name)
    return []


def require_replaceable(
    target: Path, files: FileSet, coming: Collection[str], inputs: Collection[Path] = ()
) -> None:
    """Refuses before the work what `staged` would refuse after it."""
    _require_folder(target)
    if target.is_dir():
        with locked(target):
            recover(target)
            replaceable(target, files, coming, inputs)


@contextmanager
def staged_file(target: Path, may_go: Callable[[Path], bool] = lambda _: False) -> Iterator[Path]:
    """Gives a path to write at. A file at `target` is replaced only if it `may_go`."""
    if target.is_dir():
        raise InputError(f"{target} is a folder, not a file: name a file for the output")
    _require_folder(target.parent)
    with scratch_in(target.parent) as scratch:
        yield scratch / target.name
        sync(scratch / target.name)
        with locked(target.parent):
            if not (target.is_file() and may_go(target)):
                require_new(target)
            (scratch / target.name).replace(target)
        sync(target.parent)


def _require_folder(target: Path) -> None:
    """Or a place where one can be made."""
    nearest = next(p for p in (target, *target.absolute().parents) if os.path.lexists(p))
    if not nearest.exists():
        raise InputError(
            f"{nearest} is a link that leads nowhere: name another place for the output"
        )
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder: name another place for the output")


def clear_up(folder: Path) -> None:
    """After any process of ours that was killed while it wrote there."""
    with locked(folder):
        recover(folder)


def require_unused(target: Path) -> None:
    _require_folder(target)
    if not target.exists():
        return
    clear_up(target)
    if not all(path.name == LEDGER or is_scratch(path) for path in target.iterdir()):
        raise InputError(f"{target} exists and is not empty: name a new folder")


def require_new(file: Path) -> None:
    if os.path.lexists(file):
        raise InputError(f"{file} exists, and is not overwritten: name a new file")


def write_csv(frame: Any, path: Path) -> None:
    """Of a data frame. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def as_text(cell: Any) -> Any:
        risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
        return f"'{cell}" if risky else cell

    safe = frame.apply(lambda cells: cells.map(as_text)).rename(columns=as_text)
    safe.to_csv(path, index=False, errors="replace")
