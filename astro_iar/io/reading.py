"""`read_light_curve`: a file as a TimeSeries of its usable rows."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import TimeSeries

from ..series import columns
from ..series.cells import rows_of
from ..series.clocks import DATED_KEY, REFERENCE_KEY
from ..series.curves import Curves
from ..series.error_names import is_error
from ..series.kinds import checked_kind
from ..series.objects import identifier_column, key_of, object_names
from ..series.photometry import KIND_KEY, TOTAL_KEY
from ..series.units import difference_unit
from ..utils.arrays import Booleans
from ..utils.errors import IARInputError, listing
from ..utils.escapes import escaped
from .choices import Choices
from .clock import HEADER_KEYS
from .formats import read_table
from .headers import NO_HEADER
from .lists import ROW, lengthen
from .selection import Selection, band_column, kept_columns, select, time_column
from .wide import stack_bands

#: The metadata keys of the columns that were chosen, and of the rows that were left out.
ROLES = {"COL_T": "times", "COL_Y": "values", "COL_DY": "errors", "COL_BAND": "bands"}
COUNTS = {"N_FLAG": "flagged", "N_LIMIT": "upper limits", "N_MISS": "with no time or value"}


def read_light_curve(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    y: str | None = None,
    dy: Any = None,
    band: Any = None,
    band_column: str | bool | None = None,
    object_id: Any = None,
    quality: bool | int | str = True,
    times_in: Any = None,
    time_zero: float | None = None,
    y_is: str | None = None,
    keep: Any = (),
) -> TimeSeries:
    """Read a light curve from a file, choosing its columns and rows.

    The file may be FITS, ECSV, IPAC, VOTable, Parquet, CDS, QDP, or text with or without
    a header, and may be gzipped. Rows are left out if they are flagged, are upper
    limits, or lack a time or a value. :ref:`input` has the rules.

    Parameters
    ----------
    path : path-like
        The file.
    time, y, dy : str, optional
        The columns of times, values and errors. ``dy=False`` reads no errors, and a
        number is the error of every point. A file with no header has ``time``, ``value``,
        ``value_err``, ``col4`` and so on.
    band : str, optional
        The band to keep. By default all are kept, in a column ``band``.
    band_column : str or False, optional
        The column of bands, or False to ignore it.
    object_id : str, int or False, optional
        The object to read, of a file that holds several; or False to take them as one.
    quality : bool, int or str, optional
        True applies the archive's flags, and False none. A number gives the bits
        that reject a row, and a name gives a column that must be 0 or false.
    times_in : unit-like, optional
        The unit of the times, if it is not days and the file does not say.
    time_zero : float, optional
        The Julian Date from which the times count.
    y_is : {"mag", "flux"}, optional
        What the values are, if neither their name nor their unit says.
    keep : str, list of str or dict, optional
        Further columns to bring along, such as airmass. A dict renames them, as in
        ``{"airmass": "col4"}``.

    Returns
    -------
    `~astropy.timeseries.TimeSeries`
        In order of time, with ``mag``, ``flux`` or ``y``, and its ``_err`` if there
        is one. ``meta`` has the columns chosen (``COL_T``, ``COL_Y``, ``COL_DY``,
        ``COL_BAND``) and counts of the rows (``N_READ``, and of those left out,
        ``N_FLAG``, ``N_LIMIT`` and ``N_MISS``).

    Examples
    --------
    >>> from importlib.resources import files
    >>> from astro_iar import read_light_curve
    >>> lc = read_light_curve(files("astro_iar.io") / "data" / "eb.ecsv")
    >>> lc.colnames, lc.meta["N_READ"]
    (['time', 'mag', 'mag_err'], 470)
    """
    if not isinstance(path, str | os.PathLike):
        raise IARInputError(f"Give the path of a file, not a {type(path).__name__}.")
    kind = checked_kind(y_is)
    choices = Choices(time, y, dy, band_column, quality, times_in, time_zero, kind)
    try:
        return _read(Path(path).expanduser(), choices, band, object_id, keep)
    except IARInputError as error:
        raise IARInputError(f"{path}: {error}") from error.__cause__


def open_long(
    path: Path, choices: Choices, labels: Collection[str] = ()
) -> tuple[Table, Choices]:
    """Read a file's whole table with one row for each point, and the choices in it."""
    table = read_table(path, choices.time, labels)
    if not len(table):
        raise IARInputError("The table has no rows. Check the query that made it.")
    long = lengthen(table, time_column(columns.layout(table), choices))
    long.meta = table.meta
    return stack_bands(long, choices)


def objects_column(table: Table) -> str | None:
    """Return the column that names a long table's objects, or else numbers its lists."""
    if ROW not in table.columns:
        return identifier_column(table)
    return [*columns.layout(table).identifiers, ROW][0]


