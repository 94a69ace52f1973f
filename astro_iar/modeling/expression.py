"""An astropy model as a plain function of its free parameters, with its Jacobian."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import astropy.units as u
import numpy as np
from astropy.modeling import Model
from astropy.modeling.fitting import Covariance, StandardDeviations

from ..series.design_matrix import DesignMatrix
from ..series.exposures import Exposures
from ..series.series import Series
from ..series.times import Calendar
from ..series.units import Unit, conversion
from ..utils.arrays import Booleans, Floats, Integers
from ..utils.errors import IARInputError
from .base import INPUT_DAYS, LightCurveModel, parts_of
from .leaves import ALL, Leaf
from .tree import Tree

_Tie: TypeAlias = Callable[[Model], float | u.Quantity]


def cycle_of(model: Model, longest: float = np.inf) -> tuple[float, float] | None:
    """Return the period and zero of phase of the first periodic part, if not too long."""
    for part in parts_of(model):
        if isinstance(part, LightCurveModel) and (cycle := part.cycle()):
            period, _ = cycle
            if not period > longest:
                return cycle
    return None


def check_model(model: object) -> None:
    """Refuse anything but one astropy model of one variable."""
    if not isinstance(model, Model):
        raise IARInputError(
            "model must be an astropy model, such as HarmonicModel(period=3.1), "
            f'"periodic", "harmonic" or "transit", not {model!r}.'
        )
    scalars = len(model) == 1 and len(model.parameters) == len(model.param_names)
    if model.n_inputs != 1 or model.n_outputs != 1 or not scalars:
        raise IARInputError(
            "model must take one input, the time, give one output, and have one "
            f"number for each parameter. This {type(model).__name__} does not."
        )
    parts = parts_of(model)
    if len(set(map(id, parts))) < len(parts):
        raise IARInputError("The model uses one part twice. Use part.copy() for one.")


def set_errors(model: Model, covariance: Floats, names: list[str]) -> None:
    """Give a model the covariance of its free parameters, as astropy's fitters do."""
    model.cov_matrix = Covariance(covariance, names)
    model.stds = StandardDeviations(covariance, names)


def forget_errors(model: Model) -> None:
    """Take a model's errors off it."""
    if model.cov_matrix is not None:
        # astropy has no way to unset a covariance.
        names = [n for n in model.param_names if not (model.fixed[n] or model.tied[n])]
        set_errors(model, np.full((len(names), len(names)), np.nan), names)
        for name in model.param_names:
            getattr(model, name).std = None


def _private_copy(model: Model) -> Model:
    """Return a copy that has no errors yet, and whose own parts take days."""
    model = model.copy()
    forget_errors(model)
    for part in parts_of(model):
        if isinstance(part, LightCurveModel):
            part.meta.pop(INPUT_DAYS, None)
    return model


def dips_of(model: Model, times: Floats, exposures: Exposures | None) -> Booleans:
    """Mark the times at which a part, which is flat otherwise, falls below its top."""
    inside = np.zeros(len(times), bool)
    for part in parts_of(model):
        if part.linear or (part.n_inputs, part.n_outputs) != (1, 1):
            continue
        values = evaluate_at(part, times, exposures)
        below = values < values.max() - 1e-4 * np.ptp(values)
        # A part that falls to zero is a window, such as one night's level.
        if below.mean() < 0.9 and values.min() != 0:
            inside |= below
    return inside


def evaluate_at(model: Model, times: Floats, exposures: Exposures | None) -> Floats:
    """Evaluate a model as a fit does, so that parts with and without units can mix."""
    if not isinstance(model, LightCurveModel) or INPUT_DAYS in model.meta:
        model = _private_copy(model)
    elif model.uses_quantity:
        model = model.copy()
    nothing_free = np.zeros(len(model.param_names), bool)
    root = Tree(model, times, exposures, nothing_free, False, False).root
    return np.asarray(root.value(np.array(model.parameters)))


def evaluate_in(model: Model, times: Floats, unit: Unit | None) -> Floats:
    """Evaluate a model at some instants, in the unit of some data."""
    series = Series(times, 0 * times)
    return Expression(model, series, unit, None, will_fit=False).value(np.empty(0))


def _ties_of(model: Model) -> dict[int, _Tie]:
    return {k: tie for k, tie in enumerate(map(model.tied.get, model.param_names)) if tie}


def _tied(model: Model, ties: dict[int, _Tie], values: Floats) -> Floats:
    """Set the tied ones among all of a model's parameters, which the model is left with."""
    for k, tie in ties.items():
        model.parameters = values
        tied = tie(model)
        if isinstance(tied, u.Quantity):
            tied = tied.to_value(getattr(model, model.param_names[k]).unit)
        values[k] = getattr(tied, "value", tied)
    return values


def tied_to(model: Model, rows: Floats) -> Floats:
    """Return rows of all a model's parameters, in which the tied ones follow the others."""
    if not (ties := _ties_of(model)):
        return rows
    model = model.copy()
    return np.reshape([_tied(model, ties, row) for row in rows.copy()], rows.shape)


