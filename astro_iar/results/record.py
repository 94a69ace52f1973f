"""A fit with its circumstances: what the fields of a result are read from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from ..fitting.diagnostics import Diagnostics
from ..fitting.estimate import BatchEstimate, Estimate
from ..fitting.findings import FittedMean
from ..fitting.flags import raised
from ..fitting.fourier import Shape, shape_of
from ..fitting.options import Options
from ..noise.fits import Search
from ..noise.model import NoiseModel
from ..noise.parameters import NOISE_PERIOD
from ..noise.parts import Part, parts_of
from ..noise.profile import Profile
from ..series.batch import Batch
from ..series.source import Source
from ..utils.arrays import Floats, Integers
from ..utils.constants import LAG_LEVEL, ONE_SIGMA
from ..utils.lazy import lazy

if TYPE_CHECKING:
    from ..fitting.band_options import BandOptions
    from ..fitting.joined_bands import Bands


class Setup(NamedTuple):
    """What was asked for, which decides the fields that a result has."""

    noise: NoiseModel
    options: Options
    tests: Collection[str]
    intervals: bool = True
    #: The regressors' names. If there are groups, None is among them.
    extras: Collection[str | None] = ()
    bands: "BandOptions | None" = None


class Lag(NamedTuple):
    """A delay and its interval, in days."""

    best: float
    low: float
    high: float


@dataclass
class Record:
    """The fit of one light curve; or of a survey's batch, whose numbers are arrays."""

    batch: BatchEstimate[Batch, FittedMean]
    options: Options
    source: Source
    #: The same fit in plain numbers, if it is of one light curve; None for a batch.
    single: Estimate | None = None
    tests: Mapping[str, object] = field(default_factory=dict)
    #: In a fit of several bands, the index of the band to report; None for them all.
    band: int | None = None

    @classmethod
    def of(
        cls,
        estimate: Estimate,
        options: Options,
        source: Source,
        tests: Mapping[str, object],
    ) -> "Record":
        """Return the record of one fit."""
        return cls(estimate.batch, options, source, estimate, tests)

    @property
    def estimate(self) -> Estimate:
        """The fit of a record that is known to be of one light curve."""
        assert self.single is not None
        return self.single

    @property
    def diagnostics(self) -> Diagnostics[float] | Diagnostics[Floats]:
        """The noise's fit, and what was measured of it."""
        return self.batch.diagnostics if self.single is None else self.single.diagnostics

    @property
    def flags(self) -> int | Integers:
        """The sum of the flags that are raised."""
        return raised(self.batch.diagnostics) if self.single is None else self.single.flags

    @property
    def setup(self) -> Setup:
        """What was asked of this fit."""
        extras = () if self.batch.kept.groups is None else (None,)
        bands = self.estimate.bands and self.estimate.bands.options
        return Setup(self.diagnostics.noise, self.options, self.tests, True, extras, bands)

    def each(self, numbers: Floats | Integers) -> Floats | Integers | float:
        """Return a number for each light curve, which is a plain one for a single fit."""
        return numbers if self.single is None else numbers.item()

    @lazy
    def shape(self) -> Shape:
        """The amplitude and Fourier parameters of a harmonic model."""
        assert self.batch.mean is not None
        return shape_of(self.batch.mean, self.batch.kept)

    # Counts

    @property
    def n(self) -> Floats | Integers | float:
        """The number of points that were fitted."""
        if self.band is None or self.batch.kept.bands is None:
            return self.each(self.batch.kept.curves.counts)
        return int(np.count_nonzero(self.batch.kept.bands == self.band))

    @property
    def n_clipped(self) -> Floats | Integers | float:
        """The number of points that were clipped."""
        if self.band is None:
            return self.each(self.batch.n_clipped)
        return len(list(self.bands.fitted.values())[self.band].series.t) - self.n

    @property
    def n_dropped(self) -> Floats | Integers | float:
        """The number of the input's rows that were left out."""
        cleaned, unfitted = self.batch.kept, 0
        if self.band is not None:
            cleaned = list(self.bands.fitted.values())[self.band].series
        elif self.single is not None and self.single.bands is not None:
            unfitted = sum(self.bands.left_out.values())
        return np.add(cleaned.n_missing + cleaned.n_repeated + unfitted, self.n_clipped)

    # The noise

    @lazy
    def parameters(self) -> Mapping[str, Floats | float | None]:
        """The noise's parameters by name, in the unit of the values as they were given."""
        p, groups = self.diagnostics.fit.parameters, self.batch.kept.groups
        named: dict[str, Floats | float | None] = dict(p.by_name())
        if groups is not None and self.options.model is None:
            levels = self.estimate.fitted_mean.group_terms.values[0]
            named["mean"] = np.average(levels, weights=groups.counts)
        elif self.single is not None and self.single.bands is not None:
            named.setdefault("correlation", 1.0)
            if self.band is None:
                named.update(sigma=None, jitter=None, mean=None)
            elif p.by_group is not None:
                jitters, sigmas, means = p.by_group
                assert sigmas is not None
                assert means is not None
                centre, scale = self.bands.centres[self.band], self.bands.scales[self.band]
                named["sigma"] = abs(scale) * p.sigma * sigmas[self.band]
                named["jitter"] = abs(scale) * p.jitter * jitters[self.band]
                named["mean"] = centre + scale * means[self.band]
        return named

    @lazy
    def parts(self) -> list[Part]:
        """The terms of one light curve's noise."""
        return parts_of(self.estimate.noise, self.estimate.fit)

    @property
    def amplitudes(self) -> tuple[float, float, float]:
        """The mean, sigma and jitter of one light curve or band."""
        mean, sigma, jitter = np.array(
            [self.parameters[n] for n in ("mean", "sigma", "jitter")]
        )
        return mean, sigma, jitter

    @property
    def loglike(self) -> Floats | float:
        """The log-likelihood of the values as they were given."""
        kept, loglike = self.batch.kept, self.diagnostics.fit.loglike
        if kept.groups is not None:
            return loglike - np.sum(np.log(self.estimate.series.gains))
        if kept.bands is not None:
            return loglike - np.log(np.abs(self.bands.scales))[kept.bands].sum()
        return loglike

    @lazy
    def log_phi_err(self) -> Floats | Integers | float:
        """The error of log phi at a lag of a day, which white noise does not have."""
        return self.each(self.batch.log_phi_errors())

    @lazy
    def log_p(self) -> Floats | Integers | float:
        """The natural logarithm of the p-value."""
        return self.each(self.batch.log_p_values())

    def log_phi(self, tau: Floats | float) -> Floats:
        """Return log phi at the user's lag, for a tau in days."""
        with np.errstate(divide="ignore"):
            return np.divide(-self.options.unit_days, tau)

    def phi(self, tau: Floats | float) -> Floats:
        """Return phi at the user's lag, for a tau in days."""
        return np.exp(self.log_phi(tau))

    @property
    def phi_err(self) -> Floats:
        """The error of phi; NaN if phi is 0 and the error of log phi is infinite."""
        with np.errstate(invalid="ignore"):
            phi = self.phi(self.diagnostics.fit.tau)
            return phi * self.log_phi_err * self.options.unit_days

    # Intervals, in days

    @lazy
    def _restricted(self) -> Search:
        search = self.batch.restricted().search
        assert search is not None
        return search

    @lazy
    def profile(self) -> Profile:
        """The restricted likelihood of tau."""
        return self.diagnostics.noise.profile(self._restricted)

    @lazy
    def interval(self) -> Floats:
        """The two ends of the 68.3% interval of tau."""
        return self.interval_at(ONE_SIGMA)

    def interval_at(self, level: float) -> Floats:
        """Return an interval of tau, which always holds the fitted one."""
        ends = _holding(self.profile.intervals(level), self.batch.diagnostics.fit.tau)
        return ends if self.single is None else ends[:, 0]

    @lazy
    def period_interval(self) -> Floats:
        """The 68.3% interval of the noise's period."""
        return self.period_interval_at(ONE_SIGMA)

    def period_interval_at(self, level: float) -> Floats:
        """Return an interval of the noise's period, which always holds the fitted one."""
        period = self.estimate.fit.parameters.extras.get(NOISE_PERIOD.name, np.inf)
        return _holding(
            self.estimate.noise.period_interval(self._restricted, level), period
        )

    # Bands

    @property
    def bands(self) -> "Bands":
        """The bands of a fit that is known to have them."""
        assert self.estimate.bands is not None
        return self.estimate.bands

    @property
    def reference(self) -> str:
        """The band behind which the others lag."""
        return next(iter(self.bands.fitted))

    def by_band(self) -> dict[str, "Record"]:
        """Return each band's share in the fit."""
        return {
            label: replace(self, source=band.source, band=k)
            for k, (label, band) in enumerate(self.bands.fitted.items())
        }

    def lag_at(self, level: float) -> Lag:
        """Return the band's lag and its interval."""
        if not (self.band and self.bands.curves):
            return Lag(0.0, 0.0, 0.0)
        lag = self.bands.lags[self.band]
        return Lag(lag, *_holding(self.bands.curves[self.band - 1].interval(level), lag))

    @property
    def lag(self) -> Lag:
        """The band's lag and its 95% interval."""
        return self.lag_at(LAG_LEVEL)


def in_time_unit(days: ArrayLike, options: Options) -> u.Quantity:
    """Return some days as a Quantity in the user's ``time_unit``."""
    return u.Quantity(np.asarray(days) / options.unit_days, options.time_unit)


def _holding(ends: Floats | tuple[float, float], value: Floats | float) -> Floats:
    """Widen an interval so that it holds a value."""
    return np.array([np.minimum(ends[0], value), np.maximum(ends[1], value)])
