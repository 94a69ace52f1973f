"""A fit's numbers as a table for a paper: each with the two ends of its 68% interval."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from astropy.table import QTable, Table

from ..fitting.flags import Flag
from ..modeling.derived import DERIVED
from ..modeling.layout import derived_names, unit_of_number
from ..modeling.priors import DENSITY
from ..noise.by_group import jitter_errors
from ..noise.parameters import JITTER, NOISE_PERIOD
from ..series.units import Unit, difference_unit
from ..utils.constants import ONE_SIGMA
from ..utils.errors import IARInputError
from .intervals import ModelIntervals, first_order
from .record import Record
from .tables import group_columns


class _Row(NamedTuple):
    name: str
    value: float
    low: float
    high: float
    unit: Unit | None

    @classmethod
    def about(cls, name: str, value: float, std: float, unit: Unit | None) -> "_Row":
        return cls(name, value, value - std, value + std, unit)


def require_draws(record: Record, draws: Table) -> Table:
    """Refuse anything but a table of numbers that has the fit's own parameters."""
    is_table = isinstance(draws, Table) and len(draws) > 1
    mean, columns = record.estimate.mean, draws.itercols() if is_table else ()
    names = (mean.names if mean else []) + [
        q.name for q in record.estimate.noise.term.parameters
    ]
    are_numbers = all(c.dtype.kind in "fiu" and c.ndim == 1 for c in columns)
    if not (is_table and are_numbers and set(names) <= set(draws.colnames)):
        raise IARInputError("draws must be the table that this fit.sample() gives.")
    return draws


def unit_of(record: Record, draws: Table, name: str) -> Unit | None:
    """Return the unit of a column of draws, where a transit's parameters carry none."""
    mean, unit = record.estimate.mean, getattr(draws[name], "unit", None)
    if unit is None and mean is not None:
        return unit_of_number(mean.model, name.partition("[")[0])
    return unit


def paper_table(record: Record, draws: Table | None) -> QTable:
    """Return the table of some draws, or else of the fit itself."""
    if draws is None:
        rows = [*_of_groups(record), *_of_model(record), *_of_noise(record)]
        rows = [_inside_priors(record, row) for row in rows]
    else:
        draws = require_draws(record, draws)
        shares = (0.5, (1 - ONE_SIGMA) / 2, (1 + ONE_SIGMA) / 2)
        rows = []
        for name in draws.colnames:
            value, low, high = np.quantile(np.asarray(draws[name]), shares)
            rows.append(_Row(name, value, low, high, unit_of(record, draws, name)))
    cells = [(*row[:-1], str(row.unit or "")) for row in rows]
    meta = {
        "interval": "68%, of " + ("the fit" if draws is None else f"{len(draws)} draws"),
        "flags": " ".join(str(flag.name) for flag in Flag(int(record.flags))),
        "priors": "; ".join(f"{n}: {p}" for n, p in record.options.priors.items()),
    }
    return QTable(rows=cells, names=_Row._fields, meta=meta)


def _inside_priors(record: Record, row: _Row) -> _Row:
    """Cut an interval at its prior's ends. A jitter's is also narrowed by its prior."""
    priors, stem = record.options.priors, row.name.partition("[")[0]
    shared = DENSITY if stem.startswith(DENSITY) else stem
    prior = priors.get(row.name) or priors.get(shared)
    # A group's own t0 counts from another cycle than its prior does.
    if prior is None or not prior.low <= row.value <= prior.high:
        return row
    low, high = row.low, row.high
    if stem == JITTER.name:
        below, above = (
            d / math.hypot(1, d / prior.width) for d in (row.value - low, high - row.value)
        )
        low, high = row.value - below, row.value + above
    return row._replace(low=max(low, prior.low), high=min(high, prior.high))


def _of_groups(record: Record) -> Iterator[_Row]:
    mean, groups = record.estimate.mean, record.estimate.series.groups
    if mean is None or mean.terms is None or groups is None:
        return
    terms, columns = mean.terms, group_columns(record)
    for k, kind in enumerate(terms.names):
        if kind in terms.parameters:
            values = terms.values[k]
            stds = terms.stds[k]
            unit = _unit_in_model(record, kind)
        else:
            values, stds, unit = columns[kind]
        for label, value, std in zip(groups.labels, values, stds, strict=True):
            yield _Row.about(f"{kind}[{label}]", value, std, unit)


