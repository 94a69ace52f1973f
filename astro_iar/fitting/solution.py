"""The fit of a mean function and the noise to a batch, by either method."""

from typing import NamedTuple

import numpy as np

from ..modeling.baselines import Baselines, Frozen
from ..modeling.mean_function import MeanFunction
from ..noise.fits import NoiseFit
from ..noise.model import NoiseModel
from ..series.batch import Batch
from ..series.design_matrix import Covariance, DesignMatrix, blind_to_level
from ..utils.arrays import Floats
from ..utils.errors import IARInputError
from .error_bars import whitened_for_errors
from .joint import joint_fit
from .objective import NO_PENALTIES, Penalties
from .white_fit import least_squares_fit, white_weights


class Solution(NamedTuple):
    """A mean function's best parameters, and what follows from them."""

    free: Floats
    converged: bool
    value: Floats
    residuals: Floats
    derivatives: DesignMatrix
    #: Of the parameters, and last of any mean of the noise that was fitted with them; and
    #: what it would be under white noise.
    covariance: Covariance
    white_covariance: Covariance
    #: The noise by the restricted likelihood, if the errors needed it.
    restricted: NoiseFit[Floats] | None = None


def solve_mean_and_noise(
    mean: MeanFunction,
    batch: Batch,
    noise: NoiseModel,
    model_first: bool,
    rounds: int,
    penalties: Penalties = NO_PENALTIES,
) -> tuple[Solution, NoiseFit[Floats]]:
    """Fit the mean together with the noise, or the ``model_first`` by least squares.

    The groups' own terms are always fitted with the noise.
    """
    if model_first:
        free, converged = least_squares_fit(mean, batch, False, penalties)
    if model_first and not isinstance(mean, Baselines):
        solution = _solution(free, converged, *mean.gradient(free), batch, None, penalties)
        return solution, noise.fit(batch.with_values(solution.residuals))

    if model_first and isinstance(mean, Baselines):
        of_model = free[mean.size :]
        levels = mean.around(Frozen(mean.inner.value(of_model)))
        optimum = joint_fit(
            levels, batch, noise, rounds, Penalties(None, penalties.anchors)
        )
        free, converged = np.append(optimum.free, of_model), converged and optimum.converged
    else:
        optimum = joint_fit(mean, batch, noise, rounds, penalties)
        free, converged = optimum.free, optimum.converged
    value, derivatives = mean.gradient(free)
    residuals = noise.as_gaussian(
        batch.with_values(batch.y - value), optimum.fit.parameters
    )
    extra = penalties.points(free, batch.y - value, derivatives, with_limits=False)
    whitened, restricted = whitened_for_errors(
        optimum.noise, batch.with_values(residuals), derivatives, optimum.start, extra
    )
    solution = _solution(free, converged, value, derivatives, batch, whitened, penalties)
    if noise.is_gaussian:
        solution = solution._replace(restricted=restricted)
    return solution, optimum.fit


def _solution(
    free: Floats,
    converged: bool,
    value: Floats,
    derivatives: DesignMatrix,
    batch: Batch,
    whitened: DesignMatrix | None,
    penalties: Penalties,
) -> Solution:
    """Gather a solution, given any derivatives from `whitened_for_errors`."""
    residuals = batch.y - value
    points = batch.only(batch.informative)
    misses, curves = residuals[batch.informative], points.curves
    rounding = 8 * np.spacing(curves.maxima(np.abs(points.y)))
    if not np.all(curves.maxima(misses) + curves.maxima(-misses) > rounding):
        raise IARInputError(
            "The model fits the data exactly, so there is no noise to fit. "
            "Check the choice of y."
        )
    n_free = len(free) // batch.size
    if whitened is not None and whitened.size > len(free):
        centred = residuals - np.average(residuals, weights=batch.weights**2)
        whiten = blind_to_level(white_weights(batch, centred, n_free), len(value))
    else:
        whiten = white_weights(batch, residuals, n_free)
    extra = penalties.points(free, residuals, derivatives, with_limits=False)
    white = derivatives.mapped(whiten).with_points(residuals, extra)[1].covariance()
    covariance = white if whitened is None else whitened.covariance()
    return Solution(free, converged, value, residuals, derivatives, covariance, white)
