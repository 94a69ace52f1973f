"""The likelihood of a sum of processes, with its exact gradient and its information.

`astro_iar.kernels.state_space.derivatives` gives the derivatives by each block's own
parameters. The chain rule takes them to the terms' coordinates.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.state_space import derivatives
from ..kernels.state_space.factor import Precision
from ..kernels.vectors.lanes import WIDTH
from ..series.design_matrix import DesignMatrix
from ..utils.arrays import NONE, Floats, Integers
from ..utils.errors import IARInputError
from ..utils.lazy import lazy
from .by_group import rms_and_ratios
from .composite import Sum
from .factor import Factor
from .gaussian import GaussianLikelihood, Problem
from .likelihood import InformativeLikelihood
from .parameters import NOISE_PERIOD, ByGroup, Parameter, Parameters
from .regression import Regression
from .state_space import StateSpace, laid_out
from .terms import Block, Term

_DIFFERENCE = 1e-5
# At a repeated time, the predicted variance is the difference of two equal numbers. It
# may come to this share of the process's variance, with either sign, by rounding alone.
_ROUNDING = 2e-15


class Member(NamedTuple):
    """A term with its parameters, in the unit of the data."""

    term: Term
    p: Parameters[float]

    @property
    def quality(self) -> float:
        """About how many cycles it rings for."""
        return self.p.tau / (self.p.extras.get(NOISE_PERIOD.name) or math.inf)


class Chain(NamedTuple):
    """A sum at a point, and how its coordinates move its blocks."""

    model: StateSpace
    #: Of each direction's shapes, with a column for each block.
    weights: Floats
    #: Of each coordinate, with a row for each direction and block.
    directions: Floats


class SumLikelihood(GaussianLikelihood, InformativeLikelihood):
    """That of one light curve, near some members and jitters, which are its `start`.

    A point holds each term's parameters, which start with log tau and log sigma, and then
    ``log(1 + jitter**2 / unit)`` of each group. That keeps a slope at a jitter of 0.
    """

    #: Of the fit that ends here: the terms whose tau and whose period are reported, and
    #: the coordinates' errors.
    lead: int
    period_lead: int
    covariance: Floats

    def __init__(
        self,
        problem: Problem,
        members: Sequence[Member],
        jitters: Floats,
        periods: tuple[float, float],
    ) -> None:
        self.sum = Sum([member.term for member in members])
        super().__init__(problem._replace(term=self.sum))
        batch, self.scale = problem.batch, float(self.data_scales[0])
        self.table = DesignMatrix(self.data.columns, self.data.n_local, batch.groups)
        self.batch = batch.with_errors(np.sqrt(self.data.variances))
        self.groups = batch.groups if len(jitters) > 1 and batch.groups else batch.curves
        sizes = [len(term.parameters) for term in self.sum.terms]
        #: Where each term's coordinates start, and then where the jitters' do.
        self.firsts = np.cumsum([0, *sizes]).tolist()

        own = [q for term in self.sum.terms for q in term.parameters]
        process = np.concatenate(list(map(self.coordinates_of, members)))
        self._units = self._jitter_units(jitters / self.scale)
        self.start = np.append(process, np.log1p((jitters / self.scale) ** 2 / self._units))
        bounds = [self._bounds_of(q, periods) for q in own] + [(0, 60)] * len(jitters)
        self.bounds = np.transpose(bounds)[None]
        self.free = np.append(
            np.ones(len(own), bool), np.full(len(jitters), problem.jitter)
        )
        self.free_if_white = self.free
        self.periods = np.array([k for k, q in enumerate(own) if q is NOISE_PERIOD], int)
        self._their_taus = np.repeat(self.firsts[:-1], sizes)[self.periods]
        names = np.repeat([term.name for term in self.sum.terms], sizes)
        self._kinds = [
            (term, np.flatnonzero(names == name).reshape(-1, len(term.parameters)))
            for name, term in {term.name: term for term in self.sum.terms}.items()
        ]

    def coordinates_of(self, member: Member) -> list[float]:
        """Return a term's part of a point."""
        named = member.p.by_name()
        return [self._encode(q, named[q.name]) for q in member.term.parameters]

    def _encode(self, parameter: Parameter, value: float) -> float:
        unit = self.scale if parameter.kind == "spread" else 1.0
        return float(parameter.encode(np.clip(value / unit, 1e-100, 1e100)))

    def _jitter_units(self, jitters: Floats) -> Floats:
        """Return the variances below which a jitter is searched for evenly."""
        steps = np.abs(np.diff(self.table.rows[-1], prepend=0.0))
        least = 1e-6 * np.median(steps) ** 2 + 1e-14
        return 0.1 * (jitters**2 + np.median(self.variances)) + least

    def _bounds_of(self, q: Parameter, periods: tuple[float, float]) -> tuple[float, float]:
        batch = self.problem.batch
        if q.limits is not None:
            low, high = q.limits
        elif q is NOISE_PERIOD:
            low, high = periods
        elif q.kind == "time":
            low, high = 1e-6 * batch.shortest_gaps[0], 1e4 * batch.spans[0]
        else:
            low, high = np.array([1e-9, 1e4]) * (self.scale if q.kind == "spread" else 1.0)
        return self._encode(q, low), self._encode(q, high)

    def scales(self, points: Floats) -> Floats:
        scales = np.ones(points.shape)
        pairs = np.dstack([points[:, self._their_taus], points[:, self.periods]])
        widths = self.period_scales(pairs.reshape(-1, 2), 1)
        scales[:, self.periods] = widths.reshape(pairs.shape[:2])
        return scales

    def _jitters(self, points: Floats) -> Parameters[Floats]:
        """Return the standardised white noise of some points."""
        jitters = np.sqrt(self._units * np.expm1(points[:, self.firsts[-1] :].clip(0)))
        jitter, ratios = rms_and_ratios(jitters)
        by_group = ByGroup(ratios) if len(self._units) > 1 else None
        return Parameters(0 * jitter, 0 * jitter, NONE, jitter, {}, by_group)

    def decode(self, points: Floats, curves: Integers) -> Parameters[Floats]:
        named = zip(self.sum.parameters, points.T, strict=False)
        p = self.sum.completed({q.name: q.decode(values) for q, values in named})
        white = self._jitters(points)
        return p._replace(mean=NONE, jitter=white.jitter, by_group=white.by_group)

    def members_at(self, point: Floats) -> tuple[list[Member], Floats]:
        """Return the terms and the jitters that a point stands for."""
        members = []
        for term, first in zip(self.sum.terms, self.firsts, strict=False):
            named = {
                q.name: float(q.decode(x)) * (self.scale if q.kind == "spread" else 1.0)
                for q, x in zip(term.parameters, point[first:], strict=False)
            }
            members.append(Member(term, term.completed(named)))
        variances = self._units * np.expm1(point[self.firsts[-1] :].clip(0))
        return members, self.scale * np.sqrt(variances)

    def moved(self, points: Floats, axis: int, values: Floats) -> Floats:
        slopes = self.covariance[axis] / self.covariance[axis, axis]
        steps = np.outer(values - points[:, axis], slopes)
        # The ridge is straight only nearby.
        scales = self.scales(points)
        return super().moved(points + steps.clip(-scales, scales), axis, values)

    def at(self, point: Floats) -> "SumSlopes":
        return SumSlopes(self, point)

    def jitter_slopes(self, point: Floats) -> Floats:
        """Return the derivative of each jitter's square by its coordinate."""
        return self._units * np.exp(point[self.firsts[-1] :])

    def chain(self, point: Floats) -> Chain:
        """Lay out the process at a point, with what the chain rule needs."""
        pairs = [pair for kind in self._kinds for pair in _blocks_of(*kind, point)]
        pairs.sort(key=lambda pair: pair[0].omega is None)
        blocks, directions = zip(*pairs, strict=True)
        weights = np.array([block.shape_weights() for block in blocks], float)
        return Chain(
            laid_out(blocks, self._jitters(point[None])),
            weights.transpose(1, 2, 0).copy(),
            np.stack(directions, axis=1).reshape(-1, len(point)),
        )


