"""What an estimate keeps of the bands that it was made from."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from ..series.bands import Band
from ..utils.arrays import Floats
from .band_options import BandOptions
from .lags import LagCurve

if TYPE_CHECKING:
    from astropy.modeling import Model


class FittedModel(NamedTuple):
    """One band's mean model."""

    model: "Model"
    #: Its free parameters, and the matrix that takes its trends' coefficients to theirs.
    names: list[str]
    from_trends: Floats


class Bands(NamedTuple):
    """How bands became one series. The reference comes first."""

    fitted: dict[str, Band]
    #: Those with too few points, and how many each has.
    left_out: dict[str, int]
    #: What was taken off each one's values, and what they were then divided by. That
    #: is negative for a band that moves against the reference.
    centres: Floats
    scales: Floats
    lags: Floats
    #: The likelihood of each lag but the reference's, if lags were sought.
    curves: list[LagCurve]
    options: BandOptions
    models: Mapping[str, FittedModel] = {}
