"""A command whose help ends with what its choices mean, and with examples."""

from collections.abc import Mapping, Sequence
from typing import Any

import click


class Explained(click.Command):
    """`choices` holds lists of names with their meanings, each under its title."""

    def __init__(
        self,
        *arguments: Any,
        examples: Sequence[str],
        choices: Mapping[str, Mapping[str, str]] | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(*arguments, **settings)
        self._examples, self._choices = examples, choices or {}

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, meanings in self._choices.items():
            with formatter.section(title):
                formatter.write_dl(list(meanings.items()))
        with formatter.section("Examples" if len(self._examples) > 1 else "Example"):
            for example in self._examples:  # never wrapped, so that it can be pasted
                formatter.write(f"  auv-nav {example}\n")
        super().format_epilog(ctx, formatter)


def command(*examples: str, **settings: Any) -> Any:
    return click.command(cls=Explained, examples=examples, **settings)