def _blocks_of(
    term: Term, places: Integers, point: Floats
) -> Iterator[tuple[Block, Floats]]:
    """Yield some terms' blocks, with how far each coordinate moves in their directions.

    The terms are of one kind, and each has a row of ``places`` in the point.
    """
    size = places.shape[1]
    steps = _DIFFERENCE * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    around = point[places.T, None] + steps[:, None]
    named = zip(term.parameters, around, strict=True)
    for block in term.blocks(term.completed({q.name: q.decode(x) for q, x in named})):
        # A single state has no frequency, and stretches with its tau.
        rate = 1 / block.tau if block.omega is None else block.omega
        numbers = np.array([block.sigma, block.tau, rate])
        ratios = numbers[..., 1 : size + 1] / numbers[..., size + 1 :]
        by_sigma, by_tau, by_omega = np.log(ratios) / (2 * _DIFFERENCE)
        slopes = np.array([by_sigma, -by_omega, by_tau + by_omega])
        for k, (sigma, tau, omega) in enumerate(numbers[..., 0].T.tolist()):
            directions = np.zeros((derivatives.N_DIRECTIONS, len(point)))
            directions[:, places[k]] = slopes[:, k]
            frequency = None if block.omega is None else omega
            yield Block(sigma, tau, frequency, block.is_smooth), directions


