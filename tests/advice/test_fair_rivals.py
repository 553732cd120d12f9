"""The winner is set against the best of each other kind, and only what is allowed can win."""

import re

import pytest
import yaml

from emulator import Deployment, Question, RunError, Scenario, advise, run
from emulator.energy.library import load_profile
from emulator.report.advice.table import name_finalist
from emulator.scenarios.plan import make_plan
from emulator.studies.advice.survey import family_map, trade_off

NARROW = {"scheme": ["selective-repeat", "source"], "n": [4, 8], "field": 256, "schedule": "rounds"}
SITE = {
    "nodes": {"a": {"role": "source", "traffic": "1 s"}, "r": {"role": "relay"}, "hub": {"role": "sink"}},
    "links": {"a -> hub": 0.1, "a -> r": 0.95, "r -> hub": 0.95},
    "scheme": "selective-repeat",
    "n": 8,
}


def test_a_field_that_the_profile_cannot_price_does_not_hide_the_best_coded(tmp_path):
    profile = load_profile("nrf52840-ble").model_dump(mode="json", exclude_none=True)
    profile["coding"] = {key: cost for key, cost in profile["coding"].items() if str(key) == "256"}
    (tmp_path / "own.yaml").write_text(yaml.safe_dump(profile))
    scenario = Scenario(profile=tmp_path / "own.yaml")
    question = Question(scheme="source", schedule="rounds", route="direct", frame=80, margin=0)
    free, told = (advise(scenario, each).best_coded for each in (question, question.replace(field=256)))
    assert free.scenario == told.scenario


@pytest.mark.thorough
def test_the_best_without_a_relay_is_shown_however_far_behind():
    advice = advise(Scenario(p_sd=0.1), Question(**NARROW, burst=512))
    direct = advice.best_without_relay
    assert advice.winner.uses_relay and not direct.uses_relay
    assert 1.5 * advice.winner.value.mean < direct.value.mean < advice.baseline.value.mean / 2
    again = run(direct.scenario.replace(trials=2000, seed=7), check=False).energy_per_bit_j
    assert again.mean == pytest.approx(direct.value.mean, abs=4 * (again.stderr + direct.value.stderr))


@pytest.mark.thorough
def test_a_deployment_shows_its_best_without_a_relay():
    advice = advise(Deployment(**SITE), Question(**NARROW))
    assert advice.winner.uses_relay and advice.best_without_relay.value.mean < advice.baseline.value.mean / 2


def test_a_deployment_is_not_kept_as_written_if_that_is_ruled_out():
    advice = advise(Deployment(**SITE), Question(scheme="selective-repeat", n=8, route="direct"))
    assert advice.given.value.mean < advice.winner.value.mean
    assert not advice.winner.uses_relay and not advice.given.within_limits


@pytest.mark.parametrize("dead", ["p_sr", "p_rd"])
def test_a_relay_that_is_cut_off_is_never_advised(dead):
    fading = {"model": "gilbert-elliott", "delivery": 0.5, "mean_burst": "100 ms"}
    question = Question(
        scheme="source", n=4, field=256, backoff=0, burst=256, alpha=[0.05, 1], listen_every=4
    )
    advice = advise(Scenario(link_sd=fading, **{dead: 0}), question)
    assert not any(each.uses_relay for each in advice.finalists)


QUICK = {"n": 4, "field": 256, "schedule": "rounds", "margin": 0, "memory": 4, "systematic": "source"}
GOOD_LINKS = SITE | {"links": dict.fromkeys(SITE["links"], 0.9), "n": 4}


@pytest.mark.parametrize(
    ("scenario", "narrowed"),
    [
        (Scenario(p_sd=0.9), {"route": "hop"}),
        pytest.param(Scenario(p_sd=0.9), {"alpha": 0.5}, marks=pytest.mark.thorough),
        pytest.param(Deployment(**GOOD_LINKS), {"route": "hop"}, marks=pytest.mark.thorough),
    ],
)
def test_a_baseline_that_is_ruled_out_is_only_shown(scenario, narrowed):
    wakings = {} if isinstance(scenario, Deployment) else {"burst": 256}
    asked = QUICK | {"scheme": ["arq", "selective-repeat", "source"], "reply_repeats": 1} | narrowed | wakings
    advice = advise(scenario, Question(**asked))
    baseline, coded, uncoded = advice.baseline, advice.best_coded, advice.best_uncoded
    assert baseline.beats(advice.winner) and not baseline.within_limits
    assert baseline not in (advice.winner, uncoded, advice.best_without_relay, *advice.runners_up)
    assert coded.candidate.setup.route == uncoded.candidate.setup.route
    assert advice.coding_gain.mean == pytest.approx(1 - coded.value.mean / uncoded.value.mean)
    assert re.search(r"Baseline +plain ARQ without a relay is ruled out; it takes \d", str(advice))
    if isinstance(scenario, Scenario):
        assert min(joules for each in trade_off(advice).values() for _, joules in each) > baseline.value.high


