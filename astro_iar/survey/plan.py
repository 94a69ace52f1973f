"""Divide a survey's input into pieces of work, the same way on every run."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import columns
from ..errors import IARInputError
from ..kernels.compiler import Integers
from ..times import Times
from .batches import POINTS, Batch, Points, group, periods_by_name
from .items import Item, as_one_name, held_points, is_path, long_table, object_keys, stem_of
from .parquet import Dataset, Shape, shape_of
from .settings import Settings

Task: TypeAlias = Batch | list[Item]

PARTS_SUFFIX = ".parts"
_NOT_DATA = (
    ".md",
    ".rst",
    ".png",
    ".pdf",
    ".log",
    ".json",
    ".py",
    ".sh",
    ".properties",
    ".crc",
)
_HATS_FILES = (
    "properties",
    "partition_info.csv",
    "point_map.fits",
    "skymap.fits",
    "data_thumbnail.parquet",
)
# The light curves in a piece of work when Python's own speed counts, and when it does not.
_FEW, _MANY = 100, 20_000


class Plan(NamedTuple):
    """A survey's work. ``size`` counts its objects, or its inputs."""

    tasks: Iterator[Task]
    size: int
    #: Whether nearly all the time goes into kernels, which threads can share.
    is_compiled: bool


def files_in(paths: Iterable[Any], output: Path | None = None) -> list[Path]:
    """List the files, and those under the folders, leaving out what is plainly not data."""
    files = []
    for path in (Path(path).expanduser() for path in paths):
        if not path.is_dir():
            files.append(path)
            continue
        found = [
            f for f in sorted(path.rglob("*")) if _is_data(f, f.relative_to(path).parts)
        ]
        found = [f for f in found if output is None or f.resolve() != output.resolve()]
        if not found:
            raise IARInputError(f"The folder {path} has no files of data. Check its name.")
        files += found
    return files


def _is_data(file: Path, parts: tuple[str, ...]) -> bool:
    hidden = any(part[0] in "._" or part.endswith(PARTS_SUFFIX) for part in parts)
    name = file.name.lower()
    other = name.startswith("readme") or name.endswith(_NOT_DATA) or name in _HATS_FILES
    return not (hidden or other) and file.is_file()


def plan_of(inputs: Any, settings: Settings) -> Plan:
    """Plan the work for anything that `fit_many` takes."""
    if is_path(inputs):
        if not Path(inputs).expanduser().exists():
            raise IARInputError(f"{inputs} does not exist. Check the path.")
        inputs = [inputs]
    if isinstance(inputs, Mapping) and all(map(_is_light_curve, inputs.values())):
        return _plan_list(list(map(str, inputs)), list(inputs.values()), settings)
    if (table := columns.as_table(inputs)) is not None:
        return _plan_table(long_table(table, settings), settings)
    if not (isinstance(inputs, Iterable) or hasattr(inputs, "__getitem__")):
        raise IARInputError(
            f"Give a list, a table or a path, not a {type(inputs).__name__}."
        )
    inputs = list(inputs)
    if inputs and all(map(is_path, inputs)):
        return plan_files(files_in(inputs), settings, None)
    if settings.by:
        raise IARInputError(
            "by= splits one table. For a list of light curves, leave it out."
        )
    return _plan_list(np.arange(len(inputs)), inputs, settings)


def _is_light_curve(data: Any) -> bool:
    return is_path(data) or isinstance(data, tuple) or hasattr(data, "columns")


def _most(size: int, is_compiled: bool) -> int:
    """Return how many light curves go in a piece, so that there are some to share out."""
    return min(max(size // 16, 1000), _MANY) if is_compiled else min(size // 16 + 1, _FEW)


def _plan_table(table: Any, settings: Settings) -> Plan:
    if not len(table):
        return Plan(iter(()), 0, True)
    batch = group(
        table,
        held_points(table, settings),
        object_keys(table, settings) or {"id": 0},
        settings,
    )
    if not batch.size:
        columns.band_rows(table, settings.band)
    return Plan(
        batch.pieces(_most(batch.size, settings.is_plain)), batch.size, settings.is_plain
    )


def _plan_list(ids: Any, curves: list[Any], settings: Settings) -> Plan:
    lengths = _plain_lengths(curves, 2 + settings.use_errors)
    if lengths is None or settings.band is not None:
        return _plan_items(list(map(Item, ids, curves)), settings)
    return Plan(
        _packed(np.asarray(ids), curves, lengths, settings), len(curves), settings.is_plain
    )


def _plan_items(items: list[Item], settings: Settings) -> Plan:
    size = _most(len(items), False)
    return Plan(
        (items[k : k + size] for k in range(0, len(items), size)), len(items), False
    )


def _plain_lengths(curves: list[Any], width: int) -> Integers | None:
    """Return the lengths if all are bare arrays of floats, with no loop in Python."""
    if not set(map(type, curves)) <= {tuple, list} or set(map(len, curves)) != {width}:
        return None
    lengths = []
    for k in range(width):
        arrays = list(map(itemgetter(k), curves))
        if set(map(type, arrays)) != {np.ndarray} or set(
            map(attrgetter("ndim"), arrays)
        ) != {1}:
            return None
        if any(dtype.kind != "f" for dtype in set(map(attrgetter("dtype"), arrays))):
            return None
        lengths.append(list(map(len, arrays)))
    return np.array(lengths[0]) if lengths.count(lengths[0]) == width else None


def _packed(
    ids: Any, curves: list[Any], lengths: Integers, settings: Settings
) -> Iterator[Batch]:
    most = _most(len(curves), settings.is_plain)
    size = int(min(most, max(POINTS // max(lengths.mean(), 1), 1)))
    for first in range(0, len(curves), size):
        own = slice(first, first + size)
        t, y, *dy = (
            np.concatenate(part, dtype=float) for part in zip(*curves[own], strict=True)
        )
        points = Points(
            Times(t, settings.options.unit_days), y, dy[0] if dy else None, None
        )
        offsets = np.append(0, np.cumsum(lengths[own]))
        yield Batch(points, offsets, {"id": ids[own]}, periods_by_name(ids[own], settings))


def plan_files(files: list[Path], settings: Settings, scratch: Path | None) -> Plan:
    """Plan the work for files. Parquet files of one shape count as one table."""
    singles: list[Item] = []
    shapes: dict[Shape, list[Path]] = {}
    for path in files:
        if (shape := shape_of(path, settings)) is None:
            singles.append(Item(stem_of(path), path))
        else:
            shapes.setdefault(shape, []).append(path)
    datasets = [Dataset(paths, shape) for shape, paths in shapes.items()]
    size = len(singles) + sum(dataset.n_objects for dataset in datasets)

    def pieces(dataset: Dataset) -> Iterator[Batch]:
        for batch in dataset.batches(settings, scratch):
            if singles or len(datasets) > 1:
                keys = {name: key for name, key in batch.labels.items() if name != "band"}
                bands = {name: key for name, key in batch.labels.items() if name == "band"}
                batch = batch._replace(labels={"id": as_one_name(keys), **bands})
            yield from batch.pieces(_most(size, settings.is_plain))

    tasks = chain(*map(pieces, datasets), _plan_items(singles, settings).tasks)
    return Plan(tasks, size, settings.is_plain and len(singles) < _FEW)
