import json
import re
import statistics
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from emulator import load_profile
from emulator.report.validation.table import headline
from emulator.studies.validation.predict import predict
from emulator.studies.validation.rows import MAX_ROWS, SHIPPED_ROWS, Row, read_rows
from emulator.studies.validation.run import validate

# A byte takes 8 µs. Every figure is an assumption, so it may be twice as high or half as high.
ROUND = """
supply: 2 V
sleep: 1 µA
radio: {bit_rate: 1 Mbit/s, framing: 10 B, transmit: 10 mA, receive: 5 mA}
"""
FRAME_S, ACK_S = 50 * 8e-6, 10 * 8e-6


@pytest.fixture
def predicted(cli):
    """For rows on the profile ROUND."""
    Path("round.yaml").write_text(ROUND, encoding="utf-8")

    def invoke(*rows):
        Path("rows.yaml").write_text(
            yaml.safe_dump({"rows": [{"profile": "round.yaml"} | row for row in rows]})
        )
        done = cli("validate", "rows.yaml", "--json")
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)

    return invoke


@pytest.fixture(scope="module")
def shipped():
    return validate()


def test_each_operation_costs_what_arithmetic_gives(predicted):
    expected = {
        "send": 10e-3 * FRAME_S,
        "send-with-ack": 10e-3 * FRAME_S + 5e-3 * ACK_S,
        "receive": 5e-3 * FRAME_S,
        "receive-with-ack": 5e-3 * FRAME_S + 10e-3 * ACK_S,
    }
    rows = [{"operation": name, "bytes": 40, "measured": "4 µC"} for name in expected]
    rows += [{"operation": name, "measured": "1 mA"} for name in ("listen", "sleep")]
    for row, value in zip(predicted(*rows)["rows"], [*expected.values(), 5e-3, 1e-6], strict=True):
        assert row["predicted"] == pytest.approx(value)
        assert row["ratio"] == pytest.approx(value / row["measured"])
        assert row["range"] == pytest.approx({"low": value / 2, "high": value * 2})


def test_a_wait_is_a_mean_or_the_cost_of_one_window_above_sleep(predicted):
    wait = {"operation": "wait", "waiting": "sampling", "wake_interval": "50 ms"}
    window, mean = predicted(wait | {"measured": "1 µC"}, wait | {"measured": "1 µA"})["rows"]
    assert window["predicted"] == pytest.approx((5e-3 - 1e-6) * ACK_S, rel=1e-4)
    assert mean["predicted"] == pytest.approx(1e-6 + window["predicted"] / 0.05)


def test_a_beacons_mean_has_its_frames_and_sleep_and_no_reply(predicted):
    beacon = {
        "operation": "send",
        "n": 3,
        "bytes": 40,
        "traffic": "100 ms",
        "trials": 100,
        "measured": "1 mA",
    }
    share = 3 * FRAME_S / 0.1
    assert predicted(beacon)["rows"][0]["predicted"] == pytest.approx(10e-3 * share + 1e-6, rel=2e-4)


def test_a_connections_mean_holds_its_empty_events(predicted):
    link = {"profile": "nrf52840-ble", "link_layer": "ble", "wake_interval": "100 ms", "node": "source"}
    frame = link | {"operation": "send-with-ack", "bytes": 27}
    mean, full, empty, asleep = (
        row["predicted"]
        for row in predicted(
            frame | {"traffic": "1 s", "trials": 100, "measured": "1 mA"},
            frame | {"measured": "1 µC"},
            link | {"operation": "wait", "measured": "1 µC"},
            {"profile": "nrf52840-ble", "operation": "sleep", "measured": "1 µA"},
        )["rows"]
    )
    assert mean == pytest.approx(full + 9 * empty + asleep, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"measured": "1 µJ"}, 8e-6),
        ({"measured": "1 µJ", "supply": "4 V"}, 16e-6),
        ({"measured": "1 µC", "supply": "4 V"}, 4e-6),
        ({"measured": "1 µJ", "supply": "4 V", "regulator": "switching"}, 8e-6),
        ({"measured": "1 µC", "supply": "4 V", "regulator": "switching"}, 2e-6),
    ],
)
def test_another_supply_keeps_the_charge_or_the_energy(predicted, keys, expected):
    assert predicted({"operation": "send", "bytes": 40} | keys)["rows"][0]["predicted"] == pytest.approx(
        expected
    )


