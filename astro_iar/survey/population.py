"""`fit_population`: the time scale of many objects together."""

import warnings
from collections.abc import Mapping, Sized
from dataclasses import replace
from typing import Any

import numpy as np

from ..fitting.flags import Flag
from ..fitting.population import Objects, Population
from ..results.population import Members, PopulationResult, doubts_of
from ..series.units import strip
from ..utils.arrays import Floats
from ..utils.errors import IARInputError, IARWarning, listing
from .batches import Columns, known_column
from .many import first_arrays, settings_for, survey_parts
from .rows import LIKELIHOOD
from .settings import Settings, plain_id
from .table import Tally, units_of
from .workers import join

#: The fewest objects that a population needs, and how many more for each covariate.
LEAST_OBJECTS, _FOR_EACH_COVARIATE = 10, 3
MAX_COVARIATES, MAX_REDSHIFT = 20, 20
# In interquartile ranges. A value such as -999 would decide a slope by itself.
_FAR = 40
_REDSHIFT = "redshift"
# The columns of the single fits that are kept.
_KEPT = "tau", "n", "flags", "y_unit", "error", LIKELIHOOD


def fit_population(
    light_curves: Any,
    y: str | None = None,
    dy: Any = None,
    *,
    redshift: Any = None,
    covariates: Any = None,
    **options: Any,
) -> PopulationResult:
    """Fit the distribution of tau and amplitude among many objects, such as quasars.

    A light curve that is short beside tau gives too low a tau by itself. Their likelihoods
    together do not. :doc:`/populations` has the method.

    Parameters
    ----------
    light_curves, y
        As for `fit_many`. They must be of one band, and in one unit.
    dy : str, bool or float, optional
        As for `fit_many`, but a table's error bars are used unless this is False.
    redshift : str, dict, array-like or float, optional
        A column's name; a dict, or a pandas Series whose index is the objects' names; or a
        value for each light curve, if they are in a list or sorted by name.
        With it, all times are in the rest frame.
    covariates : str, list of str or dict, optional
        Properties on which the logarithms of tau and amplitude depend linearly, such as the
        logarithm of the luminosity. A dict gives each by name, in any form of ``redshift``.
    **options
        Those of `fit_many`, such as ``outliers="clip"``, ``band``, ``n_jobs``, ``progress``
        and ``client``. The process is the Gaussian IAR, which is the damped random walk.

    Returns
    -------
    PopulationResult

    Warns
    -----
    IARWarning
        If the numbers may be wrong. The result's ``flags`` say the same.

    Examples
    --------
    >>> from astro_iar import fit_population, simulate, survey_times
    >>> t = survey_times(60, rng=0)
    >>> curves = [(t, simulate(t, tau=600, dy=0.1, rng=k), 0.1) for k in range(300)]
    >>> population = fit_population(curves, progress=False)
    >>> print(f"{population.tau.round(-2):.0f}")
    600 d
    """
    named = _by_name(covariates)
    known = named if redshift is None else named | {_REDSHIFT: redshift}
    running = [options.pop(name, None) for name in ("n_jobs", "progress", "client")]
    light_curves, settings = settings_for(light_curves, {"y": y, "dy": dy} | options)
    settings = _of_a_population(settings, light_curves, known)
    tally, parts = Tally(), []
    bands: set[str] = set()
    unneeded = {field.name for field in settings.fields} - set(_KEPT)
    for part in survey_parts(light_curves, settings, *running):
        tally.add(part)
        bands.update(part["band"].tolist() if "band" in part else ())
        _require_alike(bands - {""}, tally)
        parts.append({name: c for name, c in part.items() if name not in unneeded})
    rows = join(parts, settings, set(_KEPT))
    del parts

    is_fitted = rows["flags"] & Flag.FAILED == 0
    _require_enough(int(is_fitted.sum()), len(named), tally)
    values = {
        name: _of_each(name, given, rows, light_curves)[is_fitted]
        for name, given in known.items()
    }
    rows = {name: column[is_fitted] for name, column in rows.items()}
    redshifts = values.pop(_REDSHIFT) if redshift is not None else np.zeros(len(rows["n"]))
    table = np.reshape([*values.values()], (len(values), len(redshifts))).T
    _require_independent(table, list(values))
    means, sizes = table.mean(axis=0), table.std(axis=0)
    population = Population(
        Objects(rows[LIKELIHOOD], np.log1p(redshifts), (table - means) / sizes)
    )
    members = Members(
        labels={name: rows[name] for name in _label_names(rows)},
        single_taus=rows["tau"] * settings.options.unit_days / (1 + redshifts),
        flags=rows["flags"],
        n_failed=tally.flags[Flag.FAILED],
        first_error=tally.first_error,
        covariates=dict(zip(values, zip(means, sizes, strict=True), strict=True)),
        is_rest_frame=redshift is not None,
    )
    spread = units_of(settings, tally)["sigma"]
    result = PopulationResult(population, members, settings.options, spread)
    for doubt in doubts_of(result):
        warnings.warn(doubt, IARWarning, stacklevel=2)
    return result


