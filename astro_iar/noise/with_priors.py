"""Gaussian noise whose parameters have priors, fitted at the top of its posterior.

That top is sought in the logarithm of each parameter. So a log-uniform prior, which is the
sampler's default, does no more than bound the fit.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..series.batch import Batch
from ..series.design_matrix import DesignMatrix
from ..utils.arrays import Floats, Integers
from ..utils.errors import IARInputError
from ..utils.prior import Prior
from .composite import Sum
from .fits import NoiseFit, Search, amplitude_errors, single, stacked, with_neighbours
from .likelihood import Likelihood
from .maximise import CLOSE, maximise
from .model import Alternatives, Earlier, NoiseModel, ignore
from .parameters import NOISE_PERIOD, ByGroup, Parameters, each_set
from .profile import LocalProfile
from .regression import Regression
from .scales import Scales
from .scan import scan_of

#: The search's time grows as the square of its parameters, each group's jitter included.
MAX_PARAMETERS = 30


class _Posterior(Likelihood):
    """The likelihood times the priors. A point holds the logarithms of the `Scales`."""

    def __init__(
        self,
        noise: "NoiseWithPriors",
        batch: Batch,
        design: DesignMatrix | None,
        restricted: bool,
        unshaped: NoiseFit[Floats],
    ) -> None:
        #: The fit without the priors, from which the next can start.
        self.unshaped = unshaped
        self._noise, self._batch, self._restricted = noise, batch, restricted
        self.named = Scales(noise, batch, single(unshaped).parameters, noise.unit_days)
        terms = noise.level(batch) if design is None else design
        self._table = terms.with_shared(np.vstack([terms.shared, batch.y]))
        self.bounds = np.log(self.named.bounds.T)[None]
        self.free = self.free_if_white = np.ones(len(self.named.names), bool)
        self.constants = np.zeros(1)

    def regression(self, p: Parameters[float]) -> Regression:
        """Fit the mean's terms under one noise."""
        return Regression(self._noise.factor(self._batch, p), self._table, self._restricted)

    def __call__(self, points: Floats, curves: Integers) -> Floats:
        every = each_set(self.parameters(points, curves))
        loglikes = [self.regression(p).loglike for p in every]
        return loglikes + self.named.log_prior(np.exp(points))

    def parameters(self, points: Floats, curves: Integers) -> Parameters[Floats]:
        return self.named.parameters(np.exp(points))

    def scales(self, points: Floats) -> Floats:
        names, scales = self.named.names, np.ones(points.shape)
        for k, name in enumerate(names):
            if name.startswith(NOISE_PERIOD.name):
                log_tau = points[:, names.index(name.replace(NOISE_PERIOD.name, "tau"))]
                scales[:, k] = 1 / (1 + 2 * np.pi * np.exp(log_tau - points[:, k]))
        for k, prior in self.named.priors.items():
            scales[:, k] = np.minimum(scales[:, k], 3 * prior.width / abs(prior.median))
        return scales

    def starts(self) -> Floats:
        """Return the fit without the priors, and the same moved to their medians."""
        low, high = self.named.bounds.T
        # The likelihood is flat where a term has vanished, so a search would stay there.
        own = np.where(self.named.start > low, self.named.start, 10 * low)
        medians = own.copy()
        for k, prior in self.named.priors.items():
            medians[k] = prior.median
        return np.log(np.clip([own, medians], low, high))

    def axis_of(self, name: str, point: Floats) -> int:
        """Return the coordinate of the tau or the period that the whole reports."""
        whole = (
            self.named.parameters(np.exp([point])).by_name()[name] / self._noise.unit_days
        )
        is_kind = np.char.startswith(self.named.names, name)
        return int(np.where(is_kind, np.abs(np.exp(point) - whole), np.inf).argmin())


