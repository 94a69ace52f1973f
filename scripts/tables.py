"""What the simulation scripts share: their output form, and the real light curves."""

import sys
import warnings
from pathlib import Path

from astropy.table import Table

from astro_iar import IARWarning

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# Thousands of fits are judged by their rates, not one by one.
warnings.simplefilter("ignore", IARWarning)


def show(title, names, rows):
    """Print a table as reStructuredText."""
    print(f"\n{title}\n")
    text = [[str(cell) for cell in row] for row in rows]
    Table(rows=text, names=names).write(sys.stdout, format="ascii.rst")
    sys.stdout.flush()
