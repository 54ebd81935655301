"""Paragraphs, tables and plots, written once for both a terminal and a notebook."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from radtherm.analysis.text import text_table


@dataclass(frozen=True)
class Grid:
    """The first `left` columns hold words. A `folded` grid is left out at a terminal."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1
    folded: str = ""

    def text(self) -> str:
        return "" if self.folded else text_table(self.header, self.rows, self.left)

    def html(self) -> str:
        body = "".join(self._row("td", row) for row in self.rows)
        table = f"<table><thead>{self._row('th', self.header)}</thead><tbody>{body}</tbody></table>"
        if self.folded:
            return f"<details><summary>{escape(self.folded)}</summary>{table}</details>"
        return table

    def _row(self, tag: str, row: Sequence[str]) -> str:
        cells = (
            f'<{tag} style="text-align:{"left" if place < self.left else "right"}">'
            f"{escape(cell)}</{tag}>"
            for place, cell in enumerate(row)
        )
        return f"<tr>{''.join(cells)}</tr>"


@dataclass(frozen=True)
class Plot:
    """`draw` gives a matplotlib figure or None. It is called for a notebook alone."""

    description: str
    draw: Callable[[], Any]

    def text(self) -> str:
        return ""

    def html(self) -> str:
        image = io.BytesIO()
        try:
            if (figure := self.draw()) is None:
                return ""
            figure.savefig(image, format="png", dpi=80)
        except Exception as error:  # the numbers matter more than their picture
            return f"<p>{escape(f'{self.description} cannot be drawn: {error!r}')}</p>"
        data = base64.b64encode(image.getvalue()).decode()
        return f'<p><img alt="{escape(self.description)}" src="data:image/png;base64,{data}"></p>'


@dataclass(frozen=True)
class Words:
    lines: Sequence[str]
    strong: bool = False

    def text(self) -> str:
        return "\n".join(self.lines)

    def html(self) -> str:
        content = "<br>".join(map(escape, self.lines))
        return content and (f"<p><b>{content}</b></p>" if self.strong else f"<p>{content}</p>")


Block = Grid | Plot | Words


@dataclass(frozen=True, repr=False)
class Page:
    """The `headline` must be true by itself: it is all that a list of results shows."""

    headline: str
    blocks: Sequence[Block] = ()

    def text(self) -> str:
        body = "\n\n".join(filter(None, (block.text() for block in self.blocks)))
        return f"{self.headline}\n{body}".rstrip()

    def html(self) -> str:
        blocks = Words([self.headline], strong=True), *self.blocks
        # The classes keep Jupyter from typesetting what stands between two dollar signs.
        content = "".join(block.html() for block in blocks)
        return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'

    def print_to(self, printer: Any) -> None:
        """For IPython's pretty printer. Inside a list or a dict, the headline must do."""
        printer.text(f"<{self.headline}>" if len(printer.stack) > 1 else self.text())

    __repr__, _repr_html_ = text, html
