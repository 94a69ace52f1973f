"""One part of a compound model, as a function of its parameters at fixed times."""

import math
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.modeling import Model, models
from astropy.modeling.polynomial import PolynomialModel

from ..series.units import Unit, difference_unit
from ..utils.arrays import Booleans, Floats
from ..utils.errors import IARInputError
from .base import LightCurveModel, is_unconstrained
from .transit import TransitModel, exposed_flux, exposures_of

# Differences are taken over a step that moves the output by this share of its range.
_PROBE = 1e-4
ALL = slice(None)


class Leaf:
    """Any astropy model, called as its user would, with numerical derivatives."""

    def __init__(self, model: Model, x: Floats) -> None:
        self.model, self.x = model, x
        self.size = len(model.param_names)
        #: Which parameters the output is linear in, all together.
        self.linear = np.zeros(self.size, bool)
        self._steps = np.full(self.size, np.nan)
        self._input, self.unit = _try_inputs(model, x)

    def value(self, values: Floats, part: slice = ALL) -> Floats:
        """Return the output, in `unit`, at all the times or a part of them."""
        self.model.parameters = values
        output = self.model(self._input[part])
        if isinstance(output, u.Quantity):
            output = output.value
        return np.broadcast_to(output, self.x[part].shape).astype(float)

    def gradient(
        self, values: Floats, wanted: Booleans, part: slice
    ) -> tuple[Floats, Floats]:
        """Return the output, and a row of derivatives for each wanted parameter."""
        output = self.value(values, part)
        reach = _PROBE * (np.ptp(output) or abs(output[0]) or 1.0)
        rows = np.zeros((self.size, len(output)))
        exact = self._analytic_derivatives(values, part)
        for k in np.flatnonzero(wanted).tolist():
            rows[k] = self._difference(values, k, reach, part)
            # A model's own derivatives are more precise, once shown to be right.
            if exact and np.abs(exact[k] - rows[k]).max() <= 0.01 * np.abs(rows[k]).max():
                rows[k] = exact[k]
        return output, rows[wanted]

    def error_limits(self) -> Floats:
        """Return, for each parameter, an error bar too large to mean anything."""
        return np.where(np.isnan(self._steps), np.inf, 30 * self._steps / _PROBE)

    def start(self) -> Floats:
        """Return the model's parameters in the form that `value` takes."""
        return np.array(self.model.parameters)

    def export(self, values: Floats, precision: float) -> Floats:
        """Return the matrix that takes `value`'s parameters back to the model's."""
        return np.eye(self.size)

    def _analytic_derivatives(self, values: Floats, part: slice) -> list[Floats]:
        model = self.model
        if model.n_submodels > 1 or model.uses_quantity:
            return []
        if getattr(model, "fit_deriv", None) is None:
            return []
        rows = model.fit_deriv(self.x[part], *values)
        return list(rows if model.col_fit_deriv else np.transpose(rows))

    def _difference(
        self, values: Floats, k: int, reach: float, part: slice
    ) -> Floats | float:
        """Differentiate over a step set by its effect, since a BJD has no scale."""
        step = self._steps[k]
        if np.isnan(step):
            step = _PROBE * min(abs(values[k]) or 1.0, 1.0)
        for _ in range(16):
            step = max(step, 8 * np.spacing(abs(values[k])))
            ahead, behind = values.copy(), values.copy()
            ahead[k] += step
            behind[k] -= step
            change = self.value(ahead, part) - self.value(behind, part)
            size = np.abs(change).max() / reach
            if 0.2 < size < 20:
                self._steps[k] = step
                return change / (ahead[k] - behind[k])
            if np.isnan(size):
                step *= 0.01
            else:
                step *= min(2 / size, 1e4) if size else 1e4
        # The output jumps, or does not move at all: there is no derivative.
        return 0.0


class LinearLeaf(Leaf):
    """A model that is linear in all its parameters, and so a fixed set of curves."""

    def __init__(self, model: Model, x: Floats) -> None:
        super().__init__(model, x)
        self.linear[:] = True
        start = super().start()
        self._base = super().value(np.zeros(self.size))
        self._rows = np.array([Leaf.value(self, row) for row in np.eye(self.size)])
        self._rows -= self._base
        model.parameters = start

    def value(self, values: Floats, part: slice = ALL) -> Floats:
        return self._base[part] + np.dot(values, self._rows[:, part])

    def gradient(
        self, values: Floats, wanted: Booleans, part: slice
    ) -> tuple[Floats, Floats]:
        return self.value(values, part), self._rows[:, part][wanted]


