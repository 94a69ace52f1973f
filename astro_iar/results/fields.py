"""Every quantity of a result, once.

The attributes of `IARResult`, metadata, JSON, catalogues and the manual all read this.
"""

import builtins
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import product
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias, TypeVar

import astropy.units as u
import numpy as np

from .. import noise
from ..fitting.flags import Flag
from ..noise.composite import Sum
from ..noise.parameters import NOISE_PERIOD, Parameter
from ..series.units import Unit, difference_unit
from ..utils.arrays import Floats, Integers
from .record import Record, Setup
from .terms import KINDS

if TYPE_CHECKING:
    from astropy.modeling import Model

METADATA_VERSION = 1
# The terms that a catalogue has columns for, where each light curve chooses its own.
_CHOSEN_TERMS = 3

#: What a field holds: of a survey's batch, an array.
Value: TypeAlias = Floats | Integers | float | str | None


class _Result(Protocol):
    _record: Record


_Class = TypeVar("_Class", bound=type)

#: Where a field is given, beside the metadata: on `IARResult`, and in catalogues.
ATTRIBUTE, COLUMN, BOTH, NEITHER = 1, 2, 3, 0


class When(NamedTuple):
    """A condition on which a field is present, in words and as a test."""

    words: str
    holds: Callable[[Setup], object]


ALWAYS = When("", lambda setup: True)
_INTERVALS = When("``intervals=True``, if it is a catalogue", attrgetter("intervals"))
_PERIOD_INTERVALS = When(
    "A process that oscillates; a catalogue also needs ``intervals=True``",
    lambda setup: setup.intervals and NOISE_PERIOD in setup.noise.extra_parameters,
)
_NOT_IAR = When('Any process but ``"iar"``', lambda setup: setup.options.process != "iar")
_IAR = When('The process ``"iar"``', lambda setup: setup.options.process == "iar")
_MODEL = When("A mean model", lambda setup: setup.options.model is not None)
_SEARCH = When(
    "A model whose period or transit is searched for",
    lambda setup: _searches(setup.options.model),
)
_BANDS = When("Bands fitted together", attrgetter("bands"))
_LAGS = When(
    "Bands fitted together, with ``lags``", lambda setup: setup.bands and setup.bands.lags
)
_GROUPS = When("``groups`` or ``regressors``", attrgetter("extras"))
_CLIPPING = When('``outliers="clip"``, or a threshold', attrgetter("options.threshold"))


class Field(NamedTuple):
    """One quantity of a result."""

    name: str
    #: Its metadata key. None may hold "TIME", at which lightkurve's ``to_fits`` fails.
    key: str | None
    #: A type; or, for a float with a unit, a key of `units_by_kind`: "time" (the unit of
    #: tau), "day", "spread" (of sigma), "level" (of the mean) or "rate" (of sigma_hat).
    kind: type | str
    #: ATTRIBUTE, COLUMN, BOTH or NEITHER.
    places: int
    meaning: str
    #: A function of the record, or the path to one of its attributes. Times are days.
    read: Callable[[Record], Value] | str
    when: When = ALWAYS

    @property
    def type(self) -> "builtins.type":
        """The type of its plain value."""
        return float if isinstance(self.kind, str) else self.kind

    def value(self, record: Record) -> Value:
        """Return its plain value, in its unit."""
        value = (attrgetter(self.read) if isinstance(self.read, str) else self.read)(record)
        if self.kind != "time" or value is None or isinstance(value, str):
            return value
        return value / record.options.unit_days


def _searches(model: "Model | None") -> bool:
    if model is None:
        return False
    from ..modeling.planets import open_parts

    return bool(open_parts(model))


def units_by_kind(
    time_unit: u.UnitBase, y_unit: Unit | None, has_model: bool
) -> dict[type | str, Unit]:
    """Return the unit of each kind of field. A model's residuals have no level."""
    spread = difference_unit(y_unit)
    level = spread if has_model or y_unit is None else y_unit
    rate = spread / time_unit**0.5
    return {"time": time_unit, "day": u.day, "spread": spread, "level": level, "rate": rate}


def with_unit(
    value: Value, kind: type | str, units: Mapping[type | str, Unit]
) -> "u.Quantity | Value":
    """Return a plain value as the user gets it."""
    return (
        u.Quantity(value, units[kind], subok=True) if isinstance(kind, str) else kind(value)
    )


