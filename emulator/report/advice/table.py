"""Advice in sentences and tables."""

from emulator.engines.tally import Estimate
from emulator.report.ranges import is_wide, span, widest_sentence
from emulator.report.run.deployment import life_span, lifetime, site_lines
from emulator.report.summary import Summary, Table
from emulator.report.wording import (
    FAMILY_LABELS,
    PLUS_MINUS,
    amount,
    describe_channel,
    describe_feedback,
    describe_plan,
    layer_lines,
    with_interval,
)
from emulator.scenarios.deployment import Deployment
from emulator.scenarios.layout import make_layout
from emulator.scenarios.plan import make_plan
from emulator.studies.advice.contest import Candidate
from emulator.studies.advice.reasons import Cause
from emulator.studies.advice.result import Advice, Finalist
from emulator.studies.advice.sensitivity import WIDEST_FACTOR, assumed_figures

Rows = list[list[str]]
_ORDERS = {
    "coded": "Code at the source and leave the relay off",
    "source": "Code at the source and let the relay forward",
    "relay": "Code at the relay alone",
    "both": "Code at both source and relay",
}
_UNCODED = {"arq": "stop-and-wait", "selective-repeat": "selective repeat"}
_ROUTES = {
    "direct": ", no relay",
    "hop": " via relay, hop by hop",
    "overhear": " via relay, overhearing",
}
_ROUTES_IN_FULL = {
    "direct": " without a relay",
    "hop": " through the relay, hop by hop",
    "overhear": " through the relay, with the sink overhearing",
}
_GOALS = {
    "energy": "least energy per bit",
    "throughput": "most throughput",
    "lifetime": "longest battery life",
}
_GAINS = {
    "energy": "takes {} less energy per bit than",
    "throughput": "gives {} more throughput than",
    "lifetime": "lasts {} longer than",
}
_MULTIPLES = {"throughput": "gives {} the throughput of", "lifetime": "lasts {} as long as"}
_CAUSES: dict[Cause, str] = {
    "packets": "sends fewer packets",
    "header": "has a shorter header",
    "listening": "listens less",
    "replies": "spends less on replies",
    "coding": "saves the cost of coding",
    "waiting": "waits less",
}
_ARQ = "plain ARQ without a relay"
_GAIN_DIGITS = 3
"""On the same losses a gain may be known to five digits, which the hardware's figures do not bear out."""
_UPSETS_LISTED = 3
_WORTH_NAMING = 0.15


def is_for_deployment(advice: Advice) -> bool:
    return isinstance(advice.scenario, Deployment)


def name_protocol(candidate: Candidate) -> str:
    setup = candidate.setup
    if candidate.is_plain_arq:
        return "plain ARQ, no relay"
    if setup.codes:
        return FAMILY_LABELS[setup.family] + ", hop by hop" * (setup.route == "hop")
    return f"{_UNCODED.get(setup.scheme, 'packets at random')}{_ROUTES[setup.route]}"


def describe_settings(candidate: Candidate, *, with_waking: bool = False) -> str:
    return ", ".join(_settings(candidate, with_waking=with_waking))


def _settings(candidate: Candidate, *, with_waking: bool = False) -> list[str]:
    setup, feedback = candidate.setup, candidate.setup.feedback
    levels = [f"{level:g}" for level in (candidate.source_dbm, candidate.relay_dbm) if level is not None]
    parts = [
        f"n = {setup.n}" * (not setup.stops_and_waits),
        f"payload {setup.payload_bytes} B" * candidate.chose_payload,
        f"GF({setup.field})" * setup.codes,
        {"none": "", "source": "systematic", "both": "systematic at both"}[setup.systematic],
        ("rounds" + f" with margin {setup.margin:g}" * bool(setup.margin))
        * (setup.in_rounds and setup.codes),
        f"memory {setup.memory}" * (setup.relay_on and setup.memory < setup.n),
        f"α = {setup.alpha:g} ({setup.schedule})" * (setup.relay_on and not setup.in_rounds),
        f"listen every {feedback.listen_every}" * bool(feedback.listen_every),
        f"back off up to {feedback.backoff_slots:,} slots" * bool(feedback.backoff_slots),
        f"replies × {feedback.repeats}" * (feedback.repeats > 1),
        f"{'relay at ' * (candidate.source_dbm is None)}{' and '.join(levels)} dBm" * bool(levels),
        f"{candidate.waking_bytes:,.0f} B per waking" * with_waking,
    ]
    return list(filter(None, parts))


