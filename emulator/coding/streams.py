"""Random streams that Python and compiled code draw alike.

A stream is a 64-bit key, and its i-th word is SplitMix64's i-th output for that key (Steele, Lea and
Flood, 2014). Keys form a tree: seed -> trial -> purpose. So a trial can be run alone, in any order, and
what one purpose draws never shifts another.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from emulator.jit import inlined, kernel

_GAMMA, _FIRST, _SECOND = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_MASK = 2**64 - 1
_UNIT = 2.0**-53
_SIGN = 2**63
"""A key less this fits an int64, which numba takes from Python far faster than an unsigned number."""
_FLIPS_AT_ONCE = 48


def word(key: int, index: int) -> int:
    z = (key + (index + 1) * _GAMMA) & _MASK
    z = (z ^ z >> 30) * _FIRST & _MASK
    z = (z ^ z >> 27) * _SECOND & _MASK
    return z ^ z >> 31


@inlined
def compiled_word(key: np.uint64, index: int) -> np.uint64:
    z = np.uint64(key) + np.uint64(index + 1) * np.uint64(_GAMMA)
    z = (z ^ z >> np.uint64(30)) * np.uint64(_FIRST)
    z = (z ^ z >> np.uint64(27)) * np.uint64(_SECOND)
    return z ^ z >> np.uint64(31)


@inlined
def compiled_uniform(key: np.uint64, index: int) -> float:
    return float(np.int64(compiled_word(key, index) >> np.uint64(11))) * _UNIT


def limit_for(chance: float) -> int:
    """For `is_within`. A uniform number is a whole number over 2⁵³, so it can be compared before dividing."""
    return math.ceil(chance / _UNIT)


@inlined
def is_within(key: np.uint64, index: int, limit: int) -> bool:
    """Exactly `compiled_uniform(key, index) < chance`, for that chance's limit."""
    return bool(np.int64(compiled_word(key, index) >> np.uint64(11)) < limit)


class Stream:
    """Seeded random numbers. Each call takes the next word, or as many words as it needs."""

    __slots__ = ("_drawn", "key")

    def __init__(self, key: int) -> None:
        self.key = key & _MASK
        self._drawn = 0

    def child(self, index: int) -> "Stream":
        """An independent stream. Use a stream for its children or for its numbers, not for both."""
        return Stream(word(self.key, index))

    def random(self) -> float:
        """Uniform on [0, 1)."""
        self._drawn += 1
        return (word(self.key, self._drawn - 1) >> 11) * _UNIT

    def random_at(self, index: int) -> float:
        """What `random` gives at its call with that index. It draws nothing."""
        return (word(self.key, index) >> 11) * _UNIT

    def below(self, limit: int) -> int:
        return int(self.random() * limit)

    def flips(self, chance: float) -> Iterator[int]:
        """`random() < chance` without end, many at a time. The stream is of no other use afterwards."""
        flipped = bytearray(_FLIPS_AT_ONCE)
        for first in count(self._drawn, _FLIPS_AT_ONCE):
            _flip(self.key - _SIGN, first, float(chance), flipped)
            yield from flipped

    def bits(self, length: int, times: int = 1) -> bytes:
        """`length` uniform bits, lowest first, with spare bits 0. Each of `times` starts on a new word."""
        drawn = bytearray((length + 7) // 8 * times)
        _draw_bits(self.key - _SIGN, self._drawn, length, times, drawn)
        self._drawn += (length + 63) // 64 * times
        return bytes(drawn)


@kernel
def _flip(signed_key: int, first: int, chance: float, out: bytearray) -> None:
    key = np.uint64(signed_key) + np.uint64(_SIGN)
    for at in range(len(out)):
        out[at] = compiled_uniform(key, first + at) < chance


@kernel
def _draw_bits(signed_key: int, drawn: int, length: int, times: int, out: bytearray) -> None:
    key, at = np.uint64(signed_key) + np.uint64(_SIGN), 0
    for _ in range(times):
        for left in range(length, 0, -64):
            value = np.int64(compiled_word(key, drawn) & ~np.uint64(0) >> np.uint64(max(64 - left, 0)))
            for shift in range(0, min(left, 64), 8):
                out[at] = value >> shift & 255
                at += 1
            drawn += 1
