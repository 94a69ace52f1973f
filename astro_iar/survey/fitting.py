"""The fit of a batch: in one kernel where that is possible, and else one by one."""

from typing import Any

import numpy as np

from .. import diagnostics
from ..flags import Flag
from ..kernels import ragged, solution
from ..kernels.compiler import Booleans
from .batches import Batch
from .rows import Columns, Kind, blank_row, failure, fit_row, kinds_of
from .settings import Settings


def blank_columns(kinds: dict[str, Kind], size: int) -> Columns:
    """Return columns in which nothing is known yet."""
    return {
        name: np.full(size, value, object if isinstance(value, str) else None)
        for name, value in blank_row(kinds).items()
    }


def failed(labels: Columns, error: Exception, settings: Settings) -> Columns:
    """Return the one row of an input that could not even be read."""
    row = blank_row(kinds_of(settings)) | failure(error)
    return {name: np.array([value]) for name, value in (labels | row).items()}


def fit_batch(batch: Batch, settings: Settings) -> Columns:
    """Return the labels and results of every light curve in a batch."""
    results, points = blank_columns(kinds_of(settings), batch.size), batch.points
    done = (
        _fit_plain(batch, settings, results)
        if settings.is_plain
        else np.zeros(batch.size, bool)
    )
    for i in np.flatnonzero(~done).tolist():
        period = None if batch.periods is None else float(batch.periods[i])
        row = fit_row(*points.take(slice(*batch.offsets[i : i + 2])), period, settings)
        for name in row.keys() & results.keys():
            results[name][i] = row[name]
    results["y_unit"] = np.full(
        batch.size, "" if points.unit is None else points.unit.to_string()
    )
    results["error"] = results["error"].astype(str)
    return batch.labels | results


def _fit_plain(batch: Batch, settings: Settings, results: Columns) -> Booleans:
    """Fill in the light curves that need no sorting or merging; return which those are."""
    times, y, errors, _ = batch.points
    arrays: Any = (
        times.numbers,
        y,
        np.empty(0) if errors is None else errors,
        batch.offsets,
    )
    t, y, errors, offsets = map(_read_only, arrays)
    found = ragged.fit_each(
        t, y, errors, offsets, times.days_per_number, bool(settings.options.fit_mean)
    )
    done = ~np.isnan(found[:, ragged.COUNT])
    found, days = found[done].T, settings.options.unit_days
    tau, ratio = found[solution.TAU], found[solution.RATIO]
    with np.errstate(all="ignore"):
        log_phi = -1 / (tau / days)
        phi = np.exp(log_phi)
        phi_err = phi * found[ragged.LOG_PHI_ERR] * days
    raised = {
        Flag.WHITE: tau == 0,
        Flag.SHORT_BASELINE: diagnostics.is_short_baseline(tau, found[ragged.SPAN]),
        Flag.NOT_CONVERGED: found[solution.CONVERGED] == 0,
        Flag.NOISE_DOMINATED: found[ragged.NOISE_SHARE] > diagnostics.NOISE_SHARE,
        Flag.CLOSE_PAIRS: diagnostics.pairs_decide(tau, ratio, *found[ragged.THIN_TAU :]),
    }
    p_value, log10_p_value = diagnostics.p_values_of(ratio)
    known = {
        "n": found[ragged.COUNT],
        "n_dropped": np.diff(batch.offsets)[done] - found[ragged.COUNT],
        "phi": phi,
        "phi_err": phi_err,
        "log_phi": log_phi,
        "tau": tau / days,
        "tau_err": tau / days * found[solution.LOG_TAU_ERR],
        "sigma": found[solution.SIGMA],
        "sigma_err": found[solution.SIGMA_ERR],
        "mean": found[solution.MEAN],
        "loglike": found[solution.LOGLIKE],
        "likelihood_ratio": ratio,
        "p_value": p_value,
        "log10_p_value": log10_p_value,
        "flags": sum(int(flag) * rows for flag, rows in raised.items()),
    }
    for name, values in known.items():
        results[name][done] = values
    return done


def _read_only(array: np.ndarray) -> np.ndarray:
    """Match Arrow's read-only arrays, so that numba compiles for one type only."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
