import json
import math
from pathlib import Path

import pytest

from emulator import (
    Deployment,
    InputError,
    Question,
    RunError,
    Scenario,
    advise,
    analyze,
    run,
    run_deployment,
)
from tests.advice.test_against_brute_force import linear_program_j

SMALL = {"n": [1, 4], "field": [2, 256], "schedule": "rounds", "margin": 0, "reply_repeats": 1}
SMALL_FLAGS = ("-n", "1,4", "--field", "2,256", "--schedule", "rounds", "--margin", 0, "--reply-repeats", 1)
LIFE = {"goal": "lifetime", "traffic": "2 kbit/s", "battery": "225 mAh"}


def budget(path_loss_db):
    return {"model": "budget", "path_loss": path_loss_db, "shadowing": 6, "sensitivity": -90}


def agree(one, other):
    return abs(one.mean - other.mean) < 4 * math.hypot(one.stderr, other.stderr)


def test_selective_repeat_wins_on_the_defaults_and_the_answer_says_why(cli):
    answer = json.loads(cli("advise", "--json").stdout)
    assert answer["recommendation"].startswith(
        "Do not code: use selective repeat through the relay, with the sink"
    )
    assert "saves the cost of coding" in answer["recommendation"]
    assert (answer["feedback"], answer["best_uncoded"]) == ("real", answer["winner"])
    coded, uncoded = (answer[key]["energy_per_bit_j"]["mean"] for key in ("best_coded", "best_uncoded"))
    assert answer["coding_gain"]["mean"] == pytest.approx(1 - coded / uncoded)
    assert sum(reason["share"] for reason in answer["why"]) == pytest.approx(1 - uncoded / coded)
    assert answer["floor"]["energy_per_bit_j"] == pytest.approx(linear_program_j(0.25, 0.8, 0.8))
    assert answer["question"]["burst_bytes"] == 4096


def test_coding_wins_where_replies_are_late_and_lost():
    advice = advise(Scenario(p_sd=0.5, p_ack=0.3, ack_delay=200), Question(route="direct", field=2, n=64))
    assert advice.winner is advice.best_coded
    assert advice.coding_gain.low > 0.1
    assert {"replies", "waiting"} == {reason.cause for reason in advice.why if reason.share > 0.01}


def test_the_baseline_listens_after_each_packet_whatever_the_others_do():
    advice = advise(Scenario(p_sd=0.9), Question(listen_every=8, route="direct", n=16, field=256))
    sent = advice.baseline.result.count("source_sent_uncoded")
    assert abs(sent.mean - 1 / 0.81) < 4 * sent.stderr


def test_p_ack_binds_every_candidate():
    advice = advise(Scenario(p_sd=0.5, p_ack=1), Question(**SMALL))
    assert {each.scenario.p_ack for each in advice.finalists} == {1}
    assert analyze(advice.baseline.scenario).counts.source_sent_uncoded == pytest.approx(2)


def test_plain_arq_is_recommended_when_it_wins_or_ties(cli):
    flags = ("--profile", "unit", "--p-sd", 0.5, "-n", 1, "--feedback", "ideal", "--json")
    answer = json.loads(cli("advise", *flags).stdout)
    assert (answer["baseline_wins"], answer["gain"]) == (True, None)
    assert answer["recommendation"].startswith("Use plain ARQ without a relay")
    assert any(each["tie"] for each in answer["runners_up"])
    # 1 / p_sd transmissions and one ACK, at 1 J each.
    assert answer["winner"]["exact"]["energy_per_bit_j"] == pytest.approx(3 / 512)


def test_coding_that_only_ties_is_not_recommended():
    advice = advise(Scenario(p_sd=1), Question(route="direct", n=64, field=2, schedule="rounds"))
    assert advice.best_coded.cost.mean < advice.winner.cost.mean  # its report is shorter than a bitmap
    assert advice.best_coded in advice.ties
    assert advice.scenario.scheme == "selective-repeat"


def test_the_gain_covers_the_exact_one_and_the_winner_runs(cli):
    Path("board.yaml").write_text("extends: cc2420\nsupply: 2.5 V")
    flags = ("--profile", "board.yaml", "--p-sd", 0.2, "--out", "best.yaml", "--json")
    answer = json.loads(cli("advise", *SMALL_FLAGS, *flags).stdout)
    winner, arq = (answer[key]["exact"]["energy_per_bit_j"] for key in ("winner", "baseline"))
    assert abs(answer["gain"]["mean"] - (1 - winner / arq)) < 4 * answer["gain"]["stderr"]
    assert answer["winner"]["confirmed_with"]["seed"] != answer["scenario"]["seed"]
    assert "profile: ./board.yaml" in Path("best.yaml").read_text()
    analysis = json.loads(cli("analyze", "best.yaml", "--json").stdout)
    assert analysis["energy_per_bit_j"] == pytest.approx(winner)
    assert cli("run", "best.yaml").exit_code == 0


