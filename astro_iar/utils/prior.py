"""A prior, and the same as a residual that least squares can take.

Minus twice the logarithm of a density, counted from its top, is the square of a residual
z. For a normal prior, z is the distance from its mean in standard deviations.
"""

from typing import Any, Protocol, runtime_checkable

import numpy as np

from .arrays import NONE, Floats
from .errors import IARInputError

_QUANTILES = np.linspace(0.005, 0.995, 199)
# In a prior's widths: the step of a difference, and how far inside its ends it is read.
_STEP, _INSIDE = 1e-4, 1e-9


@runtime_checkable
class Distribution(Protocol):
    """What is used of a frozen scipy distribution."""

    def logpdf(self, x: Floats | float) -> Floats:
        """Return the logarithm of the density."""

    def ppf(self, q: Floats | float) -> Floats:
        """Return quantiles."""


class Prior:
    """A distribution of one number."""

    def __init__(self, distribution: Any, name: str) -> None:
        self.distribution: Distribution = distribution
        grid = _quantiles(distribution, name)
        self.low, self.high = map(float, distribution.ppf(np.array([0.0, 1.0])))
        below, self.median, above = map(
            float, distribution.ppf(np.array([0.16, 0.5, 0.84]))
        )
        self.width = (above - below) / 2
        heights = distribution.logpdf(grid)
        k = int(heights.argmax())
        self._mode, self._top = float(grid[k]), float(heights[k])
        # Added to z**2 if there is no peak, since the slope of z would be infinite at 0.
        self._least_square = 1.0
        if self._top > max(heights[0], heights[-1]) + 1e-9:
            self._find_peak(grid[k - 1], grid[k + 1])

    def _find_peak(self, first: float, last: float) -> None:
        from scipy.optimize import minimize_scalar

        peak = minimize_scalar(
            lambda share: -self.distribution.logpdf(first + share * (last - first)),
            bounds=(0, 1),
            options={"xatol": 1e-7},
        )
        self._mode, self._top = first + peak.x * (last - first), -float(peak.fun)
        self._least_square = 0.0

    @property
    def has_peak(self) -> bool:
        """Whether the density is highest inside its range."""
        return not self._least_square

    def log_density(self, x: Floats | float) -> Floats:
        """Return the log density at the nearest value which the prior allows."""
        margin = _INSIDE * self.width
        return self.distribution.logpdf(np.clip(x, self.low + margin, self.high - margin))

    def residuals(self, x: Floats) -> tuple[Floats, Floats]:
        """Return z at some values, and its slope."""
        around = np.add.outer(np.array([0, -_STEP, _STEP]) * self.width, x)
        squares = 2 * np.maximum(self._top - self.log_density(around), 0.0)
        sides = 1.0 if self._least_square else np.sign(around - self._mode)
        z, behind, ahead = sides * np.sqrt(squares.clip(max=1e30) + self._least_square)
        return z, (ahead - behind) / np.maximum(around[2] - around[1], 1e-300)

    def allows(self, x: Floats | float, sigmas: float) -> np.bool_:
        """Say whether some values are all within so many sigma of the top."""
        return np.all(self.distribution.logpdf(x) > self._top - sigmas**2 / 2)

    def __str__(self) -> str:
        frozen = self.distribution
        name = getattr(getattr(frozen, "dist", None), "name", type(frozen).__name__)
        given = [f"{value:.12g}" for value in getattr(frozen, "args", ())]
        given += [f"{k}={value:.12g}" for k, value in getattr(frozen, "kwds", {}).items()]
        return f"{name}({', '.join(given)})"


def _quantiles(distribution: Any, name: str) -> Floats:
    """Return a grid over a distribution, or refuse what is none."""
    is_frozen = isinstance(distribution, Distribution) and not callable(distribution)
    try:
        with np.errstate(all="ignore"):
            grid = distribution.ppf(_QUANTILES) if is_frozen else NONE
    except (TypeError, ValueError):
        grid = NONE
    if np.shape(grid) != _QUANTILES.shape or not np.all(np.diff(grid) > 0):
        raise IARInputError(
            f"The prior of {name} must be a frozen, continuous scipy distribution of plain "
            "numbers, with a scale above zero, such as scipy.stats.norm(0.45, 0.05)."
        )
    return np.asarray(grid, float)
