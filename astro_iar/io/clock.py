"""A file's column of times: its unit, zero and scale, each checked against the numbers."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time, TimeDelta

from ..series import columns
from ..series.archives import MJD_ZERO, Archive
from ..series.cells import dates_of, require_numbers
from ..series.clocks import clock_of
from ..series.missing import filled_share
from ..series.names import plain_name, unit_in_name
from ..series.time_names import (
    is_barycentric,
    is_julian_date,
    reference_in,
    scale_of,
    time_zero_in,
    zero_of,
)
from ..series.times import Calendar, Times, days_in, middle_of, to_times, unit_in_words
from ..series.units import Unit, strip
from ..utils.arrays import Floats
from ..utils.errors import IARInputError
from .choices import Choices
from .fits_tables import FITS_DEFAULT

#: The keys of a table's ``meta`` under which a reader leaves what it found in the header.
HEADER_KEYS = (
    "time_zero",  # the Julian Date of time zero
    "time_scale",
    "time_scales",  # the scales of single columns, by name
    "time_unit",  # for a column that has none of its own
    "time_offset",  # the days to add to a bare count of time
    "bin_share",  # the share of a bin to add, to reach its middle
    "bin_length",  # with its unit
    "time_label",  # any words on what the times are, such as "barycentric"
    "is_folded",
    "y_is",
)
# Times that keep within so many days of each other are the same but for their zero.
_SAME_TIMES = 2e-6
_NO_UNIT = re.compile(r"\W*(utc?|gmt|tai|tdb|tcb|tt|mid|start|end|iso)?\W*")
_FOLDED = (
    "This light curve was saved folded: {!r} holds phases, and the original times are "
    "gone. Save it before folding. If they are times, name the column with time=."
)


class FileTimes(NamedTuple):
    """A file's times, with their column and what else is known of them."""

    name: str
    times: Times
    is_dated: bool
    reference: str | None


def file_times(table: Table, name: str, choices: Choices) -> FileTimes:
    """Read the times of a file's table, given the user's `Choices`."""
    if choices.time is not None:
        return _read(table, name, choices)
    if "time_original" in table.columns:
        return _read(table, "time_original", choices)
    chosen = _read(table, name, choices)
    rival = next(filter(is_barycentric, columns.layout(table).times), name)
    if plain_name(name) != "time" or rival == name or filled_share(table[rival]) < 0.5:
        return chosen
    # A bare "time" stays if it is the barycentric time from another zero.
    other = _read(table, rival, choices._replace(times_in=None, time_zero=None))
    with np.errstate(invalid="ignore"):
        apart = other.times.days - chosen.times.days
    is_same = not np.any(np.abs(apart - middle_of(apart)) > _SAME_TIMES)
    # Zeros differ by whole or half days. Some minutes more are a correction of the times.
    is_same &= not _SAME_TIMES < abs((middle_of(apart) + 0.25) % 0.5 - 0.25) < 0.01
    if is_same or choices.times_in or choices.time_zero is not None:
        return chosen._replace(reference="barycentric") if is_same else chosen
    return other


def _read(table: Table, name: str, choices: Choices) -> FileTimes:
    column = columns.time_cells(table, name)
    names, meta = columns.layout(table), table.meta
    label = str(meta.get("time_label", ""))
    reference = _reference(name, label, names.archive)
    if isinstance(column, Time) or getattr(column, "dtype", np.dtype(float)).kind == "M":
        times = to_times(column, 1.0)
        return FileTimes(name, times, True, reference or clock_of(table, times).reference)
    if isinstance(column, TimeDelta):
        column = column.to(u.day)

    numbers = strip(require_numbers(column, name), repr(name)).numbers
    if np.isinf(numbers).any():
        numbers = np.where(np.isinf(numbers), np.nan, numbers)
    if (dates := _calendar_dates(numbers, name, choices)) is not None:
        return FileTimes(name, to_times(dates, 1.0), True, reference)
    if choices.time is None and name != "time_original" and _are_phases(table, numbers):
        raise IARInputError(_FOLDED.format(name))
    if names.archive.separator is not None:
        numbers = _without_separators(numbers, names.archive.separator, name)
    is_strange = column.unit is not None and not column.unit.is_equivalent(u.day)
    text = f"{name} {column.unit}" if is_strange else name
    named_zero = time_zero_in(text)
    unit = choices.times_in or _unit(table, name, numbers, named_zero)
    days = days_in(unit, f"The unit of {name!r}")
    if share := meta.get("bin_share"):
        numbers = numbers + share * _bin_lengths(table, days)

    middle = middle_of(numbers) * days
    offset = 0.0 if named_zero or is_julian_date(middle) else meta.get("time_offset", 0.0)
    # Times that the user says are not in days can only look like Julian Dates by chance.
    is_coincidence = is_julian_date(middle) and choices.times_in and days != 1
    typical_days = 0.0 if is_coincidence else middle + offset
    zero = zero_of(text, typical_days, names.archive, meta.get("time_zero"))
    is_guess = not choices.times_in and (column.unit is None or named_zero is not None)
    if abs(middle) > 1e5 and is_guess and not is_julian_date(middle):
        raise IARInputError(
            f"{name!r} holds numbers near {middle / days:.4g}, no dates in {unit}. "
            'Give their unit, as in times_in="s", and any zero with time_zero=.'
        )
    if days == 1 and (named_zero is not None or zero == 0):
        numbers = _without_strays(numbers, middle, name)
    is_dated = zero is not None or choices.time_zero is not None
    zero = zero if choices.time_zero is None else choices.time_zero
    in_header = meta.get("time_scales", {}).get(name) or meta.get("time_scale")
    scale = scale_of(f"{text} {label}", names.archive, is_dated, in_header)
    if zero in (None, MJD_ZERO):
        # Times from an unknown zero keep their numbers, in the form of an MJD.
        times = Times(numbers, days, offset, Calendar(MJD_ZERO, scale))
    else:
        times = Times(numbers, days, zero + offset, Calendar(0.0, scale))
    return FileTimes(name, times, is_dated, reference)


