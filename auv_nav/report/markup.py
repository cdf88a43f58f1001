"""Pieces of HTML. Whatever text goes into one is escaped here, so that it stays text."""

import html
import re
from collections.abc import Iterable, Sequence


class Markup(str):
    """HTML that is safe as it stands."""


def tag(name: str, *content: object, **attributes: object) -> Markup:
    """An underscore in an attribute's name is a hyphen, or at its end nothing: `class_`."""
    given = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{given}>{join(content)}</{name}>")


def join(content: Iterable[object]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else _text(part) for part in content))


def verbatim(text: str) -> Markup:
    return Markup(html.escape(text))


def _text(text: object) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(str(text)))


def items(lines: Sequence[object], shown: int | None = None) -> Markup:
    """Those after the first `shown` are folded away."""
    if shown is None or len(lines) <= shown + 1:
        return tag("ul", *(tag("li", line) for line in lines)) if lines else Markup()
    more = tag("details", tag("summary", f"{len(lines) - shown} more"), items(lines[shown:]))
    return join([items(lines[:shown]), more])


def table(head: Sequence[str], rows: Iterable[Sequence[object]], otherwise: str = "") -> Markup:
    def row(name: str, cells: Sequence[object]) -> Markup:
        return tag("tr", *(tag(name, cell) for cell in cells))

    if not (body := [row("td", cells) for cells in rows]):
        return tag("p", otherwise) if otherwise else Markup()
    return tag("div", tag("table", tag("thead", row("th", head)), *body), class_="table")
