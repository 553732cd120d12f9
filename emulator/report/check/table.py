"""The outcome of `relayjoule check`, as tables."""

import json
import shlex
from collections import defaultdict

from emulator.coding.simd import instruction_set
from emulator.report.analyze.table import Rows, bracket
from emulator.report.terminal import print_table, print_text
from emulator.report.wording import amount, with_interval
from emulator.runs.cross_check import Comparison
from emulator.scenarios.files import flag_name
from emulator.studies.check.run import TWIN_TRIALS, CaseResult, GridCheck

_CASES_SHOWN = 10
_COMPARISONS_SHOWN = 4
_UNITS = {"energy_j": "J", "time_s": "s", "power_w": "W"}


def _group_table(check: GridCheck) -> tuple[list[str], Rows]:
    groups: dict[tuple[str, str], list[CaseResult]] = defaultdict(list)
    for result in check.results:
        groups[result.case.scenario.scheme, result.case.group].append(result)
    rows = []
    for key, results in groups.items():
        comparisons = [each for result in results for each in result.comparisons]
        exact = sum(each.analytic.kind == "exact" for each in comparisons)
        worst = max(abs(each.score) for each in comparisons)
        failed = sum(map(check.fails, results))
        numbers = (f"{count:,}" for count in (len(results), exact, len(comparisons) - exact))
        rows.append([*key, *numbers, f"{worst:.1f}", f"{failed} DISAGREE" if failed else "agree"])
    return ["Scheme", "with", "cases", "exact values", "bounds", "worst score", ""], rows


def _command(result: CaseResult) -> str:
    words = ["relayjoule", "run"]
    for name, value in result.case.scenario.model_dump(exclude_defaults=True, exclude_none=True).items():
        text = json.dumps({"model": "gilbert-elliott", **value}) if isinstance(value, dict) else str(value)
        words += [flag_name(name), text]
    return shlex.join(words)


def _found(each: Comparison, unit: str) -> str:
    """An invariant has no doubt, and may be off in its sixth digit."""
    return with_interval(each.emulated, unit) if each.emulated.stderr else amount(each.emulated.mean, unit, 6)


def _describe(each: Comparison) -> str:
    unit = next((unit for key, unit in _UNITS.items() if key in each.what), "")
    found, expected = _found(each, unit), bracket(each.analytic, unit, 6)
    score = "" if each.emulated.stderr is None else f", score {each.score:+.1f}"
    return f"{each.what}: {found} where {expected} was expected{score}"


def print_check(check: GridCheck) -> None:
    cases, failures = len(check.results), check.failures
    engine = "node" if check.engine == "nodes" else "compiled"
    wrong = ", ".join(f"GF({order})" for order in check.unlike_fields)
    coder = f"DISAGREES with galois in {wrong}" if wrong else "agrees with galois in every field"
    lines = {
        "Grid": f"{cases:,} cases of {check.trials:,} trials, seed {check.seed}, {engine} engine",
        "Chains": f"{check.comparisons:,} comparisons of slots, counts and joules",
        "Profiles": f"{', '.join(check.profiles)}; both accountings",
        "Pricing": f"{check.formulas:,} comparisons with formulas that do not use it",
        "Bounds": f"{check.invariants:,} invariants of time and power, with traffic and in deployments too",
        "Engines": f"{TWIN_TRIALS} trials of each case on both, which must count alike",
        "Coder": f"{instruction_set().name} instructions: {coder}",
        "Limit": f"a score of {check.limit:.2f} standard errors: a false-alarm rate of at most "
        f"{check.false_alarm:g} for the whole grid",
    }
    for label, line in lines.items():
        print_text(f"{label:<10}{line}")
    print_table(*_group_table(check), align="ll")
    for result in failures[:_CASES_SHOWN]:
        print_text(f"\n{_command(result)}", bold=True)
        if result.unlike_counts:
            print_text(f"  the engines differ on {', '.join(result.unlike_counts)}")
        for each in check.disagreements(result)[:_COMPARISONS_SHOWN]:
            print_text(f"  {_describe(each)}")
    outcome = f"{len(failures):,} of {cases:,} cases disagree. --json lists every disagreement."
    if wrong:
        outcome = "The coder is wrong on this CPU. Set NUMBA_CPU_NAME=generic, and check again."
    print_text(f"\n{f'All {cases:,} cases agree.' if check.verdict == 'agrees' else outcome}", bold=True)
