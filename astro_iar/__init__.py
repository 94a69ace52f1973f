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
from .io.samples import load_sample
from .metadata import fits_keywords, read_meta
from .modeling.harmonic import HarmonicModel
from .modeling.transit import TransitModel
from .process import log_likelihood, simulate
from .result import IARResult

__all__ = [
    "Flag",
    "HarmonicModel",
    "IARFitter",
    "IARInputError",
    "IARResult",
    "IARWarning",
    "TransitModel",
    "__version__",
    "find_frequencies",
    "fits_keywords",
    "iar_fit",
    "load_sample",
    "log_likelihood",
    "read_meta",
    "seasonal_times",
    "simulate",
    "survey_times",
]

_BaseTimeSeries.iar_fit = iar_fit
