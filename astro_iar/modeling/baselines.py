"""Each group's level and regressors, which multiply a relative flux or are added."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from astropy.modeling import CompoundModel, Model

from ..series.design_matrix import DesignMatrix, empty_design
from ..series.exposures import Exposures
from ..series.series import Series
from ..utils.arrays import Booleans, Floats, Integers
from ..utils.errors import IARInputError
from .base import parts_of
from .expression import Expression, evaluate_at
from .leaves import ALL
from .per_group import PerGroup
from .transit import TransitModel

LEVEL = "level"
# Levels that differ by more than this factor are taken to be in different units.
_ONE_UNIT = 1.1


def is_relative(model: "Model | None") -> bool:
    """Say whether a model is of relative flux."""
    parts = [] if model is None else parts_of(model)
    return any(isinstance(part, TransitModel) and not part.log_flux for part in parts)


def transit_factor(
    model: Model, times: Floats, exposures: Exposures | None
) -> Floats | None:
    """Return the product of the transits that multiply the rest of a model, or None."""
    if isinstance(model, CompoundModel) and model.op in "*/":
        sides = (model.left, model.right)[: 1 + (model.op == "*")]
        every = (transit_factor(side, times, exposures) for side in sides)
        factors = [factor for factor in every if factor is not None]
        return np.prod(factors, axis=0) if factors else None
    is_transit = model.n_submodels == 1 and is_relative(model)
    return evaluate_at(model, times, exposures) if is_transit else None


def on_one_scale(series: Series) -> Series:
    """Divide groups of counts by their gains, so that they can share a relative noise."""
    groups = series.grouping
    if groups.gains is not None:
        return series
    levels = groups.medians(series.y)
    if levels.min() <= 0:
        raise IARInputError(
            "A transit multiplies a flux, but the values of "
            f"{groups.name(int(levels.argmin()))} lie near {levels.min():.3g}. Add 1 to a "
            "flux that is centred on zero."
        )
    if levels.max() < _ONE_UNIT * levels.min():
        return series
    ratios = levels / np.median(levels)
    groups, gains = replace(groups, gains=ratios), groups.spread(ratios)
    dy, bars = (a if a is None else a / gains for a in (series.dy, series.error_bars))
    return replace(series, y=series.y / gains, dy=dy, error_bars=bars, groups=groups)


class Frozen:
    """A model's values, with nothing left to fit."""

    kinds: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    model, factor = None, 1.0
    start = lower = upper = np.empty(0)
    linear = np.empty(0, bool)

    def __init__(self, values: Floats) -> None:
        self._values = values

    def value(self, free: Floats) -> Floats:
        """Return the values."""
        return self._values

    def gradient(
        self, free: Floats, chosen: Booleans | slice
    ) -> tuple[Floats, DesignMatrix]:
        """Return the values, and no derivatives."""
        return self._values, empty_design(len(self._values))

    def error_limits(self) -> Floats:
        """Return no limits."""
        return self.start

    def other_starts(self) -> Iterator[tuple[int | Integers, Floats]]:
        """Yield nothing."""
        yield from ()

    def export(self, free: Floats, precision: float) -> Floats:
        """Write nothing."""
        return np.empty((0, 0))


class Baselines:
    """An `Expression` with each group's linear terms, whose coefficients come first."""

    def __init__(
        self, inner: Expression | PerGroup | Frozen, series: Series, relative: bool
    ) -> None:
        self.inner, self.is_relative, self.names = inner, relative, list(inner.names)
        self.groups, self._series = series.grouping, series
        self.terms, self.centres = design_of(series)
        self.held = inner.held if isinstance(inner, PerGroup) else {}
        self.kinds = (LEVEL, *self.centres, *inner.kinds)
        self.size = size = self.terms.size
        self.lower = np.append(np.full(size, -np.inf), inner.lower)
        self.upper = np.append(np.full(size, np.inf), inner.upper)
        # A product is linear in one factor at a time.
        self.linear = np.append(np.ones(size, bool), inner.linear & (not relative))
        self.start = np.append(np.zeros(size), inner.start)
        values = inner.value(inner.start)
        with np.errstate(all="ignore"):
            levels = self.groups.medians(
                series.y / values if relative else series.y - values
            )
        self.start[: len(levels)] = np.nan_to_num(levels, posinf=1.0, neginf=1.0)

    def around(self, inner: Frozen) -> "Baselines":
        """Return the same terms about other values."""
        return Baselines(inner, self._series, self.is_relative)

    @property
    def model(self) -> Model:
        """The astropy model."""
        return self.inner.model

    @property
    def factor(self) -> float:
        """The factor from the model's output to the unit of the data."""
        return float(self.inner.factor)

    def value(self, free: Floats) -> Floats:
        """Return the model with its baselines at each time."""
        value = self.inner.value(free[self.size :])
        base = self.terms.combined(free[: self.size])
        return value * base if self.is_relative else value + base

    def gradient(
        self, free: Floats, chosen: Booleans | slice = ALL
    ) -> tuple[Floats, DesignMatrix]:
        """Return that and its derivatives. The linear terms are always among the chosen."""
        of_model = chosen if isinstance(chosen, slice) else chosen[self.size :]
        value, by_model = self.inner.gradient(free[self.size :], of_model)
        base, n_local = self.terms.combined(free[: self.size]), self.terms.n_local
        if self.is_relative:
            value, rows = value * base, [self.terms.rows * value, by_model.rows * base]
        else:
            value, rows = value + base, [self.terms.rows, by_model.rows]
        return value, DesignMatrix(np.vstack(rows), n_local + by_model.n_local, self.groups)

    def parameters(self, free: Floats) -> Floats:
        """Return all of the model's, with a row for each group if theirs differ."""
        assert not isinstance(self.inner, Frozen)
        return self.inner.parameters(free[..., self.size :])

    def error_limits(self) -> Floats:
        """Return, for each free parameter, an error bar too large to mean anything."""
        return np.append(np.full(self.size, np.inf), self.inner.error_limits())

    def other_starts(self) -> Iterator[tuple[int | Integers, Floats]]:
        """Yield the model's other starts."""
        return ((k + self.size, values) for k, values in self.inner.other_starts())

    def export(self, free: Floats, precision: float) -> Floats:
        """Write the model's parameters to it."""
        return self.inner.export(free[self.size :], precision)


