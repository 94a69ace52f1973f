"""Light curves laid end to end in arrays: the form in which a survey moves them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import Table

from ..series import columns
from ..series.cells import is_numeric
from ..series.curves import Curves
from ..series.exposures import Exposures, of_rows
from ..series.kinds import Kind
from ..series.photometry import Photometry, read_regressor
from ..series.segments import run_starts
from ..series.source import Source
from ..series.times import Times, days_in
from ..series.units import Stripped, Unit, strip
from ..utils.arrays import Booleans, Floats, Integers
from ..utils.errors import IARInputError
from .settings import Settings, plain_id

#: Columns of results by name, all of one length.
Columns: TypeAlias = dict[str, np.ndarray]

#: The points in one piece of work: enough to hide its overheads, and quick to send.
POINTS = 2**18


class Points(NamedTuple):
    """The numbers of any number of light curves, row for row."""

    times: Times
    y: Floats
    errors: Floats | None
    unit: Unit | None
    #: The groups' labels (under None) and each regressor, if there are any.
    extras: dict[str | None, Any] | None = None
    kind: Kind = "flux"
    #: If only some of the objects' magnitudes have become microjanskys, their rows.
    fluxes: Booleans | None = None
    #: Those that a table states, if there is a model to be averaged over them.
    exposures: Exposures | None = None

    @classmethod
    def of(cls, times: Times, read: Photometry) -> "Points":
        """Take the points of a table."""
        return cls(times, read.y, read.errors, read.unit, None, read.kind, read.fluxes)

    @property
    def source(self) -> Source:
        """The unit and calendar of the points."""
        return Source(self.unit, self.times.calendar, kind=self.kind)

    def take(self, rows: Integers | slice) -> "Points":
        """Return some of the rows."""
        times = self.times._replace(numbers=self.times.numbers[rows])
        errors = None if self.errors is None else self.errors[rows]
        extras = self.extras and {name: c[rows] for name, c in self.extras.items()}
        exposures = self.exposures and self.exposures.only(rows)
        part = Points(
            times, self.y[rows], errors, self.unit, extras, self.kind, None, exposures
        )
        if self.fluxes is None or not (fluxes := self.fluxes[rows]).any():
            return part
        return (
            part._replace(unit=u.uJy, kind="flux")
            if fluxes.all()
            else part._replace(fluxes=fluxes)
        )


class RawBatch(NamedTuple):
    """Light curve ``i`` is the points from ``offsets[i]`` up to ``offsets[i + 1]``."""

    points: Points
    offsets: Integers
    #: What names each light curve: its object, and its band.
    labels: Columns
    #: Each one's period in days, if they have their own.
    periods: Floats | None = None
    #: What a population needs of each, by the `known_column`.
    known: Mapping[str, Floats] = {}

    @property
    def size(self) -> int:
        """The number of light curves."""
        return len(self.offsets) - 1

    @property
    def objects(self) -> Integers:
        """The first light curve of each object, and then the number of them all."""
        keys = [key for name, key in self.labels.items() if name != "band"]
        return np.append(run_starts(keys or [np.zeros(self.size)]), self.size)

    def pieces(self, most: int) -> Iterator["RawBatch"]:
        """Split into batches of at most so many light curves, and about `POINTS` points."""
        first, objects = 0, self.objects
        while first < self.size:
            full = (
                int(np.searchsorted(self.offsets, self.offsets[first] + 1.25 * POINTS)) - 1
            )
            last = min(max(full, first + 1), first + most, self.size)
            # An object's bands stay together.
            last = int(objects[np.searchsorted(objects, last)])
            yield RawBatch(
                self.points.take(slice(self.offsets[first], self.offsets[last])),
                self.offsets[first : last + 1] - self.offsets[first],
                {name: labels[first:last] for name, labels in self.labels.items()},
                None if self.periods is None else self.periods[first:last],
                {name: values[first:last] for name, values in self.known.items()},
            )
            first = last


def group(curves: Curves, points: Points, keys: Columns, settings: Settings) -> RawBatch:
    """Split a table's points by object and band.

    ``keys`` has a value for each row, or one for all. The objects keep the order in
    which they first appear, and each one's bands are sorted.
    """
    table, has_bands = curves.table, curves.band_column is not None
    names = columns.layout(table)
    if settings.options.model is not None and not settings.is_batched:
        exposures = of_rows(table, settings.options.exposure, len(table))
        points = points._replace(exposures=exposures)
    if settings.extras:
        points = points._replace(extras=_extras(curves, settings))
        groups = settings.extras.get(None)
        if groups and settings.band is None:
            # Bands that are the groups are fitted together.
            has_bands &= columns.named(names, groups, "groups") != curves.band_column
    if curves.band_column is None and settings.band is not None:
        columns.band_rows(table, settings.band)
    codes = curves.index if has_bands else curves.objects

    order: Integers | slice = (
        slice(None) if np.all(codes[1:] >= codes[:-1]) else np.argsort(codes, kind="stable")
    )
    if has_bands and settings.band is not None:
        wanted = curves.bands.names == columns.band_label(settings.band, names.archive)
        order = np.arange(len(table))[order]
        order = order[wanted[curves.bands.of_row[order]]]
    starts = run_starts([codes[order]])
    first = starts if isinstance(order, slice) else order[starts]
    named = {
        name: key[first] if np.ndim(key) else np.full(len(first), key)
        for name, key in keys.items()
    }
    periods = _periods(table, first, named, settings)
    if has_bands:
        named["band"] = curves.bands.names[curves.bands.of_row[first]]
    points = points.take(order)
    known = {
        known_column(name): _of_objects(
            table, first, name, "a property of the objects"
        ).numbers
        for name in settings.population or ()
    }
    return RawBatch(points, np.append(starts, len(points.y)), named, periods, known)


def known_column(name: str) -> str:
    """Return the name, among the results, of a column that describes the objects."""
    return f"known:{name}"


def _of_objects(table: Table, first: Integers, name: str, role: str) -> Stripped:
    """Return a column at each object's first row, or else a keyword of the header."""
    if name not in table.columns and name in table.meta:
        return strip([table.meta[name]] * len(first), repr(name))
    name = columns.named(columns.layout(table), name, role)
    return strip(table[name][first], repr(name))


def _extras(curves: Curves, settings: Settings) -> dict[str | None, Any]:
    """Return the groups' labels and the regressors. Text is left for each row to refuse."""
    extras = {}
    for key, name in settings.extras.items():
        role = "groups" if key is None else "a regressor"
        column = curves.table[columns.named(columns.layout(curves.table), name, role)]
        is_regressor = key is not None and is_numeric(column)
        extras[key] = read_regressor(column, name, curves) if is_regressor else column
    return extras


def periods_by_name(ids: np.ndarray, settings: Settings) -> Floats | None:
    """Look up the periods that were given by name; NaN where there is none."""
    if isinstance(settings.period, str):
        raise IARInputError(
            f"Arrays have no column {settings.period!r}. Give periods by id."
        )
    if settings.period is None:
        return None
    return np.array([settings.period.get(plain_id(name), np.nan) for name in ids.tolist()])


def _periods(
    table: Table, first: Integers, named: Columns, settings: Settings
) -> Floats | None:
    name = settings.period
    if not isinstance(name, str):
        return periods_by_name(next(iter(named.values())), settings)
    periods, unit = _of_objects(table, first, name, "the period")
    return periods * days_in(unit or u.day, f"The unit of {name!r}")
