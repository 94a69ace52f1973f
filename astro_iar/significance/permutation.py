"""The permutation test: the times stay, and the values move.

If b of m shuffles look as correlated as the data, the p-value is ``(b + 1) / (m + 1)``
(Phipson and Smyth 2010, Stat. Appl. Genet. Mol. Biol. 9, article 39).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from ..fitting.estimate import Estimate
from ..noise.fits import NoiseFit, stacked
from ..plotting import significance as figures
from ..series.times import days_in
from ..utils.arrays import Floats
from ..utils.errors import random_generator, require_count
from ..utils.parallel import ordered_map, progress_bar, worker_count
from .null import null_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RESAMPLES, MAX_RESAMPLES = 999, 10_000_000
# The values shuffled at one time, which bounds both memory and the wait after Ctrl-C.
_BATCH = 2**15
# Likelihood ratios that differ by less are equal.
_TIE = 1e-7


@dataclass(frozen=True, eq=False)
class PermutationTest:
    """The result of `permutation_test`.

    Examples
    --------
    >>> from astro_iar import load_sample
    >>> fit = load_sample("wasp6").iar_fit(tests="permutation", rng=0)
    >>> fit.tests["permutation"].null_phi.shape
    (999,)
    """

    #: The likelihood ratio of the data.
    statistic: float
    #: ``(1 + k) / (1 + n_resamples)``, where k shuffles reached the statistic.
    p_value: float
    #: log phi of the data, at a lag of `time_unit`.
    log_phi: float
    #: The lag of every phi here.
    time_unit: u.UnitBase
    #: The likelihood ratio of each shuffle.
    null_statistics: Floats = field(repr=False)
    #: log phi of each shuffle; -inf where white noise fits best.
    null_log_phi: Floats = field(repr=False)

    @property
    def n_resamples(self) -> int:
        """The number of shuffles."""
        return len(self.null_statistics)

    @property
    def null_phi(self) -> Floats:
        """phi of each shuffle."""
        return np.exp(self.null_log_phi)

    def plot(self, ax: Any = None) -> "Axes":
        """Draw the shuffles' log phi and the data's on a matplotlib Axes, and return it."""
        return figures.permutation(
            ax, self.null_log_phi, self.log_phi, self.p_value, self.time_unit
        )

    def __str__(self) -> str:
        reached = round(self.p_value * (1 + self.n_resamples)) - 1
        return (
            f"Permutation test: p = {self.p_value:.2g}. Of {self.n_resamples} shuffles, "
            f"{reached} looked as correlated as the data."
        )


def run(
    estimate: Estimate,
    time_unit: u.UnitBase,
    n_resamples: int,
    rng: Any,
    n_jobs: int | None,
    progress: bool | None,
) -> PermutationTest:
    """Fit the noise to shuffled residuals, each treated as the data were."""
    require_count(n_resamples, "n_resamples", MAX_RESAMPLES)
    series, t = estimate.series, estimate.series.t
    noise, null = estimate.noise.for_tests, null_of(estimate)
    rng = random_generator(rng)
    # Refitting takes scatter out a second time, which error bars would notice.
    pool = null.standardised * math.sqrt(len(t) / (len(t) - null.basis.size))
    basis = None
    if estimate.batch.is_joint and noise.is_gaussian:
        basis = estimate.terms.with_level(estimate.fit.parameters.mean != 0).orthonormal()
        basis = basis if basis.size else None

    def batches() -> Iterator[Floats]:
        size = max(_BATCH // len(t), 1)
        for done in range(0, n_resamples, size):
            rows = np.tile(pool, (min(size, n_resamples - done), 1))
            for part in series.parts:
                rng.permuted(rows[:, part], axis=1, out=rows[:, part])
            yield rows

    def fit_shuffles(rows: Floats) -> NoiseFit[Floats]:
        return noise.fit_rows(series, null.refit(null.mean + rows * null.scatter), basis)

    results = []
    with progress_bar(n_resamples, "shuffles", progress) as advance:
        for result in ordered_map(fit_shuffles, batches(), worker_count(n_jobs)):
            results.append(result._replace(search=None))
            advance(len(result.tau))
    shuffled = stacked(results)
    observed = noise.fit_rows(series, null.residuals[None], basis)
    ratios, ratio = shuffled.likelihood_ratio, observed.likelihood_ratio.item()
    p_value = (1 + np.count_nonzero(~(ratios < ratio - _TIE))) / (1 + n_resamples)
    with np.errstate(divide="ignore"):
        log_phis = -days_in(time_unit) / np.append(shuffled.tau, observed.tau)
    return PermutationTest(
        ratio, float(p_value), float(log_phis[-1]), time_unit, ratios, log_phis[:-1]
    )
