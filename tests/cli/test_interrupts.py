"""Real processes get real signals. Their work would take minutes, so to end at all is to pass."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import pytest

from emulator.lab.captures import open_capture
from tests.instruments.bench import bench

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
PATIENCE_S = 60
# Like a kernel: one long call without the GIL, which no signal ends.
PRELUDE = """
import hashlib, os, signal, sys, time
from pathlib import Path
from emulator.cli.interrupts import run_interruptibly
from emulator.cli.main import main

def ready():
    Path("ready").touch()

def stuck(*_):
    ready()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)

def interrupt():
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(600)

class Swallower:
    def __del__(self):
        interrupt()
"""


@pytest.fixture
def start(tmp_path):
    def as_in_the_foreground():
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    with ExitStack() as stack:

        def start_python(code, *words, stderr=subprocess.PIPE):
            process = subprocess.Popen(
                [sys.executable, "-c", PRELUDE + code, *map(str, words)],
                cwd=tmp_path,
                stdout=subprocess.DEVNULL,
                stderr=stderr,
                text=True,
                env=os.environ | {"TERM": "xterm"},
                preexec_fn=as_in_the_foreground,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start_python


def signal_when(process, folder, pattern, number=signal.SIGINT):
    deadline_s = time.monotonic() + 3 * PATIENCE_S
    while not any(folder.glob(pattern)):
        assert process.poll() is None, process.communicate()[1]
        assert time.monotonic() < deadline_s
        time.sleep(0.01)
    time.sleep(0.1)
    process.send_signal(number)


def ending(process):
    errors = process.communicate(timeout=PATIENCE_S)[1]
    return process.returncode, errors


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_call_that_cannot_be_interrupted_is_cut_short_and_the_old_file_stays(start, tmp_path, name):
    (tmp_path / "out").write_text("old")
    process = start("""
from emulator.outputs import atomic_write
def work():
    with atomic_write(Path("out")) as stream:
        stream.write("half")
        stuck()
run_interruptibly(work)
""")
    signal_when(process, tmp_path, "ready", getattr(signal, name))
    assert ending(process) == (130, "Interrupted.\n")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "ready"]
    assert (tmp_path / "out").read_text() == "old"


def test_a_huge_run_ends_and_leaves_nothing(start, tmp_path):
    words = ("run", "--profile", "unit", "-n", 4096, "--payload", 4096, "--events", "log.csv")
    process = start("main()", *words)
    signal_when(process, tmp_path, ".log.csv.*.part")
    assert ending(process) == (130, "Interrupted.\n")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("module", "word"), [("click", "run"), ("emulator.cli.sweep", "--help")])
def test_an_interrupt_among_the_imports(start, module, word):
    code = f"""
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            interrupt()
sys.meta_path.insert(0, Finder())
main()
"""
    assert ending(start(code, word)) == (130, "Interrupted.\n")


@pytest.mark.parametrize(
    "work",
    [
        "Swallower(); time.sleep(600)",
        "try: interrupt()\n    except KeyboardInterrupt: raise ImportError",
        "with unhurried(): Swallower(); [time.sleep(0.01) for _ in range(60_000)]",
    ],
    ids=["swallowed", "disguised", "swallowed beside a meter"],
)
def test_an_interrupt_that_goes_astray_still_ends_the_command(start, work):
    code = f"from emulator.stopping import unhurried\ndef work():\n    {work}\nrun_interruptibly(work)"
    assert ending(start(code)) == (130, "Interrupted.\n")


def test_other_errors_are_not_hidden(start):
    code, errors = ending(start("run_interruptibly(lambda: 1 / 0)"))
    assert code == 1 and "ZeroDivisionError" in errors


def test_a_sweep_with_a_stuck_worker_keeps_its_journal(start, tmp_path):
    code = """
from emulator.studies.sweep import workers
def point_row(sweep, point, *_):
    while point and b"}" not in next(Path().glob("*.partial")).read_bytes():
        time.sleep(0.01)
    return stuck() if point else {"point": 0}
workers.point_row = point_row
main()
"""
    process = start(code, "sweep", "-n", "2,3", "--profile", "unit")
    signal_when(process, tmp_path, "ready")
    kept = "The finished points are kept beside sweep.csv. The same command goes on."
    assert ending(process) == (130, f"{kept}\nInterrupted.\n")
    assert next(tmp_path.glob("*.partial")).read_text().endswith("}\n")


def test_the_cursor_is_given_back(start, tmp_path):
    ours, theirs = os.openpty()
    code = """
from emulator.report.terminal import progress_bar
def work():
    with progress_bar("Working") as update:
        update(1, 1000); time.sleep(0.6); update(2, 1000)
        stuck()
run_interruptibly(work)
"""
    process = start(code, stderr=theirs)
    os.close(theirs)
    shown = b""
    with os.fdopen(ours, "rb", buffering=0) as screen, suppress(OSError):
        signal_when(process, tmp_path, "ready")
        while data := screen.read(4096):
            shown += data
    assert process.wait(PATIENCE_S) == 130
    assert b" left" in shown
    assert shown.rindex(b"\x1b[?25l") < shown.rindex(b"\x1b[?25h") < shown.index(b"Interrupted.")


@pytest.mark.thorough
@pytest.mark.parametrize(("seconds", "code"), [((), 0), (("--seconds", 600), 130)])
def test_a_slow_meter_and_a_slow_report_get_their_time(start, tmp_path, seconds, code):
    slowed = """
from emulator.cli import capture, interrupts
from emulator.lab.instruments.ppk2 import Ppk2
def slow(function):
    return lambda *arguments: (time.sleep(1.5 * interrupts._GRACE_S), function(*arguments))[1]
Ppk2._stop, capture._report = slow(Ppk2._stop), slow(capture._report)
main()
"""
    with bench("ppk2", speed=1) as (device, spec):
        words = ("capture", "record", "--meter", spec, "--volts", 3, "--out", "c.rjcap", *seconds)
        process = start(slowed, *words)
        assert "Recording" in process.stderr.readline()
        signal_when(process, tmp_path, "c.rjcap")
        assert (ending(process)[0], device.output_v) == (code, 0)
    assert not any("no proper end" in warning for warning in open_capture(tmp_path / "c.rjcap").warnings)