def test_fitted_rows_are_shown_and_never_scored(predicted, cli):
    sleep = {"operation": "sleep", "source": "our bench"}
    tight = "sleep: {value: 1 µA, uncertainty: 0.1 µA}\nextends: round.yaml"
    Path("tight.yaml").write_text(tight, encoding="utf-8")
    found = predicted(
        sleep | {"measured": "1 µA", "fitted": True, "chip": "other"},
        sleep | {"measured": "1.25 µA", "known": True},
        sleep | {"measured": "4 µA"},
        sleep | {"measured": "0.9 µA", "profile": "tight.yaml"},
    )
    assert found["score"] == pytest.approx(
        {"rows": 3, "chips": 2, "median_error": 0.2, "median_ratio": 0.8, "in_range": 2, "in_narrow_range": 1}
    )
    assert found["score_without_known"]["rows"] == 2
    assert found["chips"]["other"] is None
    printed = " ".join(cli("validate", "rows.yaml").stdout.split())
    assert "1 µA 1 µA 1.00 0.5 to 2 µA fitted our bench" in printed
    assert "4 µA 1 µA 0.25 0.5 to 2 µA miss, wide our bench" in printed
    assert predicted(sleep | {"measured": "1 µA", "fitted": True})["score"] is None
    assert "no prediction" in cli("validate", "rows.yaml", "--plot", "one.png").stdout


@pytest.mark.parametrize(
    ("example", "node", "key"), [("ecg-patch", None, "power"), ("link", "relay", "energy")]
)
def test_a_row_of_a_scenario_file_gives_what_run_does(cli, example, node, key):
    Path("sub").mkdir()
    cli("init", "sub/mine.yaml", "--example", example)
    flags = ("--trials", 50, "--p-ack", 0.9) if key == "power" else ()
    theirs = json.loads(cli("run" if flags else "analyze", "sub/mine.yaml", *flags, "--json").stdout)["nodes"]
    node = node or next(iter(theirs))
    row = {"file": "mine.yaml", "node": node, "measured": "1 mW" if flags else "1 mJ"}
    Path("sub/rows.yaml").write_text(
        yaml.safe_dump({"rows": [row | ({"trials": 50, "p_ack": 0.9} if flags else {})]})
    )
    (ours,) = json.loads(cli("validate", "sub/rows.yaml", "--json").stdout)["rows"]
    assert ours["range"] == pytest.approx(
        theirs[node]["power_range_w" if flags else "energy_range_j"], rel=0.02
    )


@settings(max_examples=15)
@given(
    st.sampled_from(["send", "send-with-ack", "receive", "receive-with-ack"]),
    st.integers(6, 115),
    st.booleans(),
)
def test_a_byte_more_costs_its_airtime_and_the_range_holds_the_prediction(operation, size, slotted):
    keys = {"operation": operation, "profile": "nrf52840-802154", "link_layer": "tsch" if slotted else "csma"}
    less, more = (
        predict(Row.parse(keys | {"bytes": each, "measured": "1 µC"})).range for each in (size, size + 1)
    )
    radio = load_profile("nrf52840-802154").radio
    draw = radio.transmit[0] if operation.startswith("send") else radio.receive
    assert more.value - less.value == pytest.approx(draw.si * 32e-6, rel=1e-3)
    assert 0 < less.low < less.value < less.high


