"""The recursions at one set of parameters: filter, smoother, whitening, simulation."""

import math
from typing import Any

import numpy as np

from .compiler import Floats, helper, kernel


@helper
def _decay(t: Floats, j: int, tau: float) -> tuple[float, float]:
    """Return phi**gap and 1 - phi**(2 * gap) for the gap that ends at point ``j``."""
    if j == 0 or tau == 0:
        return 0.0, 1.0
    lost = -math.expm1((t[j - 1] - t[j]) / tau)
    return 1 - lost, lost * (2 - lost)


@kernel
def kalman_filter(
    t: Floats, y: Floats, white: Floats, tau: float, sigma: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the process's mean and variance before each value is seen, and after."""
    n = len(t)
    forecasts, forecast_variances = np.empty(n), np.empty(n)
    states, variances = np.empty(n), np.empty(n)
    state = variance = 0.0
    for j in range(n):
        kept, renewed = _decay(t, j, tau)
        forecasts[j] = state = kept * state
        forecast_variances[j] = variance = kept**2 * variance + sigma**2 * renewed
        gain = variance / (variance + white[j])
        states[j] = state = state + gain * (y[j] - state)
        variances[j] = variance = gain * white[j]
    return forecasts, forecast_variances, states, variances


@kernel
def kalman_smoother(
    t: Floats, y: Floats, white: Floats, tau: float, sigma: float
) -> tuple[Floats, Floats, Floats]:
    """Return each state's mean, variance and covariance with the next, given all."""
    forecasts, forecast_variances, means, variances = kalman_filter(t, y, white, tau, sigma)
    covariances = np.zeros(len(t))
    for j in range(len(t) - 2, -1, -1):
        if forecast_variances[j + 1] > 0:
            gain = variances[j] * _decay(t, j + 1, tau)[0] / forecast_variances[j + 1]
            means[j] += gain * (means[j + 1] - forecasts[j + 1])
            variances[j] += gain**2 * (variances[j + 1] - forecast_variances[j + 1])
            covariances[j] = gain * variances[j + 1]
    return means, variances, covariances


@kernel
def whiten(t: Floats, rows: Floats, white: Floats, tau: float, sigma: float) -> Floats:
    """Return each row's standardised errors of one-step prediction."""
    out, states = np.empty(rows.shape), np.zeros(len(rows))
    variance = 0.0
    for j in range(len(t)):
        kept, renewed = _decay(t, j, tau)
        variance = kept**2 * variance + sigma**2 * renewed
        inverse = 1 / (variance + white[j])
        gain, weight = variance * inverse, math.sqrt(inverse)
        for k in range(len(rows)):
            error = rows[k, j] - kept * states[k]
            states[k] = kept * states[k] + gain * error
            out[k, j] = error * weight
        variance = gain * white[j]
    return out


@kernel
def colour(t: Floats, kicks: Floats, tau: float) -> Floats:
    """Return the process that independent kicks of unit variance drive."""
    y, state = np.empty(len(t)), 0.0
    for j in range(len(t)):
        kept, renewed = _decay(t, j, tau)
        y[j] = state = kept * state + math.sqrt(renewed) * kicks[j]
    return y


@kernel
def draw_gamma(t: Floats, tau: float, sigma: float, mu: float, rng: Any) -> Floats:
    """Draw the Gamma process, in which each value sets the shape of the next."""
    y, state = np.empty(len(t)), 0.0
    for j in range(len(t)):
        kept, renewed = _decay(t, j, tau)
        state = mu + kept * state
        scale = sigma**2 * renewed / state
        if scale > 0:
            # A very small shape can underflow to 0, which the process never reaches.
            state = max(rng.standard_gamma(state / scale) * scale, 1e-300)
        y[j] = state
    return y


@kernel
def variance_of_means(t: Floats, tau: float, size: int) -> float:
    """Return the mean variance of the means of ``size`` points, for sigma = 1."""
    used = len(t) // size * size
    covariances = earlier = 0.0
    for j in range(used):
        earlier = _decay(t, j, tau)[0] * (1 + earlier) if j % size else 0.0
        covariances += 1 + 2 * earlier
    return covariances / (used * size)
