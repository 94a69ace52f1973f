"""Short LLVM code for what kernels mostly do: loop, index and calculate.

numba's own passes every array and loop through memory, and counts each reference to an
array. LLVM clears that away, but writing and clearing it takes most of the time to compile.
"""

import operator
from collections import Counter
from functools import reduce
from typing import Any

from numba.core import cgutils, ir, lowering, types

from .inference import TYPING


def holds_array(context: Any, kind: Any) -> bool:
    """Say whether references to a value of this type are counted."""
    return bool(context.data_model_manager[kind].contains_nrt_meminfo())


def _is_element(array: Any, index: Any) -> bool:
    axes = index.types if isinstance(index, types.BaseTuple) else (index,)
    return (
        isinstance(array, types.Array)
        and (array.layout, array.ndim) == ("C", len(axes))
        and all(isinstance(axis, types.Integer) for axis in axes)
    )


class Lower(lowering.Lower):
    """Whatever has no short form here is left to numba."""

    def _is_counted(self, kind: Any) -> bool:
        return bool(self.context.enable_nrt) and holds_array(self.context, kind)

    def pre_lower(self) -> None:
        super().pre_lower()
        if not self.fndesc.inline:
            # Inside a caller that is kept small, its loops would not be vectorised.
            self.function.attributes.add("noinline")
        assigned = Counter(
            step.target.name
            for block in self.blocks.values()
            for step in block.find_insts(ir.Assign)
        )
        # The caller keeps an argument alive.
        self._lent = {name for name in self.func_ir.arg_names if assigned[name] == 1}
        for block in self.blocks.values():
            block.body = [step for step in block.body if not self._is_idle(step)]

    def _is_idle(self, step: Any) -> bool:
        return isinstance(step, ir.Del) and (
            step.value in self._lent or not self._is_counted(self.typeof(step.value))
        )

    def lower_inst(self, step: Any) -> None:
        if not isinstance(step, ir.Assign):
            return super().lower_inst(step)
        name = step.target.name
        if name in self._lent:
            self._blk_local_varmap[name] = self.fnargs[step.value.index]
        elif name in self._singly_assigned_vars or self._is_counted(self.typeof(name)):
            self.storevar(self.lower_assign(self.typeof(name), step), name)
        else:
            self.builder.store(
                self.lower_assign(self.typeof(name), step), self.getvar(name)
            )

    def incref(self, kind: Any, value: Any) -> None:
        if self._is_counted(kind):
            super().incref(kind, value)

    def lower_binop(self, kind: Any, expr: Any, operation: Any) -> Any:
        signature = self.fndesc.calltypes[expr]
        if operation is operator.pow:
            power = getattr(self.typeof(expr.rhs.name), "literal_value", None)
            if power not in (2, 3) or self.typeof(expr.lhs.name) != types.float64:
                return super().lower_binop(kind, expr, operation)
            result = reduce(self.builder.fmul, [self.loadvar(expr.lhs.name)] * power)
        else:
            values = list(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
            # `+=` was typed as such, and on a number is carried out as `+`.
            function = TYPING.resolve_value_type(operation)
            signature = TYPING.resolve_function_type(function, signature.args, {})
            result = self.context.get_function(function, signature)(self.builder, values)
        return self.context.cast(self.builder, result, signature.return_type, kind)

    def lower_expr(self, kind: Any, expr: Any) -> Any:
        if expr.op == "static_getitem" and isinstance(
            self.typeof(expr.value.name), types.Array
        ):
            signature = self.fndesc.calltypes[expr]
            return self.lower_getitem(kind, expr, expr.value, expr.index_var, signature)
        if expr.op not in ("getiter", "iternext", "pair_first", "pair_second"):
            return super().lower_expr(kind, expr)
        own, is_second = self.typeof(expr.value.name), expr.op == "pair_second"
        if own == types.range_state64_type:
            return self._start_range(self.loadvar(expr.value.name))
        if own == types.range_iter64_type and expr.op == "iternext":
            return self._next_in_range(self.loadvar(expr.value.name))
        if isinstance(own, types.Pair) and not self._is_counted(own):
            part = self.builder.extract_value(self.loadvar(expr.value.name), int(is_second))
            own = own.second_type if is_second else own.first_type
            return self.context.cast(self.builder, part, own, kind)
        return super().lower_expr(kind, expr)

    def _start_range(self, limits: Any) -> Any:
        """Return numba's iterator. A step of 0, which no kernel can have, is not caught."""
        builder = self.builder
        start, stop, step = cgutils.unpack_tuple(builder, limits, 3)
        sign = builder.or_(builder.ashr(step, step.type(63)), step.type(1))
        reach = builder.add(builder.sub(stop, start), builder.sub(step, sign))
        place = cgutils.alloca_once_value(builder, start)
        left = cgutils.alloca_once_value(builder, builder.sdiv(reach, step))
        return cgutils.make_anonymous_struct(builder, [place, stop, step, left])

    def _next_in_range(self, iterator: Any) -> Any:
        builder = self.builder
        place, step, left = (builder.extract_value(iterator, k) for k in (0, 2, 3))
        value, count = builder.load(place), builder.load(left)
        builder.store(builder.add(value, step, flags=["nsw"]), place)
        builder.store(builder.sub(count, count.type(1), flags=["nsw"]), left)
        is_valid = builder.icmp_signed(">", count, count.type(0))
        return cgutils.make_anonymous_struct(builder, [value, is_valid])

    def _address(self, array: Any, index: Any) -> Any:
        builder, whole = self.builder, self.loadvar(array.name)
        field = self.context.data_model_manager[self.typeof(array.name)].get_field_position
        values, axes = [self.loadvar(index.name)], [self.typeof(index.name)]
        if isinstance(axes[0], types.BaseTuple):
            values, axes = cgutils.unpack_tuple(builder, values[0]), axes[0].types
        place = None
        for k, axis in enumerate(axes):
            i = self.context.cast(builder, values[k], axis, types.intp)
            size = builder.extract_value(whole, [field("shape"), k])
            if axis.signed:
                is_from_end = builder.icmp_signed("<", i, i.type(0))
                i = builder.select(is_from_end, builder.add(i, size), i)
            place = builder.add(builder.mul(place, size), i) if k else i
        return builder.gep(builder.extract_value(whole, field("data")), [place])

    def lower_getitem(
        self, kind: Any, expr: Any, array: Any, index: Any, signature: Any
    ) -> Any:
        own = self.typeof(array.name)
        if not _is_element(own, self.typeof(index.name)):
            return super().lower_getitem(kind, expr, array, index, signature)
        number = self.context.unpack_value(
            self.builder, own.dtype, self._address(array, index)
        )
        return self.context.cast(self.builder, number, own.dtype, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        own = self.typeof(array.name)
        if not _is_element(own, self.typeof(index.name)):
            return super().lower_setitem(array, index, value, signature)
        number = self._cast_var(value, own.dtype)
        self.context.pack_value(
            self.builder, own.dtype, number, self._address(array, index)
        )
