"""Two checks of a fitted model: of its error bars, and of its exposures."""

import math
from dataclasses import replace

import numpy as np
from astropy.modeling import Model

from ..modeling.base import parts_of
from ..modeling.exposed import exposures_used
from ..modeling.layout import planets_of
from ..modeling.tree import is_blurred
from ..noise.model import NoiseModel
from ..noise.parameters import Parameters
from ..series.exposures import LONGEST_CADENCE, Exposures, cadences
from ..series.series import Series
from ..series.source import Source
from ..utils.arrays import Floats
from ..utils.constants import UPPER_LIMIT
from ..utils.errors import IARInputError
from .findings import Blur
from .least_squares import ROUGH, solve
from .mean_fit import Chords, MeanFit
from .objective import Objective
from .options import Options
from .profiles import Profiles
from .rebuilt import Rebuilt

# The chi-square by which averaging must change a model to be tried.
_NOTICEABLE = 2.0


def scrutinised(
    mean: MeanFit,
    series: Series,
    source: Source,
    options: Options,
    noise: NoiseModel,
    p: Parameters[float],
) -> MeanFit:
    """Return a fit with the errors that its profiles bear out, and with what came up."""
    if not (_has_sharp_part(mean.model) or options.model_priors):
        return mean
    try:
        rebuilt = Rebuilt.of(mean, series, source, options)
        if mean.names or options.model_priors:
            profiles = rebuilt.profiles(noise, p if options.method == "joint" else None)
            mean = _with_profiles(mean, rebuilt, profiles)
        if options.model_priors:
            tensions = rebuilt.constraints.tensions(
                rebuilt.free, profiles.shared_covariance
            )
            mean = mean._replace(findings=mean.findings._replace(tensions=tensions))
        blur = _blur(rebuilt, rebuilt.objective(noise, p), source, options)
    except IARInputError:
        # Such as a transit that has left the data, which the summary says.
        tensions = dict.fromkeys(options.model_priors, math.inf)
        return mean._replace(findings=mean.findings._replace(tensions=tensions))
    return mean._replace(findings=mean.findings._replace(blur=blur))


def _has_sharp_part(model: Model) -> bool:
    """Say whether a model is more than trends and harmonics."""
    return any(planets_of(model)) or any(is_blurred(p, False) for p in parts_of(model))


def _with_profiles(mean: MeanFit, rebuilt: Rebuilt, profiles: Profiles) -> MeanFit:
    """Give limits to what may be zero, and widen the errors that are far too small."""
    planets, free = list(planets_of(mean.model)), rebuilt.free
    at_edge = [name for p in planets for name in p.names("impact", "eccentricity")]
    angles = [name for p in planets for name in p.names("omega")]
    places, vague = list(map(rebuilt.place, mean.names)), list(mean.findings.unconstrained)
    limits, chords, least_stds, widened = {}, {}, np.zeros(len(places)), []
    for i, (name, k, std) in enumerate(zip(mean.names, places, mean.stds, strict=True)):
        allowance = profiles.allowance(k, std)
        if name in at_edge and free[k] < profiles.std(k):
            end = profiles.end(k, 1, UPPER_LIMIT * allowance)
            limits[name], chords[i] = float(end[k]), (end - free)[places] / UPPER_LIMIT
            least_stds[i] = free[k] / UPPER_LIMIT
            # From 1 on, the planet may graze the star, or the orbit be anything.
            vague = [other for other in vague if other != name]
            if end[k] > 0.99:
                vague.append(name)
        elif name in angles and name in vague:
            ends = (profiles.end(k, side, allowance) - free for side in (-1, 1))
            chords[i] = max(ends, key=lambda chord: abs(chord[k]))[places]
            if abs(chords[i][i]) < 60:
                vague.remove(name)
        elif (
            name not in vague and profiles.is_skewed(k) and (flat := profiles.flat_side(k))
        ):
            side, is_open = flat
            least_stds[i] = max(
                abs(profiles.end(k, side, n * allowance)[k] - free[k]) / n for n in (1, 2)
            )
            widened.append(name)
            if is_open:
                vague.append(name)
        elif k in rebuilt.squared and free[k] > UPPER_LIMIT * std:
            # The error is that of the square, and so reaches further down than up.
            low = math.sqrt(max(free[k] * (free[k] - 2 * UPPER_LIMIT * std), 0.0))
            least_stds[i] = (free[k] - low) / UPPER_LIMIT
    if chords or least_stds.any():
        for chord in chords.values():
            turns = np.isin(mean.names, angles)
            chord[turns] = np.clip(chord[turns], -180, 180)
        held = _given(mean.covariance, list(chords))
        along = sum(np.outer(chord, chord) for chord in chords.values())
        mean = mean.with_covariance(_at_least(held + along, least_stds))
        sizes = [UPPER_LIMIT if mean.names[i] in limits else 1.0 for i in chords]
        mean = mean._replace(chords=Chords(held, list(chords.values()), sizes))
    if (better := profiles.better) is not None:
        pairs = zip(mean.names, places, strict=True)
        start = {name: float(better[k]) for name, k in pairs if not rebuilt.mean.linear[k]}
        mean = mean._replace(better_start=start)
    findings = mean.findings._replace(unconstrained=tuple(vague), widened=tuple(widened))
    return mean._replace(upper_limits=limits, findings=findings)


