"""The global maximum in log tau: scan a grid, then climb every peak that could win."""

import math
from typing import Any

import numpy as np

from .compiler import Floats, helper, kernel
from .newton import climb, free_parameters
from .problem import COLUMNS, PARAMETERS, VALUE
from .quadratic import copy_point, diagonalise

ROUGH, FINE = 1e-3, 1e-8

# A smaller gain over white noise cannot be located above rounding error.
_SMALLEST_GAIN = 1e-6
_CONVERGED = 1e-4


@kernel
def tau_grid(shortest_gap: float, span: float, n: int) -> Floats:
    """Return points for white noise and for every tau that the times can resolve."""
    # Short series have the narrowest peaks, and are the cheapest to scan.
    spacing = 0.25 if n < 64 else 0.6
    low, high = math.log(shortest_gap / 14), math.log(span * 4)
    count = int((high - low) / spacing) + 2
    points = np.zeros((count + 1, COLUMNS))
    points[0, 0] = -math.inf
    for i in range(count):
        points[i + 1, 0] = low + i * spacing
    return points


@kernel
def tau_bounds(scan: Floats, beyond: float) -> Floats:
    """Return bounds that let log tau go ``beyond`` the scan, and fix all else at 0."""
    bounds = np.zeros((2, PARAMETERS))
    bounds[0, 0], bounds[1, 0] = scan[1, 0] - 1, scan[-1, 0] + beyond
    return bounds


@helper
def _peaks(scan: Floats) -> Floats:
    """Return the scan's local maxima that may hide the highest value."""
    last = len(scan) - 1
    best = -math.inf
    for i in range(last + 1):
        best = max(best, scan[i, VALUE])
    peaks = np.empty((last, COLUMNS))
    count = 0
    for i in range(1, last + 1):
        left = scan[i, VALUE] - scan[i - 1, VALUE]
        right = scan[i, VALUE] - scan[i + 1, VALUE] if i < last else math.inf
        if i == 1 and abs(left) > ROUGH:
            # Repeated times put a step between tau = 0 and the smallest tau.
            left = 0.0
        in_reach = scan[i, VALUE] + max(left, right) + 0.1 > best
        if left >= 0 and right >= 0 and left + right > 1e-9 and in_reach:
            copy_point(scan, i, peaks, count)
            count += 1
    return peaks[:count]


@helper
def _invert(bend: Floats, bounds: Floats, first: Any, top: Floats) -> Floats:
    """Return the covariance of the parameters; those on a bound count as known."""
    free = free_parameters(bounds, first)
    size = len(free)
    for a in range(size):
        if top[free[a]] == bounds[0, free[a]] or top[free[a]] == bounds[1, free[a]]:
            for b in range(size):
                bend[a, b] = bend[b, a] = 0.0
            bend[a, a] = 1e30
    axes = np.empty((size, size))
    diagonalise(bend, axes)
    covariance = np.zeros((PARAMETERS, PARAMETERS))
    for axis in range(size):
        variance = 1 / max(bend[axis, axis], 1e-12)
        for a in range(size):
            for b in range(size):
                covariance[free[a], free[b]] += axes[a, axis] * axes[b, axis] * variance
    return covariance


@kernel
def maximise(problem: Any, scan: Floats, bounds: Floats) -> tuple[Floats, Floats, bool]:
    """Find the global maximum, given a start for each row of `tau_grid`.

    The scan is left holding the profile likelihood, with the best white noise in
    its first row. Return the best point, its covariance and whether it converged.
    """
    # As literals, these would make numba compile `climb` once for each.
    with_tau, without_tau = np.int64(0), np.int64(1)
    climb(problem, scan, bounds, without_tau, ROUGH)
    bends, prospects = climb(problem, scan[:1], bounds, without_tau, FINE)
    converged = len(prospects) == 0 or prospects[0] < _CONVERGED
    top, bend, first = scan[0], bends[0], without_tau

    peaks = _peaks(scan)
    bends, prospects = climb(problem, peaks, bounds, with_tau, FINE)
    for i in range(len(peaks)):
        if peaks[i, VALUE] > max(top[VALUE], scan[0, VALUE] + _SMALLEST_GAIN):
            top, bend, first = peaks[i], bends[i], with_tau
            converged = prospects[i] < _CONVERGED
    return top, _invert(bend, bounds, first, top), converged


@kernel
def interval_end(
    problem: Any, scan: Floats, top: Floats, bounds: Floats, drop: float, side: int
) -> float:
    """Return the outermost log tau whose profile is within ``drop`` of the top.

    ``side`` is -1 for the lower end and 1 for the upper.
    """
    level = top[VALUE] - drop
    if side < 0 and scan[0, VALUE] >= level:
        return -math.inf
    probe = np.empty((1, COLUMNS))
    for column in range(COLUMNS):
        probe[0, column] = top[column]
    outer, outer_value = math.nan, math.nan
    for k in range(1, len(scan)):
        i = k if side > 0 else len(scan) - k
        if side * scan[i, 0] > side * probe[0, 0]:
            if scan[i, VALUE] >= level:
                copy_point(scan, i, probe, 0)
                outer = math.nan
            elif math.isnan(outer):
                outer, outer_value = scan[i, 0], scan[i, VALUE]

    # The root of the loss is nearly linear in log tau, which suits the secant rule.
    target = math.sqrt(drop)
    inner = max(probe[0, 0], bounds[0, 0])
    inside = math.sqrt(max(top[VALUE] - probe[0, VALUE], 0.0)) - target
    outside = math.sqrt(top[VALUE] - outer_value) - target
    limit = bounds[1 if side > 0 else 0, 0]
    last_side, guess = 0, inner
    for _ in range(100):
        if math.isnan(outer):
            if side * inner >= side * limit:
                return side * math.inf
            guess = inner + side * min(1.0, abs(limit - inner) + 1e-12)
        else:
            share = inside / (inside - outside) if outside < math.inf else 0.5
            guess = inner + (outer - inner) * share
        probe[0, 0] = guess
        climb(problem, probe, bounds, np.int64(1), 1e-6)
        miss = math.sqrt(max(top[VALUE] - probe[0, VALUE], 0.0)) - target
        if abs(miss) < 1e-5 or abs(outer - inner) < 1e-9:
            break
        if miss < 0:
            if last_side < 0:
                outside *= max(1 - miss / inside, 0.1)
            inner, inside, last_side = guess, miss, -1
        else:
            if last_side > 0:
                inside *= max(1 - miss / outside, 0.1)
            outer, outside, last_side = guess, miss, 1
    return guess
