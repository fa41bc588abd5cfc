"""How results show themselves in a notebook."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import Any

SHOWN_ROWS = 50
FRAME_HEIGHT = 520


def table(headings: Sequence[str], rows: Iterable[Iterable[object]], size: int) -> str:
    """Return HTML for the first of `size` rows. `None` is an empty cell."""
    lines = [_row("th", headings), *(_row("td", row) for row in islice(rows, SHOWN_ROWS))]
    total = f"{size:,} {'row' if size == 1 else 'rows'}"
    caption = total if size <= SHOWN_ROWS else f"The first {SHOWN_ROWS} of {total}"
    # These classes keep a notebook from taking the text between two dollar signs for a formula.
    classes = "tex2jax_ignore mathjax_ignore"
    return f'<table class="{classes}"><caption style="caption-side: bottom">{caption}</caption>{"".join(lines)}</table>'


def _row(tag: str, cells: Iterable[object]) -> str:
    texts = ("" if cell is None else escape(str(cell)) for cell in cells)
    style = "text-align: left; white-space: pre-wrap"
    return "<tr>" + "".join(f'<{tag} style="{style}">{text}</{tag}>' for text in texts) + "</tr>"


class Page(ABC):
    """An object that a notebook shows as its page, and a console as its text."""

    @abstractmethod
    def _page(self) -> str: ...

    def _repr_html_(self) -> str:
        # In a frame of its own, the page's styles and scripts cannot touch the notebook.
        style = f"width: 100%; height: {FRAME_HEIGHT}px; border: 0; resize: vertical"
        title = f"sparule {type(self).__name__.lower()}"
        return f'<div><iframe title="{title}" sandbox="allow-scripts" style="{style}" srcdoc="{escape(self._page())}"></iframe></div>'

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        printer.text(str(self))
