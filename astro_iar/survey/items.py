"""One input of a list (a path, a table or some arrays) as a batch."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table

from ..io.lists import lengthen
from ..io.reading import objects_column, open_long
from ..io.selection import band_column, select, time_column
from ..series import columns
from ..series.adapter import as_held, from_arrays
from ..series.cleaning import MAX_POINTS, check_lengths, require_size
from ..series.curves import Curves
from ..series.objects import key_of, object_names
from ..series.photometry import read_photometry
from ..series.quality import rejected_rows
from ..series.times import Times
from ..utils.errors import IARInputError
from .batches import Columns, Points, RawBatch, group, periods_by_name
from .settings import Settings


class Item(NamedTuple):
    """An input, with its name in the results unless it names its own objects."""

    id: Any
    data: Any

    @property
    def labels(self) -> Columns:
        """What names this input's row if it cannot be read."""
        file = {"file": np.array(str(self.data))} if is_path(self.data) else {}
        return {"id": self.id, **file}


class Failure(NamedTuple):
    """An input that has turned out to be unusable, with the blank labels of its row."""

    labels: Columns
    error: IARInputError


class Items(NamedTuple):
    """Some inputs of a list, with their names."""

    ids: Sequence[Any]
    curves: list[Any]


def packed(items: Items, settings: Settings) -> RawBatch | None:
    """Join the inputs, with no loop in Python, if all are bare arrays of floats."""
    curves, width = items.curves, 2 + settings.use_errors
    if not set(map(type, curves)) <= {tuple, list} or set(map(len, curves)) != {width}:
        return None
    parts = list(zip(*curves, strict=True))
    if settings.band is not None or set(map(type, chain(*parts))) != {np.ndarray}:
        return None
    forms = set(map(attrgetter("ndim", "dtype.kind"), chain(*parts)))
    lengths = {tuple(map(len, part)) for part in parts} if forms == {(1, "f")} else set()
    if len(lengths) != 1 or sum(next(iter(lengths))) > MAX_POINTS:
        return None
    t, y, *dy = (np.concatenate(part, dtype=float) for part in parts)
    points = Points(Times(t, settings.options.unit_days), y, dy[0] if dy else None, None)
    ids = np.array(items.ids)
    return RawBatch(
        points, np.cumsum((0, *lengths.pop())), {"id": ids}, periods_by_name(ids, settings)
    )


def is_path(data: Any) -> bool:
    """Say whether an input is a path."""
    return isinstance(data, str | os.PathLike)


def stem_of(path: Path) -> str:
    """Return a file's name without its format, keeping any dots within the name."""
    name = path.name.removesuffix(".gz")
    stem, _, suffix = name.rpartition(".")
    return stem if stem and suffix.isalpha() else name


def object_keys(table: Table, settings: Settings) -> Columns:
    """Return the columns that name a table's objects, by name; there may be none."""
    names = [columns.named(columns.layout(table), name, "by") for name in settings.by]
    if not names and (in_table := objects_column(table)):
        return {in_table: object_names(table, in_table)}
    return {name: key_of(table[name], name) for name in names}


def _name_several(keys: Columns) -> bool:
    """Say whether a table's keys name more than one object."""
    return any(np.any(key != key[0]) for key in keys.values())


def as_one_name(keys: Columns) -> np.ndarray:
    """Join the keys of each row as text, so that inputs of any kind can share a column."""
    first, *others = (key.astype(str) for key in keys.values())
    for other in others:
        first = np.char.add(np.char.add(first, " "), other)
    return first


def stored_batch(
    table: Table, objects: Columns, labels: Columns, settings: Settings
) -> RawBatch:
    """Read and split a file's table, as `read_light_curve` reads each of the objects."""
    choices = settings.choices
    if choices.quality is None:
        choices = choices._replace(quality=True)
    curves = _curves(table, objects, settings)
    times, read, _ = select(table, choices, curves)
    return group(curves, Points.of(times.times, read), labels, settings)


def held_batch(table: Table, keys: Columns, settings: Settings) -> RawBatch:
    """Read and split a table in memory, as `iar_fit` reads each of its objects."""
    choices, curves = settings.choices, _curves(table, keys, settings)
    time = time_column(columns.layout(table), choices) if choices.time else None
    times = columns.read_times(table, settings.options.unit_days, name=time)
    dy = None if choices.dy is False else choices.dy
    read = as_held(
        read_photometry(table, choices.y, dy, curves, time, choices.y_is), table, dy
    )
    if choices.quality:
        read = read._replace(
            y=np.where(rejected_rows(table, choices.quality), np.nan, read.y)
        )
    return group(curves, Points.of(times, read), keys, settings)


def _curves(table: Table, keys: Columns, settings: Settings) -> Curves:
    return Curves(
        table, band_column(columns.layout(table), settings.choices), keys.values()
    )


def long_table(table: Table, settings: Settings) -> Table:
    """Return a table in memory with one row for each point."""
    names = columns.layout(table)
    if names.time is None and settings.choices.time is None:
        return table
    return lengthen(table, time_column(names, settings.choices))


def array_points(data: Any, settings: Settings) -> Points:
    """Read ``(t, y)`` or ``(t, y, dy)``."""
    if not (hasattr(data, "__len__") and len(data) in (2, 3)):
        raise IARInputError(
            "A light curve is a table, a path, (t, y) or (t, y, dy), "
            f"not this {type(data).__name__}."
        )
    t, y, dy = (*data, None)[:3]
    if dy is None and not isinstance(settings.choices.dy, str | bool):
        dy = settings.choices.dy
    if settings.use_errors and dy is None:
        raise IARInputError("This light curve has no errors. Give it as (t, y, dy).")
    if dy is not None and not settings.use_errors and settings.choices.dy is None:
        raise IARInputError(
            "This light curve has errors, but the first has none. Give all alike, or say "
            "dy=False to ignore errors."
        )
    times, y, errors, source = from_arrays(
        t, y, dy, settings.band, settings.options.unit_days
    )
    check_lengths(times.numbers, y, errors)
    return Points(times, y, errors, source.unit, kind=source.kind)


def batch_of(item: Item, settings: Settings) -> RawBatch:
    """Read an input, and split it into its light curves."""
    keys = item.labels
    if is_path(item.data):
        table, choices = open_long(Path(item.data), settings.choices, settings.by)
        settings = replace(settings, choices=choices)
        in_table = object_keys(table, settings)
        if in_table and (settings.by or _name_several(in_table)):
            keys["id"] = as_one_name(in_table)
        batch = stored_batch(table, in_table, keys, settings)
    elif (table := columns.as_table(item.data)) is not None:
        if not len(table):
            raise IARInputError("The table has no rows. Check how it was made.")
        require_size(table)
        if _name_several(in_table := object_keys(table, settings)):
            raise IARInputError(
                f"Its column {next(iter(in_table))!r} holds several objects. Give "
                "fit_many this table by itself, or a table for each."
            )
        batch = held_batch(table, keys, settings)
    else:
        points = array_points(item.data, settings)
        ids, offsets = np.array([item.id]), np.array([0, len(points.y)])
        return RawBatch(points, offsets, {"id": ids}, periods_by_name(ids, settings))
    if not batch.size:
        columns.band_rows(
            table, settings.band, band_column(columns.layout(table), settings.choices)
        )
    return batch
