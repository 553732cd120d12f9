"""The replies of a SCPI meter to READ?. They carry no checksum, but a meter always prints them alike."""

import math
import re
from typing import NamedTuple

_OVERFLOW, _NOT_MEASURED = 9e37, 9.905e37
_FIELD = re.compile(r"([-+]?\d+\.?\d*(?:E[-+]?\d+)?)(?:[A-Z]DC)?", re.IGNORECASE)
_REPLY_LIMIT_BYTES = 200


class Reading(NamedTuple):
    current_a: float
    """NaN if the reply holds none."""
    volts: float = math.nan
    overflow: bool = False


def parse_reading(reply: str, *, with_voltage: bool) -> Reading:
    wanted = 2 if with_voltage else 1
    fields = [_FIELD.fullmatch(field.strip()) for field in reply.split(",")[:wanted]]
    values = [float(field[1]) for field in fields if field]
    if len(values) < wanted or abs(values[-1]) > _NOT_MEASURED:
        return Reading(math.nan)
    volts = values[0] if with_voltage and abs(values[0]) < _OVERFLOW else math.nan
    return Reading(values[-1], volts, abs(values[-1]) >= _OVERFLOW)


class ReplyParser:
    """Takes all four line ends, and gives the same readings however the bytes are cut into chunks."""

    def __init__(self, *, with_voltage: bool) -> None:
        self._with_voltage = with_voltage
        self._rest = b""
        self._forms: set[str] = set()
        self._last_form = ""

    def feed(self, data: bytes) -> list[Reading]:
        *replies, self._rest = (part[:_REPLY_LIMIT_BYTES] for part in re.split(b"[\r\n]", self._rest + data))
        return [self._reading(reply.decode("latin-1").strip()) for reply in replies if reply]

    def drop_partial_reply(self) -> None:
        self._rest = b""

    def _reading(self, reply: str) -> Reading:
        """A reply that lacks a byte can still be a number, so its form must have come twice in a row."""
        reading = parse_reading(reply, with_voltage=self._with_voltage)
        form = re.sub(r"\d", "0", reply).replace("-", "+")
        if form == self._last_form and not math.isnan(reading.current_a):
            self._forms.add(form)
        self._last_form = form
        # A 2450 prints no plus sign, so there a negative reading is a known form and one character.
        known = form in self._forms or re.sub(r"(^|,)\+", r"\1", form) in self._forms
        return reading if reading.overflow or known else Reading(math.nan)
