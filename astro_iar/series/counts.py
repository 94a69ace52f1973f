"""Rates of photons that were counted in bins, some of which may be empty.

The error of a bin with n counts is given as sqrt(n). So an empty one has an error of 0,
and is a measurement all the same. As weights, such errors favour the bins that happen to
be low. The mean of their squares among the neighbours does not (Churazov et al. 1996, ApJ
471, 673).
"""

import math

import numpy as np

from ..utils.arrays import Booleans, Floats, Integers

# The counts over which a variance is averaged. The mean is then biased by about 1 / this.
_COUNTS = 100


def are_counts(values: Floats, errors: Floats, curves: Integers) -> Booleans:
    """Mark the rows of the light curves in which many bins hold a single count.

    Such a bin's rate equals its error, whatever its exposure, and any background's.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        misses = np.abs(np.abs(values) / errors - 1)
    n_single, n_near = (np.bincount(curves, misses < most) for most in (0.02, 0.3))
    # If the values are not counts, n_single is only about 0.02 / 0.3 of n_near.
    return (n_single > n_near / 3)[curves]


def empty_bins(values: Floats, errors: Floats) -> Booleans:
    """Mark the bins with no counts, if one light curve is made of counts."""
    blank = (values <= 0) & (errors == 0)
    if blank.any():
        # A constant background may have been taken from all bins.
        counted = values - np.median(values[blank])
        blank &= are_counts(counted, errors, np.zeros(len(values), np.int64))
    return blank


def expected_errors(errors: Floats, parts: list[slice]) -> Floats:
    """Return errors from the counts around each bin, in the parts that have empty ones."""
    from scipy.ndimage import uniform_filter1d

    expected, single = errors.copy(), errors[errors > 0].min(initial=errors.max() or 1.0)
    for part in parts:
        squares = errors[part] ** 2
        if not squares.all():
            # By Poisson's law, the relative variance of a count is one over its mean.
            per_bin = squares.mean() ** 2 / (squares.var() or 1.0)
            width = math.ceil(_COUNTS / max(per_bin, _COUNTS / len(squares)))
            variances = uniform_filter1d(squares, width)
            expected[part] = np.sqrt(np.maximum(variances, single**2 / width))
    return expected
