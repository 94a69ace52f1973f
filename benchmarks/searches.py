"""The searches for periods and transits under red noise."""

from functools import partial

import nifty_ls
import numpy as np
from astropy.timeseries import BoxLeastSquares, LombScargle
from kepmodel.rv import RvModel
from spleaf import term
from transitleastsquares import transitleastsquares
from wotan import flatten

from astro_iar import IARPeriodogram, TransitModel, find_transits, iar_fit, simulate

from .measure import duration, faster, in_new_process, longer, race, report, side_by_side

SECTOR = np.delete(np.arange(19_700) / 720, np.s_[9500:10_200])
STAR = """
import numpy as np, astro_iar
t = np.sort(np.random.default_rng(0).uniform(0, 2000, 400))
periodogram = astro_iar.IARPeriodogram(t, astro_iar.simulate(t, tau=50, dy=0.3, rng=0), 0.3)
flux = 1 + astro_iar.simulate(t := np.arange(0, 100, 0.01), tau=0.1, sigma=1e-3, rng=0)
"""


def periodogram():
    """The noise is fitted beforehand, as kepmodel needs it to be."""
    for t, tau in (
        (np.sort(np.random.default_rng(0).uniform(0, 2000, 400)), 50),
        (SECTOR, 0.1),
    ):
        dy, step, count = np.full(len(t), 0.3), 0.2 / t[-1], 10_000
        y, frequencies = simulate(t, tau=tau, dy=dy, rng=0), step * np.arange(1, count + 1)
        fitted = IARPeriodogram(t, y, dy, jitter=False)

        def ours(fitted=fitted, frequencies=frequencies):
            return fitted.power(frequencies, n_jobs=1, progress=False).max()

        (own, _), (white, _) = side_by_side(
            ours,
            lambda data=(t, y, dy, *frequencies[[0, -1]], count): nifty_ls.lombscargle(
                *data, nthreads=1
            ),
        )
        name = f"periodogram, n = {len(t):,}, nifty-ls"
        if t is SECTOR:
            report(name, f"{own / white:.1f} times as long")
        else:
            longer(name, own, white, 3)
            red = term.ExponentialKernel(
                fitted.noise.sigma.value**2, 1 / fitted.noise.tau.value
            )
            peer = RvModel(t, y, error=term.Error(dy), red=red)
            peer.add_lin(np.ones(len(t)), "level")
            peer.fit_lin()
            grid = 2 * np.pi * step, 2 * np.pi * step, count
            theirs = lambda peer=peer, grid=grid: peer.periodogram(*grid)[1].max()  # noqa: E731
            race("the same, kepmodel", [()], ours, theirs, 30, what="power")


def whole_periodogram():
    """The default grid of a sector, against methods that assume white noise."""
    dy = np.full(len(SECTOR), 0.3)
    y = simulate(SECTOR, tau=0.1, dy=dy, rng=0)
    fitted, white = IARPeriodogram(SECTOR, y, dy), LombScargle(SECTOR, y, dy)
    grid = fitted.autofrequency()
    (own, _), (fast, _), (nifty, _) = side_by_side(
        lambda: fitted.autopower(n_jobs=1, progress=False),
        lambda: white.autopower(method="fast"),
        lambda: nifty_ls.lombscargle(SECTOR, y, dy, *grid[[0, -1]], len(grid), nthreads=1),
    )
    longer("autopower of a sector, astropy", own, fast, 5)
    report("the same, nifty-ls", f"{own / nifty:.1f} times as long")


def periodic():
    """On ten binaries, from contact ones to those with narrow eclipses."""
    rng, stars = np.random.default_rng(0), []
    for period, width in zip(
        np.geomspace(0.4, 20, 10), np.geomspace(0.1, 0.008, 10), strict=True
    ):
        t = np.sort(rng.uniform(0, 2000, 600))
        primary, secondary = (
            np.exp((np.cos(2 * np.pi * t / period + x) - 1) / (2 * np.pi * width) ** 2)
            for x in (0, np.pi)
        )
        stars.append((t, rng.normal(14 + 0.6 * primary + 0.3 * secondary, 0.02), 0.02))
    (own, _), (four, _) = side_by_side(
        *(
            lambda model=model: [iar_fit(*star, jitter=True, model=model) for star in stars]
            for model in ("periodic", "harmonic")
        )
    )
    longer('"periodic" over "harmonic"', own / len(stars), four / len(stars), 5)


def sectors(*starts):
    """Return the times, fluxes and errors of a planet's sectors."""
    t = np.concatenate([start + SECTOR for start in starts])
    y = simulate(t, tau=0.1, sigma=5e-4, mean=1, dy=1e-3, rng=0)
    return t, y * TransitModel(1, 3.3, 0.05, 10, 0.3, 0.4, 0.25)(t), np.full(len(t), 1e-3)


def searched(data):
    return find_transits(*data, n_jobs=1, progress=False)


def transit_search():
    """Box least squares tries our periods, with four durations; TLS has its defaults."""
    t, y, dy = data = sectors(0)
    periods, box = searched(data).periods.value, BoxLeastSquares(t, y, dy)
    race(
        "transit search of a sector",
        [()],
        lambda: searched(data).candidates["period"][0].value,
        lambda: box.power(periods, [0.05, 0.08, 0.12, 0.18]),
        3,
        lambda found: periods[found.power.argmax()],
        "period",
    )
    quiet = {"use_threads": 1, "show_progress_bar": False, "verbose": False}
    (own, _), (peer, _) = side_by_side(
        lambda: searched(data),
        lambda: transitleastsquares(
            t, flatten(t, y, window_length=0.5), verbose=False
        ).power(**quiet),
        rounds=1,
        seconds=0,
    )
    faster("the same, wotan and TLS", own, peer, 1)
    (near, _), (far, _) = side_by_side(
        *(partial(searched, sectors(0, start)) for start in (27.4, 730))
    )
    longer("two sectors, far apart over adjacent", far, near, 10)
    few, many = (
        in_new_process(
            f"{STAR}astro_iar.find_transits(t, flux, durations={d}, progress=False)"
        )[1]
        for d in (0.2, 0.005)
    )
    text = f"{few:.0f} to {many:.0f} MB (at most half as much again)"
    report("the same, 40 times the periods", text, many <= 1.5 * few)


LONG = """
import numpy as np, astro_iar
t = np.arange(0, {days}, {minutes} / 1440)
flux = astro_iar.simulate(t, tau=0.1, sigma=5e-4, mean=1, dy=1e-3, rng=0)
flux *= astro_iar.TransitModel(1, 3.3, 0.02, 10, 0.3, 0.4, 0.25)(t)
search = astro_iar.find_transits(t, flux, n_jobs=1, progress=False)
print(search.candidates["period"][0].value)
"""


def long_searches():
    for name, days, minutes in (
        ("13 sectors", 356, 2),
        ("four years of Kepler", 1460, 29.4),
    ):
        seconds, peak, (period,) = in_new_process(LONG.format(days=days, minutes=minutes))
        text = f"{duration(seconds)}, {peak:.0f} MB; period {float(period):.4f}"
        report(f"transit search of {name}", text)
