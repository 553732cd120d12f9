from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from emulator.cli import bench_options as bench
from emulator.cli.common import FILE, command_line, json_option, print_json, report_option, warn
from emulator.cli.scenario_options import SCENARIO_OPTIONS, given_settings, jobs_option, scenario_options
from emulator.errors import InputError
from emulator.outputs import refuse_overwrite, refuse_unwritable

if TYPE_CHECKING:
    from emulator.lab.measuring.runs import MeasuredRun
    from emulator.report.summary import Summary
    from emulator.runs.deployment_result import DeploymentResult
    from emulator.runs.result import Result
    from emulator.scenarios.files import GivenSettings

R = TypeVar("R")


@click.command("run")
@scenario_options()
@click.option("--input", "input_path", type=FILE, metavar="FILE", help="Carry this file, and verify it.")
@click.option("--output", "output_path", type=FILE, metavar="FILE", help="Write what the sink decoded here.")
@click.option("--events", type=FILE, metavar="FILE", help="Log each slot to this CSV file.")
@click.option("--role", type=click.Choice(["source", "relay"]), help="Have a board do this node's work.")
@bench.fast_meter_options
@bench.board_options
@click.option("--capture", type=FILE, metavar="FILE.rjcap", help="Keep the meter's recording.")
@report_option
@jobs_option
@json_option
def command(
    input_path: Path | None,
    output_path: Path | None,
    events: Path | None,
    report: Path | None,
    jobs: int | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Emulate a transfer and say what it costs.

    FILE is a scenario, as `relayjoule init` writes it. Flags win over the file.

    \b
    Examples:
      relayjoule run --scheme both -n 16 --p-sd 0.2 --profile cc2420
      relayjoule run --input photo.jpg --output copy.jpg
      relayjoule run --bench virtual --role relay --scheme both
      relayjoule run --meter ppk2 --volts 3.0 --board /dev/ttyACM2 --role source --profile my.yaml
    """
    if output_path and not input_path:
        raise InputError("--output: there is no file to carry. Add --input FILE.")
    options = {name: settings.pop(name) for name in list(settings) if name not in SCENARIO_OPTIONS}
    written = (output_path, events, options["capture"], report)
    refuse_unwritable(*written)
    for read in (settings["file"], input_path):
        refuse_overwrite(read, *written)
    given = given_settings(**settings)
    is_deployment, bench_flags = "nodes" in given.data, list(bench.given_flags(options).values())
    if bench_flags and (input_path or events or is_deployment):
        raise InputError(
            f"{bench_flags[0]} is for trials of three nodes, not for --input, --events or a deployment."
        )
    if is_deployment and (input_path or events):
        raise InputError("--input and --events are for three nodes. Leave them out for a deployment.")

    result: Result | DeploymentResult | MeasuredRun
    if bench_flags:
        from emulator.cli.measured_run import run_on_board
        from emulator.report.run.measured import print_measured

        result = run_on_board(given, options)
        print_tables = partial(print_measured, result)
    elif is_deployment:
        from emulator.report.run.deployment import deployment_summary

        result = _run_deployment(given, jobs)
        print_tables = partial(_print, deployment_summary, result)
    else:
        from emulator.report.run.table import run_summary

        result = _run_three_nodes(given, input_path, output_path, events, jobs)
        print_tables = partial(_print, run_summary, result)
    if report:
        from emulator.report.run.page import run_page

        run_page(result).write(report, command_line())
    if as_json:
        print_json(result.to_dict())
    else:
        print_tables()
    warn(result.warnings)
    if result.unfinished_trials:
        raise SystemExit(1)


def _print(summarise: Callable[[R], "Summary"], result: R) -> None:
    from emulator.report.terminal import print_summary

    print_summary(summarise(result))


def _run_three_nodes(
    given: "GivenSettings",
    input_path: Path | None,
    output_path: Path | None,
    events: Path | None,
    jobs: int | None,
) -> "Result":
    from emulator.report.terminal import progress_bar
    from emulator.runs.carry import carry_file
    from emulator.runs.run import run
    from emulator.scenarios.scenario import Scenario

    with given.locating(), progress_bar("Emulating") as progress:
        scenario = Scenario.parse(given.data)
        if input_path:
            return carry_file(scenario, input_path, output_path, events=events, progress=progress)
        return run(scenario, jobs=jobs, events=events, progress=progress)


def _run_deployment(given: "GivenSettings", jobs: int | None) -> "DeploymentResult":
    from emulator.report.terminal import progress_bar
    from emulator.runs.deployment import run_deployment
    from emulator.scenarios.deployment import Deployment

    with given.locating(), progress_bar("Emulating") as progress:
        return run_deployment(Deployment.parse(given.data), jobs=jobs, progress=progress)
