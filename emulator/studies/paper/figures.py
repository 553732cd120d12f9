"""The data of the paper's nine result figures, numbered as there.

The text does not list every curve, so where it is silent the sizes and links are our choice.
"""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import count, starmap
from typing import NamedTuple

from emulator.analysis.optimum import Objective
from emulator.engines.job import seed_stream
from emulator.engines.tally import Estimate
from emulator.progress import Progress
from emulator.runs.best_alpha import emulated_alpha
from emulator.runs.expected import Analysis, Kind
from emulator.runs.result import Result
from emulator.studies.paper.variants import ARQ, BOTH, EMULATED_FIELD, FLUID, RELAY, SOURCE, Variant

_ALPHAS = [step / 50 for step in range(10, 51)]
_EMULATED_ALPHAS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_DIRECT = [step / 100 for step in range(2, 101)]
_EMULATED_DIRECT = (0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 0.9)
_COMPARED = (FLUID, BOTH, SOURCE, RELAY, ARQ)
_SEARCH_SLOTS_PER_TRIAL = 30
# For the time left: a search by emulation costs about so many runs, and one by the chains so many trials.
_SEARCH_RUNS = 25
_OPTIMUM_TRIALS = 4000
_TANDEM = "p_sr = p_rd = 0.8"


class Point(NamedTuple):
    x: float
    y: float
    kind: Kind
    """Of the slots from which y comes."""


class Curve(NamedTuple):
    label: str
    analytic: list[Point]
    emulated: list[tuple[float, Estimate]]
    optimum: Point | None = None


class PaperFigure(NamedTuple):
    number: int
    name: str
    title: str
    x_key: str
    y_key: str
    """The names of the CSV columns."""
    y_label: str
    curves: list[Curve]
    logarithmic: bool = False


class _Measure(NamedTuple):
    """A y axis. Without `emulated` it is α itself, which emulation finds by a search of its own."""

    key: str
    label: str
    analytic: Callable[[Analysis], float]
    emulated: Callable[[Result], Estimate] | None = None


def _energy_per_rate(result: Result) -> Estimate:
    """E × T / n², with its error to first order."""
    energy_j, slots, pricing = result.energy_j.mean, result.slots.mean, result.pricing
    linear = result.estimate(slots * pricing.total + energy_j * pricing.timing.seconds)
    moved = (None if end is None else end - energy_j * slots for end in (linear.low, linear.high))
    return Estimate(energy_j * slots, linear.stderr, *moved).times(1 / result.scenario.n**2)


_RATE = _Measure(
    "packets_per_slot",
    "Throughput R* (packets a slot)",
    lambda analysis: analysis.scenario.n / analysis.slots,
    lambda result: result.slots.divided_into(result.scenario.n),
)
_ALPHA = _Measure("alpha", "Best α", lambda analysis: analysis.alpha)
_ENERGY = _Measure(
    "energy_per_packet_j",
    "Energy per packet, E/n (J)",
    lambda analysis: analysis.energy_j / analysis.scenario.n,
    lambda result: result.energy_per_packet_j,
)
_ENERGY_PER_RATE = _Measure(
    "energy_per_rate_j_slots",
    "Energy over throughput, E/(nR) (J × slots)",
    lambda analysis: _ENERGY.analytic(analysis) / _RATE.analytic(analysis),
    _energy_per_rate,
)


