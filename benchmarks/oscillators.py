"""The processes that oscillate."""

from functools import partial

import celerite2
import numpy as np
from celerite2 import terms
from scipy.optimize import minimize

from astro_iar import iar_fit, simulate

from .measure import SEEDS, longer, on_each, race, side_by_side


def from_six_starts(t, y, dy, process):
    gp = celerite2.GaussianProcess(terms.RealTerm(a=1, c=1))

    def cost(x):
        (tau, period, sigma, jitter), gp.mean = np.exp(x[:4]), x[4]
        gp.kernel = terms.ComplexTerm(a=sigma**2, b=0, c=1 / tau, d=2 * np.pi / period)
        if process == "sho":
            gp.kernel = terms.SHOTerm(sigma=sigma, rho=period, tau=tau)
        gp.compute(t, diag=dy**2 + jitter**2, quiet=True)
        return -gp.log_likelihood(y)

    bounds = [(-3, 9), (-1, 8), (-5, 3), (-8, 1), (-9, 9)]
    starts = ([x, x, 0, -1, y.mean()] for x in np.linspace(0.7, np.log(t[-1] / 2), 6))
    return -min(minimize(cost, x, method="L-BFGS-B", bounds=bounds).fun for x in starts)


def ringing(n, process, seed):
    """A long series has a spacecraft's cadence, from which one point in 50 is missing."""
    rng = np.random.default_rng([n, seed])
    t = np.sort(rng.uniform(0, n, n))
    if n > 1000:
        t = np.sort(rng.choice(n + n // 50, n, replace=False)) + 1e-6 * rng.random(n)
    noise = {"tau": rng.uniform(10, 40), "noise_period": rng.uniform(6, 60)}
    return t, simulate(t, process=process, dy=0.35, rng=rng, **noise), np.full(n, 0.3)


def oscillating():
    for process in ("ciar", "sho"):

        def ours(*data, process=process):
            return iar_fit(*data, process=process, jitter=True).loglike

        peer = partial(from_six_starts, process=process)
        for n, least in ((200, 3), (20_000, 15)):
            cases = [ringing(n, process, seed) for seed in SEEDS]
            race(f"{process}, n = {n:,}", cases, ours, peer, least, once=n > 1000)
        (own, _), (plain, _) = side_by_side(
            on_each(ours, cases), on_each(partial(ours, process="iar"), cases), rounds=1
        )
        longer("the same, over its IAR fit", own / len(cases), plain / len(cases), 30)
