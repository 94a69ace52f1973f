"""A model as astropy's fitters leave it: taking the x, and giving the unit, of the data."""

import operator

import astropy.units as u
from astropy.modeling import CompoundModel, Model

from ..series.units import Unit
from .base import INPUT_DAYS, LightCurveModel, parts_of
from .expression import set_errors
from .harmonic import HarmonicModel
from .transit import TransitModel

_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


def counting_in(model: Model, days: float, keep_epoch: bool = False) -> Model:
    """Return a copy that takes each plain number for so many days."""
    model = model.copy()
    for part in parts_of(model):
        part.meta.pop(INPUT_DAYS, None)
        if days != 1 and not part.uses_quantity:
            part.meta[INPUT_DAYS] = days
        if keep_epoch and isinstance(part, HarmonicModel) and part.linear:
            # Callers that fit in place may keep the parameters alone.
            part.epoch = part.epoch or 0.0
    return model


def overwritten(model: Model, fitted: Model) -> Model:
    """Make a model the same as its fitted copy, and return it."""
    for part, source in zip(parts_of(model), parts_of(fitted), strict=True):
        for name in ("meta", "domain", "epoch", "exposure_time", "_calendar"):
            if hasattr(source, name):
                setattr(part, name, getattr(source, name))
    model.parameters = fitted.parameters
    return _with_errors(model, fitted)


def _with_errors(model: Model, fitted: Model) -> Model:
    if (covariance := fitted.cov_matrix) is not None:
        set_errors(model, covariance.cov_matrix, covariance.param_names)
    return model


def with_units(fitted: Model, x_unit: Unit, y_unit: Unit) -> Model:
    """Give units to the parameters that lack them, as far as each part knows how."""
    if fitted.uses_quantity:
        return fitted
    return _with_errors(_with_units(fitted, x_unit, y_unit), fitted)


def _with_units(model: Model, x_unit: Unit, y_unit: Unit) -> Model:
    if isinstance(model, CompoundModel):
        if model.op not in _OPERATORS:
            return model
        left_unit, right_unit = y_unit, y_unit if model.op in "+-" else u.one
        if model.op == "*" and isinstance(parts_of(model)[0], TransitModel):
            left_unit, right_unit = right_unit, left_unit
        left = _with_units(model.left, x_unit, left_unit)
        right = _with_units(model.right, x_unit, right_unit)
        return _OPERATORS[model.op](left, right)
    if isinstance(model, LightCurveModel) and y_unit == u.one:
        return model
    data = {
        model.inputs[0]: 1 * x_unit,
        model.outputs[0]: 1 * y_unit,
    }
    try:
        model = model.with_units_from_data(**data)
    except AttributeError:
        # It does not say how its parameters' units follow from the data's.
        return model
    model.meta.pop(INPUT_DAYS, None)
    return model
