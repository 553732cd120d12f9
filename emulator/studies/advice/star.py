"""Advice for a deployment: who relays for whom, and who codes.

Each source's protocols are searched apart, alone and with each possible relay. What they draw from the
batteries adds up, so choosing among them is an assignment. What does not add up, such as a shared tail or
the queue for the medium, shows when the whole is emulated.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emulator.errors import SettingError
from emulator.progress import in_steps
from emulator.scenarios.deployment import Deployment
from emulator.scenarios.layout import Layout, make_layout
from emulator.studies.advice.assignment import Option, assign
from emulator.studies.advice.contest import Candidate
from emulator.studies.advice.costs import Costs
from emulator.studies.advice.doubts import doubts, nothing_works
from emulator.studies.advice.judge import CLOSE, CONFIRMING, FEASIBLE, ROUGH, Effort, Score, judge
from emulator.studies.advice.pairs import Pair, make_pairs, one_by_one, parties_of, written
from emulator.studies.advice.question import Question
from emulator.studies.advice.result import Advice, Choice, Finalist, simplest_unbeaten
from emulator.studies.advice.search import Entry, Objective, Search, Step, rank
from emulator.studies.advice.space import Kind

_FOR_THREE_NODES = ("traffic_bps", "battery", "relay_battery", "relay_on_mains", "other_load")
_HOPE, _HOPE_WITH_FADES = 0.92, 0.75
"""A pair that has not been searched is taken to cost this share of what it does where the search starts."""
_SEARCHES_A_SOURCE = 3
_REACH = 1.1
_SHARPNESS = 12
"""The power of the norm that stands in for the largest drain, so that the other batteries count a little."""
_TIGHTER = (1.0, 0.85, 0.7, 0.55, 0.4, 0.25)
"""Shares of the deadline for a source alone. The rest is for waiting for the others."""

Allowed = Callable[[Kind], bool]


class Pick(NamedTuple):
    pair: Pair
    entry: Entry


def advise_deployment(deployment: Deployment, question: Question) -> Advice:
    for key in (*_FOR_THREE_NODES, "output_power_dbm", "relay_output_power_dbm"):
        if getattr(question, key):
            name = Question.model_fields[key].alias or key
            raise SettingError(name, "in a deployment each node has its own. Set it under `nodes`.")
    make_layout(deployment := deployment.replace(feedback=deployment.feedback or "real"))  # for its errors
    layout = make_layout(one_by_one(deployment))
    if question.goal == "lifetime" and not any(group.battery for group in layout.stations.values()):
        raise SettingError(
            "nodes", "battery life needs a capacity. Give a node one, as in `battery: 225 mAh`."
        )
    star = _Star(layout, question)

    # The free choice comes last, so that it can pick from all that the other two have found.
    classes: list[Allowed] = [lambda kind: not kind.codes, lambda kind: kind.codes, lambda kind: True]
    with in_steps("Searching", len(star.searches) + 7 * len(star.pairs)) as step:
        star.open(step)
        uncoded, coded, mixed = (star.best(allowed, step) for allowed in classes)
        if mixed and mixed.codes and mixed.within_limits and not (uncoded and uncoded.ties_with(mixed)):
            coded = coded if coded and not mixed.beats(coded) else None
        elif mixed and mixed.codes and coded:
            mixed = None  # coding helps nowhere, and it says more to show what coding everywhere costs
        baseline, given = star.plain_arq(), star.finalist(layout.deployment, CONFIRMING)
        direct = None
        if any(kind.route == "direct" for search in star.searches for kind in search.space.kinds) and (
            not mixed or mixed.uses_relay
        ):
            direct = star.best(lambda kind: kind.route == "direct", step)
    if direct and direct.uses_relay:  # some source cannot do without one
        direct = None
    baseline, given = (each and each.if_allowed() for each in (baseline, given))
    distinct: dict[str, Finalist] = {}
    uncoded, mixed, coded, direct, baseline, given = (
        each and distinct.setdefault(repr(each.choices), each)
        for each in (uncoded, mixed, coded, direct, baseline, given)
    )
    finalists = [each for each in distinct.values() if each.within_limits or each in (baseline, given)]
    if not (winner := simplest_unbeaten(finalists)):
        raise nothing_works(star.searches, star.failures, question)
    warnings = [each for each in make_layout(winner.scenario).warnings if "takes part in no" not in each]
    sinks = {own[0].source: len(own[0].search.contest.sinks) for own in star.pairs}
    warnings += doubts(star.searches, winner, [group.name for group in layout.stations.values()], sinks)
    return Advice(
        question, winner, finalists, baseline, star.searches, tuple(dict.fromkeys(warnings)), given=given
    )


class _Star:
    def __init__(self, layout: Layout, question: Question) -> None:
        self._layout, self._question, self._parties = layout, question, parties_of(layout)
        self.pairs = make_pairs(layout, question)
        self.searches = list({id(pair.search): pair.search for own in self.pairs for pair in own}.values())
        self.failures: list[Score] = []
        """Of whole deployments that broke a limit."""
        self._searched: set[tuple[Search, bool]] = set()
        """With whether it was for the kinds that code."""
        self._options: dict[tuple[int, int], Option] = {}
        batteries = [group.battery for group in layout.stations.values()]
        self._capacities_j = np.array([battery.capacity_j if battery else np.inf for battery in batteries])
        resting_w = [
            party.device.sleep_w * (layout.accounting == "device")
            + party.other_w
            + (battery.leak_w if battery else 0.0)
            for party, battery in zip(self._parties, batteries, strict=True)
        ]
        self._resting = np.array(resting_w) / self._capacities_j

    @staticmethod
    def _kinds(search: Search) -> list[Kind]:
        """A pair with a relay leaves the direct route to the pair without."""
        space = search.space
        if search.contest.relay:
            return [kind for kind in space.kinds if kind.route != "direct"]
        return space.contenders

    def open(self, step: Step) -> None:
        """Try where each search would start. A source for which nothing works there is searched at once."""
        for search in self.searches:
            kinds = self._kinds(search)
            for kind in [kind for kind in kinds if kind.in_rounds] or kinds:
                search.best(kind)
            step()
        for own in self.pairs:
            for pair in own if not self._picks(own, lambda kind: True, 1.0) else ():
                for codes in (False, True):
                    self._search(pair, [], codes)
            if not self._picks(own, lambda kind: True, 1.0):
                scores = [entry.score for pair in own for entry in pair.search.entries[ROUGH].values()]
                raise nothing_works(
                    [pair.search for pair in own], scores, self._question, f" for {own[0].source}"
                )

    def _picks(self, own: list[Pair], allowed: Allowed, share_of_deadline: float) -> list[Pick]:
        limit_s = (
            (self._question.deadline_s or np.inf) * share_of_deadline if share_of_deadline < 1 else np.inf
        )
        return [
            Pick(pair, entry)
            for pair in own
            for entry in (pair.search.entries[ROUGH] | pair.search.entries[CLOSE]).values()
            if entry.score.standing == FEASIBLE and entry.score.shortfall <= limit_s
            if allowed(entry.kind) and pair.search.space.may_win(entry.kind)
        ]

    def _drains(self, pair: Pair, costs: Costs) -> dict[int, float]:
        """What a pair's transfers add, by node of the deployment."""
        site = costs.ledger.history.site
        asleep_w = [node.device.sleep_w * (site.accounting == "device") for node in site.nodes]
        return {
            pair.nodes[node]: (costs.ledger.power_w[0, node] - asleep_w[node])
            / self._capacities_j[pair.nodes[node]]
            for node in {member.node for _, member in costs.members}
        }

    def _cost(self, pair: Pair, costs: Costs) -> float:
        """In watts, or as the share of the medium."""
        per_bit = costs.seconds_per_bit if self._question.goal == "throughput" else costs.energy_per_bit_j
        return float(per_bit[0]) * (pair.search.contest.traffic_bps or 0.0)

    def _option(self, pick: Pick, *, hoping: bool = False) -> Option:
        pair, (kind, _, candidate, score) = pick
        if (key := (id(pair), id(score))) not in self._options:
            assert score.costs
            drains = {node: drain for node, drain in self._drains(pair, score.costs).items() if drain}
            coders, relays, *_ = candidate.intricacy
            load = score.costs.ledger.history.load
            self._options[key] = Option(self._cost(pair, score.costs), drains, load, coders + relays)
        option = self._options[key]
        if not hoping or (pair.search, kind.codes) in self._searched:
            return option
        hope = _HOPE_WITH_FADES if kind.varies("backoff_slots") else _HOPE
        drains = {node: hope * drain for node, drain in option.drains.items()}
        return option._replace(cost=hope * option.cost, drains=drains)

    def _objective(self, pair: Pair, picks: list[Pick]) -> Objective:
        """For one source, while the others do as `picks` says."""
        if self._question.goal != "lifetime":
            return lambda costs: self._cost(pair, costs)
        others = self._resting.copy()
        for other in (pick for pick in picks if pick.pair.source != pair.source):
            for node, drain in self._option(other).drains.items():
                others[node] += drain

        def objective(costs: Costs) -> float:
            drains = {node: others[node] for node in pair.nodes}
            drains |= {node: others[node] + drain for node, drain in self._drains(pair, costs).items()}
            largest = max(drains.values())
            if not largest:  # all of them are on mains
                return self._cost(pair, costs)
            return float(largest * np.linalg.norm(np.array(list(drains.values())) / largest, _SHARPNESS))

        return objective

    def _search(self, pair: Pair, picks: list[Pick], codes: bool) -> None:
        self._searched.add((pair.search, codes))
        kinds = [kind for kind in self._kinds(pair.search) if kind.codes == codes]
        pair.search.roughly(self._objective(pair, picks), kinds, reach=_REACH)

    def _assigned(
        self, allowed: Allowed, share_of_deadline: float, *, hoping: bool = False
    ) -> list[Pick] | None:
        """A source with nothing that is `allowed` does as it can."""
        picks, options = [], []
        for own in self.pairs:
            tries = ((allowed, share_of_deadline), (allowed, 1.0), (lambda kind: True, 1.0))
            found = next(filter(None, (self._picks(own, *each) for each in tries)), [])
            kept = _undominated([(pick, self._option(pick, hoping=hoping)) for pick in found])
            picks.append([pick for pick, _ in kept])
            options.append([option for _, option in kept])
        places = (
            assign(options, self._resting if self._question.goal == "lifetime" else None)
            if all(options)
            else None
        )
        return [own[place] for own, place in zip(picks, places, strict=True)] if places else None

    def best(self, allowed: Allowed, step: Step) -> Finalist | None:
        # Pairs are searched when they are picked, in the hope that they will then cost less.
        searched = len(self._searched)
        while picks := self._assigned(allowed, 1.0, hoping=True):
            wanted = {(pair.search, entry.kind.codes): pair for pair, entry in picks}
            fresh = [(pair, key[1]) for key, pair in wanted.items() if key not in self._searched]
            if not fresh or len(self._searched) >= searched + _SEARCHES_A_SOURCE * len(self.pairs):
                break
            for pair, codes in fresh:
                self._search(pair, picks, codes)
                step()
        finalist = None
        for share in _TIGHTER if self._question.deadline_s else _TIGHTER[:1]:
            if not (picks := self._assigned(allowed, share)):
                break
            if share == 1:
                for at in range(len(picks)):
                    picks[at] = self._refined(picks[at], picks)
                    step()
                picks = self._assigned(allowed, share) or picks
            site = self._layout.site
            if any(resting.tail_s for resting in site.restings) or site.layer.waiting != "free":
                picks = self._with_shared_relays(picks, allowed)
            if (finalist := self._whole(picks, CONFIRMING)) is None or finalist.within_limits:
                break
        return finalist

    def _refined(self, pick: Pick, picks: list[Pick]) -> Pick:
        search, (kind, point, *_) = pick.pair.search, pick.entry
        search.points[kind] = point
        entry = search.refined(kind, self._objective(pick.pair, picks))
        return pick._replace(entry=entry) if entry and entry.score.standing == FEASIBLE else pick

    def _with_shared_relays(self, picks: list[Pick], allowed: Allowed) -> list[Pick]:
        """A radio that is on anyway relays for less than it would alone. Try each other relay."""
        best = self._whole(picks, CLOSE)
        for at, own in enumerate(self.pairs):
            for pair in own:
                objective = self._objective(pair, picks)
                other = min(
                    self._picks([pair], allowed, 1.0),
                    key=lambda pick: rank(pick.entry, objective),
                    default=None,
                )
                if other and pair is not picks[at].pair:
                    changed = [*picks[:at], other, *picks[at + 1 :]]
                    rival = self._whole(changed, CLOSE)
                    if (
                        rival
                        and rival.within_limits
                        and not (best and best.within_limits and not rival.beats(best))
                    ):
                        picks, best = changed, rival
        return picks

    def plain_arq(self) -> Finalist | None:
        entries = [own[0].search.baseline(self._objective(own[0], [])) for own in self.pairs]
        picks = [
            Pick(own[0], entry)
            for own, entry in zip(self.pairs, entries, strict=True)
            if entry and entry.score.costs
        ]
        return self._whole(picks, CONFIRMING) if len(picks) == len(self.pairs) else None

    def _whole(self, picks: list[Pick], effort: Effort) -> Finalist | None:
        chosen = {
            pair.source: (pair.search.contest.written(entry.candidate), pair.relay) for pair, entry in picks
        }
        candidates = [entry.candidate for _, entry in picks]
        return self.finalist(written(self._layout.deployment, chosen), effort, candidates)

    def finalist(
        self, deployment: Deployment, effort: Effort, candidates: Sequence[Candidate] = ()
    ) -> Finalist | None:
        """None if it does not finish, or overloads the medium. `candidates` tell data from padding."""
        layout = make_layout(deployment.replace(seed=(deployment.seed + (effort == CONFIRMING)) % 2**64))
        candidates = candidates or [
            Candidate(each.setup, None, None, each.generations * each.setup.generation_bytes)
            for each in layout.services
        ]
        choices, sendings = {}, []
        for service, sending, own in zip(layout.services, layout.site.sendings, candidates, strict=True):
            candidate = own._replace(setup=service.setup, source_dbm=None, relay_dbm=None)
            choices[service.source.name] = Choice(candidate, tuple(group.name for group in service.relays))
            sendings.append(sending._replace(filled=candidate.filled))
        site = replace(layout.site, sendings=tuple(sendings))
        score = judge(site, self._parties, self._question, effort, everyone=True)
        self.failures += [score] * (score.standing != FEASIBLE)
        if not score.costs:
            return None
        return Finalist(deployment, choices, score.costs, self._question, score.standing == FEASIBLE)


def _undominated(options: list[tuple[Pick, Option]]) -> list[tuple[Pick, Option]]:
    """Without those that another of the same pair matches in every way."""
    kept: list[tuple[Pick, Option]] = []
    for pick, option in sorted(options, key=lambda each: each[1].cost):
        if not any(
            other.pair is pick.pair
            and better.load <= 1.25 * option.load
            and better.intricacy <= option.intricacy
            and all(drain <= option.drains.get(node, 0.0) for node, drain in better.drains.items())
            for other, better in kept
        ):
            kept.append((pick, option))
    return kept