def _unit_in_model(record: Record, name: str) -> Unit | None:
    model = record.estimate.fitted_mean.model
    return getattr(model, name).unit or unit_of_number(model, name)


def _of_model(record: Record) -> Iterator[_Row]:
    """Yield the shared parameters, by their profiles if they are skewed; then the rest."""
    if (mean := record.estimate.mean) is None or not mean.names:
        return
    intervals, model = ModelIntervals(record), mean.model
    points = {name: intervals.points(name) for name in mean.names}
    for name, std in zip(mean.names, mean.stds, strict=True):
        row = _Row.about(name, mean.value_of(name), std, _unit_in_model(record, name))
        if (ends := points[name]) is None:
            lower, upper = np.array(getattr(model, name).bounds, float)
            yield row._replace(low=np.fmax(row.low, lower), high=np.fmin(row.high, upper))
        else:
            low, high = ends[:, model.param_names.index(name)]
            yield row._replace(low=low, high=high)
    for measured in first_order(mean):
        kind, planet = derived_names(model)[measured.name]
        row, derived = _Row.about(*measured), DERIVED[kind]
        if (ends := points.get(f"{derived.follows}{planet.suffix}")) is not None:
            values = np.append(derived.of(ends[:, planet.span]), row.value)
            row = row._replace(low=np.nanmin(values), high=np.nanmax(values))
        yield row


def _of_noise(record: Record) -> Iterator[_Row]:
    estimate, days = record.estimate, record.options.unit_days
    noise, p, groups = estimate.noise, estimate.fit.parameters, estimate.series.groups
    spread = difference_unit(record.source.unit)
    units = {"time": (days, record.options.time_unit), "spread": (1.0, spread)}
    counts, seen = Counter(part.group for part in record.parts), Counter[int | None]()
    for part in record.parts:
        seen[part.group] += 1
        suffix = f"_{seen[part.group]}" * (counts[part.group] > 1)
        if groups is not None and part.group is not None:
            suffix += f"[{groups.labels[part.group]}]"
        for q in part.term.parameters:
            value = part.values[q.name]
            # These are positive, and their errors are those of their logarithms.
            share = part.errors[q.name] / value if value else math.nan
            factor = math.inf if share > 50 else math.exp(share)
            low, high = value / factor, value * factor
            if not suffix and q.name in ("tau", NOISE_PERIOD.name):
                low, high = record.interval if q.name == "tau" else record.period_interval
            size, unit = units.get(str(q.kind), (1.0, None))
            yield _Row(q.name + suffix, value / size, low / size, high / size, unit)
    for q in noise.shape_parameters * (noise.nu is None):
        unit = spread if q.kind == "spread" else None
        yield _Row.about(q.name, p.extras[q.name], math.nan, unit)
    yield from _of_jitters(record)
    if p.mean and noise.suits_residuals:
        level = noise.factor(estimate.series, p).whiten(np.ones(len(estimate.series.t)))
        unit = spread if estimate.mean else record.source.unit
        yield _Row.about("mean", p.mean, 1 / float(np.linalg.norm(level)), unit)


def _of_jitters(record: Record) -> Iterator[_Row]:
    estimate = record.estimate
    noise, p, residuals = estimate.noise, estimate.fit.parameters, estimate.residuals
    if not (count := noise.n_jitters(residuals)):
        return
    if count > 1:
        names = [f"{JITTER.name}[{label}]" for label in residuals.grouping.labels]
        values, stds, _ = group_columns(record)[JITTER.name]
    else:
        names, values = [JITTER.name], np.array([p.jitter])
        stds = jitter_errors(noise.factor(residuals, p), residuals.y - p.mean, values)
    unit = difference_unit(record.source.unit)
    for name, value, std in zip(names, values, stds, strict=True):
        # The interval is symmetric in the jitter's square, and not in the jitter.
        low = math.sqrt(max(2 * value**2 - (value + std) ** 2, 0.0))
        yield _Row(name, value, low, value + std, unit)
