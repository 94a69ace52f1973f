"""A harmonic model made ready for its fit: its period, its harmonics, and any doubts."""

import math
from dataclasses import replace

import astropy.units as u
import numpy as np

from ..modeling.harmonic import HarmonicModel
from ..noise import choose
from ..noise.fits import single
from ..noise.model import NoiseModel
from ..noise.oscillating import OscillatingNoise
from ..noise.terms import IAR
from ..search.aligned_bands import Aligned
from ..search.folds import MOST_HARMONICS, Folds
from ..search.periodogram import grid_for
from ..search.red_periodogram import RedPeriodogram
from ..series.kinds import kind_of
from ..series.series import Series
from ..series.source import Source
from ..series.units import difference_unit
from ..utils.constants import DEEPEST_TWIN_ECLIPSE, WEAK_SIGNAL
from .findings import Findings
from .frequencies import (
    Found,
    RedNoise,
    aligned_at,
    alignment_of,
    baseline_terms,
    refit,
    search,
    usual_harmonics,
)

# Values of no known kind that lie above this are most likely magnitudes. (Above 28,
# `kind_of` has called them a flux.)
_BRIGHTEST = 3.0


class PeriodFinder:
    """It fills in the models of one light curve, which may be fitted again and again.

    Clipping follows the period, and so would bias a new search. Only a period that is weak
    is sought again, in case outliers hid the true one.
    """

    def __init__(self) -> None:
        self._found: Found | None = None

    def ready(
        self,
        template: HarmonicModel,
        series: Series,
        source: Source,
        noise: NoiseModel,
        method: str,
    ) -> tuple[HarmonicModel, Findings]:
        """Fill in what a copy of the user's model leaves open, or make a new one of it."""
        alignment = alignment_of(series, template)

        def aligned(frequency: float) -> Aligned:
            harmonics = usual_harmonics(series, template)
            return aligned_at(alignment, frequency, harmonics, template.trend)

        if not template.needs_search:
            points = aligned(template.frequency.value)
            return _with_harmonics(template, points, alignment.own_scales), Findings()
        red = _red_noise(series.only(series.informative), noise, template.trend)
        nulls = [red]
        if alignment.own_scales:
            # Bands may each have red noise of their own, or all share one.
            together = replace(alignment.rough.series, dy=None)
            nulls.append(_red_noise(together, NoiseModel(IAR()), template.trend))

        def false_alarm(found: Found) -> float:
            return max(_false_alarm(null, found.frequencies[0], template) for null in nulls)

        probability = false_alarm(self._found) if self._found else math.inf
        if probability > WEAK_SIGNAL:
            found = search(series, template, red if method == "joint" else None)
            if (new := false_alarm(found)) <= WEAK_SIGNAL or self._found is None:
                self._found, probability = found, new
        assert self._found is not None
        frequencies, rival = self._found
        model, points = template, aligned(frequencies[0])
        model.start_at(frequencies)
        if template.chooses_harmonics:
            model = _with_harmonics(template, points, alignment.own_scales)
        may_be_half = len(frequencies) == 1 and _may_be_half(model, points, series, source)
        return model, Findings(
            rival=rival, false_alarm=probability, equal_minima=may_be_half
        )


def _with_harmonics(
    template: HarmonicModel, aligned: Aligned, of_bands: bool
) -> HarmonicModel:
    """Return the model with the harmonics that its first frequency needs."""
    folds = Folds(aligned.series, template.trend)
    harmonics = folds.drawable(template.frequency.value)
    if not of_bands:
        return template.with_harmonics(harmonics)
    model = template.with_harmonics(harmonics, scale=1.0)
    series, size = aligned.series, float(np.median(aligned.scales))
    model.scale.fixed = True
    _, model = refit(series.with_values(series.y * size), model)
    # The bands' levels replace the intercept, and their scales one coefficient.
    model.intercept.value = 0.0
    strongest = max(
        model.linear_names[1 + model.trend :], key=lambda n: abs(getattr(model, n))
    )
    getattr(model, strongest).fixed, model.scale.fixed = True, False
    return model


def _false_alarm(red: RedNoise, frequency: float, template: HarmonicModel) -> float:
    """Return the chance of so strong a signal from noise, anywhere in the search."""
    series, factor = red.series, red.noise.factor(red.series, red.parameters)
    periodogram = RedPeriodogram(series, factor, red.terms)
    grid = grid_for(np.sort(series.t), *template.period_range)
    # The highest peak is no lower than that of any harmonic.
    harmonics = np.arange(MOST_HARMONICS) + 1
    near = np.add.outer(frequency * harmonics, np.linspace(-1, 1, 8) * grid.step).ravel()
    power = periodogram.power(near[near <= grid.last + grid.step]).max()
    return float(periodogram.false_alarm(power, periodogram.cycles(grid.last)))


def _may_be_half(
    model: HarmonicModel, aligned: Aligned, series: Series, source: Source
) -> bool:
    """Say whether the curve could be that of a binary with two equal minima."""
    folds, frequency = Folds(aligned.series, model.trend), model.frequency.value
    curve = folds.curve(frequency, max(folds.under_white_noise(frequency).harmonics, 2))
    depth = np.ptp(curve.values) * aligned.scales.min()
    kind = source.kind
    if kind == "flux" and source.y_name is None:
        # Plain arrays are taken for a flux by default.
        kind = kind_of("", source.unit, series.y)
    if kind == "mag" or (kind == "unknown" and np.median(series.y) > _BRIGHTEST):
        unit = u.mmag if difference_unit(source.unit) == u.mmag else u.mag
        return depth * unit < DEEPEST_TWIN_ECLIPSE * u.mag and curve.has_one_eclipse(1)
    if kind == "flux":
        is_shallow = depth < (1 - 10 ** (-0.4 * DEEPEST_TWIN_ECLIPSE)) * series.y.max()
        return bool(is_shallow or series.y.min() <= 0) and curve.has_one_eclipse(-1)
    return curve.has_one_eclipse(1) or curve.has_one_eclipse(-1)


def _with_jitter(process: str, errors: bool) -> NoiseModel:
    """Return Gaussian noise with jitter. It has no mean, since the terms hold a level."""
    return choose(process, "gaussian", fit_mean=False, nu=None, jitter=True, errors=errors)


def _red_noise(series: Series, noise: NoiseModel, has_trend: bool) -> RedNoise:
    """Fit Gaussian noise with jitter, and no signal."""
    # A sum would take the period that is sought for one of its terms.
    is_simple = type(noise) in (NoiseModel, OscillatingNoise)
    process = noise.process if is_simple else "iar"
    noise = replace(_with_jitter(process, noise.errors), periods=noise.periods)
    terms = baseline_terms(series)
    terms = terms.with_shared(
        np.vstack([terms.shared, *[series.t] * has_trend])
    ).orthonormal()
    weighted = terms.mapped(lambda rows: rows * series.weights)
    series = series.with_values(
        series.y - terms.combined(weighted.solve(series.y * series.weights))
    )
    fit = single(noise.fit(series, terms))
    period = fit.parameters.extras.get("noise_period", math.inf)
    if math.pi * fit.tau > max(series.span, period):
        # An oscillation that keeps its phase throughout is the very period that is sought.
        noise = _with_jitter("iar", noise.errors)
        fit = single(noise.fit(series, terms))
    return RedNoise(series, terms, noise, fit.parameters)
