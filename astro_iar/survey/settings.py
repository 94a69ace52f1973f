"""What a survey does to each light curve, checked once."""

import json
import unicodedata
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import astropy.units as u
import numpy as np
from astropy.modeling import Model

from .. import significance
from .._version import __version__
from ..fitting.arguments import checked
from ..fitting.band_options import BandOptions, check_all_bands
from ..fitting.option_table import BANDS, OPTIONS, SURVEYS
from ..fitting.options import Options
from ..io.choices import Choices
from ..modeling.base import parts_of
from ..modeling.harmonic import HarmonicModel
from ..modeling.known_harmonics import is_known_harmonic
from ..modeling.planets import KNOWN, open_parts
from ..modeling.transit import TransitModel
from ..results.fields import Field, column_fields
from ..results.record import Setup
from ..series.units import number_in
from ..utils.errors import IARInputError, random_generator

# Without these, a catalogue's settings read as those of an earlier release do.
_RECORDED_IF_GIVEN = ("maxiter", "y_is", "exposure", "priors")


@dataclass(frozen=True)
class Settings:
    """The options of a survey."""

    options: Options
    choices: Choices
    #: The columns that name an object; none if they are to be recognised.
    by: tuple[str, ...]
    use_errors: bool
    #: A band's label, as the user wrote it.
    band: Any
    tests: tuple[str, ...]
    #: Every light curve's shuffles start from this, so no split of the work matters.
    seed: int
    #: A column's name, days by object's name, or None.
    period: str | dict[str, float] | None
    intervals: bool
    #: The column of groups (under None), and that of each regressor.
    extras: dict[str | None, str]
    #: How an object's bands are fitted together, if they are.
    bands: BandOptions | None
    #: If the light curves are to be a population, the columns that it needs of each.
    population: tuple[str, ...] | None = None

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "fields"}

    @cached_property
    def fields(self) -> list[Field]:
        """The quantities in each row."""
        noise = self.options.noise(self.use_errors)
        return column_fields(
            Setup(noise, self.options, self.tests, self.intervals, self.extras, self.bands)
        )

    @cached_property
    def is_batched(self) -> bool:
        """Whether the estimator can take many light curves at once, and gains by that."""
        options = self.options
        if self.tests or self.extras or self.bands or options.exposure is not None:
            return False
        if options.priors:
            return False
        if self.intervals and not options.fit_mean:
            # Their profile is then the fit's own search, which a batch does not keep.
            return False
        if (options.process, options.distribution) != ("iar", "gaussian"):
            return False
        return options.model is None or (
            options.method != "fixed" and is_known_harmonic(options.model)
        )

    @cached_property
    def relative_cost(self) -> int:
        """About how many light curves with no search take as long as one of these."""
        model = self.options.model
        sought = [] if model is None or self.period is not None else open_parts(model)
        is_sum = not self.options.noise(self.use_errors).is_settled
        if is_sum or any(KNOWN in part.meta for part in sought):
            return 30
        return 3 if sought else 1

    def options_at(self, period: float | None) -> Options:
        """Return the options for a light curve with a period of its own."""
        if period is None:
            return self.options
        if not 0 < period < np.inf:
            raise IARInputError(
                f"Its period is missing or not above zero ({period}). Give one."
            )
        return self.options._replace(model=_with_period(self.options.model, period))

    def describe(self) -> str:
        """Return the settings as JSON, in enough detail to tell two runs apart."""
        period: object = self.period
        if isinstance(self.period, dict):
            period = {"objects": len(self.period), "checksum": _checksum(self.period)}
        settings = (
            self.options._asdict()
            | self.choices._asdict()
            | {
                "model": _describe_model(self.options.model),
                "dy": self.choices.dy if self.use_errors else None,
                "by": self.by,
                "band": self.band,
                "tests": self.tests,
                "rng": self.seed if "permutation" in self.tests else None,
                "period": period,
                "intervals": self.intervals,
                "groups": self.extras.get(None),
                "regressors": {k: v for k, v in self.extras.items() if k is not None},
                "all_bands": self.bands and self.bands._asdict(),
                "astro_iar": __version__,
            }
        )
        del settings["model_priors"], settings["noise_priors"]
        settings["priors"] = self.options.priors or None
        for name in _RECORDED_IF_GIVEN:
            if settings[name] == OPTIONS[name].default:
                del settings[name]
        return json.dumps(settings, default=str)


def plain_id(name: Any) -> str:
    """Spell an object's name one way, however its accents and spaces are encoded."""
    return unicodedata.normalize("NFKC", str(name)).strip()


