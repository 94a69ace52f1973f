"""How often do a transit's 95% intervals hold the truth, with a prior on the density?

Each star has nine transits at TESS's cadence, under red noise. Its density is measured to
a tenth, and its impact lies anywhere up to 0.9. A number sets the runs.
"""

import sys
import warnings

import numpy as np
from astropy.modeling.models import Const1D
from scipy.stats import norm
from tables import in_parallel, show

from astro_iar import TransitModel, iar_fit, simulate

PERIOD, NAMES = 2.9, ("impact_0", "radius_ratio_0")
TIMES = np.arange(0, 26, 1 / 720)
TIMES = TIMES[np.abs((TIMES - 1 + PERIOD / 2) % PERIOD - PERIOD / 2) < 0.25]


def covered(ratio, seed, with_draws):
    """Return whether the fit's errors, and then its draws, hold each of the truths."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([round(100 * ratio), seed])
    truth = TransitModel(
        1, PERIOD, ratio, rng.uniform(7, 11), rng.uniform(0, 0.9), 0.4, 0.25
    )
    y = truth(TIMES) * simulate(TIMES, tau=0.1, sigma=3e-4, mean=1, dy=1e-3, rng=rng)
    density = truth.stellar_density.value
    fit = iar_fit(
        TIMES,
        y,
        1e-3,
        model=TransitModel(1, PERIOD, 0.07, 9, 0.5, 0.4, 0.25) * Const1D(1),
        method="joint",
        priors={"stellar_density": norm(rng.normal(density, 0.1 * density), 0.1 * density)},
    )
    truths = np.array([truth.impact.value, ratio])
    values, stds = np.transpose(
        [(p.value, p.std) for p in (getattr(fit.model, n) for n in NAMES)]
    )
    holds = list(np.abs(values - truths) < 1.96 * stds)
    if with_draws:
        draws = fit.sample(1000, rng, progress=False)
        low, high = np.quantile([draws[name] for name in NAMES], [0.025, 0.975], axis=1)
        holds += list((low < truths) & (truths < high))
    return holds


if __name__ == "__main__":
    runs = next((int(word) for word in sys.argv if word.isdigit()), 200)
    with_draws, rows = "errors" not in sys.argv, []
    for ratio in (0.04, 0.1):
        holds = in_parallel(covered, [(ratio, k, with_draws) for k in range(runs)])
        rows.append((ratio, *(f"{100 * share:.1f}" for share in np.mean(holds, axis=0))))
    names = "radius ratio", "impact", "ratio", "impact by draws", "ratio by draws"
    show(f"Per cent of {runs}", names[: len(rows[0])], rows)
