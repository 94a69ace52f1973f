"""`simulate`: draws from a process with given parameters."""

import math
from typing import Any

import astropy.units as u
import numpy as np

from .. import noise
from ..noise.given import given_parameters, given_terms
from ..series.adapter import given_errors
from ..series.cleaning import require_size
from ..series.series import Series
from ..series.times import days_in, to_times
from ..series.units import number_in
from ..utils.errors import IARInputError, random_generator


def simulate(
    times: Any,
    *,
    phi: float | None = None,
    tau: Any = None,
    sigma: Any = 1,
    mean: Any = 0,
    dy: Any = None,
    process: str = "iar",
    terms: Any = None,
    distribution: str = "gaussian",
    nu: float | None = None,
    mu: Any = None,
    time_unit: Any = u.day,
    rng: Any = None,
    **own: Any,
) -> Any:
    """Draw a process at given times.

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
    process : str, optional
        The process, as in `iar_fit`.
    terms : table, optional
        A row for each term of a sum, as in `IARResult.terms`, in place of ``process`` and
        its parameters.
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
    **own
        The process's own parameters: ``noise_period``, in the unit of ``tau``. Those of a
        sum are ``tau_1``, ``sigma_1`` and so on.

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
    require_size(times)
    read = to_times(times, unit_days)
    if not np.isfinite(read.numbers).all():
        raise IARInputError("Some times are masked or not finite. Leave them out.")
    if terms is None and "+" not in process:
        own.update(tau=_tau_of(phi, tau), sigma=sigma)
    else:
        own.update(tau=tau, phi=phi, sigma=None if np.all(sigma == 1) else sigma)
    process, own = given_terms(terms, process, **own)
    model = noise.choose(process, distribution, True, nu, False, False)
    sigmas = [value for name, value in own.items() if name.startswith("sigma")]
    units = [value.unit for value in (mean, *sigmas, mu) if hasattr(value, "unit")]
    unit = units[0] if units else None
    mu = 1.0 if mu is None and distribution == "gamma" else mu
    own.update(nu=nu, mu=mu)
    p = given_parameters(model, unit, time_unit, mean, **own)

    rng = random_generator(rng)
    order = np.argsort(read.numbers, kind="stable")
    y = np.empty(len(order))
    y[order] = model.draw(Series(read.numbers[order] * read.days_per_number, y), p, rng)
    if dy is not None:
        errors = given_errors(dy, unit, len(y))
        if len(errors) != len(y) or not np.all((errors >= 0) & np.isfinite(errors)):
            raise IARInputError(
                "dy must be one error or one for each time, finite and not negative."
            )
        y += errors * rng.standard_normal(len(y))
    return y if unit is None else u.Quantity(y, unit, subok=True)


def _tau_of(phi: Any, tau: Any) -> Any:
    if (phi is None) == (tau is None):
        raise IARInputError("Give either phi or tau.")
    if phi is None:
        return tau
    phi = number_in(phi, u.one, "phi")
    if not 0 <= phi < 1:
        raise IARInputError(f"phi must be at least 0 and below 1, not {phi}.")
    return -1 / math.log(phi) if phi else 0.0
