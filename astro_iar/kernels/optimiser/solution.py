"""The row of numbers in which every likelihood's maximum is reported."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...utils.arrays import Floats
from ..compiler import keep_small, kernel
from .problem import DECODED, VALUE, decode
from .search import maximise

#: How a row begins. The rest is what `decode` gives.
STATISTICS = ("loglike", "likelihood_ratio", "log_tau_err", "sigma_err", "converged")
LOGLIKE, RATIO, LOG_TAU_ERR, SIGMA_ERR, CONVERGED, TAU, SIGMA, MEAN = range(8)

#: The row, and then the fields of a `Search`. numba returns named tuples slowly.
Solution: TypeAlias = tuple[Floats, Any, Floats, Floats, Floats]

_STEP = 1e-5


class Search(NamedTuple):
    """Where a search ended: its scan of tau, and its best point."""

    problem: Any
    scan: Floats
    top: Floats
    bounds: Floats


@kernel
def solve(problem: Any, scan: Floats, bounds: Floats, terms: int) -> Solution:
    """Find the maximum of a likelihood of so many terms, from a profiled scan."""
    keep_small()
    top, covariance, converged = maximise(problem, scan, bounds)
    decoded = decode(problem, top, np.bool_(True))
    row = np.empty(SIGMA + len(decoded))
    for k in range(len(decoded)):
        row[SIGMA + k] = decoded[k]
    row[TAU] = math.exp(top[0])
    row[LOGLIKE] = top[VALUE] - terms * math.log(problem.scale)
    row[RATIO] = 2 * (top[VALUE] - scan[0, VALUE])
    row[LOG_TAU_ERR] = math.sqrt(covariance[0, 0]) if row[TAU] > 0 else math.nan
    row[CONVERGED] = converged

    slopes, variance = np.empty(len(covariance)), 0.0
    for a in range(len(covariance)):
        slopes[a] = 0.0
        if covariance[a, a] > 0:
            kept = top[a]
            top[a] += _STEP
            slopes[a] = (decode(problem, top, np.bool_(False))[0] / row[SIGMA] - 1) / _STEP
            top[a] = kept
        for b in range(a + 1):
            variance += slopes[a] * covariance[a, b] * slopes[b] * (1 if a == b else 2)
    row[SIGMA_ERR] = row[SIGMA] * math.sqrt(variance) if row[SIGMA] > 0 else math.nan
    return row, problem[:], scan, top, bounds


def by_name(row: Any, problem_class: type) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the parameters and the statistics in a row, or in a table's columns."""
    parameters = zip(("tau", *DECODED[problem_class]), row[TAU:], strict=False)
    return dict(parameters), dict(zip(STATISTICS, row, strict=False))


def opened(solution: Solution, problem_class: type) -> tuple[Any, Any, Search]:
    """Return a kernel's parameters and statistics by name, and its search."""
    row, fields, scan, top, bounds = solution
    search = Search(problem_class(*fields), scan, top, bounds)
    return *by_name(row.tolist(), problem_class), search
