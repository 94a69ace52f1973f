"""The global maximum in log tau: profile a grid, then go up every peak that could win."""

import numpy as np

from ..kernels import scans
from ..kernels.scans import Scan
from ..series.batch import Batch
from ..series.segments import Segments
from ..utils.arrays import Floats, Integers
from .fits import NoiseFit, best_fit
from .likelihood import LOG_TAU, Likelihood
from .maximise import ROUGH, maximise

#: How far log tau may pass the scan where the mean is integrated over. Beyond it, a
#: constant is lost in the rounding of its own differences.
RESTRICTED_REACH = 8.0


def new_scan(batch: Batch, n_coordinates: int) -> tuple[Scan, Integers]:
    """Return a scan of each tau that the times resolve, and the rows of a coarse one."""
    points, loglikes, curves, offsets, is_coarse = scans.grid(
        batch.shortest_gaps, batch.spans, batch.curves.counts, n_coordinates
    )
    return Scan(points, loglikes, curves, offsets), is_coarse.nonzero()[0]


def scan_of(points: Floats, loglikes: Floats) -> Scan:
    """Return some points of one light curve as a scan."""
    return Scan(
        points, loglikes, np.zeros(len(points), np.int64), np.array([0, len(points)])
    )


def bounds_of(scan: Scan, reach: float, others: list[tuple[float, float]]) -> Floats:
    """Return bounds that let log tau ``reach`` past the scan, beside the others' own."""
    bounds = np.empty((len(scan.offsets) - 1, 2, scan.points.shape[1]))
    bounds[:, 0, LOG_TAU] = scan.points[scan.offsets[:-1] + 1, LOG_TAU] - 1
    bounds[:, 1, LOG_TAU] = scan.points[scan.offsets[1:] - 1, LOG_TAU] + reach
    for axis, (lower, upper) in enumerate(others, 1):
        bounds[:, 0, axis], bounds[:, 1, axis] = lower, upper
    return bounds


def profile_rows(likelihood: Likelihood, scan: Scan, rows: Integers | slice) -> None:
    """Maximise some rows of a scan over all but tau, in place."""
    if len(curves := scan.curves[rows]):
        maxima = maximise(likelihood, scan.points[rows], curves, ROUGH, LOG_TAU)
        scan.points[rows], scan.loglikes[rows] = maxima.points, maxima.loglikes


def profile_best_rows(
    likelihood: Likelihood, scan: Scan, rows: Integers, margins: Floats
) -> None:
    """Do as `profile_rows` does, where each row starts within a margin of its maximum.

    A row that is further than that below the best can be left as it starts.
    """
    curves = scan.curves[rows]
    by_curve = Segments(np.searchsorted(rows, scan.offsets))
    before = scan.loglikes[rows] = likelihood(scan.points[rows], curves)
    is_far = before + margins[curves] < by_curve.maxima(np.nan_to_num(before))[curves]
    is_far &= scan.points[rows, LOG_TAU] > -np.inf
    profile_rows(likelihood, scan, rows[~is_far])
    # A large gain shows that the starts were worse than was promised.
    were_poor = ~(by_curve.maxima(scan.loglikes[rows] - before) < margins / 2)
    profile_rows(likelihood, scan, rows[is_far & were_poor[curves]])


def profiled(scan: Scan) -> Scan:
    """Return the rows of a scan that have a log-likelihood."""
    (rows,) = (~np.isnan(scan.loglikes)).nonzero()
    if len(rows) == len(scan.loglikes):
        return scan
    offsets = rows.searchsorted(scan.offsets)
    return Scan(scan.points[rows], scan.loglikes[rows], scan.curves[rows], offsets)


def global_fit(likelihood: Likelihood, scan: Scan) -> NoiseFit[Floats]:
    """Find the global maximum, given a scan that has been profiled."""
    return best_fit(likelihood, scan, *scans.candidates(profiled(scan), ROUGH))
