"""Correlated noise in light curves, by the irregular autoregressive (IAR) model.

Importing this package gives every astropy TimeSeries, and so every lightkurve
LightCurve, the methods ``iar_fit`` and ``iar_periodogram``.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from astropy.timeseries import BaseTimeSeries as _BaseTimeSeries

from ._version import __version__
from .api.cadences import seasonal_times, survey_times
from .api.iar_fit import iar_fit
from .api.log_likelihood import log_likelihood
from .api.simulate import simulate
from .fitting.flags import Flag
from .io.samples import load_sample
from .results.metadata import fits_keywords, read_meta
from .results.result import IARResult
from .utils.errors import IARInputError, IARWarning

if TYPE_CHECKING:
    from .api.compare_processes import compare_processes
    from .api.find_frequencies import find_frequencies
    from .api.find_transits import find_transits
    from .api.fit_bands import fit_bands
    from .api.fitter import IARFitter
    from .api.periodogram import IARPeriodogram
    from .api.significance_tests import ljung_box_test, permutation_test, wrong_period_test
    from .io.reading import read_light_curve
    from .modeling.harmonic import HarmonicModel
    from .modeling.transit import TransitModel
    from .results.bands_result import BandsResult
    from .results.population import PopulationResult
    from .results.transit_search import TransitSearch
    from .significance.ljung_box import LjungBoxTest
    from .significance.permutation import PermutationTest
    from .significance.wrong_period import WrongPeriodTest
    from .survey.catalogue import read_catalogue
    from .survey.many import fit_many
    from .survey.population import fit_population
    from .survey.resumable import run_survey
    from .survey.single import column_types, fit_arrays

__all__ = [
    "BandsResult",
    "Flag",
    "HarmonicModel",
    "IARFitter",
    "IARInputError",
    "IARPeriodogram",
    "IARResult",
    "IARWarning",
    "LjungBoxTest",
    "PermutationTest",
    "PopulationResult",
    "TransitModel",
    "TransitSearch",
    "WrongPeriodTest",
    "__version__",
    "column_types",
    "compare_processes",
    "find_frequencies",
    "find_transits",
    "fit_arrays",
    "fit_bands",
    "fit_many",
    "fit_population",
    "fits_keywords",
    "iar_fit",
    "ljung_box_test",
    "load_sample",
    "log_likelihood",
    "permutation_test",
    "read_catalogue",
    "read_light_curve",
    "read_meta",
    "run_survey",
    "seasonal_times",
    "simulate",
    "survey_times",
    "wrong_period_test",
]

# A first fit should not wait for astropy.modeling or the survey's machinery.
_ON_DEMAND = {
    "api.compare_processes": ["compare_processes"],
    "api.find_frequencies": ["find_frequencies"],
    "api.find_transits": ["find_transits"],
    "api.periodogram": ["IARPeriodogram"],
    "results.transit_search": ["TransitSearch"],
    "api.fit_bands": ["fit_bands"],
    "results.bands_result": ["BandsResult"],
    "api.fitter": ["IARFitter"],
    "api.significance_tests": ["ljung_box_test", "permutation_test", "wrong_period_test"],
    "io.reading": ["read_light_curve"],
    "modeling.harmonic": ["HarmonicModel"],
    "modeling.transit": ["TransitModel"],
    "significance.ljung_box": ["LjungBoxTest"],
    "significance.permutation": ["PermutationTest"],
    "significance.wrong_period": ["WrongPeriodTest"],
    "survey.catalogue": ["read_catalogue"],
    "survey.many": ["fit_many"],
    "survey.population": ["fit_population"],
    "results.population": ["PopulationResult"],
    "survey.resumable": ["run_survey"],
    "survey.single": ["column_types", "fit_arrays"],
}


def __getattr__(name: str) -> Any:
    for module, names in _ON_DEMAND.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _iar_periodogram(
    self: _BaseTimeSeries, y: Any = None, dy: Any = None, **options: Any
) -> "IARPeriodogram":
    """Return the `IARPeriodogram` of this light curve, which describes the arguments."""
    return __getattr__("IARPeriodogram")(self, y, dy, **options)


_BaseTimeSeries.iar_fit, _BaseTimeSeries.iar_periodogram = iar_fit, _iar_periodogram
