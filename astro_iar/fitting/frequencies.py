"""Frequencies that a model leaves open: found one after another, then fitted together."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.harmonics import harmonic_rows
from ..modeling.baselines import design_of
from ..modeling.expression import Expression
from ..modeling.harmonic import HarmonicModel
from ..noise.fits import single
from ..noise.model import NoiseModel
from ..noise.parameters import Parameters
from ..search.aligned_bands import Aligned, Alignment, are_bands, require_amplitudes
from ..search.folds import Folds
from ..search.period_search import (
    Ranking,
    Rival,
    best_and_rival,
    eclipsing,
    finalists,
    log_likelihoods,
)
from ..search.periodogram import Grid, grid_for
from ..series.design_matrix import DesignMatrix, empty_design
from ..series.series import Series
from ..utils.arrays import Floats
from ..utils.constants import SURE_DEVIATE
from .white_fit import least_squares_fit

# The peaks at which bands are aligned anew, and the turns that this takes.
_ALIGNED_PEAKS, _TURNS = 12, 3


class RedNoise(NamedTuple):
    """The fit of a series with linear terms and noise, but no period."""

    series: Series
    terms: DesignMatrix
    noise: NoiseModel
    parameters: Parameters[float]


class Found(NamedTuple):
    """What a search found."""

    #: Per day, the strongest first.
    frequencies: list[float]
    rival: Rival | None


def baseline_terms(series: Series) -> DesignMatrix:
    """Return each group's level and regressors; without groups, one level."""
    if series.groups is None:
        return empty_design(len(series.t)).with_level(True)
    return design_of(series)[0]


def alignment_of(series: Series, template: HarmonicModel) -> Alignment:
    """Get a series ready to be searched, or refuse one that has too few points."""
    series = series.only(series.informative)
    terms, own_scales = baseline_terms(series), are_bands(series)
    if own_scales:
        require_amplitudes(series, terms.n_local)
    template.require_points(series)
    return Alignment(series, terms, own_scales)


def usual_harmonics(series: Series, template: HarmonicModel) -> int:
    """Return the harmonics with which peaks are ranked, before any are chosen."""
    # Even on 17 points of an RR Lyrae star, four find more periods than two.
    most = max(len(series.t) // 4, 1) if template.chooses_harmonics else math.inf
    return int(min(template.n_harmonics, most))


def search(series: Series, template: HarmonicModel, red: RedNoise | None = None) -> Found:
    """Find the frequencies that a model leaves open.

    Given ``red`` noise, the first is chosen under noise of that kind.
    """
    alignment, trend = alignment_of(series, template), template.trend
    aligned, harmonics = alignment.rough, usual_harmonics(series, template)
    grid = grid_for(aligned.series.t, *template.period_range)
    if alignment.own_scales:
        # On so few points, a needless slope helps a false period more than the true one.
        t, y = aligned.series.t, aligned.series.y
        trend = trend and abs(np.corrcoef(t, y)[0, 1]) * math.sqrt(len(t)) > SURE_DEVIATE
        ranked = _of_bands(alignment, grid, harmonics, trend)
        aligned = aligned_at(alignment, ranked[0][0], harmonics, trend)
    else:
        ranked = finalists(aligned.series, grid, [], harmonics, trend)
        if red is not None and not template.chooses_harmonics:
            ranked = _under_red_noise(ranked, red, grid, harmonics)
    if template.n_frequencies > 1:
        return _with_others(ranked, aligned.series, grid, template)

    folds = Folds(aligned.series, trend, grid)
    if template.chooses_harmonics and not alignment.own_scales:
        ranked = folds.ranked(ranked, eclipsing(aligned.series, grid, trend))
    best, rival = best_and_rival(ranked, aligned.series.span)
    frequency = folds.whole_cycle(best)
    if rival is not None and frequency != best:
        cycles = round(best / frequency)
        rival = rival._replace(chosen=1 / frequency, period=cycles * rival.period)
    return Found([frequency], rival)


def aligned_at(
    alignment: Alignment, frequency: float, harmonics: int, trend: bool
) -> Aligned:
    """Fit a curve at a frequency, in turns with each band's level and amplitude."""
    aligned = alignment.rough
    for _ in range(_TURNS * alignment.own_scales):
        curve = Folds(aligned.series, trend).curve(frequency, harmonics)
        aligned = alignment.on(aligned.series.y - curve.residuals)
    return aligned


def _of_bands(alignment: Alignment, grid: Grid, harmonics: int, trend: bool) -> Ranking:
    """Rank the peaks, each with the levels and amplitudes that suit it."""
    ranked = []
    rough = finalists(alignment.rough.series, grid, [], harmonics, trend, _ALIGNED_PEAKS)
    for frequency, _ in rough:
        series = aligned_at(alignment, frequency, harmonics, trend).series
        (loglike,) = log_likelihoods(series, np.array([frequency]), harmonics, trend)[-1]
        # `loglike` is for weights that add up to 1, and their true sum differs by peak.
        weight = np.sum(series.errors**-2)
        ranked.append((frequency, loglike - len(series.t) / 2 * math.log(weight)))
    return sorted(ranked, key=lambda pair: -pair[1])


def _with_others(
    ranked: Ranking, series: Series, grid: Grid, template: HarmonicModel
) -> Found:
    """Take the best frequency, and seek each further one in what those before it leave."""
    harmonics, trend = template.n_harmonics, template.trend
    frequencies: list[float] = []
    rivals = []
    while True:
        best, rival = best_and_rival(ranked, series.span)
        rivals += [rival] if rival else []
        model = HarmonicModel([*frequencies, best], n_harmonics=harmonics, trend=trend)
        for name in model.param_names[: model.n_frequencies]:
            getattr(model, name).fixed = False
        residuals, model = refit(series, model)
        frequencies = model.frequencies.value.tolist()
        if len(frequencies) == template.n_frequencies:
            break
        known = [f * k for f in frequencies for k in range(1, harmonics + 1)]
        ranked = finalists(series.with_values(residuals), grid, known, harmonics, trend)
    order = np.argsort(-np.sum(model.amplitudes**2, axis=1))
    closest = min(rivals, key=lambda rival: rival.margin, default=None)
    return Found([frequencies[k] for k in order], closest)


def _under_red_noise(ranked: Ranking, red: RedNoise, grid: Grid, harmonics: int) -> Ranking:
    """Add the peaks that whitening brings out, and rank all with their own noise."""
    series = red.series
    white = Series(
        series.t,
        red.noise.factor(series, red.parameters).whiten(series.y),
        groups=series.groups,
    )
    reranked = []
    for frequency, _ in ranked + finalists(white.in_time(), grid, [], harmonics, False):
        rows = harmonic_rows(
            series.t, np.ones(len(series.t)), np.array([frequency]), harmonics
        )
        terms = red.terms.with_shared(np.vstack([red.terms.shared, *rows])).orthonormal()
        left = series.with_values(series.y - terms.along(series.y))
        fit = single(red.noise.fit(left, terms))
        # Red noise pays for its two parameters as in the BIC, or else counts as white.
        reranked.append(
            (frequency, fit.loglike - min(fit.likelihood_ratio / 2, np.log(len(left.t))))
        )
    return sorted(reranked, key=lambda pair: -pair[1])


def refit(series: Series, model: HarmonicModel) -> tuple[Floats, HarmonicModel]:
    """Fit a model by least squares; return the residuals and the fitted model."""
    expression = Expression(model, series, None, None)
    free, _ = least_squares_fit(expression, series)
    expression.export(free, 0.0)
    return series.y - expression.value(free), expression.model
