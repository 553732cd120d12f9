"""`relayjoule capture`: record a current trace from a meter, or read one from a file."""

import itertools
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from emulator.cli import bench_options as bench
from emulator.cli.common import FILE, json_option, print_json, warn
from emulator.cli.interrupts import dismiss_interrupt
from emulator.errors import InputError
from emulator.outputs import printable, refuse_overwrite
from emulator.progress import in_steps

if TYPE_CHECKING:
    from emulator.lab.captures.capture import Capture

_VIRTUAL_VOLTS = 3.0
_PROGRESS_STEP_S = 0.1
_plot_option = click.option("--plot", type=FILE, metavar="FILE", help="Draw the trace: .png, .svg or .pdf.")


@click.group("capture")
def command() -> None:
    """Record a current trace from a power meter, or read one from a file.

    \b
    Example:
      relayjoule capture record --bench virtual --seconds 1 --out demo.rjcap
      relayjoule capture show demo.rjcap --plot demo.png
    """


@command.command()
@bench.meter_options
@click.option("--seconds", type=bench.SECONDS, help="How long to record: 10, 500ms, 1h. [default: to Ctrl-C]")
@click.option("--out", type=FILE, metavar="FILE", help="The capture. [default: capture-DATE-TIME.rjcap]")
@_plot_option
@json_option
def record(seconds: float | None, out: Path | None, plot: Path | None, as_json: bool, **options: Any) -> None:
    """Record from a meter to a file, and print charge, energy and bursts.

    \b
    Example:
      relayjoule capture record --meter ppk2:/dev/ttyACM0 --volts 3.0 --seconds 10 --out node.rjcap
    """
    from emulator.lab import captures
    from emulator.lab.instruments import open_meter
    from emulator.report.terminal import progress_bar

    out = out or _new_name()
    _check_plot(plot, out)
    if out.suffix.lower() in (".csv", ".txt", ".ppk2") or (out.exists() and not out.is_file()):
        raise InputError(f"{out}: a recording is saved in relayjoule's own format. Name a file NAME.rjcap.")
    with (
        _meter_spec(options, real_time=seconds is None) as spec,
        open_meter(spec, bench.meter_settings(options)) as meter,
        captures.record(meter, out, seconds=seconds or math.inf) as running,
        progress_bar("Recording", compiles=False) if seconds else nullcontext() as update,
    ):
        click.echo(printable(f"Recording to {out}. Ctrl-C stops it and keeps the samples."), err=True)
        warn(meter.early_warnings())
        try:
            while running.wait_until(running.time_s + _PROGRESS_STEP_S):
                if seconds and update:
                    update(round(running.time_s * 1e3), round(seconds * 1e3))
        except KeyboardInterrupt:
            if seconds:
                raise
            dismiss_interrupt()
    _report(captures.open_capture(out), plot, as_json)


@command.command()
@click.argument("file", type=FILE)
@click.option(
    "--volts", type=bench.VOLTS, help="The supply voltage: for the energy, or to turn power into current."
)
@click.option("--rate", "rate_hz", type=bench.HERTZ, help="Rows a second, in place of a column of times.")
@bench.capture_file_options()
@click.option("--threshold", type=bench.AMPERES, help="A burst is above this current, such as 2mA.")
@click.option("--min-gap", type=bench.SECONDS, help="Bursts this close are one. [default: 200us]")
@_plot_option
@json_option
def show(
    file: Path,
    threshold: float | None,
    min_gap: float | None,
    plot: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Print the charge, energy and bursts of a capture.

    FILE is a recording of ours, a .ppk2 or .jls file, the export of a meter or a scope, a serial-monitor
    log, or any table of current, power or a shunt's voltage. It may be gzipped, a workbook, or - for
    standard input.

    \b
    Examples:
      relayjoule capture show wakeup.csv --volts 3.0 --plot wakeup.png
      relayjoule capture show scope.csv --current-column CH1 --shunt 10ohm --from 2ms --to 8ms
    """
    from emulator.lab.captures import open_capture
    from emulator.report.terminal import progress_bar

    _check_plot(plot, file)
    with progress_bar(f"Opening {file.name}", compiles=False):  # some exports are read for their rate
        capture = open_capture(file, bench.import_options(options))
    _report(capture, plot, as_json, threshold, min_gap)


@command.command()
@json_option
def ports(as_json: bool) -> None:
    """List the serial ports, and the meters that they could be. Nothing is sent to them.

    \b
    Example:
      relayjoule capture ports
    """
    from emulator.lab.instruments import likely_ports
    from emulator.report.terminal import print_table, print_text

    found = likely_ports()
    if as_json:
        print_json({"ports": [port._asdict() for port in found]})
    elif found:
        rows = ([port.name, port.description, " or ".join(port.kinds)] for port in found)
        print_table(["Port", "Description", "Could be"], rows, "lll")
    else:
        print_text("No serial ports were found. Check the cable, or try: capture record --bench virtual")


def _new_name() -> Path:
    stem = time.strftime("capture-%Y%m%d-%H%M%S")
    names = (Path(f"{stem}{f'-{n}' if n > 1 else ''}.rjcap") for n in itertools.count(1))
    return next(name for name in names if not name.exists())


def _check_plot(plot: Path | None, capture: Path) -> None:
    if plot:
        from emulator.report.figures import figure_format

        figure_format(plot)
        refuse_overwrite(plot, capture)
        if not plot.parent.is_dir():
            raise InputError(f"{plot}: there is no folder {plot.parent}. Make it first.")


@contextmanager
def _meter_spec(options: dict[str, Any], *, real_time: bool) -> Iterator[str]:
    """The user's meter, or a virtual one that is served for as long as the block runs."""
    if not options["bench"]:
        if not options["meter"]:
            raise InputError(
                "Name a meter with --meter KIND:PORT (`relayjoule capture ports` lists the ports), "
                "or try --bench virtual."
            )
        yield options["meter"]
        return
    from firmware_models.meters import PulsedLoad, virtual_meter
    from firmware_models.ports import serve

    kind = bench.virtual_kind(options["meter"])
    options["volts"] = options["volts"] or _VIRTUAL_VOLTS
    device = virtual_meter(kind, PulsedLoad(), volts=options["volts"], speed=1 if real_time else math.inf)
    with serve(device) as port:
        yield f"{kind}:{port}"


def _report(
    capture: "Capture",
    plot: Path | None,
    as_json: bool,
    threshold_a: float | None = None,
    min_gap_s: float | None = None,
) -> None:
    from emulator.lab.captures.bursts import MIN_GAP_S, find_bursts
    from emulator.lab.captures.summary import summarise
    from emulator.report.capture.table import capture_json, print_capture
    from emulator.report.terminal import progress_bar

    label = f"Reading {capture.path.name}"
    with progress_bar(label, compiles=False), in_steps(label, 3 if plot else 2) as next_pass:
        summary = summarise(capture)
        next_pass()
        bursts = find_bursts(capture, threshold_a or summary.threshold_a, min_gap_s=min_gap_s or MIN_GAP_S)
        next_pass()
        if plot:
            from emulator.report.capture.plot import capture_figure
            from emulator.report.figures import save_figure

            save_figure(capture_figure(capture, summary.duration_s, bursts), plot)
    if as_json:
        print_json(capture_json(capture, summary, bursts))
    else:
        print_capture(capture, summary, bursts)
    warn(summary.warnings)
