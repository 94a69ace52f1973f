"""Which Parquet files together hold one table of many objects, and what to read of them."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

import numpy as np
from astropy.table import Column, Table

from ..io.arrow import (
    PARQUET_MARK,
    from_arrow,
    has_astropy_objects,
    is_arrow_list,
    nest_of,
    units_of,
    unnested,
)
from ..io.selection import band_column, time_column
from ..series import columns
from ..series.exposures import CADENCE
from ..series.layout import Layout, layout_of
from ..series.names import LIMIT_NAMES, plain_name
from ..series.objects import identifier_column
from ..series.quality import DETECTION_NAMES, WORDY_NAMES
from ..utils.errors import import_extra, listing
from .settings import Settings

if TYPE_CHECKING:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

# The rows, or lists, on which the choice of columns is checked.
_ROWS, _LISTS = 200_000, 200


@dataclass
class Shape:
    """The files of one table, and what they share."""

    #: The folder below which the names of folders are columns.
    root: Path
    nest: str | None
    time: str
    y: str | None
    keys: tuple[str, ...]
    #: The columns of the sky's coordinates, if the keys are to be joined by them.
    place: list[str]
    #: The columns to read with their Arrow types, and those that no file may lack.
    types: dict[str, pa.DataType]
    needed: set[str]
    every_name: set[str]
    units: dict[str, str]
    paths: list[Path] = field(default_factory=list)
    errors: dict[Path, str] = field(default_factory=dict)


def open_parquet(path: Path) -> ParquetFile:
    """Open a file with a buffer, so that a huge row group is never held whole."""
    parquet = import_extra("pyarrow.parquet", "survey")
    return parquet.ParquetFile(path, buffer_size=2**20, pre_buffer=False)


def folder_columns(path: Path, root: Path) -> dict[str, str]:
    """Return the columns that a partitioned dataset keeps in its folders' names."""
    pairs = (part.partition("=") for part in path.absolute().relative_to(root).parent.parts)
    return {unquote(name): unquote(value) for name, sign, value in pairs if sign and name}


def shapes_of(
    files: list[Path], root: Path, settings: Settings
) -> tuple[list[Shape], list[Path]]:
    """Sort files into tables of many objects, and those that are read one by one."""
    typed = {path: types for path in files if (types := _types_in(path, root, settings))}
    shapes: list[Shape] = []
    alone: set[tuple[str, ...]] = set()
    # The file with the most columns sets the shape, so that one that lacks some is noticed.
    for path in sorted(typed, key=lambda path: -len(typed[path])):
        types = typed[path]
        shape = next((s for s in shapes if set(types) <= s.every_name), None)
        shape = shape or next((s for s in shapes if s.needed <= set(types) and s.y), None)
        if shape is None and tuple(types) not in alone:
            if shape := _shape(path, root, types, settings, len(typed) == 1):
                shapes.append(shape)
            elif not layout_of(tuple(types)).identifiers:
                alone.add(tuple(types))
        if shape is not None:
            _join(shape, path, types)
    order = {path: k for k, path in enumerate(files)}
    for shape in shapes:
        shape.paths.sort(key=order.__getitem__)
    taken = {path for shape in shapes for path in (*shape.paths, *shape.errors)}
    return shapes, [path for path in files if path not in taken]


def _types_in(path: Path, root: Path, settings: Settings) -> dict[str, pa.DataType] | None:
    try:
        with path.open("rb") as stream:
            if stream.read(4) != PARQUET_MARK:
                return None
        with open_parquet(path) as file:
            schema = file.schema_arrow
        if has_astropy_objects(schema):
            return None
        schema = unnested(
            schema.empty_table(), nest_of(schema, settings.choices.time)
        ).schema
    except (OSError, ValueError):
        # Read as one light curve, such a file gets a row that says what is wrong.
        return None
    import pyarrow as pa

    in_file = {
        f.name: f.type.value_type if pa.types.is_dictionary(f.type) else f.type
        for f in schema
    }
    return dict.fromkeys(folder_columns(path, root), pa.string()) | in_file


