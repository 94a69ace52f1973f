"""The fit of a piece of a survey: its light curves together if possible, else alone."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..utils.arrays import Booleans
from .batches import Columns, Points, RawBatch
from .rows import Row, blank_row, failure, fit_object, fit_row, values_of
from .settings import Settings
from .together import fit_together


def blank_columns(settings: Settings, size: int) -> Columns:
    """Return columns in which nothing is known yet."""
    return {
        name: np.full(size, value, object if isinstance(value, str) else None)
        for name, value in blank_row(settings).items()
    }


def failed(labels: Columns, error: Exception, settings: Settings) -> Columns:
    """Return the one row of an input that could not even be read."""
    row = blank_row(settings) | failure(error)
    return {name: np.array([value]) for name, value in {**labels, **row}.items()}


def fit_batch(raw: RawBatch, settings: Settings) -> Columns:
    """Return the labels and results of every light curve in a batch."""
    # glibc hands freed memory back to the system until a block this large has been freed
    # (see mallopt(3)). Taking it again for every fit would cost a quarter of the time.
    np.empty(30_000_000, np.uint8)
    results, done = blank_columns(settings, raw.size), np.zeros(raw.size, bool)
    # The light curves of a batch share their unit.
    is_batched = settings.is_batched and raw.points.fluxes is None
    with np.errstate(all="ignore"):
        for places, record, is_done in fit_together(raw, settings) if is_batched else ():
            done[places] = is_done
            for name, column in values_of(record, settings).items():
                results[name][places] = column
    blank = blank_row(settings)
    for i, row in _rows(raw, done, settings):
        for name, value in (blank | row).items():
            results[name][i] = value
    texts = {name: c.astype(str) for name, c in results.items() if c.dtype == object}
    return raw.labels | dict(raw.known) | results | texts


def _rows(raw: RawBatch, done: Booleans, settings: Settings) -> Iterator[tuple[int, Row]]:
    """Fit the light curves that are not done, alone or object by object."""

    def points(i: int) -> Points:
        return raw.points.take(slice(*raw.offsets[i : i + 2]))

    if settings.bands:
        labels = raw.labels.get("band", np.full(raw.size, ""))
        for first, last in pairwise(raw.objects.tolist()):
            bands = {str(labels[i]): points(i) for i in range(first, last)}
            yield from enumerate(fit_object(bands, settings.bands, settings), first)
        return
    for i in np.flatnonzero(~done).tolist():
        period = None if raw.periods is None else float(raw.periods[i])
        yield i, fit_row(points(i), period, settings)
