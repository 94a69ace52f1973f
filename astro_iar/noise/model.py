"""A noise model: a process, a distribution, and the settings of their fit."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from ..kernels.likelihoods.gaussian import log_phi_errors
from ..kernels.state_space.likelihood import log_likelihoods
from ..kernels.vectors.elementary import LOG_TWO_PI
from ..series.batch import Batch
from ..series.design_matrix import DesignMatrix, empty_design
from ..series.series import Series
from ..utils.arrays import Floats
from ..utils.prior import Prior
from .by_group import fit_with_jitters
from .closed_form import fit_closed_form
from .composite import OfEachGroup
from .factor import Factor
from .fits import NoiseFit, Search, stacked
from .gaussian import Problem, observations_of
from .parameters import JITTER, AnyParameters, ByGroup, Parameter, Parameters, each_set
from .profile import Profile
from .regression import drawn
from .state_space import state_space
from .tau_search import search_tau
from .terms import IAR, Term


class Alternatives(NamedTuple):
    """The noises that the data allow beside a fit."""

    middle: Parameters[Floats]
    #: For each source of doubt: a low end, a high end, and the errors that part them.
    ends: list[tuple[Parameters[Floats], Parameters[Floats], Floats]]


class Earlier(NamedTuple):
    """A model that was settled on other residuals, with its fit."""

    noise: "NoiseModel"
    fit: NoiseFit[float]


def ignore(count: int) -> None:
    """Take no notice of a search's progress."""


