"""Correlated noise in light curves, by the irregular autoregressive (IAR) model.

Importing this package gives every astropy TimeSeries, and so every lightkurve
LightCurve, the method ``iar_fit``.
"""

from typing import TYPE_CHECKING

from astropy.timeseries import BaseTimeSeries as _BaseTimeSeries

from ._version import __version__
from .cadences import seasonal_times, survey_times
from .errors import IARInputError, IARWarning
from .fit import iar_fit
from .flags import Flag
from .io.samples import load_sample
from .lazy import on_demand
from .metadata import fits_keywords, read_meta
from .process import log_likelihood, simulate
from .result import IARResult

if TYPE_CHECKING:
    from .fitter import IARFitter
    from .frequencies import find_frequencies
    from .hypotheses import ljung_box_test, permutation_test, wrong_period_test
    from .io.reading import read_light_curve
    from .modeling.harmonic import HarmonicModel
    from .modeling.transit import TransitModel
    from .significance.ljung_box import LjungBoxTest
    from .significance.permutation import PermutationTest
    from .significance.wrong_period import WrongPeriodTest
    from .survey.catalogue import read_catalogue
    from .survey.many import fit_many
    from .survey.resumable import run_survey
    from .survey.single import column_types, fit_arrays

__all__ = [
    "Flag",
    "HarmonicModel",
    "IARFitter",
    "IARInputError",
    "IARResult",
    "IARWarning",
    "LjungBoxTest",
    "PermutationTest",
    "TransitModel",
    "WrongPeriodTest",
    "__version__",
    "column_types",
    "find_frequencies",
    "fit_arrays",
    "fit_many",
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
__getattr__ = on_demand(
    __name__,
    {
        "IARFitter": "fitter",
        "find_frequencies": "frequencies",
        "ljung_box_test": "hypotheses",
        "permutation_test": "hypotheses",
        "wrong_period_test": "hypotheses",
        "read_light_curve": "io.reading",
        "HarmonicModel": "modeling.harmonic",
        "TransitModel": "modeling.transit",
        "LjungBoxTest": "significance.ljung_box",
        "PermutationTest": "significance.permutation",
        "WrongPeriodTest": "significance.wrong_period",
        "read_catalogue": "survey.catalogue",
        "fit_many": "survey.many",
        "run_survey": "survey.resumable",
        "column_types": "survey.single",
        "fit_arrays": "survey.single",
    },
)


def __dir__() -> list[str]:
    return __all__


_BaseTimeSeries.iar_fit = iar_fit
