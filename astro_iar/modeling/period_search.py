"""The search for frequencies: peaks, ranked by the harmonic model, one after another."""

import math
from typing import NamedTuple

import numpy as np
from astropy.modeling import Model

from ..cleaning import Series, require_points
from ..errors import IARInputError
from ..kernels.compiler import Floats
from ..kernels.harmonics import misfits
from ..kernels.lanes import WIDTH
from .expression import Expression, parts_of
from .harmonic import HarmonicModel
from .mean_fit import least_squares_fit
from .periodogram import Grid, grid_for, highest_peaks

#: A period that loses less log-likelihood than this, odds of 150 to 1, is a rival.
RIVAL_MARGIN = 5.0
# A few harmonics describe no real star to much better than this share of its scatter.
# Smaller error bars would only let a few points choose the period.
_MODEL_ERROR = 0.2
_FINALISTS, _ZOOMS = 4, 4


class Rival(NamedTuple):
    """Another period that fits nearly as well as the chosen one."""

    chosen: float
    period: float
    margin: float

    def __str__(self) -> str:
        return (
            f"A period of {self.period:.7g} d fits nearly as well as the chosen "
            f"{self.chosen:.7g} d (its log-likelihood is {self.margin:.1f} lower). Fold at "
            "both, or narrow the search with minimum_period and maximum_period."
        )


def with_frequencies(
    model: Model, series: Series, will_fit: bool
) -> tuple[Model, Rival | None]:
    """Return the model, or a copy in which open frequencies have been found."""

    def open_parts(whole: Model) -> list[HarmonicModel]:
        return [
            p for p in parts_of(whole) if isinstance(p, HarmonicModel) and p.needs_search
        ]

    if not open_parts(model):
        return model, None
    if len(open_parts(model)) > 1 or not will_fit:
        raise IARInputError(
            'Frequencies are searched for in one HarmonicModel, and not by "fixed". '
            "Give them, or use one HarmonicModel(n_frequencies=...) and another method."
        )
    model = model.copy()
    (part,) = open_parts(model)
    frequencies, rival = search(series, part)
    for name, frequency in zip(part.param_names, frequencies, strict=False):
        getattr(part, name).value = frequency
    return model, rival


def search(series: Series, template: HarmonicModel) -> tuple[list[float], Rival | None]:
    """Find the frequencies that a model leaves open, per day, the strongest first."""
    count, harmonics, trend = template.n_frequencies, template.n_harmonics, template.trend
    require_points(series, len(template.param_names))
    grid = grid_for(series.t, *template.period_range)
    scale = np.abs(series.y - series.y.mean()).max()
    errors = series.dy
    if errors is not None:
        errors = np.hypot(errors / scale, _MODEL_ERROR * np.std(series.y / scale))
    series = series._replace(y=(series.y - series.y.mean()) / scale, dy=errors, origin=0.0)

    found: list[float] = []
    residuals, rivals = series.y, []
    for _ in range(count):
        known = [f * k for f in found for k in range(1, harmonics + 1)]
        best, rival = _best_frequency(series._replace(y=residuals), grid, known, template)
        found.append(best)
        rivals += [rival] if rival else []
        if count > 1:
            model = HarmonicModel(found, n_harmonics=harmonics, trend=trend)
            residuals, model = _refit(series, model)
            found = model.frequencies.value.tolist()
    if count > 1:
        found = [found[k] for k in np.argsort(-np.sum(model.amplitudes**2, axis=1))]
    return found, min(rivals, key=lambda rival: rival.margin, default=None)


def _refit(series: Series, model: HarmonicModel) -> tuple[Floats, HarmonicModel]:
    """Fit all the frequencies together; return the residuals and the model."""
    for name in model.param_names[: model.n_frequencies]:
        getattr(model, name).fixed = False
    expression = Expression(model, series, None, None)
    free, _ = least_squares_fit(expression, series)
    expression.export(free, 0.0)
    return series.y - expression.value(free), expression.model


def _best_frequency(
    series: Series, grid: Grid, known: list[float], model: HarmonicModel
) -> tuple[float, Rival | None]:
    t, y, dy = series[:3]
    weights = np.ones(len(t)) if dy is None else dy**-2
    weights /= weights.sum()
    flat = y
    if model.trend:
        elapsed = t - weights @ t
        flat = y - elapsed * (weights * elapsed @ y) / (weights @ elapsed**2)
    frequencies = highest_peaks(t, flat, dy, grid, known)

    reach = 1.5 * grid.step
    for _ in range(_ZOOMS):
        trials = np.add.outer(frequencies, np.linspace(-reach, reach, WIDTH))
        trials = trials.clip(grid.first, grid.last)
        squares = misfits(t, y, weights, trials.ravel(), model.n_harmonics, model.trend)
        squares = np.maximum(squares, 1e-300).reshape(trials.shape)
        order = np.argsort(squares.min(axis=1), kind="stable")[:_FINALISTS]
        frequencies = trials[order, squares[order].argmin(axis=1)]
        reach *= 2 / WIDTH

    best, least = float(frequencies[0]), squares[order].min(axis=1)
    for frequency, misfit in zip(frequencies, least, strict=True):
        margin = len(t) / 2 * math.log(misfit / least[0])
        if abs(frequency - best) > 0.5 / t[-1] and margin < RIVAL_MARGIN:
            return best, Rival(1 / best, 1 / frequency, margin)
    return best, None
