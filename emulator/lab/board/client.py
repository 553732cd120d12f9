"""The host's end of the board protocol. Every wait has a deadline, and every request is safe to repeat."""

import secrets
import struct
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import TypeVar

import serial

from emulator.errors import InputError, RunError
from emulator.lab.board.batches import NODE_STEPS, Batch, Code, Produce, Report, Sleep, Step, Take
from emulator.lab.board.frames import VERSION, Frame, FrameReader
from emulator.lab.board.limits import Problem, batch_problem, node_problem, seat_problem
from emulator.lab.board.messages import BEGIN, LOAD, Command, Identity, Node, Rejected, Role, Status
from emulator.lab.board.probes import PROBE, Arrival, Seat, decode_arrivals
from emulator.lab.instruments.line import open_port
from emulator.protocol.packets import GENERATIONS, MAX_FLOWS
from emulator.protocol.setup import Setup

BAUD = 115_200
MAX_BATCH_S = 3_600
"""The board's microsecond counts have 32 bits, and wrap after 4,295 s."""

_POLL_S = 0.05
# Generous bounds, used only to decide when a board that has started a batch is dead.
_SLOW_CLOCK = 1.1
_STEP_S = 0.01
_CYCLES_PER_BYTE = 100

_REASONS: dict[int, str] = {
    Status.NO_SESSION: "has restarted. Its supply may have sagged: check the voltage and the wiring.",
    Status.MALFORMED: "could not read the request. Flash the firmware of this release.",
    Status.UNSUPPORTED: "does not support the request. Flash the firmware of this release.",
    Status.TOO_LARGE: "has no room for the request or its answer. Ask for less at a time.",
    Status.NOT_READY: "does not play a node that can do this. Configure it, load a source, then begin.",
    Status.BAD_PACKET: "was given a packet of another format. Use one scheme, n, field and payload size.",
    Status.RADIO_TIMEOUT: "waited in vain for its radio. Check its crystal; an emulated chip has no radio.",
}
_Decoded = TypeVar("_Decoded")