class SumSlopes:
    """A sum's likelihood at one point."""

    def __init__(self, likelihood: SumLikelihood, point: Floats) -> None:
        self._likelihood, self._point = likelihood, point
        model, self._weights, self._directions = likelihood.chain(point)
        self.factor = Factor(model, likelihood.batch)
        self.loglike = -math.inf
        with np.errstate(all="ignore"):
            rounding = np.sqrt(_ROUNDING * np.sum(model.loadings[0, 0, :-1] ** 2))
            least = np.where(likelihood.batch.gaps == 0, rounding, 0.0)
            self._is_regular = np.all(self.factor.scatter > least)
            if self._is_regular:
                self.loglike = np.nan_to_num(self.regression.loglike, nan=-math.inf)

    @lazy
    def regression(self) -> Regression:
        """The fit of the mean's terms under this noise."""
        if not self._is_regular:
            raise IARInputError(
                "This sum predicts some points exactly, so it has no likelihood. Give "
                "error bars, add jitter=True, or use fewer terms."
            )
        likelihood = self._likelihood
        return Regression(self.factor, likelihood.table, likelihood.problem.restricted)

    @property
    def level(self) -> float:
        """The best constant, if that is the mean's only term."""
        ones, values = self.factor.whiten(self._likelihood.table.rows[[0, -1]])
        return float(ones @ values / (ones @ ones))

    @lazy
    def _smoothed(self) -> tuple[Floats, Precision]:
        innovations = self.regression.residuals * self.factor.scatter
        return self.factor.precision_beside(innovations)

    @lazy
    def gradient(self) -> Floats:
        """The slope in each coordinate."""
        likelihood, factor = self._likelihood, self.factor
        rows, precision = [self._smoothed[0]], self._smoothed[1]
        if likelihood.problem.restricted:
            # The inverse covariance then loses its part along the mean's terms.
            rows += map(factor.solve_whitened, self.regression.basis.rows)
        solved, gaps = np.array(rows), likelihood.batch.gaps
        by_shape = derivatives.quadratic_forms(factor.filter, gaps, solved)
        by_shape -= derivatives.traces(precision, gaps)
        by_direction = np.einsum("ksb,sb->kb", self._weights, by_shape)
        gradient = by_direction.ravel() @ self._directions
        by_variance = np.einsum("ij,ij->j", solved, solved) - precision.diagonal
        gradient[likelihood.firsts[-1] :] = likelihood.groups.sums(by_variance)
        gradient[likelihood.firsts[-1] :] *= likelihood.jitter_slopes(self._point)
        return gradient / 2

    @lazy
    def information(self) -> Floats:
        """The average information, which is half the Gram matrix of ``inv(L) dC u``."""
        likelihood, factor, solved = self._likelihood, self.factor, self._smoothed[0]
        n, first, groups = len(solved), likelihood.firsts[-1], likelihood.groups
        n_blocks = self._weights.shape[2]
        weights = np.pad(self._weights, [(0, 0), (0, 0), (0, -n_blocks % WIDTH)])
        products = np.empty((n, len(weights), weights.shape[2]))
        derivatives.whitened_products(
            factor.filter, likelihood.batch.gaps, solved, weights, products
        )
        rows = self._directions[:, :first].T @ products[..., :n_blocks].reshape(n, -1).T
        rows -= self.regression.basis.along(rows)
        white = factor.whiten(solved * groups.spread(likelihood.jitter_slopes(self._point)))
        cross = groups.sums(rows * white)
        of_jitters = np.diag(groups.sums(white**2))
        return np.block([[rows @ rows.T, cross], [cross.T, of_jitters]]) / 2
