"""The highest peak of a periodogram of noise, by simulation."""

from typing import Any

import numpy as np

from ..fitting.estimate import Estimate
from ..search.red_periodogram import RedPeriodogram
from ..series.series import Series
from ..utils.arrays import Floats
from ..utils.errors import random_generator, require_count
from ..utils.parallel import ordered_map, progress_bar, worker_count
from .null import draws_like, refitted
from .permutation import MAX_RESAMPLES


def highest_peaks(
    estimate: Estimate,
    frequencies: Floats,
    n_bootstraps: int,
    random_seed: Any,
    progress: bool | None,
) -> Floats:
    """Return the sorted highest powers of draws from a fit, each under its own noise."""
    require_count(n_bootstraps, "n_bootstraps", MAX_RESAMPLES)
    noise, terms = estimate.noise, estimate.terms.with_level(estimate.noise.fit_mean)
    refit = refitted(estimate)

    def highest(series: Series) -> float:
        factor = noise.factor(series, refit(noise, series).parameters)
        return float(RedPeriodogram(series, factor, terms).power(frequencies).max())

    draws = draws_like(estimate, n_bootstraps, random_generator(random_seed))
    peaks = []
    with progress_bar(n_bootstraps, "draws", progress) as advance:
        for peak in ordered_map(highest, draws, worker_count(None)):
            peaks.append(peak)
            advance(1)
    return np.sort(peaks)
