"""The implementation of relayjoule. It gives the names in `emulator.api`, as the package `relayjoule` does.

Each is loaded on first use: numba alone takes longer to import than `--help` may take to answer.
"""

import functools
import importlib
from typing import TYPE_CHECKING


@functools.cache
def _homes() -> dict[str, str]:
    """The module of each public name."""
    import ast
    from pathlib import Path

    listing = ast.parse(Path(__file__).with_name("api.py").read_bytes())
    imports = (line for line in listing.body if isinstance(line, ast.ImportFrom))
    return {each.name: str(line.module) for line in imports for each in line.names}


def _public(package: str, name: str) -> object:
    if name == "__all__":
        return sorted(_homes())
    if name == "__version__":
        from importlib.metadata import version

        return version("relayjoule")
    if name not in _homes():
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_homes()[name]), name)


def __dir__() -> list[str]:
    return sorted(_homes())


if TYPE_CHECKING:
    from emulator.api import *  # noqa: F403

    __version__: str
else:  # a type checker that saw this would accept any misspelt name
    __getattr__ = functools.partial(_public, __name__)
