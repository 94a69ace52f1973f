"""How the search sees a likelihood.

A *problem* is a named tuple of data, of one class per likelihood, whose values have
been divided by its ``scale``. A *point* is
a row of any number of parameters, log tau first, and then its log-likelihood.
*Bounds* are two rows, lower and upper; equal bounds hold a parameter fixed.
White noise is log tau = -inf.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from ...utils.arrays import Floats
from ..compiler import chosen_by_type, kernel

VALUE = -1

_Function = TypeVar("_Function", bound=Callable[..., Any])
_EVALUATORS: dict[type, Any] = {}
_DECODERS: dict[type, Any] = {}
#: The names of what `decode` returns, for each class of problem.
DECODED: dict[type, tuple[str, ...]] = {}


def _registrar(table: dict[type, Any], key: type) -> Callable[[_Function], _Function]:
    return lambda function: table.setdefault(key, function)


def likelihood_of(problem_class: type) -> Callable[[_Function], _Function]:
    """Register the function that `evaluate` compiles for one class of problem."""
    return _registrar(_EVALUATORS, problem_class)


def parameters_of(problem_class: type, *own: str) -> Callable[[_Function], _Function]:
    """Register the function that `decode` compiles, and name what follows the mean."""
    DECODED[problem_class] = ("sigma", "mean", *own)
    return _registrar(_DECODERS, problem_class)


def evaluate(problem: Any, points: Floats, count: int) -> None:
    """Fill in the log-likelihood of the first ``count`` points."""
    _EVALUATORS[type(problem)](problem, points, count)


def decode(problem: Any, point: Floats, with_mean: Any) -> tuple[float, ...]:
    """Return a point's sigma, mean and the model's own parameters, in the data's unit.

    A mean that is not asked for may be wrong.
    """
    return _DECODERS[type(problem)](problem, point, with_mean)


# Choosing by type, unlike passing a function, lets numba cache the callers.
chosen_by_type(evaluate, lambda problem, *_: _EVALUATORS[problem.instance_class])
chosen_by_type(decode, lambda problem, *_: _DECODERS[problem.instance_class])


@kernel
def values(problem: Any, points: Floats) -> None:
    """Fill in the log-likelihood of some points."""
    evaluate(problem, points, len(points))