class PolynomialLeaf(LinearLeaf):
    """A polynomial, fitted about the middle of the data, where powers stay distinct."""

    def __init__(self, model: Model, x: Floats) -> None:
        self._centre = (x.min() + x.max()) / 2
        model.domain = (self._centre - 1, self._centre + 1)
        super().__init__(model, x)
        # astropy maps the domain by a rounded line; the powers here match it.
        self._centre = float(np.mean(model.domain))

    def _shift(self, by: float) -> Floats:
        """Return the matrix that rewrites powers of z as powers of z - by."""
        powers = range(self.size)
        return np.array(
            [[math.comb(j, i) * by ** max(j - i, 0) for j in powers] for i in powers]
        )

    def start(self) -> Floats:
        return self._shift(self._centre) @ super().start()

    def export(self, values: Floats, precision: float) -> Floats:
        matrix = self._shift(-self._centre)
        largest_term = np.polyval(np.abs(matrix @ values)[::-1], np.abs(self.x).max())
        if np.spacing(largest_term) > precision * np.abs(self.value(values)).max():
            # Powers of the full time would lose the fit in rounding: keep the domain.
            return np.eye(self.size)
        self.model.domain = self.model.window
        return matrix


class _Evaluation(NamedTuple):
    """A model's output and some of its derivatives, with where they were taken."""

    values: bytes
    part: slice
    wanted: Booleans
    output: Floats
    rows: Floats


class LightCurveLeaf(Leaf):
    """One of this package's models, which can be evaluated directly."""

    def __init__(self, model: LightCurveModel, x: Floats) -> None:
        self.model, self.x, self.unit = model, x, None
        self.size = len(model.param_names)
        self.linear = np.isin(model.param_names, model.linear_names)
        self._last: _Evaluation | None = None

    def value(self, values: Floats, part: slice = ALL) -> Floats:
        return self.gradient(values, np.zeros(self.size, bool), part)[0]

    def gradient(
        self, values: Floats, wanted: Booleans, part: slice
    ) -> tuple[Floats, Floats]:
        if self.linear.any():
            return self._evaluate(values, wanted, part)
        # A transit stays as it is while its baseline is solved for.
        last, key = self._last, values.tobytes()
        if (
            last is None
            or (last.values, last.part) != (key, part)
            or np.any(wanted & ~last.wanted)
        ):
            output, rows = self._evaluate(values, wanted, part)
            last = self._last = _Evaluation(key, part, wanted.copy(), output, rows)
        return last.output.copy(), last.rows[wanted[last.wanted]]

    def error_limits(self) -> Floats:
        return np.asarray(self.model.error_limits())

    def _evaluate(
        self, values: Floats, wanted: Booleans, part: slice
    ) -> tuple[Floats, Floats]:
        return self.model.with_derivatives(self.x[part], values, wanted)


class TransitLeaf(LightCurveLeaf):
    """A transit, which averages over only the exposures that touch it."""

    def __init__(self, model: TransitModel, x: Floats, exposures: Floats | None) -> None:
        super().__init__(model, x)
        self._exposures, self._counts = exposures_of(model, exposures, len(x))

    def _evaluate(
        self, values: Floats, wanted: Booleans, part: slice
    ) -> tuple[Floats, Floats]:
        exposed = self._exposures[part], self._counts[part]
        return exposed_flux(self.model, self.x[part], values, wanted, *exposed)


def leaf_for(model: Model, x: Floats, will_fit: bool, keep_form: bool) -> Leaf:
    """Return the quickest exact way to evaluate a model."""
    if isinstance(model, LightCurveModel) and not model.uses_quantity:
        return LightCurveLeaf(model, x)
    if not will_fit or model.n_submodels > 1 or isinstance(model, LightCurveModel):
        return Leaf(model, x)
    parameters = [getattr(model, name) for name in model.param_names]
    # A constraint refers to the coefficients as given, so their meaning must stay.
    constrained = keep_form or not all(map(is_unconstrained, parameters))
    movable = not (model.uses_quantity or constrained)
    if movable and isinstance(model, PolynomialModel) and hasattr(model, "window"):
        if type(model) is models.Polynomial1D and model.domain == model.window == (-1, 1):
            return PolynomialLeaf(model, x)
        if model.domain is None:
            # As astropy's linear fitter does for Chebyshev and its kin.
            model.domain = (x.min(), x.max())
    return LinearLeaf(model, x) if model.linear and parameters else Leaf(model, x)


def _try_inputs(model: Model, x: Floats) -> tuple[Floats | u.Quantity, Unit | None]:
    """Return the times in the form that the model takes, and its output's unit."""
    failure = None
    for times in (x * u.day, x) if model.uses_quantity else (x, x * u.day):
        try:
            with np.errstate(all="ignore"):
                unit = getattr(model(times), "unit", None)
        except (u.UnitsError, TypeError) as error:
            failure = failure or error
        else:
            return times, None if unit is None else difference_unit(unit)
    raise IARInputError(
        f"The model {type(model).__name__} cannot be evaluated at times in days "
        f"({failure}). Check the units of {', '.join(model.param_names)}."
    )
