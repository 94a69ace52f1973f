"""The mean of a model over each exposure (Kipping 2010, MNRAS 408, 1758)."""

from typing import NamedTuple

import numpy as np

from ..series.segments import Segments, offsets_of
from ..utils.arrays import Floats, Integers

#: The parts in which an exposure of half an hour is summed.
SUBSAMPLES = 15
_HALF_HOUR = 1 / 48


def subsampling(exposures: Floats, most: int = SUBSAMPLES) -> tuple[Floats, Integers]:
    """Return the lengths of time to sum for some exposures, and in how many equal parts.

    The error goes as the exposure over the square of that number (Kipping's equation 40).
    So a shorter exposure needs fewer parts to be as exact as one of half an hour. Up to
    four are matched by the two instants of Gauss's rule, which lie a little further apart.
    """
    counts = np.ceil(most * np.sqrt(exposures / _HALF_HOUR)).clip(1, most).astype(np.int64)
    is_pair = (counts > 1) & (counts <= 4)
    return exposures * np.where(is_pair, 2 / np.sqrt(3), 1.0), np.where(is_pair, 2, counts)


class Subsamples(NamedTuple):
    """The middles of the equal parts of some exposures."""

    times: Floats
    #: Those of each exposure.
    exposures: Segments

    @classmethod
    def of(cls, middles: Floats, lengths: Floats, counts: Integers) -> "Subsamples":
        """Cut each exposure into its number of parts."""
        exposures = Segments(offsets_of(counts))
        first, steps = middles - lengths / 2 * (1 - 1 / counts), lengths / counts
        places = np.arange(exposures.offsets[-1]) - exposures.spread(exposures.offsets[:-1])
        return cls(exposures.spread(first) + places * exposures.spread(steps), exposures)
