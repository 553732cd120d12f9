"""95 % intervals cover the truth where fades are rare, and are Student's where evidence is plentiful."""

import math

import numpy as np
import pytest

from emulator import Channel, Deployment, Estimate, Scenario, carry_file, run, run_deployment
from emulator.channels.replay import Replay
from emulator.protocol.counts import weights
from emulator.report.wording import with_interval
from emulator.runs.evidence import FadeEvidence
from emulator.runs.timeline.ledger import Ledger
from emulator.runs.timeline.play import play
from emulator.scenarios.plan import make_plan

ARQ = {"scheme": "none", "n": 1, "alpha": 1}
SINK = {"role": "sink"}


def fading(delivery, length):
    return {"model": "gilbert-elliott", "delivery": delivery, "mean_burst": length}


RARE = fading(0.999, 2000)
"""A lone packet takes 1 + 0.001 × 2000 slots."""


def emulate(**settings):
    return run(Scenario(**settings), jobs=1, check=False)


def assert_covers(intervals, truth):
    """Each ends with its low and high. Sound ones fail this about once in 300."""
    covered = [low <= truth <= high for *_, low, high in intervals]
    assert np.mean(covered) >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / len(covered))


def drawn_trace(seed, fades, fade_slots=50, share=0.1):
    """Of Gilbert's chain, and as long as holds so many fades on average."""
    random, runs = np.random.default_rng(seed), 6 * fades + 60
    received = (np.arange(runs) % 2 == 0) != (random.random() < share)
    lengths = random.geometric(np.where(received, share / (1 - share), 1) / fade_slots)
    return Replay(received, np.minimum(lengths.cumsum(), round(fades * fade_slots / share)))


class Hidden(Channel):
    """Gilbert's chain, which does not say so. A lone packet takes 1 + share × length slots."""

    def __init__(self, share, length):
        self.share, self.length = share, length

    def start(self, random):
        self.faded = random.random() < self.share

    def step(self, random):
        faded = self.faded
        self.faded ^= random.random() < (1 if faded else self.share / (1 - self.share)) / self.length
        return not faded


@pytest.mark.parametrize(
    ("settings", "slots"),
    [
        ({"link_sd": RARE, "trials": 500}, 3),
        ({"link_sd": RARE, "trials": 4000}, 3),
        ({"link_sd": RARE, "trials": 2000, "traffic": "1 h"}, 3),
        ({"link_sd": RARE, "trials": 2000, "burst_generations": 4}, (3 + 3 / 0.999) / 4),
        ({"p_sd": 0.9999, "trials": 2000}, 1 / 0.9999),
        ({"p_sd": 1, "p_ack": 0.999, "trials": 500}, 1 / 0.999),
        ({"p_sd": 1, "scheme": "source", "field": 65536, "trials": 500}, 65536 / 65535),
    ],
)
def test_intervals_cover_what_a_sample_may_have_missed(settings, slots):
    assert_covers([emulate(**ARQ | settings, seed=seed).slots for seed in range(60)], slots)


@pytest.mark.parametrize(
    "settings",
    [
        {"link_sd": fading(0.97, 300), "link_sr": fading(0.97, 300)},
        {"route": "direct", "p_sd": 1, "link_ds": fading(0.997, "200 ms"), "feedback": "real"},
        {"scheme": "selective-repeat", "p_sr": 0.95, "link_rd": fading(0.997, "200 ms"), "feedback": "real"},
    ],
)
def test_fades_count_on_two_links_at_once_on_ways_back_and_in_polls(settings):
    truth_j = emulate(n=2, **settings, trials=200_000, seed=1000).energy_j.mean
    assert_covers([emulate(n=2, **settings, trials=400, seed=seed).energy_j for seed in range(50)], truth_j)


def test_a_fade_that_the_relay_gets_round_leaves_the_interval_narrow():
    result = emulate(n=4, link_sd=RARE, trials=1000)
    assert result.slots.half_width < 0.05 * result.slots.mean and not result.warnings


@pytest.mark.parametrize("settings", [{}, {"p_ack": 0.8}, {"link_sd": fading(0.5, 5)}, ARQ | {"p_sd": 1}])
def test_plentiful_evidence_gives_students_interval(settings):
    result = emulate(**settings, trials=2000)
    assert result.slots == result.tally.estimate(weights(slots=1))
    assert result.energy_j == result.tally.estimate(result.pricing.total)
    assert not result.warnings


@pytest.mark.parametrize("fades", [4, 12, 100])
def test_intervals_cover_the_link_that_a_trace_came_from(fades):
    found = [
        emulate(**ARQ, link_sd=drawn_trace(seed, fades), trials=1000, max_slots=2000).slots
        for seed in range(100)
    ]
    assert_covers(found, 1 + 0.1 * 50)
    if fades == 100:  # the means themselves spread by √(6 / 100) of the 5 slots that fades add
        assert np.median([each.high - each.low for each in found]) < 2 * (2 * 1.96 * 5 * math.sqrt(0.06))


