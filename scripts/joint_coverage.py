"""How often a model parameter's 95% interval holds the truth under red noise."""

import numpy as np
from astropy.modeling.models import Const1D, Linear1D
from tables import in_parallel, show

from astro_iar import HarmonicModel, TransitModel, iar_fit, simulate

RUNS = 1000
TIMES = np.sort(np.random.default_rng(4).uniform(0, 100, 200))
STUDENT = {"distribution": "student-t", "nu": 4}


def transit(*fixed, sigma=1e-3):
    """200 points over 7.2 hours, with tau = 10 minutes."""
    model = TransitModel(0, 3, 0.1, 10, 0.4, 0.4, 0.2, fixed=dict.fromkeys(fixed, True))
    t = np.linspace(-0.15, 0.15, 200)
    return t, model * Const1D(1), "radius_ratio_0", {"tau": 10 / 1440, "sigma": sigma}


def harmonic():
    """200 random times over 100 days, with a period of 12 days and tau = 2 days."""
    model = HarmonicModel(period=12, epoch=50, a1=1, b2=0.3)
    return TIMES, model, "a1", {"tau": 2, "sigma": 0.2}


def coverage(title, case, noise):
    (t, model, name, process), rng = case, np.random.default_rng(4)
    covered = {"two-stage": 0, "joint": 0}
    for _ in range(RUNS):
        y = model(t) + simulate(t, rng=rng, **process, **noise)
        for method in covered:
            found = getattr(iar_fit(t, y, model=model, method=method, **noise).model, name)
            covered[method] += (
                abs(found.value - getattr(model, name).value) < 1.96 * found.std
            )
    return title, *(f"{count / RUNS:.1%}" for count in covered.values())


CASES = [
    ("radius ratio, shape known", transit("a_over_rstar", "impact"), {}),
    ("radius ratio, impact known", transit("impact"), {}),
    ("the same, red noise barely seen", transit("impact", sigma=3e-4), {"dy": 1e-3}),
    ("radius ratio, shape free", transit(), {}),
    ("harmonic amplitude", harmonic(), {}),
    ("harmonic amplitude, error bars", harmonic(), {"dy": 0.05}),
    ("harmonic amplitude, Student-t", harmonic(), STUDENT),
    ("slope, over 5 tau", (TIMES, Linear1D(0.1), "slope", {"tau": 20}), {}),
    ("slope, over 1 tau", (TIMES, Linear1D(0.1), "slope", {"tau": 100}), {}),
]

if __name__ == "__main__":
    names = "parameter", "two-stage", "joint"
    show("Coverage of value +/- 1.96 std", names, in_parallel(coverage, CASES))
