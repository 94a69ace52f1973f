"""A posterior's draws, as a table and as a figure."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ..fitting import sampler
from ..fitting.posterior import LogProbability
from ..modeling.derived import DERIVED
from ..modeling.layout import derived_names, planets_of
from ..noise import PARAMETERS
from ..plotting.posterior import MAX_COLUMNS, corner_plot
from ..search.period_search import Rival
from ..utils.arrays import Floats
from ..utils.errors import (
    IARInputError,
    IARWarning,
    random_generator,
    require_choice,
    require_count,
)
from .fields import units_by_kind
from .paper_table import require_draws, unit_of
from .record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_COLUMNS, _LEAST_DRAWS = 10, 50


def posterior_of(record: Record) -> LogProbability:
    """Return the posterior of a fit."""
    return LogProbability(record.estimate, record.source, record.options)


def _derived(record: Record, parameters: Floats) -> dict[str, u.Quantity]:
    """Return what follows from the draws of a transit, by group if that differs."""
    mean, groups = record.estimate.fitted_mean, record.estimate.series.groups
    by_group = mean.terms.parameters.keys() if mean.terms else set()
    columns: dict[str, u.Quantity] = {}
    for name, (kind, planet) in derived_names(mean.model).items():
        of, unit, inputs, _ = DERIVED[kind]
        if groups is not None and by_group & set(planet.names(*inputs)):
            rows = of(parameters[..., planet.span]).T
            names = [f"{name}[{label}]" for label in groups.labels]
        else:
            rows, names = of(parameters[None, :, 0, planet.span]), [name]
        columns |= {
            n: row * unit for n, row in zip(names, rows, strict=True) if np.ptp(row)
        }
    return columns


def empty_table(chain: sampler.Chain) -> QTable:
    """Return a table that says how far a chain's draws can be trusted."""
    return QTable(
        meta={"effective_sample_size": chain.effective, "converged": chain.converged}
    )


def warn_unless_converged(chain: sampler.Chain) -> None:
    """Warn the caller of a public ``sample``."""
    if not chain.converged:
        warnings.warn(
            "The chains have not converged: the draws are worth about "
            f"{chain.effective:.0f}, and may miss part of the posterior. Ask for more "
            "draws, or give bounds or a prior to what the data do not constrain.",
            IARWarning,
            stacklevel=4,
        )


def draw(record: Record, n_draws: int, rng: Any, progress: bool | None) -> QTable:
    """Sample the posterior, and then the linear terms for each draw."""
    require_count(n_draws, "n_draws", sampler.MAX_DRAWS)
    posterior, rng = posterior_of(record), random_generator(rng)
    chain = sampler.sample(posterior, n_draws, rng, progress)
    linear = posterior.linear_draws(chain.draws, rng)
    names = *posterior.names, *posterior.integrated
    columns = dict(zip(names, np.hstack([chain.draws, linear]).T, strict=True))
    mean, groups = record.estimate.mean, record.estimate.series.groups
    of_noise = (*PARAMETERS, *record.estimate.noise.term.parameters)
    kinds = {"mean": "level"} | {p.name.partition("[")[0]: p.kind for p in of_noise}
    of_model = [] if mean is None else list(mean.names)
    if mean is not None and groups is not None:
        terms = mean.group_terms
        of_model += terms.parameters
        for name in terms.names[: 1 + len(terms.centres)]:
            kinds[name] = "spread"
            for label, gain in zip(
                groups.labels, () if groups.gains is None else groups.gains, strict=False
            ):
                columns[f"{name}[{label}]"] *= gain

    units = units_by_kind(record.options.time_unit, record.source.unit, mean is not None)
    has_transit = mean is not None and any(planets_of(mean.model))
    table = empty_table(chain)
    for name in posterior.order:
        if name == posterior.order[posterior.n_mean] and has_transit:
            table.update(_derived(record, posterior.model_parameters(chain.draws)))
        stem = name.partition("[")[0]
        unit = units.get(kinds.get(stem, ""))
        if mean is not None and stem in of_model:
            unit = getattr(mean.model, stem).unit
        table[name] = columns[name] if unit is None else columns[name] * unit
    warn_unless_converged(chain)
    if isinstance(rival := record.diagnostics.findings.rival, Rival):
        message = f"The draws explore only the period that was chosen. {rival}"
        warnings.warn(message, IARWarning, stacklevel=3)
    return table


def corner_of(record: Record, draws: Table, names: Sequence[str] | None) -> "Figure":
    """Draw some of a fit's draws against each other."""
    draws, mean = require_draws(record, draws), record.estimate.mean
    varied = [name for name in draws.colnames if np.ptp(np.asarray(draws[name]))]
    if names is None:
        derived = derived_names(mean.model) if mean else {}
        shared = [name for name in varied if "[" not in name and name not in derived]
        names = (shared or varied)[:_USUAL_COLUMNS]
    names = [names] if isinstance(names, str) else list(names)
    require_count(len(names), "The number of names", MAX_COLUMNS)
    if len(draws) < _LEAST_DRAWS:
        raise IARInputError(f"A corner plot needs {_LEAST_DRAWS} draws. Ask for more.")
    for name in names:
        require_choice(name, "column", varied)
    return corner_plot(
        {n: (np.asarray(draws[n]), str(unit_of(record, draws, n) or "")) for n in names}
    )
