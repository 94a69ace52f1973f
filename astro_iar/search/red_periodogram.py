"""A periodogram under given noise, and the false-alarm probability of its highest peak.

With the power z and f degrees of freedom, one frequency has the p-value
``(1 - z)**((f - 2) / 2)``. Over a range, noise rises through z about::

    g W sqrt(z) (1 - z)**((f - 3) / 2),     where g = Gamma(f / 2) / Gamma((f - 1) / 2)

times, with W the highest frequency times the effective span (Baluev 2008, MNRAS 385, 1279;
for correlated noise, Delisle, Hara and Ségransan 2020, A&A 635, A83).
"""

import math
from typing import TypeVar

import numpy as np

from ..kernels import sinusoids
from ..noise.factor import Factor
from ..series.design_matrix import DesignMatrix
from ..series.series import Series
from ..utils.arrays import Floats
from ..utils.parallel import ordered_map, progress_bar, worker_count
from .fourier_sums import CELLS_PER_PERIOD, FourierSums
from .periodogram import Grid

_Power = TypeVar("_Power", float, Floats)

# The number of points times frequencies in one piece of work.
_PIECE = 2**25
# The points times frequencies that take as long as one cell of the Fourier sums, and the
# most cells, each of which takes about 200 bytes.
_PER_CELL, _MOST_CELLS = 200, 2e7
# The Fourier sums are good to about 1e-10 of the inverse covariance's trace.
_LEAST_SHARE = 1e-5


def _as_grid(frequencies: Floats) -> Grid | None:
    """Return the even grid that some frequencies are, if they rise from 0 or above."""
    if len(frequencies) < 2 or not 0 <= frequencies[0] < frequencies[-1]:
        return None
    even, step = np.linspace(
        frequencies[0], frequencies[-1], len(frequencies), retstep=True
    )
    is_even = np.abs(frequencies - even).max() <= 8 * np.spacing(frequencies[-1])
    return Grid(float(even[0]), float(step), len(even)) if is_even else None


