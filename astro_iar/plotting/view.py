"""What the panels of a fit's figure are drawn from."""

from collections.abc import Callable
from typing import NamedTuple

from ..noise.profile import Profile
from ..utils.arrays import Floats


class Points(NamedTuple):
    """Some points, at times as a model sees them."""

    t: Floats
    y: Floats
    dy: Floats | None
    #: The data less the model and the mean.
    residuals: Floats
    #: The part of those that the correlated noise explains.
    red: Floats


class Fold(NamedTuple):
    """A periodic signal, freed from any trend."""

    period: float
    #: A time of phase zero.
    zero: float
    #: The signal at any times.
    curve: Callable[[Floats], Floats]
    #: For a transit, the flux out of transit at any times, which divides the residuals.
    baseline: Callable[[Floats], Floats] | None = None


class Part(NamedTuple):
    """The points of one group, or of a fit that has none, less any baseline."""

    label: str | None
    points: Points
    clipped: Points | None
    #: The model plus the mean, at any times.
    curve: Callable[[Floats], Floats]
    #: One for a periodic model, or one for each planet.
    folds: list[Fold]


class OwnValues(NamedTuple):
    """A parameter that each group has for itself."""

    name: str
    labels: list[str]
    values: Floats
    errors: Floats
    #: The period, if they are times of transit.
    period: float | None = None


class View(NamedTuple):
    """A fit as plain arrays and functions. Times are in days."""

    parts: list[Part]
    #: Whether the parts' models differ.
    has_own_curves: bool
    #: The time from each point's predecessor to it; infinite at the start of a group.
    gaps: Floats
    #: The longest stretch of time within one group.
    span: float
    residuals: Floats
    tau: float
    profile: Callable[[], Profile]
    #: Rows of residuals that were drawn from the fit, and lost what its mean absorbs.
    replicas: Callable[[], Floats]
    #: The power of each term at any frequencies, by its name; and the white variance.
    spectra: dict[str, Callable[[Floats], Floats]]
    white: float
    #: Each term's period, which may be infinite; none for the IAR process.
    periods: list[float]
    has_model: bool
    name: str
    unit: str
    is_magnitude: bool
    own_values: tuple[OwnValues, ...] = ()

    def titled(self, name: str) -> str:
        """Add the unit to an axis's name."""
        name = "magnitude" if name == "mag" else name
        return f"{name} ({self.unit})" if self.unit else name
