"""What a deployment's transfers add up to: power, latency and battery life for each node.

A node's power is the sum over its flows of rate × mean energy of a transfer, plus sleep for the time left.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property, partial
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from emulator.display import Displayed
from emulator.energy.layers.base import Waiting
from emulator.energy.pricing import TERMS, Role
from emulator.energy.ranges import Change, Range, Spread, life_range
from emulator.engines.tally import Estimate
from emulator.runs.expected import PERCENTILES
from emulator.runs.timeline.ledger import Ledger, Percentile, Samples
from emulator.runs.timeline.play import History
from emulator.scenarios.deployment import Deployment
from emulator.scenarios.layout import Layout
from emulator.scenarios.priced_site import on_other_hardware

NODE_TERMS = (*TERMS, "sleep", "other")


class NodeResult(NamedTuple):
    role: Role
    profile: str
    power_w: Estimate
    terms_w: dict[str, float]
    latency_s: dict[int, float]
    """By percentile: from when a generation is ready until this sink, or else the last, has decoded it."""
    battery_j: float | None
    battery_life_s: Estimate | None
    latency_intervals_s: dict[int, dict[str, float | None]]
    """By percentile, `low` and `high`."""


class FlowResult(NamedTuple):
    """Estimates are for one generation of one source."""

    period_s: float
    """Between wakings."""
    generations: int
    slots: Estimate
    energy_j: Estimate
    """Of source, relays and any sinks on a battery, with start-up and tail but without sleep."""
    route: str
    relays: list[str]


@dataclass(frozen=True, repr=False)
class DeploymentResult(Displayed):
    scenario: Deployment
    """Resolved: enough to repeat the run."""
    layout: Layout
    nodes: dict[str, NodeResult]
    flows: dict[str, FlowResult]
    """By source."""
    slots: Estimate
    energy_j: Estimate
    """Like `slots`, for the average generation."""
    medium_load: Estimate
    unfinished_trials: int
    warnings: tuple[str, ...]
    history: History = field(compare=False)
    """Its sums."""

    @cached_property
    def _spread(self) -> Spread:
        devices = (node.device for node in self.layout.site.nodes)
        return Spread(devices, partial(_on_other_hardware, self.layout, self.history))

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.nodes)}

    def energy_range_j(self) -> Range:
        """What the hardware's figures leave open of `energy_j`; and so are the next two."""
        return self._spread.range(len(self.nodes))

    def power_range_w(self, node: str) -> Range:
        return self._spread.range(self._numbers[node])

    def battery_life_range_s(self, node: str) -> Range | None:
        battery = self.layout.stations[node].battery
        is_known = battery and self.nodes[node].battery_life_s
        return life_range(battery, self.power_range_w(node)) if battery and is_known else None

    def waiting(self, node: str) -> Waiting | None:
        """How it is there when traffic comes. None if no data comes to it."""
        return self.layout.site.waits[self._numbers[node]]

    @property
    def trials(self) -> int:
        """The generations counted, of all sources."""
        return sum(flow.generations for flow in self.flows.values())

    @property
    def first_to_die(self) -> list[str]:
        """The node with the shortest battery life, then any whose interval overlaps its own."""
        lives = {name: node.battery_life_s for name, node in self.nodes.items() if node.battery_life_s}
        order = sorted(lives, key=lambda name: lives[name].mean)
        return order[:1] + [
            name for name in order[1:] if (lives[name].low or math.inf) <= (lives[order[0]].high or 0)
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "relayjoule": version("relayjoule"),
            "feedback": self.scenario.feedback,
            "trials": self.trials,
            "unfinished_trials": self.unfinished_trials,
            **{name: plain_data(getattr(self, name)) for name in ("slots", "energy_j", "medium_load")},
            "energy_range_j": self.energy_range_j().to_dict(),
            "widest_figures": self.energy_range_j().widest_data(),
            "link_layer": self.layout.site.layer.name,
            "nodes": {name: self._node_data(name) for name in self.nodes},
            "flows": plain_data(self.flows),
            "slot_s": self.layout.timing.slot_s,
            "first_to_die": self.first_to_die,
            "scenario": self.scenario.to_dict(),
            "warnings": list(self.warnings),
        }

    def _node_data(self, name: str) -> dict[str, Any]:
        power_w, life_s = self.power_range_w(name), self.battery_life_range_s(name)
        battery = self.layout.stations[name].battery
        return {
            **plain_data(self.nodes[name]),
            "power_range_w": power_w.to_dict(),
            "battery_life_range_s": life_s and life_s.to_dict(),
            "widest_figures": (life_s or power_w).widest_data(),
            "waiting": self.waiting(name),
            "browns_out": bool(battery and battery.browns_out),
        }


