import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from emulator.cli.bench_options import Positive
from emulator.cli.common import FILE, json_option, print_json, warn
from emulator.errors import InputError
from emulator.inputs.units import format_si, parse_quantity
from emulator.stopping import unhurried

if TYPE_CHECKING:
    from emulator.lab.survey.rounds import Clock, Gathering

_ROLES = ("source", "relay", "sink")


def _whole(dimension: str, unit: str, scale: int, low: int, high: int) -> Callable[[object], int]:
    def convert(value: object) -> int:
        number = parse_quantity(value, dimension, bare_unit=unit).value / scale
        if not (low <= number <= high and number == round(number)):
            raise ValueError(f"{value} will not do. Give a whole number of {unit} from {low} to {high:,}.")
        return round(number)

    return convert


@click.command("survey")
@click.option("--source", metavar="PORT", help="The serial port of the board at the source's place.")
@click.option("--relay", metavar="PORT", help="The same for the relay, if there is one.")
@click.option("--sink", metavar="PORT", help="The same for the sink.")
@click.option(
    "--bench", type=click.Choice(["virtual"], case_sensitive=False), help="Use three simulated boards."
)
@click.option(
    "--frames", type=click.IntRange(10, 10**6), default=2000, metavar="N", help="From each board.  [2000]"
)
@click.option(
    "--size",
    type=_whole("size", "B", 8, 9, 65_535),
    default=80,
    metavar="BYTES",
    help="Of a frame's payload: a packet with its header and coefficients.  [80]",
)
@click.option(
    "--interval",
    type=Positive("time", "s", (0.001, 60)),
    default="25ms",
    help="Between one board's frames.  [25ms]",
)
@click.option(
    "--level",
    "--output-power",
    type=_whole("level", "dBm", 1, -128, 127),
    default=0,
    metavar="DBM",
    help="Output power of all boards.  [0]",
)
@click.option("--seed", type=click.IntRange(0, 2**32), metavar="S", help="Of the virtual air.  [1]")
@click.option(
    "--out",
    type=FILE,
    default="survey.csv",
    metavar="FILE.csv",
    help="The trace. FILE.yaml, a scenario, is written beside it.  [survey.csv]",
)
@json_option
def command(
    bench: str | None,
    frames: int,
    size: int,
    interval: float,
    level: int,
    seed: int | None,
    out: Path,
    as_json: bool,
    **ports: str | None,
) -> None:
    """Record the links between two or three boards, as a trace that `run` and `advise` take.

    The boards run the reference firmware, and send numbered frames in turn. Ctrl-C keeps what was gathered.

    \b
    Examples:
      relayjoule survey --bench virtual
      relayjoule survey --source /dev/ttyACM0 --relay /dev/ttyACM1 --sink /dev/ttyACM2 --out desk.csv
    """
    from emulator.lab.board import connect
    from emulator.lab.survey.files import check_paths
    from emulator.lab.survey.rounds import Gathering, Settings

    given = {role: port for role in _ROLES if (port := ports[role]) is not None}
    # Unhurried, so that a long trace is still written after Ctrl-C.
    with unhurried(), ExitStack() as stack:
        named, clock = stack.enter_context(_bench(given, seed) if bench else _boards(given, seed))
        check_paths(out)
        boards = {role: stack.enter_context(connect(port)) for role, port in named.items()}
        gathering = stack.enter_context(
            closing(Gathering(boards, Settings(frames, size, interval, level), clock))
        )
        if not bench:
            click.echo(
                f"This takes {format_si(frames * interval, 's')}. Ctrl-C keeps what was gathered.", err=True
            )
        _gather(gathering, out, as_json)


@contextmanager
def _boards(ports: dict[str, str], seed: int | None) -> Iterator[tuple[dict[str, str], "Clock"]]:
    if not {"source", "sink"} <= ports.keys():
        raise InputError(
            "Name the boards with --source PORT, --sink PORT and, if there is one, --relay PORT (`relayjoule "
            "capture ports` lists the ports), or try --bench virtual."
        )
    if seed is not None:
        raise InputError("--seed is for the virtual air. Add --bench virtual, or leave it out.")
    roles: dict[str, str] = {}
    for role, port in ports.items():
        if (other := roles.setdefault(port, role)) != role:
            raise InputError(f"--{other} and --{role} are both {port}. Give each board its own port.")
    yield ports, time


@contextmanager
def _bench(ports: dict[str, str], seed: int | None) -> Iterator[tuple[dict[str, str], "Clock"]]:
    from firmware_models.board.air import Air

    if ports:
        raise InputError(
            f"--bench virtual makes its own boards. Leave --{next(iter(ports))} out, or --bench."
        )
    air = Air(_ROLES, 1 if seed is None else seed)
    with air.ports() as named:
        yield named, air


def _gather(gathering: "Gathering", out: Path, as_json: bool) -> None:
    """Whatever ends it early is raised once the rounds so far are saved and shown."""
    from emulator.lab.survey.files import scenario_path, write_survey
    from emulator.lab.survey.result import LEAST_ROUNDS, SurveyResult
    from emulator.report.survey.table import next_command, print_survey
    from emulator.report.terminal import progress_bar

    try:
        with progress_bar("Surveying", compiles=False):
            gathering.run()
    finally:
        if len(gathering.survey.rounds) >= LEAST_ROUNDS:
            result = SurveyResult(gathering.survey, out)
            write_survey(result)
            if as_json:
                files = {"trace": str(out), "scenario": str(scenario_path(out)), "next": next_command(result)}
                print_json(files | result.to_dict())
            else:
                print_survey(result)
            warn(result.warnings)
