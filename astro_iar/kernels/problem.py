"""How the search sees a likelihood.

A *problem* is a named tuple of data, of one class per likelihood. A *point* is
a row of ``PARAMETERS`` numbers, log tau first, and then its log-likelihood.
*Bounds* are two rows, lower and upper; equal bounds hold a parameter fixed.
White noise is log tau = -inf.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from numba.extending import overload

from .compiler import Floats, kernel

PARAMETERS = 4
VALUE = PARAMETERS
COLUMNS = PARAMETERS + 1

_Evaluator: TypeAlias = Callable[[Any, Floats, int], None]
_EVALUATORS: dict[type, _Evaluator] = {}


def likelihood_of(problem_class: type) -> Callable[[_Evaluator], _Evaluator]:
    """Register the function that `evaluate` compiles for one class of problem."""

    def register(function: _Evaluator) -> _Evaluator:
        _EVALUATORS[problem_class] = function
        return function

    return register


def evaluate(problem: Any, points: Floats, count: int) -> None:
    """Fill in the log-likelihood of the first ``count`` points."""
    _EVALUATORS[type(problem)](problem, points, count)


# Choosing by type, unlike passing a function, lets numba cache the callers.
@overload(evaluate, jit_options={"error_model": "numpy"}, strict=False)
def _compile_evaluate(problem: Any, points: Any, count: Any) -> _Evaluator:
    return _EVALUATORS[problem.instance_class]


@kernel
def evaluate_all(problem: Any, points: Floats) -> None:
    """Fill in the log-likelihood of every point."""
    evaluate(problem, points, len(points))
