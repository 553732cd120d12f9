"""What the chains expect of a plan, priced by the plan's own pricing."""

import math
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Any, Literal, NamedTuple

from emulator.analysis.chain import NoModel
from emulator.analysis.completion import Completion
from emulator.analysis.models import MOST_WORK, Expectation, expect, expect_fluid
from emulator.channels.base import Independent, Links
from emulator.display import Displayed
from emulator.energy.pricing import ROLES, Role
from emulator.energy.ranges import Range
from emulator.protocol.counts import COUNT_NAMES, Counts, Weights, weigh, weights
from emulator.runs.plan_ranges import PlanRanges
from emulator.scenarios.plan import Plan
from emulator.scenarios.scenario import Scenario

Kind = Literal["exact", "upper-bound", "asymptotic"]
PERCENTILES = (50, 90, 95, 99)


class Value(NamedTuple):
    """An expectation. The truth lies from `lower` to `value`; a limit says nothing about finite n."""

    value: float
    lower: float
    kind: Kind

    def times(self, factor: float) -> "Value":
        return Value(self.value * factor, self.lower * factor, self.kind)

    def divided_into(self, amount: float) -> "Value":
        return Value(amount / self.lower, amount / self.value, self.kind)


class Deadline(NamedTuple):
    length: float
    unit: Literal["slots", "s"]


@dataclass(frozen=True, repr=False)
class Analysis(Displayed):
    """Expected values for one generation. Each is exact, or an upper bound with a lower one beside it."""

    plan: Plan
    expectation: Expectation
    warnings: tuple[str, ...] = ()

    @property
    def scenario(self) -> Scenario:
        return self.plan.scenario

    @property
    def alpha(self) -> float:
        return self.plan.setup.alpha

    @property
    def model(self) -> str:
        return self.expectation.model

    @property
    def counts(self) -> Counts:
        return self.expectation.counts

    def value(self, vector: Weights) -> Value:
        """A price of the counts. It is bracketed truly only if it never falls as a transfer goes on."""
        upper = weigh(vector, self.counts)
        if self.expectation.asymptotic:
            return Value(upper, upper, "asymptotic")
        lower = weigh(vector, self.expectation.lower)
        if math.isclose(lower, upper, rel_tol=1e-11):
            return Value(upper, upper, "exact")
        return Value(max(lower, upper), min(lower, upper), "upper-bound")

    def count(self, name: str) -> Value:
        return self.value(weights(**{name: 1}))

    def node_energy_j(self, role: Role) -> Value:
        return self.value(self.plan.pricing.node(role))

    def terms_j(self, role: Role) -> dict[str, float]:
        return self.plan.pricing.terms_j(role, self.counts)

    @cached_property
    def _ranges(self) -> PlanRanges:
        return PlanRanges(self.plan, self.counts)

    def energy_range_j(self, role: Role | None = None) -> Range:
        """What the hardware's figures leave open, in all or for one node."""
        return self._ranges.energy_j(role)

    @property
    def headline(self) -> dict[str, Value]:
        pricing = self.plan.pricing
        return {
            "slots": self.count("slots"),
            "duration_s": self.value(pricing.seconds(self.counts)),
            "energy_j": self.value(pricing.total),
        }

    @property
    def kind(self) -> Kind:
        """`exact` only if slots, time and energy all are. `headline` and `count` say it of each figure."""
        return next((value.kind for value in self.headline.values() if value.kind != "exact"), "exact")

    @property
    def slots(self) -> float:
        return self.counts.slots

    @property
    def duration_s(self) -> float:
        return weigh(self.plan.pricing.seconds(self.counts), self.counts)

    @property
    def energy_j(self) -> float:
        return self.plan.pricing.joules(self.counts)

    @property
    def lower_slots(self) -> float:
        return self.headline["slots"].lower

    @property
    def lower_energy_j(self) -> float:
        return self.headline["energy_j"].lower

    @property
    def completion(self) -> Completion:
        """The distribution of `slots`, computed when first asked for. It may raise NoModel."""
        return self.expectation.completion()

    def chance_within_s(self, deadline_s: float) -> float:
        """The chance of meeting a deadline. Where `slots` is an upper bound, this is a lower one."""
        timing = self.plan.pricing.timing
        return self.completion.chance_within(deadline_s, timing.slot_s, timing.window_s)

    def chance_within(self, deadline: Deadline) -> float:
        if deadline.unit == "slots":
            return self.completion.chance_within(deadline.length)
        return self.chance_within_s(deadline.length)

    def to_dict(self, *, distribution: bool = False, deadline: Deadline | None = None) -> dict[str, Any]:
        """What `analyze --json` prints."""
        setup, headline = self.plan.setup, self.headline
        data = {
            "relayjoule": version("relayjoule"),
            "model": self.model,
            "kind": self.kind,
            "alpha": self.alpha,
            "feedback": setup.feedback.kind,
            "route": setup.route,
            **{name: value.value for name, value in headline.items()},
            **self._ranges.to_dict(),
            "energy_per_packet_j": self.energy_j / setup.n,
            "energy_per_bit_j": self.energy_j / (8 * setup.generation_bytes),
            "packets_per_slot": setup.n / self.slots,
            "throughput_bps": 8 * setup.generation_bytes / self.duration_s,
            "slot_s": self.plan.pricing.timing.slot_s,
            "kinds": {name: value.kind for name, value in headline.items()},
            "lower_bounds": {name: value.lower for name, value in headline.items()}
            if self.kind == "upper-bound"
            else None,
            "nodes": {
                role: {
                    "energy_j": self.node_energy_j(role)._asdict(),
                    "energy_range_j": self.energy_range_j(role).to_dict(),
                    "terms_j": self.terms_j(role),
                    "in_total": role in self.plan.pricing.counted,
                }
                for role in ROLES
            },
            "counts": {name: self.count(name)._asdict() for name in COUNT_NAMES},
            "scenario": self.scenario.to_dict(),
            "warnings": list(self.warnings),
        }
        if distribution:
            data["slot_variance"] = self.completion.variance
            data["slot_percentiles"] = {str(p): self.completion.percentile(p) for p in PERCENTILES}
        if deadline:
            data["deadline"] = {
                f"length_{deadline.unit}": deadline.length,
                "chance": self.chance_within(deadline),
                "kind": "exact" if headline["slots"].kind == "exact" else "lower-bound",
            }
        return data


