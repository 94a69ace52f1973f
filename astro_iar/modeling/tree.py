"""A compound model as a tree of sums and products, averaged over the exposures."""

from typing import TypeAlias

import astropy.units as u
import numpy as np
from astropy.modeling import CompoundModel, Model

from ..series.exposures import Exposures
from ..series.units import Unit, conversion
from ..utils.arrays import Booleans, Floats
from .averaging import Subsamples, subsampling
from .base import INPUT_DAYS, LightCurveModel, parts_of
from .harmonic import HarmonicModel
from .leaves import ALL, Leaf, TransitLeaf, leaf_for
from .transit import TransitModel, has_own_exposure

#: A part of a model's arithmetic.
Node: TypeAlias = "Leaf | _Arithmetic | _Averaged"


class _Arithmetic:
    """The sum, difference, product or ratio of two parts."""

    def __init__(self, operator: str, left: Node, right: Node, free: Booleans) -> None:
        self.left, self.right, self._operator = left, right, operator
        self.size: int = left.size + right.size
        self.linear: Booleans = np.concatenate([left.linear, right.linear])
        self.unit: Unit | None = left.unit
        self._factor = 1.0
        if operator in "+-":
            if left.unit is None:
                self.unit = right.unit
            else:
                self._factor = conversion(right.unit, left.unit, "A term of the model")
            self._factor *= 1 if operator == "+" else -1
            return
        if right.unit is not None:
            left_unit = u.one if left.unit is None else left.unit
            self.unit = (
                left_unit * right.unit if operator == "*" else left_unit / right.unit
            )
        # A product is linear in one factor at a time: keep the one with more to solve.
        solvable = self.linear & free
        if operator == "/" or solvable[: left.size].sum() >= solvable[left.size :].sum():
            self.linear[left.size :] = False
        else:
            self.linear[: left.size] = False

    def _combine(self, a: Floats, b: Floats) -> Floats:
        if self._operator in "+-":
            return a + self._factor * b
        return a * b if self._operator == "*" else a / b

    def value(self, values: Floats, part: slice = ALL) -> Floats:
        k = self.left.size
        return self._combine(
            self.left.value(values[:k], part), self.right.value(values[k:], part)
        )

    def gradient(
        self, values: Floats, wanted: Booleans, part: slice
    ) -> tuple[Floats, Floats]:
        k = self.left.size
        a, by_a = self.left.gradient(values[:k], wanted[:k], part)
        b, by_b = self.right.gradient(values[k:], wanted[k:], part)
        left_factor: Floats | float
        right_factor: Floats | float
        if self._operator in "+-":
            left_factor, right_factor = 1.0, self._factor
        elif self._operator == "*":
            left_factor, right_factor = b, a
        else:
            left_factor, right_factor = 1 / b, -a / b**2
        rows = np.empty((len(by_a) + len(by_b), len(a)))
        np.multiply(by_a, left_factor, out=rows[: len(by_a)])
        np.multiply(by_b, right_factor, out=rows[len(by_a) :])
        return self._combine(a, b), rows


class _Averaged:
    """The mean of a part over the instants of each exposure."""

    def __init__(self, inner: Node, instants: Subsamples) -> None:
        self._inner, self._offsets = inner, instants.exposures.offsets
        self.size: int = inner.size
        self.linear: Booleans = inner.linear
        self.unit: Unit | None = inner.unit

    def value(self, values: Floats, part: slice = ALL) -> Floats:
        return self._means(self._inner.value(values, self._instants(part)), part)

    def gradient(
        self, values: Floats, wanted: Booleans, part: slice
    ) -> tuple[Floats, Floats]:
        value, rows = self._inner.gradient(values, wanted, self._instants(part))
        return self._means(value, part), self._means(rows, part)

    def _instants(self, part: slice) -> slice:
        return slice(self._offsets[:-1][part][0], self._offsets[1:][part][-1])

    def _means(self, rows: Floats, part: slice) -> Floats:
        starts, ends = self._offsets[:-1][part], self._offsets[1:][part]
        return np.add.reduceat(rows, starts - starts[0], axis=-1) / (ends - starts)


def is_blurred(part: Model, are_given: bool) -> bool:
    """Say whether a simple model is averaged over the exposures.

    Exposures that the user gave apply to every part. Those from a header leave out the
    parts that keep their form when averaged, so that a trend or a harmonic describes the
    curve as it was observed.
    """
    if are_given:
        return True
    return not (part.linear or isinstance(part, HarmonicModel) or has_own_exposure(part))


class Tree:
    """A model's arithmetic at some times. Any other compound is one leaf.

    With ``keep_form``, a polynomial's parameters stay those of the model.
    """

    def __init__(
        self,
        model: Model,
        times: Floats,
        exposures: Exposures | None,
        free: Booleans,
        will_fit: bool,
        keep_form: bool,
    ) -> None:
        self._will_fit, self._keep_form = will_fit, keep_form
        self.leaves: list[Leaf] = []
        self.root = self._node(model, times, exposures, free)

    def _node(
        self, model: Model, times: Floats, exposures: Exposures | None, free: Booleans
    ) -> Node:
        if exposures and _is_averaged_whole(model, exposures.are_given):
            instants = Subsamples.of(times, *subsampling(np.nan_to_num(exposures.days)))
            return _Averaged(self._node(model, instants.times, None, free), instants)
        if _is_arithmetic(model):
            k = len(model.left.param_names)
            left = self._node(model.left, times, exposures, free[:k])
            right = self._node(model.right, times, exposures, free[k:])
            return _Arithmetic(model.op, left, right, free)
        if isinstance(model, TransitModel):
            known = None
            if exposures and is_blurred(model, exposures.are_given):
                known = exposures.days
            self.leaves.append(TransitLeaf(model, times, known))
        else:
            x = _input_of(model, times)
            self.leaves.append(leaf_for(model, x, self._will_fit, self._keep_form))
        return self.leaves[-1]


def _is_arithmetic(model: Model) -> bool:
    return isinstance(model, CompoundModel) and model.op in ("+", "-", "*", "/")


def _is_averaged_whole(model: Model, are_given: bool) -> bool:
    """Say whether to average a model, and not its sides. A transit averages itself."""
    parts = parts_of(model)
    if not _is_arithmetic(model):
        is_inside = isinstance(model, TransitModel) or any(map(has_own_exposure, parts))
        return not is_inside and any(is_blurred(part, are_given) for part in parts)
    if model.op in "+-" or any(isinstance(part, TransitModel) for part in parts):
        return False
    return all(
        any(is_blurred(part, are_given) for part in parts_of(side))
        for side in (model.left, model.right)
    )


def _input_of(part: Model, days: Floats) -> Floats:
    """Return times as a part counts them: in days, unless `IARFitter` says otherwise."""
    first = parts_of(part)[0]
    if isinstance(first, LightCurveModel) or INPUT_DAYS not in first.meta:
        return days
    return days / first.meta[INPUT_DAYS]
