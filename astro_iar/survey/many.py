"""`fit_many`: a survey whose results fit in memory."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from astropy.table import QTable

from ..fitting.arguments import options_among
from ..fitting.option_table import FIT_MANY
from ..io.choices import Choices
from ..utils.errors import IARInputError, IARWarning
from .batches import Columns
from .items import is_path
from .plan import plan_of
from .settings import Settings, settings_of
from .table import Q_VALUES, Tally, meta_of, q_values, table_of, units_of, with_q_values
from .workers import join, run_plan


def fit_many(
    light_curves: Any,
    y: str | None = None,
    dy: Any = None,
    *,
    by: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    client: Any = None,
    **options: Any,
) -> QTable:
    """Fit many light curves, each as `iar_fit` would. A bad one stops nothing.

    Parameters
    ----------
    light_curves : list, table or path-like
        A list, dict or LightCurveCollection of tables, paths, ``(t, y)`` or
        ``(t, y, dy)``; one long table; a table whose cells are lists; or a file, folder
        or Parquet dataset. Bands are fitted apart.
    y : str, optional
        The column of values.
    dy : str, True or float, optional
        The column of errors, True for that of ``y``, or one error for all points.
        ``(t, y, dy)`` needs no True.
    by : str or list of str, optional
        The columns that name an object. By default a known one, such as ``id``.
    n_jobs : int, optional
        The number of workers; by default one for each core.
    progress : bool, optional
        Whether to show a bar. By default a long run does, if tqdm is installed.
    client : `distributed.Client`, optional
        A Dask cluster to do the work, in place of this machine.
    **options
        Any option of `iar_fit` but ``per_group``, and these. ``period``: a column's name, a
        dict by object, or one period, for the model or else for a new `HarmonicModel`.
        ``all_bands=True`` fits each object's bands together, with the ``reference``,
        ``lags`` and ``correlation`` of `fit_bands`. ``intervals=True`` adds ``tau_low`` and
        ``tau_high``. ``time``, ``band_column``, ``quality``, ``y_is``, ``times_in`` and
        ``time_zero`` are those of `read_light_curve`. The last two are for files alone, and
        a table in memory loses its flagged rows only if ``quality`` is given.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each light curve, in the order of the input; see :ref:`catalogue`.

    Warns
    -----
    IARWarning
        Once, if any light curve failed or is in doubt.

    Examples
    --------
    >>> from astro_iar import fit_many, load_sample
    >>> results = fit_many({name: load_sample(name) for name in ("wasp6", "agn")})
    >>> results["id"].tolist(), results["tau"].round(3)
    (['wasp6', 'agn'], <Quantity [2.0000e-03, 6.3816e+01] d>)
    """
    arguments = options_among(FIT_MANY, locals()) | options
    light_curves, settings = settings_for(light_curves, arguments)
    parts = list(survey_parts(light_curves, settings, n_jobs, progress, client))
    results, tally = join(parts, settings), Tally()
    tally.add(results)
    if tally.has_doubts:
        warnings.warn(str(tally), IARWarning, stacklevel=2)
    q = {name: q_values(results[name]) for name in Q_VALUES if name in results}
    return table_of(with_q_values(results, q), units_of(settings, tally), meta_of(settings))


def settings_for(light_curves: Any, arguments: Mapping[str, Any]) -> tuple[Any, Settings]:
    """Return light curves that can be read twice, and the settings of their survey."""
    if isinstance(light_curves, Iterator):
        light_curves = list(light_curves)
    arrays = first_arrays(light_curves)
    if arguments["dy"] is None and len(arrays) == 3 and arrays[2] is not None:
        # Then all must have errors.
        arguments = {**arguments, "dy": True}
    return light_curves, settings_of(FIT_MANY, arguments)


def survey_parts(
    light_curves: Any,
    settings: Settings,
    n_jobs: int | None,
    progress: bool | None,
    client: Any,
) -> Iterator[Columns]:
    """Yield the results of a survey, piece by piece."""
    plan = plan_of(light_curves, settings)
    _check_reading(light_curves, settings.choices)
    return (part for _, part in run_plan(plan, settings, (), n_jobs, progress, client))


def _check_reading(light_curves: Any, choices: Choices) -> None:
    """Refuse a choice of how to read, if none of the light curves is read in that way."""
    for_files = [n for n in ("times_in", "time_zero") if getattr(choices, n) is not None]
    for_tables = [
        n for n in ("time", "y", "band_column", "quality", "y_is") if getattr(choices, n)
    ]
    if is_path(light_curves) or not (for_files or for_tables):
        return
    if hasattr(light_curves, "columns"):
        curves = [light_curves]
    else:
        is_mapping = isinstance(light_curves, Mapping)
        curves = list(light_curves.values() if is_mapping else light_curves)
    if for_files and curves and not any(map(is_path, curves)):
        raise IARInputError(
            f"{for_files[0]} is for the times in a file, and these are in memory. Leave it "
            "out, and give the times a unit."
        )
    if for_tables and curves and all(isinstance(curve, tuple) for curve in curves):
        raise IARInputError(
            "Arrays have no columns, and are fitted as they are. "
            f"Leave {for_tables[0]} out."
        )


def first_arrays(light_curves: Any) -> Sequence[Any]:
    """Return the first light curve if it is ``(t, y)`` or ``(t, y, dy)``; else nothing."""
    curves = light_curves.values() if isinstance(light_curves, dict) else light_curves
    is_list = isinstance(light_curves, list | tuple | dict)
    first = next(iter(curves), None) if is_list else None
    return first if isinstance(first, tuple | list) else ()
