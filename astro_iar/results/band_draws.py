"""The draws of a fit of several bands, as a table."""

from typing import Any

from astropy.table import QTable

from ..fitting import sampler
from ..fitting.band_posterior import BandPosterior
from ..series.units import difference_unit
from ..utils.errors import IARInputError, random_generator, require_count
from .draws import empty_table, warn_unless_converged
from .record import Record


def draw(record: Record, n_draws: int, rng: Any, progress: bool | None) -> QTable:
    """Sample the posterior, and then each band's mean and model for each draw."""
    require_count(n_draws, "n_draws", sampler.MAX_DRAWS)
    bands, options = record.bands, record.options
    if len(bands.fitted) < 2:
        raise IARInputError("Only one band was fitted. Sample its fit by iar_fit.")
    posterior, rng = BandPosterior(record.estimate), random_generator(rng)
    chain = sampler.sample(posterior, n_draws, rng, progress)
    table, places = empty_table(chain), {label: k for k, label in enumerate(bands.fitted)}
    times = {"tau", "lag"} | {
        q.name for q in record.estimate.noise.term.extra_parameters if q.kind == "time"
    }
    for name, column in zip(posterior.names, chain.draws.T, strict=True):
        stem, _, label = name.removesuffix("]").partition("[")
        if stem in times:
            column = column / options.unit_days * options.time_unit
        elif label:
            size = abs(bands.scales[places[label]])
            column = column * size * difference_unit(bands.fitted[label].source.unit)
        table[name] = column

    linear = posterior.linear_draws(chain.draws, rng)
    for label, k in places.items():
        levels = bands.centres[k] + bands.scales[k] * linear[:, k]
        table[f"mean[{label}]"] = levels * difference_unit(bands.fitted[label].source.unit)
    first = len(places)
    for label, (model, names, to_model) in bands.models.items():
        steps = linear[:, first : first + len(names)] @ to_model.T
        first += len(names)
        for name, step in zip(names, steps.T, strict=True):
            parameter = getattr(model, name)
            values = parameter.value + step
            table[f"{name}[{label}]"] = (
                values if parameter.unit is None else values * parameter.unit
            )
    warn_unless_converged(chain)
    return table