@dataclass(frozen=True)
class NoiseWithPriors(NoiseModel):
    """Another model finds the maximum of the likelihood, and the priors move that."""

    searcher: NoiseModel | None = None
    #: The days in the unit of the priors on times.
    unit_days: float = 1.0

    searches_jitters = True

    @classmethod
    def like(
        cls, noise: NoiseModel, priors: dict[str, Prior], unit_days: float
    ) -> "NoiseWithPriors":
        """Return a model with priors, by the names of its parameters."""
        shared = noise.term, noise.fit_mean, noise.jitter, noise.errors
        return cls(
            *shared,
            periods=noise.periods,
            priors=tuple(priors.items()),
            searcher=noise,
            unit_days=unit_days,
        )

    @property
    def _unshaped(self) -> NoiseModel:
        assert self.searcher is not None
        return replace(self.searcher, fit_mean=self.fit_mean, jitter=self.jitter)

    @property
    def is_settled(self) -> bool:
        return self._unshaped.is_settled

    @property
    def for_tests(self) -> NoiseModel:
        return self._unshaped.for_tests

    @property
    def held(self) -> NoiseModel:
        return self._unshaped.held

    def range_of(self, name: str, batch: Batch) -> tuple[float, float] | None:
        return self._unshaped.range_of(name, batch)

    def settled(
        self,
        batch: Batch,
        design: DesignMatrix | None,
        earlier: Earlier | None = None,
        advance: Callable[[int], object] = ignore,
    ) -> NoiseModel:
        if earlier is not None:
            return earlier.noise
        return replace(self, searcher=self._unshaped.settled(batch, design, None, advance))

    def search(
        self,
        batch: Batch,
        design: DesignMatrix | None = None,
        restricted: bool = False,
        start: Search | None = None,
        by_group: ByGroup | None = None,
    ) -> NoiseFit[Floats]:
        if batch.size > 1:
            return stacked([self.search(curve, None, restricted) for curve in batch.each()])
        if (count := self.n_parameters + self.n_jitters(batch)) > MAX_PARAMETERS:
            raise IARInputError(
                f"Noise with priors can have {MAX_PARAMETERS} parameters, and this has "
                f'{count}. Join some groups, or use per_group="noise".'
            )
        earlier = start and start.likelihood
        before = earlier.unshaped if isinstance(earlier, _Posterior) else None
        unshaped = self._unshaped.fit(batch, design, restricted, before)
        posterior = _Posterior(self, batch, design, restricted, unshaped)
        maxima = maximise(posterior, posterior.starts(), None, CLOSE)
        best = np.array([maxima.loglikes.argmax()])
        points, heights = maxima.points[best], maxima.loglikes[best]
        covariance = maxima.covariances(best)[0]

        every = posterior.parameters(with_neighbours(points), best)
        sigma_err, log_sigma_hat_err = amplitude_errors(every, covariance[None])
        own = next(each_set(every))
        p, regression = own.mapped(np.atleast_1d), posterior.regression(own)
        if design is None and self.fit_mean:
            level, values = regression.factor.whiten(np.array([batch.y**0, batch.y]))
            p = p._replace(mean=np.full(1, values @ level / (level @ level)))
        axis = posterior.axis_of("tau", points[0])
        return NoiseFit(
            p,
            slowest=self._slowest(p),
            loglike=np.full(1, regression.loglike),
            # Whether there is correlation at all is a question for the data alone.
            likelihood_ratio=unshaped.likelihood_ratio,
            log_tau_err=np.sqrt([covariance[axis, axis] or np.inf]),
            sigma_err=sigma_err,
            log_sigma_hat_err=log_sigma_hat_err,
            converged=maxima.converged[best].astype(float),
            search=Search(posterior, scan_of(points, heights), points, heights),
        )

    def _slowest(self, p: Parameters[Floats]) -> Floats:
        if not isinstance(self.term, Sum):
            return self.term.slowest(p)
        pairs = zip(self.term.terms, self.term.members(p), strict=True)
        term, lead = max(pairs, key=lambda pair: pair[1].sigma[0])
        return term.slowest(lead)

    def profile(self, search: Search) -> "_Profile":
        return _Profile(search, "tau", self.unit_days)

    def period_interval(self, search: Search, level: float) -> tuple[float, float]:
        if NOISE_PERIOD not in self.extra_parameters:
            return math.inf, math.inf
        profile = _Profile(search, NOISE_PERIOD.name, self.unit_days)
        (low,), (high,) = profile.intervals(level)
        return low, high

    def alternatives(self, fit: NoiseFit[Floats]) -> Alternatives:
        assert fit.search is not None
        profile = self.profile(fit.search)
        low, high = profile.either_side(min(fit.log_tau_err[0], 1.5))
        return Alternatives(fit.parameters, [(low, high, np.full(1, 2.0))])


class _Profile(LocalProfile):
    """The posterior of a time, which ends where its prior does."""

    def __init__(self, search: Search, name: str, unit_days: float) -> None:
        posterior = search.likelihood
        assert isinstance(posterior, _Posterior)
        super().__init__(search, posterior.axis_of(name, search.points[0]))
        self._prior, self._unit_days = posterior.named.priors.get(self._axis), unit_days

    def intervals(self, level: float) -> Floats:
        ends = super().intervals(level)
        if self._prior is not None:
            ends = ends.clip(self._prior.low, self._prior.high)
        return ends * self._unit_days

    def curve(self, taus: Floats) -> Floats:
        return super().curve(taus / self._unit_days)

    def either_side(self, step: float) -> list[Parameters[Floats]]:
        """Return the best noise so far below the best time, and so far above it."""
        posterior, best, axis = self._search.likelihood, self._search.points, self._axis
        ends = np.clip(
            best[0, axis] + np.array([-step, step]), *posterior.bounds[0, :, axis]
        )
        starts = (posterior.moved(best, axis, end) for end in ends)
        maxima = (maximise(posterior, start, None, 0.01, axis) for start in starts)
        sets = (next(each_set(posterior.parameters(m.points, m.curves))) for m in maxima)
        return [p.mapped(np.atleast_1d) for p in sets]
