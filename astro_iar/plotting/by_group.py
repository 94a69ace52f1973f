"""The panel of a parameter that each group has for itself."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .style import DATA, MODEL, label
from .view import OwnValues

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 12


def own_values(ax: Axes, own: OwnValues) -> Axes:
    """Draw transit times as observed less calculated, and anything else by group."""
    is_known = np.isfinite(own.errors) & (own.errors > 0)
    weights = np.where(is_known, own.errors, np.inf) ** -2.0
    if own.period is None:
        x, y, dy = np.arange(len(own.values)), own.values, own.errors
        x_name, y_name, title = "group", own.name, "By group"
    else:
        x = np.rint((own.values - own.values[weights.argmax()]) / own.period)
        y = 1440 * (own.values - own.values[weights.argmax()] - x * own.period)
        dy = 1440 * own.errors
        x, y = x - x.min(), y - (weights @ y) / (weights.sum() or 1.0)
        x_name, y_name = f"transit, at a period of {own.period:.8g} d", "O - C (min)"
        title = f"Observed less calculated: {own.name}"
    ax.errorbar(x[is_known], y[is_known], dy[is_known], fmt="o", color=DATA, ms=4, lw=1)
    if is_known.any():
        ax.axhline(weights @ y / weights.sum(), color=MODEL, lw=1, label="weighted mean")
    ax.locator_params(axis="x", integer=True)
    if own.period is None and len(x) <= _MOST_LABELS:
        ax.set_xticks(x, own.labels, parse_math=False, rotation=30, ha="right")
        ax.set_xlim(-0.5, len(x) - 0.5)
    return label(ax, x_name, y_name, title)
