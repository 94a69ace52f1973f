"""The figure of a fit of several bands."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..noise.profile import likelihood_drop
from ..utils.arrays import Floats, Integers
from ..utils.errors import IARInputError
from .style import CLIPPED, GROUPS, label, pyplot
from .time_axis import TimeAxis


class Points(NamedTuple):
    """Points at aligned times, on the scale of the process."""

    t: Floats
    band: Integers
    y: Floats
    dy: Floats


class Curve(NamedTuple):
    """The process that they predict."""

    t: Floats
    mean: Floats
    std: Floats


class _LagCurve(Protocol):
    """The log-likelihood at some lags, less its maximum."""

    @property
    def lags(self) -> Floats: ...

    @property
    def loglikes(self) -> Floats: ...


def draw(
    ax: Any,
    names: list[str],
    points: Points,
    clipped: Points | None,
    curve: Curve,
    lags: Floats,
    curves: Sequence[_LagCurve],
    is_magnitude: bool,
) -> np.ndarray:
    """Draw the points over a curve, and the lags' likelihoods."""
    width_ratios = [2, 1] if curves else [2]
    count = len(width_ratios)
    if ax is None:
        layout = {"figsize": (5 + 4 * count, 4), "width_ratios": width_ratios}
        _, ax = pyplot().subplots(1, count, layout="constrained", **layout)
    if len(axes := np.ravel(ax)) < count:
        raise IARInputError("A fit with lags needs two Axes. Give both, or none.")
    (t, band, y, dy), (times, mean, std) = points, curve
    axis, colours = TimeAxis(t), np.resize(GROUPS, len(names))
    axes[0].fill_between(times - axis.zero, mean - std, mean + std, color="0.85", lw=0)
    axes[0].plot(times - axis.zero, mean, color="0.4", lw=0.8)
    for k, name in enumerate(names):
        in_band = band == k
        text = f" {name}, lag {lags[k]:+.4g} d" if lags[k] else f" {name}"
        axes[0].errorbar(
            t[in_band] - axis.zero,
            y[in_band],
            dy[in_band],
            fmt=".",
            ms=4,
            lw=0.5,
            color=colours[k],
            label=text,
        )
    if clipped is not None:
        wild = clipped.y.clip(y.min() - 1, y.max() + 1)
        axes[0].plot(clipped.t - axis.zero, wild, "x", color=CLIPPED, label="clipped")
    axis.apply(axes[0])
    axes[0].yaxis.set_inverted(is_magnitude)
    label(axes[0], axis.name, "(value - mean) / sigma", "The bands on one process")
    for k, lag_curve in enumerate(curves, 1):
        axes[1].plot(
            lag_curve.lags, lag_curve.loglikes, color=colours[k], lw=1, label=f" {names[k]}"
        )
    if curves:
        axes[1].axhline(-likelihood_drop(0.95), color="0.5", ls=":", lw=1, label="95%")
        axes[1].set_yscale("symlog", linthresh=10)
        axes[1].set_ylim(top=1)
        axes[1].yaxis.set_major_formatter("{x:g}")
        label(axes[1], f"lag behind {names[0]} (d)", "log-likelihood - maximum", "Delays")
    return axes[:count]
