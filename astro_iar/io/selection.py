"""Choose the columns and rows of a file's table, as an astronomer would."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Column, Table

from ..series import columns
from ..series.calibration import common_zero_points
from ..series.cells import TableColumn
from ..series.curves import Curves
from ..series.layout import Layout
from ..series.names import plain_name
from ..series.photometry import Photometry, read_photometry, read_regressor
from ..series.quality import rejected_rows
from ..utils.arrays import Booleans
from ..utils.errors import IARInputError
from .choices import Choices
from .clock import FileTimes, file_times


class Selection(NamedTuple):
    """A table's light curves, row for row, with NaN in the values of flagged rows."""

    times: FileTimes
    photometry: Photometry
    flagged: Booleans


def time_column(names: Layout, choices: Choices) -> str:
    """Return the column of times."""
    if choices.time:
        return columns.named(names, choices.time, "time")
    return columns.time_name(names)


def band_column(names: Layout, choices: Choices) -> str | None:
    """Return the column of bands, if there is one."""
    if isinstance(choices.band_column, str):
        return columns.named(names, choices.band_column, "the band")
    return None if choices.band_column is False else names.band


def select(table: Table, choices: Choices, curves: Curves) -> Selection:
    """Read the light curves out of a table."""
    time = time_column(columns.layout(table), choices)
    times = file_times(table, time, choices)
    kind = choices.y_is or table.meta.get("y_is")
    read = read_photometry(table, choices.y, choices.dy, curves, time, kind)
    flagged = rejected_rows(table, choices.quality)
    if choices.quality is True:
        flagged = flagged | read.doubts
    return Selection(times, read._replace(y=np.where(flagged, np.nan, read.y)), flagged)


def kept_columns(
    curves: Curves, keep: Any, taken: Collection[str]
) -> dict[str, TableColumn]:
    """Return further columns by the names that they are to have, as numbers if they are."""
    if not isinstance(keep, Mapping):
        keep = {name: name for name in ([keep] if isinstance(keep, str) else keep or ())}
    names, extras = columns.layout(curves.table), {}
    for new, name in keep.items():
        if new == name == "band" and new in taken:
            continue
        column = curves.table[columns.named(names, name, "keep")]
        if new == "time" or new in taken:
            raise IARInputError(
                f"There is a column {new!r} already. Rename it: keep={{'other': {name!r}}}."
            )
        if isinstance(column, Column) and column.dtype.kind == "f":
            column = read_regressor(column, name, curves)
            if (
                plain_name(new) == names.archive.zero_point
                and "flux" in names.archive.values
            ):
                # The fluxes are on the common zero point now, and must not be scaled again.
                column = common_zero_points(column, curves.objects)
        extras[new] = column
    return extras
