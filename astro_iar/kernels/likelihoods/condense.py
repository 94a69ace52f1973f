"""A long series reduced to a few hundred weighted gaps that have the same likelihood.

Each term of the Gaussian likelihood is a product of neighbouring values times a smooth
function of their gap. Over one octave of gaps, a polynomial of degree 15 matches any
such function to rounding. So the sum over an octave's points equals a weighted sum over
its 16 Chebyshev nodes, whatever tau is, and one pass through the data finds the weights.
"""

import math
from typing import NamedTuple

import numpy as np

from ...utils.arrays import Floats
from ..checks import shortest_gap
from ..compiler import helper, keep_small, kernel
from ..optimiser.problem import evaluate
from ..optimiser.search import tau_grid
from ..optimiser.solution import Solution
from ..vectors.elementary import forgotten, log
from ..vectors.lanes import WIDTH, Lanes, if_less, load, split, spread, store, total
from .gaussian import best, finish, search_by
from .steps import moments

#: An octave has as many nodes as two sets of lanes.
NODES = 2 * WIDTH
#: The rows of each octave: its nodes, then the weights of 1, p, d, p p, p d and d d,
#: where p is the previous value and d the change from it.
GAP, ONE, P, D, PP, PD, DD = range(0, 7 * NODES, NODES)
OCTAVE = 7 * NODES

_NODES = np.cos(np.pi * (np.arange(NODES) + 0.5) / NODES)
# Row k holds the share of each node in the kth power.
_SHARES = np.ascontiguousarray(np.linalg.inv(np.vander(_NODES, increasing=True)))
# Row b is 1 in the lanes whose number has bit b set.
_BITS = ((np.arange(WIDTH) >> np.arange(3)[:, None]) & 1).astype(float)


class Condensed(NamedTuple):
    """As `gaussian.Gaussian`, but with the octaves' rows and the first value for data."""

    rows: Floats
    first: float
    n: int
    fit_mean: bool
    restricted: bool
    offset: float
    scale: float


@helper
def _powers(x: float) -> tuple[Lanes, Lanes]:
    """Return 1, x, x**2, ... across two sets of lanes."""
    powers = if_less(0.0, load(_BITS, 0), x, 1.0)
    for bit in range(1, 3):
        x *= x
        powers = powers * if_less(0.0, load(_BITS, bit * WIDTH), x, 1.0)
    return powers, powers * (x * x)


@helper
def _add(sums: Floats, place: int, powers: Lanes, factor: float) -> None:
    store(sums, place, load(sums, place) + powers[0] * factor)
    store(sums, place + WIDTH, load(sums, place + WIDTH) + powers[1] * factor)


@kernel
def _condense(t: Floats, y: Floats, offset: float, scale: float) -> Floats:
    """Return the rows of every octave that has a gap, one octave after another."""
    lowest = math.frexp(shortest_gap(t))[1] - 1
    sums = np.zeros((math.frexp(t[-1] - t[0])[1] - lowest) * OCTAVE)
    work, gaps = np.empty(2 * WIDTH), np.ones(WIDTH)
    inverse = 1 / scale
    for first in range(0, len(t) - 1, WIDTH):
        count = min(WIDTH, len(t) - 1 - first)
        for k in range(count):
            gaps[k] = t[first + k + 1] - t[first + k]
        mantissa, exponent = split(load(gaps, 0))
        store(work, 0, 2.0 * mantissa - 3.0)
        store(work, WIDTH, (exponent - lowest) * OCTAVE)
        for k in range(count):
            p = (y[first + k] - offset) * inverse
            d = (y[first + k + 1] - y[first + k]) * inverse
            powers, start = _powers(work[k]), int(work[WIDTH + k])
            _add(sums, start + ONE, powers, 1.0)
            _add(sums, start + P, powers, p)
            _add(sums, start + D, powers, d)
            _add(sums, start + PP, powers, p * p)
            _add(sums, start + PD, powers, p * d)
            _add(sums, start + DD, powers, d * d)

    kept = 0
    for start in range(0, len(sums), OCTAVE):
        if sums[start + ONE] == 0:
            continue
        for row in range(ONE, OCTAVE, NODES):
            low = high = spread(0.0)
            for power in range(NODES):
                low += load(_SHARES, power * NODES) * sums[start + row + power]
                high += load(_SHARES, power * NODES + WIDTH) * sums[start + row + power]
            store(sums, kept + row, low)
            store(sums, kept + row + WIDTH, high)
        half_width = 2.0 ** (lowest - 1.0 + start // OCTAVE)
        for node in range(NODES):
            sums[kept + GAP + node] = (_NODES[node] + 3.0) * half_width
        kept += OCTAVE
    return sums[:kept]


@kernel
def _profile(problem: Condensed, log_tau: float) -> tuple[float, float, float]:
    rows, first, rate = problem.rows, problem.first, math.exp(-log_tau)
    squares = cross = weights = determinant = spread(0.0)
    for half in range(2 * len(rows) // OCTAVE):
        k = half // 2 * OCTAVE + half % 2 * WIDTH
        lost = forgotten(load(rows, k + GAP) * rate)
        variance, count = lost * (2.0 - lost), load(rows, k + ONE)
        inverse = 1.0 / variance
        mixed = 2.0 * load(rows, k + PD) + lost * load(rows, k + PP)
        squares += (load(rows, k + DD) + lost * mixed) * inverse
        cross += (load(rows, k + D) + lost * load(rows, k + P)) * lost * inverse
        weights += count * lost * lost * inverse
        determinant += count * log(variance)
    square, product = total(squares) + first**2, total(cross) + first
    return best((square, product, total(weights) + 1, total(determinant)), problem)


search_by(Condensed, _profile)


@kernel
def fit(t: Floats, y: Floats, fit_mean: bool, restricted: bool) -> Solution:
    """Do as `gaussian.fit` does."""
    keep_small()
    offset, scale = moments(y, fit_mean)
    rows, first = _condense(t, y, offset, scale), (y[0] - offset) * (1 / scale)
    problem = Condensed(rows, first, len(t), fit_mean, restricted, offset, scale)
    scan = tau_grid(shortest_gap(t), t[-1] - t[0], len(t), 1)
    evaluate(problem, scan, len(scan))
    return finish(problem, scan)
