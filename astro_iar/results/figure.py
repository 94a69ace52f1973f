"""From an estimate to what its figure draws."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..fitting.estimate import Estimate
from ..fitting.prediction import exposures_at, with_red_noise
from ..noise.terms import IAR
from ..plotting.view import Fold, OwnValues, Part, Points, View
from ..series.design_matrix import empty_design
from ..series.series import Series
from ..series.units import difference_unit
from ..utils.arrays import Floats
from ..utils.errors import random_generator
from .record import Record

if TYPE_CHECKING:
    from astropy.modeling import Model

    from ..fitting.mean_fit import MeanFit

# About how many values are simulated for a figure's 95% bands. This bounds its time.
_BUDGET = 2_000_000
_LONGEST_LABEL = 14


def view_of(record: Record, rng: Any) -> View:
    """Gather the arrays and labels of a fit's figure."""
    estimate, source = record.estimate, record.source
    series = estimate.series.only(estimate.series.informative)
    (_, red), *clipped = with_red_noise(estimate, leave_one_out=True)
    kinds = [(series, red[estimate.series.informative]), *clipped]
    noise, p = estimate.noise, estimate.fit.parameters
    terms = estimate.mean and estimate.mean.terms
    is_relative = bool(terms and terms.is_relative)
    every = [
        _part(record, kinds, k)
        for k, part in enumerate(series.parts)
        if part.stop > part.start
    ]
    periods = [part.values["noise_period"] for part in record.parts]
    name = (source.y_name or "value") + " less baseline" * bool(terms)
    return View(
        parts=every,
        has_own_curves=bool(terms and (terms.parameters or _exposures_differ(series))),
        gaps=series.gaps,
        span=series.longest_stretch,
        residuals=estimate.residuals.y[estimate.series.informative] - p.mean,
        tau=estimate.fit.tau,
        profile=lambda: record.profile,
        replicas=cache(lambda: _replicas(estimate, random_generator(rng))),
        spectra=_spectra(record),
        white=np.mean(noise.factor(series, p).white) + p.sigma**2 * (not p.tau),
        periods=[] if isinstance(noise.term, IAR) else periods,
        has_model=record.options.model is not None,
        name="relative flux" if is_relative else name,
        unit="" if is_relative else str(difference_unit(source.unit)),
        is_magnitude=source.kind == "mag",
        own_values=tuple(_own_values(record)),
    )


def _own_values(record: Record) -> Iterator[OwnValues]:
    """Yield each parameter that was fitted by group. A radius ratio becomes a depth."""
    mean, groups = record.estimate.mean, record.estimate.series.groups
    if mean is None or mean.terms is None or groups is None or not record.options.per_group:
        return
    from ..modeling.layout import planets_of

    labels = [_short(groups.labels, k) for k in range(len(groups))]
    planets = planets_of(mean.model)
    periods = {f"t0{p.suffix}": mean.value_of(f"period{p.suffix}") for p in planets}
    for name, values, errors in zip(*mean.terms[:3], strict=True):
        if name.replace("radius_ratio", "t0") in periods.keys() - {name}:
            depth = f"depth, as {name} squared (%)"
            yield OwnValues(depth, labels, 100 * values**2, 200 * values * errors)
        elif name in mean.terms.parameters:
            yield OwnValues(name, labels, values, errors, periods.get(name))


def _exposures_differ(series: Series) -> bool:
    days = np.nan_to_num(series.exposures.days) if series.exposures else np.zeros(1)
    return bool(np.ptp(days) > 0.1 * days.max())


def _spectra(record: Record) -> dict[str, Callable[[Floats], Floats]]:
    """Return each term's power. That of a group's own counts by its share of the points."""
    groups = record.estimate.series.groups
    spectra: dict[str, Callable[[Floats], Floats]] = {}
    for k, part in enumerate(record.parts, 1):
        name, share = f"{k} {part.term.name}", 1.0
        if groups is not None and part.group is not None:
            name += f" in {_short(groups.labels, part.group)}"
            share = groups.counts[part.group] / groups.counts.sum()
        p = part.p._replace(sigma=part.p.sigma * math.sqrt(share))
        spectra[name] = partial(part.term.spectrum, p)
    return spectra


