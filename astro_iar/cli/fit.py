"""``astro-iar fit``."""

import json
import math
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table, vstack

from ..api.compare_processes import compare_processes
from ..api.fit_bands import fit_bands
from ..api.iar_fit import iar_fit
from ..fitting.arguments import options_among
from ..fitting.band_options import check_all_bands
from ..fitting.flags import Flag
from ..fitting.option_table import BANDS, IAR_FIT, READER
from ..fitting.sampler import MAX_DRAWS
from ..io.reading import COUNTS, ROLES, describe, read_light_curve
from ..io.writing import check_target
from ..results.bands_result import BandsResult
from ..results.fields import stored_fields
from ..results.metadata import store
from ..results.result import IARResult
from ..results.summary import summarise
from ..series.columns import bands_of
from ..series.exposures import CADENCE
from ..utils.errors import IARInputError, IARWarning, import_extra, listing, require_count
from .options import options_of
from .output import (
    FIGURES,
    PAPER_FORMATS,
    TABLE_FORMATS,
    as_text,
    prepare_figures,
    require_distinct,
    save,
    save_figure,
    show,
)
from .paper import comparison_text, draws_text, save_paper_table


def run(command: Namespace) -> None:
    """Fit one file or several together, print the result, and save what was asked for."""
    options = options_of(command)
    all_bands = options.get("all_bands", False)
    check_all_bands(all_bands, options)
    if all_bands and (command.residuals or command.flattened):
        raise IARInputError(
            "--all-bands saves no table. Use --json, or fit_bands in Python."
        )
    wants_draws = command.sample is not None
    if all_bands and (command.table or command.corner or command.compare is not None):
        raise IARInputError("--table, --corner and --compare are not for --all-bands.")
    if all_bands and wants_draws and not command.draws:
        raise IARInputError("With --all-bands, --sample needs --draws. Name a file.")
    if (command.draws or command.corner) and not wants_draws:
        raise IARInputError("--draws and --corner need --sample. Add it.")
    _check_outputs(command, options.get("overwrite", False))
    are_distinct = len({path.name for path in command.files}) == len(command.files)
    curves = {
        path.name if are_distinct else str(path): _read(path, options)
        for path in command.files
    }
    # Reading has chosen the columns and rows, and has given the columns its own names.
    reading = options_among(READER, options)
    fitting = {name: value for name, value in options.items() if name not in reading}
    fitting["dy"] = bool(options["dy"]) if "dy" in options else None
    fitting["progress"] = None if sys.stderr.isatty() else False
    counts = {k: sum(c.meta[k] for c in curves.values()) for k in ("N_READ", *COUNTS)}
    if len(curves) > 1 and all_bands and any(len(bands_of(c)) > 1 for c in curves.values()):
        curves = {"all": _stacked(curves)}
        curves["all"].meta.update(counts)
    elif len(curves) > 1 and fitting.get("groups"):
        curves = _parted(curves, fitting.pop("groups"))
    if all_bands:
        _fit_bands(command, curves, options_among(BANDS, fitting))
    else:
        _fit(command, curves, options_among(IAR_FIT, fitting))


def _check_outputs(command: Namespace, overwrite: bool) -> None:
    outputs = [
        (path, kinds)
        for path, kinds in (
            (command.plot, FIGURES),
            (command.corner, FIGURES),
            (command.residuals, TABLE_FORMATS),
            (command.flattened, TABLE_FORMATS),
            (command.draws, TABLE_FORMATS),
            (command.table, PAPER_FORMATS),
        )
        if path
    ]
    require_distinct([path for path, _ in outputs] + command.files)
    for path, kinds in outputs:
        check_target(path, list(kinds), overwrite)
    if command.plot or command.corner:
        prepare_figures()
    if command.corner:
        import_extra("corner", "plot")
    if command.sample is not None:
        require_count(command.sample, "--sample", MAX_DRAWS)