@pytest.mark.thorough
def test_a_modem_with_traffic_pays_only_for_the_time_that_there_is():
    scenario = Scenario(profile="nrf9160", p_sd=0.2, feedback="ideal")
    advice = advise(scenario, Question(traffic="10 kbit/s", n=[1, 8, 16], field=256, schedule="rounds"))
    # It never leaves its tail, which draws what idling does. A packet takes 5 tries and one ACK.
    tx_w, rx_w, idle_w = 3.7 * 0.105, 3.7 * 0.045, 3.7 * 8.53e-3
    packet_j = 5 * (tx_w - idle_w) * 107 * 8 / 180e3 + (rx_w - idle_w) * 44 * 8 / 180e3
    arq = advice.baseline.energy_per_bit_j
    assert abs(arq.mean - (packet_j / 512 + idle_w / 10e3)) < 4 * arq.stderr
    assert advice.winner.family == "uncoded-relayed"
    assert agree(run(advice.scenario.replace(trials=4000)).energy_per_bit_j, advice.winner.energy_per_bit_j)


@pytest.mark.thorough
def test_battery_life_does_not_depend_on_the_values_of_n_that_are_searched():
    questions = (Question(**LIFE, n=n, scheme="selective-repeat") for n in ([1], [1, 8], [64, 512]))
    found = [advise(Scenario(profile="nrf9160", p_sd=0.8), question) for question in questions]
    assert len({advice.baseline.value for advice in found}) == 1
    assert "n = 512 and above were left out" in found[-1].warnings[0]


@pytest.mark.thorough
def test_battery_life_is_that_of_the_same_deployment():
    advice = advise(Scenario(p_sd=0.05), Question(**LIFE, **SMALL, relay_battery="90 mAh"))
    own = advice.winner.candidate.settings()
    nodes = {
        "s": {"role": "source", "traffic": "2 kbit/s", "battery": "225 mAh", **own},
        "r": {"role": "relay", "battery": "90 mAh"},
        "d": {"role": "sink"},
    }
    links = {"s -> d": 0.05, "s -> r": 0.8, "r -> d": 0.8}
    lived = run_deployment(Deployment(feedback="real", nodes=nodes, links=links, trials=8000))
    assert lived.first_to_die == ["r"]
    assert agree(advice.winner.value, lived.nodes["r"].battery_life_s)


def test_a_deadline_counts_what_waits_behind_a_fade():
    fading = Scenario(link_sd={"model": "gilbert-elliott", "delivery": 0.8, "mean_burst": "200 ms"})
    question = Question(deadline="5 ms", route="direct", **SMALL, backoff=0)
    with pytest.raises(RunError, match=r"by the deadline\. At best [78]\d\.\d% of wakings are in time"):
        advise(fading, question)
    advice = advise(fading, question.replace(percentile=70, burst=64))
    # Of the 5 ms, the start-up and the last packet take 1.2. The link must be good within the rest.
    chance = advice.baseline.deadline_chance
    assert 0.8 - 4 * chance.stderr < chance.mean < 1 - 0.2 * math.exp(-3.9 / 200) + 4 * chance.stderr


def test_a_deadline_sets_how_much_a_waking_sends():
    question = Question(scheme="selective-repeat", route="direct", reply_repeats=1)
    sizes = [
        advise(Scenario(p_sd=1), question.replace(deadline=deadline)).winner.candidate.waking_bytes
        for deadline in ("14.5 ms", "13.5 ms", "1 s")
    ]
    # 854 µs to start up, and 782 µs a packet.
    assert sizes == [1024, 1024, 4096]
    assert advise(Scenario(p_sd=1), question.replace(deadline="13.3 ms")).winner.candidate.waking_bytes == 512


def test_an_uncoded_sender_backs_off_so_that_slow_coding_does_not_win_by_its_slowness():
    fading = Scenario(link_sd={"model": "gilbert-elliott", "delivery": 0.6, "mean_burst": "2 s"})
    advice = advise(fading, Question(route="direct", n=64, field=65536, reply_repeats=1, systematic="none"))
    assert not advice.winner.codes
    assert advice.scenario.backoff_slots > 16
    assert advice.floor_j is None


def test_an_upset_really_overturns_the_advice(tmp_path):
    question = Question(n=64, field=2, route="direct", schedule="rounds", reply_repeats=3, margin=1)
    scenario = Scenario(profile="cc2420", p_sd=0.3, p_ack=0.5, ack_delay=60)
    advice = advise(scenario, question)
    upset = next(each for each in advice.upsets if each.figure == "coding.2.per_byte")
    changed = tmp_path / "changed.yaml"
    changed.write_text(f"extends: cc2420\ncoding: {{2: {{per_byte: {float(upset.assumed) * upset.factor}}}}}")
    assert advise(scenario.replace(profile=changed), question).winner.codes != advice.winner.codes


@pytest.mark.thorough
def test_the_supply_is_no_upset_as_it_scales_every_joule_alike(tmp_path):
    (tmp_path / "link.csv").write_text("1\n0\n0\n0\n0\n" * 40)
    advice = advise(
        Scenario(link_sd={"model": "trace", "file": str(tmp_path / "link.csv")}), Question(**SMALL)
    )
    assert advice.runners_up
    assert "supply" not in [upset.figure for upset in advice.upsets]