def _given(covariance: Floats, known: list[int]) -> Floats:
    """Return the covariance that is left when some parameters are known."""
    matrix = covariance.copy()
    with np.errstate(invalid="ignore"):
        for i in known:
            tangent = np.nan_to_num(matrix[i] / np.sqrt(matrix[i, i]), posinf=0, neginf=0)
            matrix -= np.outer(tangent, tangent)
            matrix[i] = matrix[:, i] = 0.0
    # What rounding has left below zero was known to far better than a chord says.
    np.fill_diagonal(matrix, np.abs(np.diag(matrix)))
    return matrix


def _at_least(covariance: Floats, stds: Floats) -> Floats:
    """Raise the errors that are below some others, and keep the correlations."""
    own, factors = np.sqrt(np.diag(covariance)), np.ones(len(stds))
    np.divide(stds, own, out=factors, where=(own > 0) & (own < stds))
    return covariance * np.outer(factors, factors)


def _blur(
    rebuilt: Rebuilt, objective: Objective, source: Source, options: Options
) -> Blur | None:
    """Refit with exposures that fill the cadence, where they are unknown or overlap."""
    series, free = rebuilt.series, rebuilt.free
    steps, used = cadences(series), exposures_used(rebuilt.mean.model, series)
    is_open = (1.5 * used < steps) & (steps < LONGEST_CADENCE)
    if series.exposures and series.exposures.are_given:
        is_open &= np.isnan(series.exposures.days)
    # On an even cadence, a mean over it adds a 24th of the second difference.
    gaps, change = np.append(series.gaps, np.inf), np.zeros(len(steps))
    is_even = np.maximum(gaps[:-1], gaps[1:]) < 1.5 * steps
    change[1:-1] = np.diff(rebuilt.mean.value(free), 2) / 24
    overlaps = (used > 2 * steps) & (steps > 0)
    blurs = change * is_open * is_even
    if not overlaps.any() and np.sum(objective.whiten(blurs) ** 2) < _NOTICEABLE:
        return None
    is_open |= overlaps

    filled = replace(series, exposures=Exposures(np.where(is_open, steps, used), True))
    other = Rebuilt.of(rebuilt.fitted, filled, source, options)
    averaged = Objective(other.mean, series.y, objective.whiten, objective.penalties)
    if not len(free):
        gain, shift = objective.cost(free) - averaged.cost(free), 0.0
    else:
        before, after = (solve(one, free, ROUGH)[0] for one in (objective, averaged))
        gain = objective.cost(before) - averaged.cost(after)
        stds = np.sqrt(objective.at(before)[1].covariance().variances) + 1e-300
        shift = float(np.max(np.abs(after - before) / stds))
    cadence = (
        np.median(steps[overlaps]) if overlaps.any() else steps[np.abs(blurs).argmax()]
    )
    return Blur(float(cadence), gain, shift, bool(overlaps.any()))
