"""The survey, from virtual boards to the files that `run` and `advise` read."""

import json
import math
import pathlib
import random
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from emulator import load_scenario
from emulator.channels.trace_file import TraceOptions, read_trace, read_traces
from emulator.cli.commands import cli
from emulator.errors import InputError, RunError
from emulator.lab.board import Connection, Status
from emulator.lab.board.messages import Rejected
from emulator.lab.board.probes import ON_AIR
from emulator.lab.survey.files import write_survey
from emulator.lab.survey.result import SurveyResult
from emulator.lab.survey.rounds import Gathering, Settings
from emulator.scenarios.deployment import Deployment
from emulator.scenarios.layout import make_layout
from emulator.scenarios.plan import make_plan
from firmware_models.board.air import Air, Path
from firmware_models.ports import Unplugged
from tests.board.wire import Wire

ROLES = ("source", "relay", "sink")
INTERVAL_S = 0.02


class Desk(Air):
    """Boards whose every probe arrives unless `loses` says otherwise. `before` runs ahead of each."""

    def __init__(self, roles=ROLES, loses=lambda sender, receiver, number: False):
        super().__init__(roles, seed=0)
        self.loses, self.before = loses, lambda sender, number: None

    def _carry(self, sender, packet, level_dbm):
        number = ON_AIR.unpack_from(packet)[2]
        self.before(sender, number)
        for receiver, board in self.boards.items():
            if not self.loses(sender, receiver, number):
                board.surveyor.hear(packet, -40 - 10 * ROLES.index(sender) - ROLES.index(receiver))

    def once(self, at, action):
        def before(*now):
            if now == at:
                self.before = lambda sender, number: None
                action()

        self.before = before


def gathering(air, frames, size=20, level_dbm=0):
    boards = {role: Connection(Wire(board), timeout_s=0, attempts=2) for role, board in air.boards.items()}
    return Gathering(boards, Settings(frames, size, INTERVAL_S, level_dbm), air)


def surveyed(air, path, frames, **settings):
    work = gathering(air, frames, **settings)
    work.run()
    return SurveyResult(work.survey, path / "desk.csv")


def survey(air, *flags):
    with air.ports() as ports:
        named = [word for role, port in ports.items() for word in (f"--{role}", port)]
        return CliRunner().invoke(cli, ["survey", *named, "--interval", "1ms", *flags])


def fail(error):
    raise error


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("seed", range(12))
def test_the_reader_finds_each_links_losses_at_their_times(tmp_path, seed):
    chance = random.Random(seed)
    roles, frames = chance.choice([ROLES, ("source", "sink")]), chance.randint(2, 60)
    shares = {(a, b): chance.choice([0, 1, 0.5, 0.1]) for a in roles for b in roles}
    lost = {(*link, n): chance.random() < share for link, share in shares.items() for n in range(frames)}
    desk = Desk(roles, lambda *frame: lost[frame])
    steps_s = [INTERVAL_S * (2 if number % 5 == 3 else 1) for number in range(frames)]  # a busy host
    desk.before = lambda sender, number: desk.sleep(steps_s[number] * (sender == "sink"))
    result = surveyed(desk, tmp_path, frames)
    write_survey(result)
    found = read_traces(result.path, TraceOptions())
    assert len(found.traces) == len(roles) * (len(roles) - 1)
    for trace, link in zip(found.traces, result.links, strict=True):
        expected = [not lost[trace.sender, trace.receiver, number] for number in range(frames)]
        assert trace.received.tolist() == link.fit.trace.received.tolist() == expected
        assert trace.ends_s == pytest.approx(np.cumsum([*steps_s[:-1], INTERVAL_S]))
        assert set(link.rssi_dbm) <= {-40 - 10 * ROLES.index(trace.sender) - ROLES.index(trace.receiver)}
    scenario = load_scenario(tmp_path / "desk.yaml")
    assert (scenario.link_sd.column, scenario.link_ds.column) == ("source->sink", "sink->source")
    if "relay" in roles:
        assert (scenario.link_rd.column, scenario.link_rs.column) == ("relay->sink", "relay->source")


