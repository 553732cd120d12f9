"""A batch of timed steps, which a board runs with its UART off, and its report on them. No I/O."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, replace

from emulator.lab.board.messages import FIELD_BITS, Reader, Status, field_bits, require
from emulator.protocol.nodes import Outcome


@dataclass(frozen=True)
class Sleep:
    duration_us: int


@dataclass(frozen=True)
class Send:
    """Send one radio frame of arbitrary bytes."""

    packet_bytes: int


@dataclass(frozen=True)
class Listen:
    """Keep the receiver on for as long as such a packet is on the air."""

    packet_bytes: int


@dataclass(frozen=True)
class AwaitAck:
    """Keep the receiver on for as long as an acknowledgement is on the air."""


@dataclass(frozen=True)
class Code:
    """Draw uniform coefficients and make one linear combination of arbitrary rows."""

    field: int
    rows: int
    row_bytes: int


@dataclass(frozen=True)
class Produce:
    """The node makes its next packet, which is the step's result: None if a relay has nothing to send."""


@dataclass(frozen=True)
class SendPacket:
    """Send what the last Produce made. If that was nothing, the radio stays off."""


@dataclass(frozen=True)
class Take:
    """The relay takes this packet as if it had heard it. The result is its Outcome."""

    packet: bytes


@dataclass(frozen=True)
class Free:
    """The relay has heard the acknowledgement, and drops what it holds."""


Step = Sleep | Send | Listen | AwaitAck | Code | Produce | SendPacket | Take | Free
Result = bytes | Outcome | None
NODE_STEPS = (Produce, SendPacket, Take, Free)

_HEAD = struct.Struct("<IIHbB")
_MARKER, _STANDBY, _DRY = 1, 2, 4
_TIME, _SIZE, _BYTE, _NOTHING = map(struct.Struct, ("<I", "<H", "<B", ""))
_LAYOUTS: dict[type[Step], struct.Struct] = {
    Sleep: _TIME,
    Send: _SIZE,
    Listen: _SIZE,
    AwaitAck: _NOTHING,
    Code: struct.Struct("<BHH"),
    Produce: _NOTHING,
    SendPacket: _NOTHING,
    Take: _SIZE,
    Free: _NOTHING,
}
_KINDS = dict(enumerate(_LAYOUTS, 1))
_CODES = {kind: code for code, kind in _KINDS.items()}
_OUTCOMES: tuple[Outcome, ...] = ("stored", "dropped", "innovative", "non-innovative")


@dataclass(frozen=True)
class Batch:
    """On the board: UART off, quiet, `repeat` times (each step, then a gap), quiet, UART on."""

    steps: Sequence[Step]
    repeat: int = 1
    gap_us: int = 2_000
    quiet_us: int = 10_000
    level_dbm: int = 0
    marker: bool = True
    """Whether the marker pin is high during each step."""
    standby: bool = False
    """Whether the radio's oscillator runs from the first step to the last gap. If not, each radio step
    pays for starting it."""
    dry: bool = False
    """Whether the board leaves out the work of its steps, so that only its own bookkeeping is left. The
    node does not change. It still sleeps, and listens for its largest packet, by which a meter finds the
    batch. Early firmware refuses this as malformed."""

    def encode(self) -> bytes:
        flags = self.marker * _MARKER | self.standby * _STANDBY | self.dry * _DRY
        head = _HEAD.pack(self.quiet_us, self.gap_us, self.repeat, self.level_dbm, flags)
        return head + b"".join(map(_encode_step, self.steps))

    @classmethod
    def decode(cls, body: bytes) -> "Batch":
        reader = Reader(body)
        quiet_us, gap_us, repeat, level_dbm, flags = reader.unpack(_HEAD)
        require(repeat and flags <= _MARKER | _STANDBY | _DRY)
        steps = []
        while reader.rest:
            steps.append(_decode_step(reader))
        marker, standby, dry = (bool(flags & flag) for flag in (_MARKER, _STANDBY, _DRY))
        return cls(tuple(steps), repeat, gap_us, quiet_us, level_dbm, marker, standby, dry)

    def report_bytes(self, packet_bytes: int) -> int:
        """The most that the report can take, at a node whose packets have up to `packet_bytes`."""
        return _TIME.size + sum(_result_bytes(step, packet_bytes) for step in self.steps)

    def split(self, max_body_bytes: int, packet_bytes: int) -> Iterator["Batch"]:
        """The same steps, in order, in as few batches as fit the board's messages."""
        steps: list[Step] = []
        request_bytes = reply_bytes = 0
        for step in self.steps:
            asks, answers = len(_encode_step(step)), _result_bytes(step, packet_bytes)
            request_bytes, reply_bytes = request_bytes + asks, reply_bytes + answers
            if steps and max(_HEAD.size + request_bytes, _TIME.size + reply_bytes) > max_body_bytes:
                yield replace(self, steps=tuple(steps))
                steps, request_bytes, reply_bytes = [], asks, answers
            steps.append(step)
        yield replace(self, steps=tuple(steps))


