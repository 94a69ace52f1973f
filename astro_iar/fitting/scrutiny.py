"""Two checks of a fitted model: of its error bars, and of its exposures."""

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
from ..utils.constants import UPPER_LIMIT
from ..utils.errors import IARInputError
from .findings import Blur
from .least_squares import ROUGH, solve
from .mean_fit import MeanFit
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
    if not _has_sharp_part(mean.model):
        return mean
    try:
        rebuilt = Rebuilt.of(mean, series, source, options)
        if mean.names:
            profiles = rebuilt.profiles(noise, p if options.method == "joint" else None)
            mean = _with_profiles(mean, rebuilt, profiles)
        blur = _blur(rebuilt, rebuilt.objective(noise, p), source, options)
    except IARInputError:
        # Such as a transit that has left the data, which the summary says.
        return mean
    return mean._replace(findings=mean.findings._replace(blur=blur))


def _has_sharp_part(model: Model) -> bool:
    """Say whether a model is more than trends and harmonics."""
    return any(planets_of(model)) or any(is_blurred(p, False) for p in parts_of(model))


def _with_profiles(mean: MeanFit, rebuilt: Rebuilt, profiles: Profiles) -> MeanFit:
    """Widen the errors that are far too small, and turn those about zero into limits."""
    at_edge = [n for p in planets_of(mean.model) for n in p.names("impact", "eccentricity")]
    stds, vague = mean.stds.copy(), list(mean.findings.unconstrained)
    limits, widened = {}, []
    for i, name in enumerate(mean.names):
        k = rebuilt.place(name)
        value, std = rebuilt.free[k], profiles.std(k)
        allowance = profiles.allowance(k, stds[i])
        if name in at_edge and value < std:
            reach = profiles.reach(k, 1, UPPER_LIMIT * allowance)
            limits[name], stds[i] = value + reach, max(reach, value) / UPPER_LIMIT
            # From 1 on, the planet may graze the star, or the orbit be anything.
            vague = [other for other in vague if other != name]
            vague += [name] * bool(limits[name] > 0.99)
        elif (
            name not in vague and profiles.is_skewed(k) and (flat := profiles.flat_side(k))
        ):
            side, is_open = flat
            reaches = (profiles.reach(k, side, n * allowance) / n for n in (1, 2))
            stds[i] = max(stds[i], *reaches)
            widened.append(name)
            vague += [name] * is_open
    findings = mean.findings._replace(unconstrained=tuple(vague), widened=tuple(widened))
    if (better := profiles.better) is not None:
        places = {name: rebuilt.place(name) for name in mean.names}
        start = {
            n: float(better[k]) for n, k in places.items() if not rebuilt.mean.linear[k]
        }
        mean = mean._replace(better_start=start)
    return mean.with_stds(stds)._replace(upper_limits=limits, findings=findings)


def _blur(
    rebuilt: Rebuilt, objective: Objective, source: Source, options: Options
) -> Blur | None:
    """Refit with exposures that fill the cadence, where they are unknown or far shorter."""
    series, free = rebuilt.series, rebuilt.free
    steps, used = cadences(series), exposures_used(rebuilt.mean.model, series)
    is_open = (1.5 * used < steps) & (steps < LONGEST_CADENCE)
    if series.exposures and series.exposures.are_given:
        is_open &= np.isnan(series.exposures.days)
    # On an even cadence, a mean over it adds a 24th of the second difference.
    gaps, change = np.append(series.gaps, np.inf), np.zeros(len(steps))
    is_even = np.maximum(gaps[:-1], gaps[1:]) < 1.5 * steps
    change[1:-1] = np.diff(rebuilt.mean.value(free), 2) / 24
    if np.sum(objective.whiten(change * is_open * is_even) ** 2) < _NOTICEABLE:
        return None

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
    return Blur(float(steps[np.argmax(np.abs(change) * is_open * is_even)]), gain, shift)
