"""The paper's Gaussian likelihood, with sigma and the mean in closed form."""

import math
from typing import NamedTuple

import numpy as np

from .compiler import Floats, kernel
from .elementary import LOG_TWO_PI, empty_product, forgotten, times, total_log
from .lanes import WIDTH, load, spread, total
from .problem import VALUE, likelihood_of, parameters_of
from .search import tau_bounds, tau_grid
from .solution import LOGLIKE, RATIO, SIGMA, SIGMA_ERR, TAU, Solution, restore_units, solve
from .steps import lay_out, moments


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


@parameters_of(Gaussian)
def _decode(problem: Gaussian, point: Floats) -> tuple[float, float, float]:
    _, sigma, mean = profile(problem, point[0])
    return sigma, mean, 0.0


@kernel
def fit(t: Floats, y: Floats, fit_mean: bool) -> Solution:
    """Fit one series."""
    offset, scale = moments(y, fit_mean)
    gaps, values, shortest = lay_out(t, y, offset, scale)
    scan = tau_grid(shortest, t[-1] - t[0], len(t))
    # With the mean held at zero, an offset in the values drives tau far past the span.
    bounds = tau_bounds(scan, 80.0)
    row, top = solve(Gaussian(gaps, values, fit_mean), scan, bounds)
    # sigma is not searched for, so the error that it has at a known tau is missing.
    row[SIGMA_ERR] = math.sqrt(row[SIGMA_ERR] ** 2 + row[SIGMA] ** 2 / (2 * len(t)))
    restore_units(row, offset, scale, len(t))
    return row, (gaps, values, fit_mean), scan, top, bounds


@kernel
def fit_rows(t: Floats, rows: Floats, fit_mean: bool) -> Floats:
    """Fit several series on the same times: tau, ratio and log-likelihood of each."""
    results = np.empty((len(rows), 3))
    for i in range(len(rows)):
        row = fit(t, rows[i], fit_mean)[0]
        results[i, 0], results[i, 1], results[i, 2] = row[TAU], row[RATIO], row[LOGLIKE]
    return results


@kernel
def log_phi_error(t: Floats, tau: float) -> float:
    """Apply the paper's Lemma 1, with its information averaged over the gaps."""
    n = len(t)
    whole = n - 1 - (n - 1) % WIDTH
    sums = spread(0.0)
    for j in range(0, whole, WIDTH):
        gap = load(t, j + 1) - load(t, j)
        renewed = forgotten(gap * (2 / tau))
        sums += gap * gap * (1.0 - renewed) / renewed
    information = total(sums)
    for j in range(whole, n - 1):
        information += (t[j + 1] - t[j]) ** 2 / math.expm1(2 * (t[j + 1] - t[j]) / tau)
    return 1 / math.sqrt(information * n / (n - 1))
