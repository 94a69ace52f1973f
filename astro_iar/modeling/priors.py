"""The priors on a model: their names, the parameters that they free, and their start."""

from collections.abc import Mapping

import numpy as np
from astropy.modeling import Model

from ..series.series import Series
from ..series.times import Calendar
from ..utils.errors import IARInputError
from ..utils.prior import Prior
from .base import parts_of, shift_with_bounds
from .derived import DERIVED
from .layout import derived_names, full_name, planets_of
from .transit import OTHER_ZERO, TransitModel

#: Without a planet's number, this is the star's, and so that of them all.
DENSITY = "stellar_density"
#: From so many sigma in its prior's tail, a start is taken to be a poor one.
POOR_START = 5.0


def names_for_priors(model: Model) -> list[str]:
    """Return the names that a model's priors may have."""
    derived = [name for name, (kind, _) in derived_names(model).items() if kind != DENSITY]
    return [*model.param_names, *derived, *[DENSITY] * bool(derived)]


def prior_name(model: Model, name: str) -> str | None:
    """Spell a prior's name in full, as in ``u1_0[TESS]``; None if it is unknown."""
    stem, bracket, label = name.partition("[")
    if (parameter := full_name(model, stem)) is not None:
        return parameter + bracket + label
    derived = derived_names(model)
    if name in derived or (name == DENSITY and derived):
        return name
    alike = [full for full, (kind, _) in derived.items() if kind == name]
    return alike[0] if len(alike) == 1 else None


def _needed(model: Model, name: str) -> list[str]:
    """Return the parameters that must be free for a prior to shape anything."""
    if name == DENSITY:
        return [f"a_over_rstar{planet.suffix}" for planet in planets_of(model)]
    if (derived := derived_names(model).get(name)) is None:
        return [name.partition("[")[0]]
    kind, planet = derived
    return planet.names(DERIVED[kind].follows or "a_over_rstar")


def freed(model: Model, names: list[str]) -> Model:
    """Return a copy of a model in which what some priors need is free."""
    model = model.copy()
    for name in names:
        parameters = [getattr(model, needed) for needed in _needed(model, name)]
        if all(parameter.tied for parameter in parameters):
            raise IARInputError(
                f"{name} is tied, and so can have no prior. Give one to what it is tied to."
            )
        for parameter in parameters:
            parameter.fixed = False
    return model


def moved_inside(
    model: Model, priors: Mapping[str, Prior], series: Series, calendar: Calendar | None
) -> Model:
    """Return a copy of a model whose start the priors allow."""
    model = model.copy()
    for part in parts_of(model):
        if isinstance(part, TransitModel):
            part.count_from(calendar)
    epochs = {name for planet in planets_of(model) for name in planet.names("t0")}
    for name in epochs & set(priors):
        if abs(priors[name].median - series.origin) > OTHER_ZERO + series.span:
            raise IARInputError(
                f"The prior of {name} is at {priors[name].median:.5f}, but the model sees "
                f"the data start at {series.origin:.5f}. Count it from the same zero."
            )
    # The cycle of a t0 depends on the period, so the period must move first.
    for name in sorted(set(priors) & set(model.param_names), key=lambda n: "t0" in n):
        parameter, prior = getattr(model, name), priors[name]
        if name.startswith("t0"):
            _to_epoch(model, name, prior.median)
        if not prior.allows(parameter.value, POOR_START):
            low, high = np.array(parameter.bounds, float)
            parameter.value = np.fmin(np.fmax(prior.median, low), high)
    for part in parts_of(model) if DENSITY in priors else ():
        if isinstance(part, TransitModel):
            _to_density(part, priors[DENSITY].median)
    return model


def _to_epoch(model: Model, name: str, time: float) -> None:
    """Count a transit's ``t0`` from the cycle that is nearest to a time."""
    if any(name in planet.names("t0") for planet in planets_of(model)):
        t0 = getattr(model, name)
        period = getattr(model, name.replace("t0", "period")).value
        shift_with_bounds(t0, period * round((time - t0.value) / period))


def _to_density(transit: TransitModel, density: float) -> None:
    """Move a transit's orbit to a star's density, and keep its duration if that can be."""
    if transit.a_over_rstar.tied or not density > 0:
        return
    factor = float(np.cbrt(density / transit.stellar_density.value))
    transit.a_over_rstar.value = max(factor * transit.a_over_rstar.value, 1.5)
    if not (transit.impact.fixed or transit.impact.tied):
        chord = factor**2 * (1 - min(transit.impact.value, 0.95) ** 2)
        transit.impact.value = np.sqrt(np.clip(1 - chord, 0.1**2, 0.95**2))
