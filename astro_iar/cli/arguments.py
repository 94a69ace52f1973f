"""The command's parser. The flags of the library's options come from their table."""

import os
import re
from argparse import SUPPRESS, ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .._version import __version__
from ..fitting.option_table import MODEL, OPTIONS, READING, Option, Shell

if TYPE_CHECKING:
    # argparse has no public name for this class.
    from argparse import _ArgumentGroup as Section

_EXIT_CODES = """exit codes:
  0    done (a survey may have failed rows; its last line counts them)
  1    the input, the options or the output cannot be used
  2    the command line is wrong
  3    a survey was written, but no light curve could be fitted
  4    a worker, the cluster or the disk failed; a survey can be resumed
  130  interrupted; a survey can be resumed"""
_EXAMPLES = {
    "compile": """for nodes with other processors, set the same variables here and there:
  NUMBA_CACHE_DIR=/shared/cache NUMBA_CPU_NAME=generic astro-iar compile""",
    "fit": """examples:
  astro-iar fit star.csv --band g --dy
  astro-iar fit star.dat --find-period --tests permutation wrong_period --plot star.png
  astro-iar fit sector.fits --dy --jitter --find-transit --method joint
  astro-iar fit sector.fits --dy --find-transit --method joint --sample --table planet.tex
  astro-iar fit night*.dat --dy --jitter --regressors col4 --flattened flat.ecsv""",
    "population": """examples:
  astro-iar population quasars.parquet --band r --outliers clip --plot tau.png
  astro-iar population quasars/ --redshift z --covariates log_lum -o objects.ecsv""",
    "survey": """examples:
  astro-iar survey light_curves/ -o results.ecsv --periods periods.csv
  astro-iar survey dataset.parquet -o results.parquet --by objectid --dy""",
}


def _flags_with(nargs: str) -> list[str]:
    shells = [option.shell for option in OPTIONS.values() if option.shell]
    return [flag for shell in shells if shell.nargs == nargs for flag in shell.flags]


# The flags that may take one more word, and so a path that was meant as an input.
_OPTIONAL = (*_flags_with("?"), "--find-period", "--sample", "--compare")
_SEVERAL = (*_flags_with("+"), "--period", "--covariates")
_OF_A_POPULATION = (
    *(
        name
        for name, option in OPTIONS.items()
        if option.shell and option.shell.section == READING
    ),
    *("jitter", "outliers", "time_unit", "by", "n_jobs", "progress", "overwrite"),
)
# argparse takes any unambiguous start of a flag. Users' scripts may rely on these, which
# are ambiguous because the options can also be typed by their names in Python.
_ABBREVIATIONS = {
    "--mi": "--min-period",
    "--min": "--min-period",
    "--ma": "--max-period",
    "--max": "--max-period",
    "--no": "--noise-periods",
    "--c": "--correlation",
    "--co": "--correlation",
    "--cor": "--correlation",
    "--pr": "--process",
    "--s": "--seed",
}


def make_parser() -> ArgumentParser:
    """Return the parser of the whole command."""
    parser = ArgumentParser(
        prog="astro-iar",
        description="Measure correlated noise in light curves with the IAR model.",
        epilog=_EXIT_CODES,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"astro_iar {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> ArgumentParser:
        return commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=f"{_EXAMPLES[name]}\n\n{_EXIT_CODES}",
            formatter_class=RawDescriptionHelpFormatter,
        )

    _add_fit(command("fit", "fit one light curve, and print a summary"))
    _add_survey(command("survey", "fit many light curves, and write a catalogue"))
    _add_population(command("population", "fit the distribution of tau among many objects"))
    command("compile", "compile every kind of fit ahead, for a container or a cluster")
    return parser


def _add_fit(parser: ArgumentParser) -> None:
    add, file = parser.add_argument, partial(parser.add_argument, type=Path, metavar="FILE")
    formats = "FITS, ECSV, IPAC, VOTable, Parquet or text; several are fitted as groups"
    add("files", type=Path, nargs="+", metavar="FILE", help=formats)
    add("--json", action="store_true", help="print JSON in place of the summary")
    file("--plot", help="save the figure (.png, .pdf or .svg)")
    file("--residuals", help="save the residuals and the fit (.ecsv, .fits or .parquet)")
    file("--flattened", help="save the light curve less its red noise and baselines")
    _add_signals(_add_options(parser, "fit")[MODEL])
    add = parser.add_argument_group("for a paper").add_argument
    file = partial(add, type=Path, metavar="FILE")
    draws = "draw from the posterior (default: 4000 draws), and print its intervals"
    add("--sample", type=int, nargs="?", const=4000, metavar="N", help=draws)
    file("--table", help="save each value with its interval (.tex, .csv, .ecsv, .fits)")
    file("--draws", help="save the draws (.ecsv, .fits or .parquet)")
    file("--corner", help="save their corner plot (.png, .pdf or .svg)")
    rivals = "also test these processes against iar (default: ciar and sho)"
    add("--compare", nargs="*", metavar="PROCESS", help=rivals)


