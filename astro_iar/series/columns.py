"""Choose a table's time, value, error and band columns, and read them."""

import re
import warnings
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column, Table
from astropy.time import Time, TimeDelta
from astropy.timeseries import BinnedTimeSeries, TimeSeries

from ..utils.arrays import Booleans, Integers
from ..utils.errors import IARInputError, IARWarning, listing
from .archives import Archive
from .cells import TableColumn, dates_of, holds_clocks, holds_dates, is_numeric, sortable
from .layout import Layout, layout_of
from .missing import filled_share
from .names import is_photometry, plain_name
from .time_names import time_zero_in
from .times import Times, to_times, unit_in_words

#: Every column that takes part in saying when a row was observed.
TIMING_COLUMNS = ("time", "time_original", "time_bin_start", "time_bin_size")


def as_table(data: Any, also: Collection[str | None] = ()) -> Table | None:
    """Return the data as an astropy Table if it is any kind of table, else None.

    Of a pandas index it keeps times, bands, objects, and ``also`` some other names.
    """
    if isinstance(data, np.ndarray):
        return Table(data, copy=False) if data.dtype.names else None
    if isinstance(data, Table):
        return data
    if isinstance(data, Mapping):
        try:
            return Table(dict(data), copy=False)
        except ValueError as error:
            raise IARInputError(f"The columns do not form a table: {error}") from None
    names = getattr(data, "column_names", None) or getattr(data, "columns", None)
    if names is None:
        return None
    arrays = {str(name): _array_of(data[name]) for name in names}
    # pandas keeps times in the index, as lightkurve's to_pandas does, and often objects.
    index: Any = getattr(data, "index", None)
    for k, name in enumerate(getattr(index, "names", ())):
        level = index.get_level_values(k)
        name = str(name or ("time" if level.dtype.kind == "M" else ""))
        roles = layout_of((name,))
        is_time = roles.time and layout_of(tuple(arrays)).time is None
        if name not in arrays and (
            is_time or roles.band or roles.identifiers or name in also
        ):
            arrays[name] = _array_of(level)
    return Table(arrays, copy=False)


def _array_of(column: Any) -> np.ndarray:
    """Return a column of pandas or Arrow. Whole numbers stay so, even beside a blank."""
    raw = np.asarray(column)
    kind = re.match(
        r"u?int\d+",
        str(getattr(column, "type", None) or getattr(column, "dtype", "")).lower(),
    )
    if raw.dtype.kind not in "fO" or not kind:
        return raw
    if hasattr(column, "is_null"):
        return np.ma.masked_array(
            column.fill_null(0), np.asarray(column.is_null()), kind[0]
        )
    return np.ma.masked_array(
        column.to_numpy(kind[0], na_value=0), np.asarray(column.isna())
    )


def layout(table: Table) -> Layout:
    """Look a table up among the archives, and check the choice of columns on its data."""
    every, cadence = tuple(table.columns), 0.0
    names = layout_of(every)
    if names.needs_cadence and names.time and isinstance(table[names.time], np.ndarray):
        cadence = _usual_gap(np.asarray(table[names.time])[:1000])
    empty: set[str] = set()
    while True:
        names = layout_of(every, frozenset(empty), cadence)
        least_shares = {names.time: 0.5, names.value: 0.1}
        sparse = {
            n for n, least in least_shares.items() if n and filled_share(table[n]) < least
        }
        if sparse <= empty:
            return names
        empty |= sparse


def _usual_gap(days: np.ndarray) -> float:
    if days.dtype.kind != "f" or days.ndim != 1:
        return 0.0
    gaps = np.diff(np.sort(days[np.isfinite(days)]))
    return round(float(np.median(gaps)) * 86400, 1) if len(gaps) else 0.0


