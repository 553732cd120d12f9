"""The protocol side of the virtual board. It answers as the C firmware does, byte for byte."""

from dataclasses import replace

from emulator.lab.board.batches import (
    NODE_STEPS,
    AwaitAck,
    Batch,
    Code,
    Listen,
    Produce,
    Report,
    Result,
    Send,
    SendPacket,
    Sleep,
    Step,
    Take,
)
from emulator.lab.board.client import BAUD
from emulator.lab.board.frames import VERSION, Frame, FrameReader
from emulator.lab.board.limits import Problem, batch_problem, node_problem
from emulator.lab.board.messages import (
    BEGIN,
    LOAD,
    Command,
    Identity,
    Node,
    Reader,
    Rejected,
    Status,
    require,
)
from firmware_models.board.hardware import DEFAULT_IDENTITY, Hardware, IdealHardware, Kind, Operation
from firmware_models.board.node import PlayedNode, Work
from firmware_models.board.survey import Surveyor


class VirtualBoard:
    """Bytes in, bytes out. It never waits: time passes only in what `hardware` returns."""

    def __init__(self, hardware: Hardware | None = None, identity: Identity = DEFAULT_IDENTITY) -> None:
        self.identity = replace(identity, simulated=True)
        self._hardware = hardware or IdealHardware()
        self.surveyor = Surveyor()
        self.reset()

    def reset(self) -> None:
        """Lose everything, as after a power cut."""
        self._reader = FrameReader(self.identity.max_body_bytes)
        self._outgoing = b""
        self._greeted = False
        self._last: tuple[Frame, Frame] | None = None
        self._played: PlayedNode | None = None
        self.surveyor.end()

    def receive(self, data: bytes) -> None:
        for request in self._reader.feed(data):
            self._use_uart(request.encode())
            if request.code >= Status.OK:
                continue
            if self._last is None or self._last[0] != request:
                self._last = request, self._answer(request)
            self._send(self._last[1])

    def transmit(self) -> bytes:
        outgoing, self._outgoing = self._outgoing, b""
        return outgoing

    def _send(self, reply: Frame) -> None:
        data = reply.encode()
        self._use_uart(data)
        self._outgoing += data

    def _use_uart(self, data: bytes) -> None:
        self._hardware.perform(Operation("uart", 10 * len(data) / BAUD, len(data)))

    def _answer(self, request: Frame) -> Frame:
        try:
            return Frame(request.sequence, Status.OK, self._obey(request))
        except Rejected as rejection:
            return Frame(request.sequence, rejection.status)

    def _obey(self, request: Frame) -> bytes:
        require(request.version == VERSION, Status.WRONG_VERSION)
        if request.code != Command.PROBE:
            self.surveyor.end()
        if request.code == Command.HELLO:
            self._greeted, self._played = True, None
            return self.identity.encode()
        require(self._greeted, Status.NO_SESSION)
        reader = Reader(request.body)
        match request.code:
            case Command.RUN:
                batch = Batch.decode(request.body)
                self._check(batch)
                self._send(Frame(request.sequence, Status.STARTED))
                return self._run(batch).encode(batch)
            case Command.CONFIGURE:
                node = Node.decode(request.body)
                _reject(node_problem(self.identity, node))
                self._played = PlayedNode(node)
            case Command.LOAD:
                (first,) = reader.unpack(LOAD)
                self._node.load(first, reader.rest)
            case Command.BEGIN:
                require(len(request.body) == BEGIN.size)
                self._node.begin(*reader.unpack(BEGIN))
            case Command.SURVEY:
                self.surveyor.begin(self.identity, request.body)
            case Command.PROBE:
                return self.surveyor.probe(request.body)
            case _:
                raise Rejected(Status.UNSUPPORTED)
        return b""

    @property
    def _node(self) -> PlayedNode:
        if self._played is None:
            raise Rejected(Status.NOT_READY)
        return self._played

    def _check(self, batch: Batch) -> None:
        _reject(batch_problem(self.identity, batch))
        for step in batch.steps:
            if isinstance(step, NODE_STEPS):
                require(batch.repeat == 1)
                self._node.check(step)
        packet_bytes = self._played.node.packet_bytes if self._played else 0
        require(batch.report_bytes(packet_bytes) <= self.identity.max_body_bytes, Status.TOO_LARGE)

    def _run(self, batch: Batch) -> Report:
        perform = self._hardware.perform
        quiet = Operation("quiet", batch.quiet_us / 1e6)
        gap = Operation("gap", batch.gap_us / 1e6, standby=batch.standby)
        busy_s = [0.0] * len(batch.steps)
        results: list[Result] = [None] * len(batch.steps)
        idle_s = perform(quiet)
        if batch.standby:
            idle_s += perform(Operation("wake"))
        for _ in range(batch.repeat):
            for index, step in enumerate(batch.steps):
                results[index], operations = self._dry(step) if batch.dry else self._work(step)
                for operation in operations:
                    busy_s[index] += perform(
                        replace(
                            operation, level_dbm=batch.level_dbm, marker=batch.marker, standby=batch.standby
                        )
                    )
                idle_s += perform(gap)
        idle_s += perform(quiet)
        busy_us = tuple(round(seconds * 1e6) for seconds in busy_s)
        return Report(round(idle_s * 1e6) + sum(busy_us), busy_us, tuple(results))

    def _dry(self, step: Step) -> Work:
        if isinstance(step, Sleep) or step == Listen(self.identity.max_packet_bytes):
            return self._work(step)
        if isinstance(step, Produce):
            return self._node.packet, []
        return "dropped" if isinstance(step, Take) else None, []

    def _work(self, step: Step) -> Work:
        match step:
            case Sleep():
                operation = Operation("sleep", step.duration_us / 1e6)
            case Send():
                operation = self._on_air("send", step.packet_bytes)
            case Listen():
                operation = self._on_air("listen", step.packet_bytes)
            case AwaitAck():
                operation = Operation("ack", self.identity.ack_bits / self.identity.bit_rate_bps)
            case Code():
                operation = Operation("code", size_bytes=step.row_bytes, rows=step.rows, field=step.field)
            case SendPacket():
                packet = self._node.packet
                operation = self._on_air("send", len(packet)) if packet else Operation("copy")
            case _:
                return self._node.perform(step)
        return None, [operation]

    def _on_air(self, kind: Kind, packet_bytes: int) -> Operation:
        return Operation(kind, self.identity.airtime_s(packet_bytes), packet_bytes)


def _reject(problem: Problem | None) -> None:
    if problem:
        raise Rejected(problem.status)