def _on_other_hardware(layout: Layout, history: History, change: Change) -> list[float]:
    """Each node's power, and then the energy of the average generation."""
    ledger = Ledger(history.on_site(on_other_hardware(history.site, change)))
    powers_w = ledger.power_w[0] + [group.other_w for group in layout.stations.values()]
    return [*powers_w.tolist(), float(ledger.counted_w[0] / ledger.rates_hz.sum())]


def plain_data(value: Any) -> Any:
    if isinstance(value, Estimate | NodeResult | FlowResult):
        value = value._asdict()
    return {str(key): plain_data(item) for key, item in value.items()} if isinstance(value, dict) else value


def latencies(marks: dict[int, Percentile]) -> tuple[dict[int, float], dict[int, dict[str, float | None]]]:
    return (
        {percent: mark.value for percent, mark in marks.items()},
        {percent: {"low": mark.low, "high": mark.high} for percent, mark in marks.items()},
    )


def sum_up(scenario: Deployment, layout: Layout, ledger: Ledger) -> DeploymentResult:
    site, history, names = layout.site, ledger.history, list(layout.stations)
    evidence, medium_s = ledger.evidence, ledger.medium_s
    awake_j, shares = ledger.awake_j, ledger.rates_hz / ledger.rates_hz.sum()
    flows, by_flow = {}, list[tuple[Samples, Samples, Samples]]()
    transfers_j = np.zeros(len(shares))
    latency_parts: dict[int, list[tuple[int, int | None]]] = defaultdict(list)
    for index, (flow, sending) in enumerate(zip(site.network.flows, site.sendings, strict=True)):
        first, energy_j = history.first_member(index), np.zeros(len(awake_j))
        for place, (node, *_) in enumerate(sending.members):
            group, sink = layout.stations[names[node]], place - 1 - len(flow.relays)
            if sink < 0 or group.battery:
                energy_j += awake_j[:, first + place]
                transfers_j[index] += ledger.transfer_j[0, first + place]
            if place == 0 or group.role != "source":
                latency_parts[node].append((index, sink if sink >= 0 and flow.sinks > 1 else None))
        slots = ledger.count(index, "slots")
        by_flow.append(
            (
                slots * shares[index],
                energy_j * shares[index],
                medium_s[:, index] * ledger.rates_hz[index],
            )
        )
        flows[names[sending.members[0].node]] = FlowResult(
            sending.period_s,
            len(history.outcomes(index)),
            evidence.estimate(slots, index),
            evidence.estimate_sum(energy_j, {index: float(transfers_j[index])}),
            flow.setup.route,
            [names[node] for node in flow.relays],
        )

    nodes = {}
    marks = {parts: ledger.latency_s(parts, PERCENTILES) for parts in set(map(tuple, latency_parts.values()))}
    for node, (name, terms_w) in enumerate(zip(names, ledger.terms_w(), strict=True)):
        group = layout.stations[name]
        power_w, terms_w["other"] = ledger.node_power_w(node, group.other_w), group.other_w
        battery = group.battery
        drain_w = (
            ledger.node_power_w(node, group.other_w + battery.leak_w)
            if battery and battery.leak_w
            else power_w
        )
        marks_s, intervals_s = latencies(marks.get(tuple(latency_parts[node]), {}))
        nodes[name] = NodeResult(
            group.role,
            group.device.profile.name,
            power_w,
            {term: terms_w[term] for term in NODE_TERMS if terms_w.get(term)},
            marks_s,
            battery.capacity_j if battery else None,
            drain_w.divided_into(battery.capacity_j) if battery and drain_w.mean else None,
            intervals_s,
        )
    all_slots, all_j, loads = map(np.array, zip(*by_flow, strict=True))
    slots_mean, energy, load = (
        evidence.estimate_sum(samples.sum(axis=0), dict(enumerate(growing.tolist())))
        for samples, growing in (
            (all_slots, all_slots[:, 0]),
            (all_j, transfers_j * shares),
            (loads, loads[:, 0]),
        )
    )
    return DeploymentResult(
        scenario,
        layout,
        nodes,
        flows,
        slots_mean,
        energy,
        load,
        history.unfinished,
        tuple(evidence.warnings),
        history.summed(),
    )
