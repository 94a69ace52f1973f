"""The points, and runs of points, that their neighbours contradict."""

import math
from typing import Any

import numpy as np

from ..utils.arrays import Booleans, Floats
from .compiler import helper, keep_small, kernel
from .filters import backward, carry, factorise, forward

#: In sigma. At 4, the outliers that stay can still make tau collapse.
THRESHOLD = 3.5
#: How often the noise is refitted to what clipping leaves, at the most.
ROUNDS = 12
#: More than this share of the points are no outliers, but another kind of noise.
LARGEST_SHARE = 0.15
# A longer flare goes in pieces.
_LONGEST_RUN = 16
# In units of the threshold's square: what a point must add to a run's chi-square to join
# it, and what the end of a run has by itself.
_TO_JOIN, _TO_BEGIN = 0.45, 0.5
# It must add this share of the whole as well, or a gross outlier takes others along.
_SHARE_TO_JOIN = 0.005
_PASSES = 40


@helper
def _inverse_block(size: Any, filtered: Any, first: int, count: int, block: Floats) -> None:
    """Write part of the inverse covariance, from the row and column ``first`` on."""
    keep_small()
    kept, links, inverses, diagonal, rest = filtered
    column, work = np.empty(len(size)), np.empty(len(size))
    for j in range(count):
        block[j, j] = diagonal[first + j]
        for a in range(len(size)):
            column[a] = rest[first + j, 2 + a]
        for i in range(j - 1, -1, -1):
            carry(size, kept, first + i + 1, True, column, work)
            value = 0.0
            for a in range(len(size)):
                value -= links[first + i, a] * inverses[first + i] * column[a]
            block[i, j] = block[j, i] = value
            column[0] += value


@helper
def _best_run(
    block: Floats, solved: Floats, count: int, side: int, cost: float
) -> tuple[float, int]:
    """Return the net fall in chi-square of the best run from one end, and its length."""
    keep_small()
    best, length, fall = -math.inf, 0, 0.0
    left = np.empty(count)
    for k in range(count):
        left[k] = solved[k]
    for step in range(count):
        k = step if side > 0 else count - 1 - step
        if not block[k, k] > 0:
            continue
        fall += left[k] ** 2 / block[k, k]
        gain = fall - cost - step * (cost * _TO_JOIN + fall * _SHARE_TO_JOIN)
        if gain > best:
            best, length = gain, step + 1
        low, high = (k + 1, count) if side > 0 else (0, k)
        for i in range(low, high):
            factor = block[i, k] / block[k, k]
            left[i] -= factor * left[k]
            for j in range(low, high):
                block[i, j] -= factor * block[k, j]
    return best, length


@kernel
def contradicted(
    size: Any,
    kept: Floats,
    renewed: Floats,
    white: Floats,
    values: Floats,
    threshold: float,
) -> Booleans:
    """Mark the outliers at given parameters.

    Leaving a point out lowers chi-square by the square of its distance from what all
    the others predict. Each pass leaves out the runs that lower it most in their
    neighbourhood, since a bad point makes its neighbours look bad.
    """
    keep_small()
    n, cost = len(values), threshold**2
    marks, gains, runs = np.empty(n, np.bool_), np.empty(n), np.empty((n, 2), np.int64)
    own, rows, block = np.empty(n), np.empty((1, n)), np.empty((_LONGEST_RUN, _LONGEST_RUN))
    for j in range(n):
        marks[j], own[j], rows[0, j] = False, white[j], values[j]
    marked = 0
    for _ in range(_PASSES):
        links, inverses = factorise(size, kept, renewed, own)
        errors = forward(size, kept, links, inverses, rows, None)[0]
        solved, diagonal, rest = backward(
            size, kept, links, inverses, errors, np.bool_(True)
        )
        worst = 0.0
        for j in range(n):
            gains[j] = 0.0
            if not solved[j] ** 2 > _TO_BEGIN * cost * diagonal[j]:
                continue
            for side in range(-1, 2, 2):
                count = min(_LONGEST_RUN, n - j if side > 0 else j + 1)
                first = j if side > 0 else j + 1 - count
                _inverse_block(
                    size, (kept, links, inverses, diagonal, rest), first, count, block
                )
                gain, length = _best_run(block, solved[first:], count, side, cost)
                if gain > gains[j]:
                    runs[j, 0] = j if side > 0 else j + 1 - length
                    gains[j], runs[j, 1], worst = (
                        gain,
                        runs[j, 0] + length,
                        max(worst, gain),
                    )
        before = marked
        for j in range(n):
            # A gross outlier is felt far away, so the slight ones wait until it is gone.
            is_best = gains[j] > 0 and gains[j] + cost > 1e-2 * worst
            for i in range(
                max(j - 2 * _LONGEST_RUN, 0), min(j + 2 * _LONGEST_RUN, n) * is_best
            ):
                is_near = (
                    gains[i] > 0
                    and max(runs[i, 0] - runs[j, 1], runs[j, 0] - runs[i, 1]) < 4
                )
                is_best &= not (
                    is_near and (gains[i] > gains[j] or (gains[i] == gains[j] and i < j))
                )
            if not is_best:
                continue
            for i in range(runs[j, 0], runs[j, 1]):
                if not marks[i] and marked < max(LARGEST_SHARE * n, 1):
                    marks[i], own[i], marked = True, math.inf, marked + 1
        if marked == before:
            break
    return marks
