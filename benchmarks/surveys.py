"""Many light curves, in memory and from Parquet."""

import tempfile
from functools import partial
from pathlib import Path

import nifty_ls
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from iar import IARloglik

from astro_iar import fit_many, fit_population, simulate, survey_times
from astro_iar.search.periodogram import grid_for

from .fits import loglike_at_phi, with_celerite2
from .measure import (
    duration,
    faster,
    in_new_process,
    longer,
    on_each,
    report,
    side_by_side,
    timed,
)
from .sums import star_of


def light_curves(count):
    rng = np.random.default_rng(0)
    times = [survey_times(200, rng=rng) for _ in range(count)]
    return [(t, simulate(t, phi=0.9, rng=rng)) for t in times]


def in_memory():
    curves, few = light_curves(40_000), 500
    (one, results), (two, _), (peer, phis) = side_by_side(
        lambda: fit_many(curves, fit_mean=False, n_jobs=1, progress=False),
        lambda: fit_many(curves, fit_mean=False, n_jobs=2, progress=False),
        lambda: [IARloglik(y / y.std(), t, delta=0) for t, y in curves[:few]],
        rounds=16,
    )
    theirs = np.mean(
        [loglike_at_phi(*curve, phi) for curve, phi in zip(curves, phis, strict=False)]
    )
    remark = f"loglike {results['loglike'][:few].mean():.4f} v {theirs:.4f}"
    faster("survey, each light curve", one / len(curves), peer / few, 11, remark)
    faster("survey, two threads over one", two, one, 1.25)


def with_errors(count, period=None):
    rng, curves = np.random.default_rng(1), []
    for _ in range(count):
        t, dy = survey_times(200, rng=rng), rng.uniform(0.1, 0.4, 200)
        star = 5 * np.sin(2 * np.pi * t / period) if period else 0.0
        curves.append((t, star + simulate(t, phi=0.9, dy=dy, rng=rng), dy))
    return curves


def real_jobs():
    """Error bars, and the paper's own job: four harmonics at a known period."""
    plain, noisy, stars, few = (
        light_curves(8000),
        with_errors(4000),
        with_errors(1000, 3.1),
        60,
    )
    run = partial(fit_many, n_jobs=1, progress=False)
    exact = [(t, y + 5 * np.sin(2 * np.pi * t / 3.1)) for t, y in plain[:2000]]
    found = side_by_side(
        lambda: run(plain)["loglike"],
        lambda: run(noisy)["loglike"],
        lambda: [with_celerite2(*curve) for curve in noisy[:few]],
        lambda: run(exact, period=3.1)["loglike"],
        lambda: run(stars, period=3.1, method="joint")["loglike"],
    )
    base, errors, peer, known, joint = (time / len(rows) for time, rows in found)
    ours, theirs = found[1][1][:few].mean(), np.mean(found[2][1])
    remark = f"loglike {ours:.4f} v {theirs:.4f}"
    faster("survey with error bars, celerite2", errors, peer, 14, remark)
    longer("known period, over the plain", known, base, 8)
    longer("joint, over that with error bars", joint, errors, 6)


def pulsators(count):
    """RR Lyrae stars, in five years of a survey from the ground."""
    rng, curves = np.random.default_rng(3), []
    for period in rng.uniform(0.3, 0.9, count):
        t, dy = np.sort(rng.uniform(0, 1800, 200)), rng.uniform(0.02, 0.05, 200)
        star = sum(0.3 / k * np.sin(2 * np.pi * k * t / period) for k in (1, 2, 3))
        curves.append((t, star + simulate(t, tau=30, sigma=0.03, dy=dy, rng=rng), dy))
    return curves


