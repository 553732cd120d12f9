import json
import math
import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulator import Deployment, Question, RunError, advise, run_deployment
from emulator.studies.advice.assignment import Option, assign

QUICK = {"schedule": "rounds", "field": 2, "margin": 0, "reply_repeats": [1, 3], "backoff": 16}
QUICK_FLAGS = ("--schedule", "rounds", "--field", 2, "--margin", 0, "--reply-repeats", 1, "--backoff", 16)


def source(traffic, battery="225 mAh", **more):
    return {"role": "source", "traffic": traffic, "battery": battery, **more}


def test_the_winner_is_written_as_a_deployment_that_lasts_as_long_as_was_said(cli):
    cli("init", "peer-star")
    flags = ("--goal", "lifetime", "-n", 16, *QUICK_FLAGS, "--out", "best.yaml", "--json")
    answer = json.loads(cli("advise", "peer-star.yaml", *flags).stdout)
    assert answer["winner"]["sources"]["ankle"]["via"] in (["knee"], ["hip"])
    assert (answer["floor"], answer["best_uncoded"]) == (None, answer["winner"])
    for key, file in (("winner", "best.yaml"), ("given", "peer-star.yaml")):
        result = json.loads(cli("run", file, "--trials", 3000, "--json").stdout)
        said, lived = (
            answer[key]["battery_life_s"],
            result["nodes"][result["first_to_die"][0]]["battery_life_s"],
        )
        assert abs(said["mean"] - lived["mean"]) < 4 * math.hypot(said["stderr"], lived["stderr"])
    assert re.match(r"# Do not code: use [a-z -]+\. Relays: ", Path("best.yaml").read_text())


@pytest.mark.thorough
def test_a_broadcast_is_coded_and_sends_about_as_few_packets_as_can_be():
    nodes = {"s": {"role": "source", "traffic": "10 s"}, "d": {"role": "sink", "count": 8}}
    advice = advise(Deployment(n=16, nodes=nodes, links={"s -> d": 0.8}), Question(n=16, schedule="rounds"))
    assert advice.winner is advice.best_coded
    assert advice.coding_gain.low > 0.2
    # Closed forms: the largest of 8 geometric variables a packet; and of 8 negative binomial ones.
    uncoded, coded = (each.result.slots for each in (advice.best_uncoded, advice.best_coded))
    assert abs(uncoded.mean - 35.024003) < 4 * uncoded.stderr
    assert 23.472889 < coded.mean < 1.3 * 23.472889


def test_like_nodes_share_the_relaying_and_get_entries_of_their_own():
    nodes = {
        "far": source("4 kbit/s", count=2),
        "near": source("0.1 kbit/s", count=2),
        "hub": {"role": "sink"},
    }
    links = {"far -> hub": 0.05, "far -> near": 0.9, "near -> hub": 0.9}
    advice = advise(Deployment(n=8, nodes=nodes, links=links), Question(goal="lifetime", n=8, **QUICK))
    assert {advice.scenario.nodes[name].via[0] for name in ("far-1", "far-2")} == {"near-1", "near-2"}
    assert list(run_deployment(advice.scenario.replace(trials=10)).nodes) == [
        "far-1",
        "far-2",
        "near-1",
        "near-2",
        "hub",
    ]


def test_a_source_with_a_period_keeps_its_wakings_and_one_with_a_rate_takes_the_burst():
    nodes = {"timed": source("2 s"), "rated": source("1 kbit/s"), "hub": {"role": "sink"}}
    star = Deployment(n=2, nodes=nodes, links={"timed -> hub": 0.9, "rated -> hub": 0.9})
    flows = advise(star, Question(burst=1024, scheme="selective-repeat")).winner.result.flows
    assert [flow.period_s for flow in flows.values()] == pytest.approx([2, 8.192])


def test_a_deadline_counts_the_wait_for_the_other_sources():
    nodes = {"s": source("60 ms", count=2), "hub": {"role": "sink"}}
    star, question = Deployment(n=16, nodes=nodes, links={"s -> hub": 1}), Question(scheme="selective-repeat")
    # Alone, a waking takes 12.9 ms. One in five meets the other source's, and waits for up to as long again.
    assert advise(star, question.replace(deadline="27 ms")).winner.deadline_chance.mean == 1
    with pytest.raises(RunError, match="by the deadline"):
        advise(star, question.replace(deadline="15 ms"))


@settings(max_examples=30)
@given(
    st.lists(st.lists(st.tuples(*[st.integers(1, 20)] * 3), min_size=1, max_size=3), min_size=1, max_size=4)
)
def test_the_assignment_is_the_best_of_all(table):
    options = [[Option(sum(each), dict(enumerate(each)), 0.1, 0) for each in own] for own in table]
    resting = np.array([0.0, 3.0, 9.0])

    def drains(chosen):
        return resting + np.sum(chosen, axis=0)

    longest, cheapest = (
        [own[at] for own, at in zip(table, assign(options, goal), strict=True)] for goal in (resting, None)
    )
    assert drains(longest).max() == min(drains(chosen).max() for chosen in product(*table))
    assert drains(cheapest).sum() == min(drains(chosen).sum() for chosen in product(*table))


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("", ("--goal", "lifetime"), "battery life needs a capacity"),
        ("", ("--traffic", "1kbit/s"), "--traffic: in a deployment each node has its own"),
        ("", ("--p-sd", 0.5), "this is for three nodes"),
        (", count: 65", (), "past the limit of 64 for advice"),
    ],
)
def test_what_a_deployment_cannot_be_asked_is_explained(cli, text, flags, words):
    Path("d.yaml").write_text(
        f"nodes:\n  s: {{role: source, traffic: 1 s{text}}}\n  d: {{role: sink}}\nlinks:\n  s -> d: 0.9"
    )
    done = cli("advise", "d.yaml", *flags)
    assert done.exit_code == 2
    assert words in done.stderr


def test_a_deadline_covers_all_of_a_waking_however_it_is_cut_into_generations():
    sensor = {"role": "source", "traffic": "2 kbit/s", "scheme": "selective-repeat", "n": 2}
    star = Deployment(
        profile="cc2420",
        payload=64,
        nodes={"sensor": sensor | {"burst_generations": 1.5}, "hub": {"role": "sink"}},
        links={"sensor -> hub": 1},
    )
    advice = advise(star, Question(scheme="selective-repeat", n=2, reply_repeats=1, deadline="100 ms"))
    assert advice.given.deadline_chance.mean == 0
    assert advice.winner.candidate.filled in (0.75, 1)
    assert advice.winner.result.flows["sensor"].period_s == pytest.approx(8 * 192 / 2000)
    assert advice.winner.candidate.generations * advice.winner.candidate.setup.n >= 3
