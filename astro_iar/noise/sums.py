"""Noise that is a sum of processes, or spots with their two modes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..series.batch import Batch
from ..series.design_matrix import DesignMatrix
from ..utils.arrays import Floats
from ..utils.errors import IARInputError
from .by_group import jitters_of
from .composite import Sum, summands
from .fits import NoiseFit, Search, single, stacked
from .model import Alternatives, Earlier, NoiseModel, ignore
from .oscillating import OscillatingNoise, period_range
from .parameters import NOISE_PERIOD, ByGroup, Parameters
from .scan import scan_of
from .sum_likelihood import Member, SumLikelihood
from .sum_profile import SumProfile, covariance_of
from .sum_search import SumSearch, Trial, close_for
from .terms import SHO, Oscillator, Rotation, Term

#: Each group's jitter is a coordinate of the search, whose time grows as their cube.
MAX_JITTERS = 1000
# A fall of one half in log-likelihood is one error bar.
_ENOUGH_FOR_A_CHECK = 0.5


@dataclass(frozen=True)
class SumNoise(NoiseModel):
    """Once it has a start, each fit goes to the maximum nearest to that."""

    start: Parameters[float] | None = None
    #: The gain in log-likelihood that counts as none, if a full maximum is not needed.
    tolerance: float | None = None

    is_local = searches_jitters = True

    @property
    def is_settled(self) -> bool:
        return self.start is not None

    @property
    def held(self) -> "SumNoise":
        return replace(self, tolerance=math.inf)

    @property
    def rough(self) -> "SumNoise":
        return replace(self, tolerance=_ENOUGH_FOR_A_CHECK)

    @property
    def terms(self) -> tuple[Term, ...]:
        """What is added."""
        return self.term.terms if isinstance(self.term, Sum) else (self.term,)

    def range_of(self, name: str, batch: Batch) -> tuple[float, float] | None:
        is_period = name.startswith(NOISE_PERIOD.name)
        return self._period_range(batch) if is_period else None

    def _period_range(self, batch: Batch) -> tuple[float, float]:
        return period_range(batch, self.periods, is_of_sum=True)

    def searcher(
        self,
        batch: Batch,
        design: DesignMatrix | None,
        restricted: bool = False,
        advance: Callable[[int], object] = ignore,
    ) -> SumSearch:
        """Return the search for sums in one light curve."""
        if self.n_jitters(batch) > MAX_JITTERS:
            raise IARInputError(
                f"A sum can have a jitter in at most {MAX_JITTERS} groups. Join some "
                'groups, or use process="iar".'
            )
        problem = self.problem(batch, design, restricted)
        return SumSearch(problem, self._period_range(batch), advance)

    def trial_of(self, search: SumSearch, term: Term, p: Parameters[float]) -> Trial:
        """Maximise from the parameters of another fit."""
        batch = search.problem.batch
        members = [Member(*pair) for pair in summands(term, p)]
        return search.maximised(members, jitters_of(p, max(self.n_jitters(batch), 1)))

    def alone(self, search: SumSearch, term: Term) -> Trial:
        """Return the best fit of one term."""
        batch, design = search.problem.batch, search.problem.design
        simple = SHO() if isinstance(term, Rotation) else term
        kind = OscillatingNoise if isinstance(simple, Oscillator) else NoiseModel
        model = kind(simple, self.fit_mean, self.jitter, self.errors, periods=self.periods)
        p = single(model.fit(batch, design, search.problem.restricted)).parameters
        if not p.tau:
            # White noise is a process that is far faster than the cadence.
            tau = 1e-3 * batch.shortest_gaps[0]
            p = simple.like(tau, p.sigma, 2 * math.pi * tau)[0]._replace(jitter=p.jitter)
        trial = self.trial_of(search, simple, p)
        return trial if simple is term else search.in_its_place(trial, term)

    def settled(
        self,
        batch: Batch,
        design: DesignMatrix | None,
        earlier: Earlier | None = None,
        advance: Callable[[int], object] = ignore,
    ) -> NoiseModel:
        if earlier is not None:
            return earlier.noise
        search = self.searcher(batch, design, advance=advance)
        return self.from_trial(search.of_terms(self.terms, lambda t: self.alone(search, t)))

    def from_trial(self, trial: Trial) -> "SumNoise":
        """Return the model that starts there. Terms of one kind go by their variance."""
        members = sorted(trial.members, key=lambda member: -member.p.sigma)
        ordered = [
            members.pop([member.term.name for member in members].index(term.name))
            for term in self.terms
        ]
        return replace(self, start=self._joined(ordered, trial.jitters, 0.0))

    def _joined(
        self, members: list[Member], jitters: Floats, mean: float
    ) -> Parameters[float]:
        p = members[0].p
        if isinstance(self.term, Sum):
            p = self.term.joined([member.p for member in members]).mapped(float)
        rms = math.sqrt(np.mean(jitters**2))
        by_group = (
            ByGroup(jitters / rms if rms else jitters + 1) if len(jitters) > 1 else None
        )
        return p._replace(mean=mean, jitter=rms, by_group=by_group)

    def refit(self, batch: Batch, fit: NoiseFit[Floats]) -> NoiseFit[Floats]:
        return self.fit(batch, start=fit)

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
        search, leads = self.searcher(batch, design, restricted), None
        if start is not None and isinstance(earlier := start.likelihood, SumLikelihood):
            members, jitters = earlier.members_at(start.points[0])
            leads = (earlier.lead, earlier.period_lead) if restricted else None
        elif self.start is None:
            return self.settled(batch, design).search(batch, design, restricted)
        else:
            members = [Member(*pair) for pair in summands(self.term, self.start)]
            jitters = jitters_of(self.start, max(self.n_jitters(batch), 1))
        tolerance = self.tolerance or close_for(members)
        return self._as_fit(search.maximised(members, jitters, tolerance), leads)

    def _as_fit(self, trial: Trial, leads: tuple[int, int] | None) -> NoiseFit[Floats]:
        likelihood, point = trial.likelihood, trial.point
        batch, design = likelihood.problem.batch, likelihood.problem.design
        sigmas = np.array([member.p.sigma for member in trial.members])
        strongest = int(sigmas.argmax()), int(likelihood.sum.period_lead(sigmas))
        likelihood.lead, likelihood.period_lead = leads or strongest
        likelihood.covariance = covariance = covariance_of(trial.slopes, likelihood, point)
        mean = float(likelihood.centres[0]) + trial.slopes.level * likelihood.scale
        p = self._joined(trial.members, trial.jitters, mean if likelihood.has_mean else 0.0)

        plain = self.plain
        other = plain.search(batch, design, likelihood.problem.restricted, None, None)
        if self.n_jitters(batch) > 1 and not likelihood.problem.restricted:
            other = plain.fit(batch, design)
        white = float(other.loglike[0] - other.likelihood_ratio[0] / 2)

        at_sigmas, shares = np.add(likelihood.firsts[:-1], 1), (sigmas / p.sigma) ** 2
        sigma_variance = shares @ covariance[np.ix_(at_sigmas, at_sigmas)] @ shares
        term, of_lead = trial.members[likelihood.lead]
        axis, loglikes = (
            likelihood.firsts[likelihood.lead],
            np.array([trial.slopes.loglike]),
        )
        fit = NoiseFit(
            p,
            slowest=term.slowest(of_lead.mapped(np.atleast_1d)).item(),
            loglike=trial.loglike,
            likelihood_ratio=2 * max(trial.loglike - white, 0.0),
            log_tau_err=math.sqrt(covariance[axis, axis]),
            sigma_err=p.sigma * math.sqrt(sigma_variance),
            log_sigma_hat_err=math.nan,
            converged=float(trial.converged),
            search=Search(
                likelihood, scan_of(point[None], loglikes), point[None], loglikes
            ),
        )
        return fit.mapped(lambda number: np.full(1, number))

    def profile(self, search: Search) -> SumProfile:
        return SumProfile(search)

    def period_interval(self, search: Search, level: float) -> tuple[float, float]:
        return SumProfile(search).period_interval(level)

    def alternatives(self, fit: NoiseFit[Floats]) -> Alternatives:
        assert fit.search is not None
        likelihood = fit.search.likelihood
        assert isinstance(likelihood, SumLikelihood)

        def at(point: Floats) -> Parameters[Floats]:
            return self._joined(*likelihood.members_at(point), 0.0).mapped(np.atleast_1d)

        ends = SumProfile(fit.search).either_side()
        return Alternatives(
            fit.parameters, [(at(a), at(b), np.full(1, 2.0)) for a, b in ends]
        )
