"""``astro-iar population``."""

import json
import math
import warnings
from argparse import Namespace

from ..io.writing import check_target
from ..results.population import PopulationResult, summary_of
from ..survey.plan import files_in
from ..survey.population import fit_population
from ..utils.errors import IARInputError, IARWarning
from .options import options_of, progress_of
from .output import (
    DATA_FORMATS,
    FIGURES,
    as_text,
    prepare_figures,
    require_distinct,
    save,
    save_figure,
    show,
)
from .survey import cluster_at, read_by_id


def run(command: Namespace) -> None:
    """Fit a population, print it, and save what was asked for."""
    options = options_of(command)
    overwrite = options.pop("overwrite", False)
    inputs = files_in(filter(None, [*command.inputs, command.properties]))
    require_distinct([*set(inputs), *filter(None, [command.output, command.plot])])
    for path, kinds in ((command.output, list(DATA_FORMATS)), (command.plot, FIGURES)):
        if path:
            check_target(path, kinds, overwrite)
    if command.plot:
        prepare_figures()
    redshift, covariates = command.redshift, command.covariates
    if table := command.properties:
        if not (redshift or covariates):
            raise IARInputError(
                "Name the columns of --properties by --redshift or --covariates."
            )
        redshift = redshift and read_by_id(table, redshift)
        covariates = {name: read_by_id(table, name) for name in covariates or ()}
    options["progress"] = progress_of(options)
    with cluster_at(command.scheduler) as client, warnings.catch_warnings():
        # The summary and the JSON both carry the flags.
        warnings.simplefilter("ignore", IARWarning)
        population = fit_population(
            command.inputs,
            redshift=redshift,
            covariates=covariates,
            client=client,
            **options,
        )
    if command.output:
        save(population.objects, command.output)
    if command.plot:
        save_figure(population.plot()[0].figure, command.plot)
    show(
        json.dumps(_as_json(population), indent=1)
        if command.json
        else as_text(summary_of(population))
    )


def _as_json(population: PopulationResult) -> dict[str, object]:
    low, high = population.tau_interval().value.tolist()
    return {
        "n": population.n,
        "n_failed": population.n_failed,
        "tau": population.tau.value,
        "tau_low": low,
        "tau_high": high if high < math.inf else None,
        "time_unit": str(population.tau.unit),
        "scatter": population.scatter,
        "scatter_err": population.scatter_err,
        "sigma_hat": population.sigma_hat.value,
        "slopes": {name: slope._asdict() for name, slope in population.slopes.items()},
        "flags": int(population.flags),
        "flag_names": [flag.name for flag in population.flags],
    }
