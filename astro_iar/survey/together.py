"""The light curves of a survey that go through the estimator together, as one batch.

They are those that need no more cleaning than the loss of rows that are not finite.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..fitting.estimate import estimate_batch
from ..fitting.known_periods import fit_known_periods
from ..results.record import Record
from ..series.cleaning import already_clean
from ..utils.arrays import Booleans, Integers
from ..utils.errors import IARInputError
from .batches import RawBatch
from .settings import Settings


def fit_together(
    raw: RawBatch, settings: Settings
) -> Iterator[tuple[Integers, Record, Booleans]]:
    """Yield the places of some light curves, their record, and which of them are done.

    Any other is to be cleaned and fitted alone, which also says what is wrong with it.
    """
    return _fit(raw, np.ones(raw.size, bool), settings)


def _fit(
    raw: RawBatch, wanted: Booleans, settings: Settings
) -> Iterator[tuple[Integers, Record, Booleans]]:
    points, options, model = raw.points, settings.options, settings.options.model
    noise = options.noise(settings.use_errors and points.errors is not None)
    least, frequencies = noise.n_parameters + 1, np.empty((raw.size, 0))
    if model is not None:
        least += len(model.linear_names)
        frequencies = np.tile(model.frequencies.value, (raw.size, 1))
        if raw.periods is not None:
            wanted = wanted & (raw.periods > 0) & (raw.periods < np.inf)
            frequencies[wanted, 0] = 1 / raw.periods[wanted]
    cleaned = already_clean(
        points.times, points.y, points.errors, noise.errors, raw.offsets, wanted, least
    )
    if cleaned is None:
        return
    batch, origins, places = cleaned
    fit_with_mean = model and partial(
        fit_known_periods,
        model=model,
        frequencies=frequencies[places],
        origins=origins,
        noise=noise,
        method=options.method,
    )
    try:
        estimate = estimate_batch(batch, noise, options, fit_with_mean)
    except (IARInputError, np.linalg.LinAlgError):
        # Halving finds the light curve that is refused.
        for half in np.array_split(places, 2) if len(places) > 1 else ():
            yield from _fit(raw, np.isin(np.arange(raw.size), half), settings)
        return
    is_done = (
        np.ones(len(places), bool)
        if estimate.mean is None
        else estimate.mean.is_constrained
    )
    yield places, Record(estimate, options, points.source), is_done
