"""Least squares on whitened residuals, by the method of Levenberg and Marquardt.

With r the whitened residuals and J the whitened derivatives of the model, a step p solves

    (J^T J + damping D**2) p = J^T r

where the diagonal D holds the inverse of each parameter's natural step (Levenberg 1944,
Q. Appl. Math. 2, 164; Marquardt 1963, J. Soc. Ind. Appl. Math. 11, 431). The damping is
raised from 0 until max |D p| lies within a trust radius. The radius shrinks or grows as
the fall in r . r compares with the predicted one, 2 p . J^T r - |J p|**2.

A straight step soon leaves a curved valley, such as that of a transit's impact and orbit.
So where a step gains too little, the change in r that J did not predict is solved for in
the same way, and added: a second-order correction (Nocedal and Wright 2006, Numerical
Optimization, section 15.6).

Linear parameters have D = 0, and so are never damped. A step stops short of a bound.
Each group's local parameters are eliminated first, by a Schur complement, so the time
is linear in the number of groups; that of scipy's solver grows as its cube.
"""

from typing import NamedTuple

import numpy as np

from ..modeling.mean_function import MeanFunction
from ..series.design_matrix import DesignMatrix, principal_axes
from ..utils.arrays import Booleans, Floats
from ..utils.errors import IARInputError
from .objective import Objective

#: Falls in chi-square that count as none: for a fit that may stop within about an error
#: bar, for any other, and for one that starts close and is to have all its digits.
ROUGH, USUAL, NEAR = 1.0, 1e-3, 1e-7

_MAX_STEPS = 400
# In units of a parameter's own information: what holds it still, and what keeps the
# equations solvable where the data leave it open.
_STIFF, _RIDGE = 1e14, 1e-13


def require_finite(expression: MeanFunction, free: Floats) -> Floats:
    """Return the model's values, or name the parameters at which it has none."""
    value = expression.value(free)
    bad = np.count_nonzero(~np.isfinite(value))
    if bad:
        model = expression.model
        settings = ", ".join(
            f"{name}={number:.8g}"
            for name, number in zip(model.param_names, model.parameters, strict=True)
        )
        raise IARInputError(
            f"The model is NaN or infinite at {bad} of {len(value)} times, with "
            f"{settings}. Change the starting values, or bound the parameters."
        )
    return value


def solve_linear(objective: Objective, free: Floats) -> tuple[Floats, Floats]:
    """Return the parameters with the linear ones at their optimum, and the residuals."""
    residuals, jacobian = objective.at(free, objective.mean.linear)
    free = free.copy()
    step = jacobian.solve(residuals)
    free[objective.mean.linear] += step
    return free, residuals - jacobian.combined(step)


class _StepLimits(NamedTuple):
    """The lowest and highest step of each parameter."""

    low: Floats
    high: Floats


class _NormalEquations:
    """The matrix J^T J, kept as a block for each group and a shared one."""

    def __init__(self, jacobian: DesignMatrix) -> None:
        self._jacobian, self._shared = jacobian, jacobian.shared @ jacobian.shared.T
        self.diagonal = np.diag(self._shared)
        if jacobian.n_local:
            self._local = jacobian.with_local(jacobian.rows)
            local_diagonal = np.einsum("gii->ig", self._local[..., : jacobian.n_local])
            self.diagonal = np.append(local_diagonal, self.diagonal)

    def solve(self, right: Floats, added: Floats) -> Floats:
        """Solve for a right-hand side, with something added to the diagonal."""
        m, k = self._jacobian.n_local, self._jacobian.n_local_coefficients
        matrix = self._shared + np.diag(added[k:])
        if not m:
            return np.asarray(np.linalg.solve(matrix, right[k:]), float)
        local, cross = self._local[..., :m], self._local[..., m:]
        local = local + added[:k].reshape(m, -1).T[..., None] * np.eye(m)
        # The right-hand side goes along as the last column.
        slopes = np.linalg.solve(local, np.dstack([cross, right[:k].reshape(m, -1).T]))
        eliminated = np.einsum("gia,gib->ab", cross, slopes)
        schur = matrix - eliminated[:, :-1]
        shared = np.linalg.solve(schur, right[k:] - eliminated[:, -1])
        return np.append((slopes @ np.append(-shared, 1.0)).T, shared)


def solve(
    objective: Objective, free: Floats, tolerance: float = USUAL, hold_linear: bool = False
) -> tuple[Floats, bool]:
    """Minimise the residuals; return the parameters and if that converged."""
    if in_plane := objective.in_plane(free):
        plane = in_plane.plane
        free = plane.natural(
            _solve(in_plane, plane.points(free), tolerance, hold_linear)[0]
        )
    # The plane has no edge along which to slide, as the eccentricity's bound has.
    return _solve(objective, free, tolerance, hold_linear)


