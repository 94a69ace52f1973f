"""The search of a Gaussian process that has no period: where its scan of tau starts."""

import numpy as np

from ..kernels import scans
from ..kernels.scans import Scan
from ..utils.arrays import Floats, Integers
from .fits import NoiseFit, Search
from .gaussian import FIRST_EXTRA, JITTER, SIGMA, WIDE, Problem, SharedNoise
from .likelihood import LOG_TAU
from .long_series import are_long, margins, sample_of
from .maximise import maximise
from .parameters import ByGroup, Parameters
from .scan import (
    RESTRICTED_REACH,
    bounds_of,
    global_fit,
    new_scan,
    profile_best_rows,
    profile_rows,
)

# The gain in log-likelihood that counts as none at the maximum of a sample.
_GUESS = 0.05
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

    guesses = None
    if not is_long.any():
        if is_new:
            _start(likelihood, scan, rows)
        profile_rows(likelihood, scan, rows)
    else:
        if is_new:
            sample = likelihood.on_sample(sample_of(batch.curves))
            _start(sample, scan, rows)
            profile_rows(sample, scan, rows[is_long[scan.curves[rows]]])
            best = _best_rows(scan)
            guesses = maximise(sample, scan.points[best], scan.curves[best], _GUESS).points
        else:
            assert start is not None
            guesses = start.points
        profile_best_rows(likelihood, scan, rows, margins(batch.curves))
        # A weak process can be missing from a sample, whose maximum is then no guide.
        gains = scan.loglikes[_best_rows(scan)] - scan.loglikes[scan.offsets[:-1]]
        guesses = np.where((gains > margins(batch.curves))[:, None], guesses, np.nan)
    profile_rows(likelihood, scan, scans.fill_in(scan, likelihood.is_amplitude))
    return global_fit(likelihood, scan, guesses)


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
