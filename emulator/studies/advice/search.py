"""Find each kind's best settings by emulation: roughly for all kinds, and then closely for the leaders.

A small kind is tried whole. In a large one, a descent changes one setting at a time for as long as that
helps. All candidates meet the same losses, so that their differences are less noisy than their costs.
"""

import math
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from emulator.studies.advice.contest import Candidate
from emulator.studies.advice.costs import Costs
from emulator.studies.advice.judge import (
    CLOSE,
    CONFIRMING,
    ENDLESS,
    FEASIBLE,
    LATE,
    ROUGH,
    Effort,
    Score,
    judge,
)
from emulator.studies.advice.question import Goal, Question
from emulator.studies.advice.space import Kind, Point, Space

SMALL_KIND = 32
_STRONG_AXES = ("waking", "source_dbm", "relay_dbm")
_REACH, _WORTH_A_CLOSE_LOOK = 1.3, 1.05
_CLOSE_LOOKS = 3
_SAME_COST = 1.001
_MOST_SLOTS = {ROUGH: 3e7, CLOSE: 1.6e7}
"""For one descent."""

Objective = Callable[[Costs], float]
Step = Callable[[], None]


class Entry(NamedTuple):
    kind: Kind
    point: Point
    candidate: Candidate
    score: Score


def mean_cost(goal: Goal) -> Objective:
    return lambda costs: float(costs.of(goal)[0])


def rank(entry: Entry | None, objective: Objective) -> tuple[int, float]:
    """The least is best. Of those that are late, it is the most often in time, or else the least late."""
    if entry is None:
        return ENDLESS + 1, 0.0
    standing, shortfall, costs, in_time, _ = entry.score
    if standing == LATE and in_time:
        return standing, -in_time
    return standing, objective(costs) if costs and standing == FEASIBLE else shortfall


