"""The corner plot of a posterior, by corner (Foreman-Mackey 2016, JOSS 1, 24)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..utils.arrays import Floats
from ..utils.constants import ONE_SIGMA
from ..utils.errors import import_extra
from .style import DATA, pyplot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The time of a figure grows as the square of its columns.
MAX_COLUMNS = 20


def corner_plot(columns: dict[str, tuple[Floats, str]]) -> Figure:
    """Draw each pair of some columns of draws, given each one's unit."""
    corner, size = import_extra("corner", "plot"), 1.6 * len(columns) + 1.2
    shown = [_readable(name, *column) for name, column in columns.items()]
    return corner.corner(
        np.column_stack([values for values, _ in shown]),
        labels=[text for _, text in shown],
        label_kwargs={"parse_math": False, "fontsize": "small"},
        fig=pyplot().figure(figsize=(size, size)),
        color=DATA,
        quantiles=[(1 - ONE_SIGMA) / 2, 0.5, (1 + ONE_SIGMA) / 2],
        levels=[ONE_SIGMA, 0.95],
        labelpad=0.06,
        max_n_ticks=3,
        smooth=1.0,
        quiet=True,
    )


def _readable(name: str, values: Floats, unit: str) -> tuple[Floats, str]:
    """Count a narrow column from a round number, and give a small one a power of ten."""
    middle, width = float(np.median(values)), float(np.std(values))
    if abs(middle) > 1000 * width:
        zero = round(middle, -math.floor(math.log10(width)) - 1)
        values, name = values - zero, f"{name}\n- {zero:.15g}"
    if (power := math.floor(math.log10(np.abs(values).max()))) < -2:
        values, unit = values / 10.0**power, f"1e{power} {unit}".strip()
    return values, f"{name} ({unit})" if unit else name
