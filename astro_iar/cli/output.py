"""How the commands print, and save tables and figures."""

import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from astropy.table import Table

from ..io.writing import atomically
from ..results.typesetting import Summary
from ..utils.errors import IARInputError, import_extra
from .advice import with_flags

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES = ".png", ".pdf", ".svg"
#: astropy's formats, by the ending of a file's name.
TABLE_FORMATS = {".ecsv": "ascii.ecsv", ".fits": "fits", ".parquet": "parquet"}
DATA_FORMATS = TABLE_FORMATS | {".csv": "ascii.csv"}
PAPER_FORMATS = DATA_FORMATS | {".tex": "ascii.latex"}


def show(text: str) -> None:
    """Print text in whatever encoding the terminal has."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def as_text(summary: Summary) -> str:
    """Lay out a summary whose advice names the command's flags."""
    return summary._replace(notes=list(map(with_flags, summary.notes))).text()


def require_distinct(paths: list[Path]) -> None:
    """Refuse a command's files if one output would replace another, or an input."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise IARInputError(
            "One file is named twice, as an input or an output. Name it once."
        )


def save(table: Table, path: Path) -> None:
    """Write a table whole, in the format of its ending."""
    with atomically(path) as draft, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table.write(draft, format=PAPER_FORMATS[path.suffix.lower()])


def prepare_figures() -> None:
    """Check that matplotlib is installed, and let it draw without a display."""
    import_extra("matplotlib", "plot").use("Agg")


def save_figure(figure: "Figure", path: Path, bbox_inches: str | None = None) -> None:
    """Write a figure whole, in the format of its ending."""
    with atomically(path) as draft:
        figure.savefig(draft, dpi=130, bbox_inches=bbox_inches)
