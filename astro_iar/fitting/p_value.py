"""The p-value of a likelihood ratio. `astro_iar.kernels.p_value` has the formula."""

import numpy as np

from ..kernels.p_value import WhiteNoise, crossing_probabilities, fit_white_noise
from ..noise.model import NoiseModel
from ..series.batch import Batch
from ..series.design_matrix import DesignMatrix
from ..utils.arrays import Booleans, Floats
from ..utils.constants import HIGHEST_CHECKED_RATIO, USUAL_LOG_P_VALUE


def needs_formula(ratios: Floats) -> Booleans:
    """Mark the ratios whose p-value depends on the light curve's times and errors."""
    return (ratios > 0) & (ratios < 3 * HIGHEST_CHECKED_RATIO)


def extrapolated(ratios: Floats, log_checked: Floats) -> Floats:
    """Return the log of the p-value, also for ratios above `HIGHEST_CHECKED_RATIO`.

    ``log_checked`` is the formula's value at each ratio, capped at that limit. Beyond the
    limit, the p-value falls as the tail of chi-square does. From twice to three times the
    limit, the light curve's own ``log_checked`` gives way to the usual one.
    """
    beyond = np.maximum(ratios / HIGHEST_CHECKED_RATIO, 1.0)
    tail = -((beyond - 1) * HIGHEST_CHECKED_RATIO + np.log(beyond)) / 2
    faded = (beyond - 2).clip(0.0, 1.0)
    log_p = tail + log_checked + faded * (USUAL_LOG_P_VALUE - log_checked)
    return np.where(ratios > 0, np.minimum(log_p, 0.0), 0.0)


def log_p_values(
    residuals: Batch, terms: DesignMatrix, noise: NoiseModel, ratios: Floats, is_joint: bool
) -> Floats:
    """Return the log of the probability of such ratios from white noise.

    ``terms`` are the derivatives of a mean, which ``is_joint`` if it was fitted together
    with the noise.
    """
    if is_joint:
        # The terms take their share of the degrees of freedom.
        ratios = ratios * (1 - terms.size / residuals.size / residuals.curves.counts)
    log_checked, is_needed = np.full(len(ratios), USUAL_LOG_P_VALUE), needs_formula(ratios)
    if is_needed.any():
        batch = residuals.chosen(is_needed)
        design = (
            terms.of_curves(is_needed).with_level(noise.fit_mean)
            if terms.size
            else noise.level(batch)
        )
        checked = np.minimum(ratios[is_needed], HIGHEST_CHECKED_RATIO)
        log_checked[is_needed] = np.log(
            _crossings(batch, design, noise, checked, is_joint) + 1e-300
        )
    return extrapolated(ratios, log_checked)


def _crossings(
    batch: Batch, design: DesignMatrix, noise: NoiseModel, ratios: Floats, is_joint: bool
) -> Floats:
    y, errors, offsets = batch.y, batch.errors, batch.curves.offsets
    if batch.groups is not None and noise.n_jitters(batch) > 1:
        # With a jitter for each, the groups' sizes say nothing of correlation.
        sizes = np.sqrt(batch.groups.spread(batch.groups.means(y**2)))
        y = y / sizes
        errors = errors / sizes
        design = design.mapped(lambda rows: rows / sizes)
    z, precision, null = fit_white_noise(y, errors, offsets, noise.fit_mean)
    basis = design.mapped(lambda rows: rows * precision).orthonormal()
    rows = basis.rows
    if not is_joint:
        # Least squares by the error bars alone leaves a little of the model in the values.
        rows = np.vstack([rows, basis.along(z)])
    return crossing_probabilities(
        batch.gaps,
        precision,
        np.ascontiguousarray(rows),
        len(basis.rows),
        offsets,
        WhiteNoise(*null),
        ratios,
        noise.jitter,
    )
