"""The covariance C of some points as ``L L'``, and what follows from that.

The Kalman filter is a Cholesky factorisation: its innovations are ``inv(L) y``, each times
its scatter. The smoother (de Jong 1989, JASA 84, 1085) then runs backwards::

    u = v / S - K . r,     D = 1 / S + K' N K,     c = D h - N K
    r = A' (r + h u),      N = A' (N + c h' - h K' N) A

Here u is ``inv(C) y`` and D the diagonal of ``inv(C)``. The rest of a column of ``inv(C)``
follows from c, by the same recursion as u follows from the innovations.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import carray

from ...utils.arrays import Floats, Integers
from ..jit import helper, kernel
from ..vectors.lanes import WIDTH, lane_of
from ..vectors.memory import load_until, stack_floats, stack_lanes
from .algebra import dot, multiply, padded_size, sandwich, subtract_both_products, times
from .blocks import Layout, cross_gap, load_blocks, n_entries, n_states
from .kalman import filter_value, predict_covariance, update_covariance

# Each point waits for the one before. Rows take turns at this many points, so that the
# processor can work on the next row meanwhile.
_CHUNK = 16


class Filter(NamedTuple):
    """What the filter leaves, with a row for each point."""

    layout: Layout
    #: Where each light curve starts, and then the end of the last.
    offsets: Integers
    #: A, for the gap before the point.
    transition: Floats
    #: h.
    loading: Floats
    #: ``P h``, the covariance of the state and the innovation.
    cross_cov: Floats
    #: ``1 / S``; 0 for a point that is known exactly, or not at all.
    inv_innovation_var: Floats


class Precision(NamedTuple):
    """The inverse of a covariance."""

    filter: Filter
    #: D and c.
    diagonal: Floats
    column: Floats


@kernel
def factorise(
    out: Filter,
    offsets: Integers,
    gaps: Floats,
    members: Integers,
    blocks: Floats,
    loadings: Floats,
    white: Floats,
) -> None:
    """Fill in a filter, given the tables of `log_likelihoods` for each run of points.

    The runs, which start at the ``offsets``, are light curves or the groups of one.
    ``white`` is each point's own variance, with any jitter.
    """
    layout = out.layout
    d, entries = n_states(layout), n_entries(layout)
    lane_blocks = carray(stack_lanes(blocks[0].size), blocks.shape[1:])
    lane_A = carray(stack_lanes(entries), entries)
    lane_Q = carray(stack_lanes(entries), entries)
    A, Q = carray(stack_floats(entries), entries), carray(stack_floats(entries), entries)
    size = padded_size(layout)
    h, K = carray(stack_floats(size), size), carray(stack_floats(size), size)
    Ph, room = carray(stack_floats(size), size), carray(stack_floats(size), size)
    P = carray(stack_floats(size * size), (size, size))
    for curve in range(len(offsets) - 1):
        end = offsets[curve + 1]
        load_blocks(blocks, curve, curve + 1, lane_blocks)
        for a in range(d):
            for b in range(d):
                P[a, b] = 0.0
        for first in range(offsets[curve], end, WIDTH):
            # Here the lanes hold the gaps of one set of parameters.
            cross_gap(
                layout, lane_blocks, load_until(gaps, first, end, 1.0), lane_A, lane_Q
            )
            for i in range(min(WIDTH, end - first)):
                j = np.uint64(first + i)
                for k in range(entries):
                    out.transition[j, k] = A[k] = lane_of(lane_A[k], i)
                    Q[k] = lane_of(lane_Q[k], i)
                group = np.uint64(members[j] if loadings.shape[1] > 1 else 0)
                for a in range(d):
                    out.loading[j, a] = h[a] = loadings[curve, group, a]
                S = predict_covariance(layout, A, Q, h, P, Ph) + white[j]
                for a in range(d):
                    out.cross_cov[j, a] = Ph[a]
                out.inv_innovation_var[j] = 0.0
                if not 0 < S < math.inf:
                    continue
                out.inv_innovation_var[j] = 1.0 / S
                if d == 1 and white[j] == 0:
                    # The state is known, so the next point need not wait for the division.
                    P[0, 0] = 0.0
                else:
                    update_covariance(layout, h, Ph, white[j], 1.0 / S, K, P, room)


@helper
def read_point(kalman: Filter, point: int, A: Floats, h: Floats, K: Floats) -> None:
    """Write a point's A, h and K."""
    j = np.uint64(point)
    for k in range(n_entries(kalman.layout)):
        A[k] = kalman.transition[j, k]
    for a in range(n_states(kalman.layout)):
        h[a] = kalman.loading[j, a]
        K[a] = kalman.cross_cov[j, a] * kalman.inv_innovation_var[j]


