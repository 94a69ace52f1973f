"""The fit of a mean model and its noise together.

Each round linearises the model, finds the global maximum over the noise with the
linear corrections solved exactly, and then moves the model under that noise.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..cleaning import Series
from ..kernels.compiler import Booleans, Floats
from ..noise.base import NoiseFit, NoiseModel, Parameters
from ..noise.regression import Regressor
from .expression import Expression
from .least_squares import Whitener, blind_to_level, orthonormal, require_finite, solve
from .mean_fit import MeanFit, conclude, inside_bounds, least_squares_fit

_MAX_ROUNDS = 100
# The square of a step, in error bars, that counts as none.
_SETTLED = 1e-5
# A model that can imitate a constant this closely has its own level already.
_HAS_LEVEL = 0.05


class _Noise(NamedTuple):
    """A noise model on one series, and whether it has a mean beside the model's."""

    model: NoiseModel
    series: Series
    has_mean: bool

    def whitener(self, p: Parameters, residuals: Floats) -> tuple[Whitener, float]:
        """Return a whitener that is blind to the noise's mean, and that mean."""
        t, _, dy = self.series[:3]
        innovations = self.model.whiten(t, dy, p, residuals - p.mean)
        weights = self.model.weights(innovations, p)

        def whiten(rows: Floats) -> Floats:
            white = self.model.whiten(t, dy, p, rows)
            return white if weights is None else white * np.sqrt(weights)

        if not self.has_mean:
            return whiten, 0.0
        level = whiten(np.ones(len(t)))
        return blind_to_level(whiten, len(t)), whiten(residuals) @ level / (level @ level)

    def directions(self, rows: Floats) -> Floats:
        """Return orthonormal rows along which the whole mean can move."""
        level = np.ones((int(self.has_mean), rows.shape[1]))
        return orthonormal(np.vstack([rows, level]))


def joint_fit(
    expression: Expression, series: Series, model: NoiseModel
) -> tuple[MeanFit, NoiseFit]:
    """Maximise the likelihood over model and noise."""
    t, y, dy = series[:3]
    free = inside_bounds(expression)
    require_finite(expression, free)
    has_mean = model.fit_mean and not _has_level(expression.gradient(free)[1])
    free, _ = least_squares_fit(expression, series, has_mean)
    value, rows = expression.gradient(free)
    model = replace(model, fit_mean=has_mean)
    noise = _Noise(model, series, has_mean)
    is_gaussian = model.is_gaussian
    regressor = Regressor(t, y - value, dy, model.jitter)

    null = -np.inf
    for _ in range(_MAX_ROUNDS):
        directions = noise.directions(rows[_movable(expression, free, rows, y - value)])
        if is_gaussian and len(directions):
            fit = regressor.fit(y - value, directions)
        else:
            fit = model.fit(t, y - value, dy)
        null = max(null, fit.loglike - fit.likelihood_ratio / 2)
        whiten, _ = noise.whitener(fit.parameters, y - value)
        before = value
        free, converged = solve(expression, free, y, whiten, near=True)
        value, rows = expression.gradient(free)
        step = np.sum(whiten(value - before) ** 2)
        if step < _SETTLED or (is_gaussian and expression.linear.all()):
            break
    else:
        converged = False

    p = fit.parameters._replace(mean=float(noise.whitener(fit.parameters, y - value)[1]))
    loglike = model.log_likelihood(t, y - value, dy, p)
    ratio = max(2 * (loglike - null), 0.0) if p.tau else 0.0
    fit = fit._replace(parameters=p, loglike=loglike, likelihood_ratio=ratio)

    # The model soaks up slow noise, so the likelihood's own noise is too weak and its
    # error bars too small. The restricted likelihood allows for that.
    residuals = model.as_gaussian(t, y - value - p.mean, p)
    if not is_gaussian:
        regressor = Regressor(t, residuals, dy, model.jitter)
    if len(directions := noise.directions(rows)):
        p = regressor.fit(residuals, directions, restricted=True).parameters
    correlated = model.whiten(t, dy, p, np.vstack([rows, np.ones((int(has_mean), len(t)))]))
    return conclude(expression, free, series, converged, correlated), fit


def _has_level(rows: Floats) -> bool:
    shares = orthonormal(np.nan_to_num(rows, posinf=0, neginf=0)).sum(axis=1)
    return bool(1 - shares @ shares / rows.shape[1] < _HAS_LEVEL**2)


def _movable(
    expression: Expression, free: Floats, rows: Floats, residuals: Floats
) -> Booleans:
    """Mark the parameters that are more than a sliver of an error bar from a bound."""
    room = np.minimum(free - expression.lower, expression.upper - free)
    return np.minimum(room, 1e100) * np.linalg.norm(rows, axis=1) > 1e-3 * residuals.std()
