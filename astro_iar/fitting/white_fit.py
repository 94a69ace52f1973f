"""The fit of a mean model under white noise, from its starting values."""

import numpy as np

from ..modeling.mean_function import MeanFunction
from ..series.batch import Batch
from ..series.design_matrix import Whitener, blind_to_level
from ..utils.arrays import Floats, Integers
from ..utils.errors import IARInputError
from .least_squares import NEAR, ROUGH, USUAL, require_finite, solve, solve_linear
from .objective import NO_PENALTIES, Objective, Penalties


def white_weights(batch: Batch, residuals: Floats, n_free: int) -> Whitener:
    """Return the whitener of white noise as large as each light curve's residuals."""
    relative = 1.0 if batch.dy is None else batch.dy
    sizes = np.abs(residuals / relative)[batch.informative]
    curves = batch.only(batch.informative).curves
    # Over their largest, the squares cannot overflow.
    peaks = curves.maxima(sizes)
    peaks[peaks == 0] = 1.0
    squares = np.maximum(curves.sums((sizes / curves.spread(peaks)) ** 2), 1.0)
    precisions = np.sqrt(np.maximum(curves.counts - n_free, 1) / squares) / peaks
    weights = batch.at_points(precisions) / relative
    return lambda rows: rows * weights


def least_squares_fit(
    expression: MeanFunction,
    batch: Batch,
    any_level: bool = False,
    penalties: Penalties = NO_PENALTIES,
    tolerance: float = NEAR,
) -> tuple[Floats, bool]:
    """Fit the free parameters as if the noise were white.

    With ``any_level``, the noise has a mean of its own.
    """
    y, start = batch.y, inside_bounds(expression)
    value = require_finite(expression, start)
    if not len(start):
        return start, True

    def white(value: Floats, blind: bool) -> Objective:
        whiten = white_weights(batch, y - value, len(start) // batch.size)
        whiten = blind_to_level(whiten, len(y)) if blind and not batch.groups else whiten
        return Objective(expression, y, whiten, penalties)

    objective = white(value, any_level)
    if expression.linear.all():
        return solve_linear(objective, start)[0], True
    starts = [best_start(objective, start, batch)]
    if expression.linear.sum() > 1 and any(expression.other_starts()):
        # A flexible baseline can hold a poorly placed feature where it is.
        starts.append(solve(white(value, True), start, hold_linear=True)[0])
    first = ROUGH if len(starts) == 1 else USUAL
    free = min((solve(objective, x, first)[0] for x in starts), key=objective.cost)
    # This round has the right scale of noise, and starts near the optimum.
    return solve(white(expression.value(free), any_level), free, tolerance)


def best_start(objective: Objective, free: Floats, batch: Batch) -> Floats:
    """Try the other starts that the model suggests, one parameter at a time."""
    mean, shaped = objective.mean, objective.penalties.shaped(len(free))
    of_data = Objective(mean, objective.y, objective.whiten)
    for place, values in mean.other_starts():
        if shaped[place].any():
            values = values[[_is_likely(objective, free, place, v) for v in values]]
        starts = np.repeat(free[None], len(values) + 1, axis=0)
        starts[1:, place] = values
        squares = (solve_linear(of_data, start)[1] ** 2 for start in starts)
        # Each group chooses for itself a parameter that is its own.
        groups = batch.groups if np.ndim(place) else None
        totals = np.array([groups.sums(row) if groups else row.sum() for row in squares])
        free = free.copy()
        free[place] = starts[totals.argmin(axis=0), np.asarray(place)]
    return free


def _is_likely(
    objective: Objective, free: Floats, place: int | Integers, value: Floats
) -> bool:
    """Say whether the priors allow another start for a parameter."""
    start, constraints = free.copy(), objective.penalties.constraints
    start[place] = value
    assert constraints is not None
    here, there = constraints.log_prior(np.array([free, start]))
    return bool(there > here - 4.5 * np.size(place))


def inside_bounds(expression: MeanFunction) -> Floats:
    """Return the starting values, moved off any bound, where a search would stall."""
    lower, upper = expression.lower, expression.upper
    start = np.clip(expression.start, lower, upper)
    if np.any(lower >= upper):
        bounds = expression.model.bounds
        name = next(
            n
            for n, (low, high) in bounds.items()
            if None not in (low, high) and low >= high
        )
        raise IARInputError(
            f"The bounds of {name}, {bounds[name]}, leave no room. "
            "Widen them, or fix the parameter."
        )
    margin = 0.01 * np.minimum(upper - lower, 1.0)
    return start + margin * (start == lower) - margin * (start == upper)
