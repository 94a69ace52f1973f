"""A list, dict or collection of light curves, joined as the groups of one."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..utils.arrays import Floats
from ..utils.errors import IARInputError
from .cleaning import require_size
from .clocks import clock_of, on_one_clock
from .columns import as_table
from .exposures import Exposures, end_to_end
from .groups import Groups
from .kinds import Kind
from .source import Member, Source
from .times import Times
from .units import conversion

_Result = TypeVar("_Result")


class Rows(NamedTuple):
    """An input's numbers, row for row."""

    times: Times
    y: Floats
    errors: Floats | None
    source: Source
    groups: Groups | None
    #: The rows of other bands, whose values are NaN.
    n_hidden: int = 0
    exposures: Exposures | None = None


def by_label(data: Any) -> dict[Hashable, Any]:
    """Return several tables by their keys or places; nothing for any other input."""
    if type(data).__name__ == "LightCurveCollection":
        data = list(data)
    if isinstance(data, list | tuple) and data and hasattr(data[0], "columns"):
        return dict(enumerate(data))
    if isinstance(data, Mapping) and all(hasattr(v, "columns") for v in data.values()):
        return dict(data)
    return {}


def require_names(y: object, dy: Any, regressors: object, exposure: object) -> None:
    """Refuse arrays, since nothing says to which of the light curves they belong."""
    columns = regressors.values() if isinstance(regressors, Mapping) else ()
    if not all(isinstance(one, str | None) for one in (y, *columns)) or np.ndim(dy):
        raise IARInputError(
            "With several light curves, y, dy and the regressors must name their columns."
        )
    if isinstance(exposure, np.ndarray):
        raise IARInputError(
            "With several light curves, exposure must be one time, a column's name, or a "
            "dict with a time for each."
        )


def labelled(
    label: Hashable, function: Callable[..., _Result], *arguments: object
) -> _Result:
    """Call a function, and say in its error which light curve that is about."""
    try:
        return function(*arguments)
    except IARInputError as error:
        raise IARInputError(f"Light curve {label!r}: {error}") from None


def joined(
    parts: dict[Hashable, Rows], tables: dict[Hashable, Any], container: type
) -> Rows:
    """Lay the rows end to end, on the first one's calendar and in its unit."""
    labels, every = list(parts), list(parts.values())
    first, lengths = every[0], [len(part.y) for part in every]
    require_size(range(sum(lengths)))
    factors = []
    for label, part in parts.items():
        if not np.isfinite(part.y).any():
            raise IARInputError(f"Light curve {label!r} has no usable row. Leave it out.")
        unit = first.source.unit
        name = f"Light curve {label!r}"
        factors.append(1.0 if unit is None else conversion(part.source.unit, unit, name))
    scale, errors = np.repeat(factors, lengths), None
    if all(part.errors is not None for part in every):
        errors = np.concatenate([part.errors for part in every]) * scale
    groups = [part.groups for part in every if part.groups is not None]
    regressors = {
        name: np.concatenate([group.regressors[name] for group in groups])
        for name in (first.groups.regressors if first.groups else ())
    }
    days, joint = on_one_clock(
        {label: part.times for label, part in parts.items()},
        {
            label: clock_of(as_table(tables[label]), part.times)
            for label, part in parts.items()
        },
    )
    members = tuple(
        Member(label, part.source._replace(days=part.times.days), factor)
        for label, part, factor in zip(labels, every, factors, strict=True)
    )
    notes = dict.fromkeys(note for part in every for note in part.source.notes)
    source = first.source._replace(
        timing=None,
        members=members,
        container=container,
        kind=_common_kind(parts),
        notes=tuple(notes),
        joint=joint,
    )
    return Rows(
        first.times._replace(numbers=np.concatenate(days), days_per_number=1.0),
        np.concatenate([part.y for part in every]) * scale,
        errors,
        source,
        Groups(np.array(labels), np.repeat(np.arange(len(labels)), lengths), regressors),
        sum(part.n_hidden for part in every),
        end_to_end([part.exposures for part in every], lengths),
    )


def _common_kind(parts: dict[Hashable, Rows]) -> Kind:
    totals = {part.source.is_total: label for label, part in parts.items()}
    if True in totals and False in totals:
        raise IARInputError(
            f"Light curve {totals[True]!r} has negative subtractions, which were undone, "
            f"but {totals[False]!r} is still a difference. Read them as one table, and "
            "part it with groups=."
        )
    labels = {part.source.kind: label for label, part in parts.items()}
    if "mag" in labels and "flux" in labels:
        raise IARInputError(
            f"Light curve {labels['mag']!r} holds magnitudes, but {labels['flux']!r} "
            "fluxes. Give all in one unit."
        )
    return "unknown" if "unknown" in labels else next(iter(labels))
