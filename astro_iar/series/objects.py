"""Which object each row of a table belongs to."""

import numpy as np
from astropy.table import Table

from ..utils.arrays import Booleans, Floats
from ..utils.errors import IARInputError, listing
from .cells import MISSING, TableColumn, is_measurement, sortable
from .columns import layout, read_times
from .names import TEXT_IDENTIFIERS, plain_name

# ZTF itself matches detections within this many degrees.
_SAME_STAR = 1.5 / 3600
_SAMPLE = 100_000


def key_of(column: TableColumn, name: str) -> np.ndarray:
    """Return a column of names as whole numbers or text; missing ones are -1 or ""."""
    raw, missing = np.asarray(column), np.ma.getmask(column)
    if raw.dtype.kind == "f":
        missing = missing | np.isnan(raw)
        known = np.where(missing, 0, raw)
        if np.abs(known).max(initial=0) >= 2.0 ** (np.finfo(raw.dtype).nmant + 1):
            raise IARInputError(
                f"The names in {name!r} are floats, too long to have kept their last "
                "digits, so objects may have merged. Read them as integers or text."
            )
        raw = known.astype(np.int64 if np.all(known % 1 == 0) else str)
    elif raw.dtype.kind in "OS":
        is_bytes = raw.dtype.kind == "S"
        raw = np.char.decode(raw, "utf-8") if is_bytes else raw.astype(str)
        missing = missing | (not is_bytes and np.isin(raw, ("None", "nan", "<NA>")))
    if not np.any(missing):
        return raw
    if raw.dtype == np.uint64:
        return np.where(missing, ~np.uint64(0), raw)
    return np.where(missing, "" if raw.dtype.kind == "U" else np.int64(-1), raw)


def _count_distinct(*keys: np.ndarray) -> int:
    return len(np.unique(np.rec.fromarrays(list(keys))))


def labels_rows(table: Table, name: str) -> bool:
    """Say whether a column names single rows: nearly every name has one time in a band."""
    band = layout(table).band
    for part in (table[:_SAMPLE], table) if len(table) > _SAMPLE else (table,):
        keys = [sortable(part[name])]
        keys += [key_of(part[band], band)] if band else []
        try:
            times = np.nan_to_num(read_times(part, 1.0, quiet=True).numbers)
        except IARInputError:
            times = np.arange(len(part), dtype=float)
        if _count_distinct(*keys) < 0.8 * _count_distinct(*keys, times):
            return False
    return True


def identifier_column(table: Table) -> str | None:
    """Return the column that names objects: the first that tells some apart, if any."""
    constant = None
    for name in layout(table).identifiers:
        raw = np.asarray(table[name])
        is_count = plain_name(name) in TEXT_IDENTIFIERS and not (
            len(raw) and raw.dtype.kind in "OSU" and not is_measurement(str(raw[0]))
        )
        if raw.ndim != 1 or not len(raw) or is_count:
            continue
        if np.all(raw == raw[0]) or np.all(
            np.isin(raw[:_SAMPLE].astype(str), list(MISSING))
        ):
            constant = constant or name
        elif not labels_rows(table, name):
            return name
    return constant


def first_at_each_place(ids: np.ndarray, ra: Floats, dec: Floats) -> np.ndarray:
    """Return, for each of some sorted names, the first of those at its place in the sky."""
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    ra, dec = np.radians([ra, dec])
    places = np.column_stack(
        [np.cos(ra) * np.cos(dec), np.sin(ra) * np.cos(dec), np.sin(dec)]
    )
    # A name with no position is put far from every other.
    lost = np.flatnonzero(np.isnan(places).any(axis=1))
    places[lost] = lost[:, None] + 2.0
    tree = KDTree(places)
    near = tree.sparse_distance_matrix(
        tree, np.radians(_SAME_STAR), output_type="coo_matrix"
    )
    near.data[:] = 1
    _, stars = connected_components(near, directed=False)
    _, first_of_star = np.unique(stars, return_index=True)
    return ids[first_of_star][stars]


def object_names(table: Table, name: str) -> np.ndarray:
    """Return each row's object. Where one star has several names, it gets the first."""
    names, key = layout(table), key_of(table[name], name)
    if plain_name(name) != names.archive.by_position:
        return key
    ids, first, index = np.unique(key, return_index=True, return_inverse=True)
    if len(place := names.find_all(("ra", "dec"))) == 2:
        ra, dec = (np.asarray(table[axis], float)[first] for axis in place)
        return first_at_each_place(ids, ra, dec)[index]
    band = key_of(table[names.band], names.band) if names.band else 0 * index
    has_one_name_per_band = _count_distinct(band) == len(ids) == _count_distinct(band, key)
    return ids[np.zeros_like(index)] if has_one_name_per_band else key


def require_one_object(table: Table, rows: Booleans | slice, cure: str) -> None:
    """Refuse rows that belong to several objects."""
    if layout(table).identifiers and (name := identifier_column(table)):
        key = object_names(table, name)[rows]
        if np.any(key != key[:1]):
            ids = np.unique(key).tolist()
            raise IARInputError(
                f"Column {name!r} holds {len(ids)} objects: {listing(ids, 4)}. {cure}"
            )
