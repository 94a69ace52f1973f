"""One light curve, under each noise model."""

import celerite2
import numpy as np
from eztao.ts import drw_fit
from iar import IARgamma, IARloglik, IARt
from scipy.optimize import minimize

from astro_iar import iar_fit, log_likelihood, simulate, survey_times

from .measure import SEEDS, race, report, side_by_side

TAUS = np.geomspace(5, 100, len(SEEDS))


def series(n, seed=0, **noise):
    """The cadence of the paper's simulations. Each seed has its own tau."""
    rng = np.random.default_rng(seed)
    t = survey_times(n, rng=rng)
    return t, simulate(t, tau=TAUS[seed], rng=rng, **noise)


def with_error_bars(n, seed):
    dy = np.random.default_rng([seed, 1]).uniform(0.1, 0.4, n)
    return *series(n, seed, dy=dy), dy


def loglike_at_phi(t, y, phi):
    """Judge the peer's phi at the sigma that suits it best."""
    kept = np.append(0, phi ** np.diff(t))
    sigma = np.sqrt(np.mean((y - kept * np.roll(y, 1)) ** 2 / (1 - kept**2)))
    return log_likelihood(t, y, tau=-1 / np.log(phi), sigma=sigma)


def gaussian():
    for n, least in ((200, 0.9), (20_000, 0.7), (1_000_000, 2.6)):
        race(
            f"one fit, n = {n:,}",
            [series(n, seed) for seed in SEEDS],
            lambda t, y: iar_fit(t, y, fit_mean=False).loglike,
            lambda t, y: IARloglik(y / y.std(), t, delta=0),
            least,
            loglike_at_phi,
        )
    t, y = series(20_000)
    lags = -np.diff(t) / 10
    (fit, _), (exp, _) = side_by_side(lambda: iar_fit(t, y), lambda: np.exp(lags))
    report("one fit over np.exp, n = 20,000", f"{fit / exp:.0f}")


def with_celerite2(t, y, dy):
    gp = celerite2.GaussianProcess(celerite2.terms.RealTerm(a=1, c=1))

    def cost(p):
        gp.mean, gp.kernel = p[0], celerite2.terms.RealTerm(a=np.exp(p[1]), c=np.exp(p[2]))
        gp.compute(t, yerr=dy, quiet=True)
        return -gp.log_likelihood(y)

    start = [y.mean(), np.log(y.var()), -np.log(np.median(np.diff(t)))]
    return -minimize(cost, start, method="L-BFGS-B").fun


def error_bars():
    def ours(*data):
        return iar_fit(*data).loglike

    for n, least in ((200, 1.4), (20_000, 2.2)):
        cases = [with_error_bars(n, seed) for seed in SEEDS]
        race(f"error bars, n = {n:,}, celerite2", cases, ours, with_celerite2, least)
    race(
        "error bars, n = 200, EzTao",
        [with_error_bars(200, seed) for seed in SEEDS],
        ours,
        drw_fit,
        35,
        lambda t, y, dy, p: log_likelihood(
            t, y, dy, sigma=p[0], tau=p[1], mean=np.median(y)
        ),
    )


def other_distributions():
    student, gamma = {"distribution": "student-t", "nu": 3}, {"distribution": "gamma"}
    race(
        "Student-t, n = 200",
        [series(200, seed, **student) for seed in SEEDS],
        lambda t, y: iar_fit(t, y, fit_mean=False, **student).loglike,
        lambda t, y: IARt(y, t, 3),
        50,
        lambda t, y, p: log_likelihood(t, y, tau=-1 / np.log(p[0]), sigma=p[1], **student),
    )
    race(
        "Gamma, n = 200",
        [series(200, seed, **gamma) for seed in SEEDS],
        lambda t, y: iar_fit(t, y, **gamma).loglike,
        lambda t, y: IARgamma(y, t),
        50,
        lambda t, y, p: log_likelihood(
            t, y, tau=-1 / np.log(p[0]), mu=p[1], sigma=p[2], **gamma
        ),
    )
