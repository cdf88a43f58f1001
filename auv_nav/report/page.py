"""One HTML file that needs no network. Whatever text goes into it is escaped here."""

import html
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from bokeh.embed import components
from bokeh.resources import Resources

from auv_nav import __version__

WIDTH_PX = 920
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
_STYLE = f"""
body {{ font: 15px/1.45 system-ui, sans-serif; color: #1c2733 }}
body {{ width: {WIDTH_PX}px; margin: 2em auto }}
h1 {{ margin-bottom: 0; overflow-wrap: anywhere }}
h2 {{ margin: 1.6em 0 .4em; border-bottom: 1px solid #d5dbe1; break-after: avoid }}
h3 {{ margin: .7em 0 .2em; break-after: avoid }}
p, ul {{ margin: .4em 0 }}
table {{ border-collapse: collapse; margin: .6em 0; font-variant-numeric: tabular-nums }}
th, td {{ text-align: left; padding: .2em 1.4em .2em 0; border-bottom: 1px solid #e4e8ec }}
td:first-child {{ white-space: nowrap }}
figure, tr, section {{ margin: 0; break-inside: avoid }}
section {{ border-left: 6px solid #8793a0; background: #f4f6f8 }}
section {{ padding: .3em 1em .6em; margin-top: 1em }}
.checked {{ border-color: #009e73 }} .doubtful {{ border-color: #e69f00 }}
.wrong {{ border-color: #d01c1c }} footer {{ margin-top: 2em; color: #5b6773 }}
@media print {{ body {{ zoom: .74; margin: 0 }} }}
"""


def _text(text: object) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(str(text)))


class Page:
    def __init__(self, title: str) -> None:
        self._title = html.escape(title)
        self._parts: list[Any] = [f"<h1>{self._title}</h1>"]  # markup, or plots

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{_text(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{_text(text)}</p>")

    def items(self, lines: Iterable[str]) -> None:
        self._parts.append(f"<ul>{''.join(f'<li>{_text(line)}</li>' for line in lines)}</ul>")

    def box(self, style: str, lists: dict[str, list[str]]) -> None:
        if not any(lists.values()):
            return
        self._parts.append(f'<section class="{html.escape(style)}">')
        for title, lines in lists.items():
            if lines:
                self._parts.append(f"<h3>{_text(title)}</h3>")
                self.items(lines)
        self._parts.append("</section>")

    def table(
        self, head: Sequence[str], rows: Iterable[Sequence[object]], otherwise: str = ""
    ) -> None:
        def row(tag: str, cells: Sequence[object]) -> str:
            return f"<tr>{''.join(f'<{tag}>{_text(cell)}</{tag}>' for cell in cells)}</tr>"

        if body := "".join(row("td", cells) for cells in rows):
            self._parts.append(f"<table><thead>{row('th', head)}</thead>{body}</table>")
        elif otherwise:
            self.paragraph(otherwise)

    def plot(self, figure: Any) -> None:
        self._parts += [] if figure is None else [figure]

    def write(self, path: Path) -> None:
        script, places = components([part for part in self._parts if not isinstance(part, str)])
        figures = (f"<figure>{place}</figure>" for place in places)
        body = "\n".join(part if isinstance(part, str) else next(figures) for part in self._parts)
        library = Resources(mode="inline", components=["bokeh"], log_level="warn").render_js()
        path.write_text(
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            f"<title>{self._title}</title><style>{_STYLE}</style></head><body>\n{body}\n"
            f"<footer>auv_nav {__version__}. Drag on a plot to zoom, and point at it for values; "
            f"click a legend to hide a line.</footer>\n{library}\n{script}</body></html>\n",
            encoding="utf-8",
            errors="replace",
        )
