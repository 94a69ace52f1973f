"""Each band's delay behind the first, whose likelihood has many peaks.

At a trial lag the band's times are shifted, and the points are sorted into one light curve
(Press, Rybicki and Hewitt 1992). Each lag is found from its band and the
first alone, so the search grows with the number of bands and not its square. All are then
polished together.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..noise.bands import CORRELATION, BandNoise
from ..noise.parameters import Parameters
from ..noise.profile import likelihood_drop
from ..series.batch import Batch
from ..series.series import Series
from ..utils.arrays import Floats
from ..utils.constants import LAG_LEVEL, RIVAL_MARGIN
from ..utils.errors import IARInputError

MAX_LAGS = 1_000_000
# The peaks that are refined, and the lags in each finer grid about the best.
_FINALISTS, _FINE = 4, 120
# The points in the shifted copies that are held at one time.
_POINTS_AT_ONCE = 2**16


class LagCurve(NamedTuple):
    """The log-likelihood at some rising lags, less its maximum."""

    lags: Floats
    loglikes: Floats
    #: The spacing of the points, below which the curve is jagged.
    cadence: float

    def quantiles(self, shares: Floats) -> Floats:
        """Return the lags below which some shares of the likelihood's weight lie."""
        weights = np.exp(self.loglikes) * np.gradient(self.lags)
        return np.interp(
            shares, (np.cumsum(weights) - weights / 2) / weights.sum(), self.lags
        )

    def interval(self, level: float) -> tuple[float, float]:
        """Span the lags that the likelihood ratio allows, and those that hold its weight.

        The highest spike of a jagged curve can hide much weight on either side.
        """
        inside = np.flatnonzero(self.loglikes >= -likelihood_drop(level))
        low, high = self.quantiles(np.array([1 - level, 1 + level]) / 2)
        return min(low, self.lags[inside[0]]), max(high, self.lags[inside[-1]])

    def doubt(self) -> str | None:
        """Name a rival delay, or say that the best may lie outside the range."""
        best = self.loglikes.argmax()
        valleys = np.cumsum(self.loglikes < -1.5 * RIVAL_MARGIN)
        is_apart = valleys != valleys[best]
        is_apart &= np.abs(self.lags - self.lags[best]) > 3 * self.cadence
        rival = np.where(is_apart, self.loglikes, -np.inf).argmax()
        if is_apart[rival] and self.loglikes[rival] > -RIVAL_MARGIN:
            return (
                f"a lag of {self.lags[rival]:.4g} d fits nearly as well as "
                f"{self.lags[best]:.4g} d (its log-likelihood is "
                f"{-self.loglikes[rival]:.1f} lower)"
            )
        ends = self.interval(LAG_LEVEL)
        if ends[0] <= self.lags[1] or ends[1] >= self.lags[-2]:
            return "the lags that the data allow reach the edge of the range"
        if np.ptp(ends) > np.ptp(self.lags) / 2:
            return "the data allow most of the range of lags"
        return None


def aligned(series: Series, lags: Floats) -> Series:
    """Take each band's lag off its times, and sort the points."""
    t = series.t - lags[series.members]
    return replace(series, t=t).only(np.argsort(t, kind="stable"))


