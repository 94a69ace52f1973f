"""The Kalman recursions of any process, at one set of parameters.

The process is the first number of a state. ``kept[j]`` carries the state across the gap
before point j, and ``renewed[j]`` is the covariance that the gap adds. ``size`` is a
tuple as long as the state, which lets the compiler unroll the loops over it. A state of
one number has loops of its own, which keep it in a register and are four times as fast.
"""

import math
from typing import Any

import numpy as np

from ..utils.arrays import Floats
from .compiler import helper, keep_small, kernel
from .vectors.elementary import forgotten
from .vectors.lanes import WIDTH, load, store


@helper
def carry(size: Any, kept: Floats, j: int, back: bool, x: Floats, work: Floats) -> None:
    """Multiply a vector by ``kept[j]``, or going ``back`` by its transpose."""
    for a in range(len(size)):
        work[a] = 0.0
        for b in range(len(size)):
            work[a] += (kept[j, b, a] if back else kept[j, a, b]) * x[b]
    for a in range(len(size)):
        x[a] = work[a]


@helper
def _carry_square(
    size: Any, kept: Floats, j: int, back: bool, square: Floats, work: Floats
) -> None:
    """Do as `carry` does, on both sides of a symmetric matrix."""
    for source, target in ((square, work), (work, square)):
        for a in range(len(size)):
            for b in range(len(size)):
                total = 0.0
                for c in range(len(size)):
                    total += (kept[j, c, a] if back else kept[j, a, c]) * source[b, c]
                target[a, b] = total


@kernel
def decay(gaps: Floats, tau: float, sigma: float) -> tuple[Floats, Floats]:
    """Return ``kept`` and ``renewed`` of one state that decays as ``exp(-gap / tau)``."""
    n = len(gaps)
    kept, renewed = np.empty((n + WIDTH, 1, 1)), np.empty((n + WIDTH, 1, 1))
    for j in range(n + WIDTH):
        kept[j, 0, 0] = gaps[min(j, n - 1)] / tau
    for j in range(0, n, WIDTH):
        lost = forgotten(load(kept, j))
        store(kept, j, 1.0 - lost)
        # 1 - phi**(2 * gap) cancels when gap << tau.
        store(renewed, j, sigma**2 * (lost * (2.0 - lost)))
    return kept[:n], renewed[:n]


@kernel
def factorise(
    size: Any, kept: Floats, renewed: Floats, white: Floats
) -> tuple[Floats, Floats]:
    """Return each innovation's covariance with the state, and its inverse variance."""
    n, d = len(white), len(size)
    links, inverses, has_white = np.empty((n, d)), np.empty(n), False
    for j in range(n):
        has_white |= white[j] != 0
    if d == 1 and not has_white:
        for j in range(n):
            links[j, 0] = link = renewed[j, 0, 0]
            inverses[j] = 1 / link if link > 0 else 0.0
        return links, inverses
    if d == 1:
        left = 0.0
        for j in range(n):
            links[j, 0] = link = kept[j, 0, 0] ** 2 * left + renewed[j, 0, 0]
            inverses[j] = inverse = 1 / (link + white[j]) if link + white[j] > 0 else 0.0
            left = link * white[j] * inverse if inverse > 0 else link
        return links, inverses
    variance, work = np.zeros((d, d)), np.empty((d, d))
    for j in range(n):
        _carry_square(size, kept, j, False, variance, work)
        for a in range(d):
            links[j, a] = variance[0, a] + renewed[j, 0, a]
        inverses[j] = 1 / (links[j, 0] + white[j]) if links[j, 0] + white[j] > 0 else 0.0
        # In this form a point with no white noise leaves exactly no variance.
        left = white[j] * inverses[j] if inverses[j] > 0 else 1.0
        for a in range(d):
            variance[0, a] = variance[a, 0] = links[j, a] * left
            for b in range(1, d if a else 1):
                variance[a, b] += renewed[j, a, b] - links[j, a] * inverses[j] * links[j, b]
    return links, inverses


