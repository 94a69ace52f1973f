"""The panels that show the points themselves."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, TypedDict

import numpy as np

from ..utils.arrays import Floats
from .statistics import binned_means
from .style import CLIPPED, DATA, GROUPS, MODEL, WHITE, label
from .time_axis import TimeAxis
from .view import Fold, Part, Points, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MANY, _BINS = 1500, 40


class _Placed(NamedTuple):
    """Points in a panel's coordinates."""

    x: Floats
    y: Floats
    dy: Floats | None


class _Style(TypedDict):
    """What the two ways to draw points share."""

    color: str
    zorder: int
    label: str | None


def _joined(placed: list[_Placed]) -> Floats:
    """Return a row of x and a row of y."""
    return np.hstack([(points.x, points.y) for points in placed])


def _colour(view: View, k: int, plain: str) -> str:
    return plain if len(view.parts) == 1 else GROUPS[k % len(GROUPS)]


def _draw_points(
    ax: Axes, view: View, place: Callable[[Points, Part], _Placed], plain: str = DATA
) -> None:
    """Draw the points, and the clipped ones, at the x, y and error that ``place`` gives."""
    placed = [place(part.points, part) for part in view.parts]
    every = np.concatenate([points.y for points in placed])
    for k, (x, y, dy) in enumerate(placed):
        name = view.parts[k].label if len(placed) <= len(GROUPS) else None
        # matplotlib hides a label that starts with an underscore.
        style = _Style(color=_colour(view, k, plain), zorder=1, label=name and f" {name}")
        if len(every) > _MANY:
            ax.plot(x, y, ".", ms=2.5, mew=0, alpha=0.5, rasterized=True, **style)
        else:
            ax.errorbar(x, y, dy, fmt=".", ecolor="0.8", ms=4, lw=0.7, **style)
    wild = [place(part.clipped, part) for part in view.parts if part.clipped]
    if wild:
        # A wild point is drawn at the edge, so that it does not flatten the rest.
        (x, y), reach = _joined(wild), np.ptp(every) / 2
        y = y.clip(every.min() - reach, every.max() + reach)
        ax.plot(x, y, "x", color=CLIPPED, ms=5, mew=1.2, label="clipped")
    ax.yaxis.set_inverted(view.is_magnitude)


def _draw_curves(
    ax: Axes, view: View, place: Callable[[Part], tuple[Floats, Floats]]
) -> None:
    """Draw the model once, or each group's in its colour."""
    for k, part in enumerate(view.parts if view.has_own_curves else view.parts[:1]):
        ax.plot(
            *place(part),
            color=_colour(view, k, MODEL) if view.has_own_curves else MODEL,
            lw=1.2,
        )


def _time_axis(view: View) -> TimeAxis:
    return TimeAxis(np.sort(np.concatenate([part.points.t for part in view.parts])))


def data(ax: Axes, view: View) -> Axes:
    """Draw the data, and the model at the times that have data."""
    if all(part.folds for part in view.parts):
        fold = view.parts[0].folds[0]
        return (_transit if fold.baseline else _phases)(ax, view, fold)
    axis = _time_axis(view)
    _draw_points(ax, view, lambda p, _: _Placed(p.t - axis.zero, p.y, p.dy))
    dense, near_data = axis.dense()

    def curve(part: Part) -> tuple[Floats, Floats]:
        first, last = part.points.t[[0, -1]]
        shown = (first <= dense) & (dense <= last) if view.has_own_curves else slice(None)
        return dense[shown] - axis.zero, part.curve(dense[shown]) * near_data[shown]

    _draw_curves(ax, view, curve)
    axis.apply(ax)
    title = "Data and model" if view.has_model else "Data"
    return label(ax, axis.name, view.titled(view.name), title)


def residuals(ax: Axes, view: View) -> Axes:
    """Draw the residuals against time."""
    axis = _time_axis(view)
    _draw_points(ax, view, lambda p, _: _Placed(p.t - axis.zero, p.residuals, p.dy))
    ax.axhline(0, color=MODEL, lw=1)
    axis.apply(ax)
    return label(ax, axis.name, view.titled("residual"), "Residuals")


def _offsets(t: Floats, fold: Fold) -> Floats:
    return (((t - fold.zero) / fold.period + 0.5) % 1 - 0.5) * fold.period


def _phases(ax: Axes, view: View, first: Fold) -> Axes:
    def signal(offsets: Floats, part: Part) -> Floats:
        fold = part.folds[0] if view.has_own_curves else first
        return fold.curve(fold.zero + offsets)

    def place(p: Points, part: Part) -> _Placed:
        # Each point keeps its residual but moves to one cycle, which takes out any trend.
        fold = part.folds[0]
        offsets = _offsets(p.t, fold)
        return _Placed(offsets / fold.period, signal(offsets, part) + p.residuals, p.dy)

    def curve(part: Part) -> tuple[Floats, Floats]:
        phases = np.linspace(-0.5, 0.5, 4001)
        return phases, signal(phases * part.folds[0].period, part)

    _draw_points(ax, view, place)
    _draw_curves(ax, view, curve)
    x_name = f"phase at a period of {first.period:.7g} d"
    return label(ax, x_name, view.titled(view.name), "Data and model")


def _transit(ax: Axes, view: View, first: Fold) -> Axes:
    dense = first.period * np.linspace(-0.5, 0.5, 40001)
    flux = first.curve(first.zero + dense)
    half_duration = np.abs(dense[flux < flux.max()]).max(initial=0.0)
    reach = min(3 * half_duration or np.inf, dense[-1])
    # Laid over each other, the slow noise of many cycles would hide their transit.
    times = np.concatenate([part.points.t for part in view.parts])
    is_flattened = view.tau > 0 and np.ptp(times) > first.period

    def place(p: Points, part: Part) -> _Placed:
        fold = part.folds[0]
        assert fold.baseline is not None
        offsets = _offsets(p.t, fold)
        near, level = np.abs(offsets) <= reach, fold.baseline(p.t)
        y = fold.curve(p.t) + (p.residuals - is_flattened * p.red) / level
        dy = None if p.dy is None else np.abs(p.dy / level)[near]
        return _Placed(24 * offsets[near], y[near], dy)

    x, y = _joined([place(part.points, part) for part in view.parts])
    if not len(x):
        return _phases(ax, view, first)
    is_binned = len(x) > 5 * _BINS and not view.has_own_curves
    _draw_points(ax, view, place, "0.6" if is_binned else DATA)
    if is_binned:
        bins = np.digitize(x, np.linspace(x.min(), x.max(), _BINS + 1)[1:-1])
        means = binned_means(bins, x, y)
        colour = WHITE if len(view.parts) == 1 else DATA
        ax.plot(*means, "o", color=colour, ms=4, zorder=3, label="binned")

    def curve(part: Part) -> tuple[Floats, Floats]:
        hours, fold = np.linspace(x.min(), x.max(), 1000), part.folds[0]
        return hours, fold.curve(fold.zero + hours / 24)

    _draw_curves(ax, view, curve)
    x_name = f"hours from mid-transit, at a period of {first.period:.7g} d"
    ax.ticklabel_format(axis="y", useOffset=False)
    title = "Data less red noise, and model" if is_flattened else "Data and model"
    return label(ax, x_name, "relative flux", title)
