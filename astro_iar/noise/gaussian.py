"""The paper's Gaussian model, which has no measurement noise."""

import numpy as np

from ..kernels import gaussian
from ..kernels.compiler import Floats
from ..kernels.condense import condense
from ..kernels.solution import Solution
from .base import NoiseFit, NoiseModel


class GaussianNoise(NoiseModel):
    """Gaussian innovations. The search is in tau alone."""

    distribution = "gaussian"
    problem_class = gaussian.Gaussian

    def solve(self, t: Floats, y: Floats, dy: Floats | None) -> Solution:
        rows = condense(t, y, self.fit_mean) if len(t) >= gaussian.LONG else y
        return gaussian.fit(t, y, rows, self.fit_mean)

    def fit_rows(self, t: Floats, rows: Floats, dy: Floats | None) -> Floats:
        if len(t) >= gaussian.LONG:
            return super().fit_rows(t, rows, dy)
        return gaussian.fit_rows(t, np.ascontiguousarray(rows), self.fit_mean)

    def log_phi_err(self, t: Floats, fit: NoiseFit) -> float:
        return gaussian.log_phi_error(t, fit.parameters.tau)
