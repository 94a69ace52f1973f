"""The intervals of a model's parameters, and of what follows from them, without draws."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import astropy.units as u
import numpy as np

from ..fitting.mean_fit import MeanFit
from ..fitting.rebuilt import Rebuilt
from ..modeling.derived import DERIVED
from ..modeling.expression import tied_to
from ..modeling.layout import derived_names
from ..utils.arrays import Floats
from .record import Record


class Measured(NamedTuple):
    """A quantity with one error."""

    name: str
    value: float
    std: float
    unit: u.UnitBase


def first_order(mean: MeanFit) -> Iterator[Measured]:
    """Yield what follows from a model's shared parameters, with a linearised error."""
    if not (mean.names and (derived := derived_names(mean.model))):
        return
    covariance, moves, lengths = mean.chords or (mean.covariance, [], [])
    sizes = 1e-4 * np.clip(np.sqrt(np.diag(covariance)), 1e-4, 1.0)
    ends = np.reshape(
        [m * n for m, n in zip(moves, lengths, strict=True)], (-1, len(sizes))
    )
    around = np.tile(mean.model.parameters, (2 * len(sizes) + len(ends), 1))
    places = [mean.model.param_names.index(name) for name in mean.names]
    around[:, places] += np.vstack([np.diag(sizes), -np.diag(sizes), ends])
    around = tied_to(mean.model, around)
    by_group = mean.terms.parameters if mean.terms else {}
    for name, (kind, planet) in derived.items():
        of, unit, inputs, _ = DERIVED[kind]
        value = float(of(mean.model.parameters[planet.span]))
        with np.errstate(invalid="ignore"):
            ahead, behind, at_ends = np.split(
                of(around[:, planet.span]), [len(sizes), 2 * len(sizes)]
            )
            moved, slopes = np.flatnonzero(ahead - behind), (ahead - behind) / (2 * sizes)
            variance = abs(slopes[moved] @ covariance[np.ix_(moved, moved)] @ slopes[moved])
        variance += np.nansum(((at_ends - value) / lengths) ** 2)
        if variance and not by_group.keys() & planet.names(*inputs):
            yield Measured(name, value, math.sqrt(variance), unit)


class ModelIntervals:
    """The 68% intervals of one fit's shared parameters."""

    def __init__(self, record: Record) -> None:
        estimate = record.estimate
        self._mean = mean = estimate.fitted_mean
        self._rebuilt = Rebuilt.of(mean, estimate.series, record.source, record.options)
        p = estimate.fit.parameters if record.options.method == "joint" else None
        self._profiles = self._rebuilt.profiles(estimate.noise, p)
        #: The parameters for which two errors either way are not 95%.
        self.skewed = [
            name
            for name in mean.names
            if self._profiles.is_skewed(self._rebuilt.place(name))
        ]

    def points(self, name: str) -> Floats | None:
        """Return all the model's parameters at each end of a profile, if one is needed."""
        mean, k = self._mean, self._rebuilt.place(name)
        if name not in (*self.skewed, *mean.upper_limits, *mean.findings.unconstrained):
            return None
        sigmas = self._profiles.allowance(k, mean.linear_std(name))
        ends = [self._profiles.end(k, side, sigmas) for side in (-1, 1)]
        return self._rebuilt.mean.parameters(np.array(ends))[:, 0]
