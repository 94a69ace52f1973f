"""Divide a survey's input into pieces of work, the same way on every run."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import columns
from ..errors import IARInputError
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
        return _plan_items(
            [Item(str(name), data) for name, data in inputs.items()], settings
        )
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
    return _plan_items([Item(i, data) for i, data in enumerate(inputs)], settings)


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


def _plan_items(items: list[Item], settings: Settings) -> Plan:
    width = 2 + settings.use_errors
    if (
        items
        and settings.band is None
        and all(_is_plain(item.data, width) for item in items)
    ):
        tasks = _packed(items, _most(len(items), settings.is_plain), settings)
        return Plan(tasks, len(items), settings.is_plain)
    size = _most(len(items), False)
    return Plan(
        (items[k : k + size] for k in range(0, len(items), size)), len(items), False
    )


def _is_plain(data: Any, width: int) -> bool:
    if type(data) not in (tuple, list) or len(data) != width:
        return False
    for array in data:
        if (
            type(array) is not np.ndarray
            or array.dtype.kind != "f"
            or array.ndim != 1
            or len(array) != len(data[0])
        ):
            return False
    return True


def _packed(items: list[Item], most: int, settings: Settings) -> Iterator[Batch]:
    lengths = np.array([len(item.data[0]) for item in items])
    size = int(min(most, max(POINTS // max(lengths.mean(), 1), 1)))
    for first in range(0, len(items), size):
        ids, curves = zip(*items[first : first + size], strict=True)
        t, y, *dy = (
            np.concatenate(arrays, dtype=float) for arrays in zip(*curves, strict=True)
        )
        points = Points(
            Times(t, settings.options.unit_days), y, dy[0] if dy else None, None
        )
        offsets = np.append(0, np.cumsum(lengths[first : first + size]))
        yield Batch(
            points, offsets, {"id": np.array(ids)}, periods_by_name(np.array(ids), settings)
        )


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
