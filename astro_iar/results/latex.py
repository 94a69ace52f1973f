"""A fit's table with its numbers rounded, and as LaTeX."""

import io
import math
import re
from typing import NamedTuple

import astropy.units as u
from astropy.table import Table

_MARKS = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}


class Rounded(NamedTuple):
    """A value and its two errors, to the same decimal, times a power of ten."""

    value: str
    below: str
    above: str
    power: int


def rounded(value: float, low: float, high: float) -> Rounded:
    """Round to the second digit of the smaller error, unless that is next to nothing."""
    errors = abs(value - low), abs(high - value)
    known = [error for error in errors if 0 < error < math.inf]
    size = max(abs(value), min(known, default=0.0))
    power = math.floor(math.log10(size)) if size and not 1e-3 <= size < 1e7 else 0
    error = min((e for e in known if e > max(known) / 30), default=size / 100 or 1.0)
    decimals = max(1 - math.floor(math.log10(error)) + power, 0)
    texts = (f"{number / 10.0**power:.{decimals}f}" for number in (value, *errors))
    return Rounded(next(texts), next(texts), next(texts), power)


def as_latex(table: Table) -> str:
    """Return the result of `IARResult.table` as a LaTeX table, in which text stays text."""
    rows = [
        (_escaped(name), _cell(rounded(value, low, high)), _unit(unit))
        for name, value, low, high, unit in table.iterrows()
    ]
    Table(rows=rows, names=("name", "value", "unit")).write(
        text := io.StringIO(), format="latex"
    )
    return text.getvalue()


def _escaped(text: str) -> str:
    return re.sub(r"[\\~^_&%$#{}]", lambda mark: _MARKS.get(mark[0], f"\\{mark[0]}"), text)


def _cell(number: Rounded) -> str:
    text = f"{number.value}^{{+{number.above}}}_{{-{number.below}}}"
    text = text.replace("^{+nan}_{-nan}", "").replace("inf", r"\infty")
    return f"${text} \\times 10^{{{number.power}}}$" if number.power else f"${text}$"


def _unit(text: str) -> str:
    try:
        return u.Unit(text).to_string("latex_inline") if text else ""
    except ValueError:
        return _escaped(text)
