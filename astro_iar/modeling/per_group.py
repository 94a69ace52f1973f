"""A model of which each group has some parameters for itself."""

from collections.abc import Hashable, Iterable, Iterator, Mapping

import astropy.units as u
import numpy as np
from astropy.modeling import Model

from ..series.design_matrix import DesignMatrix
from ..series.groups import Groups
from ..series.series import Series
from ..series.units import number_in
from ..utils.arrays import Booleans, Floats, Integers
from ..utils.errors import IARInputError, listing
from .expression import Expression
from .layout import full_name, numbered, unit_of_number
from .leaves import ALL


def resolved(model: Model, names: Iterable[str]) -> list[str]:
    """Return the model's names for some parameters, which may lack their part's number."""
    full_names: list[str] = []
    for name in names:
        if (full := full_name(model, name)) is None:
            raise IARInputError(
                f"per_group names {name!r}, which is not one parameter of the model. "
                f"Choose from {listing(numbered(model, name) or model.param_names, 40)}."
            )
        if full in full_names or getattr(model, full).tied:
            raise IARInputError(
                f"per_group names {full!r} twice, or it is tied. Leave it out."
            )
        full_names.append(full)
    return full_names


def held_values(
    model: Model, name: str, by_label: Mapping[Hashable, object], groups: Groups
) -> Floats:
    """Return the value at which each group holds a parameter."""
    parameter, values = getattr(model, name), np.full(len(groups), np.nan)
    unit = parameter.unit or unit_of_number(model, name) or u.one
    values[groups.find(list(map(str, by_label)))] = [
        number_in(value, unit, f"{name} of group {label!r}")
        for label, value in by_label.items()
    ]
    if np.isnan(values).any():
        raise IARInputError(
            f"per_group holds {name} by group, but has no value for "
            f"{groups.name(int(np.isnan(values).argmax()))}. Give one for each group."
        )
    low, high = np.array(parameter.bounds, float)
    if np.any((values < low) | (values > high)):
        raise IARInputError(
            f"per_group holds {name} outside its bounds, {parameter.bounds}. Change one."
        )
    return values


class PerGroup:
    """An `Expression` whose free parameters are laid out as `DesignMatrix` has them.

    Those that are `held` by group are free in the inner one, but not in this.
    """

    def __init__(
        self, inner: Expression, names: list[str], held: dict[str, Floats], series: Series
    ) -> None:
        self._inner, self.model, self.factor = inner, inner.model, inner.factor
        self.groups = series.grouping
        self.held = {name: held[name] for name in inner.names if name in held}
        self.kinds = tuple(name for name in inner.names if name in names)
        self.names = [name for name in inner.names if name not in (*names, *held)]
        self._is_local, self._is_held, self._is_shared = (
            np.isin(inner.names, [*some]) for some in (self.kinds, held, self.names)
        )
        for name in held:
            getattr(self.model, name).fixed = True
        middles = self.groups.means(series.model_times)
        shifts = [[inner.shift_for(n, t) for t in middles] for n in self.kinds]
        self._shifts = np.reshape(shifts, (-1, len(self.groups)))
        self._held = np.reshape([*self.held.values()], (-1, len(self.groups))).T
        self.start, self.lower, self.upper = (
            self._laid(values, self._shifts)
            for values in (inner.start, inner.lower, inner.upper)
        )
        self.linear = self._laid(inner.linear).astype(bool)

    def _laid(self, values: Floats | Booleans, shifts: Floats | float = 0.0) -> Floats:
        local = values[self._is_local, None] + shifts + np.zeros(len(self.groups))
        return np.append(local, values[self._is_shared])

    def _of_groups(self, free: Floats | Integers) -> Floats:
        """Return a row of the inner parameters for each group, of any rows of free ones."""
        sets, size = free.shape[:-1], self._shifts.size
        rows = np.empty((*sets, len(self.groups), len(self._is_local)))
        local = free[..., :size].reshape(*sets, *self._shifts.shape)
        rows[..., self._is_local] = local.swapaxes(-1, -2)
        rows[..., self._is_shared] = free[..., None, size:]
        rows[..., self._is_held] = self._held
        return rows

    def parameters(self, free: Floats) -> Floats:
        """Return all of the model's, with a row for each group."""
        return self._inner.parameters(self._of_groups(free))[..., 0, :]

    def value(self, free: Floats) -> Floats:
        """Return the model at each time."""
        parts = zip(self._of_groups(free), self.groups.slices, strict=True)
        return np.concatenate([self._inner.value(row, part) for row, part in parts])

    def gradient(
        self, free: Floats, chosen: Booleans | slice = ALL
    ) -> tuple[Floats, DesignMatrix]:
        """Return the model and its derivatives. What is chosen is so in every group."""
        marks = np.zeros(len(free))
        marks[chosen] = 1
        wanted = (self._of_groups(marks)[0] > 0) & ~self._is_held
        gradients = [
            self._inner.gradient(row, wanted, part)
            for row, part in zip(self._of_groups(free), self.groups.slices, strict=True)
        ]
        value = np.concatenate([value for value, _ in gradients])
        rows = np.hstack([design.rows for _, design in gradients])
        is_local = self._is_local[wanted]
        rows = np.vstack([rows[is_local], rows[~is_local]])
        return value, DesignMatrix(rows, int(is_local.sum()), self.groups)

    def error_limits(self) -> Floats:
        """Return, for each free parameter, an error bar too large to mean anything."""
        return self._laid(self._inner.error_limits())

    def other_starts(self) -> Iterator[tuple[int | Integers, Floats]]:
        """Yield a parameter's place, or its place in each group, with other starts."""
        places = self._of_groups(np.arange(len(self.start))).astype(int)
        for k, values in self._inner.other_starts():
            if self._is_local[k]:
                shifts = self.start[places[:, k]] - self._inner.start[k]
                yield places[:, k], np.add.outer(values, shifts)
            elif self._is_shared[k]:
                yield places[0, k], values

    def export(self, free: Floats, precision: float) -> Floats:
        """Write the parameters to `model`, with the groups' median for their own."""
        rows = self._of_groups(free)
        rows[:, self._is_local] -= self._shifts.T
        # With no precision to spare, a polynomial keeps the form that the groups' have.
        self._inner.export(np.median(rows, axis=0), 0.0)
        return np.eye(len(self.names))
