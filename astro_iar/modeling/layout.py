"""Where a model's parameters lie, among its own and among a mean's free ones."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import astropy.units as u
from astropy.modeling import Model

from .base import parts_of
from .derived import DERIVED
from .transit import UNITS, TransitModel


def full_name(model: Model, name: str) -> str | None:
    """Return the model's name for a parameter, which may lack its part's number."""
    if name in model.param_names:
        return name
    alike = numbered(model, name)
    return alike[0] if len(alike) == 1 else None


def numbered(model: Model, name: str) -> list[str]:
    """Return the parameters that have a name, and then the number of their part."""
    return [n for n in model.param_names if re.fullmatch(rf"{re.escape(name)}_\d+", n)]


class Planet(NamedTuple):
    """A transit within a model."""

    #: What follows the names of its parameters, and where they lie among the model's.
    suffix: str
    span: slice

    def names(self, *plain: str) -> list[str]:
        """Return the model's names for some of its parameters."""
        return [name + self.suffix for name in plain]


def parts_and_spans(model: Model) -> Iterator[tuple[Model, slice]]:
    """Yield each simple part, and where its parameters lie among the model's."""
    first = 0
    for part in parts_of(model):
        stop = first + len(part.param_names)
        yield part, slice(first, stop)
        first = stop


def planets_of(model: Model) -> Iterator[Planet]:
    """Yield each transit of a model."""
    for part, span in parts_and_spans(model):
        if isinstance(part, TransitModel):
            yield Planet(model.param_names[span.start].removeprefix("t0"), span)


def unit_of_number(model: Model, name: str) -> u.UnitBase | None:
    """Return the unit of a transit's parameter, which is a plain number."""
    for planet in planets_of(model):
        names = planet.names(*TransitModel.param_names)
        if name in names and (unit := UNITS[names.index(name)]) != u.one:
            return unit
    return None


def derived_names(model: Model) -> dict[str, tuple[str, Planet]]:
    """Return the quantities that follow from a model's transits, by their full names."""
    return {
        name + planet.suffix: (name, planet)
        for planet in planets_of(model)
        for name in DERIVED
    }
