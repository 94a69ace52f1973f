"""The quantities that a mean model adds to a catalogue, and to metadata."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from astropy.modeling import Model

from ..fitting.findings import FittedMean
from ..modeling.base import parts_of
from ..modeling.expression import cycle_of
from ..modeling.harmonic import HarmonicModel
from ..search.period_search import Rival
from ..utils.arrays import Floats, Integers
from .record import Record, Setup


class ModelField(NamedTuple):
    """One quantity of a mean model."""

    name: str
    #: As in a `Field`.
    kind: str | type
    read: Callable[[Record], Floats | Integers | float]


def model_fields(setup: Setup, fitted: "Model | None" = None) -> Iterator[ModelField]:
    """Yield the quantities of a setup's model; or all of a ``fitted`` one, fixed or not."""
    model = setup.options.model if fitted is None else fitted
    assert model is not None
    if cycle_of(model):
        yield ModelField("period", "day", lambda record: _mean(record).period)
    if isinstance(model, HarmonicModel):
        yield ModelField("model_epoch", "day", lambda record: _mean(record).epoch)
    for name in model.param_names:
        is_held = setup.options.method == "fixed" or model.fixed[name] or model.tied[name]
        if fitted is not None or not is_held:
            yield ModelField(f"model_{name}", float, partial(_value, name))
            yield ModelField(f"model_{name}_err", float, partial(_std, name))
    # A polynomial's coefficients mean nothing without the times that map to -1 and 1.
    for k, part in enumerate(parts_of(model)):
        for end, name in enumerate(("low", "high") if hasattr(part, "domain") else ()):
            suffix = f"_{k}" if model.n_submodels > 1 else ""
            yield ModelField(
                f"model_domain_{name}{suffix}", float, partial(_of_domain, k, end)
            )
    if cycle_of(model):
        yield ModelField("rival_period", "day", rival_period)
    if isinstance(model, HarmonicModel):
        yield ModelField("n_harmonics", int, lambda record: _mean(record).phasors.shape[1])
        for name, kind in (("amplitude", "spread"), ("r21", float), ("phi21", float)):
            yield ModelField(name, kind, partial(_of_shape, name))


def rival_period(record: Record) -> float:
    """Return another period that may be the true one, in days; or NaN."""
    findings = _mean(record).findings
    if findings.equal_minima:
        return 2 * float(_mean(record).period)
    return findings.rival.period if isinstance(findings.rival, Rival) else np.nan


def _of_shape(name: str, record: Record) -> Floats | Integers | float:
    return record.each(getattr(record.shape, name))


def _mean(record: Record) -> FittedMean:
    assert record.batch.mean is not None
    return record.batch.mean


def _value(name: str, record: Record) -> Floats | float:
    return _mean(record).value_of(name)


def _std(name: str, record: Record) -> Floats | float:
    return _mean(record).std_of(name)


def _of_domain(k: int, end: int, record: Record) -> float:
    part = parts_of(record.estimate.fitted_mean.model)[k]
    return float((part.domain or part.window)[end])
