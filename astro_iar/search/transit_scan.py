"""The folds of single events at every period, and the chance of each peak in noise.

Real stars have steps, spikes and flares, so their single events are not Gaussian. With K
the cumulant generating function of a light curve's other events, the mean of N of them
reaches x about as seldom as a Gaussian reaches::

    z = sqrt(2 N max over s of (s x - K(s)))

This is the saddlepoint form (Daniels 1954, Ann. Math. Statist. 25, 631) of the bootstrap
that the Kepler pipeline uses (Jenkins and Burke 2016, KSCI-19086-004). A smooth Gaussian
field has an expected number of peaks above z that depends only on how fast it changes
(Adler and Taylor 2007, Random Fields and Geometry). Over phase and period that number is::

    (area z + length) exp(-z**2 / 2)
    area = sharpness std(t) range(period) / (2 pi)**1.5
    length = sqrt(sharpness) period / (2 pi)

The sharpness is the variance of a single event's slope in time. The durations' numbers are
added up, which errs on the safe side.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..kernels.peaks import local_maxima
from ..series.series import Series
from ..utils.arrays import Floats, Integers
from ..utils.constants import STRONG_EVENT
from ..utils.errors import IARInputError
from ..utils.parallel import ordered_map, progress_bar, worker_count
from .events import STEPS, Dip, EventTable

MAX_PERIODS = 50_000_000
SHORTEST_DEFAULT_PERIOD = 0.5
# In days, a central transit of the Sun at a period of one day. It lasts 13 hours at a
# period of a year, and grows as the cube root of the period.
_OF_THE_SUN = 13 / 24 / 365.25 ** (1 / 3)
# By default a duration lies between these multiples of a central transit of the Sun.
_DENSE_STAR, _THIN_STAR = 0.28, 2.2
# The most events times periods in one piece of work, and the peaks that are taken of it.
_PIECE, _PEAKS = 2**31, 2
# The peaks of a piece whose count of cycles across the long gaps is found.
_RESOLVED = 8
# In days: up to this length a gap counts as observed time.
_SHORT_GAP = 5.0
# The arguments at which the cumulant generating function is known.
_TILTS, _BINS = np.geomspace(0.01, 12, 100), 200
# The sigma by which a planet's event may lie above the mean of all, and the places in a
# table that one event fills near its top.
_ALIKE, _ALIKE_PLACES = 2.0, 3
_NO_EVENTS = np.empty(0, np.int64)
# Fewer events than this can be lined up by some period, whatever they are.
_LEAST_EVENTS = 2.5


class Ranges(NamedTuple):
    """What to search, in days."""

    shortest: float | None = None
    longest: float | None = None
    durations: tuple[float, ...] = ()


class Trials(NamedTuple):
    """A duration, and the periods at which it is tried."""

    duration: float
    periods: slice


class Plan(NamedTuple):
    """The trials of a search."""

    ranges: Ranges
    periods: Floats
    trials: list[Trials]
    #: The first and last time of each stretch between long gaps, as rows.
    stretches: Floats

    @property
    def durations(self) -> list[float]:
        """The durations that are tried, the shortest first."""
        return [trials.duration for trials in self.trials]


class Peak(NamedTuple):
    """A dip on the grid."""

    #: The Gaussian deviate that is as rare.
    z: float
    dip: Dip


def _stretches(series: Series) -> Floats:
    """Part the times at each gap that is longer than all the observed time."""
    t = np.sort(series.t)
    gaps = np.diff(t)
    (long,) = np.nonzero(gaps > max(np.minimum(gaps, _SHORT_GAP).sum(), _SHORT_GAP))
    return np.column_stack([t[np.append(0, long + 1)], t[np.append(long, -1)]])


def plan_for(series: Series, ranges: Ranges) -> Plan:
    """Choose the periods, as finely as the longest stretch needs, and the durations."""
    stretches = _stretches(series)
    lengths = np.diff(stretches)
    span, low, high = series.span, ranges.shortest, ranges.longest
    is_known = low is not None and low == high
    high = high or lengths.sum() / 2
    low = low or min(SHORTEST_DEFAULT_PERIOD, high / 2)
    if not (is_known or low < min(high, span)):
        raise IARInputError(
            f"No period from {low:.4g} to {high:.4g} days gives two transits in "
            f"{span:.4g} days. Give a minimum_period below both maximum_period and the "
            "span."
        )
    high = high if is_known else min(high, span)
    briefest, longest = _OF_THE_SUN * np.cbrt([low, high]) * [_DENSE_STAR, _THIN_STAR]
    usual = np.geomspace(
        briefest, longest, int(math.log(longest / briefest) / math.log(1.3)) + 2
    )
    durations = np.sort(ranges.durations or usual)
    if durations[0] > high / 4:
        raise IARInputError(
            "Each duration is over a quarter of the longest period. Shorten them."
        )
    step = durations[0] / (STEPS / 2 * lengths.max())
    n_periods, n_events = math.log(high / low) / step + 1, span * STEPS / durations[0]
    if max(n_periods, n_events) > MAX_PERIODS:
        raise IARInputError(
            f"This search needs {max(n_periods, 1 / step):.2g} trials, and the limit is "
            f"{MAX_PERIODS:.0e}. Narrow the range of periods, lengthen the durations, or "
            "search less of the data."
        )
    periods, trials = np.geomspace(low, high, math.ceil(n_periods)), []
    for duration in durations.tolist():
        possible = (duration / _OF_THE_SUN / np.array([_THIN_STAR, _DENSE_STAR])) ** 3
        possible *= [0.99, 1.01]
        ends = np.maximum([0, np.inf] if ranges.durations else possible, 4 * duration)
        first, last = np.searchsorted(periods, ends).tolist()
        if first < last:
            stride = max(int(duration / durations[0]), 1)
            trials.append(Trials(duration, slice(first, last, stride)))
    return Plan(ranges, periods, trials, stretches)


class Field:
    """The single events of one duration, and what they say of the noise."""

    def __init__(
        self, table: EventTable, duration: float, artefacts: Sequence[Dip]
    ) -> None:
        """Leave out the events that touch an artefact, and limit the others."""
        self.duration, weights = duration, table.weights.copy()
        self._times = times = table.times(duration)
        for dip in artefacts:
            reach = dip.duration + duration
            weights[slice(*times.searchsorted([dip.time - reach, dip.time + reach]))] = 0.0
        ratios = table.capped().ratios
        self.table = EventTable(ratios * np.sqrt(weights), weights)
        seen = self.table.is_seen
        #: The number of independent events.
        self.count = seen.sum() / STEPS
        z, slopes = ratios[seen], np.diff(ratios)[seen[1:] & seen[:-1]] * STEPS / duration
        variance = np.mean(z**2) if z.any() else 1.0
        self.sharpness = np.sum(slopes**2) / max(len(slopes), 1) / variance
        self.spread = float(times[seen].std()) if seen.any() else 0.0
        self._tilts = _TILTS / math.sqrt(variance)
        # Each event's bin of ratio. Those that are not seen share one more.
        edges = np.linspace(ratios.min(), ratios.max() + 1e-9, _BINS + 1)
        self._bins = np.where(seen, edges.searchsorted(ratios, "right") - 1, _BINS)
        self._counts = np.bincount(self._bins, minlength=_BINS + 1)
        self._ratios, self._scale = (edges[1:] + edges[:-1]) / 2, table.scale
        self._powers = np.exp(np.outer(self._tilts, self._ratios).clip(-600, 600))
        # A sample has no values beyond its highest, but noise has a Gaussian's at least.
        self._gaussian = min(variance, self._scale**2) * self._tilts**2 / 2

    def deviate(self, events: EventTable, own: Integers = _NO_EVENTS) -> float:
        """Return the Gaussian deviate that is as rare as some events together.

        Their ``own`` places in the table are no sample of the noise.
        """
        sizes = np.sqrt(events.weights / (events.weights.max(initial=0.0) or 1.0))
        if (count := np.sum(sizes**2) ** 2 / (np.sum(sizes**4) or 1.0)) < _LEAST_EVENTS:
            # They prove nothing, but may be all that short data have.
            return 1e-3 * max(events.snr, 0.0)
        shares = sizes / math.sqrt(count * np.sum(sizes**2))
        # A planet's events are all alike, so one far above their mean counts for no more.
        most = min(
            float(shares @ events.ratios) + _ALIKE * self._scale, STRONG_EVENT * self._scale
        )
        mean = shares @ np.minimum(events.ratios, most)

        counts = (self._counts - np.bincount(self._bins[own], minlength=_BINS + 1))[:-1]
        # One event cannot be drawn twice. Any two line up, and the rest must be as high.
        highest = np.diff(
            np.minimum(np.cumsum(counts[::-1]), _ALIKE_PLACES * (count - 2)), prepend=0
        )
        most = min(most, highest @ self._ratios[::-1] / (highest.sum() or 1.0))
        top = min(int(self._ratios.searchsorted(most)), _BINS - 1)
        counts[top], counts[top + 1 :] = counts[top:].sum(), 0
        observed = np.log(self._powers @ counts / max(counts.sum(), 1) + 1e-300)
        rates = self._tilts * mean - np.maximum(observed, self._gaussian)
        return math.sqrt(2 * count * max(rates.max(), 0.0))

    def peak(self, periods: Floats, k: int) -> Peak:
        """Judge the events that repeat at one of some periods, or at its neighbour."""
        # A period that is folded alone is not rounded to a block of cycles.
        (_, (place,)), period = max(
            (self.table.folded(np.array([period * STEPS / self.duration])), period)
            for period in periods[max(k - 1, 0) : k + 2]
        )
        size, steps = len(self.table.weights), period * STEPS / self.duration
        rows = (np.arange(0, size, steps) + 0.5).astype(np.int64) + int(place)
        own = np.add.outer(rows, np.arange(-STEPS // 2, STEPS // 2 + 1)).ravel()
        z = self.deviate(self.table.take(rows[rows < size]), own[(own >= 0) & (own < size)])
        return Peak(z, Dip(period, self._times[int(place)], self.duration))

    def folded(self, periods: Floats, stretches: Floats) -> tuple[Floats, list[Peak]]:
        """Return the best ratio at each period, and the highest peaks.

        Across a long gap, nearly equal periods give any shift in phase. So each stretch is
        folded alone, and only the best periods are then tried finely on the whole.
        """
        steps = periods * STEPS / self.duration
        if len(stretches) == 1:
            ratios, _ = self.table.folded(steps)
            return ratios, [self.peak(periods, k) for k in local_maxima(ratios)[0][:_PEAKS]]
        ends = (stretches / self.duration + [0, 2]) * STEPS
        parts = (self.table.take(slice(*rows)) for rows in ends.astype(int))
        ratios = np.sqrt(sum(part.folded(steps)[0] ** 2 for part in parts))
        lengths, span, peaks = np.diff(stretches), stretches[-1, 1], []
        reach = 2 * self.duration / (STEPS / 2 * lengths.max())
        detunings = 1 + np.arange(-reach, reach, self.duration / (STEPS / 2 * span))
        for k in local_maxima(ratios)[0][:_RESOLVED]:
            near = periods[k] * (detunings if len(periods) > 1 else np.ones(1))
            whole, _ = self.table.folded(near * STEPS / self.duration)
            peaks.append(self.peak(near, int(whole.argmax())))
        return ratios, peaks


class Scan(NamedTuple):
    """What the folds found."""

    #: The best ratio at each period, and the peaks, the rarest first.
    ratios: Floats
    peaks: list[Peak]
    #: The factors of the expected number of peaks, as in the module's docstring.
    area: float
    length: float
    #: The independent events at the middle duration.
    n_events: float

    def log_false_alarm(self, z: float) -> float:
        """Return the log of the chance that noise has a peak so rare anywhere."""
        log_expected = math.log(self.area * z + self.length + 1) - z**2 / 2
        return (
            math.log(-math.expm1(-math.exp(log_expected)))
            if log_expected > -30
            else log_expected
        )


def scan(
    tables: Sequence[EventTable],
    plan: Plan,
    artefacts: Sequence[Dip],
    n_jobs: int | None,
    progress: bool | None,
) -> Scan:
    """Fold the table of each of a plan's durations."""
    periods, area, length = plan.periods, 0.0, 0.0
    fields = [
        Field(table, trials.duration, artefacts)
        for table, trials in zip(tables, plan.trials, strict=True)
    ]
    for field, (_, tried) in zip(fields, plan.trials, strict=True):
        area += (
            field.sharpness * field.spread * np.ptp(periods[tried]) / (2 * math.pi) ** 1.5
        )
        length += math.sqrt(field.sharpness) * periods[tried][-1] / (2 * math.pi)

    def pieces() -> Iterator[tuple[Field, slice]]:
        # Each octave has its own peaks, since a few strong events favour long periods.
        octave = len(periods) / max(math.log2(periods[-1] / periods[0]), 1.0)
        for field, (_, tried) in zip(fields, plan.trials, strict=True):
            size = min(_PIECE / (STEPS * field.count + 1), octave / tried.step)
            firsts = range(tried.start, tried.stop, math.ceil(size) * tried.step)
            for first, end in pairwise([*firsts, tried.stop]):
                yield field, slice(first, end, tried.step)

    def folded(piece: tuple[Field, slice]) -> tuple[slice, Floats, list[Peak]]:
        field, tried = piece
        return tried, *field.folded(periods[tried], plan.stretches)

    ratios, peaks = np.zeros(len(periods)), []
    total = sum(tried.stop - tried.start for _, tried in plan.trials)
    with progress_bar(total, "periods", progress) as advance:
        for tried, found, best in ordered_map(folded, pieces(), worker_count(n_jobs)):
            covered = ratios[tried.start : tried.stop]
            np.maximum(covered, np.repeat(found, tried.step)[: len(covered)], out=covered)
            peaks += best
            advance(len(covered))
    return Scan(
        ratios, sorted(peaks, reverse=True), area, length, fields[len(fields) // 2].count
    )
