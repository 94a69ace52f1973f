"""``astro-iar compile``: run each kind of work once, so that numba keeps its kernels."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ..api.find_transits import find_transits
from ..api.fit_bands import fit_bands
from ..api.iar_fit import iar_fit
from ..api.periodogram import IARPeriodogram
from ..api.simulate import simulate
from ..kernels.compiler import NOTICE
from ..survey.many import fit_many
from ..utils.errors import IARWarning


def _jobs() -> Iterator[tuple[str, list[Callable[[], Any]]]]:
    t, dy = np.arange(2000) / 100, np.full(2000, 0.01)
    y = simulate(t, tau=0.5, sigma=0.03, mean=1, dy=dy, rng=0)
    short = t[:200], y[:200] + 0.3 * (t[:200] == 1), dy[:200]

    def fit(*data: Any, **options: Any) -> Callable[[], Any]:
        return lambda: str(iar_fit(*data, rng=0, **options))

    tests = "permutation", "wrong_period"
    yield (
        "plain fits",
        [fit(t, y), fit(*short[:2]), fit(*short[:2], model="harmonic", tests=tests)],
    )
    yield (
        "Student-t and Gamma",
        [fit(*short[:2], distribution=d) for d in ("student-t", "gamma")],
    )
    for process in ("iar", "sho"):
        own = {"process": process, "outliers": "clip"}
        yield (
            f"{process} with error bars, models and searches",
            [
                fit(*short, **own),
                fit(*short, model="harmonic", method="joint", groups=t[:200] // 1, **own),
                partial(_posterior, *short, process=process),
                partial(find_transits, t, y, process=process, progress=False),
                lambda p=process: IARPeriodogram(*short, process=p).autopower(),  # type: ignore
            ],
        )
    bands = {k: tuple(column[k::3] for column in short) for k in range(3)}
    yield (
        "bands",
        [partial(_bands, {0: bands[0], 1: bands[1]}), partial(_bands, bands)],
    )
    models: Any = {}, {"period": 0.7}, {"period": 0.7, "method": "joint"}
    yield (
        "surveys",
        [
            partial(fit_many, [short[:k]], progress=False, **own)
            for k, own in product((2, 3), models)
        ],
    )


def _bands(bands: dict[int, Any]) -> None:
    fit_bands(bands, lags=(-0.5, 0.5), correlation=None, outliers="clip").predict([1.0], 0)


def _posterior(*data: Any, **options: Any) -> None:
    density = iar_fit(*data, **options).log_probability
    density(density.start)


def run() -> None:
    """Compile every kernel, and say how far that has come."""
    NOTICE.is_due = False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IARWarning)
        for name, calls in _jobs():
            print(f"Compiling {name}", flush=True)
            for call in calls:
                call()
    print("Done. It holds for this processor, this astro_iar and this numba.")
