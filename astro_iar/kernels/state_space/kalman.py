"""The steps of the Kalman filter (Kalman 1960, J. Basic Engineering 82, 35).

With P the covariance of the state x, and ``white`` the variance of a point's own noise::

    predict:  x = A x,  P = A P A' + Q
    compare:  v = y - h . x,  S = h' P h + white
    update:   K = P h / S,  x = x + K v,  P = P - K S K'

The innovations v are independent, with the variances S. So the log-likelihood is
``-sum(v**2 / S + log(2 pi S)) / 2``.

The steps work on floats for `factor`, and on lanes for `likelihood`.
"""

from typing import TypeVar

from ..jit import helper
from ..vectors.lanes import Lanes, smallest, spread
from ..vectors.memory import Array
from .algebra import (
    Element,
    add_blocks,
    dot,
    multiply,
    sandwich,
    subtract_both_products,
    subtract_product,
    times,
)
from .blocks import Layout, n_states

_Number = TypeVar("_Number", float, Lanes)
# With white noise of this share of S, the plain update loses three digits at the most.
_SAFE_SHARE = 1e-3


@helper
def predict_covariance(
    layout: Layout, A: Array, Q: Array, h: Array, P: Array, Ph: Array
) -> Element:
    """Carry P across a gap, write ``P h``, and return ``h' P h``."""
    if n_states(layout) == 1:
        # The same, in an order in which fewer steps wait for the last point's P.
        P[0, 0] = A[0] * A[0] * P[0, 0] + Q[0]
        Ph[0] = P[0, 0] * h[0]
        return h[0] * h[0] * P[0, 0]
    sandwich(layout, P, A, False)
    add_blocks(layout, Q, P)
    times(layout, P, h, Ph)
    return dot(layout, h, Ph)


@helper
def update_covariance(
    layout: Layout,
    h: Array,
    Ph: Array,
    white: _Number,
    inv_innovation_var: _Number,
    K: Array,
    P: Array,
    rounding: Array,
) -> None:
    """Write the gain K, and take from P what a point tells. ``rounding`` is room to work.

    ``P - K S K'`` cancels where the white noise is small. So one state uses the equal
    ``P white / S``, and more then use Joseph's form,
    ``(I - K h') P (I - K h')' + K white K'``
    (Bucy and Joseph 1968, Filtering for Stochastic Processes).
    """
    size = n_states(layout)
    for a in range(size):
        K[a] = Ph[a] * inv_innovation_var
    if size == 1:
        P[0, 0] = P[0, 0] * white * inv_innovation_var
        return
    subtract_product(layout, Ph, K, P)
    if smallest(spread(white * inv_innovation_var)) > _SAFE_SHARE:
        return
    times(layout, P, h, rounding)
    # P h would be ``white K`` but for rounding, which Joseph's form takes out on each side.
    for a in range(size):
        rounding[a] -= white * K[a]
    on_both_sides = 0.5 * dot(layout, h, rounding)
    for a in range(size):
        rounding[a] -= on_both_sides * K[a]
    subtract_both_products(layout, K, rounding, P)


@helper
def filter_value(
    layout: Layout, A: Array, h: Array, K: Array, value: _Number, x: Array
) -> _Number:
    """Carry x across a gap and update it by a value; return that value's innovation."""
    multiply(layout, A, x, False)
    innovation = value - dot(layout, h, x)
    for a in range(n_states(layout)):
        x[a] += K[a] * innovation
    return innovation
