from typing import get_args

import click

from emulator.cli.common import json_option, print_json
from emulator.cli.scenario_options import jobs_option
from emulator.protocol.setup import Scheme


@click.command("check")
@click.option(
    "--scheme",
    "schemes",
    type=click.Choice(get_args(Scheme)),
    multiple=True,
    help="Only this scheme; may be repeated.  [all]",
)
@click.option(
    "--profile",
    "profiles",
    metavar="NAME|FILE",
    multiple=True,
    help="May be repeated.  [all that are shipped]",
)
@click.option("--trials", type=int, metavar="N", help="For each case.  [20000; 200 on the node engine]")
@click.option(
    "--engine",
    type=click.Choice(["nodes", "compiled", "batch"]),  # the compiled engine was released as `batch`
    metavar="nodes|compiled",
    default="compiled",
    help="[compiled]",
)
@click.option("--false-alarm", type=float, default=1e-3, metavar="P", help="For the whole grid.  [0.001]")
@click.option("--seed", type=click.IntRange(0, 2**64 - 1), default=1, metavar="S", help="[1]")
@jobs_option
@json_option
def command(
    schemes: tuple[str, ...],
    profiles: tuple[str, ...],
    trials: int | None,
    engine: str,
    false_alarm: float,
    seed: int,
    jobs: int | None,
    as_json: bool,
) -> None:
    """Check the emulator against the chains.

    Compares slots, counts and joules over a grid of scenarios, and exits 1 if any disagree.

    \b
    Examples:
      relayjoule check
      relayjoule check --scheme both --profile cc2420 --trials 200000
    """
    from emulator.report.check.table import print_check
    from emulator.report.terminal import progress_bar
    from emulator.scenarios.files import GivenSettings
    from emulator.studies.check.grid import grid
    from emulator.studies.check.run import check

    cases = [case for case in grid() if not schemes or case.scenario.scheme in schemes]
    with GivenSettings().locating(), progress_bar("Checking") as progress:
        outcome = check(
            cases,
            profiles=profiles,
            trials=trials,
            seed=seed,
            engine="nodes" if engine == "nodes" else "batch",
            false_alarm=false_alarm,
            jobs=jobs,
            progress=progress,
        )
    if as_json:
        print_json(outcome.to_dict())
    else:
        print_check(outcome)
    if outcome.verdict != "agrees":
        raise SystemExit(1)
