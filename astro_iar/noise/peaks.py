"""The global maximum of an oscillator's likelihood, which has many peaks in frequency.

Where the damping is strong the peaks are few and wide, and a grid finds them. Where it is
weak they lie at those of the periodogram, smoothed to their width. The best starts are
climbed, and the winner's amplitudes are then tried at all the other frequencies.
"""

import math
from typing import Any

import numpy as np

from ..kernels.checks import extent
from ..kernels.likelihoods.oscillator import CENTRE, OFFSET, REACH, Oscillator
from ..kernels.optimiser.newton import climb
from ..kernels.optimiser.problem import VALUE, values
from ..kernels.optimiser.search import ROUGH
from ..series.spectrum import rough_power
from ..utils.arrays import Floats

_LIMIT = 100.0
# The numbers of points times starts that a grid, and the climbs, may cost.
_GRID_BUDGET, _CLIMB_BUDGET = 40_000, 20_000


def omegas_of(points: Floats) -> Floats:
    """Return the points' angular frequencies."""
    return np.exp(points[:, CENTRE] + points[:, REACH] * points[:, OFFSET])


class Peaks:
    """A search of one problem, between two angular frequencies."""

    def __init__(self, problem: Oscillator, low: float, high: float) -> None:
        self.problem, self.low, self.high = problem, low, high
        self.shortest, self.span = extent(problem.gaps)
        self.bounds = np.zeros((2, REACH + 1))
        self.bounds[:, 0] = np.log([1e-6 * self.shortest, 1e4 * self.span])
        self.bounds[:, [1, 2, OFFSET]] = np.outer(
            [-1, 1], [_LIMIT, _LIMIT * bool(problem.units[1]), 1e4]
        )

    def points(self, taus: Any, omegas: Any, sigmas: Any, jitters: Any) -> Floats:
        """Return a point for each combination that some arrays broadcast to."""
        taus, omegas, sigmas, jitters = map(
            np.ravel, np.broadcast_arrays(taus, omegas, sigmas, jitters)
        )
        units, points = self.problem.units, np.zeros((len(taus), REACH + 2))
        points[:, 0], points[:, 1] = (
            np.log(taus).clip(*self.bounds[:, 0]),
            np.arcsinh(sigmas / units[0]),
        )
        if units[1]:
            # At 0 an amplitude has no slope to follow.
            points[:, 2] = np.maximum(np.arcsinh(jitters / units[1]), 0.2)
        points[:, CENTRE] = np.log(omegas)
        return self.centred(points)

    def centred(self, points: Floats) -> Floats:
        """Give each point a coordinate of frequency that suits its own peak."""
        omegas = omegas_of(points)
        points[:, OFFSET], points[:, CENTRE] = 0.0, np.log(omegas)
        points[:, REACH] = 1 / (
            1 + omegas * np.minimum(np.exp(points[:, 0]), self.span / 3)
        )
        return points

    def climbed(self, points: Floats, hold_frequency: bool = False) -> Floats:
        """Climb from some points; return their distinct tops, the highest first."""
        bounds, points = self.bounds.copy(), self.centred(points.copy())
        if hold_frequency:
            bounds[:, OFFSET] = 0.0
        climb(self.problem, points, bounds, 0, ROUGH)
        return self.distinct(points, len(points), 0.3)

    def distinct(self, points: Floats, count: int, apart: float, known: int = 0) -> Floats:
        """Return the best points, of which none lies near a better or a ``known`` one."""
        heights = np.nan_to_num(points[:, VALUE], nan=-np.inf)
        order = np.append(
            np.arange(known), known + np.argsort(-heights[known:], kind="stable")
        )
        points = self.centred(points[order[: known + 30 * count]])
        left = np.ones(len(points), bool)
        chosen: list[int] = []
        while left.any() and len(chosen) < count:
            best = points[k := int(left.argmax())]
            chosen += [k] * (k >= known)
            near = np.abs(points[:, CENTRE] - best[CENTRE]) < apart * np.minimum(
                points[:, REACH], best[REACH]
            )
            left &= ~(
                near
                & (np.abs(points[:, 0] - best[0]) < 2 * apart)
                & (np.arange(len(left)) >= known)
            )
            left[k] = False
        return points[chosen]

    def _grid(self, tau: float) -> Floats | None:
        """Return frequencies that miss no peak at this tau, unless they are too many."""
        count = (self.high - self.low) * min(tau, self.span / 2) * 1.5 + 2
        if count > max(_GRID_BUDGET / len(self.problem.white), 8):
            return None
        return np.linspace(self.low, self.high, 2 * int(count) + 1)[1::2]

    def _candidates(self, weighted: Floats) -> list[tuple[float, Any]]:
        """Return some values of tau, each with the frequencies that are worth a try."""
        times = np.cumsum(np.minimum(self.problem.gaps, self.span)) - self.span
        step, power = rough_power(times, weighted, self.high / (2 * math.pi))
        step, found = 2 * math.pi * step, []
        count = int(np.clip(_GRID_BUDGET / len(times) / 4, 3, 24))
        while (tau := 2 / step) > 0.5 / self.high:
            if tau < 3 * self.span and (omegas := self._grid(tau)) is None:
                middle = power[1:-1]
                tops = np.flatnonzero((middle >= power[:-2]) & (middle > power[2:])) + 1
                tops = tops[
                    (tops * step > self.low - step) & (tops * step < self.high + step)
                ]
                if len(tops) > count:
                    tops = tops[np.argpartition(-power[tops], count)[:count]]
                left, right = power[tops] - power[tops - 1], power[tops] - power[tops + 1]
                omegas = (step * (tops + (left - right) / (left + right) / 2)).clip(
                    self.low, self.high
                )
            if tau < 3 * self.span:
                found.append((tau, omegas))
            # Each bin becomes a triangle three times as wide.
            padded = np.pad(
                power, (2, 2 + -len(power) % 3 + 3), "reflect" if len(power) > 1 else "edge"
            )
            size = len(power) // 3 + 1
            power = np.dot((1, 2, 3, 2, 1), [padded[k::3][:size] for k in range(5)])
            step *= 3
        return found

    def tops(self, weighted: Floats, plain: dict[str, float], own: Floats) -> Floats:
        """Return the highest peaks.

        ``weighted`` are the residuals over their variances, ``plain`` is the standardised
        IAR fit, and ``own`` are the process's own starts.
        """
        candidates = self._candidates(weighted)
        taus = np.concatenate(
            [np.full(len(omegas), tau) for tau, omegas in candidates] + [[]]
        )
        omegas = np.concatenate([omegas for _, omegas in candidates] + [[]])
        # Wide peaks lie evenly in the logarithm of the frequency.
        wide = np.geomspace(
            self.low, self.high, int(math.log(self.high / self.low) / 0.8) + 2
        )
        taus = np.concatenate([taus, 1 / wide, 4 / wide])[:, None]
        omegas = np.concatenate([omegas, wide, wide])[:, None]
        total = math.hypot(plain["sigma"], plain["jitter"]) or self.problem.units[0]
        total = min(total, 1.5 * np.std(self.problem.table[:, -1]))
        if self.problem.units[1]:
            jitters = np.array([plain["jitter"] + 0.03 * total, 0.6 * total, 0.93 * total])
            starts = self.points(taus, omegas, total * np.array([1, 0.8, 0.35]), jitters)
        else:
            starts = self.points(taus, omegas, total * np.array([1, 0.4]), 0.0)
        values(self.problem, starts)
        count = int(np.clip(_CLIMB_BUDGET / len(weighted), 3, 12))
        tops = self.climbed(np.vstack([own, self.distinct(starts, count, 1.0)]))
        # Aliases of the best have its damping and amplitudes, which the starts lacked.
        best = next((top for top in tops if top[REACH] < 0.5), tops[0])
        others = self._grid(math.exp(best[0]))
        others = np.unique(omegas) if others is None else np.append(others, wide)
        starts = np.tile(best, (len(others), 1))
        starts[:, CENTRE] = np.log(others)
        values(self.problem, starts)
        starts = self.distinct(np.vstack([tops, starts]), count // 2 + 1, 1.0, len(tops))
        starts = starts[starts[:, VALUE] > tops[0, VALUE] - 30]
        return self.distinct(np.vstack([tops, self.climbed(starts)]), 2 * count, 0.3)
