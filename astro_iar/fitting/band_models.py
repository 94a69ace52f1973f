"""A mean model for each band, fitted together with the process that the bands share.

Each model is linearised, and its derivatives join the bands' levels as terms of the mean.
Their coefficients are the model's next step, which is Gauss and Newton's method.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from astropy.modeling import Model

from ..modeling.expression import Expression, set_errors
from ..modeling.planets import open_parts
from ..series.bands import Band, named
from ..series.cleaning import require_points
from ..series.series import Series
from ..series.several import labelled
from ..utils.arrays import Floats
from ..utils.errors import IARInputError, listing
from .white_fit import least_squares_fit

# A model this many times larger than the data cancels against the mean, and loses digits.
_FAR = 1e6


class BandModel:
    """One band's model. The band's own mean takes the place of any constant in it."""

    def __init__(self, model: Model, band: Band) -> None:
        if open_parts(model):
            raise IARInputError(
                "Bands search for no signal. Find it with iar_fit, and give its fit.model."
            )
        self._series = series = band.series
        self.expression = mean = Expression(
            model, series, band.source.unit, band.source.calendar
        )
        require_points(series, len(mean.start) + 2)
        if len(mean.start):
            rows = mean.gradient(mean.start)[1].rows
            is_level = mean.linear & (np.ptp(rows, axis=1) == 0)
            mean.hold(np.where(is_level, 0.0, mean.start), is_level)
        self.free = least_squares_fit(mean, series, any_level=True)[0]

    def linearised(self) -> tuple[Series, Floats]:
        """Return the band less its model, and the model's derivatives, centred."""
        series = self._series
        value, rows = self.expression.value(self.free), np.empty((0, len(series.t)))
        if len(self.free):
            rows = self.expression.gradient(self.free)[1].rows
        has_run_off = np.abs(value).max() > _FAR * np.abs(series.y).max()
        if has_run_off or not np.ptp(rows, axis=1).all():
            raise IARInputError(
                "The data do not constrain the model, whose parameters "
                f"({listing(self.expression.names)}) run off or do nothing. Give it "
                "bounds, or use a simpler one, such as Linear1D."
            )
        return replace(series, y=series.y - value), rows - rows.mean(axis=1, keepdims=True)

    def move(self, step: Floats) -> None:
        """Take a step, which stops at any bound."""
        self.free = np.clip(self.free + step, self.expression.lower, self.expression.upper)

    def fitted(self, covariance: Floats) -> tuple[Model, Floats]:
        """Return the model with its errors, and what takes a step to its own parameters."""
        mean = self.expression
        to_model = mean.export(self.free, 1e-8)
        if mean.names:
            set_errors(mean.model, to_model @ covariance @ to_model.T, mean.names)
        return mean.model, to_model


def models_of(
    model: "Model | Mapping[object, Model] | None", bands: dict[str, Band]
) -> dict[str, BandModel]:
    """Give every band a copy of one model, or some bands their own."""
    if not isinstance(model, Mapping):
        model = {} if model is None else dict.fromkeys(bands, model)
    own = {list(bands)[named(bands, label)]: one for label, one in model.items()}
    return {
        name: labelled(name, BandModel, own[name], bands[name])
        for name in bands
        if name in own
    }
