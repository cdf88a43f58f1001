"""Results are written whole or not at all."""

import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from auv_nav.errors import InputError


@contextmanager
def staged(target: Path, *, replaces: Collection[str] = ()) -> Iterator[Path]:
    """Gives a path to make a folder at. Its files move into `target` if the block ends well.

    Files in `target` that `replaces` names belong to an earlier result, and go even if the new
    one has none of that name. Other files there are left alone.
    """
    target = target.resolve()
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file, not a folder")
    target.parent.mkdir(parents=True, exist_ok=True)
    # On the target's own file system, so that moving is renaming.
    scratch = Path(tempfile.mkdtemp(".partial", ".", target if target.exists() else target.parent))
    try:
        made = scratch / target.name
        yield made
        if not target.exists():
            made.rename(target)
            return
        names = {file.name for file in made.iterdir()}
        for name in names:
            (made / name).replace(target / name)
        for name in set(replaces) - names:
            (target / name).unlink(missing_ok=True)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def require_unused(target: Path) -> None:
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists and is not empty: name a new folder")
