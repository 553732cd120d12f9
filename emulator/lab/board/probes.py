"""The messages of a survey, in which boards take turns to send a numbered probe. No I/O."""

import struct
from typing import NamedTuple

from emulator.lab.board.messages import Reader, require

PLACES = 3
"""The most boards in one survey."""
PROBE = struct.Struct("<IB")
"""The probe's number, and 1 to send it or 0 only to report."""
ON_AIR = struct.Struct("<IBI")
"""The start of a probe: the survey's token, the sender's place and the number. Zeros fill the packet."""

_SEAT = struct.Struct("<IBbH")
_ARRIVAL = struct.Struct("<BIb")


class Seat(NamedTuple):
    """One board's part in a survey."""

    token: int
    """Tells this survey's probes from a stranger's frames."""
    place: int
    level_dbm: int
    packet_bytes: int

    def encode(self) -> bytes:
        return _SEAT.pack(*self)

    @classmethod
    def decode(cls, body: bytes) -> "Seat":
        require(len(body) == _SEAT.size)
        seat = cls(*_SEAT.unpack(body))
        require(seat.place < PLACES and seat.packet_bytes >= ON_AIR.size)
        return seat


class Arrival(NamedTuple):
    place: int
    """The sender's."""
    number: int
    rssi_dbm: int

    def encode(self) -> bytes:
        return _ARRIVAL.pack(*self)


def decode_arrivals(body: bytes) -> list[Arrival]:
    reader, arrivals = Reader(body), []
    while reader.rest:
        arrivals.append(Arrival(*reader.unpack(_ARRIVAL)))
    return arrivals
