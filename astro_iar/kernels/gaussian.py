"""The paper's Gaussian likelihood, with sigma and the mean in closed form."""

import math
from typing import NamedTuple

import numpy as np

from .compiler import Floats, helper, kernel
from .elementary import LOG_TWO_PI, empty_product, forgotten, times, total_log
from .lanes import WIDTH, load, spread, total
from .problem import PARAMETERS, VALUE, likelihood_of
from .search import maximise, tau_grid
from .steps import lay_out, moments

# The places in the row of numbers that `fit` returns.
TAU, SIGMA, MEAN, LOGLIKE, RATIO, LOG_TAU_ERR, SIGMA_ERR, CONVERGED = range(8)
FIELDS = 8


class Gaussian(NamedTuple):
    """Standardised data. A point's only parameter is log tau."""

    gaps: Floats
    values: Floats
    fit_mean: bool


@kernel
def profile(problem: Gaussian, log_tau: float) -> tuple[float, float, float]:
    """Return the log-likelihood at one tau, with the best sigma and mean."""
    n = len(problem.gaps) - WIDTH
    rate = math.exp(-log_tau)
    squares = cross = weights = spread(0.0)
    determinant = empty_product()
    for j in range(0, n, WIDTH):
        lost = forgotten(load(problem.gaps, j) * rate)
        previous = load(problem.values, j)
        error = (load(problem.values, j + 1) - previous) + lost * previous
        # 1 - phi**(2 * gap), in a form that does not cancel when gap << tau.
        variance = lost * (2.0 - lost)
        inverse = 1.0 / variance
        squares += error * inverse * error
        cross += error * inverse * lost
        weights += lost * inverse * lost
        determinant = times(determinant, variance)

    scatter, mean = total(squares), 0.0
    if problem.fit_mean:
        padding = -n % WIDTH
        mean = total(cross) / (total(weights) - padding)
        scatter -= mean * total(cross)
    scatter /= n
    loglike = -(n * (math.log(scatter) + 1 + LOG_TWO_PI) + total_log(determinant)) / 2
    return loglike, math.sqrt(scatter), mean


@likelihood_of(Gaussian)
def _evaluate(problem: Gaussian, points: Floats, count: int) -> None:
    for i in range(count):
        points[i, VALUE] = profile(problem, points[i, 0])[0]


@helper
def _bounds(scan: Floats) -> Floats:
    bounds = np.zeros((2, PARAMETERS))
    # With the mean held at zero, an offset in the values drives tau far past the span.
    bounds[0, 0], bounds[1, 0] = scan[1, 0] - 1, scan[-1, 0] + 80
    return bounds


@kernel
def fit(
    t: Floats, y: Floats, fit_mean: bool
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """Fit one series.

    Return the row of results, and then what an interval needs: gaps, values,
    scan, top and bounds.
    """
    n = len(t)
    offset, scale = moments(y, fit_mean)
    gaps, values, shortest = lay_out(t, y, offset, scale)
    problem = Gaussian(gaps, values, fit_mean)
    # Short series have the narrowest peaks, and are the cheapest to scan.
    scan = tau_grid(shortest, t[-1] - t[0], 0.25 if n < 64 else 0.6)
    bounds = _bounds(scan)
    top, covariance, converged = maximise(problem, scan, bounds)

    loglike, sigma, mean = profile(problem, top[0])
    sigma_slope = (profile(problem, top[0] + 1e-5)[1] / sigma - 1) / 1e-5
    row = np.empty(FIELDS)
    row[TAU] = math.exp(top[0])
    row[SIGMA] = sigma * scale
    row[MEAN] = offset + mean * scale
    row[LOGLIKE] = loglike - n * math.log(scale)
    row[RATIO] = 2 * (loglike - scan[0, VALUE])
    row[LOG_TAU_ERR] = math.sqrt(covariance[0, 0]) if row[TAU] > 0 else math.nan
    row[SIGMA_ERR] = row[SIGMA] * math.sqrt(0.5 / n + sigma_slope**2 * covariance[0, 0])
    row[CONVERGED] = converged
    return row, gaps, values, scan, top, bounds
