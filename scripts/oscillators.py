"""The oscillating processes: name maxima, coverage, posterior, bootstrap or transits."""

import sys

import numpy as np
from astropy.modeling.models import Const1D
from celerite2 import GaussianProcess, terms
from scipy.optimize import minimize
from tables import DATA, cadences, in_parallel, show

from astro_iar import (
    HarmonicModel,
    TransitModel,
    compare_processes,
    iar_fit,
    read_light_curve,
    simulate,
)
from astro_iar.noise import choose
from astro_iar.series.series import Series

PROCESSES, CADENCES = ("ciar", "sho"), [t - t[0] for t in cadences()]


def light_curve(k):
    """Sixty Cepheids, less one harmonic or four; then simulations of each process."""
    rng = np.random.default_rng(k)
    if k < 60:
        lc = read_light_curve(sorted(DATA.glob("cepheids/*"))[k])[:400]
        left = lc.iar_fit(model=HarmonicModel(n_harmonics=(1, 4)[k % 2])).residuals
        return (left.time - left.time[0]).jd, left["y"].value, left["y_err"].value
    t = [*CADENCES, np.arange(200.0), np.sort(rng.uniform(0, 300, 300))][k % 7]
    usual, process = np.median(np.diff(t)), ("iar", *PROCESSES, "sho")[k % 4]
    tau, period = np.exp(rng.uniform(*np.log([2 * usual, t[-1] / 3]), 2))
    own = {} if process == "iar" else {"noise_period": period}
    dy = np.full(len(t), rng.choice([0.1, 0.5, 1.5]))
    return t, simulate(t, tau=tau, dy=1.2 * dy, process=process, rng=rng, **own), dy


def best_of_starts(t, y, dy, process, count, rng):
    """celerite2 under scipy, from random starts in our default range of periods."""
    periods = np.log(
        choose("sho", "gaussian", True, None, True, True).range_of(
            "noise_period", Series(t, y)
        )
    )
    scale, gp = y.std(), GaussianProcess(terms.RealTerm(a=1, c=1))

    def cost(x):
        tau, period, sigma, jitter = np.exp(x[:4]) * [1, 1, scale, scale]
        gp.mean = x[4] * scale
        gp.kernel = (
            terms.SHOTerm(sigma=sigma, rho=period, tau=tau)
            if process == "sho"
            else terms.ComplexTerm(a=sigma**2, b=0, c=1 / tau, d=2 * np.pi / period)
        )
        gp.compute(t, diag=dy**2 + jitter**2, quiet=True)
        return min(-gp.log_likelihood(y), 1e9)

    bounds = [periods + np.array([-4, 3]), periods, (-6, 3), (-8, 1), (None, None)]
    starts = ([*rng.uniform(*periods, 2), 0, -1, y.mean() / scale] for _ in range(count))
    return -min(minimize(cost, x, method="L-BFGS-B", bounds=bounds).fun for x in starts)


def leads(k):
    data, rng = light_curve(k), np.random.default_rng(k)
    plain, *ours = (
        iar_fit(*data, jitter=True, process=p).loglike for p in ("iar", *PROCESSES)
    )
    theirs = [best_of_starts(*data, process, 30, rng) for process in PROCESSES]
    return *np.subtract(ours, theirs), ours[0] - plain


def coverage(process, tau, period):
    rng, hits = np.random.default_rng(15), []
    for _ in range(500):
        t = np.sort(rng.uniform(0, 300, 300))
        y = simulate(t, tau=tau, noise_period=period, process=process, dy=0.3, rng=rng)
        fit = iar_fit(t, y, 0.3, process=process)
        ends = fit.tau_interval(0.95).value, fit.noise_period_interval(0.95).value
        hits.append(
            [low <= x <= high for x, (low, high) in zip((tau, period), ends, strict=True)]
        )
    return process, tau, period, *(100 * np.mean(hits, axis=0)).round(1)


