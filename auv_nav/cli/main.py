"""`auv-nav`: its commands, and how a mistake ends one."""

import gc
import os
from typing import Any

import click

from auv_nav import __version__
from auv_nav.cli.commands import logs, migration, navigation, tracks, tuning
from auv_nav.cli.commands.help import Explained
from auv_nav.errors import InputError, printable

_COMMANDS = [
    command
    for module in (logs, migration, navigation, tracks, tuning)
    for command in vars(module).values()
    if isinstance(command, click.Command)
]


def _failure(text: str) -> click.ClickException:
    """It may quote a user's cells and file names."""
    return click.ClickException("\n".join(map(printable, text.split("\n"))))


class _Commands(Explained, click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _failure(str(error)) from None
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            raise _failure(f"{where}{error.strerror or error}") from None


@click.group(
    cls=_Commands,
    commands=_COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"]},
    examples=(
        "sample -o my_dive",
        "inspect my_dive -o my_auv.yaml",
        "replay my_dive --vehicle my_auv.yaml -o results",
    ),
    epilog="`auv-nav COMMAND --help` explains one command.",
)
@click.version_option(__version__)
def main() -> None:
    """Work out where an underwater vehicle went, and how sure that is.

    Begin with `inspect` on a log of your own, or on the one that `sample` writes. Then `replay`
    navigates the log and writes a report.
    """


def run() -> None:
    """As a program of its own."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small
    gc.set_threshold(1_000_000)  # the imports make many objects, and no garbage
    try:
        main()
    finally:
        gc.freeze()  # which spares going through them all again at the exit
