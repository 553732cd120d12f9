"""The paper's numeric claims, each beside what we compute. Unless stated, p_sr = p_rd = 0.8."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import Literal, NamedTuple

from emulator.analysis.optimum import Objective
from emulator.inputs.doubts import format_doubt
from emulator.progress import in_steps
from emulator.studies.paper.variants import ARQ, BOTH, FLUID, RELAY, SOURCE, Variant

Outcome = Literal["holds", "in part", "fails"]

_CLAIMS = 16
_SIZES = (1, 2, 3, 5, 10, 20)
_BOUND_TRIALS = 20_000
_SAME_TIME, _CLOSE_TIME = 0.01, 0.1
"""Two times count as the same within the first share, and as partly so within the second."""


class Claim(NamedTuple):
    section: str
    claim: str
    computed: str
    outcome: Outcome


def claims(seed: int = 1) -> list[Claim]:
    groups = _of_the_models(seed), _of_the_relay(), _of_the_source(), _of_speed(), _of_energy()
    tested = []
    with in_steps("Testing the claims", _CLAIMS) as next_step:
        for claim in (claim for group in groups for claim in group):
            tested.append(claim)
            next_step()
    return tested


def _outcome(*cases: bool) -> Outcome:
    return "holds" if all(cases) else "in part" if any(cases) else "fails"


def _listed(values: Iterable[float], style: str = ".4g") -> str:
    return ", ".join(format(value, style) for value in values)


def _turning_point(is_past: Callable[[float], bool]) -> float:
    """The p_sd above which `is_past` holds, by bisection."""
    low, high = 0.0, 1.0
    while high - low > 1e-6:
        middle = (low + high) / 2
        low, high = (low, middle) if is_past(middle) else (middle, high)
    return high


@cache
def _relay_unused_above(variant: Variant, objective: Objective) -> float:
    return _turning_point(lambda p_sd: variant.best(p_sd, objective).alpha == 1)


def _per_packet_j(variant: Variant, p_sd: float) -> float:
    return variant.best(p_sd).energy_j / variant.n


def _of_the_models(seed: int) -> Iterator[Claim]:
    edge = _relay_unused_above(FLUID, "time")
    yield Claim(
        "IV-A",
        "Fluid model: the relay is unused where p_sd > p_rd",
        f"unused above p_sd = {edge:.4f}",
        _outcome(abs(edge - FLUID.p_rd) < 1e-4),
    )
    variant = Variant("relay", 16, p_sr=0.85, p_rd=0.45)
    chain, real = variant.at(0.2, 0.9).slots, variant.emulated(0.2, 0.9, _BOUND_TRIALS, seed).slots
    yield Claim(
        "IV-B",
        "The relay-only chain is a lower bound on the time",
        f"chain {chain:.2f} slots, emulated {format_doubt(real.mean, real.half_width)} "
        "(n = 16, α = 0.9, p_sd, p_sr, p_rd = 0.2, 0.85, 0.45)",
        _outcome(chain <= real.mean + 4 * (real.stderr or 0)),
    )
    direct = SOURCE.at(1, 1)
    printed_j = (direct.energy_j - direct.terms_j("source")["nc"]) / SOURCE.n
    yield Claim(
        "IV-C",
        "Source-only E_use has the term (1 − α) E_nc",
        f"that gives {printed_j:.4g} per packet at p_sd = 1, not the paper's own 2.1; it must be α E_nc",
        _outcome(math.isclose(printed_j, 2.1)),
    )


def _of_the_relay() -> Iterator[Claim]:
    times = [variant.at(0.5, 1).slots / variant.n for variant in (ARQ, RELAY)]
    yield Claim(
        "V-A",
        "Relay-only, α = 1, p_sd = 0.5: T/n is 2 for n = 1, and 3 for n = 2",
        _listed(times),
        _outcome(*map(math.isclose, times, (2, 3))),
    )
    best = [Variant("relay", n).best(0.5) for n in _SIZES]
    times = [each.slots / n for each, n in zip(best, _SIZES, strict=True)]
    yield Claim(
        "V-A",
        "Relay-only, p_sd = 0.5: T*/n grows with n",
        f"{_listed(times, '.2f')} for n = {_listed(_SIZES)}",
        _outcome(*(one < other for one, other in pairwise(times))),
    )
    alphas = [each.alpha for each in best]
    steps = zip(pairwise(alphas), _SIZES[1:], strict=True)
    yield Claim(
        "V-A",
        "Relay-only, p_sd = 0.5: α* falls until n = 5, then rises",
        f"{_listed(alphas, '.3f')} for n = {_listed(_SIZES)}",
        _outcome(*((after < before) == (n <= 5) for (before, after), n in steps)),
    )
    sizes = (1, 2, 10, 20)
    edges = [_relay_unused_above(Variant("relay", n), "time") for n in sizes]
    yield Claim(
        "V-A",
        "Relay-only: α* is 1 where p_sd > p_rd = 0.8",
        f"above p_sd = {_listed(edges, '.3f')} for n = {_listed(sizes)}",
        _outcome(*(edge <= ARQ.p_rd for edge in edges)),
    )


def _of_the_source() -> Iterator[Claim]:
    times = {n: Variant("source", n).best(0.25).slots for n in (1, 2, 10, 20)}
    per_packet = [slots / n for n, slots in times.items()]
    yield Claim(
        "V-B",
        "Source-only, p_sd = 0.25: T*/n falls as n grows",
        f"{_listed(per_packet, '.2f')} for n = {_listed(times)}",
        _outcome(*(one > other for one, other in pairwise(per_packet))),
    )
    slower = [Variant("source", n, 3).best(0.25).slots / times[n] - 1 for n in (10, 20)]
    yield Claim(
        "V-B",
        "Source-only, p_sd = 0.25: x = 3 achieves the time of full memory",
        f"slower by {_listed(slower, '.1%')} for n = 10, 20",
        _outcome(max(slower) <= _SAME_TIME, max(slower) <= _CLOSE_TIME),
    )
    alphas = [SOURCE._replace(p_sr=1, p_rd=1).best(p_sd).alpha for p_sd in (0.25, 0.5)]
    yield Claim(
        "V-B",
        "Source-only: the relay should send where its two links beat the direct one",
        f"with perfect relay links, α* = {alphas[0]:.3g} at p_sd = 0.25, but {alphas[1]:.3g} at the "
        "figure's p_sd = 0.5",
        _outcome(*(alpha < 1 for alpha in alphas)),
    )


def _of_speed() -> Iterator[Claim]:
    alpha = ARQ.best(0.2).alpha
    yield Claim(
        "V-C", "n = 1, p_sd = 0.2: α* is about 0.65", f"{alpha:.4f}", _outcome(abs(alpha - 0.65) < 0.01)
    )

    def share(p_sd: float) -> float:
        return FLUID.best(p_sd).slots / SOURCE.best(p_sd).slots

    edge = _turning_point(lambda p_sd: share(p_sd) > 0.69)
    yield Claim(
        "V-C",
        "Source-only (n = x = 10) reaches more than 69% of the fluid rate",
        f"above p_sd = {edge:.3f}; {share(0.1):.1%} at 0.1",
        _outcome(*(share(step / 10) > 0.69 for step in range(1, 11))),
    )
    edges = [_relay_unused_above(SOURCE._replace(memory=memory), "time") for memory in (1, 3, 10)]
    yield Claim(
        "V-C",
        "Source-only: the relay is unused above p_sd = 0.442",
        f"{_listed(edges, '.4f')} for x = 1, 3, 10",
        _outcome(*(round(edge, 3) == 0.442 for edge in edges)),
    )


def _of_energy() -> Iterator[Claim]:
    variants = (FLUID, SOURCE, RELAY, ARQ)
    joules = [_per_packet_j(variant, 1) for variant in variants]
    yield Claim(
        "V-C",
        "Energy per packet at p_sd = 1: both 2, source 2.1 (n = 10), relay 2 (n = 2), ARQ 2",
        _listed(joules),
        _outcome(*map(math.isclose, joules, (2, 2.1, 2, 2))),
    )
    fluid_j, both_j, *others_j = (_per_packet_j(variant, 0.1) for variant in (FLUID, BOTH, *variants[1:]))
    yield Claim(
        "V-C",
        "Where p_sd is low (0.1), coding at both nodes takes the least energy",
        f"{fluid_j:.2f} per packet in the fluid limit, but {both_j:.2f} at n = 10; source, relay and ARQ "
        f"take {_listed(others_j, '.2f')}",
        _outcome(fluid_j < min(others_j), both_j < min(others_j)),
    )
    for_time, for_energy = ([_relay_unused_above(v, goal) for v in variants] for goal in ("time", "energy"))
    yield Claim(
        "V-C",
        "For least energy, the relay is switched off at a smaller p_sd than for least time",
        f"at {_listed(for_energy, '.3f')} against {_listed(for_time, '.3f')} (both, source, relay, ARQ)",
        _outcome(*(one < other for one, other in zip(for_energy, for_time, strict=True))),
    )