def _at_shifts(
    series: Series,
    band: int,
    shifts: Floats,
    noise: BandNoise,
    fits: list[Parameters[Floats]],
) -> Floats:
    """Return the best log-likelihood of some fits, with one band earlier by each shift."""
    n, loglikes = len(series.t), []
    # The two parts are each in order, which makes sorting them a quick merge.
    rows = np.argsort(series.members == band, kind="stable")
    is_moved, size = series.members[rows] == band, max(_POINTS_AT_ONCE // n, 1)
    for first in range(0, len(shifts), size):
        times = series.t[rows] - np.outer(shifts[first : first + size], is_moved)
        order = np.argsort(times, axis=1, kind="stable")
        points = rows[order].ravel()
        copies = Batch(
            np.take_along_axis(times, order, axis=1).ravel(),
            series.y[points],
            series.errors[points],
            offsets=n * np.arange(len(times) + 1),
            bands=series.members[points],
            trends=None if series.trends is None else series.trends[:, points],
        )
        loglikes.append(noise.at_best_means(copies, fits))
    return np.concatenate(loglikes)


class _Finalist(NamedTuple):
    loglike: float
    lag: float
    parameters: Parameters[Floats]


def search(
    pair: Series,
    apart: Parameters[Floats],
    ends: tuple[float, float],
    noise: BandNoise,
    signs: tuple[int, ...],
) -> tuple[float, LagCurve, float]:
    """Return the lag of the second of two bands, given their fit as independent ones.

    Its likelihood curve and the best fit's correlation follow. ``signs`` are those of the
    correlations from which to start.
    """
    gaps = (np.diff(np.unique(pair.t[pair.members == band])) for band in (0, 1))
    cadence = min(float(np.median(each)) for each in gaps)
    step = min(cadence, max(apart.tau[0], cadence / 2)) / 3
    if (count := (ends[1] - ends[0]) / step) > MAX_LAGS:
        raise IARInputError(
            f"These lags need {count:.2g} trials, and the limit is {MAX_LAGS:.0e}. "
            "Narrow lags."
        )
    grid = np.linspace(*ends, max(math.ceil(count), 60))
    step = grid[1] - grid[0]

    # A correlation below 1 finds the peaks even if the ratio of the amplitudes is off.
    loose = 0.9 if noise.correlation is None else min(noise.correlation, 0.9)
    starts = [
        apart._replace(extras={**apart.extras, CORRELATION.name: np.full(1, sign * loose)})
        for sign in signs
    ]
    rough = np.array([_at_shifts(pair, 1, grid, noise, [start]) for start in starts])
    finalists = []
    for _ in range(_FINALISTS):
        k, place = np.unravel_index(rough.argmax(), rough.shape)
        lag, p = grid[place], starts[k]
        rough[:, np.abs(grid - lag) < max(3 * cadence, len(grid) * step / 30)] = -np.inf
        for reach in (9 * step, 3 * step):
            likelihood = noise.likelihood(aligned(pair, np.array([0, lag])))
            p = noise.red_fit(likelihood, p, 1e-4).parameters
            near = np.linspace(lag - reach, lag + reach, 31).clip(*ends)
            loglikes = _at_shifts(pair, 1, near, noise, [p])
            lag = near[loglikes.argmax()]
        finalists.append(_Finalist(loglikes.max(), lag, p))
    highest = max(finalist.loglike for finalist in finalists)
    finalists = [one for one in finalists if one.loglike > highest - 3 * RIVAL_MARGIN]

    fits = [finalist.parameters for finalist in finalists]
    lags = np.union1d(grid, [finalist.lag for finalist in finalists])
    loglikes = _at_shifts(pair, 1, lags, noise, fits)
    for _ in range(2):
        # The peak may be much narrower than the cadence.
        high = np.flatnonzero(loglikes > loglikes.max() - 2 * RIVAL_MARGIN)
        fine = np.linspace(
            lags[max(high[0] - 1, 0)], lags[min(high[-1] + 1, len(lags) - 1)], _FINE
        )
        lags, places = np.unique(np.append(lags, fine), return_index=True)
        loglikes = np.append(loglikes, _at_shifts(pair, 1, fine, noise, fits))[places]
    curve = LagCurve(lags, loglikes - loglikes.max(), cadence)
    best = max(finalists, key=lambda finalist: finalist.loglike)
    return (
        float(lags[loglikes.argmax()]),
        curve,
        best.parameters.extras[CORRELATION.name][0],
    )


def polished(
    series: Series,
    noise: BandNoise,
    p: Parameters[Floats],
    lags: Floats,
    curves: list[LagCurve],
) -> Floats:
    """Move each lag within its interval, to where it suits all the other bands best."""
    lags = lags.copy()
    for band, curve in enumerate(curves, 1):
        trials = np.append(lags[band], np.linspace(*curve.interval(0.99), 24))
        loglikes = _at_shifts(aligned(series, lags), band, trials - lags[band], noise, [p])
        lags[band] = trials[loglikes.argmax()]
    return lags
