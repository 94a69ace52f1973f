"""A survey's columns, and the row of one light curve."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from astropy.modeling import Model
from astropy.modeling.polynomial import PolynomialBase

from .. import diagnostics, record, significance
from ..cleaning import clean
from ..errors import IARInputError
from ..estimate import Estimate, estimate
from ..flags import Flag
from ..kernels.compiler import Floats
from ..modeling.expression import cycle_of, parts_of
from ..modeling.harmonic import HarmonicModel
from ..noise.profile import ONE_SIGMA
from ..times import Times
from .settings import Settings

#: Columns of results by name, all of one length.
Columns: TypeAlias = dict[str, Any]

_LONGEST_ERROR = 300


class Kind(NamedTuple):
    """A column's type, and whose unit it has: "time", "day", "spread" or "level"."""

    type: type
    unit: str | None = None


_NUMBER, _TIME, _SPREAD = Kind(float), Kind(float, "time"), Kind(float, "spread")
_ALWAYS = {
    "n": Kind(int),
    "phi": _NUMBER,
    "phi_err": _NUMBER,
    "log_phi": _NUMBER,
    "tau": _TIME,
    "tau_err": _TIME,
    "sigma": _SPREAD,
    "sigma_err": _SPREAD,
    "mean": Kind(float, "level"),
    "loglike": _NUMBER,
    "likelihood_ratio": _NUMBER,
    "p_value": _NUMBER,
    "log10_p_value": _NUMBER,
}
_LAST = {
    "n_dropped": Kind(int),
    "flags": Kind(int),
    "y_unit": Kind(str),
    "error": Kind(str),
}
_WHOLE = {
    "n_resamples": Kind(int),
    "ljung_box_lags": Kind(int),
    "period_supported": Kind(bool),
}
_BLANK = {float: math.nan, int: 0, bool: False, str: ""}


def kinds_of(settings: Settings) -> dict[str, Kind]:
    """Return the columns that a survey with these settings has."""
    kinds, model = dict(_ALWAYS), settings.options.model
    noise = settings.options.noise(settings.use_errors)
    if noise.jitter or not noise.is_gaussian:
        kinds[noise.extra or ""] = _NUMBER if noise.extra == "nu" else _SPREAD
    if settings.intervals:
        kinds |= {"tau_low": _TIME, "tau_high": _TIME}
    for test in settings.tests:
        kinds |= {name: _WHOLE.get(name, _NUMBER) for name in significance.STORED[test]}
    if model is not None:
        kinds["mean"] = _SPREAD
        if cycle_of(model):
            kinds["period"] = Kind(float, "day")
        if isinstance(model, HarmonicModel):
            kinds["model_epoch"] = Kind(float, "day")
        for name in _reported(model) if settings.options.method != "fixed" else ():
            kinds |= {f"model_{name}": _NUMBER, f"model_{name}_err": _NUMBER}
    return kinds | _LAST


def _reported(model: Model) -> list[str]:
    """List the free parameters, but not a polynomial's, whose origin may be moved."""
    owners = [part for part in parts_of(model) for _ in part.param_names]
    return [
        name
        for name, owner in zip(model.param_names, owners, strict=True)
        if not (isinstance(owner, PolynomialBase) or model.fixed[name] or model.tied[name])
    ]


def blank_row(kinds: dict[str, Kind]) -> dict[str, Any]:
    """Return a row in which nothing is known."""
    return {name: _BLANK[kind.type] for name, kind in kinds.items()}


def failure(error: Exception) -> dict[str, Any]:
    """Return what a row says of a light curve that could not be fitted."""
    text = " ".join(str(error).split())
    if not isinstance(error, IARInputError):
        text = f"{type(error).__name__}: {text}"
    return {"flags": int(Flag.FAILED), "error": text[:_LONGEST_ERROR]}


def fit_row(
    times: Times,
    y: Floats,
    errors: Floats | None,
    unit: Any,
    period: float | None,
    settings: Settings,
) -> dict[str, Any]:
    """Fit one light curve, and return what is known. Nothing in the data can raise."""
    row: dict[str, Any] = {}
    try:
        with np.errstate(all="ignore"):
            use_errors = settings.use_errors and errors is not None
            series = clean(times, y, errors, use_errors, not settings.options.jitter)
            row.update(n=len(series.t), n_dropped=series.n_missing + series.n_repeated)
            options = settings.options_at(period)
            found = estimate(series, unit, times.calendar, options)
            tests = significance.run(
                settings.tests, found, options.time_unit, settings.seed, False
            )
            return row | _numbers(found, settings) | significance.numbers(tests)
    except ImportError:
        raise
    except Exception as error:
        return row | failure(error)


def _numbers(found: Estimate, settings: Settings) -> dict[str, Any]:
    fit, days = found.fit, settings.options.unit_days
    tau = fit.parameters.tau / days
    row = fit.parameters._asdict() | {
        "tau": tau,
        "tau_err": tau * fit.log_tau_err,
        "phi": record.phi_of(tau),
        "phi_err": record.phi_error(found, days),
        "log_phi": record.log_phi_of(tau),
        "sigma_err": fit.sigma_err,
        "loglike": fit.loglike,
        "likelihood_ratio": fit.likelihood_ratio,
        "p_value": diagnostics.p_value_of(fit.likelihood_ratio),
        "log10_p_value": diagnostics.log10_p_value_of(fit.likelihood_ratio),
        "flags": int(found.flags),
    }
    if settings.intervals:
        row["tau_low"], row["tau_high"] = (
            end / days for end in fit.profile.interval(ONE_SIGMA)
        )
    if found.mean is not None:
        model = found.mean.model
        row["period"] = (cycle_of(model) or [math.nan])[0]
        row["model_epoch"] = getattr(model, "epoch", None) or 0.0
        for name, std in zip(found.mean.names, found.mean.stds, strict=True):
            row[f"model_{name}"], row[f"model_{name}_err"] = getattr(model, name).value, std
    return row
