"""The options that choose a meter and a board, or describe a capture file, for all commands that do so."""

import dataclasses
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

import click

from emulator.cli.table_options import table_options, take_table_options
from emulator.errors import InputError
from emulator.inputs.units import format_si, parse_quantity, shown

if TYPE_CHECKING:
    from emulator.lab.captures.capture import ImportOptions
    from emulator.lab.instruments.base import MeterSettings

Command = TypeVar("Command", bound=Callable[..., Any])


class Positive(click.ParamType[float]):
    """A quantity above 0, such as 3300mV. A bare number is in `unit`."""

    def __init__(self, dimension: str, unit: str, limits: tuple[float, float] | None = None) -> None:
        self.name = dimension
        self._unit = unit
        self._limits = limits

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            number = parse_quantity(value, self.name, bare_unit=self._unit).value
        except ValueError as error:
            self.fail(str(error), param, ctx)
        low, high = self._limits or (1e-12, 1e12)
        if not low <= number <= high:
            span = f"from {format_si(low, self._unit)} to {format_si(high, self._unit)}"
            wanted = span if self._limits else "above 0"
            self.fail(f"{value} is out of range. Give a {self.name} {wanted}.", param, ctx)
        return number


SECONDS, VOLTS = Positive("time", "s"), Positive("voltage", "V")
AMPERES, HERTZ = Positive("current", "A"), Positive("frequency", "Hz")
_OHMS, _FLOOR = Positive("resistance", "ohm"), Positive("current", "A", (0, 100))


class _ProbeScale(click.ParamType[float]):
    """Volts for each ampere, from 100mV/A, 1V/10mA or 10A/V."""

    name = "scale"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        above, _, below = (part.strip() for part in str(value).partition("/"))
        sizes = {}
        with suppress(ValueError):
            parts = (above, below if below[:1].isdecimal() else f"1{below}")
            sizes = {
                kind: size for size, kind in (parse_quantity(part, "voltage", "current") for part in parts)
            }
        if len(sizes) < 2 or not all(1e-12 <= size <= 1e12 for size in sizes.values()):
            self.fail(f"cannot read {shown(value)}. Write a scale such as 100mV/A or 10A/V.", param, ctx)
        return sizes["voltage"] / sizes["current"]


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _choice(*words: str) -> click.Choice[str]:
    return click.Choice(words, case_sensitive=False)


def _shunt_option(command: Command) -> Command:
    """It is an option of meters and of files, and `measure` takes both."""
    if any(parameter.name == "shunt_ohm" for parameter in getattr(command, "__click_params__", ())):
        return command
    text = "The shunt of an INA219 or INA226 module, or the one that a file's volts are across."
    return click.option("--shunt", "shunt_ohm", type=_OHMS, metavar="OHMS", help=text)(command)


fast_meter_options = _together(
    click.option(
        "--meter",
        metavar="KIND:PORT",
        help="KIND is ppk2, joulescope, powershield, powershield-text, scpi or ina.",
    ),
    click.option(
        "--bench", type=_choice("virtual"), help="Use a simulated meter and board; no hardware is needed."
    ),
    click.option("--volts", type=VOLTS, help="The board's supply. A meter that powers it is set to this."),
    click.option("--external-supply", is_flag=True, help="ppk2: the board has its own supply at --volts."),
    click.option("--spike-filter", is_flag=True, help="ppk2: smooth range changes as Nordic's app does."),
    click.option(
        "--rate",
        "rate_hz",
        type=HERTZ,
        help="powershield, joulescope: samples a second. [default: 100kHz; as text 5kHz]",
    ),
    click.option(
        "--baud", type=click.IntRange(50, 10**8), metavar="N", help="If not the meter's usual rate."
    ),
    click.option(
        "--timeout", "timeout_s", type=SECONDS, help="How long a meter may be silent. [default: 10s]"
    ),
    _shunt_option,
)
"""For a command that no SCPI meter is fast enough for."""

meter_options = _together(
    fast_meter_options,
    click.option("--max-current", "max_current_a", type=AMPERES, help="scpi: the range. [default: 100mA]"),
    click.option(
        "--frame", type=_choice("8N1", "8N2", "7E1", "7E2", "7O1", "7O2"), help="scpi. [default: 8N2]"
    ),
    click.option("--terminator", type=_choice("crlf", "lf", "cr"), help="scpi. [default: crlf]"),
)

board_options = _together(
    click.option("--board", metavar="PORT", help="The serial port of a board with the reference firmware."),
    click.option("--bench-profile", metavar="NAME|FILE", help="What the virtual board draws."),
    click.option(
        "--cut",
        "method",
        type=_choice("auto", "marker", "edges", "mean"),
        help="How operations are told apart. [default: auto, the first of these that works]",
    ),
    click.option(
        "--gap",
        "gap_s",
        type=Positive("time", "s", (0.001, 0.2)),
        help="Rest after each one. [default: chosen from how fast the current settles]",
    ),
)

_file_options = _together(
    click.option("--time-column", metavar="NAME|N", help="The column of times; N counts from 1."),
    click.option(
        "--current-column",
        metavar="NAME|N",
        help="The column of currents, of power, or of a shunt's or a probe's volts.",
    ),
    click.option("--voltage-column", metavar="NAME|N", help="The column of supply voltages."),
    click.option("--time-unit", metavar="UNIT", help="s, ms, us..., if the header does not say."),
    click.option("--current-unit", metavar="UNIT", help="A, mA, V, mW..., if the header does not say."),
    click.option("--voltage-unit", metavar="UNIT", help="V or mV, if the header does not say."),
    _shunt_option,
    click.option(
        "--probe",
        "probe_v_per_a",
        type=_ProbeScale(),
        help="The column is a probe's volts: 100mV/A or 10A/V.",
    ),
    click.option(
        "--floor", "floor_a", type=_FLOOR, help="Count bursts above this current. [default: as found]"
    ),
    click.option("--decimal", type=_choice("point", "comma"), help="The decimal mark, if it is in doubt."),
    click.option("--sketch", is_flag=True, help="Read the file as the log of an INA219 or INA226 sketch."),
)


def capture_file_options(start_flag: str = "--from") -> Callable[[Command], Command]:
    """For `import_options`. A command that has no `meter_options` adds its own --volts and --rate."""
    return _together(_file_options, table_options(start_flag=start_flag))


def virtual_kind(meter: str | None) -> str:
    """The kind of virtual meter that --meter asks for."""
    from emulator.lab.instruments import parse_meter

    kind, port = parse_meter(meter or "ppk2")
    if port:
        raise InputError(f"--bench virtual makes its own port. Write --meter {kind}, or leave --bench out.")
    return kind


def given_flags(options: dict[str, Any]) -> dict[str, str]:
    """The flag of each of `options` that the user gave, by its name."""
    context = click.get_current_context()
    return {
        name: parameter.opts[0]
        for parameter in context.command.params
        if (name := parameter.name or "") in options
        and context.get_parameter_source(name) is not click.core.ParameterSource.DEFAULT
    }


def given_fields(kind: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Those of `options` that are set, and are fields of the dataclass `kind`."""
    names = (field.name for field in dataclasses.fields(kind))
    return {name: options[name] for name in names if options.get(name) is not None}


def meter_settings(options: dict[str, Any]) -> "MeterSettings":
    from emulator.lab.instruments.base import MeterSettings

    return MeterSettings(**given_fields(MeterSettings, options))


def import_options(options: dict[str, Any]) -> "ImportOptions":
    from emulator.lab.captures.capture import ImportOptions

    return ImportOptions(**given_fields(ImportOptions, options | vars(take_table_options(dict(options)))))
