"""A fit's stored form: flat ``IAR_*`` keys that every table format keeps."""

import copy
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from itertools import groupby, islice, product
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table

from ..noise.composite import Composite
from ..series import columns
from ..series.curves import Curves
from ..series.photometry import read_values
from ..series.source import Source
from ..series.units import Unit, difference_unit
from ..utils.errors import IARInputError, IARWarning
from ..utils.escapes import escaped, unescaped
from .fields import FIELDS, METADATA_VERSION, Value, stored_fields, units_by_kind, with_unit
from .record import Record
from .tables import group_columns
from .terms import terms_table

PREFIX = "IAR_"

# FITS may spread longer text over several cards. Release 0.2 and earlier cut it here.
_ONE_CARD = 60
#: The mean's parameters are numbered, since a FITS key has room for eight characters.
MAX_ENTRIES = 1000
_ENTRY_KEYS = ("IAR_K", "IAR_V", "IAR_E", "IAR_U")
_FINGERPRINT_KEYS = ("IAR_FN", "IAR_FT", "IAR_FY", "IAR_FS", "IAR_FC")


class _Entry(NamedTuple):
    """A numbered parameter. Its fields are stored under `_ENTRY_KEYS`, in this order."""

    name: str
    value: Value
    error: Value
    unit: str | None


def store(record: Record, table: Table, source: Source | None = None) -> None:
    """Replace the ``IAR_*`` keys of a fitted table, or of one that was made from it."""
    stored = {f.key: _storable(f.value(record)) for f in stored_fields(record.setup)}
    for k, entry in enumerate(islice(_entries(record), MAX_ENTRIES)):
        for stem, value in zip(_ENTRY_KEYS, entry, strict=True):
            stored[f"{stem}{k:03d}"] = _storable(value)
    source = source or record.source
    stored["IAR_YCOL"] = _storable(source.y_name)
    stored.update(_fingerprint(table, source.y_name, source.band).items())
    # A slice can share its parent's dictionary, so the old one is left as it is.
    meta = copy.copy(table.meta)
    for key in [key for key in meta if str(key).upper().startswith(PREFIX)]:
        del meta[key]
    meta.update((key, value) for key, value in stored.items() if value is not None)
    table.meta = meta


def _unit_text(unit: Unit | str | None) -> str | None:
    return str(unit or "") or None


def _entries(record: Record) -> Iterator[_Entry]:
    """Yield the parameters of the model, of a sum's terms, and of the bands or groups."""
    if record.options.model is not None:
        yield from _model_entries(record)
    if isinstance(record.estimate.noise.term, Composite):
        yield from _term_entries(record)
    if record.estimate.bands is not None:
        yield from _band_entries(record)
    elif (groups := record.estimate.series.groups) is not None:
        for name, (column, errors, unit) in group_columns(record).items():
            for label, value, error in zip(groups.labels, column, errors, strict=True):
                yield _Entry(f"{name}[{label}]", value, error, _unit_text(unit))


def _model_entries(record: Record) -> Iterator[_Entry]:
    from .model_fields import model_fields

    model = record.estimate.fitted_mean.model
    fields = list(model_fields(record.setup, model))
    values = {name: read(record) for name, _, read in fields}
    units = {"day": "d", "spread": difference_unit(record.source.unit)}
    for name, kind, _ in fields:
        if not (name.endswith("_err") and name.removesuffix("_err") in values):
            parameter = getattr(model, name.removeprefix("model_"), None)
            unit = units.get(str(kind), getattr(parameter, "unit", None))
            yield _Entry(name, values[name], values.get(f"{name}_err"), _unit_text(unit))


def _band_entries(record: Record) -> Iterator[_Entry]:
    for label, band in record.by_band().items():
        level, spread = band.source.unit, difference_unit(band.source.unit)
        for name, unit in (("mean", level), ("sigma", spread), ("jitter", spread)):
            yield _Entry(f"{name}[{label}]", band.parameters[name], None, _unit_text(unit))
        for name, days in zip(("lag", "lag_low", "lag_high"), band.lag, strict=True):
            lag = days / record.options.unit_days
            yield _Entry(f"{name}[{label}]", lag, None, str(record.options.time_unit))


