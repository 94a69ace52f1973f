"""`fit_bands`: one process in several bands, or in the images of a lens."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
from astropy.table import Table

from ..fitting.arguments import checked, options_among
from ..fitting.band_options import BandOptions
from ..fitting.bands import estimate_bands, reference_source
from ..fitting.flags import warn_of
from ..fitting.option_table import BANDS
from ..fitting.options import Options
from ..io.choices import Choices
from ..io.wide import stack_bands
from ..results import metadata
from ..results.bands_result import BandsResult
from ..results.record import Record
from ..series.bands import split


def fit_bands(
    data: Any,
    y: Any = None,
    dy: Any = None,
    *,
    band_column: str | None = None,
    reference: Any = None,
    lags: Any = None,
    correlation: float | None = 1.0,
    process: str = "iar",
    noise_periods: Any = None,
    model: Any = None,
    jitter: bool = True,
    outliers: str | float = "keep",
    time_unit: Any = u.day,
    attach: bool = True,
) -> BandsResult:
    """Fit one process that is seen in up to 12 bands, at times that need not coincide.

    Each band has its own mean, sigma, jitter and delay. One with under 5 points is left
    out, and one that moves against the reference is turned over.

    Parameters
    ----------
    data : table or dict
        A table with a column of bands, or with its bands side by side; or a dict by band of
        light curves, ``(t, y)`` or ``(t, y, dy)``, each in its own unit.
    y, dy, jitter, outliers, time_unit, attach
        As for `iar_fit`. Jitter also takes up a little of what a band does by itself.
    band_column : str, optional
        The column of bands, if it has an unusual name.
    reference : str, optional
        The band behind which the others lag; by default the first.
    lags : pair of float or `~astropy.units.Quantity`, optional
        The range in which to seek each delay, in ``time_unit``. A band that changes later
        than the reference has a lag above zero. By default there are none.
    correlation : float or None, optional
        How closely any two bands follow each other. None estimates it. A lag is always
        found with an estimate in the place of 1.
    process, noise_periods
        As for `iar_fit`. The terms of a sum, or of ``"auto"``, are first found in the band
        with the most points. Error bars are used only with ``dy``, even under ``"auto"``.
    model : `~astropy.modeling.Model` or dict, optional
        A trend or other model, of which each band gets a copy, or a dict of them by band.
        It is fitted together with the process, at the band's own times. The band's mean
        takes the place of any constant in it.

    Returns
    -------
    BandsResult

    Warns
    -----
    IARWarning
        If the numbers may be wrong. The result's ``flags`` say the same.

    Examples
    --------
    >>> from astro_iar import fit_bands, load_sample
    >>> fit = fit_bands(load_sample("cvnova"), dy=True, correlation=None)
    >>> print(f"{fit.tau:.0f}, {fit.correlation:.2f}")
    10 d, 1.00
    """
    values = checked(BANDS, options_among(BANDS, locals()) | {"model": None})
    options = Options.of(values, errors=False)
    if isinstance(model, Mapping):
        model = {
            band: checked(BANDS, {"model": one})["model"] for band, one in model.items()
        }
    else:
        model = checked(BANDS, {"model": model})["model"]
    long = (
        stack_bands(data, Choices(y=y))[0]
        if isinstance(data, Table) and y is None
        else data
    )
    bands = split(long, y, dy, band_column, options.unit_days)
    has_errors = all(band.series.dy is not None for band in bands.values())
    band_options = BandOptions.of(values, has_errors)
    fitted = estimate_bands(bands, options, band_options, model)
    record = Record.of(fitted, options, reference_source(fitted), {})
    warn_of(fitted.flags, fitted.diagnostics)
    if attach and isinstance(data, Table):
        metadata.store(
            record,
            data,
            record.source if long is data else record.source._replace(y_name=None),
        )
    elif attach and isinstance(data, dict):
        for label, table in data.items():
            if isinstance(table, Table):
                metadata.store(record, table, bands[str(label)].source)
    return BandsResult(record)
