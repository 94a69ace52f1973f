"""Divide a survey's input into pieces of work, the same way on every run."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..series import columns
from ..utils.errors import IARInputError
from .batches import POINTS, Columns, RawBatch
from .items import (
    Failure,
    Item,
    Items,
    as_one_name,
    batch_of,
    held_batch,
    is_path,
    long_table,
    object_keys,
    packed,
    stem_of,
)
from .parquet import Dataset
from .settings import Settings
from .shapes import shapes_of

Task: TypeAlias = RawBatch | Items | Failure

PARTS_SUFFIX = ".parts"
# Notes, figures and scripts.
_NOT_DATA = re.compile(r"readme.*|.*\.(md|rst|html|png|pdf|log|json|py|sh|properties|crc)")
# What describes a HATS catalogue, which may have been copied without its properties.
_OF_HATS = re.compile(
    r"properties|partition_(join_)?info\.csv|(point_map|skymap(\.\d+)?)\.fits"
    r"|(data_thumbnail|per_\w+_statistics)\.parquet"
)
# The most light curves in a piece of work, if they are fitted one by one or as a batch.
_FEW, _MANY = 100, 20_000


class Plan(NamedTuple):
    """A survey's work. ``size`` counts its objects, or its inputs."""

    tasks: Iterator[Task]
    size: int
    #: Whether nearly all the time goes into kernels, which threads can share.
    is_batched: bool


def files_in(paths: Iterable[Any], output: Path | None = None) -> list[Path]:
    """List the files, and those under the folders, leaving out what is plainly not data."""
    files = []
    for path in (Path(path).expanduser() for path in paths):
        if not path.is_dir():
            files.append(path)
            continue
        every = sorted(path.rglob("*"))
        catalogues = _hats_catalogues(every, path)
        matches = [
            f
            for f in every
            if _is_data(f, f.relative_to(path).parts) and _is_in_hats_data(f, catalogues)
        ]
        matches = [f for f in matches if output is None or f.resolve() != output.resolve()]
        if not matches:
            raise IARInputError(f"The folder {path} has no files of data. Check its name.")
        files += matches
    return files


def _is_data(file: Path, parts: tuple[str, ...]) -> bool:
    hidden = any(part[0] in "._" or part.endswith(PARTS_SUFFIX) for part in parts)
    name = file.name.lower()
    is_about = _NOT_DATA.fullmatch(name) or _OF_HATS.fullmatch(name)
    return not (hidden or is_about) and file.is_file()


def _hats_catalogues(files: list[Path], asked: Path) -> dict[Path, bool]:
    """Return the folders of HATS catalogues, and whether their rows are wanted."""
    catalogues = {}
    for file in files:
        if (
            file.name in ("properties", "hats.properties")
            and (file.parent / "dataset").is_dir()
        ):
            # A collection repeats some rows in its margins, and lists them in its indices.
            text = file.read_text(errors="replace")
            is_copy = re.search(r"(?m)^dataproduct_type\s*=\s*(margin|index)", text)
            catalogues[file.parent] = file.parent == asked or not is_copy
    return catalogues


def _is_in_hats_data(file: Path, catalogues: dict[Path, bool]) -> bool:
    """Say whether a file lies in no HATS catalogue, or among the wanted rows of one."""
    return all(
        is_wanted and file.is_relative_to(folder / "dataset")
        for folder, is_wanted in catalogues.items()
        if file.is_relative_to(folder)
    )


def plan_of(inputs: Any, settings: Settings) -> Plan:
    """Plan the work for anything that `fit_many` takes."""
    if is_path(inputs):
        if not Path(inputs).expanduser().exists():
            raise IARInputError(f"{inputs} does not exist. Check the path.")
        inputs = [inputs]
    if isinstance(inputs, Mapping) and all(map(_is_light_curve, inputs.values())):
        return _plan_list(list(map(str, inputs)), list(inputs.values()), settings)
    if (table := columns.as_table(inputs, settings.by)) is not None:
        return _plan_table(long_table(table, settings), settings)
    if not (isinstance(inputs, Iterable) or hasattr(inputs, "__getitem__")):
        raise IARInputError(
            f"Give a list, a table or a path, not a {type(inputs).__name__}."
        )
    inputs = list(inputs)
    if inputs and all(map(is_path, inputs)):
        return plan_files(files_in(inputs), inputs, settings, None)
    if settings.by:
        raise IARInputError(
            "by= splits one table. For a list of light curves, leave it out."
        )
    return _plan_list(range(len(inputs)), inputs, settings)


