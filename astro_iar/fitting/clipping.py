"""Outliers: the points that their neighbours contradict, under the noise of the rest."""

from dataclasses import replace

import numpy as np

from ..noise.fits import NoiseFit, chosen, updated
from ..noise.model import NoiseModel
from ..noise.residuals import find_outliers, has_collapsed, residual_statistics
from ..series.batch import Batch
from ..utils.arrays import Booleans, Floats
from ..utils.constants import CLIP_THRESHOLD
from .findings import FittedMean
from .repeating import repeating

#: The fewest points with which a band is fitted.
LEAST_BAND_POINTS = 5
# How often the noise is refitted to what clipping leaves, at the most.
_ROUNDS = 12


def clip(
    residuals: Batch,
    noise: NoiseModel,
    fit: NoiseFit[Floats],
    mean: FittedMean | None,
    cycles: Floats | None,
    threshold: float = CLIP_THRESHOLD,
) -> tuple[Booleans, NoiseFit[Floats]]:
    """Mark the outliers and refit the rest, in turn, until the marks stay.

    Every round judges all the points afresh, so that one can come back. A periodic mean
    gives its ``cycles`` at each point.
    """
    curves, p = residuals.curves, fit.parameters
    factor = noise.factor(residuals, p)
    statistics = residual_statistics(
        factor, factor.innovations(residuals.y - noise.means(residuals, p))
    )
    del factor
    # The outliers have inflated the first fit, so the first round's threshold follows the
    # robust scale. If they have made that fit collapse, one with jitter judges instead.
    thresholds = threshold * np.where(statistics.worst > 1, statistics.scale, 1.0)
    judge, is_provisional = fit, has_collapsed(statistics) & (not noise.jitter)
    if is_provisional.any():
        with_jitter = replace(noise, jitter=True).fit(residuals.chosen(is_provisional))
        judge = updated(fit, is_provisional, with_jitter)

    marks, is_open = np.zeros(len(residuals.y), bool), np.ones(residuals.size, bool)
    may_go = ~marks if cycles is None else ~repeating(residuals, cycles)
    for _ in range(_ROUNDS):
        points, p = residuals.chosen(is_open), chosen(judge, is_open).parameters
        new_marks = marks.copy()
        new_marks[curves.points_of(is_open)] = find_outliers(
            noise.factor(points, p), points.y - noise.means(points, p), thresholds[is_open]
        )
        new_marks &= may_go
        if new_marks.any():
            new_marks &= _may_go(new_marks, residuals, mean)
        is_open &= curves.have_any(new_marks != marks) | is_provisional
        if is_open.any():
            is_open[is_open] = can_be_fitted(residuals.chosen(is_open, new_marks), noise)
        if not is_open.any():
            break
        marks = np.where(curves.spread(is_open), new_marks, marks)
        refit = noise.refit(residuals.chosen(is_open, marks), fit)
        judge = fit = updated(fit, is_open, refit)
        thresholds[:], is_provisional[:] = threshold, False
    return marks, fit


def can_be_fitted(batch: Batch, noise: NoiseModel) -> Booleans:
    """Mark the light curves of which enough is left, after they have lost some points."""
    curves = batch.curves
    varies = curves.maxima(batch.y) > -curves.maxima(-batch.y)
    return (curves.counts > noise.n_parameters) & (batch.spans > 0) & varies


def _may_go(marks: Booleans, residuals: Batch, mean: FittedMean | None) -> Booleans:
    """Spare the model's own transit, and a group or band that would have too few left."""
    marks = marks if mean is None else marks & ~mean.in_its_dips(marks, residuals)
    if not len(members := residuals.members):
        return marks
    least = LEAST_BAND_POINTS if mean is None else mean.derivatives.n_local + 2
    return marks & (np.bincount(members, ~marks) >= least)[members]
