"""What numba's Python cannot say, written in LLVM's own terms."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

# Each function below gets the types of its arguments, and returns a signature and a code writer.
_intrinsic: Callable[[Any], Callable[..., Any]] = intrinsic(prefer_literal=True)


@_intrinsic
def transpose_tile(
    _: Any, source: Any, row: Any, column: Any, height: Any, width: Any, target: Any
) -> Any:
    """target[column + j, row + i] = source[row + i, column + j] for i < height and j < width.

    The two sizes must be constants. The tile moves through vector registers, several times as
    fast as one float at a time.
    """
    n_rows, n_columns = height.literal_value, width.literal_value

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def stretch(argument: int, down: Any, offset: int, across: Any, length: int) -> Any:
            kind = signature.args[argument]
            array = context.make_array(kind)(context, builder, values[argument])
            place = [builder.add(down, down.type(offset)), across]
            first = cgutils.get_item_pointer(context, builder, kind, array, place)
            return builder.bitcast(first, ir.VectorType(ir.FloatType(), length).as_pointer())

        def shuffled(first: Any, second: Any, order: list[int]) -> Any:
            mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
            return builder.shuffle_vector(first, second, mask)

        _, top, left = values[:3]
        parts = [builder.load(stretch(0, top, i, left, n_columns), align=4) for i in range(n_rows)]
        while len(parts) > 2:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [shuffled(a, b, list(range(2 * a.type.count))) for a, b in pairs]
        for j in range(n_columns):
            turned = shuffled(parts[0], parts[1], [i * n_columns + j for i in range(n_rows)])
            builder.store(turned, stretch(5, left, j, top, n_rows), align=4)

    return types.void(source, types.intp, types.intp, height, width, target), write_code


@_intrinsic
def call_address(_: Any, address: Any, words: Any) -> Any:
    """Call the C function at an address with a pointer to a tuple of words, and return its int64.

    To the caller the address is just a number, so one cached kernel serves every such function.
    """

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = cgutils.alloca_once_value(builder, values[1])
        kind = ir.FunctionType(ir.IntType(64), [stored.type])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), [stored])

    return types.int64(address, words), write_code


def array_maker(kind: Any) -> Callable[..., Any]:
    """A function for kernels, from an address and a shape to an array of that numba type.

    numba's own `carray` needs reference counts, and cannot make an array read-only.
    """

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        shape = cgutils.unpack_tuple(builder, values[1])
        strides = [context.get_constant(types.intp, kind.dtype.bitwidth // 8)]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.inttoptr(values[0], array.data.type)
        populate_array(array, data, shape, strides, strides[-1], meminfo=None)
        return array._getvalue()

    def array_at(_: Any, address: Any, shape: Any) -> Any:
        return kind(address, shape), write_code

    return _intrinsic(array_at)
