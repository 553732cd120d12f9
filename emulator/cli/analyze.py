import re
from typing import TYPE_CHECKING, Any

import click

from emulator.cli.common import json_option, print_json, warn
from emulator.cli.scenario_options import EMULATION_ONLY, given_settings, scenario_options
from emulator.errors import InputError

if TYPE_CHECKING:
    from emulator.analysis.optimum import Objective
    from emulator.runs.expected import Deadline

_OBJECTIVES: dict[str, "Objective"] = {
    "time": "time",
    "rate": "time",
    "energy": "energy",
    "energy-per-rate": "energy-per-rate",
}


@click.command("analyze")
@scenario_options(without=EMULATION_ONLY)
@click.option("--fluid", is_flag=True, help="Use the fluid model: coding at both nodes, as n grows large.")
@click.option("--objective", type=click.Choice(list(_OBJECTIVES)), help="Choose α for this. rate is time.")
@click.option("--distribution", is_flag=True, help="Add the spread and percentiles of the completion time.")
@click.option("--deadline", metavar="TIME|SLOTS", help="Add the chance of ending by 40ms, or by 50slots.")
@json_option
def command(
    fluid: bool,
    objective: str | None,
    distribution: bool,
    deadline: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Compute what a transfer costs, without emulating it.

    FILE is a scenario, as for `run`. Flags win over the file. Here --field also takes inf.

    \b
    Examples:
      relayjoule analyze --scheme both -n 16 --alpha best-energy --profile cc2420
      relayjoule analyze --distribution --deadline 40ms
      relayjoule analyze --fluid --objective energy-per-rate --profile unit
    """
    from emulator.report.analyze.table import analysis_summary
    from emulator.report.terminal import print_summary, progress_bar
    from emulator.runs.analyze import analyze
    from emulator.scenarios.files import setting_name
    from emulator.scenarios.scenario import Scenario

    if objective and settings["alpha"] is not None:
        raise InputError("--objective chooses α. Leave out --alpha, or --objective.")
    limit = None if deadline is None else _deadline(deadline)
    given = given_settings(**settings)
    data = given.data
    if fluid and "scheme" not in map(setting_name, data):
        data["scheme"] = "both"
    with given.locating(), progress_bar("Analysing"):
        analysis = analyze(Scenario.parse(data), fluid=fluid, objective=_OBJECTIVES.get(objective or ""))
        if distribution or limit:
            _ = analysis.completion  # computed on first use, which may take as long again
    if as_json:
        print_json(analysis.to_dict(distribution=distribution, deadline=limit))
    else:
        print_summary(analysis_summary(analysis, distribution=distribution, deadline=limit))
    warn(analysis.warnings)


def _deadline(text: str) -> "Deadline":
    from emulator.inputs.units import parse_quantity, shown
    from emulator.runs.expected import Deadline

    if slots := re.fullmatch(r"\s*([0-9]{1,15})\s*slots?\s*", text, re.IGNORECASE):
        deadline = Deadline(int(slots[1]), "slots")
    else:
        try:
            deadline = Deadline(parse_quantity(text, "time").value, "s")
        except ValueError:
            raise InputError(
                f"--deadline: cannot read {shown(text)}. Write a time such as 40ms, or slots such as 50slots."
            ) from None
    if not 0 < deadline.length < 1e15:
        raise InputError(f"--deadline: {shown(text)} is out of range. Write a length above zero.")
    return deadline
