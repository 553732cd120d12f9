import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from emulator import Scenario, run
from emulator.channels.logs.counter import unwrap
from emulator.channels.trace_file import TraceOptions, read_trace
from emulator.coding.streams import Stream

# Computed apart from this code. Data: CSIRO's body area network measurements (Smith and others), the Saint
# Eynard LoRaWAN frames (Donsez and others), and SensorLab's Sigfox traces.
REAL = [
    ("ban_walking_channel_gain.csv", "wrist_hip_db", -77, 0.7862, 25.65),
    ("ban_walking_channel_gain.csv", "wrist_hip_db", -72, 0.5534, 52.54),
    ("ban_walking_channel_gain.csv", "wrist_chest_db", -77, 0.7172, 28.05),
    ("ban_walking_channel_gain.csv", "wrist_chest_db", -72, 0.3926, 123.54),
    ("ban_walking_channel_gain.csv", "chest_hip_db", -77, 0.9827, 5.07),
    ("ban_walking_channel_gain.csv", "chest_hip_db", -72, 0.9512, 8.88),
    ("ban_walking_channel_gain.csv", "ankle_hip_db", -77, 0.9182, 16.63),
    ("ban_walking_channel_gain.csv", "ankle_hip_db", -72, 0.7830, 24.34),
    ("ban_walking_channel_gain.csv", "ankle_chest_db", -77, 0.8832, 37.86),
    ("ban_walking_channel_gain.csv", "ankle_chest_db", -72, 0.6931, 63.50),
    ("lorawan_two_gateways.csv", "a_received", None, 0.5973, 1.89),
    ("lorawan_two_gateways.csv", "b_received", None, 0.1800, 8.85),
    ("lorawan_two_gateways.csv", "b_rssi_dbm", -200, 0.1800, 8.85),
    ("sigfox_single_link.csv", "received", None, 0.9040, 1.33),
]


def trace_link(path, text, **options):
    path.write_text(text)
    return {"model": "trace", "file": str(path), **options}


@pytest.mark.parametrize(("name", "column", "threshold", "delivery", "mean_burst"), REAL)
def test_real_traces(cli, real_data, name, column, threshold, delivery, mean_burst):
    flags = ["--threshold", threshold] if threshold else []
    found = json.loads(
        cli("channel", "fit", real_data(f"traces/{name}"), "--column", column, "--json", *flags).stdout
    )
    assert found["delivery"] == pytest.approx(delivery, abs=5.1e-5)
    assert found["mean_burst"] == pytest.approx(mean_burst, abs=5.1e-3)


def test_real_links_from_one_file_keep_their_correlation(real_data):
    path = real_data("traces/lorawan_two_gateways.csv")
    options = (TraceOptions(column, time_column="none") for column in ("a_received", "b_received"))
    a, b = (read_trace(path, each).replay(1) for each in options)
    a.start(Stream(4))
    b.start(Stream(4))
    both_lost = sum(not (a.step(None) | b.step(None)) for _ in range(int(a.length)))
    assert both_lost / a.length == pytest.approx(0.3185, abs=5e-5)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("1\n0\n0\n1\n1\n0\n1\n1\n", ()),
        ("".join(f"{flag:.18e}\n" for flag in (1, 0, 0, 1, 1, 0, 1, 1)), ()),  # as numpy.savetxt writes
        ("Lost\n0\n1\n1\n0\n0\n1\n0\n0\n", ()),
        ("id,status\n1,OK\n2,lost\n3,lost\n4,ok\n5,ok\n6,lost\n7,ok\n8,ok\n", ("--column", "status")),
        ("seq\n10\n13\n13\n16\n14\n17\n", ()),
        ("SeqNum\n252\n255\n0\n2\n3\n", ()),
        ("seq\n996\n999\n0\n2\n3\n", ("--wrap", 1000)),
        ("n\n0\n9\n12\n18\n21\n", ("--kind", "sequence", "--step", 3)),
        ("rssi\n-70\n\n-91\n-90\n-60\n\n-80\n-81\n", ("--threshold", "-90dBm")),
        ("n,rssi\n1,-70\n2,\n,\n3,\n4,-90\n5,-60\n6,\n7,-80\n8,-81\n", ("--column", 2, "--threshold", -90)),
        ("path_loss_db\n70\n95\n91\n90\n60\n99\n80\n81\n", ("--threshold", 90)),
        (
            (
                "Walk 3\r\n\r\nNR;RSSI\r\n1;-70,5\r\n2;\r\n3;-90,5\r\n4;-90\r\n5;-6\r\n6;\r\n7;-8\r\n8;-8\r\n"
            ).encode("utf-16"),
            ("--column", "rssi", "--threshold", -90),
        ),
    ],
)
def test_one_history_in_many_forms(fit, text, flags):
    found = fit(text, *flags)
    assert (found["packets"], found["delivery"], found["mean_burst"]) == (8, 5 / 8, 1.5)


