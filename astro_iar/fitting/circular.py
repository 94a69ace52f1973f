"""The choice of a circular orbit, where an eccentric one fits no better.

A light curve fixes little more than one blend of eccentricity and omega. Along that valley
the likelihood is flat, and its top is wherever the noise puts it, often near 0.9. So an
orbit is called eccentric only if it passes the test of Lucy and Sweeney (1971, AJ 76, 544).
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..modeling.mean_function import MeanFunction
from ..noise.fits import NoiseFit
from ..utils.arrays import Floats
from .objective import Penalties
from .solution import Solution
from .white_fit import inside_bounds

_Fit: TypeAlias = tuple[Solution, NoiseFit[Floats]]
# The 99th percentile of chi-square with two degrees of freedom.
_SIGNIFICANT = 9.21
# The largest eccentricity of a "circle". No light curve tells it from 0, where omega would
# have no derivative.
_CIRCLE = 1e-4


def circular_if_as_good(
    mean: MeanFunction, penalties: Penalties, solve: Callable[[Penalties], _Fit]
) -> _Fit:
    """Fit a mean, and then try each of its free orbits as a circle."""

    def deviance(fit: _Fit) -> float:
        solution, noise = fit
        return penalties.cost(solution.free, solution.residuals) - 2 * noise.loglike[0]

    best, limits = solve(penalties), (mean.lower, mean.start, mean.upper)
    free_limits = np.array(limits)
    for e, omega in penalties.constraints.orbits() if penalties.constraints else ():
        before, angle = np.array(limits), inside_bounds(mean)[omega]
        for row, share in zip(limits, (0.0, 0.5, 1.0), strict=True):
            row[[e, omega]] = np.array([0.0, angle]) + share * _CIRCLE
        if deviance(circular := solve(penalties)) < deviance(best) + _SIGNIFICANT:
            best = circular
        else:
            mean.lower[:], mean.start[:], mean.upper[:] = before
    # The errors, and any later fit, are those of a free orbit.
    mean.lower[:], mean.start[:], mean.upper[:] = free_limits
    return best
