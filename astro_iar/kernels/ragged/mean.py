"""One light curve's harmonic model at known frequencies, by either method."""

import math
from typing import Any

import numpy as np

from ...utils.arrays import Floats
from ..compiler import keep_small, kernel
from ..harmonics import harmonic_rows
from ..likelihoods import kalman, regression
from ..optimiser.doubt import MOST_DOUBT, taus_for_errors
from ..optimiser.newton import climb
from ..optimiser.problem import decode
from ..optimiser.solution import LOG_TAU_ERR, SIGMA, TAU
from ..vectors.lanes import WIDTH, load, spread, total
from .noise import JITTER, filter_of, whitened

# A term with less than this share of its own is left to the estimator, which keeps more
# digits and names what the data leave open.
_DISTINCT = 1e-3


@kernel
def _dot(a: Floats, b: Floats) -> float:
    whole, sums = len(a) - len(a) % WIDTH, spread(0.0)
    for j in range(0, whole, WIDTH):
        sums += load(a, j) * load(b, j)
    found = total(sums)
    for j in range(whole, len(a)):
        found += a[j] * b[j]
    return found


@kernel
def _add(target: Floats, factor: float, row: Floats) -> None:
    for j in range(len(row)):
        target[j] += factor * row[j]


@kernel
def orthonormalise(rows: Floats, count: int) -> Floats:
    """Make the first rows orthonormal, in place, and take them out of the others.

    Return each one's coefficients on the rows as they were, which may be NaN.
    """
    keep_small()
    mixes, sizes = np.zeros((len(rows), len(rows))), np.empty(count)
    for k in range(len(rows)):
        mixes[k, k] = 1.0
        if k < count:
            sizes[k] = _dot(rows[k], rows[k])
        for i in range(min(k, count)):
            along = _dot(rows[k], rows[i])
            _add(rows[k], -along, rows[i])
            _add(mixes[k], -along, mixes[i])
        if k < count:
            left = _dot(rows[k], rows[k])
            factor = left**-0.5 if left > _DISTINCT**2 * sizes[k] else math.nan
            for j in range(rows.shape[1]):
                rows[k, j] *= factor
            for i in range(k + 1):
                mixes[k, i] *= factor
    return mixes


@kernel
def _solved(white: Floats, out: Floats) -> float:
    """Fit the last row by the others: write the coefficients and their variances.

    Return the sum of squares that is left.
    """
    keep_small()
    count = len(white) - 1
    mixes = orthonormalise(white, count)
    for i in range(count):
        out[0, i], out[1, i] = -mixes[count, i], 0.0
        for k in range(count):
            out[1, i] += mixes[k, i] ** 2
    return _dot(white[count], white[count])


@kernel
def _subtract(rows: Floats, coefficients: Floats) -> None:
    for k in range(len(rows) - 1):
        _add(rows[-1], -coefficients[k], rows[k])


@kernel
def least_squares(
    curve: Any, frequencies: Floats, harmonics: int, trend: bool, out: Floats
) -> Floats:
    """Write the coefficients and their errors; return the terms, and last the residuals."""
    keep_small()
    t, _, y, dy = curve
    n, count = len(t), out.shape[1]
    rows, white = np.empty((count + 1, n)), np.empty((count + 1, n))
    for j in range(n):
        rows[0, j], rows[1, j], rows[count, j] = 1.0, t[j] - t[-1] / 2, y[j] - y[0]
    waves = harmonic_rows(rows[1], rows[0], frequencies, harmonics).reshape(-1, n)
    for j in range(n):
        for k in range(len(waves)):
            # The model has each sine before its cosine.
            rows[1 + trend + k, j] = waves[k ^ 1, j]
        weight = 1 / (dy[j] or 1.0)
        for k in range(count + 1):
            white[k, j] = rows[k, j] * weight
    scatter = _solved(white, out) / (n - count)
    _subtract(rows, out[0])
    out[0, 0] += y[0]
    for k in range(count):
        out[1, k] = math.sqrt(out[1, k] * scatter)
    return rows


@kernel
def jointly(curve: Any, rows: Floats, jitter: bool, own: Floats, out: Floats) -> None:
    """Go on from `least_squares` to the joint fit, and write its noise to ``own``."""
    keep_small()
    count, n = len(rows) - 1, rows.shape[1]
    # As literals, these would make numba compile each callee once more.
    no: Any = np.bool_(False)
    yes: Any = np.bool_(True)
    data = curve[1], rows[count], curve[3], np.ones(n)
    like, scan = kalman.standardise(data, no, jitter, no)
    basis, table = rows[:count].copy(), np.empty((n, count + 1))
    orthonormalise(basis, count)
    for j in range(n):
        table[j, count] = like.values[j]
        for k in range(count):
            table[j, k] = basis[k, j]
    zero: Any = np.int64(0)
    arrays = like.gaps, table, like.white, like.shares, like.units, zero
    problem = regression.Regression(*arrays, no, like.scale)
    bounds = regression.start(problem, scan)
    row, _, scan, _, _ = regression.fit(problem, scan, bounds)
    for k in range(len(row)):
        own[k] = row[k]
    found = np.empty((4, 2, count))
    _solved(whitened(filter_of(curve, own)[1], rows), found[3])
    _subtract(rows, found[3, 0])

    # The errors, as `whitened_for_errors` explains them.
    problem = regression.Regression(*arrays, yes, like.scale)
    row, _, scan, top, _ = regression.fit(problem, scan, bounds)
    taus, apart = taus_for_errors(scan, top, row[LOG_TAU_ERR])
    # The middle comes last: it is usually the top, and two climbs fit in one set of lanes.
    taus[1], taus[2] = taus[2], taus[1]
    points, is_about_top = np.empty((3, len(top))), taus[2] == row[TAU]
    for k in range(3):
        place: Any = max(np.searchsorted(scan[:-1, 0], math.log(taus[k])), 1)
        for a in range(len(top)):
            points[k, a] = top[a] if is_about_top or row[TAU] == 0 else scan[place, a]
    if row[TAU] > 0:
        for k in range(3):
            points[k, 0] = math.log(taus[k])
        climb(problem, points[: 3 - is_about_top], bounds, np.int64(1), 1e-6)
    for k in range(3):
        row[TAU] = math.exp(points[k, 0])
        row[SIGMA], row[JITTER] = decode(problem, points[k], yes)[::2]
        _solved(whitened(filter_of(curve, row)[1], rows), found[k])
    for k in range(count):
        change = math.log(found[1, 1, k] / found[0, 1, k]) / apart if row[TAU] > 0 else 0.0
        doubt = min(2 / (n - count) + change**2, MOST_DOUBT)
        out[0, k] += found[3, 0, k]
        out[1, k] = math.sqrt(found[2, 1, k] / (1 - doubt))