class Search:
    def __init__(self, space: Space, question: Question) -> None:
        self.space, self.contest, self._question = space, space.contest, question
        self.entries: dict[Effort, dict[Candidate, Entry]] = {ROUGH: {}, CLOSE: {}, CONFIRMING: {}}
        self.was_cut_short = False
        self.points: dict[Kind, Point] = {}
        """The best of each kind so far."""

    def at(self, kind: Kind, point: Point, effort: Effort) -> Entry | None:
        """Confirming is on a seed of its own, which the luck of the search cannot reach."""
        if (candidate := self.space.candidate(kind, point)) is None:
            return None
        if candidate not in self.entries[effort]:
            site = self.contest.site(candidate, (self.contest.settings.seed + (effort == CONFIRMING)) % 2**64)
            score = judge(site, self.contest.parties, self._question, effort)
            self.entries[effort][candidate] = Entry(kind, point, candidate, score)
        return Entry(kind, point, candidate, self.entries[effort][candidate].score)

    def best(self, kind: Kind, effort: Effort = ROUGH) -> Entry | None:
        """At the best point so far, which at first is the start."""
        if kind not in self.points:
            self.points[kind] = self.space.start(kind)
        return self.at(kind, self.points[kind], effort)

    def baseline(self, objective: Objective) -> Entry | None:
        """At its best. Where it may not win, the search has left it out so far."""
        kind = self.space.baseline
        return self.best(kind) if self.space.may_win(kind) else self.descend(kind, objective, ROUGH)

    def descend(
        self, kind: Kind, objective: Objective, effort: Effort, axes: Collection[str] = (), sweeps: int = 4
    ) -> Entry | None:
        """Along `axes`, or all of them."""
        spent: dict[Candidate, float] = {}
        values: dict[Point, tuple[int, float]] = {}

        def value(point: Point) -> tuple[int, float]:
            if point not in values:
                entry = self.at(kind, point, effort)
                values[point] = rank(entry, objective)
                spent.update({entry.candidate: entry.score.slots} if entry else {})
            return values[point]

        def move_among(points: Iterable[Point]) -> bool:
            before = self.points[kind]
            for point in points:
                if sum(spent.values()) > _MOST_SLOTS[effort]:
                    self.was_cut_short |= effort == ROUGH and not axes
                    break
                self.points[kind] = min(self.points[kind], point, key=value)
            return self.points[kind] != before

        self.best(kind)
        if effort == ROUGH and not axes and kind.size <= SMALL_KIND:
            move_among(kind.points())
            return self.best(kind)
        # Near a deadline, the one that seemed best may be late after all.
        tried = sorted(self._of_kind(kind, ROUGH), key=lambda entry: rank(entry, objective))
        move_among(entry.point for entry in tried[: 1 if effort == ROUGH else 5])
        for _ in range(sweeps):
            moved = False
            for axis, (name, _) in enumerate(kind.axes):
                while (name in axes or not axes) and move_among(self._neighbours(kind, axis, effort)):
                    moved = True
            if not moved:
                break
        return self.best(kind, effort)

    def _of_kind(self, kind: Kind, effort: Effort) -> list[Entry]:
        return [entry for entry in self.entries[effort].values() if entry.kind == kind]

    def _neighbours(self, kind: Kind, axis: int, effort: Effort) -> list[Point]:
        """The nearest other candidates along one axis."""
        here = self.points[kind]
        line = [(*here[:axis], place, *here[axis + 1 :]) for place in range(len(kind.axes[axis][1]))]
        current = self.space.candidate(kind, here)
        if current is None:
            return line
        reach, found = 2 if effort == ROUGH else 1, list[Point]()
        # Where fades set the latency, a slightly smaller waking is no faster, but the smallest may be.
        if (
            kind.axes[axis][0] == "waking"
            and (now := self.at(kind, here, effort))
            and now.score.standing == LATE
        ):
            found.append(line[0])
        for side in (line[here[axis] + 1 :], line[: here[axis]][::-1]):
            seen: set[Candidate | None] = {current}
            for point in side:
                if len(seen) <= reach and (other := self.space.candidate(kind, point)) and other not in seen:
                    seen.add(other)
                    found.append(point)
        return found

    def roughly(
        self, objective: Objective, kinds: list[Kind], step: Step = lambda: None, *, reach: float = _REACH
    ) -> None:
        """Two steps a kind. Coded and uncoded kinds compete apart, so that the best of each is found.

        A kind is given up once it costs over `reach` times the best, or at its start twice that much more.
        """

        def contenders(most: float) -> set[Kind]:
            ranks = {kind: rank(self.best(kind), objective) for kind in kinds}
            least = {
                codes: min((r for k, r in ranks.items() if k.codes == codes), default=(0, 0.0))
                for codes in (False, True)
            }
            return {
                kind
                for kind, (standing, value) in ranks.items()
                if standing or least[kind.codes][0] or value <= least[kind.codes][1] * most
            }

        # Where power or the size of a waking or packet is searched, a start says little.
        going_on = contenders(2 * reach - 1) | {
            kind for kind in kinds if kind.varies(*_STRONG_AXES, "payload")
        }
        for kind in kinds:
            if kind in going_on:
                self.descend(
                    kind, objective, ROUGH, (*_STRONG_AXES, "payload", "n", "field", "alpha"), sweeps=1
                )
            step()
        going_on = contenders(reach)
        for kind in kinds:
            if kind in going_on:
                self.descend(kind, objective, ROUGH)
            step()

    def closely(self, objective: Objective, kinds: list[Kind], step: Step = lambda: None) -> list[Entry]:
        """After `roughly`: each kind's best, in order. One step a kind."""
        found = {kind: self.best(kind) for kind in kinds}
        for codes in (False, True):
            looks, least = 0, math.inf
            for kind in sorted(
                (k for k in kinds if k.codes == codes), key=lambda k: rank(found[k], objective)
            ):
                standing, value = rank(found[kind], objective)
                if standing == FEASIBLE and looks < _CLOSE_LOOKS and value <= least * _WORTH_A_CLOSE_LOOK:
                    found[kind] = self.refined(kind, objective)
                    standing, value = rank(found[kind], objective)
                    looks, least = (looks + 1, min(least, value)) if standing == FEASIBLE else (looks, least)
                step()
        return sorted(filter(None, found.values()), key=lambda entry: rank(entry, objective))

    def best_direct(self, objective: Objective, kinds: list[Kind]) -> Entry | None:
        """The best without a relay, though `roughly` may have given up all of those as too far behind."""
        direct = [kind for kind in kinds if kind.route == "direct"]
        self.roughly(objective, direct)
        best = min(direct, key=lambda kind: rank(self.best(kind), objective), default=None)
        is_feasible = best and rank(self.best(best), objective)[0] == FEASIBLE
        return self.refined(best, objective) if best and is_feasible else None

    def refined(self, kind: Kind, objective: Objective) -> Entry | None:
        """The simplest of those that cost the same as the best, at a close look."""
        best = self.descend(kind, objective, CLOSE, sweeps=2)
        standing, least = rank(best, objective)
        if standing != FEASIBLE or best is None:
            return best
        alike = (
            e for e in self._of_kind(kind, CLOSE) if rank(e, objective) <= (FEASIBLE, least * _SAME_COST)
        )
        return min(alike, key=lambda entry: entry.candidate.intricacy, default=best)
