"""Repeat the paper's five simulation tables, and its comparison of prediction errors."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter
from tables import show

from astro_iar import iar_fit, seasonal_times, simulate, survey_times

RUNS = 1000
rng = np.random.default_rng(2018)

# n, phi, and the printed mean of phi, its spread, and the mean of sigma.
GAUSSIAN = {
    "Table 1: gaps of 130 and 6.5 days": (
        lambda n: survey_times(n, rng=rng),
        [
            (50, 0.9, 0.887, 0.044, 1.013),
            (50, 0.99, 0.985, 0.008, 1.039),
            (50, 0.999, 0.996, 0.004, 1.155),
            (100, 0.9, 0.894, 0.029, 1.005),
            (100, 0.99, 0.988, 0.005, 1.015),
            (100, 0.999, 0.998, 0.002, 1.049),
        ],
    ),
    "Table 2: gaps of 300 and 10 days": (
        lambda n: survey_times(n, means=(300, 10), rng=rng),
        [
            (40, 0.9, 0.8843, 0.058, 1.011),
            (40, 0.99, 0.9854, 0.009, 1.037),
            (40, 0.999, 0.9969, 0.003, 1.120),
            (80, 0.9, 0.8929, 0.034, 1.006),
            (80, 0.99, 0.9876, 0.005, 1.018),
            (80, 0.999, 0.9980, 0.001, 1.046),
        ],
    ),
    "Table 3: two seasons a year": (
        lambda n: seasonal_times(n, rng=rng),
        [
            (60, 0.9, 0.887, 0.039, 1.011),
            (60, 0.99, 0.985, 0.008, 1.022),
            (60, 0.999, 0.996, 0.003, 1.108),
            (100, 0.9, 0.890, 0.032, 1.009),
            (100, 0.99, 0.986, 0.008, 1.013),
            (100, 0.999, 0.996, 0.003, 1.076),
        ],
    ),
}
# n, phi, nu, and the printed phi, its spread, the Gaussian fit's phi, sigma, its spread.
OTHERS = {
    "Table 4: Gamma (the paper's rows for R)": (
        "gamma",
        [
            (100, 0.9, None, 0.899, 0.014, 0.418, 0.984, 0.170),
            (100, 0.99, None, 0.990, 0.001, 0.890, 0.985, 0.161),
            (200, 0.9, None, 0.899, 0.010, 0.355, 0.993, 0.122),
            (200, 0.99, None, 0.990, 0.001, 0.900, 0.998, 0.120),
        ],
    ),
    "Table 5: Student-t": (
        "student-t",
        [
            (100, 0.9, 3, 0.895, 0.025, 0.884, 1.010, 0.231),
            (100, 0.99, 3, 0.988, 0.005, 0.983, 0.979, 0.360),
            (200, 0.9, 3, 0.898, 0.016, 0.889, 1.003, 0.163),
            (200, 0.99, 3, 0.989, 0.003, 0.987, 0.991, 0.258),
            (100, 0.9, 5, 0.896, 0.028, 0.892, 1.010, 0.225),
            (100, 0.99, 5, 0.989, 0.005, 0.986, 1.017, 0.395),
            (200, 0.9, 5, 0.897, 0.018, 0.895, 1.006, 0.157),
            (200, 0.99, 5, 0.989, 0.003, 0.988, 1.007, 0.274),
        ],
    ),
}


def beside(ours, printed, digits=4):
    return f"{ours:.{digits}f} ({printed})"


def gaussian_row(cadence, n, phi, printed_phi, printed_spread, printed_sigma):
    found = []
    for _ in range(RUNS):
        t = cadence(n)
        fit = iar_fit(t, simulate(t, phi=phi, rng=rng), fit_mean=False)
        found.append((fit.phi, fit.phi_err, fit.sigma.value))
    phis, errors, sigmas = np.transpose(found)
    return (
        *(n, phi, beside(phis.mean(), printed_phi), beside(phis.std(), printed_spread)),
        *(f"{np.nanmedian(errors):.4f}", beside(sigmas.mean(), printed_sigma, 3)),
    )


def other_row(distribution, n, phi, nu, *printed):
    found, noise = [], {"distribution": distribution, "nu": nu}
    for _ in range(RUNS):
        t = survey_times(n, rng=rng)
        y = simulate(t, phi=phi, rng=rng, **noise)
        fit = iar_fit(t, y, fit_mean=False, **noise)
        gaussian = iar_fit(t, y, fit_mean=distribution == "gamma")
        found.append((fit.phi, gaussian.phi, fit.sigma.value**2))
    phis, gaussian, variances = np.transpose(found)
    ours = (phis.mean(), phis.std(), gaussian.mean(), variances.mean(), variances.std())
    return (n, phi, nu or "none", *map(beside, ours, printed, (4, 4, 3, 3, 3)))


def ar1_error(y):
    slope = y[1:] @ y[:-1] / (y[:-1] @ y[:-1])
    return np.sqrt(np.mean((y[1:] - slope * y[:-1]) ** 2))


def arfima_error(y):
    """Fit ARFIMA(1, d, 0) by conditional least squares."""

    def error(d):
        k = np.arange(1, len(y))
        return ar1_error(lfilter(np.cumprod([1, *((k - 1 - d) / k)]), 1, y))

    return minimize_scalar(error, bounds=(0, 0.5)).fun


def prediction_errors():
    t = survey_times(100, rng=rng)
    y = simulate(t, phi=0.99, rng=rng)
    mean, std = (part.value for part in iar_fit(t, y, fit_mean=False).one_step())
    made = np.sqrt(np.mean((y - mean)[1:] ** 2))
    return y.std(), ar1_error(y), arfima_error(y), made, std[1:].mean()


for title, (cadence, rows) in GAUSSIAN.items():
    names = ("n", "phi", "mean phi", "spread", "median phi_err", "mean sigma")
    show(title, names, [gaussian_row(cadence, *row) for row in rows])
for title, (distribution, rows) in OTHERS.items():
    names = (
        "n",
        "phi",
        "nu",
        "mean phi",
        "spread",
        "Gaussian phi",
        "sigma^2",
        "its spread",
    )
    show(title, names, [other_row(distribution, *row) for row in rows])
errors = np.mean([prediction_errors() for _ in range(RUNS)], axis=0)
names = ("no model", "AR(1)", "ARFIMA(1,d,0)", "IAR", "IAR, mean of its own std")
show("Root mean square error of prediction", names, [[f"{e:.3f}" for e in errors]])
