"""The adapter: whatever the user holds becomes a `Series` and a `Source`."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import Table
from astropy.time import Time

from ..utils.arrays import Floats
from ..utils.errors import IARInputError, listing
from . import columns, exposures, several
from .cleaning import are_sound, clean, require_size
from .curves import Curves
from .groups import Groups, groups_of
from .kinds import kind_of_unit
from .objects import identifier_column, key_of, object_names, require_one_object
from .photometry import TOTAL_KEY, Photometry, read_photometry, read_regressor, with_errors
from .quality import rejected_rows
from .series import Series
from .source import Source
from .times import Times, to_times
from .units import given_errors, strip

_UNSOUND = (
    "The error bars were not used, since some are negative or over a tenth are missing or "
    "zero. The jitter stands in for them. With dy=True, rows that lack one are left out."
)
_ONE_OBJECT = (
    "Take the rows of one, or fit each with fit_many. If they are all one object's, remove "
    "that column."
)


def adapt(
    data: Any,
    y: Any,
    dy: Any,
    *,
    band: object = None,
    plain_days: float = 1.0,
    merge: bool = True,
    groups: Any = None,
    regressors: Any = None,
    any_errors: bool = False,
    is_exposed: bool = False,
    exposure: exposures.Exposure = None,
) -> tuple[Series, Source]:
    """Take units, masks and tables off the user's input.

    Plain times are multiples of ``plain_days`` days. With ``merge``, different
    values at one time are averaged unless there are errors to tell them apart. With
    ``any_errors``, a table's own are used if ``dy`` says nothing and they are sound. A
    series that ``is_exposed`` gets its exposures, from ``exposure`` or from its header.
    """
    any_errors &= dy is None
    dy = None if dy is False else dy

    def read(one: Any) -> several.Rows:
        table = columns.as_table(one, [groups] if isinstance(groups, str) else ())
        rows = _rows_of(one, table, y, dy, band, plain_days, groups, regressors)
        if not is_exposed:
            return rows
        return rows._replace(exposures=exposures.of_rows(table, exposure, len(rows.y)))

    if type(data) is not np.ndarray and (named := several.by_label(data)):
        if groups is not None:
            raise IARInputError(
                "Each of several light curves is a group already. Leave groups out."
            )
        several.require_names(y, dy, regressors, exposure)
        parts = {label: several.labelled(label, read, one) for label, one in named.items()}
        rows = several.joined(parts, named, type(data))
    else:
        rows = read(data)
    use_errors = dy is not None or (any_errors and are_sound(rows.errors, rows.y))
    series = clean(rows.times, rows.y, rows.errors, use_errors, merge, rows.groups)
    series.n_missing -= rows.n_hidden
    if is_exposed and len(series.t):
        series.exposures = exposures.of_points(series, rows.exposures, exposure)
    source = rows.source
    if any_errors and not use_errors and rows.errors is not None:
        source = source._replace(notes=(*source.notes, _UNSOUND))
    if len(series.t) == len(rows.y) or source.timing:
        return series, source
    return series, source._replace(days=rows.times.days)


def _rows_of(
    data: Any,
    table: Table | None,
    y: Any,
    dy: Any,
    band: object,
    plain_days: float,
    groups: Any,
    regressors: Any,
) -> several.Rows:
    if table is None:
        times, values, errors, source = from_arrays(data, y, dy, band, plain_days)
        if isinstance(data, Time):
            source = source._replace(timing={"time": data.copy()})
        grouping = read_groups(None, groups, regressors, len(values))
        return several.Rows(times, values, errors, source, grouping)
    require_size(table)
    curves = Curves(table, columns.layout(table).band)
    times, values, errors, source = from_table(table, y, dy, band, plain_days, curves)
    source = _with_copies(source, table)
    grouping = read_groups(curves, groups, regressors, len(table))
    if grouping is not None and groups is not None and band is None:
        _require_one_in_each(table, grouping)
        return several.Rows(times, values, errors, source, grouping)
    in_band = columns.band_rows(table, band)
    if groups is None:
        require_one_object(table, slice(None) if in_band is None else in_band, _ONE_OBJECT)
    if in_band is None or len(values) != len(in_band):
        return several.Rows(times, values, errors, source, grouping)
    # Hiding the other bands, not slicing them off, keeps the table's row numbers.
    values, hidden = np.where(in_band, values, np.nan), int(np.count_nonzero(~in_band))
    return several.Rows(times, values, errors, source, grouping, hidden)


def read_groups(
    curves: Curves | None, labels: Any, regressors: Any, n: int
) -> Groups | None:
    """Return the `Groups` of an input's rows, or None if it has neither kind of column."""
    if labels is None and (regressors is None or not by_name(regressors)):
        return None

    def column(argument: Any, role: str) -> Any:
        if not isinstance(argument, str):
            return argument
        if curves is None:
            raise IARInputError(
                f"{argument!r} can name a column only of a table. With times alone, give "
                "groups as labels and regressors as a dict of arrays."
            )
        return curves.table[columns.named(columns.layout(curves.table), argument, role)]

    numbers = {}
    for name, argument in by_name(regressors).items():
        of_table = curves if isinstance(argument, str) else None
        numbers[name] = read_regressor(column(argument, "a regressor"), name, of_table)
    return groups_of(column(labels, "groups"), numbers, n)


def by_name(regressors: Any) -> dict[str, Any]:
    """Return regressors as a dict, whose values are arrays or the names of columns."""
    if regressors is None or isinstance(regressors, Mapping):
        return {str(name): values for name, values in (regressors or {}).items()}
    names = [regressors] if isinstance(regressors, str) else list(regressors)
    if not all(isinstance(name, str) for name in names):
        raise IARInputError(
            'regressors must be names of columns, or a dict such as {"airmass": values}.'
        )
    if repeated := [name for name in names if names.count(name) > 1]:
        raise IARInputError(f"The regressor {repeated[0]!r} is given twice. Give it once.")
    return dict(zip(names, names, strict=True))


