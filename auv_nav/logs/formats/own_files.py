"""Finding a vehicle's own files in what a user names."""

from collections.abc import Callable, Collection
from pathlib import Path

from auv_nav.logs.formats import mission_folder
from auv_nav.logs.log import files_in

_DEEPEST = 3


def own_files(
    path: Path, is_own: Callable[[Path], bool], nests: Collection[str] = ()
) -> list[Path]:
    """The file, or those of the folder and of any folders in it that have the names `nests`.

    A mission folder has none: it may keep the log that it was made from.
    """
    if path.is_dir() and mission_folder.FORMAT.recognise(path):
        return []
    folders = nested_folders(path, nests) if path.is_dir() else [path]
    files = (file for folder in folders for file in files_in(folder))
    return [file for file in files if (file == path or file.name[0] not in ".~") and is_own(file)]


def nested_folders(folder: Path, names: Collection[str], deepest: int = _DEEPEST) -> list[Path]:
    """The folder itself comes first. `names` are in lower case."""
    try:
        inner = sorted(f for f in folder.iterdir() if f.name.lower() in names and f.is_dir())
    except OSError:
        return []
    return [
        folder,
        *(f for one in inner if deepest for f in nested_folders(one, names, deepest - 1)),
    ]


def first_bytes(file: Path, count: int) -> bytes:
    """Empty if it cannot be opened, which the format that takes it will report."""
    try:
        with file.open("rb") as opened:
            return opened.read(count)
    except OSError:
        return b""