def with_searches():
    """The peer gives the highest peak alone, on the same frequencies."""

    def peer(t, y, dy):
        grid = grid_for(t - t[0], None, None)
        found = nifty_ls.lombscargle(t, y, dy, grid.first, grid.last, grid.size, nthreads=1)
        return found.power.argmax()

    curves = pulsators(40)
    (own, _), (theirs, _) = side_by_side(
        lambda: fit_many(curves, model="harmonic", n_jobs=1, progress=False),
        on_each(peer, curves),
    )
    longer("survey with a search, nifty-ls", own / len(curves), theirs / len(curves), 1.5)


def second_core():
    """Surveys of a minute or two, with the start of the workers."""
    for name, curves, options in (
        ('"auto"', [star_of(2000, seed) for seed in range(380)], {"process": "auto"}),
        ("a period search", pulsators(1900), {"model": "harmonic"}),
    ):
        run = partial(fit_many, progress=False, **options)
        run(curves[:3], n_jobs=1)
        one, two = (timed(partial(run, curves, n_jobs=cores))[1] for cores in (1, 2))
        faster(f"two cores over one, {name}", two, one, 1.7)


def quasars(count):
    """Ten seasons of six points, with a median tau of 600 days."""
    rng, curves = np.random.default_rng(2), []
    for tau in 600 * 10 ** rng.normal(0, 0.3, count):
        t = np.sort(365.25 * np.arange(10).repeat(6) + rng.uniform(0, 90, 60))
        sigma = 0.012 * 10 ** rng.normal(0, 0.15) * np.sqrt(tau / 2)
        y = simulate(t, tau=tau, sigma=sigma, dy=0.02, rng=rng)
        curves.append((t, y, np.full(60, 0.02)))
    return curves


def population():
    curves, options = quasars(1500), {"n_jobs": 1, "progress": False}
    (together, _), (apart, _) = side_by_side(
        lambda: repr(fit_population(curves, **options)),
        lambda: fit_many(curves, **options),
        rounds=2,
    )
    longer("a population, over its survey", together, apart, 30)


def large_population():
    count = 100_000
    t, y, dy = (np.concatenate(part) for part in zip(*quasars(count), strict=True))
    with tempfile.TemporaryDirectory() as name:
        path, ids = str(Path(name) / "quasars.parquet"), np.arange(count).repeat(60)
        pq.write_table(pa.table({"id": ids, "mjd": t, "flux": y, "flux_err": dy}), path)
        time, peak, (tau,) = in_new_process(
            "from astro_iar import fit_population\n"
            f"print(round(fit_population({path!r}, progress=False).tau.value))"
        )
    report(f"a population of {count:,}", f"{duration(time)}, {peak:.0f} MB; tau {tau} d")


def from_parquet():
    """Write the same 10,000 light curves again and again, under new names."""
    t, y, dy = (np.concatenate(part) for part in zip(*with_errors(10_000), strict=True))
    with tempfile.TemporaryDirectory() as name:
        data, written = Path(name) / "data", 0
        data.mkdir()
        for count in (10_000, 100_000, 1_000_000):
            for first in range(written, count, 10_000):
                ids = np.repeat(np.arange(first, first + 10_000), 200)
                pq.write_table(
                    pa.table({"id": ids, "mjd": t, "flux": y, "flux_err": dy}),
                    data / f"{first:07d}.parquet",
                )
            written, (time, peak) = count, to_catalogue(data, count, 2)
            text = f"{duration(time)}, {peak:.0f} MB (at most 600)"
            report(f"Parquet to catalogue, {count:,}", text, peak <= 600)
        faster("the same, two cores over one", time, to_catalogue(data, count, 1)[0], 1.3)


def to_catalogue(data, count, cores):
    output = str(data.parent / f"{count}_{cores}.parquet")
    time, peak, _ = in_new_process(
        "from astro_iar import run_survey\n"
        f"run_survey({str(data)!r}, {output!r}, dy=True, n_jobs={cores}, progress=False)"
    )
    assert pq.read_metadata(output).num_rows == count
    Path(output).unlink()
    return time, peak
