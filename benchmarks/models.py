"""The joint transit fit and the period search."""

import batman
import celerite2
import nifty_ls
import numpy as np
from astropy.modeling.models import Const1D
from scipy.optimize import minimize

from astro_iar import TransitModel, find_frequencies, iar_fit, read_light_curve, simulate
from astro_iar.search.periodogram import grid_for

from .measure import DATA, SEEDS, in_new_process, longer, race, report, side_by_side

KEPLER = DATA / "space/kplr010666592-2009131110544_slc.fits"
PERIOD, DARKENING, START = 2.2047354, (0.35, 0.2), (121.36, 0.1, 5.0, 0.3)


def hat_p_7():
    lc = read_light_curve(KEPLER)
    level = np.median(lc["flux"])
    return lc.time.jd - 2454833, (lc["flux"] / level).value, (lc["flux_err"] / level).value


def twin(seed):
    """Return a simulated light curve like that of HAT-P-7."""
    rng = np.random.default_rng(seed)
    t, dy = 120.5 + np.arange(14234) / 1468, np.full(14234, 1.5e-4)
    shape = rng.uniform([0.07, 4, 0.2], [0.09, 5, 0.7])
    noise = simulate(t, tau=rng.uniform(0.003, 0.03), sigma=1e-4, dy=dy, rng=rng)
    return t, TransitModel(121.3585, PERIOD, *shape, *DARKENING)(t) + noise, dy


def with_batman_and_celerite2(t, y, dy):
    orbit = batman.TransitParams()
    orbit.per, orbit.ecc, orbit.w, orbit.u, orbit.limb_dark = (
        PERIOD,
        0,
        90,
        DARKENING,
        "quadratic",
    )
    orbit.t0, orbit.rp, orbit.a, orbit.inc = *START[:3], 87
    transit = batman.TransitModel(orbit, t)
    gp = celerite2.GaussianProcess(celerite2.terms.RealTerm(a=1, c=1))
    # In these units each parameter matters about as much, which L-BFGS-B needs.
    start = np.array([*START, 1, np.log(1e-4), np.log(0.01)])
    scale = np.array([1e-3, 1e-3, 0.1, 0.1, 1e-4, 1, 1])

    def cost(x):
        orbit.t0, orbit.rp, orbit.a, impact, level, log_sigma, log_tau = start + scale * x
        orbit.inc = np.degrees(np.arccos(impact / orbit.a))
        gp.kernel = celerite2.terms.RealTerm(a=np.exp(2 * log_sigma), c=np.exp(-log_tau))
        gp.compute(t, yerr=dy, quiet=True)
        return -gp.log_likelihood(y - level * transit.light_curve(orbit))

    bounds = [(-50, 50), (-90, 90), (-30, 50), (-3, 7), (-99, 99), (-5, 5), (-5, 5)]
    return -minimize(cost, np.zeros(7), method="L-BFGS-B", bounds=bounds).fun


def transit():
    cases = [twin(seed) for seed in SEEDS] + [hat_p_7() for _ in range(KEPLER.exists())]
    model = TransitModel(START[0], PERIOD, *START[1:], *DARKENING) * Const1D(1)
    race(
        "joint transit fit",
        cases,
        lambda *data: iar_fit(*data, model=model, method="joint").loglike,
        with_batman_and_celerite2,
        5.2,
    )


STAR = """
import numpy as np, astro_iar
rng = np.random.default_rng(0)
t = np.sort(rng.uniform(0, 3000, 400))
y = np.sin(2 * np.pi * t / 3.1) + rng.normal(0, 0.1, 400)
"""


def periods():
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 3000, 400))
    y = np.sin(2 * np.pi * t / 3.1) + rng.normal(0, 0.1, 400)
    for shortest in (0.2, 1 / 24, 1 / 288):
        grid = grid_for(t - t[0], shortest, None)
        (ours, _), (peer, _) = side_by_side(
            lambda s=shortest: find_frequencies(t, y, minimum_period=s),
            lambda g=grid: nifty_ls.lombscargle(
                t, y, None, g.first, g.last, g.size, nthreads=1
            ),
        )
        longer(f"{grid.size:,} frequencies, nifty-ls", ours, peer, 2)
    _, peak, _ = in_new_process(
        STAR + "astro_iar.find_frequencies(t, y, minimum_period=1 / 1440)"
    )
    report("period search, 21 million", f"{peak:.0f} MB (at most 500)", peak <= 500)
