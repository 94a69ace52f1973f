"""Each test's rate of false alarms on the sample stars' cadences, and its power."""

import numpy as np
from tables import show

from astro_iar import (
    HarmonicModel,
    iar_fit,
    ljung_box_test,
    load_sample,
    permutation_test,
    simulate,
)

RUNS, SHUFFLES = 1000, 39
rng = np.random.default_rng(5)
STARS = [load_sample(name) for name in ("clcep", "eb", "dscut", "dmcep")]


def plain(n):
    return rng.normal(size=n), None


def unequal(n, excess=1.0):
    dy = np.exp(rng.normal(0, 0.6, n))
    return np.hypot(dy, excess) * rng.normal(size=n), dy


def heavy(n):
    return rng.standard_t(3, n), None


# How the values are drawn, whether a harmonic model is fitted, and other options.
CASES = {
    "plain": (plain, False, {}),
    "after a harmonic fit": (plain, True, {}),
    "after a joint harmonic fit": (plain, True, {"method": "joint"}),
    "unequal error bars": (lambda n: unequal(n, 0.0), False, {}),
    "the same, with extra scatter": (unequal, False, {}),
    "the same, after a harmonic fit": (unequal, True, {}),
    "jitter": (plain, False, {"jitter": True}),
    "heavy tails": (heavy, False, {}),
    "heavy tails, Student-t fit": (heavy, False, {"distribution": "student-t"}),
    "Gamma": (lambda n: (rng.gamma(2, size=n), None), False, {"distribution": "gamma"}),
}


def rejections(fit, shuffles=SHUFFLES):
    shuffled = permutation_test(fit, shuffles, rng, n_jobs=1, progress=False)
    return np.array([shuffled.p_value, fit.p_value, ljung_box_test(fit).p_value]) <= 0.05


def false_alarms(draw, harmonic, options):
    rates = []
    for star in STARS:
        t = star.time.jd
        model = HarmonicModel(star.meta["frequency"]) if harmonic else None
        fits = (iar_fit(t, *draw(len(t)), model=model, **options) for _ in range(RUNS))
        rates.append(100 * np.mean([rejections(fit) for fit in fits], axis=0))
    return [
        f"{low:.1f} to {high:.1f}"
        for low, high in zip(np.min(rates, 0), np.max(rates, 0), strict=True)
    ]


def power(tau):
    t = STARS[3].time.jd
    fits = (iar_fit(t, simulate(t, tau=tau, rng=rng)) for _ in range(RUNS))
    return [f"{rate:.0f}" for rate in 100 * np.mean([rejections(f, 999) for f in fits], 0)]


TESTS = ("permutation", "likelihood ratio", "Ljung-Box")
show(
    "Per cent rejected on dmcep's cadence",
    ("tau (d)", *TESTS),
    [(tau, *power(tau)) for tau in (0.05, 0.1, 0.2, 0.5, 1, 2)],
)
show(
    "Per cent of uncorrelated series rejected at 5%: the range over four cadences",
    ("series", *TESTS),
    [(name, *false_alarms(*case)) for name, case in CASES.items()],
)
