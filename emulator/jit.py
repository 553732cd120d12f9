"""How hot loops are compiled with numba."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from emulator.code_cache import CodeCache
from emulator.merging import RoutinePipeline, merged, without_collecting

F = TypeVar("F", bound=Callable[..., Any])
_NO_ALLOCATION: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


def _compile(function: F, *, nogil: bool = True, **options: object) -> F:
    # Machine code is kept and linked by name, so each version of a function in a closure needs its own.
    function.__qualname__ += "".join(f"_{cell.cell_contents}" for cell in function.__closure__ or ())
    compiled = numba.njit(nogil=nogil, no_cfunc_wrapper=True, **options)(function)
    compiled._cache = CodeCache(function)
    return cast(F, compiled)


@cache
def _routine(function: Callable[..., None], argument_types: tuple[Any, ...]) -> Any:
    routine: Any = _compile(
        function,
        pipeline_class=RoutinePipeline,
        no_cpython_wrapper=True,
        **_NO_ALLOCATION,
    )
    with without_collecting():
        routine.compile(argument_types)
    return routine.overloads[argument_types]


def address_of(function: Callable[..., None], *argument_types: Any) -> int:
    """Compile a function now, for `pointers.call_at`. So its callers need not compile it again, or at all.

    No two of its arguments may point to the same data.
    """
    with global_compiler_lock:  # or two threads would each compile one, and only one would be kept alive
        compiled = _routine(function, argument_types)
        return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def kernel(function: F) -> F:
    """Compile on first call, and keep the result on disk. It runs without the GIL, and may not allocate."""
    return _compile(function, **_NO_ALLOCATION)


def brief_kernel(function: F) -> F:
    """A `kernel` that keeps the GIL, since letting go of it would take as long as its usual work."""
    return _compile(function, nogil=False, **_NO_ALLOCATION)


def summing_kernel(function: F) -> F:
    """A `kernel` whose sums may be reordered, and so vectorised. For whole numbers that changes nothing."""
    return _compile(function, fastmath={"reassoc", "contract"}, **_NO_ALLOCATION)


def inlined(function: F) -> F:
    """A part of a `kernel`, merged into it. Python cannot call it, and it has no defaults."""
    return cast(F, merged(function))


def called(function: F) -> F:
    """A large part of a `kernel` that is needed in several places, and so is not merged into each."""
    return cast(F, merged(function, inline=False))


def shared(function: F) -> F:
    """A plain Python function that compiled code may call too, so that a rule is written once."""
    return cast(F, register_jitable(**_NO_ALLOCATION)(function))