def test_a_channel_of_unknown_law_is_judged_by_its_longest_fades():
    found = [emulate(**ARQ, link_sd=Hidden(0.05, 10), trials=80, seed=seed) for seed in range(30)]
    assert_covers([result.slots for result in found], 1.5)
    unseen = emulate(**ARQ, link_sd=Hidden(1e-9, 10), trials=50)
    assert unseen.slots.high > 1 and "Hidden showed few fades or none" in unseen.warnings[0]


def test_precision_goes_on_until_enough_fades_were_met():
    assert "Run 200 times the trials" in emulate(**ARQ, link_sd=RARE, trials=800).warnings[0]
    result = emulate(**ARQ, link_sd=RARE, precision="10%")
    assert result.slots.half_width <= 0.1 * result.slots.mean and not result.warnings
    assert abs(result.slots.mean - 3) < 4 * result.slots.stderr


def test_precision_gives_up_on_a_short_trace():
    result = emulate(**ARQ, link_sd=drawn_trace(1, 10), precision="0.1%", max_slots=2000)
    assert result.trials < 100_000
    assert "Record a longer one" in result.warnings[0] and "length of the trace" in result.warnings[-1]


def test_a_file_that_met_no_fade_does_not_claim_that_there_are_none(tmp_path):
    (tmp_path / "file").write_bytes(bytes(6400))
    result = carry_file(Scenario(**ARQ, link_sd=fading(0.9, 2000)), tmp_path / "file")
    assert result.slots.mean == 1 and result.slots.high > 1 / 0.9
    assert "times as much" in result.warnings[0]


@pytest.mark.parametrize("traffic", [None, "1 h"])
def test_a_share_in_time_allows_for_missed_fades(traffic):
    shares = []
    for seed in range(40):
        plan = make_plan(Scenario(**ARQ, link_sd=fading(0.995, "10 s"), traffic=traffic, seed=seed))
        ledger = Ledger(play(plan.site, 200, jobs=1))
        shares.append(FadeEvidence(ledger).share(ledger.in_time(0, 0.002)))
    assert all(0 <= share.low < share.high <= 1 for share in shares)
    assert_covers(shares, 0.995)


def deployments(nodes, links, trials, long_trials, **settings):
    """One long run, and short ones."""
    plans = [(1000, long_trials), *((seed, trials) for seed in range(40))]
    return [
        run_deployment(Deployment(nodes=nodes, links=links, seed=seed, trials=count, **settings), jobs=1)
        for seed, count in plans
    ]


def assert_covers_latencies(truth, nodes):
    for percent, latency_s in truth.latency_s.items():
        assert_covers([node.latency_intervals_s[percent].values() for node in nodes], latency_s)


def test_a_deployment_allows_for_fades_and_for_the_queue_behind_them():
    sensor = {"role": "source", "traffic": "100 ms", "battery": "100 mAh"}
    nodes, links = {"a": sensor, "b": sensor, "d": SINK}, {"a -> d": fading(0.97, "1 s"), "b -> d": 1}
    long, *short = deployments(nodes, links, 400, 200_000, scheme="none", n=1)
    assert_covers([each.nodes["a"].power_w for each in short], long.nodes["a"].power_w.mean)
    lives = [each.nodes["a"].battery_life_s for each in short]
    assert_covers(lives, long.nodes["a"].battery_life_s.mean)
    assert all(0 < life.low <= life.mean <= life.high < math.inf for life in lives)
    assert "are rare" in short[0].warnings[0] and not long.warnings
    for name in "ab":
        assert_covers_latencies(long.nodes[name], [each.nodes[name] for each in short])


def test_latencies_allow_for_sources_that_wake_together():
    source = {"role": "source", "traffic": "1 s", "scheme": "none"}
    big = source | {"scheme": "selective-repeat", "n": 64}
    nodes = {"big": big, "one": source | {"n": 1}, "d": SINK}
    long, *short = deployments(nodes, {"big -> d": 1, "one -> d": 1}, 200, 30_000)
    assert_covers_latencies(long.nodes["one"], [each.nodes["one"] for each in short])


def test_an_uneven_interval_stays_truthful():
    uneven = Estimate(2.0, 0.1, 1.0, 8.0)
    assert (uneven.half_width, with_interval(uneven)) == (6, "2.0 +6.0/-1.0")
    assert uneven.times(-2) == (-4, 0.2, -16, -2)
    assert uneven.divided_into(8) == (4, 0.2, 1, 8)
    assert Estimate(2.0, 1.5, -1.0, 5.0).divided_into(10)[2:] == (2, math.inf)
    assert with_interval(Estimate(2.0, 0.1, 1.8, 2.2)) == "2.00 ± 0.20"
