"""What a notebook user waits for, and how time and memory grow."""

import os
import tempfile
import warnings
from functools import partial

import numpy as np

from astro_iar import iar_fit

from .fits import series, with_error_bars
from .measure import (
    SEEDS,
    duration,
    in_new_process,
    longer,
    on_each,
    report,
    side_by_side,
    timed,
)


def light_curve():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from lightkurve import LightCurve

    cases = [series(20_000, seed) for seed in SEEDS]
    tables = [
        (LightCurve(time=t + 2457000, flux=y, flux_err=np.full(len(t), 0.01)),)
        for t, y in cases
    ]
    timings = side_by_side(on_each(LightCurve.iar_fit, tables), on_each(iar_fit, cases))
    table, arrays = (seconds / len(cases) for seconds, _ in timings)
    limit = 2 * arrays + 0.002
    report(
        "lc.iar_fit(), 20,000 rows",
        f"{duration(table)} (at most {duration(limit)})",
        table <= limit,
    )


def start_up():
    first_fit = "import astro_iar; astro_iar.load_sample('wasp6').iar_fit()"
    with_errors = "import astro_iar; print(astro_iar.load_sample('agn').iar_fit(dy=True))"
    everything = "from astro_iar.cli import main; main(['compile'])"
    # Without this, Python would compile our source each time, though not astropy's.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

    def compiling(program):
        with tempfile.TemporaryDirectory() as empty:
            return in_new_process(program, env=os.environ | {"NUMBA_CACHE_DIR": empty})[0]

    astropy, cached = (
        min(in_new_process(program)[0] for _ in range(5))
        for program in ("import astropy.timeseries", first_fit)
    )
    for name, time, limit in (
        ("import and first fit, astropy's import", cached, 4.2),
        ("the same, compiling", compiling(first_fit), 75),
        ("with error bars, compiling", compiling(with_errors), 75),
    ):
        longer(name, time, astropy, limit)
    report("astro-iar compile", duration(compiling(everything)))


def linear_in_points():
    """Ten series with error bars, of which a check refits one or two."""

    def seconds(n):
        cases = (with_error_bars(n, seed) for seed in SEEDS)
        return sum(timed(partial(iar_fit, *case))[1] for case in cases) / len(SEEDS)

    short, long = min(seconds(20_000) for _ in range(4)), seconds(2_000_000)
    longer("error bars, 2 million over 20,000", long, short, 150)


GROWING = """
import time, numpy as np, astro_iar as ai, warnings
warnings.simplefilter("ignore")
def job(n):
    t = ai.survey_times(n, rng=0)
    y = ai.simulate(t, phi=0.9, rng=1, **{noise})
    fit = ai.iar_fit(t, y, **{noise}) if {predict} else None
    start = time.perf_counter()
    fit.predict(t + 0.5) if fit else ai.iar_fit(t, y, **{noise})
    return time.perf_counter() - start
job(5000)
print(job({n}))
"""
JOBS = {
    "Gaussian": {},
    "error bars": {"dy": 0.3},
    "Student-t": {"distribution": "student-t", "nu": 4},
    "Gamma": {"distribution": "gamma"},
    "predict": {},
}


def growth():
    for name, noise in JOBS.items():
        runs = (
            in_new_process(GROWING.format(noise=noise, predict=name == "predict", n=n))
            for n in (10**4, 10**5, 10**6)
        )
        cells = (f"{duration(float(time))}, {peak:.0f} MB" for _, peak, (time,) in runs)
        report(f"{name}, n = 1e4, 1e5, 1e6", "; ".join(cells))
    peak = in_new_process(GROWING.format(noise={}, predict=False, n=10**7))[1]
    report("Gaussian, ten million points", f"{peak:.0f} MB (at most 1500)", peak <= 1500)
