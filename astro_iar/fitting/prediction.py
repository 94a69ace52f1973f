"""A fit's mean and its process, at new times or at its own."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..series.exposures import Exposures
from ..series.groups import Groups
from ..series.series import Series
from ..utils.arrays import Floats, Integers
from ..utils.errors import IARInputError, listing
from .estimate import Estimate


def placed(series: Series, times: Floats, labels: Any) -> Groups | None:
    """Give new times their groups, by default the nearest, and interpolated regressors."""
    groups = series.groups
    if groups is None:
        if labels is not None:
            raise IARInputError("This fit has no groups. Leave group out.")
        return None
    index = (
        _nearest(series, groups, times) if labels is None else groups.find(np.ravel(labels))
    )
    if len(index) not in (1, len(times)):
        raise IARInputError("Give one group, or one for each time.")
    new = replace(groups, index=np.resize(index, len(times)), regressors={})
    for name, values in groups.regressors.items():
        new.regressors[name] = np.empty(len(times))
        for part, rows in _members(series, new):
            known = series.origin + series.t[part]
            new.regressors[name][rows] = np.interp(times[rows], known, values[part])
    return new


def exposures_at(series: Series, times: Floats, at: Groups | None) -> Exposures | None:
    """Give each of some new times the exposure of the nearest point in its group."""
    if series.exposures is None:
        return None
    nearest = np.empty(len(times), np.int64)
    for part, rows in _members(series, at):
        known = series.origin + series.t[part]
        nearest[rows] = part.start + np.searchsorted(
            (known[1:] + known[:-1]) / 2, times[rows]
        )
    return series.exposures.only(nearest)


def _members(series: Series, new: Groups | None) -> list[tuple[slice, Integers | slice]]:
    """Pair each group's fitted points with its new ones, if it has any."""
    if new is None:
        return [(series.parts[0], slice(None))]
    order = np.argsort(new.index, kind="stable")
    pairs = zip(series.parts, new.slices, strict=True)
    return [(part, order[rows]) for part, rows in pairs if rows.stop > rows.start]


def _nearest(series: Series, groups: Groups, times: Floats) -> Integers:
    first, last = (
        series.model_times[k] for k in (groups.starts, np.cumsum(groups.counts) - 1)
    )
    order = np.argsort(first)
    first, last = first[order], last[order]
    if np.any(first[1:] <= last[:-1]):
        raise IARInputError(
            "The groups overlap in time, so say which one is meant, as in "
            f"group={listing([groups.labels[0].item()])}, or give a label for each time."
        )
    return order[np.searchsorted((last[:-1] + first[1:]) / 2, times)]


def process_at(
    estimate: Estimate, times: Floats, at: Groups | None
) -> tuple[Floats, Floats]:
    """Return the mean and standard deviation of the process, given all the data."""
    moments, residuals = np.empty((2, len(times))), estimate.residuals
    for part, rows in _members(residuals, at):
        group = (
            residuals if at is None else residuals.only(np.arange(part.start, part.stop))
        )
        t, new = group.t, times[rows] - group.origin
        # A time of the data must be recognised as one, whatever rounding did to it.
        nearest = t[np.searchsorted((t[1:] + t[:-1]) / 2, new)]
        rounding = 2 * np.spacing(abs(group.origin) + t[-1])
        new = np.where(np.abs(new - nearest) <= rounding, nearest, new)
        moments[:, rows] = estimate.noise.predict(
            group, estimate.fit.parameters, new, 0 if at is None else group.members[0]
        )
    return moments[0], moments[1]


def predict(
    estimate: Estimate, times: Floats, labels: Any, with_process: bool = True
) -> tuple[Floats, Floats]:
    """Predict the mean, with or without the process, at new times; NaN where those are."""
    known, level = np.isfinite(times), estimate.fit.parameters.mean
    times = np.where(known, times, estimate.series.origin)
    at = placed(estimate.series, times, labels)
    mean, std = (
        process_at(estimate, times, at) if with_process else (0 * times + level, 0.0)
    )
    if estimate.mean is not None and len(times):
        mean = mean + estimate.mean.values(
            times, at, exposures_at(estimate.series, times, at)
        )
    gains = np.where(
        known, 1.0 if at is None or at.gains is None else at.gains[at.index], np.nan
    )
    return mean * gains, std * gains


def with_red_noise(estimate: Estimate, leave_one_out: bool) -> list[tuple[Series, Floats]]:
    """Return the fitted points, and then any clipped ones, each with the process there.

    With little white noise, the process at a point is that point's own residual, unless
    each is left out of its own prediction.
    """
    p, residuals = estimate.fit.parameters, estimate.residuals
    factor = estimate.noise.factor(residuals, p)
    solved, diagonal = factor.solve(residuals.y - p.mean)
    share = 1 / diagonal if leave_one_out else factor.white
    pairs = [(estimate.series, residuals.y - share * solved)]
    if (clipped := estimate.clipped) is not None:
        pairs.append(
            (clipped, process_at(estimate, clipped.model_times, clipped.groups)[0])
        )
    return pairs
