import base64
import shlex
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from emulator import Scenario, run
from emulator.engines.objects.trials import NodeEngine
from emulator.protocol.counts import weigh
from emulator.report.charts import frontier
from emulator.runs.one_transfer import typical_transfer

MARKUP = "<script>alert(1)</script> & $x$"


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.texts = [], [], {}
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "srcset", "href")]

    def handle_data(self, data):
        if self.tags and data.strip():
            self.texts.setdefault(self.tags[-1], []).append(data)


@pytest.mark.parametrize(
    ("command", "headings"),
    [
        (
            "run --trials 200 --profile board.yaml",
            {"Emulated beside analytic", "Energy by node and term", "One transfer"},
        ),
        ("run star.yaml", {"Nodes", "Energy by node and term"}),
        (
            "sweep --scheme source,both --p-sd 0.1,0.6 --alpha 0.6,1 --trials 200 --profile board.yaml",
            {"Energy per packet", "Energy against throughput", "The best scheme by link quality"},
        ),
        pytest.param(
            "advise -n 4 --memory 4 --field 256 --systematic none --alpha 0.6,1 --profile board.yaml",
            {"Energy against throughput", "On other links", "One transfer"},
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            "run --bench virtual --role source --trials 2 --profile board.yaml",
            {"Simulated beside predicted and analytic"},
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            "measure --bench virtual --repeats 5 --field 256 --out m.yaml",
            {"Energy terms", "The current trace, its cuts and the fits"},
            marks=pytest.mark.thorough,
        ),
    ],
    ids=["run", "deployment", "sweep", "advise", "board", "measure"],
)
def test_a_page_stands_alone_and_keeps_users_text_as_text(cli, command, headings):
    Path("board.yaml").write_text(yaml.safe_dump({"extends": "nrf52840-ble", "description": MARKUP}))
    nodes = {MARKUP: {"role": "source", "traffic": "1 s", "battery": "1 Wh"}, "hub": {"role": "sink"}}
    star = {"nodes": nodes, "links": {f"{MARKUP} -> hub": 0.5}, "trials": 20, "profile": "board.yaml"}
    Path("star.yaml").write_text(yaml.safe_dump(star))
    arguments = [*command.split(), "--report", "my page.html"]
    assert cli(*arguments).exit_code == 0

    page = Parsed("my page.html")
    assert headings | {"Where the hardware figures come from"} <= set(page.texts["h2"])
    assert shlex.split(page.texts["pre"][0]) == ["relayjoule", *arguments]
    assert not {"script", "link", "iframe"} & set(page.tags)
    assert "measure" in command or any(MARKUP in text for text in page.texts["h3"])
    assert "virtual" not in command or "simulated" in page.texts["h1"][0]
    assert len(page.addresses) == 2 * page.tags.count("figure") > 0
    for address in page.addresses:
        kind, _, content = address.partition(",")
        assert kind == "data:image/svg+xml;base64"
        assert ElementTree.fromstring(base64.b64decode(content)).tag.endswith("svg")


@pytest.mark.parametrize(
    "settings",
    [
        {"scheme": "both"},
        {"listen_every": 4, "p_ack": 0.5},
        {"profile": "unit"},
        {"feedback": "real", "ack_delay": 2, "profile": "nrf9160"},
        {"feedback": "real", "scheme": "arq"},
        {"feedback": "real", "scheme": "selective-repeat", "memory": 4, "backoff": 8},
        {"feedback": "real", "scheme": "both", "schedule": "rounds", "ack_delay": 1},
    ],
)
def test_the_current_trace_holds_the_energy_of_its_transfer(settings):
    result = run(Scenario(trials=50, **settings))
    transfer = typical_transfer(result)
    counts = NodeEngine(result.plan.job).trial(transfer.trial)
    counts.transfers = 0  # start-up and tail, and the paper's one ACK, are not drawn
    assert transfer.edges_s[-1] == pytest.approx(weigh(result.pricing.timing.seconds, counts))
    for role, powers_w in transfer.powers_w.items():
        assert powers_w @ np.diff(transfer.edges_s) == pytest.approx(weigh(result.pricing.node(role), counts))


def test_the_frontier_is_what_nothing_beats():
    points = [tuple(point) for point in np.random.default_rng(1).integers(1, 30, (200, 2)).tolist()]
    unbeaten = {p for p in points if not any(q != p and q[0] >= p[0] and q[1] <= p[1] for q in points)}
    assert set(frontier(points)) == unbeaten


@pytest.mark.parametrize("kind", ["lines", "map"])
def test_a_sweep_is_drawn_around_its_impossible_points(cli, kind):
    flags = ("-n", "1:8:x2", "--memory", "1,4,16", "--profile", "unit,cc2420", "--trials", 50)
    assert cli("sweep", *flags, "--plot", "p.png", "--plot-kind", kind, "--plot-y", "slots").exit_code == 0
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
