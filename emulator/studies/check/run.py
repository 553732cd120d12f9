"""The emulator against the chains, over a grid of scenarios, with one false-alarm rate for all of it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from itertools import product
from typing import Any, NamedTuple, get_args

from emulator.energy.library import load_profile, profile_names
from emulator.energy.pricing import ROLES, Accounting
from emulator.engines.compiled.trials import compiled_counts
from emulator.engines.job import Job, seed_stream
from emulator.engines.objects.trials import node_counts
from emulator.engines.tally import Tally
from emulator.engines.trials import Engine, tallies
from emulator.errors import SettingError
from emulator.progress import Progress
from emulator.protocol.counts import COUNT_NAMES, weigh, weights
from emulator.runs.cross_check import Comparison, Verdict, compare_totals, score_limit
from emulator.runs.expected import Analysis, analyze_plan
from emulator.scenarios.blame import blaming
from emulator.scenarios.plan import Plan, make_plan
from emulator.scenarios.scenario import MAX_TRIALS
from emulator.studies.check.coder import fields_unlike_galois
from emulator.studies.check.grid import Case, grid
from emulator.studies.check.invariants import invariants
from emulator.studies.check.prices import paper_comparisons, term_comparisons
from emulator.studies.check.spendings import in_lone_wakings
from emulator.studies.check.timelines import on_timelines, timeline_kind

FALSE_ALARM = 1e-3
DEFAULT_TRIALS: dict[Engine, int] = {"batch": 20_000, "nodes": 200}
LEAST_TRIALS = 200
TWIN_TRIALS = 5
"""Of each case, so many trials also go through the node engine, which must count exactly the same."""
_LEAST_FALSE_ALARM = 1e-9


class CaseResult(NamedTuple):
    case: Case
    comparisons: tuple[Comparison, ...]
    """Of emulated means with the chain. The first is of the slots."""
    formulas: tuple[Comparison, ...]
    """Of the pricing with formulas that do not use it."""
    invariants: tuple[Comparison, ...]
    """Of times and powers with what is possible."""
    unlike_counts: tuple[str, ...]
    """Counts on which the two engines differ."""
    profiles: frozenset[str]
    """Those that were priced: a packet may not fit a profile's frame, or it may lack the field."""


@dataclass(frozen=True)
class GridCheck:
    results: tuple[CaseResult, ...]
    trials: int
    seed: int
    engine: Engine
    false_alarm: float
    unlike_fields: tuple[int, ...]
    """Those in which the coder differs from galois."""

    @cached_property
    def comparisons(self) -> int:
        return sum(len(result.comparisons) for result in self.results)

    @property
    def formulas(self) -> int:
        return sum(len(result.formulas) for result in self.results)

    @property
    def invariants(self) -> int:
        return sum(len(result.invariants) for result in self.results)

    @property
    def profiles(self) -> list[str]:
        return sorted(frozenset().union(*(result.profiles for result in self.results)))

    @cached_property
    def limit(self) -> float:
        """In standard errors."""
        return score_limit(self.false_alarm, self.comparisons)

    def disagreements(self, result: CaseResult) -> list[Comparison]:
        """The worst first."""
        every = (*result.invariants, *result.formulas, *result.comparisons)
        failed = (each for each in every if not abs(each.score) <= self.limit)
        return sorted(failed, key=lambda each: -abs(each.score))

    def fails(self, result: CaseResult) -> bool:
        return bool(result.unlike_counts or self.disagreements(result))

    @cached_property
    def failures(self) -> list[CaseResult]:
        return [result for result in self.results if self.fails(result)]

    @property
    def verdict(self) -> Verdict:
        return "disagrees" if self.failures or self.unlike_fields else "agrees"

    def to_dict(self) -> dict[str, Any]:
        """What `check --json` prints."""
        return {
            "relayjoule": version("relayjoule"),
            "verdict": self.verdict,
            "false_alarm": self.false_alarm,
            "score_limit": self.limit,
            "comparisons": self.comparisons,
            "formulas": self.formulas,
            "invariants": self.invariants,
            "trials": self.trials,
            "seed": self.seed,
            "engine": self.engine,
            "profiles": self.profiles,
            "coder_differs_in_fields": list(self.unlike_fields),
            "cases": [
                {
                    "group": result.case.group,
                    "scenario": result.case.scenario.to_dict(),
                    "slots": result.comparisons[0].to_dict(),
                    "disagreements": [each.to_dict() for each in self.disagreements(result)],
                    "engines_differ_on": list(result.unlike_counts),
                }
                for result in self.results
            ],
        }


