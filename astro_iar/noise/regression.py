"""Gaussian noise about a mean that is free to move along given directions."""

import numpy as np

from ..kernels import regression
from ..kernels.compiler import Floats
from ..kernels.kalman import standardise
from ..kernels.problem import decode
from .base import NoiseFit, Parameters, noise_fit


class Regressor:
    """Fits the noise of one series again and again, each time from the last scan."""

    def __init__(self, t: Floats, y: Floats, dy: Floats | None, jitter: bool) -> None:
        errors = np.zeros(len(t)) if dy is None else dy
        self._gaps, _, self._white, self._units, self._scan, _, self._scale = standardise(
            t, y, errors, False, jitter
        )
        self._bounds: Floats | None = None

    def fit(self, y: Floats, directions: Floats, restricted: bool = False) -> NoiseFit:
        """Fit the noise in ``y``, given at least one orthonormal row of directions."""
        table = np.empty((len(y), len(directions) + 1))
        table[:, :-1], table[:, -1] = directions.T, y / self._scale
        problem = regression.Regression(
            self._gaps, table, self._white, self._units, restricted
        )
        self._scan = self._scan.copy()
        if self._bounds is None:
            self._bounds = regression.start(problem, self._scan)
        row, top = regression.fit(problem, self._scan, self._bounds, self._scale)
        solution = row, problem, self._scan, top, self._bounds
        return noise_fit(solution, regression.Regression, "jitter")

    def along(self, fit: NoiseFit, taus: Floats) -> list[Parameters]:
        """Return the best parameters at other values of tau than a fit's own."""
        found = []
        for tau, point in zip(taus, fit.profile.points(taus), strict=True):
            sigma, _, jitter = decode(fit.profile.problem, point, False)
            found.append(Parameters(tau, sigma * self._scale, 0.0, jitter * self._scale))
        return found
