"""What all figures share."""

from __future__ import annotations

from types import ModuleType
from typing import TYPE_CHECKING

from ..noise.profile import likelihood_drop
from ..utils.constants import ONE_SIGMA
from ..utils.errors import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# These stay apart for colour-blind readers.
DATA, MODEL, WHITE, CLIPPED = "#3b3b3b", "#d55e00", "#0072b2", "#cc79a7"
#: The first terms of a sum, in colours that the data and the model do not have.
TERMS = ("#009e73", "#e69f00", "#56b4e9", "#cc79a7")
GROUPS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#56b4e9",
    "#882255",
    "#999933",
    "#332288",
    "#aa4499",
)


def pyplot() -> ModuleType:
    """Import pyplot, or say how to install it."""
    return import_extra("matplotlib.pyplot", "plot")


def axes_or_new(ax: Axes | None) -> Axes:
    """Return the user's Axes, or those of a new figure."""
    return ax or pyplot().subplots(figsize=(6.4, 4), layout="constrained")[1]


def label(ax: Axes, x: str, y: str, title: str) -> Axes:
    """Label an Axes and return it. Dollar signs in users' names stay as they are."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.set_title(title, parse_math=False, fontsize="medium", loc="left")
    handles, _ = ax.get_legend_handles_labels()
    if handles:
        columns = (len(handles) + 3) // 4
        for text in ax.legend(fontsize="small", framealpha=0.85, ncols=columns).get_texts():
            text.set_parse_math(False)
    return ax


def confidence_lines(ax: Axes) -> None:
    """Mark the falls in log-likelihood that bound the 68% and the 95% interval."""
    for level, style in ((ONE_SIGMA, "--"), (0.95, ":")):
        ax.axhline(
            -likelihood_drop(level), color="0.5", ls=style, lw=1, label=f"{level:.0%}"
        )


def logarithmic(ax: Axes, which: str) -> None:
    """Put the "x" or the "y" axis on a log scale, with a few plain numbers on it."""
    from matplotlib.ticker import LogLocator

    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    low, high = sorted(axis.get_view_interval())
    steps = (1, 2, 3, 5, 7) if high < 8 * low else (1, 3) if high < 300 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=99 if len(steps) > 1 else 5))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
