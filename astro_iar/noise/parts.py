"""A fitted noise, term by term, with the error of each parameter."""

import math
from typing import NamedTuple

import numpy as np

from ..utils.arrays import Floats
from .choice import White
from .composite import summands
from .fits import NoiseFit, Search, single
from .maximise import FINE, maximise
from .model import NoiseModel
from .parameters import NOISE_PERIOD, Parameters, each_set
from .separate import SeparateNoise
from .sum_likelihood import SumLikelihood
from .terms import Term

_DIFFERENCE = 1e-6


class Part(NamedTuple):
    """One term of a fit."""

    term: Term
    p: Parameters[float]
    #: Its parameters, with ``slowest``, by name; and their asymptotic errors.
    values: dict[str, float]
    errors: dict[str, float]
    #: The group whose own noise it is part of, if the groups do not share theirs.
    group: int | None = None


def parts_of(noise: NoiseModel, fit: NoiseFit[float]) -> list[Part]:
    """Return the terms of one light curve's noise."""
    search = fit.search
    assert search is not None
    if isinstance(noise, SeparateNoise):
        pairs = enumerate(zip(noise.own, map(single, search.of_groups), strict=True))
        return [part._replace(group=k) for k, pair in pairs for part in parts_of(*pair)]
    if isinstance(noise.term, White):
        return []
    size = search.points.shape[1]
    steps = _DIFFERENCE * search.likelihood.scales(search.points)[0]
    around = search.points + np.eye(size + 1, size, -1) * steps
    if isinstance(likelihood := search.likelihood, SumLikelihood):
        nearby = [[member.p for member in likelihood.members_at(x)[0]] for x in around]
    else:
        every = likelihood.parameters(around, np.zeros(size + 1, np.int64))
        nearby = [
            [member for _, member in summands(noise.term, p)] for p in each_set(every)
        ]
    covariance, parts = _covariance(search), []
    for k, (term, p) in enumerate(summands(noise.term, fit.parameters)):
        values, table = _values(term, p), [_values(term, members[k]) for members in nearby]
        errors = {}
        for name, value in values.items():
            with np.errstate(invalid="ignore"):
                slopes = (
                    np.subtract([row[name] for row in table[1:]], table[0][name]) / steps
                )
                variance = slopes @ covariance @ slopes
            is_known = 0 < value < math.inf and variance >= 0
            # On a bound, the data have set no limit.
            errors[name] = (math.sqrt(variance) or math.inf) if is_known else math.nan
        if term is noise.term:
            # The fit's own error also holds where sigma is not a coordinate of its search.
            errors["sigma"] = fit.sigma_err
        parts.append(Part(term, p.mapped(float), values, errors))
    return parts


def _values(term: Term, p: Parameters[float]) -> dict[str, float]:
    extras = {q.name: float(p.extras[q.name]) for q in term.extra_parameters}
    slowest = term.slowest(p.mapped(np.atleast_1d)).item()
    values = {"sigma": float(p.sigma), "tau": float(p.tau), NOISE_PERIOD.name: math.inf}
    return values | {"slowest": slowest} | extras


def _covariance(search: Search) -> Floats:
    if isinstance(search.likelihood, SumLikelihood):
        return search.likelihood.covariance
    maxima = maximise(search.likelihood, search.points, tolerance=FINE)
    return maxima.covariances(np.zeros(1, np.int64))[0]
