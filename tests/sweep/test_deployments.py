import json
from pathlib import Path

import pandas as pd
import pytest
import yaml

from emulator import Deployment, Sweep, load_sweep, run_deployment, run_sweep
from emulator.report.sweep.plot import draw_sweep, plan_plot
from emulator.studies.sweep.identity import sweep_id

STAR = """\
trials: 40
nodes:
  sensor: {role: source, count: [1, 3], traffic: 4 kbit/s, battery: 225 mAh, to: [hub, spare], via: [relay]}
  relay: {role: relay, battery: 900 mAh}
  hub: {role: sink}
  spare: {role: sink}
links:
  sensor -> hub: 0.2:0.6:0.4
  sensor -> relay: 0.9
  relay -> hub: {model: gilbert-elliott, delivery: 0.9, mean_burst: [2, 20]}
  relay -> spare: 0.8
"""


def pair(source="a", sink="b", link=0.5, **own):
    nodes = {source: {"role": "source", "traffic": "1 s", **own}, sink: {"role": "sink"}}
    return {"nodes": nodes, "links": {f"{source} -> {sink}": link}, "trials": 20}


def test_each_row_is_the_run_of_its_point(cli):
    Path("star.yaml").write_text(STAR)
    result = json.loads(cli("sweep", "star.yaml", "--scheme", "arq,both", "--json").stdout)
    varied = ["nodes.sensor.count", "links.sensor -> hub", "links.relay -> hub.mean_burst", "scheme"]
    assert (result["varied"], result["points"]) == (varied, 16)
    assert {row["first_to_die"] for row in result["rows"]} > {"sensor-1"}
    for row in result["rows"][::3]:
        data = yaml.safe_load(STAR) | {"scheme": row["scheme"]}
        data["nodes"]["sensor"]["count"], data["links"]["sensor -> hub"] = row[varied[0]], row[varied[1]]
        data["links"]["relay -> hub"]["mean_burst"] = row[varied[2]]
        alone = run_deployment(Deployment(**data))

        def estimate(name, row=row):
            return tuple(row[name + part] for part in ("", "_stderr", "_low", "_high"))

        assert estimate("battery_life_s") == alone.nodes[alone.first_to_die[0]].battery_life_s
        assert (row["first_to_die"], row["tied_nodes"] + 1) == (
            alone.first_to_die[0],
            len(alone.first_to_die),
        )
        assert all(estimate(name) == getattr(alone, name) for name in ("slots", "energy_j", "medium_load"))
        sensors = [node.power_w for name, node in alone.nodes.items() if name.startswith("sensor")]
        assert estimate("nodes.sensor.power_w") == max(sensors)
        assert estimate("nodes.relay.battery_life_s") == alone.nodes["relay"].battery_life_s
        hub = alone.nodes["hub"]
        assert (row["nodes.hub.latency_p95_s"], row["nodes.hub.battery_life_s"]) == (hub.latency_s[95], None)
        assert row["nodes.hub.latency_p50_s_high"] == hub.latency_intervals_s[50]["high"]
        assert (row["feedback"], row["nodes.sensor.route"]) == ("ideal", "overhear")


def test_a_file_and_python_give_one_sweep_which_loads_again(tmp_path):
    (tmp_path / "star.yaml").write_text(STAR)
    sweep = load_sweep(tmp_path / "star.yaml")
    (tmp_path / "again.yaml").write_text(yaml.safe_dump(sweep.to_dict(), sort_keys=False))
    others = (Sweep(**yaml.safe_load(STAR), version=1), load_sweep(tmp_path / "again.yaml"))
    assert {sweep_id(other) for other in others} == {sweep_id(sweep)}


def test_traffic_that_overloads_the_medium_stops_nothing(cli):
    Path("d.yaml").write_text(yaml.safe_dump(pair(traffic=["1 kbit/s", "5 Mbit/s"])))
    done = cli("sweep", "d.yaml")
    table = pd.read_csv("sweep.csv")
    assert (done.exit_code, list(table.status)) == (0, ["ok", "impossible"])
    assert "cannot carry this traffic" in table.note[1]
    assert "energy per generation" in done.stdout and "impossible" in done.stdout


