"""The noise models. They know arrays only; `base` holds their one interface."""

from numbers import Real

from ..errors import IARInputError, listing
from .base import NoiseModel
from .gamma import GammaNoise
from .gaussian import GaussianNoise
from .measured import MeasuredNoise
from .student import StudentNoise

MODELS: tuple[type[NoiseModel], ...] = (
    GaussianNoise,
    MeasuredNoise,
    StudentNoise,
    GammaNoise,
)
_LARGEST_NU = 1e6


def choose(
    distribution: str, *, fit_mean: bool, nu: float | None, jitter: bool, errors: bool
) -> NoiseModel:
    """Return the noise model for the user's options, or say why there is none."""
    family = [model for model in MODELS if model.distribution == distribution]
    if not family:
        names = dict.fromkeys(model.distribution for model in MODELS)
        raise IARInputError(
            f"There is no distribution {distribution!r}. Choose from {listing(names)}."
        )
    if nu is not None:
        nu = _checked_nu(nu, family[0])
    for model in family:
        if model.has_white_noise == (errors or bool(jitter)):
            return model(bool(fit_mean), nu, bool(jitter))
    raise IARInputError(
        f"The {distribution} model has no term for measurement noise, so it cannot "
        'use dy or jitter. Leave them out, or use distribution="gaussian".'
    )


def _checked_nu(nu: object, model: type[NoiseModel]) -> float:
    if model.extra != "nu":
        raise IARInputError(
            f"The {model.distribution} model has no nu. Leave it out, or use "
            'distribution="student-t".'
        )
    if not (isinstance(nu, Real) and 2 < float(nu) <= _LARGEST_NU):
        raise IARInputError(
            f"nu must be above 2, where the variance is finite, and at most "
            f"{_LARGEST_NU:g}, not {nu!r}. Leave it out to have it estimated."
        )
    return float(nu)
