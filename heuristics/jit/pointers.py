"""Calls from a kernel to a function that was compiled on its own, through its address.

A kernel that makes such a call need not be compiled again for another function.

The three functions are Numba intrinsics. Each is given the types of its arguments, and returns its
signature and a generator of its code, or None to refuse those types. Kernels leave out the argument
`typing_context`.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import np_cfarray


def _call(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of arguments, and return its float."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = cgutils.unpack_tuple(builder, values[1])
        function_type = ir.FunctionType(ir.DoubleType(), [value.type for value in unpacked])
        return builder.call(builder.inttoptr(values[0], function_type.as_pointer()), unpacked)

    return types.float64(address, arguments), generate


def _pointer_into(typing_context: Any, array: Any, offset: Any) -> Any:
    """Return a pointer to `array.flat[offset]`, for a contiguous array."""
    if array.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = context.make_array(array)(context, builder, values[0]).data
        return builder.gep(first, [values[1]])

    return types.CPointer(array.dtype)(array, types.intp), generate


def _array_at(typing_context: Any, pointer: Any, shape: Any, dtype: Any) -> Any:
    """Return the contiguous array at a pointer. `numba.carray` would need reference counting."""
    dimensions = shape.count if isinstance(shape, types.BaseTuple) else 1
    return types.Array(dtype.dtype, dimensions, "C")(pointer, shape, dtype), np_cfarray


call = cast(Callable[[int, tuple[Any, ...]], float], intrinsic(_call))
pointer_into = cast(Callable[[Any, int], Any], intrinsic(_pointer_into))
array_at = cast(Callable[[Any, Any, Any], Any], intrinsic(_array_at))