@pytest.mark.parametrize("sender", ROLES)
@pytest.mark.parametrize("role", ROLES)
def test_a_restart_is_no_loss(tmp_path, role, sender):
    desk = Desk()
    desk.once((sender, 7), lambda: (desk.sleep(3), desk.boards[role].reset()))
    result = surveyed(desk, tmp_path, 20)
    assert [link.fit.delivery for link in result.links] == [1] * 6
    assert result.duration_s == pytest.approx(20 * INTERVAL_S)
    assert f"the {role} restarted once" in result.warnings[0]


def test_a_board_that_keeps_restarting_is_given_up():
    desk = Desk()
    desk.before = lambda sender, number: desk.boards["relay"].reset()
    with pytest.raises(RunError, match="the relay keeps restarting"):
        gathering(desk, 20).run()


def test_a_hold_up_does_not_stretch_a_lost_frame_into_a_fade(tmp_path):
    desk = Desk(loses=lambda sender, receiver, number: number == 7)
    desk.once(("relay", 7), lambda: desk.sleep(5))
    result = surveyed(desk, tmp_path, 20)
    assert [link.fit.mean_fade_s for link in result.links] == pytest.approx([INTERVAL_S] * 6)
    assert result.left_out_s == pytest.approx(5 - INTERVAL_S)


def test_slow_ports_give_the_true_spacing(tmp_path):
    desk = Desk()
    desk.before = lambda sender, number: desk.sleep(0.03)
    result = surveyed(desk, tmp_path, 20)
    assert result.starts_s == pytest.approx(0.09 * np.arange(20))
    assert "only every 90 ms" in result.warnings[0]


@pytest.mark.thorough
def test_the_virtual_airs_fades_come_back_in_seconds(tmp_path):
    clear, fade_s, frames = 0.6, 0.2, 3000
    air = Air(("source", "sink"), 1, {("source", "sink"): Path(79, clear, fade_s)})
    there, back = surveyed(air, tmp_path, frames, size=251).links
    memory = math.exp(-INTERVAL_S / (clear * fade_s))
    stderr = math.sqrt(clear * (1 - clear) * (1 + memory) / (1 - memory) / frames)
    assert there.fit.delivery == pytest.approx(clear, abs=4 * stderr)
    sampled_s = INTERVAL_S / (clear * (1 - memory))  # a clear spell between two frames goes unseen
    assert there.fit.mean_fade_s == pytest.approx(sampled_s, rel=4 / math.sqrt(len(there.fit.fades)))
    assert there.rssi_dbm.mean() == pytest.approx(-79, abs=4 * 3 / math.sqrt(len(there.rssi_dbm)))
    assert np.array_equal(there.fit.trace.received, back.fit.trace.received)


def test_boards_of_two_bit_rates_are_refused():
    desk = Desk()
    desk.boards["sink"].identity = replace(desk.boards["sink"].identity, bit_rate_bps=250_000)
    with pytest.raises(InputError, match="cannot hear each other"):
        gathering(desk, 20)


