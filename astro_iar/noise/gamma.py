"""The paper's Gamma model, for positive values."""

import numpy as np

from ..errors import IARInputError
from ..kernels import gamma
from ..kernels.compiler import Floats, Integers
from ..kernels.filters import draw_gamma
from ..kernels.solution import Solution
from .base import NoiseModel, Parameters


class GammaNoise(NoiseModel):
    """Each value is Gamma-distributed about ``mu + phi**gap * previous``.

    The likelihood is conditional on the first point. mu is added at each
    observation, not per unit of time, so the process exists only at those times.
    """

    distribution = "gamma"
    extra = "mu"
    is_gaussian = False
    suits_residuals = False
    problem_class = gamma.Gamma

    @property
    def n_parameters(self) -> int:
        # One more point is spent on the condition.
        return 4

    def solve(self, t: Floats, y: Floats, dy: Floats | None) -> Solution:
        return gamma.fit(t, y)

    def check_values(self, y: Floats, rows: Integers | None) -> None:
        if y.min() <= 0:
            bad = np.flatnonzero(y <= 0) if rows is None else rows[y <= 0]
            raise IARInputError(
                f"{len(bad)} values are at or below zero (first at row {bad.min()}), and "
                'the Gamma model needs positive values. Use distribution="gaussian" or '
                '"student-t" for residuals.'
            )

    def log_densities(self, y: Floats, mean: Floats, std: Floats, p: Parameters) -> Floats:
        from scipy.stats import gamma as distribution

        return distribution.logpdf(y, (mean / std) ** 2, scale=std**2 / mean)[1:]

    def draw(self, t: Floats, p: Parameters, rng: np.random.Generator) -> Floats:
        assert p.mu is not None
        return draw_gamma(t, p.tau, p.sigma, p.mu, rng)

    def one_step(
        self, t: Floats, y: Floats, dy: Floats | None, p: Parameters
    ) -> tuple[Floats, Floats]:
        return _next_value(t, y, p, t, np.arange(len(t)) - 1)

    def predict(
        self, t: Floats, y: Floats, dy: Floats | None, p: Parameters, new: Floats
    ) -> tuple[Floats, Floats]:
        """Predict each new time as the observation after the last one before it."""
        last = np.searchsorted(t, new, side="right") - 1
        mean, std = _next_value(t, y, p, new, last)
        observed = new == t[last]
        return np.where(observed, y[last], mean), np.where(observed, 0.0, std)


def _next_value(
    t: Floats, y: Floats, p: Parameters, new: Floats, last: Integers
) -> tuple[Floats, Floats]:
    """Predict from the points ``last``; where there is none, from the values' moments."""
    with np.errstate(divide="ignore", invalid="ignore"):
        lag = np.abs(new - t[last]) / p.tau
    mean = (p.mu or 0.0) + np.exp(-lag) * y[last]
    std = p.sigma * np.sqrt(-np.expm1(-2 * lag))
    return np.where(last < 0, y.mean(), mean), np.where(last < 0, y.std(), std)
