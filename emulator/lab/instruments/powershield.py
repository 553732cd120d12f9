"""Drivers for ST's PowerShield (X-NUCLEO-LPM01A). Commands are from ST's manual UM2269."""

import math
import re
import time
from typing import ClassVar

from emulator.errors import InputError, RunError
from emulator.lab.instruments.base import Meter, MeterSettings, stated_volts
from emulator.lab.instruments.line import Line
from emulator.lab.instruments.powershield_wire import (
    BinaryDecoder,
    PowerShieldDecoder,
    TextDecoder,
    parse_volts,
)
from emulator.lab.instruments.samples import MeterInfo, Samples

_NAME = "ST PowerShield"
_SUPPLY_V = (1.8, 3.3)
_HIGH_MODE_FROM_HZ = 50_000
_HIGH_MODE_FLOOR_A = 30e-6
_OPTIM_TIMING_ERROR_S = 0.003  # The manual says "few ms max".
_PWR_SINCE = (1, 0, 2)
_SETTLING_S = 0.3  # Assumed: what the supply may take to reach a new voltage.
_SWITCHED_OFF_V = 0.5


class PowerShield(Meter):
    optional_settings = frozenset({"rate_hz", "baud"})
    _format: ClassVar[str] = "bin_hexa"
    _decoder_type: ClassVar[type[PowerShieldDecoder]] = BinaryDecoder
    _rates_khz: ClassVar[tuple[int, ...]] = (1, 2, 5, 10, 20, 50, 100)
    _line: Line
    _decoder: PowerShieldDecoder
    _least_a, _most_a = math.inf, -math.inf
    _acquiring = _volts_unread = False

    @classmethod
    def open_line(cls, port: str, settings: MeterSettings) -> Line:
        stated_volts(settings, _NAME, *_SUPPLY_V)
        if settings.rate_hz is not None and settings.rate_hz / 1000 not in cls._rates_khz:
            rates = ", ".join(map(str, cls._rates_khz))
            raise InputError(f"--rate: in {cls._format} format the {_NAME} records at {rates} kHz.")
        return Line(port, settings.baud or 3_686_400, settings.timeout_s)

    def identify(self, settings: MeterSettings) -> None:
        volts = stated_volts(settings, _NAME, *_SUPPLY_V)
        rate_hz = settings.rate_hz or 1000 * self._rates_khz[-1]
        self._line.write(b"\nstop\nstatus\n")  # Ends a stream, and clears an error, left by its last user.
        self._line.drain()
        self._command("htc")
        identity = self._command("powershield")
        version = re.search(r"(\d+)\.(\d+)\.(\d+)", self._ask("version") or "")
        self._has_pwr = not version or tuple(map(int, version.groups())) >= _PWR_SINCE
        mode = "high" if rate_hz >= _HIGH_MODE_FROM_HZ else "optim"
        self._setup = [
            "htc",  # Again: stopping hands control back.
            *["pwr off"] * self._has_pwr,  # Its last user may have left it on.
            f"volt {round(volts * 1000)}m",
            f"freq {round(rate_hz / 1000)}k",
            f"format {self._format}",
            f"funcmode {mode}",
            *("acqtime 0", "output current", "acqmode dyn", "trigsrc sw", "pwrend off"),
        ]
        self._rate_hz = rate_hz
        self.info = MeterInfo(
            _NAME,
            rate_hz,
            evenly_spaced=True,
            volts=volts,
            simulated="SIMULATED" in identity,
            settings={
                "switches_power": True,
                "id": identity,
                "firmware": version[0] if version else None,
                "format": self._format,
                "funcmode": mode,
                **({"timing_error_s": _OPTIM_TIMING_ERROR_S} if mode == "optim" else {}),
            },
        )

    def _ask(self, command: str) -> str | None:
        """What follows the acknowledgement, or None if the command is refused."""
        self._line.write(command.encode() + b"\n")
        reply = self._line.expect(
            rb"\b(ack|err|error) " + re.escape(command.encode()) + rb"([ -~]*)\r?\n",
            f"A PowerShield would acknowledge `{command}`. Check the port, and --baud.",
        )
        return reply[2].decode().strip() if reply[1] == b"ack" else None

    def _command(self, command: str) -> str:
        if (reply := self._ask(command)) is None:
            raise RunError(
                f"{self._line.port}: the {_NAME} refused `{command}`. Reset it, or update its firmware."
            )
        return reply

    def _start(self) -> None:
        self._decoder = self._decoder_type(self._rate_hz)
        for command in self._setup:
            self._command(command)
        self._ask("trigdelay 1m")  # A long one only holds the samples back, so a refusal does no harm.
        self._read_back(powered=False)
        if self._has_pwr:  # Without it, `start` switches on and `stop` off.
            self._command("pwr on")
            self._read_back(powered=True)
        self._command("start")
        self._acquiring = True

    def _read_back(self, *, powered: bool) -> None:
        deadline_s = time.monotonic() + _SETTLING_S
        while (volts := parse_volts(self._ask("volt get") or "")) is not None:
            # The manual leaves open on which side of the switch it reads.
            if self._fits(volts) or (volts < _SWITCHED_OFF_V and not powered):
                break
            if time.monotonic() > deadline_s or (powered and volts > (self.info.volts or 0)):
                self._check_volts(
                    volts, "Check that nothing else feeds or shorts the board, and reset the shield."
                )
        self._volts_unread = volts is None or not self._fits(volts)

    def _read(self) -> Samples:
        if self._decoder.fault:
            raise RunError(
                f"{self._line.port}: the {_NAME} stopped; {self._decoder.fault}. Check the board's wiring "
                "and that it draws under 50 mA, or try a lower --rate."
            )
        samples = self._decoder.feed(self._line.read())
        if len(valid_a := samples.current_a[~samples.lost]):
            self._least_a, self._most_a = min(self._least_a, valid_a.min()), max(self._most_a, valid_a.max())
        return samples

    def _stop(self) -> None:
        if not (self._cut_by_command() if self._has_pwr else self._cut_by_stopping()):
            raise RunError(f"{self._line.port}: the {_NAME} was told to switch off, and did not.")
        self._acquiring = False
        self._line.write(b"hrc\n")
        self._line.drain()

    def _cut_by_command(self) -> bool:
        # Unasked first, as an answer may be long in coming. `status` clears an error that would bar commands.
        self._line.write(b"stop\npwr off\nstatus\nhtc\n")
        self._line.drain()
        obeyed = self._ask("pwr off") is not None
        if not obeyed:
            self._ask("targrst 0")  # The other command that leaves the board unpowered.
        if (state := self._ask("pwr get")) is None:
            return obeyed
        if not (word := re.search(r"\b(on|off)\b", state)):  # It may come on a line of its own.
            return self._line.expect(rb"\b(on|off)\b", "The question was `pwr get`.")[1] == b"off"
        return word[1] == "off"

    def _cut_by_stopping(self) -> bool:
        if self._ask("stop") is not None and self._acquiring:  # `pwrend off` is in force.
            return True
        self._line.write(b"status\nhtc\n")
        return self._ask("targrst 0") is not None

    def warnings(self) -> list[str]:
        warnings, mode = super().warnings(), self.info.settings["funcmode"]
        if mode == "high" and self._least_a < _HIGH_MODE_FLOOR_A:
            warnings.append(
                "Some samples are under 30 µA, the least that the PowerShield is specified for at this "
                "rate. For the sleep current, record with --rate 20kHz or less."
            )
        if mode == "optim" and self._most_a > 2 * self._least_a + _HIGH_MODE_FLOOR_A:
            warnings.append(
                "At 20 kHz and below, a PowerShield can misplace a change of current by a few milliseconds, "
                "so the length and charge of short bursts are in doubt. For those, record with --meter "
                "powershield at --rate 50kHz or more."
            )
        if self._volts_unread:
            warnings.append(
                "This PowerShield did not report its voltage, so the energy rests on --volts alone."
            )
        return warnings


class TextPowerShield(PowerShield):
    _format = "ascii_dec"
    _decoder_type = TextDecoder
    _rates_khz = (1, 2, 5)  # Faster, the text stream ends within a second.
