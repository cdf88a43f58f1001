"""The error that users see, and help in wording it.

A message says what was seen, what that means for the track, and what to do, unless one of these is
obvious. It begins in lower case and has no full stop at its end, so that others can quote it.
"""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in a file, setting or argument. The message names the cause."""


def nearest(word: str, valid: Iterable[str]) -> str:
    """The valid word that is most like `word`."""
    return get_close_matches(word.lower(), list(valid), n=1, cutoff=0.0)[0]


def listed(names: Iterable[object], most: int = 10, joint: str = "and") -> str:
    """As in "a, b and c", or "a, b and 7 more"."""
    words = list(map(str, names))
    if len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    return f" {joint} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def printable(text: str) -> str:
    """A log's text must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def with_notes(problem: str, notes: Iterable[str]) -> str:
    """With what may explain it, each on a line of its own."""
    return "\n".join([problem, *(f"  {printable(note)}" for note in notes)])
