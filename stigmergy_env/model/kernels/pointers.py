"""Raw addresses, which numba's Python cannot use, written in LLVM's own terms."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

# Such a function gets the types of its arguments, and returns a signature and a code writer.
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic


@intrinsic
def call_address(_: Any, address: Any, words: Any) -> Any:
    """Call the C function at an address with a pointer to a tuple of words, and return its int64.

    To the caller the address is just a number, so one cached kernel serves every such function.
    """

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with builder.goto_entry_block():  # or the stack would grow with each call in a loop
            stored = builder.alloca(values[1].type)
        builder.store(values[1], stored)
        kind = ir.FunctionType(ir.IntType(64), [stored.type])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), [stored])

    return types.int64(address, words), write_code


def array_maker(kind: Any) -> Callable[..., Any]:
    """A function for kernels, from an address and a shape to an array of that numba type.

    numba's own `carray` needs reference counts, and cannot make an array read-only.
    """

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        shape = [builder.extract_value(values[1], axis) for axis in range(kind.ndim)]
        strides = [context.get_constant(types.intp, kind.dtype.bitwidth // 8)]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.inttoptr(values[0], array.data.type)
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
        )
        return array._getvalue()

    def array_at(_: Any, address: Any, shape: Any) -> Any:
        return kind(address, shape), write_code

    return intrinsic(array_at)


floats_at = array_maker(types.float64[::1])
