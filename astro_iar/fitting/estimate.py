"""The estimator, on arrays. Each stage takes a batch, and one fit is a batch of one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..noise.fits import NoiseFit, single
from ..noise.model import Earlier, NoiseModel
from ..noise.scales import Scales
from ..noise.separate import SeparateNoise
from ..noise.surfaces import surfaces_of
from ..noise.terms import IAR
from ..series.batch import Batch
from ..series.cleaning import require_points
from ..series.design_matrix import DesignMatrix, empty_design
from ..series.series import Series
from ..series.source import Source
from ..utils.arrays import Booleans, Floats, Integers
from ..utils.errors import IARInputError
from ..utils.parallel import progress_bar
from .clipping import clip
from .diagnostics import Diagnostics, diagnose, single_diagnostics
from .findings import FittedMean
from .flags import raised
from .joined_bands import Bands
from .options import OWN_NOISE, Options
from .p_value import log_p_values

if TYPE_CHECKING:
    from .mean_fit import MeanFit

# How often a model is refitted to what clipping leaves.
_ROUNDS = 5
# How often the terms of a sum are searched for, at the most.
_SEARCHES = 3
# A group needs more than this many points, beyond the mean's terms, to have its own noise.
_LEAST_OWN_POINTS = 5

_Batch = TypeVar("_Batch", bound=Batch)
_Kept = TypeVar("_Kept", bound=Batch, covariant=True)
_Mean = TypeVar("_Mean", bound=FittedMean, covariant=True)


class BatchEstimate(NamedTuple, Generic[_Kept, _Mean]):
    """What the estimator found of each light curve in a batch."""

    #: The points that were fitted, and the same less the mean model.
    kept: _Kept
    residuals: _Kept
    mean: _Mean | None
    #: Whether any of the mean was fitted together with the noise.
    is_joint: bool
    diagnostics: Diagnostics[Floats]
    #: The points of the whole batch that were clipped, if any could be.
    outliers: Booleans | None
    n_clipped: Integers

    @property
    def terms(self) -> DesignMatrix:
        """The derivative of the mean by each of its free parameters."""
        return self.mean.derivatives if self.mean else empty_design(len(self.kept.t))

    def basis(self, with_level: bool) -> DesignMatrix | None:
        """Return orthonormal rows that span the `terms` and any level; None if no terms."""
        return self.terms.with_level(with_level).orthonormal() if self.terms.size else None

    def log_p_values(self) -> Floats:
        """Return the log of the probability of so high a ratio from white noise."""
        noise = self.diagnostics.noise
        fit = self.diagnostics.fit
        informative = self.kept.informative
        if not noise.has_p_value:
            return np.full(self.kept.size, np.nan)
        points = self.residuals.only(informative)
        if type(noise.term) is not IAR:
            noise, joint = noise.plain, self.terms.with_level(noise.fit_mean)
            design = joint.orthonormal() if self.is_joint else None
            fit = noise.fit(self.residuals, design)
        if not noise.is_gaussian:
            # These models allow for their own tails.
            white = fit.parameters._replace(tau=0 * fit.tau)
            points = points.with_values(noise.as_gaussian(points, white))
        terms = self.terms.only(informative)
        return log_p_values(points, terms, noise, fit.likelihood_ratio, self.is_joint)

    def restricted(self) -> NoiseFit[Floats]:
        """Return the fit of the likelihood that allows for what the mean absorbs."""
        noise, fit = self.diagnostics.noise, self.diagnostics.fit
        if self.mean is not None and self.mean.restricted is not None:
            return self.mean.restricted
        basis = self.basis(noise.fit_mean) if noise.is_gaussian else None
        if basis is not None and basis.size:
            return noise.fit(self.residuals, basis, True, fit)
        if noise.fit_mean:
            return noise.fit(self.residuals, None, True, fit)
        return fit

    def surfaces(self) -> np.ndarray:
        """Return each light curve's likelihood of tau and amplitude."""
        noise, p = self.diagnostics.noise, self.diagnostics.fit.parameters
        return surfaces_of(self.residuals, noise, p, self.basis(noise.fit_mean))

    def log_phi_errors(self) -> Floats:
        """Return the error of log phi at a lag of a day."""
        noise, fit = self.diagnostics.noise, self.diagnostics.fit
        return noise.log_phi_errors(self.kept, fit.tau, fit.log_tau_err)


#: That of a batch of one series.
SeriesBatchEstimate: TypeAlias = "BatchEstimate[Series, MeanFit]"