def settings_of(entry: str, arguments: Mapping[str, Any]) -> Settings:
    """Check the arguments that an entry point of surveys was given."""
    values = checked(entry, arguments)
    y, dy = values["y"], values["dy"]
    is_one_error = isinstance(dy, Real) or (isinstance(dy, u.Quantity) and dy.isscalar)
    if not (isinstance(y, str | None) and (is_one_error or isinstance(dy, str | None))):
        raise IARInputError(
            "For many light curves, y is a column's name, and dy a column's name, True or "
            "one number. Give arrays as a list of (t, y) or (t, y, dy)."
        )
    if entry in SURVEYS and isinstance(values["exposure"], np.ndarray):
        raise IARInputError(
            "For many light curves, exposure is one time, a column, or a dict by group."
        )
    use_errors, all_bands = dy is not None and dy is not False, values["all_bands"]
    check_all_bands(all_bands, arguments)
    if all_bands and (values["model"] is not None or values["process"] != "iar"):
        name = "process" if values["model"] is None else "model"
        raise IARInputError(
            f"A catalogue's row of bands has no place for this {name}. Leave {name} out, "
            "or give it to fit_bands."
        )
    if all_bands and "jitter" not in arguments:
        values["jitter"] = OPTIONS["jitter"].default_at(BANDS)

    values["model"], period = _model_and_periods(values["model"], values["period"])
    options = Options.of(values, use_errors)
    significance.check_possible(values["tests"], options)
    extras = _extra_columns(values["groups"], values["regressors"] or {})
    options.check_groups(bool(extras))
    return Settings(
        options=options,
        choices=Choices._make(values[name] for name in Choices._fields),
        by=values["by"] or (),
        use_errors=use_errors,
        band=values["band"],
        tests=values["tests"],
        seed=_seed(values["rng"], values["tests"]),
        period=period,
        intervals=values["intervals"],
        extras=extras,
        bands=BandOptions.of(values, use_errors) if all_bands else None,
    )


def _model_and_periods(
    model: "Model | None", period: Any
) -> tuple["Model | None", str | dict[str, float] | None]:
    """Put a period that all objects share into the model, or say where theirs are."""
    if period is None:
        return model, None
    model = HarmonicModel() if model is None else model
    if isinstance(period, Mapping):
        period = {plain_id(name): _days(name, one) for name, one in period.items()}
    if isinstance(period, str | dict):
        # Any period shows whether the model can take one. Each object replaces it.
        return _with_period(model, 1.0), period
    return _with_period(model, number_in(period, u.day, "period")), None


def _days(name: Any, period: Any) -> float:
    """Return an object's period in days. NaN passes, and fails that object's row alone."""
    try:
        return float(u.Quantity(period, u.day).value)
    except (TypeError, ValueError):
        raise IARInputError(
            f"The period of {name!r} cannot be {period!r}. Give days, or a Quantity."
        ) from None


def _extra_columns(groups: Any, regressors: dict[str, Any]) -> dict[str | None, str]:
    extras: dict[str | None, Any] = {} if groups is None else {None: groups}
    extras.update(regressors.items())
    if not all(isinstance(column, str) for column in extras.values()):
        raise IARInputError(
            "For many light curves, groups and regressors name columns. Give their names."
        )
    return extras


def _seed(rng: Any, tests: tuple[str, ...]) -> int:
    if isinstance(rng, Integral):
        return int(rng)
    # The user's generator is not advanced if nothing needs it.
    return int(random_generator(rng).integers(2**31)) if "permutation" in tests else 0


def _with_period(model: Model, days: float) -> Model:
    if not days > 0:
        raise IARInputError(f"period must be above zero, not {days}.")
    model = model.copy()
    for part in parts_of(model):
        if isinstance(part, TransitModel):
            part.period.value = days
            if KNOWN in part.meta:
                part.meta[KNOWN], part.period.fixed = (days, None), True
            return model
        if isinstance(part, HarmonicModel) and not np.isnan(part.frequencies[1:]).any():
            part.frequency.fixed |= part.needs_search
            part.frequency.value = 1 / days
            return model
    raise IARInputError("period needs a HarmonicModel of one frequency, or a TransitModel.")


def _describe_model(model: "Model | None") -> object:
    if model is None:
        return None
    if model.n_submodels > 1:
        return [_describe_model(model.left), model.op, _describe_model(model.right)]
    simple = int | float | str | tuple
    attributes = {
        name: value
        for name, value in vars(model).items()
        if not name.startswith("_") and isinstance(value, simple)
    }
    parameters = {
        name: [f"{p.value} {p.unit or ''}".strip(), p.fixed, bool(p.tied), p.bounds]
        for name, p in ((name, getattr(model, name)) for name in model.param_names)
    }
    attributes |= {KNOWN: model.meta[KNOWN]} if KNOWN in model.meta else {}
    return {
        "class": type(model).__name__,
        **attributes,
        "value, fixed, tied, bounds": parameters,
    }


def _checksum(periods: dict[str, float]) -> int:
    return zlib.crc32(json.dumps(periods, sort_keys=True).encode())
