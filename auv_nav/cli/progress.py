"""What a command says: warnings, tables, and on a terminal a bar once the work proves long."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

import click
from tqdm import tqdm

from auv_nav.errors import printable

_LAYOUT = "{desc} {percentage:3.0f}% |{bar}| {elapsed}<{remaining}"
_PATIENCE_S = 0.5


def warn(warnings: Iterable[str], remarks: Collection[str] = ()) -> None:
    for warning in warnings:
        click.echo(labelled(warning, remarks), err=True)


def labelled(note: str, remarks: Collection[str]) -> str:
    """The `remarks` only tell how a log was read."""
    return f"{'Note' if note in remarks else 'Warning'}: {printable(note)}"


def echo_table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [[printable(str(cell))[:60] for cell in row] for row in (head, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())
    click.echo()


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[float], None]]:
    with tqdm(
        desc=what, total=1000, bar_format=_LAYOUT, disable=None, leave=False, delay=_PATIENCE_S
    ) as bar:

        def show(fraction: float) -> None:
            bar.update(int(1000 * fraction) - bar.n)

        yield show