def analyze_plan(
    plan: Plan, *, fluid: bool = False, most_work: float = MOST_WORK, relay_rank: bool = True
) -> Analysis:
    """The cheap form of `analyze`. `most_work` and `relay_rank` are those of `expect`."""
    setup, links = plan.setup, plan.job.links
    if plan.scenario.traffic:
        raise NoModel(
            "with traffic, what a node spends between transfers depends on when each ends.",
            "Emulate it with `relayjoule run`, or leave out the traffic.",
        )
    if fluid:
        limit = expect_fluid(setup, links, one_off_costs=plan.pricing.accounting == "device")
        return Analysis(plan, limit, plan.warnings)
    if plan.job.in_a_row > 1:
        raise NoModel(
            "a link keeps its state from one generation of a waking to the next; in a chain it does not.",
            "Emulate it with `relayjoule run`, or set burst_generations to 1.",
        )
    expectation = expect(
        setup,
        links,
        _ways_back(plan),
        plan.job.timing,
        infinite_field=plan.scenario.field == "inf",
        most_work=most_work,
        relay_rank=relay_rank,
    )
    return Analysis(plan, expectation, plan.warnings)


def _ways_back(plan: Plan) -> Links:
    """Taken from the settings and not from the engines' network, so that `check` tests that too."""
    feedback, job = plan.setup.feedback, plan.job
    usual = job.links if feedback.backwards else (Independent(feedback.p_ack),) * 3
    pairs = zip(job.ways_back, usual, strict=True)
    return Links(*(given if given and feedback.real else other for given, other in pairs))
