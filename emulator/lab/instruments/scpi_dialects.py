"""What each family of SCPI meters is told, once *RST has undone its last user's settings."""

import re
from typing import NamedTuple


class Dialect(NamedTuple):
    read: str
    """Answered with the current, or by a source meter with the measured voltage and the current."""
    setup: tuple[str, ...]
    source: tuple[tuple[str, str], ...] = ()
    """The settings that decide what reaches the board. Each is read back before the output goes on."""
    has_rs232: bool = True


# A fixed range: while a meter changes range it misses the very bursts that matter.
_SENSE = (":SENS:CURR:RANG {amperes}", ":SENS:CURR:NPLC 1")
MULTIMETER = Dialect(":READ?", (":CONF:CURR:DC", *_SENSE))
KEITHLEY_2400 = Dialect(
    ":READ?",
    # Unless it measures the voltage too, it reports the one that was programmed.
    (":SENS:FUNC:CONC 1", ':SENS:FUNC "VOLT"', ':SENS:FUNC "CURR"', ":FORM:ELEM VOLT,CURR", *_SENSE),
    (
        (":SOUR:FUNC", "VOLT"),
        (":SOUR:VOLT:MODE", "FIX"),  # In list or sweep mode, READ? runs through other voltages.
        (":SYST:RSEN", "0"),  # With remote sense on and no sense leads, the output rises unchecked.
        (":SOUR:VOLT", "{volts}"),
        (":SENS:CURR:PROT", "{amperes}"),
    ),
)
KEITHLEY_2450 = Dialect(
    ':READ? "defbuffer1", SOUR, READ',
    (':SENS:FUNC "CURR"', *_SENSE),
    (
        (":SOUR:FUNC", "VOLT"),
        (":SENS:CURR:RSEN", "0"),
        (":SOUR:VOLT:READ:BACK", "1"),
        (":SOUR:VOLT", "{volts}"),
        (":SOUR:VOLT:ILIM", "{amperes}"),
    ),
    has_rs232=False,
)


def dialect_of(identity: str) -> Dialect:
    model = re.search(r"(?i)MODEL 24(\d\d)", identity)
    return MULTIMETER if not model else KEITHLEY_2450 if int(model[1]) >= 50 else KEITHLEY_2400
