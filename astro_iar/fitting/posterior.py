"""The posterior density of a fit's parameters, with the linear terms integrated out.

Under Gaussian noise and a flat prior, that integral is the restricted likelihood, which
`astro_iar.kernels.state_space.likelihood` computes. Each draw of the other parameters then
gets a draw of the linear terms from their Gaussian conditional.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..kernels.vectors.elementary import LOG_TWO_PI
from ..kernels.vectors.lanes import WIDTH
from ..modeling.baselines import is_relative
from ..noise.parameters import Parameters, each_set
from ..noise.scales import Scales
from ..noise.separate import SeparateNoise
from ..series.design_matrix import DesignMatrix, empty_design, principal_axes
from ..series.source import Source
from ..utils.arrays import Floats, Integers
from ..utils.errors import IARInputError
from ..utils.prior import Distribution
from .estimate import Estimate
from .joint import has_level
from .options import Options
from .profiles import moved_in_squares
from .rebuilt import Rebuilt

# The most numbers of the model that are kept for moves of the noise alone.
_KEPT = 20_000_000
# The most groups whose own noise is moved by itself, which takes a likelihood for each.
_MOST_BLOCKS = 8
# The most noise about a transit, over the residuals' scatter. level.py has the reason.
_MOST_NOISE = 5.0


class _Prior(Protocol):
    def logpdf(self, x: Floats | float) -> Floats: ...


class _Range(NamedTuple):
    start: float
    lower: float
    upper: float


class LogProbability:
    """The logarithm of the posterior density, up to a constant; -inf outside the priors.

    Call it with an array of the parameters in `names`, as plain numbers: times in the
    fit's ``time_unit``, amplitudes in the unit of the values, and the model's as it has
    them. `start` is the fit's own point, unless a prior overrules that, and `bounds` has
    a row for each parameter.
    """

    def __init__(self, estimate: Estimate, source: Source, options: Options) -> None:
        self._series, self._noise = series, noise = estimate.series, estimate.noise
        self._p = estimate.fit.parameters
        rebuilt = Rebuilt.of(estimate.mean, series, source, options)
        self._mean, self._free, self._constraints, *_ = rebuilt
        kinds, labels = self._mean.kinds, series.groups.labels if series.groups else ()
        of_groups = [f"{kind}[{label}]" for kind in kinds for label in labels]
        every = of_groups + self._mean.names
        stems = [kind for kind in kinds for _ in labels] + self._mean.names
        # One in priors= takes the place of a parameter's own.
        parameters = [
            None
            if {name, stem} & set(options.model_priors)
            else getattr(self._mean.model, stem, None)
            for name, stem in zip(every, stems, strict=True)
        ]
        stds = estimate.mean.stds if estimate.mean else np.empty(0)
        if kinds:
            stds = np.append(estimate.fitted_mean.group_terms.stds, stds)
        priors: list[Any] = [getattr(p, "prior", None) for p in parameters]
        has_prior = np.array([prior is not None for prior in priors], bool)
        self._solved = self._mean.linear & ~has_prior & noise.is_gaussian
        self._with_level = noise.fit_mean and not has_level(estimate.terms)

        sampled = np.flatnonzero(~self._solved).tolist()
        self._priors = [(i, priors[k]) for i, k in enumerate(sampled) if has_prior[k]]
        ranges = {
            every[k]: _Range(
                self._free[k], self._mean.lower[k], _upper(every[k], self._mean.upper[k])
            )
            for k in sampled
        }
        reach = _MOST_NOISE if is_relative(options.model) else 100.0
        self._scales = Scales(noise, estimate.residuals, self._p, options.unit_days, reach)
        scales = {
            name: _Range(start, *bounds)
            for name, start, bounds in zip(
                self._scales.names, self._scales.start, self._scales.bounds, strict=True
            )
        }
        has_mean = self._with_level and noise.suits_residuals
        if has_mean and not noise.is_gaussian:
            ranges["mean"] = _Range(self._p.mean, -np.inf, np.inf)
        #: The sampled parameters, and those that are integrated out.
        self.names = (*ranges, *scales)
        self.integrated = tuple(np.array(every, str)[self._solved].tolist())
        if has_mean and noise.is_gaussian:
            self.integrated += ("mean",)
        #: All of them as the draws have them, and how many of those are of the mean.
        self.order = (*every, *scales, *(["mean"] if has_mean else []))
        self.n_mean = len(every)
        table = np.array([*ranges.values(), *scales.values()])
        self.bounds = table[:, 1:]
        self.start = table[:, 0].clip(*self.bounds.T)

        stds = np.fmin(stds, self._mean.error_limits() / 10)[~self._solved]
        of_noise = [0.1 * self._p.sigma] * ("mean" in ranges) + [0.3] * len(scales)
        #: About how far to scatter the starts of a sampler; for a scale, in its logarithm.
        self.widths = np.append(np.where(stds < np.inf, stds / 2, 1e-3), of_noise)
        #: The parameters that have no known value which both bounds and prior allow.
        self.ruled_out: Sequence[str] = [
            self.names[k] for k, prior in self._priors if not self._start_inside(k, prior)
        ]
        maxima = [self._scales.of_process(p) for p in noise.local_maxima(estimate.fit)]
        #: The process's parameters at each of its peaks, if it can have several.
        self.local_maxima = np.reshape(maxima, (-1, len(self._scales.of_process(self._p))))
        #: Which parameters are scales, whose prior is flat in their logarithm.
        self.is_scale = np.arange(len(table)) >= len(ranges)
        self.n_model, self.n_points = len(sampled), len(series.t)
        #: The noise's parameters, in sets that say little of each other.
        self.noise_blocks = [np.arange(self.n_model, len(self.names))]
        if isinstance(noise, SeparateNoise) and 1 < len(labels) <= _MOST_BLOCKS:
            self.noise_blocks = [
                len(ranges) + np.flatnonzero(np.char.endswith([*scales], f"[{label}]"))
                for label in labels
            ]
        #: The places of each eccentricity and omega that may circle about 0.
        self.orbits: Sequence[tuple[int, int]] = [
            (sampled.index(e), sampled.index(w)) for e, w in self._constraints.orbits()
        ]
        self._squared = [sampled.index(k) for k in rebuilt.squared]
        self._scatter = self._scatter_of(estimate, sampled)
        self._tables: dict[bytes, DesignMatrix] = {}

        derivatives = self._mean.gradient(self._free)[1]
        shared = (
            derivatives.chosen(self._solved).with_level("mean" in self.integrated).shared
        )
        # Sums of products would lose terms that are much alike, such as powers of a date.
        self._axes = principal_axes(shared)

    def _scatter_of(self, estimate: Estimate, sampled: list[int]) -> Floats:
        """Return a root of the covariance of the model's sampled parameters."""
        scatter = np.diag(self.widths[: self.n_model])
        if estimate.mean is None:
            return scatter
        first = len(self._free) - len(estimate.mean.names)
        shared = [k - first for k in sampled if k >= first]
        covariance = estimate.mean.covariance[np.ix_(shared, shared)]
        stds = np.sqrt(np.diag(covariance))
        if shared and np.all((stds > 0) & (stds < np.inf)):
            variances, axes = np.linalg.eigh(covariance / np.outer(stds, stds))
            scatter[-len(shared) :, -len(shared) :] = (
                stds[:, None] * axes * np.abs(variances) ** 0.5
            )
        return scatter

    def _start_inside(self, k: int, prior: _Prior) -> bool:
        """Narrow a parameter's bounds to its prior's, of which the fit knew nothing."""
        if hasattr(prior, "support"):
            self.bounds[k] = np.clip(prior.support(), *self.bounds[k])
        if hasattr(prior, "median"):
            middle = np.clip(prior.median(), *self.bounds[k])
            beside = prior.logpdf(middle + np.array([-2, 2]) * self.widths[k])
            is_tighter = np.max(beside) < prior.logpdf(middle) - 0.5
            if is_tighter or not np.isfinite(prior.logpdf(self.start[k])):
                self.start[k] = middle
        return bool(np.ptp(self.bounds[k]) and np.isfinite(prior.logpdf(self.start[k])))

    def _noise_at(self, rows: Floats) -> Parameters[Floats]:
        p = self._scales.parameters(rows[:, self.is_scale])
        has_mean = "mean" in self.names[self.n_model :]
        return p._replace(mean=rows[:, self.n_model]) if has_mean else p

    def _with_model(self, rows: Floats) -> Floats:
        """Return the mean's free parameters, of which the solved are the fit's."""
        free = np.tile(self._free, (len(rows), 1))
        free[:, ~self._solved] = rows[:, : self.n_model]
        return free

    def _table(self, x: Floats) -> DesignMatrix:
        """Return the linear terms, and last the residuals. Only the model moves them."""
        key = x[: self.n_model].tobytes()
        if (table := self._tables.pop(key, None)) is None:
            (free,) = self._with_model(x[None])
            if self._solved.any():
                value, rows = self._mean.gradient(free, self._solved)
            else:
                value, rows = self._mean.value(free), empty_design(len(self._series.t))
            shared = rows.with_level("mean" in self.integrated).shared
            table = rows._replace(
                rows=np.empty((rows.n_local + len(shared) + 1, len(value)))
            )
            table.local[:] = rows.local
            np.dot(self._axes.T, shared, out=table.shared[:-1])
            np.subtract(self._series.y, value, out=table.rows[-1])
        self._tables[key] = table
        if len(self._tables) > min(40 * len(x), _KEPT // table.rows.size):
            del self._tables[next(iter(self._tables))]
        return table

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_tables": {}}

    def __call__(self, x: Any) -> float:
        x = np.asarray(x, float)
        if x.shape != self.start.shape:
            raise IARInputError(f"Give one number for each of {self.names}.")
        return float(self.of_rows(x[None])[0])

    def of_rows(self, rows: Floats) -> Floats:
        """Evaluate it at several points, which shares the cost of the priors."""
        totals = np.full(len(rows), -np.inf)
        is_inside = ((self.bounds[:, 0] <= rows) & (rows <= self.bounds[:, 1])).all(axis=1)
        with np.errstate(all="ignore"):
            totals[is_inside] = self._log_prior(rows[is_inside])
        for lanes in _in_lanes(np.flatnonzero(totals > -np.inf)):
            totals[lanes] += self._log_likelihoods(rows[lanes])
        return np.where(totals < np.inf, totals, -np.inf)

    def _log_prior(self, rows: Floats) -> Floats:
        scales = rows[:, self.is_scale]
        total = self._scales.log_prior(scales) - np.log(scales).sum(axis=1)
        if self._constraints and len(rows):
            total += self._constraints.log_prior(self._with_model(rows))
        for k, prior in self._priors:
            # A prior of the user's own making may take only one number at a time.
            is_scipy = isinstance(prior, Distribution)
            logpdf = prior.logpdf if is_scipy else np.vectorize(prior.logpdf, [float])
            total += logpdf(rows[:, k])
        return total

    def _log_likelihoods(self, rows: Floats) -> Floats:
        series, noise = self._series, self._noise
        tables, p = [self._table(x) for x in rows], self._noise_at(rows)
        if noise.is_gaussian:
            totals = noise.integrated_log_likelihoods(series, p, tables)
            return totals + len(series.t) * LOG_TWO_PI / 2
        sets = zip(tables, each_set(p), strict=True)
        return np.array(
            [
                noise.log_likelihoods(series.with_values(t.rows[-1]), one)[0]
                for t, one in sets
            ]
        )

    def model_parameters(self, rows: Floats) -> Floats:
        """Return all of the model's at some points, by group if theirs differ."""
        return self._mean.parameters(self._with_model(rows))

    def linear_draws(self, rows: Floats, rng: np.random.Generator) -> Floats:
        """Draw the parameters in `integrated`, given each row of the others."""
        steps = np.empty((len(rows), len(self.integrated)))
        for lanes in _in_lanes(np.arange(len(rows))) if self.integrated else ():
            tables, p = [self._table(x) for x in rows[lanes]], self._noise_at(rows[lanes])
            steps[lanes] = self._noise.coefficient_draws(self._series, p, tables, rng)
        first = len(self.integrated) - len(self._axes)
        steps[:, first:] = steps[:, first:] @ self._axes.T
        fitted = np.append(self._free[self._solved], [0.0] * self._with_level)
        return steps + fitted[: steps.shape[1]]

    def linear_draw(self, x: Floats, rng: np.random.Generator) -> Floats:
        """Do as `linear_draws` does, for one point."""
        return self.linear_draws(np.array([x], float), rng)[0]

    def model_starts(self, deviates: Floats) -> Floats:
        """Scatter the model's parameters as its errors do, given normal numbers."""
        moves, start = deviates @ self._scatter.T, self.start[: self.n_model]
        # Where the fit has put a square at 0, only half of the moves can be made.
        for k in self._squared[:1]:
            moves[start[k] + 2 * moves[:, k] < 0] *= -1
        return moved_in_squares(start, moves, self._squared)


def _in_lanes(places: Integers) -> Iterator[Integers]:
    """Yield as many at a time as the likelihood takes side by side."""
    return (places[first : first + WIDTH] for first in range(0, len(places), WIDTH))


def _upper(name: str, bound: float) -> float:
    """Keep a planet smaller than its star, or ever larger ones could graze it for ever."""
    return 1.0 if name.startswith("radius_ratio") and bound == np.inf else bound
