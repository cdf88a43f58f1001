"""Runs the manual's examples, and rewrites the output shown wherever it has changed.

    python tools/refresh_examples.py [PAGE...]

test/support/transcripts.py says how an example is written. Read the changes afterwards, since the
text around an example may quote it.
"""

import sys
import tempfile
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from support.transcripts import PAGES, InThisProcess, examples, refreshed


def refresh(page: Path, folder: Path, run: InThisProcess) -> None:
    text = page.read_text("utf-8")
    stale = [example for example in examples(text, folder, run) if not example.holds]
    for example in reversed(stale):
        print(f"{page.name}: {example.command}")
        if example.ends_as_shown:
            new = refreshed(example.shown, example.printed)
            text = text[: example.place.start] + new + text[example.place.stop :]
        else:  # a command that has broken must not become the example
            print(f"is left as it is, since its status is {example.status}:\n{example.printed}")
    if stale:
        page.write_text(text, "utf-8")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        run = InThisProcess(Path(scratch, "made"))
        for page in list(map(Path, sys.argv[1:])) or PAGES:
            try:
                refresh(page, Path(tempfile.mkdtemp(dir=scratch)), run)
            except pytest.skip.Exception as absent:
                print(f"{page.name} is left as it is: {absent}")


if __name__ == "__main__":
    main()
