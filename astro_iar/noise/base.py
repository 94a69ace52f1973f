"""The interface that every noise model has. Times are in any one unit."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..kernels.compiler import Floats, Integers
from ..kernels.elementary import LOG_TWO_PI
from ..kernels.filters import colour, kalman_filter, whiten
from ..kernels.solution import LOGLIKE, RATIO, TAU, Solution
from .profile import Profile
from .smoothing import smooth


class Parameters(NamedTuple):
    """The parameters of any noise model. A model ignores those that it lacks."""

    tau: float
    sigma: float
    mean: float = 0.0
    jitter: float = 0.0
    nu: float | None = None
    mu: float | None = None


class NoiseFit(NamedTuple):
    """A noise model's maximum of the likelihood."""

    parameters: Parameters
    loglike: float
    likelihood_ratio: float
    log_tau_err: float
    sigma_err: float
    converged: bool
    profile: Profile


def noise_fit(solution: Solution, problem_class: type, extra: str | None) -> NoiseFit:
    """Give names to a kernel's results."""
    row, fields, scan, top, bounds = solution
    tau, sigma, mean, own, loglike, ratio, log_tau_err, sigma_err, converged = row.tolist()
    return NoiseFit(
        Parameters(tau, sigma, mean, **({extra: own} if extra else {})),
        loglike,
        ratio,
        log_tau_err,
        sigma_err,
        bool(converged),
        Profile(problem_class(*fields), scan, top, bounds),
    )


@dataclass(frozen=True)
class NoiseModel(ABC):
    """An IAR process, with the settings of its fit.

    The methods that are not abstract rest on the mean and covariance alone, and
    so hold for every process that is linear in its past.
    """

    fit_mean: bool = True
    nu: float | None = None
    jitter: bool = False

    distribution: ClassVar[str]
    #: Whether the model has white noise on top, as `dy` and `jitter` ask for.
    has_white_noise: ClassVar[bool] = False
    #: The field of `Parameters` that this model has and the paper's Gaussian lacks.
    extra: ClassVar[str | None] = None
    #: Whether the process can be centred on zero, as residuals are.
    suits_residuals: ClassVar[bool] = True
    #: Whether least squares on whitened values is the exact likelihood.
    is_gaussian: ClassVar[bool] = True
    #: The named tuple in which the model's kernel takes its data.
    problem_class: ClassVar[type]

    @property
    def n_parameters(self) -> int:
        """How many numbers the fit estimates."""
        return 2 + self.fit_mean + self.jitter

    @abstractmethod
    def solve(self, t: Floats, y: Floats, dy: Floats | None) -> Solution:
        """Run the model's kernel."""

    def fit(self, t: Floats, y: Floats, dy: Floats | None) -> NoiseFit:
        """Find the global maximum of the likelihood."""
        return noise_fit(self.solve(t, y, dy), self.problem_class, self.extra)

    def fit_rows(self, t: Floats, rows: Floats, dy: Floats | None) -> Floats:
        """Fit several series on the same times: tau, ratio and log-likelihood of each."""
        return np.array([self.solve(t, y, dy)[0] for y in rows])[:, [TAU, RATIO, LOGLIKE]]

    def log_densities(self, y: Floats, mean: Floats, std: Floats, p: Parameters) -> Floats:
        """Return the likelihood's terms, given each value's one-step prediction."""
        return -(((y - mean) / std) ** 2 + LOG_TWO_PI) / 2 - np.log(std)

    def log_likelihood(
        self, t: Floats, y: Floats, dy: Floats | None, p: Parameters
    ) -> float:
        """Return the log-likelihood at given parameters."""
        return float(self.log_densities(y, *self.one_step(t, y, dy, p), p).sum())

    def draw(self, t: Floats, p: Parameters, rng: np.random.Generator) -> Floats:
        """Simulate the process, without white noise."""
        return p.mean + p.sigma * colour(t, rng.standard_normal(len(t)), p.tau)

    def check_values(self, y: Floats, rows: Integers | None) -> None:  # noqa: B027
        """Refuse values that the model cannot produce."""

    def log_phi_err(self, t: Floats, fit: NoiseFit) -> float:
        """Return the standard error of log phi, for phi at a lag of 1."""
        return fit.log_tau_err / fit.parameters.tau

    def one_step(
        self, t: Floats, y: Floats, dy: Floats | None, p: Parameters
    ) -> tuple[Floats, Floats]:
        """Predict each value from those before it: mean and standard deviation."""
        white = white_variance(t, dy, p)
        forecast, variance, _, _ = kalman_filter(t, y - p.mean, white, p.tau, p.sigma)
        return forecast + p.mean, np.sqrt(variance + white)

    def whiten(self, t: Floats, dy: Floats | None, p: Parameters, rows: Floats) -> Floats:
        """Turn rows that have the noise's covariance into independent unit numbers."""
        table = np.ascontiguousarray(np.atleast_2d(rows))
        return whiten(t, table, white_variance(t, dy, p), p.tau, p.sigma).reshape(
            rows.shape
        )

    def weights(self, innovations: Floats, p: Parameters) -> Floats | None:
        """Return the weights with which least squares raises the likelihood.

        They are None for Gaussian noise, where least squares is exact.
        """
        return None

    def as_gaussian(self, t: Floats, y: Floats, p: Parameters) -> Floats:
        """Return Gaussian-like noise that hides a mean model as well as ``y`` does."""
        return y

    def predict(
        self, t: Floats, y: Floats, dy: Floats | None, p: Parameters, new: Floats
    ) -> tuple[Floats, Floats]:
        """Predict the process at new times from all the data."""
        white = white_variance(t, dy, p)
        mean, std = smooth(t, y - p.mean, white, p.tau, p.sigma, new)
        return mean + p.mean, std


def white_variance(t: Floats, dy: Floats | None, p: Parameters) -> Floats:
    """Return the variance of the white noise on each point."""
    return np.full(len(t), p.jitter**2) if dy is None else dy**2 + p.jitter**2