def _read(
    path: Path, choices: Choices, band: object, object_id: object, keep: Any
) -> TimeSeries:
    table, choices = open_long(path, choices)
    band_name = band_column(columns.layout(table), choices)
    table = _one_object(table, _band_rows(table, band, band_name), object_id)
    curves, wanted = Curves(table, band_name, ()), _band_rows(table, band, band_name)
    selection = select(table, choices, curves)
    times, read = selection.times.times, selection.photometry
    usable = np.isfinite(times.numbers) & np.isfinite(read.y)
    meta = _meta(curves, selection, wanted, usable)
    if choices.dy is None and read.errors is None:
        meta = _with_note(meta, _note_on_no_errors(table, read.y_name))
    rows = np.flatnonzero(wanted & usable)
    if not len(rows):
        raise IARInputError(
            f"No row is usable. {describe(meta)} Check the columns and flags."
        )
    rows = rows[np.argsort(times.numbers[rows], kind="stable")]

    name = "mag" if read.kind == "mag" else "flux"
    if read.y_name == NO_HEADER[1] and not choices.y_is and read.kind != "mag":
        # astropy cannot write a Quantity column that is named "value".
        name = "y"
    data = {name: u.Quantity(read.y[rows], read.unit, subok=True)}
    if read.errors is not None:
        data[f"{name}_err"] = u.Quantity(read.errors[rows], difference_unit(read.unit))
    if band_name is not None:
        data["band"] = curves.bands.names[curves.bands.of_row[rows]]
    data |= {new: column[rows] for new, column in kept_columns(curves, keep, data).items()}
    assert times.calendar is not None
    time = Time(
        times.calendar.zero + np.floor(times.start),
        times.start % 1 + times.numbers[rows] * times.days_per_number,
        format="jd",
        scale=times.calendar.scale,
    )
    if times.calendar.zero:
        time.format = "mjd"
    return TimeSeries(data, time=time, meta=meta)


def _meta(
    curves: Curves, selection: Selection, wanted: Booleans, usable: Booleans
) -> dict[str, object]:
    """Return the file's own metadata, with what was chosen and what was left out."""
    table, (times, read, flagged) = curves.table, selection
    left_out = {
        "N_FLAG": flagged,
        "N_LIMIT": read.limits & ~flagged,
        "N_MISS": ~(usable | flagged | read.limits),
    }
    header_keys = (*HEADER_KEYS, "comments", "keywords")
    meta = {k: v for k, v in table.meta.items() if k not in header_keys}
    meta.update(ARCHIVE=columns.layout(table).archive.name, N_READ=int(wanted.sum()))
    meta.update((key, int(np.sum(rows & wanted))) for key, rows in left_out.items())
    names = times.name, read.y_name, read.dy_name, curves.band_column
    meta.update((key, escaped(n)) for key, n in zip(ROLES, names, strict=True) if n)
    meta[KIND_KEY], meta[REFERENCE_KEY] = read.kind, times.reference or "unknown"
    meta[DATED_KEY] = times.is_dated and meta.get(DATED_KEY, True)
    meta |= {} if read.is_total is None else {TOTAL_KEY: read.is_total}
    unknown = "The file does not say whether its values are magnitudes or fluxes."
    return _with_note(meta, *read.notes, unknown * (read.kind == "unknown"))


def _with_note(meta: dict[str, object], *notes: str) -> dict[str, object]:
    sentences = dict.fromkeys([str(meta.get("COL_NOTE", "")), *map(escaped, notes)])
    text = " ".join(filter(None, sentences))
    return meta | {"COL_NOTE": text} if text else meta


def _note_on_no_errors(table: Table, y: str) -> str:
    if not (others := list(filter(is_error, table.colnames))):
        return ""
    return (
        f"No errors of {y!r} could be read. If they are in one of {listing(others, 4)}, "
        "name it with dy=."
    )


def _band_rows(table: Table, band: object, name: str | None) -> Booleans:
    rows = None if band is None else columns.band_rows(table, band, name)
    return np.ones(len(table), bool) if rows is None else rows


def _one_object(table: Table, in_band: Booleans, object_id: object) -> Table:
    """Return the rows of one object, so that no other has a say in how they are read."""
    name = objects_column(table)
    if object_id is False or (name is None and object_id is None):
        return table
    if name is None:
        raise IARInputError("There is no column of object names. Leave object_id out.")
    objects = object_names(table, name)
    ids = np.unique(objects[in_band]).tolist()
    matches = objects[key_of(table[name], name).astype(str) == str(object_id)]
    if object_id is None and len(ids) == 1:
        matches = objects[in_band]
    if not len(matches):
        raise IARInputError(
            f"Column {name!r} holds {len(ids)} objects: {listing(ids, 4)}. Choose one of "
            "them with object_id (--object), or fit all with fit_many (astro-iar survey). "
            "If these are all names of one object, read it with object_id=False."
        )
    is_chosen = objects == matches[0]
    return table if is_chosen.all() else rows_of(table, is_chosen)


def describe(meta: Mapping[str, object]) -> str:
    """Say which columns `read_light_curve` chose, and which rows it left out."""
    chosen = ", ".join(f"{role} from '{meta[k]}'" for k, role in ROLES.items() if k in meta)
    chosen += "" if "COL_DY" in meta else ", and no column of errors"
    lost = ", ".join(f"{meta[key]} {cause}" for key, cause in COUNTS.items() if meta[key])
    return f"Read {meta['N_READ']} rows: {chosen}. Left out: {lost or 'none'}."
