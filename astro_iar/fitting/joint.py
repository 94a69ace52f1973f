"""The fit of a mean model and its noise together.

Each round linearises the model, finds the global maximum over the noise with the linear
corrections solved exactly, and then moves the model under that noise. This is Gauss and
Newton's method, with the linear parameters projected out (Golub and Pereyra 1973, SIAM J.
Numer. Anal. 10, 413). A linear model takes one round, and may be that of a whole batch.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..modeling.mean_function import MeanFunction
from ..noise.fits import NoiseFit
from ..noise.model import NoiseModel
from ..noise.parameters import Parameters
from ..series.batch import Batch
from ..series.design_matrix import DesignMatrix, Whitener, blind_to_level, orthonormal
from ..utils.arrays import Booleans, Floats
from .least_squares import NEAR, ROUGH, require_finite, solve
from .objective import Objective, Penalties
from .white_fit import best_start, inside_bounds, least_squares_fit

# A model that is far from the data can crawl for minutes, so only a few rounds may stall.
_MAX_STALLS = 3
# The square of a step, in error bars, that counts as none. Fitting in turn takes shorter
# steps than the linearised fit, and so must go on for longer.
_SETTLED, _SETTLED_IN_TURN = 1e-3, 1e-5
# A model that can imitate a constant this closely has its own level already.
_HAS_LEVEL = 0.05


class Optimum(NamedTuple):
    """The model's free parameters, with their noise."""

    free: Floats
    fit: NoiseFit[Floats]
    converged: bool
    #: The last regression, from which the next can start.
    start: NoiseFit[Floats] | None
    #: The noise model, with no mean if the model has a level.
    noise: NoiseModel


class _Problem(NamedTuple):
    """A model and its noise."""

    mean: MeanFunction
    batch: Batch
    noise: NoiseModel
    penalties: Penalties

    def objective(self, whiten: Whitener) -> Objective:
        """Return what moves the model under one noise."""
        return Objective(self.mean, self.batch.y, whiten, self.penalties)

    def noise_at(self, free: Floats) -> NoiseFit[Floats]:
        """Return the best noise about the model."""
        return self.noise.held.search(self.residuals(free))

    def height(self, free: Floats, fit: NoiseFit[Floats]) -> float:
        """Return the log-likelihood of a fit, less any penalty."""
        return float(fit.loglike[0]) - self.penalties.cost(free, self.residuals(free).y) / 2

    def residuals(self, free: Floats) -> Batch:
        """Return the data less the model."""
        return self.batch.with_values(self.batch.y - self.mean.value(free))

    def whitener(self, p: Parameters[Floats], residuals: Floats) -> Whitener:
        """Return what whitens residuals, weighted as the distribution needs."""
        factor = self.noise.factor(self.batch, p)
        if self.noise.is_gaussian:
            return factor.whiten
        scales = np.sqrt(self.noise.weights(factor.whiten(residuals - p.mean), p))
        return lambda rows: factor.whiten(rows) * scales

    def blind_whitener(self, p: Parameters[Floats], residuals: Floats) -> Whitener:
        """Return a `whitener` that is blind to any mean of the noise."""
        whiten = self.whitener(p, residuals)
        return blind_to_level(whiten, len(residuals)) if self.noise.fit_mean else whiten

    def with_best_mean(
        self, p: Parameters[Floats], residuals: Floats
    ) -> Parameters[Floats]:
        """Give the noise the mean that suits some residuals."""
        if not self.noise.fit_mean:
            return p
        level, values = self.whitener(p, residuals)(
            np.array([np.ones(len(residuals)), residuals])
        )
        return p._replace(mean=np.full(1, values @ level / (level @ level)))


def joint_fit(
    mean: MeanFunction, batch: Batch, noise: NoiseModel, rounds: int, penalties: Penalties
) -> Optimum:
    """Maximise the likelihood over model and noise, in at most so many rounds."""
    free = inside_bounds(mean)
    require_finite(mean, free)
    as_asked = noise
    if noise.fit_mean and has_level(mean.gradient(free)[1].only(batch.informative)):
        noise = replace(noise, fit_mean=False)
    problem = _Problem(mean, batch, noise, penalties)
    # The linearised fit of the noise would know nothing of the anchors.
    linearise = noise.is_gaussian and not penalties.anchors
    starts = [least_squares_fit(mean, batch, noise.fit_mean, penalties, ROUGH)[0]]
    if linearise and mean.linear.all():
        return _maximise(problem, starts[0], True, rounds)

    # Least squares can move a transit onto a starspot, so also try the user's own start.
    starts += _under_red_noise(problem, as_asked, free, starts[0])
    if noise.fit_mean:
        starts.append(least_squares_fit(mean, batch, False, penalties, ROUGH)[0])
    free, fit = max(
        ((start, problem.noise_at(start)) for start in starts),
        key=lambda pair: problem.height(*pair),
    )
    optimum = _maximise(problem, free, linearise, rounds, fit if linearise else None)
    # `height` leaves out priors on the noise, so with those a fall proves nothing.
    is_lower = problem.height(optimum.free, optimum.fit) < problem.height(free, fit) - 1e-4
    if is_lower and linearise and not noise.priors:
        optimum = _maximise(problem, free, False, rounds)
    return optimum


