"""Run every benchmark, or those that are named. Exit with 1 if a target is missed."""

import os
import sys
import warnings

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MPLBACKEND="Agg")

from . import (
    bands,
    fits,
    groups,
    measure,
    models,
    notebook,
    oscillators,
    planet,
    searches,
    sector,
    significance,
    sums,
    surveys,
)

EVERY = (
    fits.gaussian,
    fits.error_bars,
    fits.other_distributions,
    oscillators.oscillating,
    sums.given,
    sums.chosen,
    sums.linear_time,
    significance.tests,
    models.transit,
    groups.nights,
    groups.posterior,
    planet.planet,
    sector.sector,
    bands.bands,
    models.periods,
    searches.periodic,
    searches.periodogram,
    searches.whole_periodogram,
    searches.transit_search,
    searches.long_searches,
    surveys.in_memory,
    surveys.real_jobs,
    surveys.with_searches,
    surveys.second_core,
    surveys.population,
    surveys.large_population,
    notebook.light_curve,
    notebook.start_up,
    notebook.linear_in_points,
    notebook.growth,
    surveys.from_parquet,
)
BY_NAME = {benchmark.__name__: benchmark for benchmark in EVERY}

if not set(sys.argv[1:]) <= set(BY_NAME):
    sys.exit(f"Choose from: {' '.join(BY_NAME)}")
warnings.simplefilter("ignore")
for name in sys.argv[1:] or BY_NAME:
    BY_NAME[name]()
sys.exit(bool(measure.MISSED))
