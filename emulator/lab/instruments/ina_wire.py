"""What the Arduino example sketches for the INA219 and INA226 print, live or in a saved log.

Three forms: labelled lines (Adafruit_INA219, INA226_WE); bus V, shunt mV, mA and mW between tabs (Rob
Tillaart's INA226); and `millis,volts,mA`. The serial monitor may put the time of day before each line.
"""

import math
import re

from emulator.inputs.units import unit_scale
from emulator.lab.instruments.ina_checks import Checks, Record, unwrap

MONITOR_PREFIX = re.compile(r"(\d\d):(\d\d):(\d\d[.,]\d+) -> ?")
TABBED_HEADER = re.compile(r"(?i)BUS\s+SHUNT\s+CURRENT\s+POWER")
LABELLED = re.compile(
    r"(?i)(current|bus voltage|load voltage|shunt voltage|(?:bus )?power) *(?:[\[(](\w+)[\])])? *[:=]"
    r"\s*(-?\d+(?:\.\d+)?|nan|inf|ovf) *(\w*)"
)
_DECIMAL = r"(-?\d+\.\d+)"
_TABBED = re.compile(r"\s+".join([_DECIMAL] * 4))
_TIMED = re.compile(rf"(\d+), *{_DECIMAL}, *{_DECIMAL}")
_VIRTUAL_CLOCK = re.compile(r"SIMULATED t=(\d+\.\d{6})")
# What the sketches print once, as they start. Tillaart's header of columns comes again, and is no such sign.
_BANNER = re.compile(r"Hello!|Measuring voltage and current|Example Sketch|_LIB_VERSION|\.ino$")
_TILLAART_SHUNT_OHM = 0.002
_FAULTS = ("Failed to find", "Failed to init", "could not connect")
_INA219_FULL_SCALE_A = 3.2
_POWER_STEP_W = 0.002  # On an INA219 with Adafruit's settings.
_DAY_S = 86400

Form = frozenset[tuple[str, int]]
"""The fields of a record, each with its number of decimals."""