def _is_light_curve(data: Any) -> bool:
    return is_path(data) or isinstance(data, tuple) or hasattr(data, "columns")


def _most(size: int, is_batched: bool) -> int:
    """Return how many light curves go in a piece, so that there are some to share out.

    The other workers wait for the last piece, so slow fits go in small ones.
    """
    return min(max(size // 16, 1000), _MANY) if is_batched else min(size // 64 + 1, _FEW)


def _plan_table(table: Any, settings: Settings) -> Plan:
    if not len(table):
        return Plan(iter(()), 0, True)
    batch = held_batch(table, object_keys(table, settings) or {"id": np.array(0)}, settings)
    if not batch.size:
        columns.band_rows(table, settings.band)
    return Plan(
        batch.pieces(_most(batch.size, settings.is_batched)),
        batch.size,
        settings.is_batched,
    )


def _plan_list(ids: Any, curves: list[Any], settings: Settings) -> Plan:
    # A sample says what kind of work this is; each piece is checked when it is run.
    sample = packed(Items(range(9), curves[:: len(curves) // 9 + 1]), settings)
    is_batched = settings.is_batched and sample is not None
    size = _most(len(curves), is_batched)
    if sample is not None:
        size = min(size, POINTS * sample.size // (len(sample.points.y) + 1) + 1)
    tasks = (
        Items(ids[k : k + size], curves[k : k + size]) for k in range(0, len(curves), size)
    )
    return Plan(tasks, len(curves), is_batched)


def plan_files(
    files: list[Path], inputs: Any, settings: Settings, scratch: Path | None
) -> Plan:
    """Plan the work for some inputs' files. Parquet files of one shape are one table."""
    root = Path(os.path.commonpath([Path(path).expanduser().absolute() for path in inputs]))
    shapes, singles = shapes_of(files, root, settings)
    datasets = [Dataset(shape) for shape in shapes]
    if len(datasets) == 1 and (errors := _errors_if_all_fail(singles, settings)):
        datasets[0].errors.update(errors)
        singles = []
    size = len(singles) + sum(dataset.n_objects for dataset in datasets)

    def pieces(dataset: Dataset) -> Iterator[Task]:
        for batch in dataset.batches(settings, scratch):
            batch = batch._replace(labels=relabelled(batch.labels))
            yield from batch.pieces(_most(size, settings.is_batched))
        blank = {name: label[0] for name, label in relabelled(dataset.blank_labels).items()}
        for path, error in dataset.errors.items():
            yield Failure(blank, IARInputError(f"{path.name}: {error} ({path.parent})"))

    def relabelled(labels: Columns) -> Columns:
        if not (singles or len(datasets) > 1):
            return labels
        keys = {name: key for name, key in labels.items() if name != "band"}
        return {"id": as_one_name(keys)} | {
            n: key for n, key in labels.items() if n == "band"
        }

    tasks = chain(
        *map(pieces, datasets),
        _plan_list(list(map(stem_of, singles)), singles, settings).tasks,
    )
    return Plan(tasks, size, settings.is_batched and len(singles) < _FEW)


def _errors_if_all_fail(files: list[Path], settings: Settings) -> dict[Path, str]:
    """Return the errors of the files beside a dataset, or nothing if one can be read.

    Only a file that can be read is a reason to turn the dataset's own labels into text.
    """
    errors = {}
    for path in files:
        try:
            batch_of(Item(0, path), settings)
        except IARInputError as error:
            errors[path] = str(error)
        else:
            return {}
    return errors
