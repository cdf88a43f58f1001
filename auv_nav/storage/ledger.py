"""Which files of a folder we wrote, and so may replace: a hidden file has their checksums."""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from auv_nav.errors import InputError

LEDGER = ".auv_nav.json"
FORMAT_VERSION = 1
_MOST_BYTES = 64 << 20
Entries = dict[str, dict[str, str]]  # by command and then by file: its SHA-256


class FileSet(NamedTuple):
    """Files that one command writes together, and that its next run replaces."""

    command: str
    names: Collection[str]  # all that it may have
    # For a file that no ledger lists, as the first release kept none.
    is_as_released: Callable[[Path], bool] = lambda _: False


def digest(file: Path) -> str:
    found = hashlib.sha256()
    with file.open("rb") as opened:
        while piece := opened.read(1 << 20):
            found.update(piece)
    return found.hexdigest()


def read_ledger(folder: Path) -> Entries:
    path = folder / LEDGER
    if not os.path.lexists(path):
        return {}
    try:
        if path.is_file() and path.stat().st_size < _MOST_BYTES:
            content = json.loads(path.read_bytes())
            if content["format_version"] == FORMAT_VERSION:
                return {command: dict(files) for command, files in content["sha256"].items()}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(
        f"{path}, the list of what was written there, is damaged or is a newer release's: "
        "delete it, or name another folder"
    )


def write_ledger(entries: Entries, folder: Path) -> None:
    content = {"format_version": FORMAT_VERSION, "sha256": entries}
    (folder / LEDGER).write_text(json.dumps(content, indent=1, sort_keys=True) + "\n", "utf-8")


def written_in(folder: Path) -> set[str]:
    """The names of our results there, which are no part of a log. A simulation's files are."""
    try:
        entries = read_ledger(folder)
    except (InputError, OSError):
        return set()
    return {name for command, files in entries.items() if command != "simulate" for name in files}


def replaceable(
    folder: Path, files: FileSet, coming: Collection[str], inputs: Iterable[Path]
) -> list[str]:
    """The earlier set's names. Refuses if writing those `coming` would lose anything else."""
    listed = read_ledger(folder).get(files.command, {})
    read = {_identity(path) for path in inputs if path.exists()}
    wanted = {name.lower() for name in coming}
    earlier, problems, unlisted = [], [], listed.keys().isdisjoint(files.names)
    for path in sorted(folder.iterdir()):
        name, in_the_way = path.name, path.name.lower() in wanted
        if not (in_the_way or name in files.names):
            continue
        is_plain = path.is_file() and not path.is_symlink() and name in files.names
        if is_plain and name in listed:
            ours = digest(path) == listed[name]
        else:
            ours = is_plain and unlisted and files.is_as_released(path)
        if not (ours or in_the_way or name in listed):
            continue  # the user's own, which this run has no need to write
        if path.exists() and _identity(path) in read:
            problems.append(f"{path} is an input of this run")
        elif ours:
            earlier.append(name)
        elif name in listed:
            problems.append(f"{path} was changed after auv-nav wrote it")
        else:
            problems.append(
                f"{path} exists, and was not written by `auv-nav {files.command}`, or was changed "
                "since"
            )
    if problems:
        them = "it" if len(problems) == 1 else "them"
        raise InputError(
            f"{'; '.join(problems)}. Nothing is written, so as not to overwrite {them}: "
            f"name another place for the output, or move {them} away"
        )
    return earlier


def _identity(path: Path) -> object:
    """The same through any link, and in any spelling."""
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
