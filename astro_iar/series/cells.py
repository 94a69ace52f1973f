"""Numbers and dates as people write them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import product
from typing import TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import Column, MaskedColumn, Table
from astropy.time import Time

from ..utils.arrays import Booleans
from ..utils.errors import IARInputError

#: What a table's column can be.
TableColumn: TypeAlias = Column | u.Quantity | Time

MISSING = frozenset(
    (
        "",
        "-",
        "--",
        "---",
        "...",
        "?",
        "na",
        "n/a",
        "#n/a",
        "nan",
        "none",
        "null",
        "indef",
        "untrusted",
    )
)
#: What a spreadsheet writes for a formula that failed, such as #DIV/0!, in any language.
SPREADSHEET_ERROR = re.compile(
    r"#(?:[\u00a1\u00bf]?[A-Z\u00c0-\u00dc/0]{2,9}[!?]|N/?[ADV]\b)"
)
_LIMIT = ("<", ">")
# By an old custom, which the AAVSO keeps, this follows a value that is in doubt.
_DOUBT = ":"
_PLAIN = str.maketrans(
    {"\u2212": "-", "D": "e", "d": "e"} | dict.fromkeys(" '\u2019\xa0\u202f")
)
_POINT_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
_COMMA_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")

_DAYS = (
    "%Y/%m/%d",
    "%Y-%m-%d",
    "%Y.%m.%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
)
_NAMED_DAYS = (
    "%d %b %Y",
    "%d-%b-%Y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%Y-%b-%d",
    "%b %d %Y",
    "%Y %b %d",
)
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
_DATE = re.compile(
    r"\d{1,4}[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{1,4}(?![\d.])|[A-Za-z]{3,9} \d\d?,? \d{4}"
)


def is_blank(cell: str) -> bool:
    """Say whether a cell holds nothing, or a word for that."""
    return cell.lower() in MISSING or bool(SPREADSHEET_ERROR.fullmatch(cell))


def is_measurement(cell: str) -> bool:
    """Say whether a cell is a number or a date, and so not a column's name."""
    bare = cell.lstrip("<>").removesuffix(_DOUBT)
    try:
        float(bare.translate(_PLAIN).replace(",", "").replace(".", ""))
    except ValueError:
        return bool(_DATE.match(cell))
    return any(map(str.isdigit, cell))


def column_of(cells: Sequence[str], commas_separate: bool) -> Column:
    """Return the cells as numbers if they all are, and otherwise as text.

    Missing values and upper limits become NaN; ``meta["limits"]`` marks the limits, and
    ``meta["doubts"]`` the values that the observer doubted.
    """
    try:
        whole = np.array(list(map(int, cells)), np.int64)
        # A leading zero belongs to a name.
        return Column(cells if any(c[0] == "0" and len(c) > 1 for c in cells) else whole)
    except OverflowError:
        return Column(cells)
    except ValueError:
        # As floats, long whole numbers beside a blank would lose their last digits.
        if any(len(cell) > 15 and cell.isdigit() for cell in cells[:1000]):
            return Column(cells)
    try:
        return Column(np.array(list(map(float, cells))))
    except ValueError:
        pass
    if set(cells) <= {*_LIMIT, *MISSING} and not set(cells) <= MISSING:
        # A column of its own that marks the limits.
        return Column(cells)
    try:
        numbers = [_number(cell) for cell in _with_points(cells, commas_separate)]
    except ValueError:
        return Column(cells)
    return Column(numbers, meta=_marks(cells))


def _marks(cells: Sequence[str]) -> dict[str, Booleans]:
    return {
        "limits": np.array([cell.startswith(_LIMIT) for cell in cells]),
        "doubts": np.array([cell.endswith(_DOUBT) for cell in cells]),
    }


def marks_of(column: TableColumn, kind: str) -> Booleans | bool:
    """Return the "limits" or the "doubts" of `column_of`, or False if there are none."""
    marks = (getattr(column, "meta", None) or {}).get(kind, False)
    return marks if np.shape(marks) == (len(column),) else False


def rows_of(table: Table, rows: Booleans) -> Table:
    """Return some rows of a table, whose columns keep their marks."""
    part = table[rows]
    for name, kind in product(table.colnames, ("limits", "doubts")):
        if isinstance(marks := marks_of(table[name], kind), np.ndarray):
            part[name].meta = {**part[name].meta, kind: marks[rows]}
    return part


def names_of(cells: Sequence[str]) -> Column:
    """Return cells that name things: as whole numbers if they all are, and else as text."""
    column = column_of(cells, True)
    return column if column.dtype.kind == "i" else Column(cells)


def _number(cell: str) -> float:
    if is_blank(cell) or cell.startswith(_LIMIT):
        return np.nan
    return float(cell.removesuffix(_DOUBT).translate(_PLAIN))


