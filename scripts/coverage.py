"""How often the 95% interval on phi holds the truth, and what outliers do to tau."""

import numpy as np
from tables import show

from astro_iar import iar_fit, simulate

RUNS, N = 2000, 200
SPANS = (10, 15, 20, 30, 100)
rng = np.random.default_rng(95)

# What is simulated, and what is fitted.
CASES = {
    "Gaussian": ({}, {}),
    "Gaussian, mean known": ({}, {"fit_mean": False}),
    "error bars": ({"dy": 0.3}, {"dy": 0.3}),
    "error bars, mean known": ({"dy": 0.3}, {"dy": 0.3, "fit_mean": False}),
    "jitter": ({"dy": 0.3}, {"jitter": True}),
    "Student-t, nu = 4 given": ({"distribution": "student-t", "nu": 4},) * 2,
    "Student-t, nu estimated": (
        {"distribution": "student-t", "nu": 4},
        {"distribution": "student-t"},
    ),
    "Gamma": ({"distribution": "gamma"},) * 2,
}


def coverage(simulated, fitted, span):
    covered, phi = 0, np.exp(-1.0)
    for _ in range(RUNS):
        t = np.sort(rng.uniform(0, span, N))
        fit = iar_fit(t, simulate(t, phi=phi, rng=rng, **simulated), **fitted)
        low, high = fit.phi_interval(0.95)
        covered += low <= phi <= high
    return f"{covered / RUNS:.1%}"


def with_outliers(share, options):
    taus = []
    for _ in range(RUNS // 2):
        t = np.sort(rng.uniform(0, 50, N))
        y = simulate(t, tau=1, rng=rng)
        hit = rng.choice(N, round(share * N), replace=False)
        y[hit] += rng.choice([-10, 10], len(hit))
        taus.append(iar_fit(t, y, **options).tau.value)
    return "{1:.2f} ({0:.2f} to {2:.2f})".format(*np.percentile(taus, [16, 50, 84]))


show(
    "Coverage of the 95% interval",
    ("model", *(f"{span} tau" for span in SPANS)),
    [(name, *(coverage(*case, span) for span in SPANS)) for name, case in CASES.items()],
)
FITS = {
    "Gaussian": {},
    "Gaussian with jitter": {"jitter": True},
    "Student-t": {"distribution": "student-t"},
}
show(
    "Fitted tau over true tau: median and central 68%",
    ("fit", "no outliers", "2% at 10 sigma"),
    [(name, with_outliers(0, o), with_outliers(0.02, o)) for name, o in FITS.items()],
)
