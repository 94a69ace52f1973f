"""Sums of processes, given and chosen."""

from dataclasses import replace

import celerite2
import numpy as np
from astropy.table import Table
from astropy.timeseries import LombScargle
from celerite2 import terms
from scipy.ndimage import uniform_filter1d
from scipy.optimize import minimize

from astro_iar import iar_fit, noise, simulate
from astro_iar.noise.fits import single
from astro_iar.noise.sum_search import MAX_TERMS
from astro_iar.series.series import Series

from .measure import DATA, SEEDS, faster, longer, race, timed


def factored(t, oscillators, jitter):
    """Each oscillator is the log of its sigma, its tau and its frequency."""
    kernels = (
        terms.SHOTerm(sigma=s, tau=tau, rho=1 / f) for s, tau, f in np.exp(oscillators)
    )
    gp = celerite2.GaussianProcess(terms.TermSum(*kernels))
    gp.compute(t, diag=np.exp(2 * jitter), quiet=True)
    return gp


def maximised(t, y, oscillators, jitter, free):
    """Fit some oscillators, and the jitter. A frequency moves by its line's width."""
    _, tau, f = np.exp(oscillators[free].T)
    scales = np.ones((len(tau), 3))
    scales[:, 2] = 1 / (1 + 2 * np.pi * f * np.minimum(tau, np.ptp(t) / 3))

    def unpacked(x):
        moved = oscillators.copy()
        moved[free] += x[1:].reshape(-1, 3) * scales
        return moved, jitter + x[0]

    def cost(x):
        return np.nan_to_num(
            -factored(t, *unpacked(x)).log_likelihood(y), nan=1e20, posinf=1e20
        )

    start = np.zeros(1 + scales.size)
    best = minimize(cost, start, method="L-BFGS-B", bounds=[(-12, 12)] * len(start))
    return -best.fun, *unpacked(best.x)


def offers(t, y, oscillators, jitter):
    """Return a new oscillator at the greatest excess of each smoothing, the best first."""
    gp, span, cadence = factored(t, oscillators, jitter), np.ptp(t), np.median(np.diff(t))
    solved = gp.apply_inverse(y)
    f = np.arange(1, int(span / cadence)) / (2 * span)
    level = gp.kernel.get_psd(2 * np.pi * f) * np.sqrt(2 * np.pi) / cadence + np.exp(
        2 * jitter
    )
    power = LombScargle(t, solved, normalization="psd").power(f) * level
    found = []
    for width in (1, 7, 41, 301):
        excess = np.maximum(uniform_filter1d(power, width), 1.0001)
        k, count = excess.argmax(), max(width / 2, 1)
        sigma = np.sqrt(2 * count * (excess[k] - 1) * level[k] / len(t))
        gain = count * (excess[k] - 1 - np.log(excess[k]))
        found.append((gain, np.log([sigma, span / width, f[k]])))
    return [offer for _, offer in sorted(found, key=lambda pair: -pair[0])]


def greedy(t, y):
    """Add oscillators while the BIC gains, on celerite2 with differences for gradients."""
    y, price = y - y.mean(), 1.5 * np.log(len(t))
    start = np.log([[y.std(), 0.5, 0.5]])
    best = maximised(t, y, start, np.log(np.std(np.diff(y)) / 2), [0])
    while (count := len(best[1])) < MAX_TERMS:
        tried = (
            maximised(t, y, np.vstack([best[1], offer]), best[2], [count])
            for offer in offers(t, y, *best[1:])[:2]
        )
        _, oscillators, jitter = max(tried, key=lambda fit: fit[0])
        is_broad = oscillators[:, 1] + oscillators[:, 2] < np.log(10)
        new = maximised(
            t, y, oscillators, jitter, sorted({count, *np.flatnonzero(is_broad)})
        )
        if new[0] < best[0] + price:
            break
        best = new
    return (3 * len(best[1]) + 2) * np.log(len(t)) - 2 * best[0], len(best[1])


def chosen():
    """Race on each real star, once, since the peer takes minutes in all."""
    rows = []
    for star in Table.read(DATA / "stars" / "no_planet.parquet").group_by("id").groups:
        t, y = (np.asarray(star[name], float) for name in ("time", "flux"))
        if not rows:
            iar_fit(t, y, process="auto", progress=False)
        fit, ours = timed(lambda t=t, y=y: iar_fit(t, y, process="auto", progress=False))
        (peer_bic, _), peer = timed(lambda t=t, y=y: greedy(t, y))
        bic = fit._estimate.n_parameters * np.log(fit.n) - 2 * fit.loglike
        rows.append((ours, peer, peer_bic - bic, len(fit.terms)))
    rows = np.array(rows)
    for name, (ours, peer, gains, _) in (
        ("all stars", rows.T),
        ("without the pulsators", rows[rows[:, 3] < MAX_TERMS / 2].T),
    ):
        gain = np.median(gains)
        remark = f"BIC lower by {gain:.0f} in the median, and {gains.min():.0f} at least"
        faster(f"auto, {name}", ours.sum(), peer.sum(), 7.6, remark, gain >= 0)


TRUTH = Table(
    {
        "process": ["sho"] * 3,
        "sigma": [3, 1, 0.5],
        "tau": [20, 0.1, 1],
        "noise_period": [5, 0.6, 0.2],
    }
)


def star_of(n, seed=0):
    t = np.arange(n) / 48
    return t, simulate(t, terms=TRUTH, dy=0.3, rng=n + seed)


def given():
    guesses = np.array([[2, 30, 5.1], [1.5, 0.2, 0.9], [0.3, 0.6, 0.203]])
    named = {
        f"{q}_{k}": x
        for k, row in enumerate(guesses, 1)
        for q, x in zip(("sigma", "tau", "noise_period"), row, strict=True)
    }
    model = noise.choose("sho+sho+sho", "gaussian", False, None, True, False)
    model = replace(model, start=model.term.completed(named | {"jitter": 0.5}))
    start = np.log(guesses ** [1, 1, -1])
    race(
        "three terms, from one start",
        [star_of(4000, seed) for seed in SEEDS],
        lambda t, y: single(model.fit(Series(t, y))).loglike,
        lambda t, y: maximised(t, y, start, np.log(0.5), [0, 1, 2])[0],
        10,
    )


def linear_time():
    iar_fit(*star_of(2000), process="auto", progress=False)
    small, large = (
        timed(lambda n=n: iar_fit(*star_of(n), process="auto", progress=False))[1]
        for n in (20_000, 200_000)
    )
    longer("auto, 200,000 points over 20,000", large, small, 20)
