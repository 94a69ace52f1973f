"""The profile likelihood of a mean's shared parameters, under the fitted noise.

An error bar takes the likelihood for a parabola. Where it is none, the profile gives the
values that the data allow: those at which chi-square, at its least over all the other
parameters, has risen by the square of so many sigma (Wilks 1938, Ann. Math. Statist. 9,
60).
"""

import math
from typing import NamedTuple

import numpy as np

from ..utils.arrays import Floats
from .least_squares import ROUGH, solve
from .objective import Objective

# The least and the greatest distance from the fit, in errors, at which a profile is tested.
_NEAREST, _FARTHEST = 2.0, 6.0
# An error is far too small if the profile rises this many times more slowly than it says.
_TOO_SMALL = 3.0
# The chi-square by which another point must win.
_BETTER = 1.0
_MOST_STEPS, _SHORT_OF_BOUND = 12, 0.999


class _Point(NamedTuple):
    """A point on a profile."""

    #: From the fit, in the parameter and in sigma.
    distance: float
    sigmas: float
    free: Floats


def moved_in_squares(free: Floats, moves: Floats, squared: list[int]) -> Floats:
    """Add some small moves; to a ``squared`` parameter, as the same move of its square."""
    moved, before = free + moves, free[squared]
    moved[..., squared] = np.sqrt(
        np.maximum(before * (before + 2 * moves[..., squared]), 0.0)
    )
    return moved


class Profiles:
    """The profiles about one fit. ``k`` is a parameter's place among the free ones."""

    def __init__(self, objective: Objective, free: Floats, squared: list[int]) -> None:
        """The model depends on only the square of the ``squared`` parameters."""
        self._objective, self._free, self._squared = objective, free, squared
        self._residuals, self._jacobian = objective.at(free, with_limits=False)
        self._cost, self._first = objective.cost(free), self._jacobian.n_local_coefficients
        self._covariance = self._jacobian.covariance()
        mean = objective.mean
        self._linear = self._jacobian.chosen(mean.linear).orthonormal()
        self._limits = objective.error_limits()
        # How far a profile is followed. Half a turn takes an angle as far as it goes.
        self._reaches = np.where(self._limits == 180, 180, 3 * self._limits)
        #: The best point that a profile has met, if the fit was plainly not the best.
        self.better: Floats | None = None
        self._least_cost = self._cost - _BETTER

    @property
    def shared_covariance(self) -> Floats:
        """That of the shared parameters, under this noise."""
        return self._covariance.matrix

    def std(self, k: int) -> float:
        """Return a parameter's error bar under this noise."""
        lost, variances = self._covariance.lost, self._covariance.variances
        return math.inf if lost[k] else math.sqrt(variances[k])

    def _linear_move(self, k: int, step: float) -> Floats:
        """Return how the linearised fit moves with one parameter."""
        row, move = self._covariance.matrix[k - self._first], np.zeros(len(self._free))
        move[self._first :] = step * row / (row[k - self._first] or 1.0)
        return move

    def _along(self, k: int, step: float) -> Floats:
        """Return the point at which the model has changed about as it does in that move."""
        move, own = self._linear_move(k, step), self._free[k]
        if k in self._squared and own:
            move = self._linear_move(k, step + step**2 / (2 * own))
        free = moved_in_squares(self._free, move, self._squared)
        free[k] = own + step
        return free

    def is_skewed(self, k: int) -> bool:
        """Say whether the model bends so much in two errors that those are not 95%."""
        objective = self._objective
        if objective.mean.linear[k] or not 0 < self.std(k) < math.inf:
            return False
        for step in (-2 * self.std(k), 2 * self.std(k)):
            free = self._along(k, step)
            moved = objective.residuals(free.clip(objective.lower, objective.upper))
            bend = (
                self._residuals
                - moved
                - self._jacobian.combined(self._linear_move(k, step))
            )
            if not np.sum((bend - self._linear.along(bend)) ** 2) < 1:
                return True
        return False

    def _room(self, k: int, side: int) -> float:
        """Return how far a parameter can go, short of its bound."""
        bound = (self._objective.upper if side > 0 else self._objective.lower)[k]
        return min(_SHORT_OF_BOUND * abs(bound - self._free[k]), self._reaches[k])

    def _point(
        self, k: int, side: int, distance: float, inner: _Point, tolerance: float = 0.1
    ) -> _Point:
        """Follow a profile from a point on it."""
        value = self._free[k] + side * distance
        held = self._objective.holding(k, value)
        onward = (
            self._free + (inner.free - self._free) * distance / inner.distance
            if inner.distance
            else self._along(k, side * distance)
        )
        # A parameter that lands on its bound could not leave it.
        low, high = (
            inner.free + 0.9 * (end - inner.free) for end in (held.lower, held.upper)
        )
        starts = np.array([onward.clip(low, high), inner.free])
        starts[:, k] = value
        costs = np.nan_to_num([held.cost(start) for start in starts], nan=np.inf)
        if costs.min() == np.inf:
            return _Point(distance, math.inf, starts[1])
        free, _ = solve(held, starts[costs.argmin()], tolerance)
        if (cost := held.cost(free)) < self._least_cost:
            self.better, self._least_cost = free.copy(), cost
        return _Point(distance, math.sqrt(max(cost - self._cost, 0.0)), free)

    def allowance(self, k: int, std: float) -> float:
        """Return the ratio of a fit's error to that under this noise, from 1 to 2.

        The fit's is the larger, since it allows for the uncertainty of the noise.
        """
        own = self.std(k)
        return min(max(std / own, 1.0), 2.0) if max(own, std) < math.inf else 1.0

    def end(self, k: int, side: int, sigmas: float) -> Floats:
        """Return the point to one side where a profile has risen so far, or ends."""
        room, outer = self._room(k, side), None
        point = inner = _Point(0.0, 0.0, self._free)
        distance, own = sigmas * self.std(k), self._free[k]
        if k in self._squared and own:
            distance = abs(math.sqrt(max(own * (own + 2 * side * distance), 0.0)) - own)
        distance = min(distance, self._limits[k] / 2, room)
        for _ in range(_MOST_STEPS if 0 < distance < math.inf else 0):
            point = self._point(k, side, distance, inner)
            if point.sigmas < sigmas and distance >= room:
                if room < self._reaches[k]:
                    point.free[k] = self._free[k] + side * room / _SHORT_OF_BOUND
                break
            if abs(point.sigmas - sigmas) < 0.05 * sigmas:
                break
            inner, outer = (point, outer) if point.sigmas < sigmas else (inner, point)
            if outer is None:
                distance = min(distance * sigmas / max(point.sigmas, sigmas / 2), room)
            else:
                share = (sigmas - inner.sigmas) / (outer.sigmas - inner.sigmas)
                width = outer.distance - inner.distance
                distance = inner.distance + width * min(max(share, 0.2), 0.8)
        return point.free

    def flat_side(self, k: int) -> tuple[int, bool] | None:
        """Return a side on which an error is far too small, or None.

        With it comes whether the profile was still flat at the farthest distance.
        """
        for side in (-1, 1):
            errors = min(self._room(k, side) / self.std(k), _FARTHEST)
            if errors > _NEAREST:
                fit = _Point(0.0, 0.0, self._free)
                point = self._point(k, side, errors * self.std(k), fit, ROUGH)
                if point.sigmas < errors / _TOO_SMALL:
                    return side, bool(errors == _FARTHEST)
        return None
