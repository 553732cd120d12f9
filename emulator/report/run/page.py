"""The pages for a run: of three nodes, of a deployment, or with a board in the loop."""

from functools import partial

from emulator.energy.pricing import ROLES
from emulator.lab.measuring.runs import MeasuredRun
from emulator.report.analyze.table import what_to_measure
from emulator.report.charts import draw_terms
from emulator.report.page import Page
from emulator.report.run import deployment as deployment_table
from emulator.report.run.measured import measured_answer, measured_lines, sides_table
from emulator.report.run.plot import draw_transfer
from emulator.report.run.table import energy_table, run_answer, run_lines, summary_table
from emulator.report.run.traffic import LATENCY_MEANING, traffic_table
from emulator.runs.deployment_result import DeploymentResult
from emulator.runs.one_transfer import typical_transfer
from emulator.runs.result import Result

_MOST_BARS = 30


def run_page(result: Result | DeploymentResult | MeasuredRun) -> Page:
    if isinstance(result, DeploymentResult):
        return _deployment_page(result)
    return _measured_page(result) if isinstance(result, MeasuredRun) else _emulated_page(result)


def _measured_page(result: MeasuredRun) -> Page:
    how = "simulated" if result.simulated else "measured"
    page = Page(f"A {how} run", measured_answer(result), result.warnings)
    page.facts(measured_lines(result))
    page.heading(f"{how.capitalize()} beside predicted and analytic")
    terms = {
        how: {term: sides.bench.mean for term, sides in result.terms.items()},
        "predicted": {term: sides.predicted.mean for term, sides in result.terms.items()},
    }
    page.figure(
        partial(draw_terms, terms, "energy per generation", "J"), f"The {result.role}'s energy by term."
    )
    page.table(*sides_table(result))
    add_transfer(page, result.emulated)
    _add_inputs(page, result.emulated)
    return page


def _emulated_page(result: Result) -> Page:
    page = Page("What a delivered packet costs", run_answer(result), result.warnings)
    page.facts(run_lines(result))
    page.heading("Emulated beside analytic" if result.analytic else "Emulated figures")
    page.table(*summary_table(result))
    if result.traffic:
        page.heading("Load, latency and power")
        page.table(*traffic_table(result))
        page.paragraph(f"{LATENCY_MEANING} Mean power includes sleep.")
    add_energy(page, result)
    add_transfer(page, result)
    _add_inputs(page, result)
    return page


def add_energy(page: Page, result: Result) -> None:
    pricing = result.pricing
    terms = {
        role if role in pricing.counted else f"{role} (not in total)": result.terms_j(role)
        for role in ROLES
        if pricing.bills[role]
    }
    page.heading("Energy by node and term")
    page.figure(partial(draw_terms, terms, "energy per generation", "J"), "The mean for one generation.")
    page.table(*energy_table(result))
    if sentence := what_to_measure(result):
        page.paragraph(sentence)


def add_transfer(page: Page, result: Result) -> None:
    transfer = typical_transfer(result)
    part = "" if transfer.events[-1].source_stopped else f", its first {transfer.events[-1].slot:,} slots"
    page.heading("One transfer")
    page.figure(
        partial(draw_transfer, result.plan, transfer),
        f"A trial of about the mean length{part}: what each node does in each slot, and below, its mean "
        "draw in each slot and pause. A pause holds replies, polls and waiting. The draw is computed from "
        "the profile, not measured, and leaves out start-up and tail. The sink's decoding is drawn within "
        "its last slot, however long it takes.",
    )


def _add_inputs(page: Page, result: Result) -> None:
    source, relay, sink = (device.profile for device in result.pricing.devices)
    page.sources([source, relay, sink] if result.plan.setup.relay_on else [source, sink])
    page.scenario(result.scenario.to_dict())


def _deployment_page(result: DeploymentResult) -> Page:
    page = Page("How long the batteries last", deployment_table.deployment_answer(result), result.warnings)
    page.facts(deployment_table.deployment_lines(result))
    add_nodes(page, result)
    page.sources(group.device.profile for group in result.layout.stations.values())
    page.scenario(result.scenario.to_dict())
    return page


def add_nodes(page: Page, result: DeploymentResult) -> None:
    page.heading("Nodes")
    page.table(*deployment_table.node_table(result), "lll")
    for table in deployment_table.battery_tables(result):
        page.table(*table, "ll")
    if sentence := deployment_table.what_to_measure(result):
        page.paragraph(sentence)
    page.table(*deployment_table.latency_table(result))
    page.paragraph(f"{LATENCY_MEANING} A sink's is of its own copy, and any other node's of the last sink's.")
    page.heading("Energy by node and term")
    terms_w = list(deployment_table.group_terms_w(result).items())[:_MOST_BARS]
    # A relay on mains can draw a thousand times what a sensor does, so each bar is the node's own whole.
    shares = {
        name: {term: 100 * watts / (sum(terms.values()) or 1) for term, watts in terms.items()}
        for name, terms in terms_w
    }
    page.figure(
        partial(draw_terms, shares, "% of the node's mean power", ""), "Where each node's energy goes."
    )
    for table in deployment_table.power_tables(result):
        page.table(*table)