@pytest.mark.parametrize("narrowed", [{"backoff": 4}, {"reply_repeats": 2}])
def test_a_baseline_that_is_ruled_out_does_not_win_a_tie(narrowed):
    advice = advise(Scenario(p_sd=1), Question(scheme="arq", route="direct", burst=64, **narrowed))
    assert advice.winner is not advice.baseline and not advice.baseline.within_limits


def test_the_baseline_is_no_rival_if_only_coded_schemes_are_asked_for():
    advice = advise(Scenario(p_sd=1), Question(**QUICK, scheme="source", route="direct", burst=256))
    assert (advice.best_uncoded, advice.coding_gain) == (None, None)
    assert "No uncoded protocol was searched." in repr(advice)
    assert family_map(advice, [1.0], [0.5]) == [["coded"]]


def test_a_source_that_has_no_relay_is_not_sent_direct_against_the_question():
    with pytest.raises(RunError, match="for a within these limits"):
        advise(Deployment(**SITE | {"links": {"a -> hub": 0.9}}), Question(**QUICK, route="hop"))


@pytest.mark.parametrize(
    ("name", "own", "other"),
    [
        ("alpha", 0.6, 1),
        ("alpha", 0.6, 0.5),
        ("memory", 2, 3),
        ("schedule", "tdma", "rounds"),
        ("systematic", "none", "source"),
        ("listen_every", 4, 8),
        ("reply_repeats", 2, 1),
    ],
)
def test_each_searched_setting_can_rule_a_protocol_out(name, own, other):
    setup = make_plan(Scenario(scheme="source", feedback="real", **{name: own})).setup
    assert Question(**{name: [own, other]}).allows(setup) and not Question(**{name: other}).allows(setup)


@pytest.mark.thorough
def test_the_rival_is_the_best_of_its_side_even_in_a_tie():
    question = Question(route="overhear", n=16, field=16, burst=1024, goal="throughput")
    advice = advise(Scenario(p_sd=0.9), question)
    coded = [each for each in advice.finalists if each.codes]
    assert advice.best_coded.value.mean == max(each.value.mean for each in coded)
    assert not advice.left_out


def test_finalists_of_one_kind_are_named_by_what_differs():
    question = Question(scheme="source", route="hop", n=4, field=256, alpha=0.5, listen_every=4, burst=256)
    advice = advise(Scenario(), question.replace(systematic="source", reply_repeats=1, margin=0))
    names = {name_finalist(advice, each).rpartition(", ")[2] for each in advice.finalists if each.codes}
    assert names in ({"in rounds", "tdma schedule"}, {"in rounds", "random schedule"})
    assert not advice.left_out


def test_direct_advice_leaves_the_relay_out_and_warns_of_a_route_in_the_scenario():
    question = Question(scheme="selective-repeat", n=4, reply_repeats=1, burst=256)
    direct = advise(Scenario(route="direct"), question.replace(route="direct"))
    assert "→ relay" not in str(direct) and "Waiting" not in str(direct) and not direct.warnings
    free = advise(Scenario(route="direct"), question)
    assert "→ relay" in str(free) and "Question(route='direct')" in free.warnings[0]


@pytest.mark.parametrize("sinks", [1, pytest.param(3, marks=pytest.mark.thorough)])
def test_spare_packets_that_win_with_one_sink_come_with_a_caution(sinks):
    nodes = {"a": {"role": "source", "traffic": "10 s"}, "hub": {"role": "sink", "count": sinks}}
    site = Deployment(nodes=nodes, links={"a -> hub": 0.7}, ack_delay=200, n=16)
    asked = QUICK | {"n": 16, "margin": 2, "scheme": ["selective-repeat", "source"], "reply_repeats": 1}
    advice = advise(site, Question(**asked))
    assert advice.winner.codes
    assert any("spare copies" in warning for warning in advice.warnings) == (sinks == 1)
