"""Driver for SCPI bench meters, on a serial port or VISA: multimeters, and Keithley's 2400 and 2450 families.

They give some tens of readings a second, with pauses between: enough for the mean of many operations only.
"""

import math
import re
import time

import numpy as np

from emulator.errors import InputError, RunError
from emulator.lab.instruments.base import Meter, MeterSettings, stated_volts
from emulator.lab.instruments.line import ByteCable, Line
from emulator.lab.instruments.samples import NO_SAMPLES, MeterInfo, Samples
from emulator.lab.instruments.scpi_dialects import KEITHLEY_2400, KEITHLEY_2450, dialect_of
from emulator.lab.instruments.scpi_wire import ReplyParser, parse_reading
from emulator.lab.instruments.visa import VisaCable, is_resource

TERMINATORS = {"crlf": b"\r\n", "lf": b"\n", "cr": b"\r"}
APERTURE_S = 0.02  # One cycle of 50 Hz mains.
_TYPICAL_RATE_HZ = 25  # The aperture, and a reply at 9600 baud.
_DEFAULT_RANGE_A = 0.1
_SETTLING_READINGS = 5  # The board's capacitors charge at the current limit.
_XON_XOFF = b"\x11\x13"
_REPLY = rb"([^\r\n]+)[\r\n]"
_SERIAL_ADVICE = "Check the port, and that --baud, --frame and --terminator match the meter's front panel."
_VOLTS_ADVICE = "Check that nothing else feeds or shorts the board, and that its peak is under --max-current."


