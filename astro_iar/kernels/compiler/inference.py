"""numba's typing, with a memory, and with the kernels' own meaning of some names."""

import operator
from functools import cache
from typing import Any

from numba.core import types
from numba.core.registry import cpu_target

#: The types that some functions have in a kernel, in place of numba's own.
MEANINGS: dict[Any, Any] = {}


@cache
def _type_of_function(function: Any) -> Any:
    meant = MEANINGS.get(function, function)
    is_type = meant is not function and isinstance(meant, types.Type)
    return meant if is_type else cpu_target.typing_context.resolve_value_type(meant)


@cache
def signature_of(function: Any, args: tuple[Any, ...], keywords: Any = ()) -> Any:
    """Type a call once. numba tries an operator's dozens of definitions every time."""
    return cpu_target.typing_context.resolve_function_type(function, args, dict(keywords))


class Typing:
    """Stands in for numba's context, which other packages share, and so stays as it is."""

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_value_type(self, value: Any) -> Any:
        if callable(value):
            return _type_of_function(value)
        return cpu_target.typing_context.resolve_value_type(value)

    def resolve_getattr(self, owner: Any, name: str) -> Any:
        if isinstance(owner, types.Module):
            return self.resolve_value_type(getattr(owner.pymod, name))
        return cpu_target.typing_context.resolve_getattr(owner, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        return signature_of(function, tuple(args), tuple(dict(keywords).items()))

    def resolve_setitem(self, *args: Any) -> Any:
        return signature_of(_type_of_function(operator.setitem), args)


TYPING = Typing()