def _add_inputs(parser: ArgumentParser) -> None:
    add, kinds = parser.add_argument, "files, folders or Parquet datasets"
    add("inputs", type=Path, nargs="+", metavar="INPUT", help=kinds)
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler whose workers do the fits")


def _add_population(parser: ArgumentParser) -> None:
    add = parser.add_argument
    _add_inputs(parser)
    add("--redshift", metavar="COLUMN", help="which moves times to the rest frame")
    add("--covariates", nargs="+", metavar="COLUMN", help="on which log tau depends")
    properties = "a CSV table by id that has those columns, if the light curves do not"
    add("--properties", type=Path, metavar="FILE", help=properties)
    objects = "save each object's tau (.ecsv, .fits, .parquet or .csv)"
    add("-o", "--output", type=Path, metavar="FILE", help=objects)
    add("--plot", type=Path, metavar="FILE", help="save the figure (.png, .pdf or .svg)")
    add("--json", action="store_true", help="print JSON in place of the summary")
    _add_options(parser, "survey", _OF_A_POPULATION)
    parser.set_defaults(
        find_period=None, find_transit=False, transit=None, known_periods=None
    )


def _add_survey(parser: ArgumentParser) -> None:
    path = partial(parser.add_argument, type=Path)
    _add_inputs(parser)
    path("-o", "--output", required=True, help="a .parquet, .ecsv, .fits or .csv catalogue")
    add = _add_signals(_add_options(parser, "survey")[MODEL]).add_argument
    add("--period-column", metavar="COLUMN", help="the column with each object's period")
    table = "a CSV table of id and period; a file's id is its name without the ending"
    add("--periods", type=Path, metavar="FILE", help=table)


def _add_options(
    parser: ArgumentParser, command: str, only: Collection[str] = OPTIONS
) -> dict[str, "Section"]:
    """Add the flags that the table has for a command, and return the help's sections."""
    sections: dict[str, Section] = {}
    for option in OPTIONS.values():
        shell = option.shell
        if shell is None or command not in shell.commands or option.name not in only:
            continue
        if shell.section is None:
            _add_option(parser, option, shell)
            continue
        if shell.section not in sections:
            sections[shell.section] = parser.add_argument_group(shell.section)
        _add_option(sections[shell.section], option, shell)
    return sections


def _add_option(section: "ArgumentParser | Section", option: Option, shell: Shell) -> None:
    add = partial(
        section.add_argument,
        *shell.flags,
        dest=option.name,
        # Only what was typed is passed on, so that the library's defaults hold.
        default=SUPPRESS,
        const=shell.const,
        help=shell.help.format(default=option.default).replace("%", "%%"),
    )
    if shell.nargs == 0:
        add(action="store_const")
        return
    add(
        nargs=shell.nargs,
        type=_word_reader(shell) if shell.words else shell.type,
        choices=shell.choices,
        metavar=shell.metavar,
    )


def _word_reader(shell: Shell) -> Callable[[str], object]:
    """Return the reader of a flag that takes some words beside the values of its type."""

    def read(text: str) -> object:
        if text.lower() in shell.words:
            return shell.words[text.lower()]
        try:
            return shell.type(text)
        except ValueError:
            # It may name a column. If not, the library's check gives the cure.
            return text

    return read


def _add_signals(section: "Section") -> "Section":
    """Add the flags from which a model is made, of which only one may be given."""
    signals = section.add_mutually_exclusive_group()
    add = signals.add_argument
    add(
        "--period",
        dest="known_periods",
        type=float,
        nargs="+",
        metavar="DAYS",
        help="one or more known periods",
    )
    add("--find-period", type=int, nargs="?", const=1, metavar="N", help="find 1 or N")
    add(
        "--find-transit", action="store_true", help="find the strongest transit, and fit it"
    )
    known = "fit a known planet; T0 counts as the file's dates do, usually as a full BJD"
    add("--transit", type=float, nargs=2, metavar=("PERIOD", "T0"), help=known)
    return signals


def spelled_out(argument: str) -> str:
    """Expand an abbreviated flag that argparse would refuse as ambiguous."""
    flag, equals, value = argument.partition("=")
    return _ABBREVIATIONS.get(flag, flag) + equals + value


def paths_first(arguments: Sequence[str]) -> list[str]:
    """Move each path to the front, if an option with optional values would swallow it."""
    paths: list[str] = []
    rest: list[str] = []
    for argument in arguments[1:]:
        options = [k for k, word in enumerate(rest) if word.startswith("--")]
        option, values = (
            (rest[options[-1]], rest[options[-1] + 1 :]) if options else ("", [])
        )
        is_open = option in _OPTIONAL or (option in _SEVERAL and values)
        is_path = os.path.exists(argument) or re.search(
            r"\.(e?csv|dat|txt|fits|parquet)$", argument
        )
        is_taken = any(value.startswith("-") for value in values)
        (paths if is_open and is_path and not is_taken else rest).append(argument)
    return [*arguments[:1], *paths, *rest]
