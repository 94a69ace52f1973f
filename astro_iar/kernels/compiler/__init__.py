"""How kernels are declared, compiled and cached.

The other files here make numba quicker to compile and load them. They rely on its
insides, so a numba that they were not tested with compiles in its own way.
"""

import gc
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic, overload

if numba.config.DISABLE_JIT:
    raise ImportError(
        "astro_iar cannot run with NUMBA_DISABLE_JIT set: its kernels use a vector type "
        "that exists only in compiled code. Unset NUMBA_DISABLE_JIT."
    )

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
IS_QUICK = (0, 62) <= numba.version_info.short <= (0, 68)
if IS_QUICK:
    from . import loading, pipeline

    _OPTIONS["pipeline_class"] = pipeline.Pipeline
_SOURCE = hashlib.sha256(
    b"".join(map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("*.py"))))
).hexdigest()[:12]


class _Notice(event.Listener):
    """Tell a person who is waiting, once, that the kernels are being compiled."""

    is_due = True

    def on_start(self, started: Any) -> None:
        if self.is_due and started.data["dispatcher"].__qualname__.endswith(_SOURCE):
            self.is_due = False
            if "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty()):
                print(
                    "astro_iar is compiling. That takes some seconds, the first time "
                    "that a kind of fit is run. `astro-iar compile` does all ahead.",
                    file=sys.stderr,
                )

    def on_end(self, ended: Any) -> None:
        pass


NOTICE = _Notice()
event.register("numba:compile", NOTICE)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python or kernels call; keep it on disk if possible."""
    # numba watches a kernel's own file alone, but names its cache after the function.
    function.__qualname__ += f"_{_SOURCE}"
    dispatcher = numba.njit(**_OPTIONS)(function)
    # It is raised where neither the package's folder nor the user's cache can be written.
    with suppress(RuntimeError):
        if IS_QUICK:
            dispatcher._cache = loading.LightCache(function)
        else:
            dispatcher.enable_caching()
    # Private to numba, whose public events would pause it for other packages' code too.
    dispatcher.compile = _collector_paused()(dispatcher.compile)
    if IS_QUICK:
        pipeline.link(dispatcher, lambda *_: function)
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
    dispatcher = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    if IS_QUICK:
        pipeline.link(dispatcher, lambda *_: function, is_inlined=True)
    return cast(_Function, dispatcher)


def chosen_by_type(function: Callable[..., Any], choose: Callable[..., Any]) -> None:
    """Let kernels call a function, whose code is chosen by the types of its arguments."""
    if IS_QUICK:
        pipeline.link(function, choose)
    else:
        overload(function, jit_options=_OPTIONS, strict=False)(choose)


@intrinsic
def keep_small(typing: Any) -> Any:
    """Stop LLVM from unrolling and vectorising the calling function's loops.

    On loops over a few parameters that only slows the compiler and the code.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return numba.types.none(), emit
