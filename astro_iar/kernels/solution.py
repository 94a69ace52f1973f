"""The row of numbers in which every likelihood's maximum is reported."""

import math
from typing import Any, TypeAlias

import numpy as np

from .compiler import Floats, helper, inlined
from .problem import PARAMETERS, VALUE, decode
from .search import maximise

#: EXTRA is the model's own parameter: the jitter, nu or mu.
TAU, SIGMA, MEAN, EXTRA, LOGLIKE, RATIO, LOG_TAU_ERR, SIGMA_ERR, CONVERGED = range(9)
FIELDS = 9

#: The row, and then what an interval needs: the problem's fields, scan, top and bounds.
Solution: TypeAlias = tuple[Floats, Any, Floats, Floats, Floats]

_STEP = 1e-5


@inlined
def solve(problem: Any, scan: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """From a profiled scan, return the maximum's row (in its units) and point."""
    top, covariance, converged = maximise(problem, scan, bounds)
    row = np.empty(FIELDS)
    row[SIGMA], row[MEAN], row[EXTRA] = decode(problem, top, np.bool_(True))
    row[TAU] = math.exp(top[0])
    row[LOGLIKE] = top[VALUE]
    row[RATIO] = 2 * (top[VALUE] - scan[0, VALUE])
    row[LOG_TAU_ERR] = math.sqrt(covariance[0, 0]) if row[TAU] > 0 else math.nan
    row[CONVERGED] = converged

    slopes, variance = np.empty(PARAMETERS), 0.0
    for a in range(PARAMETERS):
        slopes[a] = 0.0
        if covariance[a, a] > 0:
            kept = top[a]
            top[a] += _STEP
            slopes[a] = (decode(problem, top, np.bool_(False))[0] - row[SIGMA]) / _STEP
            top[a] = kept
        for b in range(a + 1):
            variance += slopes[a] * covariance[a, b] * slopes[b] * (1 if a == b else 2)
    row[SIGMA_ERR] = math.sqrt(variance) if row[SIGMA] > 0 else math.nan
    return row, top


@helper
def restore_units(row: Floats, offset: float, scale: float, terms: int) -> None:
    """Undo the standardising of the values, in a likelihood of so many terms."""
    row[SIGMA] *= scale
    row[SIGMA_ERR] *= scale
    row[MEAN] = offset + row[MEAN] * scale
    row[LOGLIKE] -= terms * math.log(scale)
