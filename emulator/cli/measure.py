"""`relayjoule measure`: from a board and a meter, or from a capture, to a profile."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from emulator.cli import bench_options as bench
from emulator.cli.common import FILE, command_line, json_option, print_json, report_option, warn
from emulator.errors import InputError
from emulator.outputs import printable, refuse_overwrite, refuse_unwritable

if TYPE_CHECKING:
    from emulator.lab.measuring.calibration import Calibration, TermFromBursts

_FOR_BURSTS = {"term", "base", "size_bytes", "n", "threshold_a", "min_gap_s", "shortest_s", "longest_s"}
_FOR_BURSTS |= {"time_column", "current_column", "voltage_column", "decimal", "sketch"}
_FOR_BURSTS |= {"time_unit", "current_unit", "voltage_unit", "shunt_ohm", "probe_v_per_a", "floor_a"}
_FOR_BURSTS |= {"where", "pattern", "start", "end", "date_order", "sheet"}
_USUAL_N, _USUAL_FIELD = 10, 256


def _one_file(_context: click.Context, _parameter: click.Parameter, files: tuple[Path, ...]) -> Path | None:
    if len(files) > 1:
        raise InputError("--from names the capture, once. A window of time is --start TIME --to TIME.")
    return files[0] if files else None


@click.command("measure")
@click.option("--out", type=FILE, metavar="FILE.yaml", required=True, help="The profile to write.")
@click.option("--plot", type=FILE, metavar="FILE", help="The cuts: .png, .svg or .pdf. [default: OUT.png]")
@bench.meter_options
@bench.board_options
@click.option("--output-power", "level_dbm", type=int, metavar="DBM", help="[default: the nearest to 0]")
@click.option(
    "--field",
    "fields",
    type=click.Choice(["2", "16", "256", "65536"]),
    multiple=True,
    help="Repeat it for several. [default: all that the board has]",
)
@click.option("--repeats", type=click.IntRange(5, 10_000), metavar="N", help="Of each size. [default: 100]")
@click.option(
    "--seconds",
    type=bench.Positive("time", "s", (0.1, 600)),
    help="With --cut mean: for each size. [default: 5s]",
)
@click.option(
    "--from",
    "saved",
    type=FILE,
    metavar="FILE",
    multiple=True,
    callback=_one_file,
    help="Fit this capture; no hardware is used.",
)
@click.option("--term", type=click.Choice(["tx", "rx", "nc", "ack"]), help="Each burst of --from is this.")
@click.option("--base", metavar="NAME|FILE", help="With --term: the profile that gives everything else.")
@click.option(
    "--bytes",
    "size_bytes",
    type=click.IntRange(1, 65536),
    metavar="N",
    help="With --term: of a packet or row.",
)
@click.option("-n", type=click.IntRange(1, 4096), metavar="N", help="With --term nc: rows. [default: 10]")
@click.option("--threshold", "threshold_a", type=bench.AMPERES, help="A burst is above this current.")
@click.option(
    "--min-gap", "min_gap_s", type=bench.SECONDS, help="Bursts this close are one. [default: 200us]"
)
@click.option("--shortest", "shortest_s", type=bench.SECONDS, help="Leave out bursts shorter than this.")
@click.option("--longest", "longest_s", type=bench.SECONDS, help="Leave out bursts longer than this.")
@bench.capture_file_options(start_flag="--start")
@report_option
@json_option
def command(
    out: Path, plot: Path | None, saved: Path | None, report: Path | None, as_json: bool, **options: Any
) -> None:
    """Measure a board's energy terms, and write a profile that `run` takes.

    The raw capture and a plot of its cuts are written beside the profile. --from fits a saved capture
    again, or with --term takes one term from the bursts of any capture, between --start and --to.

    \b
    Examples:
      relayjoule measure --bench virtual --out demo.yaml
      relayjoule measure --meter ppk2 --board /dev/ttyACM2 --volts 3.0 --out my.yaml
      relayjoule measure --from my.rjcap --cut edges --out again.yaml
      relayjoule measure --from sends.ppk2 --volts 3 --term tx --bytes 78 --base cc2420 --out my.yaml
    """
    from emulator.lab.measuring.calibration import Calibration, fit_capture, profile_data, save_profile
    from emulator.report.capture.plot import capture_figure
    from emulator.report.figures import figure_format, save_figure
    from emulator.report.measure.plot import cuts_figure
    from emulator.report.measure.table import print_calibration, print_term
    from emulator.report.terminal import progress_bar

    _refuse_idle_options(saved, options)
    if out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{out}: a profile is a YAML file. End its name with .yaml.")
    plot, raw = plot or out.with_suffix(".png"), None if saved else out.with_suffix(".rjcap")
    figure_format(plot)
    refuse_unwritable(out, plot, raw, report)
    for written in (out, plot, report):
        refuse_overwrite(written, saved)

    result: Calibration | TermFromBursts
    with progress_bar("Reading the capture" if saved else "Running the board", compiles=False) as progress:
        if saved and options["term"]:
            result = term = _from_bursts(saved, options)
            data = term.profile_data()
            figure = capture_figure(term.capture, term.summary.duration_s, term.chosen)
        else:
            if saved:
                result = fit_capture(saved, options["method"] or "auto")
            else:
                result = _from_board(out, options, progress)
            data, figure = profile_data(result), cuts_figure(result)
    save_profile(data, out)
    save_figure(figure, plot)
    if report:
        from emulator.report.measure.page import measure_page

        measure_page(result, out).write(report, command_line())
    if as_json:
        print_json({**result.to_dict(), "profile": str(out), "plot": str(plot)})
    elif isinstance(result, Calibration):
        print_calibration(result)
    else:
        print_term(result)
    warn(result.warnings)
    click.echo(
        printable(f"Wrote {', '.join(str(path) for path in (out, raw, plot, report) if path)}."), err=True
    )


def _refuse_idle_options(saved: Path | None, options: dict[str, Any]) -> None:
    given = bench.given_flags(options)
    if not saved:
        idle, why = (
            given.keys() & _FOR_BURSTS - {"shunt_ohm"},
            "is for the bursts of a capture. Add --from FILE and --term",
        )
    elif options["term"]:
        idle = given.keys() - _FOR_BURSTS - {"volts", "rate_hz", "fields"}
        why = "does not apply to the bursts of a capture. Leave it out"
    else:
        idle, why = given.keys() - {"method"}, "does not apply to fitting a capture again. Leave it out"
        why += ", or add --term" * bool(idle & _FOR_BURSTS)
    if idle:
        raise InputError(f"{given[min(idle)]} {why}.")


def _from_board(out: Path, options: dict[str, Any], progress: Callable[[int, int], None]) -> "Calibration":
    from emulator.cli.rig import open_rig
    from emulator.lab.measuring.calibration import Procedure, calibrate

    procedure = Procedure(
        **bench.given_fields(Procedure, options | {"fields": tuple(map(int, options["fields"]))})
    )
    with open_rig(options) as rig:
        return calibrate(rig, out.with_suffix(".rjcap"), procedure, progress)


def _from_bursts(saved: Path, options: dict[str, Any]) -> "TermFromBursts":
    from emulator.energy.library import load_profile
    from emulator.lab.captures import open_capture
    from emulator.lab.measuring.calibration import BurstChoice, Point, term_from_bursts

    term, size_bytes, fields = options["term"], options["size_bytes"], options["fields"]
    if not options["base"]:
        raise InputError("--term gives one term, and a profile needs the rest. Add --base NAME|FILE.")
    if (term == "ack") == bool(size_bytes):
        remedy = "Leave --bytes out." if size_bytes else "Give the size with --bytes."
        raise InputError(f"--term {term} {'has no' if size_bytes else 'depends on'} size. {remedy}")
    if len(fields) > (term == "nc") or (options["n"] and term != "nc"):
        raise InputError("-n and one --field are for --term nc. Leave out the rest.")
    point = Point(term, size_bytes or 0)
    if term == "nc":
        point = point._replace(
            rows=options["n"] or _USUAL_N, field=int(fields[0]) if fields else _USUAL_FIELD
        )
    base, choice = load_profile(options["base"]), BurstChoice(**bench.given_fields(BurstChoice, options))
    try:
        capture = open_capture(saved, bench.import_options(options))
    except InputError as error:  # Here --from names the file, so a window begins at --start.
        raise InputError(re.sub(r"(?<!\S)--from\b", "--start", str(error))) from error
    return term_from_bursts(capture, point, base, choice)