def _searched_wakings(advice: Advice) -> bool:
    return bool(advice.question.deadline_s and not advice.question.burst_bytes)


def name_finalist(advice: Advice, finalist: Finalist) -> str:
    """Those of one kind are told apart by a setting that only one has, or else in the order of their rank."""
    kind = _kind(advice, finalist)
    alike = [each for each in advice.ranked if _kind(advice, each) == kind]
    if finalist not in alike or len(alike) == 1:
        return kind
    others = {mark for each in alike if each is not finalist for mark in _marks(each)}
    own = (mark for mark in _marks(finalist) if mark not in others)
    return f"{kind}, {next(own, f'variant {alike.index(finalist) + 1} of {len(alike)}')}"


def _marks(finalist: Finalist) -> list[str]:
    """The most telling first. Several sources have no settings in common."""
    if len(finalist.choices) > 1:
        return []
    [(candidate, relays)] = finalist.choices.values()
    setup = candidate.setup
    schedule = "in rounds" if setup.in_rounds else f"{setup.schedule} schedule"
    margin = [f"margin {setup.margin:g}"] * (setup.in_rounds and setup.codes)
    return [*(f"via {name}" for name in relays), schedule, *margin, *_settings(candidate)]


def _kind(advice: Advice, finalist: Finalist) -> str:
    if not is_for_deployment(advice):
        return name_protocol(finalist.candidate)
    if finalist in (advice.given, advice.baseline):
        return "the deployment as written" if finalist is advice.given else "plain ARQ, no relays"
    if len(finalist.choices) == 1:
        return name_protocol(finalist.candidate)
    coding = sum(choice.candidate.setup.codes for choice in finalist.choices.values())
    relayed = sum(bool(choice.relays) for choice in finalist.choices.values())
    return f"{coding or 'none'} of {len(finalist.choices)} coded, {relayed or 'none'} relayed"


def describe(advice: Advice, finalist: Finalist) -> str:
    settings = (
        ""
        if is_for_deployment(advice)
        else describe_settings(finalist.candidate, with_waking=_searched_wakings(advice))
    )
    return _kind(advice, finalist) + f" ({settings})" * bool(settings)


def _gain(advice: Advice, gain: Estimate) -> str:
    if gain.mean >= 1 and advice.question.goal in _MULTIPLES:
        times = Estimate(1 + gain.mean, gain.stderr, 1 + (gain.low or 0), 1 + (gain.high or 0))
        return _MULTIPLES[advice.question.goal].format(with_interval(times, "times", _GAIN_DIGITS))
    return _GAINS[advice.question.goal].format(with_interval(gain.times(100), "%", _GAIN_DIGITS))


