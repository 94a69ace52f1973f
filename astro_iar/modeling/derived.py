"""What follows from a transit's parameters, for any number of sets of them.

The duration is the time for which the separation is below 1 + radius_ratio. The star's
mean density follows from Kepler's third law, for a planet of no mass (Seager &
Mallén-Ornelas 2003, ApJ 585, 1038):

    density = 3 pi a_over_rstar**3 / (G period**2)

The last axis of ``values`` holds the parameters of `TransitModel`, in its order.
"""

from collections.abc import Callable
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.constants import G

from ..utils.arrays import Floats
from .occultation import A_OVER_RSTAR, PERIOD, RADIUS, orbit_of
from .orbit import Orbit

_DENSITY = u.g / u.cm**3
_UNIT_DENSITY = (3 * np.pi / (G * u.day**2)).to_value(_DENSITY)


def duration(values: Floats) -> Floats:
    """Return the hours from first to last contact; 0 if the planet misses the star."""
    a, impact, e, omega = orbit_of(values)
    # A finite difference can make e negative, which is the orbit with omega turned by 180.
    orbit = Orbit(a, impact, np.abs(e), omega + 180 * (e < 0))
    phase = orbit.phase_within(1 + values[..., RADIUS])
    return 24 * values[..., PERIOD] * phase / (2 * np.pi)


def stellar_density(values: Floats) -> Floats:
    """Return the star's mean density, in g/cm³."""
    return _UNIT_DENSITY * values[..., A_OVER_RSTAR] ** 3 / values[..., PERIOD] ** 2


def inclination(values: Floats) -> Floats:
    """Return the orbit's angle to the sky, in degrees."""
    orbit = orbit_of(values)
    return np.degrees(np.arccos(np.minimum(orbit.impact / orbit.conjunction, 1.0)))


class Derived(NamedTuple):
    """A quantity that follows from the parameters."""

    of: Callable[[Floats], Floats]
    unit: u.UnitBase
    #: The parameters on which it depends.
    inputs: tuple[str, ...]
    #: The one whose profile it shares, if there is one.
    follows: str | None = None


_ORBIT = "a_over_rstar", "impact", "eccentricity", "omega"
DERIVED = {
    "duration": Derived(duration, u.h, ("period", "radius_ratio", *_ORBIT)),
    "stellar_density": Derived(
        stellar_density, _DENSITY, ("period", "a_over_rstar"), "a_over_rstar"
    ),
    "inclination": Derived(inclination, u.deg, _ORBIT, "impact"),
}
