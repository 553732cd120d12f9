"""The coder, as it is compiled for this CPU, against galois. No result can be right unless it is."""

from functools import cache
from typing import Any

import numpy as np

from emulator.coding.coder import Decoder, Encoder
from emulator.coding.fields import POLYNOMIALS

_N, _PAYLOAD_BYTES = 7, 480
"""These take every shape of tile."""


@cache
def fields_unlike_galois() -> tuple[int, ...]:
    return tuple(order for order in POLYNOMIALS if not _agrees(order))


def _agrees(order: int) -> bool:
    import galois

    polynomial = {"irreducible_poly": POLYNOMIALS[order], "primitive_element": 2} if order > 2 else {}
    field, bits = (
        galois.GF(order, verify=False, compile="python-calculate", **polynomial),
        order.bit_length() - 1,
    )

    def symbols(rows: list[bytes]) -> Any:
        unpacked = np.unpackbits(np.frombuffer(b"".join(rows), np.uint8), bitorder="little")
        return field(unpacked.reshape(len(rows), -1, bits) @ (1 << np.arange(bits)))

    random = np.random.default_rng(order)
    data = [random.bytes(_PAYLOAD_BYTES) for _ in range(_N)]
    encoder, decoder = Encoder(data, order, seed=1), Decoder(_N, _PAYLOAD_BYTES, order)
    packets = [encoder.encode() for _ in range(2 * _N)]
    for packet in packets:
        decoder.add(packet)
    factors = symbols([packet.coefficients for packet in packets])[:, :_N]
    expected = np.add.reduce(factors[:, :, None] * symbols(data), axis=1)
    encodes = np.array_equal(symbols([packet.payload for packet in packets]), expected)
    return encodes and decoder.complete and decoder.decode() == data
