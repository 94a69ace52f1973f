"""Keep a transit's level at the star's flux, from which slow noise can part it.

Noise that is far slower than the data can stand in for any constant. The level then
decides only how deep a planet of a given radius is, and any small fault in the model's
shape can drive it to a tenth of the flux, and the radius to three times its own.
"""

import numpy as np

from ..noise.fits import NoiseFit
from ..series.series import Series
from ..utils.arrays import Floats
from .joint import has_level
from .objective import Anchors
from .solution import Solution

# In the residuals' scatter: how far a level may lie from the data, and how large the noise
# may be, before it is anchored.
_OFFSET, _SIGMA = 2.0, 3.0
# A level that is right to this share changes no depth that matters.
_EXACT = 1e-3


def anchors_if_adrift(
    solution: Solution, fit: NoiseFit[Floats], series: Series
) -> Anchors | None:
    """Tie each level to its mean flux, within the scatter, if the noise has let one go."""
    groups = series.groups or series.curves
    offsets = groups.means(solution.residuals)
    scatters = np.sqrt(groups.means((solution.residuals - groups.spread(offsets)) ** 2))
    least = _EXACT * np.abs(groups.means(series.y))
    sigma = (solution.restricted or fit).parameters.sigma[0]
    is_adrift = np.any(np.abs(offsets) > np.maximum(_OFFSET * scatters, least))
    is_loose = sigma > max(_SIGMA * scatters.max(), least.min())
    if not ((is_adrift or is_loose) and has_level(solution.derivatives)):
        return None
    return Anchors(groups, np.maximum(scatters, 1e-3 * least))
