"""Results as a table: units, q-values, metadata, and one line on how it went.

With the m p-values of a survey in rising order, the q-value of the i-th is

    q_i = min over j >= i of (m * p_j / j).

If the light curves are independent, the expected share of false detections among those
with q <= alpha is at most alpha (Benjamini & Hochberg 1995, J. R. Stat. Soc. B 57, 289).
"""

from collections import Counter
from collections.abc import Mapping

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..fitting.flags import WARNED, Flag
from ..results.fields import units_by_kind
from ..series.units import Unit
from ..utils.arrays import Floats
from .batches import Columns
from .settings import Settings

CATALOGUE_VERSION = 1
#: Each p-value that a survey repeats for every light curve, with the name of its q-value.
Q_VALUES = {"p_value": "q_value", "p_permutation": "q_permutation"}


def q_values(p: Floats) -> Floats:
    """Adjust p-values by Benjamini and Hochberg's method; NaN ones take no part."""
    from scipy.stats import false_discovery_control

    q, known = np.full(len(p), np.nan), ~np.isnan(p)
    if known.any():
        q[known] = false_discovery_control(p[known])
    return q


def with_q_values(results: Columns, q: Columns) -> Columns:
    """Put each column of q-values after its p-values."""
    merged = {}
    for name, column in results.items():
        merged[name] = column
        if name in Q_VALUES:
            merged[Q_VALUES[name]] = q[name]
    return merged


class Tally:
    """What a whole survey's results have in common, and how many went wrong."""

    def __init__(self) -> None:
        self.rows = 0
        self.flags: Counter[Flag] = Counter()
        self.y_units: set[str] = set()
        self.first_error = ""

    def add(self, results: Columns) -> None:
        """Count some more results."""
        flags = results["flags"]
        self.rows += len(flags)
        self.flags.update({flag: int(np.count_nonzero(flags & flag)) for flag in Flag})
        failed = flags & Flag.FAILED != 0
        self.y_units.update(results["y_unit"][~failed].tolist())
        if failed.any() and not self.first_error:
            self.first_error = str(results["error"][np.argmax(failed)])

    @property
    def has_doubts(self) -> bool:
        """Whether any light curve failed, or would have raised a warning by itself."""
        return any(self.flags[flag] for flag in Flag(WARNED | Flag.FAILED))

    def __str__(self) -> str:
        failed = self.flags[Flag.FAILED]
        text = f"Fitted {self.rows - failed} of {self.rows} light curves."
        raised = [
            f"{n} {flag.name}"
            for flag, n in self.flags.items()
            if n and flag != Flag.FAILED
        ]
        text += f" Flags: {', '.join(raised)}." if raised else ""
        if self.flags[Flag.SHORT_BASELINE]:
            text += (
                " Do not select on SHORT_BASELINE: the fits without it are those whose tau "
                "came out too low. For the objects' tau, use fit_population."
            )
        if failed:
            text += f" {failed} failed; the column 'error' says why."
            text += f" The first: {self.first_error}"
        return text


def units_of(settings: Settings, tally: Tally) -> dict[str, Unit]:
    """Return the columns' units. Values have one only if all light curves share it."""
    options, y_unit = settings.options, next(iter(tally.y_units), "")
    y_unit = u.Unit(y_unit, parse_strict="silent")
    units = units_by_kind(options.time_unit, y_unit, options.model is not None)
    if len(tally.y_units) != 1:
        del units["level"], units["spread"], units["rate"]
    return {f.name: units[f.kind] for f in settings.fields if f.kind in units}


def meta_of(settings: Settings) -> dict[str, object]:
    """Return a catalogue's format version, time unit and settings."""
    unit = settings.options.time_unit.to_string()
    return {
        "IAR_CVER": CATALOGUE_VERSION,
        "IAR_TUNI": unit,
        "IAR_OPTS": settings.describe(),
    }


def table_of(
    results: Columns, units: dict[str, Unit], meta: Mapping[str, object]
) -> QTable:
    """Give results their units."""
    data = {
        name: u.Quantity(column, units[name], subok=True, copy=False)
        if name in units
        else column
        for name, column in results.items()
    }
    return QTable(data, meta=dict(meta), copy=False)
