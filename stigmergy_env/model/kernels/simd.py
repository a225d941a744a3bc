"""Lanes: eight float64 that a kernel computes with as if they were one, by SIMD instructions.

Each operation rounds as it does on single floats, so results have the same bits on any processor.
numba's own vectoriser needs long loops, and is slow to compile them. With plain loops over single
floats, `Swarm.step` takes 1.8 times as long for 64 × 200 ants.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from stigmergy_env.model.kernels.pointers import intrinsic

LANES = 8
Lanes = Any  # to mypy; functions that take it mostly work on single floats too

_DOUBLES, _FLOATS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.FloatType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), LANES)
_ZIPS = [0, 8, 1, 9, 2, 10, 3, 11], [4, 12, 5, 13, 6, 14, 7, 15]  # first halves, second halves


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _in_all_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(None), number, ir.IntType(32)(0))
    return _shuffled(builder, first, first, [0] * LANES)


def _shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(order))(order))


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    """Of the eight values that start that far into a C-ordered array."""
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [offset])
    return builder.bitcast(
        first, ir.VectorType(context.get_data_type(kind.dtype), LANES).as_pointer()
    )


def _row_address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    return _address(context, builder, kind, array, builder.mul(row, row.type(LANES)))


def _define(function: Callable[..., Any], write: Callable[..., Any]) -> None:
    """Let an operator take lanes on one side, and lanes or a number on the other."""
    type_callable(function)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return write(builder, *(_in_all_lanes(context, builder, *pair) for pair in pairs))

    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(write_code)


def _comparison(symbol: str) -> Callable[..., Any]:
    """It gives 1 where it holds, and 0 elsewhere."""
    return lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(symbol, a, b), _DOUBLES)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(operator.lt, _comparison("<"))
_define(operator.gt, _comparison(">"))
_define(operator.ge, _comparison(">="))


@intrinsic
def where(_: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise`, in each lane or for single floats."""
    result = _LANES if condition == _LANES else types.float64

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = list(zip(signature.args, values, strict=True))
        if result != _LANES:
            options = (context.cast(builder, value, kind, result) for kind, value in pairs[1:])
            return builder.select(values[0], *options)
        flags, *rest = (_in_all_lanes(context, builder, *pair) for pair in pairs)
        return builder.select(builder.fcmp_ordered("!=", flags, _DOUBLES(None)), *rest)

    return result(condition, then, otherwise), write_code


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of a C-ordered array, seen as (any, LANES): float64, or uint32 below 2³¹."""

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = builder.load(_row_address(context, builder, array, *values[:2]), align=4)
        return loaded if array.dtype == types.float64 else builder.sitofp(loaded, _DOUBLES)

    return _LANES(array, types.intp), write_code


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """The reverse of `load`, into float64 or float32."""

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        stored = values[2] if array.dtype == types.float64 else builder.fptrunc(values[2], _FLOATS)
        builder.store(stored, _row_address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, lanes), write_code


@intrinsic
def lanes_of(_: Any, numbers: Any) -> Any:
    """From a tuple of eight floats."""

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _DOUBLES(None)
        for lane in range(LANES):
            number = builder.extract_value(values[0], lane)
            lanes = builder.insert_element(lanes, number, ir.IntType(32)(lane))
        return lanes

    return _LANES(numbers), write_code


@intrinsic
def lane_of(_: Any, lanes: Any, index: Any) -> Any:
    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(lanes, types.intp), write_code


@intrinsic
def same_in_float32(_: Any, a: Any, b: Any) -> Any:
    """Whether they round to the same float32 in every lane."""

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rounded = (builder.fptrunc(value, _FLOATS) for value in values)
        differing = builder.bitcast(builder.fcmp_ordered("!=", *rounded), ir.IntType(LANES))
        return builder.icmp_unsigned("==", differing, differing.type(0))

    return types.boolean(a, b), write_code


@intrinsic
def split_exponent(_: Any, x: Any) -> Any:
    """The whole e and the m in [√½, √2) for which x = 2^e·m. x must be a positive, normal float."""
    lowest_m = int(np.float64(math.sqrt(0.5)).view(np.int64))
    pair = types.UniTuple(_LANES, 2)

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, mantissa_bits = builder.bitcast(values[0], _WORDS), _WORDS(52)
        e = builder.ashr(builder.sub(bits, _WORDS(lowest_m)), mantissa_bits)
        m = builder.bitcast(builder.sub(bits, builder.shl(e, mantissa_bits)), _DOUBLES)
        return context.make_tuple(builder, pair, [builder.sitofp(e, _DOUBLES), m])

    return pair(x), write_code


@intrinsic
def transpose(_: Any, source: Any, top: Any, target: Any, corner: Any, width: Any) -> Any:
    """Turn eight rows of a (any, LANES) array into the columns of a square in another, in float32.

    The square's first value is `corner` values into `target`, whose rows are `width` long.
    """

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        read, row, written, offset, stride = values
        rows = []
        for _ in range(LANES):
            rows.append(builder.load(_row_address(context, builder, source, read, row), align=4))
            row = builder.add(row, row.type(1))
        for _ in range(3):  # zipping each row i with row i + 4, three times over, turns 8 × 8
            pairs = zip(rows[:4], rows[4:], strict=True)
            rows = [_shuffled(builder, *pair, order) for pair in pairs for order in _ZIPS]
        for column in rows:
            builder.store(column, _address(context, builder, target, written, offset), align=4)
            offset = builder.add(offset, stride)

    return types.void(source, types.intp, target, types.intp, types.intp), write_code


@intrinsic
def copy_lanes(_: Any, source: Any, start: Any, target: Any, place: Any) -> Any:
    """Copy eight values between two C-ordered arrays, given how far into each they start."""

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        copied = builder.load(_address(context, builder, source, *values[:2]), align=4)
        builder.store(copied, _address(context, builder, target, *values[2:]), align=4)

    return types.void(source, types.intp, target, types.intp), write_code
