"""The derivatives of the covariance C by the parameters of each block, in linear time.

The slope of the log-likelihood is ``(u' dC u - trace(inv(C) dC)) / 2``, with
``u = inv(C) y``. Let a be the first column of a block's A, across the lag between two
points. The block adds ``h[i] h[j] a[0]`` to C, and any derivative of that is a combination
of four *shapes*::

    a[0],   a[1],   lag a[0],   lag a[1]

Each shape's sum over the earlier points follows from that at the point before, since the
A's of one block multiply. In those sums the lanes hold the blocks.
"""

import math

import numpy as np
from numba import carray

from ...utils.arrays import Floats
from ..jit import helper, kernel
from ..vectors.lanes import WIDTH, Lanes, spread
from ..vectors.memory import (
    LaneArray,
    as_lanes,
    lane_zeros,
    scatter,
    stack_floats,
    stack_lanes,
)
from .algebra import padded_size, sandwich, subtract_product, times
from .blocks import counts, n_entries, n_states
from .factor import Filter, Precision, read_point
from .kalman import filter_value

N_SHAPES = 4
#: The derivatives that each block has.
N_DIRECTIONS = 3
# The places, in what `_read_blocks` writes, of h after the four entries of A.
_H, _OWN = 4, 5


@helper
def _read_blocks(kalman: Filter, point: int, room: Floats) -> None:
    """Write A and h of each block, in a row for each set of lanes.

    A single state is written as the first of a pair.
    """
    (singles, pairs), j = counts(kalman.layout), np.uint64(point)
    for block in range(pairs):
        row, lane = np.uint64(block // WIDTH), np.uint64(block % WIDTH)
        for entry in range(4):
            place = lane + np.uint64(entry * WIDTH)
            room[row, place] = kalman.transition[j, np.uint64(4 * block + entry)]
        room[row, lane + np.uint64(_H * WIDTH)] = kalman.loading[j, np.uint64(2 * block)]
    for block in range(pairs, pairs + singles):
        room[block // WIDTH, block % WIDTH] = kalman.transition[j, 3 * pairs + block]
        room[block // WIDTH, _H * WIDTH + block % WIDTH] = kalman.loading[j, pairs + block]


@helper
def _advance(own: LaneArray, gap: float, shapes: LaneArray) -> None:
    """Carry the sums of the four shapes across a gap."""
    lag = gap if gap < math.inf else 0.0
    first = own[0] * shapes[0] + own[1] * shapes[1]
    second = own[2] * shapes[0] + own[3] * shapes[1]
    shapes[0], shapes[1], shapes[2], shapes[3] = (
        first,
        second,
        own[0] * shapes[2] + own[1] * shapes[3] + lag * first,
        own[2] * shapes[2] + own[3] * shapes[3] + lag * second,
    )


@helper
def _pass_point(own: LaneArray, value: float, shapes: LaneArray, seen: LaneArray) -> None:
    """Add a point to the sums, and write its row of each shape times the values.

    The row holds the points that were passed, and half of this one.
    """
    for s in range(N_SHAPES):
        seen[s] = own[_H] * shapes[s]
    seen[0] += 0.5 * value * own[_H] * own[_H]
    shapes[0] += value * own[_H]


@kernel
def quadratic_forms(kalman: Filter, gaps: Floats, rows: Floats) -> Floats:
    """Return ``u' shape u``, summed over some rows u: a row for each shape, by block."""
    n_blocks = sum(counts(kalman.layout))
    n_sets = -(-n_blocks // WIDTH)
    room = carray(stack_floats(n_sets * _OWN * WIDTH), (n_sets, _OWN * WIDTH))
    own, seen = as_lanes(room), carray(stack_lanes(N_SHAPES), N_SHAPES)
    sums = carray(stack_lanes(n_sets * N_SHAPES), (n_sets, N_SHAPES))
    shapes = lane_zeros((n_sets * len(rows), N_SHAPES))
    for j in range(len(gaps)):
        _read_blocks(kalman, j, room)
        for m in range(n_sets):
            for row in range(len(rows)):
                _advance(own[m], gaps[j], shapes[m * len(rows) + row])
                _pass_point(own[m], rows[row, j], shapes[m * len(rows) + row], seen)
                for s in range(N_SHAPES):
                    sums[m, s] += 2.0 * rows[row, j] * seen[s]
    result = np.empty((N_SHAPES, n_blocks))
    for m in range(n_sets):
        for s in range(N_SHAPES):
            scatter(result[s], m * WIDTH, n_blocks, sums[m, s])
    return result


@kernel
def traces(precision: Precision, gaps: Floats) -> Floats:
    """Return ``trace(inv(C) shape)``: a row for each shape, with a column for each block.

    Take ``inv(C)`` times a shape with no lag, element by element. With c, D and P as in
    `factor`, the sums of point j's row and column, below the diagonal, are::

        row = h (P - I) c,        column = h (c - D h)

    at the block's first state. At its second they belong to ``a[1]``, and the column
    changes its sign. A gap adds its length to the lag of each element that spans it, and
    the sum of those is that of the earlier columns less the earlier rows.
    """
    kalman, layout = precision.filter, precision.filter.layout
    (singles, pairs), d, size = counts(layout), n_states(layout), padded_size(layout)
    entries, result = n_entries(layout), np.zeros((N_SHAPES, singles + pairs))
    A, h = carray(stack_floats(entries), entries), carray(stack_floats(d), d)
    K, c = carray(stack_floats(size), size), carray(stack_floats(size), size)
    rows, spanning = carray(stack_floats(size), size), carray(stack_floats(d), d)
    P_less_I = carray(stack_floats(size * size), (size, size))
    for j in range(len(gaps)):
        read_point(kalman, j, A, h, K)
        for a in range(d):
            c[a] = precision.column[j, a]
        sandwich(layout, P_less_I, A, False)
        times(layout, P_less_I, c, rows)
        subtract_product(layout, kalman.cross_cov[j], K, P_less_I)
        lag, D = gaps[j] if gaps[j] < math.inf else 0.0, precision.diagonal[j]
        for block in range(singles + pairs):
            first = block + min(block, pairs)
            result[0, block] += D * h[first] ** 2
            for s in range(2 if block < pairs else 1):
                a = first + s
                column = (1 - 2 * s) * h[first] * (c[a] - D * h[a])
                result[s, block] += 2 * column
                result[2 + s, block] += 2 * lag * spanning[a]
                spanning[a] += column - h[first] * rows[a]
    return result


@kernel
def whitened_products(
    kalman: Filter, gaps: Floats, solved: Floats, weights: Floats, out: Floats
) -> None:
    """Write ``inv(L) dC u`` for each point, direction and block.

    ``weights`` are those of each direction's shapes, by block. In them and in ``out``, the
    blocks are padded to whole sets of lanes.
    """
    layout, n = kalman.layout, len(gaps)
    d, entries = n_states(layout), n_entries(layout)
    factors, products = as_lanes(weights), as_lanes(out)
    n_sets = products.shape[2]
    A, h = carray(stack_floats(entries), entries), carray(stack_floats(d), d)
    K = carray(stack_floats(d), d)
    room = carray(stack_floats(n_sets * _OWN * WIDTH), (n_sets, _OWN * WIDTH))
    own, seen = as_lanes(room), carray(stack_lanes(N_SHAPES), N_SHAPES)
    shapes = carray(stack_lanes(n_sets * N_SHAPES), (n_sets, N_SHAPES))
    states = carray(stack_lanes(n_sets * N_DIRECTIONS * d), (n_sets, N_DIRECTIONS, d))
    # The later points' part of each product comes first. This ends at an endless gap,
    # which clears the shapes.
    for j in range(n - 1, -1, -1):
        _read_blocks(kalman, j, room)
        for m in range(n_sets):
            _pass_point(own[m], solved[j], shapes[m], seen)
            _advance(own[m], gaps[j], shapes[m])
            for k in range(N_DIRECTIONS):
                products[j, k, m] = _combined(factors[k, :, m], seen)
    for j in range(n):
        read_point(kalman, j, A, h, K)
        _read_blocks(kalman, j, room)
        scale = math.sqrt(kalman.inv_innovation_var[j])
        for m in range(n_sets):
            _advance(own[m], gaps[j], shapes[m])
            _pass_point(own[m], solved[j], shapes[m], seen)
            for k in range(N_DIRECTIONS):
                product = products[j, k, m] + _combined(factors[k, :, m], seen)
                innovation = filter_value(layout, A, h, K, product, states[m, k])
                products[j, k, m] = scale * innovation


@helper
def _combined(weights: LaneArray, shapes: LaneArray) -> Lanes:
    total = spread(0.0)
    for s in range(N_SHAPES):
        total += weights[s] * shapes[s]
    return total
