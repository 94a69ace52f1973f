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
    if not (derived := derived_names(mean.model)):
        return
    own_stds = np.sqrt(np.diag(mean.covariance))
    steps = np.zeros((len(mean.names), len(mean.model.parameters)))
    places = [mean.model.param_names.index(name) for name in mean.names]
    steps[range(len(places)), places] = sizes = 1e-4 * np.clip(own_stds, 1e-4, 1.0)
    around = tied_to(mean.model, mean.model.parameters + np.vstack([steps, -steps]))
    by_group = mean.terms.parameters if mean.terms else {}
    for name, (kind, planet) in derived.items():
        of, unit, inputs, follows = DERIVED[kind]
        ahead, behind = np.split(of(around[:, planet.span]), 2)
        slopes = (ahead - behind) / (2 * sizes)
        if not len(moved := np.flatnonzero(slopes)) or by_group.keys() & planet.names(
            *inputs
        ):
            continue
        with np.errstate(invalid="ignore"):
            variance = slopes[moved] @ mean.covariance[np.ix_(moved, moved)] @ slopes[moved]
            std = math.sqrt(abs(variance))
            if follows and (leader := follows + planet.suffix) in mean.names:
                k = mean.names.index(leader)
                std *= mean.stds[k] / own_stds[k]
        yield Measured(name, float(of(mean.model.parameters[planet.span])), std, unit)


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
