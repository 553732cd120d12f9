"""Analytic values in words and tables, and the rows that they share with a run."""

from typing import NamedTuple

from emulator.energy.pricing import ROLES, TERMS, Role
from emulator.engines.tally import Estimate
from emulator.inputs.units import format_span
from emulator.protocol.counts import Counts, Weights, weights
from emulator.report.ranges import HARDWARE_RANGE, is_wide, span, widest_sentence
from emulator.report.summary import Summary, Table
from emulator.report.wording import TERM_LABELS, amount, describe_plan
from emulator.runs.expected import PERCENTILES, Analysis, Deadline, Value
from emulator.runs.result import PACKET_COUNTS, Result
from emulator.scenarios.plan import Plan

Rows = list[list[str]]

_PACKET_LABELS = {
    "sent": "packets sent",
    "wasted": "  wasted (beyond the n needed)",
    "non_innovative": "  non-innovative at the sink",
    "non_innovative_at_relay": "  non-innovative at the relay",
    "dropped": "  dropped by a full relay",
    "late": "  sent after decoding",
    "empty_relay_slots": "slots wasted by an empty relay",
    "replies": "replies sent",
    "polls": "polls sent",
}
_DIGITS = 6
_ROUNDING = 1e-9


class Figure(NamedTuple):
    """A price of the counts, or `dividend` over that price."""

    label: str
    vector: Weights
    unit: str = ""
    dividend: float | None = None
    optional: bool = False
    """Left out where it is 0."""
    exact_only: bool = False
    """A difference of two counts, which their brackets do not bracket."""
    energy_share: float = 0.0
    """For an energy, its share of the whole."""

    def hardware(self, priced: Result | Analysis) -> list[str]:
        """A cell, if the table has that column."""
        whole_j = priced.energy_range_j()
        return [span(whole_j.times(self.energy_share), self.unit)] * is_wide(whole_j)

    def emulated(self, result: Result) -> Estimate:
        estimate = result.estimate(self.vector)
        return estimate.divided_into(self.dividend) if self.dividend else estimate

    def analytic(self, analysis: Analysis) -> Value | None:
        value = analysis.value(self.vector)
        if self.exact_only and value.kind == "upper-bound":
            return None
        return value.divided_into(self.dividend) if self.dividend else value


def figures(plan: Plan, counts: Counts, filled: float = 1.0) -> list[Figure]:
    """`filled` is the share of a generation that is data. Without any, there is no figure for each bit."""
    seconds, joules = plan.pricing.seconds(counts), plan.pricing.total
    delivered = {"packet": plan.setup.n * filled, "bit": 8 * plan.setup.generation_bytes * filled}
    return [
        Figure("slots", weights(slots=1)),
        Figure("time", seconds, "s"),
        *[Figure("throughput", seconds, "bit/s", dividend=delivered["bit"])] * bool(filled),
        Figure("energy", joules, "J", energy_share=1),
        *(
            Figure(f"  per delivered {name}", joules / count, "J", energy_share=1 / count)
            for name, count in delivered.items()
            if count
        ),
        *(
            Figure(
                label,
                PACKET_COUNTS[name],
                optional=name in ("late", "non_innovative_at_relay", "polls"),
                exact_only=name == "empty_relay_slots",
            )
            for name, label in _PACKET_LABELS.items()
        ),
    ]


def bracket(value: Value | None, unit: str = "", digits: int = 4) -> str:
    """One number, or the two between which the truth lies."""
    if value is None:
        return "-"
    # A count of packets this small is what rounding leaves of 0.
    low, high = (0.0 if not unit and abs(end) < _ROUNDING else end for end in (value.lower, value.value))
    one = amount(high, unit, digits)
    return one if amount(low, unit, digits) == one else format_span(low, high, unit, digits)


def describe_model(analysis: Analysis) -> str:
    kind = {
        "exact": "exact",
        "upper-bound": "the truth lies between the bounds given",
        "asymptotic": "a limit as n grows large, scaled to this n",
    }[analysis.kind]
    if analysis.kind == "upper-bound" and analysis.headline["slots"].kind == "exact":
        kind = "exact for time; the energy lies between the bounds given"
    return f"{analysis.model}, {kind}"


