"""Error bars that cover, for a model that was fitted together with its noise.

The model soaks up slow noise, so the likelihood's own noise is too weak. The restricted
likelihood allows for that (Patterson and Thompson 1971, Biometrika 58, 545).

And the noise is only estimated. So a parameter's error is that of a Student-t, whose
degrees of freedom follow from how well its variance V is known (Satterthwaite 1946,
Biometrics Bulletin 2, 110)::

    var(log V) = 2 / nu = 2 / (n - k) + (d log V / d log tau)**2 var(log tau)
    error**2 = V nu / (nu - 2) = V / (1 - var(log V))
"""

import numpy as np

from ..noise.fits import NoiseFit
from ..noise.model import NoiseModel
from ..noise.parameters import Parameters
from ..series.batch import Batch
from ..series.design_matrix import DesignMatrix, ExtraPoints
from ..utils.arrays import Floats
from ..utils.constants import MAX_VAR_LOG_VARIANCE


def whitened_for_errors(
    noise: NoiseModel,
    residuals: Batch,
    derivatives: DesignMatrix,
    start: NoiseFit[Floats] | None,
    extra: list[ExtraPoints],
) -> tuple[DesignMatrix, NoiseFit[Floats] | None]:
    """Return the whitened derivatives that give the errors, and the restricted fit.

    If the noise has a mean, its derivative comes last. The ``extra`` points of any priors
    are included.
    """
    design = derivatives.with_level(noise.fit_mean)
    if not (basis := design.orthonormal()).size:
        return design, None
    fit = noise.fit(residuals, basis, True, start)

    def whitened(p: Parameters[Floats]) -> DesignMatrix:
        rows = design.mapped(noise.factor(residuals, p).whiten)
        return rows.with_points(residuals.y, extra)[1]

    def of_parameters(of_curves: Floats) -> Floats:
        return np.tile(of_curves, design.size // residuals.size)

    freedom = np.maximum(residuals.curves.counts - basis.size // residuals.size, 1)
    var_log_variance, (middle, ends) = of_parameters(2 / freedom), noise.alternatives(fit)
    for low, high, errors_apart in ends:
        at_low, at_high = (whitened(p).covariance().variances + 1e-300 for p in (low, high))
        var_log_variance += (np.log(at_high / at_low) / of_parameters(errors_apart)) ** 2
    shrinkage = np.sqrt(1 - np.minimum(var_log_variance, MAX_VAR_LOG_VARIANCE))
    return whitened(middle).scaled(shrinkage), fit
