"""What the summary of a fit says of each term of its noise."""

import math
from collections.abc import Iterator

import numpy as np

from ..noise.parameters import NOISE_PERIOD
from ..noise.parts import Part
from ..noise.separate import SeparateNoise
from ..noise.terms import Rotation
from ..series.units import difference_unit
from ..utils.durations import duration
from .record import Record

_MOST_ROWS = 10


def summary_rows(record: Record) -> Iterator[tuple[str, ...]]:
    """Say what each of the strongest terms is."""
    parts, estimate = record.parts, record.estimate
    unit = difference_unit(record.source.unit)
    is_separate = isinstance(estimate.noise, SeparateNoise)
    yield "term", f"sigma {unit}".strip(), "share", "what it does"
    totals: dict[int | None, float] = {}
    for part in parts:
        totals[part.group] = totals.get(part.group, 0.0) + part.p.sigma**2
    shares = [part.p.sigma**2 / (totals[part.group] or 1.0) for part in parts]
    shown = sorted(np.argsort(np.negative(shares), kind="stable")[:_MOST_ROWS].tolist())
    span = estimate.series.longest_stretch
    for k in shown:
        part, name = parts[k], f"{k + 1} {parts[k].term.name}"
        if is_separate:
            name = f"{part.term.name} in {estimate.series.grouping.labels[part.group]}"
        yield name, f"{part.p.sigma:.3g}", _per_cent(shares[k]), _in_words(part, span)
    if rest := len(parts) - len(shown):
        left = "" if is_separate else _per_cent(1 - sum(shares[k] for k in shown))
        yield f"{rest} more", "", left, "fit.terms has them all"


def _per_cent(share: float) -> str:
    return f"{100 * share:.1g}%" if 1e-6 < share < 0.0095 else f"{share:.0%}"


def _in_words(part: Part, span: float) -> str:
    tau, period, slowest = (
        part.values[name] for name in ("tau", NOISE_PERIOD.name, "slowest")
    )
    if not tau:
        return "is white"
    if part.errors["sigma"] > 5 * part.p.sigma and slowest < span:
        return "is not needed"
    fades = "outlasts the data" if slowest > span else f"fades in {duration(slowest)}"
    if period == math.inf:
        return fades
    if slowest > 1.001 * tau:
        return f"{fades}, and is smooth within {duration(1 / (2 / tau - 1 / slowest))}"
    if isinstance(part.term, Rotation):
        return f"rings at {_period(part)} and at half that, and {fades}"
    if math.pi * tau < period:
        return f"{fades}, too fast to ring"
    return f"rings at {_period(part)}, and {fades}"


def _period(part: Part) -> str:
    period, error = part.values[NOISE_PERIOD.name], part.errors[NOISE_PERIOD.name]
    digits = 3 if not 0 < error < period else math.ceil(math.log10(period / error)) + 1
    return duration(period, min(max(digits, 3), 7))
