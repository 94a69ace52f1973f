"""The profile likelihood of tau, and the intervals that it gives."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from ..kernels.optimiser.doubt import taus_for_errors
from ..kernels.optimiser.newton import climb
from ..kernels.optimiser.problem import DECODED, VALUE, decode, values
from ..utils.arrays import Floats
from ..utils.errors import IARInputError

ONE_SIGMA = 0.683


def likelihood_drop(level: float) -> float:
    """Return the fall in log-likelihood that bounds an interval."""
    if not 0 < level < 1:
        raise IARInputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return NormalDist().inv_cdf((1 + level) / 2) ** 2 / 2


class Profile:
    """The likelihood of tau, maximised over the other parameters."""

    def __init__(self, fit: Any) -> None:
        self._search, self._parameters = fit.search, fit.parameters

    def interval(self, level: float) -> tuple[float, float]:
        """Return the range of tau that a likelihood-ratio test does not reject."""
        drop = likelihood_drop(level)
        return self._end(drop, -1), self._end(drop, 1)

    def taus_for_errors(self, log_tau_err: float) -> tuple[Floats, float]:
        """Return what the kernel of that name does."""
        return taus_for_errors(self._search.scan, self._search.top, log_tau_err)

    def curve(self, taus: Floats) -> Floats:
        """Return the log-likelihood at each tau, less its maximum."""
        return self._points(taus)[:, VALUE] - self._search.top[VALUE]

    def parameters(self, tau: float) -> dict[str, Any]:
        """Return the best parameters at another tau than the fit's own."""
        problem = self._search.problem
        decoded = decode(problem, self._points(np.array([tau]))[0], True)
        found = dict(zip(DECODED[type(problem)], decoded, strict=True), tau=tau)
        return self._parameters | found

    def _maximise(self, point: Floats) -> None:
        """Climb over all but tau. Where there is nothing else, no climb is compiled."""
        problem, bounds = self._search.problem, self._search.bounds
        if bounds.shape[1] == 1:
            values(problem, point)
        else:
            climb(problem, point, bounds, 1, 1e-6)

    def _points(self, taus: Floats) -> Floats:
        search, log_taus = self._search, np.log(taus)
        nearest = np.searchsorted(search.scan[:, 0], log_taus).clip(1, len(search.scan) - 1)
        points = search.scan[nearest]
        points[:, 0] = log_taus
        for i in range(len(points)):
            self._maximise(points[i : i + 1])
        return points

    def _end(self, drop: float, side: int) -> float:
        """Return the outermost tau whose profile is within ``drop`` of the top.

        ``side`` is -1 for the lower end and 1 for the upper.
        """
        scan, top, bounds = self._search.scan, self._search.top, self._search.bounds
        level = top[VALUE] - drop
        if side < 0 and scan[0, VALUE] >= level:
            return 0.0
        rows = np.vstack([top, scan[1:][side * scan[1:, 0] > side * top[0]][::side]])
        last = np.flatnonzero(rows[:, VALUE] >= level)[-1]
        probe, limit = rows[last : last + 1], bounds[max(side, 0), 0]

        def miss(row: Floats) -> float:
            # The root of the loss is nearly linear in log tau, which suits the secant rule.
            return math.sqrt(max(top[VALUE] - row[VALUE], 0.0)) - math.sqrt(drop)

        inner, inside = max(probe[0, 0], bounds[0, 0]), miss(probe[0])
        outer = outside = math.nan
        if last + 1 < len(rows):
            outer, outside = rows[last + 1, 0], miss(rows[last + 1])
        moved_inner = None
        for _ in range(200):
            if not math.isnan(outer):
                share = inside / (inside - outside) if outside < math.inf else 0.5
                guess = inner + (outer - inner) * share
            elif side * inner >= side * limit:
                return math.inf if side > 0 else 0.0
            else:
                guess = inner + side * min(1.0, abs(limit - inner) + 1e-12)
            probe[0, 0] = guess
            self._maximise(probe)
            found = miss(probe[0])
            if abs(found) < 1e-5 or abs(outer - inner) < 1e-9:
                break
            # Anderson and Bjorck's rule keeps one end from staying put for ever.
            if found < 0:
                outside *= max(1 - found / inside, 0.1) if moved_inner else 1.0
                inner, inside = guess, found
            else:
                inside *= max(1 - found / outside, 0.1) if moved_inner is False else 1.0
                outer, outside = guess, found
            moved_inner = found < 0
        return math.exp(guess)
