"""Encoding and decoding in GF(256) beside ISA-L, and encoding in the other fields."""

import numpy as np

from benchmarks import isal
from benchmarks.harness import Row, best_seconds, race
from emulator import Decoder, Encoder

_SIZES = ((32, 1024), (16, 128))
_ENCODING_TARGET, _DECODING_TARGET = 1.2, 1.0
_CODED_BYTES = 256 * 1024
"""Of one batch: little enough to stay in the cache, for both coders."""
_GENERATIONS = 10
"""Decoded in one timing, so that the call from Python into C counts for nothing."""


def _compared(what: str, speed: str, ratio: float, target: float) -> Row:
    return Row(what, f"{speed}, {ratio:.2f} × ISA-L", f"{target:g} ×", ratio >= target)


def _encoding(n: int, size: int) -> Row:
    random, packets = np.random.default_rng(1), _CODED_BYTES // size
    data, factors = (random.integers(0, 256, shape, np.uint8) for shape in ((n, size), (packets, n)))
    encoder, packed = Encoder([row.tobytes() for row in data]), factors.tobytes()
    theirs, coded = isal.product(factors, data, 1)
    ours_s, theirs_s = race(lambda: encoder.combine(packed), theirs, 1000)
    assert (encoder.combine(packed) == coded).all()
    speed = f"{packets * n * size / ours_s / 1e9:.0f} GB/s"
    return _compared(f"Encode {n} × {size} B, GF(256)", speed, theirs_s / ours_s, _ENCODING_TARGET)


def _decoding(n: int, size: int) -> Row:
    random = np.random.default_rng(2)
    data = [random.bytes(size) for _ in range(n)]
    encoder = Encoder(data, seed=1)
    packets = [encoder.encode() for _ in range(n)]
    matrix, coded = (np.array([list(packet[part]) for packet in packets], np.uint8) for part in (0, 1))
    invert, inverse = isal.inversion(matrix, _GENERATIONS)
    multiply, solved = isal.product(inverse, coded, _GENERATIONS)

    def decode() -> list[bytes]:
        for _ in range(_GENERATIONS):
            decoder = Decoder(n, size)
            for packet in packets:
                decoder.add(packet)
            decoded = decoder.decode()
        return decoded

    ours_s, theirs_s = race(decode, lambda: (invert(), multiply()), 500)
    assert decode() == data == [row.tobytes() for row in solved]
    what, speed = f"Decode {n} × {size} B, GF(256)", f"{_GENERATIONS * n * size / ours_s / 1e6:,.0f} MB/s"
    if not isal.inverts_optimised():
        return Row(what, f"{speed}; to compare, install libisal2 or set ISAL_LIBRARY")
    return _compared(what, speed, theirs_s / ours_s, _DECODING_TARGET)


def _other_field(field: int, n: int = 32, size: int = 1024) -> Row:
    random, packets = np.random.default_rng(3), _CODED_BYTES // size
    encoder = Encoder([random.bytes(size) for _ in range(n)], field)
    packed = random.bytes(packets * n * (field.bit_length() - 1) // 8)
    seconds = best_seconds(lambda: encoder.combine(packed), 100)
    return Row(f"Encode {n} × {size} B, GF({field})", f"{packets * n * size / seconds / 1e9:.1f} GB/s")


def measure() -> list[Row]:
    return [
        Row("Builds of ISA-L", isal.versions()),
        *(_encoding(*size) for size in _SIZES),
        *(_decoding(*size) for size in _SIZES),
        *map(_other_field, (2, 16, 65536)),
    ]