def estimate_batch(
    batch: _Batch,
    noise: NoiseModel,
    options: Options,
    fit_with_mean: Callable[[_Batch], tuple[_Mean, NoiseFit[Floats]]] | None = None,
) -> BatchEstimate[_Batch, _Mean]:
    """Fit any mean model and the noise, clip, and look for reasons to doubt the result."""
    kept, outliers = batch, None
    mean, fit = fit_with_mean(batch) if fit_with_mean else (None, noise.fit(batch))
    if options.threshold:
        outliers = np.zeros(len(batch.t), bool)
        for _ in range(_ROUNDS):
            residuals = (
                batch if mean is None else batch.with_values(batch.y - mean.at(batch))
            )
            cycles = None if mean is None else mean.cycles(batch)
            marks, clipped_fit = clip(
                residuals, noise, fit, mean, cycles, options.threshold
            )
            if np.array_equal(marks, outliers):
                break
            outliers, kept = marks, batch.only(~marks)
            if fit_with_mean is None:
                fit = clipped_fit
                break
            # From the user's own start, so that this is the fit of the rows that stay.
            mean, fit = fit_with_mean(kept)

    residuals = kept if mean is None else kept.with_values(mean.residuals)
    has_terms = mean is not None and mean.derivatives.size > 0
    is_joint = batch.groups is not None or (options.method == "joint" and has_terms)
    diagnostics = diagnose(residuals, noise, fit, mean, len(kept.t) < len(batch.t))
    n_clipped = batch.curves.counts - kept.curves.counts
    return BatchEstimate(kept, residuals, mean, is_joint, diagnostics, outliers, n_clipped)


class Estimate(NamedTuple):
    """All that the fit of one light curve found, without units. Times are in days."""

    batch: SeriesBatchEstimate
    method: str
    diagnostics: Diagnostics[float]
    flags: int
    #: The points that were left out as outliers.
    clipped: Series | None
    #: How several bands were put together, if they were.
    bands: Bands | None = None

    @classmethod
    def of(cls, batch: SeriesBatchEstimate, series: Series, method: str) -> "Estimate":
        """Read the estimate of a batch of one series."""
        diagnostics = single_diagnostics(batch.diagnostics)
        clipped = None
        if batch.outliers is not None and batch.n_clipped[0]:
            clipped = series.only(batch.outliers)
        return cls(batch, method, diagnostics, int(raised(diagnostics)), clipped)

    @property
    def series(self) -> Series:
        """The points that were fitted."""
        return self.batch.kept

    @property
    def residuals(self) -> Series:
        """The series less the mean model."""
        return self.batch.residuals

    @property
    def mean(self) -> "MeanFit | None":
        """The mean model, with any groups' own terms."""
        return self.batch.mean

    @property
    def fitted_mean(self) -> "MeanFit":
        """The `mean` of a fit that is known to have one."""
        assert self.batch.mean is not None
        return self.batch.mean

    @property
    def terms(self) -> DesignMatrix:
        """The derivative of the mean by each of its free parameters."""
        return self.batch.terms

    @property
    def noise(self) -> NoiseModel:
        """The noise model."""
        return self.diagnostics.noise

    @property
    def fit(self) -> NoiseFit[float]:
        """The fit of the noise."""
        return self.diagnostics.fit

    @property
    def n_parameters(self) -> int:
        """How many numbers were estimated."""
        further_jitters = max(self.noise.n_jitters(self.series) - 1, 0)
        return self.noise.n_parameters + self.terms.size + further_jitters

    def one_step(self) -> tuple[Floats, Floats]:
        """Predict each residual from those before it."""
        return self.noise.one_step(self.residuals, self.fit.parameters)

    def innovations(self) -> Floats:
        """Return the standardised errors of the one-step predictions."""
        mean, std = self.one_step()
        return (self.residuals.y - mean) / std


