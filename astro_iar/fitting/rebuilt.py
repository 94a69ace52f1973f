"""A finished fit of a mean as a function again, to look at its surroundings."""

from typing import NamedTuple

from ..modeling.baselines import Baselines
from ..modeling.constraints import Constraints
from ..modeling.expression import Expression
from ..modeling.layout import planets_of
from ..noise.model import NoiseModel
from ..noise.parameters import Parameters
from ..series.design_matrix import blind_to_level
from ..series.series import Series
from ..series.source import Source
from ..utils.arrays import Floats
from ..utils.errors import IARInputError
from .joint import has_level
from .mean_fit import MeanFit
from .methods import mean_function
from .objective import Objective, Penalties
from .options import Options
from .profiles import Profiles
from .white_fit import white_weights


class Rebuilt(NamedTuple):
    """A mean whose free parameters are the model's own, with their fitted values."""

    mean: Expression | Baselines
    free: Floats
    constraints: Constraints
    series: Series
    fitted: MeanFit | None

    @classmethod
    def of(
        cls, fitted: MeanFit | None, series: Series, source: Source, options: Options
    ) -> "Rebuilt":
        """Rebuild a fit's mean, which may be none, on the points that were fitted."""
        model = fitted.model if fitted and options.model else None
        mean, held = mean_function(model, series, source, options, keep_form=True)
        if held:
            raise IARInputError(
                f"At the fitted values, {held[0]} acts as a level. Fix it, or bound the "
                "other parameters."
            )
        free = mean.start.copy()
        if fitted and fitted.terms:
            free[: fitted.terms.values.size] = fitted.terms.values.ravel()
        return cls(mean, free, Constraints(mean, options.model_priors), series, fitted)

    def place(self, name: str) -> int:
        """Return a shared parameter's index among the free ones."""
        return int(self.constraints.places(name)[0])

    @property
    def squared(self) -> list[int]:
        """The places of the shared parameters on whose square alone the model depends."""
        names = [
            name for one in planets_of(self.mean.model) for name in one.names("impact")
        ]
        return [self.place(name) for name in names if name in self.mean.names]

    def profiles(self, noise: NoiseModel, p: Parameters[float] | None) -> Profiles:
        """Return the profile likelihoods of the `objective` under this noise."""
        return Profiles(self.objective(noise, p), self.free, self.squared)

    def objective(self, noise: NoiseModel, p: Parameters[float] | None) -> Objective:
        """Return what the fit minimised: under some noise, or with none, under white."""
        series, fitted = self.series, self.fitted
        assert fitted is not None
        if p is None:
            whiten = white_weights(series, fitted.residuals, len(self.free))
        else:
            whiten = noise.factor(series, p).whiten
            if noise.fit_mean and not has_level(fitted.derivatives):
                whiten = blind_to_level(whiten, len(series.t))
        penalties = Penalties(self.constraints or None, fitted.anchors)
        return Objective(self.mean, series.y, whiten, penalties)
