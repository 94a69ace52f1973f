"""What the estimator needs to know of a fitted mean, and what came up in fitting it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ..noise.fits import NoiseFit
from ..noise.leftovers import Leftovers
from ..series.batch import Batch
from ..series.design_matrix import DesignMatrix
from ..utils.arrays import Booleans, Complexes, Floats

if TYPE_CHECKING:
    from ..search.period_search import Rival


class Blur(NamedTuple):
    """What becomes of a model that is averaged over the cadence."""

    #: In days.
    cadence: float
    #: The fall in chi-square, and the most errors by which a parameter moves.
    gain: float
    shift: float
    #: Whether the exposures that were used are longer than that.
    overlaps: bool = False


class Findings(NamedTuple):
    """What the flags need to know beyond the noise. They are those of one light curve."""

    model_converged: bool = True
    unconstrained: tuple[str, ...] = ()
    #: Another period of the model, or the words for one of the noise.
    rival: "Rival | str | None" = None
    #: Of a signal that was searched for: the probability that it is noise, and what to add.
    false_alarm: float | None = None
    remark: str | None = None
    #: Whether the period may be half of a binary's, and one that ended on its bound.
    equal_minima: bool = False
    edge_period: float | None = None
    transit_doubt: str = ""
    #: The constant that a two-stage model lacked, if that bent it.
    missing_level: float | None = None
    #: What each band's values were divided by, by its name.
    band_scales: Mapping[str, float] = {}
    rival_lag: str = ""
    #: The labels of the groups whose noise is unlike that which they share.
    disagreeing: tuple[object, ...] = ()
    #: What a sum that does not fit has left behind.
    leftovers: Leftovers | None = None
    #: The parameters whose errors their profiles have widened.
    widened: tuple[str, ...] = ()
    #: If the exposures may be other than they were taken to be, and that would show.
    blur: Blur | None = None
    #: The sigma by which each prior and the data disagree.
    tensions: Mapping[str, float] = {}


class FittedMean(Protocol):
    """The mean of each light curve in a batch."""

    @property
    def residuals(self) -> Floats:
        """The data less the mean."""

    @property
    def derivatives(self) -> DesignMatrix:
        """Its derivative by each free parameter."""

    @property
    def restricted(self) -> NoiseFit[Floats] | None:
        """The noise by the restricted likelihood, if the errors needed it."""

    @property
    def findings(self) -> Findings:
        """What came up in fitting it."""

    @property
    def period(self) -> Floats | float:
        """That of a periodic model, in days."""

    @property
    def epoch(self) -> Floats | float:
        """That of a harmonic model, as the model sees times."""

    @property
    def phasors(self) -> Complexes:
        """Those of a harmonic model's first frequency, with a row for each light curve."""

    def cycles(self, batch: Batch) -> Floats | None:
        """Count the cycles of a periodic model at some points of the same light curves."""

    def value_of(self, name: str) -> Floats | float:
        """Return one of the model's parameters."""

    def std_of(self, name: str) -> Floats | float:
        """Return its error; NaN if it was not fitted."""

    def at(self, batch: Batch) -> Floats:
        """Evaluate it at the points of the same light curves, clipped ones too."""

    def in_its_dips(self, marks: Booleans, residuals: Batch) -> Booleans:
        """Mark what could be its own transit, a little misplaced or misshapen."""
