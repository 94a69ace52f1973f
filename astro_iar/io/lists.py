"""Tables with one light curve in each row, made long."""

from typing import NamedTuple

import numpy as np
from astropy.table import Column, MaskedColumn, Table

from ..series.cells import TableColumn
from ..series.times import is_split_date
from ..series.units import Unit
from ..utils.arrays import Integers

#: The column that says which row of a table of lists each point came from.
ROW = "input_row"


class Lists(NamedTuple):
    """A column of lists, laid end to end."""

    flat: np.ndarray
    lengths: Integers
    unit: Unit | str | None = None


def holds_lists(column: TableColumn) -> bool:
    """Say whether each cell of a column is a list."""
    if not isinstance(column, np.ndarray) or not len(column):
        return False
    if column.dtype.kind == "O":
        return any(np.ndim(cell) == 1 for cell in column[:1000])
    return (
        column.ndim == 2 and column.shape[1] > 1 and not is_split_date(np.asarray(column))
    )


def lengthen(table: Table, time: str) -> Table:
    """Return a table of lists with one row for each point; leave any other as it is."""
    if not holds_lists(table[time]):
        return table
    parts = {n: _lists_of(c) if holds_lists(c) else c for n, c in table.columns.items()}
    return from_lists(parts, time, 0)


def _lists_of(column: Column) -> Lists:
    cells = [
        np.ma.atleast_1d(getattr(c, "value", c)) if np.ndim(c) else np.empty(0)
        for c in column
    ]
    flat = np.ma.concatenate([cell for cell in cells if len(cell)] or [np.empty(0)])
    return Lists(
        flat, np.array([len(cell) for cell in cells]), getattr(column, "unit", None)
    )


def from_lists(parts: dict[str, Lists | TableColumn], time: str, first_row: int) -> Table:
    """Build a table with a row for each point, from lists and what each list shares."""
    lengths = parts[time].lengths
    # An empty light curve keeps one masked point, so that it still gets its row.
    padded = np.maximum(lengths, 1)
    rows = np.repeat(np.arange(len(lengths)), padded)
    long = {ROW: Column(rows + first_row, copy=False)}
    for name, part in parts.items():
        if not isinstance(part, Lists):
            long[name] = part[rows]
            continue
        whole, flat = (part.lengths == lengths) & (lengths > 0), part.flat
        if not whole.all():
            # Lists of unequal length cannot be paired, so all of their points are masked.
            flat = np.ma.masked_array(np.zeros(len(rows), part.flat.dtype), True)
            flat[whole[rows]] = part.flat[np.repeat(whole, part.lengths)]
        kind = MaskedColumn if np.ma.is_masked(flat) else Column
        long[name] = kind(flat, unit=part.unit, copy=False)
    return Table(long, copy=False)