class _Maker:
    def __init__(self, trials: int, seed: int, advance: Callable[[int], None]) -> None:
        self._trials, self._advance = trials, advance
        # Each point has a seed of its own, so that their errors are independent.
        self._seeds = (seed_stream(seed).child(number).key for number in count())
        self._best = cache(self._optimum)

    def _optimum(self, variant: Variant, p_sd: float, objective: Objective) -> Analysis:
        best = variant.best(p_sd, objective)
        self._advance(_OPTIMUM_TRIALS)
        return best

    def _emulated(self, variant: Variant, p_sd: float, alpha: float) -> Result:
        result = variant.emulated(p_sd, alpha, self._trials, next(self._seeds))
        self._advance(self._trials)
        return result

    def by_alpha(
        self, number: int, name: str, title: str, curves: Iterable[tuple[str, Variant, float]]
    ) -> PaperFigure:
        drawn = [self._time_curve(*curve) for curve in curves]
        return PaperFigure(number, name, title, "alpha", "slots_per_packet", "Slots a packet, T/n", drawn)

    def _time_curve(self, label: str, variant: Variant, p_sd: float) -> Curve:
        def point(analysis: Analysis) -> Point:
            return Point(analysis.alpha, analysis.slots / variant.n, analysis.kind)

        return Curve(
            label,
            [point(variant.at(p_sd, alpha)) for alpha in _ALPHAS],
            [(a, self._emulated(variant, p_sd, a).slots.times(1 / variant.n)) for a in _EMULATED_ALPHAS],
            point(variant.best(p_sd)),
        )

    def by_direct_link(
        self, number: int, name: str, title: str, objective: Objective, y: _Measure
    ) -> PaperFigure:
        curves = []
        for variant in _COMPARED:
            best = {p_sd: self._best(variant, p_sd, objective) for p_sd in _DIRECT}
            analytic = [Point(p_sd, y.analytic(each), each.kind) for p_sd, each in best.items()]
            emulated = [
                (p_sd, self._emulated_best(variant, p_sd, objective, y))
                for p_sd in _EMULATED_DIRECT
                if not variant.fluid
            ]
            curves.append(Curve(variant.label, analytic, emulated))
        title = f"{title}; {_TANDEM}"
        return PaperFigure(number, name, title, "p_sd", y.key, y.label, curves, y is _ENERGY_PER_RATE)

    def _emulated_best(self, variant: Variant, p_sd: float, objective: Objective, y: _Measure) -> Estimate:
        if y.emulated:
            return y.emulated(self._emulated(variant, p_sd, self._best(variant, p_sd, objective).alpha))
        scenario = variant.scenario(p_sd, field=EMULATED_FIELD, seed=next(self._seeds))
        alpha = emulated_alpha(scenario, objective, _SEARCH_SLOTS_PER_TRIAL * self._trials)
        self._advance(_SEARCH_RUNS * self._trials)
        return Estimate(alpha, None, None, None)


def paper_figures(trials: int, seed: int, progress: Progress | None = None) -> list[PaperFigure]:
    relay = [(f"n = {n}", Variant("relay", n), 0.5) for n in (1, 2, 3, 5, 10, 20)]
    sizes = ((1, 1), (2, 2), (10, 1), (10, 3), (10, 10), (20, 3), (20, 20))
    source = [(f"n = {n}, x = {x}", Variant("source", n, x), 0.25) for n, x in sizes]
    # At the caption's p_sd = 0.5 no relay is worth using, so three curves have a poorer direct link.
    chances = (
        (0.5, 1, 1),
        (0.5, 0.8, 0.8),
        (0.5, 0.8, 0.3),
        (0.25, 0.8, 0.8),
        (0.25, 0.5, 0.5),
        (0.25, 0.8, 0.3),
    )
    links = [
        (f"p_sd = {sd}, p_sr = {sr}, p_rd = {rd}", SOURCE._replace(p_sr=sr, p_rd=rd), sd)
        for sd, sr, rd in chances
    ]
    by_alpha = [
        (4, "relay-only", f"Coding at the relay; p_sd = 0.5, {_TANDEM}", relay),
        (5, "source-only", f"Coding at the source; p_sd = 0.25, {_TANDEM}", source),
        (6, "source-only-links", "Coding at the source; n = x = 10", links),
    ]
    compared: list[tuple[int, str, str, Objective, _Measure]] = [
        (7, "throughput", "The highest throughput", "time", _RATE),
        (8, "fastest-alpha", "The fastest α", "time", _ALPHA),
        (9, "energy-when-fastest", "Energy at the fastest α", "time", _ENERGY),
        (10, "energy-per-rate", "Energy over throughput at the fastest α", "time", _ENERGY_PER_RATE),
        (11, "cheapest-alpha", "The α of least energy", "energy", _ALPHA),
        (12, "least-energy", "The least energy", "energy", _ENERGY),
    ]
    points = sum(not variant.fluid for variant in _COMPARED) * len(_EMULATED_DIRECT)
    runs = len(_EMULATED_ALPHAS) * sum(len(curves) for *_, curves in by_alpha)
    runs += points * sum(1 if y.emulated else _SEARCH_RUNS for *_, y in compared)
    optima = len({objective for *_, objective, _ in compared}) * len(_COMPARED) * len(_DIRECT)
    done = 0

    def advance(work_trials: int) -> None:
        nonlocal done
        done += work_trials
        if progress:
            progress(done, runs * trials + optima * _OPTIMUM_TRIALS)

    maker = _Maker(trials, seed, advance)
    return [*starmap(maker.by_alpha, by_alpha), *starmap(maker.by_direct_link, compared)]
