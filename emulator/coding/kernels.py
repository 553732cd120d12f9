"""Compiled arithmetic on rows of packed symbols. Every row is padded with zeros to whole vectors."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emulator.coding.fields import LOG_START
from emulator.coding.simd import (
    VECTOR_BYTES,
    bit_product,
    byte_product,
    combine_in_tiles,
    first_nonzero,
    load,
    lowest_bit,
    pair_product,
    store,
    xor,
    zero,
)
from emulator.jit import brief_kernel, inlined, kernel

Bytes = NDArray[np.uint8]
Tables = NDArray[np.uint16]
Indices = NDArray[np.int64]
Vector = Any


def padded_bytes(row_bytes: int) -> int:
    return -(-row_bytes // VECTOR_BYTES) * VECTOR_BYTES


def padded_rows(count: int, row_bytes: int, allocate: Callable[..., Bytes] = np.zeros) -> Bytes:
    """Rows of whole vectors. They start on a cache line, where they are long enough to gain by it."""
    width = padded_bytes(row_bytes)
    if width <= 2 * VECTOR_BYTES:
        return allocate((count, width), np.uint8)
    space = allocate(count * width + 64, np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(space.data)) % 64
    return np.ndarray((count, width), np.uint8, space, start)


@inlined
def symbol(bits: int, packed: Any, start: int, index: int) -> int:
    """Symbol `index` of the row that starts at byte `start`."""
    at = np.uint64(start + (index * bits >> 3))  # unsigned, so that numba adds no test for a negative index
    if bits == 16:
        return int(np.int64(packed[at]) | np.int64(packed[at + np.uint64(1)]) << 8)
    return int(np.int64(packed[at]) >> (index * bits & 7) & (1 << bits) - 1)


@inlined
def product(bits: int, tables: Tables, factor: int, vector: Vector) -> Vector:
    if bits == 1:
        return bit_product(vector, tables, factor)
    if bits < 16:
        return byte_product(vector, tables, factor)
    return pair_product(vector, tables, factor)


@inlined
def inverse(bits: int, tables: Tables, value: int) -> int:
    order = 1 << bits
    return int(tables[np.uint64(LOG_START + 2 * order - 1 - tables[np.uint64(LOG_START + value)])])


@cache
def combine_kernel(bits: int) -> Any:
    """A kernel for each field, so that its loops have no tests in them, and only those used compile."""

    def combine(tables: Tables, factors: Any, rows: Any, count: int, out: Any, width: int) -> None:
        """Fill each row of `out` with a combination of the first `count` rows, by its share of `factors`."""
        stride_bytes, combinations = count * bits + 7 >> 3, len(out) // width
        combine_in_tiles(bits, (tables, factors, stride_bytes, rows, count, out, combinations, width))

    return kernel(combine)


@kernel
def add_to_each(bits: int, tables: Tables, factors: Any, row: Bytes, rows: Bytes, count: int) -> None:
    """rows[i] += factor[i] · row."""
    width = rows.shape[1]
    for index in range(count):
        factor = symbol(bits, factors, 0, index)
        for column in range(0, width, VECTOR_BYTES):
            at = index * width + column
            store(rows, at, xor(load(rows, at), product(bits, tables, factor, load(row, column))))


@inlined
def eliminate(
    bits: int, tables: Tables, basis: Bytes, width: int, pivots: Indices, rank: int, row: Bytes, n: int
) -> bool:
    """One step of Gauss-Jordan elimination: add `row` to the `rank` rows of `basis` if it is new to them.

    `basis` is flat, in reduced echelon form, and has room for one more row. Only the first n symbols can
    be pivots; any after them are carried along. Because each pivot column holds a single 1, all the
    factors can be read from `row` as it came, and the row operations do not wait for each other.
    """
    new = rank * width
    lead = width
    for column in range(width - VECTOR_BYTES, -1, -VECTOR_BYTES):
        rest = load(row, column)
        for index in range(rank):
            factor = symbol(bits, row, 0, pivots[np.uint64(index)])
            rest = xor(rest, product(bits, tables, factor, load(basis, index * width + column)))
        store(basis, new + column, rest)
        if first_nonzero(rest) < VECTOR_BYTES:
            lead = column + first_nonzero(rest)
    if lead >= n * bits + 7 >> 3:
        return False

    pivot = (8 * lead + lowest_bit(basis[np.uint64(new + lead)])) >> lowest_bit(bits)
    pivots[np.uint64(rank)] = pivot
    scale = inverse(bits, tables, symbol(bits, basis, new, pivot))
    # Backwards, so that the vector with the pivot, which the factors are read from, changes last.
    for column in range(width - VECTOR_BYTES, lead - VECTOR_BYTES, -VECTOR_BYTES):
        scaled = product(bits, tables, scale, load(basis, new + column))
        store(basis, new + column, scaled)
        for index in range(rank):
            at = index * width + column
            factor = symbol(bits, basis, index * width, pivot)
            store(basis, at, xor(load(basis, at), product(bits, tables, factor, scaled)))
    return True


@cache
def admit_kernel(bits: int) -> Any:
    def admit(tables: Tables, basis: Bytes, pivots: Indices, track: int, vector: bytes) -> int:
        """`eliminate` for a vector given as bytes: 1 if it was new, 0 if not, -1 if it is not n symbols.

        The last of the n + 2 rows of `basis` is scratch space, and the last of the n + 1 `pivots` is the
        rank. With `track`, the vector is followed by the unit vector of its number among those admitted.
        """
        n, rank = len(pivots) - 1, pivots[-1]
        if len(vector) != n * bits + 7 >> 3 or vector[-1] >> (n * bits - 1 & 7) + 1:
            return -1
        if rank == n:
            return 0
        width = len(basis) // (n + 2)
        row = basis[(n + 1) * width :]
        for column in range(0, width, VECTOR_BYTES):
            store(row, column, zero())
        for at in range(len(vector)):
            row[np.uint64(at)] = vector[np.uint64(at)]
        if track:
            row[len(vector) + (rank * bits >> 3)] = 1 << (rank * bits & 7)
        pivots[-1] += eliminate(bits, tables, basis, width, pivots, rank, row, n)
        return int(pivots[-1] - rank)

    return brief_kernel(admit)


@brief_kernel
def copy_inverse(basis: Bytes, pivots: Indices, out: bytearray) -> None:
    """What `admit` tracked, in the order of the pivots."""
    n = len(pivots) - 1
    width, vector_bytes = len(basis) // (n + 2), len(out) // n
    for row in range(n):
        for at in range(vector_bytes):
            out[np.uint64(pivots[row] * vector_bytes + at)] = basis[
                np.uint64(row * width + vector_bytes + at)
            ]
