"""Correlated noise in light curves, by the irregular autoregressive (IAR) model.

Importing this package gives every astropy TimeSeries, and so every lightkurve
LightCurve, the method ``iar_fit``.
"""

from astropy.timeseries import BaseTimeSeries as _BaseTimeSeries

from ._version import __version__
from .cadences import seasonal_times, survey_times
from .errors import IARInputError, IARWarning
from .fit import iar_fit
from .fitter import IARFitter
from .flags import Flag
from .frequencies import find_frequencies
from .hypotheses import ljung_box_test, permutation_test, wrong_period_test
from .io.reading import read_light_curve
from .io.samples import load_sample
from .metadata import fits_keywords, read_meta
from .modeling.harmonic import HarmonicModel
from .modeling.transit import TransitModel
from .process import log_likelihood, simulate
from .result import IARResult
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

_BaseTimeSeries.iar_fit = iar_fit
