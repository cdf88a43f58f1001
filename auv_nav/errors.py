"""The error that users see, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in a file, setting or argument. The message names the cause."""


def nearest(word: str, valid: Iterable[str]) -> str:
    """The valid word that is most like `word`."""
    return get_close_matches(word.lower(), list(valid), n=1, cutoff=0.0)[0]
