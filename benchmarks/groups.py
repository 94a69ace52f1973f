"""Several nights with airmass: the fit, its posterior, and their growth."""

import time

import batman
import celerite2
import emcee
import numpy as np
from scipy.optimize import minimize

from astro_iar import TransitModel, iar_fit, simulate

from .measure import DATA, SEEDS, faster, longer, race, side_by_side

T0, PERIOD = 2454980.749, 1.58040433
PLANET = TransitModel(T0, PERIOD, 0.11, 14, 0.3, 0.3, 0.3)


def simulated(count, size, seed=0):
    rng, parts = np.random.default_rng(seed), []
    for k in range(count):
        hours = np.linspace(-2, 2, size)
        t, dy = T0 + k * PERIOD + hours / 24, np.full(size, 1.5e-3)
        noise = simulate(t, tau=0.005, sigma=5e-4, dy=rng.uniform(1.5e-3, 2e-3), rng=rng)
        parts.append(np.array([t, PLANET(t) + noise, dy, 1 + (hours - 1) ** 2 / 9]))
    return parts


def five_nights():
    paths = sorted(DATA.glob("nights/*.dat"))
    return [np.loadtxt(path, usecols=range(4)).T for path in paths] or simulated(5, 165)


def ours(parts):
    t, y, dy, airmass = np.hstack(parts)
    night = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
    options = {"groups": night, "regressors": {"airmass": airmass}, "jitter": True}
    return lambda: iar_fit(t, y, dy, model=PLANET, method="joint", **options)


def theirs(parts):
    """Return the same likelihood, of parameters that each matter about as much."""
    orbit, count = batman.TransitParams(), len(parts)
    orbit.per, orbit.ecc, orbit.w = PERIOD, 0, 90
    orbit.u, orbit.limb_dark = [0.3, 0.3], "quadratic"
    orbit.t0, orbit.rp, orbit.a, orbit.inc = 0, 0.11, 14, 89
    transit = batman.TransitModel(orbit, np.hstack(parts)[0] - T0)
    ends = np.cumsum([part.shape[1] for part in parts])[:-1]
    gp = celerite2.GaussianProcess(celerite2.terms.RealTerm(a=1, c=1))
    start = np.array([0, 0.11, 14, 0.3, -5, -8, *np.repeat([-7.5, 1, 0], count)])
    scale = np.array([1e-4, 1e-3, 0.5, 0.1, 1, 1, *np.repeat([1, 2e-4, 2e-3], count)])
    bounds = [(-99, 99), (-90, 90), (-20, 20), (-3, 7), (-4, 5), (-4, 3)]
    bounds += [(-4, 3)] * count + [(-99, 99)] * 2 * count

    def loglike(z):
        x, total = start + scale * z, 0.0
        orbit.t0, orbit.rp, orbit.a, impact = x[:4]
        orbit.inc = np.degrees(np.arccos(impact / orbit.a))
        gp.kernel = celerite2.terms.RealTerm(a=np.exp(2 * x[5]), c=np.exp(-x[4]))
        fluxes = np.split(transit.light_curve(orbit), ends)
        for (t, y, dy, airmass), flux, own in zip(
            parts, fluxes, x[6:].reshape(3, -1).T, strict=True
        ):
            gp.compute(t, diag=dy**2 + np.exp(2 * own[0]), quiet=True)
            total += gp.log_likelihood(
                y - flux * (own[1] + own[2] * (airmass - airmass.mean()))
            )
        return total

    return loglike, bounds


def their_maximum(parts):
    loglike, bounds = theirs(parts)
    start = np.zeros(len(bounds))
    return minimize(lambda z: -loglike(z), start, method="L-BFGS-B", bounds=bounds)


def nights():
    race(
        "five nights with airmass",
        [(five_nights(),)] + [(simulated(5, 165, seed),) for seed in SEEDS[1:]],
        lambda parts: ours(parts)().loglike,
        lambda parts: -their_maximum(parts).fun,
        4.7,
    )
    (few, _), (many, _) = side_by_side(ours(simulated(10, 200)), ours(simulated(100, 200)))
    longer("100 groups over 10", many, few, 13)


def posterior():
    """Effective draws of the radius ratio in a second, warming up included."""
    parts = five_nights()
    fit, (loglike, bounds) = ours(parts)(), theirs(parts)
    fit.log_probability(fit.log_probability.start)
    start = time.perf_counter()
    # That of the parameter that mixes worst, which flatters the peer.
    rate = fit.sample(rng=0, progress=False).meta["effective_sample_size"]
    rate /= time.perf_counter() - start
    top = their_maximum(parts).x
    low, high = np.transpose(bounds)
    sampler = emcee.EnsembleSampler(
        48, len(top), lambda z: loglike(z) if np.all((low < z) & (z < high)) else -np.inf
    )
    sampler.random_state = np.random.RandomState(0).get_state()
    walkers = np.random.default_rng(0).normal(
        top.clip(low + 0.5, high - 0.5), 0.1, (48, len(top))
    )
    start = time.perf_counter()
    sampler.run_mcmc(walkers, 2500)
    chain = sampler.get_chain(discard=500)[..., 1]
    peer = (
        chain.size
        / emcee.autocorr.integrated_time(chain, tol=0)[0]
        / (time.perf_counter() - start)
    )
    faster("an effective draw, five nights", 1 / rate, 1 / peer, 3)
