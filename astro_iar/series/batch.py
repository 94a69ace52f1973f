"""The form in which the estimator takes light curves: end to end, in float64 arrays."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..kernels import checks
from ..utils.arrays import NONE, Booleans, Floats, Integers
from ..utils.lazy import lazy
from .groups import Groups
from .segments import Segments, offsets_of

_ONE_MEMBER = np.empty(0, np.int64)


class Moments(NamedTuple):
    """Each light curve's level and scale, from its `Batch.informative` points."""

    #: The mean, or 0 if it is fixed there; and the mean deviation from it.
    centres: Floats
    scales: Floats
    #: The error bar above which a point is left out of both; infinite if none is.
    error_limits: Floats


@dataclass(eq=False)
class Batch:
    """Clean light curves, each in order of group and time.

    Only a batch of one light curve may have groups or bands.
    """

    #: Days since about the earliest point of each.
    t: Floats
    y: Floats
    #: The errors, if the fit is to use them.
    dy: Floats | None = None
    _: KW_ONLY
    #: Where each light curve starts, and then the end of the last; None for one.
    offsets: Integers | None = None
    #: The errors of the table, whether or not the fit uses them.
    error_bars: Floats | None = None
    #: Where each point stood in the input, or None if nothing moved.
    moved_from: Integers | None = None
    groups: Groups | None = None
    #: Each point's band. Unlike groups, bands share one draw of the process.
    bands: Integers | None = None
    #: Rows of further terms in the bands' means.
    trends: Floats | None = None
    #: What cleaning did to each light curve: the rows that it left out or averaged.
    n_missing: int | Integers = 0
    n_repeated: int = 0
    n_merged: int = 0
    #: Whether error bars were asked for, but all were zero.
    has_zero_errors: bool = False

    @lazy
    def curves(self) -> Segments:
        """The points of each light curve."""
        return Segments(
            np.array([0, len(self.t)]) if self.offsets is None else self.offsets
        )

    @property
    def size(self) -> int:
        """The number of light curves."""
        return 1 if self.offsets is None else len(self.offsets) - 1

    @lazy
    def stretch_offsets(self) -> Integers:
        """Where each group or light curve that has points starts, and then the end."""
        if self.groups is None:
            return self.curves.offsets
        return np.append(self.groups.starts, len(self.t))

    @lazy
    def gaps(self) -> Floats:
        """The time since the point before; infinite at the first of a group or curve."""
        gaps = np.empty(len(self.t))
        np.subtract(self.t[1:], self.t[:-1], out=gaps[1:])
        gaps[self.stretch_offsets[:-1]] = np.inf
        return gaps

    @lazy
    def _extents(self) -> Floats:
        return checks.extents(self.gaps, self.curves.offsets)

    @property
    def shortest_gaps(self) -> Floats:
        """Each light curve's shortest gap above zero."""
        return self._extents[0]

    @property
    def spans(self) -> Floats:
        """Each light curve's longest stretch of time within one group."""
        return self._extents[1]

    @property
    def members(self) -> Integers:
        """Each point's group or band; empty if there are neither."""
        if self.groups is not None:
            return self.groups.index
        return _ONE_MEMBER if self.bands is None else self.bands

    @property
    def errors(self) -> Floats:
        """The errors that the fit uses, with zeros for none."""
        return np.zeros(len(self.t)) if self.dy is None else self.dy

    def moments(self, is_centred: bool) -> Moments:
        """Return the level and the scale of each light curve."""
        return self._centred_moments if is_centred else self._moments(False)

    @lazy
    def _centred_moments(self) -> Moments:
        return self._moments(True)

    def _moments(self, is_centred: bool) -> Moments:
        dy = NONE if self.dy is None else self.dy
        rows = checks.moments(self.y, dy, self.curves.offsets, is_centred)
        return Moments(rows[0], rows[1], rows[2])

    @lazy
    def informative(self) -> Booleans | slice:
        """The points whose errors are not so large that they must set no scale."""
        if self.dy is None or (limits := self.moments(True).error_limits).min() == np.inf:
            return slice(None)
        return self.dy <= self.at_points(limits)

    @property
    def weights(self) -> Floats:
        """What each residual is multiplied by in least squares; the largest is 1."""
        if self.dy is None:
            return np.ones(len(self.t))
        return self.at_points(-self.curves.maxima(-self.dy)) / self.dy

    @property
    def rows(self) -> Integers:
        """Where each point stood in the input."""
        return np.arange(len(self.t)) if self.moved_from is None else self.moved_from

    def at_points(self, values: Floats | float) -> Floats | float:
        """Turn a value for each light curve into what broadcasts over the points."""
        return values if self.size == 1 else self.curves.spread(np.asarray(values))

    def _changed(self, **changes: object) -> Self:
        # Quicker than dataclasses.replace, and it can keep what is known of the times.
        other = object.__new__(type(self))
        vars(other).update(vars(self), **changes)
        for name in ("informative", "_centred_moments"):
            vars(other).pop(name, None)
        return other

    def with_values(self, y: Floats) -> Self:
        """Return other values at the same times, with the same errors."""
        return self._changed(y=y)

    def with_errors(self, dy: Floats) -> Self:
        """Return the same points with other errors."""
        return self._changed(dy=dy)

    def only(self, kept: Booleans | Integers | slice) -> Self:
        """Return some of the points; a slice stands for all."""
        if isinstance(kept, slice):
            return self
        kept = kept.nonzero()[0] if kept.dtype == bool else np.asarray(kept, np.int64)
        return replace(
            self,
            t=self.t[kept],
            y=self.y[kept],
            dy=None if self.dy is None else self.dy[kept],
            offsets=None if self.offsets is None else self.curves.only(kept).offsets,
            error_bars=None if self.error_bars is None else self.error_bars[kept],
            moved_from=kept if self.moved_from is None else self.moved_from[kept],
            groups=None if self.groups is None else self.groups.only(kept),
            bands=None if self.bands is None else self.bands[kept],
            trends=None if self.trends is None else self.trends[:, kept],
        )

    def chosen(self, marks: Booleans, without: Booleans | None = None) -> Self:
        """Return the marked light curves (at least one), less the points in ``without``."""
        if marks.all():
            return self if without is None else self.only(~without)
        kept = self.curves.points_of(marks)
        points = self.only(kept if without is None else kept[~without[kept]])
        return replace(points, offsets=offsets_of(points.curves.counts[marks]), n_missing=0)

    def each(self) -> Iterator["Batch"]:
        """Yield each light curve as a batch of one."""
        if self.size == 1:
            yield self
            return
        for part in self.curves.slices:
            yield Batch(
                self.t[part], self.y[part], None if self.dy is None else self.dy[part]
            )

    def repeated(self, rows: Floats) -> "Batch":
        """Return a light curve for each row of values, at the times of this one."""
        dy = None if self.dy is None else np.tile(self.dy, len(rows))
        offsets = len(self.t) * np.arange(len(rows) + 1)
        return Batch(np.tile(self.t, len(rows)), rows.ravel(), dy, offsets=offsets)
