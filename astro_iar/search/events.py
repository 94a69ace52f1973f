"""Dips in a light curve under its noise, alone and repeated.

`astro_iar.kernels.matched_filter` has the equations.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels import matched_filter
from ..noise.factor import Factor
from ..series.design_matrix import DesignMatrix
from ..series.series import Series
from ..utils.arrays import Booleans, Floats, Integers
from ..utils.constants import MEDIAN_SIZE, STRONG_EVENT
from ..utils.lazy import lazy

#: An event is one trial dip at one time. A table has this many in each duration.
STEPS = 8
#: The share of its duration that a dip's ingress takes, until that is fitted.
INGRESS = 0.15
# The share of the usual weight from which an event counts as seen.
_SEEN = 0.3
# So many neighbouring points give the local variance to a tenth.
_NEARBY = 200
# In that variance, a point's square counts for at most this many times the usual variance.
_MOST_SQUARE = 6.0


class Dip(NamedTuple):
    """A trapezoid that repeats. Its time counts as the series's times do."""

    period: float
    time: float
    #: At half depth.
    duration: float
    #: The share of the duration that the ingress takes, and the egress too.
    ingress: float = INGRESS

    def shape(self, t: Floats) -> Floats:
        """Return the dip at some times, with a depth of 1."""
        offsets = np.abs((t - self.time + self.period / 2) % self.period - self.period / 2)
        reach = self.duration * (1 + self.ingress) / 2
        return np.clip((reach - offsets) / (self.ingress * self.duration), 0, 1)

    def covers(self, t: Floats) -> Booleans:
        """Mark the times in it, with room for errors in its time and duration."""
        wider = min(self.duration * (1.3 + self.ingress), 0.4 * self.period)
        return self._replace(duration=wider, ingress=0.1).shape(t) > 0

    def times(self, span: float) -> Floats:
        """Return the middle of each repeat that may touch the data."""
        first = self.time - self.period * math.floor(
            (self.time + self.duration) / self.period
        )
        return first + self.period * np.arange(
            int((span + self.duration - first) / self.period) + 1
        )


