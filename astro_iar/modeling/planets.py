"""A transit model that is still to be found, and its starting values once it is."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from astropy.modeling import Model
from astropy.modeling.models import Const1D

from ..series.series import Series
from .base import parts_of
from .exposed import guessed_exposure
from .transit import TransitModel, inherit_exposure

if TYPE_CHECKING:
    from ..search.candidates import Candidate

#: The quadratic limb darkening that is assumed: that of a Sun-like star in red light.
DARKENING = (0.4, 0.25)
#: The key, in a transit's ``meta``, of the period and t0 that are known, or None for each.
KNOWN = "known_ephemeris"
_IMPACT = 0.4


def unknown_transit(period: float | None = None, t0: float | None = None) -> Model:
    """Return a transit times a level, whose values a search is to find."""
    planet = TransitModel(
        0, period or 1, 0.1, 10, _IMPACT, *DARKENING, meta={KNOWN: (period, t0)}
    )
    planet.period.fixed = period is not None
    return planet * Const1D(1)


def starting_transit(candidate: Candidate, series: Series) -> TransitModel:
    """Return the transit that has about a candidate's depth and duration."""
    angle = min(math.pi * candidate.duration / candidate.period, 1.0)
    a_over_rstar = math.hypot(math.sqrt(1 - _IMPACT**2) / math.sin(angle), _IMPACT)
    # Limb darkening makes the middle of the star brighter than its average.
    radius_ratio = math.sqrt(np.clip(candidate.depth / 1.1, 1e-8, 0.8))
    u1, u2 = DARKENING
    planet = TransitModel(
        t0=candidate.t0,
        period=candidate.period,
        radius_ratio=radius_ratio,
        a_over_rstar=a_over_rstar,
        impact=_IMPACT,
        u1=u1,
        u2=u2,
        fixed={"period": candidate.n_transits < 2},
    )
    inherit_exposure(planet, guessed_exposure(series.gaps))
    return planet


def is_searched_transit(model: Model) -> bool:
    """Say whether a model has a transit that is still to be found."""
    return any(KNOWN in part.meta for part in parts_of(model))


def open_parts(model: Model) -> list[Model]:
    """Return the parts of a model whose signal is still to be found or described."""
    return [p for p in parts_of(model) if KNOWN in p.meta or getattr(p, "is_open", False)]