def _term_entries(record: Record) -> Iterator[_Entry]:
    """Yield ``tau_2`` and the like, or ``tau_2[LABEL]`` of a group's own noise."""
    table = terms_table(record)
    names = [name for name in table.colnames if f"{name}_err" in table.colnames]
    has_groups = "group" in table.colnames
    for suffix, rows in groupby(
        table, lambda row: f"[{row['group']}]" if has_groups else ""
    ):
        for (k, row), name in product(enumerate(rows, 1), names):
            if not np.isnan(row[name]):
                value, error = u.Quantity([row[name], row[f"{name}_err"]])
                unit = _unit_text(value.unit)
                yield _Entry(f"{name}_{k}{suffix}", value.value, error.value, unit)


def _stored_entries(stored: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for k in range(MAX_ENTRIES):
        name, value, error, unit = (stored.get(f"{stem}{k:03d}") for stem in _ENTRY_KEYS)
        if name is None:
            return
        name = unescaped(str(name))
        for suffix, number in (("", value), ("_err", error)):
            if number is not None:
                yield (
                    name + suffix,
                    float(number) * (u.Unit(unit, parse_strict="silent") if unit else 1),
                )


def _storable(value: Value) -> int | float | str | None:
    if value is None:
        return None
    if isinstance(value, str):
        # astropy can lose a quote, an ampersand or a space at the end of a card.
        return escaped(value, "'& " if len(escaped(value)) > _ONE_CARD else "")
    if isinstance(value, int):
        return int(value)
    return float(value) if math.isfinite(value) else None


def _fingerprint(table: Table, y_name: str | None, band: str | None) -> dict[str, float]:
    """Sum up a table in numbers that rounding, sorting and a new format leave alone."""
    t = columns.read_times(table, 1.0, quiet=True)
    times = t.numbers * t.days_per_number
    values = np.zeros(len(times))
    if y_name is not None:
        values = read_values(table, y_name, Curves(table, columns.layout(table).band)).y
    usable = np.isfinite(times) & np.isfinite(values)
    has_bands = band is not None and columns.layout(table).band is not None
    if has_bands and (in_band := columns.band_rows(table, band)) is not None:
        usable &= in_band
    if not usable.all():
        times, values = times[usable], values[usable]
    if not len(times):
        return dict.fromkeys(_FINGERPRINT_KEYS, 0)
    times = times - times.mean()
    level, reach = values.mean(), np.abs(times).mean()
    values = values - level
    trend = np.mean(times * values) / (reach or 1.0)
    numbers = map(float, (reach, level, np.abs(values).mean(), trend))
    return dict(zip(_FINGERPRINT_KEYS, (len(times), *numbers), strict=True))


def _stored_as(text: object, names: list[str]) -> list[str]:
    """Return the names that may have been stored as some text, the likeliest first."""
    spellings: tuple[Callable[[str], object], ...] = (
        _storable,
        lambda name: escaped(name)[:_ONE_CARD].rstrip(),
    )
    exact = [name for spell in spellings for name in names if spell(name) == text]
    # FITS changes the letter case of a column's name.
    return exact + [n for n in names if str(_storable(n)).lower() == str(text).lower()]


def _still_matches(table: Table, stored: Mapping[str, Any]) -> bool:
    """Say whether the table holds the data that were fitted."""
    bands = _stored_as(stored.get("IAR_BAND"), columns.bands_of(table))
    band = bands[0] if bands else None
    names: list[str | None] = [None]
    if "IAR_YCOL" in stored:
        # lightkurve saves the fitted column under another name.
        names = [
            *_stored_as(stored["IAR_YCOL"], table.colnames),
            columns.layout(table).value,
        ]
    count, reach, level, spread, trend = (stored[key] for key in _FINGERPRINT_KEYS)
    # ISO dates keep milliseconds, and FITS light curves single precision.
    in_time = 1e-6 * reach + 2e-8
    in_value = 1e-7 * abs(level) + 1e-6 * spread
    tolerances = (0, in_time, in_value, in_value, in_value + spread * in_time / reach)
    now = _fingerprint(table, names[0], band).values()
    return all(
        abs(new - old) <= tolerance
        for new, old, tolerance in zip(
            now, (count, reach, level, spread, trend), tolerances, strict=True
        )
    )


def fits_keywords(table: Table) -> dict[str, int | float | str]:
    """Return a table's stored fit as FITS keywords.

    lightkurve's ``to_fits`` drops metadata unless it is given as keywords:
    ``lc.to_fits(path, **fits_keywords(lc))``.

    Parameters
    ----------
    table : `~astropy.table.Table`
        A table on which `iar_fit` has run.

    Returns
    -------
    dict
        The ``IAR_*`` keys and their values.

    Examples
    --------
    >>> from astro_iar import fits_keywords, load_sample
    >>> lc = load_sample("wasp6")
    >>> fit = lc.iar_fit()
    >>> fits_keywords(lc)["IAR_N"]
    91
    """
    if not hasattr(table, "meta"):
        raise IARInputError(
            f"Give a table, not a {type(table).__name__}. Use Table.read for a file."
        )
    keywords = {
        str(key).upper(): value
        for key, value in table.meta.items()
        if str(key).upper().startswith(PREFIX)
    }
    if "IAR_VER" not in keywords:
        raise IARInputError(
            "This table holds no IAR fit. Run iar_fit on it first. If it was saved "
            "with lightkurve, save it with lc.to_fits(path, **fits_keywords(lc))."
        )
    return keywords


def read_meta(table: Table) -> dict[str, Any]:
    """Return the fit that is stored in a table's metadata, with its units.

    Parameters
    ----------
    table : `~astropy.table.Table`
        A table on which `iar_fit` has run, or one read back from a file.

    Returns
    -------
    dict
        The stored values, named as in `IARResult`. Undefined ones are absent. A model's
        parameters are ``model_NAME`` and ``model_NAME_err``, as in a catalogue, and a
        group's or a band's are like ``level[LABEL]`` and ``lag[LABEL]``.

    Warns
    -----
    IARWarning
        If the data have changed since the fit. Slicing, binning, normalising and
        stitching all carry old metadata along.

    Examples
    --------
    >>> from astro_iar import load_sample, read_meta
    >>> lc = load_sample("wasp6")
    >>> fit = lc.iar_fit(fit_mean=False)
    >>> print(f"{read_meta(lc)['tau'].to('min'):.2f}")
    3.02 min
    """
    stored = fits_keywords(table)
    if stored["IAR_VER"] not in range(1, METADATA_VERSION + 1):
        raise IARInputError(
            f"The stored fit has format version {stored['IAR_VER']!r}, and this "
            f"astro_iar reads up to {METADATA_VERSION}. Upgrade astro_iar."
        )
    try:
        matches = _still_matches(table, stored)
    except (IARInputError, KeyError):
        matches = False
    if not matches:
        warnings.warn(
            "The data have changed since the stored IAR fit was made (by slicing, "
            "binning, normalising or stitching?). Run iar_fit again.",
            IARWarning,
            stacklevel=2,
        )

    y_unit = u.Unit(stored.get("IAR_YUNI") or "", parse_strict="silent")
    units = units_by_kind(u.Unit(stored.get("IAR_TUNI", "d")), y_unit, "IAR_MODL" in stored)
    plain = {key: unescaped(v) if isinstance(v, str) else v for key, v in stored.items()}
    values = {
        f.name: with_unit(plain[f.key], f.kind, units) for f in FIELDS if f.key in plain
    }
    return (
        values
        | dict(_stored_entries(stored))
        | {"time_unit": units["time"], "y_unit": y_unit}
    )
