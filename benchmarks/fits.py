"""One light curve, under each noise model."""

import numpy as np
from iar import IARloglik
from scipy.signal import lfilter

from astro_iar import iar_fit

from .measure import in_new_process, race, report


def series(n):
    rng = np.random.default_rng(0)
    return np.cumsum(rng.exponential(1, n)), lfilter([1], [1, -0.8], rng.normal(size=n))


def gaussian():
    for n in (200, 20_000, 1_000_000):
        t, y = series(n)
        race(
            f"one fit, n = {n:,}",
            lambda t=t, y=y: iar_fit(t, y, fit_mean=False).phi,
            lambda t=t, y=y: float(IARloglik(y / y.std(), t, delta=0)),
            3,
            "phi",
        )
    _, peak, _ = in_new_process(
        "import numpy as np, astro_iar; r = np.random.default_rng(0);"
        "astro_iar.iar_fit(np.cumsum(r.exponential(1, 10**7)), r.normal(size=10**7))"
    )
    report("ten million points", f"{peak:.0f} MB (at most 1500)", peak <= 1500)
