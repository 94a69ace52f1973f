"""Every option, once.

The checks, a survey's settings, and the command's flags and advice all read this. Public
signatures spell their options out, and a test holds them to the table.
"""

import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import astropy.units as u

from ..noise import DISTRIBUTIONS, PROCESSES, process_name
from ..series.kinds import checked_kind
from . import option_checks as checks

METHODS = ("two-stage", "joint", "fixed")

# The entry points, by their public names.
IAR_FIT, FITTER, PERIODOGRAM = "iar_fit", "IARFitter", "IARPeriodogram"
COMPARE, BANDS = "compare_processes", "fit_bands"
TRANSITS, FREQUENCIES = "find_transits", "find_frequencies"
FIT_MANY, RUN_SURVEY, READER = "fit_many", "run_survey", "read_light_curve"
SURVEYS = (FIT_MANY, RUN_SURVEY)
ROWS = ("fit_arrays", "column_types")
#: Those that do what `iar_fit` does, and so take its options.
FITS = (IAR_FIT, FITTER, PERIODOGRAM, COMPARE, *SURVEYS, *ROWS)

# The sections of the command's help.
READING = "reading (by default, as suits the file)"
NOISE, SEVERAL_BANDS, MODEL = "noise", "several bands", "model"


class Shell(NamedTuple):
    """How the command takes an option. Most fields are those of argparse."""

    #: Its spellings. Advice uses the first.
    flags: tuple[str, ...]
    section: str | None
    #: ``{default}`` stands for the option's default.
    help: str
    metavar: str | tuple[str, ...] | None = None
    #: 0 for a switch.
    nargs: int | str | None = None
    #: The value that the flag gives when nothing follows it.
    const: bool | None = None
    type: Callable[[str], object] = str
    choices: Collection[str] | None = None
    #: Words that stand for values, in any letter case.
    words: Mapping[str, object] = {}
    commands: tuple[str, ...] = ("fit", "survey")


def _number_or_name(text: str) -> float | str:
    return float(text) if re.fullmatch(r"\d*\.?\d+(e-?\d+)?", text) else text


def _time_or_name(text: str) -> u.Quantity | float | str:
    if not re.match(r"-?[\d.]", text):
        return text
    try:
        time = u.Quantity(text)
    except TypeError:
        raise ValueError(text) from None
    # To astropy, "m" is the metre.
    time = time.value * u.min if time.unit == u.m else time
    return time.value if time.unit == u.one else time


class Option(NamedTuple):
    """One option."""

    name: str
    default: object
    #: The entry points that take it, unless they are in `refused`.
    takers: tuple[str, ...]
    #: None if only the data, or the code that uses the value, can judge it.
    check: checks.Check | None = None
    shell: Shell | None = None
    #: Why an entry point refuses it, with the cure. ``{name}`` stands for its name.
    refused: Mapping[str, str] = {}
    #: Where the default differs. One that refuses the option still accepts its default,
    #: which says what it does in any case.
    other_defaults: Mapping[str, object] = {}

    def is_taken_by(self, entry: str) -> bool:
        """Say whether an entry point honours this option."""
        return entry in self.takers and entry not in self.refused

    def default_at(self, entry: str) -> object:
        """Return the value that an entry point uses if none is given."""
        return self.other_defaults.get(entry, self.default)


_ONE_PROCESS = {
    BANDS: "Several bands share one Gaussian process, with a mean for each. "
    "Leave {name} out."
}
_GAUSSIAN = _ONE_PROCESS | {
    PERIODOGRAM: "A periodogram needs Gaussian noise. Leave {name} out, and use "
    'outliers="clip" instead.',
    COMPARE: "The processes that are compared are Gaussian. Leave {name} out, and use "
    'outliers="clip" instead.',
}
_NO_COLUMNS = dict.fromkeys(
    ROWS,
    "Arrays have no columns, and are fitted as they are. Leave {name} out, and choose "
    "the rows first.",
)
_NO_FILE = dict.fromkeys(
    ROWS, "{name} is for the times in a file. Leave it out, and give the times a unit."
)
_ONE_BAND = dict.fromkeys(
    ROWS, "Arrays hold one band. Leave {name} out, or use fit_many or fit_bands."
)
_WITH_THE_DATA = {
    FITTER: "{name} belongs to the data. Give it when you call the fitter.",
    "column_types": "column_types takes the options without the data. Leave {name} out.",
}
_ALL_THAT_FIT = (*FITS, BANDS, TRANSITS)