def _by_name(covariates: Any) -> dict[str, Any]:
    """Return the covariates by name. An array that has none is called "covariate"."""
    if covariates is None or isinstance(covariates, Mapping):
        named = {str(name): values for name, values in (covariates or {}).items()}
    elif isinstance(covariates, str):
        named = {covariates: covariates}
    elif hasattr(covariates, "columns"):
        named = {str(name): covariates[name] for name in covariates.columns}
    elif np.iterable(covariates) and all(isinstance(one, str) for one in covariates):
        named = {name: name for name in covariates}
    else:
        named = {"covariate": covariates}
    if len(named) > MAX_COVARIATES:
        raise IARInputError(
            f"{len(named)} covariates are above the limit of {MAX_COVARIATES}. Choose "
            'some; or, for one that is given by object, write {"name": {id: value}}.'
        )
    # The redshift may be a covariate too, and must not take that one's place.
    return {f"{n} " if n == _REDSHIFT else n: values for n, values in named.items()}


def _of_a_population(settings: Settings, curves: Any, known: Mapping[str, Any]) -> Settings:
    options = settings.options
    is_plain = options.process == "iar" and options.distribution == "gaussian"
    if options.noise_priors or not is_plain:
        raise IARInputError(
            "A population is one of Gaussian IAR processes, and its own prior. Leave "
            'process, distribution and priors out, and use outliers="clip" for heavy tails.'
        )
    if settings.bands or settings.tests or settings.intervals:
        raise IARInputError(
            "all_bands, tests and intervals are for the rows of fit_many. Leave them out."
        )
    has_none = settings.choices.dy is False or bool(first_arrays(curves))
    columns = tuple(dict.fromkeys(c for c in known.values() if isinstance(c, str)))
    return replace(
        settings, use_errors=settings.use_errors or not has_none, population=columns
    )


def _require_alike(bands: set[str], tally: Tally) -> None:
    if len(bands) > 1:
        raise IARInputError(
            f"The light curves have the bands {listing(sorted(bands))}, whose tau and "
            "amplitude differ. Choose one with band=."
        )
    if len(tally.y_units) > 1:
        units = sorted(unit or "no unit" for unit in tally.y_units)
        raise IARInputError(
            f"The light curves are in {listing(units)}, so their amplitudes cannot be "
            "compared. Give all in one unit."
        )


def _require_enough(count: int, n_covariates: int, tally: Tally) -> None:
    if count < (least := LEAST_OBJECTS + _FOR_EACH_COVARIATE * n_covariates):
        raise IARInputError(
            f"Too few objects: this population needs {least}, and {count} of "
            f"{tally.rows} could be fitted. Give more, or fit each with fit_many."
            + (f" The first failure: {tally.first_error}" if tally.first_error else "")
        )


