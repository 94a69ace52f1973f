"""A maximum of the likelihood, with its errors."""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..kernels.scans import Scan
from ..utils.arrays import Booleans, Floats, Integers, Numbers
from .likelihood import LOG_TAU, Likelihood
from .maximise import FINE, maximise
from .parameters import Parameters, parameters_of

# A smaller gain over white noise cannot be located above rounding error.
_SMALLEST_GAIN = 1e-6
_DIFFERENCE = 1e-5

_Other = TypeVar("_Other", bound=float | Floats)


class Search(NamedTuple):
    """Where a search ended, from which profiles and later searches start."""

    likelihood: Likelihood
    scan: Scan
    #: Each light curve's best point, and its log-likelihood as `likelihood` gives it.
    points: Floats
    loglikes: Floats
    #: Where each group has noise of its own, their fits. The rest is the leading one's.
    of_groups: "tuple[NoiseFit[Floats], ...]" = ()
    lead: int = 0


class NoiseFit(NamedTuple, Generic[Numbers]):
    """The noise of one light curve; or, with an array for each number, of a batch."""

    parameters: Parameters[Numbers]
    #: The longest time that the process remembers: tau, unless it is overdamped.
    slowest: Numbers
    loglike: Numbers
    likelihood_ratio: Numbers
    log_tau_err: Numbers
    sigma_err: Numbers
    #: The error of the logarithm of sigma / sqrt(tau), for the IAR process.
    log_sigma_hat_err: Numbers
    #: 1 or 0.
    converged: Numbers
    search: Search | None = None

    @property
    def tau(self) -> Numbers:
        """The correlation time."""
        return self.parameters.tau

    def mapped(self, function: Callable[[Numbers], _Other]) -> "NoiseFit[_Other]":
        """Apply a function to each number."""
        return NoiseFit(
            self.parameters.mapped(function),
            function(self.slowest),
            function(self.loglike),
            function(self.likelihood_ratio),
            function(self.log_tau_err),
            function(self.sigma_err),
            function(self.log_sigma_hat_err),
            function(self.converged),
            self.search,
        )


def single(fit: NoiseFit[Floats]) -> NoiseFit[float]:
    """Return the fit of a batch of one in plain numbers."""
    return fit.mapped(np.ndarray.item)


def chosen(fit: NoiseFit[Floats], marks: Booleans) -> NoiseFit[Floats]:
    """Return the fits of the marked light curves."""
    if marks.all():
        return fit
    return fit.mapped(lambda numbers: numbers[marks])._replace(search=None)


def stacked(fits: Sequence[NoiseFit[Floats]]) -> NoiseFit[Floats]:
    """Join the fits of several batches."""
    if len(fits) == 1:
        return fits[0]
    named = [fit.parameters.by_name() for fit in fits]
    parameters = {name: np.concatenate([each[name] for each in named]) for name in named[0]}
    statistics = {
        name: np.concatenate([getattr(fit, name) for fit in fits])
        for name in set(NoiseFit._fields) - {"parameters", "search"}
    }
    return NoiseFit(parameters_of(parameters), search=None, **statistics)


def updated(
    fit: NoiseFit[Floats], marks: Booleans, new: NoiseFit[Floats]
) -> NoiseFit[Floats]:
    """Put new fits in the place of the marked light curves'."""
    if marks.all():
        return new
    places = np.where(marks, len(marks) + np.cumsum(marks) - 1, np.arange(len(marks)))
    return stacked([fit, new]).mapped(lambda numbers: numbers[places])


def with_neighbours(points: Floats) -> Floats:
    """Return each point, and after it its neighbour along each coordinate."""
    size = points.shape[1]
    return (points[:, None] + _DIFFERENCE * np.eye(size + 1, size, -1)).reshape(-1, size)


@np.errstate(divide="ignore", invalid="ignore")
def amplitude_errors(p: Parameters[Floats], covariances: Floats) -> Floats:
    """Return the errors of sigma and of log sigma_hat, at maxima `with_neighbours`."""
    sigmas, taus = (x.reshape(len(covariances), -1) for x in (p.sigma, p.tau))
    values = np.array([sigmas, np.log(sigmas / np.sqrt(taus))])
    slopes = (values[..., 1:] - values[..., :1]) / _DIFFERENCE
    variances = (slopes[..., None, :] @ covariances @ slopes[..., None])[..., 0, 0]
    return np.sqrt(np.where(sigmas[:, 0] > 0, np.abs(variances), np.nan))


def best_fit(
    likelihood: Likelihood, scan: Scan, starts: Floats, curves: Integers
) -> NoiseFit[Floats]:
    """Maximise from some starts, and report the highest of each light curve.

    Its first start is white noise, whose maximum also goes into the scan.
    """
    white_rows = scan.offsets[:-1]
    # In a long series, rounding alone is near the usual tolerance.
    tolerances = FINE * (np.abs(scan.loglikes[white_rows]) / 1000).clip(1.0, 100.0)
    maxima = maximise(likelihood, starts, curves, tolerances)
    is_white = maxima.points[:, LOG_TAU] == -np.inf
    (white,) = is_white.nonzero()
    best = np.lexsort((-maxima.loglikes - _SMALLEST_GAIN * is_white, curves))[white]
    scan.points[white_rows], scan.loglikes[white_rows] = (
        maxima.points[white],
        maxima.loglikes[white],
    )
    points, loglikes = maxima.points[best], maxima.loglikes[best]

    covariances = maxima.covariances(best)
    # On a bound, the data have set tau no limit.
    log_tau_variances = covariances[:, LOG_TAU, LOG_TAU].copy()
    log_tau_variances[log_tau_variances == 0] = np.inf
    size = points.shape[1]
    p = likelihood.parameters(with_neighbours(points), curves[white].repeat(size + 1))
    sigma_errs, log_sigma_hat_errs = amplitude_errors(p, covariances)
    p = p.mapped(lambda numbers: numbers[:: size + 1].copy())
    return NoiseFit(
        p,
        slowest=p.tau,
        loglike=loglikes + likelihood.constants,
        likelihood_ratio=2 * (loglikes - maxima.loglikes[white]),
        log_tau_err=np.sqrt(np.where(p.tau > 0, log_tau_variances, np.nan)),
        sigma_err=sigma_errs,
        log_sigma_hat_err=log_sigma_hat_errs,
        converged=maxima.converged[best].astype(float),
        search=Search(likelihood, scan, points, loglikes),
    )
