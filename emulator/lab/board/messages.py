"""Commands, statuses, and the messages that describe a board and the node that it plays. No I/O."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Literal

from emulator.protocol.packets import MAX_FLOWS
from emulator.protocol.setup import Scheme, Setup, Systematic

Role = Literal["source", "relay"]

LOAD = struct.Struct("<H")
"""The index of the first packet. Whole payloads follow."""
BEGIN = struct.Struct("<HQ")
"""The generation's number, and the key of the node's random stream."""

FIELD_BITS = (1, 4, 8, 16)
_ROLES: tuple[Role, ...] = ("source", "relay")
_SCHEMES: tuple[Scheme, ...] = ("none", "source", "relay", "both")
_SYSTEMATIC: tuple[Systematic, ...] = ("none", "source", "both")
_IDENTITY = struct.Struct("<BBHHIIIIHHB")
_NODE = struct.Struct("<BBBBHHHH")


class Command(IntEnum):
    HELLO = 1
    RUN = 2
    CONFIGURE = 3
    LOAD = 4
    BEGIN = 5
    SURVEY = 6
    PROBE = 7


class Status(IntEnum):
    """The code of a reply. Its top bit is set, so an echo of a request is never taken for one."""

    OK = 0x80
    STARTED = 0x81
    WRONG_VERSION = 0x82
    NO_SESSION = 0x83
    MALFORMED = 0x84
    UNSUPPORTED = 0x85
    TOO_LARGE = 0x86
    NOT_READY = 0x87
    BAD_PACKET = 0x88
    RADIO_TIMEOUT = 0x89


class Rejected(Exception):
    """A message cannot be obeyed. A board answers with `status`."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.name)
        self.status = status


def require(condition: object, status: Status = Status.MALFORMED) -> None:
    if not condition:
        raise Rejected(status)


class Reader:
    """Takes a body apart from the front."""

    def __init__(self, body: bytes) -> None:
        self.rest = body

    def take(self, count: int) -> bytes:
        require(count <= len(self.rest))
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken

    def unpack(self, layout: struct.Struct) -> tuple[Any, ...]:
        return layout.unpack(self.take(layout.size))


def field_bits(field: int) -> int:
    return field.bit_length() - 1


@dataclass(frozen=True)
class Identity:
    """What a board says of itself."""

    name: str
    simulated: bool
    fields: tuple[int, ...]
    max_body_bytes: int
    """Of one request or reply."""
    max_packet_bytes: int
    """The largest payload of a radio frame."""
    ram_bytes: int
    store_bytes: int
    """The part of the RAM that holds packets."""
    cpu_hz: int
    bit_rate_bps: int
    overhead_bits: int
    """On the air, around each packet."""
    ack_bits: int
    """On the air, for a whole acknowledgement."""
    levels_dbm: tuple[int, ...]

    def airtime_s(self, packet_bytes: int) -> float:
        return (8 * packet_bytes + self.overhead_bits) / self.bit_rate_bps

    def encode(self) -> bytes:
        head = _IDENTITY.pack(
            self.simulated,
            sum(map(field_bits, self.fields)),
            self.max_body_bytes,
            self.max_packet_bytes,
            self.ram_bytes,
            self.store_bytes,
            self.cpu_hz,
            self.bit_rate_bps,
            self.overhead_bits,
            self.ack_bits,
            len(self.levels_dbm),
        )
        return head + struct.pack(f"{len(self.levels_dbm)}b", *self.levels_dbm) + self.name.encode()

    @classmethod
    def decode(cls, body: bytes) -> "Identity":
        reader = Reader(body)
        flags, mask, max_body, max_packet, ram, store, cpu, rate, overhead, ack, count = reader.unpack(
            _IDENTITY
        )
        require(rate and count)
        levels = reader.unpack(struct.Struct(f"{count}b"))
        name = "".join(c if c.isprintable() else "?" for c in reader.rest.decode(errors="replace"))
        fields = tuple(1 << bits for bits in FIELD_BITS if mask & bits)
        return cls(
            name, bool(flags & 1), fields, max_body, max_packet, ram, store, cpu, rate, overhead, ack, levels
        )


@dataclass(frozen=True)
class Node:
    """The node that a board plays. Of `setup`, the schedule and the feedback stay with the host."""

    role: Role
    setup: Setup
    flow: int = 0

    @property
    def packet_bytes(self) -> int:
        """The largest packet that it sends."""
        return self.setup.source_packet_bytes if self.role == "source" else self.setup.relay_packet_bytes

    @property
    def store_bytes(self) -> int:
        """What it needs of the board's store, where every row is padded to whole 32-bit words."""
        setup = self.setup
        if self.role == "source":
            return setup.n * padded(setup.payload_bytes)
        if not setup.relay_codes:
            return setup.memory * padded(self.packet_bytes)
        row_bytes = padded(setup.coefficient_bytes + setup.payload_bytes)
        return min(setup.memory, setup.n) * (row_bytes + padded(setup.coefficient_bytes) + 8)

    def encode(self) -> bytes:
        setup = self.setup
        return _NODE.pack(
            _ROLES.index(self.role),
            _SCHEMES.index(setup.scheme),
            _SYSTEMATIC.index(setup.systematic),
            field_bits(setup.field),
            setup.n,
            setup.memory,
            setup.payload_bytes,
            self.flow,
        )

    @classmethod
    def decode(cls, body: bytes) -> "Node":
        require(len(body) == _NODE.size)
        role, scheme, systematic, bits, n, memory, payload_bytes, flow = _NODE.unpack(body)
        require(role < len(_ROLES) and scheme < len(_SCHEMES) and systematic < len(_SYSTEMATIC))
        require(n and memory and payload_bytes and flow < MAX_FLOWS)
        require(bits in FIELD_BITS, Status.UNSUPPORTED)
        setup = Setup(_SCHEMES[scheme], n, memory, 1 << bits, payload_bytes, _SYSTEMATIC[systematic])
        return cls(_ROLES[role], setup, flow)


def padded(row_bytes: int) -> int:
    return (row_bytes + 3) // 4 * 4