class Scpi(Meter):
    optional_settings = frozenset({"max_current_a", "baud", "frame", "terminator"})
    _line: ByteCable

    @classmethod
    def open_line(cls, port: str, settings: MeterSettings) -> ByteCable:
        # A 34401A needs two stop bits; to a meter that expects one, the second is idle time.
        cable = VisaCable if is_resource(port) else Line
        line = cable(port, settings.baud or 9600, settings.timeout_s, settings.frame or "8N2")
        line.ignored = _XON_XOFF  # A Keithley with flow control on wraps its replies in them.
        return line

    def identify(self, settings: MeterSettings) -> None:
        self._on_rs232 = self._line.is_serial
        if not self._on_rs232 and (settings.baud or settings.frame):
            raise InputError(f"{self._line.port}: --baud and --frame are for serial ports. Leave them out.")
        self._advice = _SERIAL_ADVICE if self._on_rs232 else "Check the resource's name, and the cable."
        self._terminator = TERMINATORS[settings.terminator or ("crlf" if self._on_rs232 else "lf")]
        self._range_a = settings.max_current_a or _DEFAULT_RANGE_A
        self._abort()
        # A 34401A needs the first; others log an error, which is cleared.
        self._send(*["SYST:REM"] * self._on_rs232, "*CLS")
        self._identity = self._ask("*IDN?")
        if re.fullmatch(r"[-+.,\dE ]+", self._identity):  # A reading that its last user asked for.
            self._identity = self._reply("*IDN?")
        if self._identity.count(",") < 3 or not self._identity.isascii():
            raise RunError(f"{self._line.port}: the answer to *IDN? is not a SCPI meter's. {self._advice}")
        self._choose_dialect()
        volts = self._source_volts(settings) if self._sources else settings.volts
        simulated = "SIMULATED" in self._identity
        self.info = MeterInfo(
            " ".join(field.strip() for field in self._identity.split(",")[:2]),
            1 / APERTURE_S if simulated else _TYPICAL_RATE_HZ,
            volts=volts,
            simulated=simulated,
            settings={
                "switches_power": self._sources,
                "id": self._identity,
                "range_a": self._range_a,
                "nplc": 1,
            },
        )

    def _source_volts(self, settings: MeterSettings) -> float:
        try:
            return stated_volts(settings, "source meter", 0.1, 20)
        except InputError as error:
            if _is_setting(self._ask("OUTP?"), "0"):
                raise
            raise InputError(f"{error} Its output was already on, and is still on.") from None

    def _choose_dialect(self) -> None:
        self._dialect = dialect_of(self._identity)
        self._sources = bool(self._dialect.source)
        self._on_rs232 &= self._dialect.has_rs232  # A socket:// port may be the meter's own LAN port.
        if self._dialect is KEITHLEY_2450 and (language := self._ask("*LANG?")) != "SCPI":
            if language != "SCPI2400":
                raise InputError(
                    f"{self._line.port}: this meter is set to the {language} command set. Choose SCPI under "
                    "MENU, System, Settings, Command Set, and restart it."
                )
            self._dialect = KEITHLEY_2400

    def _abort(self) -> None:
        if self._on_rs232:
            self._line.write(b"\x03")
        self._line.drain()  # An abort empties the meter's input, so the next command has to wait.

    def _send(self, *commands: str) -> None:
        for command in commands:
            self._line.write(command.encode() + self._terminator)

    def _reply(self, query: str, pattern: bytes = _REPLY) -> str:
        return (
            self._line.expect(pattern, f"The question was {query}. {self._advice}")[1]
            .decode("latin-1")
            .strip()
        )

    def _ask(self, query: str) -> str:
        self._send(query)
        return self._reply(query)

    def _set(self, command: str) -> None:
        """Waiting for the verdict on each command also keeps the meter's input buffer from filling."""
        self._send(command)
        if not re.match(r"\+?0+\b", error := self._ask("SYST:ERR?")):
            raise RunError(
                f"{self._line.port}: the meter refused `{command}` ({error}). "
                "Check --max-current and --volts."
            )

    def _configure(self) -> None:
        values = {"volts": f"{self.info.volts or 0:g}", "amperes": f"{self._range_a:g}"}
        source = [(name, value.format(**values)) for name, value in self._dialect.source]
        if self._sources:
            self._send(":ABOR", "OUTP 0")
            # The choice of terminals goes with the wiring, so it alone outlives the reset.
            source.insert(
                0, (":ROUT:TERM", "REAR" if self._ask(":ROUT:TERM?").startswith("REAR") else "FRON")
            )
        self._send("*RST")
        for command in ("*CLS", *map(" ".join, source), *self._dialect.setup):
            self._set(command.format(**values))
        for name, value in source:
            if not _is_setting(answer := self._ask(f"{name}?"), value):
                raise RunError(
                    f"{self._line.port}: the meter was told `{name} {value}`, but reports {answer}, so its "
                    "output was not switched on. Restart the meter and try again."
                )

    def _start(self) -> None:
        self._configure()
        self._parser = ReplyParser(with_voltage=self._sources)
        if self._sources:
            self._set("OUTP 1")
        for left in reversed(range(_SETTLING_READINGS)):
            reply = self._ask(self._dialect.read)
            self._parser.feed(f"{reply}\n".encode("latin-1"))  # Only to learn the form.
            volts = parse_reading(reply, with_voltage=self._sources).volts
            if not self._sources or self._fits(volts):
                break
            if not left or volts > (self.info.volts or 0):
                self._check_volts(volts, _VOLTS_ADVICE)
        self._count = 0
        self._first_s: float | None = None
        self._send(self._dialect.read)

    def _read(self) -> Samples:
        if not (readings := self._parser.feed(self._line.read())):
            return NO_SAMPLES
        now_s, reading = time.monotonic(), readings[0]
        if not math.isnan(reading.volts):
            self._check_volts(reading.volts, _VOLTS_ADVICE)
        if len(readings) > 1 or math.isnan(reading.current_a):
            # Noise can cut a reply in two. Wait for the rest, or answers would lag behind questions.
            self._line.drain()
            self._parser.drop_partial_reply()
        self._send(self._dialect.read)
        self._first_s = self._first_s or now_s
        # A virtual meter's clock moves only as it integrates.
        time_s = self._count * APERTURE_S if self.info.simulated else now_s - self._first_s
        self._count += 1
        at_limit = self._sources and abs(reading.current_a) >= 0.999 * self._range_a
        current_a = math.copysign(self._range_a, reading.current_a) if reading.overflow else reading.current_a
        return Samples(
            np.array([time_s]),
            np.array([current_a]),
            np.array([reading.overflow or at_limit]),
            voltage_v=np.array([reading.volts]) if self._sources else None,
        )

    def _stop(self) -> None:
        if self._sources:
            self._send("OUTP 0")  # At once. The abort may discard it, so it is sent again.
        self._abort()
        if self._sources:
            self._send(":ABOR", "OUTP 0", "*IDN?")
            # The end of a late reading must not pass for the answer 0.
            self._reply("*IDN?", b"(" + re.escape(self._identity.encode()) + rb")\s*?[\r\n]")
            if not _is_setting(self._ask("OUTP?"), "0"):
                raise RunError(f"{self._line.port}: the meter was told to switch off, but its output is on.")
        if self._on_rs232:
            self._send("SYST:LOC")
            self._line.drain()


def _is_setting(answer: str, value: str) -> bool:
    try:
        number = float({"OFF": "0", "ON": "1"}.get(answer, answer))
        return math.isclose(number, float(value), rel_tol=0.005)  # A meter rounds to its own steps.
    except ValueError:
        return value.isalpha() and answer.upper().startswith(value)
