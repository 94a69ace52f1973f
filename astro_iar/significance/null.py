"""The residuals as they stand under a null hypothesis."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..fitting.estimate import Estimate
from ..noise.fits import NoiseFit, single
from ..noise.model import NoiseModel
from ..series.design_matrix import DesignMatrix
from ..series.series import Series
from ..utils.arrays import Floats


class Null(NamedTuple):
    """The least-squares residuals, and the mean and scatter that white noise gives them."""

    residuals: Floats
    mean: float
    #: Each point's standard deviation: its error bar and any extra white noise.
    scatter: Floats
    #: The weights of least squares, and the model's terms, orthonormal under them.
    weights: Floats
    basis: DesignMatrix

    @property
    def standardised(self) -> Floats:
        """Numbers that are alike in distribution, whatever their error bars."""
        return (self.residuals - self.mean) / self.scatter

    def refit(self, rows: Floats) -> Floats:
        """Take the model's linear part out of each row."""
        if not self.basis.size:
            return rows
        return rows - self.basis.along(rows * self.weights) / self.weights


def null_of(estimate: Estimate) -> Null:
    """Fit white noise, and the model's linear part under it."""
    series, noise, residuals = estimate.series, estimate.noise, estimate.residuals.y
    ones, weights, dy = np.ones(len(residuals)), series.weights, series.dy
    basis = estimate.terms.mapped(lambda rows: rows * weights).orthonormal()
    null = Null(residuals, 0.0, ones, weights, basis)
    if estimate.batch.is_joint:
        residuals = null.refit(residuals)
    has_jitters = noise.n_jitters(series) > 1
    if dy is None and not has_jitters:
        # Equal scatter needs no standardising, and the Gamma model needs the raw values.
        return null._replace(residuals=residuals)
    scale = np.ptp(residuals[series.informative])
    values, errors = residuals / scale, (series.errors / scale) ** 2
    inflation = len(ones) / (len(ones) - basis.size - noise.fit_mean)

    def total(rows: Floats) -> Floats:
        return (
            series.grouping.spread(series.grouping.sums(rows))
            if has_jitters
            else rows.sum()
        )

    extra: Floats | float = float(dy is None)
    mean = 0.0
    for _ in range(30):
        precision = 1 / (errors + extra)
        precision /= precision.max()
        mean = precision @ values / precision.sum() * noise.fit_mean
        excess = inflation * (values - mean) ** 2 - errors
        extra = (
            extra + np.maximum(total(precision**2 * excess) / total(precision**2), 0)
        ) / 2
    scatter = scale * np.sqrt(errors + extra)
    return null._replace(residuals=residuals, mean=float(mean * scale), scatter=scatter)


def draws_like(
    estimate: Estimate, count: int, rng: np.random.Generator
) -> Iterator[Series]:
    """Yield residuals drawn from a fit's noise."""
    # The likelihood's own tau is too short where the mean absorbs slow noise.
    series = estimate.residuals
    p = single(estimate.batch.restricted()).parameters._replace(mean=0.0)
    if not p.tau < 3 * series.span:
        p = estimate.fit.parameters
    return (series.with_values(estimate.noise.draw(series, p, rng)) for _ in range(count))


def refitted(estimate: Estimate) -> Callable[[NoiseModel, Series], NoiseFit[Floats]]:
    """Return a fit of noise to other residuals, with the mean to first order."""
    basis = estimate.batch.basis(estimate.noise.fit_mean)
    return lambda noise, series: noise.fit(series, basis)
