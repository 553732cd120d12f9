"""Emulate a deployment."""

from dataclasses import replace

from emulator.engines.trials import choose_engine
from emulator.errors import SettingError
from emulator.progress import Progress
from emulator.runs.deployment_result import DeploymentResult, sum_up
from emulator.runs.timeline.doubts import life_doubts, timeline_doubts
from emulator.runs.timeline.ledger import Ledger
from emulator.runs.timeline.play import play, transfers_a_period
from emulator.scenarios.deployment import MAX_TRANSFERS, Deployment
from emulator.scenarios.layout import Layout, make_layout
from emulator.scenarios.site import Site

_DEFAULT_TRANSFERS, _LEAST_DEFAULT_TRIALS = 4000, 200
_FEWEST_PERIODS = 8
_MOST_LATENCIES = 100_000_000


def run_deployment(
    deployment: Deployment, *, jobs: int | None = None, progress: Progress | None = None
) -> DeploymentResult:
    """Emulate `deployment` on up to `jobs` cores. Traffic that the medium cannot carry is refused."""
    layout = make_layout(deployment)
    site = layout.site
    trials = deployment.trials or max(_DEFAULT_TRANSFERS // len(site.sendings), _LEAST_DEFAULT_TRIALS)
    try:
        periods, engine = periods_for(site, trials), choose_engine(site.network, deployment.engine)
        ledger = Ledger(play(site, periods, engine=engine, jobs=jobs, progress=progress))
    except SettingError as error:
        raise SettingError("nodes", error.problem) if error.path == ("traffic",) else error from None
    result = sum_up(layout.deployment.model_copy(update={"trials": trials}), layout, ledger)
    doubts = timeline_doubts(ledger, [group.device for group in layout.stations.values()])
    return replace(result, warnings=(*layout.warnings, *result.warnings, *doubts, *_doubts(layout, result)))


def periods_for(site: Site, trials: int) -> int:
    """Of the slowest source, for `trials` generations of each source on average."""
    per_period = transfers_a_period(site)
    periods = max(round(trials * len(site.sendings) / per_period), min(trials, _FEWEST_PERIODS))
    sinks = max(flow.sinks for flow in site.network.flows)
    if (transfers := round(periods * per_period)) > (limit := min(MAX_TRANSFERS, _MOST_LATENCIES // sinks)):
        raise SettingError(
            "traffic",
            f"this takes {transfers:,} transfers, past the limit of {limit:,}. Lower `trials`, or bring the "
            f"periods closer together, or send less on a waking: the slowest source must wake "
            f"{_FEWEST_PERIODS} times.",
        )
    return periods


def _doubts(layout: Layout, result: DeploymentResult) -> list[str]:
    doubts = []
    if result.unfinished_trials:
        doubts.append(
            f"{result.unfinished_trials:,} transfers reached the slot limit. They count as far as they went, "
            "so powers and latencies are lower bounds, and battery lives upper bounds. Raise max_slots."
        )
    lives = {layout.stations[n].name: (n, node.battery_life_s) for n, node in result.nodes.items()}
    for name, (station, life_s) in lives.items():
        group, waiting = layout.stations[station], result.waiting(station)
        if life_s and group.battery:
            found = life_doubts(group.battery, life_s.mean, group.device, waiting, layout.accounting)
            doubts += [f"{name}: {doubt}" for doubt in found]
    return doubts
