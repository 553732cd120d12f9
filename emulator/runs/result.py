"""The result of a run: a tally of counts, priced."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from typing import Any, NamedTuple

from emulator.display import Displayed
from emulator.energy.pricing import ROLES, Pricing, Role
from emulator.energy.ranges import Range
from emulator.engines.tally import Estimate, Evidence, Tally
from emulator.protocol.counts import COUNT_NAMES, Weights, weights
from emulator.runs.cross_check import CrossCheck, Verdict
from emulator.runs.expected import PERCENTILES as PERCENTILES
from emulator.runs.expected import Analysis
from emulator.runs.plan_ranges import PlanRanges
from emulator.runs.timeline.play import History
from emulator.runs.traffic import TrafficResult
from emulator.scenarios.plan import Plan
from emulator.scenarios.scenario import Scenario

_SENT = weights(source_sent_coded=1, source_sent_uncoded=1, relay_sent_coded=1, relay_sent_uncoded=1)
PACKET_COUNTS = {
    "sent": _SENT,
    "wasted": _SENT - weights(sink_received=1, sink_non_innovative=-1),
    "dropped": weights(relay_dropped=1),
    "non_innovative": weights(sink_non_innovative=1),
    "non_innovative_at_relay": weights(relay_non_innovative=1),
    "late": weights(late_packets=1),
    "empty_relay_slots": weights(relay_slots=1, relay_sent_coded=-1, relay_sent_uncoded=-1),
    "replies": weights(sink_acks_sent=1, relay_acks_sent=1),
    "polls": weights(polls=1),
}
"""`sent` are data packets alone. `wasted` are those beyond the n that the sink needed, heard or not."""


class CarriedFile(NamedTuple):
    size_bytes: int
    sha256: str
    """Of the input, and of what the sink decoded."""


@dataclass(frozen=True, repr=False)
class Result(Displayed):
    """Estimates are for one generation unless their name says otherwise."""

    scenario: Scenario
    """Resolved: enough to repeat the run."""
    plan: Plan
    tally: Tally
    evidence: Evidence
    warnings: tuple[str, ...]
    check: CrossCheck
    file: CarriedFile | None = None
    traffic: TrafficResult | None = None
    history: History | None = field(default=None, compare=False)
    """With traffic, its sums."""

    @property
    def analytic(self) -> Analysis | None:
        """What the chains expect. Where there is none, `check.reason` says why."""
        return self.check.analysis

    @property
    def verdict(self) -> Verdict | None:
        """Whether slots and energy agree with `analytic`. Where there is none, `check.reason` says why."""
        return self.check.verdict

    @property
    def pricing(self) -> Pricing:
        return self.plan.pricing

    @property
    def trials(self) -> int:
        return self.tally.trials

    @property
    def unfinished_trials(self) -> int:
        """Trials cut off at the slot limit. They count as far as they went, so the means are too low."""
        return round(self.tally.totals.unfinished)

    def estimate(self, vector: Weights) -> Estimate:
        return self.tally.estimate(vector, self.evidence)

    def count(self, name: str) -> Estimate:
        """Any of the event counts, such as `relay_dropped`."""
        return self.estimate(weights(**{name: 1}))

    @property
    def slots(self) -> Estimate:
        return self.count("slots")

    @property
    def duration_s(self) -> Estimate:
        return self.estimate(self.pricing.seconds(self.tally.means))

    @property
    def energy_j(self) -> Estimate:
        return self.estimate(self.pricing.total)

    @property
    def filled(self) -> float:
        """The share of the generations that is data. A file's padding does not count as delivered."""
        return self.file.size_bytes / (self.trials * self.plan.setup.generation_bytes) if self.file else 1.0

    def _energy_per_j(self, units_in_generation: int) -> Estimate:
        """An empty file delivers nothing."""
        return self.energy_j.times(1 / (units_in_generation * self.filled) if self.filled else math.inf)

    @property
    def _payload_bits(self) -> int:
        return 8 * self.plan.setup.generation_bytes

    @property
    def throughput_bps(self) -> Estimate:
        return self.duration_s.divided_into(self._payload_bits * self.filled)

    @property
    def energy_per_packet_j(self) -> Estimate:
        return self._energy_per_j(self.plan.setup.n)

    @property
    def energy_per_bit_j(self) -> Estimate:
        return self._energy_per_j(self._payload_bits)

    def node_energy_j(self, role: Role) -> Estimate:
        return self.estimate(self.pricing.node(role))

    def terms_j(self, role: Role) -> dict[str, float]:
        return self.pricing.terms_j(role, self.tally.means)

    @cached_property
    def _ranges(self) -> PlanRanges:
        return PlanRanges(self.plan, self.tally.means, self.history)

    def energy_range_j(self, role: Role | None = None) -> Range:
        """What the hardware's figures leave open, in all or for one node."""
        return self._ranges.energy_j(role)

    def power_range_w(self, role: Role) -> Range:
        """The same for a node's mean power under traffic."""
        return self._ranges.power_w(role)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        names = (
            "slots",
            "duration_s",
            "throughput_bps",
            "energy_j",
            "energy_per_packet_j",
            "energy_per_bit_j",
        )
        data = {
            "relayjoule": version("relayjoule"),
            "feedback": self.plan.setup.feedback.kind,
            "route": self.plan.setup.route,
            "trials": self.trials,
            "unfinished_trials": self.unfinished_trials,
            **{name: getattr(self, name)._asdict() for name in names},
            **self._ranges.to_dict(),
            "slot_s": self.pricing.timing.slot_s,
            "slot_percentiles": {str(p): self.tally.slot_percentile(p) for p in PERCENTILES},
            "nodes": {
                role: {
                    "energy_j": self.node_energy_j(role)._asdict(),
                    "energy_range_j": self.energy_range_j(role).to_dict(),
                    "terms_j": self.terms_j(role),
                    "in_total": role in self.pricing.counted,
                }
                for role in ROLES
            },
            "packets": {name: self.estimate(vector)._asdict() for name, vector in PACKET_COUNTS.items()},
            "counts": {name: self.count(name)._asdict() for name in COUNT_NAMES},
            **self.check.to_dict(),
            "scenario": self.scenario.to_dict(),
            "warnings": list(self.warnings),
        }
        if self.traffic:
            data["traffic"] = self.traffic.to_dict() | {
                "power_range_w": {role: self.power_range_w(role).to_dict() for role in self.traffic.power_w}
            }
        if not self.filled:  # JSON has no infinity
            data |= {
                name: dict.fromkeys(Estimate._fields) for name in ("energy_per_packet_j", "energy_per_bit_j")
            }
        if self.file:
            data["file"] = {
                **self.file._asdict(),
                "generations": self.trials,
                "duration_s": self.duration_s.mean * self.trials,
                "energy_j": self.energy_j.mean * self.trials,
            }
        return data
