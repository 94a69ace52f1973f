"""The tables that a fit gives: its residuals, its flattened input, and its groups."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ..fitting.prediction import with_red_noise
from ..noise.by_group import jitter_errors, jitters_of
from ..noise.separate import SeparateNoise
from ..series.series import Series
from ..series.source import Source
from ..series.units import difference_unit
from ..utils.arrays import Floats
from .record import Record


def residuals(record: Record) -> Table:
    """Return the data less the mean, at the fitted points."""
    estimate, source = record.estimate, record.source
    series, values = estimate.series, estimate.residuals.y
    if estimate.mean is None:
        values = values - estimate.fit.parameters.mean
    unit = difference_unit(source.unit)
    columns = [
        u.Quantity(c * series.gains, unit)
        for c in (values, series.error_bars)
        if c is not None
    ]
    table = source.table_of(
        series.rows, series.model_times, "residual", columns, record.options.time_unit
    )
    if len(series.groups or ()) > 1:
        table["group"] = series.grouping.labels[series.grouping.index]
    return table


def _flat_points(
    record: Record, series: Series, red: Floats
) -> tuple[Floats, Floats, bool]:
    """Return the flattened values, their errors, and whether they are relative."""
    mean, values, base = record.estimate.mean, series.y - red, None
    if mean is not None:
        values, base = mean.flattened(series.with_values(values))
    if record.options.model is None:
        values = values + record.amplitudes[0]
    errors = (
        np.full(len(values), np.nan) if series.error_bars is None else series.error_bars
    )
    return values, errors if base is None else errors / np.abs(base), base is not None


def flattened(record: Record) -> Table | Collection[Table] | dict[object, Table]:
    """Return the input less its red noise and baselines, row for row."""
    estimate, source = record.estimate, record.source
    parts = with_red_noise(estimate, leave_one_out=not estimate.noise.has_white_noise)
    lengths = [member.source.n_rows for member in source.members]
    size = sum(lengths) or source.n_rows or sum(len(points.t) for points, _ in parts)
    every_row = np.full((3, size), np.nan)
    has_errors = estimate.series.error_bars is not None
    for points, red in parts:
        *columns, is_relative = _flat_points(record, points, red)
        every_row[:, points.rows] = points.model_times, *columns

    def table(of_input: Source, rows: Floats, factor: float = 1.0) -> Table:
        units = (
            [u.one] * 2 if is_relative else [of_input.unit, difference_unit(of_input.unit)]
        )
        columns = [
            u.Quantity(row / (1.0 if is_relative else factor), unit, subok=True)
            for row, unit in zip(rows[1 : 2 + has_errors], units, strict=False)
        ]
        days = rows[0] if of_input.days is None else of_input.days
        flat = of_input.table_of(
            slice(None), days, "flux", columns, record.options.time_unit
        )
        if is_relative and hasattr(flat, "to_fits"):
            flat.meta["NORMALIZED"] = True
        return flat

    if not source.members:
        return table(source, every_row)
    pieces = np.split(every_row, np.cumsum(lengths)[:-1], axis=1)
    tables = {
        member.label: table(member.source, rows, member.factor)
        for member, rows in zip(source.members, pieces, strict=True)
    }
    container = source.container
    assert container is not None
    return tables if issubclass(container, Mapping) else container(list(tables.values()))


class GroupColumn(NamedTuple):
    """A quantity that each group has."""

    values: Floats
    errors: Floats
    unit: u.UnitBase | None


def group_columns(record: Record) -> dict[str, GroupColumn]:
    """Return the groups' quantities by the user's names."""
    estimate, spread = record.estimate, difference_unit(record.source.unit)
    terms = estimate.fitted_mean.group_terms
    groups = estimate.series.grouping
    p = estimate.fit.parameters
    gains = 1.0 if groups.gains is None else groups.gains
    linear = {
        name: GroupColumn(terms.values[k] * gains, terms.stds[k] * gains, spread)
        for k, name in enumerate(terms.names[: 1 + len(terms.centres)])
    }
    jitters, errors = jitters_of(p, len(groups)), np.full(len(groups), np.nan)
    if estimate.noise.jitter:
        factor = estimate.noise.factor(estimate.residuals, p)
        errors = jitter_errors(factor, estimate.residuals.y, jitters)
    columns = {
        "level": linear["level"],
        "jitter": GroupColumn(jitters * gains, errors * gains, spread),
    }
    if estimate.fit.search is not None and (own := estimate.fit.search.of_groups):
        sigmas, sigma_errs, taus, log_tau_errs = np.hstack(
            [[fit.parameters.sigma, fit.sigma_err, fit.tau, fit.log_tau_err] for fit in own]
        )
        taus /= record.options.unit_days
        columns["sigma"] = GroupColumn(sigmas * gains, sigma_errs * gains, spread)
        columns["tau"] = GroupColumn(taus, taus * log_tau_errs, record.options.time_unit)
    columns |= linear
    if record.options.model_per_group:
        from ..modeling.per_group import resolved

        names, model = record.options.model_per_group, estimate.fitted_mean.model
        for name, full_name in zip(names, resolved(model, names), strict=True):
            values, errors = terms.parameters[full_name], np.full(len(groups), np.nan)
            if full_name not in terms.held:
                errors = terms.stds[terms.names.index(full_name)]
            columns[name] = GroupColumn(values, errors, getattr(model, full_name).unit)
    if "scale" in terms.parameters and "scale" not in columns:
        # The model's own scale is the median of the groups'.
        k, model = terms.names.index("scale"), estimate.fitted_mean.model
        size = record.shape.amplitude[0] / model.scale.value
        columns["amplitude"] = GroupColumn(
            size * terms.values[k], size * terms.stds[k], spread
        )
    return columns


def groups_table(record: Record) -> QTable | None:
    """Return a row for each group."""
    if (groups := record.estimate.series.groups) is None:
        return None
    table = QTable({"group": groups.labels, "n": groups.counts})
    if isinstance(noise := record.estimate.noise, SeparateNoise):
        table["process"] = [model.process for model in noise.own]
    for name, (values, errors, unit) in group_columns(record).items():
        for suffix, column in (("", values), ("_err", errors)):
            table[name + suffix] = column if unit is None else column * unit
    return table