@pytest.mark.parametrize("name", ["007", "=1+1", 'a.b, "c"', "<b>$x$", "profile", "x\x1b[2J\ny"])
def test_a_name_stays_text_through_a_resumed_and_a_reused_table(tmp_path, name):
    def interrupt(done, total):
        raise KeyboardInterrupt

    sweep = Sweep(**pair(name, "file", n=[1, 2], battery="1 Wh"))
    with pytest.raises(KeyboardInterrupt):
        run_sweep(sweep, tmp_path / "t.csv", jobs=1, progress=interrupt)
    resumed, reused = (run_sweep(sweep, tmp_path / "t.csv") for _ in range(2))
    assert (resumed.reused_points, reused.reused_points) == (1, 2)
    assert reused.rows == resumed.rows
    assert resumed.rows[0]["first_to_die"] == name.replace("\x1b", r"\x1b")
    text = (tmp_path / "t.csv").read_text()
    assert "\x1b" not in text and ",=" not in text


def test_the_id_follows_each_nodes_profile_each_trace_and_the_order_of_links(tmp_path):
    profile, trace = tmp_path / "board.yaml", tmp_path / "trace.csv"
    ids = set()
    for supply, flags in (("3 V", "1\n0\n"), ("2 V", "1\n0\n"), ("2 V", "0\n1\n"), ("2 V", "0\n1\n")):
        profile.write_text(f"extends: cc2420\nsupply: {supply}")
        trace.write_text(f"received\n{flags}")
        links = [0.5, {"model": "trace", "file": str(trace)}]
        ids.add(sweep_id(Sweep(**pair(profile=["cc2420", profile], link=links))))
    assert len(ids) == 3
    star = yaml.safe_load(STAR)
    assert sweep_id(Sweep(**star)) != sweep_id(
        Sweep(**star | {"links": dict(reversed(star["links"].items()))})
    )


@pytest.mark.parametrize(
    ("old", "new", "flags", "words"),
    [
        ("[1, 3]", "[1, x]", "", "star.yaml, line 3: nodes.sensor.count: 'x' is not a number"),
        ("traffic:", "trafic:", "", "line 3: nodes.sensor.trafic: no such key. Did you mean traffic?"),
        ("to:", "payload: [8 B, 0 B], to:", "", "line 3: nodes.sensor.payload: 0 is out of range"),
        ("900 mAh", "[1 Wh, 1 Wh]", "", "line 4: nodes.relay.battery: '1 Wh' is listed twice"),
        ("900 mAh", "1 Wh, profile: [unit, cc242]", "", "line 4: nodes.relay.profile.1: no shipped profile"),
        ("hub: {role: sink}", "hub: sink", "", "line 5: nodes.hub: write `key: value` lines"),
        ("0.2:0.6:0.4", "[0.2, 60]", "", "line 8: links.sensor -> hub: 60 is not a probability"),
        ("relay -> spare", "rely -> spare", "", "line 11: links.rely -> spare: no node is called rely"),
        ("", "", "--p-sd 0.1,0.2", "--p-sd: this is for three nodes"),
        ("", "", "--plot p.png --plot-y nodes.relay.power", "Did you mean nodes.relay.power_w?"),
        ("", "", "--plot p.png --plot-y nodes.hub.battery_life_s", "is not a figure of the table"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, old, new, flags, words):
    Path("star.yaml").write_text(STAR.replace(old, new))
    done = cli("sweep", "star.yaml", *flags.split())
    assert (done.exit_code, list(Path().iterdir())) == (2, [Path("star.yaml")])
    assert words in done.stderr


def test_the_plot_shows_battery_life_in_days_against_the_amount_of_traffic():
    sweep = Sweep(scheme=["arq", "both", "none"], **pair(traffic=["1 s", "250 ms"], battery="100 mAh"))
    rows = run_sweep(sweep).rows
    plot = draw_sweep(sweep, rows, plan_plot(sweep)).axes[0]
    assert (plot.get_xlabel(), plot.get_ylabel()) == ("a traffic", "shortest battery life (days)")
    days = [row["battery_life_s"] / 86400 for row in rows]
    assert plot.lines[0].get_xydata().tolist() == [[0.25, days[1]], [1, days[0]]]


def test_the_page_names_the_longest_life_and_each_profile(cli):
    Path("d.yaml").write_text(yaml.safe_dump(pair("<i>", profile="cc2420", battery=["1 Wh", "2 Wh"])))
    assert cli("sweep", "d.yaml", "--report", "p.html").exit_code == 0
    page = Path("p.html").read_text()
    assert "last longest at &lt;i&gt; battery 2 Wh: &lt;i&gt; dies first" in page and "<i>" not in page
    assert "<h3>cc2420" in page and "<h3>nrf52840-ble" in page
