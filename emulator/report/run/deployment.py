"""The result of a deployment, as tables."""

from collections import defaultdict
from collections.abc import Sequence

from emulator.energy.battery import YEAR_S
from emulator.energy.ranges import Range
from emulator.engines.tally import Estimate
from emulator.report.ranges import HARDWARE_RANGE, is_wide, span, widest_sentence
from emulator.report.run.traffic import describe_wakings, latency_estimates
from emulator.report.summary import Summary, Table
from emulator.report.wording import (
    PLUS_MINUS,
    TERM_LABELS,
    amount,
    describe_feedback,
    describe_protocol,
    layer_lines,
    listed,
    with_interval,
)
from emulator.runs.deployment_result import NODE_TERMS, DeploymentResult
from emulator.scenarios.layout import Layout, Service

Rows = list[list[str]]
_PERCENTILES = (50, 95, 99)
"""With their intervals, no more fit 120 columns."""


def life_unit(life_s: float) -> tuple[str, float]:
    spans = (("years", 2 * YEAR_S, YEAR_S), ("days", 2 * 86400, 86400), ("h", 3600, 3600), ("s", 0, 1))
    return next((unit, unit_s) for unit, least_s, unit_s in spans if life_s >= least_s)


def lifetime(life_s: Estimate) -> str:
    unit, unit_s = life_unit(life_s.mean)
    return with_interval(life_s.times(1 / unit_s), unit)


def life_span(life_s: Range | None) -> str:
    if not (life_s and is_wide(life_s)):
        return ""
    unit, unit_s = life_unit(life_s.value)
    return span(life_s.times(1 / unit_s), unit)


def _source_lines(service: Service) -> list[tuple[str, str]]:
    source, setup = service.source, service.setup
    name = source.name + f" (each of {len(source.stations):,})" * (len(source.stations) > 1)
    relays = ["each other" if group is source else group.name for group in service.relays]
    route = f"route {setup.route} to {listed([group.name for group in service.sinks])}"
    return [
        (
            "Source",
            f"{name}: {describe_wakings(service.period_s, service.generations, setup.generation_bytes)}",
        ),
        ("", route + f", via {listed(relays)}" * bool(relays)),
        ("", describe_protocol(setup)),
    ]


def _feedback_lines(services: Sequence[Service]) -> list[tuple[str, str]]:
    """Sources are named only if they differ, since each may choose when to listen."""
    users: dict[str, list[str]] = defaultdict(list)
    for service in services:
        users[describe_feedback(service.setup.feedback)].append(service.source.name)
    return [
        ("Feedback", text + f" (for {listed(names)})" * (len(users) > 1)) for text, names in users.items()
    ]


def site_lines(layout: Layout) -> list[tuple[str, str]]:
    pairs = zip(layout.stations.values(), layout.site.waits, strict=True)
    waits = {
        group.name: wait
        for group, wait in pairs
        if wait and (group.battery or wait != "free" or group.role != "sink")
    }
    return layer_lines(layout.site.layer, waits)


def deployment_lines(result: DeploymentResult) -> list[tuple[str, str]]:
    layout, load = result.layout, result.medium_load
    lines = [line for service in layout.services for line in _source_lines(service)]
    lines += _feedback_lines(layout.services)
    lines += site_lines(layout)
    slot = f"slots of {amount(layout.timing.slot_s, 's')}, set by {layout.timing.set_by}"
    lines.append(("Medium", f"busy {with_interval(load.times(100), '%')} of the time; {slot}"))
    lines.append(
        (
            "Emulated",
            f"{result.trials:,} generations, seed {result.scenario.seed}; {layout.accounting} accounting",
        )
    )
    if result.unfinished_trials:
        bounds = "powers and latencies are lower bounds, and battery lives upper bounds, on any hardware"
        lines.append(("Cut off", f"{result.unfinished_trials:,} transfers: {bounds}"))
    return lines