def test_output_power_is_searched_only_where_it_costs_delivery():
    search = Question(n=1, alpha=1, scheme="arq")
    assert advise(Scenario(profile="cc2420"), search).scenario.output_power_dbm is None
    assert advise(Scenario(profile="cc2420", link_sd=budget(60)), search).scenario.output_power_dbm < -10


@pytest.mark.thorough
def test_a_file_for_run_does_not_end_the_search(cli):
    Path("s.yaml").write_text("scheme: none\nschedule: tdma\nn: [4]\nfield: [256]\np_sd: 0.05\n")
    done = cli("advise", "s.yaml", "--json")
    assert json.loads(done.stdout)["scenario"]["scheme"] == "selective-repeat"
    assert "single values of scheme, schedule" in done.stderr


def test_coding_that_wins_against_a_narrowed_field_is_remarked_on():
    advice = advise(Scenario(p_sd=0.1), Question(**SMALL, scheme="both"))
    assert advice.winner.codes
    assert "selective repeat was not searched" in " ".join(advice.warnings)


def test_a_frame_limit_cuts_only_a_payload_that_was_not_given():
    advice = advise(Scenario(p_sd=0.05), Question(**SMALL, frame="40 B"))
    assert advice.winner.result.plan.setup.relay_packet_bytes == 40
    with pytest.raises(InputError, match="frame: a packet takes 69 B"):
        advise(Scenario(payload=64), Question(**SMALL, frame="40 B"))


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        (("--goal", "lifetime"), 2, "--traffic: battery life depends"),
        (("--deadline", "50"), 2, "--deadline: 50 has no unit"),
        (("--deadline", "5 mA"), 2, "unit of current"),
        (("--deadline", "1s", "--percentile", "0.95"), 2, "such as 95"),
        (("--battery", "1Wh"), 2, "only for the goal lifetime"),
        (("--alpha", "best-time"), 2, "cannot be searched"),
        (("--burst", "10"), 2, "--burst: a waking sends at least one packet"),
        (("--traffic", "2s"), 2, "--traffic: a time between wakings does not say"),
        (("--output-power", "0,3"), 2, "--output-power: nrf52840-ble has no figure for 3 dBm"),
        (("--deadline", "10us", *SMALL_FLAGS), 1, "by the deadline"),
        (("--traffic", "5Mbit/s", *SMALL_FLAGS), 1, "by the traffic"),
        (("--p-sd", 0, "--p-rd", 0, *SMALL_FLAGS), 1, "links too poor"),
    ],
)
def test_a_question_without_an_answer_says_why(cli, flags, code, words):
    done = cli("advise", *flags, "--out", "best.yaml")
    assert (done.exit_code, Path("best.yaml").exists()) == (code, False)
    assert words in done.stderr


PERFECT_CC2420 = Scenario(profile="cc2420", p_sd=1, payload=64, traffic="10 s")
UNCODED = Question(scheme=["arq", "selective-repeat"], route="direct", reply_repeats=1)


@pytest.mark.parametrize(("burst", "packets"), [(1000, 16), (2112, 33), (80, 2)])
def test_a_deadline_waits_for_the_part_of_a_waking_that_fills_no_generation(burst, packets):
    needed_s = 1.6e-3 + packets * 2.944e-3  # the start-up, and a slot for each packet
    question = UNCODED.replace(burst=burst, percentile=50, deadline=needed_s - 1e-3)
    with pytest.raises(RunError, match=r"At best 0\.0%"):
        advise(PERFECT_CC2420, question)
    assert advise(PERFECT_CC2420, question.replace(deadline=needed_s + 1e-3)).winner.deadline_chance.mean == 1


def test_padding_costs_energy_and_delivers_nothing():
    question = UNCODED.replace(deadline="1 s", goal="lifetime", battery="225 mAh")
    padded, full = (advise(PERFECT_CC2420, question.replace(burst=burst)) for burst in (80, 128))
    assert padded.winner.value.mean == pytest.approx(full.winner.value.mean)
    assert padded.winner.energy_per_bit_j.mean == pytest.approx(full.winner.energy_per_bit_j.mean * 128 / 80)
    assert "37.5% of what it sends is padding" in " ".join(padded.warnings)
    assert padded.winner.result.traffic.period_s == pytest.approx(10)


def test_a_payload_that_was_not_given_is_cut_to_divide_the_waking():
    advice = advise(Scenario(profile="cc2420", p_sd=1), UNCODED.replace(burst=80, deadline="1 s"))
    assert (advice.scenario.payload_bytes, advice.warnings) == (40, ())


def test_without_a_deadline_the_rest_waits_for_the_next_waking_and_the_advice_says_so():
    advice = advise(PERFECT_CC2420, UNCODED.replace(burst=80))
    assert advice.scenario.burst_generations == 1.25
    assert "The rest waits for the next waking" in " ".join(advice.warnings)
