"""The two containers that every coder is built from. They keep the kernels' unchecked accesses in bounds."""

import struct
from array import array
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import Any, cast

import numba
import numpy as np

from emulator.coding.fields import Field
from emulator.coding.kernels import (
    Bytes,
    add_to_each,
    admit_kernel,
    combine_kernel,
    copy_inverse,
    padded_bytes,
    padded_rows,
)

_NO_PIVOT = array("q", [0])
_BUFFER = numba.typeof(bytearray())  # takes any flat run of bytes
_TABLES, _BASIS, _PIVOTS = numba.uint16[::1], numba.uint8[::1], numba.typeof(_NO_PIVOT)


# `compile` gives a kernel without numba's look at the types, which takes longer than a small packet's work.
@cache
def _combining(field: Field) -> Callable[..., None]:
    types = _TABLES, _BUFFER, _BUFFER, numba.int64, _BUFFER, numba.int64
    return partial(combine_kernel(field.bits).compile(types), field.tables)


@cache
def _admitting(bits: int) -> Any:
    return admit_kernel(bits).compile((_TABLES, _BASIS, _PIVOTS, numba.int64, _BUFFER))


@cache
def _copying_inverse() -> Any:
    return cast(Any, copy_inverse).compile((_BASIS, _PIVOTS, _BUFFER))


@lru_cache(maxsize=256)
def _layouts(
    field: Field, count: int, row_bytes: int, factors_bytes: int
) -> tuple[struct.Struct, struct.Struct]:
    """Of padded rows: so many, and the combinations that so many factors make of them."""
    row = f"{row_bytes}s{padded_bytes(row_bytes) - row_bytes}x"
    return struct.Struct(row * count), struct.Struct(row * (factors_bytes // field.packed_bytes(count)))


def combinations_of(field: Field, rows: Sequence[bytes], factors: bytes | bytearray) -> list[bytes]:
    """For rows that are combined only once. They are all of one length."""
    given, made = _layouts(field, len(rows), len(rows[0]), len(factors))
    out = bytearray(made.size)
    _combining(field)(factors, given.pack(*rows), len(rows), out, given.size // len(rows))
    return list(made.unpack(out))


class Rows:
    """Rows of bytes, of one length, that can be combined linearly."""

    def __init__(self, field: Field, capacity: int, row_bytes: int) -> None:
        self._field = field
        self._row_bytes = row_bytes
        rows = padded_rows(capacity + 1, row_bytes)
        self._rows, self._scratch = rows[:capacity], rows[capacity]
        self._memory = rows.data.cast("B")
        self._width = rows.shape[1]

    def put(self, index: int, row: bytes) -> None:
        self._memory[index * self._width : index * self._width + self._row_bytes] = row

    def put_all(self, rows: Sequence[bytes]) -> None:
        self._memory[: len(rows) * self._width] = bytes(self._width - self._row_bytes).join([*rows, b""])

    def get(self, index: int) -> bytes:
        return self._memory[index * self._width : index * self._width + self._row_bytes].tobytes()

    def combine(self, factors: bytes, count: int) -> bytes:
        """One combination of the first `count` rows."""
        self._combine(factors, count, self._memory[-self._width :])
        return self.get(len(self._rows))

    def combine_many(self, factors: bytes, count: int, combinations: int) -> Bytes:
        out = padded_rows(combinations, self._row_bytes, np.empty)
        self._combine(factors, count, out.ravel())
        return out[:, : self._row_bytes]

    def _combine(self, factors: bytes, count: int, out: Bytes | memoryview) -> None:
        combinations = len(out) // self._width
        if count > len(self._rows) or len(factors) != combinations * self._field.packed_bytes(count):
            raise ValueError(f"{len(factors)} bytes are not {combinations} × {count} packed coefficients")
        _combining(self._field)(factors, self._memory, count, out, self._width)

    def add_to_each(self, factors: bytes, row: bytes) -> None:
        count = len(self._rows)
        if len(factors) != self._field.packed_bytes(count):
            raise ValueError(f"{len(factors)} bytes are not {count} packed coefficients")
        self.put(count, row)
        add_to_each(self._field.bits, self._field.tables, factors, self._scratch, self._rows, count)


@lru_cache(maxsize=256)
def _span_bytes(field: Field, n: int, track: bool) -> tuple[int, int]:
    """Of n packed vectors, and of the basis that `admit` works on."""
    vector_bytes = field.packed_bytes(n)
    return n * vector_bytes, (n + 2) * padded_bytes(vector_bytes * (2 if track else 1))


class Span:
    """The space spanned by coefficient vectors, kept by online Gauss-Jordan elimination.

    With `track`, each vector is extended by a unit vector that names it. Once the rank is n, those
    extensions have become the inverse of the matrix of accepted vectors.
    """

    def __init__(self, field: Field, n: int, *, track: bool = False) -> None:
        self._inverse_bytes, basis_bytes = _span_bytes(field, n, track)
        self._basis = np.empty(basis_bytes, np.uint8)
        self._pivots = _NO_PIVOT * (n + 1)
        self.add = partial(_admitting(field.bits), field.tables, self._basis, self._pivots, track)
        """For a vector in `bytes`: 1 if it was outside the span, which now includes it; -1 if malformed."""

    @property
    def rank(self) -> int:
        return self._pivots[-1]

    def clear(self) -> None:
        self._pivots[-1] = 0

    def inverse(self) -> bytearray:
        """At full rank: for each unit vector in turn, the factors that make it from the accepted vectors."""
        out = bytearray(self._inverse_bytes)
        _copying_inverse()(self._basis, self._pivots, out)
        return out
