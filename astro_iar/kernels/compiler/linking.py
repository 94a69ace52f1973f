"""Optimise a kernel once, together with all that it calls.

numba optimises each function and makes machine code of it, and does both again in every
caller, and in their callers.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary


class Part(JITCodeLibrary):
    """A function as it was lowered, which can only be linked into a `Whole`."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class Whole(Part):
    """A kernel that Python calls."""

    def finalize(self) -> None:
        needed = self._linking_libraries
        for library in needed:
            if isinstance(library, Part) and not isinstance(library, Whole):
                needed += [own for own in library._linking_libraries if own not in needed]
        JITCodeLibrary.finalize(self)

    def _optimize_final_module(self) -> None:
        # Otherwise the copy that was loaded first would serve every kernel that has one.
        for function in self._final_module.functions:
            if function.name.startswith("_ZN") and function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        passes, builder = self.codegen._module_pass_manager()
        passes.run(self._final_module, builder)