class RedPeriodogram:
    """The share of chi-square that a sinusoid explains, beside some linear terms."""

    def __init__(self, residuals: Series, factor: Factor, terms: DesignMatrix) -> None:
        self.series, self._factor, self._terms = residuals, factor, terms
        self._t = residuals.t - residuals.span / 2
        basis, white = terms.mapped(factor.whiten).orthonormal(), factor.whiten(residuals.y)
        white -= basis.along(white)
        self._basis, self._white = basis, white
        self._table = np.ascontiguousarray(
            (np.vstack([basis.rows, white]) / factor.scatter).T
        )
        #: Chi-square with no sinusoid.
        self.squares = float(white @ white)
        #: Its degrees of freedom.
        self.freedom = len(white) - round(np.sum(basis.rows**2))

    def power(
        self,
        frequencies: Floats,
        n_jobs: int | None = 1,
        progress: bool | None = False,
        is_exact: bool = False,
    ) -> Floats:
        """Return the power at frequencies per day.

        Unless it ``is_exact``, an even grid uses Fourier sums if they take less time.
        """
        grid = _as_grid(frequencies)
        if is_exact or grid is None or not self._is_faster(grid):
            return self._exact(frequencies, n_jobs, progress)
        power = self._by_fourier_sums(grid)
        (lost,) = np.isnan(power).nonzero()
        power[lost] = self._exact(frequencies[lost], n_jobs, progress)
        return power

    def _is_faster(self, grid: Grid) -> bool:
        n, states = self._factor.filter.loading.shape
        cells = CELLS_PER_PERIOD * grid.last * self.series.span + grid.size + 12 * n
        by_sums = _PER_CELL * cells * (states + (self._terms.size + 3) / 4)
        return by_sums < n * states * grid.size and max(cells, n * states**2) < _MOST_CELLS

    def _by_fourier_sums(self, grid: Grid) -> Floats:
        """Return the power; NaN where it would be a small difference of large sums."""
        factor, sums = self._factor, FourierSums(self.series.t, grid)
        solved, precision = factor.precision_beside(self._white * factor.scatter)
        squares, products = sums.of_pairs(precision)
        for term in self._basis.each():
            along = sums.of_row(factor.solve_whitened(term))
            squares, products = squares - np.abs(along) ** 2, products - along**2
        along = sums.of_row(solved)
        is_sure = squares - np.abs(products) > _LEAST_SHARE * precision.diagonal.sum()
        falls = 2 * (squares * np.abs(along) ** 2 - (products.conj() * along**2).real)
        falls /= np.where(is_sure, squares**2 - np.abs(products) ** 2, np.nan)
        return np.minimum(falls / self.squares, 1.0)

    def _exact(
        self, frequencies: Floats, n_jobs: int | None, progress: bool | None
    ) -> Floats:
        step, power = max(_PIECE // len(self._t), 16), np.empty(len(frequencies))
        starts = range(0, len(frequencies), step)
        if len(starts) <= 1:
            n_jobs, progress = 1, False

        def piece(first: int) -> Floats:
            part = np.array(frequencies[first : first + step], float)
            grid = _as_grid(part)
            return sinusoids.explained(
                self._factor.filter,
                self._t,
                self.series.stretch_offsets,
                self._table,
                self._terms.n_local,
                part,
                grid.step if grid else 0.0,
            )

        with progress_bar(len(power), "frequencies", progress) as advance:
            for first, falls in zip(
                starts, ordered_map(piece, starts, worker_count(n_jobs)), strict=True
            ):
                power[first : first + step] = np.minimum(falls / self.squares, 1.0)
                advance(len(falls))
        return power

    def waves(self, frequency: float, t: Floats) -> Floats:
        """Return the sine and the cosine of a frequency, as rows."""
        phase = 2 * np.pi * frequency * t
        return np.array([np.sin(phase), np.cos(phase)])

    def sinusoid(self, frequency: float) -> Floats:
        """Return what the terms add on average, and the best sine's and cosine's size."""
        waves, whiten = self.waves(frequency, self.series.t), self._factor.whiten
        rows = self._terms.with_shared(np.vstack([self._terms.shared, waves]))
        coefficients = rows.mapped(whiten).solve(whiten(self.series.y))
        level = np.mean(rows.combined(coefficients) - coefficients[-2:] @ waves)
        return np.append(level, coefficients[-2:])

    def cycles(self, highest: float) -> float:
        """Return Baluev's W: the highest frequency times the effective span."""
        _, precision = self._factor.solve_with_precision(self.series.y)
        return highest * sinusoids.effective_span(precision, self._t, highest)

    def single(self, power: _Power) -> _Power:
        """Return the p-value of a power at one given frequency."""
        return (1 - power) ** ((self.freedom - 2) / 2)

    def density(self, power: Floats) -> Floats:
        """Return the probability density of a power at one given frequency."""
        return (self.freedom / 2 - 1) * (1 - power) ** (self.freedom / 2 - 2)

    def naive_false_alarm(self, power: Floats, highest: float) -> Floats:
        """Return the false-alarm probability if frequencies 1 / span apart are independent.

        ``highest`` is the highest frequency that was searched, per day.
        """
        n_independent = highest * self.series.span
        p_value = np.minimum(self.single(power), 1 - 1e-16)
        return -np.expm1(n_independent * np.log1p(-p_value))

    def crossings(self, power: _Power, cycles: float) -> _Power:
        """Return how often noise is expected to rise through a power (Baluev 2008)."""
        gamma = math.exp(
            math.lgamma(self.freedom / 2) - math.lgamma((self.freedom - 1) / 2)
        )
        return gamma * cycles * np.sqrt(power) * (1 - power) ** ((self.freedom - 3) / 2)

    def false_alarm(self, power: _Power, cycles: float) -> _Power:
        """Return the probability that the highest peak of noise reaches a power."""
        crossings = self.crossings(power, cycles)
        return self.single(power) * np.exp(-crossings) - np.expm1(-crossings)
