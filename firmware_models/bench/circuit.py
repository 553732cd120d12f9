"""The board's supply current over time. The board's thread lays it down, and the meter's thread reads it."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from emulator.lab.instruments.samples import Flags, Floats
from firmware_models.bench.states import States
from firmware_models.bench.supply import OTHER_SHUNTS, Shunts, Supply
from firmware_models.board import Operation

_RAMP_STEPS = 8
_NOISE_STEP_S = 1e-5
# Assumed: a regulator that feeds under 50 µA works in refresh mode, and takes 80 % of its charge in spikes.
_REFRESH_BELOW_A, _REFRESH_SHARE, _SPIKE_S = 50e-6, 0.8, 10e-6


@dataclass(frozen=True)
class Traits:
    """What a real board has and a profile leaves out. All the defaults are assumptions."""

    marker_wired: bool = True
    ramp_s: float = 0.0
    """The chip spreads every change of current over this time."""
    noise: float = 0.01
    """Standard deviation of a 10 µs sample, as a share of the current."""
    scatter: float = 0.003
    """The same, of the current from one radio or coding operation to the next."""
    sleep_clock_error: float = 0.002
    """A sleep lasts this share longer than the board believes."""
    untimed_s: float = 3e-6
    """Passes at rest after each step, unseen by the board's clock."""
    uart_a: float = 0.6e-3
    """Drawn on top of sleep whenever the UART is on."""
    capacitor_f: float = 10e-6
    """On the board's side of the meter's shunt."""
    shunt_ohm: float | None = None
    """In place of the meter's own shunts."""
    inrush: bool = False
    """Whether a change of range puts the old shunt's voltage across the new one, so that the current jumps.
    If not, the meter's regulator hides the change, and the tails are longer."""
    refresh_c: float = 50e-9
    """The charge of each spike in which the regulator of a resting chip tops up its capacitor."""
    marker_skew_s: float = 30e-6
    """The marker reaches the capture this much later than the current, or if negative, earlier."""
    tick_s: float = 1 / 32768
    """A sleep is rounded to whole ticks, and counted from the tick in which it begins."""
    bookkeeping_cycles: float = 400
    """The firmware's own work between two steps, which is no part of either."""


class Wire:
    """A `Load` to a virtual meter, whose clock is the bench's. A board lays down what it draws."""

    def __init__(self, sleep_a: float, traits: Traits, shunts: Shunts, seed: int) -> None:
        self.powered = True
        self._sleep_a, self._traits = sleep_a, traits
        self._random, self._noise = np.random.default_rng(seed).spawn(2)
        self._lock = threading.Lock()
        self._now_s = self._busy_until_s = 0.0
        self._pending: list[tuple[float, float, bool]] = []
        self._owed_c = self._random.uniform(0, traits.refresh_c)
        shunts = shunts if traits.shunt_ohm is None else Shunts((traits.shunt_ohm,))
        self._supply = Supply(shunts, traits.capacitor_f, inrush=traits.inrush)

    @property
    def busy(self) -> bool:
        """Whether the meter has yet to see the end of what the board was asked to do."""
        return self._now_s < self._busy_until_s - 1e-9

    def draw(self, duration_s: float, current_a: float, marker: bool) -> None:
        """`current_a` is the mean, whatever part of it comes in refresh spikes."""
        spike_c, spiked_a = self._traits.refresh_c, _REFRESH_SHARE * current_a
        if spike_c and 0 < current_a < _REFRESH_BELOW_A:
            current_a -= spiked_a
            self._owed_c += spiked_a * duration_s
            while self._owed_c > spike_c and duration_s > _SPIKE_S:
                self._owed_c -= spike_c
                until_s = min(max(duration_s - self._owed_c / spiked_a, 0), duration_s - _SPIKE_S)
                self._pending += [
                    (until_s, current_a, marker),
                    (_SPIKE_S, current_a + spike_c / _SPIKE_S, marker),
                ]
                duration_s -= until_s + _SPIKE_S
        self._pending.append((duration_s, current_a, marker))

    def commit(self) -> None:
        """Show the meter what was drawn, all at once, so that its clock cannot get between two steps."""
        with self._lock:
            for stretch in self._pending:
                self._supply.draw(*stretch)
            self._pending, self._busy_until_s = [], self._supply.end_s

    def supply(self, volts: float) -> None:
        self.powered = volts > 0

    def sample(self, edges_s: Floats) -> tuple[Floats, Flags]:
        traits, skew_s = self._traits, self._traits.marker_skew_s
        with self._lock:
            self._now_s = float(edges_s[-1])
            ahead_s = self._now_s + abs(skew_s)
            self._supply.draw(ahead_s - self._supply.end_s, self._sleep_a + traits.uart_a, False)
            drawn = self._supply.take(edges_s[0] - traits.ramp_s - abs(skew_s), ahead_s)
        delays_s = np.linspace(0, traits.ramp_s, _RAMP_STEPS if traits.ramp_s else 1)[:, None]
        charge_c = drawn.charge_until_c(edges_s - delays_s).mean(axis=0)
        steps_s = np.diff(edges_s)
        noise = traits.noise * np.sqrt(_NOISE_STEP_S / steps_s) * self._noise.standard_normal(len(steps_s))
        high = drawn.marker_at(edges_s[:-1] + steps_s / 2 - skew_s)
        current_a = np.diff(charge_c) / steps_s * (1 + noise)
        return current_a * self.powered, high & traits.marker_wired & self.powered


class Circuit(Wire):
    """`Hardware` to a virtual board, which draws by the states of a profile."""

    def __init__(self, states: States, traits: Traits, seed: int, shunts: Shunts = OTHER_SHUNTS) -> None:
        super().__init__(states.sleep_a, traits, shunts, seed)
        self._states = states
        self._clock_s = 0.0

    def perform(self, operation: Operation) -> float:
        traits, states = self._traits, self._states.of(operation)
        if operation.kind in ("quiet", "gap", "sleep"):
            if operation.kind == "gap":
                self._pass(*self._states.computing(traits.bookkeeping_cycles, operation), False)
                self._pass(traits.untimed_s, states[0].current_a, False)
            return self._sleep(*states[0], operation.marker)
        factor = self._random.normal(1, traits.scatter)
        extra_a = traits.uart_a * (operation.kind == "uart")
        for duration_s, current_a in states:
            self._pass(duration_s, current_a * factor + extra_a, operation.marker)
        return sum(state.duration_s for state in states)

    def _sleep(self, duration_s: float, current_a: float, marker: bool) -> float:
        tick_s, stretch = self._traits.tick_s, 1 + self._traits.sleep_clock_error
        begun_s = 0.0
        if tick_s:
            duration_s = round(duration_s / tick_s) * tick_s
            begun_s = math.fmod(self._clock_s + 1e-9, tick_s * stretch) - 1e-9
        self._pass(max(duration_s * stretch - begun_s, 0), current_a, marker)
        return math.floor(duration_s * 1e6 + 1e-6) / 1e6

    def _pass(self, duration_s: float, current_a: float, marker: bool) -> None:
        self._clock_s += duration_s
        self.draw(duration_s, current_a, marker)