def _parameter(name: str, absent: float | None = None) -> Callable[[Record], Value]:
    return lambda r: r.parameters.get(name, absent)


def _of_noise(p: Parameter) -> Field:
    when = When(
        f"A noise model that has ``{p.name}``", lambda setup: p in setup.noise.parameters
    )
    return Field(p.name, p.key, p.kind, BOTH, p.meaning, _parameter(p.name, p.absent), when)


def _of_test(
    test: str, name: str, key: str, kind: type, attribute: str, meaning: str
) -> Field:
    when = When(f"The ``{test}`` test", lambda setup: test in setup.tests)
    return Field(
        name, key, kind, COLUMN, meaning, lambda r: getattr(r.tests[test], attribute), when
    )


def _sigma_hat(r: Record) -> Floats:
    tau, sigma = (np.asarray(r.parameters[name], float) for name in ("tau", "sigma"))
    is_known = (tau > 0) & (r.options.process == "iar")
    return sigma * np.sqrt(2 * r.options.unit_days / np.where(is_known, tau, np.nan))


def _error_name(r: Record) -> str | None:
    return r.source.dy_name or "(values)" if r.diagnostics.noise.errors else None


_shuffled, _period, _box = (
    partial(_of_test, test) for test in ("permutation", "wrong_period", "ljung_box")
)