def test_losses_at_either_end_count_when_the_range_is_given(fit):
    assert fit("seq\n2\n3\n5\n", "--first", 0, "--sent", 10)["delivery"] == 0.3


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("a,b\n1,0\n0,1\n", (), "say which --column"),
        ("rssi\n-70\n-80\n", (), "line 2, column 'rssi': '-70' is not a flag"),
        ("n,ok\n1,1\n2,\n3,1\n", (), "line 3"),
        ("seq\n" + "\n".join(map(str, range(0, 90, 3))), (), "Set --step to 3"),
        ("seq\n1\n2.5\n", (), "line 3"),
        ("seq\n1\n2\n99999999999\n", (), "limit of 20,000,000"),
        ("time_s,ok\n0,1\n2,0\n1,1\n", (), "line 4, column 'time_s'"),
        ("ok\n", (), "log.csv"),
        ("ok\n1\n0\n", ("--threshold", "3 mA"), "--threshold: mA is a unit of current"),
    ],
)
def test_a_doubtful_trace_is_explained(fit, text, flags, words):
    assert words in fit(text, *flags)


@given(st.lists(st.integers(1, 20), min_size=1, max_size=200), st.integers(0, 255), st.randoms())
def test_gaps_duplicates_reordering_and_wrapping_are_undone(gaps, start, chance):
    places = [0, 1, *(1 + np.cumsum(gaps))]
    places = [place for place in places for _ in range(chance.choice([1, 1, 2]))]
    for at in range(0, len(places) - 1, 5):
        places[at : at + 2] = places[at + 1], places[at]
    assert list(unwrap((start + np.array(places)) % 256, 256).places) == places


@pytest.mark.parametrize(
    "text",
    [
        "Time (ms),ok\n10,1\n15,0\n20,0\n25,1\n",
        "timestamp,ok\n"
        + "".join(f"2024-05-31T13:45:10.0{t}Z,{f}\n" for t, f in ((10, 1), (15, 0), (20, 0), (25, 1))),
        "time_us,seq\n0,7\n15000,10\n",
    ],
)
def test_a_frame_meets_the_row_in_force_at_its_start(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    trace = read_trace(tmp_path / "t.csv", TraceOptions())
    for slot_s, slots in ((0.0021, "1110000011"), (0.0051, "1001"), (0.011, "10")):
        replay = trace.replay(slot_s)
        for slot, delivers in enumerate(slots):
            replay.move_to(slot * slot_s)
            assert replay.step(None) == int(delivers)


def test_a_time_without_a_unit_is_not_guessed(cli):
    Path("t.csv").write_text("time,ok\n0,1\n5,0\n10,1\n")
    assert "Set `time_unit`" in cli("run", "--link-sd", "{model: trace, file: t.csv}").stderr
    assert cli("run", "--link-sd", "{model: trace, file: t.csv, time_unit: ms}").exit_code == 0


def test_output_power_moves_the_threshold_of_a_gain_trace(tmp_path):
    link = trace_link(tmp_path / "t.csv", "gain_db\n-60\n-75\n-80\n-71\n", sensitivity="-87 dBm")
    scenario = Scenario(profile="ban-802156", link_sd=link, trials=1)
    for level_dbm, delivery in ((-10, 0.75), (-15, 0.5), (-20, 0.25)):
        assert run(scenario.replace(output_power=level_dbm)).plan.job.links.sd.long_run_delivery() == delivery


def test_links_from_one_file_stay_aligned(tmp_path):
    flags = np.random.default_rng(1).integers(0, 2, 999)
    text = "a,b\n" + "".join(f"{flag},{1 - flag}\n" for flag in flags)
    a, b = (trace_link(tmp_path / "t.csv", text, column=name) for name in "ab")
    totals = run(Scenario(link_sd=a, link_sr=b, p_rd=0, trials=300)).tally.totals
    assert totals.sink_received + totals.relay_received == totals.source_sent_coded


@pytest.mark.thorough
@pytest.mark.parametrize("rows", [60, 400, 4000])
def test_intervals_cover_the_link_and_not_only_its_trace(tmp_path, rows):
    """Traces of a link with p = 0.5, on which 5 packets take 10 slots, and far more trials than they hold."""
    covered, traces = 0, 60
    for seed in range(traces):
        text = "\n".join(map(str, np.random.default_rng(seed).integers(0, 2, rows)))
        link = trace_link(tmp_path / f"{seed}.csv", text)
        slots = run(Scenario(link_sd=link, alpha=1, n=5, field=65536, trials=4000), jobs=1).slots
        covered += slots.low <= 10 <= slots.high
    assert covered >= 0.95 * traces - 3 * (traces * 0.95 * 0.05) ** 0.5


def test_both_printed_links_can_be_pasted(cli):
    flags = np.repeat(np.arange(400) % 2, np.random.default_rng(1).geometric(0.2, 400))
    Path("a, b.csv").write_text("t_ms,ok\n" + "".join(f"{5 * at},{flag}\n" for at, flag in enumerate(flags)))
    links = [
        yaml.safe_load(line)
        for line in cli("channel", "fit", "a, b.csv").stdout.splitlines()
        if "link_sd" in line
    ]
    model, replay = (run(Scenario(**link, trials=1)).plan.job.links.sd for link in links)
    assert model.long_run_delivery() == pytest.approx(flags.mean(), abs=1e-6)
    assert model.mean_fade_s == pytest.approx(replay.fades.mean(), rel=0.01)


def test_drift_is_noticed_only_where_there_is_some(fit):
    draws = np.random.default_rng(2).random(4000)
    for delivery, drifts in ((0.6, False), (np.linspace(0.4, 0.8, 4000), True)):
        assert fit("\n".join(map(str, (draws < delivery).astype(int))))["drifts"] is drifts
