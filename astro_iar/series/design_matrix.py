"""The design matrix X of a mean, and linear least squares on it.

Once X and the data y are whitened, the coefficients are ``inv(X' X) X' y``, with the
covariance ``inv(X' X)``. Both come from a QR factorisation. Terms that belong to one group
are eliminated group by group, and the shared ones are then fitted to what is left (Frisch
and Waugh 1933, Econometrica 1, 387). X is stored transposed, with a row for each term.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ..kernels import least_squares
from ..utils.arrays import Booleans, Floats, Integers
from ..utils.errors import IARInputError
from .segments import Segments, offsets_of

#: Takes rows of residuals to rows of independent numbers of unit variance.
Whitener: TypeAlias = Callable[[Floats], Floats]

# Below this ratio of singular values, a direction is lost in rounding. A group's own terms
# also go through normal equations, which have half the digits.
_SINGULAR, _LOCAL_SINGULAR = 1e-11, 1e-6
# Rows whose condition number is below this have no direction that is nearly lost.
_WELL_CONDITIONED = 1e4


class Covariance(NamedTuple):
    """The covariance of the coefficients, from a whitened design matrix."""

    #: The full matrix of the coefficients that all groups share.
    matrix: Floats
    #: Each coefficient's variance, and whether the data leave it undetermined.
    variances: Floats
    lost: Booleans


class ExtraPoints(NamedTuple):
    """Whitened residuals that are not the data's, such as those of priors."""

    values: Floats
    #: The first rows of a design at these points, and each point's group.
    rows: Floats
    groups: Integers


