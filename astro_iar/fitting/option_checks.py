"""The checks of one option's value, which `option_table` hands out.

Each returns the value in one spelling, or refuses it with the cure.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import astropy.units as u
import numpy as np

from ..series.adapter import by_name
from ..series.exposures import Exposure, require_exposures
from ..series.times import days_in
from ..series.units import number_in, strip
from ..utils.arrays import Floats
from ..utils.errors import IARInputError, random_generator, require_choice, require_count
from ..utils.prior import Prior

if TYPE_CHECKING:
    from astropy.modeling import Model

TESTS = ("permutation", "wrong_period", "ljung_box")
_LOWEST_THRESHOLD = 2


class Argument(NamedTuple):
    """What the user gave for an option."""

    name: str
    value: Any
    #: The unit of any time that is given as a plain number.
    time_unit: u.UnitBase


Check = Callable[[Argument], object]


def switch(argument: Argument) -> bool:
    """Take True or False. Text is refused, since ``"no"`` would count as True."""
    value = argument.value
    if value is None or (isinstance(value, Real | np.bool_) and value in (0, 1)):
        return bool(value)
    raise IARInputError(
        f"{argument.name} is a switch, and cannot be {value!r}. Give True or False."
    )


def rounds(argument: Argument) -> int:
    """Take the most rounds that a search may need. astropy's users write 1e4."""
    value = argument.value
    count = int(value) if isinstance(value, float) and value.is_integer() else value
    require_count(count, argument.name, 10**9)
    return int(count)


def one_of(choices: Collection[str]) -> Check:
    """Return the check that takes one of some names."""

    def check(argument: Argument) -> str:
        require_choice(argument.value, argument.name, choices)
        return argument.value

    return check


def _listed(value: Any) -> tuple[Any, ...]:
    """Return none, one or several values as a tuple."""
    if value is None:
        return ()
    return tuple(value) if np.iterable(value) and not isinstance(value, str) else (value,)


def names(argument: Argument) -> tuple[str, ...]:
    """Take one name, or several."""
    listed = _listed(argument.value)
    if not all(isinstance(name, str) for name in listed):
        raise IARInputError(
            f"{argument.name} cannot be {argument.value!r}. Give one name, or a list."
        )
    return listed


def per_group(argument: Argument) -> Collection[str]:
    """Take names; or a dict of them, each with None or with the value of each group."""
    value = argument.value
    if not isinstance(value, Mapping):
        return names(argument)
    names(argument._replace(value=list(value)))
    for name, by_group in value.items():
        if not isinstance(by_group, Mapping | None) or (name == "noise" and by_group):
            raise IARInputError(
                f"per_group cannot give {name} as {by_group!r}. Give None to fit it by "
                'group, or hold a parameter as in {"u1": {"TESS": 0.4, "Kepler": 0.5}}.'
            )
    return {name: None if one is None else dict(one) for name, one in value.items()}


def priors(argument: Argument) -> dict[str, Prior]:
    """Take a dict of frozen distributions, by the names of their parameters."""
    value = argument.value
    if not (isinstance(value, Mapping) and all(isinstance(name, str) for name in value)):
        raise IARInputError(
            'priors must be a dict by name, such as {"u1": scipy.stats.norm(0.45, 0.05)}.'
        )
    return {
        name: one if isinstance(one, Prior) else Prior(one, name)
        for name, one in value.items()
    }


def exposure(argument: Argument) -> Exposure:
    """Take a column's name, or times, which become days. A plain number is in days."""
    value, name = argument.value, argument.name
    if isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        of_groups = {
            label: number_in(one, u.day, f"The {name} of {label!r}")
            for label, one in value.items()
        }
        require_exposures(np.array([*of_groups.values()]))
        return of_groups
    if isinstance(value, bool):
        raise IARInputError(f"{name} cannot be {value}. Give a time, or 0 for instants.")
    days: float | Floats
    if isinstance(value, list | tuple) or np.ndim(value):
        numbers, unit = strip(value.to(u.day) if hasattr(value, "jd") else value, name)
        days = numbers * days_in(unit or u.day, f"The unit of {name}")
    else:
        days = number_in(value, u.day, name)
    require_exposures(days)
    return days


