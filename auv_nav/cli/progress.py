"""What a command says while it works: warnings, and on a terminal a bar once it proves long."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click
from tqdm import tqdm

_LAYOUT = "{desc} {percentage:3.0f}% |{bar}| {elapsed}<{remaining}"
_PATIENCE_S = 0.5


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[float], None]]:
    with tqdm(
        desc=what, total=1000, bar_format=_LAYOUT, disable=None, leave=False, delay=_PATIENCE_S
    ) as bar:

        def show(fraction: float) -> None:
            bar.update(int(1000 * fraction) - bar.n)

        yield show
