"""The noise models. They know arrays only; `base` holds their one interface."""

from ..errors import IARInputError, listing
from .base import NoiseModel
from .gaussian import GaussianNoise

MODELS: tuple[type[NoiseModel], ...] = (GaussianNoise,)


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
    for model in family:
        if model.has_white_noise == (errors or bool(jitter)):
            return model(bool(fit_mean), nu, bool(jitter))
    raise IARInputError(
        f"The {distribution} model has no term for measurement noise, so it cannot "
        'use dy or jitter. Leave them out, or use distribution="gaussian".'
    )
