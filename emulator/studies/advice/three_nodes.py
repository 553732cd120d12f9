"""Advice for a source, a relay and a sink: search, confirm the finalists on a fresh seed, and choose."""

from emulator.energy.battery import load_w
from emulator.energy.device import Device
from emulator.energy.pricing import ROLES
from emulator.errors import SettingError
from emulator.inputs.units import parse_quantity
from emulator.progress import in_steps
from emulator.scenarios.blame import blaming
from emulator.scenarios.link_layer import make_layer
from emulator.scenarios.plan import default_accounting, load_devices, make_plan, with_full_paths
from emulator.scenarios.scenario import WAYS_BACK, Scenario
from emulator.studies.advice.contest import RELAY, Candidate, Contest, Party, Path
from emulator.studies.advice.doubts import doubts, nothing_works
from emulator.studies.advice.floor import floor_j
from emulator.studies.advice.judge import CONFIRMING, FEASIBLE, ROUGH
from emulator.studies.advice.question import SEARCHED, Question
from emulator.studies.advice.result import Advice, Choice, Finalist, simplest_unbeaten
from emulator.studies.advice.search import Entry, Search, mean_cost, rank
from emulator.studies.advice.sensitivity import upsets
from emulator.studies.advice.space import Space

_FINALISTS = 5
_REACH = 1.5
"""Beside the best coded and the best uncoded, a finalist costs at most this many times the winner."""


def advise_three_nodes(scenario: Scenario, question: Question) -> Advice:
    notes = _passed_over(scenario, question)
    scenario, question = _facts(scenario, question)
    search = Search(Space(_contest(scenario, question), question, question.burst_bytes), question)
    kinds = search.space.contenders
    objective = mean_cost(question.goal)

    with in_steps("Searching", 3 * len(kinds) + _FINALISTS) as step:
        search.roughly(objective, kinds, step)
        entries = search.closely(objective, kinds, step)
        finalists: dict[Candidate, Finalist] = {}
        for entry in entries:
            rivals = [each for each in finalists.values() if each.within_limits]
            is_first = entry.candidate.setup.codes not in (each.codes for each in rivals)
            is_near = (
                len(rivals) < _FINALISTS
                and rank(entry, objective)[1] <= _REACH * rank(entries[0], objective)[1]
            )
            if entry.score.standing == FEASIBLE and (is_first or is_near):
                finalists |= _confirmed(search, entry, scenario, question)
                step()
        if all(each.uses_relay or not each.within_limits for each in finalists.values()):
            direct = search.best_direct(objective, search.space.kinds)
            if direct and direct.score.standing == FEASIBLE:
                finalists |= _confirmed(search, direct, scenario, question)
    if not (winner := simplest_unbeaten(finalists.values())):
        raise nothing_works([search], [entry.score for entry in entries], question)

    plain = search.baseline(objective)
    if plain and plain.score.standing != FEASIBLE:  # it is shown for what it costs with the winner's wakings
        kind = search.space.baseline.fixed(waking=winner.candidate.waking_bytes)
        plain = search.descend(kind, objective, ROUGH)
    finalists |= _confirmed(search, plain, scenario, question) if plain else {}
    if baseline := finalists.get(plain.candidate) if plain else None:
        baseline = finalists[baseline.candidate] = baseline.if_allowed()
    listed = [each for each in finalists.values() if each.within_limits or each is baseline]
    winner = simplest_unbeaten(listed) or winner
    warnings = [*notes, *make_plan(winner.scenario).warnings]
    warnings += doubts([search], winner, ROLES, {"source": 1})
    return Advice(
        question,
        winner,
        listed,
        baseline,
        [search],
        tuple(dict.fromkeys(warnings)),
        upsets(winner, [each for each in listed if each.within_limits and each is not winner]),
        floor_j(search.space) if search.contest.parties[RELAY].in_total else None,
    )


