"""ISA-L at its best: the fastest build at hand for each stage, with its tables made outside the timing."""

import ctypes
import ctypes.util
import importlib.metadata
import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.harness import best_seconds
from emulator.coding.kernels import Bytes, padded_rows

Work = Callable[[], object]


@cache
def _builds() -> list[ctypes.CDLL]:
    """pyeclib's wheel has recent kernels, but its C is not optimised. Another build may invert faster."""
    wheel = [file.locate() for file in importlib.metadata.files("pyeclib") or [] if "libisal" in file.name]
    paths = [*wheel, ctypes.util.find_library("isal"), os.environ.get("ISAL_LIBRARY")]
    return [ctypes.CDLL(str(path)) for path in paths if path]


def versions() -> str:
    numbers = (build.isal_get_version() for build in _builds() if hasattr(build, "isal_get_version"))
    return ", ".join(f"{number >> 16}.{number >> 8 & 255}.{number & 255}" for number in numbers)


def inverts_optimised() -> bool:
    return len(_builds()) > 1


@cache
def _caller() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        library, source = Path(folder, "caller.so"), Path(__file__).with_name("isal.c")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", library], check=True)
        return ctypes.CDLL(str(library))


def _address(array: Bytes) -> ctypes.c_void_p:
    return array.ctypes.data_as(ctypes.c_void_p)


def _fastest(ways: list[Work]) -> Work:
    return min(ways, key=lambda way: best_seconds(way, 30))


def product(factors: Bytes, rows: Bytes, repeats: int) -> tuple[Work, Bytes]:
    """The fastest way to work out factors × rows so many times, and where it leaves the result."""
    (outputs, sources), size = factors.shape, rows.shape[1]
    aligned, out = padded_rows(sources, size), padded_rows(outputs, size)
    aligned[:, :size] = rows
    starts = [_address(np.array([row.ctypes.data for row in array], np.uintp)) for array in (aligned, out)]
    ways: list[Work] = []
    for build in _builds():
        for a_call in (1, 4, 6, 12, 32, outputs):
            tables = padded_rows(outputs, 32 * sources)
            for first in range(0, outputs, a_call):
                some = factors[first : first + a_call]
                build.ec_init_tables(sources, len(some), _address(some), _address(tables[first]))
            shape = size, sources, outputs, a_call
            ways.append(
                partial(_caller().encode, build.ec_encode_data, repeats, *shape, _address(tables), *starts)
            )
    way = _fastest(ways)
    return lambda: (way(), aligned), out[:, :size]


def inversion(matrix: Bytes, repeats: int) -> tuple[Work, Bytes]:
    inverse = np.zeros_like(matrix)
    arrays = [_address(array) for array in (matrix, matrix.copy(), inverse)]
    calls = [(build.gf_invert_matrix, repeats, len(matrix), *arrays) for build in _builds()]
    return _fastest([partial(_caller().invert, *call) for call in calls]), inverse
