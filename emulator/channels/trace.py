"""One link's recorded history, and the settings that say how to read it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from emulator.channels.replay import Recorded, Replay, Surveyed, TimedReplay
from emulator.errors import InputError
from emulator.inputs.table import TableOptions
from emulator.inputs.units import format_si

MAX_BYTES = 200_000_000
MAX_PACKETS = 20_000_000
SURVEY_VERSION = 1
"""Of the traces that `relayjoule survey` writes."""

Kind = Literal["received", "lost", "sequence", "times", "level", "path-loss"]
RowsHeld = Literal["sent", "arrivals"]
Evidence = Literal["rows", "counter", "times"]
Floats = NDArray[np.float64]
Numbers = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class TraceOptions:
    column: str | None = None
    kind: Kind | None = None
    threshold_db: float | None = None
    least_gain_db: float | None = None
    """In place of a threshold on the column: one on the gain, which is a path loss negated."""
    time_column: str | None = None
    """None finds it by its header; `none` makes each row one slot."""
    time_unit_s: float | None = None
    interval_s: float | None = None
    wrap: int | None = None
    step: int | None = None
    first: int | None = None
    sent: int | None = None
    decimal: str | None = None
    needs_time: bool = True
    """If false, times that cannot be used are only remarked on."""
    rows: RowsHeld | None = None
    """Whether there is a row for each packet sent, or only for those that arrived. None looks for signs."""
    table: TableOptions = field(default_factory=TableOptions)


@dataclass(frozen=True)
class Trace:
    path: Path
    column: str
    kind: Kind
    received: Flags
    ends_s: Floats | None
    """When each packet's stretch of time ends, from the start of the first."""
    warnings: tuple[str, ...]
    where: tuple[tuple[str, str], ...] = ()
    """The columns and values that tell it from the other links of its file."""
    sender: str | None = None
    receiver: str | None = None
    runs: int = 1
    """How many stretches, each with a count of its own, were laid end to end."""
    evidence: Evidence = "rows"
    """What shows the packets that were sent."""
    has_unusable_times: bool = False
    surveyed: Surveyed | None = None

    def replay(self, slot_s: float) -> Recorded:
        channel = self._channel(slot_s)
        channel.surveyed = self.surveyed
        return channel

    def _channel(self, slot_s: float) -> Recorded:
        if self.ends_s is None:
            return Replay(self.received, warnings=self.warnings)
        if not 1 < self.ends_s[-1] / slot_s < 2**52:
            raise InputError(
                f"{self.path}: it lasts {format_si(self.ends_s[-1], 's')}, which does not suit slots of "
                f"{format_si(slot_s, 's')}. Check `time_unit`, or set `time_column` to none for a row a slot."
            )
        return TimedReplay(self.received, self.ends_s, self.warnings)
