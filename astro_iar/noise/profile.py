"""Profile likelihoods, and the intervals that they give.

The profile of a parameter is the likelihood at its maximum over all the others. Twice its
fall from the top is a chi-square with one degree of freedom (Wilks 1938, Ann. Math.
Statist. 9, 60), which sets the ends of an interval.
"""

import math
from operator import itemgetter
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..kernels import scans
from ..kernels.scans import Scan
from ..utils.arrays import Floats
from ..utils.errors import IARInputError
from .fits import Search
from .likelihood import LOG_TAU, Likelihood
from .maximise import CLOSE, maximise
from .parameters import Parameters
from .scan import profiled

_MOST_STEPS = 200


def likelihood_drop(level: float) -> float:
    """Return the fall in log-likelihood that bounds an interval."""
    if not 0 < level < 1:
        raise IARInputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return NormalDist().inv_cdf((1 + level) / 2) ** 2 / 2


class _Brackets(NamedTuple):
    """What is known of some ends of intervals. A miss is below 0 inside the interval."""

    #: The outermost point that lies inside, and its miss.
    inner: Floats
    inner_miss: Floats
    #: The coordinate of a point beyond that, or NaN; and its miss.
    outer: Floats
    outer_miss: Floats


def _misses(falls: Floats, drop: float) -> Floats:
    # The root of the fall is nearly linear in a coordinate, which suits the secant rule.
    return np.sqrt(np.maximum(falls, 0.0)) - math.sqrt(drop)


def _brackets(known: Scan, axis: int, drop: float) -> _Brackets:
    """Bracket each light curve's lower end, and then its upper one."""
    firsts, places = known.offsets[:-1], known.points[:, axis]
    misses = _misses(known.loglikes[firsts][known.curves] - known.loglikes, drop)
    inner, outer = np.empty((2, len(firsts), 2), np.int64)
    for end, distances in enumerate((-places, places)):
        inside = np.where(misses <= 0, -distances, np.inf)
        inner[:, end] = np.lexsort((inside, known.curves))[firsts]
        is_beyond = distances > distances[inner[:, end]][known.curves]
        nearest = np.lexsort((np.where(is_beyond, distances, np.inf), known.curves))[firsts]
        outer[:, end] = np.where(is_beyond[nearest], nearest, -1)
    inner, outer = inner.ravel(), outer.ravel()
    outer_places = np.where(outer < 0, np.nan, places[outer])
    return _Brackets(known.points[inner], misses[inner], outer_places, misses[outer])


