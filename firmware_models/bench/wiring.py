"""A virtual board and a virtual meter, each on a serial port of its own, joined by the supply."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from emulator.energy.profile import Profile
from firmware_models.bench.circuit import Circuit, Traits, Wire
from firmware_models.bench.states import States
from firmware_models.bench.supply import OTHER_SHUNTS, SHUNTS
from firmware_models.board import VirtualBoard
from firmware_models.meters import VirtualMeter, virtual_meter
from firmware_models.ports import Device, Unplugged, serve

# A slow meter's few bytes would never fill the port, so nothing else would keep its clock near the host's.
_SPEEDS = {"ppk2": math.inf, "joulescope": math.inf, "powershield": 20.0}
_SLOW_METER_SPEED = 10.0


class Ports(NamedTuple):
    meter: str
    """As `--meter` takes it."""
    board: str
    virtual_meter: VirtualMeter


class _PoweredBoard:
    """It answers when its work is done by the bench's clock, and its port goes when its power does."""

    def __init__(self, board: Device, circuit: Wire) -> None:
        self._board, self._circuit = board, circuit
        self._held = b""
        self._has_run = False

    def receive(self, data: bytes) -> None:
        if self._circuit.powered:
            self._has_run = True
            self._board.receive(data)
            self._circuit.commit()

    def transmit(self) -> bytes:
        if self._has_run and not self._circuit.powered:
            raise Unplugged
        data = self._held + self._board.transmit()
        # The last frame waits. One before it says that a batch has started.
        ready = max(data.rfind(b"\0", 0, -1), 0) if self._circuit.busy else len(data)
        self._held = data[ready:]
        return data[:ready]


@contextmanager
def virtual_bench(
    profile: Profile,
    kind: str = "ppk2",
    *,
    volts: float = 3.0,
    traits: Traits | None = None,
    seed: int = 0,
    **meter_options: Any,
) -> Iterator[Ports]:
    """Serve a board that draws current by `profile`, and a meter of `kind`, for one measurement.

    `meter_options`, such as `faults`, go to `virtual_meter`.
    """
    states = States(profile, volts)
    circuit = Circuit(states, traits or Traits(), seed, SHUNTS.get(kind, OTHER_SHUNTS))
    board = VirtualBoard(circuit, states.identity)
    with wired(board, circuit, kind, volts=volts, seed=seed, **meter_options) as ports:
        yield ports


@contextmanager
def wired(board: Device, wire: Wire, kind: str, **meter_options: Any) -> Iterator[Ports]:
    """Serve any board that lays its current on `wire`, and a virtual meter that reads it there."""
    options = {"speed": _SPEEDS.get(kind, _SLOW_METER_SPEED), **meter_options}
    meter = virtual_meter(kind, wire, **options)
    with serve(meter) as meter_port, serve(_PoweredBoard(board, wire)) as board_port:
        yield Ports(f"{kind}:{meter_port}", board_port, meter)
