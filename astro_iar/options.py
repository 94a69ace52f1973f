"""The settings of a fit, checked before any data are touched."""

from typing import Any, NamedTuple

import astropy.units as u

from . import modeling, noise
from .errors import IARInputError, listing
from .noise.base import NoiseModel
from .times import days_in

METHODS = ("two-stage", "joint", "fixed")


class Options(NamedTuple):
    """The arguments of `iar_fit` that say how to fit, as opposed to what."""

    model: Any = None
    method: str = "two-stage"
    distribution: str = "gaussian"
    nu: float | None = None
    jitter: bool = False
    fit_mean: bool = True
    time_unit: Any = u.day

    @property
    def unit_days(self) -> float:
        """The days in `time_unit`."""
        return days_in(self.time_unit)

    def checked(self, errors: bool) -> "Options":
        """Return the options in one spelling, or refuse them."""
        if self.method not in METHODS:
            raise IARInputError(
                f"There is no method {self.method!r}. Choose from {listing(METHODS)}."
            )
        chosen = self.noise(errors)
        if isinstance(self.model, str) and self.model == "harmonic":
            return self._replace(model=modeling.HarmonicModel()).checked(errors)
        if self.model is not None:
            modeling.check_model(self.model)
            if not chosen.suits_residuals:
                raise IARInputError(
                    f"The {self.distribution} model needs positive values, which a "
                    "model's residuals are not. Leave model out, or use "
                    'distribution="gaussian" or "student-t".'
                )
        if self.time_unit is u.day:
            return self
        days_in(self.time_unit)
        return self._replace(time_unit=u.Unit(self.time_unit))

    def noise(self, errors: bool) -> NoiseModel:
        """Return the noise model, for a series with or without errors."""
        return noise.choose(
            self.distribution,
            fit_mean=self.fit_mean,
            nu=self.nu,
            jitter=self.jitter,
            errors=errors,
        )
