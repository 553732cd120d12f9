"""From `--meter KIND:PORT` to an open meter whose power is switched off again, whatever happens."""

import dataclasses
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from serial.tools import list_ports

from emulator.errors import InputError, RelayjouleError, RunError
from emulator.inputs.units import shown
from emulator.lab.instruments.base import POWER_ALARM, Meter, MeterSettings
from emulator.lab.instruments.endings import before_the_end
from emulator.lab.instruments.ina import InaSketch
from emulator.lab.instruments.joulescope import Joulescope
from emulator.lab.instruments.line import Cable
from emulator.lab.instruments.powershield import PowerShield, TextPowerShield
from emulator.lab.instruments.ppk2 import Ppk2
from emulator.lab.instruments.scpi import Scpi
from emulator.stopping import last_words, unhurried

DRIVERS: dict[str, type[Meter]] = {
    "ppk2": Ppk2,
    "powershield": PowerShield,
    "powershield-text": TextPowerShield,
    "scpi": Scpi,
    "ina": InaSketch,
    "joulescope": Joulescope,
}
_FLAGS = {"rate_hz": "--rate", "max_current_a": "--max-current", "shunt_ohm": "--shunt"}
_PROBE_S = 2.0
# A PowerShield has the identity of ST's virtual COM port. ST's debuggers have others.
_PRODUCTS = {(0x1915, 0xC00A): ("ppk2",), (0x0483, 0x5740): ("powershield",)}
# By USB vendor: Arduino, Adafruit; the serial adapters of FTDI, Prolific, Silicon Labs and WCH.
_VENDORS = {
    **dict.fromkeys((0x2341, 0x239A), ("ina",)),
    **dict.fromkeys((0x0403, 0x067B, 0x10C4, 0x1A86), ("scpi", "ina")),
}


class Port(NamedTuple):
    name: str
    description: str
    serial_number: str | None
    kinds: tuple[str, ...]
    """The meters that it could be, going by its USB identity. Nothing is sent to find out."""


def likely_ports() -> list[Port]:
    """This computer's serial ports, those that could be meters first."""
    ports = [
        Port(
            port.device,
            port.description,
            port.serial_number,
            _PRODUCTS.get((port.vid or 0, port.pid or 0)) or _VENDORS.get(port.vid or 0, ()),
        )
        for port in list_ports.comports()
    ]
    return sorted(ports, key=lambda port: (not port.kinds, port.name))


def parse_meter(spec: str) -> tuple[str, str]:
    """The kind and the port in `KIND:PORT`. The port is empty if none is given."""
    kind, _, port = spec.strip().partition(":")
    if kind.lower() not in DRIVERS:
        raise InputError(
            f"--meter: {shown(spec)} names no kind of meter. Write KIND:PORT, as in ppk2:/dev/ttyACM0, "
            f"scpi:COM3 or scpi:GPIB0::24::INSTR. The kinds are {', '.join(DRIVERS)}."
        )
    return kind.lower(), port


@contextmanager
def open_meter(spec: str, settings: MeterSettings) -> Iterator[Meter]:
    """Open and identify a meter. It powers nothing until `start`, and is stopped when the block ends."""
    kind, port = parse_meter(spec)
    _refuse_foreign_settings(kind, settings)
    meter, line = _first_to_answer(DRIVERS[kind], [port] if port else _find_ports(kind), settings)
    # Switching off, and saving a capture, take the time that they need.
    with unhurried(), before_the_end(meter.stop), closing(line):
        try:
            yield meter
        except BaseException as error:
            _stop(meter, str(error) if isinstance(error, RelayjouleError) else "")
            raise
        _stop(meter, "")


def _stop(meter: Meter, earlier: str) -> None:
    """Power that may still be on outranks any other error, and an interrupt."""
    try:
        meter.stop()
    except BaseException as error:
        if meter.powering:
            reason = str(error) if isinstance(error, RelayjouleError) else f"Switching off failed: {error!r}."
            path = meter.recorded_to
            kept = (
                f"The samples are kept in {path}."
                if path and path.exists() and str(path) not in earlier
                else ""
            )
            parts = (POWER_ALARM, "" if reason in earlier else reason, earlier, kept)
            last_words(POWER_ALARM)
            raise RunError(" ".join(filter(None, parts))) from error
        if not isinstance(error, RunError):
            raise


def _refuse_foreign_settings(kind: str, settings: MeterSettings) -> None:
    for field in dataclasses.fields(settings):
        allowed = field.name in {"volts", "timeout_s", *DRIVERS[kind].optional_settings}
        if not allowed and getattr(settings, field.name) != field.default:
            flag = _FLAGS.get(field.name, f"--{field.name.replace('_', '-')}")
            raise InputError(f"{flag} does not apply to a meter of kind {kind}. Leave it out.")


def _find_ports(kind: str) -> list[str]:
    """Only a PPK2 is known for sure by its USB identity, so no other port is ever probed."""
    if kind == "joulescope":  # It has no port, and its library finds it.
        return [""]
    ports = [port for port in likely_ports() if kind == "ppk2" and kind in port.kinds]
    if len({port.serial_number for port in ports}) == 1:
        return [port.name for port in ports]
    found = "" if kind != "ppk2" else "several PPK2s are plugged in. " if ports else "no PPK2 was found. "
    raise InputError(f"--meter: {found}Name the port, as {kind}:PORT. `relayjoule capture ports` lists them.")


def _first_to_answer(driver: type[Meter], ports: list[str], settings: MeterSettings) -> tuple[Meter, Cable]:
    """A PPK2's other port is a shell, which never answers, and which a terminal may be holding."""
    errors: list[RelayjouleError] = []
    for port in ports:
        try:
            with ExitStack() as on_failure:
                line = on_failure.enter_context(closing(driver.open_line(port, settings)))
                if port != ports[-1]:
                    line.timeout_s = min(settings.timeout_s, _PROBE_S)
                meter = driver(line)
                meter.identify(settings)
                line.timeout_s = settings.timeout_s
                on_failure.pop_all()
                return meter, line
        except RelayjouleError as error:
            errors.append(error)
    # If one port is silent and the other busy, the busy one carries the data.
    raise next((error for error in errors if isinstance(error, InputError)), errors[-1])
