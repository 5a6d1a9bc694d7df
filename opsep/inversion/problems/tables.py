"""Small tables, for a terminal and for a notebook. The first row is the header."""

from collections.abc import Sequence
from html import escape

__all__: list[str] = []

Table = Sequence[Sequence[str]]


def as_text(table: Table) -> str:
    """Columns lined up with spaces."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in table)


def as_html(table: Table) -> str:
    """A table element, with every cell escaped."""
    tags = ["th", *["td"] * (len(table) - 1)]
    lines = ("".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in line) for tag, line in zip(tags, table, strict=True))
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"
