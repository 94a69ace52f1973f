"""Repeated dips that the star or the spacecraft could have made by itself."""

import math

import numpy as np

from ..utils.constants import STRONG_EVENT
from .events import STEPS, EventTable, FittedDip
from .transit_scan import Field

# So many strong events are not lined up by chance.
_MANY = 5
# A dip that lasts for this share of its period is a wave. The closest planets take 0.15.
_WAVE = 0.22
# A wave of the star is matched to a dip's period only over this many cycles or more.
_MANY_CYCLES = 20
# The wave's amplitude must exceed this many times the dip's depth.
_FAR_LARGER = 2.0


def credited(z: float, fitted: FittedDip) -> float:
    """Return the Gaussian deviate that a dip deserves, given that of its fold.

    A fold takes its events for independent, and for like those at any other time. That
    fails at the period of a pulsation, of spots, or of a spacecraft's thrusters. Then the
    single depths scatter, the other phases are not flat (Coughlin et al. 2016, ApJS 224,
    12), or the noise's own lines can draw the dip.
    """
    dip, seen = fitted.dip, fitted.events.take(fitted.events.is_seen)
    others = fitted.left.without([dip]).table(dip.duration)
    if not (fitted.snr > 0 and others.weights.any() and dip.duration < _WAVE * dip.period):
        return 0.0
    most, others = STRONG_EVENT * others.scale, others.capped()
    usual = math.sqrt(np.mean(others.ratios[others.is_seen] ** 2)) or 1.0
    ratios, sizes = seen.ratios.clip(-most, most), np.sqrt(seen.weights)
    if len(ratios) >= _MANY and np.median(ratios) >= most:
        # They have swollen the scale by which the fold judged them.
        z = max(z, Field(others, dip.duration, ()).deviate(seen))
    elif follows_the_star(fitted):
        return 0.0

    misses = ratios - np.clip(sizes * (sizes @ ratios) / (sizes @ sizes), -most, most)
    in_depth = _surely(math.sqrt(np.mean(misses**2)) / usual, len(misses))
    phases = np.arange(len(others.weights)) % (dip.period * STEPS / dip.duration)
    bins = phases.astype(np.int64)
    fold = EventTable(*(np.bincount(bins, row).astype(float) for row in others))
    in_phase = _surely(fold.scale / usual, fold.is_seen.sum() / STEPS)
    strength = min(fitted.snr, fitted.events.tamed().snr) / usual / in_phase
    return max(min(z / in_depth, strength), 0.0)


def follows_the_star(fitted: FittedDip) -> bool:
    """Say whether a dip repeats in step with a far larger wave, such as that of spots."""
    dip, series = fitted.dip, fitted.left.residuals
    if series.span < _MANY_CYCLES * dip.period:
        return False
    # Each harmonic is set beside the frequencies that gain or lose a cycle in the span.
    frequencies = np.add.outer(
        np.arange(1, 4) / dip.period, np.array([0, -1, 1]) / series.span
    )
    waves = np.exp(2j * np.pi * frequencies[..., None] * series.t)
    own, *beside = (2 * np.abs(waves @ (series.y - series.y.mean())) / len(series.t)).T
    return bool(
        np.any((own > _FAR_LARGER * abs(fitted.depth)) & (own > np.max(beside, axis=0)))
    )


def _surely(scatter: float, count: float) -> float:
    """Return a lower limit on a scatter that ``count`` values gave, but at least 1."""
    return max(scatter / (1 + math.sqrt(2 / count)), 1.0)
