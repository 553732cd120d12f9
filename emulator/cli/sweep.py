from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from emulator.cli.common import FILE, command_line, json_option, print_json, report_option, warn
from emulator.cli.scenario_options import given_settings, jobs_option, scenario_options
from emulator.outputs import printable, refuse_overwrite, refuse_unwritable
from emulator.stopping import on_interrupt

if TYPE_CHECKING:
    from emulator.report.sweep.plot import PlotKind


@click.command("sweep")
@scenario_options()
@click.option("--out", type=FILE, default="sweep.csv", metavar="FILE", help="The table.  [sweep.csv]")
@click.option("--force", is_flag=True, help="Replace a different table of that name, or redo this one.")
@click.option("--plot", type=FILE, metavar="FILE", help="Draw the sweep, as PNG, SVG or PDF.")
@click.option("--plot-x", metavar="SETTING", help="What runs across.  [the one with most values]")
@click.option("--plot-y", metavar="COLUMN", help="[energy_per_packet_j; for a deployment, battery_life_s]")
@click.option("--plot-kind", type=click.Choice(["lines", "map"]), help="[map, if two settings vary finely]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at tcp://HOST:PORT.")
@report_option
@jobs_option
@json_option
def command(
    out: Path,
    force: bool,
    plot: Path | None,
    plot_x: str | None,
    plot_y: str | None,
    plot_kind: "PlotKind | None",
    scheduler: str | None,
    report: Path | None,
    jobs: int | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Run every combination of some settings, and write a CSV row for each.

    Any setting, in FILE or as a flag, may be a list (2,4,8) or a range (0.1:0.9:0.1, or 2:64:x2 to double).
    FILE may be a deployment, whose nodes and links may vary too.
    After an interruption, the same command goes on where it stopped.

    \b
    Examples:
      relayjoule sweep --scheme source,both --p-sd 0.1:0.9:0.1 --plot energy.png
      relayjoule sweep -n 2:64:x2 --alpha 0.4:0.9:0.05 --out map.csv --plot map.png
      relayjoule sweep body-star.yaml --scheme arq,source,both -n 4,8,16 --plot life.png
    """
    from emulator.report.sweep.table import sweep_summary
    from emulator.report.terminal import print_summary, progress_bar
    from emulator.studies.sweep.grid import Sweep
    from emulator.studies.sweep.run import run_sweep

    written = [path for path in (out, plot, report) if path]
    refuse_unwritable(*written)
    refuse_overwrite(settings["file"], *written)
    given = given_settings(lists=True, **settings)
    with given.locating():
        sweep = Sweep(**given.data)
    layout = None
    if plot or plot_x or plot_y or plot_kind or report:
        from emulator.report.figures import figure_format, save_figure
        from emulator.report.sweep.plot import draw_sweep, plan_plot

        layout = plan_plot(sweep, plot_y, plot_x, plot_kind, needed=bool(plot))
        if plot:
            figure_format(plot)

    kept = printable(f"The finished points are kept beside {out}. The same command goes on.")
    with (
        on_interrupt(lambda: click.echo(kept, err=True)),
        given.locating(),
        progress_bar("Sweeping") as progress,
    ):
        result = run_sweep(sweep, out, jobs=jobs, scheduler=scheduler, force=force, progress=progress)
    if plot and layout:
        save_figure(draw_sweep(sweep, result.rows, layout), plot)
    if report:
        from emulator.report.sweep.page import sweep_page

        sweep_page(result, layout).write(report, command_line())
    if as_json:
        print_json(result.to_dict())
    else:
        print_summary(sweep_summary(result, written))
    warn(result.warnings)
    if result.statuses["impossible"] == len(result.rows):
        raise SystemExit(1)
