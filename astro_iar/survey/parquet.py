"""Stream Parquet files that together hold one table, a few whole objects at a time."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..io.arrow import from_arrow, points_in, unnested
from ..io.lists import ROW
from ..series.objects import first_at_each_place, key_of
from ..series.segments import run_starts
from ..utils.arrays import Integers
from .batches import POINTS, Columns, RawBatch
from .items import stored_batch
from .settings import Settings
from .shapes import Shape, folder_columns, open_parquet

if TYPE_CHECKING:
    import pyarrow as pa

# The points in one of the files into which scattered objects are gathered.
_BUCKET = 2**21

_Hashes: TypeAlias = NDArray[np.uint64]


class _Stars(NamedTuple):
    """The objects' sorted names, and for each the first name of its star."""

    ids: np.ndarray
    first_ids: np.ndarray


class _Runs(NamedTuple):
    """The rows at which the object changes, and a hash of each such object."""

    starts: Integers
    hashes: _Hashes


class Dataset:
    """Parquet files of one shape. Making it reads the objects' names, and nothing else."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        #: What is wrong with each file that cannot be used. Reading may add to it.
        self.errors = dict(shape.errors)
        self._rows = self._points = 0
        for path in shape.paths:
            with open_parquet(path) as file:
                self._rows += file.metadata.num_rows
                self._points += points_in(file)
        self._stars: _Stars | None = None
        if shape.place:
            self._stars = self._match_positions()
        self._hashes, self._ranks, runs = self._index()
        self.n_objects = len(self._hashes) if shape.keys else self._rows
        self._is_scattered = runs > self.n_objects
        self.blank_labels: Columns = {}

    def _read(self, names: tuple[str, ...], points: int) -> Iterator[pa.Table]:
        import pyarrow as pa

        size = max(points * self._rows // max(self._points, self._rows, 1), 1)
        for path in (path for path in self.shape.paths if path not in self.errors):
            try:
                yield from self._read_file(path, names, size)
            except (OSError, pa.ArrowException) as error:
                detail = " ".join(str(error).split())[:100]
                self.errors[path] = (
                    f"Its rows could not all be read ({detail}), so objects in it may lack "
                    "points. Replace it."
                )

    def _read_file(
        self, path: Path, names: tuple[str, ...], size: int
    ) -> Iterator[pa.Table]:
        import pyarrow as pa

        shape, constants = self.shape, folder_columns(path, self.shape.root)
        schema = pa.schema({name: shape.types[name] for name in names})
        with open_parquet(path) as file:
            stored = [name for name in file.schema_arrow.names if name in names]
            if shape.nest and set(names) - set(stored) - set(constants):
                stored.append(shape.nest)
            for batch in file.iter_batches(size, columns=stored or None, use_threads=False):
                rows = unnested(pa.table(batch), shape.nest)
                arrays = {
                    n: rows[n]
                    if n in rows.column_names
                    else pa.repeat(constants.get(n), len(rows))
                    for n in names
                }
                if self._stars is not None:
                    ids = self._keys(pa.table(arrays).cast(schema))[0]
                    places = np.searchsorted(self._stars.ids, ids)
                    arrays[shape.keys[0]] = self._stars.first_ids[places]
                yield pa.table(arrays).cast(schema)

    def _keys(self, rows: pa.Table) -> list[np.ndarray]:
        table = from_arrow(rows.select(self.shape.keys), None, {})
        return [key_of(column, name) for name, column in table.columns.items()]

    def _match_positions(self) -> _Stars | None:
        """Join the names that lie at one place in the sky."""
        pieces = []
        for rows in self._read((*self.shape.keys, *self.shape.place), POINTS):
            ids, first = np.unique(self._keys(rows)[0], return_index=True)
            pieces.append(
                [ids, *(np.asarray(rows[n], float)[first] for n in self.shape.place)]
            )
        if not pieces:
            return None
        every, ra, dec = map(np.concatenate, zip(*pieces, strict=True))
        ids, first = np.unique(every, return_index=True)
        return _Stars(ids, first_at_each_place(ids, ra[first], dec[first]))

    def _runs(self, rows: pa.Table) -> _Runs:
        keys = self._keys(rows)
        starts = run_starts(keys)
        hashes = np.zeros(len(starts), np.uint64)
        for key in keys:
            kind = key.dtype if key.dtype.kind == "U" else np.int64
            words = np.ascontiguousarray(key[starts], kind).view(np.uint32)
            for word in words.reshape(len(starts), -1).T:
                # Zeros pad a name to the width of its array, so they must not count.
                mixed = (hashes ^ word) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
                mixed ^= mixed >> np.uint64(29)
                hashes = (
                    np.where(word == 0, hashes, mixed) if key.dtype.kind == "U" else mixed
                )
        return _Runs(starts, hashes)

    def _index(self) -> tuple[_Hashes, Integers, int]:
        """Return the objects' sorted hashes, their order of appearance, and a count.

        The count is of the runs of rows. It exceeds that of objects if these are scattered.
        """
        seen, waiting, runs, last = np.empty(0, np.uint64), [], 0, None
        for rows in self._read(self.shape.keys, 4 * POINTS) if self.shape.keys else ():
            hashes = self._runs(rows).hashes
            continues_last = last == hashes[0]
            runs += len(hashes) - 1 if continues_last else len(hashes)
            waiting.append(hashes)
            last = hashes[-1]
            if sum(map(len, waiting)) > max(len(seen), 4 * POINTS):
                seen, waiting = _distinct(np.concatenate([seen, *waiting])), []
        seen = _distinct(np.concatenate([seen, *waiting]))
        order = np.argsort(seen)
        return seen[order], order, int(runs)

    def _gathered(self, scratch: Path | None) -> Iterator[pa.Table]:
        """Sort the rows by object through files, so that memory stays flat."""
        import pyarrow as pa

        per_bucket = max(_BUCKET * self.n_objects // self._points, 1)
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            for rows in self._read(tuple(self.shape.types), _BUCKET):
                starts, hashes = self._runs(rows)
                ranks = np.repeat(
                    self._ranks[np.searchsorted(self._hashes, hashes)],
                    np.diff(starts, append=len(rows)),
                )
                order = np.argsort(ranks // per_bucket, kind="stable")
                rows = rows.append_column(ROW, [ranks]).take(order)
                buckets = ranks[order] // per_bucket
                starts = run_starts([buckets])
                for start, end in zip(
                    starts, np.append(starts[1:], len(rows)), strict=True
                ):
                    with open(f"{folder}/{buckets[start]:09d}", "ab") as file:
                        if not file.tell():
                            file.write(rows.schema.serialize())
                        for batch in rows.slice(start, end - start).to_batches():
                            file.write(batch.serialize())
            for path in sorted(Path(folder).iterdir()):
                with pa.OSFile(str(path)) as source:
                    yield (
                        pa.ipc.open_stream(source).read_all().sort_by(ROW).drop_columns(ROW)
                    )
                path.unlink()

    def _whole_objects(self) -> Iterator[pa.Table]:
        """Read in order, holding back each last object in case its rows go on."""
        import pyarrow as pa

        held: list[pa.Table] = []
        for rows in self._read(tuple(self.shape.types), POINTS):
            cut = self._runs(rows).starts[-1] if self.shape.keys else len(rows)
            if cut:
                yield pa.concat_tables([*held, rows.slice(0, cut)])
                held = []
            held.append(rows.slice(cut))
        if sum(map(len, held)):
            yield pa.concat_tables(held)

    def batches(self, settings: Settings, scratch: Path | None) -> Iterator[RawBatch]:
        """Yield every light curve, in the order in which the objects first appear."""
        import pyarrow as pa

        shape, done = self.shape, 0
        # The choice was made once for all, whichever columns one batch has empty.
        settings = replace(
            settings, choices=settings.choices._replace(time=shape.time, y=shape.y)
        )
        blank = pa.table({name: pa.nulls(1, shape.types[name]) for name in shape.keys})
        keys = self._keys(blank) if shape.keys else [np.array([-1])]
        self.blank_labels = dict(zip(shape.keys or [ROW], keys, strict=True))
        for rows in (
            self._gathered(scratch) if self._is_scattered else self._whole_objects()
        ):
            table = from_arrow(rows, shape.time, shape.units, done)
            named = {name: key_of(table[name], name) for name in self.blank_labels}
            yield stored_batch(table, named, named, settings)
            done += len(rows)


def _distinct(hashes: _Hashes) -> _Hashes:
    _, first = np.unique(hashes, return_index=True)
    return hashes[np.sort(first)]