def design_of(series: Series) -> tuple[DesignMatrix, dict[str, Floats]]:
    """Return a constant and the centred regressors, and each group's centres."""
    groups = series.grouping
    rows, centres = [np.ones(len(series.t))], {}
    for name, values in groups.regressors.items():
        # Counted from one of its own values, a constant regressor is exactly 0.
        first = groups.medians(values)
        centres[name] = first + groups.means(values - groups.spread(first))
        rows.append(values - groups.spread(centres[name]))
    return DesignMatrix(np.array(rows), len(rows), groups), centres


def check_terms(series: Series, n_per_group: int, taken: set[str]) -> None:
    """Refuse a group with too few points, and a regressor that adds nothing."""
    terms, centres = design_of(series)
    groups, needed = series.grouping, terms.n_local + n_per_group
    if len(small := np.flatnonzero(groups.counts <= needed)):
        others = f" ({len(small) - 1} other groups are too small too)" * (len(small) > 1)
        raise IARInputError(
            f"The {groups.name(small[0])} has {groups.counts[small[0]]} usable point(s), "
            f"and its own {needed} parameter(s) need {needed + 1}{others}. Leave its rows "
            "out, join it to another, or use fewer regressors and per_group."
        )
    for k, name in enumerate(centres, 1):
        # Its coefficient, and the error of that, get columns of their own.
        if name in taken or name in (f"{other}_err" for other in (*taken, *centres)):
            raise IARInputError(f"A regressor cannot be named {name!r}. Rename it.")
        before, row = DesignMatrix(terms.rows[:k], k, groups), terms.rows[k]
        fitted = before.solve(row)
        if np.linalg.norm(row - before.combined(fitted)) <= 1e-6 * np.linalg.norm(row):
            shares = np.abs(fitted * before.norms()).reshape(k, -1).sum(axis=1)
            fault = f"follows from {[LEVEL, *centres][shares.argmax()]!r}"
            raise IARInputError(
                f"The regressor {name!r} {fault if row.any() else 'is constant'} in every "
                "group, so it adds nothing. Leave it out."
            )


def hold_own_level(
    expression: Expression, series: Series, relative: bool, per_group: list[str]
) -> list[str]:
    """Fix the parameters, but for those ``per_group``, that the linear terms replace."""
    free = expression.start.copy()
    if not len(free):
        return []
    rows, names = expression.gradient(free)[1].rows, np.array(expression.names)
    terms = design_of(series)[0]
    shape = None
    if relative:
        shape = transit_factor(expression.model, series.model_times, series.exposures)
    basis = terms.mapped(
        lambda rows: rows * (1.0 if shape is None else shape)
    ).orthonormal()
    with np.errstate(all="ignore"):
        # The share of each derivative that the linear terms cannot imitate.
        norms = np.linalg.norm(rows, axis=1)
        left = np.linalg.norm(rows - basis.along(rows), axis=1) / norms
    marks = left < 1e-11
    if shape is not None:
        if len(alike := names[expression.linear & ~marks & (left < 1e-5)]):
            raise IARInputError(
                f"On these times the model's {alike[0]} acts as a level. Use "
                'Polynomial1D, or a regressor such as regressors="time".'
            )
        for k in np.flatnonzero(marks):
            if np.ptp(rows[k] / shape) < 1e-9 * abs(size := np.mean(rows[k] / shape)):
                # The model becomes relative flux, and the levels take the unit of the data.
                free[expression.linear] /= free[k] * size or 1.0
                free[k] = 1 / size
    if len(twice := names[marks & np.isin(names, per_group)]):
        raise IARInputError(
            f"Each group has a level already. Leave {twice[0]} out of per_group."
        )
    expression.hold(free, marks)
    return names[marks].tolist()
