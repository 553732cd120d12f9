"""Emulate a scenario: trials of one generation each, in wakings that stand alone or follow traffic."""

import math
from dataclasses import replace
from pathlib import Path

from emulator.engines.tally import Evidence, Tally
from emulator.engines.trials import choose_engine, tallies
from emulator.errors import SettingError
from emulator.progress import Progress
from emulator.protocol.counts import weights
from emulator.runs.best_alpha import choose_alpha
from emulator.runs.cross_check import CrossCheck, cross_check
from emulator.runs.events import event_log
from emulator.runs.evidence import Fades, few_fades
from emulator.runs.result import Result
from emulator.runs.timeline.doubts import timeline_doubts
from emulator.runs.traffic import sum_up_traffic, with_traffic
from emulator.scenarios.deployment import MAX_TRANSFERS
from emulator.scenarios.plan import Plan, make_plan
from emulator.scenarios.scenario import MAX_TRIALS, Scenario

_FIRST_TRIALS = 1000
_LOGGED_TRIALS = 100
_FEWEST_WAKINGS = 100
_MOST_GROWTH = 10
"""Of the trials in one step towards a precision, while the interval rests on few fades."""
_SAMPLING_SHARE = 0.2
"""Once the trials cause only this much of an interval, and a trace the rest, more are of no use."""
_SEARCHED_SLOTS = 300_000
"""For the fades of a Python channel of unknown law: some seconds on the node engine."""


def plan_emulation(scenario: Scenario) -> Plan:
    """With `best-time` or `best-energy` turned into a number."""
    if scenario.field == "inf":
        raise SettingError("field", "only `analyze` takes an infinite field. Here 65536 comes closest.")
    scenario, warnings = choose_alpha(scenario)
    plan = make_plan(scenario)
    return replace(plan, warnings=plan.warnings + warnings)


def run(
    scenario: Scenario | None = None,
    *,
    jobs: int | None = None,
    events: str | Path | None = None,
    progress: Progress | None = None,
    check: bool = True,
) -> Result:
    """Emulate `scenario`. `jobs` limits the cores used; `events` is a CSV file that gets a row a slot.

    Without `check`, no chain is solved, and the result has no analytic value and no verdict.
    """
    plan = plan_emulation(scenario or Scenario())
    scenario = plan.scenario
    engine = choose_engine(plan.job.network, scenario.engine, "an event log" if events else None)
    if events and scenario.traffic:
        raise SettingError(
            "traffic", "an event log is of wakings that stand alone. Leave out one of the two."
        )
    in_a_row = round(scenario.burst_generations or 1) if scenario.traffic else plan.job.in_a_row
    fewest = min(_FEWEST_WAKINGS * in_a_row, MAX_TRANSFERS)
    most = scenario.trials or (MAX_TRANSFERS if scenario.traffic else MAX_TRIALS)
    if scenario.precision:
        goal = min(max(_FIRST_TRIALS, fewest), most)
    else:
        goal = scenario.trials or (_LOGGED_TRIALS if events else max(default_trials(scenario.n), fewest))

    tally, ledger, asked = Tally(), None, 0
    period_s = plan.site.sendings[0].period_s if scenario.traffic else math.inf
    with event_log(Path(events) if events else None) as observer:
        while max(asked, tally.trials) < goal:
            if scenario.traffic:
                plan, ledger = with_traffic(plan, goal, engine=engine, jobs=jobs, progress=progress)
                tally = ledger.tally(0)
            for part in (
                () if ledger else tallies(plan.job, range(tally.trials, goal), engine, jobs, observer)
            ):
                tally.merge(part)
                if progress:
                    progress(tally.trials, goal)
            fades = Fades.of_tally(plan.job.network, tally, in_a_row, period_s)
            asked, goal = goal, min(_trials_needed(plan, tally, fades), most)

    evidence = fades.evidence
    checked = cross_check(plan, tally) if check else CrossCheck(reason="no cross-check was asked for.")
    warnings = (*plan.warnings, *few_fades([fades], tolerance=scenario.precision))
    warnings += (*_shortfalls(plan, tally, evidence, max(asked, tally.trials) >= most), *checked.warnings)
    warnings += tuple(timeline_doubts(ledger, plan.pricing.devices) if ledger else ())
    trials = asked if ledger else tally.trials
    resolved = scenario.model_copy(update={"trials": trials, "precision": None, "engine": engine})
    result = Result(resolved, plan, tally, evidence, warnings, checked)
    if ledger is None:
        return result
    return replace(result, traffic=sum_up_traffic(ledger), history=ledger.history.summed())


def default_trials(n: int) -> int:
    """Fewer for large generations, which are slower to decode and vary less."""
    return min(10_000, max(100, round(10_000 * (64 / n) ** 2 / 100) * 100))


def _relative_width(plan: Plan, tally: Tally, evidence: Evidence | None = None) -> float:
    """The wider of the intervals on slots and on energy: its longer side over its mean."""
    estimates = (tally.estimate(vector, evidence) for vector in (weights(slots=1), plan.pricing.total))
    return max((estimate.half_width or 0) / (estimate.mean or 1) for estimate in estimates)


def _trials_needed(plan: Plan, tally: Tally, fades: Fades) -> int:
    precision, evidence = plan.scenario.precision, fades.evidence
    if not precision:
        return tally.trials
    if fades.is_blind and (slots := tally.totals.slots + tally.totals.polls) < _SEARCHED_SLOTS:
        return math.ceil(tally.trials * min(_MOST_GROWTH, 1.02 * _SEARCHED_SLOTS / slots))
    width = _relative_width(plan, tally, evidence)
    if width <= precision:
        return tally.trials
    growth = (width / precision) ** 2 * 1.02
    if width > _relative_width(plan, tally):
        sampling = _relative_width(plan, tally, evidence.without_traces)
        if sampling <= _SAMPLING_SHARE * width:
            return tally.trials
        growth = max(min(growth, _MOST_GROWTH, (sampling / width / _SAMPLING_SHARE) ** 2), 1.2)
    return math.ceil(tally.trials * growth)


def _shortfalls(plan: Plan, tally: Tally, evidence: Evidence, is_at_limit: bool) -> list[str]:
    warnings = []
    if unfinished := round(tally.totals.unfinished):
        warnings.append(
            f"{unfinished:,} of {tally.trials:,} trials reached the limit of {plan.job.max_slots:,} slots. "
            "They count as far as they went, so times and energies are lower bounds, and throughput an "
            "upper bound. Raise max_slots."
        )
    if not plan.scenario.traffic and 1 < plan.job.in_a_row < round(plan.scenario.burst_generations or 1):
        warnings.append(
            f"the links start afresh after {plan.job.in_a_row:,} generations, not after a whole waking. "
            "To follow them for longer, carry a file with --input."
        )
    precision = plan.scenario.precision
    if precision and (width := _relative_width(plan, tally, evidence)) > precision:
        limit = (
            "the limit on trials" if is_at_limit else "the length of the trace, which more trials cannot mend"
        )
        warnings.append(
            f"the interval is ± {100 * width:.3g} %, not ± {100 * precision:g} %, because of {limit}."
        )
    return warnings