def _passed_over(scenario: Scenario, question: Question) -> list[str]:
    names = [
        name
        for name in SEARCHED
        if "power" not in name and name in scenario.model_fields_set
        if getattr(scenario, name) is not None and not getattr(question, name)
    ]
    return [
        f"the scenario's values of {', '.join(names)} do not bind the search. To fix one, give it in the "
        f"question, as in Question({name}={getattr(scenario, name)!r})."
        for name in names[:1]
    ]


def _facts(scenario: Scenario, question: Question) -> tuple[Scenario, Question]:
    """Of the searched settings, the scenario keeps only output power, which its links may rest on."""
    if scenario.traffic and not question.traffic_bps:
        with blaming("traffic"):
            amount, dimension = parse_quantity(scenario.traffic, "bit rate", "time")
        if dimension == "time" and not question.burst_bytes:
            raise SettingError(
                "traffic",
                "a time between wakings does not say how much they send. Give `burst` too, or a rate.",
            )
        question = question.replace(
            traffic=amount if dimension == "bit rate" else 8 * (question.burst_bytes or 0) / amount
        )
    if question.goal == "lifetime" and question.traffic_bps is None:
        raise SettingError(
            "traffic", "battery life depends on how much is sent. Give a rate such as 6 kbit/s."
        )
    if question.goal == "lifetime" and question.battery is None:
        raise SettingError("battery", "battery life needs a capacity. Give one such as 225 mAh.")
    forgotten = {name for name in SEARCHED if "power" not in name} | {
        "trials",
        "precision",
        "engine",
        "burst_generations",
    }
    kept = {name: value for name, value in scenario if name in scenario.model_fields_set - forgotten}
    kept["feedback"] = scenario.feedback or "real"
    kept["traffic"] = question.traffic_bps and f"{question.traffic_bps:.12g} bit/s"
    if question.relay_on_mains and not (scenario.waiting or scenario.sink_on_battery):
        kept |= {"waiting": "always"} if make_layer(scenario).waiting == "sampling" else {}
    scenario = with_full_paths(Scenario(**kept))
    return scenario.replace(
        accounting=scenario.accounting or default_accounting(load_devices(scenario))
    ), question


def _contest(scenario: Scenario, question: Question) -> Contest:
    source, relay, sink = load_devices(scenario)

    def party(device: Device, key: str | None, other_w: float = 0.0, *, in_total: bool = True) -> Party:
        found = Party(device, getattr(question, key) if key and in_total else None, other_w, in_total)
        with blaming(key or ""):
            found.battery_on(device)  # for its errors
        return found

    with blaming("other_load"):
        other_w = load_w(question.other_load, source) if question.other_load else 0.0
    relay_key = None if question.relay_on_mains else "relay_battery" if question.relay_battery else "battery"
    sink_counts = scenario.sink_on_battery and scenario.accounting == "device"
    return Contest(
        scenario,
        party(source, "battery", other_w),
        party(relay, relay_key, in_total=not (question.relay_on_mains and relay.layer.waiting == "always")),
        (party(sink, "battery", in_total=sink_counts)._replace(on_battery=scenario.sink_on_battery),),
        tuple(
            Path(scenario.link(name), scenario.link(back), f"link_{name}") for name, back in WAYS_BACK.items()
        ),
        question.traffic_bps,
    )


def _confirmed(
    search: Search, entry: Entry, scenario: Scenario, question: Question
) -> dict[Candidate, Finalist]:
    """Empty if it does not finish."""
    fresh, candidate = search.at(entry.kind, entry.point, CONFIRMING), entry.candidate
    if not (fresh and fresh.score.costs):
        return {}
    relay_on, relay_dbm = candidate.setup.relay_on, search.contest.devices(candidate).relay.output_dbm
    written = scenario.replace(
        **search.contest.written(candidate),
        output_power_dbm=candidate.source_dbm,
        # Left out, it would follow the source's.
        relay_output_power_dbm=(candidate.relay_dbm if candidate.source_dbm is None else relay_dbm)
        if relay_on
        else None,
    )
    choices = {"source": Choice(candidate, ("relay",) * relay_on)}
    return {
        candidate: Finalist(written, choices, fresh.score.costs, question, fresh.score.standing == FEASIBLE)
    }
