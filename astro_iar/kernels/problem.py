"""How the search sees a likelihood.

A *problem* is a named tuple of data, of one class per likelihood. A *point* is
a row of ``PARAMETERS`` numbers, log tau first, and then its log-likelihood.
*Bounds* are two rows, lower and upper; equal bounds hold a parameter fixed.
White noise is log tau = -inf.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import overload

from .compiler import OPTIONS, Floats

PARAMETERS = 4
VALUE = PARAMETERS
COLUMNS = PARAMETERS + 1

_Function = TypeVar("_Function", bound=Callable[..., Any])
_EVALUATORS: dict[type, Any] = {}
_DECODERS: dict[type, Any] = {}


def _registrar(table: dict[type, Any], key: type) -> Callable[[_Function], _Function]:
    return lambda function: table.setdefault(key, function)


def likelihood_of(problem_class: type) -> Callable[[_Function], _Function]:
    """Register the function that `evaluate` compiles for one class of problem."""
    return _registrar(_EVALUATORS, problem_class)


def parameters_of(problem_class: type) -> Callable[[_Function], _Function]:
    """Register the function that `decode` compiles for one class of problem."""
    return _registrar(_DECODERS, problem_class)


def evaluate(problem: Any, points: Floats, count: int) -> None:
    """Fill in the log-likelihood of the first ``count`` points."""
    _EVALUATORS[type(problem)](problem, points, count)


def decode(problem: Any, point: Floats, with_mean: Any) -> tuple[float, float, float]:
    """Return a point's sigma, mean, and the model's own parameter, if it has one.

    A mean that is not asked for may be wrong.
    """
    return _DECODERS[type(problem)](problem, point, with_mean)


# Choosing by type, unlike passing a function, lets numba cache the callers.
@overload(evaluate, jit_options=OPTIONS, strict=False)
def _compile_evaluate(problem: Any, points: Any, count: Any) -> Any:
    return _EVALUATORS[problem.instance_class]


@overload(decode, jit_options=OPTIONS, strict=False)
def _compile_decode(problem: Any, point: Any, with_mean: Any) -> Any:
    return _DECODERS[problem.instance_class]
