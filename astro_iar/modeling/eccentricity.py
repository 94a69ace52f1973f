"""Eccentricity and omega as a point in a plane, where a circular orbit is no edge.

The point is ``e**power (cos omega, sin omega)``. With a power of 1 the light curve is
smooth through the origin, which suits a fit (Ford 2005, AJ 129, 1706). With one half, a
flat prior stays flat, which suits a sampler (Eastman, Gaudi & Agol 2013, PASP 125, 83).
"""

import numpy as np

from ..utils.arrays import Floats

# At 0 itself, omega would have no derivative.
_LEAST = 1e-6


class Plane:
    """The map of (e, omega) to that plane and back. ``pairs`` index the last axis."""

    def __init__(
        self, pairs: list[tuple[int, int]], start: Floats, lower: Floats, power: float
    ) -> None:
        self.e, self.omega = np.reshape(pairs, (-1, 2)).astype(np.int64).T
        self._power = power
        #: Where each omega's turn of 360 degrees starts.
        self.first = np.maximum(lower[self.omega], start[self.omega] - 180)
        is_bounded = np.isfinite(lower[self.omega])
        self.first[is_bounded] = lower[self.omega][is_bounded]

    def points(self, natural: Floats) -> Floats:
        """Put the points in the place of the pairs."""
        x, angle = natural.copy(), np.radians(natural[..., self.omega])
        radius = natural[..., self.e] ** self._power
        x[..., self.e], x[..., self.omega] = radius * np.cos(angle), radius * np.sin(angle)
        return x

    def natural(self, x: Floats) -> Floats:
        """Undo `points`."""
        natural, cos, sin = x.copy(), x[..., self.e], x[..., self.omega]
        natural[..., self.e] = np.maximum(np.hypot(cos, sin) ** (1 / self._power), _LEAST)
        turned = np.degrees(np.arctan2(sin, cos)) - self.first
        natural[..., self.omega] = self.first + turned % 360
        return natural

    def unbounded(self, ends: Floats, end: float) -> Floats:
        """Return some bounds, with another one for each of the plane's coordinates."""
        ends = ends.copy()
        ends[self.e] = ends[self.omega] = end
        return ends
