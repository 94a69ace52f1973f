"""Which of the user's priors are on the model, and which on the noise."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..noise.choice import White
from ..noise.model import NoiseModel
from ..noise.parameters import JITTER
from ..utils.errors import IARInputError, listing
from ..utils.prior import Prior

if TYPE_CHECKING:
    from astropy.modeling import Model


def named_priors(
    priors: Mapping[str, Prior], model: "Model | None", noise: NoiseModel, method: str
) -> tuple["Model | None", dict[str, Prior], dict[str, Prior]]:
    """Return the model with what its priors need freed, those, and the noise's."""
    # These import astropy.modeling, for which a plain fit should not wait.
    from ..modeling.layout import numbered
    from ..modeling.priors import freed, names_for_priors, prior_name

    of_model: dict[str, Prior] = {}
    of_noise, noise_names = {}, _names_of(noise)
    for name, prior in priors.items():
        if (full := model is not None and prior_name(model, name)) in of_model:
            raise IARInputError(f"priors names {full} twice. Give it one.")
        is_positive = not full or full.startswith(("stellar_density", "duration"))
        if (
            is_positive
            and (full or name in noise_names)
            and not prior.distribution.ppf(0.9) > 0
        ):
            raise IARInputError(f"{name} is positive, but its prior is not. Change that.")
        if full:
            of_model[full] = prior
        elif name in noise_names or (
            noise.jitter and noise_names and name.startswith("jitter[")
        ):
            of_noise[name] = prior
        elif model is not None and (alike := numbered(model, name)):
            raise IARInputError(
                f"Several parts have {name}. Name one of {listing(alike)}. If they share "
                "it, as planets do their star's limb darkening, tie the others to that one."
            )
        else:
            choices = [*([] if model is None else names_for_priors(model)), *noise_names]
            more = (
                ""
                if noise_names
                else " The noise can have none until it is a named, Gaussian process."
            )
            raise IARInputError(
                f"priors names {name!r}, which is not one parameter of this fit. Choose "
                f"from {listing(choices, 60) or 'those of a model'}.{more}"
            )
    if of_model and method == "fixed":
        raise IARInputError(
            'method="fixed" fits nothing of the model, so it can have no priors. Use '
            'method="joint".'
        )
    return freed(model, list(of_model)) if of_model else model, of_model, of_noise


def _names_of(noise: NoiseModel) -> list[str]:
    if noise.is_chosen or not noise.is_gaussian or isinstance(noise.term, White):
        return []
    return [q.name for q in noise.term.parameters + (JITTER,) * noise.jitter]