class DesignMatrix(NamedTuple):
    """Rows with a value for each point, such as a model's derivatives.

    Each of the first ``n_local`` stands for one term in each group, so time and
    memory do not grow with the number of groups. Coefficients come in the same order:
    those of each local row, group by group, and then those of the shared rows.
    """

    rows: Floats
    n_local: int = 0
    #: The groups; or the light curves of a batch, whose rows are all local.
    groups: Segments | None = None

    @property
    def _grouping(self) -> Segments:
        assert self.groups is not None
        return self.groups

    @property
    def local(self) -> Floats:
        """The rows that have a coefficient in each group."""
        return self.rows[: self.n_local]

    @property
    def shared(self) -> Floats:
        """The rows that have one coefficient."""
        return self.rows[self.n_local :]

    @property
    def n_local_coefficients(self) -> int:
        """The number of coefficients that belong to single groups."""
        return self.n_local and self.n_local * len(self._grouping)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.n_local_coefficients + len(self.rows) - self.n_local

    def mapped(self, function: Whitener) -> "DesignMatrix":
        """Apply a linear function of rows that keeps the groups apart."""
        return self._replace(rows=function(self.rows))

    def with_shared(self, rows: Floats) -> "DesignMatrix":
        """Put other rows in the place of the shared ones."""
        return self._replace(rows=np.vstack([self.local, rows]) if self.n_local else rows)

    def with_level(self, has_level: bool) -> "DesignMatrix":
        """Add the derivative by a constant, if there is one. Local terms have theirs."""
        if not has_level or self.n_local:
            return self
        ones = np.ones((1, self.rows.shape[1]))
        return self._replace(rows=np.vstack([self.rows, ones]))

    def with_points(
        self, values: Floats, extra: list[ExtraPoints]
    ) -> tuple[Floats, "DesignMatrix"]:
        """Add points to some values and to these terms, each at the end of its group."""
        if not extra:
            return values, self
        table = np.vstack([values, self.rows])
        offsets = self._grouping.offsets if self.n_local else np.array([0, len(values)])
        for points in extra:
            groups = points.groups * bool(self.n_local)
            new = np.zeros((len(table), len(groups)))
            new[0], new[1 : 1 + len(points.rows)] = points.values, points.rows
            table = np.insert(table, offsets[groups + 1], new, axis=1)
            offsets = offsets + offsets_of(np.bincount(groups, minlength=len(offsets) - 1))
        return table[0], DesignMatrix(table[1:], self.n_local, Segments(offsets))

    def only(self, kept: Booleans | slice) -> "DesignMatrix":
        """Return the terms at some of the points."""
        if isinstance(kept, slice):
            return self
        rows = np.ascontiguousarray(self.rows[:, kept])
        return DesignMatrix(
            rows, self.n_local, None if self.groups is None else self.groups.only(kept)
        )

    def of_curves(self, marks: Booleans) -> "DesignMatrix":
        """Return the terms of a batch's marked light curves."""
        if marks.all():
            return self
        curves = self._grouping
        rows = np.ascontiguousarray(self.rows[:, curves.spread(marks)])
        return DesignMatrix(rows, self.n_local, Segments(offsets_of(curves.counts[marks])))

    def chosen(self, marks: Booleans) -> "DesignMatrix":
        """Keep the terms of the marked coefficients."""
        result = self.with_shared(self.shared[marks[self.n_local_coefficients :]])
        if self.n_local:
            result.local[:] *= self._at_points(marks)
        return result

    def scaled(self, factors: Floats) -> "DesignMatrix":
        """Multiply each term by its own number."""
        result = self.with_shared(self.shared * factors[self.n_local_coefficients :, None])
        if self.n_local:
            result.local[:] *= self._at_points(factors)
        return result

    def _at_points(self, coefficients: Floats | Booleans) -> Floats:
        return self._grouping.spread(
            np.asarray(coefficients, float)[: self.n_local_coefficients].reshape(
                self.n_local, -1
            )
        )

    def each(self) -> Iterator[Floats]:
        """Yield the term of each coefficient."""
        return (self.combined(np.eye(1, self.size, k)[0]) for k in range(self.size))

    def products(self, values: Floats) -> Floats:
        """Return each term's product with some values."""
        if not self.n_local:
            return self.rows @ values
        return np.append(self._grouping.sums(self.local * values), self.shared @ values)

    def norms(self) -> Floats:
        """Return the length of each term."""
        squares = np.einsum("ij,ij->i", self.shared, self.shared)
        if self.n_local:
            squares = np.append(self._grouping.sums(self.local**2), squares)
        return np.sqrt(squares)

    def combined(self, coefficients: Floats) -> Floats:
        """Add up the terms, each times its coefficient."""
        total = coefficients[self.n_local_coefficients :] @ self.shared
        if self.n_local:
            by_group = coefficients[: self.n_local_coefficients].reshape(self.n_local, -1)
            total += self._mixed(by_group.T[..., None])[0]
        return total

    def with_local(self, rows: Floats) -> Floats:
        """Return the products of the local rows and some others, group by group."""
        left, right = np.ascontiguousarray(self.local), np.ascontiguousarray(rows)
        return least_squares.products(left, right, self._grouping.offsets)

    def _mixed(self, weights: Floats) -> Floats:
        """Add up the local rows, with a matrix of weights for each group."""
        rows, weights = np.ascontiguousarray(self.local), np.ascontiguousarray(weights)
        return least_squares.combinations(rows, weights, self._grouping.offsets)

    def along(self, values: Floats) -> Floats:
        """Return the part of each row of values that lies along orthonormal terms."""
        part = values @ self.shared.T @ self.shared
        if self.n_local:
            part += self._mixed(self.with_local(np.atleast_2d(values))).reshape(part.shape)
        return part

    def _local_axes(self) -> "_Axes":
        return _axes_of(self.local, self._grouping.offsets, _LOCAL_SINGULAR)

    def _eliminated(self, axes: Floats, rows: Floats) -> tuple[Floats, Floats]:
        """Return some rows' coefficients on the local ones, and what is left of them."""
        if not len(rows):
            return np.empty((*axes.shape[:2], 0)), rows
        slopes = axes @ (axes.transpose(0, 2, 1) @ self.with_local(rows))
        rest = rows - self._mixed(slopes)
        before, after = np.einsum("ij,ij->i", rows, rows), np.einsum("ij,ij->i", rest, rest)
        rest[after <= _SINGULAR**2 * before] = 0.0
        return slopes, rest

    def orthonormal(self) -> "DesignMatrix":
        """Return orthonormal terms that span these."""
        if not self.n_local:
            return self._replace(rows=orthonormal(self.rows))
        axes = self._local_axes().principal
        basis = self._replace(rows=self._mixed(axes))
        return basis.with_shared(orthonormal(self._eliminated(axes, self.shared)[1]))

    def solve(self, values: Floats) -> Floats:
        """Return the coefficients that fit some values by least squares."""
        if not self.n_local:
            return _solve(self.rows, values)
        axes = self._local_axes().principal
        slopes, rest = self._eliminated(axes, np.vstack([self.shared, values]))
        shared = _solve(rest[:-1], rest[-1])
        return np.append((slopes @ np.append(-shared, 1.0)).T, shared)

    def log_determinant(self) -> float:
        """Return the log determinant of the Gram matrix, less its singular directions."""
        rest, total = self.rows, 0.0
        if self.n_local:
            axes = self._local_axes().principal
            rest, total = self._eliminated(axes, self.shared)[1], _log_volume(axes)
        return total + (_log_volume(principal_axes(rest)[None]) if len(rest) else 0.0)

    def covariance(self) -> Covariance:
        """Invert the information in whitened derivatives."""
        if not self.n_local:
            return _covariance(self.rows)
        axes = self._local_axes()
        slopes, rest = self._eliminated(axes.principal, self.shared)
        shared = _covariance(rest)
        variances = np.einsum("gij,gij->gi", axes.principal, axes.principal)
        variances += np.sum(slopes @ shared.matrix * slopes, axis=2)
        return Covariance(
            shared.matrix,
            np.append(variances.T, shared.variances),
            np.append(axes.lost.T, shared.lost),
        )


