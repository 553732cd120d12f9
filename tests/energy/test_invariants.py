"""Any hardware, protocol and traffic: the bill fits in the time gone by, and agrees with its formulas."""

import hashlib

import pytest
import yaml
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from emulator import Deployment, Scenario, run
from emulator.energy.library import profile_names
from emulator.energy.pricing import ROLES, Pricing
from emulator.errors import SettingError
from emulator.protocol.counts import COUNT_NAMES, Counts, weights
from emulator.scenarios.plan import make_plan
from emulator.studies.check.invariants import invariants
from emulator.studies.check.prices import term_comparisons
from emulator.studies.check.spendings import in_deployment, in_lone_wakings, under_traffic

TRIALS = 16


def one_of(*values):
    return st.sampled_from(values)


def amounts(unit, *numbers):
    return st.sampled_from([f"{number} {unit}" for number in numbers])


def section(needed, **optional):
    return st.fixed_dictionaries(needed, optional=optional)


DRAWS = amounts("mA", 5, 0.01, 0.4, 20, 200)
PHASES = section({"time": amounts("ms", 1, 0.1, 50, 4000), "draw": DRAWS})
STATED = section({"fixed": amounts("uJ", 5, 100)}, per_byte=amounts("nJ", 20, 900))
RANDOM_PROFILES = section(
    {
        "supply": amounts("V", 3, 1.8),
        "radio": section(
            {
                "bit_rate": amounts("kbit/s", 250, 20, 2000),
                "framing": amounts("B", 10, 1, 40),
                "transmit": DRAWS,
                "receive": DRAWS,
            },
            ack_frame=amounts("B", 5, 60),
            gap=amounts("us", 10, 500),
            idle=DRAWS,
            turnaround=section({"time": amounts("us", 130, 2000)}, to_transmit=DRAWS, to_receive=DRAWS),
            startup=PHASES,
            tail=PHASES,
        ),
        "mcu": section({"clock": amounts("MHz", 4, 0.5, 64), "active": DRAWS, "during_radio": DRAWS}),
        "coding": section(
            {
                "any": section(
                    {"per_byte": one_of(20, 1)},
                    per_row=one_of(70),
                    per_packet=one_of(200),
                    per_output_byte=one_of(15),
                )
            }
        ),
    },
    sleep=DRAWS,
    slot=amounts("ms", 1, 10),
    terms=section({}, tx=STATED, rx=STATED, ack=STATED, nc=section({"any": STATED})),
)
PROFILES = RANDOM_PROFILES | one_of("cc2420", *profile_names())
LINKS = one_of(0.8, 0.3, 1, {"model": "gilbert-elliott", "delivery": 0.7, "mean_burst": 5})
FEEDBACK = section(
    {"feedback": one_of("ideal", "real"), "accounting": one_of("device", "device", "device", "paper")},
    p_ack=one_of(0.4, 0.9),
    ack_delay=one_of(2),
    reply_repeats=one_of(2),
    seed=st.integers(0, 1000),
)