_TABLE = (
    # What to read
    Option(
        "time",
        default=None,
        takers=(READER, *SURVEYS),
        shell=Shell(("--time",), READING, "the times", "COLUMN"),
        refused=_NO_COLUMNS,
    ),
    Option(
        "y",
        default=None,
        takers=(READER, FREQUENCIES, *_ALL_THAT_FIT),
        shell=Shell(("--y",), READING, "the values", "COLUMN"),
        refused=_WITH_THE_DATA,
    ),
    Option(
        "dy",
        default=None,
        takers=(READER, FREQUENCIES, *_ALL_THAT_FIT),
        shell=Shell(
            ("--dy",),
            READING,
            "use the error bars: the values' own, this column's, one for all, or 'none'",
            "COLUMN",
            type=_number_or_name,
            nargs="?",
            const=True,
            words={"none": False},
        ),
        refused=_WITH_THE_DATA,
    ),
    Option(
        "groups",
        default=None,
        takers=(*FITS, TRANSITS, FREQUENCIES),
        shell=Shell(
            ("--groups",),
            READING,
            "nights or instruments, each with its own level and jitter",
            "COLUMN",
        ),
        refused=_ONE_PROCESS,
    ),
    Option(
        "regressors",
        default=None,
        takers=(*FITS, TRANSITS),
        check=checks.regressors,
        shell=Shell(
            ("--regressors",),
            READING,
            "such as airmass; col4 in a file with no header",
            "COLUMN",
            nargs="+",
        ),
        refused=_ONE_PROCESS,
    ),
    Option(
        "band",
        default=None,
        takers=(READER, FREQUENCIES, *FITS, TRANSITS),
        shell=Shell(("--band",), READING, "fit only this band"),
        refused=_NO_COLUMNS
        | {BANDS: "all_bands fits every band. Leave one of band and all_bands out."},
    ),
    Option(
        "band_column",
        default=None,
        takers=(READER, BANDS, *SURVEYS),
        shell=Shell(
            ("--band-column",),
            READING,
            "the bands, or 'none'",
            "COLUMN",
            words={"none": False},
        ),
        refused=_NO_COLUMNS,
    ),
    Option(
        "object_id",
        default=None,
        takers=(READER,),
        shell=Shell(
            ("--object",),
            READING,
            "one of a file's objects, or 'none'",
            "ID",
            words={"none": False},
            commands=("fit",),
        ),
    ),
    Option(
        "quality",
        default=True,
        takers=(READER, *SURVEYS),
        shell=Shell(
            ("--quality",),
            READING,
            "the bits that reject a row, a column that must be 0 or false, or 'none'",
            "RULE",
            type=int,
            words={"none": False},
        ),
        refused=_NO_COLUMNS,
        # None applies the flags of a file, but not those of a table in memory.
        other_defaults=dict.fromkeys((*SURVEYS, *ROWS), None),
    ),
    Option(
        "times_in",
        default=None,
        takers=(READER, *SURVEYS),
        shell=Shell(
            ("--times-in",), READING, "the unit of the file's times (default: d)", "UNIT"
        ),
        refused=_NO_FILE,
    ),
    Option(
        "time_zero",
        default=None,
        takers=(READER, *SURVEYS),
        shell=Shell(
            ("--time-zero",), READING, "the date from which they count", "JD", type=float
        ),
        refused=_NO_FILE,
    ),
    Option(
        "y_is",
        default=None,
        takers=(READER, *SURVEYS),
        check=lambda argument: checked_kind(argument.value),
        shell=Shell(("--y-is",), READING, "what the values are", choices=("mag", "flux")),
        refused=_NO_COLUMNS,
    ),
    Option("keep", default=(), takers=(READER,)),
    # The noise
    Option(
        "process",
        default="iar",
        takers=(*FITS, TRANSITS, BANDS),
        check=lambda argument: process_name(argument.value),
        shell=Shell(
            ("--process",),
            NOISE,
            f"auto, {', '.join(PROCESSES)}, or a sum such as iar+sho "
            "(default: {default})",
            "NAME",
        ),
        other_defaults={COMPARE: None, TRANSITS: None},
    ),
    Option(
        "noise_periods",
        default=None,
        takers=(*FITS, TRANSITS, BANDS),
        check=checks.period_range,
        shell=Shell(
            ("--noise-periods",),
            NOISE,
            "the range of the noise's period, in --time-unit (default: from the cadence)",
            ("LOW", "HIGH"),
            nargs=2,
            type=float,
        ),
    ),
    Option(
        "distribution",
        default="gaussian",
        takers=FITS,
        check=checks.one_of(DISTRIBUTIONS),
        shell=Shell(
            ("--distribution",), NOISE, "(default: {default})", choices=DISTRIBUTIONS
        ),
        refused=_GAUSSIAN,
    ),
    Option(
        "nu",
        default=None,
        takers=FITS,
        shell=Shell(
            ("--nu",),
            NOISE,
            "Student-t degrees of freedom (default: estimated)",
            type=float,
        ),
        refused=_GAUSSIAN,
    ),
    Option(
        "jitter",
        default=False,
        takers=_ALL_THAT_FIT,
        check=checks.switch,
        shell=Shell(("--jitter",), NOISE, "also fit a white noise", nargs=0, const=True),
        other_defaults={PERIODOGRAM: True, BANDS: True, TRANSITS: True},
    ),
    Option(
        "outliers",
        default="keep",
        takers=_ALL_THAT_FIT,
        check=checks.outlier_rule,
        shell=Shell(
            ("--outliers",),
            NOISE,
            "'clip' them, or clip from this many sigma (default: {default})",
            "RULE",
            type=float,
            words={"keep": "keep", "clip": "clip"},
        ),
        other_defaults={TRANSITS: "clip"},
    ),
    Option(
        "fit_mean",
        default=True,
        takers=FITS,
        check=checks.switch,
        shell=Shell(
            ("--zero-mean", "--no-fit-mean"),
            NOISE,
            "hold the mean at zero, as the paper does",
            nargs=0,
            const=False,
        ),
        refused=_ONE_PROCESS,
    ),
    Option(
        "time_unit",
        default=u.day,
        takers=_ALL_THAT_FIT,
        check=checks.unit_of_time,
        shell=Shell(
            ("--time-unit",), NOISE, "of tau and phi's lag (default: {default})", "UNIT"
        ),
    ),
    Option(
        "tests",
        default=(),
        takers=FITS,
        check=checks.test_names,
        shell=Shell(
            ("--tests",),
            NOISE,
            ", ".join(checks.TESTS),
            "TEST",
            nargs="+",
            choices=checks.TESTS,
        ),
        refused={
            BANDS: "The tests are for a fit of one band. Leave tests out.",
            COMPARE: "The table of processes has no place for other tests. Give tests to "
            "iar_fit instead.",
        },
    ),
    Option(
        "rng",
        default=None,
        takers=FITS,
        check=checks.randomness,
        shell=Shell(
            ("--seed", "--rng"),
            NOISE,
            "of the permutation test and any draws (default: 0)",
            "SEED",
            type=int,
        ),
        # A survey that is resumed must shuffle as it did before.
        other_defaults={RUN_SURVEY: 0},
    ),
    # Several bands
    Option(
        "all_bands",
        default=False,
        takers=SURVEYS,
        check=checks.switch,
        shell=Shell(
            ("--all-bands",),
            SEVERAL_BANDS,
            "fit one process in all bands, with jitter",
            nargs=0,
            const=True,
        ),
        refused=_ONE_BAND,
    ),
    Option(
        "lags",
        default=None,
        takers=(BANDS, *SURVEYS),
        check=checks.lag_range,
        shell=Shell(
            ("--lags",),
            SEVERAL_BANDS,
            "seek delays in this range, in the unit of --time-unit",
            ("LOW", "HIGH"),
            nargs=2,
            type=float,
        ),
        refused=_ONE_BAND,
    ),
    Option(
        "reference",
        default=None,
        takers=(BANDS, *SURVEYS),
        shell=Shell(
            ("--reference",),
            SEVERAL_BANDS,
            "behind which the others lag (default: the first)",
            "BAND",
        ),
        refused=_ONE_BAND,
    ),
    Option(
        "correlation",
        default=1.0,
        takers=(BANDS, *SURVEYS),
        check=checks.correlation,
        shell=Shell(
            ("--correlation",),
            SEVERAL_BANDS,
            "of the bands, or 'free' (default: {default:g})",
            type=float,
            words={"free": None, "none": None},
        ),
        refused=_ONE_BAND,
    ),
    # The mean model
    Option(
        "model",
        default=None,
        takers=(*FITS, BANDS),
        check=checks.mean_model,
        refused={
            FITTER: "A fitter has no model of its own. Give it when you call the fitter."
        },
    ),
    Option(
        "method",
        default="two-stage",
        takers=FITS,
        check=checks.one_of(METHODS),
        shell=Shell(
            ("--method",),
            MODEL,
            "fit the model first, or with the noise (default: {default})",
            # The command's models have no values that could be held.
            choices=("two-stage", "joint"),
        ),
        refused={
            FITTER: "IARFitter always fits jointly. Leave method out, or use iar_fit."
        },
        other_defaults={FITTER: "joint"},
    ),
    Option(
        "maxiter",
        default=100,
        takers=FITS,
        check=checks.rounds,
        refused=_ONE_PROCESS,
    ),
    Option("calc_uncertainties", default=True, takers=(FITTER,), check=checks.switch),
    Option(
        "per_group",
        default=(),
        takers=FITS,
        check=checks.per_group,
        shell=Shell(
            ("--per-group",),
            MODEL,
            "parameters of each group, or 'noise'",
            "NAME",
            nargs="+",
            commands=("fit",),
        ),
        refused=_ONE_PROCESS
        | dict.fromkeys(
            (*SURVEYS, *ROWS),
            "A row has no place for each group's parameters. Use iar_fit for per_group.",
        ),
    ),
    Option(
        "exposure",
        default=None,
        takers=FITS,
        check=checks.exposure,
        shell=Shell(
            ("--exposure",),
            MODEL,
            "such as 30min; a column; or 'cadence' (default: from the header)",
            "TIME",
            type=_time_or_name,
        ),
        refused=_ONE_PROCESS,
    ),
    Option(
        "priors",
        default=None,
        takers=FITS,
        check=checks.priors,
        shell=Shell(
            ("--priors",),
            MODEL,
            "normal, as in stellar_density=1.4,0.1; or uniform, as in u1=0:1",
            "PRIOR",
            nargs="+",
        ),
        refused=_ONE_PROCESS,
    ),
    Option(
        "period",
        default=None,
        takers=(*SURVEYS, *ROWS),
        refused={BANDS: "all_bands fits no periodic model. Leave the periods out."},
    ),
    # Searches
    Option(
        "n_harmonics",
        default=4,
        takers=(FREQUENCIES,),
        shell=Shell(
            ("--harmonics", "--n-harmonics"),
            MODEL,
            "for each period, or auto, which suits eclipses (default: {default})",
            "N",
            type=int,
            words={"auto": "auto"},
        ),
    ),
    Option(
        "minimum_period",
        default=None,
        takers=(FREQUENCIES, TRANSITS),
        check=checks.length_of_time,
        shell=Shell(
            ("--min-period", "--minimum-period"),
            MODEL,
            "of the search (default: 1 hour)",
            "DAYS",
            type=float,
        ),
    ),
    Option(
        "maximum_period",
        default=None,
        takers=(FREQUENCIES, TRANSITS),
        check=checks.length_of_time,
        shell=Shell(
            ("--max-period", "--maximum-period"),
            MODEL,
            "of the search (default: the span)",
            "DAYS",
            type=float,
        ),
    ),
    Option("n", default=1, takers=(FREQUENCIES, TRANSITS)),
    Option("trend", default=True, takers=(FREQUENCIES,)),
    Option("durations", default=None, takers=(TRANSITS,), check=checks.lengths_of_time),
    Option("normalization", default="standard", takers=(PERIODOGRAM,)),
    Option("n_resamples", default=199, takers=(COMPARE,)),
    # Running, and what is written
    Option(
        "by",
        default=None,
        takers=SURVEYS,
        check=checks.names,
        shell=Shell(
            ("--by",),
            None,
            "what names an object (default: its id)",
            "COLUMN",
            nargs="+",
            commands=("survey",),
        ),
    ),
    Option(
        "intervals",
        default=False,
        takers=(*SURVEYS, *ROWS),
        check=checks.switch,
        shell=Shell(
            ("--intervals",),
            None,
            "add the 68% interval of tau",
            nargs=0,
            const=True,
            commands=("survey",),
        ),
    ),
    Option(
        "n_jobs",
        default=None,
        takers=(*SURVEYS, TRANSITS),
        shell=Shell(
            ("--jobs", "--n-jobs", "-j"),
            None,
            "local workers (default: every core)",
            "N",
            type=int,
            commands=("survey",),
        ),
    ),
    Option(
        "progress",
        default=None,
        takers=(*SURVEYS, TRANSITS, COMPARE, IAR_FIT, FITTER, PERIODOGRAM),
        shell=Shell(
            ("--quiet",),
            None,
            "show no progress bar",
            nargs=0,
            const=False,
            commands=("survey",),
        ),
    ),
    Option("client", default=None, takers=SURVEYS),
    Option(
        "overwrite",
        default=False,
        takers=(RUN_SURVEY,),
        check=checks.switch,
        shell=Shell(("--overwrite",), None, "replace existing output", nargs=0, const=True),
    ),
    Option(
        "attach",
        default=True,
        takers=(IAR_FIT, FITTER, PERIODOGRAM, BANDS),
        check=checks.switch,
        refused={
            COMPARE: "A table holds one fit, and this makes several. Leave attach out."
        }
        | dict.fromkeys(
            (*SURVEYS, *ROWS), "A survey writes nothing to its inputs. Leave attach out."
        ),
        other_defaults=dict.fromkeys(
            (FITTER, PERIODOGRAM, COMPARE, *SURVEYS, *ROWS), False
        ),
    ),
)

OPTIONS = {option.name: option for option in _TABLE}
