"""How long each point was exposed: as the user says, or else as its table does."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import NamedTuple, TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import Table

from ..utils.arrays import Booleans, Floats, Integers
from ..utils.errors import IARInputError
from . import columns
from .batch import Batch
from .times import days_in, unit_in_words
from .units import strip

#: The value of the option that makes each exposure last until the next.
CADENCE = "cadence"
#: Points that lie more days apart than this are taken for separate visits.
LONGEST_CADENCE = 1 / 20
_BIN_COLUMN = "time_bin_size"

#: The option, once it is checked: days, a column's name or `CADENCE`, or days by group.
Exposure: TypeAlias = float | Floats | str | Mapping[Hashable, float] | None


class Exposures(NamedTuple):
    """The length of each point's exposure."""

    #: NaN where it is not known.
    days: Floats
    #: Whether the user gave them, and not a header.
    are_given: bool

    def only(self, kept: Booleans | Integers | slice) -> "Exposures":
        """Return those of some points."""
        return self._replace(days=self.days[kept])


def require_exposures(days: Floats | float) -> None:
    """Refuse exposures that no camera has."""
    if np.any(np.less(days, 0) | np.isinf(days)):
        raise IARInputError(
            "An exposure cannot be negative or endless. Give its length, as in 120 * u.s, "
            "or 0 for an instant."
        )


def of_rows(table: Table | None, exposure: Exposure, n: int) -> Exposures | None:
    """Return the exposures of an input's ``n`` rows, if anything states them."""
    if isinstance(exposure, str) and exposure != CADENCE:
        if table is None:
            raise IARInputError(
                f"{exposure!r} can name a column only of a table. With times alone, give "
                f'exposure as a time, an array or "{CADENCE}".'
            )
        name = columns.named(columns.layout(table), exposure, "the exposure")
        return Exposures(_column_days(table, name), True)
    if not isinstance(exposure, float | np.ndarray):
        return None if table is None else _stated(table)
    if np.shape(exposure) not in ((), (n,)):
        raise IARInputError(
            f"exposure has length {np.size(exposure)}, but there are {n} times. Give one "
            "for each time, one for all, or a dict by group."
        )
    return Exposures(np.full(n, exposure), True)


def _column_days(table: Table, name: str) -> Floats:
    numbers, unit = strip(table[name], repr(name))
    require_exposures(numbers)
    # FITS keeps EXPTIME in seconds, and so do the archives that have such a column.
    plain = u.s if name.upper() == "EXPTIME" else u.day
    return numbers * days_in(unit or plain, f"The unit of {name!r}")


def _stated(table: Table) -> Exposures | None:
    # A binned light curve keeps the header of its unbinned points.
    if _BIN_COLUMN in table.columns:
        return Exposures(_column_days(table, _BIN_COLUMN), False)
    header = {str(key).upper(): value for key, value in table.meta.items()}
    time_unit = unit_in_words(str(header.get("TIMEUNIT", ""))) or u.day
    for key, unit in (("TIMEDEL", time_unit), ("EXPTIME", u.s)):
        length = header.get(key)
        if isinstance(length, u.Quantity) and length.unit.is_equivalent(u.day):
            length, unit = length.value, length.unit
        if isinstance(length, Real) and 0 < float(length) < np.inf:
            return Exposures(np.full(len(table), float(length) * days_in(unit)), False)
    return None


def end_to_end(parts: Sequence[Exposures | None], lengths: list[int]) -> Exposures | None:
    """Join the exposures of several inputs, with NaN for an input that has none."""
    if not any(parts):
        return None
    days = [
        np.full(n, np.nan) if part is None else part.days
        for part, n in zip(parts, lengths, strict=True)
    ]
    return Exposures(np.concatenate(days), any(p.are_given for p in parts if p))


def of_points(
    series: Batch, rows: Exposures | None, exposure: Exposure
) -> Exposures | None:
    """Return the exposures of a cleaned series, given those of its input's rows."""
    if isinstance(exposure, str) and exposure == CADENCE:
        return Exposures(cadences(series), True)
    known = rows and rows.only(series.rows)
    if known and not known.are_given:
        # A header whose exposures would overlap is another sector's, or gives their total.
        known.days[~could_be(known.days, series)] = np.nan
    if isinstance(exposure, Mapping):
        if series.groups is None:
            raise IARInputError("exposure is a dict by group, but there are no groups.")
        of_groups = np.full(len(series.groups), np.nan)
        of_groups[series.groups.find(list(map(str, exposure)))] = list(exposure.values())
        days = series.groups.spread(of_groups)
        if known:
            days = np.where(np.isnan(days), known.days, days)
        known = Exposures(days, True)
    return None if known is None or np.isnan(known.days).all() else known


def could_be(days: Floats | float, series: Batch) -> Booleans:
    """Mark the points at which exposures so long would not overlap the next by much."""
    return days < 1.8 * cadences(series)


def cadences(series: Batch) -> Floats:
    """Return the time between the points about each; 0 at a point that has no neighbour."""
    gaps = np.append(np.where(series.gaps > 0, series.gaps, np.inf), np.inf)
    nearest = np.pad(np.minimum(gaps[:-1], gaps[1:]), 1, "edge")
    # A running median of three ignores a point that has lost both of its neighbours.
    before, own, after = nearest[:-2], nearest[1:-1], nearest[2:]
    middle = own.clip(np.minimum(before, after), np.maximum(before, after))
    return np.where(middle < np.inf, middle, 0.0)
