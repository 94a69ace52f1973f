"""Does a population's fit recover its tau, where single fits do not?

The objects are simulated at the times and with the error bars of the Stripe 82 quasars,
with a scatter of 0.3 dex in tau. A number multiplies the runs.
"""

import sys
import warnings
from functools import cache

import numpy as np
from astropy.table import Table
from tables import DATA, in_parallel, show

from astro_iar import Flag, fit_population, simulate

SCATTER, SLOPE = 0.3, 0.2
# The true median in days, the objects and the runs.
CASES = (
    (150, 1500, 25),
    (600, 1500, 25),
    (2000, 1500, 25),
    (600, 100, 200),
    (20000, 1500, 10),
)


@cache
def cadences():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        quasars = Table.read(DATA / "surveys" / "stripe82_quasars.parquet")
    return [
        (np.array(q["mjd"]), np.array(q["mag_err"])) for q in quasars.group_by("id").groups
    ]


def run(median, count, seed):
    """Return what one population gives, and whether its intervals hold the truth."""
    warnings.simplefilter("ignore")
    rng, every = np.random.default_rng([median, count, seed]), cadences()
    luminosities = rng.normal(size=count)
    luminosities -= luminosities.mean()
    taus = median * 10 ** (SLOPE * luminosities + SCATTER * rng.normal(size=count))
    sigmas = 0.012 * 10 ** (0.2 * rng.normal(size=count)) * np.sqrt(taus / 2)
    curves = []
    for k, tau, sigma in zip(rng.permutation(len(every)), taus, sigmas, strict=False):
        t, dy = every[k]
        curves.append((t, simulate(t, tau=tau, sigma=sigma, dy=dy, rng=rng), dy))
    fit = fit_population(curves, covariates={"lum": luminosities}, n_jobs=1, progress=False)
    objects, slope = fit.objects, fit.slopes["lum"]
    truths = taus[objects["id"]]
    holds = [
        low < median < high
        for low, high in (fit.tau_interval(p).value for p in (0.683, 0.95))
    ]
    return (
        np.median(objects["single_tau"].value),
        fit.tau.value,
        fit.scatter,
        *holds,
        np.mean((objects["tau_low"].value < truths) & (truths < objects["tau_high"].value)),
        abs(slope.value - SLOPE) < slope.error,
        Flag.SHORT_BASELINE in fit.flags,
    )


if __name__ == "__main__":
    times, rows = next((int(word) for word in sys.argv if word.isdigit()), 1), []
    for median, count, runs in CASES:
        single, tau, scatter, *shares = np.transpose(
            in_parallel(run, [(median, count, k) for k in range(times * runs)])
        )
        low, middle, high = np.quantile(tau, [0.16, 0.5, 0.84])
        figures = f"{np.median(single):.0f}", f"{middle:.0f} ({low:.0f} to {high:.0f})"
        figures += (f"{scatter.mean():.2f} +/- {scatter.std():.2f}",)
        figures += tuple(f"{100 * share.mean():.0f}" for share in shares)
        rows.append((median, count, times * runs, *figures))
    names = "median", "objects", "runs", "single fits", "population", "scatter"
    shares = "68%", "95%", "objects' 68%", "slope's 68%", "from below"
    show("Populations", (*names, *shares), rows)
