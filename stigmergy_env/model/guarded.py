"""A pass for numba's compiler, which checks the shapes of arrays that are written in place.

`weights *= ant.filled` is an easy slip in a policy with marks, whose weights are three times as
many as its slots. numba then reads past `filled`, even with `boundscheck`, and the policy gets a
wrong score in silence. No option of numba's prevents that, so this module uses its private API.
It is imported on first use, and `CompiledPolicy` goes on without it if an upgrade breaks it.
"""

from typing import Any

import numba
import numpy as np
from numba.core import compiler, compiler_machinery, ir, typed_passes, types

# Functions that work element by element without being ufuncs, and how many inputs they take.
_N_INPUTS: dict[object, int] = {np.clip: 3, np.round: 2, np.around: 2}


@numba.njit  # type: ignore[untyped-decorator]
def _require_fit(operand: Any, target: Any) -> None:
    """Raise as NumPy would. numba reads on past an operand that is shorter than the target."""
    fits = operand.ndim <= target.ndim
    for axis in range(-min(operand.ndim, target.ndim), 0):
        fits &= operand.shape[axis] == 1 or operand.shape[axis] == target.shape[axis]
    if not fits:
        raise IndexError("an array is written in place from one of another length")


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _CheckShapes(compiler_machinery.FunctionPass):  # type: ignore[misc]
    """Put `_require_fit` before each `a += b` and each `np.add(a, b, out)`, and their like."""

    _name = "stigmergy_check_shapes"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            body = []
            for statement in block.body:
                for pair in _written_in_place(getattr(statement, "value", None), state.typemap):
                    body += _call_of_check(state, block.scope, pair, statement.loc)
                body.append(statement)
            block.body = body
        return True


def _written_in_place(expression: Any, type_of: dict[str, Any]) -> list[tuple[Any, Any]]:
    """The pairs (operand, target) of arrays, if the expression fills the one from the other."""
    operands, targets = [], []
    if isinstance(expression, ir.Expr) and expression.op == "inplace_binop":
        operands, targets = [expression.rhs], [expression.lhs]
    elif isinstance(expression, ir.Expr) and expression.op == "call":
        called = getattr(type_of[expression.func.name], "typing_key", None)
        if n_inputs := getattr(called, "nin", None) or _N_INPUTS.get(called):
            operands, targets = list(expression.args[:n_inputs]), list(expression.args[n_inputs:])
            for keyword, value in dict(expression.kws).items():
                (targets if keyword == "out" else operands).append(value)
    pairs = [(operand, target) for operand in operands for target in targets]
    return [pair for pair in pairs if all(_has_axes(type_of[each.name]) for each in pair)]


def _has_axes(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim > 0


def _call_of_check(state: Any, scope: Any, pair: tuple[Any, Any], place: Any) -> list[Any]:
    """The statements of `_require_fit(*pair)`. Types are settled by now, so theirs are added."""
    check, result = scope.redefine("$check", place), scope.redefine("$checked", place)
    call, kind = ir.Expr.call(check, pair, (), place), numba.typeof(_require_fit)
    argument_types = tuple(state.typemap[each.name] for each in pair)
    state.calltypes[call] = state.typingctx.resolve_function_type(kind, argument_types, {})
    state.typemap[check.name], state.typemap[result.name] = kind, types.none
    load = ir.Assign(ir.Global("_require_fit", _require_fit, place), check, place)
    return [load, ir.Assign(call, result, place)]


class ShapeCheckingCompiler(compiler.CompilerBase):  # type: ignore[misc]
    """For the `pipeline_class` of `numba.njit`."""

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_CheckShapes, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]
