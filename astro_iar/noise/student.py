"""The paper's Student-t model, whose innovations have heavy tails."""

import math

import numpy as np

from ..kernels import student
from ..kernels.compiler import Floats
from ..kernels.filters import colour
from ..kernels.solution import Solution
from .base import NoiseModel, Parameters


class StudentNoise(NoiseModel):
    """Student-t innovations. The likelihood is conditional on the first point."""

    distribution = "student-t"
    extra = "nu"
    is_gaussian = False
    problem_class = student.Student

    @property
    def n_parameters(self) -> int:
        # One more point is spent on the condition.
        return super().n_parameters + (self.nu is None) + 1

    def solve(self, t: Floats, y: Floats, dy: Floats | None) -> Solution:
        offset = _middle(y) if self.fit_mean else 0.0
        deviations = np.abs(y - offset)
        scale = _middle(deviations) or float(deviations.mean())
        return student.fit(t, y, offset, scale, self.fit_mean, self.nu or 0.0)

    def log_densities(self, y: Floats, mean: Floats, std: Floats, p: Parameters) -> Floats:
        assert p.nu is not None
        width = std[1:] * math.sqrt(p.nu - 2)
        tails = (p.nu + 1) / 2 * np.log1p(((y - mean)[1:] / width) ** 2)
        constant = math.lgamma((p.nu + 1) / 2) - math.lgamma(p.nu / 2)
        return constant - np.log(math.sqrt(math.pi) * width) - tails

    def draw(self, t: Floats, p: Parameters, rng: np.random.Generator) -> Floats:
        assert p.nu is not None
        kicks = rng.standard_t(p.nu, len(t)) * math.sqrt(1 - 2 / p.nu)
        return p.mean + p.sigma * colour(t, kicks, p.tau)

    def weights(self, innovations: Floats, p: Parameters) -> Floats:
        assert p.nu is not None
        weights = (p.nu + 1) / (p.nu - 2 + innovations**2)
        weights[0] = 0.0
        return weights

    def as_gaussian(self, t: Floats, y: Floats, p: Parameters) -> Floats:
        """Replace each innovation by its score over the Fisher information."""
        assert p.nu is not None
        innovations = self.whiten(t, None, p, y)
        scores = innovations * (p.nu + 1) / (p.nu - 2 + innovations**2)
        information = p.nu * (p.nu + 1) / ((p.nu - 2) * (p.nu + 3))
        return p.sigma * colour(t, scores / information, p.tau)


def _middle(values: Floats) -> float:
    """Return the upper median, in a fraction of the time that np.median takes."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