def _require_one_in_each(table: Table, groups: Groups) -> None:
    """Refuse a group that mixes bands or objects."""
    names = columns.layout(table)
    objects = identifier_column(table) if names.identifiers else None
    for kind, name in (("bands", names.band), ("objects", objects)):
        if name is None:
            continue
        key = object_names(table, name) if kind == "objects" else key_of(table[name], name)
        key_of_group = np.empty(len(groups) + 1, key.dtype)
        key_of_group[groups.index] = key
        differs = (key != key_of_group[groups.index]) & (groups.index >= 0)
        if len(mixed := groups.index[differs]):
            mixture = np.unique(key[groups.index == mixed[0]]).tolist()
            raise IARInputError(
                f"The {groups.name(mixed[0])} mixes the {kind} {listing(mixture, 4)} in "
                f"{name!r}. Give each a group of its own, or take the rows of one."
            )


def _with_copies(source: Source, table: Table) -> Source:
    """Keep what a table of residuals needs, safe from later changes to the input."""
    timing_names = (*columns.TIMING_COLUMNS, columns.layout(table).time)
    return source._replace(
        timing={name: table[name].copy() for name in table.columns if name in timing_names},
        meta={k: v for k, v in table.meta.items() if not str(k).upper().startswith("IAR_")},
    )


def from_arrays(
    data: Any, y: Any, dy: Any, band: object, plain_days: float
) -> tuple[Times, Floats, Floats | None, Source]:
    """Return times, values and errors as numbers, row for row."""
    if isinstance(data, str | os.PathLike):
        raise IARInputError(
            f"{str(data)!r} is a path. Open it with read_light_curve first."
        )
    if y is None or isinstance(y, str):
        raise IARInputError(
            f"data is a {type(data).__name__}, not a table, so y must hold the values: "
            "iar_fit(times, values). Use fit_many to fit several light curves apart."
        )
    if dy is True or isinstance(dy, str) or band is not None:
        raise IARInputError(
            "dy=True, column names and band= need a table. With times alone, give "
            "the errors themselves and the rows of one band."
        )
    require_size(data, y, dy)
    times = to_times(data, plain_days)
    values, unit = strip(y, "y")
    errors = None if dy is None else given_errors(dy, unit, len(values))
    assumed = _was_assumed(data, times, plain_days)
    source = Source(
        unit, times.calendar, plain_days, unit_was_assumed=assumed, kind=kind_of_unit(unit)
    )
    return times, values, errors, source


def _was_assumed(raw_times: object, times: Times, plain_days: float) -> bool:
    """Say whether plain numbers were read in a unit other than days."""
    return (
        times.days_per_number == plain_days != 1
        and getattr(raw_times, "unit", None) is None
    )


def from_table(
    table: Table, y: Any, dy: Any, band: object, plain_days: float, curves: Curves
) -> tuple[Times, Floats, Floats | None, Source]:
    """Choose a table's times, values and errors, and return them row for row."""
    names = columns.layout(table)
    times = columns.read_times(table, plain_days)
    if y is None or isinstance(y, str):
        read = as_held(read_photometry(table, y, dy, curves), table, dy)
    else:
        read = _given_values(table, y, dy, curves)
    if read.fluxes is not None and not read.fluxes.all():
        require_one_object(table, slice(None), _ONE_OBJECT)
    source = Source(
        read.unit,
        times.calendar,
        1.0 if names.counts_days else plain_days,
        read.y_name or None,
        read.dy_name,
        None if band is None else columns.band_label(band, names.archive),
        type(table),
        unit_was_assumed=_was_assumed(table.columns.get(names.time), times, plain_days),
        kind=read.kind,
        is_total=table.meta.get(TOTAL_KEY, read.is_total),
        notes=(*read.notes, *_notes_on_flags(table, read.y)),
    )
    return times, read.y, read.errors, source


def as_held(read: Photometry, table: Table, dy: Any) -> Photometry:
    """Adjust what was read from a table in memory.

    Results keep the column's own unit, not one that its name implies. Errors that were not
    asked for are dropped if none is above zero.
    """
    if dy is None and read.errors is not None and not np.any(read.errors > 0):
        read = read._replace(errors=None)
    is_converted = read.fluxes is not None and read.fluxes.all()
    unit = read.unit if is_converted else getattr(table[read.y_name], "unit", None)
    return read._replace(unit=unit)


def _given_values(table: Table, y: Any, dy: Any, curves: Curves) -> Photometry:
    """Take values that were given beside a table, which may still hold their errors."""
    values, unit = strip(y, "y")
    read = Photometry("", values, unit, kind_of_unit(unit), False, False)
    if dy is True:
        owner = next((name for name, column in table.columns.items() if column is y), None)
        dy = columns.error_name(columns.layout(table), owner)
    return with_errors(table, read, False if dy is None else dy, curves)


def _notes_on_flags(table: Table, values: Floats) -> tuple[str, ...]:
    """Say how many usable rows the archive's flags reject, though they are fitted."""
    archive = columns.layout(table).archive
    if not archive.quality or len(values) != len(table):
        return ()
    try:
        count = np.count_nonzero(rejected_rows(table, True) & np.isfinite(values))
    except IARInputError:
        return ()
    note = (
        f"{count} rows have quality flags that {archive.name} advises against. They were "
        "kept, since only read_light_curve applies flags."
    )
    return (note,) if count else ()