@kernel
def forward(
    size: Any, kept: Floats, links: Floats, inverses: Floats, rows: Floats, build: Any
) -> Floats:
    """Return each row's errors of one-step prediction.

    Unless ``build`` is None, go the other way, and build rows from such errors.
    """
    out, work = np.empty(rows.shape), np.empty(len(size))
    if len(size) == 1 and build is None:
        # Each point waits for the one before, so two rows take no longer than one.
        for k in range(0, len(rows), 2):
            other, last, others = min(k + 1, len(rows) - 1), 0.0, 0.0
            for j in range(len(inverses)):
                gain, own = links[j, 0] * inverses[j], kept[j, 0, 0]
                one, two = rows[k, j], rows[other, j]
                out[k, j], out[other, j] = one - own * last, two - own * others
                last = (1 - gain) * own * last + gain * one
                others = (1 - gain) * own * others + gain * two
        return out
    for k in range(len(rows)):
        state = np.zeros(len(size))
        for j in range(len(inverses)):
            carry(size, kept, j, False, state, work)
            error = rows[k, j] - state[0] if build is None else rows[k, j]
            out[k, j] = error if build is None else error + state[0]
            for a in range(len(size)):
                state[a] += links[j, a] * inverses[j] * error
    return out


@kernel
def backward(
    size: Any, kept: Floats, links: Floats, inverses: Floats, errors: Floats, more: Any
) -> tuple[Floats, Floats, Floats]:
    """Bring the later points to bear on each, given the errors of `forward`.

    Return the inverse covariance times the values, and its diagonal. With ``more``, each
    row of the last array holds what the forecast of the process gains, what its variance
    loses, and then the vector from which the inverse's column follows.
    """
    n, d = len(errors), len(size)
    solved, diagonal, rest = np.empty(n), np.empty(n), np.empty((n * more, d + 2))
    if d == 1:
        later = firm = 0.0
        for j in range(n - 1, -1, -1):
            own, gain = errors[j] * inverses[j], links[j, 0] * inverses[j]
            solved[j], diagonal[j] = own - gain * later, inverses[j] + gain**2 * firm
            if more:
                rest[j, 0] = links[j, 0] * ((1 - gain) * later + own)
                rest[j, 1] = links[j, 0] ** 2 * ((1 - gain) ** 2 * firm + inverses[j])
                rest[j, 2] = diagonal[j] - gain * firm
            carried = kept[j, 0, 0] * (1 - gain)
            later = carried * later + kept[j, 0, 0] * own
            firm = carried**2 * firm + kept[j, 0, 0] ** 2 * inverses[j]
        return solved, diagonal, rest
    pull, firmness, work = np.zeros(d), np.zeros((d, d)), np.empty((d, d))
    shared = np.empty(d)
    for j in range(n - 1, -1, -1):
        own, weight = errors[j] * inverses[j], inverses[j]
        for a in range(d):
            shared[a] = 0.0
            for b in range(d):
                shared[a] += firmness[a, b] * (links[j, b] * inverses[j])
            own -= links[j, a] * inverses[j] * pull[a]
            weight += links[j, a] * inverses[j] * shared[a]
        solved[j], diagonal[j] = own, weight
        pull[0] += own
        firmness[0, 0] += weight
        for a in range(d):
            firmness[0, a] -= shared[a]
            firmness[a, 0] -= shared[a]
        if more:
            rest[j, 0] = rest[j, 1] = 0.0
            for a in range(d):
                rest[j, 0] += links[j, a] * pull[a]
                rest[j, 2 + a] = weight * (a == 0) - shared[a]
                for b in range(d):
                    rest[j, 1] += links[j, a] * firmness[a, b] * links[j, b]
        carry(size, kept, j, True, pull, shared)
        _carry_square(size, kept, j, True, firmness, work)
    return solved, diagonal, rest


@kernel
def integrated(errors: Floats, inverses: Floats, gaps: Floats, n_local: int) -> float:
    """Return the log-likelihood of the last row, integrated over the others' coefficients.

    The first ``n_local`` rows have new ones after each endless gap. Constants are left out.
    """
    keep_small()
    size, n = errors.shape
    gram, first, twice = np.zeros((size, size)), 0, 0.0
    for end in range(1, n + 1):
        twice += math.log(inverses[end - 1])
        if end < n and gaps[end] < math.inf:
            continue
        for a in range(size):
            for b in range(a + 1):
                total = 0.0
                for j in range(first, end):
                    total += errors[a, j] * errors[b, j] * inverses[j]
                gram[a, b] += total
        for c in range(n_local if end < n else size - 1):
            pivot = gram[c, c] if gram[c, c] > 0 else math.inf
            twice -= math.log(pivot) if pivot < math.inf else 0.0
            for a in range(c + 1, size):
                for b in range(c + 1, a + 1):
                    gram[a, b] -= gram[a, c] * gram[b, c] / pivot
            for a in range(c, size):
                gram[a, c] = 0.0
        first = end
    return (twice - gram[-1, -1]) / 2