@dataclass(frozen=True)
class NoiseModel:
    """Gaussian noise. Subclasses change its distribution, or how it is searched for."""

    term: Term
    fit_mean: bool = True
    jitter: bool = False
    #: Whether the light curves have error bars.
    errors: bool = False
    nu: float | None = None
    #: The range in which the user wants a period to be sought.
    periods: tuple[float, float] | None = None
    #: Whether the data chose the process.
    is_chosen: bool = False
    #: By the names of the parameters. Only `NoiseWithPriors` has any.
    priors: tuple[tuple[str, Prior], ...] = field(default=(), kw_only=True)

    distribution: ClassVar[str] = "gaussian"
    #: The distribution's own parameters.
    shape_parameters: ClassVar[tuple[Parameter, ...]] = ()
    #: Whether the process can be centred on zero, as residuals are.
    suits_residuals: ClassVar[bool] = True
    #: Whether its fits keep to what was found in one light curve.
    is_local: ClassVar[bool] = False
    #: Whether `search` finds each group's jitter by itself.
    searches_jitters: ClassVar[bool] = False

    @property
    def process(self) -> str:
        """The name of the process."""
        return self.term.name

    @property
    def name(self) -> str:
        """What messages call the model."""
        return f"{self.distribution} {self.process}"

    @property
    def is_gaussian(self) -> bool:
        """Whether least squares on whitened values is the exact likelihood."""
        return self.distribution == "gaussian"

    @property
    def has_white_noise(self) -> bool:
        """Whether there is white noise on top of the process."""
        return self.errors or self.jitter

    @property
    def has_p_value(self) -> bool:
        """Whether there is a p-value, which is always that of the IAR process."""
        return isinstance(self.term, IAR) or self.is_chosen

    @property
    def is_settled(self) -> bool:
        """Whether it can be fitted again and again, or must first be `settled`."""
        return True

    @property
    def plain(self) -> "NoiseModel":
        """The IAR process with the same mean and white noise."""
        return NoiseModel(IAR(), self.fit_mean, self.jitter, self.errors)

    @property
    def extra_parameters(self) -> tuple[Parameter, ...]:
        """The parameters of the process and the distribution, beyond tau and sigma."""
        return self.term.extra_parameters + self.shape_parameters

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """What a fit reports beyond tau, sigma and the mean."""
        return (*self.extra_parameters, JITTER) if self.jitter else self.extra_parameters

    @property
    def n_parameters(self) -> int:
        """How many numbers the fit estimates, with one jitter."""
        others = self.fit_mean + self.jitter + len(self.shape_parameters)
        return len(self.term.parameters) + others

    @property
    def for_tests(self) -> "NoiseModel":
        """The model that a test refits to other values. It must owe nothing to these."""
        return self.plain if self.is_chosen or self.is_local else self

    @property
    def held(self) -> "NoiseModel":
        """The model that judges a mean's rival starts. A sum stays as it settled."""
        return self

    @property
    def rough(self) -> "NoiseModel":
        """The same, but a costly fit may stop within an error bar of its maximum."""
        return self

    def n_jitters(self, batch: Batch) -> int:
        """Return how many jitters a light curve has: none, one, or one for each group."""
        return max(len(batch.groups or ()), 1) if self.jitter else 0

    def _has_closed_form(self, batch: Batch) -> bool:
        is_plain = type(self.term) is IAR and self.is_gaussian and not self.has_white_noise
        return is_plain and batch.groups is None

    def problem(
        self, batch: Batch, design: DesignMatrix | None, restricted: bool
    ) -> Problem:
        """Return what a search of Gaussian noise takes."""
        return Problem(self.term, batch, design, self.fit_mean, self.jitter, restricted)

    # Fitting

    def fit(
        self,
        batch: Batch,
        design: DesignMatrix | None = None,
        restricted: bool = False,
        start: NoiseFit[float] | NoiseFit[Floats] | None = None,
    ) -> NoiseFit[Floats]:
        """Find each light curve's global maximum.

        With an orthonormal ``design``, the noise is taken as Gaussian, about a mean that
        is free along those terms. The ``restricted`` likelihood integrates over the mean.
        An earlier fit at the same times may serve as the ``start``.
        """
        earlier = None if start is None else start.search
        if self.searches_jitters or self.n_jitters(batch) < 2:
            return self.search(batch, design, restricted, earlier)

        def search(by_group: ByGroup, earlier: Search | None) -> NoiseFit[Floats]:
            return self.search(batch, design, restricted, earlier, by_group)

        by_group = None if start is None else start.parameters.by_group
        return fit_with_jitters(
            self.problem(batch, design, restricted), search, by_group, earlier
        )

    def refit(self, batch: Batch, fit: NoiseFit[Floats]) -> NoiseFit[Floats]:
        """Fit some light curves again, after they have lost or gained a few points."""
        return self.fit(batch)

    def settled(
        self,
        batch: Batch,
        design: DesignMatrix | None,
        earlier: Earlier | None = None,
        advance: Callable[[int], object] = ignore,
    ) -> "NoiseModel":
        """Make a search that is too slow to repeat in each fit, and return what it found.

        An ``earlier`` result comes back itself, unless these residuals call for another.
        """
        return self

    def search(
        self,
        batch: Batch,
        design: DesignMatrix | None = None,
        restricted: bool = False,
        start: Search | None = None,
        by_group: ByGroup | None = None,
    ) -> NoiseFit[Floats]:
        """Do as `fit` does, with the groups' jitters in given ratios, or else equal."""
        if design is None and self._has_closed_form(batch):
            return fit_closed_form(batch, self.fit_mean, restricted)
        fit = search_tau(self.problem(batch, design, restricted), by_group, start)
        return fit._replace(slowest=self.term.slowest(fit.parameters))

    def with_errors(self, batch: Batch, fit: NoiseFit[Floats]) -> NoiseFit[Floats]:
        """Add the error of log tau to a fit, if `fit` leaves that out."""
        return fit

    def fit_rows(
        self, series: Series, rows: Floats, design: DesignMatrix | None = None
    ) -> NoiseFit[Floats]:
        """Fit several rows of values at the times of one series."""
        if series.groups is None and design is None:
            return self.fit(series.repeated(rows))
        return stacked(
            [self.fit(series.with_values(y), design)._replace(search=None) for y in rows]
        )

    def log_phi_errors(self, batch: Batch, taus: Floats, log_tau_errs: Floats) -> Floats:
        """Return the standard error of log phi at a lag of 1; white noise has none."""
        taus = np.where(taus > 0, taus, np.nan)
        if self._has_closed_form(batch):
            errors = log_phi_errors(batch.gaps, batch.curves.offsets, taus)
            return np.where(taus > 0, errors, np.nan)
        return log_tau_errs / taus

    def profile(self, search: Search) -> Profile:
        """Return the likelihood of tau about where a search ended."""
        return Profile(search)

    def alternatives(self, fit: NoiseFit[Floats]) -> Alternatives:
        """Return the noises that a restricted fit allows."""
        assert fit.search is not None
        if not fit.tau.any():
            return Alternatives(fit.parameters, [])
        (low, middle, high), apart = self.profile(fit.search).plausible(fit.log_tau_err)
        return Alternatives(middle, [(low, high, apart)])

    def period_interval(self, search: Search, level: float) -> tuple[float, float]:
        """Return the range of the noise's period that a likelihood-ratio test allows."""
        return np.inf, np.inf

    def local_maxima(self, fit: NoiseFit[float]) -> list[Parameters[float]]:
        """Return the highest peaks, if the likelihood is of a kind that has several."""
        return []

    def rival(self, fit: NoiseFit[Floats]) -> str | None:
        """Name another period of one light curve's noise that fits nearly as well."""
        return None

    def range_of(self, name: str, batch: Batch) -> tuple[float, float] | None:
        """Return the values that one of its own parameters may take, if it limits them."""
        return None

    def check_values(self, batch: Batch) -> None:
        """Refuse values that the model cannot produce."""

    # At given parameters

    def factor(self, batch: Batch, p: AnyParameters) -> Factor:
        """Factor the covariance of each light curve."""
        return Factor(state_space(self.term, p), batch)

    def means(self, batch: Batch, p: AnyParameters) -> Floats | float:
        """Return the noise's mean, as what broadcasts over the points."""
        if p.by_group is not None and p.by_group.means is not None:
            return p.by_group.means[batch.members]
        return batch.at_points(p.mean)

    def level(self, batch: Batch) -> DesignMatrix:
        """Return the terms of that mean."""
        n = len(batch.t)
        if not self.fit_mean:
            return empty_design(n)
        return DesignMatrix(np.ones((1, n)), int(batch.size > 1), batch.curves)

    def one_step(self, batch: Batch, p: AnyParameters) -> tuple[Floats, Floats]:
        """Predict each value from those before it: mean and standard deviation."""
        factor = self.factor(batch, p)
        return batch.y - factor.innovations(batch.y - self.means(batch, p)), factor.scatter

    def log_densities(self, batch: Batch, p: AnyParameters) -> Floats:
        """Return each point's term of the log-likelihood."""
        mean, std = self.one_step(batch, p)
        return -(((batch.y - mean) / std) ** 2 + LOG_TWO_PI) / 2 - np.log(std)

    def log_likelihoods(self, batch: Batch, p: AnyParameters) -> Floats:
        """Return each light curve's log-likelihood."""
        return batch.curves.sums(self.log_densities(batch, p))

    def integrated_log_likelihoods(
        self, series: Series, p: Parameters[Floats], tables: list[DesignMatrix]
    ) -> Floats:
        """Return that of each table's last row, integrated over multiples of the others.

        Each table has its own set of parameters.
        """
        return self._in_lanes(series, p, tables, np.empty((0, 0)))[0]

    def coefficient_draws(
        self,
        series: Series,
        p: Parameters[Floats],
        tables: list[DesignMatrix],
        rng: np.random.Generator,
    ) -> Floats:
        """Draw a row of those multiples for each table, from their posterior."""
        if tables[0].n_local or isinstance(self.term, OfEachGroup):
            sets = zip(each_set(p), tables, strict=True)
            return np.array([drawn(self.factor(series, one), t, rng) for one, t in sets])
        deviates = rng.standard_normal((len(tables), tables[0].size - 1))
        return self._in_lanes(series, p, tables, deviates)[1:].T

    def _in_lanes(
        self,
        series: Series,
        p: Parameters[Floats],
        tables: list[DesignMatrix],
        deviates: Floats,
    ) -> Floats:
        model, first = state_space(self.term, p), tables[0]
        data = observations_of(series, first.rows, first.n_local, series.errors**2)
        if any(table is not first for table in tables):
            data = data._replace(own_columns=np.array([table.rows for table in tables]))
        data, curves = data._replace(deviates=deviates), np.zeros(len(tables), np.int64)
        return log_likelihoods(
            model.layout, data, curves, model.blocks, model.loadings, True
        )

    def unit_innovations(
        self, n: int, p: Parameters[float], rng: np.random.Generator
    ) -> Floats:
        """Draw innovations of unit variance."""
        return rng.standard_normal(n)

    def draw(
        self, series: Series, p: Parameters[float], rng: np.random.Generator
    ) -> Floats:
        """Simulate other values for a series."""
        values = self.factor(series, p).colour(self.unit_innovations(len(series.t), p, rng))
        return np.add(values, self.means(series, p), out=values)

    def predict(
        self, series: Series, p: Parameters[float], new: Floats, member: int = 0
    ) -> tuple[Floats, Floats]:
        """Predict the process at new times in one group or band: mean and scatter.

        They join the series as points with endless error bars.
        """
        n, times = len(series.t), np.append(series.t, new)
        order = np.argsort(times, kind="stable")
        members = np.append(np.resize(series.members, n), np.full(len(new), member))[order]
        is_new = order >= n
        # A time of the data has that point's state, even where tau is 0.
        is_used = ~is_new | (np.diff(times[order], prepend=-np.inf) > 0)
        is_used |= np.diff(members, prepend=member) != 0
        is_known = ~is_new[is_used]
        values, errors = np.zeros(len(is_known)), np.full(len(is_known), np.inf)
        values[is_known], errors[is_known] = series.y - self.means(series, p), series.errors
        joined = Batch(times[order[is_used]], values, errors, bands=members[is_used])
        places = np.empty(len(new), int)
        places[order[is_new] - n] = np.cumsum(is_used)[is_new] - 1
        del times, order, members
        factor = self.factor(joined, p)
        mean, variance = factor.smooth(values)
        mean += self.means(joined, p)
        return mean[places], np.sqrt(np.minimum(variance, factor.white)[places])

    def weights(self, innovations: Floats, p: Parameters[Floats]) -> Floats:
        """Return the weights with which least squares raises one series's likelihood."""
        return np.ones(len(innovations))

    def as_gaussian(self, batch: Batch, p: AnyParameters) -> Floats:
        """Return values whose innovations are more nearly Gaussian, and as informative."""
        return batch.y
