"""What to say beside the advice, or in place of it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from emulator.errors import RunError
from emulator.inputs.units import format_si
from emulator.protocol.counts import weights
from emulator.runs.timeline.doubts import life_doubts, timeline_doubts
from emulator.studies.advice.costs import Costs
from emulator.studies.advice.judge import OVERLOADED, Score
from emulator.studies.advice.question import Question
from emulator.studies.advice.result import TIE_MARGIN, Finalist
from emulator.studies.advice.search import Search

_UNNEEDED = weights(late_packets=1, sink_non_innovative=1, relay_non_innovative=1)


def doubts(
    searches: Sequence[Search], winner: Finalist, names: Sequence[str], sinks: Mapping[str, int]
) -> list[str]:
    """`names` are by node, and `sinks` says how many each source has."""
    ledger = winner.costs.ledger
    found = [warning for search in searches for warning in search.space.warnings]
    found += [
        *ledger.evidence.warnings,
        *timeline_doubts(ledger, [each.device for each in winner.costs.parties]),
    ]
    found += _battery_doubts(winner.costs, names) if winner.question.goal == "lifetime" else []
    for name, (candidate, _) in winner.choices.items():
        size = candidate.setup.generation_bytes
        waking = f"{name}: {candidate.waking_bytes:,.0f} B are not whole generations of {size:,} B."
        if candidate.filled < 1 - TIE_MARGIN:
            found.append(f"{waking} {1 - candidate.filled:.1%} of what it sends is padding.")
        elif candidate.generations % 1:
            found.append(f"{waking} The rest waits for the next waking; with a deadline, it is sent at once.")
    if any(search.was_cut_short for search in searches):
        found.append(
            "these links are slow to emulate, so the search stopped early. Better settings may exist."
        )
    kinds = (kind for search in searches for kind in search.space.kinds)
    if winner.codes and all(kind.scheme != "selective-repeat" for kind in kinds):
        found.append("selective repeat was not searched, and it often beats coding. Add it to the schemes.")
    elif any(sinks[name] == 1 and _sends_spares(winner, name) for name in winner.choices):
        found.append(
            "the winner sends spare coded packets, while selective repeat here never sends spare copies: "
            "with one sink, a version that did would narrow coding's lead."
        )
    return list(dict.fromkeys(found))


def _sends_spares(winner: Finalist, source: str) -> bool:
    """Whether it codes, and some of its packets turned out not to be needed."""
    flow = list(winner.choices).index(source)
    members = [at for at, (own, _) in enumerate(winner.costs.members) if own == flow]
    counts = winner.costs.ledger.history.sums[:, members, : len(_UNNEEDED)]
    return winner.choices[source].candidate.setup.codes and bool((counts @ _UNNEEDED).any())


def _battery_doubts(costs: Costs, names: Sequence[str]) -> list[str]:
    site, found = costs.ledger.history.site, []
    for node, drain in costs.drains().items():
        battery, life_s = costs.batteries[node], 1 / float(drain[0]) if drain[0] else math.inf
        own = life_doubts(battery, life_s, site.nodes[node].device, site.waits[node], site.accounting)
        found += [f"{names[node]}: {doubt}" for doubt in (*battery.warnings, *own)]
    return found


def nothing_works(
    searches: Sequence[Search], scores: Sequence[Score], question: Question, who: str = ""
) -> RunError:
    """It tells how near the best of `scores` came."""
    late = [score for score in scores if score.costs and question.deadline_s]
    loads = [score.shortfall for score in scores if score.standing == OVERLOADED]
    if late:
        why = (
            f"by the deadline. At best {max(score.in_time for score in late):.1%} of wakings are in time, "
            f"and {question.percentile:g} % take {format_si(min(score.shortfall for score in late), 's', 3)}"
        )
    elif loads:
        is_paced = searches[0].contest.source.device.layer.sending_share < 1
        need = (
            "{:,.0%} of the time that the duty cycle leaves" if is_paced else "the medium {:,.0%} of the time"
        )
        why = f"by the traffic, which at best needs {need.format(min(loads))}"
    elif scores:
        why = "by links too poor to finish"
    else:
        left_out = sum((search.space.left_out for search in searches), Counter[str]())
        why = f"by {', '.join(left_out) or 'the values to search'}"
    return RunError(
        f"no protocol works{who} within these limits: all are ruled out {why}. "
        "Relax a limit, or improve the links."
    )