SEND = "operation: send, profile: cc2420, bytes: 20"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (f"{SEND}", "measured: this key is needed"),
        (f"{SEND}, measured: 5", "measured: 5 has no unit"),
        (f"{SEND}, measured: 0 uC", "above zero"),
        (f"{SEND}, measured: 1,5 uC", "decimal point"),
        (f"{SEND}, measured: 5 mA", "a mean needs `traffic`"),
        (f"{SEND}, measured: 5 uC, link_layr: csma", "Did you mean link_layer?"),
        (f"{SEND}, measured: 5 uC, link_layer: ble", "is for Bluetooth"),
        (f"{SEND}, measured: 5 uC, output_power: 3 dBm", "output_power: cc2420 has no figure for 3 dBm"),
        (f"{SEND}, measured: 5 uC, node: relay", "relay spends nothing"),
        (f"{SEND}, measured: 5 uC, node: snk", "Did you mean sink?"),
        (f"{SEND}, measured: 5 uC, scheme: both", "Give `payload`"),
        (f"{SEND}, measured: 5 uC, link_sd: {{model: python, class: 'a.py:B'}}", "--allow-code"),
        ("operation: send, profile: cc2420, bytes: 117, measured: 5 uC", "bytes: a packet takes 117 B"),
        ("operation: send, profile: cc2420, measured: 5 uC", "bytes: give either"),
        ("operation: send, bytes: 20, measured: 5 uC", "profile: this key is needed"),
        (
            "operation: send, bytes: 20, profile: ban-802156, measured: 5 uC",
            "supply: ban-802156 has no voltage",
        ),
        ("operation: slep, profile: cc2420, measured: 5 uA", "Did you mean sleep?"),
        ("operation: sleep, profile: cc2420, measured: 5 uC", "Write a current or a power"),
        ("operation: sleep, profile: cc2420, measured: 5 uA, waiting: always", "Leave it out, or use wait"),
        ("operation: wait, profile: cc2420, measured: 5 uA", "say how the node waits"),
        ("measured: 5 uC", "operation: give either"),
        ("file: absent.yaml, measured: 5 uC", "absent.yaml"),
        ("file: rows.yaml, measured: 5 uC", "rows: no such key"),
    ],
)
def test_a_bad_row_is_named_with_its_line_and_nothing_is_written(cli, row, message):
    Path("rows.yaml").write_text(f"rows:\n  - {{{SEND}, measured: 5 uC}}\n  - {{{row}}}\n")
    done = cli("validate", "rows.yaml", "--plot", "plot.png")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "rows.yaml, line 3: " in done.stderr
    assert message in done.stderr
    assert not Path("plot.png").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version: 2\nrows: []", "versions up to 1"),
        ("rows: []", "starts with a dash"),
        ("rows: {measured: 1 uC}", "starts with a dash"),
        ("rows: [5]", "`key: value`"),
        ("sources: {}", "rows: this key is needed"),
        ("rows:\n" + "- {}\n" * (MAX_ROWS + 1), "Split the file"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused(cli, text, message):
    Path("rows.yaml").write_text(text)
    done = cli("validate", "rows.yaml")
    assert done.exit_code == 2
    assert message in done.stderr


def test_a_frame_shorter_than_any_packet_is_warned_of(predicted):
    assert (
        "shortest packet, of 6 B"
        in predicted({"operation": "send", "bytes": 2, "measured": "1 µC"})["warnings"][0]
    )


def test_a_users_text_stays_text(predicted, cli):
    predicted({"operation": "sleep", "measured": "1 µA", "name": "[red]$x_{ \x1b[2J <b>"})
    assert "[red]$x_{ \\x1b[2J <b>" in cli("validate", "rows.yaml", "--plot", "plot.svg").stdout
    assert ElementTree.parse("plot.svg").getroot().tag.endswith("svg")


def test_shipped_rows_have_sources_and_raise_no_warning(shipped):
    assert {each.row.source for each in shipped.comparisons} == set(read_rows(SHIPPED_ROWS)[1].sources)
    assert shipped.warnings == []


def test_no_row_counts_whose_source_gave_a_figure_that_it_rests_on(shipped):
    """Sources are matched by the file that both cite."""
    circular = 0
    for each in shipped.comparisons:
        profile, figures = each.prediction.profile, each.prediction.profile.figures()
        cited = [
            key
            for key, text in profile.sources.items()
            for name in re.findall(r"\S+/\S+\.\w+", text)
            if name in each.reference
        ]
        if cited and any(
            key in figures[widest.figure].source for key in cited for widest in each.prediction.range.widest
        ):
            circular += 1
            assert each.row.fitted, each.name
    assert circular >= 6


def test_the_page_has_todays_figures(shipped):
    page = " ".join((Path(__file__).parents[2] / "docs/validation.md").read_text(encoding="utf-8").split())
    counted = [each for each in shipped.comparisons if not each.row.fitted]
    assert headline(shipped.score) in page
    assert f"median ratio is {statistics.median(each.ratio for each in counted):.2f}" in page
    for each in counted:
        assert each.is_in_range or f"| {each.chip}: {each.name} | {each.ratio:.2f} |" in page
