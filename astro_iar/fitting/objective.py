"""What least squares minimises: the whitened residuals, and any that priors add."""

import copy
from typing import NamedTuple, Self

import numpy as np

from ..modeling.constraints import Constraints
from ..modeling.eccentricity import Plane
from ..modeling.leaves import ALL
from ..modeling.mean_function import MeanFunction
from ..series.design_matrix import DesignMatrix, ExtraPoints, Whitener, empty_design
from ..series.segments import Segments
from ..utils.arrays import Booleans, Floats


class Anchors(NamedTuple):
    """The demand that each group's mean residual be about zero."""

    groups: Segments
    #: How far from zero it may be.
    widths: Floats

    def points(self, residuals: Floats, derivatives: DesignMatrix) -> ExtraPoints:
        """Return it as a residual for each group."""
        values, rows = (
            self.groups.means(x) / self.widths for x in (residuals, derivatives.rows)
        )
        return ExtraPoints(values, rows, np.arange(len(self.groups)))


class Penalties(NamedTuple):
    """The terms of the cost beside the data: priors, physical limits and anchors."""

    constraints: Constraints | None = None
    anchors: Anchors | None = None

    def cost(self, free: Floats, residuals: Floats) -> float:
        """Return what they add to chi-square, given the data less the mean."""
        extra = self.points(free, residuals, empty_design(len(residuals)))
        return float(sum(points.values @ points.values for points in extra))

    def points(
        self,
        free: Floats,
        residuals: Floats,
        derivatives: DesignMatrix,
        with_limits: bool = True,
    ) -> list[ExtraPoints]:
        """Return their residuals. A limit says nothing of an error bar."""
        extra = [self.anchors.points(residuals, derivatives)] if self.anchors else []
        if self.constraints:
            extra.append(self.constraints.points(free, with_limits))
        return extra

    def shaped(self, size: int) -> Booleans:
        """Mark those of so many free parameters that a prior shapes."""
        return self.constraints.shaped if self.constraints else np.zeros(size, bool)


NO_PENALTIES = Penalties()


class Objective:
    """The residuals of one mean under one noise."""

    def __init__(
        self,
        mean: MeanFunction,
        y: Floats,
        whiten: Whitener,
        penalties: Penalties = NO_PENALTIES,
    ) -> None:
        self.mean, self.y, self.whiten, self.penalties = mean, y, whiten, penalties
        self.lower, self.upper = mean.lower, mean.upper
        self._groups = getattr(mean, "groups", None)

    def residuals(self, free: Floats) -> Floats:
        """Return the whitened residuals, with those of priors but not of limits."""
        residuals = self.y - self.mean.value(free)
        # A design with no terms still knows where each group ends.
        none = DesignMatrix(np.empty((0, len(self.y))), len(self.mean.kinds), self._groups)
        extra = self.penalties.points(free, residuals, none, False)
        bare = [points._replace(rows=points.rows[:0]) for points in extra]
        return none.with_points(self.whiten(residuals), bare)[0]

    def cost(self, free: Floats) -> float:
        """Return the sum of the squares of all the residuals, those of limits too."""
        residuals = self.y - self.mean.value(free)
        white = self.whiten(residuals)
        return float(white @ white) + self.penalties.cost(free, residuals)

    def at(
        self, free: Floats, chosen: Booleans | slice = ALL, with_limits: bool = True
    ) -> tuple[Floats, DesignMatrix]:
        """Return the residuals, and the Jacobian of all parameters or the linear ones."""
        value, derivatives = self.mean.gradient(free, chosen)
        # No prior is on a linear parameter.
        penalties = (
            self.penalties if chosen is ALL else Penalties(None, self.penalties.anchors)
        )
        extra = penalties.points(free, self.y - value, derivatives, with_limits)
        return derivatives.mapped(self.whiten).with_points(
            self.whiten(self.y - value), extra
        )

    def error_limits(self) -> Floats:
        """Return, for each parameter, an error bar too large to mean anything."""
        return self.mean.error_limits()

    def holding(self, k: int, value: float) -> Self:
        """Return the same with one parameter held."""
        held = copy.copy(self)
        held.lower, held.upper = self.lower.copy(), self.upper.copy()
        held.lower[k] = held.upper[k] = value
        return held

    def in_plane(self, start: Floats) -> "InPlane | None":
        """Return the same with each free orbit as a point in a `Plane`, if there is one."""
        constraints, is_free = self.penalties.constraints, self.lower < self.upper
        pairs = [
            p for p in (constraints.orbits() if constraints else ()) if is_free[[*p]].all()
        ]
        return InPlane(self, Plane(pairs, start, self.lower, 1.0)) if pairs else None


class InPlane(Objective):
    """An objective that takes the points of a `Plane`."""

    def __init__(self, natural: Objective, plane: Plane) -> None:
        super().__init__(natural.mean, natural.y, natural.whiten, natural.penalties)
        self.plane, self._most = plane, natural.upper[plane.e]
        self.lower = plane.unbounded(natural.lower, -np.inf)
        self.upper = plane.unbounded(natural.upper, np.inf)

    def at(
        self, free: Floats, chosen: Booleans | slice = ALL, with_limits: bool = True
    ) -> tuple[Floats, DesignMatrix]:
        plane, natural = self.plane, self.plane.natural(free)
        is_inside = np.all(natural[plane.e] <= self._most)
        natural[plane.e] = np.minimum(natural[plane.e], self._most)
        residuals, jacobian = super().at(natural, chosen, with_limits)
        if chosen is ALL:
            i, j = (k - jacobian.n_local_coefficients for k in (plane.e, plane.omega))
            angle, rows = np.radians(natural[plane.omega, None]), jacobian.shared
            along, across = rows[i], np.degrees(rows[j]) / natural[plane.e, None]
            rows[i] = along * np.cos(angle) - across * np.sin(angle)
            rows[j] = along * np.sin(angle) + across * np.cos(angle)
        return (residuals if is_inside else residuals + np.nan), jacobian

    def error_limits(self) -> Floats:
        return self.plane.unbounded(super().error_limits(), 1.0)
