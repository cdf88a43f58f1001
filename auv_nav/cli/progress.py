"""Progress bars, shown only on a terminal and only once the work proves long."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_LAYOUT = "{desc} {percentage:3.0f}% |{bar}| {elapsed}<{remaining}"
_PATIENCE_S = 0.5


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[float], None]]:
    with tqdm(
        desc=what, total=1000, bar_format=_LAYOUT, disable=None, leave=False, delay=_PATIENCE_S
    ) as bar:

        def show(fraction: float) -> None:
            bar.update(int(1000 * fraction) - bar.n)

        yield show
