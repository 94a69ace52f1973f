"""`compare_processes`: which process suits a light curve."""

import math
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..fitting.arguments import checked, options_among
from ..fitting.estimate import estimate
from ..fitting.option_table import COMPARE, IAR_FIT
from ..fitting.options import Options
from ..noise import AUTO, process_name
from ..results.record import Record
from ..results.result import IARResult
from ..significance.permutation import MAX_RESAMPLES
from ..significance.processes import p_values
from ..utils.errors import IARInputError, random_generator, require_count
from .iar_fit import iar_fit

_RIVALS = "ciar", "sho"


def compare_processes(
    data: Any,
    y: Any = None,
    dy: Any = None,
    *,
    n_resamples: int = 199,
    rng: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> QTable:
    """Fit each process, and test it against the IAR process.

    A search in period finds a peak in any noise, so no formula gives the p-value of its
    gain in likelihood. The p-value is instead the share of series, drawn from the IAR fit,
    in which the gain is as high.

    Parameters
    ----------
    data, y, dy
        The light curve, as for `iar_fit`.
    n_resamples : int, optional
        The number of series. A p-value cannot be below ``1 / (1 + n_resamples)``.
    rng : int or `numpy.random.Generator`, optional
        The source of randomness.
    progress : bool, optional
        Whether to show a bar. By default a long run does, if tqdm is installed.
    **options
        Those of `iar_fit`, but for ``distribution``, ``nu``, ``tests`` and ``attach``.
        ``process`` is one rival or a list of them, which may be sums; by default
        ``"ciar"`` and ``"sho"``. With ``outliers``, every process is fitted to the
        points that the IAR fit keeps.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each process: ``process``, ``loglike``, ``bic``, ``tau``, ``sigma``,
        ``noise_period``, ``p_value`` (NaN for ``"iar"`` itself) and ``flags``.

    Examples
    --------
    >>> from astro_iar import compare_processes, load_sample
    >>> table = compare_processes(load_sample("wasp6"), n_resamples=19, rng=0)
    >>> table["process"].tolist(), bool(table["p_value"][2] < 0.05)
    (['iar', 'ciar', 'sho'], False)
    """
    rivals_asked = options.pop("process", None)
    values = checked(COMPARE, options_among(COMPARE, locals()) | options)
    require_count(n_resamples, "n_resamples", MAX_RESAMPLES)
    has_errors = dy is not None and dy is not False
    names = "iar", *_rivals(rivals_asked)
    # "auto" always fits a jitter. So must the others, for the IAR fit to be nested in it.
    values["jitter"] |= AUTO in names
    rival_options = []
    for name in names[1:]:
        periods = values["noise_periods"] if name != "matern32" else None
        own = {"process": name, "outliers": "keep", "noise_periods": periods}
        rival_options.append(Options.of(values | own, has_errors))
    null_options = options_among(IAR_FIT, values)
    null_options.update(process="iar", noise_periods=None, progress=False)
    first = iar_fit(data, **null_options)
    null, source = first._estimate, first._record.source
    fits = [first]
    for rival in rival_options:
        fitted = estimate(null.series, source, rival)
        fits.append(IARResult(Record.of(fitted, rival, source, {})))
    # A sum is searched for anew in each draw, as it was in the data.
    rivals = [
        replace(rival.noise(null.noise.errors), fit_mean=null.noise.fit_mean)
        for rival in rival_options
    ]
    rival_p_values = p_values(null, rivals, n_resamples, random_generator(rng), progress)
    columns = {
        "process": [fit.process for fit in fits],
        "loglike": [fit.loglike for fit in fits],
        "bic": [
            fit._estimate.n_parameters * math.log(fit.n) - 2 * fit.loglike for fit in fits
        ],
    }
    for name in ("tau", "sigma", "noise_period"):
        columns[name] = u.Quantity([getattr(fit, name) for fit in fits])
    columns["p_value"] = [np.nan, *rival_p_values]
    columns["flags"] = [int(fit.flags) for fit in fits]
    return QTable(columns)


def _rivals(asked: object) -> list[str]:
    if asked is None:
        return list(_RIVALS)
    names = map(process_name, asked if isinstance(asked, list | tuple) else [asked])
    rivals = [name for name in dict.fromkeys(names) if name not in ("iar", "white")]
    if not rivals:
        raise IARInputError(
            'The IAR process needs a rival, such as process="sho" or "auto". For white '
            "noise, read the p_value of iar_fit."
        )
    return rivals