def deployment_answer(result: DeploymentResult) -> str:
    if not result.first_to_die:
        cost = "at least " * bool(result.unfinished_trials) + with_interval(result.energy_j, "J")
        return f"No node runs on a battery. The average generation costs {cost}."
    first, *close = result.first_to_die
    life_s = result.nodes[first].battery_life_s
    assert life_s
    tie = f" Too close to tell apart from it: {listed(close)}." if close else ""
    hardware = life_span(result.battery_life_range_s(first))
    failing = [
        name for name, group in result.layout.stations.items() if group.battery and group.battery.browns_out
    ]
    at_once = f" But without a capacitor, these brown out at once: {listed(failing)}." * bool(failing)
    at_most = "at most " * bool(result.unfinished_trials)
    plausible = f" ({at_most}{hardware} on plausible hardware)" * bool(hardware)
    return f"{first} dies first, after {at_most}{lifetime(life_s)}{plausible}.{tie}{at_once}"


def what_to_measure(result: DeploymentResult) -> str:
    for first in result.first_to_die[:1]:
        if life_s := result.battery_life_range_s(first):
            return widest_sentence(life_s, f"{first}'s battery life")
    return widest_sentence(result.energy_range_j(), "the energy")


def node_table(result: DeploymentResult) -> tuple[list[str], Rows]:
    relaying = {name for flow in result.flows.values() for name in flow.relays}
    hardware = [HARDWARE_RANGE] * is_wide(result.energy_range_j())
    rows = [
        [
            name,
            "source, relay" if node.role == "source" and name in relaying else node.role,
            node.profile,
            with_interval(node.power_w, "W"),
            *[span(result.power_range_w(name), "W")] * len(hardware),
        ]
        for name, node in result.nodes.items()
    ]
    return ["Node", "role", "profile", "mean power", *hardware], rows


def battery_tables(result: DeploymentResult) -> list[tuple[list[str], Rows]]:
    """One, or none if no node runs on a battery."""
    rows = [
        [name, battery.describe(), lifetime(life_s), life_span(result.battery_life_range_s(name))]
        for name, group in result.layout.stations.items()
        if (battery := group.battery) and (life_s := result.nodes[name].battery_life_s)
    ]
    header = ["Node", "battery", "battery life", HARDWARE_RANGE]
    columns = len(header) - (not any(row[-1] for row in rows))
    return [(header[:columns], [row[:columns] for row in rows])] * bool(rows)


def latency_table(result: DeploymentResult) -> tuple[list[str], Rows]:
    """A table of its own, as three intervals do not fit beside the powers."""
    rows = []
    for name, node in result.nodes.items():
        if latencies_s := latency_estimates(node.latency_s, node.latency_intervals_s):
            rows.append([name, *(with_interval(latencies_s[percent], "s") for percent in _PERCENTILES)])
    return ["Latency", *(f"{percent}th percentile" for percent in _PERCENTILES)], rows


def group_terms_w(result: DeploymentResult) -> dict[str, dict[str, float]]:
    """Power by term for each entry of `nodes`: the mean of its stations."""
    terms = {}
    for group in {group.name: group for group in result.layout.stations.values()}.values():
        nodes = [result.nodes[station] for station in group.stations]
        label = f"{group.name} (each)" if len(nodes) > 1 else group.name
        terms[label] = {t: sum(node.terms_w.get(t, 0.0) for node in nodes) / len(nodes) for t in NODE_TERMS}
    return terms


def power_tables(result: DeploymentResult, columns: int = 6) -> list[tuple[list[str], Rows]]:
    groups = list(group_terms_w(result).items())
    tables = []
    for start in range(0, len(groups), columns):
        part = dict(groups[start : start + columns])
        rows = [
            [TERM_LABELS[term], *(amount(node[term], "W") if node[term] else "-" for node in part.values())]
            for term in NODE_TERMS
            if any(node[term] for node in part.values())
        ]
        rows.append(["all", *(amount(sum(node.values()), "W") for node in part.values())])
        tables.append((["Mean power by term", *part], rows))
    return tables


def deployment_summary(result: DeploymentResult) -> Summary:
    tables = [
        Table(*node_table(result), "lll"),
        *(Table(*table, "ll") for table in battery_tables(result)),
        Table(*latency_table(result)),
        *(Table(*table) for table in power_tables(result)),
    ]
    notes = [PLUS_MINUS, what_to_measure(result)]
    return Summary(deployment_answer(result), deployment_lines(result), tables, notes)
