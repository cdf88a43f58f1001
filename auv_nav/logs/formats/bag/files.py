"""Every message of a bag, whichever files it is stored in."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from auv_nav.errors import InputError
from auv_nav.logs.formats.bag import mcap, ros1, sqlite
from auv_nav.logs.formats.bag.storage import ZSTD_MARK, Cut, Records, unpack_file


def scan(path: Path, notes: list[str], follow: Callable[[Callable[[], float]], None]) -> Records:
    """`follow` is given a function that tells the fraction of the file that is done."""
    problems: list[str] = []
    try:
        with path.open("rb") as file:
            if not file.peek(4).startswith(ZSTD_MARK):
                yield from _scan(path, problems, follow)
            else:
                with tempfile.NamedTemporaryFile(prefix="auv_nav-") as plain:
                    unpack_file(file, plain)
                    yield from _scan(Path(plain.name), problems, follow)
    except Cut:
        problems.append("it is cut off, as by a power loss; what came before the cut was read")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    notes += [f"{path.name}: {problem}" for problem in problems]


def _scan(
    path: Path, problems: list[str], follow: Callable[[Callable[[], float]], None]
) -> Records:
    with path.open("rb") as file:
        head, size = file.read(len(sqlite.MARK)), path.stat().st_size
        follow(lambda: min(file.tell() / (size + 1), 1.0))
        if head.startswith(mcap.MARK):
            yield from mcap.scan(file, problems)
        elif head.startswith(ros1.MARK):
            yield from ros1.scan(file, problems)
        elif head == sqlite.MARK:
            yield from sqlite.scan(path)
        else:
            problems.append(
                "it is empty"
                if not head
                else "it is no MCAP, SQLite or ROS 1 bag, and was left out"
            )
