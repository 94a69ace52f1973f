"""The few of numba's passes that kernels need, and how one kernel calls another.

There is no pass for closures, comprehensions, ``with`` or ``raise``, and a variable has
one type throughout its function.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba.core import analysis, compiler, interpreter, typed_passes, types
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.registry import cpu_target
from numba.core.rewrites.static_getitem import RewriteConstGetitems
from numba.extending import models, register_model

from . import allocation
from .inference import MEANINGS, TYPING
from .linking import Part, Whole
from .lowering import Lower, holds_array

MEANINGS.update({np.empty: allocation.empty, np.zeros: allocation.zeros})


class _Callee(types.Callable, types.Dummy):
    """A function as the kernels that call it see it."""

    def __init__(self, name: str, choose: Callable[..., Any], is_inlined: bool) -> None:
        self.choose, self.is_inlined = choose, is_inlined
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.choose

    def get_call_type(self, context: Any, args: Any, keywords: Any) -> Any:
        args = tuple(map(types.unliteral, args))
        part = _part(self.choose(*args), args, self.is_inlined)
        cpu_target.target_context.insert_user_function(
            self.get_impl_key(part.signature), part.fndesc, [part.library]
        )
        return part.signature

    def get_impl_key(self, signature: Any) -> Any:
        return self, signature.args

    def get_call_signatures(self) -> Any:
        return [], True


register_model(_Callee)(models.OpaqueModel)


def link(called: Any, choose: Callable[..., Any], is_inlined: bool = False) -> None:
    """Let kernels that call one thing get the function that is chosen for their types."""
    MEANINGS[called] = _Callee(called.__qualname__, choose, is_inlined)


@cache
def _part(function: Any, args: Any, is_inlined: bool) -> Any:
    flags = compiler.Flags()
    flags.nrt, flags.error_model, flags.forceinline = True, "numpy", is_inlined
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    contexts = cpu_target.typing_context, cpu_target.target_context
    return Pipeline(*contexts, None, args, None, flags, {}).compile_extra(function)


class _Interpreter(interpreter.Interpreter):
    def post_process(self, peepholes: Any, code: Any) -> Any:
        """Keep the one that `(a, *b)` needs."""
        return interpreter.peep_hole_list_to_tuple(code)


@register_pass(mutates_CFG=False, analysis_only=False)
class _Translation(FunctionPass):
    """As passes of their own, each step would have the variables' lives traced anew."""

    _name = "astro_iar_translation"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        state.func_ir = code = _Interpreter(state.func_id).interpret(state.bc)
        analysis.rewrite_semantic_constants(code, state.args)
        analysis.dead_branch_prune(code, state.args)
        rewrite = RewriteConstGetitems(state)
        for label, block in code.blocks.items():
            if rewrite.match(code, block, None, None):
                code.blocks[label] = rewrite.apply()
        return True


def _is_view(expr: Any, signature: Any) -> bool:
    """Say whether an operation gives a part of its first operand, and no new array."""
    if expr.op in ("getiter", "iternext", "exhaust_iter"):
        return True
    if expr.op not in ("getitem", "static_getitem"):
        return False
    index = signature.args[1]
    axes = index.types if isinstance(index, types.BaseTuple) else (index,)
    return all(isinstance(axis, types.Integer | types.SliceType) for axis in axes)


@register_pass(mutates_CFG=False, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    """A function that neither makes nor returns an array counts no references."""

    _name = "astro_iar_lowering"
    lowering_class = Lower

    def run_pass(self, state: Any) -> bool:
        context = state.targetctx
        counts = holds_array(context, state.return_type) or any(
            signature
            and holds_array(context, signature.return_type)
            and not _is_view(expr, signature)
            for expr, signature in state.calltypes.items()
        )
        # The wrapper for Python counts its arguments in any case.
        if counts := counts or not state.flags.no_compile:
            typed_passes.IRLegalization().run_pass(state)
        state.targetctx = context.subtarget(enable_nrt=counts)
        return bool(super().run_pass(state))


class Pipeline(compiler.CompilerBase):
    """Compile a kernel, or with the flag ``no_compile`` a part of one."""

    def define_pipelines(self) -> list[Any]:
        state, passes = self.state, PassManager("astro_iar")
        kind = Part if state.flags.no_compile else Whole
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = TYPING
        inference, backend = (
            typed_passes.NopythonTypeInference,
            typed_passes.NoPythonBackend,
        )
        for step in (_Translation, inference, _Lowering, backend):
            passes.add_pass(step, step.name())
        passes.finalize()
        return [passes]
