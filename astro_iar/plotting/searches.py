"""The figures of the searches for periods and transits."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from ..utils.arrays import Floats
from ..utils.probabilities import probability
from .statistics import binned_means
from .style import DATA, MODEL, WHITE, axes_or_new, label, logarithmic, pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..search.candidates import CandidateSearch

_PARITIES = (0, "even", WHITE), (1, "odd", MODEL)


def _envelope(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Keep the highest and lowest of each stretch that is too narrow to see."""
    if len(x) < 20_000:
        return x, y
    starts = np.unique(np.searchsorted(x, np.geomspace(x[x > 0][0], x[-1], 4000)[:-1]))
    ends = [f.reduceat(y, starts) for f in (np.minimum, np.maximum)]
    return np.repeat(x[starts], 2), np.ravel(ends, "F")


def periodogram(
    ax: Axes | None, frequencies: Floats, power: Floats, level: float, is_misfit: bool
) -> Axes:
    """Draw the power against the frequency per day."""
    ax, best = axes_or_new(ax), power.argmax()
    ax.plot(*_envelope(frequencies, power), color=DATA, lw=0.7)
    ax.plot(
        frequencies[best],
        power[best],
        "v",
        color=MODEL,
        label=f"period {1 / frequencies[best]:.6g} d",
    )
    name = "1% false alarms (too low: MISFIT)" if is_misfit else "1% false alarms"
    ax.axhline(level, color=WHITE, ls="--", lw=1, label=name)
    logarithmic(ax, "x")
    return label(ax, "frequency (1 / d)", "power", "Periodogram under red noise")


def transits(ax: Any, searches: list[CandidateSearch], shown: list[float]) -> np.ndarray:
    """Draw each candidate's search, and beside it so many days of its folded points.

    A new figure also gets each one's whole orbit, its single depths and its remark.
    """
    pairs = _sheet(searches, shown) if ax is None else np.reshape(ax, (-1, 2))
    for (left, right), search, days in zip(pairs, searches, shown, strict=False):
        _search(left, search)
        _transit(right, search, days)
    return np.squeeze(pairs) if ax is None else np.asarray(ax)


def _sheet(searches: list[CandidateSearch], shown: list[float]) -> np.ndarray:
    """Draw a block for each candidate; return the two Axes of each that are still empty."""
    figure = pyplot().figure(figsize=(11, 6.2 * len(searches)), layout="constrained")
    # Subfigures would be simpler, but then no ax.figure could be saved.
    grid = figure.add_gridspec(
        3 * len(searches), 2, height_ratios=[1, 6, 6] * len(searches)
    )
    pairs = []
    for row, search, days in zip(range(0, grid.nrows, 3), searches, shown, strict=True):
        pairs.append([figure.add_subplot(grid[row + 1, column]) for column in (0, 1)])
        _orbit(figure.add_subplot(grid[row + 2, 0]), search, days)
        _depths(figure.add_subplot(grid[row + 2, 1]), search)
        transit = search.candidate
        facts = (
            f"Period {transit.period:.6g} d, depth {transit.depth:.2g}, duration "
            f"{24 * transit.duration:.2g} h, SNR {transit.snr:.1f}. {transit.remark}"
        )
        heading = figure.add_subplot(grid[row, :])
        heading.set_axis_off()
        heading.text(0, 0, textwrap.fill(facts, 125), va="bottom")
    return np.array(pairs)


def _search(ax: Axes, search: CandidateSearch) -> None:
    transit = search.candidate
    ax.plot(*_envelope(search.periods, search.snr), color=DATA, lw=0.7)
    ax.plot(transit.period, search.snr.max() * 1.05, "v", color=MODEL)
    logarithmic(ax, "x")
    p_value = probability(transit.false_alarm_probability)
    title = f"{transit.period:.6g} d; false-alarm probability {p_value}"
    label(ax, "period (d)", "signal-to-noise ratio", title)


def _transit(ax: Axes, search: CandidateSearch, days: float) -> None:
    from matplotlib.patches import Polygon

    transit, flat = search.candidate, search.flat
    elapsed = flat.model_times - transit.t0 + transit.period / 2
    cycles, phases = np.divmod(elapsed, transit.period)
    hours, reach = 24 * (phases - transit.period / 2), 12 * days
    for parity, name, colour in _PARITIES:
        rows = (np.abs(hours) < reach) & (cycles % 2 == parity)
        ax.plot(
            hours[rows], 1 + flat.y[rows], ".", color=colour, ms=4, alpha=0.6, label=name
        )
    corners = 12 * transit.duration * (1 + search.vetting.ingress * np.array([1, -1]))
    x = np.array([-reach, *-corners, *corners[::-1], reach])
    y = 1 - transit.depth * np.array([0, 0, 1, 1, 0, 0])
    ax.add_patch(
        Polygon(np.column_stack([x, y]), closed=False, fill=False, color=DATA, zorder=3)
    )
    ax.ticklabel_format(axis="y", useOffset=False)
    title = "Folded, less slow noise"
    if transit.n_transits > 1:
        title += f"; odd less even {search.vetting.odd_even:.1f} sigma"
    label(ax, "hours from mid-transit", "relative flux", title)


def _orbit(ax: Axes, search: CandidateSearch, days: float) -> None:
    transit, flat, vetting = search.candidate, search.flat, search.vetting
    phases = ((flat.model_times - transit.t0) / transit.period + 0.25) % 1 - 0.25
    # Near the transit more of the red noise is left, which would look like other dips.
    is_outside = np.abs(phases) * transit.period > days / 2
    phases, flux = phases[is_outside], 1 + flat.y[is_outside]
    bins = ((phases + 0.25) * min(2 * transit.period / transit.duration, 400)).astype(int)
    ax.plot(*binned_means(bins, phases, flux), ".", color=DATA, ms=4)
    name = (
        f"secondary: depth {vetting.secondary_depth:.2g}, SNR {vetting.secondary_snr:.1f}"
    )
    ax.axvline((vetting.secondary_phase + 0.25) % 1 - 0.25, color=MODEL, ls=":", label=name)
    ax.ticklabel_format(axis="y", useOffset=False)
    label(ax, "phase", "relative flux", "The rest of the orbit, binned")


def _depths(ax: Axes, search: CandidateSearch) -> None:
    transit, (signals, weights) = search.candidate, search.transits
    numbers = np.rint((search.times - transit.t0) / transit.period)
    for parity, _, colour in _PARITIES:
        rows = numbers % 2 == parity
        depths, errors = signals[rows] / weights[rows], weights[rows] ** -0.5
        ax.errorbar(numbers[rows], depths, errors, fmt="o", color=colour, ms=4, lw=0.8)
    ax.axhline(transit.depth, color=DATA, lw=1)
    ax.axhline(0, color="0.7", lw=1)
    ax.locator_params(axis="x", integer=True)
    title = "Each transit"
    if transit.n_transits > 1:
        title += f"; reduced chi-square {search.vetting.depth_chi2:.1f}"
    label(ax, "number of the transit", "depth", title)
