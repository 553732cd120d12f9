import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from tests.measure.rig import true_parts_j

QUICK = ("measure", "--bench", "virtual", "--repeats", 8, "--field", 256)
BURSTS = ("measure", "--from", "sends.csv", "--volts", 3, "--out", "my.yaml", "--base", "nrf52840-ble")


@pytest.mark.thorough
def test_from_the_bench_to_a_profile_to_a_measured_run(cli):
    first = cli(*QUICK, "--bench-profile", "cc2420", "--out", "my.yaml", "--json")
    data = json.loads(first.stdout)
    assert sorted(path.name for path in Path().iterdir()) == ["my.png", "my.rjcap", "my.yaml"]
    assert (data["simulated"], data["cut"], data["capture"]) == (True, "marker", "my.rjcap")
    parts = [data["terms"]["tx"][part]["value"] for part in ("fixed_j", "per_byte_j")]
    assert parts == pytest.approx(true_parts_j("cc2420", "tx"), rel=0.02)

    again = cli("measure", "--from", "my.rjcap", "--out", "again.yaml", "--plot", "cuts.svg")
    assert Path("again.yaml").read_text("utf-8") == Path("my.yaml").read_text("utf-8")
    assert "Simulated capture my.rjcap" in Path("cuts.svg").read_text("utf-8")

    on_board = (
        "run",
        "--profile",
        "my.yaml",
        "--bench",
        "virtual",
        "--bench-profile",
        "cc2420",
        "--trials",
        3,
    )
    table = cli(*on_board, "--role", "source")
    for text in (again.stdout, table.stdout, Path("my.yaml").read_text("utf-8")):
        assert "simulated" in text.lower() and "measured" not in text.lower()
    result = json.loads(cli(*on_board, "--role", "relay", "--capture", "r.rjcap", "--json").stdout)
    bench = result["bench"]
    assert (result["trials"], bench["simulated"], Path("r.rjcap").exists()) == (3, True, True)
    assert bench["energy_j"]["mean"] == pytest.approx(result["nodes"]["relay"]["energy_j"]["mean"], rel=0.02)
    analysis = json.loads(cli("analyze", "--profile", "my.yaml", "--json").stdout)
    assert bench["analytic_energy_j"] == pytest.approx(analysis["nodes"]["relay"]["energy_j"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("measure --out a.yaml", "--board PORT"),
        ("measure --out a.yaml --meter ppk2:none --board other", "--volts"),
        ("measure --out a.yaml --meter ppk2:none --board none --volts 3", "is the meter's port"),
        ("measure --out a.txt --bench virtual", "End its name with .yaml"),
        ("measure --out no/a.yaml --bench virtual", "cannot write there"),
        ("measure --out a.yaml --bench virtual --plot a.jpg", "png, svg, pdf"),
        ("measure --out a.yaml --bench virtual --gap 5", "from 1 ms to 200 ms"),
        ("measure --out a.yaml --bench virtual --board x", "makes its own board"),
        ("measure --out a.yaml --bench virtual --bench-profile unit", "cannot follow the profile unit"),
        ("measure --out a.yaml --bench virtual --field 65536", "has no GF(65536)"),
        ("measure --out a.yaml --bench virtual --output-power 3", "cannot send at 3 dBm"),
        ("measure --out a.yaml --bench virtual --term tx", "Add --from"),
        ("measure --out a.yaml --from a.rjcap --repeats 9", "--repeats does not apply"),
        ("measure --out a.yaml --from a.csv --term tx --bytes 9", "--base"),
        ("measure --out a.yaml --from a.csv --term tx --base cc2420", "--bytes"),
        ("run --bench virtual", "--role source or"),
        ("run --role source", "--bench virtual"),
        ("run --bench virtual --role relay --alpha 1", "--alpha: it comes to 1"),
        ("run --bench virtual --role relay --profile unit", "--profile: the paper's accounting"),
        ("run --bench virtual --role relay --trials 20000", "--trials: a board runs up to"),
        ("run --bench virtual --role relay --precision 1%", "--precision"),
        ("run --bench virtual --role relay --events e.csv", "not for --input, --events"),
        ("run --bench virtual --role relay --meter scpi", "too slow"),
        ("run --bench virtual --role relay --cut mean", "marker or edges"),
        ("run --bench virtual --role source -n 170 --trials 1", "10240 B for packets"),
    ],
)
def test_bad_input_names_the_remedy_and_writes_nothing(cli, words, message):
    result = cli(*words.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not list(Path().iterdir())


def write_bursts(lengths_ms, step_ms=0.01, floor_ua=2):
    """As Nordic's app exports it: bursts of 7 mA above the floor, one every 10 ms."""
    time_ms = np.arange(round(10 * len(lengths_ms) / step_ms)) * step_ms
    into_ms = np.round(time_ms % 10 - 4, 6)
    current_ua = floor_ua + 7000 * (
        (into_ms >= 0) & (into_ms < np.take(lengths_ms, (time_ms // 10).astype(int)))
    )
    rows = np.column_stack((time_ms, current_ua))
    np.savetxt("sends.csv", rows, "%.3f", ",", header="Timestamp(ms),Current(uA)", comments="")


def test_one_term_from_a_vendors_capture(cli):
    write_bursts([0.9, 1.0, 3.0, 1.1])
    assert "not all one operation" in cli(*BURSTS, "--term", "tx", "--bytes", 78).stderr
    data = json.loads(cli(*BURSTS, "--term", "tx", "--bytes", 78, "--longest", "2ms", "--json").stdout)
    assert data["bursts"] == 3
    assert data["energy_j"] == pytest.approx({"value": 21e-6, "stderr": 2.1e-6 / 3**0.5})

    added = cli(*BURSTS, "--base", "my.yaml", "--term", "nc", "--bytes", 64, "--shortest", "2ms")
    assert "One burst gives no uncertainty" in added.stderr and "times what my gives" in added.stderr
    mine, base = (json.loads(cli("profile", "show", p, "--json").stdout) for p in ("my.yaml", "nrf52840-ble"))
    assert (mine["e_tx_j"], mine["e_nc_j"], mine["e_rx_j"]) == pytest.approx(
        (21e-6, 63e-6, base["e_rx_j"]), 1e-4
    )
    assert list(yaml.safe_load(Path("my.yaml").read_text("utf-8"))["measurement"]) == [
        "E_tx",
        "E_nc, GF(256)",
    ]


def test_bursts_that_do_not_suit_the_base_are_warned_of(cli):
    write_bursts([0.2, 0.2], floor_ua=3000)
    result = cli(*BURSTS, "--term", "ack", "--volts", 3.3)
    assert "stand on 9.9 mW" in result.stderr and "ran at 3.3 V" in result.stderr


@pytest.mark.parametrize(
    ("lengths_ms", "step_ms", "words", "message"),
    [
        ([1, 1], 0.5, [*BURSTS, "--term", "ack"], "too slow for these bursts"),
        ([0, 0], 0.01, [*BURSTS, "--term", "ack"], "no whole burst"),
        ([1, 1], 0.01, [*BURSTS[:3], *BURSTS[5:], "--term", "ack"], "--volts"),
        ([1, 1], 0.01, [*BURSTS[:3], "--out", "my.yaml"], "add --term and --base"),
    ],
)
def test_a_capture_that_cannot_give_the_term(cli, lengths_ms, step_ms, words, message):
    write_bursts(lengths_ms, step_ms)
    result = cli(*words)
    assert result.exit_code == 2 and message in result.stderr
    assert not Path("my.yaml").exists()