def _reference(name: str, label: str, archive: Archive) -> str | None:
    """Say where the times hold. A name such as "JD" gives way to the header."""
    named = reference_in(name)
    if named in ("barycentric", "heliocentric"):
        return named
    return reference_in(label) or named or archive.reference


def _bin_lengths(table: Table, days: float) -> Floats | float:
    """Return the length of each bin, in the unit of the times, which is ``days`` long."""
    if (name := columns.layout(table).find(["timedel"])) is not None:
        lengths, unit = strip(table[name], repr(name))
    else:
        lengths, unit = table.meta.get("bin_length", (0.0, None))
    return lengths * (1.0 if unit is None else days_in(unit) / days)


def _calendar_dates(numbers: Floats, name: str, choices: Choices) -> Time | None:
    """Read numbers such as 20170905 and 2017.68, in a column that is named for dates."""
    is_year, middle = re.search(r"(?i)year|yr", name), middle_of(numbers)
    if (
        not (is_year or "date" in name.lower())
        or time_zero_in(name) is not None
        or choices.time_zero is not None
    ):
        return None
    if 1.8e7 < middle < 2.2e7 and not np.any(numbers % 1 > 0):
        return dates_of(["" if np.isnan(x) else f"{x:.0f}" for x in numbers], name)
    if not 1800 < middle < 2200 or not np.isfinite(numbers).all():
        return None
    if choices.times_in is None and not is_year:
        raise IARInputError(
            f'{name!r} may count years or days. Say which, with times_in="yr" or '
            f'times_in="d".'
        )
    return (
        Time(numbers, format="decimalyear")
        if days_in(choices.times_in or "yr") > 365
        else None
    )


def _unit(table: Table, name: str, numbers: Floats, named_zero: float | None) -> Unit:
    own, names = getattr(table[name], "unit", None), columns.layout(table)
    if isinstance(table[name], TimeDelta):
        return u.day
    if own is not None and own.is_equivalent(u.day):
        return own
    stated = str(own) if own is not None else unit_in_name(name) or ""
    if (unit := columns.unit_of_times(names, name) or unit_in_words(stated)) is not None:
        return unit
    if named_zero is not None:
        return u.day
    stated = stated or str(table.meta.get("time_unit", ""))
    if stated == FITS_DEFAULT:
        return _default_of_fits(name, numbers, table.meta)
    if (unit := unit_in_words(stated)) is not None:
        return unit
    if _NO_UNIT.fullmatch(stated.lower()) or time_zero_in(stated) is not None:
        return u.day
    raise IARInputError(
        f'The unit of {name!r} is not known ({stated!r}). Give it, as in times_in="s".'
    )


def _default_of_fits(name: str, numbers: Floats, meta: Mapping[str, Any]) -> Unit:
    """Return the second, as the FITS standard asks, unless the numbers look like days."""
    middle, steps = middle_of(numbers), np.diff(np.unique(numbers[np.isfinite(numbers)]))
    could_be_days = abs(middle) < 1e5 and "bin_length" not in meta
    if is_julian_date(middle) and not meta["time_zero"]:
        return u.day
    if could_be_days and meta["time_zero"] == MJD_ZERO:
        # No satellite counts its seconds from 1858.
        return u.day
    is_like_mjd = bool(np.all(np.abs(numbers[np.isfinite(numbers)] - 55_000) < 15_000))
    if could_be_days and len(steps) and np.median(steps) < (1.01 if is_like_mjd else 0.99):
        raise IARInputError(
            f"The header gives no unit for {name!r}, which by the FITS standard is then in "
            'seconds, but its steps look like days. Say which, with times_in="d" or '
            'times_in="s".'
        )
    return u.s


def _without_strays(numbers: Floats, middle: float, name: str) -> Floats:
    """Drop the few numbers, such as 0 or -99, that cannot be dates like the others."""
    if middle < 15_000:
        return numbers
    with np.errstate(invalid="ignore"):
        stray = np.abs(numbers - middle) > min(0.8 * middle, 2e5)
    if np.count_nonzero(stray & (numbers > 1000)) > 0.1 * len(numbers):
        raise IARInputError(
            f"{name!r} mixes dates near {middle:.0f} and {numbers[stray].max():.0f}, which "
            "count from different zeros. Put them on one scale."
        )
    return np.where(stray, np.nan, numbers) if stray.any() else numbers


def _without_separators(numbers: Floats, separator: float, name: str) -> Floats:
    marks = numbers == separator
    if marks[1:-1].any():
        raise IARInputError(
            f"Rows with {name} = {separator:g} divide this table into objects, whose names "
            "are in another file. Split it there, or add a column of names and remove them."
        )
    return np.where(marks, np.nan, numbers)


def _are_phases(table: Table, numbers: Floats) -> bool:
    """Say whether times lie about zero, and run through their range again and again."""
    if table.meta.get("is_folded"):
        return True
    low, high = np.fmin.reduce(numbers, initial=np.inf), np.fmax.reduce(numbers, initial=0)
    if not (low < 0 and abs(low + high) < 0.05 * (high - low)):
        return False
    names = columns.layout(table)
    if (order := names.find(["cadenceno"])) is not None:
        numbers = numbers[np.argsort(table[order], kind="stable")]
    steps = np.diff(numbers) / (high - low)
    is_alone = not (names.identifiers or names.band)
    return bool(
        is_alone and np.any(steps < -0.8) and not np.any((steps < 0) & (steps > -0.5))
    )
