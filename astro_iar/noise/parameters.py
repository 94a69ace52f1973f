"""The parameters of the noise. Times are in days."""

from collections.abc import Callable, Iterator, Mapping
from operator import itemgetter
from typing import Generic, Literal, NamedTuple, TypeVar, cast

import numpy as np

from ..utils.arrays import Floats, Numbers

_Other = TypeVar("_Other", bound=float | Floats)


class Parameter(NamedTuple):
    """A parameter of the noise. It becomes a field of the result."""

    name: str
    #: Its metadata key.
    key: str
    #: float; or "time" or "spread", if it has the unit of tau or of sigma.
    kind: type[float] | Literal["time", "spread"]
    meaning: str
    #: What a fit that lacks it reports.
    absent: float | None = None
    #: To the coordinate in which it is searched for, and back.
    encode: Callable[[Floats], Floats] = np.log
    decode: Callable[[Floats], Floats] = np.exp
    #: The values that it may take, unless those follow from the data.
    limits: tuple[float, float] | None = None


TAU = Parameter("tau", "IAR_TAU", "time", "The correlation time")
SIGMA = Parameter("sigma", "IAR_SIG", "spread", "The standard deviation of the process")
JITTER = Parameter("jitter", "IAR_JIT", "spread", "White noise beyond the error bars", 0.0)
NOISE_PERIOD = Parameter(
    "noise_period",
    "IAR_NPER",
    "time",
    "The period of the noise; infinite if it has none",
    np.inf,
)


class ByGroup(NamedTuple):
    """What differs between the groups or bands of one light curve, along the last axis."""

    #: Each one's jitter and sigma, over the root mean square of them all.
    jitters: Floats
    sigmas: Floats | None = None
    means: Floats | None = None


class Parameters(NamedTuple, Generic[Numbers]):
    """One set of parameters; or, with an array for each number, many."""

    #: 0 for white noise.
    tau: Numbers
    sigma: Numbers
    mean: Numbers
    jitter: Numbers
    #: Those of the process or the distribution, by name.
    extras: Mapping[str, Numbers]
    by_group: ByGroup | None = None

    def by_name(self) -> dict[str, Numbers]:
        """Return all the numbers that the groups share."""
        shared = {"tau": self.tau, "sigma": self.sigma, "mean": self.mean}
        return {**shared, "jitter": self.jitter, **self.extras}

    def mapped(self, function: Callable[[Numbers], _Other]) -> "Parameters[_Other]":
        """Apply a function to each of those numbers."""
        tau, sigma, mean, jitter = map(
            function, (self.tau, self.sigma, self.mean, self.jitter)
        )
        extras = {name: function(value) for name, value in self.extras.items()}
        return Parameters(tau, sigma, mean, jitter, extras, self.by_group)


def parameters_of(
    named: Mapping[str, Numbers], by_group: ByGroup | None = None
) -> Parameters[Numbers]:
    """Undo `Parameters.by_name`. A mean or a jitter that is not named is 0."""
    extras = dict(named)
    tau, sigma = extras.pop("tau"), extras.pop("sigma")
    zero = cast(Numbers, 0 * sigma)
    return Parameters(
        tau, sigma, extras.pop("mean", zero), extras.pop("jitter", zero), extras, by_group
    )


def each_set(p: Parameters[Floats]) -> Iterator[Parameters[float]]:
    """Yield the parameters of each of several sets for one light curve."""
    for k in range(len(p.tau)):
        one = p.mapped(itemgetter(k))
        if p.by_group is not None and p.by_group.jitters.ndim > 1:
            one = one._replace(by_group=ByGroup(p.by_group.jitters[k]))
        yield one


#: For code that takes the parameters of one light curve and those of a batch alike.
AnyParameters = Parameters[float] | Parameters[Floats]
