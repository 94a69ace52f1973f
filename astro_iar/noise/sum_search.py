"""The search for a sum's terms: add one where power is left, and maximise them all.

The terms are either given, or chosen by the Bayesian information criterion (Schwarz 1978,
Ann. Statist. 6, 461).
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..utils.arrays import Floats
from .gaussian import Problem
from .maximise import CLOSE
from .model import ignore
from .offers import Excess, Offer, excesses, offer_for
from .parameters import NOISE_PERIOD
from .scoring import ascend
from .sum_likelihood import Member, SumLikelihood, SumSlopes
from .terms import IAR, SHO, Term

MAX_TERMS = 32
# The gain in log-likelihood that counts as none while sums are compared.
_ROUGH = 0.2
# The narrow and the broad bands that are offered a new term, and how many more of those
# are tried before the search ends.
_LINES, _BANDS, _LAST_TRIALS = 12, 4, 2
# The starts that are tried for a given term, in a short sum.
_MOST_TRIALS = 4
#: The points that each chosen term needs.
POINTS_PER_TERM = 15
# Slow noise has periods of over this many times the shortest.
_SLOW = 12
# A term that is worth this many parameters is still needed once others have been pruned.
_NEEDED = 20


class _Candidate(NamedTuple):
    """A start for a new term."""

    #: In log-likelihood, while the other terms stay as they are.
    gain: float
    excess: Excess
    member: Member


class Trial(NamedTuple):
    """A sum at its maximum."""

    members: list[Member]
    jitters: Floats
    loglike: float
    likelihood: SumLikelihood
    point: Floats
    slopes: SumSlopes
    converged: bool


class SumSearch:
    """The sums of one light curve."""

    def __init__(
        self,
        problem: Problem,
        periods: tuple[float, float],
        advance: Callable[[int], object] = ignore,
    ) -> None:
        """``advance`` is told of each term that is added."""
        self.problem, self._periods, self._advance = problem, periods, advance
        #: What the criterion asks a parameter to gain in log-likelihood.
        self.price = math.log(len(problem.batch.t)) / 2
        # Uneven times tell apart more frequencies than even ones, and noise has a peak in
        # any of them. So a period costs the logarithm of how many more.
        frequencies = problem.batch.spans[0] / periods[0]
        self._of_period = math.log(max(2 * frequencies / len(problem.batch.t), 1.0))
        self._failed: list[Excess] = []

    def _likelihood(self, members: Sequence[Member], jitters: Floats) -> SumLikelihood:
        return SumLikelihood(self.problem, members, jitters, self._periods)

    def maximised(
        self,
        members: Sequence[Member],
        jitters: Floats,
        tolerance: float = _ROUGH,
        goal: float = -math.inf,
    ) -> Trial:
        """Move some terms to the nearest maximum, unless that lies below a goal."""
        likelihood = self._likelihood(members, jitters)
        constant = float(likelihood.constants[0])
        point, slopes, converged = ascend(
            likelihood, likelihood.start, likelihood.free, tolerance, goal - constant
        )
        assert isinstance(slopes, SumSlopes)
        loglike = slopes.loglike + constant
        return Trial(
            *likelihood.members_at(point), loglike, likelihood, point, slopes, converged
        )

    def score(self, trial: Trial) -> float:
        """Return minus half the criterion, but for what all sums share."""
        return trial.loglike - sum(self._price_of(member.term) for member in trial.members)

    def _price_of(self, term: Term) -> float:
        has_period = NOISE_PERIOD in term.parameters
        return self.price * len(term.parameters) + self._of_period * has_period

    def _candidates(
        self, trial: Trial, term: Term, periods: tuple[float, float]
    ) -> list[_Candidate]:
        """Return starts for a new term, the one that gains most as it stands first."""
        regression, scale = trial.slopes.regression, trial.likelihood.scale
        found, candidates = excesses(regression, periods), []
        for is_line, count in ((True, _LINES), (False, _BANDS)):
            of_kind = (excess for excess in found if excess.is_line == is_line)
            for excess in islice(_apart(of_kind), count):
                tau, sigma, period = offer_for(excess, regression)
                starts = term.like(tau, sigma * scale, period)
                candidates += [_Candidate(0.0, excess, Member(term, p)) for p in starts]
        if not candidates:
            return []
        likelihood = self._likelihood([*trial.members, candidates[0].member], trial.jitters)
        points = np.tile(likelihood.start, (len(candidates), 1))
        new = slice(*likelihood.firsts[-2:])
        points[:, new] = [likelihood.coordinates_of(c.member) for c in candidates]
        gains = likelihood(points, np.zeros(len(points), np.int64)) - trial.slopes.loglike
        gains = np.nan_to_num(gains, nan=-np.inf).tolist()
        ranked = (c._replace(gain=gain) for c, gain in zip(candidates, gains, strict=True))
        return sorted(ranked, key=lambda candidate: -candidate.gain)

    def _best_with(
        self, trial: Trial, candidates: Iterable[_Candidate], goal: float
    ) -> Trial:
        """Maximise with each of some new terms in turn, and return the best."""
        best = trial
        for candidate in candidates:
            new = self.maximised(
                [*trial.members, candidate.member], trial.jitters, goal=goal
            )
            if new.loglike < trial.loglike + self.price:
                self._failed.append(candidate.excess)
            if new.loglike > best.loglike:
                best, goal = new, max(goal, new.loglike)
        return best

    def of_terms(self, terms: Sequence[Term], alone: Callable[[Term], Trial]) -> Trial:
        """Return the best sum of these terms, given the best of each term ``alone``.

        It is built from each sum that has one term less, and so cannot end below any.
        """
        by_name = {term.name: term for term in terms}

        @cache
        def best(names: tuple[str, ...]) -> Trial:
            if len(names) == 1:
                return alone(by_name[names[0]])
            places = (names.index(name) for name in dict.fromkeys(names))
            trials = (
                self.with_term(best(names[:k] + names[k + 1 :]), by_name[names[k]])
                for k in places
            )
            self._advance(1)
            return max(trials, key=lambda trial: trial.loglike)

        return best(tuple(sorted(term.name for term in terms)))

    def with_term(self, trial: Trial, term: Term) -> Trial:
        """Return the best sum with one more term, which may turn out to add nothing."""
        candidates = self._candidates(trial, term, self._periods)
        bands = [candidate for candidate in candidates if not candidate.excess.is_line]
        count = _MOST_TRIALS if len(trial.members) < 3 else _LAST_TRIALS
        starts = [c.member for c in (*candidates[:count], *bands[: count // 2])]
        # A broad term may be better as two, of which the new one is the faster or slower.
        broad = min(trial.members, key=lambda member: member.quality).p
        scale = max(broad.tau, broad.extras.get("noise_period", 0.0) / (2 * math.pi))
        scale = min(scale, self._periods[1])
        for tau in scale * np.array([0.2, 5.0]):
            # A period of pi tau sqrt(2) is that of granulation, which has no peak.
            period = math.pi * tau * math.sqrt(2)
            starts.append(Member(term, term.like(tau, broad.sigma / 2, period)[0]))
        silent = starts[0]._replace(p=starts[0].p._replace(sigma=0.0))
        best = self.maximised([*trial.members, silent], trial.jitters, math.inf)
        for k, start in enumerate(starts):
            if start not in starts[:k]:
                new = self.maximised(
                    [*trial.members, start], trial.jitters, goal=best.loglike
                )
                best = max(best, new, key=lambda trial: trial.loglike)
        return self.maximised(best.members, best.jitters, close_for(best.members))

    def in_its_place(self, trial: Trial, term: Term) -> Trial:
        """Return the best fit of a term alone, from what a single oscillator has found."""
        p = trial.members[0].p
        offers = [Offer(p.tau, p.sigma, p.extras["noise_period"])]
        # Peaks are judged beside white noise too, since the oscillator has taken its own
        # up.
        silent = self.maximised(
            [Member(IAR(), p._replace(tau=0.0))], trial.jitters, math.inf
        )
        for beside in (trial, silent):
            found = excesses(beside.slopes.regression, self._periods)
            for excess in islice(_apart(e for e in found if e.is_line), _MOST_TRIALS):
                offers.append(Offer(3 / excess.frequency, p.sigma, 1 / excess.frequency))
        best = None
        for start in (start for offer in offers for start in term.like(*offer)):
            goal = -math.inf if best is None else best.loglike
            new = self.maximised([Member(term, start)], trial.jitters, goal=goal)
            best = new if best is None or new.loglike > goal else best
        return best or trial

    def grown(self, trial: Trial) -> Trial:
        """Add oscillators, and drop or simplify terms, while the criterion gains."""
        most = min(MAX_TERMS, len(self.problem.batch.t) // POINTS_PER_TERM)
        shortest, longest = self._periods
        trial = self._filled(trial, most - most // 8, self._periods)
        if len(trial.members) >= most - most // 8:
            # A pulsator's lines could take every place, but the errors of a model depend
            # most on the slow noise.
            slow = min(_SLOW * shortest, longest / 2), longest
            self._failed.clear()
            trial = self._filled(
                self._filled(self.pruned(trial), most, slow), most, self._periods
            )
        return self.pruned(trial)

    def _filled(self, trial: Trial, most: int, periods: tuple[float, float]) -> Trial:
        while (size := len(trial.members)) < most:
            new = self._with_more(trial, min(most - size, size // 2 + 1), periods)
            if self.score(new) <= self.score(trial):
                break
            self._advance(len(new.members) - size)
            trial = new
        return trial

    def _with_more(self, trial: Trial, most: int, periods: tuple[float, float]) -> Trial:
        """Add the lines that are sure to gain, or else the best of a few trials."""
        candidates, price = self._candidates(trial, SHO(), periods), self._price_of(SHO())
        # A broad band gains most by what the other terms can then give up.
        bands = (c for c in candidates if not c.excess.is_line and self._is_new(c.excess))
        hopeful = sorted(bands, key=lambda candidate: -candidate.excess.gain)[:1]
        least = max(price, 0.2 * max((c.gain for c in candidates), default=0.0))
        sure = [c for c in candidates if c.gain > least and c.excess.is_line]
        is_broad = hopeful and sure and hopeful[0].excess.gain > 2 * sure[0].gain
        if len(sure) > 1 and most > 1 and not is_broad:
            members = [*trial.members, *(candidate.member for candidate in sure[:most])]
            if self.score(new := self.maximised(members, trial.jitters)) > self.score(
                trial
            ):
                return new
        fresh = [c for c in candidates if c.gain > price or self._is_new(c.excess)]
        first = [*fresh[:1], *(c for c in hopeful if c is not fresh[0])]
        new = self._best_with(trial, first, trial.loglike + price)
        if self.score(new) > self.score(trial):
            return new
        others = (c for c in fresh[1:] if c not in first)
        return self._best_with(trial, islice(others, _LAST_TRIALS), trial.loglike + price)

    def _is_new(self, excess: Excess) -> bool:
        """Say whether no band like this one has been tried in vain."""
        return not any(
            excess.overlaps(other) and 0.5 < excess.width / other.width < 2
            for other in self._failed
        )

    def pruned(self, trial: Trial) -> Trial:
        """Drop the terms that do not earn their price, and simplify those that can be."""
        falls = np.zeros(len(trial.members))
        while True:
            falls = self._falls(trial, falls)
            if (found := next(self._simpler(trial, falls), None)) is None:
                return trial
            trial, dropped = found
            falls = np.delete(falls, dropped)

    def _falls(self, trial: Trial, before: Floats) -> Floats:
        """Return the loss without each term. A loss that was large ``before`` is kept."""
        (doubtful,) = np.nonzero(~(before > _NEEDED * self.price))
        falls, likelihood = before.copy(), trial.likelihood
        if len(doubtful):
            silenced = np.tile(trial.point, (len(doubtful), 1))
            silenced[range(len(doubtful)), np.take(likelihood.firsts, doubtful) + 1] = -100
            curves = np.zeros(len(doubtful), np.int64)
            falls[doubtful] = trial.slopes.loglike - likelihood(silenced, curves)
        return falls

    def _simpler(self, trial: Trial, falls: Floats) -> Iterator[tuple[Trial, list[int]]]:
        """Yield each simpler sum that scores higher, with the place of any dropped term."""
        members = trial.members
        rivals = [
            (members[:k] + members[k + 1 :], [k])
            for k in np.argsort(falls).tolist()
            if len(members) > 1 and falls[k] < 2 * self._price_of(members[k].term)
        ]
        for k, (term, p) in enumerate(members):
            # One that fades within a period may be the IAR process, plus some jitter.
            if isinstance(term, SHO) and p.tau < p.extras["noise_period"]:
                slowest = term.slowest(p.mapped(np.atleast_1d)).item()
                plain = Member(IAR(), p._replace(tau=slowest, extras={}))
                rivals.append(([*members[:k], plain, *members[k + 1 :]], []))
        for rival, dropped in rivals:
            goal = self.score(trial) + sum(self._price_of(member.term) for member in rival)
            if (new := self.maximised(rival, trial.jitters, goal=goal)).loglike > goal:
                yield new, dropped


def close_for(members: Sequence[Member]) -> float:
    """Return the gain that counts as none at a final maximum. Long sums near it slowly."""
    return CLOSE * len(members) ** 2


def _apart(found: Iterator[Excess]) -> Iterator[Excess]:
    """Yield each band that overlaps none before it."""
    taken: list[Excess] = []
    for excess in found:
        if not any(map(excess.overlaps, taken)):
            taken.append(excess)
            yield excess