@np.errstate(invalid="ignore", divide="ignore")
def profile_ends(
    likelihood: Likelihood, known: Scan, axis: int, limits: Floats, drop: float
) -> Floats:
    """Return the outermost points, below and above, at which a profile has fallen so far.

    Each light curve has some ``known`` points, the highest first, and a row of two
    ``limits``. An end is NaN if its limit is, or if the fall there is not yet so large.
    """
    inner, inner_miss, outer, outer_miss = _brackets(known, axis, drop)
    limits, curves = limits.ravel(), np.arange(len(inner)) // 2
    sides, highest = (
        np.arange(len(inner)) % 2 * 2 - 1,
        known.loglikes[known.offsets[curves]],
    )
    tolerance = likelihood.profile_tolerance
    scales = np.minimum(likelihood.scales(inner)[:, axis], 1.0)
    steps, ends, misses = scales / 2, np.full(inner.shape, np.nan), np.zeros(len(inner))
    # How many trials in a row have lain inside, or with a minus sign, outside.
    runs = np.zeros(len(inner))
    is_open, is_outer_sure = ~np.isnan(limits), np.zeros(len(inner), bool)
    for _ in range(_MOST_STEPS):
        places, has_outer = inner[:, axis], ~np.isnan(outer)
        room = sides * (limits - places)
        is_unbounded = is_open & ~has_outer & (room <= 0)
        ends[is_unbounded], is_open[is_unbounded] = np.nan, False
        if not is_open.any():
            break
        shares = np.where(outer_miss < np.inf, inner_miss / (inner_miss - outer_miss), 0.5)
        # A known point may lie on a lower ridge than the one that is followed from inside.
        is_doubted = has_outer & ~is_outer_sure & (runs > 2)
        guesses = places + np.where(
            has_outer,
            (outer - places) * np.where(is_doubted, 1.0, shares),
            sides * np.minimum(steps, room + 1e-12),
        )
        steps = np.where(has_outer, steps, np.minimum(2 * steps, 1.0))
        outer[is_doubted] = np.nan
        starts = likelihood.moved(inner[is_open], axis, guesses[is_open])
        maxima = maximise(likelihood, starts, curves[is_open], tolerance, axis)
        ends[is_open] = maxima.points
        misses[is_open] = _misses(highest[is_open] - maxima.loglikes, drop)
        is_open &= np.abs(misses) >= 10 * tolerance
        is_open &= ~(np.abs(outer - places) < tolerance * scales)

        # Anderson and Björck (1973, BIT 13, 253) keep one end from staying put for ever.
        is_in, is_out = is_open & (misses < 0), is_open & (misses > 0)
        shrink = np.fmax(1 - misses / np.where(is_in, inner_miss, outer_miss), 0.1)
        outer_miss *= np.where(is_in & (runs > 0), shrink, 1.0)
        inner_miss *= np.where(is_out & (runs < 0), shrink, 1.0)
        inner[is_in], inner_miss[is_in] = ends[is_in], misses[is_in]
        outer[is_out], outer_miss[is_out] = guesses[is_out], misses[is_out]
        runs = np.where(is_in, np.maximum(runs, 0) + 1, -1)
        is_outer_sure |= is_out
    return ends.reshape(len(ends) // 2, 2, -1)


class Profile:
    """The likelihood of each light curve's tau, maximised over the other parameters."""

    def __init__(self, search: Search) -> None:
        self._search, self._scan = search, profiled(search.scan)

    def intervals(self, level: float) -> Floats:
        """Return rows of the lowest and the highest tau that the likelihood allows."""
        search, scan, drop = self._search, self._scan, likelihood_drop(level)
        limits, white = search.likelihood.bounds[:, :, LOG_TAU].copy(), scan.offsets[:-1]
        best, is_white = search.points.copy(), search.points[:, LOG_TAU] == -np.inf
        best[is_white] = search.likelihood.moved(
            scan.points[white[is_white] + 1], LOG_TAU, limits[is_white, 0]
        )
        limits[scan.loglikes[white] >= search.loglikes - drop, 0] = np.nan
        known = scan._replace(points=scan.points.copy(), loglikes=scan.loglikes.copy())
        known.points[white], known.loglikes[white] = best, search.loglikes
        taus = np.exp(
            profile_ends(search.likelihood, known, LOG_TAU, limits, drop)[..., LOG_TAU]
        )
        return np.where(np.isnan(taus), [0.0, np.inf], taus).T

    def _nearest(self, log_taus: Floats) -> Floats:
        """Return starts for each light curve's row of taus, from the scan above them."""
        scan, starts = self._scan, self._scan.offsets[:-1, None]
        is_below = scan.points[:, LOG_TAU, None] < log_taus[scan.curves]
        rows = starts + np.add.reduceat(is_below, starts[:, 0], dtype=np.int64)
        points = scan.points[rows.clip(starts + 1, scan.offsets[1:, None] - 1)]
        points[..., LOG_TAU] = log_taus
        return points

    def curve(self, taus: Floats) -> Floats:
        """Return one light curve's log-likelihood at each tau, less its maximum."""
        likelihood = self._search.likelihood
        # One at a time, or those far below the best would be given up.
        loglikes = [
            maximise(likelihood, start[None], None, CLOSE, LOG_TAU).loglikes[0]
            for start in self._nearest(np.log(taus)[None])[0]
        ]
        return np.subtract(loglikes, self._search.loglikes[0])

    def plausible(self, log_tau_errs: Floats) -> tuple[list[Parameters[Floats]], Floats]:
        """Return the parameters at the taus of `scans.plausible_taus`, and its errors.

        A light curve whose noise is white has that three times.
        """
        search = self._search
        best = search.points[:, LOG_TAU].copy()
        log_taus, errors_apart = scans.plausible_taus(
            self._scan, best, search.loglikes, log_tau_errs
        )
        starts, is_white = self._nearest(log_taus), best == -np.inf
        is_about_best = is_white | (log_taus[:, 1] == best)
        starts[is_about_best] = search.points[is_about_best, None]
        starts[~is_white, :, LOG_TAU] = log_taus[~is_white]
        points, curves = starts.reshape(-1, starts.shape[2]), np.arange(len(best)).repeat(3)
        moves = points[:, LOG_TAU] != best[curves]
        if moves.any():
            maxima = maximise(
                search.likelihood, points[moves], curves[moves], CLOSE, LOG_TAU
            )
            points[moves] = maxima.points
        every = search.likelihood.parameters(points, curves)
        return [every.mapped(itemgetter(slice(k, None, 3))) for k in range(3)], errors_apart


class LocalProfile(Profile):
    """The likelihood of the time in one coordinate, about a maximum that has no scan."""

    def __init__(self, search: Search, axis: int) -> None:
        self._search, self._axis = search, axis

    def _ends(self, axis: int, level: float) -> Floats:
        likelihood, drop = self._search.likelihood, likelihood_drop(level)
        limits = likelihood.bounds[:, :, axis]
        ends = np.exp(profile_ends(likelihood, self._search.scan, axis, limits, drop))
        return np.where(np.isnan(ends[..., axis]), [0.0, np.inf], ends[..., axis])

    def intervals(self, level: float) -> Floats:
        return self._ends(self._axis, level).T

    def curve(self, taus: Floats) -> Floats:
        best, axis, falls = self._search.points, self._axis, np.full(len(taus), -np.inf)
        above = np.log(taus) > best[0, axis]
        for side in (np.flatnonzero(above), np.flatnonzero(~above)[::-1]):
            points = best
            for k in side:
                start = self._search.likelihood.moved(points, axis, np.log(taus[k : k + 1]))
                points, loglikes, *_ = maximise(
                    self._search.likelihood, start, None, 0.02, axis
                )
                falls[k] = loglikes[0] - self._search.loglikes[0]
        return falls
