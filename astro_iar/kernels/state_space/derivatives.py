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
    gather,
    lane_zeros,
    load,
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
def _read_blocks(
    kalman: Filter, point: int, first: int, room: Floats, own: LaneArray
) -> None:
    """Write A and h of the blocks from ``first`` on. One state is a pair's first."""
    (singles, pairs), j = counts(kalman.layout), np.uint64(point)
    for lane in range(min(WIDTH, singles + pairs - first)):
        block = first + lane
        if block >= pairs:
            room[lane] = kalman.transition[j, 3 * pairs + block]
            room[_H * WIDTH + lane] = kalman.loading[j, pairs + block]
            continue
        for entry in range(4):
            room[entry * WIDTH + lane] = kalman.transition[j, np.uint64(4 * block + entry)]
        room[_H * WIDTH + lane] = kalman.loading[j, np.uint64(2 * block)]
    for k in range(_OWN):
        own[k] = load(room, k * WIDTH)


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
    result = np.empty((N_SHAPES, n_blocks))
    room = carray(stack_floats(_OWN * WIDTH), _OWN * WIDTH)
    own, seen = carray(stack_lanes(_OWN), _OWN), carray(stack_lanes(N_SHAPES), N_SHAPES)
    shapes = carray(stack_lanes(len(rows) * N_SHAPES), (len(rows), N_SHAPES))
    sums = carray(stack_lanes(N_SHAPES), N_SHAPES)
    for first in range(0, n_blocks, WIDTH):
        _clear(room, sums)
        for j in range(len(gaps)):
            _read_blocks(kalman, j, first, room, own)
            for row in range(len(rows)):
                # The first gap is endless, which clears the shapes.
                _advance(own, gaps[j], shapes[row])
                _pass_point(own, rows[row, j], shapes[row], seen)
                for s in range(N_SHAPES):
                    sums[s] += 2.0 * rows[row, j] * seen[s]
        for s in range(N_SHAPES):
            scatter(result[s], first, n_blocks, sums[s])
    return result


@helper
def _clear(room: Floats, lanes: LaneArray) -> None:
    for k in range(len(room)):
        room[k] = 0.0
    for k in range(len(lanes)):
        lanes[k] = spread(0.0)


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

    ``weights`` are those of each direction's shapes, by block.
    """
    layout, n = kalman.layout, len(gaps)
    d, entries, n_blocks = n_states(layout), n_entries(layout), sum(counts(layout))
    A, h = carray(stack_floats(entries), entries), carray(stack_floats(d), d)
    K, room = carray(stack_floats(d), d), carray(stack_floats(_OWN * WIDTH), _OWN * WIDTH)
    own, seen = carray(stack_lanes(_OWN), _OWN), carray(stack_lanes(N_SHAPES), N_SHAPES)
    shapes = carray(stack_lanes(N_SHAPES), N_SHAPES)
    lanes = carray(stack_lanes(N_DIRECTIONS * N_SHAPES), (N_DIRECTIONS, N_SHAPES))
    states = carray(stack_lanes(N_DIRECTIONS * d), (N_DIRECTIONS, d))
    later = lane_zeros((n, N_DIRECTIONS))
    for first in range(0, n_blocks, WIDTH):
        _clear(room, shapes)
        for k in range(N_DIRECTIONS):
            for s in range(N_SHAPES):
                lanes[k, s] = gather(weights[k, s], first, n_blocks)
        for j in range(n - 1, -1, -1):
            _read_blocks(kalman, j, first, room, own)
            _pass_point(own, solved[j], shapes, seen)
            _advance(own, gaps[j], shapes)
            for k in range(N_DIRECTIONS):
                later[j, k] = _combined(lanes[k], seen)
        for j in range(n):
            read_point(kalman, j, A, h, K)
            _read_blocks(kalman, j, first, room, own)
            _advance(own, gaps[j], shapes)
            _pass_point(own, solved[j], shapes, seen)
            scale = math.sqrt(kalman.inv_innovation_var[j])
            for k in range(N_DIRECTIONS):
                product = later[j, k] + _combined(lanes[k], seen)
                innovation = filter_value(layout, A, h, K, product, states[k])
                scatter(out[j, k], first, n_blocks, scale * innovation)


@helper
def _combined(weights: LaneArray, shapes: LaneArray) -> Lanes:
    total = spread(0.0)
    for s in range(N_SHAPES):
        total += weights[s] * shapes[s]
    return total
