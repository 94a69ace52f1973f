"""A summary's layout, as text and as HTML."""

import html
import math
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

from ..utils.durations import duration

_WIDTH = 79


class Summary(NamedTuple):
    """A title, a verdict, tables whose first row is a heading, and notes."""

    title: str
    verdict: str
    tables: list[list[tuple[str, ...]]]
    notes: list[str]

    def text(self) -> str:
        """Lay the summary out for a terminal."""
        blocks = [self.title + "\n" + textwrap.fill(self.verdict, _WIDTH)]
        for rows in self.tables:
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
            blocks.append(textwrap.indent("\n".join(lines), "  "))
        bullet = textwrap.TextWrapper(_WIDTH, "- ", "  ", break_on_hyphens=False)
        blocks.append("\n".join(map(bullet.fill, self.notes)))
        return "\n\n".join(filter(None, blocks))

    def html(self) -> str:
        """Lay the summary out for a notebook."""

        def line(row: tuple[str, ...], tag: str) -> str:
            style = 'style="text-align:left;padding:0.1em 1.5em 0.1em 0.3em"'
            cells = (f"<{tag} {style}>{html.escape(cell)}</{tag}>" for cell in row)
            return f"<tr>{''.join(cells)}</tr>"

        tables = (
            f'<table style="margin:0.6em 0"><thead>{line(heading, "th")}</thead>'
            f"<tbody>{''.join(line(row, 'td') for row in body)}</tbody></table>"
            for heading, *body in self.tables
        )
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        return (
            f'<div style="max-width:50em"><p><strong>{html.escape(self.title)}</strong>'
            f"<br>{html.escape(self.verdict)}</p>{''.join(tables)}<ul>{notes}</ul></div>"
        )


def duration_range(ends: Iterable[float], digits: int = 3) -> str:
    """Write an interval of days, whose upper end may be infinite."""
    return " to ".join(
        duration(end, digits) if end < math.inf else "no limit" for end in ends
    )


def to_precision(value: float, error: float) -> str:
    """Write a value to the second digit of its error."""
    if not (value and 0 < error < math.inf):
        return f"{value:.6g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    text = f"{value:.{min(max(digits, 2), 15)}g}"
    return f"{float(text):.0f}" if 10 < abs(value) < 1e6 and "e" in text else text
