"""What a calibration notes in its capture, which is all that is needed to fit it again."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, TypeAdapter

from emulator.errors import InputError
from emulator.lab.board import Identity
from emulator.lab.captures import Capture
from emulator.lab.measuring.recording.batches import Logged
from emulator.lab.measuring.recording.cuts import Method

NOTE = "calibration"
MEAN_QUIET_US = 20_000
Term = Literal["sleep", "idle", "tx", "rx", "ack", "nc"]
_Count = Annotated[int, Field(ge=0, le=65536)]


@dataclass(frozen=True)
class Procedure:
    method: Method = "auto"
    repeats: int = 100
    """Of each operation at each size, where they are cut one by one."""
    seconds: float = 5.0
    """For each operation at each size, where their mean is taken."""
    gap_s: float | None = None
    """None means as long as the current is found to need."""
    level_dbm: int | None = None
    """None means the board's level that is nearest to 0 dBm."""
    fields: tuple[int, ...] = ()
    """None given means all that the board has."""


class Point(NamedTuple):
    """One operation at one size, or one of the two floors."""

    term: Term
    size_bytes: _Count = 0
    rows: _Count = 0
    field: _Count = 0

    @property
    def standby(self) -> bool:
        """Within a transfer the radio's oscillator runs. Coding is taken on the quieter floor of sleep."""
        return self.term not in ("sleep", "nc")


@dataclass(frozen=True)
class Record:
    procedure: Procedure
    board: Identity
    batches: Annotated[list[tuple[Point, Logged]], Field(min_length=1)]
    """A floor's batches are all rest. An `ack` without standby is for the start-up."""
    version: Literal[1, 2] = 2
    """Version 1 has no trains, and no batches for the start-up and the bookkeeping."""


def read_record(capture: Capture) -> Record:
    if NOTE not in capture.notes:
        raise InputError(
            f"{capture.path}: this is not the capture of a `relayjoule measure` that ran to its end. "
            "To take one term from its bursts, add --term and --base."
        )
    try:
        record = TypeAdapter(Record).validate_python(capture.notes[NOTE])
    except ValueError:
        raise InputError(
            f"{capture.path}: its notes on the calibration are damaged, or from a newer relayjoule. Upgrade, "
            "or measure again."
        ) from None
    return record
