"""The advice: the finalists as a fresh seed found them, and how they compare."""

import math
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, NamedTuple

from emulator.analysis.chain import NoModel
from emulator.display import Displayed
from emulator.energy.ranges import Range
from emulator.engines.tally import Estimate
from emulator.inputs.doubts import format_doubt
from emulator.protocol.setup import Family
from emulator.runs.deployment import run_deployment
from emulator.runs.expected import analyze_plan
from emulator.runs.run import run
from emulator.runs.timeline.ledger import Samples, estimate
from emulator.scenarios.deployment import Deployment
from emulator.scenarios.plan import make_plan
from emulator.scenarios.scenario import Scenario
from emulator.spelling import printing_encoding, spelt_for
from emulator.studies.advice.contest import Candidate
from emulator.studies.advice.costs import Costs
from emulator.studies.advice.hardware import share_ahead, value_range
from emulator.studies.advice.question import Goal, Question
from emulator.studies.advice.reasons import Reason, reasons
from emulator.studies.advice.search import Search
from emulator.studies.frames import data_frame
from emulator.studies.sweep.cells import estimate_cells

if TYPE_CHECKING:
    import pandas

TIE_MARGIN = 0.005
"""No profile is known so well that a smaller difference should decide."""
GOAL_KEYS: dict[Goal, str] = {
    "energy": "energy_per_bit_j",
    "throughput": "throughput_bps",
    "lifetime": "battery_life_s",
}
_NAMED = ("winner", "best_uncoded", "best_coded", "best_without_relay", "baseline", "given")
_CHAIN_WORK = 2e7
_RESULT_PACKETS = 200_000


