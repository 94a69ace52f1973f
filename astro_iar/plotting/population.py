"""The figure of a population."""

from typing import Any, NamedTuple

import numpy as np

from ..utils.arrays import Floats
from ..utils.durations import duration_unit
from ..utils.errors import IARInputError
from .style import DATA, MODEL, WHITE, confidence_lines, label, logarithmic, pyplot


class View(NamedTuple):
    """A population as plain arrays. Times are in days."""

    single_taus: Floats
    #: The mean of each object's log tau, and the standard deviation about that.
    centres: Floats
    scatter: float
    span: float
    #: Some values of the median, and their log-likelihood less its maximum.
    medians: Floats
    loglikes: Floats
    is_rest_frame: bool


def draw(ax: Any, view: View) -> np.ndarray:
    """Draw the distribution beside the single fits, and the likelihood of its median."""
    if ax is None:
        layout = {"figsize": (11, 4), "width_ratios": [3, 2], "layout": "constrained"}
        _, ax = pyplot().subplots(1, 2, **layout)
    if len(axes := np.ravel(ax)) < 2:
        raise IARInputError("A population's figure needs two Axes. Give both, or none.")
    median = float(np.exp(view.centres.mean()))
    unit, days = duration_unit(min(median, 10.0))
    name = f"τ in the {'rest' if view.is_rest_frame else 'observed'} frame ({unit})"
    singles = np.log(view.single_taus[view.single_taus > 0])
    width = np.hypot(view.scatter, view.centres.std())
    reach = np.log(median) + 3 * width * np.array([-1, 1])
    ends = np.append(reach, np.quantile(singles, [0.005, 0.995]) if len(singles) else [])
    edges, dense = (np.linspace(ends.min(), ends.max(), n) for n in (41, 300))
    counts, _ = np.histogram(singles, edges)
    per_dex = np.log(10) / len(view.single_taus)
    axes[0].stairs(
        counts * per_dex / (edges[1] - edges[0]),
        np.exp(edges) / days,
        color="0.75",
        fill=True,
        label="fitted one by one",
    )
    deviates = (
        np.subtract.outer(dense, view.centres[:: len(view.centres) // 1000 + 1])
        / view.scatter
    )
    density = np.exp(-(deviates**2) / 2).mean(axis=1) / (np.sqrt(2 * np.pi) * view.scatter)
    axes[0].plot(
        np.exp(dense) / days, density * np.log(10), color=MODEL, label="population"
    )
    axes[0].axvline(view.span / days, color=WHITE, ls="--", lw=1, label="span of the data")
    logarithmic(axes[0], "x")
    label(axes[0], name, "share of the objects per dex", "Time scales")

    axes[1].plot(view.medians / days, view.loglikes, color=DATA)
    confidence_lines(axes[1])
    if view.medians[-1] > 5 * view.medians[0]:
        logarithmic(axes[1], "x")
    axes[1].set_ylim(-5, 0.4)
    label(axes[1], f"median {name}", "log-likelihood - maximum", "The population's median")
    return axes[:2]
