"""Parts of a kernel that are optimised only once, as part of that kernel.

numba optimises each function and makes machine code of it, and then does both again in each of its callers.
For many small functions, some levels deep, that is most of the time to compile. This is the only
module that reaches into numba's compiler.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core import cgutils, compiler, registry
from numba.core.codegen import JITCodeLibrary
from numba.extending import intrinsic

_NEEDLESS_PASSES = {"WithLifting", "InlineClosureLikes", "InlineInlinables", "NopythonRewrites"}
"""They are for `with`, inner functions and array expressions, which no part has."""


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Without the two first rounds of optimising, which serve to drop reference counts. There are none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = False  # a routine's loops are short, or on vectors already
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _Part(_Library):
    """Holds one function as it was lowered."""

    def finalize(self) -> None:
        self._finalized = True


class _PartPipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


class RoutinePipeline(_PartPipeline):
    """For a function of which no two arguments point to the same data, as `restrict` says in C."""

    def define_pipelines(self) -> list[Any]:
        self.state.flags.noalias = True
        self.state.library = _Library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


@contextmanager
def without_collecting() -> Iterator[None]:
    """Compiling makes so many objects that Python's search for cycles would add a quarter to its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@cache
def _lowered(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inline
    typing, target = registry.cpu_target.typing_context, registry.cpu_target.target_context
    library = _Part(target.codegen(), function.__qualname__)
    with without_collecting():
        return compiler.compile_extra(
            typing, target, function, arguments, None, flags, {}, library, _PartPipeline
        )


def merged(function: Callable[..., Any], inline: bool = True) -> Any:
    """`function` for compiled callers. A constant among its arguments gets no version of its own."""

    def typed(_: Any, *arguments: Any) -> Any:
        part = _lowered(function, tuple(map(types.unliteral, arguments)), inline)

        def lower(context: Any, builder: Any, _: Any, packed: Any) -> Any:
            context.add_linking_libs([part.library, *dict.fromkeys(part.library._linking_libraries)])
            values = cgutils.unpack_tuple(builder, packed[0])
            return context.call_internal_no_propagate(builder, part.fndesc, part.signature, values)[1]

        return part.signature.return_type(types.StarArgTuple.from_types(part.signature.args)), lower

    typed.__name__ = function.__name__
    return intrinsic(typed)
