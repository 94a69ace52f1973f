"""One light curve, as a batch of one that knows its place in time."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..utils.arrays import Booleans, Floats, Integers
from .batch import Batch
from .exposures import Exposures
from .groups import Groups


@dataclass(eq=False, kw_only=True)
class Series(Batch):
    """A light curve whose times count from its earliest. Nothing else shares its arrays."""

    #: The earliest point's time as a model sees it.
    origin: float = 0.0
    #: The bins with no counts, for whose sake the errors are those of the neighbours.
    n_empty_bins: int = 0
    #: What a model is averaged over, if that is known.
    exposures: Exposures | None = None

    @property
    def model_times(self) -> Floats:
        """The times as a model sees them."""
        return self.origin + self.t

    @property
    def span(self) -> float:
        """The time from the earliest point to the latest."""
        return float(self.t[-1] if self.groups is None else self.t.max())

    @property
    def longest_stretch(self) -> float:
        """The longest time within one group."""
        return float(self.spans[0])

    @property
    def grouping(self) -> Groups:
        """The groups of a series that is known to have them."""
        assert self.groups is not None
        return self.groups

    @property
    def parts(self) -> list[slice]:
        """The points of each group."""
        return [slice(0, len(self.t))] if self.groups is None else self.groups.slices

    @property
    def gains(self) -> Floats | float:
        """The factor that takes each value back to the input's own."""
        groups = self.groups
        return 1.0 if groups is None or groups.gains is None else groups.gains[groups.index]

    def only(self, kept: Booleans | Integers | slice) -> Self:
        """Return some of the points; a slice stands for all."""
        part = super().only(kept)
        if part is not self and len(part.t):
            first = float(part.t.min())
            part.t, part.origin = part.t - first, self.origin + first
        if part is not self and self.exposures:
            part.exposures = self.exposures.only(kept)
        return part

    def in_time(self) -> "Series":
        """Return the points in order of time, as if they had no groups."""
        if self.groups is None:
            return self
        return replace(self, groups=None).only(np.argsort(self.t, kind="stable"))