class SketchParser:
    """Gives the same records however the text is cut into chunks."""

    def __init__(self, checks: Checks | None = None, *, stale_readings: float = 0) -> None:
        self.checks = checks or Checks()
        self.stale_readings = stale_readings
        """Opening its port resets an Arduino. A sketch that starts again within so many is no fault."""
        self.simulated = False
        self.fault: str | None = None
        self.clock_reset_after: int | None = None
        """The number of readings before the fault of a clock that starts again."""
        self.damaged_at_start = 0
        """Lines of numbers that came before the first reading, and have no place in time."""
        self._rest = ""
        self._open: Record | None = None
        self._decimals: dict[str, int] = {}
        self._one_line_records = False
        self._clock_s: float | None = None
        self._held: Record | None = None
        self._millis_s = 0.0
        self._stepped_back: Record | None = None
        self._readings = self._records = 0
        self._after_banner = False
        self._usual_form: Form = frozenset()
        self._last_form: Form = frozenset()

    def feed(self, text: str) -> list[Record]:
        *lines, rest = (self._rest + text).split("\n")
        self._rest = rest[:1000]
        return [record for line in lines if (record := self._heeding_banners(line[:1000].strip()))]

    def finish(self) -> list[Record]:
        """The record that the end of a log leaves open, if it got as far as its current."""
        records = self.feed("\n") if self._rest else []
        self._usual_form = frozenset(field for field in self._usual_form if field[0] in self._decimals)
        last = self._close() if "current" in self._decimals else self._held
        return [*records, last] if last else records

    def warnings(self) -> list[str]:
        return self.checks.warnings()

    def _heeding_banners(self, line: str) -> Record | None:
        is_banner = bool(_BANNER.search(line))
        record = self._close() if is_banner else self._line(line)
        # A sketch with a clock of its own shows a reset by that.
        if record and self._after_banner and not self._held:
            record.after_reset = self._records <= self.stale_readings
            self.checks.resets += not record.after_reset
        self._records += record is not None
        self._after_banner = (is_banner and self._records > 0) or (self._after_banner and not record)
        return record

    def _line(self, line: str) -> Record | None:
        if prefix := MONITOR_PREFIX.match(line):
            time_s = int(prefix[1]) * 3600 + int(prefix[2]) * 60 + float(prefix[3].replace(",", "."))
            days = 0 if self._clock_s is None else round((self._clock_s - time_s) / _DAY_S)
            self._clock_s, line = time_s + days * _DAY_S, line[prefix.end() :]
        if "SIMULATED" in line:
            self.simulated = True
            if (clock := _VIRTUAL_CLOCK.fullmatch(line)) and not prefix:
                self._clock_s = max(float(clock[1]), self._clock_s or 0)
        elif not line:
            return self._close() if "current" in self._decimals else None
        elif line.startswith(_FAULTS):
            self.fault = f"the sketch says `{line}`. Check the I2C wires."
        elif line.startswith("Overflow!") and self._open:
            self._open.clipped = True
        elif line.startswith("I2C error") and self._open:
            self._open.current_a = math.nan
        elif labelled := LABELLED.fullmatch(line):
            return self._field(labelled[1].lower(), labelled[3], labelled[2] or labelled[4])
        else:
            return self._whole_record(line)
        return None

    def _field(self, label: str, number: str, unit: str) -> Record | None:
        finished = self._close() if label in self._decimals else None
        record = self._open = self._open or Record(time_s=self._clock_s)
        self._decimals[label] = _decimals(number)
        value = float(number) if number[-1].isdigit() else math.nan
        if label == "current":
            unit_a = unit_scale(unit, "current") or math.nan
            record.current_a, record.current_step_a = value * unit_a, 10.0 ** -_decimals(number) * unit_a
            record.clipped = abs(record.current_a) == _INA219_FULL_SCALE_A
        elif label == "shunt voltage":
            _set_shunt(
                record, number if number[-1].isdigit() else "nan", unit_scale(unit, "voltage") or math.nan
            )
        elif label.endswith("power"):
            record.power_w = value * (unit_scale(unit, "power") or math.nan)
        # The bus pin is on the board's side of the shunt; the sketches' "load voltage" is the supply's.
        elif label == "bus voltage" or (label == "load voltage" and "bus voltage" not in self._decimals):
            record.volts = value * (unit_scale(unit, "voltage") or math.nan)
        return finished

    def _close(self) -> Record | None:
        record, form = self._open, frozenset(self._decimals.items())
        self._open, self._decimals = None, {}
        return record and self._checked(record, form)

    def _whole_record(self, line: str) -> Record | None:
        if match := _TABBED.fullmatch(line):
            record = Record(float(match[3]) / 1e3, float(match[1]), float(match[4]) / 1e3)
            record.time_s, record.assumed_ohm = self._clock_s, _TILLAART_SHUNT_OHM
            record.current_step_a = 10.0 ** -_decimals(match[3]) / 1e3
            _set_shunt(record, match[2], 1e-3)
        elif match := _TIMED.fullmatch(line):
            record = Record(float(match[3]) / 1e3, float(match[2]), time_s=int(match[1]) / 1e3)
        elif self._one_line_records and re.search(r"\d\.\d", line):
            return Record(time_s=(self._millis_s or self._held.time_s) if self._held else self._clock_s)
        else:
            self.damaged_at_start += bool(re.search(rf"[\t,] *{_DECIMAL}", line))
            return None
        self._one_line_records = True
        form = frozenset((str(at), _decimals(number)) for at, number in enumerate(match.groups()))
        record = self._checked(record, form)
        return self._in_order(record) if match.re is _TIMED else record

    def _in_order(self, record: Record) -> Record | None:
        """A damaged time can lie far ahead, so each record waits for the next to bear it out."""
        assert record.time_s is not None
        if record.time_s < self._millis_s:
            first = self._stepped_back
            if first and self._readings <= self.stale_readings:
                first.after_reset, self._held, self._millis_s = True, first, 0.0
            else:
                if first:
                    self.fault = "the sketch's clock started again: its board was reset. Check its supply."
                    self.clock_reset_after = self.clock_reset_after or self._readings
                self._stepped_back = record
                return Record(time_s=self._millis_s)
        held, self._held, self._stepped_back = self._held, record, None
        self._readings += 1
        if held is None or held.time_s is None:
            return None
        if held.time_s > record.time_s:
            record.after_reset = held.after_reset
            return Record(time_s=self._millis_s or record.time_s)
        self._millis_s = held.time_s
        return held

    def _checked(self, record: Record, form: Form) -> Record:
        """A sketch always prints the same fields with the same decimals; any other form has lost bytes."""
        if form >= self._usual_form or form == self._last_form:
            self._usual_form = form
        self._last_form = form
        if form != self._usual_form:
            return Record(time_s=record.time_s)
        allowed_w = 0.1 * abs(record.power_w) + 2 * _POWER_STEP_W
        if unwrap(record):
            self.checks.wrapped += 1
        elif abs(abs(record.volts * record.current_a) - abs(record.power_w)) > allowed_w:
            if _lacks_a_digit(record):
                return Record(time_s=record.time_s)
            self.checks.doubtful += 1
        self.checks.correct(record)
        return record


def _set_shunt(record: Record, number: str, unit_v: float) -> None:
    record.shunt_v, record.shunt_step_v = float(number) * unit_v, 10.0 ** -_decimals(number) * unit_v


def _lacks_a_digit(record: Record) -> bool:
    """Whether one more digit before the point would make the milliamperes fit the power closely."""
    text = f"{abs(record.current_a) * 1e3:.3f}"
    mended_ma = (
        float(f"{text[:at]}{digit}{text[at:]}") for at in range(len(text) - 3) for digit in range(10)
    )
    return any(abs(record.volts * ma / 1e3 - abs(record.power_w)) <= _POWER_STEP_W for ma in mended_ma)


def _decimals(number: str) -> int:
    return len(number.partition(".")[2])
