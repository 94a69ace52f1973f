"""The choice of a circular orbit, where an eccentric one fits no better.

A light curve fixes little more than one blend of eccentricity and omega. Along that valley
the likelihood is flat, and its top is wherever the noise puts it, often near 0.9. So an
orbit is called eccentric only if it passes the test of Lucy and Sweeney (1971, AJ 76, 544).
"""

from collections.abc import Callable
from typing import TypeAlias

from ..modeling.mean_function import MeanFunction
from ..noise.fits import NoiseFit
from ..utils.arrays import Floats
from .objective import Penalties
from .solution import Solution

_Fit: TypeAlias = tuple[Solution, NoiseFit[Floats]]
# The chi-square that two parameters gain once in twenty times.
_SIGNIFICANT = 5.99
# No light curve tells this from 0, and omega keeps its derivative there.
_CIRCLE = 1e-4


def circular_if_as_good(
    mean: MeanFunction, penalties: Penalties, solve: Callable[[Penalties], _Fit]
) -> _Fit:
    """Fit a mean, and then try each of its free orbits as a circle."""

    def deviance(fit: _Fit) -> float:
        solution, noise = fit
        return penalties.cost(solution.free, solution.residuals) - 2 * noise.loglike[0]

    best, upper, start = solve(penalties), mean.upper.copy(), mean.start.copy()
    for k, _ in penalties.constraints.orbits() if penalties.constraints else ():
        mean.upper[k], mean.start[k] = _CIRCLE, _CIRCLE / 2
        if deviance(circular := solve(penalties)) < deviance(best) + _SIGNIFICANT:
            best = circular
        else:
            mean.upper[k], mean.start[k] = upper[k], start[k]
    # The errors, and any later fit, are those of a free orbit.
    mean.upper[:], mean.start[:] = upper, start
    return best
