"""Noise of which each group has its own, and the test of whether they need it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..series.batch import Batch
from ..series.design_matrix import DesignMatrix, empty_design
from ..series.groups import Groups
from ..series.segments import offsets_of
from ..series.series import Series
from ..utils.arrays import Floats
from ..utils.constants import GROUPS_FALSE_ALARM
from ..utils.errors import IARInputError
from .by_group import jitters_of, rms_and_ratios
from .composite import OfEachGroup
from .fits import NoiseFit, Search, single
from .model import Alternatives, Earlier, NoiseModel, ignore
from .parameters import ByGroup, Parameters, each_set
from .profile import Profile
from .regression import Regression

# The rounds in which the groups' noise and the terms that they share take turns, and the
# gain in log-likelihood that ends them.
_ROUNDS, _SETTLED = 8, 1e-3
# A group with fewer points cannot show that its noise differs.
_LEAST_POINTS = 10


@dataclass(frozen=True)
class SeparateNoise(NoiseModel):
    """Only the mean's shared terms tie the groups, so each is fitted by itself."""

    #: The model that each group is to settle for itself, and then what each has settled on.
    template: NoiseModel | None = None
    own: tuple[NoiseModel, ...] = ()

    is_local = searches_jitters = True

    @classmethod
    def like(cls, template: NoiseModel) -> "SeparateNoise":
        """Return the noise in which each group has a model like this one."""
        shared = template.fit_mean, template.jitter, template.errors, None, template.periods
        return cls(
            template.term, *shared, template.is_chosen, template, priors=template.priors
        )

    @property
    def is_settled(self) -> bool:
        return bool(self.own)

    @property
    def has_p_value(self) -> bool:
        return self.is_chosen

    @property
    def held(self) -> "SeparateNoise":
        return replace(self, own=tuple(model.held for model in self.own))

    @property
    def each(self) -> OfEachGroup:
        """The groups' processes, once they are settled."""
        assert isinstance(self.term, OfEachGroup)
        return self.term

    def settled(
        self,
        batch: Batch,
        design: DesignMatrix | None,
        earlier: Earlier | None = None,
        advance: Callable[[int], object] = ignore,
    ) -> NoiseModel:
        assert self.template is not None
        assert batch.groups is not None
        before: list[Earlier | None] = [None] * len(batch.groups)
        if earlier is not None and isinstance(model := earlier.noise, SeparateNoise):
            assert earlier.fit.search is not None
            before[:] = map(Earlier, model.own, map(single, earlier.fit.search.of_groups))
        own = []
        for k, (part, terms) in enumerate(_parts(batch, design, None)):
            if len(part.t) <= self.template.n_parameters + terms.size or not np.ptp(part.t):
                raise IARInputError(
                    f"The {batch.groups.name(k)} has {len(part.t)} usable point(s), too "
                    "few "
                    'for noise of its own. Join it to another, or leave "noise" out of '
                    "per_group."
                )
            own.append(self.template.settled(part, terms, before[k], advance))
        if earlier and all(
            old and new is old.noise for new, old in zip(own, before, strict=True)
        ):
            return earlier.noise
        term = OfEachGroup([model.term for model in own], batch.groups.labels)
        return replace(self, term=term, own=tuple(own))

    def search(
        self,
        batch: Batch,
        design: DesignMatrix | None = None,
        restricted: bool = False,
        start: Search | None = None,
        by_group: ByGroup | None = None,
    ) -> NoiseFit[Floats]:
        terms = empty_design(len(batch.t)) if design is None else design
        table = terms.with_shared(np.vstack([terms.shared, batch.y]))
        fits: list[NoiseFit[Floats] | None] = list(
            start.of_groups if start else [None] * len(self.own)
        )
        regression, loglike = None, -math.inf
        for _ in range(_ROUNDS if len(terms.shared) else 1):
            parts = _parts(batch, terms, regression)
            found = [
                model.fit(part, own if own.size else None, restricted, earlier)
                for model, (part, own), earlier in zip(self.own, parts, fits, strict=True)
            ]
            fits, p = list(found), self._joined([fit.parameters for fit in found])
            regression = Regression(self.factor(batch, p), table, restricted)
            gain, loglike = regression.loglike - loglike, regression.loglike
            if gain < _SETTLED:
                break
        lead = int(np.argmax([fit.parameters.sigma[0] for fit in found]))
        lead = start.lead if start and restricted else lead
        search = found[lead].search
        assert search is not None
        return found[lead]._replace(
            parameters=p,
            loglike=np.full(1, loglike),
            likelihood_ratio=np.sum([fit.likelihood_ratio for fit in found], axis=0),
            converged=np.min([fit.converged for fit in found], axis=0),
            search=search._replace(of_groups=tuple(found), lead=lead),
        )

    def _joined(self, members: list[Parameters[Floats]]) -> Parameters[Floats]:
        jitter, ratios = rms_and_ratios(np.concatenate([p.jitter for p in members]))
        p = self.each.joined(members, mean=np.zeros(1), jitter=np.full(1, jitter))
        return p._replace(by_group=ByGroup(ratios))

    def profile(self, search: Search) -> Profile:
        return self.own[search.lead].profile(search)

    def period_interval(self, search: Search, level: float) -> tuple[float, float]:
        return self.own[search.lead].period_interval(search, level)

    def alternatives(self, fit: NoiseFit[Floats]) -> Alternatives:
        # A parameter of one group feels only that group's doubt, so all move at once.
        assert fit.search is not None
        every = [
            m.alternatives(f) for m, f in zip(self.own, fit.search.of_groups, strict=True)
        ]
        middle = self._joined([one.middle for one in every])
        apart = [one.ends[0][2] for one in every if one.ends]
        if not apart:
            return Alternatives(middle, [])
        low = self._joined([one.ends[0][0] if one.ends else one.middle for one in every])
        high = self._joined([one.ends[0][1] if one.ends else one.middle for one in every])
        return Alternatives(middle, [(low, high, np.min(apart, axis=0))])

    def range_of(self, name: str, batch: Batch) -> tuple[float, float] | None:
        for model, suffix, (part, _) in zip(
            self.own, self.each.suffixes, _parts(batch, None, None), strict=True
        ):
            if name.endswith(suffix):
                return model.range_of(name.removesuffix(suffix), part)
        return None

    def integrated_log_likelihoods(
        self, series: Series, p: Parameters[Floats], tables: list[DesignMatrix]
    ) -> Floats:
        if len(tables[0].shared) > 1:
            # A shared term ties the groups together.
            factors = (self.factor(series, one) for one in each_set(p))
            pairs = zip(factors, tables, strict=True)
            return np.array([Regression(*pair, True).loglike for pair in pairs])
        ratios = np.ones((1, len(self.own))) if p.by_group is None else p.by_group.jitters
        total = np.zeros(len(tables))
        for k, (member, rows) in enumerate(
            zip(self.each.members(p), series.parts, strict=True)
        ):
            dy = None if series.dy is None else series.dy[rows]
            total += self.own[k].integrated_log_likelihoods(
                Series(series.t[rows], series.y[rows], dy),
                member._replace(jitter=p.jitter * ratios[:, k]),
                [DesignMatrix(np.ascontiguousarray(t.rows[:, rows])) for t in tables],
            )
        return total

    def predict(
        self, series: Series, p: Parameters[float], new: Floats, member: int = 0
    ) -> tuple[Floats, Floats]:
        jitter = jitters_of(p, len(self.own))[member]
        own = self.each.members(p)[member]._replace(jitter=jitter)
        return self.own[member].predict(replace(series, groups=None), own, new)


