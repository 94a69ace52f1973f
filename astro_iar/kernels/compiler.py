"""The options with which every kernel is compiled."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Booleans: TypeAlias = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])
OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep it on disk where possible."""
    try:
        dispatcher = numba.njit(cache=True, **OPTIONS)(function)
    except RuntimeError:
        # Neither the package's folder nor the user's cache can be written.
        dispatcher = numba.njit(**OPTIONS)(function)
    dispatcher.compile = _collector_paused()(dispatcher.compile)
    return cast(_Function, dispatcher)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Spare the compiler Python's garbage collections, a quarter of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def helper(function: _Function) -> _Function:
    """Compile a small function that only kernels call, to be inlined in them."""
    compiler = numba.njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)
    return cast(_Function, compiler(function))


def inlined(function: _Function) -> _Function:
    """Paste a large function into its one caller, so that LLVM optimises it only once."""
    return cast(_Function, numba.njit(inline="always", **OPTIONS)(function))


@intrinsic
def keep_small(typing: Any) -> Any:
    """Stop LLVM from unrolling and vectorising the calling function's loops.

    On loops over a few parameters that only slows the compiler and the code.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return numba.types.none(), emit
