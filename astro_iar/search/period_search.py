"""The best frequency: a periodogram's peaks, ranked by a model of its harmonics."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ..kernels.harmonics import residual_squares
from ..series.series import Series
from ..utils.arrays import Floats
from ..utils.constants import RIVAL_MARGIN
from .periodogram import Grid, highest_peaks, summed_peaks

# The kernel fits eight frequencies at once, so the trials of a zoom are a multiple of 8.
_FINALISTS, _ZOOMS, _TRIALS = 4, 4, 16
# The share of the variance that the normal equations lose in rounding.
_EXACT = 1e-13
#: Frequencies with their log-likelihoods, the best first.
Ranking: TypeAlias = list[tuple[float, float]]


class Rival(NamedTuple):
    """Another period that fits nearly as well as the chosen one."""

    chosen: float
    period: float
    margin: float

    def __str__(self) -> str:
        return (
            f"A period of {self.period:.7g} d fits nearly as well as the chosen "
            f"{self.chosen:.7g} d (its log-likelihood is {self.margin:.1f} lower). Fold at "
            "both, or narrow the search with minimum_period and maximum_period."
        )


def _weights(series: Series) -> Floats:
    weights = np.ones(len(series.t)) if series.dy is None else series.dy**-2
    return weights / weights.sum()


def _flat(series: Series, trend: bool) -> Floats:
    """Return the values less any trend."""
    if not trend:
        return series.y
    weights = _weights(series)
    elapsed = series.t - weights @ series.t
    return series.y - elapsed * (weights * elapsed @ series.y) / (weights @ elapsed**2)


def log_likelihoods(
    series: Series, frequencies: Floats, harmonics: int, trend: bool
) -> Floats:
    """Return the log-likelihoods under white noise, a row for each count of harmonics."""
    t, line = series.t, (series.t / series.t[-1] - 0.5) * trend
    squares = residual_squares(t, series.y, line, _weights(series), frequencies, harmonics)
    return -len(t) / 2 * np.log(np.maximum(squares, _EXACT * np.var(series.y) + 1e-300))


def scores(loglikes: Floats, n: int, is_strict: bool = True) -> Floats:
    """Return minus half the BIC, given a row of log-likelihoods for each count from 1.

    If it is not strict, the criterion is that of Hannan and Quinn (1979, J. R. Stat. Soc. B
    41, 190).
    """
    price = math.log(n) / 2 if is_strict else math.log(math.log(n + 10))
    parameters = 2 * np.arange(1, len(loglikes) + 1)
    # This is how the corrected AIC grows as the parameters near the number of points.
    inflation = n / np.maximum(n - parameters - 4, 1e-9)
    return (loglikes.T - parameters * inflation * price).T


def zoomed(
    judge: Callable[[Floats], Floats],
    frequencies: Floats,
    reach: float,
    grid: Grid,
    zooms: int = _ZOOMS,
    count: int = _FINALISTS,
) -> Ranking:
    """Move some frequencies to the tops of their peaks, and keep the best few."""
    for _ in range(zooms):
        trials = np.add.outer(frequencies, np.linspace(-reach, reach, _TRIALS))
        trials = trials.clip(grid.first, grid.last)
        heights = judge(trials.ravel()).reshape(trials.shape)
        order = np.argsort(-heights.max(axis=1), kind="stable")[:count]
        frequencies = trials[order, heights[order].argmax(axis=1)]
        reach *= 2 / _TRIALS
    return list(zip(frequencies.tolist(), heights[order].max(axis=1).tolist(), strict=True))


def finalists(
    series: Series,
    grid: Grid,
    known: list[float],
    harmonics: int,
    trend: bool,
    count: int = _FINALISTS,
) -> Ranking:
    """Return the best frequencies that are not ``known`` ones."""
    peaks = highest_peaks(series.t, _flat(series, trend), series.dy, grid, known)

    def judge(frequencies: Floats) -> Floats:
        return log_likelihoods(series, frequencies, harmonics, trend)[-1]

    return zoomed(judge, peaks, 1.5 * grid.step, grid, count=count)


def best_scores(series: Series, harmonics: int, trend: bool, frequencies: Floats) -> Floats:
    """Return the `scores` at some frequencies, each with its best count of harmonics."""
    loglikes = log_likelihoods(series, frequencies, harmonics, trend)
    return scores(loglikes, len(series.t)).max(axis=0)


def eclipsing(series: Series, grid: Grid, trend: bool) -> list[float]:
    """Return the best frequencies of signals that take many harmonics."""
    found = []
    for peaks, harmonics in summed_peaks(series.t, _flat(series, trend), series.dy, grid):
        judge = partial(best_scores, series, harmonics, trend)
        found += zoomed(judge, peaks, 3 * grid.step / harmonics, grid, 1, 1)
    return [frequency for frequency, _ in found]


def best_and_rival(ranked: Ranking, span: float) -> tuple[float, Rival | None]:
    """Return the best frequency, and any other that fits nearly as well."""
    best, highest = ranked[0]
    for frequency, loglike in ranked:
        if abs(frequency - best) > 0.5 / span and highest - loglike < RIVAL_MARGIN:
            return best, Rival(1 / best, 1 / frequency, highest - loglike)
    return best, None