def term_rows(priced: Result | Analysis) -> tuple[list[Role], list[str], Rows]:
    """The nodes that pay, a header, and a row for each term."""
    pricing = priced.plan.pricing
    roles = [role for role in ROLES if pricing.bills[role]]
    terms = [priced.terms_j(role) for role in roles]
    rows = [
        [TERM_LABELS[term], *(amount(node[term], "J") if node.get(term) else "-" for node in terms)]
        for term in TERMS
        if any(node.get(term) for node in terms)
    ]
    names = [role if role in pricing.counted else f"{role} (not in total)" for role in roles]
    return roles, ["Energy by term", *names], rows


def hardware_header(priced: Result | Analysis) -> list[str]:
    return [HARDWARE_RANGE] * is_wide(priced.energy_range_j())


def hardware_rows(priced: Result | Analysis, roles: list[Role]) -> Rows:
    return [
        [label, *(span(priced.energy_range_j(r), "J") for r in roles)] for label in hardware_header(priced)
    ]


def what_to_measure(priced: Result | Analysis) -> str:
    return widest_sentence(priced.energy_range_j(), "the energy")


def _summary_table(analysis: Analysis) -> tuple[list[str], Rows]:
    rows = []
    for figure in figures(analysis.plan, analysis.counts):
        value = figure.analytic(analysis)
        if value and (value.value > _ROUNDING or not figure.optional):
            kind = {"exact": "exact", "upper-bound": "bounds", "asymptotic": "limit"}[value.kind]
            rows.append(
                [figure.label, bracket(value, figure.unit, _DIGITS), kind, *figure.hardware(analysis)]
            )
    return ["One generation", "expected", "kind", *hardware_header(analysis)], rows


def _energy_table(analysis: Analysis) -> tuple[list[str], Rows]:
    roles, header, rows = term_rows(analysis)
    totals = [analysis.node_energy_j(role) for role in roles]
    if any(total.kind == "upper-bound" for total in totals):
        header[0] += ", at the upper bound"
    return header, [
        *rows,
        ["all", *(bracket(total, "J") for total in totals)],
        *hardware_rows(analysis, roles),
    ]


def _distribution_table(analysis: Analysis) -> tuple[list[str], Rows]:
    completion, bound = analysis.completion, analysis.headline["slots"].kind == "upper-bound"
    spread = "standard deviation" + " (of the bounding chain)" * bound
    rows = [[spread, amount(completion.variance**0.5)]]
    rows += [[f"{p} % end within", f"{completion.percentile(p):,}{' or fewer' * bound}"] for p in PERCENTILES]
    return ["Completion time", "slots"], rows


def _deadline_line(analysis: Analysis, deadline: Deadline) -> str:
    limit = f"{deadline.length:,.0f} slots" if deadline.unit == "slots" else amount(deadline.length, "s")
    chance = analysis.chance_within(deadline)
    # Rounding must not turn a small risk into a promise.
    shown = f"{chance:.6g}" if chance < 1 - 1e-6 else "0.999999"
    at_least = chance >= 1 - 1e-6 or analysis.headline["slots"].kind == "upper-bound"
    return f"{limit}, met with probability {shown}{' or more' * at_least}"


def analysis_answer(analysis: Analysis) -> str:
    headline = analysis.headline
    energy = bracket(headline["energy_j"].times(1 / analysis.plan.setup.n), "J")
    how = {"exact": "exact means", "upper-bound": "bounds on the means", "asymptotic": "limits for large n"}
    return (
        f"A delivered packet costs {energy}, and a generation takes {bracket(headline['duration_s'], 's')} "
        f"({how[analysis.kind]})."
    )


def analysis_summary(
    analysis: Analysis, *, distribution: bool = False, deadline: Deadline | None = None
) -> Summary:
    protocol, *others = describe_plan(analysis.plan)
    lines = [protocol, ("Route", analysis.plan.setup.route), *others, ("Analytic", describe_model(analysis))]
    if deadline:
        lines.append(("Deadline", _deadline_line(analysis, deadline)))
    tables = [_summary_table(analysis), _energy_table(analysis)]
    if distribution:
        tables.append(_distribution_table(analysis))
    return Summary(analysis_answer(analysis), lines, [Table(*t) for t in tables], [what_to_measure(analysis)])
