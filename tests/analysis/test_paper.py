import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from emulator.studies.paper import figures


@pytest.mark.thorough
def test_nine_figures_with_data_that_agree_and_the_claims(cli, monkeypatch):
    monkeypatch.setattr(figures, "_ALPHAS", [0.6, 1.0])
    monkeypatch.setattr(figures, "_EMULATED_ALPHAS", [0.6, 1.0])
    monkeypatch.setattr(figures, "_DIRECT", [0.1, 0.9])
    monkeypatch.setattr(figures, "_EMULATED_DIRECT", [0.1, 0.9])
    result = json.loads(cli("paper", "--out", "new/out", "--format", "svg", "--trials", 300, "--json").stdout)
    assert sorted(result["files"]) == sorted(map(str, Path("new/out").iterdir()))

    plots, values = sorted(Path("new/out").glob("*.svg")), {}
    assert len(plots) == 9
    for plot in plots:
        assert ElementTree.parse(plot).getroot().tag.endswith("svg")
        rows = list(csv.reader(plot.with_suffix(".csv").read_text("utf-8").splitlines()))[1:]
        lines = {(row[0], row[2]): (float(row[3]), row[5]) for row in rows if row[1] == "analytic"}
        points = [row for row in rows if row[1] == "emulated"]
        assert len(points) >= 8
        for curve, _, x, y, stderr, _ in points:
            line, kind = lines[curve, x]
            margin = 5 * float(stderr) if stderr else 0.15  # a best α has no standard error
            assert abs(float(y) - line) <= margin or kind == "upper-bound", (plot.name, curve, x)
        values[int(plot.name[7:9])] = {key: round(value, 4) for key, (value, _) in lines.items()}
    assert values[4]["n = 2", "1.0"] == 3
    assert values[5]["n = 10, x = 3", "0.6"] == 3.0000
    source = ("source, n = 10, x = 10", "0.1")
    assert [values[number][source] for number in range(7, 13)] == pytest.approx(
        [10 / 33.69951, 0.5670, 7.291693, 7.291693 * 3.369951, 0.4842, 7.021902], abs=1e-4
    )

    for words, computed, outcome in (
        ("lower bound", "136.36", "fails"),
        ("E_use", "gives 1.1", "fails"),
        ("69%", "0.121; 68.8%", "in part"),
        ("x = 3", "2.5%, 5.0%", "in part"),
        ("0.442", "0.4417, 0.4417, 0.4417", "holds"),
        ("about 0.65", "0.6559", "holds"),
        ("falls until", "1.000, 0.887, 0.845, 0.837, 0.857, 0.884", "holds"),
        ("ARQ 2", "2, 2.1, 2, 2", "holds"),
    ):
        (claim,) = (claim for claim in result["claims"] if words in claim["claim"])
        assert computed in claim["computed"] and claim["outcome"] == outcome


def test_without_a_folder_only_the_claims_are_printed(cli):
    text = cli("paper").stdout
    assert "fails" in text and "Add --out" in text and not list(Path().iterdir())


def test_a_folder_that_cannot_be_made_is_refused(cli):
    Path("taken").write_text("mine")
    done = cli("paper", "--out", "taken")
    assert done.exit_code == 2 and "cannot make this folder" in done.stderr
    assert Path("taken").read_text() == "mine"
