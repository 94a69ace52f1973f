"""Who finds weak transits, and how often is there a false alarm?

"ours" and "peers" try simulated sectors of 19,000 points, and "real" and "real-tls" real
stars. "peers" and "real-tls" need wotan and transitleastsquares. A number sets the runs.
"""

import sys

import numpy as np
from astropy.table import Table
from celerite2 import GaussianProcess, terms
from tables import DATA, in_parallel, show

from astro_iar import (
    TransitModel,
    find_transits,
    iar_fit,
    log_likelihood,
    simulate,
)

TIMES = np.delete(np.arange(19_700) / 720, np.s_[9500:10_200])
WHITE, WINDOWS = 1e-3, (0.2, 0.35, 0.6)


def spots(low, high, rng):
    """Three harmonics of 1% in all, whose amplitudes drift over ten rotations."""
    period, total = rng.uniform(low, high), 0.0
    for k, size in enumerate((8e-3, 3e-3, 1e-3), 1):
        slow = GaussianProcess(
            terms.Matern32Term(sigma=0.3, rho=10 * period), TIMES, diag=1e-10
        )
        phase = 2 * np.pi * (k * TIMES / period + rng.uniform())
        total += size * (1 + slow.dot_tril(rng.normal(size=len(TIMES)))) * np.sin(phase)
    return total


def flares(rng):
    since = TIMES - rng.uniform(0, 27, (8, 1))
    return np.sum(
        rng.uniform(3e-3, 3e-2, (8, 1)) * np.exp(-np.abs(since) / 0.015) * (since > 0), 0
    )


# The noise's tau in hours, and what else the star does.
STARS = {
    "tau = 0.5 h": (0.5, lambda rng: 0),
    "tau = 2 h": (2, lambda rng: 0),
    "tau = 5 h": (5, lambda rng: 0),
    "spots, 2 to 6 d": (2, lambda rng: spots(2, 6, rng)),
    "spots, 0.6 to 2 d": (2, lambda rng: spots(0.6, 2, rng)),
    "flares": (2, flares),
}


def planet(t, noise, rng, snr=8, exposure=0.0):
    """Return a period, and a transit with a given ratio under some noise."""
    period = np.exp(rng.uniform(0, np.log(np.ptp(t) / 3)))
    orbit = (
        t[0] + rng.uniform(0, period),
        period,
        0.03,
        4.2 * period ** (2 / 3),
        rng.uniform(0, 0.7),
    )
    dip = TransitModel(*orbit, 0.4, 0.25, exposure_time=exposure)(t) - 1
    squares = 2 * (log_likelihood(t, 0 * t, **noise) - log_likelihood(t, dip, **noise))
    # All its transits may have fallen in gaps.
    if not squares > 0:
        return planet(t, noise, rng, snr, exposure)
    return period, dip * snr / squares**0.5


def star(name, seed):
    hours, activity = STARS[name]
    rng = np.random.default_rng([list(STARS).index(name), seed])
    noise = {"tau": hours / 24, "sigma": 5e-4, "dy": WHITE}
    return 1 + simulate(TIMES, rng=rng, **noise) + activity(rng), *planet(TIMES, noise, rng)


def ours(t, y):
    (row,) = find_transits(t, y, n_jobs=1, progress=False).candidates
    return [(row["period"].value, -np.log(row["false_alarm_probability"] + 1e-300))]


def peers(t, y, with_tls):
    from astropy.timeseries import BoxLeastSquares
    from wotan import flatten

    t, y = (x.reshape(-1, 5).mean(1) for x in (t, y))
    found, periods = [], np.geomspace(0.5, 13.6, 6000)
    for window in WINDOWS:
        flat = flatten(t, y, window_length=window, method="biweight")
        box = BoxLeastSquares(t, flat, flat.std()).power(
            periods, [0.05, 0.08, 0.12, 0.18], "snr", oversample=5
        )
        found.append((periods[box.power.argmax()], box.power.max()))
    return found + tls(t, y) if with_tls else found