def posterior_covers(k):
    """An oscillation so weak that the highest peak is often a false one."""
    rng = np.random.default_rng(k)
    t, period = np.sort(rng.uniform(0, 100, 120)), np.exp(rng.uniform(*np.log([0.3, 100])))
    y = simulate(t, tau=20, sigma=0.35, noise_period=period, process="sho", dy=0.7, rng=rng)
    fit = iar_fit(t, y, 0.7, process="sho")
    draws = fit.sample(1000, rng, progress=False)
    low, high = np.percentile(draws["noise_period"].value, [2.5, 97.5])
    is_false = abs(fit.noise_period.value / period - 1) > 0.3
    return is_false, low < period < high, draws.meta["converged"]


def rejects(k):
    rng, t = np.random.default_rng(k), CADENCES[k % 5][:200]
    y = simulate(t, tau=np.median(np.diff(t)) * rng.choice([0.01, 2, 10]), dy=0.5, rng=rng)
    found = compare_processes(
        t, y, 0.4, jitter=True, n_resamples=19, rng=rng, progress=False
    )
    return found["p_value"][1:] <= 0.05


STARS = {
    "pulsator": terms.SHOTerm(sigma=1e-3, rho=0.04, tau=0.3),
    "spotted star": terms.RotationTerm(sigma=5e-3, period=1.3, Q0=3, dQ=1, f=0.3),
}


def transits(name):
    rng, t, found = np.random.default_rng(16), np.arange(-1, 7, 1 / 144), []
    planet = TransitModel(0, 3, 0.07, 10, 0.4, 0.4, 0.2, fixed={"impact": True})
    gp = GaussianProcess(STARS[name], t, yerr=5e-4)
    rows = np.array([*planet.fit_deriv(t, *planet.parameters), planet(t)])[[2, 0, 3, -1]]
    ideal = np.linalg.inv(rows @ gp.apply_inverse(rows.T))[0, 0] ** 0.5
    for _ in range(300):
        y = planet(t) + gp.dot_tril(rng.normal(size=len(t)))
        for process in ("iar", "sho"):
            fit = iar_fit(
                t, y, 5e-4, model=planet * Const1D(1), method="joint", process=process
            )
            ratio = fit.model.radius_ratio_0
            found.append([ratio.std / ideal, abs(ratio.value - 0.07) < 1.96 * ratio.std])
    plain, own = np.reshape(found, (-1, 2, 2)).transpose(1, 2, 0)
    return (
        name,
        *(f"{x:.2f}" for x in (np.median(plain[0]), np.median(own[0]))),
        f"{own[1].mean():.1%}",
    )


if __name__ == "__main__":
    if "maxima" in sys.argv:
        found = np.transpose(in_parallel(leads, [(k,) for k in range(200)]))
        rows = zip(
            ("ciar over celerite2", "sho over celerite2", "ciar over iar"),
            found,
            strict=True,
        )
        names = "log-likelihood", "least", "below -0.01", "above 1"
        show(
            "Of 200",
            names,
            [(n, x.min().round(4), np.flatnonzero(x < -0.01), sum(x > 1)) for n, x in rows],
        )
    if "coverage" in sys.argv:
        cases = [(p, *own) for p in PROCESSES for own in ((5, 12), (30, 6), (3, 30))]
        show(
            "Per cent covered",
            ("process", "tau", "period", "of tau", "of period"),
            in_parallel(coverage, cases),
        )
    if "posterior" in sys.argv:
        rates = np.mean(in_parallel(posterior_covers, [(k,) for k in range(300)]), axis=0)
        names = "false peak", "posterior covers", "converged"
        show("Per cent of 300 runs", names, [(100 * rates).round(1)])
    if "bootstrap" in sys.argv:
        rates = 100 * np.mean(in_parallel(rejects, [(k,) for k in range(500)]), axis=0)
        show("Per cent of 500 IAR series rejected at 5%", PROCESSES, [rates.round(1)])
    if "transits" in sys.argv:
        names = "star", "error over the ideal, iar", "sho", "sho covers"
        show("Radius ratio", names, in_parallel(transits, [(name,) for name in STARS]))
