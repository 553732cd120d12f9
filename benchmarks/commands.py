"""Whole commands, from the start of Python to its exit."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.baseline import NO_HISTORY, old_tree
from benchmarks.harness import Row, best_seconds, race
from emulator.cli.interrupts import EXIT_INTERRUPTED

_HELP_TARGET_S = 0.3
_WARM_SHARE, _FIRST_SHARE = 0.7 / 1.1, 6 / 12
"""The aims are 0.7 s and 6 s on a machine where version 0.1 takes 1.1 s and 12 s."""
_ROOT = Path(__file__).resolve().parents[1]
_LONG_RUN = "run --profile unit -n 4096 --payload 65536"
_STOPPING_TARGET_S = 2


def _command(word: str, tree: Path = _ROOT, **environment: str) -> None:
    """With Python's own bytecode kept, as it is for an installed package."""
    environment = {**os.environ, "PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": "", **environment}
    command = [sys.executable, "-m", "emulator", word]
    subprocess.run(command, check=True, capture_output=True, cwd=tree, env=environment)


def _first_run(tree: Path) -> None:
    with tempfile.TemporaryDirectory() as empty_cache:
        _command("run", tree, RELAYJOULE_CACHE=empty_cache)


def _compared(what: str, seconds: float, old_s: float, share: float) -> Row:
    figure = f"{seconds:.2g} s, {seconds / old_s:.2f} × version 0.1"
    return Row(what, figure, f"{share:.2f} ×", seconds <= share * old_s)


def _runs() -> list[Row]:
    with old_tree() as old:
        if not old:
            return [Row("`relayjoule run`", NO_HISTORY)]
        old_run = partial(_command, "run", old, RELAYJOULE_CACHE=str(old / "cache"))
        warm_s, old_warm_s = race(partial(_command, "run"), old_run)
        first_s, old_first_s = race(partial(_first_run, _ROOT), partial(_first_run, old), 2)
    return [
        _compared("`relayjoule run`", warm_s, old_warm_s, _WARM_SHARE),
        _compared("The first `relayjoule run`, which compiles", first_s, old_first_s, _FIRST_SHARE),
    ]


def _stopping_s(*words: str, after_s: float, **environment: str) -> float:
    command = [sys.executable, "-m", "emulator", *words]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, env={**os.environ, **environment}) as process:
        time.sleep(after_s)
        process.send_signal(signal.SIGTERM)
        start_s = time.perf_counter()
        if process.wait() != EXIT_INTERRUPTED:
            raise RuntimeError(f"{words} was not interrupted")
        return time.perf_counter() - start_s


def _stopping_row() -> Row:
    with tempfile.TemporaryDirectory() as empty_cache:
        delays_s = [_stopping_s("run", after_s=after_s, RELAYJOULE_CACHE=empty_cache) for after_s in (0.3, 3)]
    delays_s += [_stopping_s(*_LONG_RUN.split(), after_s=after_s) for after_s in (2, 5)]
    what = "From Ctrl-C to the exit: the worst of importing, compiling and a run of minutes"
    return Row(what, f"{max(delays_s):.2g} s", f"{_STOPPING_TARGET_S} s", max(delays_s) <= _STOPPING_TARGET_S)


def measure() -> list[Row]:
    help_s = best_seconds(partial(_command, "--help"), 3)
    helping = Row("`relayjoule --help`", f"{help_s:.2g} s", f"{_HELP_TARGET_S} s", help_s <= _HELP_TARGET_S)
    return [helping, *_runs(), _stopping_row()]
