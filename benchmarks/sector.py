"""A sector of TESS, from its file to the table of a planet that nobody has named."""

import tempfile
from pathlib import Path

import batman
import celerite2
import numpy as np
from astropy.table import Table
from scipy.optimize import minimize
from transitleastsquares import transitleastsquares
from wotan import flatten

from astro_iar import TransitModel, read_light_curve, simulate

from .measure import SEEDS, race
from .planet import PLANETS
from .searches import SECTOR

COLUMNS, DARKENING = ("time", "flux", "flux_err"), (0.4, 0.25)


def light_curves():
    """Yield the real sectors, if they are there, and then simulated ones."""
    if PLANETS.exists():
        table = Table.read(PLANETS)
        for name in ("KELT-4", "HAT-P-3", "WASP-18", "TOI-540"):
            yield [np.array(table[column][table["id"] == name]) for column in COLUMNS]
    for seed in SEEDS:
        rng, dy = np.random.default_rng(seed), np.full(len(SECTOR), 1e-3)
        period, size, impact = rng.uniform([1.5, 0.04, 0], [9, 0.1, 0.7])
        planet = TransitModel(1, period, size, 4.2 * period ** (2 / 3), impact, *DARKENING)
        noise = simulate(SECTOR, tau=rng.uniform(0.03, 1), sigma=5e-4, dy=dy, rng=rng)
        yield SECTOR, planet(SECTOR) + noise, dy


def ours(path):
    lc = read_light_curve(path)
    fit = lc.iar_fit(dy=True, jitter=True, model="transit", method="joint")
    fit.table()
    return fit.period.value


def theirs(path):
    """Flatten, search, and fit. The table would be L-BFGS-B's own errors."""
    t, y, dy = (np.array(column, float) for column in Table.read(path).itercols())
    t, y, dy = t - t[0], y / np.median(y), dy / np.median(y)
    found = transitleastsquares(t, flatten(t, y, window_length=0.5), verbose=False).power(
        use_threads=1, show_progress_bar=False, verbose=False
    )
    orbit = batman.TransitParams()
    orbit.ecc, orbit.w, orbit.u, orbit.limb_dark = 0, 90, DARKENING, "quadratic"
    gp = celerite2.GaussianProcess(celerite2.terms.RealTerm(a=1, c=1))
    reach, log_scatter = found.period / (np.pi * found.duration), np.log(np.median(dy))
    start = [found.T0, found.period, found.rp_rs, np.log(reach), 0.3, 1, log_scatter, -2]
    start = np.array([*start, log_scatter - 1])
    scale = np.array([1e-3, 1e-4, 1e-3, 0.1, 0.1, 1e-4, 1, 1, 1])

    def cost(x):
        values = start + scale * x
        orbit.t0, orbit.per, orbit.rp, log_a, impact, level = values[:6]
        orbit.a, (sigma, tau, jitter) = np.exp(log_a), np.exp(values[6:])
        orbit.inc = np.degrees(np.arccos(min(impact / orbit.a, 1)))
        gp.kernel = celerite2.terms.RealTerm(a=sigma**2, c=1 / tau)
        gp.compute(t, diag=dy**2 + jitter**2, quiet=True)
        flux = batman.TransitModel(orbit, t).light_curve(orbit)
        return -gp.log_likelihood(y - level * flux)

    bounds = [(-99, 99)] * 3 + [(-10, 10), (-3, 7), (-99, 99)] + [(-5, 5)] * 3
    best = minimize(cost, np.zeros(len(start)), method="L-BFGS-B", bounds=bounds)
    return (start + scale * best.x)[1]


def sector():
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{seed}.fits" for seed in SEEDS]
        for path, columns in zip(paths, light_curves(), strict=False):
            Table(list(columns), names=COLUMNS).write(path)
        cases = [(path,) for path in paths]
        race(
            "a sector, from file to table", cases, ours, theirs, 2, what="period", once=True
        )
