"""How many harmonics a period needs, and whether a multiple of it is the true one.

Under white noise, a star that wanders seems to alternate from cycle to cycle, and so gets
twice its period. So folds are compared under IAR noise with jitter, and the depths of
alternate minima are judged by how much those of all cycles scatter.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels.harmonics import harmonic_rows
from ..noise.factor import Factor
from ..noise.model import NoiseModel
from ..noise.terms import IAR
from ..series.series import Series
from ..utils.arrays import Complexes, Floats, Integers
from ..utils.constants import (
    BEYOND_MULTIPLE,
    BINARY_SHAPE,
    LEAST_DIFFERENCES,
    RIVAL_MARGIN,
    UNEQUAL_MINIMA,
)
from .period_search import Ranking, best_scores, log_likelihoods, scores, zoomed
from .periodogram import SAMPLES_PER_PEAK, Grid

#: The most harmonics that are chosen.
MOST_HARMONICS = 40
# The highest peak of a narrow eclipse can be this harmonic of its orbit.
_MOST_CYCLES = 13
# This ridge keeps the normal equations solvable where phases are missing.
_RIDGE = 1e-9
# The share of a minimum's depth from which a point measures it.
_IN_MINIMUM = 0.3


class Fold(NamedTuple):
    """A frequency, with the count of harmonics that has the best BIC."""

    frequency: float
    harmonics: int
    #: Minus half that BIC.
    score: float


class Curve(NamedTuple):
    """The least-squares fit of some harmonics."""

    #: The harmonics' sum at each point, and what it and the line leave.
    values: Floats
    residuals: Floats
    #: Each harmonic is the real part of its phasor times ``exp(i phase)``.
    phasors: Complexes
    #: The error of each phasor's real or imaginary part.
    errors: Floats

    def has_one_eclipse(self, faint: int) -> bool:
        """Say whether it is symmetric about one sharp minimum, as half an orbit is.

        The second harmonic then peaks with the first, and none is stronger. ``faint`` is
        the sign of a change towards less light.
        """
        first, second = faint * self.phasors[:2]
        ratio = second * first.conjugate() ** 2 / abs(first) ** 3
        error = math.hypot(self.errors[1], 2 * abs(ratio) * self.errors[0]) / abs(first)
        least, skew = BINARY_SHAPE
        is_symmetric = abs(ratio.imag) < skew * ratio.real + error
        sizes, errors = np.abs(self.phasors), np.hypot(self.errors, self.errors[0])
        return bool(
            is_symmetric and ratio.real > least and all(sizes < sizes[0] + 3 * errors)
        )


def _gram(rows: Floats) -> Floats:
    gram = rows @ rows.T
    return gram + _RIDGE * gram.diagonal().max() * np.eye(len(rows))


def _squares_left(rows: Floats, values: Floats) -> Floats:
    """Return the sum of squares that the first row leaves, the first two, and so on."""
    from scipy.linalg import solve_triangular

    parts = solve_triangular(np.linalg.cholesky(_gram(rows)), rows @ values, lower=True)
    return np.maximum(values @ values - np.cumsum(parts**2), 1e-300)


def supported_harmonics(cycles: Floats) -> int:
    """Return the most harmonics that points at some cycles of a period can hold still."""
    phases = np.sort(cycles % 1)
    # A harmonic with most of a wave in a gap can swing there without limit.
    return max(int(0.75 / np.diff(phases, append=phases[0] + 1).max()), 1)


class Folds:
    """The folds of one series, whose errors are relative weights."""

    def __init__(self, series: Series, trend: bool, grid: Grid | None = None) -> None:
        """Any ``grid`` bounds the frequencies that are returned."""
        self._series, self._trend = series, trend
        self._grid = grid or Grid(
            1 / series.span, 1 / series.span / SAMPLES_PER_PEAK, 2**62
        )
        # With fewer than two cycles, enough harmonics would fit anything.
        self._lowest = max(self._grid.first, 2 / series.span)
        n = len(series.t)
        self._line = np.array([np.ones(n), series.t / series.span - 0.5][: 1 + trend])
        self._most = int(np.clip((n - 4) // 5, 1, MOST_HARMONICS))

    def _terms(self, frequency: float, harmonics: int) -> Floats:
        t = self._series.t
        waves = harmonic_rows(t, np.ones(len(t)), np.array([frequency]), harmonics)
        return np.vstack([self._line, waves[0]])

    def curve(self, frequency: float, harmonics: int) -> Curve:
        """Fit so many harmonics."""
        y, weights, first = self._series.y, self._series.weights, len(self._line)
        rows = self._terms(frequency, harmonics)
        inverse = np.linalg.inv(_gram(rows * weights))
        coefficients = inverse @ (rows @ (y * weights**2))
        residuals = y - coefficients @ rows
        variance = np.sum((residuals * weights) ** 2) / max(len(y) - len(rows), 1)
        cosines, sines = coefficients[first:].reshape(-1, 2).T
        errors = np.sqrt(variance * inverse.diagonal()[first:].reshape(-1, 2).mean(axis=1))
        values = coefficients[first:] @ rows[first:]
        return Curve(values, residuals, cosines - 1j * sines, errors)

    def under_white_noise(self, frequency: float, is_strict: bool = True) -> Fold:
        """Choose the harmonics of a frequency, as if the noise were white."""
        series, at = self._series, np.array([frequency])
        loglikes = log_likelihoods(series, at, self._most, self._trend)[:, 0]
        return _best(frequency, scores(loglikes, len(series.t), is_strict))

    def under_red_noise(self, frequency: float, is_strict: bool = True) -> Fold:
        """Choose the harmonics of a frequency, in turns with the noise that they leave."""
        y, fold = self._series.y, self.under_white_noise(frequency, is_strict)
        rows = self._terms(frequency, min(fold.harmonics + 2, self._most))
        for _ in range(3):
            factor = self._noise_of(self.curve(frequency, fold.harmonics).residuals)
            squares = _squares_left(factor.whiten(rows), factor.whiten(y))
            loglikes = -len(y) / 2 * np.log(squares[len(self._line) + 1 :: 2])
            loglikes -= np.log(factor.scatter).sum()
            before, fold = fold, _best(frequency, scores(loglikes, len(y), is_strict))
            if fold.harmonics >= before.harmonics:
                break
        return fold

    def _noise_of(self, residuals: Floats) -> Factor:
        weights, noise = self._series.weights, NoiseModel(IAR(), True, True, True)
        # The jitter makes up the rest of the errors, whatever their true size.
        errors = (0.3 * np.std(residuals * weights) + 1e-9) / weights
        left = Series(self._series.t, residuals, errors)
        return noise.factor(left, noise.fit(left).parameters)

    def refined(self, frequency: float) -> float:
        """Move a frequency to the top of its peak, with the harmonics that it needs."""
        harmonics = min(2 * self.under_white_noise(frequency).harmonics + 2, self._most)
        judge = partial(best_scores, self._series, harmonics, self._trend)
        reach = 3 * self._grid.step / harmonics
        return zoomed(judge, np.array([frequency]), reach, self._grid, 2)[0][0]

    def drawable(self, frequency: float) -> int:
        """Return the harmonics to fit: those that the data need, unless phases are missing.

        One too few would pass for red noise, so the criterion is the milder one.
        """
        needed = self.under_red_noise(frequency, False).harmonics
        return min(needed, supported_harmonics(frequency * self._series.t))

    def ranked(self, smooth: Ranking, others: list[float]) -> Ranking:
        """Rank the best peaks of a smooth curve and some others, under red noise.

        Of a period and its multiples, only one is kept.
        """
        frequencies = [frequency for frequency, _ in smooth[:2]]
        frequencies += [frequency for frequency in others if frequency > self._lowest]
        folds = [self.under_red_noise(self.refined(f)) for f in frequencies]
        best = max(folds, key=lambda fold: fold.score)
        is_multiple = self._is_multiple(best.frequency, folds[0].frequency)
        if best.score < folds[0].score + (BEYOND_MULTIPLE if is_multiple else RIVAL_MARGIN):
            # On few points, fixed harmonics tell a period from its aliases more surely.
            return [(folds[0].frequency, smooth[0][1]), *smooth[1:]]
        if not is_multiple:
            best = self._shortest_alike(best)
        rivals = [f for f in folds if not self._is_multiple(f.frequency, best.frequency)]
        rivals.sort(key=lambda fold: -fold.score)
        return [(fold.frequency, fold.score) for fold in (best, *rivals)]

    def _is_multiple(self, one: float, other: float) -> bool:
        """Say whether either of two frequencies is a harmonic of the other."""
        low, high = sorted((one, other))
        return abs(high - low * round(high / low)) < 0.5 / self._series.span

    def _shortest_alike(self, fold: Fold) -> Fold:
        """Return a half or a third of a period, unless the whole is clearly better."""
        for parts in (2, 3):
            frequency = parts * fold.frequency
            if fold.harmonics >= parts and frequency <= self._grid.last:
                part = self.under_red_noise(frequency)
                if part.score > fold.score - BEYOND_MULTIPLE:
                    return self._shortest_alike(part)
        return fold

    def whole_cycle(self, frequency: float) -> float:
        """Return the frequency of the multiple of a period after which all repeats."""
        most = min(_MOST_CYCLES, int(frequency / self._lowest))
        fold = self.under_white_noise(frequency)
        cycles = self._by_depths(fold, most) or self._by_shape(fold, min(most, 3))
        return self.whole_cycle(self.refined(frequency / cycles)) if cycles else frequency

    def _by_shape(self, fold: Fold, most: int) -> int:
        """Return the cycles that fit clearly better together than one does; or 0."""
        for cycles in range(2, most + 1):
            longer = fold.frequency / cycles
            # White noise takes less time, and favours the longer period.
            if self.under_white_noise(longer).score > fold.score + BEYOND_MULTIPLE:
                whole, one = map(self.under_red_noise, (longer, fold.frequency))
                if whole.score > one.score + BEYOND_MULTIPLE:
                    return cycles
        return 0

    def _by_depths(self, fold: Fold, most: int) -> int:
        """Return the cycles after which the depth of the minimum surely repeats; or 0."""
        numbers, depths, weights = self._depths(fold)
        in_two, in_more = LEAST_DIFFERENCES
        p_values = [
            _analysis_of_variance(
                numbers % cycles, depths, weights, in_two if cycles == 2 else in_more
            )
            for cycles in range(2, most + 1)
        ]
        is_sure = min(p_values, default=1.0) < UNEQUAL_MINIMA
        return 2 + int(np.argmin(p_values)) if is_sure else 0

    def _depths(self, fold: Fold) -> tuple[Integers, Floats, Floats]:
        """Return each cycle's number, its minimum's relative excess depth, and its weight.

        The minimum is the sharper extreme, so that magnitudes and fluxes are alike.
        """
        curve = self.curve(fold.frequency, fold.harmonics)
        shape = curve.values - np.median(curve.values)
        deepest = np.abs(shape).argmax()
        depth = shape[deepest] or 1.0
        shape, residuals = shape / depth, curve.residuals / depth
        cycles = fold.frequency * (self._series.t - self._series.t[deepest])
        phases, is_outside = cycles - np.rint(cycles), shape < _IN_MINIMUM
        start = phases[is_outside & (phases < 0)].max(initial=-1.0)
        end = phases[is_outside & (phases > 0)].min(initial=1.0)
        inside = (start < phases) & (phases < end) & ~is_outside
        numbers, index, counts = np.unique(
            np.rint(cycles[inside]).astype(np.int64),
            return_inverse=True,
            return_counts=True,
        )
        weighted = (shape * self._series.weights**2)[inside]
        weights = np.bincount(index, weighted * shape[inside])
        depths = np.bincount(index, weighted * residuals[inside]) / weights
        # The points of one cycle share their red noise, so together they count as one.
        return numbers, depths, weights / counts


def _best(frequency: float, scored: Floats) -> Fold:
    return Fold(frequency, int(scored.argmax()) + 1, float(scored.max()))


def _analysis_of_variance(
    classes: Integers, values: Floats, weights: Floats, least: float
) -> float:
    """Return the p-value of Fisher's test that some classes of values have one mean.

    Means that differ by less than ``least`` count as one.
    """
    from scipy.special import fdtrc

    _, index = np.unique(classes, return_inverse=True)
    count = index.max(initial=0) + 1
    if count < 2 or len(values) < count + 2:
        return 1.0
    means = np.bincount(index, weights * values) / np.bincount(index, weights)
    if np.ptp(means) < least:
        return 1.0
    within = weights @ (values - means[index]) ** 2
    between = weights @ (means[index] - np.average(values, weights=weights)) ** 2
    freedom = count - 1, len(values) - count
    return float(fdtrc(*freedom, between / freedom[0] / (within / freedom[1] + 1e-300)))
