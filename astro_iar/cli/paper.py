"""What ``astro-iar fit`` adds for a paper: draws, their table, and rival processes."""

from pathlib import Path

import numpy as np
from astropy.table import Table

from ..io.writing import atomically
from ..results.latex import as_latex, rounded
from ..results.typesetting import Summary
from .output import save


def save_paper_table(table: Table, path: Path) -> None:
    """Write `IARResult.table`; as LaTeX, with its numbers rounded."""
    if path.suffix.lower() == ".tex":
        with atomically(path) as draft:
            draft.write_text(as_latex(table), "utf-8")
    else:
        save(table, path)


def _rounded(table: Table) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for name, *numbers, unit in table.iterrows():
        value, below, above, power = rounded(*numbers)
        end = f"e{power}" * bool(power)
        rows.append((name, value + end, f"-{below}{end}", f"+{above}{end}", unit))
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
