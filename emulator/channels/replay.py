"""A recorded trace, played back in a loop."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emulator.channels.base import Channel, Timed
from emulator.coding.streams import Stream


class Surveyed(NamedTuple):
    """The frames with which a trace was recorded. Its losses hold only for the like."""

    packet_bytes: int
    level_dbm: int


class Recorded(Channel):
    """Plays runs: run i delivers if `received[i]`, and lasts until `ends[i]`.

    Each trial starts at a seeded fraction of the trace, the same for all traces of that trial.
    So links from one file stay aligned, and their correlation survives.
    """

    aligned = True
    surveyed: Surveyed | None = None

    def __init__(
        self, received: NDArray[np.bool_], ends: ArrayLike | None = None, warnings: tuple[str, ...] = ()
    ) -> None:
        self.warnings = warnings
        ends = np.asarray(np.arange(1, len(received) + 1) if ends is None else ends, np.float64)
        lasts = np.diff(ends, prepend=0) > 0
        received, ends = received[lasts], ends[lasts]
        ends_a_run = np.append(received[1:] != received[:-1], True)
        self.received = received[ends_a_run]
        self.ends = ends[ends_a_run]
        self.length = float(ends[-1])
        self._restart(0.0)

    def unit_s(self, slot_s: float) -> float:
        """The seconds in one unit of `ends`."""
        raise NotImplementedError

    def _restart(self, offset: float) -> None:
        self._offset, self._clock, self._change = offset, 0.0, 0.0

    def _delivers_at(self, clock: float) -> bool:
        if clock >= self._change:
            place = (self._offset + clock) % self.length
            run = self.ends.searchsorted(place, side="right")
            self._delivers, self._change = bool(self.received[run]), clock + (float(self.ends[run]) - place)
        return self._delivers

    @cached_property
    def fades(self) -> NDArray[np.float64]:
        """The length of each."""
        return np.asarray(np.diff(self.ends, prepend=0)[~self.received])

    def long_run_delivery(self) -> float:
        return self._delivery

    @cached_property
    def _delivery(self) -> float:
        return float(np.diff(self.ends, prepend=0) @ self.received) / self.length

    def fade_s(self, slot_s: float) -> float:
        fades = self.fades
        return float(fades @ fades / (2 * fades.sum())) * self.unit_s(slot_s) if len(fades) else 0.0


class Replay(Recorded):
    """A trace in slots."""

    def unit_s(self, slot_s: float) -> float:
        return slot_s

    def start(self, random: Stream) -> None:
        self._restart(random.below(int(self.length)))

    def step(self, random: Stream) -> bool:
        self._clock += 1
        return self._delivers_at(self._clock - 1)

    def skip(self, slots: int, random: Stream) -> None:
        self._clock += slots


class TimedReplay(Timed, Recorded):
    """A trace in seconds. A frame meets the row that is in force when it starts."""

    def unit_s(self, slot_s: float) -> float:
        return 1.0

    def start(self, random: Stream) -> None:
        self._restart(random.random() * self.length)

    def move_to(self, time_s: float) -> None:
        self._delivers_at(time_s)
