"""What `run` and `channel fit` say."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from emulator import Deployment, Scenario, Sweep, carry_file, run, run_deployment, run_sweep
from emulator.report.page import Page
from emulator.report.run.plot import draw_transfer
from emulator.report.wording import with_interval
from emulator.runs.one_transfer import typical_transfer

FADING = "{model: gilbert-elliott, delivery: 0.5, mean_burst: 5}"


def test_three_nodes_with_traffic_show_load_latency_and_power(cli):
    flags = "--scheme arq -n 2 --route direct --p-sd 1 --traffic 4096bit/s --burst-generations 2 --trials 40"
    text = cli("run", *flags.split(), "--report", "page.html").stdout
    page = re.sub("<[^>]*>", " ", Path("page.html").read_text())
    # A packet and its ACK take 766 + 230 µs, after a start-up of 854 µs. The last ACK is not waited for.
    for words in (
        r"a waking every 500 ms sends 2 generations \(256 B\)",
        r"medium busy +0\.7968 %",
        r"latency, 50th percentile +2\.6 +\+2\.0/-0 ms",
        r"latency, 99th percentile +4\.608 ms",
        r"mean power of the source +[\d.]+ µW",
        r"mean power of the sink +[\d.]+ µW",
        "compiled engine",
    ):
        assert re.search(words, text) and re.search(words, page), words
    assert "power of the relay" not in text
    latency_s = yaml.safe_load(cli("run", *flags.split(), "--json").stdout)["traffic"]["latency_s"]
    assert latency_s["50"] == pytest.approx(2.616e-3)


def test_generations_back_to_back_are_wakings(cli):
    assert (
        "in wakings of 4, seed 1"
        in cli("run", "--burst-generations", 4, "--link-sd", FADING, "--trials", 8).stdout
    )


def test_a_deployment_shows_feedback_routes_and_latency_intervals(cli):
    far = "sensor-on-the-left-ankle"
    nodes = {
        far: {"role": "source", "traffic": "1 s", "scheme": "arq", "route": "hop", "burst_generations": 3},
        "hip": {"role": "source", "traffic": "2 s", "battery": "1 Wh", "listen_every": 4},
        "hub": {"role": "sink"},
    }
    links = {
        f"{far} -> hip": 0.9,
        "hip -> hub": {"model": "gilbert-elliott", "delivery": 0.9, "mean_burst": 50},
    }
    Path("star.yaml").write_text(yaml.safe_dump({"nodes": nodes, "links": links, "feedback": "real"}))
    text = cli("run", "star.yaml", "--trials", 100).stdout
    assert (
        f"{far}: a waking every 1 s sends 3 generations (1,920 B)\n          route hop to hub, via hip\n"
        in text
    )
    assert "route direct to hub\n" in text
    assert "Feedback  real: replies cross the links backwards, listened for every 4 slots (for hip)" in text
    assert re.search("^hip +source, relay ", text, re.MULTILINE)
    time = r"[\d.,]+ (± [\d.,]+|\+[\d.,]+/-[\d.,]+) [mµ]?s"
    assert re.search(rf"^{far}( +{time}){{3}}$", text, re.MULTILINE)  # not folded


@pytest.mark.parametrize(
    "parts", [("3", "± 1 ms"), ("3.0", "+4.0/-0.9 ms"), ("3", "+∞/-1 days"), ("at +8 dBm",)]
)
def test_a_cell_breaks_before_its_interval_only(tmp_path, parts):
    page = Page("title", "answer")
    page.table(["", ""], [["name", " ".join(parts)]])
    page.write(tmp_path / "page.html", "")
    spans = re.findall("<span>(.+?)</span>", (tmp_path / "page.html").read_text().split("<tbody>")[1])
    assert tuple(spans) == parts


def test_the_picture_of_stop_and_wait_by_hand():
    result = run(
        Scenario(scheme="arq", n=1, route="hop", feedback="real", p_sr=1, p_rd=1, ack_delay=1, trials=2)
    )
    lanes = draw_transfer(result.plan, typical_transfer(result), narrow=False).axes[0]
    bars = [path.get_extents() for collection in lanes.collections for path in collection.get_paths()]
    pauses_us = [(1e6 * bar.x0, 1e6 * bar.x1) for bar in bars if bar.height == 3]
    # Each slot of 766 µs is followed by one of waiting, and a window of 230 µs.
    assert np.array(pauses_us) == pytest.approx(np.array([(766, 1762), (2528, 3524)]))
    names = [label.get_text() for label in lanes.get_yticklabels()]
    busy = {(names[round(bar.y0 + bar.height / 2)], round(1e6 * bar.x0)) for bar in bars if bar.height < 1}
    assert busy == {("source", 0), ("relay", 0), ("relay", 1762), ("sink", 1762)}


def test_a_fit_speaks_of_fades_and_keeps_its_json_keys(cli):
    Path("t.csv").write_text("\n".join(["received", *"1001101111000111"]))
    text = cli("channel", "fit", "t.csv").stdout
    assert re.search(r"mean fade +2\.00", text) and "burst" not in text.replace("mean_burst", "")
    fit = yaml.safe_load(cli("channel", "fit", "t.csv", "--json").stdout)
    assert [fit[key] for key in ("bursts", "mean_burst", "longest_burst", "mean_burst_s")] == [3, 2, 3, None]


def test_whatever_is_said_of_a_cut_off_run_is_said_as_a_bound():
    text = str(run(Scenario(max_slots=11, trials=50)))
    assert "On plausible hardware a packet costs at least " in text and "throughput an upper bound" in text
    nodes = {"a": {"role": "source", "traffic": "1 s", "battery": "CR2032"}, "hub": {"role": "sink"}}
    site = run_deployment(Deployment(nodes=nodes, links={"a -> hub": 0.3}, max_slots=11, trials=50))
    assert re.search(r"after at most .* \(at most .* on plausible hardware\)", repr(site))
    assert "throughputs and battery lives upper" in str(run_sweep(Sweep(max_slots=[11], trials=20), jobs=1))


def test_a_files_padding_does_not_count_as_delivered(cli):
    Path("file").write_bytes(bytes(750))
    result = carry_file(Scenario(), "file")
    whole = result.to_dict()["file"]
    assert result.energy_per_bit_j.mean == pytest.approx(whole["energy_j"] / 6000)
    assert result.energy_per_packet_j.mean == pytest.approx(whole["energy_j"] / 750 * 64)
    assert result.throughput_bps.mean == pytest.approx(6000 / whole["duration_s"])
    for words in (with_interval(result.energy_per_bit_j, "J"), "530 B fill the last generation"):
        assert words in str(result)

    Path("file").write_bytes(b"")
    text = cli("run", "--input", "file").stdout
    assert "All that was sent is padding" in text and "per delivered" not in text
    assert json.loads(cli("run", "--input", "file", "--json").stdout)["energy_per_bit_j"]["mean"] is None
