"""Each light curve's whole likelihood of tau and amplitude, in about a kilobyte.

The amplitude is ``sigma_hat = sigma sqrt(2 / tau)`` (Kozłowski et al. 2010, ApJ 708, 927),
which the data fix even where tau is loose. At each tau of a grid, the restricted likelihood
of its logarithm is kept as a parabola: that which, under a broad prior, has the same
integral, mean and variance (Minka 2001, Proc. UAI 17, 362).
"""

import numpy as np

from ..series.batch import Batch
from ..series.design_matrix import DesignMatrix
from ..utils.arrays import Floats, Integers
from .gaussian import SharedNoise
from .model import NoiseModel
from .parameters import Parameters

N_TAUS = 64
#: One light curve's record. Its grid of log tau, in days, has a ``first`` and a ``step``.
#: Each parabola has a ``height``, ``slope`` and ``curvature`` at its ``centre``.
SURFACE = np.dtype(
    [(name, float) for name in ("first", "step", "span")]
    + [(name, np.float32, N_TAUS) for name in ("centre", "height", "slope", "curvature")]
)
# The grid reaches this many times below the mean gap, and above the span. Beyond that the
# likelihood is that of white noise, or of a random walk.
_REACH = 100.0
# The broad prior's width, in the natural logarithm.
_BROAD = 1.2
# In standard deviations. There are as many as the likelihood takes side by side.
_NODES = np.linspace(-3.3, 3.3, 8)
_ROUNDS, _CURVES_AT_ONCE = 3, 64


def surfaces_of(
    batch: Batch, noise: NoiseModel, p: Parameters[Floats], design: DesignMatrix | None
) -> np.ndarray:
    """Return a `SURFACE` for each light curve, with any jitter held at that of its fit."""
    likelihood = SharedNoise(noise.problem(batch, design, True), p.by_group)
    surfaces = np.zeros(batch.size, SURFACE)
    surfaces["span"] = spans = batch.spans
    surfaces["first"] = np.log(spans / batch.curves.counts / _REACH)
    surfaces["step"] = (np.log(_REACH * spans) - surfaces["first"]) / (N_TAUS - 1)
    # Their mean deviation is four fifths of the standard deviation of Gaussian values.
    scatters = 1.25 * likelihood.data_scales
    for first in range(0, batch.size, _CURVES_AT_ONCE):
        curves = np.arange(first, min(first + _CURVES_AT_ONCE, batch.size))
        some = surfaces[first : first + _CURVES_AT_ONCE]
        log_taus = log_taus_of(some)
        # A series that is short beside tau shows only part of the variance.
        rates = 2 * np.exp(-log_taus) + 6 / spans[curves, None]
        guesses = np.log(scatters[curves, None]) + np.log(rates) / 2
        _fill(some, likelihood, curves, p.jitter[curves], guesses)
    return surfaces


def log_taus_of(surfaces: np.ndarray) -> Floats:
    """Return a row of the grid for each light curve."""
    return surfaces["first"][:, None] + surfaces["step"][:, None] * np.arange(N_TAUS)


def _fill(
    surfaces: np.ndarray,
    likelihood: SharedNoise,
    curves: Integers,
    jitters: Floats,
    guesses: Floats,
) -> None:
    """Close in on each peak with a few nodes, and then match its moments on them."""
    shape = (*guesses.shape, len(_NODES))
    log_taus = np.broadcast_to(log_taus_of(surfaces)[..., None], shape).ravel()
    each, taus = curves.repeat(N_TAUS * len(_NODES)), np.exp(log_taus)
    jitters = jitters.repeat(N_TAUS * len(_NODES))
    centres, widths = guesses, np.full(guesses.shape, _BROAD / 2)
    for _ in range(_ROUNDS):
        nodes = centres[..., None] + widths[..., None] * _NODES
        sigmas = np.exp(nodes.ravel() + log_taus / 2) / np.sqrt(2)
        points = likelihood.encode(Parameters(taus, sigmas, jitters, jitters, {}), each)
        heights = np.fmax(likelihood(points, each), -1e30).reshape(shape)
        heights -= ((nodes - guesses[..., None]) / _BROAD) ** 2 / 2
        steps = widths * (_NODES[1] - _NODES[0])
        centres, widths = _peaks(nodes, heights, steps)

    top = heights.max(axis=2)
    weights = np.exp(heights - top[..., None])
    totals = weights.sum(axis=2)
    means = np.sum(weights * nodes, axis=2) / totals
    variances = np.sum(weights * (nodes - means[..., None]) ** 2, axis=2) / totals
    variances = np.maximum(variances, widths**2 / 4)
    # The broad prior is taken out again.
    offsets = (means - guesses) / _BROAD
    heights = top + np.log(totals * steps / np.sqrt(variances)) + offsets**2 / 2
    surfaces["centre"], surfaces["slope"] = means, offsets / _BROAD
    surfaces["height"] = heights - heights.max(axis=1, keepdims=True)
    surfaces["curvature"] = np.maximum(1 / variances - _BROAD**-2, 0.0)


def _peaks(nodes: Floats, heights: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Return the top and the width of the parabola through the three highest nodes."""
    best = heights.argmax(axis=2).clip(1, len(_NODES) - 2)[..., None]
    before, middle, after = (
        np.take_along_axis(heights, best + k, 2)[..., 0] for k in (-1, 0, 1)
    )
    bends = np.maximum(2 * middle - before - after, (steps / _BROAD) ** 2)
    shifts = np.clip((after - before) / (2 * bends), -3, 3) * steps
    return np.take_along_axis(nodes, best, 2)[..., 0] + shifts, steps / np.sqrt(bends)