# fmt: off
FIELDS = (
    Field("version", "IAR_VER", int, NEITHER, "The version of the metadata's format",
          lambda r: METADATA_VERSION),
    Field("n", "IAR_N", int, BOTH, "The number of points that were fitted",
          "n"),
    Field("phi", "IAR_PHI", float, BOTH, "The autocorrelation at a lag of one time unit",
          lambda r: r.phi(r.diagnostics.fit.tau)),
    Field("phi_err", "IAR_PERR", float, BOTH,
          "The asymptotic error of phi; for the IAR model of Eyheramendy et al. (2018), "
          "the error that their Lemma 1 gives",
          "phi_err"),
    Field("log_phi", "IAR_LPHI", float, BOTH,
          "The natural logarithm of phi, which stays finite where phi underflows to 0",
          lambda r: r.log_phi(r.diagnostics.fit.tau)),
    Field("tau", "IAR_TAU", "time", BOTH, "The correlation time; 0 for white noise",
          _parameter("tau")),
    Field("tau_err", None, "time", BOTH,
          "The asymptotic error of tau; the interval of tau is the better guide",
          lambda r: r.diagnostics.fit.tau * r.diagnostics.fit.log_tau_err),
    Field("slowest", "IAR_SLOW", "time", BOTH,
          "The longest decay time of the process, which is tau unless the process is "
          "overdamped",
          "diagnostics.fit.slowest", _NOT_IAR),
    Field("sigma", "IAR_SIG", "spread", BOTH, "The standard deviation of the process",
          _parameter("sigma")),
    Field("sigma_err", "IAR_SERR", "spread", BOTH,
          "The error of sigma, allowing for the error of tau",
          "diagnostics.fit.sigma_err"),
    Field("sigma_hat", None, "rate", BOTH,
          "The short-term amplitude sigma * sqrt(2 / tau), which even a light curve "
          "shorter than tau determines",
          _sigma_hat, _IAR),
    Field("sigma_hat_err", None, "rate", BOTH,
          "The error of the short-term amplitude sigma_hat",
          lambda r: _sigma_hat(r) * r.diagnostics.fit.log_sigma_hat_err, _IAR),
    Field("mean", "IAR_MEAN", "level", BOTH,
          "The mean of the values, or of a model's residuals", _parameter("mean")),
    Field("loglike", "IAR_LOGL", float, BOTH,
          "The maximum log-likelihood, with all constants, in the unit of the values",
          "loglike"),
    Field("likelihood_ratio", "IAR_LR", float, BOTH,
          "Twice the gain in log-likelihood over uncorrelated noise",
          "diagnostics.fit.likelihood_ratio"),
    Field("p_value", "IAR_P", float, BOTH,
          "The p-value of the IAR test: the probability that uncorrelated noise gives so "
          'high a likelihood ratio; for the processes ``"iar"`` and ``"auto"`` only',
          lambda r: np.exp(r.log_p)),
    Field("log10_p_value", "IAR_LOGP", float, BOTH,
          "The base-10 logarithm of the IAR test's p-value, which stays finite where the "
          "p-value underflows to 0",
          lambda r: r.log_p / np.log(10)),
    Field("false_alarm_probability", "IAR_FAP", float, BOTH,
          "The probability that noise alone gives a signal as strong as the period or "
          "transit that was found",
          "diagnostics.findings.false_alarm", _SEARCH),
    *map(_of_noise, noise.PARAMETERS),
    Field("tau_low", "IAR_TLO", "time", COLUMN, "The lower end of tau's 68.3% interval",
          lambda r: r.interval[0], _INTERVALS),
    Field("tau_high", "IAR_THI", "time", COLUMN, "The upper end of tau's 68.3% interval",
          lambda r: r.interval[1], _INTERVALS),
    Field("noise_period_low", "IAR_NPLO", "time", COLUMN,
          "The lower end of the noise period's 68.3% interval",
          lambda r: r.period_interval[0], _PERIOD_INTERVALS),
    Field("noise_period_high", "IAR_NPHI", "time", COLUMN,
          "The upper end of the noise period's 68.3% interval",
          lambda r: r.period_interval[1], _PERIOD_INTERVALS),
    Field("phi_low", "IAR_PHLO", float, NEITHER, "The lower end of phi's 68.3% interval",
          lambda r: r.phi(r.interval[0])),
    Field("phi_high", "IAR_PHHI", float, NEITHER, "The upper end of phi's 68.3% interval",
          lambda r: r.phi(r.interval[1])),
    _shuffled("p_permutation", "IAR_PPRM", float, "p_value",
              "The p-value of the permutation test for correlated noise"),
    _shuffled("n_resamples", "IAR_NPRM", int, "n_resamples",
              "The number of shuffles in the permutation test"),
    _period("p_wrong_period", "IAR_PWP", float, "p_value",
            "The p-value of the wrong-period test of Eyheramendy et al. (2018)"),
    _period("period_margin", "IAR_WPM", float, "margin",
            "The log-likelihood at the fitted period, less the highest at any of the "
            "wrong-period test's wrong periods"),
    _period("period_supported", "IAR_WPOK", bool, "period_supported",
            "Whether the wrong-period test supports the fitted period"),
    _box("p_ljung_box", "IAR_PLB", float, "p_value",
         "The p-value of the Ljung-Box test for autocorrelation in the residuals"),
    _box("p_ljung_box_innovations", "IAR_PLBI", float, "innovations_p_value",
         "The p-value of the Ljung-Box test for autocorrelation in the innovations"),
    _box("ljung_box_lags", "IAR_LBLG", int, "lags",
         "The number of lags, counted in points, that the Ljung-Box test sums"),
    Field("correlation", "IAR_CORR", float, COLUMN,
          "The correlation between the processes of any two bands",
          _parameter("correlation"), _BANDS),
    Field("reference", "IAR_REFB", str, COLUMN,
          "The reference band, from which the other bands' lags are counted",
          "reference", _BANDS),
    Field("lag", None, "time", COLUMN, "The band's delay behind the reference band",
          "lag.best", _LAGS),
    Field("lag_low", None, "time", COLUMN,
          "The lower end of the 95% interval of the band's lag",
          "lag.low", _LAGS),
    Field("lag_high", None, "time", COLUMN,
          "The upper end of the 95% interval of the band's lag",
          "lag.high", _LAGS),
    Field("n_groups", "IAR_NGRP", int, COLUMN,
          "The number of groups of points, such as nights or instruments",
          lambda r: len(r.estimate.series.grouping), _GROUPS),
    Field("n_outliers", "IAR_NCLP", int, BOTH,
          "The number of points that were clipped as outliers",
          "n_clipped", _CLIPPING),
    Field("n_dropped", "IAR_NOUT", int, BOTH,
          "The number of rows left out as masked, not finite, exact repeats or outliers",
          "n_dropped"),
    Field("flags", "IAR_FLAG", Flag, BOTH,
          "The sum of the :doc:`flags </flags>` that the fit raised", "flags"),
    Field("y_unit", "IAR_YUNI", str, COLUMN, "The unit of the fitted values",
          lambda r: "" if r.source.unit is None else r.source.unit.to_string()),
    Field("time_unit", "IAR_TUNI", str, NEITHER,
          "The unit of tau; phi is the autocorrelation at a lag of one such unit",
          lambda r: r.options.time_unit.to_string()),
    Field("process", "IAR_PROC", str, ATTRIBUTE, "The process of the noise model",
          "diagnostics.noise.process"),
    Field("distribution", "IAR_DIST", str, ATTRIBUTE, "The distribution of the noise model",
          "options.distribution"),
    Field("fit_mean", "IAR_FITM", bool, NEITHER,
          "Whether the mean was fitted, and not held at zero",
          "options.fit_mean"),
    Field("model", "IAR_MODL", str, NEITHER, "The class names of the mean model",
          "estimate.mean.name", _MODEL),
    Field("method", "IAR_METH", str, ATTRIBUTE,
          "The method by which the mean model was fitted",
          "options.method", _MODEL),
    Field("y", "IAR_YCOL", str, NEITHER, "The name of the column that was fitted",
          "source.y_name"),
    Field("dy", "IAR_DY", str, NEITHER,
          'The name of the column of error bars, or ``"(values)"`` if they were given as '
          "numbers",
          _error_name),
    Field("band", "IAR_BAND", str, NEITHER, "The band that was fitted", "source.band"),
)
# fmt: on