class Choice(NamedTuple):
    """How one source sends."""

    candidate: Candidate
    relays: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Finalist:
    scenario: Any
    """A Scenario or a Deployment, as `run` takes it."""
    choices: dict[str, Choice] = field(repr=False)
    """By source."""
    costs: Costs = field(repr=False)
    question: Question = field(repr=False)
    within_limits: bool

    def __repr__(self) -> str:
        unit = {"energy": "J", "throughput": "bit/s", "lifetime": "s"}[self.question.goal]
        value = format_doubt(self.value.mean, self.value.half_width, unit)
        text = f"<Finalist: family {self.family}, {GOAL_KEYS[self.question.goal]} {value}>"
        return spelt_for(printing_encoding(), text)

    def if_allowed(self) -> "Finalist":
        """For one that the search did not choose: ruled out, unless the question allows it."""
        allowed = all(self.question.allows(each.candidate.setup) for each in self.choices.values())
        return self if allowed else replace(self, within_limits=False)

    @property
    def candidate(self) -> Candidate:
        """The most intricate, where there are several."""
        return max((choice.candidate for choice in self.choices.values()), key=lambda each: each.intricacy)

    @property
    def family(self) -> Family:
        return self.candidate.setup.family

    @property
    def codes(self) -> bool:
        return self.candidate.setup.codes

    @property
    def uses_relay(self) -> bool:
        return any(choice.relays for choice in self.choices.values())

    @property
    def intricacy(self) -> tuple[float, ...]:
        return tuple(
            map(sum, zip(*(each.candidate.intricacy for each in self.choices.values()), strict=True))
        )

    def _estimate(self, samples: Samples) -> Estimate:
        """Each flow's fades count for its share of the medium's time."""
        ledger = self.costs.ledger
        busy_s = [ledger.busy_s[0, ledger.history.first_member(flow)] for flow in range(len(self.choices))]
        shares = self.costs.per_bit * busy_s / (self.costs.per_bit @ busy_s)
        return ledger.evidence.estimate_sum(samples, dict(enumerate(shares * samples[0])))

    @cached_property
    def cost(self) -> Estimate:
        costs = self.costs
        if self.question.goal != "lifetime":
            return self._estimate(costs.of(self.question.goal))
        battery, other_w = costs.batteries[costs.first_to_die], costs.parties[costs.first_to_die].other_w
        drain_w = costs.ledger.node_power_w(costs.first_to_die, other_w + battery.leak_w)
        return drain_w.times(1 / battery.capacity_j)

    @cached_property
    def value_range(self) -> Range:
        """What the hardware's figures leave open of `value`."""
        return value_range(self.costs, self.question.goal)

    @property
    def value(self) -> Estimate:
        """Joules a bit, bits a second, or seconds of battery life."""
        return self.cost if self.question.goal == "energy" else self.cost.divided_into(1)

    @property
    def energy_per_bit_j(self) -> Estimate:
        return self._estimate(self.costs.energy_per_bit_j)

    @property
    def throughput_bps(self) -> Estimate:
        """While it sends."""
        return self._estimate(self.costs.seconds_per_bit).divided_into(1)

    @property
    def deadline_chance(self) -> Estimate | None:
        """Of the source that meets it least often."""
        if not (deadline_s := self.question.deadline_s):
            return None
        ledger, flows = self.costs.ledger, range(len(self.choices))
        return min(ledger.evidence.share(ledger.in_time(flow, deadline_s), flow) for flow in flows)

    @property
    def seed(self) -> int:
        return self.costs.ledger.history.site.network.seed

    @property
    def trials(self) -> int:
        return int(self.costs.ledger.history.first_trials[-1].sum())

    @cached_property
    def result(self) -> Any:
        """What `run` or `run_deployment` gives for it on the fresh seed, emulated when first asked for."""
        fresh = self.scenario.replace(seed=self.seed)
        if isinstance(fresh, Deployment):
            return run_deployment(fresh)
        return run(fresh.replace(trials=min(self.trials, math.ceil(_RESULT_PACKETS / fresh.n))))

    def cost_over(self, other: "Finalist") -> Estimate:
        """Both met the same losses, so they are compared group by group where they can be.

        Few fades leave the ratio in as much more doubt as they leave either cost.
        """
        own, others = (each.costs.of(self.question.goal) for each in (self, other))
        mean, both = float(own[0] / others[0]), (self.cost, other.cost)
        if len(own) == len(others):
            paired = estimate(1 + own / own[0] - others / others[0])
            plain = [estimate(each).half_width for each in (own, others)]
            widening = max(
                ((c.half_width or 0) / p for c, p in zip(both, plain, strict=True) if p), default=1.0
            )
            stderr, half_width = paired.stderr or 0.0, (paired.half_width or 0.0) * widening
        else:
            stderr = math.hypot(*((each.stderr or 0) / each.mean for each in both))
            half_width = math.hypot(*((each.half_width or 0) / each.mean for each in both))
        return Estimate(mean, mean * stderr, mean / (1 + half_width), mean * (1 + half_width))

    def margin_with(self, other: "Finalist") -> float:
        """The share by which one must be cheaper than the other, for it not to be a tie."""
        ratio = self.cost_over(other)
        return max(1 - (ratio.low or ratio.mean) / ratio.mean, TIE_MARGIN)

    def beats(self, other: "Finalist") -> bool:
        return self.cost.mean < other.cost.mean * (1 - self.margin_with(other))

    def ties_with(self, other: "Finalist") -> bool:
        return not (self.beats(other) or other.beats(self))

    def gain_over(self, other: "Finalist") -> Estimate:
        """The share of energy saved, or of throughput or battery life added."""
        if self.question.goal == "energy":
            mean, stderr, low, high = self.cost_over(other)
            return Estimate(1 - mean, stderr, 1 - (high or mean), 1 - (low or mean))
        mean, stderr, low, high = other.cost_over(self)
        return Estimate(mean - 1, stderr, (low or mean) - 1, (high or mean) - 1)

    def _exact(self) -> dict[str, float] | None:
        goal = self.question.goal
        with suppress(NoModel):
            if isinstance(self.scenario, Scenario) and goal != "lifetime" and self.candidate.filled == 1:
                analysis = analyze_plan(make_plan(self.scenario), most_work=_CHAIN_WORK)
                bits = 8 * analysis.plan.setup.generation_bytes
                value = analysis.energy_j / bits if goal == "energy" else bits / analysis.duration_s
                return {GOAL_KEYS[goal]: value} if analysis.kind == "exact" else None
        return None

    def to_dict(self) -> dict[str, Any]:
        chance = self.deadline_chance
        return {
            "family": self.family,
            "energy_per_bit_j": self.energy_per_bit_j._asdict(),
            "throughput_bps": self.throughput_bps._asdict(),
            GOAL_KEYS[self.question.goal]: self.value._asdict(),
            "exact": self._exact(),
            "deadline_chance": chance.mean if chance else None,
            "deadline_chance_interval": {"low": chance.low, "high": chance.high} if chance else None,
            "relay_ram_bytes": max(each.candidate.setup.relay_ram_bytes for each in self.choices.values()),
            "within_limits": self.within_limits,
            "confirmed_with": {"seed": self.seed, "trials": self.trials},
            "sources": {
                name: {**candidate.settings(), "via": list(relays), "burst_bytes": candidate.waking_bytes}
                for name, (candidate, relays) in self.choices.items()
            },
            "scenario": self.scenario.to_dict(),
        }