def estimate(
    series: Series, source: Source, options: Options, progress: bool | None = False
) -> Estimate:
    """Fit one light curve."""
    noise = options.noise(series.dy is not None)
    options.check_groups(series.groups is not None)
    if series.groups is not None:
        noise = replace(noise, fit_mean=False)
    require_points(series, noise.n_parameters)
    noise.check_values(series)
    if OWN_NOISE in options.per_group:
        noise = SeparateNoise.like(noise)
    has_mean = options.model is not None or series.groups is not None
    if has_mean:
        # Importing astropy.modeling takes about as long as a first fit without it.
        from ..modeling.baselines import is_relative, on_one_scale
        from ..modeling.exposed import with_exposures
        from ..modeling.planets import is_searched_transit
        from .methods import fit_with_model
        from .signals import Searches

        searches = Searches()
        if series.groups is not None and is_relative(options.model):
            series = on_one_scale(series)
        if (model := options.model) is not None:
            series = with_exposures(series, model, is_searched_transit(model))

    def under(noise: NoiseModel) -> SeriesBatchEstimate:
        if not has_mean:
            return estimate_batch(series, noise, options)
        fit_with_mean = partial(
            fit_with_model, source=source, noise=noise, options=options, searches=searches
        )
        return estimate_batch(series, noise, options, fit_with_mean)

    if noise.is_settled:
        batch = under(noise)
    else:
        with progress_bar(None, "terms", progress) as advance:
            if has_mean or options.threshold:
                batch = _settled(noise, under, advance)
            else:
                batch = under(noise.settled(series, None, None, advance))
    if options.model is not None:
        batch = _scrutinised(batch, source, options)
        if batch.mean and batch.mean.better_start:
            searches.start = batch.mean.better_start
            # The model may refuse that start, as one whose transit has left the data.
            with suppress(IARInputError):
                batch = _scrutinised(under(batch.diagnostics.noise), source, options)
    if options.noise_priors:
        batch = _with_noise_tensions(batch, options)
    return Estimate.of(batch, series, options.method)


def _scrutinised(
    batch: SeriesBatchEstimate, source: Source, options: Options
) -> SeriesBatchEstimate:
    """Make the checks of a model that are too slow for each round of its fit."""
    from .scrutiny import scrutinised

    assert batch.mean is not None
    d = batch.diagnostics
    p = single(d.fit).parameters
    mean = scrutinised(batch.mean, batch.kept, source, options, d.noise, p)
    own = mean.findings
    findings = d.findings._replace(
        unconstrained=own.unconstrained,
        widened=own.widened,
        blur=own.blur,
        tensions=own.tensions,
    )
    return batch._replace(mean=mean, diagnostics=d._replace(findings=findings))


def _with_noise_tensions(
    batch: SeriesBatchEstimate, options: Options
) -> SeriesBatchEstimate:
    """Record one tension, in sigma, between all the noise's priors and the data."""
    d, residuals = batch.diagnostics, batch.residuals
    scales = Scales(d.noise, residuals, single(d.fit).parameters, options.unit_days)
    cost = 2 * max(d.noise.held.fit(residuals).loglike[0] - d.fit.loglike[0], 0.0)
    for k, prior in scales.priors.items():
        cost += prior.has_peak * prior.residuals(scales.start[k : k + 1])[0][0] ** 2
    tensions = dict.fromkeys(options.noise_priors, cost**0.5)
    findings = d.findings._replace(tensions={**d.findings.tensions, **tensions})
    return batch._replace(diagnostics=d._replace(findings=findings))


def _settled(
    template: NoiseModel,
    under: Callable[[NoiseModel], SeriesBatchEstimate],
    advance: Callable[[int], object],
) -> SeriesBatchEstimate:
    """Let the search for the noise's terms take turns with the mean and the clipping.

    The mean's terms are free in that search, so that their signal is not taken for noise.
    """
    first = batch = under(replace(template.plain, jitter=True))
    earlier = None
    for _ in range(_SEARCHES):
        basis = batch.basis(template.fit_mean)
        noise = template.settled(batch.residuals, basis, earlier, advance)
        if earlier is not None and noise is earlier.noise:
            break
        batch = under(noise)
        earlier = Earlier(noise, single(batch.diagnostics.fit))
    if not template.is_chosen or isinstance(template, SeparateNoise):
        return batch
    disagree = batch.diagnostics.findings.disagreeing
    if not (disagree or first.diagnostics.findings.disagreeing):
        return batch
    if batch.kept.grouping.counts.min() <= len(batch.terms.rows) + _LEAST_OWN_POINTS:
        return batch
    # An oscillator can pass for one group's red noise and for another's white noise.
    parted = _settled(SeparateNoise.like(template), under, advance)
    return parted if disagree else min(batch, parted, key=partial(_criterion, first.kept))


def _criterion(series: Series, batch: SeriesBatchEstimate) -> float:
    """Return the noise's Bayesian information criterion, on the same points for any fit."""
    noise, p = batch.diagnostics.noise, batch.diagnostics.fit.parameters
    assert batch.mean is not None
    loglike = noise.log_likelihoods(series.with_values(series.y - batch.mean.at(series)), p)
    return noise.n_parameters * np.log(len(series.t)) - 2 * loglike[0]
