"""The estimator's mean for a batch of periodic stars, whose frequencies are known."""

from typing import NamedTuple

import numpy as np

from ..modeling.harmonic import HarmonicModel
from ..modeling.known_harmonics import KnownHarmonics
from ..noise.fits import NoiseFit
from ..noise.model import NoiseModel
from ..series.batch import Batch
from ..series.design_matrix import DesignMatrix
from ..utils.arrays import Booleans, Complexes, Floats
from .findings import Findings
from .solution import Solution, solve_mean_and_noise


class HarmonicFits(NamedTuple):
    """A `FittedMean`. Its arrays have a row for each light curve."""

    model: HarmonicModel
    frequencies: Floats
    #: Where each light curve's times count from, and its middle as they count.
    origins: Floats
    middles: Floats
    solution: Solution
    findings: Findings = Findings()

    @property
    def residuals(self) -> Floats:
        """The data less the mean."""
        return self.solution.residuals

    @property
    def derivatives(self) -> DesignMatrix:
        """The derivative by each coefficient."""
        return self.solution.derivatives

    @property
    def restricted(self) -> NoiseFit[Floats] | None:
        """The fit of the noise from which the errors came."""
        return self.solution.restricted

    @property
    def period(self) -> Floats:
        """That of the first frequency, in days."""
        return 1 / self.frequencies[:, 0]

    @property
    def epoch(self) -> Floats:
        """The middle of each light curve, as the model sees times."""
        return self.origins + self.middles

    def _by_name(self, numbers: Floats) -> dict[str, Floats]:
        rows = numbers.reshape(-1, len(self.middles))
        return dict(zip(self.model.linear_names, rows, strict=True))

    @property
    def phasors(self) -> Complexes:
        """Those of the first frequency."""
        orders = range(1, self.model.n_harmonics + 1)
        named = self._by_name(self.solution.free)
        return np.transpose([named[f"b{k}"] - 1j * named[f"a{k}"] for k in orders])

    def cycles(self, batch: Batch) -> Floats:
        """Count those of the first frequency, from the epoch."""
        spread = batch.curves.spread
        return (batch.t - spread(self.middles)) * spread(self.frequencies[:, 0])

    def value_of(self, name: str) -> Floats:
        """Return one of the coefficients."""
        return self._by_name(self.solution.free)[name]

    def std_of(self, name: str) -> Floats:
        """Return its error."""
        return np.sqrt(self._by_name(self.solution.covariance.variances)[name])

    @property
    def is_constrained(self) -> Booleans:
        """Mark the light curves whose data leave no coefficient open."""
        return np.logical_not(
            self.solution.covariance.lost.reshape(-1, len(self.middles)).any(0)
        )

    def at(self, batch: Batch) -> Floats:
        """Evaluate the mean at other points of the same light curves."""
        mean = KnownHarmonics(self.model, batch, self.frequencies, self.middles)
        return mean.value(self.solution.free)

    def in_its_dips(self, marks: Booleans, residuals: Batch) -> Booleans:
        """Mark nothing, since there is no transit."""
        return np.zeros(len(marks), bool)


def fit_known_periods(
    batch: Batch,
    model: HarmonicModel,
    frequencies: Floats,
    origins: Floats,
    noise: NoiseModel,
    method: str,
) -> tuple[HarmonicFits, NoiseFit[Floats]]:
    """Fit a model at each light curve's own row of frequencies."""
    offsets = batch.curves.offsets
    middles = (batch.t[offsets[:-1]] + batch.t[offsets[1:] - 1]) / 2
    mean = KnownHarmonics(model, batch, frequencies, middles)
    # A linear model needs one round.
    solution, fit = solve_mean_and_noise(mean, batch, noise, method == "two-stage", 1)
    return HarmonicFits(model, frequencies, origins, middles, solution), fit