def simplest_unbeaten(finalists: Iterable[Finalist]) -> Finalist | None:
    """Of those within the limits. A tie goes to the simpler."""
    feasible = [each for each in finalists if each.within_limits]
    unbeaten = (each for each in feasible if not any(other.beats(each) for other in feasible))
    return min(unbeaten, key=lambda each: (each.intricacy, each.cost.mean), default=None)


def _cheapest(finalists: Iterable[Finalist]) -> Finalist | None:
    """Of those within the limits. The winner's rival gets no tie-break, which would flatter the winner."""
    feasible = (each for each in finalists if each.within_limits)
    return min(feasible, key=lambda each: each.cost.mean, default=None)


class Upset(NamedTuple):
    profile: str
    figure: str
    assumed: str
    factor: float
    """The figure times this is enough."""
    in_favour_of: Finalist


@dataclass(frozen=True, repr=False)
class Advice(Displayed):
    question: Question
    winner: Finalist
    finalists: list[Finalist]
    baseline: Finalist | None
    """Plain ARQ without a relay, even if it is not `within_limits`. None if it cannot finish."""
    searches: list[Search]
    warnings: tuple[str, ...]
    upsets: list[Upset] = field(default_factory=list)
    floor_j: float | None = None
    """The least energy per bit that any protocol could take, where that is known."""
    given: Finalist | None = None
    """A deployment as it was written. None if it cannot run."""

    @property
    def scenario(self) -> Any:
        return self.winner.scenario

    @cached_property
    def runners_up(self) -> list[Finalist]:
        others = (each for each in self.finalists if each.within_limits and each is not self.winner)
        return sorted(others, key=lambda each: each.cost.mean)

    @property
    def ranked(self) -> list[Finalist]:
        """The winner first, and last those that break the limits."""
        return [self.winner, *self.runners_up, *(each for each in self.finalists if not each.within_limits)]

    def _best(self, *, codes: bool) -> Finalist | None:
        if self.winner.codes == codes:
            return self.winner
        return _cheapest(each for each in self.finalists if each.codes == codes)

    @cached_property
    def best_uncoded(self) -> Finalist | None:
        """None if none is within the limits; and so for `best_coded`."""
        return self._best(codes=False)

    @cached_property
    def best_coded(self) -> Finalist | None:
        return self._best(codes=True)

    @cached_property
    def best_without_relay(self) -> Finalist | None:
        """None if none is within the limits, or if the direct route was not searched."""
        if not self.winner.uses_relay:
            return self.winner
        if all(kind.route != "direct" for search in self.searches for kind in search.space.kinds):
            return None
        return _cheapest(each for each in self.finalists if not each.uses_relay)

    @property
    def coding_gain(self) -> Estimate | None:
        """Of the best coded over the best uncoded protocol. It is negative where coding loses."""
        return self.best_coded.gain_over(self.best_uncoded) if self.best_coded and self.best_uncoded else None

    @property
    def why(self) -> list[Reason]:
        """What the cheaper of those two gains by, and with a negative share what it loses by."""
        if not (self.best_coded and self.best_uncoded):
            return []
        cheaper, dearer = sorted((self.best_coded, self.best_uncoded), key=lambda each: each.cost.mean)
        return reasons(cheaper.costs, dearer.costs, self.question.goal)

    @property
    def gain(self) -> Estimate | None:
        """Over the baseline. None if the baseline is the winner, or cannot finish."""
        return (
            self.winner.gain_over(self.baseline)
            if self.baseline and self.baseline is not self.winner
            else None
        )

    @property
    def ties(self) -> list[Finalist]:
        return [other for other in self.runners_up if other.ties_with(self.winner)]

    @cached_property
    def share_ahead(self) -> float | None:
        """Of plausible hardware, on which no runner-up beats the winner. None without a runner-up."""
        winner = self.winner
        rivals = [(each.costs, each.margin_with(winner)) for each in self.runners_up]
        return share_ahead(winner.costs, rivals, self.question.goal, winner.seed) if rivals else None

    @property
    def above_floor(self) -> float | None:
        return self.winner.energy_per_bit_j.mean / self.floor_j - 1 if self.floor_j else None

    @property
    def candidates(self) -> int:
        return sum(
            kind.size for search in self.searches for kind in {*search.space.kinds, search.space.baseline}
        )

    @property
    def judged(self) -> int:
        return sum(len(set().union(*search.entries.values())) for search in self.searches)

    @property
    def left_out(self) -> Counter[str]:
        return sum((search.space.left_out for search in self.searches), Counter[str]())

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each finalist, the winner first. A deployment's settings are `nodes.SOURCE.SETTING`."""
        rows = [self._row(each) for each in self.ranked]
        return data_frame(rows, list(dict.fromkeys(name for row in rows for name in row)))

    def _row(self, finalist: Finalist) -> dict[str, Any]:
        row: dict[str, Any] = {
            "family": finalist.family,
            **estimate_cells(GOAL_KEYS[self.question.goal], finalist.value),
            **estimate_cells("energy_per_bit_j", finalist.energy_per_bit_j),
            **estimate_cells("throughput_bps", finalist.throughput_bps),
            **estimate_cells("deadline_chance", finalist.deadline_chance),
            **{name: finalist is getattr(self, name) for name in _NAMED},
            "tie": finalist in self.ties,
            "within_limits": finalist.within_limits,
        }
        for source, (candidate, relays) in finalist.choices.items():
            settings = candidate.settings(with_defaults=True) | {
                "burst_bytes": candidate.waking_bytes,
                "output_power_dbm": candidate.source_dbm,
                "relay_output_power_dbm": candidate.relay_dbm,
            }
            settings = {name: value for name, value in settings.items() if value is not None}
            if isinstance(finalist.scenario, Deployment):
                settings["via"] = ", ".join(relays)
                settings = {f"nodes.{source}.{name}": value for name, value in settings.items()}
            row |= settings
        return row

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, but for the sentence."""
        dumps = {each: each.to_dict() for each in self.finalists}
        waking = {"burst_bytes": self.winner.candidate.waking_bytes} if len(self.winner.choices) == 1 else {}
        return {
            "relayjoule": version("relayjoule"),
            "feedback": self.winner.candidate.setup.feedback.kind,
            "question": self.question.to_dict() | waking,
            **{name: dumps.get(getattr(self, name)) for name in _NAMED},
            "baseline_wins": self.baseline is self.winner,
            "gain": self.gain._asdict() if self.gain else None,
            "coding_gain": self.coding_gain._asdict() if self.coding_gain else None,
            "why": [reason._asdict() for reason in self.why],
            "floor": {"energy_per_bit_j": self.floor_j, "winner_above": self.above_floor}
            if self.floor_j
            else None,
            "runners_up": [dumps[each] | {"tie": each.ties_with(self.winner)} for each in self.runners_up],
            "hardware": {
                GOAL_KEYS[self.question.goal]: self.winner.value_range.to_dict(),
                "widest_figures": self.winner.value_range.widest_data(),
                "winner_ahead_share": self.share_ahead,
            },
            "upsets": [
                upset._asdict() | {"in_favour_of": upset.in_favour_of.scenario.to_dict()}
                for upset in self.upsets
            ],
            "candidates": self.candidates,
            "judged": self.judged,
            "scenario": self.scenario.to_dict(),
            "warnings": list(self.warnings),
        }