def _parts(
    batch: Batch, design: DesignMatrix | None, regression: Regression | None
) -> Iterator[tuple[Batch, DesignMatrix]]:
    """Yield each group by itself, with the terms of the mean that are free in it.

    Those are its own, and the shared ones that it determines for the most part. Before any
    ``regression`` has told which those are, they are all.
    """
    assert batch.groups is not None
    design = empty_design(len(batch.t)) if design is None else design
    values, shared = batch.y, design.shared
    if regression is not None:
        values, shared = map(
            regression.factor.colour, (regression.residuals, regression.basis.shared)
        )
    for rows in batch.groups.slices:
        free = shared[:, rows]
        if regression is not None:
            whitened = regression.basis.shared[:, rows]
            shares, axes = np.linalg.eigh(whitened @ whitened.T)
            free = axes[:, shares > 0.5].T @ free
        terms = DesignMatrix(np.vstack([design.local[:, rows], free])).orthonormal()
        dy = None if batch.dy is None else batch.dy[rows]
        yield Batch(batch.t[rows], values[rows], dy), terms


def disagreeing(batch: Batch, noise: NoiseModel, p: Parameters[Floats]) -> list[int]:
    """Return the groups that an IAR process of their own fits far better."""
    groups = batch.groups
    if len(groups or ()) < 2 or not noise.is_gaussian or isinstance(noise, SeparateNoise):
        return []
    assert isinstance(groups, Groups)
    varies = groups.sums(np.isfinite(batch.gaps) & (batch.gaps > 0)) >= _LEAST_POINTS
    varies &= groups.sums(np.diff(batch.y, prepend=0.0) != 0) > _LEAST_POINTS / 2
    if not varies.any():
        return []
    rows = groups.points_of(varies)
    curves = Batch(
        batch.t[rows],
        batch.y[rows],
        None if batch.dy is None else batch.dy[rows],
        offsets=offsets_of(groups.counts[varies]),
    )
    own = noise.plain.fit(curves).loglike
    gains = own - groups.sums(noise.log_densities(batch, p))[varies]
    # Twice the gain by two parameters is at most a chi-square, whose tail is exp(-gain).
    return np.flatnonzero(varies)[gains > math.log(len(own) / GROUPS_FALSE_ALARM)].tolist()
