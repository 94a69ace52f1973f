"""A long series is searched on a sample of its points, and finished on them all."""

import numpy as np

from ..series.segments import Segments
from ..utils.arrays import Booleans, Floats, Integers

# A series of four times this many points is long. Its sample has runs of _RUN neighbours.
_SAMPLE, _RUN = 1024, 64


def are_long(curves: Segments) -> Booleans:
    """Mark the light curves that are worth a sample."""
    return curves.counts >= 4 * _SAMPLE


def sample_of(curves: Segments) -> Integers:
    """Return runs of points spread over each long light curve, and all of the others."""
    places, is_long = np.arange(_SAMPLE), are_long(curves)
    skipped = (curves.counts[is_long, None] - _SAMPLE) * (places // _RUN)
    runs = curves.offsets[:-1][is_long, None] + places + skipped // (_SAMPLE // _RUN - 1)
    return np.sort(np.append(runs, curves.points_of(~is_long)))


def margins(curves: Segments) -> Floats:
    """Return the log-likelihood that a sample's error of six sigma costs the whole."""
    return np.where(are_long(curves), 50 + 18 * curves.counts / _SAMPLE, np.inf)