@st.composite
def protocols(draw):
    scheme, n = (
        draw(one_of("both", "source", "relay", "none", "arq", "selective-repeat")),
        draw(one_of(12, 1, 3, 24)),
    )
    schedule = draw(one_of("random", "tdma", *["rounds"] * (scheme != "none")))
    may_hold_less = schedule != "rounds" or scheme not in ("both", "relay")
    memory = draw(one_of(n, *[(n + 1) // 2] * may_hold_less))
    systematic = [
        "none",
        *["source"] * (scheme in ("source", "both")),
        *["both"] * (scheme == "both" and memory == n),
    ]
    rest = section(
        {
            "route": one_of("overhear", "hop", "direct"),
            "systematic": one_of(*systematic),
            "alpha": one_of(0.6, 0.3, 0.9),
            "field": one_of(256, 2, 65536),
        },
        payload=one_of(2, 60),
        listen_every=one_of(1, 7),
        burst_generations=one_of(3, 1.5),
    )
    return {"scheme": scheme, "n": n, "schedule": schedule, "memory": memory, **draw(rest)}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("profiles")

    def save(profile):
        if isinstance(profile, str):
            return profile
        text = yaml.safe_dump(profile)
        path = folder / f"{hashlib.sha256(text.encode()).hexdigest()[:12]}.yaml"
        path.write_text(text)
        return str(path)

    return save


@st.composite
def scenarios(draw, saved):
    hardware = draw(section({"profile": PROFILES}, relay_profile=PROFILES, sink_profile=PROFILES))
    links = draw(section({f"link_{name}": LINKS for name in ("sd", "sr", "rd")}))
    profiles = {key: saved(profile) for key, profile in hardware.items()}
    return Scenario(**draw(protocols()), **draw(FEEDBACK), **links, **profiles, trials=TRIALS)


def unless_refused(work):
    """A packet may not fit a frame, or the traffic the medium."""
    try:
        return work()
    except SettingError as error:
        if not any(words in error.problem for words in ("a frame", "cannot carry")):
            raise
    return reject()


def faults(comparisons):
    return {each.what: (each.emulated.mean, each.analytic[:2]) for each in comparisons if each.score}


def breaches(spendings):
    return faults(each for spending in spendings for each in invariants(spending))


@settings(max_examples=100)
@given(data=st.data(), transfers_apart=one_of(1.3, 5, 3000))
def test_three_nodes_with_and_without_traffic(saved, data, transfers_apart):
    scenario = data.draw(scenarios(saved))
    result = unless_refused(lambda: run(scenario, check=False))
    assert not breaches(in_lone_wakings(result.plan, result.tally.means))
    period_s = transfers_apart * result.duration_s.mean * (scenario.burst_generations or 1)
    plan = make_plan(scenario.replace(traffic=f"{period_s} s"))
    assert not unless_refused(lambda: breaches(under_traffic(plan, TRIALS)))


@pytest.mark.thorough
@settings(max_examples=60)
@given(data=st.data(), period_s=one_of(20, 0.5, 2000))
def test_a_deployment_whose_sources_differ_and_relay_for_each_other(saved, data, period_s):
    def node(role, **more):
        return {"role": role, "profile": saved(data.draw(PROFILES)), "count": data.draw(one_of(1, 2)), **more}

    nodes = {
        "far": node("source", traffic=f"{period_s} s", **data.draw(protocols())),
        "near": node("source", traffic=f"{1.7 * period_s} s", **data.draw(protocols())),
        "relay": node("relay"),
        "hub": node("sink"),
    }
    ends = ("far -> near", "far -> relay", "far -> hub", "near -> relay", "near -> hub", "relay -> hub")
    deployment = Deployment(nodes=nodes, links={key: data.draw(LINKS) for key in ends}, **data.draw(FEEDBACK))
    assert not unless_refused(lambda: breaches(in_deployment(deployment, TRIALS)))


@settings(max_examples=100)
@given(data=st.data(), random=st.randoms(use_true_random=True))
def test_the_formulas_hold_for_any_counts(saved, data, random):
    plan = unless_refused(lambda: make_plan(data.draw(scenarios(saved))))
    done = Counts(*(random.uniform(1, 50) for _ in COUNT_NAMES))
    if plan.setup.accumulates:
        done.relay_mixed_rows = done.relay_mixes * plan.setup.memory
    assert not faults(term_comparisons(plan, done))


SLOW_CODER = Scenario(profile="cc2420", n=12, payload=64, alpha=1, p_sd=1, field=256, trials=TRIALS)


@pytest.mark.parametrize("traffic", [None, "70 ms"])
def test_an_mcu_paid_for_twice_is_caught(monkeypatch, traffic):
    def found():
        if traffic:
            return breaches(under_traffic(make_plan(SLOW_CODER.replace(traffic=traffic)), TRIALS))
        result = run(SLOW_CODER, check=False)
        return breaches(in_lone_wakings(result.plan, result.tally.means))

    assert not found()
    monkeypatch.setattr(Pricing, "_awake_to_code_j", lambda *_: weights())
    mcu_s, (elapsed_s, _) = found()["source MCU time_s"]
    assert mcu_s == pytest.approx(12 * (12 * 64 * 20 / 3.9e6 + 97 * 32e-6 + 192e-6) + 544e-6, rel=0.01)
    alone_s = 1600e-6 + 12 * (12 * 64 * 20 / 3.9e6 + 1733e-6) + 544e-6
    assert elapsed_s == pytest.approx(0.07 if traffic else alone_s, rel=0.01)


@pytest.mark.parametrize(
    ("term", "factor", "broken"),
    [
        ("tx", 1.3, {"source radio time_s"}),
        ("tx", 3, {"source radio time_s", "source power_w"}),
        ("idle", 0.5, {"source paid time_s"}),
        ("mcu", -1, {"source least term energy_j"}),
    ],
)
def test_each_invariant_can_fail(term, factor, broken):
    result = run(SLOW_CODER, check=False)
    source = next(in_lone_wakings(result.plan, result.tally.means))
    terms_j = {**source.terms_j, term: factor * source.terms_j[term]}
    assert set(breaches([source._replace(terms_j=terms_j, total_j=sum(terms_j.values()))])) == broken
    assert "source energy_j beside its terms" in breaches([source._replace(terms_j=terms_j)])


def test_only_a_sinks_decoding_is_allowed_to_run_late():
    def late_s(**settings):
        result = run(Scenario(profile="cc2420", scheme="both", n=16, trials=TRIALS, **settings), check=False)
        return dict(
            zip(
                ROLES,
                (s.late_coding_s for s in in_lone_wakings(result.plan, result.tally.means)),
                strict=True,
            )
        )

    assert late_s() == {"source": 0, "relay": 0, "sink": pytest.approx(16 * 16 * 64 * 20 / 3.9e6)}
    assert late_s(memory=12)["relay"] == 0
