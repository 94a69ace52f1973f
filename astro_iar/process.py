"""An IAR process with given parameters: its likelihood, and draws from it."""

import math
from typing import Any

import astropy.units as u
import numpy as np

from . import noise
from .errors import IARInputError
from .noise.base import NoiseModel, Parameters
from .quantities import difference_unit, number_in
from .series import adapt, given_errors
from .times import days_in, to_times


def log_likelihood(
    t: Any,
    y: Any = None,
    dy: Any = None,
    *,
    tau: Any,
    sigma: Any,
    mean: Any = 0,
    jitter: Any = 0,
    distribution: str = "gaussian",
    nu: float | None = None,
    mu: Any = None,
    time_unit: Any = u.day,
) -> float:
    """Return the exact log-likelihood at given parameters, for samplers.

    Rows are read as `iar_fit` reads them, so a fit's parameters give its ``loglike``.

    Parameters
    ----------
    t, y, dy
        The times (or a table), values and errors, as for `iar_fit`.
    tau : float or `~astropy.units.Quantity`
        The correlation time; 0 is uncorrelated noise.
    sigma, mean, jitter : float or `~astropy.units.Quantity`
        The process's standard deviation and mean, and any white noise beyond
        ``dy``. Plain numbers are in the unit of ``y``.
    distribution : {"gaussian", "student-t", "gamma"}, optional
        The last two are conditional on the first point.
    nu, mu : float, optional
        The Student-t model's degrees of freedom, and the Gamma model's offset.
    time_unit : unit-like, optional
        The unit of plain times and of a plain ``tau``.

    Returns
    -------
    float
        With all constants, in the unit of ``y``.

    Examples
    --------
    >>> from astro_iar import load_sample, log_likelihood
    >>> lc = load_sample("wasp6")
    >>> round(log_likelihood(lc, tau=3.02, sigma=4.756e-4, time_unit="min"), 2)
    570.93
    """
    unit_days = days_in(time_unit)
    has_jitter = bool(getattr(jitter, "value", jitter))
    series, source = adapt(t, y, dy, plain_days=unit_days, merge=not has_jitter)
    if not len(series.t):
        raise IARInputError("No row has a finite time and value. Check the columns.")
    model = noise.choose(
        distribution, fit_mean=True, nu=nu, jitter=has_jitter, errors=series.dy is not None
    )
    tau = _not_negative(tau, time_unit, "tau") * unit_days
    p = _parameters(model, source.unit, tau, sigma, mean, jitter, mu)
    if not (p.sigma or model.has_white_noise):
        raise IARInputError("sigma is 0, and there is no dy or jitter. Give one above 0.")
    model.check_values(series.y, series.moved_from)
    return model.log_likelihood(series.t, series.y, series.dy, p)


def simulate(
    times: Any,
    *,
    phi: float | None = None,
    tau: Any = None,
    sigma: Any = 1,
    mean: Any = 0,
    dy: Any = None,
    distribution: str = "gaussian",
    nu: float | None = None,
    mu: Any = None,
    time_unit: Any = u.day,
    rng: Any = None,
) -> Any:
    """Draw an IAR process at given times.

    Parameters
    ----------
    times : array-like
        Times of any kind that `iar_fit` takes, in any order.
    phi, tau : float or `~astropy.units.Quantity`
        One of the two: the correlation at a lag of one ``time_unit``, from 0 up to
        1, or the correlation time.
    sigma, mean : float or `~astropy.units.Quantity`, optional
        The standard deviation and mean of the process.
    dy : float or array-like, optional
        The standard deviation of Gaussian measurement noise to add.
    distribution : {"gaussian", "student-t", "gamma"}, optional
        The distribution of the innovations.
    nu : float, optional
        The degrees of freedom, which the Student-t model needs.
    mu : float or `~astropy.units.Quantity`, optional
        The Gamma model's offset, in place of ``mean``; 1 by default, as in the paper.
    time_unit : unit-like, optional
        The unit of plain times and of a plain ``tau``, and the lag of ``phi``.
    rng : int or `numpy.random.Generator`, optional
        The source of randomness.

    Returns
    -------
    `numpy.ndarray` or `~astropy.units.Quantity`
        A value for each time, with the unit of ``sigma`` or ``mean`` if they have one.

    Examples
    --------
    >>> from astro_iar import iar_fit, simulate, survey_times
    >>> t = survey_times(5000, rng=1)
    >>> y = simulate(t, phi=0.9, rng=2)
    >>> abs(iar_fit(t, y).phi - 0.9) < 0.015
    True
    """
    unit_days = days_in(time_unit)
    read = to_times(times, unit_days)
    if not np.isfinite(read.numbers).all():
        raise IARInputError("Some times are masked or not finite. Leave them out.")
    model = noise.choose(distribution, fit_mean=True, nu=nu, jitter=False, errors=False)
    units = [value.unit for value in (mean, sigma, mu) if hasattr(value, "unit")]
    unit = units[0] if units else None
    if mu is None and model.extra == "mu":
        mu = 1.0
    p = _parameters(
        model, unit, _tau_of(phi, tau, time_unit) * unit_days, sigma, mean, 0, mu
    )

    rng = np.random.default_rng(rng)
    order = np.argsort(read.numbers, kind="stable")
    y = np.empty(len(order))
    y[order] = model.draw(read.numbers[order] * read.days_per_number, p, rng)
    if dy is not None:
        errors = given_errors(dy, unit, len(y))
        if len(errors) != len(y) or not np.all((errors >= 0) & np.isfinite(errors)):
            raise IARInputError(
                "dy must be one error or one for each time, finite and not negative."
            )
        y += errors * rng.standard_normal(len(y))
    return y if unit is None else u.Quantity(y, unit, subok=True)


def _tau_of(phi: Any, tau: Any, time_unit: Any) -> float:
    if (phi is None) == (tau is None):
        raise IARInputError("Give either phi or tau.")
    if phi is None:
        return _not_negative(tau, time_unit, "tau")
    phi = number_in(phi, u.one, "phi")
    if not 0 <= phi < 1:
        raise IARInputError(f"phi must be at least 0 and below 1, not {phi}.")
    return -1 / math.log(phi) if phi else 0.0


def _not_negative(value: Any, unit: Any, label: str) -> float:
    number = number_in(value, unit, label)
    if number < 0:
        raise IARInputError(
            f"{label} cannot be negative, but is {number:g}. In a sampler, use its "
            "logarithm or reject such values in the prior."
        )
    return number


def _parameters(
    model: NoiseModel, unit: Any, tau: float, sigma: Any, mean: Any, jitter: Any, mu: Any
) -> Parameters:
    spread = difference_unit(unit)
    p = Parameters(
        tau,
        _not_negative(sigma, spread, "sigma"),
        number_in(mean, u.one if unit is None else unit, "mean"),
        _not_negative(jitter, spread, "jitter"),
        model.nu,
        None if mu is None else number_in(mu, spread, "mu"),
    )
    if model.extra == "nu" and p.nu is None:
        raise IARInputError("The Student-t model needs nu, a number above 2.")
    if model.extra == "mu" and (p.mean or not (p.mu or 0) > 0):
        raise IARInputError("The Gamma model needs mu above 0, which sets its mean.")
    if model.extra != "mu" and p.mu is not None:
        raise IARInputError('Only distribution="gamma" has mu. Use mean instead.')
    return p