def order(advice: Advice, *, with_settings: bool = True) -> str:
    winner = advice.winner
    if is_for_deployment(advice):
        if winner is advice.given:
            return "Keep the deployment as it is written."
        relayed = [
            f"{' and '.join(each.relays)} for {name}" for name, each in winner.choices.items() if each.relays
        ]
        coding = [name for name, each in winner.choices.items() if each.candidate.setup.codes]
        order = f"Code what {', '.join(coding)} send{'s' * (len(coding) == 1)}" if coding else "Do not code"
        schemes = dict.fromkeys(each.candidate.setup.scheme for each in winner.choices.values())
        if not coding:
            order += f": use {' and '.join(_UNCODED.get(each, 'packets at random') for each in schemes)}"
        elif len(winner.choices) == 1:
            order += f" ({FAMILY_LABELS[winner.family]})"
        return f"{order}. " + (f"Relays: {', '.join(relayed)}." if relayed else "Use no relay.")
    settings = describe_settings(winner.candidate, with_waking=_searched_wakings(advice)) * with_settings
    if winner.codes:
        hops = ", hop by hop" * (winner.candidate.setup.route == "hop")
        return f"{_ORDERS[winner.family]}{hops}{f': {settings}' * bool(settings)}."
    if winner is advice.baseline:
        return f"Use {_ARQ}{f' ({settings})' * bool(settings)}, and do not code."
    setup = winner.candidate.setup
    protocol = _UNCODED.get(setup.scheme, "packets at random") + _ROUTES_IN_FULL[setup.route]
    return f"Do not code: use {protocol}{f' ({settings})' * bool(settings)}."


def _contest(advice: Advice) -> str:
    """The best coded protocol against the best uncoded one, and why."""
    winner = advice.winner
    rival, kind = (advice.best_uncoded, "uncoded") if winner.codes else (advice.best_coded, "coded")
    if rival is None:
        kinds = (each for search in advice.searches for each in search.space.kinds)
        searched = any(each.codes != winner.codes for each in kinds)
        return f"No {kind} protocol " + (
            "that was searched is within the limits." if searched else "was searched."
        )
    choice = "choice" if is_for_deployment(advice) else "protocol"
    other = f"the best {kind} {choice} ({name_finalist(advice, rival)})"
    if rival.ties_with(winner):
        return f"It ties with {other}, and a tie goes to the simpler."
    gains = [reason for reason in advice.why if reason.share > 0]
    named = [
        _CAUSES[each.cause] for each in gains if each.share >= _WORTH_NAMING * sum(r.share for r in gains)
    ]
    if _levels(winner) != _levels(rival):
        named = [text.replace(_CAUSES["header"], "sends each packet for less") for text in named]
    why = f": it {' and '.join(filter(None, (', '.join(named[:-1]), named[-1])))}" if named else ""
    return f"It {_gain(advice, winner.gain_over(rival))} {other}{why}."


def _levels(finalist: Finalist) -> tuple[object, ...]:
    return finalist.candidate.source_dbm, finalist.candidate.relay_dbm


def recommendation(advice: Advice) -> str:
    return f"{order(advice)} {_contest(advice)}"


def _against(advice: Advice, other: Finalist | None, name: str) -> str:
    if other is None:
        return f"{name} does not finish, or cannot carry the traffic"
    if other is advice.winner:
        return ""
    if other.beats(advice.winner):
        return f"{name} is ruled out; it {_gain(advice, other.gain_over(advice.winner))} the winner"
    text = (
        f"ties with {name}"
        if other.ties_with(advice.winner)
        else f"{_gain(advice, advice.winner.gain_over(other))} {name}"
    )
    return f"the winner {text}" + ", which is ruled out" * (not other.within_limits)


def _waking(advice: Advice) -> str:
    question, candidate = advice.question, advice.winner.candidate
    if is_for_deployment(advice):
        return (
            "each source wakes as the file says"
            + f", or with a rate for {question.burst_bytes or 0:,.0f} B" * bool(question.burst_bytes)
        )
    how = (
        ""
        if question.burst_bytes
        else " (searched)"
        if question.deadline_s
        else " (the default; set it with --burst)"
    )
    packets = f"packets of {candidate.setup.payload_bytes} B"
    text = f"the source sends {candidate.waking_bytes:,.0f} B{how} in {packets}"
    if not question.traffic_bps:
        return f"{text}; wakings far apart"
    return f"{text}, every {amount(8 * candidate.waking_bytes / question.traffic_bps, 's')}"


def _may_relay(advice: Advice) -> bool:
    return advice.question.routes != ["direct"]


