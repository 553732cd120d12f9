"""The virtual board's part in a survey. It answers as the C firmware does, byte for byte."""

from collections.abc import Callable

from emulator.lab.board.limits import seat_problem
from emulator.lab.board.messages import Identity, Rejected, Status, require
from emulator.lab.board.probes import ON_AIR, PLACES, PROBE, Arrival, Seat


class Surveyor:
    def __init__(self) -> None:
        self.radiate: Callable[[bytes, int], None] = lambda packet, level_dbm: None
        """Set by whoever models the air, who also calls `hear`."""
        self._seat: Seat | None = None
        self._latest: dict[int, Arrival] = {}

    def begin(self, board: Identity, body: bytes) -> None:
        seat = Seat.decode(body)
        if problem := seat_problem(board, seat):
            raise Rejected(problem.status)
        self._seat, self._latest = seat, {}

    def end(self) -> None:
        self._seat = None

    def probe(self, body: bytes) -> bytes:
        require(len(body) == PROBE.size)
        number, sends = PROBE.unpack(body)
        require(sends <= 1)
        if (seat := self._seat) is None:
            raise Rejected(Status.NOT_READY)
        if sends:
            packet = ON_AIR.pack(seat.token, seat.place, number).ljust(seat.packet_bytes, b"\0")
            self.radiate(packet, seat.level_dbm)
        latest, self._latest = self._latest, {}
        return b"".join(latest[place].encode() for place in sorted(latest))

    def hear(self, packet: bytes, rssi_dbm: int) -> None:
        """Take a frame whose CRC is right."""
        if (seat := self._seat) is None or len(packet) != seat.packet_bytes:
            return
        token, place, number = ON_AIR.unpack_from(packet)
        if token == seat.token and place < PLACES and place != seat.place:
            self._latest[place] = Arrival(place, number, rssi_dbm)
