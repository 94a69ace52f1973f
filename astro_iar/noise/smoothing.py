"""Prediction between and beyond the data, from the smoothed states."""

import numpy as np

from ..kernels.compiler import Floats
from ..kernels.filters import kalman_smoother


def smooth(
    t: Floats, y: Floats, white: Floats, tau: float, sigma: float, new: Floats
) -> tuple[Floats, Floats]:
    """Return the mean and standard deviation of a zero-mean process at new times.

    The process is Markov, so a new time depends only on the states on either side.
    """
    means, variances, covariances = (
        np.pad(array, 1) for array in kalman_smoother(t, y, white, tau, sigma)
    )
    edges = np.concatenate([[-np.inf], t, [np.inf]])
    left = np.searchsorted(t, new, side="right")
    right = left + 1
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        since = np.where(new == edges[left], 0.0, (new - edges[left]) / tau)
        until = (edges[right] - new) / tau
    free_left, free_right = -np.expm1(-2 * since), -np.expm1(-2 * until)
    free_both = -np.expm1(-2 * (since + until))
    from_left = np.exp(-since) * free_right / free_both
    from_right = np.exp(-until) * free_left / free_both

    mean = from_left * means[left] + from_right * means[right]
    variance = (
        sigma**2 * free_left * free_right / free_both
        + from_left**2 * variances[left]
        + from_right**2 * variances[right]
        + 2 * from_left * from_right * covariances[left]
    )
    return mean, np.sqrt(np.maximum(variance, 0.0))