def named(names: Layout, name: str, role: str) -> str:
    """Return the table's spelling of a column that the user named."""
    # "lc.mjd" is the column "mjd" of the nested table "lc".
    spellings = map(plain_name, (name, name.rpartition(".")[2]))
    spelling = name if name in names.names else names.find(spellings)
    if spelling is None:
        raise IARInputError(
            f"There is no column {name!r} for {role}. The columns are "
            f"{listing(names.names, 40)}."
        )
    return spelling


def time_name(names: Layout) -> str:
    """Return the column of times, or list the columns."""
    if names.time is None:
        raise IARInputError(
            f"There is no time column among {listing(names.names, 40)}. Name it "
            "'time', 'mjd', 'hjd' or 'bjd'; or, in reading a file, choose it with time=."
        )
    return names.time


def read_times(
    table: Table, plain_days: float, quiet: bool = False, name: str | None = None
) -> Times:
    """Read the times of observation, also of a binned or a folded table."""
    if name is not None:
        name = named(layout(table), name, "time")
        return to_times(table[name], _days_by_name(layout(table), name, plain_days))
    if isinstance(table, BinnedTimeSeries):
        start = to_times(table["time_bin_start"], plain_days)
        half_bin = u.Quantity(table["time_bin_size"]).to_value(u.day) / 2
        return start._replace(numbers=start.numbers + half_bin / start.days_per_number)
    if "time_original" in table.columns:
        return to_times(table["time_original"], plain_days)
    name = time_name(layout(table))
    if isinstance(table, TimeSeries) and not (quiet or isinstance(table[name], Time)):
        _refuse_phases(table, table[name])
    return to_times(time_cells(table, name), _days_by_name(layout(table), name, plain_days))


def time_cells(table: Table, name: str) -> TableColumn:
    """Return a column of times. Dates come as a Time, with any time of day beside them."""
    column = table[name]
    if getattr(column, "dtype", np.dtype(float)).kind not in "SUOi":
        return column
    dates = [n for n, c in table.columns.items() if holds_dates(c)]
    clocks = [n for n, c in table.columns.items() if holds_clocks(c)]
    if name in dates and (len(clocks) != 1 or ":" in str(column[0])):
        return dates_of(column, name)
    if dates and (name in clocks or name in dates):
        day, clock = (name, clocks[0]) if name in dates else (dates[0], name)
        parts = (np.ma.filled(table[n].astype(str), "") for n in (day, clock))
        return dates_of(
            [f"{a} {b.zfill(5)}" if a and b else "" for a, b in zip(*parts, strict=True)],
            day,
        )
    if (
        dates
        and column.dtype.kind == "i"
        and plain_name(name) == "time"
        and column.max() <= 2400
        and np.any(np.diff(column) < 0)
    ):
        raise IARInputError(
            f"{name!r} may be the time of day beside {dates[0]!r}. Write it as 18:42, or "
            "rename it if it counts days."
        )
    return column


@lru_cache(maxsize=256)
def _days_by_name(names: Layout, name: str, plain_days: float) -> float:
    """Return the days in a plain 1 of a column such as "mjd" or "time (hrs)"."""
    if (unit := unit_of_times(names, name)) is not None:
        return float(unit.to(u.day))
    return plain_days if time_zero_in(name) is None else 1.0


def unit_of_times(names: Layout, name: str) -> u.UnitBase | None:
    """Return the unit that a column's name gives. An archive's own times are days."""
    return u.day if plain_name(name) in names.archive.times else unit_in_words(name)


def _refuse_phases(table: Table, time: TimeDelta | u.Quantity) -> None:
    """Refuse a folded TimeSeries, whose only mark is that its times have no date."""
    cure = (
        "Fit it before folding, with a HarmonicModel for the period. If these are "
        "elapsed times, pass them alone: iar_fit(lc.time, values)."
    )
    phase = np.asarray(time.value)
    if (
        any(cls.__name__ == "FoldedLightCurve" for cls in type(table).__mro__)
        or getattr(time, "unit", None) == u.dimensionless_unscaled
        or np.any(np.diff(phase, prepend=0) < 0)
    ):
        raise IARInputError(
            "This light curve is folded: its 'time' holds phases, and the original "
            f"times are gone. {cure}"
        )
    warnings.warn(
        "These times have no date, and are taken as elapsed times. If the light curve "
        f"was folded and then sorted, the result has no meaning. {cure}",
        IARWarning,
        stacklevel=6,
    )