def _part(record: Record, kinds: list[tuple[Series, Floats]], k: int) -> Part:
    """Return one group's points and curve, without its baseline.

    The ``kinds`` of points are the fitted and any clipped, each with its red noise.
    """
    mean, level = record.estimate.mean, record.estimate.fit.parameters.mean
    series = kinds[0][0]
    own = series.only(np.arange(series.parts[k].start, series.parts[k].stop))
    own = replace(own, groups=None)
    model = mean and _model_of(mean, k, own)

    def curve(times: Floats) -> Floats:
        exposures = exposures_at(own, times, None)
        return np.full(len(times), level) + (
            mean.signal(model, times, exposures) if mean else 0.0
        )

    def points(whole: Series, process: Floats) -> Points | None:
        if not len(rows := np.arange(whole.parts[k].start, whole.parts[k].stop)):
            return None
        group = whole.only(rows)
        t, y, dy, red = group.model_times, group.y, group.dy, process[rows] - level
        if mean and mean.terms:
            base = mean.terms.baseline(group.grouping)
            if mean.terms.is_relative:
                y, dy, red = y / base, dy if dy is None else dy / base, red / base
            else:
                y = y - base
        return Points(t, y, dy, y - curve(t), red)

    label = _short(series.grouping.labels, k) if len(series.groups or ()) > 1 else None
    fitted, *clipped = (points(*kind) for kind in kinds)
    assert fitted is not None
    middle = fitted.t[len(fitted.t) // 2]
    folds = list(_folds(model, series.span, middle, curve)) if mean else []
    return Part(label, fitted, clipped[0] if clipped else None, curve, folds)


def _model_of(mean: "MeanFit", group: int, points: Series) -> "Model":
    from ..modeling.exposed import inheriting

    return inheriting(mean.model_of(group), points.exposures)


def _short(labels: NDArray[np.generic], k: int) -> str:
    """Cut from a long label, such as a file's name, the ending that all share."""
    text = str(labels[k])
    if len(text) <= _LONGEST_LABEL:
        return text
    others = [str(label) for label in labels[:_LONGEST_LABEL]]
    end = next(
        i for i in range(1, len(text) + 1) if all(o.endswith(text[i:]) for o in others)
    )
    return text[:end][-_LONGEST_LABEL:]


def _folds(
    model: "Model", span: float, middle: float, curve: Callable[[Floats], Floats]
) -> Iterator[Fold]:
    """Yield the fold of the first periodic part, and then of each further planet."""
    from ..modeling.base import parts_of
    from ..modeling.expression import cycle_of
    from ..modeling.transit import TransitModel

    cycles = [(part, cycle_of(part, span / 2)) for part in parts_of(model)]
    for k, (part, (period, zero)) in enumerate((p, c) for p, c in cycles if c):
        zero += period * round((middle - zero) / period)
        if not isinstance(part, TransitModel):
            yield from [Fold(period, zero, curve)] if k == 0 else []
        elif part.log_flux:
            yield Fold(period, zero, partial(_exp_of, part), np.ones_like)
        else:
            yield Fold(period, zero, part, partial(_ratio, curve, part))


def _exp_of(transit: Callable[[Floats], Floats], times: Floats) -> Floats:
    return np.exp(transit(times))


def _ratio(
    curve: Callable[[Floats], Floats], transit: Callable[[Floats], Floats], times: Floats
) -> Floats:
    return curve(times) / transit(times)


def _replicas(estimate: Estimate, rng: np.random.Generator) -> Floats:
    """Draw residuals from the fit, and take the mean out of each as it was of the data."""
    series, noise, p = estimate.series, estimate.noise, estimate.fit.parameters
    count, weights = np.clip(_BUDGET // len(series.t), 6, 400), series.weights
    rows = np.array([noise.draw(series, p, rng) for _ in range(count)]) - p.mean
    terms, factor = estimate.terms, noise.factor(series, p)
    if not estimate.batch.is_joint:
        rows -= (
            terms.mapped(lambda r: r * weights).orthonormal().along(rows * weights)
            / weights
        )
        terms = empty_design(len(weights))
    basis = terms.with_level(noise.fit_mean).mapped(factor.whiten).orthonormal()
    rows -= factor.colour(basis.along(factor.whiten(rows)))
    return rows[:, series.informative]