def _fit(command: Namespace, curves: dict[str, Table], options: dict[str, Any]) -> None:
    first, is_alone = next(iter(curves.values())), len(curves) == 1
    groups = options.get("groups")
    bands = bands_of(first) if is_alone and not groups else []
    data, options["band"] = first if is_alone else curves, bands[0] if bands else None
    draws = rivals = None
    with warnings.catch_warnings():
        # The summary and the JSON both carry the flags.
        warnings.simplefilter("ignore", IARWarning)
        fit = iar_fit(data, **options)
        if command.compare is not None:
            options.update(process=command.compare or None, tests=())
            rivals = compare_processes(data, **options)
        if command.sample is not None:
            draws = fit.sample(command.sample, options["rng"], options["progress"])
    table = fit.table(draws) if command.table or draws else None
    if command.corner:
        save_figure(fit.plot_posterior(draws), command.corner, bbox_inches="tight")
    if command.table:
        save_paper_table(table, command.table)
    if command.draws:
        save(draws, command.draws)
    _draw(fit, command.plot)
    if command.residuals:
        _save_with_fit(fit, fit.residuals, command.residuals)
    if command.flattened:
        flat: Table | dict[str, Table] = fit.flatten()
        if groups:
            flat["group"] = first[groups]
        _save_with_fit(fit, flat if is_alone else _stacked(flat), command.flattened)
    if command.json:
        result = _as_json(fit, first.meta)
        result |= {"table": _records(table)} if table else {}
        result |= {"draws": dict(draws.meta)} if draws else {}
        result |= {"processes": _records(rivals)} if rivals else {}
        show(json.dumps(result, indent=1))
        return
    read = "\n".join(
        f"{name}: " * (not is_alone) + describe(lc.meta) for name, lc in curves.items()
    )
    show(f"{read}\n\n{as_text(summarise(fit._record))}")
    if draws:
        show(f"\n{draws_text(table, draws)}")
    if rivals:
        show(f"\n{comparison_text(rivals)}")


def _fit_bands(
    command: Namespace, curves: dict[str, Table], options: dict[str, Any]
) -> None:
    first = next(iter(curves.values()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IARWarning)
        fit = fit_bands(first if len(curves) == 1 else curves, **options)
        if command.draws:
            seed = getattr(command, "rng", 0)
            save(fit.sample(command.sample, seed, sys.stderr.isatty()), command.draws)
    _draw(fit, command.plot)
    if command.json:
        result = _stored(fit, first.meta) | {"bands": _records(fit.bands)}
        show(json.dumps(result, indent=1))
        return
    show(f"{describe(first.meta)}\n\n{as_text(summarise(fit._record))}")


def _draw(fit: IARResult | BandsResult, path: Path | None) -> None:
    if path:
        save_figure(np.asarray(fit.plot())[0].figure, path)


def _read(path: Path, options: dict[str, Any]) -> Table:
    groups = options.get("groups")
    columns = [groups, *options.get("regressors", ())]
    if isinstance(exposure := options.get("exposure"), str) and exposure != CADENCE:
        columns.append(exposure)
    keep = [name for name in columns if name not in (None, "time")]
    lc = read_light_curve(path, keep=keep, **options_among(READER, options))
    if len(bands := bands_of(lc)) > 1 and not (groups or options.get("all_bands")):
        raise IARInputError(
            f"{path} has the bands {listing(bands)}. Choose one with --band, fit them "
            "together with --all-bands, or fit each with astro-iar survey."
        )
    return lc


def _stacked(tables: dict[str, Table]) -> Table:
    for label, table in tables.items():
        table["group"] = label
    return vstack(list(tables.values()), metadata_conflicts="silent")


def _parted(tables: dict[str, Table], column: str) -> dict[str, Table]:
    """Split each file by a column, so that every part of every file is a group."""
    return {
        f"{name} {label}": table[table[column] == label]
        for name, table in tables.items()
        for label in np.unique(table[column]).tolist()
    }


def _save_with_fit(fit: IARResult, table: Table, path: Path) -> None:
    store(fit._record, table, fit._record.source._replace(y_name=table.colnames[1]))
    save(table, path)


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _stored(fit: IARResult | BandsResult, meta: dict[str, object]) -> dict[str, object]:
    result = {
        field.name: field.type(meta[field.key])
        for field in stored_fields(fit._record.setup)
        if field.key in meta
    }
    result["flag_names"] = [flag.name for flag in Flag(int(fit._record.flags))]
    reading = ("ARCHIVE", *ROLES, "N_READ", *COUNTS)
    result["reading"] = {key: meta[key] for key in reading if key in meta}
    return result


def _records(table: Table) -> list[dict[str, object]]:
    rows = np.array(Table(table)).tolist()
    return [dict(zip(table.colnames, map(_finite, row), strict=True)) for row in rows]


def _as_json(fit: IARResult, meta: dict[str, object]) -> dict[str, object]:
    result = _stored(fit, meta)
    if fit.model is not None:
        cycle = fit._estimate.fitted_mean.cycle()
        result["period"], result["epoch"] = cycle or (None, None)
        parameters = {name: getattr(fit.model, name) for name in fit.model.param_names}
        result["parameters"] = {
            name: {"value": p.value, "std": _finite(p.std)}
            for name, p in parameters.items()
        }
    if (groups := fit.groups) is not None:
        result["groups"] = _records(groups)
    return result
