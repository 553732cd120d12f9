"""An nRF5 image in unicorn, with a sketch of the peripherals that QEMU lacks: crystal, RTC and radio.

It shares the driver's reading of Nordic's documents, so it tests the driver's logic, not that reading.
Its delays are round numbers. It stands in for a serial port, and runs only while the host waits.
"""

import struct

import unicorn
from unicorn import arm_const

CLOCK, RADIO, UART, TIMER, RTC, GPIO = 0x40000000, 0x40001000, 0x40002000, 0x40008000, 0x4000B000, 0x50000000
CRYSTAL_STARTED, RADIO_READY, RADIO_DISABLED = CLOCK + 0x100, RADIO + 0x100, RADIO + 0x110
RX_READY, TIMER_COMPARE, RTC_COMPARE = UART + 0x108, TIMER + 0x144, RTC + 0x140
RADIO_END, RADIO_SHORTS, NVMC_READY, NVMC_CONFIG = RADIO + 0x10C, RADIO + 0x200, 0x4001E400, 0x4001E504
FICR_PART, UICR_APPROTECT, ERASED = 0x10000130, 0x10001208, 0xFFFFFFFF
CRYSTAL_US, RAMP_US, FAST_RAMP_US, TICK_US = 400, 140, 40, 1e6 / 32768
ACCESS_US = 0.1  # only register accesses and sleep take time


