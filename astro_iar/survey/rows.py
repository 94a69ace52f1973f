"""A survey's columns, and the row of one light curve."""

import math
from typing import TypeAlias, cast

import numpy as np

from .. import significance
from ..fitting.band_options import BandOptions
from ..fitting.bands import estimate_bands, reference_source
from ..fitting.estimate import estimate
from ..fitting.flags import Flag
from ..noise.surfaces import SURFACE
from ..results.fields import Value
from ..results.record import Record
from ..series.adapter import read_groups
from ..series.bands import Band
from ..series.cleaning import are_sound, clean
from ..series.exposures import of_points, of_rows
from ..series.series import Series
from ..utils.errors import IARInputError
from .batches import Points
from .settings import Settings

#: Values by the names of their columns.
Row: TypeAlias = dict[str, Value]

#: The column that a population adds, with a `SURFACE` for each light curve.
LIKELIHOOD = "likelihood"
_LONGEST_ERROR = 300
_BLANK: dict[type, Value] = {float: math.nan, int: 0, Flag: 0, bool: False, str: ""}


def blank_row(settings: Settings) -> Row:
    """Return a row in which nothing is known."""
    row = {field.name: _BLANK[field.type] for field in settings.fields} | {"error": ""}
    if settings.population is not None:
        row[LIKELIHOOD] = cast("Value", np.zeros((), SURFACE))
    return row


def failure(error: Exception) -> Row:
    """Return what a row says of a light curve that could not be fitted."""
    text = " ".join(str(error).split())
    if not isinstance(error, IARInputError):
        text = f"{type(error).__name__}: {text}"
    return {"flags": int(Flag.FAILED), "error": text[:_LONGEST_ERROR]}


def _point_counts(series: Series) -> Row:
    """Return the counts that a row keeps even if its fit then fails."""
    return {"n": len(series.t), "n_dropped": int(series.n_missing) + series.n_repeated}


def fit_row(points: Points, period: float | None, settings: Settings) -> Row:
    """Fit one light curve. Bad data give a failed row, never an exception."""
    row: Row = {"y_unit": "" if points.unit is None else points.unit.to_string()}
    try:
        with np.errstate(all="ignore"):
            use_errors = settings.use_errors and points.errors is not None
            if settings.options.is_auto and settings.choices.dy is None:
                use_errors = are_sound(points.errors, points.y)
            merge = not settings.options.jitter
            if settings.extras and points.extras is None:
                raise IARInputError(
                    "groups and regressors name columns, which arrays lack."
                )
            extras = dict(points.extras or {})
            groups = read_groups(
                None, extras.pop(None, None), extras or None, len(points.y)
            )
            series = clean(points.times, points.y, points.errors, use_errors, merge, groups)
            row |= _point_counts(series)
            options = settings.options_at(period)
            if options.model is not None and len(series.t):
                stated = points.exposures or of_rows(None, options.exposure, len(points.y))
                series.exposures = of_points(series, stated, options.exposure)
            fitted = estimate(series, points.source, options)
            tests = significance.run(
                settings.tests, fitted, options.time_unit, settings.seed, False
            )
            record = Record.of(fitted, options, points.source, tests)
            return values_of(record, settings)
    except ImportError:
        raise
    except Exception as error:
        return row | failure(error)


def fit_object(
    bands: dict[str, Points], options: BandOptions, settings: Settings
) -> list[Row]:
    """Fit one object's bands together, and return a row for each."""
    rows: dict[str, Row] = {
        label: {"y_unit": str(points.unit or "")} for label, points in bands.items()
    }
    try:
        with np.errstate(all="ignore"):
            every = {}
            for label, points in bands.items():
                use_errors = settings.use_errors and points.errors is not None
                series = clean(points.times, points.y, points.errors, use_errors, False)
                every[label] = Band(series, points.source)
                rows[label] |= _point_counts(series)
            fitted = estimate_bands(every, settings.options, options)
            whole = Record.of(fitted, settings.options, reference_source(fitted), {})
            for label in whole.bands.left_out:
                rows[label] |= failure(
                    IARInputError("Too few points that vary, so this band was left out.")
                )
            for label, record in whole.by_band().items():
                if settings.intervals:
                    # It is the same for every band, and slow to find.
                    vars(record)["interval"] = whole.interval
                rows[label] = values_of(record, settings)
    except Exception as error:
        return [row | failure(error) for row in rows.values()]
    return list(rows.values())


def values_of(record: Record, settings: Settings) -> Row:
    """Return what is known of a light curve, or a column for each of a batch."""
    values = {field.name: field.value(record) for field in settings.fields}
    if settings.population is not None:
        surfaces = record.batch.surfaces()
        values[LIKELIHOOD] = surfaces if record.single is None else surfaces[0]
    return {name: value for name, value in values.items() if value is not None}
