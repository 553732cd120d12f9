"""How hot loops are compiled with numba, and where the machine code is kept between runs."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from emulator.merging import RoutinePipeline, merged, without_collecting

F = TypeVar("F", bound=Callable[..., Any])
_NO_ALLOCATION = {"_nrt": False, "error_model": "numpy"}


@cache
def cache_folder() -> Path | None:
    """The folder for compiled code and field tables, or None where it cannot be written."""
    folder = Path(os.environ.get("RELAYJOULE_CACHE") or platformdirs.user_cache_path("relayjoule"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module's source and of all that it imports from this package."""
    path = Path(__file__).parent.parent.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.exists() else ""
    imported = re.findall(r"^from (emulator[.\w]*) import", source, re.MULTILINE)
    return hashlib.sha256((source + "".join(map(_fingerprint, imported))).encode()).hexdigest()[:16]


@contextmanager
def _cached_with_sources(function: Callable[..., Any]) -> Iterator[bool]:
    # numba notices a change only in the function's own file, and would go on running an old copy of
    # a kernel inlined from another. A folder named after all the sources involved rules that out.
    folder = cache_folder()
    with global_compiler_lock:
        usual = numba.config.CACHE_DIR
        if folder:
            numba.config.CACHE_DIR = str(folder / "compiled" / _fingerprint(function.__module__))
        try:
            yield folder is not None
        finally:
            numba.config.CACHE_DIR = usual


def _compile(function: F, **options: object) -> F:
    with _cached_with_sources(function) as can_cache:
        return cast(F, numba.njit(cache=can_cache, nogil=True, no_cfunc_wrapper=True, **options)(function))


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


@inlined
def plain(constant: int) -> int:
    """Hides a constant from numba, which would compile a callee anew for each one. LLVM still sees it."""
    return constant + 0
