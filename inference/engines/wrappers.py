"""A Numba pipeline that compiles nutpie's two wrapper functions in half the time.

For `out[...] = values`, Numba compiles broadcasting and the text of a shape error, which nutpie turns
into a status code. Here that statement becomes a plain loop. Nothing else is compiled this way, and
the wrappers are never cached, so no other code can be affected.
"""

from typing import Any

import numba
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import find_const, guard
from numba.core.untyped_passes import IRProcessing

from lifezoo.models.numerics.arrays import Array


def _copy(out: Array, values: Array) -> None:
    if values.shape != out.shape:
        raise ValueError
    for i in range(len(out)):
        out[i] = values[i]


_COPY = numba.njit(_copy, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@register_pass(mutates_CFG=False, analysis_only=False)
class _PlainCopies(FunctionPass):  # type: ignore[misc]
    _name = "lifezoo_plain_copies"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        for block in function.blocks.values():
            body = []
            for line in block.body:
                if isinstance(line, ir.SetItem) and guard(find_const, function, line.index) is Ellipsis:
                    copy, result = (block.scope.redefine(name, line.loc) for name in ("$copy", "$copied"))
                    body.append(ir.Assign(ir.Global("copy", _COPY, line.loc), copy, line.loc))
                    line = ir.Assign(ir.Expr.call(copy, [line.target, line.value], (), line.loc), result, line.loc)
                body.append(line)
            block.body = body
        return True


class WrapperCompiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_PlainCopies, IRProcessing)
        passes.finalize()
        return [passes]
