"""The global maximum in log tau: scan a grid, then climb every peak that could win."""

import math
from typing import Any

import numpy as np

from ...utils.arrays import Floats
from ..compiler import helper, keep_small, kernel
from .newton import climb, free_parameters
from .problem import VALUE, evaluate
from .quadratic import copy_point, diagonalise

ROUGH, FINE = 1e-3, 1e-8
#: How far log tau may pass the scan where the mean is free. Beyond it, a constant is lost
#: in the rounding of its own differences.
RESTRICTED_REACH = 8.0

# A smaller gain over white noise cannot be located above rounding error.
_SMALLEST_GAIN = 1e-6
_CONVERGED = 1e-4
# A coarse scan has one row in so many. A peak could hide between two of them unless both
# lie this far below the best, or one lies that far: then the likelihood is steep there.
_STRIDE, _BOTH_BELOW, _ONE_BELOW = 3, 10.0, 30.0


@helper
def steps_per_octave(n: int) -> int:
    """Say how finely tau is scanned. Short series have the narrowest peaks."""
    return 3 if n < 64 else 1


@helper
def tau_grid(shortest_gap: float, span: float, n: int, parameters: int) -> Floats:
    """Return points for white noise and for every tau that the times can resolve."""
    keep_small()
    spacing = math.log(2) / steps_per_octave(n)
    low, high = math.log(shortest_gap / 14), math.log(span * 4)
    count = int((high - low) / spacing) + 2
    points = np.zeros((count + 1, parameters + 1))
    points[0, 0] = -math.inf
    for i in range(count):
        points[i + 1, 0] = low + i * spacing
    return points


@helper
def coarse(scan: Floats) -> Floats:
    """Return white noise, both ends and some other rows of a scan, for `filled_in`."""
    keep_small()
    count: Any = np.int64(2)
    for i in range(2, len(scan)):
        if (len(scan) - 1 - i) % _STRIDE == 0:
            copy_point(scan, i, scan, count)
            count += 1
    return scan[:count]


@helper
def _highest(scan: Floats) -> float:
    best = -math.inf
    for i in range(len(scan)):
        best = max(best, scan[i, VALUE])
    return best


@kernel
def filled_in(problem: Any, scan: Floats, bounds: Floats) -> Floats:
    """Return a profiled scan with the rows that it lacks, wherever they could matter."""
    keep_small()
    spacing, best = math.log(2) / steps_per_octave(len(problem.white)), _highest(scan)
    every = np.empty((_STRIDE * len(scan), scan.shape[1]))
    new, places = np.empty(every.shape), np.empty(len(every), np.int64)
    count: Any = np.int64(0)
    added = 0
    for i in range(len(scan)):
        near, far = best - scan[i, VALUE], best - scan[i - 1, VALUE]
        if i > 1 and min(near, far) < _BOTH_BELOW and max(near, far) < _ONE_BELOW:
            steps = min(int((scan[i, 0] - scan[i - 1, 0]) / spacing + 0.5), _STRIDE)
            for k in range(1, steps):
                for a in range(scan.shape[1] - 1):
                    low, high = scan[i - 1, a], scan[i, a]
                    if a:
                        # An amplitude's sign means nothing, and at 0 it has no slope.
                        low, high = max(abs(low), 0.3), max(abs(high), 0.3)
                    is_free = bounds[0, a] < bounds[1, a]
                    new[added, a] = (low + (high - low) * k / steps) * is_free
                places[added], added, count = count, added + 1, count + 1
        copy_point(scan, i, every, count)
        count += 1
    climb(problem, new[:added], bounds, np.int64(1), ROUGH)
    for k in range(added):
        copy_point(new, k, every, places[k])
    return every[:count]


@helper
def tau_bounds(scan: Floats, beyond: float) -> Floats:
    """Return bounds that let log tau go ``beyond`` the scan, and fix all else at 0."""
    bounds = np.zeros((2, scan.shape[1] - 1))
    bounds[0, 0], bounds[1, 0] = scan[1, 0] - 1, scan[-1, 0] + beyond
    return bounds