def _solve(
    objective: Objective, free: Floats, chi_square_tolerance: float, hold_linear: bool
) -> tuple[Floats, bool]:
    expression, linear = objective.mean, objective.mean.linear
    if linear.any() and not hold_linear:
        free, _ = solve_linear(objective, free)
    if linear.all():
        return free, True
    residuals, jacobian = objective.at(free)
    if not np.isfinite(jacobian.rows).all():
        require_finite(expression, free)
        names = (*expression.kinds, *expression.names)
        name = names[np.isfinite(jacobian.rows).all(1).argmin()]
        raise IARInputError(
            f"The model has no finite derivative by {name}. Change its starting value, or "
            "fix it."
        )
    cost, norms = float(residuals @ residuals), jacobian.norms()
    # A natural step changes the model by a share of the misfit, if it can mean as much.
    reach = 0.3 * np.sqrt(cost) or 1.0
    natural_steps = np.minimum(
        reach / np.where(norms > 0, norms, reach), 0.1 * objective.error_limits()
    )
    scales = np.where(linear, 0.0, 1 / natural_steps)
    radius = 10.0 if chi_square_tolerance == NEAR else 1.0
    # The cost over the number of points stands for a change of 1 in chi-square.
    tolerance = max(chi_square_tolerance / len(objective.y), 1e-15)
    # A damped step may gain little only because it is short.
    damped_strictness = 0.1 if chi_square_tolerance > USUAL else 1e-3
    axes = _shared_axes(jacobian, linear)
    shared = slice(jacobian.n_local_coefficients, None)
    least_steps = np.where(linear & hold_linear, np.inf, 1e-7 * natural_steps)
    margins = np.full(len(free), 0.1)
    has_moved = True
    for _ in range(_MAX_STEPS):
        if has_moved:
            if linear.sum() > 1:
                jacobian = jacobian.with_shared(axes.T @ jacobian.shared)
            normal, downhill = _NormalEquations(jacobian), jacobian.products(residuals)
        limits = _step_limits(objective, free, margins, least_steps)
        step, is_undamped = _step(normal, downhill, scales, radius, limits)
        change = jacobian.combined(step)
        predicted_gain = 2 * downhill @ step - change @ change
        length = np.abs(step * scales).max()
        # A parameter that keeps pressing on its bound may come ever closer to it.
        is_at_limit = (step <= limits.low) | (step >= limits.high)
        margins = np.where(is_at_limit, margins**2, 0.1).clip(1e-4)
        step[shared] = axes @ step[shared]
        least_gain = tolerance * cost * (1.0 if is_undamped else damped_strictness)
        if not predicted_gain > least_gain:
            return (free + step if is_undamped and predicted_gain > 0 else free), True

        trial = _tried(objective, free + step, cost)
        if -np.inf < trial.gain < 0.75 * predicted_gain:
            bend = jacobian.products(trial.residuals - residuals + change)
            room = _StepLimits(limits.low - step, limits.high - step)
            correction, _ = _step(normal, bend, scales, length / 3, room)
            correction[shared] = axes @ correction[shared]
            corrected = _tried(objective, trial.free + correction, cost)
            trial = corrected if corrected.gain > trial.gain else trial
        gain = trial.gain
        has_moved = bool(gain > 0)
        if not has_moved and length < 1e-10:
            # The model jumps here, or its derivatives are lost in rounding.
            return free, True
        is_as_predicted = gain > predicted_gain / 4
        if not is_as_predicted:
            radius = max(length / 4, 1e-11)
        elif gain > 0.75 * predicted_gain:
            radius = max(radius, 2 * length)
        if has_moved:
            free, residuals, jacobian, _ = trial
            cost -= gain
            if gain < tolerance * cost and is_as_predicted and length < radius / 2.1:
                return free, True
    return free, False


class _Trial(NamedTuple):
    """A point to which a step leads."""

    free: Floats
    residuals: Floats
    jacobian: DesignMatrix
    #: The fall in the sum of squares; minus infinity if the model has no derivatives there.
    gain: float


def _tried(objective: Objective, free: Floats, cost: float) -> _Trial:
    residuals, jacobian = objective.at(free)
    is_finite = np.isfinite(jacobian.rows).all()
    gain = cost - float(residuals @ residuals) if is_finite else -np.inf
    return _Trial(free, residuals, jacobian, gain)


def _step_limits(
    objective: Objective, free: Floats, margins: Floats, least_steps: Floats
) -> _StepLimits:
    """Leave a share of the way to each bound, on which a parameter would stall."""
    to_bounds = np.array([objective.lower - free, objective.upper - free])
    low, high = np.where(np.abs(to_bounds) > least_steps, (1 - margins) * to_bounds, 0.0)
    return _StepLimits(low, high)


def _shared_axes(jacobian: DesignMatrix, linear: Booleans) -> Floats:
    """Return the shared parameters' axes. Linear ones, such as powers, may be too alike."""
    is_linear = linear[jacobian.n_local_coefficients :]
    axes = np.eye(len(is_linear))
    if is_linear.sum() > 1:
        axes[np.ix_(is_linear, is_linear)] = principal_axes(jacobian.shared[is_linear])
    return axes


def _step(
    normal: _NormalEquations,
    downhill: Floats,
    scales: Floats,
    radius: float,
    limits: _StepLimits,
) -> tuple[Floats, bool]:
    """Return the best step within a radius and the limits; say if it is undamped.

    ``downhill`` is J^T r, and ``scales`` the diagonal of D.
    """
    information = np.where(normal.diagonal > 0, normal.diagonal, 1.0)
    damping, target = 0.0, np.zeros(len(downhill))
    is_held = limits.low == limits.high
    for _ in range(50):
        stiffness = np.where(is_held, _STIFF, 0.0) * (information + damping * scales**2)
        added = stiffness + _RIDGE * information + damping * scales**2
        step = np.where(is_held, target, normal.solve(downhill + stiffness * target, added))
        scaled = step * scales * ~is_held
        if (length := np.abs(scaled).max()) > radius:
            direction = scaled / length
            compliance = np.abs(
                normal.solve(direction * scales, added) @ (direction * scales)
            )
            # This is about the curvature along the step, damping included.
            curvature = (direction @ direction) / compliance
            damping += curvature * (length / radius - 0.8)
            continue
        target = step.clip(limits.low, limits.high)
        if np.array_equal(target, step):
            break
        is_held = is_held | (target != step)
    return step.clip(limits.low, limits.high), not damping
