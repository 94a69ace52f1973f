"""The paper's Gaussian likelihood, with sigma and the mean in closed form."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...utils.arrays import Floats
from ..checks import shortest_gap
from ..compiler import helper, keep_small, kernel
from ..optimiser.problem import VALUE, likelihood_of, parameters_of
from ..optimiser.search import RESTRICTED_REACH, steps_per_octave, tau_bounds, tau_grid
from ..optimiser.solution import MEAN, SIGMA, SIGMA_ERR, Solution, solve
from ..vectors.elementary import LOG_TWO_PI, empty_product, forgotten, times, total_log
from ..vectors.lanes import WIDTH, Lanes, load, spread, store, total
from .steps import lay_out, moments

#: From this many points on, `condense` is quicker.
LONG = 1500


class Gaussian(NamedTuple):
    """The standardised arrays of `lay_out`. A point's only parameter is log tau."""

    gaps: Floats
    values: Floats
    n: int
    fit_mean: bool
    #: Whether to integrate over the mean, which gives the restricted likelihood.
    restricted: bool
    offset: float
    scale: float


@helper
def _no_sums() -> tuple[Lanes, Lanes, Lanes, Any]:
    return spread(0.0), spread(0.0), spread(0.0), empty_product()


@helper
def _add_points(sums: Any, lost: Lanes, values: Floats, j: int) -> tuple[Any, Lanes]:
    """Add the terms of the points from ``j`` on; return the sums and their variances."""
    previous = load(values, j)
    error = (load(values, j + 1) - previous) + lost * previous
    # 1 - phi**(2 * gap), in a form that does not cancel when gap << tau.
    variance = lost * (2.0 - lost)
    inverse = 1.0 / variance
    squares, cross = sums[0] + error * inverse * error, sums[1] + error * inverse * lost
    weights = sums[2] + lost * inverse * lost
    return (squares, cross, weights, times(sums[3], variance)), variance


@helper
def _totals(sums: Any, n: int) -> tuple[float, float, float, float]:
    padding = -n % WIDTH
    return total(sums[0]), total(sums[1]), total(sums[2]) - padding, total_log(sums[3])


@helper
def best(totals: tuple[float, ...], problem: Any) -> tuple[float, float, float]:
    """Return the log-likelihood, and the variance and mean at which it is reached."""
    squares, cross, weights, determinant = totals
    mean, n = cross / weights if problem.fit_mean else 0.0, problem.n
    if problem.restricted:
        n, determinant = n - 1, determinant + math.log(weights)
    variance = (squares - mean * cross) / n
    return -(n * (math.log(variance) + 1 + LOG_TWO_PI) + determinant) / 2, variance, mean


@kernel
def _profile(problem: Gaussian, log_tau: float) -> tuple[float, float, float]:
    rate, sums = math.exp(-log_tau), _no_sums()
    for j in range(0, problem.n, WIDTH):
        lost = forgotten(load(problem.gaps, j) * rate)
        sums = _add_points(sums, lost, problem.values, j)[0]
    return best(_totals(sums, problem.n), problem)


def search_by(problem_class: type, profile: Callable[..., Any]) -> None:
    """Let the search see a problem, through a kernel that gives `best` at a log tau."""

    @likelihood_of(problem_class)
    def _evaluate(problem: Any, points: Floats, count: int) -> None:
        for i in range(count):
            points[i, VALUE] = profile(problem, points[i, 0])[0]

    @parameters_of(problem_class)
    def _decode(problem: Any, point: Floats, with_mean: bool) -> tuple[float, float]:
        _, variance, mean = profile(problem, point[0])
        return problem.scale * math.sqrt(variance), problem.offset + problem.scale * mean


search_by(Gaussian, _profile)


@kernel
def _scan(problem: Gaussian, scan: Floats) -> None:
    """Fill in the scan's values, from the longest tau down, with few exponentials.

    The variance at one tau, 1 - phi**(2 * gap), is 1 - phi**gap at half that tau. White
    noise is left to `solve`.
    """
    n, stride = problem.n, steps_per_octave(problem.n)
    lost = np.empty(n + WIDTH)
    for top in range(len(scan) - stride, len(scan)):
        rate = math.exp(-scan[top, 0])
        for j in range(0, n, WIDTH):
            store(lost, j, forgotten(load(problem.gaps, j) * rate))
        for i in range(top, 0, -stride):
            sums = _no_sums()
            for j in range(0, n, WIDTH):
                sums, variance = _add_points(sums, load(lost, j), problem.values, j)
                store(lost, j, variance)
            scan[i, VALUE] = best(_totals(sums, n), problem)[0]


@helper
def finish(problem: Any, scan: Floats) -> Solution:
    """Find the maximum from a scan."""
    # With the mean held at zero, an offset in the values drives tau far past the span.
    bounds = tau_bounds(scan, RESTRICTED_REACH if problem.restricted else 80.0)
    solution = solve(problem, scan, bounds, problem.n)
    # sigma is not searched for, so the error that it has at a known tau is missing.
    row = solution[0]
    row[SIGMA_ERR] = math.hypot(row[SIGMA_ERR], row[SIGMA] / math.sqrt(2 * problem.n))
    return solution


@kernel
def fit(t: Floats, y: Floats, fit_mean: bool, restricted: Any) -> Solution:
    """Fit one series, whose times rise strictly."""
    keep_small()
    offset, scale = moments(y, fit_mean)
    gaps, values = lay_out(t, y, offset, scale, np.bool_(True))
    problem = Gaussian(gaps, values, len(t), fit_mean, restricted, offset, scale)
    scan = tau_grid(shortest_gap(t), t[-1] - t[0], len(t), 1)
    _scan(problem, scan)
    return finish(problem, scan)


@kernel
def fit_rows(t: Floats, rows: Floats, fit_mean: bool) -> Floats:
    """Fit several short series on the same times; return a column for each."""
    results = np.empty((MEAN + 1, len(rows)))
    for i in range(len(rows)):
        for k, value in enumerate(fit(t, rows[i], fit_mean, np.bool_(False))[0]):
            results[k, i] = value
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
