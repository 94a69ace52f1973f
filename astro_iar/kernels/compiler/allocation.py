"""``np.empty`` and ``np.zeros`` written out, where numba compiles a function for each."""

from functools import reduce
from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic

_ALIGNMENT = 32


def _maker(is_zeroed: bool) -> Any:
    def make(typing: Any, shape: Any, dtype: Any = types.none) -> Any:
        is_tuple = isinstance(shape, types.BaseTuple)
        axes = shape.types if is_tuple else (shape,)
        if not all(isinstance(axis, types.Integer) for axis in axes):
            return None
        number = types.float64 if dtype == types.none else dtype.instance_type
        kind = types.Array(number, len(axes), "C")

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = cgutils.unpack_tuple(builder, values[0]) if is_tuple else values[:1]
            sizes = [
                context.cast(builder, size, axis, types.intp)
                for size, axis in zip(given, axes, strict=True)
            ]
            strides = [
                cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(number)))
            ]
            for size in reversed(sizes):
                strides.insert(0, builder.mul(strides[0], size))
            memory = context.nrt.meminfo_alloc_aligned(builder, strides[0], _ALIGNMENT)
            data = context.nrt.meminfo_data(builder, memory)
            if is_zeroed:
                cgutils.memset(builder, data, strides[0], 0)
            fields = {
                "meminfo": memory,
                "nitems": reduce(builder.mul, sizes),
                "itemsize": strides[-1],
                "data": builder.bitcast(data, context.get_data_type(number).as_pointer()),
                "shape": cgutils.pack_array(builder, sizes),
                "strides": cgutils.pack_array(builder, strides[1:]),
            }
            model, array = context.data_model_manager[kind], context.get_constant_null(kind)
            for name, value in fields.items():
                array = model.set(builder, array, value, name)
            return array

        return kind(shape, dtype), emit

    return intrinsic(make)


empty, zeros = _maker(False), _maker(True)
