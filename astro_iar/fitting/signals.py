"""The signal that a model leaves open, a period or a transit, found before it is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from astropy.modeling import Model
from astropy.modeling.models import Const1D

from ..modeling.baselines import is_relative
from ..modeling.planets import KNOWN, open_parts, starting_transit
from ..modeling.transit import TransitModel
from ..noise.model import NoiseModel
from ..search.candidates import Candidate
from ..search.transit_scan import Ranges
from ..series.series import Series
from ..series.source import Source
from ..utils.errors import IARInputError
from .findings import Findings
from .options import Options
from .periods import PeriodFinder
from .transit_search import find, known_transit


@dataclass
class Searches:
    """What has been found in one light curve, which may be fitted again and again."""

    period: PeriodFinder = field(default_factory=PeriodFinder)
    transit: Candidate | None = None
    #: Values from which to start, in place of the model's own.
    start: Mapping[str, float] = field(default_factory=dict)


def with_signal(
    model: Model,
    series: Series,
    source: Source,
    noise: NoiseModel,
    options: Options,
    searches: Searches,
) -> tuple[Model, Findings]:
    """Return the model, or a copy in which the signal has been found, and what came up."""
    if source.kind == "mag" and is_relative(model) and _is_product(model):
        raise IARInputError("A transit model needs a flux. Give 10**(-0.4 * mag).")
    source.joint.require_one_zero()
    if is_relative(model):
        source.joint.warn_of_references()
    if not open_parts(model):
        return model, Findings()
    if len(open_parts(model)) > 1 or options.method == "fixed":
        raise IARInputError(
            'A signal is searched for in one HarmonicModel or transit, and not by "fixed". '
            "Give it, or use one HarmonicModel(n_frequencies=...) and another method."
        )
    model = model.copy()
    (part,) = open_parts(model)
    if KNOWN in part.meta:
        source.require_known_kind()
        return _with_transit(part, series, options, searches)
    if part.chooses_harmonics and part is not model:
        raise IARInputError(
            'n_harmonics="auto" needs the HarmonicModel by itself. Fit it so first, and '
            "then give the number that it chose."
        )
    ready, findings = searches.period.ready(part, series, source, noise, options.method)
    return ready if part is model else model, findings


def _is_product(model: Model) -> bool:
    """Say whether a model is a transit, or a product; a sum may be meant for magnitudes."""
    return getattr(model, "op", "*") == "*"


def _with_transit(
    template: Model, series: Series, options: Options, searches: Searches
) -> tuple[Model, Findings]:
    period, t0 = template.meta[KNOWN]
    if t0 is not None:
        template.t0.value = t0
        template.check_epoch(series)
        searches.transit = known_transit(series, period, t0)
    elif searches.transit is None:
        ranges = Ranges(period, period)
        if period is None and (prior := options.model_priors.get("period_0")):
            low, high = prior.distribution.ppf(np.array([1e-4, 1 - 1e-4])).tolist()
            ranges = Ranges(low if low > 0 else None, high)
        searches.transit = find(series, ranges).searches[0].candidate
    candidate = searches.transit
    planet = starting_transit(candidate, series)
    planet.period.fixed |= period is not None
    _keep_near(planet, candidate.duration, series.span)
    remark: str | None = (
        f"The limb darkening was assumed: u1 = {planet.u1.value:g} and u2 = "
        f"{planet.u2.value:g}, for a Sun-like star in red light. For another, give priors= "
        "on them, or set them in fit.model and refit with that."
    )
    if any(name.startswith("u1") for name in (*options.model_priors, *options.per_group)):
        remark = None
    findings = Findings(remark=remark)
    if t0 is None:
        # A single transit has no period to be false.
        false_alarm = (
            candidate.false_alarm_probability if candidate.n_transits > 1 else None
        )
        findings = findings._replace(
            false_alarm=false_alarm, transit_doubt=candidate.remark
        )
    return planet * Const1D(np.median(series.y)), findings


def _keep_near(planet: TransitModel, duration: float, span: float) -> None:
    """Bound a transit to the dip that was found, or it may settle in a spot."""
    period, distance = planet.period.value, planet.a_over_rstar.value
    drift = 4 * duration * min(period / span, 1.0)
    planet.t0.bounds = planet.t0.value - 2 * duration, planet.t0.value + 2 * duration
    planet.period.bounds = max(period - drift, period / 2), period + drift
    planet.a_over_rstar.bounds = max(distance / 6, 1.0), None
    planet.radius_ratio.bounds = 0.0, 1.0