class Chip:
    port, in_waiting = "a modelled nRF5", 4096

    def __init__(self, flash, core, revision=None, approtect=ERASED):
        """With a `revision`, it has the factory's marks of an nRF52840."""
        self.crystal_starts_twice = False
        """Anomaly 201."""
        self.wakings = 0
        """How often a WFI has ended."""
        self.approtect = approtect
        """In the UICR."""
        self.dead = set()
        """Events that never come."""
        self.sent = []
        """The power code, the marker and the bytes of each radio frame."""
        self.rests = []
        """What was switched on, each time that the chip slept until the RTC's event."""
        self.on = set()
        self.now_us = self._timer_zero_us = 0.0
        self._registers, self._due, self._enabled = {NVMC_READY: 1}, {}, set()
        self._listening = self._echo_due = False
        self._incoming, self._outgoing = bytearray(), bytearray()
        self._cpu = cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        cpu.ctl_set_cpu_model(getattr(arm_const, f"UC_CPU_ARM_CORTEX_{core}"))
        for start in (0, 0x2000_0000, 0xE000_0000):
            cpu.mem_map(start, 0x40000)
        for start in (0x1000_0000, CLOCK, GPIO):
            cpu.mmio_map(start, 0x80000, self._load, start, self._store, start)
        if revision is not None:
            self._registers |= {FICR_PART: 8, FICR_PART + 4: revision}
        cpu.mem_write(0, flash)
        stack, self._resume_at = struct.unpack_from("<II", flash)
        cpu.reg_write(arm_const.UC_ARM_REG_SP, stack)

    def write(self, data):
        self._incoming += data
        restless = 0
        while True:
            self._cpu.emu_start(self._resume_at | 1, 0, count=20_000_000)  # returns at a WFI
            self._resume_at = self._cpu.reg_read(arm_const.UC_ARM_REG_PC)
            assert self._cpu.mem_read(self._resume_at - 2, 2) == b"\x30\xbf", "the firmware spins"
            self.wakings += 1
            if any(self._is_set(event) for event in self._enabled):
                restless += not self._is_set(RX_READY)
                assert restless < 100, "an event that nobody clears keeps the CPU awake"
                continue
            restless = 0
            coming = [event for event in self._enabled if event in self._due]
            if not coming:
                assert "uart" in self.on, "the firmware sleeps for ever"
                return
            if coming == [RTC_COMPARE]:
                self.rests.append(set(self.on))
            self.now_us = min(self._due[event] for event in coming)

    def read(self, size):
        data, self._outgoing = self._outgoing[:size], self._outgoing[size:]
        return bytes(data)

    def register(self, address):
        """What was last written there, or None."""
        return self._registers.get(address)

    def hear(self, packet, rssi_dbm, *, crc_is_right=True):
        """A frame comes by, between two requests."""
        if not (self._listening and "crystal" in self.on):
            return
        shorts = self._registers[RADIO_SHORTS]
        self._cpu.mem_write(self._registers[RADIO + 0x504], bytes([0, len(packet)]) + packet[:251])
        self._registers |= {RADIO_END: 1, RADIO + 0x400: crc_is_right}
        if shorts & 1 << 4:
            self._registers[RADIO + 0x548] = -rssi_dbm
        self._listening = bool(shorts & 1 << 5)
        self.write(b"")

    def _is_set(self, event):
        if event == RX_READY:
            return bool(self._incoming) and "uart" in self.on
        if event in self._due and self._due[event] <= self.now_us:
            del self._due[event]
            self._registers[event] = 1
            if event == CRYSTAL_STARTED and self._echo_due:
                self._echo_due = False
                self._raise(event, 30)
        return self._registers.get(event, 0)

    def _raise(self, event, after_us):
        if event not in self.dead:
            self._due[event] = self.now_us + after_us

    def _switch(self, part, on):
        (self.on.add if on else self.on.discard)(part)

    def _load(self, cpu, offset, size, start):
        self.now_us += ACCESS_US
        if start + offset == UART + 0x518:
            return self._incoming.pop(0)
        if start + offset == UICR_APPROTECT:
            return self.approtect
        if start + offset == RTC + 0x504:
            return int(self.now_us / TICK_US) % 2**24
        return int(self._is_set(start + offset))

    def _store(self, cpu, offset, size, value, start):
        self.now_us += ACCESS_US
        address = start + offset
        self._is_set(address)
        self._registers[address] = value
        unit, register = address & ~0xFFF, address & 0xFFF
        if address == UICR_APPROTECT:
            self.approtect &= value if self.register(NVMC_CONFIG) == 1 else ERASED
        elif register in (0x304, 0x308):
            events = {unit + 0x100 + 4 * bit for bit in range(32) if value >> bit & 1}
            self._enabled = self._enabled | events if register == 0x304 else self._enabled - events
        elif unit == RADIO:
            self._radio(register)
        elif unit == TIMER:
            self._timer(register, value)
        elif address in (CLOCK, CLOCK + 4):
            self._switch("crystal", address == CLOCK)
            if address == CLOCK:
                self._raise(CRYSTAL_STARTED, CRYSTAL_US)
                self._echo_due = self.crystal_starts_twice
        elif address == CLOCK + 8:
            self._raise(CLOCK + 0x104, 250_000)
        elif address == RTC + 0x540:
            ticks = self.now_us / TICK_US
            ahead = (value - int(ticks)) % 2**24
            self._raise(RTC_COMPARE, ((ahead if ahead >= 2 else 2**24) - ticks % 1) * TICK_US + 0.01)
        elif address == UART + 0x500:
            self._switch("uart", value)
        elif address == UART + 0x51C and "uart" in self.on:
            self._outgoing.append(value)
            self._raise(UART + 0x11C, 0)
        elif address in (GPIO + 0x508, GPIO + 0x50C) and value == 1 << 3:
            self._switch("marker", address == GPIO + 0x508)

    def _timer(self, register, value):
        if register in (0x000, 0x010):
            self._switch("timer", register == 0)
            self._due.pop(TIMER_COMPARE, None)
        elif register == 0x00C:
            self._timer_zero_us = self.now_us
        elif register == 0x040 and "timer" in self.on:
            self._registers[TIMER + 0x540] = int(self.now_us - self._timer_zero_us)
        elif register == 0x544 and "timer" in self.on:
            self._raise(TIMER_COMPARE, self._timer_zero_us + value - self.now_us + 0.01)

    def _radio(self, register):
        ramp_us = FAST_RAMP_US if self._registers.get(RADIO + 0x650, 0) & 1 else RAMP_US
        if register in (0x000, 0x004) and "radio" in self.on:
            return  # only a radio that is off can be switched on
        if register in (0x000, 0x004):
            self.on.add("radio")
            self._listening = register == 0x004 and bool(self._registers[RADIO_SHORTS] & 1)
            self._raise(RADIO_READY, ramp_us)
        if register == 0x008:
            self._listening = "radio" in self.on
        elif register == 0x000 and "crystal" in self.on and self._registers[RADIO_SHORTS] == 3:
            frame = bytes(self._cpu.mem_read(self._registers[RADIO + 0x504], 253))
            self.sent.append((self._registers[RADIO + 0x50C], "marker" in self.on, frame[2 : 2 + frame[1]]))
            self._raise(RADIO_DISABLED, ramp_us + 80 + 8 * frame[1])
            self._switch("radio", RADIO_DISABLED in self.dead)
        elif register == 0x010:
            self.on.discard("radio")
            self._listening = False
            self._raise(RADIO_DISABLED, 0)
