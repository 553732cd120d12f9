"""The result of a run, as tables."""

from emulator.report.analyze.table import (
    Rows,
    bracket,
    describe_model,
    figures,
    hardware_header,
    hardware_rows,
    term_rows,
    what_to_measure,
)
from emulator.report.ranges import span
from emulator.report.run.traffic import EMULATED, describe_wakings, traffic_table
from emulator.report.summary import Summary, Table
from emulator.report.wording import amount, describe_plan, with_interval
from emulator.runs.result import Result


def summary_table(result: Result) -> tuple[list[str], Rows]:
    """With a last column where a chain covers the run."""
    analytic, rows = result.analytic, []
    for figure in figures(result.plan, result.tally.means, result.filled):
        estimate = figure.emulated(result)
        if estimate.mean or not figure.optional:
            rows.append([figure.label, with_interval(estimate, figure.unit)])
            rows[-1] += figure.hardware(result)
            if analytic:
                rows[-1].append(bracket(figure.analytic(analytic), figure.unit))
    return [
        "One generation",
        EMULATED,
        *hardware_header(result),
        *["analytic"] * bool(analytic),
    ], rows


def energy_table(result: Result) -> tuple[list[str], Rows]:
    roles, header, rows = term_rows(result)
    totals = [result.node_energy_j(role) for role in roles]
    rows.append(["all", *(with_interval(total, "J") for total in totals)])
    rows += hardware_rows(result, roles)
    if analytic := result.analytic:
        rows.append(["analytic", *(bracket(analytic.node_energy_j(role), "J") for role in roles)])
    return header, rows


def _check_lines(result: Result) -> list[tuple[str, str]]:
    check = result.check
    if not check.analysis:
        return [("Analytic", f"none: {check.reason}")]
    verdict = f"none: {check.reason}"
    if check.verdict:
        worst = max(abs(each.score) for each in check.comparisons)
        gap = f"up to {worst:.1f} standard errors off, of {check.limit:.1f} allowed" if worst else "in range"
        verdict = f"{check.verdict}: slots and energy are {gap}"
    return [("Analytic", describe_model(check.analysis)), ("Verdict", verdict)]


def run_lines(result: Result) -> list[tuple[str, str]]:
    scenario = result.scenario
    lines = describe_plan(result.plan)
    what = "generations" if result.file or result.traffic else "trials"
    if result.traffic:
        sent = scenario.burst_generations or 1, result.plan.setup.generation_bytes
        lines.append(("Traffic", describe_wakings(result.traffic.period_s, *sent)))
    elif not result.file and result.plan.job.in_a_row > 1:
        what += f" in wakings of {result.plan.job.in_a_row:,}"
    engine = "node" if scenario.engine == "nodes" else "compiled"
    lines.append(("Emulated", f"{result.trials:,} {what}, seed {scenario.seed}, {engine} engine"))
    if result.file:
        lines.append(("SHA-256", result.file.sha256))
        if padding := result.trials * result.plan.setup.generation_bytes - result.file.size_bytes:
            lines.append(
                ("Padding", f"{padding:,} B fill the last generation, and do not count as delivered")
            )
    if result.unfinished_trials:
        bounds = "times, energies and their hardware ranges are lower bounds, and throughput an upper bound"
        lines.append(("Cut off", f"{result.unfinished_trials:,} trials: {bounds}"))
    return lines + _check_lines(result)


def _file_sentence(result: Result, size_bytes: int) -> str:
    duration = amount(result.duration_s.mean * result.trials, "s")
    in_all = amount(result.energy_j.mean * result.trials, "J")
    return f"The file's {size_bytes:,} B arrived intact in {duration}, for {in_all}."


def run_answer(result: Result) -> str:
    if not result.filled:
        return f"{_file_sentence(result, 0)} All that was sent is padding."
    energy, at_least = result.energy_per_packet_j, "at least " * bool(result.unfinished_trials)
    hardware = span(result.energy_range_j().times(1 / (result.plan.setup.n * result.filled)), "J")
    cost = f"A delivered packet costs {at_least}{with_interval(energy, 'J')}"
    cost += " (95 % interval)" * (with_interval(energy, "J") != amount(energy.mean, "J"))
    cost += " (in one trial, so with no interval)" * (energy.low is None and not result.file)
    if result.file:
        answer = f"{_file_sentence(result, result.file.size_bytes)} {cost}."
    else:
        answer = f"{cost}, and a generation takes {at_least}{with_interval(result.duration_s, 's')}."
    return answer + f" On plausible hardware a packet costs {at_least}{hardware}." * bool(hardware)


def run_summary(result: Result) -> Summary:
    tables = [Table(*summary_table(result)), Table(*energy_table(result))]
    if result.traffic:
        tables.append(Table(*traffic_table(result)))
    return Summary(run_answer(result), run_lines(result), tables, [what_to_measure(result)])
