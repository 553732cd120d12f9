"""Where machine code is kept between runs.

numba's own cache would not do, for three reasons. It notices a change only in a function's own file. It keeps
one index for all versions of a function, which two processes can leave pointing at each other's code. And
before it loads anything it imports all that it could compile with, which is a third of a short run.
"""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, compiler, serialize

from emulator.errors import RelayjouleError
from emulator.outputs import atomic_write


def cache_folder() -> Path:
    return Path(os.environ.get("RELAYJOULE_CACHE") or platformdirs.user_cache_path("relayjoule"))


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module's source and of all that it imports from this package."""
    path = Path(__file__).parent.parent.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.exists() else ""
    imported = re.findall(r"^from (emulator[.\w]*) import", source, re.MULTILINE)
    return hashlib.sha256((source + "".join(map(_fingerprint, imported))).encode()).hexdigest()[:16]


class CodeCache(caching.NullCache):  # type: ignore[misc]
    """A file for each version of a function, named after all that went into it, with a checksum first."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._folder = cache_folder() / "compiled" / _fingerprint(function.__module__)

    def _path(self, signature: Any, codegen: Any) -> Path:
        made_of = self._function.__qualname__, signature, codegen.magic_tuple()
        digest = hashlib.sha256(repr((made_of, numba.__version__, sys.version)).encode()).hexdigest()
        return self._folder / f"{self._function.__name__}-{digest[:24]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            stored = self._path(signature, context.codegen()).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return compiler.CompileResult._rebuild(context, *pickle.loads(stored[32:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Where nothing can be written, each run compiles anew."""
        path, code = self._path(signature, compiled.codegen), serialize.dumps(compiled._reduce())
        with suppress(OSError, RelayjouleError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with atomic_write(path, binary=True) as stream:
                stream.write(hashlib.sha256(code).digest() + code)
