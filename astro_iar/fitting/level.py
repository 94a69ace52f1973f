"""Keep a transit's level at the star's flux, from which slow noise can part it.

Noise that is far slower than the data can stand in for any constant. The level then
decides only how deep a planet of a given radius is, and any small fault in the model's
shape can drive it to a tenth of the flux, and the radius to three times its own.
"""

import numpy as np

from ..series.series import Series
from .joint import has_level
from .objective import Anchors
from .solution import Solution

# How far a level may lie from the data, or may be in doubt, in the residuals' scatter.
_FAR = 2.0
# A level that is right to this share changes no depth that matters.
_EXACT = 2e-3


def anchors_if_adrift(solution: Solution, series: Series) -> Anchors | None:
    """Tie each level to its mean flux, within the scatter, if the noise has let one go."""
    derivatives, covariance = solution.derivatives, solution.covariance
    if not has_level(derivatives):
        return None
    groups = series.groups or series.curves
    offsets = groups.means(solution.residuals)
    scatters = np.sqrt(groups.means((solution.residuals - groups.spread(offsets)) ** 2))
    if series.groups:
        variances = covariance.variances[: len(groups)]
    else:
        means = groups.means(derivatives.rows).T
        variances = np.diag(means @ covariance.matrix[: means.size, : means.size] @ means.T)
    least = _EXACT * np.abs(groups.means(series.y))
    if np.all(np.maximum(offsets**2, variances) < np.maximum(_FAR * scatters, least) ** 2):
        return None
    return Anchors(groups, np.maximum(scatters, 1e-3 * least))
