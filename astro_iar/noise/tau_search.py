"""The search of a Gaussian process that has no period: where its scan of tau starts."""

import numpy as np

from ..kernels import scans
from ..kernels.scans import Scan
from ..utils.arrays import Floats, Integers
from .fits import NoiseFit, Search, best_fit
from .gaussian import FIRST_EXTRA, JITTER, SIGMA, WIDE, Problem, SharedNoise
from .likelihood import LOG_TAU
from .long_series import are_long, margins, sample_of
from .maximise import ROUGH, maximise
from .parameters import ByGroup, Parameters
from .scan import (
    RESTRICTED_REACH,
    bounds_of,
    global_fit,
    new_scan,
    profile_best_rows,
    profile_rows,
    profiled,
)

# The gain in log-likelihood that counts as none at the maximum of a sample.
_GUESS = 0.05
# In log tau: less than lies between two rows of a coarse scan.
_NEAR = 1.5
# The trials of sigma, over the largest that the values allow; and of the jitter.
_SIGMAS, _JITTERS = np.array([3.0, 1.0, 0.5, 0.2]), np.array([0.03, 0.3, 0.8, 1.2])


def search_tau(
    problem: Problem, by_group: ByGroup | None, start: Search | None
) -> NoiseFit[Floats]:
    """Find the global maximum. An earlier search at the same times may be the ``start``."""
    batch, n_extras = problem.batch, len(problem.term.extra_parameters)
    is_long = are_long(batch.curves)
    earlier = start.likelihood if start else None
    # Another kind of mean, or of likelihood, may favour other amplitudes at the same tau.
    if not isinstance(earlier, SharedNoise) or problem.design is None:
        earlier = None
    likelihood, is_new = SharedNoise(problem, by_group, earlier), earlier is None
    if start is None or is_new:
        scan, rows = new_scan(batch, FIRST_EXTRA + n_extras)
    else:
        points, loglikes = start.scan.points.copy(), start.scan.loglikes.copy()
        scan = start.scan._replace(points=points, loglikes=loglikes)
        (rows,) = (~np.isnan(loglikes)).nonzero()
    is_bounded = problem.restricted or problem.design is not None
    likelihood.bounds = bounds_of(
        scan, RESTRICTED_REACH if is_bounded else 60.0, [WIDE] * (2 + n_extras)
    )

    if not is_long.any():
        if is_new:
            _start(likelihood, scan, rows)
        profile_rows(likelihood, scan, rows)
        profile_rows(likelihood, scan, scans.fill_in(scan, likelihood.is_amplitude))
        return global_fit(likelihood, scan)

    if start is None or is_new:
        sample = likelihood.on_sample(sample_of(batch.curves))
        _start(sample, scan, rows)
        profile_rows(sample, scan, rows[is_long[scan.curves[rows]]])
        best = _best_rows(scan)
        guesses = maximise(sample, scan.points[best], scan.curves[best], _GUESS).points
    else:
        guesses = start.points
    profile_best_rows(likelihood, scan, rows, margins(batch.curves))
    profile_rows(likelihood, scan, scans.fill_in(scan, likelihood.is_amplitude))
    return best_fit(likelihood, scan, *_long_starts(scan, guesses, margins(batch.curves)))


def _long_starts(scan: Scan, guesses: Floats, margin: Floats) -> tuple[Floats, Integers]:
    """Return the starts of the last climb, and their light curves, with fewer steps ahead.

    Each light curve has a guess of its maximum. A short one has an endless margin, and so
    keeps the starts of its scan.
    """
    starts, curves = scans.candidates(profiled(scan), ROUGH)
    first, last = scan.offsets[:-1], scan.offsets[1:] - 1
    floors = scan.loglikes[_best_rows(scan)] - margin
    # The last row can look like a peak only because the far rows were not maximised.
    is_last = starts[:, LOG_TAU] == scan.points[last, LOG_TAU][curves]
    is_kept = ~(is_last & (scan.loglikes[last] < floors)[curves])
    # A weak process can be missing from a sample, whose maximum is then no guide.
    is_strong = scan.loglikes[first] < floors
    with np.errstate(invalid="ignore"):
        is_near = np.abs(starts[:, LOG_TAU] - guesses[curves, LOG_TAU]) < _NEAR
    starts = np.where((is_near & is_strong[curves])[:, None], guesses[curves], starts)
    return starts[is_kept], curves[is_kept]


def _best_rows(scan: Scan) -> Integers:
    """Return the highest row of each light curve."""
    return np.lexsort((-np.fmax(scan.loglikes, -np.inf), scan.curves))[scan.offsets[:-1]]


def _start(likelihood: SharedNoise, scan: Scan, rows: Integers) -> None:
    """Give each of some rows amplitudes to start from."""
    problem, curves = likelihood.problem, scan.curves[rows]
    tau = np.exp(scan.points[rows, LOG_TAU])
    # Across the span, a slow process shows only part of its variance.
    slowness = tau / np.exp(scan.points[scan.offsets[1:] - 1, LOG_TAU])[curves]
    excess, growth = likelihood.excess[curves], likelihood.growth[curves]
    sigma = np.sqrt(np.fmax(excess * (1 + 5 * slowness), growth * tau / 2))
    units = likelihood.units[:, curves]
    scan.points[rows, SIGMA] = np.arcsinh(sigma / units[0])
    if problem.term.extra_parameters:
        scales = likelihood.data_scales[curves]
        extras = problem.term.starts(np.where(tau > 0, tau, 1.0), scales)
        scan.points[rows, FIRST_EXTRA:] = np.column_stack(
            likelihood.encode_extras(
                Parameters(tau, scales, scales, scales, extras), scales
            )
        )

    is_unclear = problem.jitter | ~((excess > 0) & (sigma < np.inf))
    if not is_unclear.any():
        return
    rows, units = rows[is_unclear], units[:, is_unclear, None]
    trials = scan.points[rows, None].repeat(len(_SIGMAS), axis=1)
    largest = 1.3 * np.sqrt(1 + 20 * slowness[is_unclear, None])
    trials[..., SIGMA] = np.arcsinh(largest * _SIGMAS / units[0])
    if problem.jitter:
        trials[..., JITTER] = np.arcsinh(_JITTERS / units[1])
        trials[tau == 0, :, SIGMA] = 0.0
    loglikes = likelihood(
        trials.reshape(-1, trials.shape[2]), scan.curves[rows].repeat(len(_SIGMAS))
    )
    best = np.fmax(loglikes, -np.inf).reshape(len(rows), -1).argmax(axis=1)
    scan.points[rows] = trials[np.arange(len(rows)), best]