def check(
    cases: Iterable[Case] | None = None,
    *,
    profiles: Sequence[str] = (),
    trials: int | None = None,
    seed: int = 1,
    engine: Engine = "batch",
    false_alarm: float = FALSE_ALARM,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> GridCheck:
    """Emulate each case once, and price it for each of `profiles` under both accountings.

    The defaults are the whole grid and every shipped profile.
    """
    trials = DEFAULT_TRIALS[engine] if trials is None else trials
    if not LEAST_TRIALS <= trials <= MAX_TRIALS:
        raise SettingError("trials", f"{trials} is out of range. Write {LEAST_TRIALS} to {MAX_TRIALS:,}.")
    if not _LEAST_FALSE_ALARM <= false_alarm <= 0.1:
        raise SettingError(
            "false_alarm", f"{false_alarm} is out of range. Write {_LEAST_FALSE_ALARM} to 0.1."
        )
    profiles = list(dict.fromkeys(profiles or profile_names()))
    with blaming("profile"):
        for profile in profiles:
            load_profile(profile)

    listed, results = list(grid() if cases is None else cases), []
    timed = {timeline_kind(case.scenario): number for number, case in enumerate(listed)}.values()
    for number, case in enumerate(listed):
        # Cases that shared a seed would share their luck too.
        own_seed = seed_stream(seed).child(number).key >> 32
        scenario = case.scenario.replace(seed=own_seed, trials=trials, engine=engine, profile="unit")
        case = case._replace(scenario=scenario)
        results.append(_check_case(case, profiles, trials, engine, jobs, with_traffic=number in timed))
        if progress:
            progress(number + 1, len(listed))
    for profile in profiles:
        if not any(profile in result.profiles for result in results):
            raise SettingError(
                "profile", f"{profile} can price none of the cases. Try it in `relayjoule run`."
            )
    return GridCheck(tuple(results), trials, seed, engine, false_alarm, fields_unlike_galois())


def _check_case(
    case: Case, profiles: list[str], trials: int, engine: Engine, jobs: int | None, *, with_traffic: bool
) -> CaseResult:
    plan, tally = make_plan(case.scenario), Tally()
    analysis = analyze_plan(plan)
    for part in tallies(plan.job, range(trials), engine, jobs):
        tally.merge(part)

    names = sorted(COUNT_NAMES, key=lambda name: name != "slots")
    comparisons = [_compare_count(name, tally, analysis) for name in names]
    formulas: list[Comparison] = []
    bounded: list[Comparison] = []
    priced, done = set(), tally.means
    for profile, variant in _priced_plans(case, profiles):
        # Counts do not depend on the hardware, so one emulation and one chain serve every profile.
        pricing, repriced = variant.pricing, replace(analysis, plan=variant)
        where = f"{pricing.devices.source.profile.name}, {pricing.accounting}"
        vectors = {f"{role} energy_j": pricing.node(role) for role in ROLES if pricing.bills[role]}
        vectors["energy_j"] = pricing.total
        comparisons += [
            compare_totals(f"{what} ({where})", v, tally, repriced) for what, v in vectors.items()
        ]
        formulas += _placed((*paper_comparisons(repriced), *term_comparisons(variant, done)), where)
        for spending in in_lone_wakings(variant, done):
            bounded += _placed(invariants(spending), where)
        if with_traffic and pricing.accounting == "device":
            for traffic, spending in on_timelines(variant, weigh(pricing.timing.seconds, done)):
                bounded += _placed(invariants(spending), f"{where}, {traffic}")
        priced.add(profile)
    unlike = _unlike_counts(plan.job)
    return CaseResult(case, tuple(comparisons), tuple(formulas), tuple(bounded), unlike, frozenset(priced))


def _placed(comparisons: Iterable[Comparison], where: str) -> list[Comparison]:
    return [each._replace(what=f"{each.what} ({where})") for each in comparisons]


def _compare_count(name: str, tally: Tally, analysis: Analysis) -> Comparison:
    vector = weights(**{name: 1})
    if name in ("slots", "decode_slots", "transfers", "unfinished"):
        return compare_totals(name, vector, tally, analysis)
    # Other counts may be rare and come in runs: a full relay drops several packets before it has room.
    run_length = analysis.plan.setup.n + 2
    return Comparison(name, tally.estimate(vector), analysis.value(vector), tally.trials, run_length)


def _priced_plans(case: Case, profiles: list[str]) -> Iterator[tuple[str, Plan]]:
    for profile, accounting in product(profiles, get_args(Accounting)):
        try:
            yield (
                profile,
                make_plan(case.scenario.model_copy(update={"profile": profile, "accounting": accounting})),
            )
        except SettingError as error:
            if error.path[0] not in ("n", "payload_bytes", "field"):
                raise


def _unlike_counts(job: Job) -> tuple[str, ...]:
    differs = (compiled_counts(job, 0, TWIN_TRIALS) != node_counts(job, 0, TWIN_TRIALS)).any(axis=0)
    return tuple(name for name, unlike in zip(COUNT_NAMES, differs, strict=True) if unlike)