def value_name(table: Table, time: str | None = None) -> str:
    """Return the flux or magnitude column, or else the only one that can hold values."""
    names = layout(table)
    if name := names.value or names.find(["value"]):
        return name
    taken = (*TIMING_COLUMNS, time or names.time, names.band, *names.identifiers)
    numeric = [
        name
        for name, column in table.columns.items()
        if name not in taken
        and is_numeric(column)
        and not layout_of((name,)).counts_days
        and filled_share(column) > 0
    ]
    errors = {names.error_of(name) for name in numeric}
    numeric = [name for name in numeric if name not in errors] or numeric
    photometric = list(filter(is_photometry, numeric))
    measured = [name for name in numeric if names.error_of_own(name)]
    for candidates in (
        numeric,
        # `read_light_curve` puts "y" first, for values of an unknown kind.
        [name for name in numeric[:1] if name == "y"],
        photometric,
        measured if measured == (photometric or numeric)[:1] else [],
    ):
        if len(candidates) == 1:
            return candidates[0]
    raise IARInputError(
        "It is not clear which column holds the values. Choose one with y=. "
        f"The columns are {listing(names.names, 40)}."
    )


def error_name(names: Layout, value: str | None) -> str:
    """Return the column of errors that belongs to a value column."""
    name = names.error_of(value) if value else None
    if name is None:
        raise IARInputError(
            f"dy=True found no column of errors for {value or 'y'!r}. "
            "Give dy a column's name or the errors themselves."
        )
    return name


def band_labels(column: Column, archive: Archive) -> tuple[list[str], Integers]:
    """Return the names of a column's bands, and each row's index among them."""
    distinct, index = np.unique(sortable(column), return_inverse=True)
    labels = [band_label(label, archive) for label in distinct.tolist()]
    if np.ma.is_masked(column):
        return [*labels, ""], np.where(column.mask, len(labels), index)
    return labels, index


def band_label(band: object, archive: Archive) -> str:
    """Spell a band one way, however it is stored."""
    if isinstance(band, float) and band.is_integer():
        band = int(band)
    text = (band.decode() if isinstance(band, bytes) else str(band)).strip()
    return archive.band_names.get(text, text)


def bands_of(table: Table, name: str | None = None) -> list[str]:
    """Return the bands that a table holds, if it has a column for them."""
    names = layout(table)
    if (name := name or names.band) is None:
        return []
    labels, index = band_labels(table[name], names.archive)
    return sorted({labels[i] for i in np.unique(index)})


def band_rows(table: Table, band: object, name: str | None = None) -> Booleans | None:
    """Return the rows of one band, or None if that is all of them."""
    names = layout(table)
    if (name := name or names.band) is None:
        if band is not None:
            raise IARInputError(
                f"band={band!r} was given, but there is no band or filter column "
                f"among {listing(names.names, 40)}. Name the column of bands 'band'; or, "
                "in reading a file, choose it with band_column=."
            )
        return None
    present = bands_of(table, name)
    if band is None:
        if len(present) > 1:
            raise IARInputError(
                f"The table mixes the bands {listing(present)} in {name!r}. "
                f"Choose one with band=, fit them as groups={name!r}, or use fit_many."
            )
        return None
    wanted = band_label(band, names.archive)
    if wanted not in present:
        raise IARInputError(
            f"There is no band {band!r} in {name!r}. Choose one of {listing(present)}."
        )
    labels, index = band_labels(table[name], names.archive)
    return np.array([label == wanted for label in labels])[index]