def _under_red_noise(
    problem: _Problem, as_asked: NoiseModel, free: Floats, rival: Floats
) -> list[Floats]:
    """Move the model from its start, under the noise that is left there.

    Return nothing if a rival is better than the start under that noise, and about as good
    as the result.
    """
    residuals = problem.residuals(free)
    if not np.ptp(residuals.y):
        return [free]
    # The start's level may be off, so this noise may have a mean. But the move must see the
    # level, or a factor on a transit would be set by the depth alone.
    whiten = problem.blind_whitener(as_asked.held.search(residuals).parameters, residuals.y)
    objective = problem.objective(whiten)
    moved = solve(objective, best_start(objective, free, problem.batch), ROUGH)[0]
    at_start, at_moved, at_rival = map(objective.cost, (free, moved, rival))
    if problem.noise.is_gaussian and at_rival < min(at_start, at_moved + 4):
        return []
    return [moved]


def _maximise(
    problem: _Problem,
    free: Floats,
    linearise: bool,
    rounds: int,
    start: NoiseFit[Floats] | None = None,
) -> Optimum:
    """Fit noise and model in turn.

    Without ``linearise`` this is slow, but the likelihood never falls.
    """
    mean, batch, noise, penalties = problem
    y, (value, derivatives) = batch.y, mean.gradient(free)
    white_loglike, stalls = np.full(batch.size, -np.inf), 0
    settled = _SETTLED if linearise else _SETTLED_IN_TURN
    is_exact = linearise and mean.linear.all()
    # A parameter with a prior cannot absorb noise freely, so it is not projected out.
    is_unshaped = ~penalties.shaped(len(free))
    for _ in range(rounds):
        residuals = batch.with_values(y - value)
        terms = derivatives
        if not is_exact:
            is_movable = _movable(mean, free, derivatives, residuals)
            terms = derivatives.chosen(is_movable & is_unshaped)
        if linearise and (basis := terms.with_level(noise.fit_mean).orthonormal()).size:
            fit = start = noise.fit(residuals, basis, False, start)
        else:
            fit = noise.fit(residuals)
        white_loglike = np.maximum(white_loglike, fit.loglike - fit.likelihood_ratio / 2)
        whiten, before = problem.blind_whitener(fit.parameters, residuals.y), value
        free, converged = solve(problem.objective(whiten), free, NEAR)
        value, derivatives = mean.gradient(free)
        stalls += not converged
        if (
            is_exact
            or np.sum(whiten(value - before) ** 2) < settled
            or stalls == _MAX_STALLS
        ):
            break
    else:
        converged = False

    p = problem.with_best_mean(fit.parameters, y - value)
    loglike = noise.log_likelihoods(batch.with_values(y - value), p)
    ratio = np.where(fit.tau > 0, np.maximum(2 * (loglike - white_loglike), 0.0), 0.0)
    fit = fit._replace(parameters=p, loglike=loglike, likelihood_ratio=ratio)
    return Optimum(free, fit, converged, start, noise)


def has_level(derivatives: DesignMatrix) -> bool:
    """Say whether a model with these derivatives can imitate a constant."""
    if derivatives.n_local:
        return True
    rows = np.nan_to_num(derivatives.rows, posinf=0, neginf=0)
    shares = orthonormal(rows).sum(axis=1)
    return bool(1 - shares @ shares / rows.shape[1] < _HAS_LEVEL**2)


def _movable(
    mean: MeanFunction, free: Floats, derivatives: DesignMatrix, residuals: Batch
) -> Booleans:
    """Mark the parameters that are more than a sliver of an error bar from a bound."""
    room = np.minimum(free - mean.lower, mean.upper - free)
    scatter = residuals.y[residuals.informative].std()
    return np.minimum(room, 1e100) * derivatives.norms() > 1e-3 * scatter