def _with_points(cells: Sequence[str], commas_separate: bool) -> Sequence[str]:
    """Rewrite decimal commas and thousands' marks, if a whole column agrees on them."""
    marked = [cell.lstrip("<>") for cell in cells if "," in cell]
    if not marked:
        return cells
    grouped = all(_COMMA_GROUPS.fullmatch(cell) for cell in marked)
    if grouped and (any("." in c for c in cells) or any(c.count(",") > 1 for c in marked)):
        return [cell.replace(",", "") for cell in cells]
    dotted = (cell for cell in cells if "." in cell and cell not in MISSING)
    if (grouped and commas_separate) or not all(map(_POINT_GROUPS.fullmatch, dotted)):
        raise ValueError("a comma may mark either decimals or thousands")
    return [
        cell if cell in MISSING else cell.replace(".", "").replace(",", ".")
        for cell in cells
    ]


def _is_text(column: TableColumn) -> bool:
    """Say whether a column holds strings or Python objects. A Time has no dtype."""
    return hasattr(column, "dtype") and column.dtype.kind in "SUO"


def is_numeric(column: TableColumn) -> bool:
    """Say whether a column holds floats or integers."""
    return hasattr(column, "dtype") and column.dtype.kind in "fiu"


def sortable(column: TableColumn) -> np.ndarray:
    """Return a column as a plain array, with any Python objects as text."""
    raw = np.asarray(column)
    return raw.astype(str) if raw.dtype.kind == "O" else raw


def unwrapped(column: Column) -> Column:
    """Return a column whose cells are vectors of one element as those elements."""
    if set(column.shape[1:]) == {1}:
        return column.reshape(len(column))
    are_lists = column.dtype.kind == "O" and len(column) and np.ndim(column[0])
    if are_lists and all(np.size(cell) == 1 for cell in column):
        return MaskedColumn(
            np.ma.concatenate(list(map(np.ravel, column))), unit=column.unit
        )
    return column


def require_numbers(column: TableColumn, name: str) -> TableColumn:
    """Return a column as numbers, or name the first cell that is not one."""
    if not _is_text(column):
        return column
    column = unwrapped(column if isinstance(column, Column) else Column(column))
    if not _is_text(column):
        return column
    if column.dtype.kind == "O" and len(column) and np.ndim(column[0]):
        raise IARInputError(
            f"Column {name!r} holds lists, and the times do not. Choose another."
        )
    cells = [cell.strip() for cell in np.ma.filled(column.astype(str), "").tolist()]
    numbers = column_of(cells, True)
    if numbers.dtype.kind in "fi":
        numbers.unit = column.unit
        return numbers
    values = []
    for row, cell in enumerate(cells, 1):
        try:
            values.append(_number(cell))
        except ValueError:
            cure = (
                "Write numbers with a decimal point alone" if "," in cell else "Correct it"
            )
            raise IARInputError(
                f"Column {name!r} has {cell[:40]!r} in data row {row}, which is not "
                f"clearly a number. {cure}, or choose another column."
            ) from None
    return Column(values, unit=column.unit, meta=_marks(cells))


def holds_dates(column: TableColumn) -> bool:
    """Say whether a column is text that starts with a date."""
    if not _is_text(column):
        return False
    cells = (str(cell).strip() for cell in column[:100])
    return bool(_DATE.match(next((c for c in cells if not is_blank(c)), "")))


def holds_clocks(column: TableColumn) -> bool:
    """Say whether a column is text that starts with a time of day, and no coordinate."""
    if not _is_text(column) or not len(column):
        return False
    is_named = re.search(r"(?i)time|^utc?|hour|clock", column.info.name)
    return bool(is_named and re.fullmatch(r"\d\d?:\d\d(:[\d.]+)?", str(column[0]).strip()))


def dates_of(column: Column | list[str], name: str) -> Time:
    """Read dates in any one spelling, as UTC, unless day and month could be swapped."""
    cells = np.array(
        [str(cell).strip() for cell in np.ma.filled(np.ma.asarray(column), "")]
    )
    missing = np.array(list(map(is_blank, cells.tolist())))
    known = np.where(missing, cells[np.argmin(missing)], cells).tolist()
    try:
        readings = [[_in_utc(datetime.fromisoformat(cell)) for cell in known]]
    except ValueError:
        readings = _other_readings([re.sub(r"(?<=\d)T(?=\d)", " ", cell) for cell in known])
    if not readings or readings[0] != readings[-1]:
        fault = (
            "could be day or month first" if readings else "are not all in one known form"
        )
        raise IARInputError(
            f"The dates in {name!r}, such as {known[0]!r}, {fault}. Write them as "
            "2020-01-31T12:00:00, or as Julian Dates."
        )
    time = Time(np.array(readings[0], "datetime64[us]"), scale="utc")
    if missing.any():
        time[missing] = np.ma.masked
    return time


def _in_utc(date: datetime) -> datetime:
    return date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date


def _other_readings(cells: list[str]) -> list[list[datetime]]:
    readings = []
    for day, clock in product(_DAYS + _NAMED_DAYS, _CLOCKS):
        try:
            readings.append([datetime.strptime(cell, day + clock) for cell in cells])
        except ValueError:
            continue
    return readings
