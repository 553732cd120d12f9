"""Encoder, recoder and decoder for one generation of n packets of equal size.

Coefficients are uniform over the whole field, the zero vector included.
"""

import secrets
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from emulator.coding.fields import get_field
from emulator.coding.kernels import Bytes
from emulator.coding.rows import Rows, Span, combinations_of
from emulator.coding.streams import Stream
from emulator.errors import InputError


class Packet(NamedTuple):
    coefficients: bytes
    """n packed symbols: how much of each source packet the payload holds."""
    payload: bytes
    source_index: int | None = None
    """Set if the packet is uncoded: it is this source packet, as it stands."""


new_packet = partial(tuple.__new__, Packet)
"""From a tuple of all three fields, in half the time that the constructor takes."""
_AHEAD_BYTES = 65536


def _stream(seed: int | Stream | None) -> Stream:
    if isinstance(seed, Stream):
        return seed
    return Stream(secrets.randbits(64) if seed is None else seed).child(0)


class _Coder:
    def __init__(self, n: int, payload_bytes: int, field: int) -> None:
        self._field = get_field(field)
        if n < 1 or payload_bytes < 1:
            raise InputError(
                f"a generation of {n} packets of {payload_bytes} B is empty. Give at least 1 of each."
            )
        if field == 65536 and payload_bytes % 2:
            raise InputError(f"GF(65536) has 2-byte symbols, so {payload_bytes} B will not do. Add one byte.")
        self.n = n
        self.payload_bytes = payload_bytes
        self._vector_bytes = self._field.packed_bytes(n)

    def _row_if_innovative(self, packet: Packet, span: Span) -> bytes | None:
        coefficients, payload = bytes(packet.coefficients), bytes(packet.payload)
        verdict = span.add(coefficients) if len(payload) == self.payload_bytes else -1
        if verdict < 0:
            raise self._misfit(coefficients, payload)
        return coefficients + payload if verdict else None

    def _misfit(self, coefficients: bytes, payload: bytes) -> InputError:
        if len(coefficients) == self._vector_bytes and len(payload) == self.payload_bytes:
            return InputError(f"the packet has more than {self.n} coefficients. Use the same n at both ends.")
        return InputError(
            f"a packet has {len(coefficients)} B of coefficients and {len(payload)} B of payload, "
            f"where {self._vector_bytes} B and {self.payload_bytes} B were expected. "
            "Use the same n, field and payload size at both ends."
        )


