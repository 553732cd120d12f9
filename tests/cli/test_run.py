import csv
import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

from emulator import Scenario, carry_file


def as_json(cli, *arguments):
    done = cli(*arguments, "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


def test_the_default_run_is_a_body_area_link_on_real_hardware(cli):
    text = cli("run").stdout
    for words in ("nrf52840-ble", "slots", "throughput", "per delivered bit", "95 %", "wasted", "dropped"):
        assert words in text


def test_the_resolved_scenario_repeats_the_run(cli):
    link = "{model: gilbert-elliott, delivery: 0.4, mean_burst: 5 ms}"
    first = as_json(
        cli, "run", "--scheme", "both", "--link-sd", link, "--precision", "2%", "--profile", "nrf24l01p"
    )
    Path("again.json").write_text(json.dumps(first["scenario"]))
    again = as_json(cli, "run", "again.json")
    assert [again[key] for key in ("trials", "slots", "energy_j")] == [
        first[key] for key in ("trials", "slots", "energy_j")
    ]


def test_init_writes_the_default_run_and_flags_win(cli):
    cli("init")
    assert as_json(cli, "run", "scenario.yaml")["energy_j"] == as_json(cli, "run")["energy_j"]
    assert as_json(cli, "run", "scenario.yaml", "-n", 3)["scenario"]["n"] == 3
    assert "--force" in cli("init").stderr


def test_precision_runs_until_the_interval_is_that_tight(cli):
    result = as_json(cli, "run", "--precision", "0.2%")
    widths = [result[key]["high"] / result[key]["mean"] - 1 for key in ("slots", "energy_j")]
    assert 0.0016 < max(widths) <= 0.002


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", ["source", "relay", "both", "none"])
def test_a_5_mb_file_arrives_intact(cli, scheme):
    Path("in.bin").write_bytes(data := random.Random(1).randbytes(5_000_003))
    flags = ("--scheme", scheme, "--profile", "lte-handset", "--payload", 1400, "--memory", 4)
    result = as_json(cli, "run", "--input", "in.bin", "--output", "out.bin", *flags)
    assert Path("out.bin").read_bytes() == data
    assert result["file"]["generations"] == 358
    assert 358 * result["nodes"]["source"]["terms_j"]["tail"] == pytest.approx(10.12 * 1.06)


@pytest.mark.parametrize("size", [0, 1, 640, 641])
def test_a_file_of_any_length_arrives_despite_lost_acks(tmp_path, size):
    (tmp_path / "in").write_bytes(data := random.Random(size).randbytes(size))
    carry_file(Scenario(scheme="both", p_ack=0.3), tmp_path / "in", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == data


def test_a_failed_transfer_leaves_the_old_output(cli):
    Path("in").write_bytes(bytes(9000))
    Path("out").write_text("old")
    done = cli("run", "--input", "in", "--output", "out", "--max-slots", 25)
    assert done.exit_code == 1 and "nothing was written" in done.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["in", "out"]
    assert Path("out").read_text() == "old"
    assert cli("run", "--input", "in", "--output", "in").exit_code == 2


def test_the_event_log_adds_up_to_the_result(cli):
    result = as_json(cli, "run", "--events", "log.csv", "--trials", 20, "--memory", 1)
    events = list(csv.DictReader(Path("log.csv").read_text().splitlines()))
    assert len(events) == pytest.approx(20 * result["slots"]["mean"])
    dropped = sum(event["at_relay"] == "dropped" for event in events)
    assert dropped == pytest.approx(20 * result["packets"]["dropped"]["mean"])
    assert sum(event["at_sink"] == "innovative" for event in events) == 200
    assert sum(event["ack"] == "heard" for event in events) == 20


def test_trials_cut_off_are_counted_and_reported(cli):
    done = cli("run", "--max-slots", 28, "--json")
    result = json.loads(done.stdout)
    assert done.exit_code == 1 and "lower bounds" in done.stderr
    assert 0 < result["unfinished_trials"] < result["trials"] == 10_000


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--alpha 1 --p-sd 0", "--p-sd: the transfer can never finish"),
        ("--p-sd 0 --p-rd 0", "no path through a relay"),
        ("--alpha 0", "the source gets no slot"),
        ("--p-ack 0", "never hears an ACK"),
        ("--p-sd 1e-9 --alpha 1", "--max-slots"),
        ("--p-sd 25", "For 25 %, write 0.25"),
        ("--p-sd nan", "not a number"),
        ("-n 0", "-n: 0 is out of range"),
        ("--memory 11", "at most one generation"),
        ("--field 8", "Choose 2, 16, 256 or 65536"),
        ("--field inf", "only `analyze`"),
        ("--scheme none --systematic source", "does not code"),
        ("--profile cc2402", "Did you mean cc2420"),
        ("--profile nrf24l01p --payload 64", "a payload of up to 18 B"),
        ("--output-power 3", "Choose from -40, 0, 8 dBm"),
        ("--engine batch --events log.csv", "needs the node engine"),
        ("absent.yaml", "absent.yaml: cannot read it"),
    ],
)
def test_bad_flags_exit_2_with_a_remedy(cli, flags, words):
    done = cli("run", *flags.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from emulator.cli.commands import cli; cli(['--help'], standalone_mode=False)\n"
        "print('loaded:', *{'numpy', 'numba', 'pydantic', 'matplotlib', 'scipy', 'rich'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("loaded:\n")
