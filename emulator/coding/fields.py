"""The finite fields, as the tables that the kernels read. `check` and the tests hold them to galois.

Symbols are packed: symbol i of a row takes bits i·m to i·m + m − 1, lowest bit first (m = log2 q).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from emulator.errors import InputError

POLYNOMIALS = {2: 0x3, 16: 0x13, 256: 0x11D, 65536: 0x1002D}
"""Field order -> reducing polynomial. These are the Conway polynomials, so x generates each field."""

MATRIX_BYTES_START = 256 * 32
LOG_START = (MATRIX_BYTES_START + 256 * 8) // 2
"""One uint16 array holds a field's tables, in this order:

- for each byte c, 32 bytes: c times the 16 low nibbles, then c times the 16 high nibbles;
- for each byte c, 8 bytes: the bit matrix of multiplying by c, the top bit's row first, as GFNI takes it;
- from LOG_START, the q logarithms;
- the powers of x, long enough that a logarithm plus 15 needs no wrapping.
"""


@dataclass(frozen=True, eq=False)
class Field:
    order: int
    bits: int
    tables: NDArray[np.uint16]

    def packed_bytes(self, symbols: int) -> int:
        return (symbols * self.bits + 7) // 8

    def unit_vector(self, n: int, index: int) -> bytes:
        return (1 << index * self.bits).to_bytes(self.packed_bytes(n), "little")


@cache
def get_field(order: int) -> Field:
    if order not in POLYNOMIALS:
        raise InputError(f"field: {order!r} is not supported. Choose 2, 16, 256 or 65536.")
    return Field(order, order.bit_length() - 1, _tables(order))


def _tables(order: int) -> NDArray[np.uint16]:
    powers = [1]
    for _ in range(order + 14):
        doubled = powers[-1] << 1
        powers.append(doubled ^ POLYNOMIALS[order] if doubled >= order else doubled)
    exp, log = np.array(powers, np.uint16), np.zeros(order, np.uint16)
    log[exp[: order - 1]] = np.arange(order - 1)

    products = np.zeros((256, 256), np.uint8)  # by factor, and by byte of packed symbols
    if order <= 256:
        for shift in range(0, 8, order.bit_length() - 1):
            symbols = np.arange(256) >> shift & order - 1
            nonzero = exp[(log[1:, None] + log[symbols]) % (order - 1)]
            products[1:order] |= (np.where(symbols, nonzero, 0) << shift).astype(np.uint8)
    nibbles = np.hstack([products[:, :16], products[:, ::16]])
    images_of_bits = np.unpackbits(products[:, None, 1 << np.arange(8)], axis=1)
    matrices = np.packbits(images_of_bits, axis=2, bitorder="little")
    return np.frombuffer(b"".join(part.tobytes() for part in (nibbles, matrices, log, exp)), np.uint16).copy()
