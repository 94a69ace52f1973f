"""How well the parameters of a sum are known."""

import math
from collections.abc import Iterator

import numpy as np

from ..utils.arrays import Floats
from .fits import Search
from .likelihood import Likelihood, Slopes
from .parameters import NOISE_PERIOD
from .profile import LocalProfile
from .sum_likelihood import SumLikelihood

# In the likelihood's scales: the error of a coordinate that the data leave open, and the
# farthest that a likelihood is taken to be a parabola.
_OPEN, _FARTHEST = 100.0, 1.5
# The terms whose doubt is carried into the errors of a model.
_MOST_DOUBTS = 4


def covariance_of(slopes: Slopes, likelihood: Likelihood, point: Floats) -> Floats:
    """Invert the information. A coordinate that is held, or on a bound, has no error."""
    scales, (lower, upper) = likelihood.scales(point[None])[0], likelihood.bounds[0]
    moves = likelihood.free & (point > lower) & (point < upper)
    information = slopes.information * np.outer(scales * moves, scales * moves)
    values, axes = np.linalg.eigh(information)
    inverse = axes / (np.abs(values) + _OPEN**-2) @ axes.T
    return inverse * np.outer(scales, scales)


class SumProfile(LocalProfile):
    """The likelihood of a sum's tau and period."""

    def __init__(self, search: Search) -> None:
        assert isinstance(search.likelihood, SumLikelihood)
        self._likelihood = search.likelihood
        super().__init__(search, self._likelihood.firsts[self._likelihood.lead])

    def period_interval(self, level: float) -> tuple[float, float]:
        """Return the range of periods, around the best, that the likelihood allows."""
        lead = self._likelihood.period_lead
        parameters = self._likelihood.sum.terms[lead].parameters
        if NOISE_PERIOD not in parameters:
            return math.inf, math.inf
        axis = self._likelihood.firsts[lead] + parameters.index(NOISE_PERIOD)
        low, high = self._ends(axis, level)[0]
        return low, high

    def either_side(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield points about an error to each side of each broad term's tau."""
        likelihood, best = self._likelihood, self._search.points
        members, _ = likelihood.members_at(best[0])
        order = np.argsort([member.quality for member in members], kind="stable")
        for axis in np.take(likelihood.firsts, order[:_MOST_DOUBTS]).tolist():
            error = math.sqrt(likelihood.covariance[axis, axis])
            reach = min(error, _FARTHEST)
            low, high = (
                likelihood.moved(best, axis, best[:, axis] + step)[0]
                for step in (-reach, reach)
            )
            yield low, high
