"""The sums that a periodogram needs under correlated noise, in time n log n.

With the wave ``e = exp(-i w t)`` and Q the inverse covariance, they are ``e' v`` for some
rows v, and the two sums over pairs of points::

    e* Q e = sum Q[j, i] exp(-i w (t[j] - t[i]))
    e' Q e = sum Q[j, i] exp(-i w (t[j] + t[i]))

Each point is spread over an even grid of times, as in a non-uniform FFT (Dutt and Rokhlin
1993, SIAM J. Sci. Comput. 14, 1368). Between a stretch of points and the next, Q is
``-U[j] . V[i]``, because all that they share passes through the state. So the sums over
those pairs are a correlation and a convolution of two grids. Stretches of 1, 2, 4, ...
points then cover every pair once.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..kernels.state_space.factor import Filter, Precision
from ..series.segments import run_starts
from ..utils.arrays import Booleans, Complexes, Floats, Integers
from .periodogram import Grid

#: The cells of the grid in the shortest period.
CELLS_PER_PERIOD = 4
# The cells over which a point is spread, and the shape of its Kaiser-Bessel window
# (Beatty, Nishimura and Pauly 2005, IEEE Trans. Med. Imaging 24, 799).
_WIDTH = 12
_SHAPE = math.pi * math.sqrt((0.75 * _WIDTH) ** 2 - 0.8)
_NEGLIGIBLE = 1e-14


class _Side(NamedTuple):
    """The points on one side of some boundaries."""

    points: Integers
    #: The boundary of each, numbered from 0 with none left out.
    stretches: Integers
    #: A column for each state.
    weights: Floats


class FourierSums:
    """The sums for some times, which start at 0, on an even grid of frequencies."""

    def __init__(self, t: Floats, grid: Grid) -> None:
        from scipy.signal import ZoomFFT
        from scipy.special import i0

        rate = CELLS_PER_PERIOD * grid.last
        cells, shares = np.divmod(t * rate, 1)
        #: Each point's first cell, and its share in that and the next ones.
        self._cells = cells.astype(np.int64)
        distances = (np.arange(_WIDTH) + 1 - _WIDTH / 2 - shares[:, None]) * 2 / _WIDTH
        self._taps = i0(_SHAPE * np.sqrt(1 - distances**2))
        self._size = int(cells.max()) + _WIDTH
        ends = [grid.first, grid.last]
        self._zoom = ZoomFFT(2 * self._size, ends, grid.size, fs=rate, endpoint=True)
        angles = 2 * np.pi * np.linspace(grid.first, grid.last, grid.size) / rate
        root = np.sqrt(_SHAPE**2 - (angles * _WIDTH / 2) ** 2)
        self._window = _WIDTH * np.sinh(root) / root
        self._of_middle = np.exp(1j * angles * self._size)

    def of_row(self, values: Floats) -> Complexes:
        """Return ``e' v``. All sums count the time from one and the same arbitrary zero."""
        places = self._cells[:, None] + np.arange(_WIDTH)
        spread = np.bincount(
            places.ravel(), (self._taps * values[:, None]).ravel(), 2 * self._size
        )
        return self._zoom(spread) / self._window

    def of_pairs(self, precision: Precision) -> tuple[Floats, Complexes]:
        """Return ``e* Q e`` and ``e' Q e``."""
        by_lag, by_sum = np.zeros((2, 2 * self._size))
        every = np.arange(len(self._cells))
        # Half of the diagonal belongs to each triangle.
        halves = precision.diagonal[:, None] / 2
        self._add_pairs(
            _Side(every, every, halves), _Side(every, every, 1 + 0 * halves), by_lag, by_sum
        )
        for earlier, later in _neighbouring_stretches(precision):
            self._add_pairs(earlier, later, by_lag, by_sum)
        scale = 2 / self._window**2
        squares = scale * (self._zoom(by_lag) * self._of_middle).real
        products = scale * self._zoom(by_sum)
        return squares, products

    def _add_pairs(
        self, earlier: _Side, later: _Side, by_lag: Floats, by_sum: Floats
    ) -> None:
        """Add the products of each stretch's points and the next one's to two grids."""
        from scipy.fft import irfft, rfft

        (first, width), (later_first, later_width) = map(self._extents, (earlier, later))
        sizes = 2 ** np.ceil(np.log2(width + later_width)).astype(np.int64)
        sizes = np.where(4 * (width + later_width) <= 3 * sizes, sizes * 3 // 4, sizes)
        for size in np.unique(sizes).tolist():
            chosen = sizes == size
            left = rfft(self._spread(earlier, first, chosen, size))
            right = rfft(self._spread(later, later_first, chosen, size))
            steps, starts = np.arange(size), later_first[chosen, None]
            # The correlation is circular, and holds its negative lags at the end.
            lags = np.where(steps < later_width[chosen, None], steps, steps - size)
            for total, places, products in (
                (
                    by_lag,
                    self._size + starts - first[chosen, None] + lags,
                    left.conj() * right,
                ),
                (by_sum, starts + first[chosen, None] + steps, left * right),
            ):
                values = irfft(products.sum(axis=0), size).ravel()
                np.add.at(total, places.ravel().clip(0, len(total) - 1), values)

    def _extents(self, side: _Side) -> tuple[Integers, Integers]:
        """Return the first cell of each stretch, and the number that it covers."""
        cells, starts = self._cells[side.points], run_starts([side.stretches])
        first = np.minimum.reduceat(cells, starts)
        return first, np.maximum.reduceat(cells, starts) - first + _WIDTH

    def _spread(self, side: _Side, first: Integers, chosen: Booleans, size: int) -> Floats:
        """Return a grid for each state and each chosen stretch."""
        is_used = chosen[side.stretches]
        points, stretches = side.points[is_used], side.stretches[is_used]
        starts = (np.cumsum(chosen) - 1)[stretches] * size - first[stretches]
        places = ((starts + self._cells[points])[:, None] + np.arange(_WIDTH)).ravel()
        taps, count = self._taps[points], int(chosen.sum())
        grids = [
            np.bincount(places, (taps * weights[:, None]).ravel(), count * size)
            for weights in side.weights[is_used].T
        ]
        return np.reshape(grids, (-1, count, size))


def _transitions(kalman: Filter) -> Floats:
    """Return each point's A as a full matrix."""
    (n, d), entries = kalman.loading.shape, kalman.transition.shape[1]
    paired = entries - d
    in_pairs, singles = np.arange(2 * paired), np.arange(paired, d)
    rows = np.append(in_pairs // 2, singles)
    columns = np.append(in_pairs // 4 * 2 + in_pairs % 2, singles)
    A = np.zeros((n, d, d))
    A[:, rows, columns] = kalman.transition
    return A


def _neighbouring_stretches(precision: Precision) -> Iterator[tuple[_Side, _Side]]:
    """Yield -V of every other stretch of points and U of the next, for each length.

    V is what a value of 1 at a point leaves in the filter's state at the end of its
    stretch. U is what a state at the start of a stretch adds to ``-Q y`` at a point.
    """
    kalman, A = precision.filter, _transitions(precision.filter)
    V = kalman.cross_cov * kalman.inv_innovation_var[:, None]
    U = np.einsum("na,nab->nb", precision.column, A)
    across = A - V[..., None] * np.einsum("na,nab->nb", kalman.loading, A)[:, None]
    places, length = np.arange(len(V)), 1
    while length < len(V):
        stretch = places // length
        is_later, boundary = stretch % 2 == 1, stretch // 2
        weights = np.where(is_later[:, None], U, -V)
        sizes = np.abs(weights).max(axis=1)
        counts = sizes > _NEGLIGIBLE * np.where(is_later, np.abs(U).max(), np.abs(V).max())
        shared = np.intersect1d(boundary[counts & is_later], boundary[counts & ~is_later])
        counts &= np.isin(boundary, shared)
        if len(shared):
            earlier, later = (
                _Side(places[side], shared.searchsorted(boundary[side]), weights[side])
                for side in (counts & ~is_later, counts & is_later)
            )
            yield earlier, later
        if len(across) % 2:
            across = np.concatenate([across, np.eye(A.shape[1])[None]])
        V[~is_later] = np.einsum("nab,nb->na", across[stretch[~is_later] + 1], V[~is_later])
        U[is_later] = np.einsum("na,nab->nb", U[is_later], across[stretch[is_later] - 1])
        across, length = across[1::2] @ across[::2], 2 * length
