"""`iar_fit`: the recipe of the method."""

from collections.abc import Mapping, Sequence
from typing import Any

import astropy.units as u
from astropy.table import Table

from .. import significance
from ..fitting.arguments import checked, options_among
from ..fitting.estimate import estimate
from ..fitting.flags import warn_of
from ..fitting.option_table import IAR_FIT
from ..fitting.options import Options
from ..results import metadata
from ..results.record import Record
from ..results.result import IARResult
from ..series.adapter import adapt
from ..series.several import by_label


def iar_fit(
    data: Any,
    y: Any = None,
    dy: Any = None,
    *,
    model: Any = None,
    method: str = "two-stage",
    process: str = "iar",
    noise_periods: Any = None,
    distribution: str = "gaussian",
    nu: float | None = None,
    jitter: bool = False,
    outliers: str | float = "keep",
    groups: Any = None,
    regressors: Any = None,
    per_group: str | Sequence[str] | Mapping[str, Any] = (),
    exposure: Any = None,
    priors: Mapping[str, Any] | None = None,
    maxiter: int = 100,
    fit_mean: bool = True,
    time_unit: Any = u.day,
    band: Any = None,
    tests: str | Sequence[str] = (),
    rng: Any = None,
    progress: bool | None = None,
    attach: bool = True,
) -> IARResult:
    """Measure the correlated noise in a light curve, or in a model's residuals.

    Every TimeSeries and LightCurve has this as its method ``iar_fit``.

    Parameters
    ----------
    data : table or array-like
        A TimeSeries, BinnedTimeSeries, LightCurve or other table; or the times
        alone, as a Time, TimeDelta, Quantity, ISO dates or plain numbers in
        ``time_unit``. They need not be sorted. A list, dict or LightCurveCollection
        of tables is fitted together, with each as a group.
    y : str or array-like, optional
        A column's name, or the values. By default the table's flux or magnitude
        column, or its only numeric one.
    dy : str, array-like or True, optional
        Measurement errors: a column's name, the errors, or True for the column
        that belongs to ``y``. By default there are none, as in the paper.
    model : `~astropy.modeling.Model`, "periodic", "harmonic" or "transit", optional
        A model of the mean, holding starting values; it is not changed. Its input
        is the time column's own number of days (MJD for dates). ``"periodic"`` finds
        the period, of a binary too, and fits a `HarmonicModel` with as many harmonics as
        the star needs. ``"harmonic"`` keeps the paper's four. ``"transit"`` finds the
        strongest transit and fits ``TransitModel * Const1D``, with a Sun-like limb
        darkening.
    method : {"two-stage", "joint", "fixed"}, optional
        Fit the model by least squares and then the noise, as the paper does; fit
        both together, which gives the model honest error bars; or subtract the
        model as given.
    process : str, optional
        ``"iar"`` (or ``"drw"``), the paper's process; ``"ciar"``, whose correlation
        swings as it fades; ``"sho"``, the damped oscillator; ``"matern32"``;
        ``"rotation"``, for spots; or a sum such as ``"iar+sho+sho"``. ``"auto"`` chooses
        the terms, fits a jitter, and uses a table's error bars unless ``dy=False``.
        :ref:`sums` has more.
    noise_periods : pair of float or `~astropy.units.Quantity`, optional
        The range in which to seek the period of a process that oscillates, in
        ``time_unit``. By default it follows from the cadence.
    distribution : {"gaussian", "student-t", "gamma"}, optional
        The distribution of the innovations.
    nu : float, optional
        The Student-t model's degrees of freedom, above 2. Estimated by default.
    jitter : bool, optional
        Whether to fit a white noise as well, beyond any ``dy``.
    outliers : {"keep", "clip"} or float, optional
        ``"clip"`` leaves out the points and flares that lie 3.5 sigma from what their
        neighbours predict; a number sets that threshold. A transit in the model stays,
        and so do points that repeat with its period.
    groups : str or array-like, optional
        A column's name, or labels: nights, sectors, instruments or filters. Each has its
        own level, coefficients of the regressors, jitter, and draw of the shared process.
    regressors : str, list of str or dict of arrays, optional
        Columns such as airmass, which enter linearly, centred in each group. Levels and
        regressors multiply a model that has a `TransitModel`, and are added to any other.
    per_group : str, sequence of str or dict, optional
        The model's parameters that each group has for itself, such as ``"t0"``. They are
        freed if they are fixed. ``"noise"`` gives each group its own noise. A dict holds
        some at a value for each group, and frees those that have None, as in
        ``{"u1": {"TESS": 0.4, "Kepler": 0.5}, "noise": None}``.
    exposure : time, array of times, str or dict, optional
        The time over which the model is averaged at each point: one for all, one for each,
        a column's name, ``"cadence"`` for the time between points, or a dict by group.
        Plain numbers are days. By default a transit's own ``exposure_time``, or else the
        ``TIMEDEL`` or ``EXPTIME`` of the table's header. :ref:`exposures` has more.
    priors : dict, optional
        Frozen scipy distributions, which shape the fit, its errors and its draws. A name is
        a parameter of the model, which is freed if it is fixed; one of the noise; or a
        transit's ``stellar_density`` (g/cm³), ``duration`` (hours) or ``inclination``
        (degrees). :ref:`priors` has more.
    maxiter : int, optional
        The most rounds of a joint fit, each of which fits the noise and then the model.
        A fit that needs more is flagged ``NOT_CONVERGED``.
    fit_mean : bool, optional
        False holds the mean at zero, as the paper does.
    time_unit : unit-like, optional
        The lag to which ``phi`` refers, and the unit of ``tau``. It is also the unit of
        times that are plain numbers, unless their column is named like ``mjd``.
    band : str, optional
        The band to fit, of a table that holds several.
    tests : sequence of {"permutation", "wrong_period", "ljung_box"}, optional
        Tests to run beside the likelihood-ratio test.
    rng : int or `numpy.random.Generator`, optional
        The randomness of the permutation test.
    progress : bool, optional
        Whether to show a bar. By default a long search for a sum does, if tqdm is
        installed.
    attach : bool, optional
        Whether to write the results to ``data.meta``. Nothing else in ``data``
        ever changes.

    Returns
    -------
    IARResult

    Raises
    ------
    IARInputError
        If the input cannot be fitted.

    Warns
    -----
    IARWarning
        If the numbers may be wrong. The result's ``flags`` say the same.

    Examples
    --------
    >>> from astro_iar import HarmonicModel, load_sample
    >>> lc = load_sample("eb")
    >>> fit = lc.iar_fit(model=HarmonicModel(lc.meta["frequency"]), fit_mean=False)
    >>> print(f"{fit.tau:.4f}, p = {fit.p_value:.1e}")
    0.0637 d, p = 1.6e-05
    >>> lc.meta["IAR_N"]
    470
    """
    values = checked(IAR_FIT, options_among(IAR_FIT, locals()))
    options = Options.of(values, errors=dy is not None and dy is not False)
    tests = values["tests"]
    significance.check_possible(tests, options)
    series, source = adapt(
        data,
        y,
        dy,
        band=band,
        plain_days=options.unit_days,
        merge=not options.jitter,
        groups=groups,
        regressors=regressors,
        any_errors=options.is_auto,
        is_exposed=options.model is not None,
        exposure=options.exposure,
    )
    fitted = estimate(series, source, options, progress)
    tested = significance.run(tests, fitted, options.time_unit, rng)
    record = Record.of(fitted, options, source, tested)

    # Warnings come first: raised as errors, they must leave the table as it was.
    warn_of(fitted.flags, fitted.diagnostics)
    if attach and isinstance(data, Table):
        metadata.store(record, data)
    elif attach and source.members:
        tables = by_label(data).values()
        for table, member in zip(tables, source.members, strict=True):
            if isinstance(table, Table):
                metadata.store(record, table, member.source)
    return IARResult(record)