def tls(t, y):
    from transitleastsquares import transitleastsquares
    from wotan import flatten

    flat = flatten(t, y, window_length=WINDOWS[1])
    best = transitleastsquares(t, flat, verbose=False).power(
        use_threads=1,
        show_progress_bar=False,
        verbose=False,
        oversampling_factor=2,
        period_min=0.5,
    )
    return [(best.period, best.SDE)]


def trial(search, name, seed, *options):
    y, period, dip = star(name, seed)
    null, (found, scores) = (
        np.array(search(TIMES, y, *options)),
        np.transpose(search(TIMES, y + dip, *options)),
    )
    return null[:, 1], np.where(np.abs(found / period - 1) < 0.01, scores, -np.inf)


def measured(search, name, runs, *options):
    """Return the scores of noise, and the share recovered at a measured 5% false alarms."""
    null, scores = np.stack(
        in_parallel(trial, [(search, name, k, *options) for k in range(runs)]), 1
    )
    return null, scores, np.mean(scores > np.quantile(null, 0.95, axis=0), axis=0)


def on_real(search, star, number, runs):
    """Return the scores of a star, of the same upside down, and of planets put into it."""
    t, y = np.array(star["time"]), np.array(star["flux"])
    fit = iar_fit(t, y, process="auto", outliers=4, progress=False)
    noise, scores = {"terms": fit.terms, "jitter": fit.jitter}, []
    for run in range(runs):
        rng = np.random.default_rng([number, run])
        period, dip = planet(t, noise, rng, 10, np.median(np.diff(t)))
        ((found, score),) = search(t, y + dip)
        scores.append(score if abs(found / period - 1) < 0.01 else -np.inf)
    signs = (1, -1) if search is ours else (1, 1)
    nulls = {sign: search(t, 1 + sign * (y - 1))[0][1] for sign in set(signs)}
    print(star["id"][0], nulls, np.round(scores, 1), file=sys.stderr, flush=True)
    return *(nulls[sign] for sign in signs), *scores


def real(search, runs):
    stars = Table.read(DATA / "stars" / "no_planet.parquet").group_by("id").groups
    scores = np.array(
        in_parallel(on_real, [(search, s, k, runs) for k, s in enumerate(stars)])
    )
    return scores[:, 0], scores[:, 1], scores[:, 2:]


if __name__ == "__main__":
    runs = next((int(word) for word in sys.argv if word.isdigit()), 200)
    if "ours" in sys.argv:
        rows = []
        for name in STARS:
            null, scores, found = measured(ours, name, runs)
            rates = [np.mean(x > -np.log(p)) for x in (null, scores) for p in (0.05, 0.01)]
            rows.append((name, *(f"{100 * x:.1f}" for x in (*rates, *found))))
        names = (
            "star",
            "false at 5%",
            "at 1%",
            "found at 5%",
            "found at 1%",
            "at a measured 5%",
        )
        show(f"Per cent of {runs}", names, rows)
    if "peers" in sys.argv:
        rows = [
            (name, f"{100 * measured(peers, name, runs, False)[2].max():.0f}")
            for name in STARS
        ]
        show("Box least squares, after the best biweight", ("star", "found at 5%"), rows)
        rows = [
            (name, f"{100 * measured(peers, name, 20, True)[2][-1]:.0f}")
            for name in list(STARS)[1:4:2]
        ]
        show("transitleastsquares, on 20", ("star", "found at 5%"), rows)
    if "real" in sys.argv:
        upright, inverted, planets = real(ours, runs)
        rows = [
            (
                p,
                *(np.sum(x > -np.log(p)) for x in (upright, inverted)),
                f"{np.mean(planets > -np.log(p)):.0%}",
            )
            for p in (0.05, 0.01)
        ]
        names = "probability", "stars with a candidate", "upside down", "planets found"
        show(f"19 real stars, and {planets.size} planets", names, rows)
    if "real-tls" in sys.argv:
        upright, _, planets = real(tls, runs)
        rows = [(k, f"{np.mean(planets > np.sort(upright)[-1 - k]):.0%}") for k in range(3)]
        show(
            f"The same, by TLS, of {planets.size}",
            ("stars with a candidate", "found"),
            rows,
        )