def _join(shape: Shape, path: Path, types: dict[str, pa.DataType]) -> None:
    """Add a file, widening the table's types to hold its own."""
    import pyarrow as pa

    if lacking := sorted(shape.needed - set(types)):
        shape.errors[path] = f"It lacks {listing(lacking)}, which the other files have."
        return
    for name in set(types) & set(shape.types):
        kinds = shape.types[name], types[name]
        if kinds[0] == kinds[1]:
            continue
        try:
            schemas = [pa.schema({name: kind}) for kind in kinds]
            wider = pa.unify_schemas(schemas, promote_options="permissive").types[0]
        except pa.ArrowException:
            wider = None
        if name in shape.keys and (wider is None or pa.uint64() in kinds):
            wider = pa.large_string()
        elif name in shape.keys and pa.types.is_floating(wider):
            wider = next(filter(pa.types.is_integer, kinds), wider)
        shape.types[name] = wider or kinds[0]
    shape.paths.append(path)


def _shape(
    path: Path,
    root: Path,
    types: dict[str, pa.DataType],
    settings: Settings,
    is_alone: bool,
) -> Shape | None:
    choices, names = settings.choices, layout_of(tuple(types))
    try:
        time = time_column(names, choices)
        has_lists = is_arrow_list(types[time])
        keys = [columns.named(names, name, "by") for name in settings.by]
        if names.archive.wide or not (keys or has_lists or names.identifiers):
            return None
        with open_parquet(path) as file:
            schema = file.schema_arrow
            nest = nest_of(schema, choices.time)
            sample = _sample(file, nest, time, names, _LISTS if has_lists else _ROWS)
        if sample is not None:
            names = layout_of(tuple(types), columns.layout(sample).empty)
            time = time_column(names, choices)
        y = columns.named(names, choices.y, "y") if choices.y else names.value
        needed, wanted = _columns(names, y, settings)
    except (OSError, ValueError):
        return None
    if not keys:
        in_folders = [n for n in names.identifiers if n in folder_columns(path, root)]
        identifiers = names.identifiers
        if sample is not None and not has_lists:
            # One night's file of a survey has each object once, and no column is found.
            if identifier := identifier_column(sample):
                identifiers = [identifier]
            elif is_alone or _runs_in_time(sample[time]):
                identifiers = []
        keys = list(filter(None, [*in_folders, *identifiers]))[:1]
    if not (keys or has_lists):
        return None
    by_position = (
        not settings.by and keys and plain_name(keys[0]) == names.archive.by_position
    )
    place = names.find_all(("ra", "dec")) if by_position and not has_lists else []
    needed |= {time, *keys}
    read = {
        n: kind for n, kind in types.items() if y is None or n in {*needed, *wanted, *place}
    }
    return Shape(
        root,
        nest,
        time,
        y,
        tuple(keys),
        place if len(place) == 2 else [],
        read,
        needed,
        set(types),
        units_of(schema),
    )


def _runs_in_time(times: Column) -> bool:
    return bool(np.mean(times[1:] > times[:-1]) > 0.9) if len(times) > 1 else False


def _sample(
    file: ParquetFile, nest: str | None, time: str, names: Layout, size: int
) -> Table | None:
    """Read the first rows of the columns that have a role, if they can be read."""
    import pyarrow as pa

    roles = {time, nest, names.value, names.band, *names.identifiers}
    present = [name for name in file.schema_arrow.names if name in roles]
    try:
        rows = next(file.iter_batches(size, columns=present), None)
    except OSError:
        return None
    return rows and from_arrow(unnested(pa.table(rows), nest), time, {})


def _columns(names: Layout, y: str | None, settings: Settings) -> tuple[set[str], set[str]]:
    """Return the columns on which a result depends, and those that are of use too."""
    choices, archive = settings.choices, names.archive
    errors, exposure = y and names.error_of(y), settings.options.exposure
    exposure = None if exposure == CADENCE else exposure
    named = [
        n
        for n in (
            choices.dy,
            choices.quality,
            settings.period,
            exposure,
            *settings.extras.values(),
        )
        if isinstance(n, str)
    ]
    named += settings.population or ()
    rules = (*archive.limits, *(archive.quality if choices.quality is not False else ()))
    used = [
        *(n.rpartition(".")[2] for n in named),
        *named,
        *(rule.column for rule in rules),
    ]
    needed = {y, band_column(names, choices), errors if choices.dy is True else None}
    needed |= {n if n in names.names else names.find([plain_name(n)]) for n in used}
    others = (
        *archive.marks,
        *archive.companions,
        "quality",
        *WORDY_NAMES,
        *DETECTION_NAMES,
    )
    limits = (pattern.format(plain_name(y or "")) for pattern in LIMIT_NAMES)
    wanted = [errors, *names.find_all((*others, *limits))]
    return set(filter(None, needed)), set(filter(None, wanted))
