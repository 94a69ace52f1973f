"""How often a model parameter's 95% interval holds the truth under red noise."""

import numpy as np
from astropy.modeling.models import Const1D
from tables import show

from astro_iar import HarmonicModel, TransitModel, iar_fit, simulate

RUNS = 1000
rng = np.random.default_rng(4)
STUDENT = {"distribution": "student-t", "nu": 4}


def transit(*fixed):
    """200 points over 7.2 hours, with tau = 10 minutes."""
    model = TransitModel(0, 3, 0.1, 10, 0.4, 0.4, 0.2, fixed=dict.fromkeys(fixed, True))
    t = np.linspace(-0.15, 0.15, 200)
    return t, model * Const1D(1), "radius_ratio_0", {"tau": 10 / 1440, "sigma": 1e-3}


def harmonic():
    """200 random times over 100 days, with a period of 12 days and tau = 2 days."""
    model = HarmonicModel(period=12, epoch=50, a1=1, b2=0.3)
    return np.sort(rng.uniform(0, 100, 200)), model, "a1", {"tau": 2, "sigma": 0.2}


def coverage(t, model, name, process, **noise):
    covered = {"two-stage": 0, "joint": 0}
    for _ in range(RUNS):
        y = model(t) + simulate(t, rng=rng, **process, **noise)
        for method in covered:
            found = getattr(iar_fit(t, y, model=model, method=method, **noise).model, name)
            covered[method] += (
                abs(found.value - getattr(model, name).value) < 1.96 * found.std
            )
    return [f"{count / RUNS:.1%}" for count in covered.values()]


show(
    "Coverage of value +/- 1.96 std",
    ("parameter", "two-stage", "joint"),
    [
        ("radius ratio, shape known", *coverage(*transit("a_over_rstar", "impact"))),
        ("radius ratio, impact known", *coverage(*transit("impact"))),
        ("radius ratio, shape free", *coverage(*transit())),
        ("harmonic amplitude", *coverage(*harmonic())),
        ("harmonic amplitude, error bars", *coverage(*harmonic(), dy=0.05)),
        ("harmonic amplitude, Student-t", *coverage(*harmonic(), **STUDENT)),
    ],
)