def empty_design(n: int) -> DesignMatrix:
    """Return no rows, of so many points."""
    return DesignMatrix(np.empty((0, n)))


class _Axes(NamedTuple):
    """The principal axes of some rows, with an entry for each segment."""

    #: What `principal_axes` gives.
    principal: Floats
    #: The coefficients that take part in a direction that changes nothing.
    lost: Booleans


def _axes_of(rows: Floats, offsets: Integers, least_singular_value: float) -> _Axes:
    norms, R, axes = least_squares.triangles(np.ascontiguousarray(rows), offsets)
    lost = np.zeros(norms.shape, bool)
    is_doubtful = ~(np.abs(axes).max(axis=(1, 2), initial=0.0) < _WELL_CONDITIONED)
    if is_doubtful.any():
        if not np.isfinite(R).all():
            raise IARInputError(
                "The noise has no variance left at some points, so the fit breaks down. "
                "Check for a group that the mean fits exactly, for values that take only a "
                "few levels, and for a stray time; or give error bars."
            )
        _, singular, directions = np.linalg.svd(R[is_doubtful])
        is_kept = singular[:, None] > least_singular_value
        directions = directions.transpose(0, 2, 1)
        axes[is_doubtful] = directions / np.where(is_kept, singular[:, None], np.inf)
        lost[is_doubtful] = np.abs(directions * ~is_kept).max(axis=2) > 1e-4
    return _Axes(axes / norms[..., None], lost)


def _shared_axes(rows: Floats) -> _Axes:
    return _axes_of(rows, np.array([0, rows.shape[1]]), _SINGULAR)


def principal_axes(rows: Floats) -> Floats:
    """Return sets of coefficients, as columns, that combine some rows to orthonormal ones.

    For each direction that the rows lack, there is a column of zeros.
    """
    return _shared_axes(rows).principal[0]


def _log_volume(axes: Floats) -> float:
    """Return the log determinant of the Gram matrices that have these principal axes."""
    sizes = np.linalg.svd(axes, compute_uv=False)
    return float(-2 * np.log(sizes[sizes > 1e-14 * sizes[:, :1]]).sum())


def _solve(rows: Floats, values: Floats) -> Floats:
    if not len(rows):
        return np.empty(0)
    axes = principal_axes(rows)
    basis = axes.T @ rows
    first = axes @ (basis @ values)
    # Fitting what is left removes the rounding error that rows which are much alike leave.
    return first + axes @ (basis @ (values - first @ rows))


def orthonormal(rows: Floats) -> Floats:
    """Return orthonormal rows that span the given ones."""
    # The second round removes the rounding error that rows which were much alike leave.
    for _ in range(min(len(rows), 2)):
        axes = principal_axes(rows)
        rows = axes[:, axes.any(axis=0)].T @ rows
    return rows


def _covariance(rows: Floats) -> Covariance:
    axes = _shared_axes(rows)
    matrix = axes.principal[0] @ axes.principal[0].T
    return Covariance(matrix, np.diag(matrix), axes.lost[0])


def blind_to_level(whiten: Whitener, n: int) -> Whitener:
    """Return a whitener that also removes the constant that fits best."""
    level = whiten(np.ones(n))
    dual = level / (level @ level)

    def blind(rows: Floats) -> Floats:
        white = whiten(rows)
        along = np.multiply.outer(white @ dual, level)
        return np.subtract(white, along, out=along)

    return blind
