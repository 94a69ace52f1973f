"""From the parsed command line to the library's options."""

import math
import re
import sys
from argparse import Namespace
from typing import Any

from astropy.modeling import Model

from ..fitting.option_table import OPTIONS
from ..modeling.harmonic import HarmonicModel
from ..modeling.planets import unknown_transit
from ..utils.errors import IARInputError
from ..utils.prior import Distribution

# Unlike a call in Python, a command always reads files, and must print the same each time.
_DEFAULTS = {"quality": True, "rng": 0}
_OF_A_SEARCH = ("minimum_period", "maximum_period")


def options_of(command: Namespace, has_periods: bool = False) -> dict[str, Any]:
    """Return the options that were typed, by their names in Python, and the model."""
    typed = {name: value for name, value in vars(command).items() if name in OPTIONS}
    harmonic = {
        name: typed.pop(name) for name in ("n_harmonics", *_OF_A_SEARCH) if name in typed
    }
    if "priors" in typed:
        if len(priors := dict(map(_prior, typed["priors"]))) < len(typed["priors"]):
            raise IARInputError("--priors names a parameter twice. Give it one.")
        typed["priors"] = priors
    model = _model(command, harmonic, has_periods)
    needs_model = typed.get("method") == "joint" or "wrong_period" in typed.get("tests", ())
    if model is None and (harmonic or needs_model):
        raise IARInputError(
            "--harmonics, --method and wrong_period need a model, such as --find-period."
        )
    return _DEFAULTS | typed | {"model": model}


def progress_of(options: dict[str, Any]) -> bool | None:
    """Return the option ``progress``, which is off unless a terminal would show the bar."""
    return options.get("progress") if sys.stderr.isatty() else False


def _prior(text: str) -> tuple[str, Distribution]:
    from scipy.stats import norm, uniform

    name, _, numbers = text.rpartition("=")
    try:
        first, second = map(float, re.split("[,:]", numbers))
    except ValueError:
        first = second = math.nan
    if not (width := second - first if ":" in numbers else second) > 0:
        raise IARInputError(
            f"A prior cannot be {text!r}. Give NAME=MEAN,SIGMA or NAME=LOW:HIGH, with a "
            "width above zero."
        )
    return name, (uniform if ":" in numbers else norm)(first, width)


def _model(
    command: Namespace, harmonic: dict[str, Any], has_periods: bool
) -> "Model | None":
    """Return the model that was asked for, given the arguments of a `HarmonicModel`."""
    if command.find_period is not None:
        return HarmonicModel(n_frequencies=command.find_period, **harmonic)
    if any(name in harmonic for name in _OF_A_SEARCH):
        raise IARInputError("--min-period and --max-period need --find-period.")
    if command.find_transit or command.transit:
        if harmonic:
            raise IARInputError("A transit has no harmonics. Leave --harmonics out.")
        return unknown_transit(*command.transit or ())
    if command.known_periods or has_periods:
        return HarmonicModel(period=command.known_periods, **harmonic)
    return None
