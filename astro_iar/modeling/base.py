"""What the fitter can ask of this package's own models."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.modeling import CompoundModel, Fittable1DModel, Model, Parameter
from astropy.time import Time

from ..series.series import Series
from ..series.times import Calendar
from ..series.units import Unit
from ..utils.arrays import Booleans, Floats

#: The key, in a model's ``meta``, of the days in one of the plain numbers that it takes.
INPUT_DAYS = "days_per_input"


class LightCurveModel(Fittable1DModel):
    """A model of time in days, with exact derivatives."""

    _input_units_allow_dimensionless = True
    #: What the days count from, once the model has been given or fitted to a Time.
    _calendar: Calendar | None = None

    def prepare_inputs(
        self, *inputs: Any, **kwargs: Any
    ) -> tuple[list[np.ndarray], object]:
        """Count a Time in the model's days, and then do as astropy does."""
        if isinstance(time := inputs[0], Time):
            days = (self._calendar or Calendar.of(time)).days(time)
            inputs = (days / self.meta.get(INPUT_DAYS, 1.0),)
        return super().prepare_inputs(*inputs, **kwargs)

    @property
    def input_units(self) -> dict[str, Unit]:
        """Times with a unit are converted to days."""
        return {self.inputs[0]: u.day}

    @property
    def return_units(self) -> None:
        """None; astropy would otherwise take the annotation of ``evaluate`` for one."""

    def _parameter_units_for_data_units(
        self, inputs_unit: dict[str, Unit], outputs_unit: dict[str, Unit]
    ) -> dict[str, Unit]:
        # astropy's fitters take data with units only through this private hook.
        return self._units_for(outputs_unit[self.outputs[0]])

    def _units_for(self, unit: Unit) -> dict[str, Unit]:
        """Return the units of the parameters that have one, given the output's."""
        return {}

    def _days(self, t: Floats | u.Quantity) -> Floats:
        if isinstance(t, u.Quantity):
            return t.to_value(u.day)
        return np.asarray(t, float) * self.meta.get(INPUT_DAYS, 1.0)

    @property
    def linear_names(self) -> tuple[str, ...]:
        """The parameters on which the model depends linearly."""
        return ()

    def with_derivatives(
        self, t: Floats, values: Floats, wanted: Booleans
    ) -> tuple[Floats, Floats]:
        """Return the model, and a row of derivatives for each wanted parameter."""
        rows = self.fit_deriv(t, *values) if wanted.any() else []
        chosen = np.reshape([rows[k] for k in np.flatnonzero(wanted)], (-1, len(t)))
        return self.evaluate(t, *values), chosen

    def adapt_to(self, series: Series, calendar: Calendar | None) -> None:
        """Get this copy of the model ready to be fitted to a series."""

    def check_alone(self, series: Series) -> None:
        """Refuse data that this model cannot fit without another part."""

    def cycle(self) -> tuple[float, float] | None:
        """Return a period at which to fold the data, and a time of phase zero."""
        return None

    def shift_for(self, name: str, middle: float) -> float:
        """Return what to add to a parameter that a group at some time has for itself."""
        return 0.0

    def other_starts(self) -> dict[str, Floats]:
        """Return values worth trying, for parameters where a fit can get stuck."""
        return {}

    def error_limits(self) -> Floats:
        """Return, for each parameter, an error bar too large to mean anything."""
        return np.full(len(self.param_names), np.inf)


def parts_of(model: Model) -> list[Model]:
    """Return the simple models of which a model is made."""
    if not isinstance(model, CompoundModel):
        return [model]
    sides = [side for side in (model.left, model.right) if isinstance(side, Model)]
    return [part for side in sides for part in parts_of(side)]


def shift_with_bounds(parameter: Parameter, shift: float) -> None:
    """Add the same amount to a parameter and to its bounds."""
    parameter.bounds = tuple(b if b is None else b + shift for b in parameter.bounds)
    parameter.value += shift


def is_unconstrained(parameter: Parameter) -> bool:
    """Say whether a parameter is neither fixed, tied nor bounded, and has no prior."""
    is_held = parameter.fixed or parameter.tied or parameter.prior is not None
    return not is_held and parameter.bounds == (None, None)