class Expression:
    """A private copy of a model, ready to be evaluated on one series.

    Its methods take the free parameters alone, and give values in the data's unit.
    With ``keep_form``, a polynomial's parameters stay those of the model.
    """

    #: The names of the parameters that each group has for itself.
    kinds: tuple[str, ...] = ()

    def __init__(
        self,
        model: Model,
        series: Series,
        unit: Unit | None,
        calendar: Calendar | None,
        will_fit: bool = True,
        keep_form: bool = False,
    ) -> None:
        self.model = _private_copy(model)
        for part in parts_of(self.model):
            if isinstance(part, LightCurveModel):
                part.adapt_to(series, calendar)
        if will_fit and isinstance(self.model, LightCurveModel):
            self.model.check_alone(series)
        parameters = [getattr(self.model, name) for name in self.model.param_names]
        self._ties = _ties_of(self.model)
        self._free = np.array(
            [will_fit and not (p.fixed or p.tied) for p in parameters], bool
        )
        self._bounds = np.array([p.bounds for p in parameters], float).reshape(-1, 2)

        keep_form |= bool(self._ties)
        tree = Tree(
            self.model,
            series.model_times,
            series.exposures,
            self._free,
            will_fit,
            keep_form,
        )
        self._root, self._leaves = tree.root, tree.leaves
        self._all = np.concatenate([leaf.start() for leaf in self._leaves])
        self._describe()
        model_unit = None if self._root.unit == u.one else self._root.unit
        self.factor = 1.0 if unit is None else conversion(model_unit, unit, "The model")

    def _describe(self) -> None:
        self.names = np.array(self.model.param_names, str)[self._free].tolist()
        low, high = self._bounds[self._free].T
        self.lower = np.where(np.isnan(low), -np.inf, low)
        self.upper = np.where(np.isnan(high), np.inf, high)
        self.start, is_open = self._all[self._free], np.isnan(low) & np.isnan(high)
        self.linear = self._root.linear[self._free] & is_open & (not self._ties)

    def hold(self, free: Floats, marks: Booleans) -> None:
        """Start from other values, and fix the marked parameters at theirs."""
        self._all[self._free] = free
        for k in np.flatnonzero(self._free)[marks]:
            self._free[k] = False
            getattr(self.model, self.model.param_names[k]).fixed = True
        self._describe()

    def shift_for(self, name: str, middle: float) -> float:
        """Return what to add to a parameter that a group at some time has for itself."""
        k = self.model.param_names.index(name)
        leaf, span = next((leaf, span) for leaf, span in self._spans() if k < span.stop)
        if not isinstance(leaf.model, LightCurveModel):
            return 0.0
        return leaf.model.shift_for(leaf.model.param_names[k - span.start], middle)

    def _complete(self, free: Floats) -> Floats:
        values = self._all.copy()
        values[self._free] = free
        return _tied(self.model, self._ties, values)

    def parameters(self, free: Floats) -> Floats:
        """Return all of the model's, for any rows of free ones, as those of one group."""
        if self._ties:
            return np.apply_along_axis(self._complete, -1, free)[..., None, :]
        values = np.tile(self._all, (*free.shape[:-1], 1, 1))
        values[..., self._free] = free[..., None, :]
        return values

    def _tie_slopes(self, free: Floats) -> Floats:
        """Return how every parameter moves with each free one."""
        slopes = np.empty((len(self._all), len(free)))
        for k, shift in enumerate(np.diag(1e-6 * np.where(free, np.abs(free), 1.0))):
            change = self._complete(free + shift) - self._complete(free - shift)
            slopes[:, k] = change / change[self._free][k]
        return slopes

    def value(self, free: Floats, part: slice = ALL) -> Floats:
        """Return the model at each time."""
        with np.errstate(all="ignore"):
            return np.asarray(self.factor * self._root.value(self._complete(free), part))

    def gradient(
        self, free: Floats, chosen: Booleans | slice = ALL, part: slice = ALL
    ) -> tuple[Floats, DesignMatrix]:
        """Return the model, and a row of derivatives for each chosen free parameter."""
        wanted: Booleans = np.zeros(len(self._all), bool)
        wanted[np.flatnonzero(self._free)[chosen]] = True
        if self._ties:
            slopes = self._tie_slopes(free)[:, chosen]
            wanted = np.asarray(slopes.any(axis=1))
        with np.errstate(all="ignore"):
            value, rows = self._root.gradient(self._complete(free), wanted, part)
        if self._ties:
            rows = slopes[wanted].T @ rows
        if self.factor != 1:
            value, rows = self.factor * value, self.factor * rows
        return value, DesignMatrix(rows)

    def error_limits(self) -> Floats:
        """Return, for each free parameter, an error bar too large to mean anything."""
        limits = np.concatenate([leaf.error_limits() for leaf in self._leaves])
        return np.minimum(limits[self._free], self.upper - self.lower)

    def other_starts(self) -> Iterator[tuple[int | Integers, Floats]]:
        """Yield a free parameter's place, with other values for it to start from."""
        places = np.cumsum(self._free) - 1
        for leaf, span in self._spans():
            if isinstance(leaf.model, LightCurveModel):
                for name, values in leaf.model.other_starts().items():
                    k = span.start + leaf.model.param_names.index(name)
                    if self._free[k]:
                        low, high = self.lower[places[k]], self.upper[places[k]]
                        yield places[k], values[(low < values) & (values < high)]

    def export(self, free: Floats, precision: float) -> Floats:
        """Write the parameters to `model`, to a relative ``precision`` in its output.

        Return the matrix that takes changes in ``free`` to changes in the model's.
        """
        values = self._complete(free)
        matrix = np.zeros((len(values), len(values)))
        for leaf, span in self._spans():
            matrix[span, span] = leaf.export(values[span], precision)
        self.model.parameters = matrix @ values
        return matrix[np.ix_(self._free, self._free)]

    def _spans(self) -> Iterator[tuple[Leaf, slice]]:
        first = 0
        for leaf in self._leaves:
            yield leaf, slice(first, first + leaf.size)
            first += leaf.size
