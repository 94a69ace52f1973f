"""The Gaussian model, seen through measurement errors, a fitted jitter, or both."""

import numpy as np

from ..kernels import kalman
from ..kernels.compiler import Floats
from ..kernels.solution import Solution
from .base import NoiseModel


class MeasuredNoise(NoiseModel):
    """Gaussian innovations with white noise on top."""

    distribution = "gaussian"
    has_white_noise = True
    extra = "jitter"
    problem_class = kalman.Kalman

    def solve(self, t: Floats, y: Floats, dy: Floats | None) -> Solution:
        errors = np.zeros(len(t)) if dy is None else dy
        return kalman.fit(t, y, errors, self.fit_mean, self.jitter)
