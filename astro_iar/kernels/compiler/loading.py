"""Read a compiled kernel from disk without starting the compiler."""

from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class LightCache(FunctionCache):
    """numba's own first imports all that it could compile, and scipy.linalg with it.

    That is a quarter of the wait for a first fit. A kernel needs only the runtime.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
