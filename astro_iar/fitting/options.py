"""The options that say how to fit, and the rules on which of them go together."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import astropy.units as u

from .. import noise
from ..noise.model import NoiseModel
from ..noise.oscillating import require_periods
from ..noise.with_priors import NoiseWithPriors
from ..series.exposures import Exposure
from ..series.times import days_in
from ..utils.constants import CLIP_THRESHOLD
from ..utils.errors import IARInputError
from ..utils.prior import Prior
from .prior_names import named_priors

if TYPE_CHECKING:
    from astropy.modeling import Model


#: In ``per_group``, this gives each group its own noise.
OWN_NOISE = "noise"


class Options(NamedTuple):
    """The options that the estimator reads. `option_table` has their defaults and checks.

    A catalogue records them in this order.
    """

    model: "Model | None"
    method: str
    distribution: str
    nu: float | None
    jitter: bool
    fit_mean: bool
    time_unit: u.UnitBase
    process: str
    outliers: str | float
    #: Names; as a dict, each has None or the values at which the groups hold it.
    per_group: Collection[str]
    #: In `time_unit`.
    noise_periods: tuple[float, float] | None
    maxiter: int
    exposure: Exposure = None
    #: Those of the model, by their full names, and those of the noise.
    model_priors: Mapping[str, Prior] = {}
    noise_priors: Mapping[str, Prior] = {}

    @classmethod
    def of(cls, values: Mapping[str, Any], errors: bool) -> "Options":
        """Take them from the values that `arguments.checked` gives, if they go together."""
        options = cls(**{name: values[name] for name in cls._fields if name in values})
        if options.is_auto and options.distribution == "gaussian":
            options = options._replace(jitter=True)
        options._check_together(errors)
        if values["priors"]:
            model, of_model, of_noise = named_priors(
                values["priors"], options.model, options.noise(errors), options.method
            )
            return options._replace(
                model=model, model_priors=of_model, noise_priors=of_noise
            )
        return options

    @property
    def threshold(self) -> float:
        """The distance, in sigma, from which a point is clipped; 0 if none is."""
        if isinstance(self.outliers, str):
            return CLIP_THRESHOLD if self.outliers == "clip" else 0.0
        return float(self.outliers)

    @property
    def is_auto(self) -> bool:
        """Whether the data are to choose the process."""
        return self.process == noise.AUTO

    @property
    def model_per_group(self) -> tuple[str, ...]:
        """The model's parameters that each group has for itself."""
        return tuple(name for name in self.per_group if name != OWN_NOISE)

    @property
    def held_by_group(self) -> dict[str, Mapping[Hashable, object]]:
        """Those of them that are held, with the value of each group."""
        by_name = self.per_group if isinstance(self.per_group, Mapping) else {}
        return {name: values for name, values in by_name.items() if values is not None}

    @property
    def priors(self) -> dict[str, Prior]:
        """Those of the model and of the noise."""
        return {**self.model_priors, **self.noise_priors}

    @property
    def unit_days(self) -> float:
        """The days in `time_unit`."""
        return days_in(self.time_unit)

    def noise(self, errors: bool) -> NoiseModel:
        """Return the noise model, for a series with or without errors."""
        chosen = noise.choose(
            self.process, self.distribution, self.fit_mean, self.nu, self.jitter, errors
        )
        if self.noise_periods is not None:
            low, high = self.noise_periods
            chosen = replace(chosen, periods=(low * self.unit_days, high * self.unit_days))
        if self.noise_priors:
            return NoiseWithPriors.like(chosen, dict(self.noise_priors), self.unit_days)
        return chosen

    def _check_together(self, errors: bool) -> None:
        noise_model = self.noise(errors)
        require_periods(noise_model)
        if OWN_NOISE in self.per_group and not noise_model.is_gaussian:
            raise IARInputError(
                'Only Gaussian noise can differ by group. Leave "noise" out of per_group, '
                'or use distribution="gaussian".'
            )
        if self.threshold and not noise_model.is_gaussian:
            raise IARInputError(
                f"The {self.distribution} model has its own tails, so nothing is clipped. "
                'Leave outliers out, or use distribution="gaussian".'
            )
        if self.exposure is not None and self.model is None:
            raise IARInputError(
                "exposure is the time over which a model is averaged. Give a model, or "
                "leave it out."
            )
        if self.model is not None and not noise_model.suits_residuals:
            raise IARInputError(
                f"The {self.distribution} model needs positive values, which a "
                "model's residuals are not. Leave model out, or use "
                'distribution="gaussian" or "student-t".'
            )

    def check_groups(self, has_groups: bool) -> None:
        """Refuse what needs groups or regressors without them, or cannot have them."""
        if OWN_NOISE in self.per_group and not has_groups:
            raise IARInputError('per_group="noise" needs groups. Give them.')
        if self.model_per_group and not (has_groups and self.model is not None):
            raise IARInputError("per_group needs groups and a model. Give both.")
        if has_groups and self.model is None and not self.fit_mean:
            raise IARInputError("Each group has a level of its own. Leave fit_mean out.")
        if has_groups and not self.noise(False).suits_residuals:
            raise IARInputError(
                f"The {self.distribution} model needs positive values, which levels and "
                'regressors do not leave. Use distribution="gaussian" or "student-t".'
            )
