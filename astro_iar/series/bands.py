"""A long table, or a dict of light curves, as a series for each band."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..utils.errors import IARInputError, listing
from . import columns, several
from .adapter import adapt, from_table
from .cleaning import clean, require_size
from .clocks import clock_of, on_one_clock
from .curves import Curves
from .objects import require_one_object
from .series import Series
from .source import Source
from .times import Times


class Band(NamedTuple):
    """One band, whose times are on the calendar of the first."""

    series: Series
    source: Source


def split(
    data: Any, y: Any, dy: Any, band_column: str | None, plain_days: float
) -> dict[str, Band]:
    """Return the bands by name, in the order in which they first appear."""
    dy = None if dy is False else dy
    is_dict = isinstance(data, Mapping) and all(
        hasattr(one, "columns") or isinstance(one, tuple) for one in data.values()
    )
    if is_dict and data:
        return _of_dict(data, y, dy, plain_days)
    if (table := columns.as_table(data, [band_column])) is None:
        raise IARInputError(
            "Give a table with a column of bands, or a dict of light curves by band."
        )
    require_size(table)
    names = columns.layout(table)
    name = columns.named(names, band_column, "the band") if band_column else names.band
    times, values, errors, source = from_table(
        table, y, dy, None, plain_days, Curves(table, name)
    )
    require_one_object(
        table, slice(None), "Take the rows of one, or use fit_many with all_bands=True."
    )
    labels, index = (
        ([""], np.zeros(len(table), int))
        if name is None
        else columns.band_labels(table[name], names.archive)
    )
    of_row, bands = np.array(labels)[index], {}
    _, first_rows = np.unique(index, return_index=True)
    for label in dict.fromkeys(labels[k] for k in index[np.sort(first_rows)]):
        series = clean(
            times, np.where(of_row == label, values, np.nan), errors, dy is not None, False
        )
        series.n_missing -= int(np.count_nonzero(of_row != label))
        bands[label] = Band(series, source)
    return bands


def _of_dict(
    data: Mapping[Any, Any], y: Any, dy: Any, plain_days: float
) -> dict[str, Band]:
    bands: dict[str, Band] = {}
    if len(set(map(str, data))) < len(data):
        raise IARInputError(f"Two of the bands {listing(data)} read alike. Rename one.")
    origins, clocks = {}, {}
    for label, one in data.items():
        given = (*one, None)[:3] if isinstance(one, tuple) else (one, y, dy)
        series, source = several.labelled(
            label, lambda *own: adapt(*own, plain_days=plain_days, merge=False), *given
        )
        bands[str(label)] = Band(series, source)
        origins[label] = Times(np.array([series.origin]), 1.0, 0.0, source.calendar)
        clocks[label] = clock_of(columns.as_table(given[0]), origins[label])
    days, joint = on_one_clock(origins, clocks)
    calendar = next(iter(origins.values())).calendar
    for (name, (series, source)), (origin,) in zip(bands.items(), days, strict=True):
        series.origin = float(origin)
        bands[name] = Band(series, source._replace(calendar=calendar, joint=joint))
    return bands


def named(bands: Collection[str], label: object) -> int:
    """Return the place of a band among some."""
    if str(label) not in bands:
        raise IARInputError(
            f"There is no fitted band {label!r}. Choose one of {listing(bands)}."
        )
    return list(bands).index(str(label))