class Encoder(_Coder):
    """Makes packets from a generation. A systematic encoder first gives the n packets uncoded, in order."""

    def __init__(
        self,
        packets: Sequence[bytes],
        field: int = 256,
        *,
        systematic: bool = False,
        seed: int | Stream | None = None,
    ) -> None:
        sizes = set(map(len, packets))
        if len(sizes) > 1:
            raise InputError(f"the packets have {min(sizes)} to {max(sizes)} B. Pad them to one size.")
        super().__init__(len(packets), max(sizes, default=0), field)
        self._rows = Rows(self._field, self.n, self.payload_bytes)
        self._rows.put_all(packets)
        self._ready: list[Packet] = []
        self._random = _stream(seed)
        self._next_uncoded = 0 if systematic else self.n

    def encode(self) -> Packet:
        if self._next_uncoded < self.n:
            self._next_uncoded += 1
            return self.uncoded(self._next_uncoded - 1)
        return self.mixture()

    def mixture(self) -> Packet:
        """A coded packet, whatever `systematic` says."""
        if not self._ready:
            self._encode_ahead()
        return self._ready.pop()

    def _encode_ahead(self) -> None:
        """For small generations, a call into compiled code costs more than the arithmetic."""
        n, vector_bytes, size = self.n, self._vector_bytes, self.payload_bytes
        count = max(1, min(2 * n + 4, _AHEAD_BYTES // (n * size)))
        vectors = self._random.bits(n * self._field.bits, count)
        payloads = self._rows.combine_many(vectors, n, count).tobytes()
        self._ready = [
            new_packet(
                (
                    vectors[at * vector_bytes : (at + 1) * vector_bytes],
                    payloads[at * size : (at + 1) * size],
                    None,
                )
            )
            for at in reversed(range(count))
        ]

    def uncoded(self, index: int) -> Packet:
        if not 0 <= index < self.n:
            raise InputError(f"there is no packet {index}. Choose 0 to {self.n - 1}.")
        return Packet(self._field.unit_vector(self.n, index), self._rows.get(index), index)

    def combine(self, coefficients: bytes) -> Bytes:
        """Batch encoding: one row of payload for each packed coefficient vector, laid end to end."""
        try:
            packed = bytes(coefficients)
        except (TypeError, ValueError):
            raise InputError("the coefficients are not bytes. Join the vectors into one `bytes`.") from None
        count, spare = divmod(len(packed), self._vector_bytes)
        if spare or getattr(coefficients, "itemsize", 1) != 1:
            raise InputError(
                f"each vector has {self._vector_bytes} B. Give a whole number of vectors, as bytes."
            )
        return self._rows.combine_many(packed, self.n, count)


class Recoder(_Coder):
    """Keeps the innovative packets that it is given, and makes new mixtures of them without decoding."""

    def __init__(
        self, n: int, payload_bytes: int, field: int = 256, *, seed: int | Stream | None = None
    ) -> None:
        super().__init__(n, payload_bytes, field)
        self._span = Span(self._field, n)
        self._rows = Rows(self._field, n, self._vector_bytes + payload_bytes)
        self._random = _stream(seed)

    @property
    def rank(self) -> int:
        return self._span.rank

    def add(self, packet: Packet) -> bool:
        """Take a packet, and tell whether it was innovative."""
        if row := self._row_if_innovative(packet, self._span):
            self._rows.put(self._span.rank - 1, row)
        return row is not None

    def recode(self) -> Packet:
        """A uniform draw from the span of the packets held."""
        rank = self._span.rank
        row = self._rows.combine(self._random.bits(rank * self._field.bits), rank)
        return Packet(row[: self._vector_bytes], row[self._vector_bytes :])


class Accumulator(_Coder):
    """A recoder with room for fewer than n packets (Shi, Médard and Lucani, section IV-B).

    A packet outside the span of the memory is added to every unit, with a new random coefficient for each.
    A transmission is one unit, chosen uniformly.
    """

    def __init__(
        self, n: int, payload_bytes: int, field: int, units: int, *, seed: int | Stream | None = None
    ) -> None:
        super().__init__(n, payload_bytes, field)
        self._units = units
        self._span = Span(self._field, n)
        self._rows = Rows(self._field, units, self._vector_bytes + payload_bytes)
        self._random = _stream(seed)

    def add(self, packet: Packet) -> bool:
        self._span.clear()  # every unit changes with each packet taken, so the span is built anew
        for unit in range(self._units):
            self._span.add(self._rows.get(unit)[: self._vector_bytes])
        if row := self._row_if_innovative(packet, self._span):
            factors = self._random.bits(self._units * self._field.bits)
            self._rows.add_to_each(factors, row)
        return row is not None

    def recode(self) -> Packet:
        row = self._rows.get(self._random.below(self._units))
        return Packet(row[: self._vector_bytes], row[self._vector_bytes :])


class Decoder(_Coder):
    """Online Gaussian elimination on the coefficients; the payloads are solved once, at full rank."""

    def __init__(self, n: int, payload_bytes: int, field: int = 256) -> None:
        super().__init__(n, payload_bytes, field)
        self._span = Span(self._field, n, track=True)
        self._payloads: list[bytes] = []
        self._uncoded: dict[int, bytes] = {}

    @property
    def rank(self) -> int:
        return len(self._payloads)

    @property
    def complete(self) -> bool:
        return len(self._payloads) == self.n

    def add(self, packet: Packet) -> bool:
        """Take a packet, and tell whether it was innovative."""
        coefficients, payload = packet.coefficients, packet.payload
        if type(payload) is not bytes or type(coefficients) is not bytes:  # their owner may change them
            coefficients, payload = bytes(coefficients), bytes(payload)
        # As `_row_if_innovative`, whose call would take a fifth of the time to decode small packets.
        verdict = self._span.add(coefficients) if len(payload) == self.payload_bytes else -1
        if verdict < 1:
            if verdict:
                raise self._misfit(coefficients, payload)
            return False
        self._payloads.append(payload)
        # The index only spares arithmetic, and is believed where the coefficients bear it out.
        if packet.source_index is not None and self._is_unit_vector(coefficients, packet.source_index):
            self._uncoded[packet.source_index] = payload
        return True

    def _is_unit_vector(self, coefficients: bytes, index: int) -> bool:
        return 0 <= index < self.n and coefficients == self._field.unit_vector(self.n, int(index))

    def decode(self) -> list[bytes]:
        """The n source packets, in order."""
        if len(self._payloads) < self.n:
            raise InputError(f"the rank is {self.rank} of {self.n}. Add packets until `complete` is true.")
        factors = self._span.inverse()
        if not self._uncoded:
            return combinations_of(self._field, self._payloads, factors)
        size, uncoded = self._vector_bytes, sorted(self._uncoded)
        for index in uncoded[::-1]:
            del factors[index * size : (index + 1) * size]
        packets = combinations_of(self._field, self._payloads, factors)
        for index in uncoded:
            packets.insert(index, self._uncoded[index])
        return packets
