"""Around the advice for three nodes: what trades against what, and where on other links it would change."""

from collections import defaultdict
from collections.abc import Sequence

from emulator.progress import in_steps
from emulator.protocol.setup import Family
from emulator.studies.advice.judge import FEASIBLE, ROUGH
from emulator.studies.advice.result import Advice
from emulator.studies.advice.search import Search, mean_cost, rank
from emulator.studies.advice.space import Space

_MAP_TIE = 1.02
"""The map is from short runs, so a tie is wider there."""
_MAP_AXES = ("waking", "reply_repeats")
_SHOWN = 2.5


def trade_off(advice: Advice) -> dict[Family, list[tuple[float, float]]]:
    """Bits a second and joules a bit of the candidates that were tried, if near the winner in either."""
    points: dict[Family, list[tuple[float, float]]] = defaultdict(list)
    winner, search = advice.winner, advice.searches[0]
    for entry in search.entries[ROUGH].values():
        if (
            (costs := entry.score.costs)
            and entry.score.standing == FEASIBLE
            and search.space.may_win(entry.kind)
        ):
            rate_bps, energy_j = 1 / float(costs.seconds_per_bit[0]), float(costs.energy_per_bit_j[0])
            if energy_j < _SHOWN * winner.energy_per_bit_j.mean or rate_bps > winner.throughput_bps.mean:
                points[entry.candidate.setup.family].append((rate_bps, energy_j))
    return dict(points) or {winner.family: [(winner.throughput_bps.mean, winner.energy_per_bit_j.mean)]}


def family_map(
    advice: Advice, direct: Sequence[float], relayed: Sequence[float]
) -> list[list[Family | None]]:
    """The winning family with independent losses, a row for each p_sr = p_rd, from a far smaller search."""
    question, contest = advice.question, advice.searches[0].contest
    levels = {
        "source_dbm": advice.winner.candidate.source_dbm,
        "relay_dbm": advice.winner.candidate.relay_dbm,
    }
    objective = mean_cost(question.goal)

    def best(p_sd: float, p_relay: float) -> Family | None:
        search = Search(
            Space(contest.on_links(p_sd, p_relay, p_relay), question, question.burst_bytes), question
        )
        kinds = [kind.fixed(**levels) for kind in search.space.contenders]
        starts = sorted(kinds, key=lambda kind: rank(search.best(kind), objective))
        found = [search.descend(kind, objective, ROUGH, _MAP_AXES, 1) for kind in starts[:3]]
        feasible = [entry for entry in found if entry and entry.score.standing == FEASIBLE]
        step()
        if not feasible:
            return None
        least = min(rank(entry, objective)[1] for entry in feasible)
        alike = (entry.candidate for entry in feasible if rank(entry, objective)[1] <= least * _MAP_TIE)
        return min(alike, key=lambda candidate: candidate.intricacy).setup.family

    with in_steps("Mapping other links", len(direct) * len(relayed)) as step:
        return [[best(p_sd, p_relay) for p_sd in direct] for p_relay in relayed]