def _waiting_lines(advice: Advice) -> list[tuple[str, str]]:
    """A relay's too when the winner has none, as that may be why."""
    scenario, layer = advice.scenario, advice.searches[0].contest.source.device.layer
    wait = layer.waiting if scenario.accounting == "device" else "free"
    who = ["a relay"] * _may_relay(advice) + ["the sink"] * scenario.sink_on_battery
    waits = dict.fromkeys(who, wait)
    return [
        line for line in layer_lines(layer, waits, has_traffic=bool(scenario.traffic)) if line[0] != "Link"
    ]


def advice_lines(advice: Advice) -> list[tuple[str, str]]:
    question, winner = advice.question, advice.winner
    limits = [
        f"{question.percentile:g} % of wakings delivered within {amount(question.deadline_s or 0, 's')} "
        "of their data being ready" * bool(question.deadline_s),
        f"traffic {amount(question.traffic_bps or 0, 'bit/s')}" * bool(question.traffic_bps),
        f"relay RAM {question.relay_ram_bytes or 0:,.0f} B" * bool(question.relay_ram_bytes),
        f"packets up to {question.frame_bytes or 0:,.0f} B" * bool(question.frame_bytes),
    ]
    lines = [
        ("Goal", _GOALS[question.goal]),
        ("Waking", _waking(advice)),
        ("Limits", ", ".join(filter(None, limits))),
    ]
    facts = winner.candidate.setup.feedback
    if is_for_deployment(advice):
        lines.append(("Feedback", describe_feedback(facts, choices=False)))
        lines += site_lines(make_layout(winner.scenario))
        lines.append(("As given", _against(advice, advice.given, "the deployment as written")))
    else:
        contest, slot_s = advice.searches[0].contest, winner.costs.ledger.history.site.network.timing.slot_s
        channels = contest.channels(winner.candidate.setup, contest.devices(winner.candidate), slot_s)
        names = ("source → sink", "source → relay", "relay → sink")
        links = [f"{name} {describe_channel(each)}" for name, each in zip(names, channels, strict=True)]
        links = links if _may_relay(advice) else links[:1]
        lines += [("Delivery", ", ".join(links)), ("Feedback", describe_feedback(facts, choices=False))]
        lines += [
            line for line in describe_plan(make_plan(winner.scenario)) if line[0] in ("Hardware", "Link")
        ]
        lines += _waiting_lines(advice)
    if direct := advice.best_without_relay:
        lines.append(("Relay", _against(advice, direct, "the best protocol without a relay")))
    lines.append(("Baseline", _against(advice, advice.baseline, _ARQ)))
    if advice.floor_j:
        ratio = winner.energy_per_bit_j.times(100 / advice.floor_j)
        excess = Estimate(
            ratio.mean - 100, ratio.stderr, *(end and end - 100 for end in (ratio.low, ratio.high))
        )
        above = f"the winner is {with_interval(excess, '%', _GAIN_DIGITS)} above it"
        lines.append(
            ("Floor", f"no protocol can take less than {amount(advice.floor_j, 'J')} per bit; {above}")
        )
    lines.append(("Searched", f"{advice.judged:,} of {advice.candidates:,} candidates were emulated"))
    lines.append(
        ("Left out", "; ".join(f"{count:,} by {why}" for why, count in advice.left_out.most_common()))
    )
    return [line for line in lines if line[1]]


def goal_text(advice: Advice, finalist: Finalist) -> str:
    unit = {"energy": "J", "throughput": "bit/s"}.get(advice.question.goal)
    return with_interval(finalist.value, unit) if unit else lifetime(finalist.value)


def standing(advice: Advice, finalist: Finalist) -> str:
    """Its figure for the goal, against the winner's."""
    if not finalist.within_limits:
        return "ruled out"
    if finalist is advice.winner or finalist.ties_with(advice.winner):
        return "best" if finalist is advice.winner else "tie"
    ratio = finalist.value.mean / advice.winner.value.mean
    return f"{100 * (ratio - 1):+.1f} %" if ratio < 2 else f"{amount(ratio, digits=2)} times"


