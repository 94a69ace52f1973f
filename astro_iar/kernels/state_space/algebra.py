"""Products of the state's vectors and matrices, and of the block-diagonal A and Q.

An element is a float, or else lanes that each hold another set of parameters. A matrix of
floats whose size is not known when it is compiled is *wide*: its rows are padded with
zeros, and the lanes run along them.

The matrices are symmetric, so a row is kept only up to the diagonal; in a wide one, up to
the end of the lanes that hold the diagonal.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numba import carray, types

from ..jit import either, helper
from ..vectors.lanes import WIDTH, swapped, total
from ..vectors.memory import Array, as_lanes, stack_floats
from .blocks import Layout, counts, n_states

#: An element of an `Array`. mypy cannot tie the two together, and takes numpy's as floats.
Element: TypeAlias = float
_Matrix: TypeAlias = tuple[Element, Element, Element, Element]


def _is_wide(layout: types.NamedTuple, array: types.Array, *others: types.Type) -> bool:
    return isinstance(layout[0], types.Integer) and array.dtype == types.float64


@helper
def padded_size(layout: Layout) -> int:
    """Return the length of a float matrix's rows, and of the vectors that meet them."""
    if isinstance(layout.pairs, int):
        return -(-n_states(layout) // WIDTH) * WIDTH
    return n_states(layout)


_packed = either(_is_wide, lambda layout, x: as_lanes(x), lambda layout, x: x)
_unpacked = either(
    _is_wide, lambda layout, x, part: total(part), lambda layout, x, part: part
)
_diagonal = either(_is_wide, lambda layout, x, a: a // WIDTH, lambda layout, x, a: a)


@helper
def dot(layout: Layout, u: Array, v: Array) -> Element:
    """Return the product of two vectors as long as the state."""
    product = u[0] * v[0]
    for a in range(1, n_states(layout)):
        product += u[a] * v[a]
    return product


@helper
def times(layout: Layout, P: Array, x: Array, out: Array) -> None:
    """Write ``P x``."""
    rows, vector, sums = _packed(layout, P), _packed(layout, x), _packed(layout, out)
    for a in range(n_states(layout)):
        last, weight = _diagonal(layout, P, a), x[a]
        product = rows[a, last] * vector[last]
        for b in range(last):
            product += rows[a, b] * vector[b]
            # This is for its mirror image above the diagonal.
            sums[b] += rows[a, b] * weight
        out[a] = _unpacked(layout, P, product)


@helper
def subtract_product(layout: Layout, u: Array, v: Array, P: Array) -> None:
    """Replace a matrix P by ``P - u v'``, where v is a multiple of u."""
    rows, vector = _packed(layout, P), _packed(layout, v)
    for a in range(n_states(layout)):
        weight = u[a]
        for b in range(_diagonal(layout, P, a) + 1):
            rows[a, b] -= weight * vector[b]


@helper
def subtract_both_products(layout: Layout, u: Array, v: Array, P: Array) -> None:
    """Replace a matrix P by ``P - u v' - v u'``."""
    rows, us, vs = _packed(layout, P), _packed(layout, u), _packed(layout, v)
    for a in range(n_states(layout)):
        own_u, own_v = u[a], v[a]
        for b in range(_diagonal(layout, P, a) + 1):
            rows[a, b] = rows[a, b] - own_u * vs[b] - own_v * us[b]


@helper
def _pair(k: int) -> tuple[np.uint64, np.uint64]:
    """Return the places of a pair's two states.

    They are unsigned, so that numba need not check for an index from the end.
    """
    return np.uint64(2 * k), np.uint64(2 * k + 1)


@helper
def _entries(A: Array, k: int, transposed: bool) -> _Matrix:
    """Return a pair's matrix, row by row."""
    upper, lower = A[np.uint64(4 * k + 1)], A[np.uint64(4 * k + 2)]
    if transposed:
        upper, lower = lower, upper
    return A[np.uint64(4 * k)], upper, lower, A[np.uint64(4 * k + 3)]


@helper
def _single(layout: Layout, A: Array, i: int) -> tuple[np.uint64, Element]:
    """Return the place of a single state, and its entry."""
    pairs = counts(layout)[1]
    return np.uint64(2 * pairs + i), A[np.uint64(4 * pairs + i)]


@helper
def _turned(matrix: _Matrix, x: Element, y: Element) -> tuple[Element, Element]:
    return matrix[0] * x + matrix[1] * y, matrix[2] * x + matrix[3] * y


@helper
def multiply(layout: Layout, A: Array, x: Array, transposed: bool) -> None:
    """Replace a vector x by ``A x``, or by ``A' x``."""
    singles, pairs = counts(layout)
    for k in range(pairs):
        a, b = _pair(k)
        x[a], x[b] = _turned(_entries(A, k, transposed), x[a], x[b])
    for i in range(singles):
        a, decay = _single(layout, A, i)
        x[a] = decay * x[a]


def _sandwich_by_blocks(layout: Layout, P: Array, A: Array, transposed: bool) -> None:
    singles, pairs = counts(layout)
    for k in range(pairs):
        (a, b), left = _pair(k), _entries(A, k, transposed)
        P[a, b] = P[b, a]
        for other in range(k + 1):
            (c, d), right = _pair(other), _entries(A, other, transposed)
            ac, bc = _turned(left, P[a, c], P[b, c])
            ad, bd = _turned(left, P[a, d], P[b, d])
            P[a, c], P[a, d] = _turned(right, ac, ad)
            P[b, c], P[b, d] = _turned(right, bc, bd)
    for i in range(singles):
        a, decay = _single(layout, A, i)
        for k in range(pairs):
            (c, d), right = _pair(k), _entries(A, k, transposed)
            P[a, c], P[a, d] = _turned(right, decay * P[a, c], decay * P[a, d])
        for j in range(i + 1):
            c, other_decay = _single(layout, A, j)
            P[a, c] = decay * other_decay * P[a, c]


def _sandwich_by_rows(layout: Layout, P: Array, A: Array, transposed: bool) -> None:
    # A state keeps some of itself, and takes some from the other of its pair.
    size, (singles, pairs) = padded_size(layout), counts(layout)
    own, other = carray(stack_floats(size), size), carray(stack_floats(size), size)
    for k in range(pairs):
        a, b = _pair(k)
        own[a], other[a], other[b], own[b] = _entries(A, k, transposed)
    for i in range(singles):
        a, decay = _single(layout, A, i)
        own[a] = decay
    rows = as_lanes(P)
    for c in range(rows.shape[1]):
        diagonal, across = as_lanes(own)[c], as_lanes(other)[c]
        for k in range(c * WIDTH // 2, (n_states(layout) + 1) // 2):
            a, b = _pair(k)
            x, y = _turned((own[a], other[a], other[b], own[b]), rows[a, c], rows[b, c])
            rows[a, c] = diagonal * x + across * swapped(x)
            rows[b, c] = diagonal * y + across * swapped(y)


#: Replace a symmetric matrix P by ``A P A'``, or by ``A' P A``.
sandwich: Callable[[Layout, np.ndarray, np.ndarray, bool], None] = either(
    _is_wide, _sandwich_by_rows, _sandwich_by_blocks
)


@helper
def add_blocks(layout: Layout, Q: Array, P: Array) -> None:
    """Replace a matrix P by ``P + Q``."""
    singles, pairs = counts(layout)
    for k in range(pairs):
        for entry in range(4):
            P[2 * k + entry // 2, 2 * k + entry % 2] += Q[4 * k + entry]
    for i in range(singles):
        a, variance = _single(layout, Q, i)
        P[a, a] += variance
