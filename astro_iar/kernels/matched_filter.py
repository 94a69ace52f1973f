"""The evidence for a trapezoid-shaped dip, alone and repeated, under correlated noise.

A dip b of depth 1 has the signal ``-b' inv(C) y`` and the weight ``b' inv(C) b``, where C
is the covariance. Their ratio is the best depth, and ``signal / sqrt(weight)`` its
signal-to-noise ratio. Dips lie far enough apart for each of the two to add up, so a table
of single events can be folded at any period (Jenkins 2002, ApJ 575, 493).
"""

import math
from typing import TypeAlias

import numpy as np
from numba import carray
from numpy.typing import NDArray

from ..utils.arrays import Floats, Integers
from .jit import ZERO, helper, kernel
from .state_space.blocks import n_states
from .state_space.factor import Precision, precision_step
from .vectors.memory import stack_floats

_Singles: TypeAlias = NDArray[np.float32]
# From so many cycles, blocks of them save more time than their rounding costs in ratio.
_MANY_CYCLES = 64


@kernel
def single_events(
    precision: Precision,
    t: Floats,
    group_offsets: Integers,
    solved: Floats,
    middles: Floats,
    duration: float,
    ingress: float,
) -> tuple[Floats, Floats]:
    """Return the signal and the weight of a dip at each of some rising times.

    ``solved`` is ``inv(C) y``. The dip is half as deep as its middle for ``duration``, and
    each of its sides takes the time ``ingress``.
    """
    signals, weights = np.zeros(len(middles)), np.zeros(len(middles))
    d, reach = n_states(precision.filter.layout), (duration + ingress) / 2
    r = carray(stack_floats(d), d)
    for group in range(len(group_offsets) - 1):
        start, end = group_offsets[group], group_offsets[group + 1]
        first = np.searchsorted(middles, t[start] - reach)
        for k in range(first, np.searchsorted(middles, t[end - 1] + reach)):
            j = start + np.searchsorted(t[start:end], middles[k] + reach) - 1
            for a in range(d):
                r[a] = 0.0
            while j >= start and t[j] > middles[k] - reach:
                depth = min((reach - abs(t[j] - middles[k])) / ingress, 1.0)
                with_later = precision_step(precision, j, depth, r)
                signals[k] -= depth * solved[j]
                weights[k] += depth * (depth * precision.diagonal[j] + 2 * with_later)
                j -= 1
    return signals, weights


@helper
def _add_cycles(
    total: _Singles, values: _Singles, start: int, period: float, count: int
) -> None:
    """Add to a total so many stretches of some values, which lie a period apart."""
    for cycle in range(count):
        first = start + int(cycle * period + 0.5)
        stretch = values[first : first + len(total)]
        for k in range(len(stretch)):
            total[k] += stretch[k]


@helper
def _best_place(signal: _Singles, weight: _Singles) -> tuple[float, int]:
    best, place = 0.0, 0
    for k in range(len(signal)):
        if signal[k] * abs(signal[k]) > best * weight[k]:
            best, place = signal[k] ** 2 / weight[k], k
    return math.sqrt(best), place


@kernel
def fold(signals: _Singles, weights: _Singles, periods: Floats) -> tuple[Floats, Floats]:
    """Return the best signal-to-noise ratio at each period, and its first event's place.

    The periods rise, and count the even steps between the events. Neighbouring periods
    fold a short block of cycles alike. So, as in the fast folding algorithm (Staelin 1969,
    Proc. IEEE 57, 724), they share the blocks' sums, and differ only in how they add those
    up. With m cycles, a period then costs about 3 sqrt(m) of them in place of m.
    """
    ratios, places = np.zeros(len(periods)), np.zeros(len(periods))
    signal, weight = np.empty(len(signals), np.float32), np.empty(len(signals), np.float32)
    first = ZERO
    while first < len(periods):
        n_cycles = int(len(signals) / periods[first]) + 1
        per_block = int(math.sqrt(n_cycles / 2))
        # Over one block, the periods of a run drift apart by one step at most.
        end = first + 1
        while end < len(periods) and (periods[end] - periods[first]) * per_block < 1:
            end += 1
        # The blocks start `stride` apart, and their sums are laid `width` apart.
        if n_cycles < _MANY_CYCLES or end == first + 1:
            per_block, n_blocks, stride, width = 1, n_cycles, 0, 0
            block_signals, block_weights = signals, weights
        else:
            n_blocks, stride = n_cycles // per_block + 1, int(per_block * periods[first])
            width = int(periods[end - 1]) + 2 * n_blocks + 1
            block_signals = np.zeros(n_blocks * width, np.float32)
            block_weights = np.zeros(n_blocks * width, np.float32)
            middle = (periods[first] + periods[end - 1]) / 2
            for block in range(n_blocks):
                sums, start = slice(block * width, (block + 1) * width), block * stride
                _add_cycles(block_signals[sums], signals, start, middle, per_block)
                _add_cycles(block_weights[sums], weights, start, middle, per_block)
        for i in range(first, end):
            size = min(int(periods[i]) + 1, len(signals))
            for k in range(size):
                signal[k], weight[k] = 0.0, 1e-20
            step = per_block * periods[i] - stride + width
            _add_cycles(signal[:size], block_signals, ZERO, step, n_blocks)
            _add_cycles(weight[:size], block_weights, ZERO, step, n_blocks)
            ratios[i], places[i] = _best_place(signal[:size], weight[:size])
        first = end
    return ratios, places