def test_an_unplugged_board_ends_the_survey_and_is_no_loss(tmp_path):
    desk = Desk()
    desk.once(("sink", 12), lambda: fail(Unplugged()))
    done = survey(desk, "--json")
    data = json.loads(done.stdout)
    assert done.exit_code == 1 and "Error: sink: lost the board" in done.stderr
    assert (data["complete"], data["frames"]) == (False, 11)
    assert [link["delivery"] for link in data["links"]] == [1] * 6
    assert len(read_traces(tmp_path / "survey.csv", TraceOptions()).traces[0].received) == 11


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_keeps_the_finished_rounds_and_switches_the_receivers_off(tmp_path):
    desk = Desk(("source", "sink"))
    with desk.ports() as ports:
        command = [
            sys.executable,
            "-m",
            "emulator",
            "survey",
            "--source",
            ports["source"],
            "--sink",
            ports["sink"],
        ]
        desk.once(("sink", 5), lambda: process.send_signal(signal.SIGINT))
        with subprocess.Popen([*command, "--json"], stdout=subprocess.PIPE) as process:
            data = json.loads(process.communicate(timeout=120)[0])
    assert process.returncode == 130
    assert sorted(path.name for path in tmp_path.iterdir()) == ["survey.csv", "survey.yaml"]
    for trace in read_traces(tmp_path / "survey.csv", TraceOptions()).traces:
        assert trace.received.all() and 4 <= len(trace.received) == data["frames"] < 2000
    for board in desk.boards.values():
        with pytest.raises(Rejected, match="NOT_READY"):
            board.surveyor.probe(bytes(5))


def test_released_firmware_is_told_to_flash_and_an_earlier_trace_stays(tmp_path):
    (tmp_path / "survey.csv").write_text("earlier")
    desk = Desk()
    desk.boards["relay"].surveyor.begin = lambda *_: fail(Rejected(Status.UNSUPPORTED))
    done = survey(desk)
    assert done.exit_code == 1 and "relay: " in done.stderr and "Flash the new image" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_run_takes_the_survey_of_two_boards_and_makes_up_no_relay():
    done = survey(Desk(("source", "sink")), "--frames", "10", "--level", "-8 dBm", "--out", "my desk.csv")
    assert done.exit_code == 0 and done.stdout.startswith("Simulated: 10 frames of 80 B")
    assert done.stdout.endswith("Next: relayjoule advise 'my desk.yaml' --frame 80 --route direct\n")
    assert "no current for -8 dBm, so the scenario prices sending at 0 dBm" in done.stderr
    flags = ["--scheme", "arq", "-n", "5", "--engine", "nodes", "--trials", "3", "--json"]
    data = json.loads(CliRunner().invoke(cli, ["run", "my desk.yaml", *flags]).stdout)
    assert any("simulated boards" in warning for warning in data["warnings"])
    assert (data["route"], data["packets"]["sent"]["mean"]) == ("direct", 5)


def test_the_virtual_bench_repeats_for_a_seed(tmp_path):
    traces = []
    for seed in ("3", "3", "4"):
        done = CliRunner().invoke(
            cli, ["survey", "--bench", "virtual", "--frames", "20", "--seed", seed, "--json"]
        )
        assert json.loads(done.stdout)["simulated"]
        traces.append((tmp_path / "survey.csv").read_text())
    assert traces[0] == traces[1] != traces[2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Name the boards"),
        ("--source a --sink a", "its own port"),
        ("--source a --sink b --seed 1", "--seed is for"),
        ("--bench virtual --sink b", "makes its own boards"),
        ("--bench virtual --level 3", "Choose from 4, 0"),
        ("--bench virtual --level 0.5", "whole number of dBm"),
        ("--bench virtual --size 252", "up to 251 B"),
        ("--bench virtual --size 8", "from 9"),
        ("--bench virtual --out desk.yaml", "ends in .csv"),
        ("--bench virtual --out mine.csv", "over this file"),
        ("--bench virtual --out nowhere/desk.csv", "cannot write there"),
    ],
)
def test_bad_flags_are_refused_and_write_nothing(tmp_path, flags, message):
    (tmp_path / "mine.yaml").write_text("n: 4\n")
    done = CliRunner().invoke(cli, ["survey", *flags.split()])
    assert done.exit_code == 2 and message in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["mine.yaml"]