def _label_names(rows: Columns) -> list[str]:
    return [
        name for name in rows if name not in _KEPT and not name.startswith(known_column(""))
    ]


def _of_each(name: str, given: Any, rows: Columns, light_curves: Any) -> Floats:
    """Return a redshift or a covariate for each row. One that was fitted must have it."""
    ids = rows[_label_names(rows)[0]]
    what = "The redshift" if name == _REDSHIFT else f"The covariate {name.strip()!r}"
    if _is_indexed_by(given, ids):
        given = given.to_dict()
    if isinstance(given, str):
        if (values := rows.get(known_column(given))) is None:
            raise IARInputError(
                f"Arrays have no column {given!r}. Give a value for each light curve."
            )
    elif isinstance(given, Mapping):
        by_id = {plain_id(key): value for key, value in given.items()}
        values, _ = strip([by_id.get(plain_id(key), np.nan) for key in ids.tolist()], what)
    elif np.ndim(given) == 0:
        values, _ = strip(np.full(len(ids), given), what)
    elif _has_one_order(light_curves, ids):
        values, _ = strip(given, what)
    else:
        raise IARInputError(
            f"{what} is a plain array, but the objects do not come in the order of their "
            "names, so its order is in doubt. Give a column's name, or a dict by object."
        )
    if len(values) != len(ids):
        raise IARInputError(
            f"{what} has {len(values)} values, but there are {len(ids)} light curves. Give "
            "one for each, a column's name, or a dict by object."
        )
    is_fitted, is_missing = rows["flags"] & Flag.FAILED == 0, ~np.isfinite(values)
    if name == _REDSHIFT:
        is_missing |= (values < 0) | (values > MAX_REDSHIFT)
        fault, cure = f"missing, or not from 0 to {MAX_REDSHIFT},", "Give it"
    else:
        is_missing |= _is_far_out(values, is_fitted & ~is_missing)
        fault = "missing, or as far from the rest as a placeholder,"
        cure = "Give it, take its logarithm if it spans decades"
    if len(lacking := ids[is_missing & is_fitted]):
        raise IARInputError(
            f"{what} is {fault} for {len(lacking)} object(s): "
            f"{listing(lacking.tolist(), 4)}. {cure}, or leave them out."
        )
    return values


def _is_indexed_by(given: Any, ids: np.ndarray) -> bool:
    """Tell a pandas Series whose index names the objects from one that counts rows."""
    if not hasattr(given, "to_dict"):
        return False
    are_places = ids.tolist() == list(range(len(ids)))
    names = set(map(plain_id, given.index))
    has_all = names.issuperset(map(plain_id, ids.tolist()))
    return given.index.name is not None or (has_all and not are_places)


def _has_one_order(light_curves: Any, ids: np.ndarray) -> bool:
    """Tell whether the objects were listed one by one, or come sorted by their names."""
    is_listed = isinstance(light_curves, Sized) and not isinstance(light_curves, str)
    is_sorted = bool(np.all(ids[1:] >= ids[:-1]))
    return is_sorted or (is_listed and len(light_curves) == len(ids))


def _is_far_out(values: Floats, is_usable: np.ndarray) -> np.ndarray:
    if not is_usable.any():
        return is_usable
    low, middle, high = np.quantile(values[is_usable], [0.25, 0.5, 0.75])
    return np.asarray((high > low) & (np.abs(values - middle) > _FAR * (high - low)))


def _require_independent(table: Floats, names: list[str]) -> None:
    for k, name in enumerate(names):
        terms = np.column_stack([np.ones(len(table)), table[:, :k]])
        left = table[:, k] - terms @ np.linalg.lstsq(terms, table[:, k], rcond=None)[0]
        if left.std() <= 1e-8 * np.abs(table[:, k]).max():
            raise IARInputError(
                f"The covariate {name.strip()!r} is constant, or follows from the others, "
                "so it has no slope. Leave it out."
            )