class Refused(RunError):
    """The board answered with an error."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


@contextmanager
def connect(port: str, *, timeout_s: float = 1.0, attempts: int = 5) -> Iterator["Connection"]:
    """Open a serial port or pyserial URL, and greet the board on it."""
    with closing(open_port(port, BAUD, _POLL_S, attempts * timeout_s)) as wire:
        yield Connection(wire, timeout_s=timeout_s, attempts=attempts)


class Connection:
    def __init__(self, wire: serial.Serial, *, timeout_s: float, attempts: int) -> None:
        self.retries = 0
        """How many requests were sent again. One that meets a running batch may show in the current."""
        self._wire = wire
        self._timeout_s = timeout_s
        self._attempts = attempts
        self._reader = FrameReader()
        self._sequence = secrets.randbits(16)  # so that a late reply to an earlier host is not taken for ours
        self._node: Node | None = None
        self._board = f"the board on {wire.port}"
        self.greet()

    def greet(self) -> None:
        """Open a session anew. The board forgets its node, and leaves a survey."""
        self._node = None
        self.identity = self._decode(Identity.decode, self.request(Command.HELLO))

    def configure(self, role: Role, setup: Setup, flow: int = 0) -> None:
        """Have the board play this node, holding nothing."""
        node = Node(role, setup, flow)
        self._refuse(node_problem(self.identity, node))
        if not 0 <= flow < MAX_FLOWS:
            raise InputError(f"there is no flow {flow}. Choose 0 to {MAX_FLOWS - 1}.")
        self.request(Command.CONFIGURE, _encode(node.encode))
        self._node = node

    def load(self, packets: Sequence[bytes]) -> None:
        """Give a source its next generation."""
        if self._node is None or self._node.role != "source":
            raise InputError("only a source holds a generation. Configure the board as one first.")
        n, size = self._node.setup.n, self._node.setup.payload_bytes
        if len(packets) != n or any(len(packet) != size for packet in packets):
            raise InputError(f"a generation here is {n} packets of {size} B. Pad the data.")
        count = (self.identity.max_body_bytes - LOAD.size) // size
        for first in range(0, n, count):
            self.request(Command.LOAD, LOAD.pack(first) + b"".join(packets[first : first + count]))

    def begin(self, key: int, generation: int = 0) -> None:
        """Start a transfer. The board draws what an emulated node would from a fresh `Stream(key)`."""
        self.request(Command.BEGIN, _encode(lambda: BEGIN.pack(generation % GENERATIONS, key)))

    def split(self, batch: Batch) -> list[Batch]:
        """`batch`, cut into batches that `run` takes."""
        return list(batch.split(self.identity.max_body_bytes, self._packet_bytes))

    def run(self, batch: Batch) -> Report:
        """Run one batch, exactly once. Nothing is sent to the board while it works."""
        self._refuse(batch_problem(self.identity, batch))
        if batch.repeat < 1 or (batch.repeat > 1 and any(isinstance(s, NODE_STEPS) for s in batch.steps)):
            raise InputError(f"repeat is {batch.repeat}. Give 1 or more, and just 1 with a node's steps.")
        body = _encode(batch.encode)
        if max(len(body), batch.report_bytes(self._packet_bytes)) > self.identity.max_body_bytes:
            raise InputError(f"{len(batch.steps)} steps are too many for one message. Split the batch.")
        round_s = sum(self._longest_s(step) + batch.gap_us / 1e6 for step in batch.steps)
        longest_s = _SLOW_CLOCK * (batch.repeat * round_s + 2 * batch.quiet_us / 1e6)
        if longest_s > MAX_BATCH_S:
            raise InputError(f"the batch may take {longest_s:.0f} s. Keep each under {MAX_BATCH_S} s.")
        reply = self.request(Command.RUN, body, work_s=longest_s)
        return self._decode(lambda data: Report.decode(data, batch), reply)

    def join_survey(self, seat: Seat) -> None:
        """Have the board listen for probes, until it is asked for anything but `probe`."""
        self._refuse(seat_problem(self.identity, seat))
        try:
            self.request(Command.SURVEY, _encode(seat.encode))
        except Refused as refusal:
            if refusal.status != Status.UNSUPPORTED:
                raise
            raise Refused(
                f"{self._board} ({self.identity.name}) has firmware that cannot survey links. Flash the new "
                "image, which `make firmware` builds.",
                refusal.status,
            ) from refusal

    def probe(self, number: int, *, sends: bool = True) -> list[Arrival]:
        """Send one probe, and return each other board's latest to have arrived since the last call.

        An answer also proves that the board has listened all that time.
        """
        reply = self.request(Command.PROBE, _encode(lambda: PROBE.pack(number, sends)))
        return self._decode(decode_arrivals, reply)

    def request(self, command: int, body: bytes = b"", *, work_s: float = 0) -> bytes:
        """One exchange, unchecked: the reply's body, or Refused."""
        self._sequence = (self._sequence + 1) % 2**16
        data = Frame(self._sequence, command, body).encode()
        patience_s = self._timeout_s + 10 * len(data) / BAUD
        try:
            for attempt in range(self._attempts):
                self.retries += attempt > 0
                self._wire.write(data)
                # If only STARTED was lost, the board is at work and deaf: the first retry waits that out.
                if reply := self._await_reply(patience_s + work_s * (attempt == 1), patience_s + work_s):
                    return self._accept(reply)
        except OSError as error:
            raise RunError(f"lost {self._board}: {error}. Check the cable.") from error
        raise RunError(
            f"{self._board} did not answer in {self._attempts} attempts. Check that it has power, runs the "
            f"relayjoule firmware at {BAUD} baud, and is not busy with an earlier batch; or reset it."
        )

    def _await_reply(self, wait_s: float, wait_once_started_s: float) -> Frame | None:
        deadline = time.monotonic() + wait_s
        started = False
        while True:
            late = time.monotonic() > deadline  # read once more, in case it was the host that stalled
            for frame in self._reader.feed(self._wire.read(1) + self._wire.read(self._wire.in_waiting)):
                if frame.sequence != self._sequence or frame.code < Status.OK:
                    continue
                if frame.code != Status.STARTED:
                    return frame
                if not started:
                    started, late, deadline = True, False, time.monotonic() + wait_once_started_s
            if late:
                return None

    def _accept(self, reply: Frame) -> bytes:
        if reply.version != VERSION:
            remedy = (
                "Upgrade relayjoule." if reply.version > VERSION else "Flash the firmware of this release."
            )
            message = f"{self._board} speaks protocol version {reply.version}, not {VERSION}. {remedy}"
            raise Refused(message, Status.WRONG_VERSION)
        if reply.code != Status.OK:
            reason = _REASONS.get(reply.code, f"answered with the unknown status {reply.code:#x}.")
            raise Refused(f"{self._board} {reason}", reply.code)
        return reply.body

    def _decode(self, decode: Callable[[bytes], _Decoded], body: bytes) -> _Decoded:
        try:
            return decode(body)
        except Rejected as error:
            raise RunError(
                f"{self._board} sent a reply that breaks the protocol. Flash the firmware of this release."
            ) from error

    def _refuse(self, problem: Problem | None) -> None:
        if problem:
            raise InputError(f"{self._board} ({self.identity.name}) {problem.text}")

    @property
    def _packet_bytes(self) -> int:
        return self._node.packet_bytes if self._node else 0

    def _longest_s(self, step: Step) -> float:
        board = self.identity
        if isinstance(step, Sleep):
            return step.duration_us / 1e6
        if isinstance(step, Code):
            coded_bytes = step.rows * (step.row_bytes + 4)
        elif isinstance(step, Produce | Take) and self._node:
            setup = self._node.setup
            rebuilds = isinstance(step, Take) and setup.accumulates
            coded_bytes = self._node.store_bytes * (setup.memory if rebuilds else 1)
        else:
            return _STEP_S + board.airtime_s(board.max_packet_bytes)
        return _STEP_S + coded_bytes * _CYCLES_PER_BYTE / (board.cpu_hz or 1e6)


def _encode(encode: Callable[[], bytes]) -> bytes:
    try:
        return encode()
    except struct.error as error:
        raise InputError(f"a number does not fit the board protocol: {error}.") from error
