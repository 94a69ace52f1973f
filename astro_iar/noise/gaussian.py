"""The paper's Gaussian model, which has no measurement noise."""

import math

import numpy as np

from ..kernels import gaussian
from ..kernels.compiler import Floats
from .base import NoiseFit, NoiseModel, Parameters, Profile


class GaussianNoise(NoiseModel):
    """Gaussian innovations. The search is in tau alone."""

    distribution = "gaussian"

    def fit(self, t: Floats, y: Floats, dy: Floats | None) -> NoiseFit:
        row, gaps, values, *search = gaussian.fit(t, y, self.fit_mean)
        tau, sigma, mean, loglike, ratio, log_tau_err, sigma_err, converged = row.tolist()
        return NoiseFit(
            Parameters(tau, sigma, mean),
            loglike,
            ratio,
            log_tau_err,
            sigma_err,
            bool(converged),
            Profile(gaussian.Gaussian(gaps, values, self.fit_mean), *search),
        )

    def log_phi_err(self, t: Floats, fit: NoiseFit) -> float:
        """Apply the paper's Lemma 1, with its information averaged over the gaps."""
        gaps = np.diff(t)
        with np.errstate(over="ignore"):
            information = np.mean(gaps**2 / np.expm1(2 * gaps / fit.parameters.tau))
        return 1 / math.sqrt(len(t) * information)