def test_a_stored_survey_keeps_its_meaning_and_a_newer_one_is_refused(tmp_path):
    stored = pathlib.Path(__file__).parents[1] / "formats" / "v1-release-0.4"
    link = load_scenario(stored / "survey.yaml").link_dr
    trace = read_trace(pathlib.Path(link.file), link.options())
    assert trace.received.tolist() == [1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 1, 1]
    assert trace.ends_s[-1] == pytest.approx(1.2)
    assert "simulated boards" in trace.warnings[0]
    (tmp_path / "new.csv").write_text((stored / "survey.csv").read_text().replace("version 1", "version 2"))
    with pytest.raises(InputError, match="Upgrade relayjoule"):
        read_traces(tmp_path / "new.csv", TraceOptions())


def surveys_scenario(path, roles=ROLES, loses=lambda *frame: False, **settings):
    write_survey(surveyed(Desk(roles, loses), path, 20, **settings))
    return load_scenario(path / "desk.yaml")


def misuses(warnings):
    return [warning.partition(" was surveyed ")[2] for warning in warnings if " was surveyed " in warning]


@pytest.mark.parametrize(("size", "packet"), [(9, 9), (20, 20), (77, 77), (80, 78), (251, 251)])
def test_the_scenario_sends_what_was_surveyed(tmp_path, size, packet):
    plan = make_plan(surveys_scenario(tmp_path, size=size))
    assert (plan.setup.largest_packet_bytes, misuses(plan.warnings)) == (packet, [])


@pytest.mark.parametrize(
    ("level_dbm", "changes", "said"),
    [
        (0, {"payload": 230}, "with frames of 80 B, and these have 244 B"),
        (0, {"scheme": "relay", "n": 60}, "with frames of 80 B, and these have 128 B"),
        (0, {"output_power": -40}, "at 0 dBm, and its losses do not hold at the -40 dBm"),
        (0, {"relay_output_power": -40}, "at 0 dBm, and its losses do not hold at the -40 dBm"),
        (-20, {}, "at -20 dBm, and its losses do not hold at the 0 dBm"),
        (0, {"payload": 70}, None),
        (0, {"relay_output_power": -40, "route": "direct"}, None),
    ],
)
def test_other_frames_than_those_surveyed_get_a_warning(tmp_path, level_dbm, changes, said):
    scenario = surveys_scenario(tmp_path, size=80, level_dbm=level_dbm).replace(**changes)
    found = misuses(make_plan(scenario).warnings)
    assert [each.startswith(said) for each in found] == [True] * bool(said)


def test_a_deployment_gets_those_warnings_too(tmp_path):
    link = surveys_scenario(tmp_path, size=20).to_dict()["link_sd"]
    nodes = {"a": {"role": "source", "traffic": "1 s", "output_power": -40}, "b": {"role": "sink"}}
    found = misuses(make_layout(Deployment(nodes=nodes, links={"a -> b": link})).warnings)
    assert [each.partition(",")[0] for each in found] == ["with frames of 20 B", "at 0 dBm"]


@pytest.mark.thorough
def test_advice_on_two_boards_lists_no_relay_and_warns_of_longer_frames(tmp_path):
    surveys_scenario(tmp_path, ("source", "sink"), lambda sender, receiver, number: number % 5 == 0, size=80)
    flags = ["-n", "4", "--backoff", "0", "--field", "256", "--payload", "128", "--burst", "512", "--json"]
    data = json.loads(CliRunner().invoke(cli, ["advise", "desk.yaml", *flags]).stdout)
    assert "frames of 80 B" in misuses(data["warnings"])[0]
    assert {each["scenario"]["route"] for each in [data["winner"], *data["runners_up"]]} == {"direct"}


def test_rounds_are_no_faster_than_their_frames(tmp_path):
    flags = ["--bench", "virtual", "--frames", "10", "--size", "200", "--interval", "1ms", "--json"]
    data = json.loads(CliRunner().invoke(cli, ["survey", *flags]).stdout)
    assert data["interval_s"] > 3 * 200 * 8 / 1e6
    assert "not every 1 ms" in data["warnings"][0]
