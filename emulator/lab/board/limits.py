"""What a board can do, judged from its identity: the reasons for a refusal, in words."""

from collections.abc import Iterable
from typing import NamedTuple

from emulator.lab.board.batches import Batch, Code, Listen, Send, Step, Take
from emulator.lab.board.messages import Identity, Node, Status, field_bits, padded
from emulator.lab.board.probes import Seat


class Problem(NamedTuple):
    status: Status
    text: str


def node_problem(board: Identity, node: Node) -> Problem | None:
    setup = node.setup
    if problem := _row_problem(board, setup.field, setup.payload_bytes):
        return problem
    if problem := _packet_problem(board, node.packet_bytes):
        return problem
    body_bytes = len(Batch([Take(b"")]).encode()) + node.packet_bytes
    if body_bytes > board.max_body_bytes:
        text = (
            f"takes messages of up to {board.max_body_bytes} B, not {body_bytes} B. Lower the payload size."
        )
        return Problem(Status.TOO_LARGE, text)
    return _store_problem(board, node.store_bytes, "Lower n, the relay's memory or the payload size.")


def batch_problem(board: Identity, batch: Batch) -> Problem | None:
    """The first fault that can be seen without knowing the node's state."""
    if problem := _level_problem(board, batch.level_dbm):
        return problem
    return next(filter(None, (_step_problem(board, step) for step in batch.steps)), None)


def seat_problem(board: Identity, seat: Seat) -> Problem | None:
    return _level_problem(board, seat.level_dbm) or _packet_problem(board, seat.packet_bytes)


def _level_problem(board: Identity, level_dbm: int) -> Problem | None:
    text = f"cannot send at {level_dbm} dBm. Choose from {_listed(board.levels_dbm)}."
    return None if level_dbm in board.levels_dbm else Problem(Status.UNSUPPORTED, text)


def _step_problem(board: Identity, step: Step) -> Problem | None:
    if isinstance(step, Send | Listen):
        return _packet_problem(board, step.packet_bytes)
    if not isinstance(step, Code):
        return None
    return (
        _row_problem(board, step.field, step.row_bytes)
        or _packet_problem(board, max(step.row_bytes, (step.rows * field_bits(step.field) + 7) // 8))
        or _store_problem(board, step.rows * padded(step.row_bytes), "Combine fewer or shorter rows.")
    )


def _row_problem(board: Identity, field: int, row_bytes: int) -> Problem | None:
    if field not in board.fields:
        return Problem(
            Status.UNSUPPORTED, f"has no GF({field}). Choose a field from {_listed(board.fields)}."
        )
    if field == 65536 and row_bytes % 2:
        return Problem(Status.UNSUPPORTED, f"cannot code {row_bytes} B in GF(65536). Add one byte.")
    return None


def _packet_problem(board: Identity, packet_bytes: int) -> Problem | None:
    excess = packet_bytes - board.max_packet_bytes
    text = f"takes packets of up to {board.max_packet_bytes} B, not {packet_bytes} B. Take off {excess} B."
    return Problem(Status.TOO_LARGE, text) if excess > 0 else None


def _store_problem(board: Identity, needed_bytes: int, remedy: str) -> Problem | None:
    text = f"has {board.store_bytes} B for packets, and this needs {needed_bytes} B. {remedy}"
    return Problem(Status.TOO_LARGE, text) if needed_bytes > board.store_bytes else None


def _listed(values: Iterable[int]) -> str:
    return ", ".join(map(str, values))
