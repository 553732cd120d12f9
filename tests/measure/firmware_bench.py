"""The real firmware on the bench: its image runs in unicorn, and what it switches on draws the current.

Nothing here knows the fitted model. The truth is the charge from the entry of each function that does a
step's work to its return. The currents are round numbers, and an instruction takes 1.5 cycles.
"""

import subprocess
from collections import defaultdict
from contextlib import contextmanager
from functools import partial
from unittest.mock import patch

import unicorn
from unicorn import arm_const

from emulator.lab.instruments import MeterSettings
from emulator.lab.measuring.recording import session
from firmware_models.bench import Traits
from firmware_models.bench.circuit import Wire
from firmware_models.bench.supply import OTHER_SHUNTS, SHUNTS
from firmware_models.bench.wiring import wired
from tests.firmware import nrf5_model
from tests.firmware.test_images import flash

SLEEP_A, CPU_A, STARTING_A, CRYSTAL_A, RADIO_A = 3e-6, 3.3e-3, 0.9e-3, 0.4e-3, 6e-3
_CYCLES = 1.5
_PATIENCE_S = 30
_CORES = {"microbit": ("M0", 16), "nrf52840dk": ("M4", 64)}
_WORK = {
    "hal_radio_send": "tx",
    "hal_radio_listen": "rx",
    **dict.fromkeys(("node_code_arbitrary_rows", "node_produce", "node_take", "node_free"), "nc"),
    "hal_radio_standby": "startup",
}
_ARGUMENTS = arm_const.UC_ARM_REG_R0, arm_const.UC_ARM_REG_R1, arm_const.UC_ARM_REG_R2


class DrawingChip(nrf5_model.Chip):
    def __init__(self, hex_path, wire, uart_a):
        core, self._mhz = _CORES[hex_path.stem]
        self.calls = defaultdict(list)
        """By function: its arguments, whether the crystal ran, and the charge and seconds of each call."""
        self._wire, self._uart_a, self._image = wire, uart_a, flash(hex_path)
        self._clock_us = self._charge_c = self._instructions = 0
        self._counts, self._call = {}, None
        super().__init__(self._image, core)
        listing = subprocess.check_output(["arm-none-eabi-nm", hex_path.with_suffix(".elf")], text=True)
        symbols = (line.split() for line in listing.splitlines())
        self._entries = {int(at, 16): name for at, _, name in symbols if name in _WORK}
        self._cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._block)

    def receive(self, data):
        with self._wire._lock:  # the meter's clock stands while the emulator works
            self.write(data)

    def transmit(self):
        return self.read(4096)

    @property
    def now_us(self):
        self._catch_up()
        return self._clock_us

    @now_us.setter
    def now_us(self, then_us):
        """The model moves its clock by a register's access, or to the end of a sleep."""
        lasts_us = then_us - self.now_us
        self._draw(lasts_us, working=lasts_us < 1.5 * nrf5_model.ACCESS_US)

    def _catch_up(self):
        instructions, self._instructions = self._instructions, 0
        self._draw(instructions * _CYCLES / self._mhz, working=True)

    def _draw(self, lasts_us, *, working):
        if lasts_us <= 0:
            return
        starting, sending = (
            self._due.get(event, 0) > self._clock_us
            for event in (nrf5_model.CRYSTAL_STARTED, nrf5_model.RADIO_DISABLED)
        )
        current_a = SLEEP_A + CPU_A * working + RADIO_A * (sending or "radio" in self.on)
        current_a += (STARTING_A if starting else CRYSTAL_A) * ("crystal" in self.on)
        self._wire.draw(lasts_us / 1e6, current_a + self._uart_a * ("uart" in self.on), "marker" in self.on)
        self._clock_us += lasts_us
        self._charge_c += current_a * lasts_us / 1e6

    def _block(self, cpu, address, size, _):
        if self._call and address == self._call[0]:
            _, name, arguments, warm, start_us, start_c = self._call
            lasts_s, self._call = (self.now_us - start_us) / 1e6, None
            self.calls[name].append((arguments, warm, self._charge_c - start_c, lasts_s))
        elif not self._call and address in self._entries:
            back, arguments = cpu.reg_read(arm_const.UC_ARM_REG_LR) & ~1, tuple(map(cpu.reg_read, _ARGUMENTS))
            warm = "crystal" in self.on
            self._call = back, self._entries[address], arguments, warm, self.now_us, self._charge_c
        if (address, size) not in self._counts:
            at, count = address, 0
            while at < address + size:  # a Thumb instruction has 4 bytes if it begins with 11101 or more
                at, count = at + (4 if self._image[at + 1] >= 0xE8 else 2), count + 1
            self._counts[address, size] = count
        self._instructions += self._counts[address, size]

    def above_c(self, term, *, warm):
        """The arguments and the charge above the floor of each call for a term."""
        floor_a = SLEEP_A + CRYSTAL_A * warm
        return [
            (arguments, charge_c - floor_a * lasts_s)
            for name, calls in self.calls.items()
            for arguments, was_warm, charge_c, lasts_s in calls
            if _WORK[name] == term and was_warm == warm
        ]


@contextmanager
def firmware_bench(hex_path, kind="ppk2", traits=None, **options):
    """Yield a rig, and the chip on it."""
    traits = traits or Traits()
    wire = Wire(SLEEP_A, traits, SHUNTS.get(kind, OTHER_SHUNTS), seed=0)
    chip = DrawingChip(hex_path, wire, traits.uart_a)
    patient = partial(session.connect, timeout_s=_PATIENCE_S)
    with patch.object(session, "connect", patient), wired(chip, wire, kind, **options) as ports:
        yield session.Rig(ports.meter, ports.board, MeterSettings(volts=3.0, timeout_s=_PATIENCE_S)), chip
