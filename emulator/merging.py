"""Parts of a kernel that are optimised only once, as part of that kernel.

numba optimises each function and makes machine code of it, and then does both again in each of its callers.
For many small functions, some levels deep, that is most of the time to compile.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numba import types
from numba.core import cgutils, compiler, registry
from numba.core.codegen import JITCodeLibrary
from numba.extending import intrinsic

_NEEDLESS_PASSES = {"WithLifting", "InlineClosureLikes", "InlineInlinables", "NopythonRewrites"}


class _Part(JITCodeLibrary):  # type: ignore[misc]
    """Holds a function as it was lowered, with all that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    """numba's own, without the passes for closures, array expressions and the like, which parts lack."""

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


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
            typing, target, function, arguments, None, flags, {}, library, _Pipeline
        )


def merged(function: Callable[..., Any], inline: bool = True) -> Any:
    def typed(_: Any, *arguments: Any) -> Any:
        part = _lowered(function, tuple(map(types.unliteral, arguments)), inline)

        def lower(context: Any, builder: Any, _: Any, packed: Any) -> Any:
            context.add_linking_libs([part.library])
            values = cgutils.unpack_tuple(builder, packed[0])
            return context.call_internal_no_propagate(builder, part.fndesc, part.signature, values)[1]

        return part.signature.return_type(types.StarArgTuple.from_types(part.signature.args)), lower

    typed.__name__ = function.__name__
    return intrinsic(typed)