def stored_fields(setup: Setup) -> list[Field]:
    """Return the fields of a fit's metadata."""
    return [field for field in FIELDS if field.key and field.when.holds(setup)]


def column_fields(setup: Setup) -> list[Field]:
    """Return the fields of a catalogue.

    Those of the terms, the model and the regressors go before the three that end every
    row: ``n_dropped``, ``flags`` and ``y_unit``.
    """
    columns = [
        field for field in FIELDS if field.places & COLUMN and field.when.holds(setup)
    ]
    columns[-3:-3] = _term_fields(setup)
    if setup.options.model is not None:
        from .model_fields import model_fields

        columns[-3:-3] = (
            Field(n, None, k, COLUMN, "", f) for n, k, f in model_fields(setup)
        )
    if setup.extras and None not in setup.extras:
        for k, name in enumerate(("level", *setup.extras)):
            for suffix, part in (("", "values"), ("_err", "stds")):
                read = partial(_of_baseline, k, part)
                columns.insert(
                    -3, Field(f"baseline_{name}{suffix}", None, float, COLUMN, "", read)
                )
    return columns


def _term_fields(setup: Setup) -> Iterator[Field]:
    """Yield the columns of a sum's terms, or of the strongest of those that are chosen."""
    term = setup.noise.term
    count = len(term.terms) if isinstance(term, Sum) else 0
    if setup.options.is_auto:
        count = _CHOSEN_TERMS
        yield Field("process", None, str, COLUMN, "", "diagnostics.noise.process")
    for k, (name, kind) in product(range(count), KINDS.items()):
        yield Field(f"{name}_{k + 1}", None, kind, COLUMN, "", partial(_of_part, k, name))


def _of_part(k: int, name: str, record: Record) -> float | None:
    return record.parts[k].values[name] if k < len(record.parts) else None


def _of_baseline(k: int, part: str, record: Record) -> float:
    return float(getattr(record.estimate.fitted_mean.group_terms, part)[k, 0])


def with_attributes(*names: str) -> Callable[[_Class], _Class]:
    """Give a class of results, which has a ``_record``, a property for each named field."""

    def attribute(field: Field) -> property:
        def get(result: _Result) -> "u.Quantity | Value":
            record = result._record
            value = field.value(record)
            if value is None or isinstance(field.kind, type):
                return None if value is None else with_unit(value, field.kind, {})
            has_model = record.options.model is not None
            units = units_by_kind(record.options.time_unit, record.source.unit, has_model)
            return with_unit(value, field.kind, units)

        return property(get, doc=f"{field.meaning}.")

    def decorate(cls: _Class) -> _Class:
        for field in FIELDS:
            if field.name in names:
                setattr(cls, field.name, attribute(field))
        return cls

    return decorate
