"""How each band stands to the reference: how late it is, and whether it is upside down."""

from dataclasses import replace

import numpy as np

from ..noise.bands import CORRELATION, BandNoise
from ..noise.parameters import ByGroup, Parameters
from ..series.series import Series
from ..utils.arrays import Floats
from . import lags as delays
from .band_options import BandOptions
from .clipping import clip
from .lags import LagCurve, aligned

# A correlation that is held at this or more leaves no room for a band that runs against it.
_TIED = 0.5
# The log-likelihood by which a band must fit better upside down.
_SURELY = 5.0


def lags_and_signs(
    series: Series, noise: BandNoise, options: BandOptions, threshold: float
) -> tuple[Floats, list[LagCurve], Floats]:
    """Return each band's lag, the likelihood of each but the first, and each one's sign.

    A sign of -1 marks a band that moves against the reference. It is sought only where the
    fitted correlation cannot turn negative for that band: if the correlation is held high,
    or is shared by more than two bands.
    """
    lags, signs = np.zeros(noise.count), np.ones(noise.count)
    curves: list[LagCurve] = []
    may_turn = noise.count > 2 if noise.correlation is None else noise.correlation >= _TIED
    if options.lags is None and not may_turn:
        return lags, curves, signs

    independent = replace(noise, correlation=0.0)
    if threshold:
        apart = independent.red_fit(independent.likelihood(series))
        series = series.only(~clip(series, independent, apart, None, None, threshold)[0])
    if options.lags is None:
        return lags, curves, _signs_in_step(series, noise)

    apart = independent.red_fit(independent.likelihood(series))
    loose = noise.for_lags()
    for band in range(1, noise.count):
        pair, start = _pair(series, band), _of_pair(apart.parameters, band)
        of_pair = replace(loose, count=2)
        tried = (1, -1) if loose.correlation is None else (1,)
        lags[band], curve, correlation = delays.search(
            pair, start, options.lags, of_pair, tried
        )
        signs[band] = -1 if may_turn and correlation < 0 else 1
        curves.append(curve)
    series = series.with_values(series.y * signs[series.members])
    if noise.count > 2 and (fit := loose.fit(aligned(series, lags))).tau[0]:
        lags = delays.polished(series, loose, fit.parameters, lags, curves)
    return lags, curves, signs


def _pair(series: Series, band: int) -> Series:
    """Return the reference and one other band, with the trends that they have."""
    pair = series.only(np.isin(series.members, (0, band)))
    trends = None if pair.trends is None else pair.trends[pair.trends.any(axis=1)]
    return replace(pair, bands=np.sign(pair.members), trends=trends)


def _of_pair(p: Parameters[Floats], band: int) -> Parameters[Floats]:
    assert p.by_group is not None
    jitters, sigmas, _ = p.by_group
    assert sigmas is not None
    return p._replace(by_group=ByGroup(jitters[[0, band]], sigmas[[0, band]]))


def _signs_in_step(series: Series, noise: BandNoise) -> Floats:
    """Return -1 for each band that surely moves against the reference, with no lag."""
    signs, of_pair = np.ones(noise.count), replace(noise, count=2)
    for band in range(1, noise.count):
        pair = _pair(series, band)
        starts, loglikes = of_pair.starts(pair), []
        for sign in (1, -1):
            extras = {
                **starts.extras,
                CORRELATION.name: np.full(len(starts.tau), 0.9 * sign),
            }
            signed = starts._replace(extras=extras)
            loglikes.append(of_pair.at_best_means(pair, [signed])[0])
        signs[band] = -1 if loglikes[1] > loglikes[0] + _SURELY else 1
    return signs
