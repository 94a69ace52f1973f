"""Tables in plain text: find the header and the rows."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import chain, islice, takewhile
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Column, Table

from ..series.cells import column_of, is_measurement, names_of, require_numbers
from ..series.layout import layout_of
from ..series.names import plain_name
from ..utils.errors import IARInputError
from .aligned import are_two_spaces_apart, cuts_between_columns, with_tabs
from .fields import decode, is_comment, is_data, numbered_lines, separator_of, split
from .headers import aligned_header, are_units, by_position, header_of, listed_names
from .keywords import flags_of_download, names_of_report, stated_in

# The lines from which the layout is told, the lines of a footer, and the rows that are
# held as Python's strings at one time.
_HEAD, _FOOTER, _CHUNK = 5000, 200, 20_000
# Two words of one name, such as "V mag", between wider gaps.
_SPACED_NAME = re.compile(r"\S  +\S{1,2} \S+(  |$)")


def read_text(text: str, labels: Collection[str] = ()) -> Table:
    """Read a table that is separated by commas, semicolons, tabs, bars or spaces.

    The columns named in ``labels``, and any that name objects, never become floats.
    """
    lines = numbered_lines(text)
    head: list[tuple[int, str]] = []
    body: list[tuple[int, str]] = []
    while len(body) < _HEAD and (more := list(islice(lines, _HEAD))):
        head += more
        body += [(k, line) for k, line in more if not is_comment(line)]
    sample = [line for _, line in body[:: len(body) // 200 + 1] if re.search(r"\d", line)]
    separator = separator_of(sample)
    rows = [split(line, separator) for _, line in body]
    widths = Counter(len(row) for row in rows[:: len(rows) // 200 + 1] if is_data(row))
    if not widths:
        raise IARInputError(
            "There are no rows with a time and a value. Check that this is a light curve, "
            "and that it was saved or downloaded whole."
        )
    width = max(widths, key=lambda size: (widths[size], size))
    first = next(i for i, row in enumerate(rows) if _starts_data(row, width, separator))
    first_number, _ = body[first]
    above = [line for number, line in head if number < first_number]
    _refuse_blocks(above)
    rest: Iterator[tuple[int, str]]
    rest = ((k, line) for k, line in chain(body[first:], lines) if not is_comment(line))

    if separator is None and (aligned := _aligned(above, [line for _, line in body])):
        names, units, size, cuts = aligned
        # A row that has a blank cell may have been taken for a title.
        start = first - sum(1 for _ in takewhile(is_data, reversed(rows[:first])))
        rest = with_tabs(chain(body[start:first], rest), cuts)
        separator = "\t"
    else:
        names, units = header_of(above, separator, width)
        size = len(names) if names else max(widths) if separator == "\t" else width
    names = names or names_of_report(above, size)

    chunks = list(_cells(rest, separator, size, names, text.endswith(("\n", "\r"))))
    columns = _columns(chunks, names or [""] * size, labels, separator == ",")
    for column, unit in zip(columns, units or (), strict=False):
        if unit := unit.strip("[]()- "):
            column.unit = u.Unit(unit, parse_strict="silent")
    if not names:
        flags = flags_of_download(columns)
        names = [*by_position(columns, listed_names(above, size)), *flags]
        columns += [column.copy() for column in flags.values()]
    return Table(columns, names=_distinct(names), meta=stated_in(above), copy=False)


def _columns(
    chunks: list[list[np.ndarray]],
    names: list[str],
    labels: Collection[str],
    has_commas: bool,
) -> list[Column]:
    of_objects = {*map(plain_name, (*labels, *layout_of(tuple(names)).identifiers))}
    columns = []
    for k, name in enumerate(names):
        cells = [cell for chunk in chunks for cell in chunk[k].tolist()]
        is_label = plain_name(name) in of_objects
        columns.append(names_of(cells) if is_label else column_of(cells, has_commas))
    return columns


def _refuse_blocks(above: list[str]) -> None:
    """Refuse the light curves that JAVELIN and MICA count at the top of their files."""
    counts = " ".join(line.strip() for line in above[-2:])
    if re.fullmatch(r"([2-9]|[1-9]\d) \d+|# *\d+ # *\d+(:\d+)+", counts):
        raise IARInputError(
            "This file holds several light curves, one after another, as counted at its "
            "top. Save each as a file of its own, or give each row its band in a column."
        )


class _Aligned(NamedTuple):
    """Columns that only their places, or the wider gaps between them, tell apart."""

    names: list[str] | None
    units: list[str] | None
    size: int
    cuts: list[int] | None


def _aligned(above: list[str], body: list[str]) -> _Aligned | None:
    rows = [line for line in body if is_data(split(line, None))]
    labels, cuts = aligned_header(above), None
    if any("\t" in line for line in (*labels, *rows)):
        return None
    if not are_two_spaces_apart(labels, rows):
        widths = {len(split(line, None)) for line in (*labels[:1], *rows)}
        words = (word for row in rows[:200] for word in row.split())
        is_uneven = len(widths) > 1 or bool(labels and _SPACED_NAME.search(labels[0]))
        if not is_uneven or (not labels and all(map(is_measurement, words))):
            return None
        if (cuts := cuts_between_columns(labels, rows)) is None:
            return None
    *cells, first = (
        line.split("\t")
        for _, line in with_tabs(enumerate([*labels, max(rows, key=len)]), cuts)
    )
    if not cells:
        return _Aligned(None, None, len(first), cuts)
    size = max(len(first), len(cells[0]))
    names = cells[0] + [""] * (size - len(cells[0]))
    is_whole = (row for row in cells[1:] if cuts or len(row) == size)
    units = next(filter(are_units, is_whole), None)
    return _Aligned(names, units, size, cuts) if layout_of(tuple(names)).time else None


def _cells(
    lines: Iterator[tuple[int, str]],
    separator: str | None,
    size: int,
    names: list[str] | None,
    ends_with_newline: bool,
) -> Iterator[list[np.ndarray]]:
    """Yield some rows at a time as an array for each column, up to any footer."""
    waiting = list(islice(lines, _CHUNK + _FOOTER))
    while waiting:
        more = list(islice(lines, _CHUNK))
        now, waiting = (
            (waiting[:-_FOOTER], waiting[-_FOOTER:] + more) if more else (waiting, [])
        )
        rows = [split(line, separator) for _, line in now]
        last_number, _ = now[-1]
        cut_off = None if more or ends_with_newline else last_number
        while (
            not more
            and len(rows) > 1
            and not (any(map(is_measurement, rows[-1][:2])) or is_data(rows[-1]))
        ):
            rows.pop()
        data = [
            row
            if len(row) == size
            else _to_width(row, size, k, bool(separator) and k != cut_off)
            for (k, _), row in zip(now, rows, strict=False)
            if row != names
        ]
        if data:
            yield list(map(_compact, zip(*data, strict=True)))


def _compact(cells: tuple[str, ...]) -> np.ndarray:
    # An array of text gives every cell the room of the longest.
    return np.array(cells, str if max(map(len, cells)) < 40 else object)


def read_named_numbers(content: bytes, name: str) -> dict[str, float]:
    """Read one column of a table with a header, by the names of the objects in it."""
    lines = [line for _, line in numbered_lines(decode(content))]
    separator = separator_of(lines[:200])
    rows = [split(line.lstrip("#"), separator) for line in lines]
    for first, header in enumerate(rows[:50], 1):
        names = layout_of(tuple(header))
        if (spelling := names.find([name])) is not None and len(header) > 1:
            data = [
                _to_width(row, len(header), k, True)
                for k, row in enumerate(rows[first:], first + 1)
                if not lines[k - 1].startswith("#")
            ]
            ids = [row[header.index([*names.identifiers, header[0]][0])] for row in data]
            cells = column_of(
                [row[header.index(spelling)] for row in data], separator == ","
            )
            return dict(zip(ids, map(float, require_numbers(cells, spelling)), strict=True))
    raise IARInputError(
        f"There is no column {name!r}. Start the file with the line: id,{name}"
    )


def _starts_data(row: list[str], width: int, separator: str | None) -> bool:
    """Tell the first row, in which a value may be missing, from a title or header."""
    if len(row) == width:
        return is_data(row) or (is_measurement(row[0]) and not layout_of(tuple(row)).time)
    # With a separator, a row may lack its last, empty fields.
    return len(row) > 1 and all(map(is_measurement, row[:2] if separator else row))


def _to_width(row: list[str], width: int, line: int, may_pad: bool) -> list[str]:
    if any(row[width:]) or (len(row) < width and not may_pad):
        raise IARInputError(
            f"Line {line} has {len(row)} fields where {width} are expected. Complete or "
            "remove it; if it is the last, the file may be cut off."
        )
    return (row + [""] * width)[:width]


def _distinct(names: list[str]) -> list[str]:
    return [
        name if name and name not in names[:k] else f"{name or 'col'}{k + 1}_"
        for k, name in enumerate(names)
    ]