def test_names(argument: Argument) -> tuple[str, ...]:
    """Take the names of tests. A test that is named twice runs once."""
    listed = () if argument.value is False else _listed(argument.value)
    for name in listed:
        require_choice(name, "test", TESTS)
    return tuple(dict.fromkeys(listed))


def randomness(argument: Argument) -> Any:
    """Take whatever can seed numpy's generator."""
    value = argument.value
    # Making a generator would take a tenth as long as a small fit.
    if not (isinstance(value, int) and value >= 0):
        random_generator(value)
    return value


def mean_model(argument: Argument) -> "Model":
    """Take an astropy model, or the name of one whose signal is still to be found."""
    # These import astropy.modeling, for which a plain fit should not wait.
    from ..modeling.expression import check_model
    from ..modeling.harmonic import HarmonicModel
    from ..modeling.planets import unknown_transit

    model = argument.value
    if isinstance(model, str) and model in ("harmonic", "periodic"):
        return HarmonicModel(n_harmonics="auto") if model == "periodic" else HarmonicModel()
    if isinstance(model, str) and model == "transit":
        return unknown_transit()
    check_model(model)
    return model


def regressors(argument: Argument) -> dict[str, Any]:
    """Take the names of columns, or a dict of names or arrays."""
    value = argument.value
    return by_name(value if isinstance(value, Mapping | Iterable) else [value])


def outlier_rule(argument: Argument) -> str | float:
    """Take ``"keep"``, ``"clip"``, or a threshold in sigma."""
    value = argument.value
    if isinstance(value, str) and value in ("keep", "clip"):
        return value
    if isinstance(value, Real) and _LOWEST_THRESHOLD <= float(value) < math.inf:
        return argument.value
    raise IARInputError(
        f'outliers cannot be {value!r}. Give "keep", "clip", or a threshold of '
        f"{_LOWEST_THRESHOLD} sigma or more."
    )


def correlation(argument: Argument) -> float | None:
    """Take a correlation, or None for one that is to be estimated."""
    value = argument.value
    if value is None:
        return None
    if isinstance(value, Real) and -1 < float(value) <= 1:
        return float(value)
    raise IARInputError(
        f"correlation must be above -1 and at most 1, not {value!r}. To have it "
        "estimated, give correlation=None."
    )


def unit_of_time(argument: Argument) -> u.UnitBase:
    """Take a unit of time, or its name."""
    days_in(argument.value, argument.name)
    return u.Unit(argument.value)


def period_range(argument: Argument) -> tuple[float, float]:
    """Take two periods, of which the second may be infinite. They stay in ``time_unit``."""
    ends = [
        math.inf
        if isinstance(number := getattr(end, "value", end), Real) and number == math.inf
        else number_in(end, argument.time_unit, f"Each of {argument.name}")
        for end in _listed(argument.value)
    ]
    if len(ends) != 2 or not 0 < ends[0] < ends[1]:
        raise IARInputError(
            f"{argument.name} cannot be {argument.value!r}. Give two periods above zero, "
            "the lower first."
        )
    return ends[0], ends[1]


def lag_range(argument: Argument) -> tuple[float, float]:
    """Take two times, and return them in days."""
    unit = argument.time_unit
    ends = [
        number_in(end, unit, f"Each of {argument.name}") * days_in(unit)
        for end in _listed(argument.value)
    ]
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise IARInputError(
            f"{argument.name} cannot be {argument.value!r}. Give two times, the lower "
            "first."
        )
    return ends[0], ends[1]


def length_of_time(argument: Argument) -> float:
    """Take a time above zero, and return it in days. A plain number is in days."""
    days = number_in(argument.value, u.day, argument.name)
    if not days > 0:
        raise IARInputError(
            f"{argument.name} must be above zero, not {argument.value!r}. Raise it."
        )
    return days


def lengths_of_time(argument: Argument) -> tuple[float, ...]:
    """Take one `length_of_time`, or several."""
    each = argument._replace(name=f"Each of {argument.name}")
    return tuple(
        length_of_time(each._replace(value=one)) for one in _listed(argument.value)
    )
