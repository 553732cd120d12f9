"""Results as Python shows them, and as the commands open."""

import html
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import emulator
import relayjoule as rj
from emulator.report.advice.plot import draw_finalists

NAME = "<b>$x$ [red]"
SITE = {
    "nodes": {NAME: {"role": "source", "traffic": "1 s", "battery": "1 Wh"}, "hub": {"role": "sink"}},
    "links": {f"{NAME} -> hub": 0.9},
    "trials": 50,
}


@pytest.fixture(scope="module")
def advice():
    question = rj.Question(scheme=["selective-repeat", "source"], n=4, field=256, route="hop", burst=256)
    return rj.advise(rj.Scenario(p_sd=0.05), question)


def test_both_packages_give_the_same_objects():
    assert rj.__all__ == emulator.__all__ == dir(rj)
    assert all(getattr(rj, name) is getattr(emulator, name) for name in rj.__all__)
    with pytest.raises(AttributeError, match="'relayjoule' has no attribute 'Scenaro'"):
        _ = rj.Scenaro


def test_importing_loads_nothing_heavy():
    code = "import sys, relayjoule; dir(relayjoule); print({'numpy', 'pydantic', 'click'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.thorough
def test_a_type_checker_sees_real_types_and_misspelt_names(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "use.py").write_text(
        "import relayjoule as rj\n"
        "result = rj.run(rj.Scenario(n=4, traffic='1s', output_power='0 dBm'))\n"
        "rj.Question(deadline='50ms', n=[4, 8]), rj.Deployment(nodes={}, links={})\n"
        "text: str = result.energy_j.mean\n"
        "rj.Scenaro\n"
    )
    command = [sys.executable, "-m", "mypy", "--strict", "use.py"]
    found = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert re.findall(r":(\d+): error.*\[(.*)\]", found) == [("4", "assignment"), ("5", "attr-defined")]


@pytest.mark.parametrize(
    ("arguments", "opening"),
    [
        ("--trials 50", r"A delivered packet costs [\d.]+ (± |\+)[\d./-]+ µJ \(95 % interval\), and a gen"),
        ("--input site.json", r"The file's \d+ B arrived intact in [\d.]+ ms, for [\d.]+ .J\. A delivered"),
        ("site.json", re.escape(NAME) + " dies first, after "),
    ],
)
def test_a_run_opens_with_the_answer_of_its_page(cli, monkeypatch, arguments, opening):
    monkeypatch.setattr("emulator.report.page.Page.figure", lambda *_: None)  # drawing is slow
    Path("site.json").write_text(json.dumps(SITE))
    first = cli("run", *arguments.split(), "--report", "page.html").stdout.splitlines()[0]
    assert re.match(opening, first)
    assert f'<p class="answer">{html.escape(first)}</p>' in Path("page.html").read_text(encoding="utf-8")


def test_print_gives_what_the_command_prints(cli):
    lines = [line.rstrip() for line in cli("run", "--trials", 500).stdout.splitlines()]
    assert str(rj.run(rj.Scenario(trials=500))).splitlines() == lines


def test_each_result_has_a_sentence_and_the_same_figures_as_text_and_html(advice):
    sweep = rj.run_sweep(rj.Sweep(n=[2, 4], trials=20), jobs=1)
    site = rj.run_deployment(rj.Deployment(**SITE))
    for result in (rj.run(rj.Scenario(trials=20)), rj.analyze(rj.Scenario(n=2)), sweep, advice, site):
        assert re.fullmatch(rf"<{type(result).__name__}: .{{20,400}}\.>", repr(result))
        text, markup = str(result), result._repr_html_()
        cells = [re.sub("<[^>]*>", "", cell) for cell in re.findall('<td class="r.*?</td>', markup)]
        assert len(cells) > 5 and all(html.unescape(cell) in text for cell in cells)
    assert NAME in text and html.escape(NAME) in markup and "<b>" not in markup


def test_a_sweep_as_a_frame_keeps_numbers_whole_and_gaps_as_nan():
    result = rj.run_sweep(rj.Sweep(n=[2, 4], traffic="1 s", trials=20), jobs=1)
    frame = result.to_dataframe()
    assert list(frame) == result.columns
    assert frame["energy_j"].tolist() == [row["energy_j"] for row in result.rows]
    assert [frame[name].dtype.kind for name in ("n", "energy_j", "analytic_slots")] == ["i", "f", "f"]
    assert frame["analytic_slots"].isna().all()


def test_advice_as_a_frame_agrees_with_its_json(advice):
    frame, data = advice.to_dataframe(), advice.to_dict()
    means = [
        each["energy_per_bit_j"]["mean"] for each in (data["winner"], *data["runners_up"], data["baseline"])
    ]
    assert frame["energy_per_bit_j"].tolist() == means
    assert frame["winner"].tolist() == [True] + [False] * (len(means) - 1)
    assert frame["within_limits"].tolist() == [True] * (len(means) - 1) + [False]
    assert frame[frame["baseline"]]["scheme"].item() == "arq"
    assert frame["reply_repeats"].dtype.kind == "i"


def test_without_pandas_the_error_says_what_to_install(advice, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"pip install 'relayjoule\[pandas\]'"):
        advice.to_dataframe()


def test_the_picture_of_advice_cuts_only_a_far_longer_bar_short(advice):
    *near, baseline = (bar.get_width() for bar in draw_finalists(advice).axes[0].patches)
    assert near == pytest.approx([each.value.mean for each in advice.ranked[:-1]])
    assert max(near) < baseline < advice.baseline.value.mean


def test_advise_refuses_a_picture_that_it_cannot_save_before_it_searches(cli):
    done = cli("advise", "--plot", "advice.bmp")
    assert done.exit_code == 2 and "png, svg, pdf" in done.stderr


@pytest.mark.parametrize(("encoding", "doubt"), [("cp1252", "±"), ("ascii", "+/-"), ("utf-16", "±")])
def test_print_writes_only_signs_that_the_stream_has(advice, monkeypatch, encoding, doubt):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    result = rj.run(rj.Scenario(trials=500))
    print(result, [result], advice, [advice], advice.winner)
    stream.seek(0)
    text = stream.read()
    assert doubt in text and ("α = " if encoding == "utf-16" else "alpha = ") in text


@pytest.mark.parametrize(
    ("varied", "opening"),
    [
        ({"seed": [1, 2, 3]}, r"per packet is (.*?), in a tie of all 3 points\."),
        ({"p_sd": [0.1, 0.8, 0.801]}, r"per packet is (.*?), in a tie of 2 points \(.*0\.8; .*0\.801\)\."),
        ({"payload": [16, 128]}, r"per bit is (.*?), at payload.* 128"),
    ],
)
def test_a_sweep_opens_with_a_figure_of_its_table_and_names_no_winner_in_a_tie(varied, opening):
    first, table = str(rj.run_sweep(rj.Sweep(**varied, trials=30), jobs=1)).split("\n", 1)
    assert re.match(f"The least energy {opening}", first)[1] in table