def finalist_table(advice: Advice) -> tuple[list[str], Rows]:
    is_life = advice.question.goal == "lifetime"
    rows = [
        [
            name_finalist(advice, each),
            with_interval(each.energy_per_bit_j, "J"),
            with_interval(each.throughput_bps, "bit/s"),
            *([lifetime(each.value)] if is_life else []),
            *([with_interval(chance.times(100), "%", 4)] if (chance := each.deadline_chance) else []),
            standing(advice, each),
        ]
        for each in advice.ranked
    ]
    extra = ["battery life"] * is_life + ["in time"] * bool(advice.question.deadline_s)
    return ["Finalists, on a fresh seed", "energy per bit", "throughput", *extra, ""], rows


def settings_tables(advice: Advice) -> list[Table]:
    """One, or none for several sources. Beside the figures, settings would not fit a terminal."""
    if len(advice.winner.choices) > 1:
        return []
    rows, in_deployment = [], is_for_deployment(advice)
    for each in advice.ranked:
        [(candidate, relays)] = each.choices.values()
        settings = describe_settings(candidate, with_waking=in_deployment or _searched_wakings(advice))
        via = f"via {' and '.join(relays)}" * (in_deployment and bool(relays))
        rows.append([name_finalist(advice, each), ", ".join(filter(None, (via, settings))) or "-"])
    return [Table(["Finalists", "settings"], rows, "ll")]


def source_table(advice: Advice) -> tuple[list[str], Rows]:
    rows = [
        [
            name,
            ", ".join(relays) or "-",
            name_protocol(candidate),
            describe_settings(candidate, with_waking=True),
        ]
        for name, (candidate, relays) in advice.winner.choices.items()
    ]
    return ["Source", "relay", "protocol", "settings"], rows


def upset_sentences(advice: Advice) -> list[str]:
    sentences = [
        f"If {upset.figure} of {upset.profile}, assumed to be {upset.assumed}, were "
        f"{'multiplied' if upset.factor > 1 else 'divided'} by {max(upset.factor, 1 / upset.factor):g}, "
        f"this would win: {describe(advice, upset.in_favour_of)}."
        for upset in advice.upsets[:_UPSETS_LISTED]
    ]
    if sentences or not advice.runners_up or is_for_deployment(advice):
        return sentences
    if count := len(assumed_figures(advice.winner.costs.parties)):
        return [
            f"No assumed profile figure (of {count}) puts a runner-up first, even if it is "
            f"{WIDEST_FACTOR} times too large or too small."
        ]
    return ["No profile figure is an assumption."]


def hardware_sentences(advice: Advice) -> list[str]:
    found, goal = advice.winner.value_range, advice.question.goal
    if not is_wide(found):
        return []
    what, width = {
        "energy": ("energy per bit", span(found, "J")),
        "throughput": ("throughput", span(found, "bit/s")),
        "lifetime": ("battery life", life_span(found)),
    }[goal]
    sentence = f"On plausible hardware, the winner's {what} is {width}."
    if (share := advice.share_ahead) is not None:
        percent = "over 99" if share > 0.99 else f"{100 * share:.0f}"
        sentence += f" It stays ahead of the runners-up, or ties, on {percent} % of such hardware."
    return [sentence, *filter(None, [widest_sentence(found, "that figure")])]


def advice_summary(advice: Advice) -> Summary:
    sources = [Table(*source_table(advice), "llll")] if is_for_deployment(advice) else []
    tables = [*sources, Table(*finalist_table(advice)), *settings_tables(advice)]
    notes = [PLUS_MINUS, *hardware_sentences(advice), *upset_sentences(advice)]
    return Summary(recommendation(advice), advice_lines(advice), tables, notes)
