"""The fit of the paper's Gaussian model, whose search is in tau alone."""

import numpy as np

from ..kernels.likelihoods import condense, gaussian
from ..kernels.likelihoods.steps import Steps, lay_out
from ..series.batch import Batch
from ..utils.arrays import Floats, Integers
from .fits import NoiseFit, stacked
from .likelihood import LOG_TAU, Likelihood
from .parameters import Parameters
from .scan import RESTRICTED_REACH, bounds_of, global_fit, new_scan

#: From this many points on, a series is condensed.
_LONG = 1500


def steps_of(batch: Batch, centres: Floats, scales: Floats) -> Steps:
    """Standardise a batch, and lay it out for the paper's likelihoods."""
    offsets = batch.curves.offsets
    return Steps(*lay_out(batch.gaps, batch.y, offsets, centres, scales), offsets)


class ClosedForm(Likelihood):
    """The likelihood of log tau, at the best sigma and mean.

    One long light curve is condensed.
    """

    free, free_if_white = np.array([True]), np.array([False])

    def __init__(self, batch: Batch, fit_mean: bool, restricted: bool) -> None:
        self._fit_mean, self._restricted, self._n = fit_mean, restricted, len(batch.t)
        self._centres, self._scales, _ = batch.moments(fit_mean)
        self.constants = -np.log(self._scales) * batch.curves.counts
        self._steps: Steps | None = None
        if batch.size > 1 or self._n < _LONG:
            self._steps = steps_of(batch, self._centres, self._scales)
            return
        centre, scale = self._centres[0], self._scales[0]
        self._first = (batch.y[0] - centre) * (1 / scale)
        self._octaves = condense.condense(
            batch.gaps, batch.y, centre, scale, batch.shortest_gaps[0], 2 * batch.spans[0]
        )

    def _maxima(self, points: Floats, curves: Integers) -> Floats:
        log_taus, settings = points.ravel(), (self._fit_mean, self._restricted)
        if self._steps is None:
            return condense.maxima(self._octaves, self._first, self._n, log_taus, *settings)
        return gaussian.maxima(self._steps, log_taus, curves, *settings)

    def __call__(self, points: Floats, curves: Integers) -> Floats:
        return self._maxima(points, curves)[0]

    def parameters(self, points: Floats, curves: Integers) -> Parameters[Floats]:
        sigma, mean = self._maxima(points, curves)[1:] * self._scales[curves]
        tau, jitter = np.exp(points[:, LOG_TAU]), np.zeros(len(points))
        return Parameters(tau, sigma, mean + self._centres[curves], jitter, {})


def fit_closed_form(batch: Batch, fit_mean: bool, restricted: bool) -> NoiseFit[Floats]:
    """Fit light curves whose times rise strictly, and which have no white noise."""
    # A restricted fit is for its profile, which needs one search of them all.
    if (
        batch.size > 1
        and not restricted
        and (is_long := batch.curves.counts >= _LONG).any()
    ):
        fits = [
            fit_closed_form(curve, fit_mean, restricted)
            for curve in batch.chosen(is_long).each()
        ]
        if not is_long.all():
            fits.append(fit_closed_form(batch.chosen(~is_long), fit_mean, restricted))
        places = np.argsort(np.argsort(~is_long, kind="stable"))
        return stacked(fits).mapped(lambda numbers: numbers[places])

    likelihood, (scan, _) = ClosedForm(batch, fit_mean, restricted), new_scan(batch, 1)
    # With the mean held at zero, an offset in the values drives tau far past the span.
    likelihood.bounds = bounds_of(scan, RESTRICTED_REACH if restricted else 80.0, [])
    scan.loglikes[:] = likelihood(scan.points, scan.curves)
    fit = global_fit(likelihood, scan)
    # sigma is not searched for, so the error that it has at a known tau is missing.
    share = 1 / np.sqrt(2 * batch.curves.counts)
    return fit._replace(
        sigma_err=np.hypot(fit.sigma_err, share * fit.parameters.sigma),
        log_sigma_hat_err=np.hypot(fit.log_sigma_hat_err, share),
    )