@helper
def _peaks(scan: Floats) -> Floats:
    """Return the scan's local maxima that may hide the highest value."""
    keep_small()
    last, best = len(scan) - 1, _highest(scan)
    peaks = np.empty(scan.shape)
    count: Any = np.int64(0)
    for i in range(1, last + 1):
        left = scan[i, VALUE] - scan[i - 1, VALUE]
        right = scan[i, VALUE] - scan[i + 1, VALUE] if i < last else math.inf
        if i == 1 and abs(left) > ROUGH:
            # Repeated times put a step between tau = 0 and the smallest tau.
            left = 0.0
        in_reach = scan[i, VALUE] + max(left, right) + 0.1 > best
        if left >= 0 and right >= 0 and left + right > 1e-9 and in_reach:
            copy_point(scan, i, peaks, count)
            if 1 < i < last and left + right < math.inf:
                # Start at the top of the parabola, on the line to that side's point.
                side = 1 if left > right else -1
                share = abs(left - right) / (left + right) / 2
                for a in range(scan.shape[1] - 1):
                    peaks[count, a] += share * (scan[i + side, a] - scan[i, a])
            count += 1
    return peaks[:count]


@helper
def _invert(bend: Floats, bounds: Floats, first: Any, top: Floats) -> Floats:
    """Return the covariance of the parameters; those on a bound count as known."""
    keep_small()
    free = free_parameters(bounds, first)
    size = len(free)
    for a in range(size):
        if top[free[a]] == bounds[0, free[a]] or top[free[a]] == bounds[1, free[a]]:
            for b in range(size):
                bend[a, b] = bend[b, a] = 0.0
            bend[a, a] = 1e30
    axes = np.empty((size, size))
    diagonalise(bend, axes)
    covariance = np.zeros((len(top) - 1, len(top) - 1))
    for axis in range(size):
        variance = 1 / max(bend[axis, axis], 1e-12)
        for a in range(size):
            for b in range(size):
                covariance[free[a], free[b]] += axes[a, axis] * axes[b, axis] * variance
    return covariance


@kernel
def profile_scan(problem: Any, scan: Floats, bounds: Floats, margin: float) -> None:
    """Maximise each row of a scan over all but tau.

    If each row starts within ``margin`` of its maximum, those that are further than
    that below the best can be left as they start. An infinite margin leaves none.
    """
    keep_small()
    if margin < math.inf:
        evaluate(problem, scan, len(scan))
        best = _highest(scan)
        chosen, places, count = np.empty(scan.shape), np.empty(len(scan), np.int64), 0
        for i in range(len(scan)):
            if i == 0 or not scan[i, VALUE] + margin < best:
                copy_point(scan, i, chosen, count)
                places[count] = i
                count += 1
        climb(problem, chosen[:count], bounds, np.int64(1), ROUGH)
        gain = 0.0
        for k in range(count):
            gain = max(gain, chosen[k, VALUE] - scan[places[k], VALUE])
            copy_point(chosen, k, scan, places[k])
        # A large gain shows that the starts were worse than was promised.
        if gain < margin / 2:
            return
    climb(problem, scan, bounds, np.int64(1), ROUGH)


@kernel
def maximise(problem: Any, scan: Floats, bounds: Floats) -> tuple[Floats, Floats, bool]:
    """Find the global maximum, given the profile likelihood on a `tau_grid`.

    The scan is left with the best white noise in its first row. Return the best point,
    its covariance and whether it converged.
    """
    keep_small()
    # As literals, these would make numba compile `climb` once for each.
    with_tau, without_tau = np.int64(0), np.int64(1)
    # In a long series, rounding alone is near the usual tolerance.
    tolerance = FINE * min(max(1.0, abs(scan[0, VALUE]) / 1000), 100.0)
    bends, prospects = climb(problem, scan[:1], bounds, without_tau, tolerance)
    converged = len(prospects) == 0 or prospects[0] < _CONVERGED
    top, bend, first = scan[0], bends[0], without_tau

    peaks = _peaks(scan)
    bends, prospects = climb(problem, peaks, bounds, with_tau, tolerance)
    for i in range(len(peaks)):
        if peaks[i, VALUE] > max(top[VALUE], scan[0, VALUE] + _SMALLEST_GAIN):
            top, bend, first = peaks[i], bends[i], with_tau
            converged = prospects[i] < _CONVERGED
    return top, _invert(bend, bounds, first, top), converged
