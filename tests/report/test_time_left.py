import re
from types import SimpleNamespace

import pytest

from emulator import Scenario, analyze, open_capture, summarise
from emulator.progress import in_steps, listening, report_progress
from emulator.report import compile_clock
from emulator.report.time_left import progress_bar


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now_s=1000.0)
    monkeypatch.setattr("emulator.report.time_left.monotonic", lambda: clock.now_s)
    compile_clock._stopwatch.cache_clear()  # so that earlier tests' compiling is not in these sums
    return clock


def work(clock, update, steps, step_s):
    for done in range(1, steps + 1):
        clock.now_s += step_s
        update(done, steps)


@pytest.mark.parametrize(
    ("steps", "step_s", "lines"),
    [
        (4, 1, []),
        (8, 1, []),
        (70, 1, ["8%, about 64 s left.", "51%, about 34 s left.", "94%, about 4 s left."]),
        (4, 120, ["50%, about 4 min left.", "75%, about 2 min left."]),
    ],
)
def test_a_log_gets_a_line_now_and_then_and_compiling_does_not_count(clock, capsys, steps, step_s, lines):
    with progress_bar("Working") as update:
        clock.now_s += 60
        work(clock, update, steps, step_s)
    assert capsys.readouterr() == ("", "".join(f"Working: {line}\n" for line in lines))


def test_compiling_in_the_midst_of_the_work_does_not_count(clock, capsys, monkeypatch):
    from numba.core.compiler_lock import global_compiler_lock

    monkeypatch.setattr("emulator.report.compile_clock.monotonic", lambda: clock.now_s)
    with progress_bar("Working") as update:
        for done in range(1, 21):
            clock.now_s += 1
            if done == 3:
                with global_compiler_lock, global_compiler_lock:  # a kernel that calls another
                    clock.now_s += 100
                clock.now_s += 5  # the imports that go with it
            update(done, 20)
    assert re.fullmatch(r"Working: 15%, about 1[78] s left.\n", capsys.readouterr().err)


def test_inner_work_is_shown_only_while_the_outer_is_not_under_way(clock, capsys):
    with progress_bar("Working") as update:
        update(1, 2)
        work(clock, lambda *state: report_progress("Hidden", *state), 20, 1)
        update(2, 2)
        work(clock, lambda *state: report_progress("Shown", *state), 20, 1)
    assert capsys.readouterr().err == "Shown: 10%, about 18 s left.\n"


def heard_from(task):
    heard = []
    with listening(lambda *report: heard.append(report)):
        task()
    return heard


def test_work_within_a_step_is_a_part_of_it_and_steps_may_overrun():
    def task():
        with in_steps("Outer", 1) as next_step:
            for _ in range(2):
                report_progress("Inner", 1, 4)
                next_step()

    assert heard_from(task) == [("Outer", 0.25, 1), ("Outer", 1, 1), ("Outer", 1.25, 2), ("Outer", 2, 2)]


def test_a_followed_chain_foresees_its_work():
    heard = heard_from(lambda: analyze(Scenario(n=16, alpha=0.5, schedule="tdma", profile="unit")))
    _, done, total = heard[-1]
    assert done == total == pytest.approx(heard[len(heard) // 2][2], rel=0.5)


def test_a_search_and_a_reader_report(tmp_path):
    assert {label for label, *_ in heard_from(lambda: analyze(Scenario(alpha="best-time")))} == {"Choosing α"}
    path = tmp_path / "c.csv"
    size_bytes = path.write_bytes(b"time (s),current (A)\n0,1\n1,1\n")
    assert heard_from(lambda: summarise(open_capture(path)))[-1] == ("Reading c.csv", size_bytes, size_bytes)