@kernel
def forward(kalman: Filter, rows: Floats, out: Floats, is_reversed: bool) -> None:
    """Write the innovations of some rows; or, ``is_reversed``, the rows that have them."""
    layout, offsets = kalman.layout, kalman.offsets
    d, entries = n_states(layout), n_entries(layout)
    A, h = carray(stack_floats(entries), entries), carray(stack_floats(d), d)
    K, x = carray(stack_floats(d), d), carray(stack_floats(d), d)
    states = np.empty((len(rows), d))
    for curve in range(len(offsets) - 1):
        start, end = offsets[curve], offsets[curve + 1]
        for first in range(start, end, _CHUNK):
            for row in range(len(rows)):
                for a in range(d):
                    x[a] = states[row, a] if first > start else 0.0
                for point in range(first, min(first + _CHUNK, end)):
                    j = np.uint64(point)
                    read_point(kalman, point, A, h, K)
                    if is_reversed:
                        multiply(layout, A, x, False)
                        out[row, j] = rows[row, j] + dot(layout, h, x)
                        for a in range(d):
                            x[a] += K[a] * rows[row, j]
                    else:
                        out[row, j] = filter_value(layout, A, h, K, rows[row, j], x)
                for a in range(d):
                    states[row, a] = x[a]


class Smoothed(NamedTuple):
    """What the smoother gives, with a row for each point. All but u may be empty."""

    #: u and D.
    solved: Floats
    diagonal: Floats
    #: c.
    column: Floats
    #: What the point and those after it add to the prediction of its process, and what
    #: they take from that prediction's variance.
    shift: Floats
    variance_drop: Floats


@kernel
def backward(kalman: Filter, innovations: Floats, out: Smoothed) -> None:
    """Bring the later points to bear on each."""
    layout, offsets = kalman.layout, kalman.offsets
    d, entries = n_states(layout), n_entries(layout)
    size = padded_size(layout)
    A, h = carray(stack_floats(entries), entries), carray(stack_floats(size), size)
    K, NK = carray(stack_floats(size), size), carray(stack_floats(size), size)
    r, room = carray(stack_floats(d), d), carray(stack_floats(size), size)
    N = carray(stack_floats(size * size), (size, size))
    for curve in range(len(offsets) - 1):
        for a in range(d):
            r[a] = 0.0
            for b in range(d):
                N[a, b] = 0.0
        for point in range(offsets[curve + 1] - 1, offsets[curve] - 1, -1):
            j = np.uint64(point)
            read_point(kalman, point, A, h, K)
            inverse = kalman.inv_innovation_var[j]
            u = out.solved[j] = innovations[j] * inverse - dot(layout, K, r)
            for a in range(d):
                r[a] += h[a] * u
            if not len(out.diagonal):
                multiply(layout, A, r, True)
                continue
            times(layout, N, K, NK)
            D = out.diagonal[j] = inverse + dot(layout, K, NK)
            if len(out.column):
                for a in range(d):
                    out.column[j, a] = D * h[a] - NK[a]
            if d == 1:
                # The same, with one step that waits for the last point's N.
                N[0, 0] = (1 - K[0] * h[0]) ** 2 * N[0, 0] + inverse * h[0] ** 2
            else:
                for a in range(d):
                    room[a] = NK[a] - 0.5 * D * h[a]
                subtract_both_products(layout, h, room, N)
            if len(out.shift):
                for a in range(d):
                    room[a] = kalman.cross_cov[j, a]
                times(layout, N, room, NK)
                out.shift[j] = dot(layout, room, r)
                out.variance_drop[j] = dot(layout, room, NK)
            multiply(layout, A, r, True)
            sandwich(layout, N, A, True)


@helper
def precision_step(precision: Precision, point: int, weight: float, r: Floats) -> float:
    """Go back across a point, in summing columns of the inverse covariance.

    Return the sum's element at this point, from the columns of the later points. Then the
    point's own column is added to r, with some weight.
    """
    kalman, j = precision.filter, np.uint64(point)
    d, entries = n_states(kalman.layout), n_entries(kalman.layout)
    A, h = carray(stack_floats(entries), entries), carray(stack_floats(d), d)
    K = carray(stack_floats(d), d)
    read_point(kalman, point, A, h, K)
    element = -dot(kalman.layout, K, r)
    for a in range(d):
        r[a] += h[a] * element + weight * precision.column[j, a]
    multiply(kalman.layout, A, r, True)
    return element
