"""What the virtual meters share: a clock that waits for the host, and faults on the cable."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from emulator.lab.instruments.samples import Flags, Floats
from firmware_models.meters.load import Load
from firmware_models.ports import Unplugged


@dataclass(frozen=True)
class Fault:
    kind: Literal["drop", "garbage", "stall", "unplug"]
    at_s: float
    """It strikes the block of samples, or the reading, in which the bench's clock passes this time."""
    size: float = 1
    """Bytes dropped or put in; for a stall, seconds on the wall clock, which may be infinite."""
    offset: int = 0
    """Bytes of that block that pass first."""


class VirtualMeter(ABC):
    """A `ports.Device`. Its clock runs at most `speed` times as fast as the wall clock."""

    def __init__(
        self,
        load: Load,
        *,
        seed: int = 0,
        speed: float = 1.0,
        faults: Iterable[Fault] = (),
        refused: Iterable[str] = (),
        ignored: Iterable[str] = (),
        error_v: float = 0.0,
    ) -> None:
        self.refused, self.ignored = tuple(refused), tuple(ignored)
        """How the commands begin that it answers with an error, and that it takes without obeying."""
        self.error_v = error_v
        """How far its output is above what was set."""
        self.time_s = 0.0
        self.output_v = 0.0
        """What the meter is feeding to the board."""
        self._load = load
        self._random = np.random.default_rng(seed)
        self._speed = speed
        self._faults = sorted(faults, key=lambda fault: fault.at_s)
        self._commands = b""
        self._replies = b""
        self._after_fault = b""
        self._to_drop = 0
        self._due_s = -math.inf
        self._unplugged = False

    def receive(self, data: bytes) -> None:
        self._commands = self._obey(self._commands + data)

    def transmit(self) -> bytes:
        if self._unplugged:
            self._supply(0)
            raise Unplugged
        now_s = time.monotonic()
        if self._replies and not self._after_fault:
            replies, self._replies = self._replies, b""
            return replies
        if now_s < self._due_s:
            return b""
        if self._after_fault:
            data, self._after_fault = self._after_fault, b""
            return data
        before_s = self.time_s
        data = self._produce()
        # Time lost to a slow host is not made up for, beyond the jitter of one turn.
        self._due_s = max(self._due_s, now_s - 0.01) + (self.time_s - before_s) / self._speed
        dropped = min(self._to_drop, len(data))
        self._to_drop -= dropped
        data = data[dropped:]
        if data and self._faults and self._faults[0].at_s < self.time_s:
            return self._strike(self._faults.pop(0), data)
        return data

    def _strike(self, fault: Fault, data: bytes) -> bytes:
        head, tail = data[: fault.offset], data[fault.offset :]
        if fault.kind == "drop":
            self._to_drop += max(int(fault.size) - len(tail), 0)
            return head + tail[int(fault.size) :]
        if fault.kind == "garbage":
            return head + self._random.bytes(int(fault.size)) + tail
        if fault.kind == "stall":
            self._after_fault, self._due_s = tail, time.monotonic() + fault.size
        self._unplugged = fault.kind == "unplug"
        return head

    def _refuses(self, command: str) -> bool:
        return command.startswith(self.refused)

    def _ignores(self, command: str) -> bool:
        return command.startswith(self.ignored)

    def _sample(self, count: int, step_s: float) -> tuple[Floats, Flags]:
        edges_s = self.time_s + step_s * np.arange(count + 1, dtype=np.float64)
        self.time_s = float(edges_s[-1])
        return self._load.sample(edges_s)

    def _supply(self, volts: float) -> None:
        self.output_v = volts
        self._load.supply(volts)

    @abstractmethod
    def _obey(self, commands: bytes) -> bytes:
        """Carry out the complete commands, adding any answers to `_replies`; return the rest."""

    @abstractmethod
    def _produce(self) -> bytes:
        """The next few milliseconds of samples, or nothing if it is not sampling."""