class EventTable(NamedTuple):
    """The signal and the weight of some single dips."""

    signals: Floats
    weights: Floats

    @property
    def snr(self) -> float:
        """The signal-to-noise ratio of them all, at one depth."""
        return float(self.signals.sum() / math.sqrt(self.weights.sum() + 1e-300))

    @property
    def depth(self) -> float:
        """The one depth that fits them all best."""
        return float(self.signals.sum() / (self.weights.sum() + 1e-300))

    @property
    def depth_chi2(self) -> tuple[float, int]:
        """The chi-square of the single depths about `depth`, and its freedom."""
        seen = self.take(self.is_seen)
        return max(float(np.sum(seen.ratios**2)) - seen.snr**2, 0.0), len(seen.weights) - 1

    @property
    def odd_even(self) -> tuple[float, float]:
        """The even depth less the odd, in sigma and as a share of the deeper."""
        if not (self.is_seen[::2].any() and self.is_seen[1::2].any()):
            return 0.0, 0.0
        even, odd = self.take(slice(0, None, 2)), self.take(slice(1, None, 2))
        difference = even.depth - odd.depth
        error = math.sqrt(1 / even.weights.sum() + 1 / odd.weights.sum())
        return difference / error, abs(difference) / max(even.depth, odd.depth, 1e-300)

    def times(self, duration: float) -> Floats:
        """Return the middles of the events of `MatchedFilter.table`."""
        return (np.arange(len(self.weights)) / STEPS - 1) * duration

    @property
    def ratios(self) -> Floats:
        """The signal-to-noise ratio of each."""
        return self.signals / np.sqrt(self.weights + 1e-300)

    @property
    def is_seen(self) -> Booleans:
        """Mark those that the data cover about as well as most."""
        covered = np.sort(self.weights[self.weights > 0])
        usual = covered[len(covered) // 2] if len(covered) else 0.0
        return self.weights > _SEEN * usual

    def take(self, rows: Booleans | Integers | slice) -> "EventTable":
        """Return some of them."""
        return EventTable(self.signals[rows], self.weights[rows])

    @property
    def scale(self) -> float:
        """The robust scatter of their ratios."""
        ratios = self.ratios[self.is_seen]
        return float(np.median(np.abs(ratios)) / MEDIAN_SIZE or 1.0) if len(ratios) else 1.0

    def capped(self) -> "EventTable":
        """Limit each event to the ratio from which it would stand out alone."""
        most = STRONG_EVENT * self.scale * np.sqrt(self.weights)
        return self._replace(signals=self.signals.clip(-most, most))

    def tamed(self) -> "EventTable":
        """Limit the depth of a strong event that is far deeper than most."""
        if (seen := self.is_seen).sum() < 3:
            return self
        usual = np.median(self.signals[seen] / self.weights[seen])
        most = np.maximum(STRONG_EVENT * np.sqrt(self.weights), 2 * usual * self.weights)
        return self._replace(signals=self.signals.clip(-most, most))

    def folded(self, periods: Floats) -> tuple[Floats, Floats]:
        """Return `matched_filter.fold` of a table at even steps."""
        # At this scale single precision will do, which is twice as fast.
        unit = self.weights.max() or 1.0
        signals, weights = self.signals / math.sqrt(unit), self.weights / unit
        return matched_filter.fold(
            signals.astype(np.float32), weights.astype(np.float32), periods
        )


class MatchedFilter:
    """The evidence for dips in some residuals."""

    def __init__(self, residuals: Series, factor: Factor) -> None:
        self.residuals, self.factor, self.span = residuals, factor, residuals.span
        self._solved, self._precision = factor.solve_with_precision(residuals.y)

    def without(self, dips: Sequence[Dip]) -> "MatchedFilter":
        """Return the filter in which the points of some dips count for nothing."""
        if not dips:
            return self
        marks = np.any([dip.covers(self.residuals.t) for dip in dips], axis=0)
        return MatchedFilter(self.residuals, self.factor.without(marks))

    @property
    def point_gains(self) -> Floats:
        """The fall in chi-square if each point alone were left out."""
        return self._solved**2 / (self._precision.diagonal + 1e-300)

    def _events(self, middles: Floats, duration: float, ingress: float) -> EventTable:
        series = self.residuals
        return EventTable(
            *matched_filter.single_events(
                self._precision,
                series.t,
                series.stretch_offsets,
                self._solved,
                middles,
                duration,
                ingress * duration,
            )
        )

    def table(self, duration: float) -> EventTable:
        """Return events at even steps, from one duration before the data."""
        return self._events(
            np.arange(-duration, self.span + duration, duration / STEPS), duration, INGRESS
        )

    def evened(self, table: EventTable, duration: float) -> EventTable:
        """Give less weight to the events of a table that lie in noisier times."""
        variances = np.interp(table.times(duration), *self._local_variances)
        return EventTable(table.signals / variances, table.weights / variances)

    @lazy
    def _local_variances(self) -> tuple[Floats, Floats]:
        """The times, and the variance of the whitened values near each over that of all."""
        from scipy.ndimage import uniform_filter1d

        order = np.argsort(self.residuals.t, kind="stable")
        order = order[self.factor.white[order] < np.inf]
        squares = self.factor.whiten(self.residuals.y)[order] ** 2
        squares = (
            np.minimum(squares, _MOST_SQUARE * np.median(squares) / MEDIAN_SIZE**2) + 1e-300
        )
        local = uniform_filter1d(squares, _NEARBY) / squares.mean()
        return self.residuals.t[order], np.maximum(local, 0.1)

    def repeated(self, dip: Dip) -> EventTable:
        """Return the events of a dip that repeats."""
        return self._events(dip.times(self.span), dip.duration, dip.ingress)

    def tamed_snr(self, dip: Dip) -> float:
        """Return the ratio of a dip that repeats, in which no one event decides."""
        return self.repeated(dip).tamed().snr

    def fitted(self, dip: Dip) -> "FittedDip":
        """Fit a dip's depth beside the levels, with all that ties its events together."""
        series = self.residuals
        whiten = self.factor.whiten
        shape = dip.shape(self.residuals.t)
        terms = levels_of(series)
        terms = terms.with_shared(np.vstack([terms.shared, -shape]))
        whitened = terms.mapped(whiten)
        coefficients = whitened.solve(whiten(series.y))
        left = MatchedFilter(
            series.with_values(series.y - terms.combined(coefficients)), self.factor
        )
        depth, (signals, weights) = coefficients[-1], left.repeated(dip)
        snr = depth / math.sqrt(whitened.covariance().variances[-1] or math.inf)
        return FittedDip(
            dip, depth, snr, EventTable(signals + depth * weights, weights), left
        )

    def refined(self, dip: Dip, lower: Dip, upper: Dip) -> tuple[float, Dip]:
        """Move a dip to the nearest maximum of its ratio, by trying each number in turn.

        The ratio has kinks wherever a corner of the dip passes a point, which would
        mislead Newton's method.
        """
        point = np.clip(dip, lower, upper)
        period, _, duration, _ = point
        moves = np.diag(
            [duration * period / self.span / 4, duration / 10, duration / 6, 0.1]
        )
        # Under red noise the sides say most, so each also moves by itself.
        sides = np.array([[0, 1, 2, 0], [0, -1, 2, 0]]) * duration / 12
        moves = np.vstack([moves, sides, -moves, -sides])
        best, scale, before = self.tamed_snr(Dip(*point)), 1.0, -math.inf
        for _ in range(40):
            for move in moves:
                trial = np.clip(point + scale * move, lower, upper)
                if np.any(trial != point) and (snr := self.tamed_snr(Dip(*trial))) > best:
                    best, point = snr, trial
            scale, before = scale / 2 if best < before + 0.01 else scale, best
            # The stronger a dip, the more closely its sides are known.
            if scale < min(0.2, 10 / max(best, 1.0)):
                break
        return best, Dip(*point.tolist())


class FittedDip(NamedTuple):
    """A repeated dip at its best depth."""

    dip: Dip
    depth: float
    snr: float
    #: Each event, with all the others held at that depth.
    events: EventTable
    #: The filter of what it leaves.
    left: MatchedFilter


def levels_of(series: Series) -> DesignMatrix:
    """Return the terms of a level for each group."""
    return DesignMatrix(
        np.ones((1, len(series.t))), int(bool(series.groups)), series.groups
    )


def shown_time(period: float, duration: float) -> float:
    """Return the time about a dip that its figure shows."""
    return min(4 * duration, 0.7 * period)
