"""What ``astro-iar fit`` adds for a paper: draws, their table, and rival processes."""

import re
import warnings
from pathlib import Path

import numpy as np
from astropy.table import Table

from ..io.writing import atomically
from ..results.typesetting import Summary, to_precision

#: By the ending of a file's name.
TABLE_FORMATS = {".ecsv": "ascii.ecsv", ".fits": "fits", ".parquet": "parquet"}
PAPER_FORMATS = TABLE_FORMATS | {".csv": "ascii.csv", ".tex": "ascii.latex"}
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}


def save(table: Table, path: Path) -> None:
    """Write a table whole, in the format of its ending."""
    with atomically(path) as draft, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table.write(draft, format=PAPER_FORMATS[path.suffix.lower()])


def save_paper_table(table: Table, path: Path) -> None:
    """Write `IARResult.table`; as LaTeX, with its numbers rounded and its text kept."""
    if path.suffix.lower() == ".tex":
        rows = [
            (_as_latex(name), f"${value}^{{{above}}}_{{{below}}}$", _as_latex(unit))
            for name, value, below, above, unit in _rounded(table)
        ]
        table = Table(rows=rows, names=("name", "value", "unit"))
        table["value"] = [_powers(cell) for cell in table["value"]]
    save(table, path)


def _as_latex(text: str) -> str:
    return re.sub(r"[\\~^_&%$#{}]", lambda mark: _LATEX.get(mark[0], f"\\{mark[0]}"), text)


def _powers(cell: str) -> str:
    cell = cell.replace("inf", r"\infty").replace("nan", "?")
    return re.sub(r"([\d.]+)e\+?(-?)0*(\d+)", r"{\1 \\times 10^{\2\3}}", cell)


def _rounded(table: Table) -> list[tuple[str, ...]]:
    """Give each value to the second digit of its errors, which follow it."""
    rows: list[tuple[str, ...]] = []
    for name, value, low, high, unit in table.iterrows():
        below, above = abs(value - low), abs(high - value)
        error = min(
            (e for e in (below, above) if e > 0.1 * max(below, above)), default=below
        )
        rows.append(
            (name, to_precision(value, error), f"-{below:.2g}", f"+{above:.2g}", unit)
        )
    return rows


def draws_text(table: Table, draws: Table) -> str:
    """Put the table of some draws into words."""
    size, has_converged = draws.meta["effective_sample_size"], draws.meta["converged"]
    verdict = f"The {len(draws)} draws are worth about {size:.0f} independent ones."
    if not has_converged:
        verdict += " The chains have not converged, so ask for more, or give priors."
    heading = "name", "median", "below", "above", "unit"
    return Summary(
        "Posterior, with 68% intervals", verdict, [[heading, *_rounded(table)]], []
    ).text()


def comparison_text(table: Table) -> str:
    """Put the table of `compare_processes` into words."""
    best = table["process"][np.argmin(table["bic"])]
    verdict = f"{best} has the lowest BIC. A p-value is that of the gain over iar."
    rows: list[tuple[str, ...]] = [
        ("process", "log-likelihood", "BIC", "tau", "noise period", "p-value")
    ]
    rows += [
        (
            row["process"],
            f"{row['loglike']:.1f}",
            f"{row['bic']:.1f}",
            f"{row['tau']:.3g}",
            f"{row['noise_period']:.4g}" if np.isfinite(row["noise_period"]) else "",
            f"{row['p_value']:.2g}" if np.isfinite(row["p_value"]) else "",
        )
        for row in table
    ]
    return Summary("Processes compared", verdict, [rows], []).text()
