"""How steps are wrapped so that a trace can be cut without the host's clock, and what is noted of them.

    quiet | rest, beacon | the steps | rest, beacon | quiet        (a gap follows each)

A rest is a long sleep, and shows the floor. A beacon is the longest listening window, and ties the board's
clock to the meter's. Serial traffic and host delays all lie outside the two quiet periods. A train of like
steps has one more rest before it, so that it begins and ends on a settled floor.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from emulator.lab.board import Batch, Identity, Listen, Sleep, Step
from emulator.lab.instruments.samples import Floats

DEFAULT_GAP_S = 0.002
LAG_S = 0.4
"""Samples reach the host within this time. A PPK2's take up to 0.18 s (rdagher/ppk2-lib)."""
TICK_S = 1 / 32768
"""A sleep is counted from the tick in which it begins, and so is up to a tick shorter than reported."""
REST_GAPS = 6
"""Longer than any run of steps that are too brief to show."""
QUIET_GAPS = 10
WRAPPING_BYTES = 21
"""What rests and beacons add to a request, and to a report."""
_WRAPPING_STEPS = 4

Work = Literal["done", "dry", "empty", "naps"]
"""The board did its steps; left their work out; did empty steps in their place; or only took brief sleeps."""
Microseconds = Annotated[int, Field(ge=0, lt=2**32)]
Seconds = Annotated[float, Field(ge=0, allow_inf_nan=False)]


def usual_level_dbm(board: Identity) -> int:
    return min(board.levels_dbm, key=abs)


def plain_batch(steps: Sequence[Step], gap_s: float, level_dbm: int, *, standby: bool) -> Batch:
    gap_us = round(gap_s * 1e6)
    return Batch(steps, gap_us=gap_us, quiet_us=QUIET_GAPS * gap_us, level_dbm=level_dbm, standby=standby)


def wrapped(batch: Batch, board: Identity, last_rest_s: float = 0) -> Batch:
    rest_us, beacon = REST_GAPS * batch.gap_us, Listen(board.max_packet_bytes)
    last_rest = Sleep(max(rest_us, round(last_rest_s * 1e6)))
    return replace(batch, steps=(Sleep(rest_us), beacon, *batch.steps, last_rest, beacon))


@dataclass(frozen=True)
class Logged:
    """A batch that has run. Microseconds are the board's; seconds are the capture's."""

    asked_s: Seconds
    """The batch began after this."""
    answered_s: Seconds
    """It ended before this, give or take the time that samples take to reach the host."""
    elapsed_us: Annotated[Microseconds, Field(gt=0)]
    busy_us: Annotated[tuple[Microseconds, ...], Field(min_length=1)]
    gap_us: Annotated[Microseconds, Field(gt=0)]
    repeat: Annotated[int, Field(gt=0)]
    standby: bool
    job: int | None = None
    """Batches with the same number are attempts at the same work."""
    work: Work = "done"
    ramp_us: Microseconds = 0
    """For a train: the settled end of the rest on each side of it."""

    @property
    def inner(self) -> slice:
        """The steps that are not its wrapping."""
        return slice(3 if self.ramp_us else 2, -2)

    @property
    def is_rest(self) -> bool:
        return len(self.busy_us) == _WRAPPING_STEPS

    @property
    def gap_s(self) -> float:
        return self.gap_us / 1e6

    @property
    def busy_s(self) -> Floats:
        return np.array(self.busy_us, np.float64) / 1e6