@dataclass(frozen=True)
class Report:
    """Times are by the board's own clock. `busy_us` and `results` have one entry for each step."""

    elapsed_us: int
    """The whole batch, gaps and both quiet periods included."""
    busy_us: tuple[int, ...]
    """Summed over the repeats."""
    results: tuple[Result, ...]

    @property
    def packets(self) -> list[bytes]:
        """Every packet that the board made, in order."""
        return [result for result in self.results if isinstance(result, bytes)]

    def encode(self, batch: Batch) -> bytes:
        body = _TIME.pack(self.elapsed_us % 2**32)
        for step, busy_us, result in zip(batch.steps, self.busy_us, self.results, strict=True):
            body += _TIME.pack(busy_us % 2**32)
            if isinstance(result, str):
                body += _BYTE.pack(_OUTCOMES.index(result))
            elif isinstance(step, Produce):
                body += _SIZE.pack(len(result or b"")) + (result or b"")
        return body

    @classmethod
    def decode(cls, body: bytes, batch: Batch) -> "Report":
        reader = Reader(body)
        (elapsed_us,) = reader.unpack(_TIME)
        timed = [(reader.unpack(_TIME)[0], _decode_result(reader, step)) for step in batch.steps]
        require(not reader.rest)
        return cls(elapsed_us, tuple(busy for busy, _ in timed), tuple(result for _, result in timed))


def _encode_step(step: Step) -> bytes:
    code, layout = _BYTE.pack(_CODES[type(step)]), _LAYOUTS[type(step)]
    if isinstance(step, Take):
        return code + layout.pack(len(step.packet)) + step.packet
    if isinstance(step, Code):
        return code + layout.pack(field_bits(step.field), step.rows, step.row_bytes)
    return code + layout.pack(*astuple(step))


def _decode_step(reader: Reader) -> Step:
    (code,) = reader.unpack(_BYTE)
    require(code in _KINDS, Status.UNSUPPORTED)
    kind = _KINDS[code]
    values = reader.unpack(_LAYOUTS[kind])
    if kind is Take:
        return Take(reader.take(values[0]))
    if kind is Code:
        require(values[0] in FIELD_BITS, Status.UNSUPPORTED)
        return Code(1 << values[0], *values[1:])
    return kind(*values)


def _result_bytes(step: Step, packet_bytes: int) -> int:
    if isinstance(step, Produce):
        return _TIME.size + _SIZE.size + packet_bytes
    return _TIME.size + isinstance(step, Take)


def _decode_result(reader: Reader, step: Step) -> Result:
    if isinstance(step, Produce):
        return reader.take(*reader.unpack(_SIZE)) or None
    if isinstance(step, Take):
        code = reader.take(1)[0]
        require(code < len(_OUTCOMES))
        return _OUTCOMES[code]
    return None
