"""A repeated dip, refined and checked against its period's multiples and fractions."""

from fractions import Fraction

import numpy as np

from ..utils.constants import SURE_OF_DOUBT, UNLIKE_DEPTHS
from .events import Dip, MatchedFilter
from .transit_scan import Ranges

# In days: a little below the shortest orbit that is known about a main-sequence star.
_SHORTEST_ORBIT = 0.15
_PARTS = range(2, 8)
# The chi-square by which another period must win.
_CLEARLY = 9.0
# A multiple of the period that drops only unseen events may lose by this chi-square.
_DRAW = 0.5
# Events with this share of the best one's weight, in all, are as good as unseen.
_UNSEEN = 0.1


def polished(matched: MatchedFilter, dip: Dip, ranges: Ranges) -> Dip:
    """Return the dip that the events near a peak of the folds bear out best."""
    shortest = ranges.shortest or min(_SHORTEST_ORBIT, dip.period)
    longest = ranges.longest or matched.span
    # Capped events say little of the duration.
    around = np.minimum(dip.duration * 1.4 ** np.arange(-2, 5), dip.period / 3)
    starts = (
        dip._replace(time=dip.time + side * (length - dip.duration) / 2, duration=length)
        for length in ranges.durations or around
        for side in (0, -1, 1)
    )
    dip = max(starts, key=matched.tamed_snr)
    for _ in range(3):
        period, time, duration, _ = dip
        middle = time + period * round((matched.span / 2 - time) / period)
        allowed = ranges.durations or (duration / 2, min(2 * duration, period / 3))
        lower = Dip(shortest, -np.inf, min(allowed), 0.05)
        upper = Dip(max(longest, shortest), np.inf, max(allowed), 1.0)
        _, refined = matched.refined(dip._replace(time=middle), lower, upper)
        dip = _best_multiple(matched, _best_fraction(matched, refined, shortest), longest)
        if dip == refined:
            break
    return dip


def _best_fraction(matched: MatchedFilter, dip: Dip, shortest: float) -> Dip:
    best, highest = dip, matched.tamed_snr(dip)
    for fraction in (dip._replace(period=dip.period / parts) for parts in _PARTS):
        if fraction.period > max(shortest, 3 * dip.duration):
            snr = matched.tamed_snr(fraction)
            if snr > 0 and snr**2 > highest**2 + _CLEARLY:
                best, highest = fraction, snr
    return best


def _best_multiple(matched: MatchedFilter, dip: Dip, longest: float) -> Dip:
    """Drop the events that are missing or all in gaps, or a binary's shallower eclipses."""
    events, times = matched.repeated(dip).tamed(), dip.times(matched.span)
    for cycles in (k for k in reversed(_PARTS) if k * dip.period <= longest):
        for first in range(cycles):
            part = events.take(slice(first, None, cycles))
            dropped = events.weights.sum() - part.weights.sum()
            margin = -_DRAW if dropped < _UNSEEN * events.weights.max() else _CLEARLY
            is_repeated = events.is_seen[first::cycles].sum() > 1
            if is_repeated and part.snr > 0 and part.snr**2 > events.snr**2 + margin:
                return dip._replace(period=cycles * dip.period, time=times[first])
    sigmas, share = events.odd_even
    # The depths of each kind must agree among themselves, or one event is the cause.
    is_alternating = sigmas**2 > 0.7 * events.depth_chi2[0] and events.is_seen.sum() > 2
    is_binary = is_alternating and abs(sigmas) > SURE_OF_DOUBT and share > UNLIKE_DEPTHS
    if is_binary and 2 * dip.period <= longest:
        return dip._replace(period=2 * dip.period, time=times[int(sigmas < 0)])
    return dip


def hidden_periods(matched: MatchedFilter, dip: Dip) -> list[float]:
    """Return the fractions of a period whose other transits would all fall in gaps."""
    own = matched.repeated(dip).weights
    most = own.sum() + _UNSEEN * own.max()
    fractions = (dip._replace(period=dip.period / parts) for parts in _PARTS)
    return [one.period for one in fractions if matched.repeated(one).weights.sum() < most]


def rival_period(matched: MatchedFilter, dip: Dip) -> float | None:
    """Return half or twice a period, if the data see the difference but cannot decide."""
    events = matched.repeated(dip).tamed()
    rivals = [(2 * dip.period, events.take(slice(first, None, 2))) for first in (0, 1)]
    if dip.period > 6 * dip.duration:
        half = dip._replace(period=dip.period / 2)
        rivals.append((half.period, matched.repeated(half).tamed()))
    for period, other in rivals:
        differs = abs(other.weights.sum() - events.weights.sum()) > events.weights.max() / 2
        is_repeated = other.is_seen.sum() > 1 and other.snr > 0
        if differs and is_repeated and other.snr**2 > events.snr**2 - _CLEARLY:
            return period
    return None


def period_ratio(dip: Dip, other: Dip, span: float) -> Fraction | None:
    """Return the longer of two periods over the shorter, if that is a simple fraction."""
    ratio = max(dip.period / other.period, other.period / dip.period)
    simple = Fraction(ratio).limit_denominator(3)
    is_in_step = abs(ratio / simple - 1) * span < 2 * max(dip.duration, other.duration)
    return simple if is_in_step and simple < 12 else None
